//! Integrals of what one rule gets wrong.

use std::f64::consts::PI;

use super::*;

/// The value of an integral, and its warnings.
fn integrate(u: &Field, integral: Integral) -> Result<(Complex64, String)> {
    let found = measured(u, Requests { probes: Vec::new(), integrals: vec![integral] })?;
    let value = found.integrals["q"];
    Ok((Complex64::new(value.re(), value.im().unwrap_or(0.0)), found.warnings.join("\n")))
}

#[track_caller]
fn assert_integral(u: &Field, integral: Integral, expected: impl Into<Complex64>, tolerance: f64) {
    let (case, expected) =
        (format!("{} on {:?}", integral.of, u.mesh().cell_types()), expected.into());
    let (found, warning) = integrate(u, integral).unwrap();
    assert!((found / expected - 1.0).norm() < tolerance, "{case}: {found} is not {expected}");
    assert_eq!(warning, "", "{case}");
}

/// u = x.
fn ramp(kind: Shape, cells: usize) -> Field {
    field::<f64>(shape(kind, cells), Space::Continuous(2), &["x"])
}

#[test]
fn peaks_windows_and_weak_singularities_are_integrated() {
    let (line, square) = (ramp(Shape::Interval, 4), ramp(Shape::Square, 4));
    let peak = "exp(-((x - 0.43)^2 + (y - 0.57)^2)/1e-10)/(pi*1e-10)";
    for (u, of, expected, tolerance) in [
        (&line, "exp(-((x - 0.43)/1e-7)^2)/1e-7", PI.sqrt(), 1e-6),
        (&line, "step(1e-4 - abs(u - 0.43))", 2e-4, 1e-5),
        (&line, "1/sqrt(x)", 2.0, 1e-5),
        (&line, "cos(500*x)^2", 0.5 + 1000_f64.sin() / 2000.0, 1e-6),
        (&square, peak, 1.0, 1e-6),
        (&square, &format!("300 + u*{peak}"), 300.43, 1e-6),
        (&square, "step(0.01 - abs(x - 0.43))", 0.02, 2e-4),
        (&square, "step(u - 0.43)", 0.57, 1e-5),
        (&square, "exp(-((u - 0.43)/1e-3)^2)", 1e-3 * PI.sqrt(), 1e-4),
        (&square, "1/hypot(x, y)", 2.0 * 1_f64.asinh(), 1e-6),
        (&square, "log(x)", -1.0, 1e-4),
        (&square, "sin(x)/x", 0.946_083_070_367_183, 1e-6),
        (
            &ramp(Shape::Cube, 3),
            "step(0.09 - (x - 0.5)^2 - (y - 0.5)^2 - (z - 0.5)^2)",
            0.036 * PI,
            1e-3,
        ),
    ] {
        assert_integral(u, Integral::new("q", of), expected, tolerance);
    }
    let complex = Integral::new("q", format!("1 + i*{peak}"));
    assert_integral(&square, complex, Complex64::new(1.0, 1.0), 1e-6);
}

#[test]
fn a_peak_is_integrated_in_every_kind_of_cell_and_on_its_curved_facets() {
    for mesh in Mesh::of_every_type(2) {
        let (d, u) = (mesh.dimension(), field::<f64>(mesh.arched(), Space::Continuous(1), &["x"]));
        let [x, y, z] = Mesh::arch([0.3, 0.98, if d == 3 { 0.52 } else { 0.0 }], d);
        let peak = format!("exp(-((x - {x})^2 + (y - {y})^2 + (z - {z})^2)/1e-8)");
        assert_integral(&u, Integral::new("q", peak), (PI * 1e-8).powf(0.5 * d as f64), 1e-3);
        if d == 2 {
            // The top's shadow on the plane y = 0.
            let window = Integral::new("q", "max(ny, 0)*step(1e-5 - abs(x - 0.1))");
            assert_integral(&u, window.over_boundaries(), 2e-5, 1e-5);
        } else {
            let spot = Integral::new(
                "q",
                "max(nx, 0)*exp(-((y - 0.4)^2 + (z - 0.6)^2)/1e-8)*x^8*step(x - 0.9)",
            );
            assert_integral(&u, spot.over_boundaries(), PI * 1e-8, 1e-5);
        }
    }
}

#[test]
fn the_modulus_of_a_small_error_gives_no_warning() {
    // Between the nodes, the interpolant of x² is above it by (x − a)(b − x).
    let u = field::<f64>(shape(Shape::Square, 40), Space::Continuous(1), &["x^2"]);
    assert_integral(&u, Integral::new("q", "abs(u - x^2)"), 1.0 / 9600.0, 1e-6);
    let wave = field::<f64>(shape(Shape::Square, 20), Space::Continuous(2), &["sin(3*x + y)"]);
    let (error, warning) = integrate(&wave, Integral::new("q", "abs(u - sin(3*x + y))")).unwrap();
    assert!(error.re > 0.0 && error.re < 1e-4 && warning.is_empty(), "{error}: {warning}");
}

#[test]
fn an_integral_that_is_infinite_or_out_of_reach_is_a_warning() {
    for (kind, of, cause) in [
        (Shape::Interval, "1/x", "seems unbounded near"),
        (Shape::Square, "1/x", "seems unbounded near"),
        (Shape::Square, "1/(u - 0.43)", "seems unbounded near (0.4"),
        (Shape::Square, "1/((x - 0.43)^2 + (y - 0.57)^2)", "seems unbounded near (0.43, 0.57)"),
        (Shape::Square, "step(1e-7 - abs(x - 0.43))", "too fine to integrate"),
        (Shape::Cube, "1 + 1e6*step(1e-6 - abs(z - 0.43))", "too fine to integrate"),
    ] {
        let (_, warning) = integrate(&ramp(kind, 4), Integral::new("q", of)).unwrap();
        assert!(warning.starts_with("warning: integral \"q\": "), "{of}: {warning}");
        assert!(warning.contains(cause), "{of}: {warning}");
    }
}

#[test]
fn a_small_part_where_the_integrand_is_undefined_is_an_error() {
    let of = Integral::new("q", "sqrt(hypot(x - 0.43, y - 0.57) - 1e-2)");
    let message = integrate(&ramp(Shape::Square, 2), of).unwrap_err().to_string();
    assert!(message.contains("not finite at (0.4"), "{message}");
}
