//! u′ = f with u(0) = 0, where the trial-to-test operator is known in closed form.

use faer::Mat;
use riesz::form::value;
use riesz::formulations::{Equation, Method, ode, ode_least_squares};
use riesz::study::{Field, TrialFunction};
use riesz::{Backend, Study};

use super::dense::rank;
use crate::support::{
    BACKENDS, Formulate, assert_close, corners, engine, gauss, jittered, legendre, solve_on, study,
    value_in,
};

const LAYER: &str = "(exp(30*(x - 1)) - exp(-30)) / (1 - exp(-30))";

fn layer(x: f64) -> f64 {
    (30.0 * x).exp_m1() / 30f64.exp_m1()
}

fn on(backend: Backend, formulate: Formulate, cells: usize, method: Method) -> Study {
    let study = study(jittered(1, cells), formulate, &Equation::new().exact(LAYER), method);
    study.with_engine(engine(backend)).with_quadrature_order(60)
}

fn optimal(study: &Study, z: &TrialFunction) -> Field {
    study.optimal_test_function(z).unwrap().remove(0)
}

pub fn ends(mesh: &riesz::Mesh, cell: usize) -> (f64, f64) {
    let corners = corners(mesh, cell);
    (corners[0][0].min(corners[1][0]), corners[0][0].max(corners[1][0]))
}

/// `expected` gets x and the two ends of its cell.
#[track_caller]
fn assert_is(field: &Field, expected: impl Fn(f64, f64, f64) -> f64) {
    for cell in 0..field.mesh().cell_count() {
        let (a, b) = ends(field.mesh(), cell);
        for x in (0..=10).map(|k| a + (b - a) * f64::from(k) / 10.0) {
            assert_close(value_in(field, cell, [x, 0.0, 0.0]), expected(x, a, b), 1e-11);
        }
    }
}

/// The L² projection of a function on the polynomials of degree p on (a, b), at x.
fn projected(function: impl Fn(f64) -> f64, p: usize, x: f64, a: f64, b: f64) -> f64 {
    let rule = gauss(32);
    let mode = |k: usize| {
        let term =
            |&(s, weight): &(f64, f64)| weight * function(a + s * (b - a)) * legendre(k, s).0;
        (2 * k + 1) as f64 * rule.iter().map(term).sum::<f64>() * legendre(k, (x - a) / (b - a)).0
    };
    (0..=p).map(mode).sum()
}

#[test]
fn on_one_element_t_is_the_flux_plus_the_integral_to_the_right_end() {
    for backend in BACKENDS {
        let study = on(backend, ode, 1, Method::order(2));
        let z = study.interpolate(&[("u", value("1 + x^2")), ("trace", value("3*x"))]).unwrap();
        assert_is(&optimal(&study, &z), |x, _, _| 3.0 + (1.0 - x) + (1.0 - x.powi(3)) / 3.0);
        // With both constants of the well-posedness equal to 1, the energy norm is the trial norm.
        assert_close(study.energy_norm(&z).unwrap().powi(2), 28.0 / 15.0 + 9.0, 1e-12);
    }
}

#[test]
fn t_of_an_interface_unknown_is_one_before_its_node_and_a_ramp_after_it() {
    for backend in BACKENDS {
        let study = on(backend, ode, 5, Method::order(2));
        for cell in 0..5 {
            let (node, z) =
                (corners(study.mesh(), cell)[1][0], study.basis_function("trace", cell, 1));
            assert_is(&optimal(&study, &z.unwrap()), |x, a, b| match node {
                _ if node == b => 1.0,
                _ if node == a => x - b - 1.0,
                _ => 0.0,
            });
        }
    }
}

#[test]
fn with_hybridisation_t_is_local() {
    for backend in BACKENDS {
        let study = on(backend, ode, 5, Method::order(2));
        let (start, _) = ends(study.mesh(), 2);
        let z = study.basis_function("u", 2, 0).unwrap();
        let height = value_in(&z.fields()[0], 2, [start, 0.0, 0.0]);
        assert!(height > 0.0);
        assert_is(&optimal(&study, &z), |x, a, b| if a == start { height * (b - x) } else { 0.0 });
    }
}

#[test]
fn the_optimal_test_space_is_the_polynomials_of_one_degree_more() {
    for (backend, p) in BACKENDS.into_iter().zip([5, 0, 2]) {
        // The test space has room to spare, so that staying inside P_{p+1} is no accident.
        let study = on(backend, ode, 1, Method::order(p).test_order(p + 4));
        let names = (0..=p).map(|index| ("u", index)).chain([("trace", 1)]);
        let test = |(name, index)| optimal(&study, &study.basis_function(name, 0, index).unwrap());
        let tests: Vec<Field> = names.map(test).collect();
        let rule = gauss(p + 5);
        let modes = Mat::<f64>::from_fn(p + 5, p + 2, |k, j| {
            rule.iter()
                .map(|&(x, w)| w * legendre(k, x).0 * value_in(&tests[j], 0, [x, 0.0, 0.0]))
                .sum()
        });
        assert!(modes.get(p + 2.., ..).norm_max() < 1e-12);
        assert_eq!(rank(&modes), p + 2);
    }
}

#[test]
fn the_ideal_method_gives_the_l2_projection_and_exact_fluxes() {
    for backend in BACKENDS {
        for (cells, p) in [(1, 2), (1, 8), (6, 0), (6, 2)] {
            let solution = solve_on(backend, &on(backend, ode, cells, Method::order(p)));
            assert_is(&solution.u(), |x, a, b| projected(layer, p, x, a, b));

            // Testing with 1 shows that Tx at the right end of a cell is û_i − û_{i−1}.
            let test = optimal(solution.study(), solution.trial_function());
            for cell in 0..cells {
                let (a, b) = ends(solution.mesh(), cell);
                assert_close(value_in(&test, cell, [b, 0.0, 0.0]), layer(b) - layer(a), 1e-12);
            }
            let left = solution.study().residual_norm(solution.trial_function()).unwrap();
            assert!(left < 1e-12, "the system is square, but a residual of {left:e} is left");
        }
    }
}

#[test]
fn for_least_squares_t_is_the_differential_operator() {
    for backend in BACKENDS {
        let study = on(backend, ode_least_squares, 3, Method::order(4));
        let z = study.interpolate(&[("u", value("x^4 - 2*x^2 + 3*x"))]).unwrap();
        assert_is(&optimal(&study, &z), |x, _, _| 4.0 * x.powi(3) - 4.0 * x + 3.0);
    }
}

#[test]
fn least_squares_makes_the_derivative_the_l2_projection_of_the_source() {
    let source = |x: f64| 30.0 * (30.0 * x).exp() / 30f64.exp_m1();
    for backend in BACKENDS {
        let solution = solve_on(backend, &on(backend, ode_least_squares, 3, Method::order(4)));
        let derivative = optimal(solution.study(), solution.trial_function());
        assert_is(&derivative, |x, a, b| projected(source, 3, x, a, b));
        assert_close(solution.u().at([0.0; 3]).unwrap()[0].re, 0.0, 1e-14);
    }
}
