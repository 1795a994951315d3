//! Standard finite elements: a Petrov–Galerkin method with T = I, and the baseline.

use riesz::Mesh;
use riesz::formulations::{Equation, Method, galerkin, primal};

use super::dense::{Dense, Triangle, gradient_product, inner_vertices};
use crate::equations::cases;
use crate::support::{BACKENDS, Point, Rates, assert_close, distance, jittered, solve_on, study};

/// The hat function of each inner vertex at a point.
fn hats(mesh: &Mesh, point: Point) -> Vec<[f64; 3]> {
    let of_cell = |cell: usize| (mesh.cell(cell), Triangle::of(mesh, cell).hats(point));
    let (vertices, hats) = (0..mesh.cell_count())
        .map(of_cell)
        .find(|(_, hats)| hats.iter().all(|hat| hat[0] > -1e-12))
        .unwrap();
    let hat = |vertex| vertices.iter().position(|&own| own == vertex).map_or([0.0; 3], |k| hats[k]);
    inner_vertices(mesh).into_iter().map(hat).collect()
}

#[test]
fn for_standard_finite_elements_t_is_the_identity() {
    // The hats of a finer mesh stand in for H₀¹, with the inner product (∇v, ∇w).
    let (coarse, fine) = (jittered(2, 4), jittered(2, 4).refine().unwrap());
    let mut dense = Dense::zeros(inner_vertices(&fine).len(), inner_vertices(&coarse).len());
    for cell in 0..fine.cell_count() {
        let rule = Triangle::of(&fine, cell).rule();
        let area: f64 = rule.iter().map(|(_, weight)| weight).sum();
        let centroid = [0, 1, 2].map(|axis| rule.iter().map(|(x, w)| w * x[axis] / area).sum());
        let (tests, trials) = (hats(&fine, centroid), hats(&coarse, centroid));
        for (i, &v) in tests.iter().enumerate() {
            dense.load[(i, 0)] += area * v[0];
            for (matrix, others) in [(&mut dense.gram, &tests), (&mut dense.form, &trials)] {
                others
                    .iter()
                    .zip(0..)
                    .for_each(|(&u, j)| matrix[(i, j)] += area * gradient_product(u, v));
            }
        }
    }

    let tests = dense.optimal_tests();
    for (i, vertex) in inner_vertices(&fine).into_iter().enumerate() {
        for (j, hat) in hats(&coarse, fine.points()[vertex as usize]).iter().enumerate() {
            assert_close(tests[(i, j)], hat[0], 1e-13);
        }
    }
    let standard = study(jittered(2, 4), galerkin, &Equation::new().source(1.0), Method::order(0));
    let u = standard.solve().unwrap().u();
    for (vertex, expected) in inner_vertices(&coarse).into_iter().zip(dense.solve()) {
        assert_close(u.at(coarse.points()[vertex as usize]).unwrap()[0].re, expected, 1e-13);
    }
}

#[test]
fn galerkin_converges_at_the_optimal_rates() {
    for (dimension, cells, p) in [(1, 8, 0), (1, 4, 3), (2, 6, 0), (2, 3, 2), (3, 3, 1)] {
        for (name, equation) in cases::all(dimension) {
            // In 1D the estimator needs more than the default test order.
            let method = Method::order(p).test_order(p + dimension.max(2));
            let study = study(jittered(dimension, cells), galerkin, &equation, method);
            let case = format!("{name}, p = {p} in {dimension}D");
            Rates::of(&study, 2).assert_orders(p + 2, p + 1, &case);
        }
    }
}

#[test]
fn the_estimator_of_galerkin_is_a_residual_that_dpg_undercuts() {
    let [standard, dpg] = [galerkin, primal].map(|formulate| {
        study(jittered(2, 4), formulate, &cases::constant(2), Method::order(1)).solve().unwrap()
    });
    let estimator = standard.report().estimator;
    let residual = standard.study().residual_norm(standard.trial_function()).unwrap();
    assert_close(residual / estimator, 1.0, 1e-10);
    assert!((1.0 + 1e-9..1.5).contains(&(estimator / dpg.report().estimator)));
}

#[test]
fn galerkin_gives_one_answer_on_every_back_end() {
    let study = study(jittered(2, 3), galerkin, &cases::complex(2), Method::order(1));
    let solutions = BACKENDS.map(|backend| solve_on(backend, &study));
    for solution in &solutions[1..] {
        assert!(distance(&solutions[0].u(), &solution.u()) < 1e-11);
        assert_close(solution.report().estimator, solutions[0].report().estimator, 1e-11);
    }
}

#[test]
fn dpg_is_quasioptimal_for_the_laplacian() {
    // With zero boundary values, Galerkin's u is the best approximation in ‖∇·‖.
    let equation = Equation::new().exact("sin(pi*x) * sin(2*pi*y) * exp(x)");
    for (p, cells) in [(0, 4), (0, 32), (1, 2), (1, 16), (3, 4)] {
        let [best, dpg] = [galerkin, primal].map(|formulate| {
            let study = study(jittered(2, cells), formulate, &equation, Method::order(p));
            let report = study.with_quadrature_order(20).solve().unwrap().report().clone();
            (report.error_h1.unwrap().powi(2) - report.error_l2.unwrap().powi(2)).sqrt()
        });
        assert!((1.0..1.1).contains(&(dpg / best)), "p = {p}, {cells} cells: {}", dpg / best);
    }
}
