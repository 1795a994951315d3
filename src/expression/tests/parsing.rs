use std::collections::BTreeMap;
use std::f64::consts::{E, PI};

use super::*;

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, expected) in [
        ("1 + 2*3", 7.0),
        ("-x^2", -4.0),
        ("-2**2", -4.0),
        ("2^3^2", 512.0),
        ("2^-x", 0.25),
        ("2^-1*4", 2.0),
        ("8/4/2", 1.0),
        ("8 - 4 - 2", 2.0),
        ("1/2*x", 1.0),
        ("x*-y", -6.0),
        ("x - -+y", 5.0),
        ("(-x)^3", -8.0),
        (".5 + 5. + 1E1 + 25e-2", 15.75),
        ("max(x, z, y)", 5.0),
        ("min(0,5)", 0.0),
        ("max(0.5,1.5,1)", 1.5),
        ("mod(-1, y)", 2.0),
        ("step(0) + step(-x)", 1.0),
        ("select(x - y, 1, z)", 5.0),
        ("hypot(1, x, 2)", 3.0),
        ("sign(0) + sign(-x)", -1.0),
        ("atan2(0, -x)", PI),
        ("e", E),
    ] {
        assert_eq!(parse(text).at([2.0, 3.0, 5.0]), expected.into(), "{text}");
    }
}

#[test]
fn pasted_symbols_mean_what_typed_ones_do() {
    for (pasted, typed) in [
        ("−x²", "-x^2"),
        ("2·π × y ÷ 3", "2*pi*y/3"),
        ("1e−3\u{a0}–\u{202f}x⁻¹²", "1e-3 - x^-12"),
        ("\u{feff}√(x)\r\n+ 2^y³", "sqrt(x) + 2^(y^3)"),
    ] {
        assert_eq!(parse(pasted), parse(typed));
    }
}

#[test]
fn refusals_give_the_column_and_the_cause() {
    for (text, column, cause) in [
        ("0,5*x", 2, "decimal comma"),
        ("(1,5)", 3, "decimal comma"),
        ("sin(0,5)", 6, "decimal comma"),
        ("max(x, 0,5)", 9, "decimal comma"),
        ("x, y", 2, "between a function's arguments"),
        ("2x", 2, "2*x"),
        ("2π", 2, "2*x"),
        ("x(1 - x)", 2, "2*x"),
        ("(x)(y)", 4, "2*x"),
        ("xy", 1, "x*y"),
        ("π + sine(x)", 5, "did you mean \"sin\""),
        ("PI", 1, "did you mean \"pi\""),
        ("2*j", 3, "unit is i"),
        ("sin x", 1, "parentheses"),
        ("sin^2(x)", 1, "parentheses"),
        ("2*(x + 1", 3, "never closed"),
        ("x)", 2, "never opened"),
        ("x +", 4, "ends"),
        ("x * / y", 5, "expected a number"),
        ("atan2(x)", 1, "takes 2 arguments, not 1"),
        ("log(x, 2)", 1, "takes 1 argument, not 2"),
        ("max(x)", 1, "at least 2"),
        ("max(1, i*x)", 1, "argument 2 of max is complex"),
        ("1.2.3", 1, "malformed"),
        ("1e999", 1, "not finite"),
        ("x⁻", 2, "malformed"),
        ("x < 1", 3, "select"),
        ("x < 0.5", 3, "step(0.5 - x)"),
        ("x >= 0.5", 3, "step(x - 0.5)"),
        ("2j", 2, "write 2*i"),
        ("1 + 2.5i", 8, "write 2.5*i"),
        ("exp(1j*x)", 6, "write 1*i"),
        ("np.sin(x)", 1, "for np.sin write sin"),
        ("2*math.pi", 3, "for math.pi write pi"),
        ("numpy.arctan2(y, x)", 1, "write atan2"),
        ("scipy.special.jv(0, x)", 1, "no module"),
        ("heaviside(x)", 1, "write step"),
        ("x[0]", 2, "write x, y and z"),
        ("x.^2", 2, "without a dot"),
    ] {
        let message = refusal(text);
        assert!(
            message.starts_with(&format!("column {column} of")) && message.contains(cause),
            "{message}"
        );
    }
    assert!(refusal(" ").contains("empty"));
}

#[test]
fn usual_symbols_are_explained_unless_they_are_parameters() {
    for (names, cause) in [
        (&["t", "time", "T"][..], "steady"),
        (&["u", "T", "u_x"], "linear"),
        (&["r"], "hypot(x, y)"),
        (&["theta"], "atan2(y, x)"),
        (&["j", "I"], "unit is i"),
        (&["nx"], "normal"),
        (&["k", "a", "p"], "the choices are x, y"),
    ] {
        for &name in names {
            let message = refusal(&format!("sin({name})"));
            assert!(message.contains(cause) && !message.contains("did you mean"), "{message}");
            let parameters = BTreeMap::from([(name.to_owned(), 2.0.into())]);
            assert_eq!(Expression::parse_with(name, &parameters).unwrap(), 2.0.into());
        }
    }
    assert!(refusal("X").contains("did you mean \"x\""));
    let fields = BTreeMap::from([("u".to_owned(), Expression::field(0, false))]);
    assert!(Expression::parse_with("T", &fields).unwrap_err().to_string().contains("called u"));
}

#[test]
fn parameters_stand_for_their_values() {
    let parameters = [("κ_1", "x + 1"), ("e", "3"), ("wave", "2*i")];
    let parameters = BTreeMap::from(parameters.map(|(name, text)| (name.to_owned(), parse(text))));
    let with = |text| Expression::parse_with(text, &parameters);
    assert_eq!(with("e*κ_1^2").unwrap(), parse("3*(x + 1)^2"));
    assert!(with("0*wave").unwrap().is_complex());
    assert!(with("wafe").unwrap_err().to_string().contains("did you mean \"wave\""));
    assert_eq!(Expression::names("k*sin(pi*x) + a1/k + 1e3").unwrap(), ["a1", "k"]);
    assert!(["x", "i", "π", "atan2"].into_iter().all(Expression::is_reserved));
    assert!(!["k", "e", "size"].into_iter().any(Expression::is_reserved));
}

#[test]
fn displayed_text_parses_back() {
    let awkward = [
        "x - (y - z)",
        "(-x)^2",
        "(x^y)^z",
        "x/(y*z)",
        "-(x*y)",
        "(-2)^floor(z)",
        "1e-30*x + 1e30",
    ];
    for sample in samples().into_iter().chain(awkward.map(parse)) {
        let text = sample.to_string();
        if text.ends_with('…') {
            assert!(sample.is_complex(), "{text}");
            continue;
        }
        let reread = parse(&text);
        assert_eq!(
            (reread.at(POINT), reread.is_complex()),
            (sample.at(POINT), sample.is_complex()),
            "{text}"
        );
        assert!(sample.is_complex() || reread == sample, "{text}");
    }
    assert_eq!(parse("2*x + 1").to_string(), "2*x + 1");
    assert_eq!(parse(&parse("x - 1/0").to_string()).at(POINT).re, f64::NEG_INFINITY);
}
