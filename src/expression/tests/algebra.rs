use std::collections::HashSet;

use super::*;

#[test]
fn equal_structures_compare_and_hash_alike() {
    for (left, right) in [
        ("x*y", "y*x"),
        ("x + sin(y)", "sin(y) + x"),
        ("(x + i)*(y - i*z)", "(y - z*i)*(i + x)"),
        ("0*y + x^1/1*z^0", "x"),
        ("--x", "x"),
        ("conj(x)", "x"),
        ("0/0", "log(-1)"),
    ] {
        assert_eq!(HashSet::from([parse(left), parse(right)]).len(), 1, "{left}");
    }
    assert_ne!(parse("x - y"), parse("y - x"));
    assert_eq!(-(&parse("x") + parse("y")) / Expression::from(2.0), parse("-(x + y)/2"));
}

#[test]
fn the_complex_mark_survives_folding() {
    for text in [
        "i*i",
        "0*i",
        "abs(i*x)",
        "re(i)",
        "im(i)",
        "i^0",
        "x*abs(i)",
        "max(x, i*i)",
        "select(1, x, i)",
    ] {
        assert!(
            parse(text).is_complex() && parse(text).derivative(Variable::Z).is_complex(),
            "{text}"
        );
    }
    assert_eq!(parse("i*i").as_constant(), Some((-1.0).into()));
    assert!(parse("0*i").is_zero() && !parse("i").is_zero());
    assert!(Expression::from(Complex64::from(1.0)).is_complex());
    assert!(!parse("sqrt(-1) + im(x)").is_complex());
}

#[test]
fn undefined_values_are_never_hidden() {
    for text in [
        "1/0",
        "log(-1)",
        "0/0",
        "0*(1/0)",
        "0*(x + 1/0)",
        "0*(x/0)",
        "x*log(-1)",
        "log(x - 2)",
        "sqrt(-1)^0",
        "max(1, log(x - 2))",
        "min(log(x - 2), 1)",
        "step(log(x - 2))",
        "sign(log(x - 2))",
        "1^log(x - 2)",
        "log(abs(i*x) - 2)",
        "1/(0*i)",
        "acosh(-1e9*x)",
    ] {
        assert!(!parse(text).at(POINT).is_finite(), "{text}");
        assert!(!evaluate::<Complex64>(&[parse(text)], &[POINT])[0].is_finite(), "{text}");
    }
}

#[test]
fn complex_functions_take_their_principal_values() {
    type Reference = fn(Complex64) -> Complex64;
    let references: [(&str, Reference); 23] = [
        ("sin(w)", Complex64::sin),
        ("cos(w)", Complex64::cos),
        ("tan(w)", Complex64::tan),
        ("asin(w)", Complex64::asin),
        ("acos(w)", Complex64::acos),
        ("atan(w)", Complex64::atan),
        ("sinh(w)", Complex64::sinh),
        ("cosh(w)", Complex64::cosh),
        ("tanh(w)", Complex64::tanh),
        ("asinh(w)", Complex64::asinh),
        ("acosh(w)", Complex64::acosh),
        ("atanh(w)", Complex64::atanh),
        ("exp(w)", Complex64::exp),
        ("log(w)", Complex64::ln),
        ("log10(w)", Complex64::log10),
        ("log2(w)", Complex64::log2),
        ("sqrt(w)", Complex64::sqrt),
        ("w^-5", |w| w.powi(-5)),
        ("w^w", |w| w.powc(w)),
        ("w^0.3", |w| w.powf(0.3)),
        ("2^w", |w| w.expf(2.0)),
        ("conj(w)/w", |w| w.conj() / w),
        ("abs(w) + i*arg(w)", |w| Complex64::new(w.norm(), w.arg())),
    ];
    for (text, reference) in references {
        let expression = parse(&text.replace('w', "(x + i*y)"));
        for x in [-2.5, -0.4, 0.1, 1.7] {
            for y in [-1.6, -0.2, 0.5, 3.0] {
                assert_close(
                    expression.at([x, y, 0.0]),
                    reference(Complex64::new(x, y)),
                    1e-14,
                    text,
                );
            }
        }
    }
    for (text, same) in [
        ("sqrt(-4 + 0*i)", "2*i"),
        ("sqrt(0*i)", "0"),
        ("(0*i)^1.5", "0"),
        ("log(-(1 + 0*i))", "i*pi"),
        ("1e200/(1e200*i)", "-i"),
        ("tanh(1000 + 0*i)", "1"),
    ] {
        assert_eq!(parse(text).as_constant(), parse(same).as_constant(), "{text}");
    }
}

#[test]
fn degree_bounds_polynomials_only() {
    for (text, degree) in [
        ("sin(2)", Some(0)),
        ("x*(1 - x)*y*(1 - y)", Some(4)),
        ("-(x + z)^3/7", Some(3)),
        ("(x + i*y)^3/(1 + i)", Some(3)),
        ("1/x", None),
        ("x^-1", None),
        ("x^1.5", None),
        ("2^x", None),
        ("abs(x)", None),
        ("step(x)", None),
        ("x^1e30", None),
    ] {
        assert_eq!(parse(text).degree(), degree, "{text}");
    }
    assert_eq!((parse("x") / Expression::variable(Variable::Size).sqrt()).degree(), Some(1));
}

#[test]
fn substitution_simplifies() {
    let flat = parse("x*cos(z) + i*y*z").substitute(Variable::Z, &0.0.into());
    assert_eq!(flat, parse("x + 0*i"));
    let frozen = flat.substitute(Variable::X, &Expression::variable(Variable::CENTROID[0]));
    assert!(frozen.depends_on(Variable::CentroidX) && !frozen.depends_on(Variable::X));
}
