//! Tests of expressions, and what they share.

mod algebra;
mod bounds;
mod calculus;
mod fields;
mod limits;
mod parsing;
mod programs;

use num_complex::Complex64;

use super::functions::FUNCTIONS;
use super::{Expression, Program, Variable};
use crate::scalar::Scalar;

const POINT: [f64; 3] = [0.3, 0.7, 1.9];

fn parse(text: &str) -> Expression {
    text.parse().unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(text: &str) -> String {
    let error = Expression::parse(text).expect_err(text);
    assert!(error.is_bad_input());
    error.to_string()
}

#[track_caller]
fn assert_close(
    found: Complex64,
    expected: Complex64,
    tolerance: f64,
    what: impl std::fmt::Display,
) {
    let close = (found - expected).norm() <= tolerance * expected.norm().max(1.0);
    assert!(close, "{what}: {found} is not {expected}");
}

fn evaluate<T: Scalar>(outputs: &[Expression], points: &[[f64; 3]]) -> Vec<T> {
    let columns = [0, 1, 2].map(|axis| points.iter().map(|point| point[axis]).collect::<Vec<_>>());
    let inputs = std::array::from_fn(|index| columns.get(index).map_or(&[][..], Vec::as_slice));
    let mut out = vec![T::from_real(f64::NAN); outputs.len() * points.len()];
    Program::new(outputs).evaluate(points.len(), &inputs, &mut out);
    out
}

/// Every function and operator, on real and complex arguments, all smooth near [`POINT`].
fn samples() -> Vec<Expression> {
    let mut texts = Vec::new();
    let arguments = ["x*y + z/9", "x - y*y", "y + x*z", "x*z + i*y*x", "i*x*x - y*z", "x*y - i*z"];
    for (index, a) in arguments.iter().enumerate() {
        let (b, c) = (arguments[(index + 2) % 6], arguments[(index + 1) % 3]);
        for (name, function) in FUNCTIONS {
            for list in [[*a, b, c], [a, c, b]] {
                texts.push(format!("{name}({})", list[..function.arity()].join(", ")));
            }
        }
        texts.extend(["+", "-", "*", "/"].map(|operator| format!("({a}) {operator} ({b})")));
        texts.extend(
            ["2", "7", "-3", "0.5", "-1.5", "(2/3)", "40"].map(|power| format!("({a})^{power}")),
        );
    }
    // Real functions refuse complex arguments, and some real arguments are outside the domain.
    texts.retain(|text| Expression::parse(text).is_ok_and(|sample| sample.at(POINT).is_finite()));
    for (name, _) in FUNCTIONS {
        assert!(texts.iter().any(|text| text.starts_with(&format!("{name}("))), "{name}");
    }
    texts.iter().map(|text| parse(text)).collect()
}
