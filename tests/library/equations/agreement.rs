//! The back ends and the solvers agree beyond the Laplacian.

use riesz::Study;
use riesz::formulations::{Equation, Method, TestNorm, primal, ultraweak};
use riesz::study::Solver;

use super::cases;
use crate::support::{BACKENDS, Formulate, assert_close, distance, jittered, solve_on, study};

fn assert_back_ends_agree(study: &Study) {
    let [expected, others @ ..] = BACKENDS.map(|backend| solve_on(backend, study));
    for solution in others {
        let backend = solution.report().backend;
        let fields = [&expected, &solution].map(|own| own.trial_function().fields());
        for (expected, found) in fields[0].iter().zip(&fields[1]) {
            let gap = distance(expected, found);
            assert!(gap < 1e-11, "{} on {backend:?} is off by {gap:e}", found.name());
        }
        for (found, expected) in solution.indicators().iter().zip(expected.indicators()) {
            assert_close(*found, *expected, 1e-11);
        }
    }
}

#[test]
fn back_ends_agree_on_complex_problems() {
    assert_back_ends_agree(&study(jittered(2, 3), primal, &cases::complex(2), Method::order(1)));
    assert_back_ends_agree(&study(jittered(3, 2), primal, &cases::helmholtz(), Method::order(1)));
}

#[test]
fn back_ends_agree_under_varying_coefficients() {
    assert_back_ends_agree(&study(jittered(2, 3), primal, &cases::smooth(2), Method::order(2)));
    assert_back_ends_agree(&study(jittered(3, 1), primal, &cases::smooth(3), Method::order(1)));
}

#[test]
fn back_ends_agree_on_ultraweak_problems() {
    for (equation, norm) in
        [(cases::smooth(2), TestNorm::Robust), (cases::complex(2), TestNorm::Graph)]
    {
        let method = Method::order(1).test_norm(norm);
        assert_back_ends_agree(&study(jittered(2, 3), ultraweak, &equation, method));
    }
}

#[test]
fn back_ends_agree_on_the_ultraweak_gram_matrix_of_140_rows() {
    let graph = Method::order(1).test_norm(TestNorm::Graph);
    assert_back_ends_agree(&study(jittered(3, 2), ultraweak, &cases::constant(3), graph));
    assert_back_ends_agree(&study(jittered(3, 1), ultraweak, &cases::smooth(3), Method::order(1)));
}

#[test]
fn ultraweak_diffusion_has_the_unknowns_of_primal_and_gets_cg() {
    let equation = Equation::new().diffusion(3.0).exact("sin(2*x + y - z)");
    for (dimension, cells) in [(2, 48), (3, 5)] {
        let with = |formulate: Formulate| {
            study(jittered(dimension, cells), formulate, &equation, Method::order(1))
        };
        let [first, second] = [primal, ultraweak].map(|own| with(own).solve().unwrap());
        let report = second.report();
        assert_eq!(report.unknowns, first.report().unknowns);
        assert_eq!(report.solver, Solver::Cg);
        assert!((1..100).contains(&report.iterations), "{} iterations", report.iterations);

        let direct = with(ultraweak).with_solver(Solver::Direct).solve().unwrap();
        assert_close(report.error_l2.unwrap() / direct.report().error_l2.unwrap(), 1.0, 1e-4);
    }
}

#[test]
fn every_solver_agrees_on_the_robust_method_under_mild_convection() {
    let method = Method::order(1).test_norm(TestNorm::Robust);
    let study = study(jittered(2, 48), ultraweak, &cases::constant(2), method);
    let [direct, others @ ..] = [Solver::Direct, Solver::Auto, Solver::Cg]
        .map(|solver| study.clone().with_solver(solver).solve().unwrap().report().clone());
    assert_eq!(others[1].solver, Solver::Cg);
    for report in others {
        assert_close(report.error_l2.unwrap() / direct.error_l2.unwrap(), 1.0, 1e-4);
    }
}
