//! A formulation of one's own runs on the GPU as it stands.

#[allow(dead_code, reason = "its main function is not called")]
#[path = "../../../examples/elasticity.rs"]
mod example;

use riesz::form::value;
use riesz::{Backend, Study};

use crate::support::{BACKENDS, Rates, engine, jittered, solve_on};

#[test]
fn elasticity_converges_at_the_optimal_rate_on_the_gpu() {
    let exact = ["sin(2*x) * cos(y + z)", "exp(x*y)", "cos(x - y + 2*z)"];
    for (dimension, cells) in [(2, 4), (3, 3)] {
        let form = example::elasticity(dimension, 1, value(exact[..dimension].to_vec()));
        let study = Study::new(jittered(dimension, cells), form).with_engine(engine(Backend::Gpu));
        Rates::of(&study, 2).assert_orders(3, 2, &format!("{dimension}D"));
    }
}

#[test]
fn elasticity_is_exact_on_quadratic_displacements() {
    let form = example::elasticity(2, 1, value(["x^2 - 3*x*y + 1", "y^2 + 2*x"]));
    let study = Study::new(jittered(2, 3), form);
    for solution in BACKENDS.map(|backend| solve_on(backend, &study)) {
        assert!(solution.report().error_h1.unwrap() < 1e-11 && solution.report().estimator < 1e-11);
    }
}
