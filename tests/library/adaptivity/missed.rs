//! Data that falls between the points at which a mesh samples it.

use riesz::formulations::{BoundaryData, Equation, Method, galerkin, primal, ultraweak};
use riesz::study::{Adapt, Report};
use riesz::{Mesh, Shape, Study};

use super::on_shape;
use crate::support::study;

/// A bell of unit integral, off every vertex.
fn bell(dimension: usize, width: f64) -> String {
    let squares = ["(x - 0.43)^2", "(y - 0.57)^2", "(z - 0.31)^2"][..dimension].join(" + ");
    format!("exp(-({squares})/(2*{width}^2))/(sqrt(2*pi)*{width})^{dimension}")
}

fn source(text: &str) -> Equation {
    Equation::new().source(text)
}

fn on_bottom(base: f64, values: &str) -> Equation {
    Equation::new().dirichlet("all", base).dirichlet("bottom", values)
}

fn adapted(study: &Study, steps: usize) -> Report {
    let mut settings = Adapt::default();
    settings.steps = steps;
    study.adapt(settings).last().unwrap().unwrap().report().clone()
}

fn warnings(study: &Study) -> String {
    study.solve().unwrap().report().warnings.join("\n")
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "{found} is not {expected}");
}

#[test]
fn adapt_finds_a_narrow_source_in_a_few_steps() {
    let chip = "step(1e-4 - abs(x - 0.43))*step(1e-4 - abs(y - 0.57))/4e-8";
    for (shape, text, total) in [
        (Shape::Interval, bell(1, 1e-6), 1.0),
        (Shape::Square, bell(2, 1e-6), 1.0),
        (Shape::Square, format!("pi*sin(pi*x) + {}", bell(2, 1e-4)), 3.0),
        (Shape::Square, chip.to_owned(), 1.0),
        (Shape::Square, "step(2e-3 - abs(y - 0.3*x - 0.41))/4e-3".to_owned(), 1.0),
        (Shape::Cube, bell(3, 1e-3), 1.0),
    ] {
        let report = adapted(&on_shape(shape, 4, &source(&text), 1), 3);
        assert_near(report.fluxes["all"].re(), total, 0.03);
        assert!(report.warnings.is_empty(), "{text}: {:?}", report.warnings);
    }
}

#[test]
fn every_formulation_finds_it_in_any_units() {
    let unit = Mesh::shape(Shape::Square, 4).unwrap();
    let cells = (0..unit.cell_count()).flat_map(|cell| unit.cell(cell)).map(|&k| k as usize);
    let cells: Vec<usize> = cells.collect();
    for (length, diffusion, power) in [(1e-6, 400.0, 1e-9), (1e4, 1e-9, 1e6)] {
        let points: Vec<[f64; 3]> = unit.points().iter().map(|x| x.map(|x| x * length)).collect();
        let text = format!(
            "{power}*exp(-((x/{length} - 0.43)^2 + (y/{length} - 0.57)^2)/1e-8)/(1e-8*pi*{length}^2)"
        );
        for formulate in [primal, ultraweak, galerkin] {
            let mesh = Mesh::from_cells(2, &points, &cells).unwrap();
            let equation = source(&text).diffusion(diffusion);
            let study = study(mesh, formulate, &equation, Method::order(1));
            assert_near(adapted(&study, 3).fluxes["all"].re(), power, 0.02);
        }
    }
}

#[test]
fn adapt_finds_rough_boundary_values() {
    // The integral of u is that of the values times the flux of the torsion function, a series.
    let patch = "100*step(x - 0.36)*step(0.39 - x)";
    for (base, values, rise) in [
        (0.0, patch, 0.97292),
        (300.0, &*format!("300 + {patch}"), 0.97292),
        (0.0, "3e4*step(5e-5 - abs(x - 0.5))", 1.01297),
        (0.0, "step(x - 0.5)", 0.125),
    ] {
        let report = adapted(&on_shape(Shape::Square, 4, &on_bottom(base, values), 1), 20);
        assert_near(report.integral.unwrap().re() - base, rise, 0.01);
    }
    let inflow = "1e4*step(5e-5 - abs(x - 0.37))";
    let cooled = Equation::new().dirichlet("top", 0.0);
    for (equation, outflow) in [
        (cooled.clone().neumann("bottom", inflow), 1.0),
        (cooled.robin("bottom", 1.0, inflow), 0.5),
    ] {
        let report = adapted(&on_shape(Shape::Square, 4, &equation, 1), 4);
        assert_near(report.fluxes["top"].re(), outflow, 0.02);
    }
}

#[test]
fn adapt_finds_a_thin_inclusion_in_a_coefficient() {
    let ends = Equation::new().dirichlet("left", 0.0).dirichlet("right", 1.0);
    let layer = "step(5e-5 - abs(x - 0.3))";
    // The layer has the resistance of all the rest; the sink draws 1 times u(0.3).
    for (equation, flux) in [
        (ends.clone().diffusion(&*format!("1 - 0.9999*{layer}")), 0.5),
        (ends.reaction(&*format!("1e4*{layer}")), 1.0 / 1.21),
    ] {
        let study = on_shape(Shape::Interval, 4, &equation, 1);
        assert!(warnings(&study).contains("near (0.3)"));
        assert_near(adapted(&study, 6).fluxes["left"].re(), flux, 0.01);
    }
}

