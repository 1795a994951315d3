//! Optimal test functions, the normal equations and the mixed system are one method.

use riesz::formulations::{Equation, Method, ode, ode_least_squares, primal, ultraweak};
use riesz::{Backend, Study};

use crate::equations::cases;
use crate::support::{
    BACKENDS, Formulate, ROUTES, assert_close, distance, jittered, solve_on, study,
};

fn assert_routes_agree(study: &Study, backends: &[Backend]) {
    let expected = solve_on(Backend::Reference, study);
    for &backend in backends {
        let unknowns = ROUTES.map(|route| {
            let solution = solve_on(backend, &study.clone().with_route(route));
            let gap = distance(&expected.u(), &solution.u());
            assert!(gap < 1e-10, "{route:?} on {backend:?} is off by {gap:e}");
            for (found, expected) in solution.indicators().iter().zip(expected.indicators()) {
                assert_close(*found, *expected, 1e-10);
            }
            solution.report().unknowns
        });
        // The mixed system also holds the error representation.
        assert!(unknowns[0] <= unknowns[1] && unknowns[1] < unknowns[2], "{unknowns:?}");
    }
}

#[test]
fn the_three_routes_agree_in_1d() {
    for formulate in [ode as Formulate, ode_least_squares] {
        let equation = Equation::new().exact("sin(5*x)");
        assert_routes_agree(
            &study(jittered(1, 5), formulate, &equation, Method::order(2)),
            &BACKENDS,
        );
    }
}

#[test]
fn the_three_routes_agree_in_2d() {
    let study = study(jittered(2, 3), primal, &cases::polynomial(2), Method::order(2));
    assert_routes_agree(&study, &BACKENDS);
}

#[test]
fn the_three_routes_agree_in_3d() {
    let study = study(jittered(3, 2), primal, &cases::constant(3), Method::order(1));
    assert_routes_agree(&study, &BACKENDS);
}

#[test]
fn the_three_routes_agree_on_complex_and_ultraweak_problems() {
    for (formulate, dimension, p) in
        [(primal as Formulate, 2, 1), (ultraweak, 2, 1), (ultraweak, 3, 0)]
    {
        let study =
            study(jittered(dimension, 2), formulate, &cases::complex(dimension), Method::order(p));
        assert_routes_agree(&study, &[Backend::Cpu]);
    }
}
