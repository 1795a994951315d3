use super::*;

#[test]
fn first_and_second_derivatives_match_finite_differences() {
    const STEP: f64 = 1e-5;
    for sample in samples() {
        for function in [sample.derivative(Variable::X), sample] {
            for (axis, variable) in Variable::POINT.into_iter().enumerate() {
                let at = |steps: f64| {
                    let mut point = POINT;
                    point[axis] += steps * STEP;
                    function.at(point)
                };
                let difference =
                    (8.0 * (at(1.0) - at(-1.0)) - (at(2.0) - at(-2.0))) / (12.0 * STEP);
                assert_close(function.derivative(variable).at(POINT), difference, 1e-8, &function);
            }
        }
    }
}

#[test]
fn derivatives_are_finite_where_the_mathematics_is() {
    for (text, x, first, second) in [
        ("x^2", 0.0, 0.0, 2.0),
        ("x^3", -2.0, 12.0, -12.0),
        ("x^0", 0.0, 0.0, 0.0),
        ("x^2.5", 0.0, 0.0, 0.0),
        ("x^y", 0.0, 0.0, 0.0),
        ("y^x", 2.0, 0.0, 0.0),
        ("abs(x)^2", 0.0, 0.0, 2.0),
        ("abs(x)", -1.0, -1.0, 0.0),
        ("(x^2 + y^2)^1.5", 0.0, 0.0, 0.0),
        ("sqrt(max(x, 0))", -1.0, 0.0, 0.0),
        ("min(x, 0)^2", 1.0, 0.0, 0.0),
        ("max(x, 0)^1.5", -1.0, 0.0, 0.0),
        ("select(x, sqrt(x), x)", -1.0, 1.0, 0.0),
        ("x + sqrt(y)", 1.0, 1.0, 0.0),
        ("exp((x - 1)/1e-4)", 0.0, 0.0, 0.0),
        ("tanh(x/1e-4)", 1.0, 0.0, 0.0),
        ("(x + i*y)^2", 0.0, 0.0, 2.0),
        ("1/(1 + exp(x/1e-4))", 1.0, 0.0, 0.0),
    ] {
        let slope = parse(text).derivative(Variable::X);
        let both = [slope.clone(), slope.derivative(Variable::X)];
        let point = [x, 0.0, 0.0];
        assert_eq!(
            both.each_ref().map(|derivative| derivative.at(point).re),
            [first, second],
            "{text}"
        );
        assert_eq!(evaluate::<f64>(&both, &[point]), [first, second], "{text}");
    }
}

#[test]
fn the_corner_singularity_is_harmonic() {
    let u = parse("hypot(x, y)^(2/3) * sin(2/3*atan2(y, x))");
    let [xx, yy, _] = Variable::POINT.map(|variable| u.derivative(variable).derivative(variable));
    assert_close((xx + yy).at(POINT), 0.0.into(), 1e-14, "the Laplacian");
}

#[test]
fn thin_layers_have_finite_derivatives_everywhere() {
    let points: Vec<_> = (-2000..=2000).map(|step| [f64::from(step) * 5e-5, 0.0, 0.0]).collect();
    for text in ["1/(1 + exp(x/1e-4))", "1/cosh(x/1e-4)", "exp(-(x/1e-4)^2)", "atan(x/1e-4)"] {
        let slope = parse(text).derivative(Variable::X);
        let values = evaluate::<f64>(&[slope.derivative(Variable::X), slope], &points);
        assert!(values.iter().all(|value| value.is_finite()), "{text}");
    }
}
