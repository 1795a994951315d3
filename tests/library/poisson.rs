//! Primal DPG for diffusion: its numbers, its rates, and what its answer must not depend on.

use riesz::engine::Options;
use riesz::form::Coefficient;
use riesz::formulations::{BoundaryData, Equation, Method, galerkin, primal};
use riesz::study::{Route, Solver};
use riesz::{Backend, Engine, Mesh, Shape, Solution};

use crate::support::{
    BACKENDS, Formulate, Rates, assert_close, distance, jittered, solve_on, study,
};

fn solve(mesh: Mesh, equation: &Equation, order: usize) -> Solution {
    study(mesh, primal, equation, Method::order(order)).solve().unwrap()
}

/// The same cells, with vertex k renamed `rename(k)` and moved by `place`.
fn rebuilt(
    mesh: &Mesh,
    rename: impl Fn(usize) -> usize,
    place: impl Fn([f64; 3]) -> [f64; 3],
) -> Mesh {
    let mut points = vec![[0.0; 3]; mesh.vertex_count()];
    mesh.points().iter().enumerate().for_each(|(k, &point)| points[rename(k)] = place(point));
    let cells = (0..mesh.cell_count()).flat_map(|cell| mesh.cell(cell));
    let cells: Vec<usize> = cells.map(|&vertex| rename(vertex as usize)).collect();
    Mesh::from_cells(mesh.dimension(), &points, &cells).unwrap()
}

#[test]
fn every_back_end_gives_the_table_of_the_notes() {
    let table = [
        (0.008277, 0.008987),
        (0.002111, 0.002297),
        (0.000531, 0.000579),
        (0.000133, 0.000145),
        (0.000033, 0.000036),
    ];
    let equation = Equation::new().exact("x*(1-x)*y*(1-y)");
    let study = study(Mesh::shape(Shape::Square, 4).unwrap(), primal, &equation, Method::order(1));
    for backend in BACKENDS {
        let levels = study.clone().with_engine(crate::support::engine(backend)).converge(5);
        let levels: Vec<Solution> = levels.collect::<Result<_, _>>().unwrap();
        assert_eq!(levels.len(), table.len());
        for (level, (error, estimator)) in levels.iter().zip(table) {
            assert_eq!(level.report().backend, backend);
            assert_close(level.report().error_h1.unwrap(), error, 5e-7);
            assert_close(level.report().estimator, estimator, 5e-7);
        }
    }
}

#[test]
fn back_ends_agree_on_solutions_and_indicators_at_every_order() {
    // Batches of 7 leave partial workgroups and lanes.
    let [reference, others @ ..] = BACKENDS.map(|backend| {
        let mut options = Options::default();
        (options.backend, options.batch_size) = (backend, Some(7));
        std::sync::Arc::new(
            Engine::new(options).expect("install mesa-vulkan-drivers and libvulkan1"),
        )
    });
    // BoundaryData that no order resolves, so that the indicators stand clear of round-off.
    let equation = Equation::new().source("40 * sin(23*x + 17*y*y - 9*z)").diffusion(2.5);
    for (dimension, order) in (0..=8).map(|p| (2, p)).chain((0..=4).map(|p| (3, p))) {
        let study =
            study(jittered(dimension, 5 - dimension), primal, &equation, Method::order(order))
                .with_solver(Solver::Direct);
        let expected = study.clone().with_engine(reference.clone()).solve().unwrap();
        for (engine, backend) in others.iter().zip([Backend::Cpu, Backend::Gpu]) {
            let found = study.clone().with_engine(engine.clone()).solve().unwrap();
            assert_eq!(found.report().backend, backend);
            let gap = distance(&expected.u(), &found.u());
            assert!(gap < 1e-11, "{backend} in {dimension}D at order {order}: {gap:e}");
            for (expected, found) in expected.indicators().iter().zip(found.indicators()) {
                assert_close(*found, *expected, 1e-11 * expected);
            }
        }
    }
}

#[test]
fn the_h1_error_falls_like_h_to_the_order_plus_one() {
    let equation = Equation::new().exact("sin(2*x + y) * exp(y - z/2) + cos(3*z*x)");
    for (dimension, cells, orders) in [(2, 3, 0..=4), (3, 2, 0..=2)] {
        for order in orders {
            let study = study(jittered(dimension, cells), primal, &equation, Method::order(order));
            Rates::of(&study, 3).assert_orders(
                order + 2,
                order + 1,
                &format!("{dimension}D, p = {order}"),
            );
        }
    }
}

#[test]
fn polynomials_of_the_trial_degree_are_reproduced() {
    for (dimension, order) in (0..=8).map(|p| (2, p)).chain((0..=4).map(|p| (3, p))) {
        let exact = format!("(0.3 + 0.5*x - 0.7*y + 0.2*z)^{0} + x^{0} - y", order + 1);
        let equation = (Equation::new().exact(exact.as_str()).diffusion(3.0))
            .dirichlet("all", BoundaryData::Exact)
            .neumann(["right", "top"], BoundaryData::Exact);
        let solution = solve(jittered(dimension, 5 - dimension), &equation, order);
        let report = solution.report();
        assert!(report.error_h1.unwrap() < 1e-10 && report.estimator < 1e-10, "{report:?}");
    }
}