#[test]
fn a_warning_names_the_datum_the_place_and_the_cure() {
    let pair = "exp(-((x - 0.43)^2 + (y - 0.57)^2)/1e-8)*(x - 0.43)";
    for (equation, start) in [
        (source(&format!("10 + {}", bell(2, 1e-4))), "source has detail near (0.43, 0.57)"),
        (source(&format!("1 + i*{}", bell(2, 1e-4))), "source has detail near (0.43, 0.57)"),
        (source(pair), "source has detail near (0.43, 0.57)"),
        (
            on_bottom(300.0, "300 + 100*step(1e-4 - abs(x - 0.37))"),
            "dirichlet has detail near (0.37, 0)",
        ),
    ] {
        let study = on_shape(Shape::Square, 4, &equation, 1);
        let warning = warnings(&study);
        assert!(warning.starts_with(&format!("warning: {start}")), "{warning}");
        assert!(warning.ends_with("use adapt, or a finer mesh") && !warning.contains('\n'));
    }
}

/// Conditions of convection with this ambient temperature on the bottom, and `level` on the top.
fn cooled(alpha: &str, level: f64, ambient: &str) -> Equation {
    let ambient = BoundaryData::Ambient(ambient.into());
    Equation::new().dirichlet("top", level).robin("bottom", alpha, ambient)
}

#[test]
fn a_spot_is_a_warning_at_any_level_of_u() {
    let (line, point) = ("exp(-((x - 0.437)/1e-4)^2)", "exp(-((x - 0.43)^2 + (y - 0.57)^2)/1e-8)");
    for level in [0.0, 20.0, 300.0, -1e4] {
        let ambient = format!("{level} + 100*{line}");
        let perfused = |c: &str| {
            source(&format!("{c}*({level}) + 1000*{point}")).reaction(c).dirichlet("all", level)
        };
        for (equation, place) in [
            (cooled("25", level, &ambient), "(0.437, 0)"),
            (cooled("25*exp(x)", level, &ambient), "(0.437, 0)"),
            (cooled("25", level, &ambient).reaction(1.0).source(level), "(0.437, 0)"),
            (perfused("2000"), "(0.43, 0.57)"),
            (perfused("2000*(1 + x)"), "(0.43, 0.57)"),
        ] {
            for formulate in [primal, ultraweak] {
                let mesh = Mesh::shape(Shape::Square, 4).unwrap();
                let warning = warnings(&study(mesh, formulate, &equation, Method::order(1)));
                assert!(warning.contains(&format!("detail near {place}")), "{level}: {equation:?}");
            }
        }
    }
}

#[test]
fn a_level_of_u_makes_no_warning_of_data_that_the_mesh_follows() {
    for level in [0.0, 300.0] {
        let perfused = |c: &str, rest: &str| {
            source(&format!("({c})*{level} + {rest}")).reaction(c).dirichlet("all", level)
        };
        for equation in [
            cooled("25", level, &format!("{level} + 100*exp(-((x - 0.437)/0.1)^2)")),
            cooled("25", level, &format!("{level} + 100*exp(-((x - 1.5)/0.01)^2)")),
            cooled("25 + 25*step(x - 0.437)", level + 1.0, &level.to_string()),
            perfused("2000", &bell(2, 0.05)),
            perfused("2000", "step(0.3 - hypot(x - 0.5, y - 0.5))"),
            perfused("2000 + 1000*step(0.3 - hypot(x - 0.5, y - 0.5))", "1"),
            perfused("1", &format!("1e4 + {}", bell(2, 1e-4))),
        ] {
            for order in [0, 1, 3] {
                let warning = warnings(&on_shape(Shape::Square, 16, &equation, order));
                assert!(!warning.contains("has detail"), "{level}: {warning}");
            }
        }
    }
}

#[test]
fn detail_in_thousands_of_cells_is_still_a_warning() {
    let comb = source("step(1e-7 - abs(mod(x, 0.01) - 0.0043))");
    assert!(warnings(&on_shape(Shape::Square, 100, &comb, 0)).contains("source has detail"));
}

#[test]
fn a_study_warns_only_if_its_last_mesh_misses_the_data() {
    let fresh = || on_shape(Shape::Interval, 2, &source(&bell(1, 4e-3)), 1);
    let count = |levels| fresh().converge(levels).last().unwrap().unwrap().report().warnings.len();
    assert_eq!([count(2), count(8)], [1, 0]);
    assert!(adapted(&fresh(), 1).warnings[0].contains("raise steps"));
    assert!(adapted(&fresh(), 3).warnings.is_empty());
}

#[test]
fn data_that_the_mesh_follows_gives_no_warning() {
    for equation in [
        source("step(x - 0.25)*step(x - y)"),
        source("step(0.3 - hypot(x - 0.5, y - 0.5))"),
        source("1/sqrt(hypot(x, y))"),
        source(&bell(2, 0.05)),
        source(&format!("1000 + {}", bell(2, 1e-4))),
        on_bottom(0.0, "step(x - 0.5)"),
        Equation::new().exact("sin(3*pi*x)*sin(3*pi*y)"),
        Equation::new().exact("exp(-100*((x - 0.5)^2 + (y - 0.5)^2))"),
        Equation::new().exact(super::CORNER),
        source("1").diffusion("x*exp(y)"),
        source("1").diffusion("1 + 99*step(y - 0.75)"),
    ] {
        for order in [0, 1, 3] {
            let warning = warnings(&on_shape(Shape::Square, 16, &equation, order));
            assert!(!warning.contains("has detail"), "{warning}");
        }
    }
}
