//! Each DPG method converges at the optimal rate, and is exact on its own trial space.

use riesz::Mesh;
use riesz::form::Coefficient;
use riesz::formulations::{BoundaryData, Equation, Method, primal};

use super::cases::{self, METHODS};
use crate::support::{Rates, jittered, study};

fn assert_optimal(mesh: impl Fn() -> Mesh, p: usize, name: &str, equation: &Equation) {
    for (formulate, norm, excess) in METHODS {
        // In 1D the default test space is no larger than the trial space, and leaves no residual.
        let (mesh, method) = (mesh(), Method::order(p).test_norm(norm));
        let method = if mesh.dimension() == 1 { method.test_order(p + 2) } else { method };
        let study = study(mesh, formulate, equation, method);
        let case = format!("{name}, {norm:?}, p = {p}");
        Rates::of(&study, 2).assert_orders(p + excess, p + 1, &case);
    }
}

#[test]
fn rates_are_optimal_in_1d() {
    for (name, equation) in cases::all(1) {
        assert_optimal(|| jittered(1, 8), 2, name, &equation);
    }
}

#[test]
fn rates_are_optimal_in_2d() {
    for (p, cells) in [(0, 12), (1, 6), (2, 4)] {
        for (name, equation) in cases::all(2) {
            assert_optimal(|| jittered(2, cells), p, name, &equation);
        }
    }
}

#[test]
fn rates_are_optimal_in_3d_with_polynomial_coefficients() {
    assert_optimal(|| jittered(3, 2), 1, "polynomial", &cases::polynomial(3));
}

#[test]
fn rates_are_optimal_in_3d_with_smooth_coefficients() {
    assert_optimal(|| jittered(3, 2), 1, "smooth", &cases::smooth(3));
}

#[test]
fn rates_are_optimal_in_3d_with_complex_coefficients() {
    assert_optimal(|| jittered(3, 2), 1, "complex", &cases::complex(3));
}

#[test]
fn the_rate_survives_where_the_table_budget_cuts_the_coefficients_short() {
    let study = study(jittered(3, 1), primal, &cases::smooth(3), Method::order(4));
    Rates::of(&study, 3).assert_orders(6, 5, "p = 4 in 3D");
}

/// Two materials that meet at x = `interface`. The solution has a kink there, and a continuous flux.
fn two_materials(regions: [&str; 2], interface: f64, dimension: usize) -> Equation {
    let by_region = |values: [&str; 2]| Coefficient::by_region(regions.into_iter().zip(values));
    let kappa = by_region(["1", "8"]);
    let slope = Coefficient::from(&*format!("(x - {interface}) * exp((x - y + z)/2)"));
    let convection = [by_region(["1", "-0.5"]), by_region(["x", "2"]), 0.5.into()];
    Equation::new()
        .exact(Coefficient::from("cos(y + z)") + slope / &kappa)
        .diffusion(kappa)
        .convection(convection.into_iter().take(dimension))
        .reaction(by_region(["0.5", "3 + y"]))
        .robin("all", by_region(["1", "4"]), BoundaryData::Exact)
        .dirichlet("inlet", BoundaryData::Exact)
}

fn read(path: &str) -> Mesh {
    Mesh::read(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn rates_are_optimal_with_coefficients_by_region() {
    let equation = two_materials(["steel", "copper"], 1.25, 2);
    assert_optimal(|| read("examples/bracket.msh"), 1, "bracket", &equation);
    let equation = two_materials(["first half", "both"], 1.0, 3);
    assert_optimal(|| read("tests/data/boxes.msh"), 1, "boxes", &equation);
}

#[test]
fn a_solution_in_the_trial_space_is_found_exactly_under_varying_coefficients() {
    // u and κ∇u have degree at most p = 2, so the flux and σ lie in their spaces too.
    for (dimension, cells) in [(1, 3), (2, 3), (3, 1)] {
        for (kappa, u) in [("1 + x + y/2", "1 + x^2 - x*y + 2*y*z"), ("2 + i*x", "i*x^2 + x*y - z")]
        {
            let equation = cases::polynomial(dimension).diffusion(kappa).exact(u);
            for (formulate, norm, _) in METHODS {
                let method = Method::order(2).test_norm(norm);
                let study = study(jittered(dimension, cells), formulate, &equation, method);
                let report = study.solve().unwrap().report().clone();
                let worst = report.estimator.max(report.error_l2.unwrap());
                assert!(worst < 1e-10, "{norm:?} in {dimension}D with κ = {kappa}: {worst:e}");
            }
        }
    }
}
