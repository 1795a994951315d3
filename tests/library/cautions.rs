//! Where a method cannot be trusted its report names one that can, and that one is right and quiet.

use riesz::formulations::{BoundaryData, Equation, Method, TestNorm, galerkin, primal, ultraweak};
use riesz::study::Report;
use riesz::{Mesh, Shape, Study};

use crate::support::{Formulate, assert_close, study};

fn on_square(cells: usize, formulate: Formulate, equation: &Equation, method: Method) -> Study {
    study(Mesh::shape(Shape::Square, cells).unwrap(), formulate, equation, method)
}

#[track_caller]
fn quiet(study: &Study) -> Report {
    let report = study.solve().unwrap().report().clone();
    assert_eq!(report.warnings, [""; 0]);
    report
}

#[track_caller]
fn assert_names(study: &Study, cure: &str) {
    let warnings = study.solve().unwrap().report().warnings.clone();
    assert!(warnings.len() == 1 && warnings[0].contains(cure), "{warnings:?}");
    assert!(study.take_notices().contains(&warnings[0]));
}

/// A plane wave of so many wavelengths to the unit of length.
fn wave(count: f64) -> Equation {
    let k = format!("(2*pi*{count})");
    let equation = Equation::new().exact(&*format!("exp(i*{k}*(0.8*x + 0.6*y))"));
    equation.reaction(&*format!("-{k}^2")).robin("all", &*format!("-i*{k}"), BoundaryData::Exact)
}

#[test]
fn ultraweak_follows_a_wave_that_primal_damps() {
    for (count, cells, p) in [(3.0, 20, 1), (8.0, 52, 1), (8.0, 24, 2)] {
        let method = Method::order(p);
        assert_names(&on_square(cells, primal, &wave(count), method), "\"ultraweak\"");
        // Where a reaction dominates, u is the best approximation.
        let best = quiet(&on_square(cells, ultraweak, &wave(count).reaction(1e7), method));
        for method in [method, method.test_norm(TestNorm::Graph)] {
            let found = quiet(&on_square(cells, ultraweak, &wave(count), method));
            assert!(found.error_l2.unwrap() < 2.0 * best.error_l2.unwrap(), "{count}, {p}");
        }
    }
}

#[test]
fn cells_that_are_too_large_for_a_wave_get_a_warning() {
    for formulate in [ultraweak as Formulate, galerkin] {
        for p in [0, 1] {
            assert_names(&on_square(12, formulate, &wave(5.0), Method::order(p)), "too large");
        }
    }
}

#[test]
fn only_the_last_mesh_of_a_study_is_worth_a_notice() {
    let study = on_square(4, primal, &wave(2.0), Method::order(2));
    let counts = study.converge(3).map(|level| level.unwrap().report().warnings.len());
    assert_eq!(counts.collect::<Vec<usize>>(), [1, 0, 0]);
    assert_eq!(study.take_notices(), [""; 0]);
}

#[test]
fn dominant_convection_is_sent_to_the_robust_norm() {
    let channel = Equation::new().diffusion(1e-4).convection([1.0, 0.0]);
    let channel = channel.dirichlet("left", 1.0).dirichlet("right", 0.0);
    assert_names(&on_square(16, primal, &channel, Method::order(1)), "\"robust\"");
    let robust = on_square(16, ultraweak, &channel, Method::order(1).test_norm(TestNorm::Robust));
    assert_close(quiet(&robust).integral.unwrap().re(), 1.0, 0.05);
    quiet(&on_square(16, primal, &channel.diffusion(0.1), Method::order(1)));
}

#[test]
fn the_level_of_u_hides_no_error() {
    for formulate in [primal as Formulate, ultraweak, galerkin] {
        let channel = Equation::new().diffusion(1e-4).convection([1.0, 0.0]);
        let channel = channel.dirichlet("left", 301.0).dirichlet("right", 300.0);
        assert_names(&on_square(16, formulate, &channel, Method::order(1)), "\"robust\"");

        let [celsius, kelvins] = [0.0, 300.0].map(|level| {
            let fin = Equation::new().reaction(400.0).source(400.0 * level);
            let fin = fin.dirichlet("left", level + 1.0);
            quiet(&on_square(4, formulate, &fin, Method::order(1))).relative_estimator
        });
        assert_close(kelvins / celsius, 1.0, 1e-3);
    }
}

#[test]
fn ultraweak_on_a_film_is_right_or_sends_to_primal() {
    let on_film = |formulate: Formulate, equation: Equation| {
        let equation = equation.exact("sin(3*x)*cos(1e4*pi*y) + x");
        study(Mesh::grid(&[1.0, 1e-4], &[8, 8]).unwrap(), formulate, &equation, Method::order(1))
    };
    let error = |study: Study| quiet(&study).error_l2.unwrap();
    let best = error(on_film(ultraweak, Equation::new().reaction(1e16)));
    for tensor in [[[1.0, 0.0], [0.0, 1.0]], [[100.0, 0.0], [0.0, 1.0]], [[2.0, 1.0], [1.0, 3.0]]] {
        let found = error(on_film(ultraweak, Equation::new().diffusion_tensor(tensor)));
        assert!(found < 2.0 * best, "{tensor:?}: {found} against {best}");
    }
    let graded = || Equation::new().diffusion("1 + x");
    assert_names(&on_film(ultraweak, graded()), "\"primal\"");
    assert!(error(on_film(primal, graded())) < best);
}

#[test]
fn a_named_norm_that_loses_flux_says_so() {
    let inclusion = "1 + 1e6 * step(0.25 - max(abs(x - 0.5), abs(y - 0.5)))";
    let scaled = Method::order(1).test_norm(TestNorm::Scaled);
    let equation = Equation::new().source(1.0);
    quiet(&on_square(8, primal, &equation, scaled));
    assert_names(
        &on_square(8, primal, &equation.diffusion(inclusion), scaled),
        "leave test_norm out",
    );
}
