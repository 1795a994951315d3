use std::collections::BTreeMap;

use super::super::display::MAX_DISPLAYED;
use super::super::grammar::MAX_NESTING;
use super::super::tokens::MAX_LENGTH;
use super::*;
use crate::error::Result;
use crate::random::Random;

/// Runs `test` on half the stack of a rayon thread.
fn on_small_stack(test: fn()) {
    std::thread::Builder::new().stack_size(1 << 20).spawn(test).unwrap().join().unwrap();
}

/// The value and the first two derivatives in x, after everything else that a study does.
fn exercise(expression: &Expression, x: f64) -> Vec<f64> {
    let slope = expression.derivative(Variable::X);
    let curvature = slope.derivative(Variable::X).substitute(Variable::Z, &0.0.into());
    assert!(curvature.to_string().chars().count() <= MAX_DISPLAYED + 1);
    evaluate(&[expression.clone(), slope, curvature], &[[x, 0.5, 0.0]])
}

/// Defines `a` as x, and then `count` times over as `text`.
fn iterate(text: &str, count: usize) -> Result<Expression> {
    (0..count).try_fold(parse("x"), |a, _| {
        Expression::parse_with(text, &BTreeMap::from([("a".to_owned(), a)]))
    })
}

#[test]
fn the_longest_sum_needs_little_stack() {
    on_small_stack(|| {
        let terms = MAX_LENGTH / 4;
        let text = "+x*x".repeat(terms);
        assert_eq!(parse(&text), parse(&text));
        assert_eq!(parse(&text).at([1.0; 3]).re, terms as f64);
        assert_eq!(exercise(&parse(&text), 1.0), [1.0, 2.0, 2.0].map(|value| value * terms as f64));
        assert!(refusal(&(text + "1")).contains("too long"));
    });
}

#[test]
fn nesting_works_to_its_limit_and_is_refused_beyond() {
    on_small_stack(|| {
        for (open, close) in [("(", ")"), ("sin(", ")"), ("-", ""), ("x^", ""), ("max(y, ", ")")] {
            let nested = |depth| format!("{}x{}", open.repeat(depth), close.repeat(depth));
            assert!(
                exercise(&parse(&nested(MAX_NESTING)), 0.9).iter().all(|value| value.is_finite())
            );
            for depth in [MAX_NESTING + 1, 10_000] {
                let message = refusal(&nested(depth));
                assert!(message.contains("nested too deeply") && message.len() < 300, "{message}");
            }
        }
    });
}

#[test]
fn parameters_that_double_each_other_take_linear_time() {
    on_small_stack(|| {
        let doubled = iterate("a + a", 500).unwrap();
        assert_eq!(doubled, iterate("a + a", 500).unwrap());
        assert_eq!(doubled.at([1.0; 3]).re, 2f64.powi(500));
        assert_eq!(exercise(&doubled, 1.0), [2f64.powi(500), 2f64.powi(500), 0.0]);
        let squared = iterate("a*a", 100).unwrap();
        assert_eq!((squared.degree(), exercise(&squared, 1.0)[1]), (None, 2f64.powi(100)));
    });
}

#[test]
fn parameters_count_towards_the_limit_on_operations() {
    let text = format!("a{}", "+x".repeat(40_000));
    assert!(iterate(&text, 3).unwrap_err().to_string().contains("too large"));
}

#[test]
fn mutated_texts_are_evaluated_or_refused() {
    let seeds = [
        "x*(1-x)*y*(1-y)",
        "−exp(i*2.5e1*(x²+π))/hypot(x, y)",
        "max(0, x^-1.5, atan2(y, 2**z))",
        "sqrt(log(3 - i*x))^y",
    ];
    let pieces: Vec<&str> =
        "( ) , . ^ * / - + 0 1e308 e i x ² ⁻ π é \0 (0/0) ^1024".split(' ').collect();
    let mut random = Random::new(3);
    let mut below = |bound: usize| random.bits() as usize % bound;
    let mut accepted = 0;
    for _ in 0..10_000 {
        let mut text: Vec<String> = seeds[below(seeds.len())].chars().map(String::from).collect();
        for _ in 0..=below(3) {
            let place = below(text.len());
            match below(4) {
                0 => text[place].clear(),
                1 => text[place] = pieces[below(pieces.len())].to_owned(),
                2 => text[place] += pieces[below(pieces.len())],
                _ => {
                    text[place] =
                        format!("{}({})", FUNCTIONS[below(FUNCTIONS.len())].0, text[place])
                }
            }
        }
        match Expression::parse(&text.concat()) {
            Ok(expression) => {
                accepted += 1;
                exercise(&expression, 0.3);
                let shown = expression.to_string();
                assert!(shown.ends_with('…') || Expression::parse(&shown).is_ok(), "{shown}");
            }
            Err(error) => assert!(error.to_string().starts_with("column "), "{error}"),
        }
    }
    assert!(accepted > 500, "{accepted}");
}
