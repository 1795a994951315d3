//! The condition number, and test spaces that are smaller than the theory asks for.

use riesz::formulations::{Equation, Method, galerkin, primal, ultraweak};
use riesz::study::Solver;
use riesz::{ErrorKind, Mesh, Shape, Study};

use crate::support::{BACKENDS, Formulate, ROUTES, engine, jittered, study};

#[test]
fn the_scaled_condition_number_grows_like_the_inverse_square_of_h() {
    for (formulate, p) in [(primal as Formulate, 0), (primal, 1), (ultraweak, 1)] {
        let numbers = [4, 8, 16].map(|cells| {
            let mesh = Mesh::shape(Shape::Square, cells).unwrap();
            study(mesh, formulate, &Equation::new(), Method::order(p)).condition_number().unwrap()
        });
        for pair in numbers.windows(2) {
            assert!(((pair[1] / pair[0]).log2() - 2.0).abs() < 0.2, "p = {p}: {numbers:?}");
        }
    }
}

#[test]
fn the_condition_number_of_linear_elements_on_an_interval_is_the_known_one() {
    // The matrix is tridiag(−1, 2, −1), whose eigenvalues are 4 sin²(kπh/2).
    let mesh = Mesh::shape(Shape::Interval, 20).unwrap();
    let study = study(mesh, galerkin, &Equation::new(), Method::order(0));
    let share = study.condition_number().unwrap() * (std::f64::consts::PI / 40.0).tan().powi(2);
    assert!((0.97..1.0 + 1e-12).contains(&share), "{share}");
}

/// The study under each solver and route.
fn variants(study: &Study) -> impl Iterator<Item = (String, Study)> {
    [Solver::Auto, Solver::Direct, Solver::Cg].into_iter().flat_map(move |solver| {
        ROUTES.map(|route| {
            (format!("{solver:?}, {route:?}"), study.clone().with_solver(solver).with_route(route))
        })
    })
}

fn warns(study: &Study) -> bool {
    study.take_notices().iter().any(|notice| notice.starts_with("warning: test_order"))
}

#[test]
fn only_a_test_order_below_p_plus_the_dimension_gets_a_warning() {
    for (dimension, r, expected) in [(2, 1, true), (2, 2, false), (3, 2, true), (3, 3, false)] {
        let method = Method::order(0).test_order(r);
        let study = study(jittered(dimension, 2), primal, &Equation::new().source(1.0), method);
        study.solve().unwrap();
        assert_eq!(warns(&study), expected, "r = {r} in {dimension}D");
    }
}

#[test]
fn a_low_test_order_gives_the_right_answer_where_the_system_is_regular() {
    // On triangles r = p+1 still determines the flux if p is even.
    for (dimension, p, r, exact) in
        [(2, 0, 1, "1 + x - 2*y"), (2, 2, 3, "x^3 - x*y + y^2"), (3, 1, 3, "x*z - y^2")]
    {
        let method = Method::order(p).test_order(r);
        let study = study(
            jittered(dimension, 5 - dimension),
            primal,
            &Equation::new().exact(exact),
            method,
        );
        for (case, study) in variants(&study) {
            let solution = study.solve().unwrap_or_else(|error| panic!("p = {p}, {case}: {error}"));
            assert!(solution.report().error_h1.unwrap() < 1e-9, "p = {p}, {case}");
        }
        assert!(warns(&study));
    }
}

#[test]
fn a_low_test_order_is_named_where_the_system_is_singular() {
    let cases: [(Formulate, _, _, _); 7] = [
        (primal, 2, 1, 2),
        (primal, 2, 3, 4),
        (primal, 2, 2, 1),
        (primal, 2, 1, 0),
        (primal, 3, 1, 1),
        (ultraweak, 2, 1, 1),
        (ultraweak, 2, 2, 0),
    ];
    for (formulate, dimension, p, r) in cases {
        let (mesh, method) = (jittered(dimension, 5 - dimension), Method::order(p).test_order(r));
        for (case, study) in variants(&study(mesh, formulate, &Equation::new().source(1.0), method))
        {
            let case = format!("p = {p}, r = {r} in {dimension}D, {case}");
            let error = study.solve().expect_err(&case);
            assert_eq!(error.kind(), ErrorKind::Singular, "{case}: {error}");
            assert!(error.to_string().contains("test_order"), "{case}: {error}");
        }
    }
}

#[test]
fn every_back_end_names_a_test_order_that_leaves_a_cell_undetermined() {
    for backend in BACKENDS {
        let method = Method::order(2).test_order(0);
        let study = study(jittered(2, 2), primal, &Equation::new().source(1.0), method);
        let error = study.with_engine(engine(backend)).solve().unwrap_err();
        assert!(error.to_string().contains("test_order"), "{backend:?}: {error}");
    }
}