#[test]
fn the_answer_does_not_depend_on_the_numbering_of_the_vertices() {
    let equation = Equation::new().source("1 + x*y - z^2").dirichlet("all", "x^5 - y^2*z + y^4*x");
    for (dimension, order) in [(2, 0), (2, 1), (2, 4), (3, 0), (3, 1), (3, 3)] {
        let mesh = jittered(dimension, 6 - dimension - 1);
        let (count, expected) = (mesh.vertex_count(), solve(mesh.clone(), &equation, order));
        // Each factor is prime to 16 and to 27, the two counts of vertices.
        for factor in [5, 7, 11, 431] {
            let renamed = rebuilt(&mesh, |vertex| (factor * vertex + 3) % count, |point| point);
            let found = solve(renamed, &equation, order);
            for (expected, found) in expected.indicators().iter().zip(found.indicators()) {
                assert_close(*found, *expected, 1e-9 * expected);
            }
            let point = [0.31, 0.47, 0.56 * (dimension - 2) as f64];
            let [a, b] = [&expected, &found].map(|solution| solution.u().at(point).unwrap()[0].re);
            assert_close(a, b, 1e-11);
        }
    }
}

#[test]
fn the_answer_does_not_depend_on_units_or_on_the_origin() {
    let (mesh, equation) = (jittered(2, 5), Equation::new().source(1.0));
    let expected = solve(mesh.clone(), &equation, 2);
    for (unit, shift, tolerance) in [(1e-9, 0.0, 1e-11), (1e7, 0.0, 1e-11), (1.0, 5e5, 1e-8)] {
        let moved = rebuilt(&mesh, |k| k, |[x, y, _]| [x * unit + shift, y * unit - shift, 0.0]);
        let equation = Equation::new().diffusion(1e5 * unit * unit).source(1e5);
        let found = solve(moved, &equation, 2);
        assert!(distance(&expected.u(), &found.u()) < tolerance, "unit {unit}, shift {shift}");
    }
}

#[test]
fn a_mesh_with_nothing_to_solve_for_still_gives_an_answer() {
    let equation = Equation::new().exact("1 + 2*x");
    for formulate in [primal, galerkin] {
        for solver in [Solver::Direct, Solver::Cg] {
            let study =
                study(jittered(1, 1), formulate, &equation, Method::order(0)).with_solver(solver);
            assert!(study.solve().unwrap().report().error_h1.unwrap() < 1e-13);
        }
    }
}

#[test]
fn fluxes_are_exact_for_a_polynomial_under_every_kind_of_condition() {
    // −κ ∂u/∂n of x² + 3y is 0, −4, 6 and −6 on the left, right, bottom and top.
    let equation = (Equation::new().exact("x^2 + 3*y").diffusion(2.0))
        .dirichlet(["left", "bottom"], BoundaryData::Exact)
        .neumann("right", BoundaryData::Exact)
        .robin("top", "1 + x", BoundaryData::Exact);
    for backend in BACKENDS {
        let solution =
            solve_on(backend, &study(jittered(2, 3), primal, &equation, Method::order(1)));
        let fluxes = &solution.report().fluxes;
        for (name, flux) in
            [("left", 0.0), ("right", -4.0), ("bottom", 6.0), ("top", -6.0), ("all", -4.0)]
        {
            assert_close(fluxes[name].re(), flux, 1e-11);
        }
    }
}

/// DPG balances each cell only up to its residual, but the total imbalance is of higher order.
#[test]
fn fluxes_balance_the_source() {
    let materials = Coefficient::by_region([("steel", 1.0), ("copper", 8.0)]);
    let equation = (Equation::new().diffusion(materials).source(3.0))
        .dirichlet("inlet", 1.0)
        .robin("outlet", 2.0, 0.5);
    for file in ["examples/bracket.msh", "examples/housing.msh"] {
        let [low, high] = [1, 3].map(|order| {
            let solution = solve(Mesh::read(file).unwrap(), &equation, order);
            let flux = |name: &str| solution.report().fluxes[name].re();
            assert_close(flux("all"), flux("inlet") + flux("outlet"), 1e-12);
            assert_eq!(flux("walls"), 0.0);
            (flux("all") / (3.0 * solution.report().measure) - 1.0).abs()
        });
        assert!(low < 1e-3 && high < 1e-4 && high < low, "{file}: {low:e} {high:e}");
    }
}

#[test]
fn an_estimator_that_is_zero_by_construction_gets_a_notice() {
    let equation = Equation::new().exact("sin(5*x)");
    for (test_order, blind) in [(2, true), (3, false)] {
        for (formulate, route) in [
            (primal as Formulate, Route::Mixed),
            (primal, Route::NormalEquations),
            (galerkin, Route::NormalEquations),
        ] {
            let study = study(
                jittered(1, 4),
                formulate,
                &equation,
                Method::order(1).test_order(test_order),
            );
            let solution = study.clone().with_route(route).solve().unwrap();
            assert_eq!(solution.report().estimator < 1e-12, blind);
            assert_eq!(
                study.take_notices().iter().any(|notice| notice.contains("test_order")),
                blind
            );
        }
    }
}
