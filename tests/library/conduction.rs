//! What a heat problem may ask for beyond a scalar diffusion and values on the boundary.

use riesz::form::{Coefficient, Formulation, Space, cell, grad, skeleton};
use riesz::formulations::{BoundaryData, Equation, Method, galerkin, primal, ultraweak};
use riesz::study::{Report, Solver};
use riesz::{Mesh, Study};

use crate::support::{Formulate, ROUTES, Rates, assert_close, jittered, study, tagged};

const METHODS: [Formulate; 3] = [primal, ultraweak, galerkin];

fn report(study: &Study) -> Report {
    study.solve().unwrap().report().clone()
}

/// A grid of the unit box, whose facets at these values of x have the tags from 1 on. A second value
/// puts more facets into the same group.
fn with_planes(d: usize, names: &[&str], planes: &[&[f64]]) -> Mesh {
    let grid = Mesh::grid(&vec![1.0; d], &vec![4; d]).unwrap();
    let mut elements = std::collections::BTreeSet::new();
    for corners in (0..grid.cell_count()).map(|cell| grid.cell(cell)) {
        elements.insert((1, corners.to_vec()));
        for (tag, x) in (1..).zip(planes).flat_map(|(tag, all)| all.iter().map(move |x| (tag, x))) {
            let on_plane = corners.iter().filter(|&&own| grid.points()[own as usize][0] == *x);
            let facet: Vec<u32> = on_plane.copied().collect();
            elements.extend((facet.len() == d).then_some((tag, facet)));
        }
    }
    tagged(&grid, names, &Vec::from_iter(elements))
}

#[test]
fn a_tensor_gives_the_optimal_rates_and_the_conormal_flux() {
    let tensor = [["2 + x", "0.5"], ["1", "3"]];
    let equation = |exact: &str| {
        let equation = Equation::new().diffusion_tensor(tensor).exact(exact);
        equation.dirichlet("all", BoundaryData::Exact).neumann("top", BoundaryData::Exact)
    };
    for (formulate, l2) in METHODS.into_iter().zip([3, 2, 3]) {
        let smooth =
            study(jittered(2, 6), formulate, &equation("sin(2*x)*exp(y)"), Method::order(1));
        Rates::of(&smooth.with_solver(Solver::Cg), 3).assert_orders(l2, 2, "a tensor");
        let linear =
            report(&study(jittered(2, 3), formulate, &equation("x + 2*y"), Method::order(1)));
        assert_close(linear.fluxes["right"].re(), -4.0, 1e-9);
        assert_close(linear.fluxes["bottom"].re(), 7.0, 1e-9);
    }
}

#[test]
fn with_only_fluxes_given_u_has_a_mean_of_zero() {
    for d in 1..=3 {
        let equation = Equation::new().exact("5 + x^2").neumann("all", BoundaryData::Exact);
        for (formulate, route) in
            METHODS.into_iter().zip(ROUTES).chain([(primal as Formulate, ROUTES[2])])
        {
            for solver in [Solver::Direct, Solver::Cg] {
                let study = study(jittered(d, 3), formulate, &equation, Method::order(2));
                let study = study.with_route(route).with_solver(solver);
                let found = report(&study);
                assert_close(found.integral.unwrap().re(), 0.0, 1e-12);
                assert_close(found.maximum, 2.0 / 3.0, 1e-8);
                assert_close(found.error_l2.unwrap(), 0.0, 1e-8);
                assert_close(found.source_total.unwrap().re(), -2.0, 1e-12);
                assert!(study.take_notices().iter().any(|notice| notice.contains("mean of zero")));
            }
        }
    }
}

#[test]
fn each_loose_piece_must_balance_by_itself() {
    let points = [0.0, 0.5, 1.0, 2.0, 2.5, 3.0].map(|x| [x, 0.0, 0.0]);
    let mesh = Mesh::from_cells(1, &points, &[0, 1, 1, 2, 3, 4, 4, 5]).unwrap();
    let solve = |source: &str| {
        let equation = Equation::new().source(source).neumann("all", 0.0);
        study(mesh.clone(), primal, &equation, Method::order(7)).solve()
    };
    let u = solve("pi^2 * cos(pi*x)").unwrap().u();
    for x in [0.0, 2.0] {
        assert_close(u.at([x, 0.0, 0.0]).unwrap()[0].re, 1.0, 1e-7);
    }
    let error = solve("x - 1.5").unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("2 disconnected pieces"), "{error}");
}

#[test]
fn u_may_be_fixed_inside_the_domain() {
    let equation = Equation::new().dirichlet("ends", 0.0).dirichlet("wire", 3.0);
    for d in 1..=3 {
        for formulate in METHODS {
            for solver in [Solver::Direct, Solver::Cg] {
                let mesh = with_planes(d, &["ends", "wire"], &[&[0.0, 1.0], &[0.25]]);
                let found = report(
                    &study(mesh, formulate, &equation, Method::order(1)).with_solver(solver),
                );
                assert_close(found.integral.unwrap().re(), 1.5, 1e-9);
                assert_close(found.fluxes["wire"].re(), -16.0, 1e-7);
                assert_close(found.fluxes["all"].re(), 0.0, 1e-7);
            }
        }
    }
}

#[test]
fn a_flux_is_set_only_on_outer_facets_and_never_in_silence() {
    let mesh = with_planes(2, &["left", "mixed", "wire"], &[&[0.0], &[0.5, 1.0], &[0.25]]);
    let heated = |on: &str| {
        let equation = Equation::new().dirichlet("left", 0.0).neumann(on, 1.0);
        study(mesh.clone(), primal, &equation, Method::order(1))
    };
    let found = report(&heated("mixed"));
    assert_close(found.integral.unwrap().re(), 0.5, 1e-10);
    assert!(found.warnings[0].contains("also has facets inside"), "{:?}", found.warnings);
    assert!(heated("wire").solve().unwrap_err().to_string().contains("lies inside the domain"));
}

#[test]
fn a_name_that_is_another_groups_tag_keeps_its_own_flux() {
    let mesh = with_planes(2, &["2"], &[&[0.0], &[1.0]]);
    let equation = Equation::new().dirichlet("all", "x");
    let fluxes = report(&study(mesh, primal, &equation, Method::order(0))).fluxes;
    assert_close(fluxes["2"].re(), 1.0, 1e-10);
    assert_close(fluxes["tag 2"].re(), -1.0, 1e-10);
}

#[test]
fn the_relative_estimator_is_over_the_energy_norm_whatever_the_level_of_u() {
    for formulate in METHODS {
        let equation = Equation::new().diffusion(50.0).exact("300 + sin(pi*x)*sin(pi*y)");
        let found = report(&study(jittered(2, 12), formulate, &equation, Method::order(2)));
        let energy = (50.0 * std::f64::consts::PI.powi(2) / 2.0).sqrt();
        assert_close(found.estimator / found.relative_estimator, energy, 1e-3 * energy);
    }
}

#[test]
fn a_form_of_ones_own_that_declares_its_balance_law_is_solved_as_a_shipped_one() {
    let kappa = Coefficient::from("1 + 1e6 * step(0.25 - max(abs(x - 0.5), abs(y - 0.5)))");
    let mut form = Formulation::new();
    let u = form.trial("u", Space::Continuous(2));
    let flux = form.trial("flux", Space::NormalTrace(1));
    let v = form.test("v", Space::Broken(3));
    form.bilinear(cell(&kappa * grad(u), grad(v)) - skeleton(flux, v));
    form.load(cell(1.0, v));
    form.test_product(cell(&kappa * grad(v), grad(v)) + cell(Coefficient::balance_weight() * v, v));
    form.fix(u, "all", 0.0);
    form.balance_law(u, flux, v, &kappa);

    let mesh = Mesh::grid(&[1.0; 2], &[48; 2]).unwrap();
    let equation = Equation::new().diffusion(kappa).source(1.0);
    let expected = report(&study(mesh.clone(), primal, &equation, Method::order(1)));
    let found =
        report(&Study::new(mesh, form).with_engine(crate::support::engine(riesz::Backend::Cpu)));
    assert_eq!((found.solver, expected.solver), (Solver::Cg, Solver::Cg));
    assert_close(found.integral.unwrap().re(), expected.integral.unwrap().re(), 1e-9);
    assert_close(found.fluxes["all"].re(), 1.0, 1e-3);
}

#[test]
fn a_film_of_stretched_cells_is_solved_as_well_as_its_spaces_allow() {
    // At order 0, round-off rivals the error from a stretch of about 10⁴ on.
    for (order, stretch) in [(0, 3e3), (1, 1e4), (2, 1e4)] {
        let equation = Equation::new().exact(&*format!("sin(3*x)*cos({stretch}*pi*y) + x"));
        let equation =
            equation.neumann("all", BoundaryData::Exact).dirichlet("left", BoundaryData::Exact);
        let error = |formulate: Formulate, equation: &Equation| {
            let mesh = Mesh::grid(&[1.0, 1.0 / stretch], &[24, 24]).unwrap();
            report(&study(mesh, formulate, equation, Method::order(order))).error_l2.unwrap()
        };
        assert!(error(primal, &equation) < 2.0 * error(galerkin, &equation), "order {order}");
        // Where a reaction dominates, u is the best approximation.
        let best = error(ultraweak, &equation.clone().reaction(1e16));
        assert!(error(ultraweak, &equation) < 2.0 * best, "order {order}");
    }
}

#[test]
fn data_that_vanishes_at_the_centroids_or_the_vertices_still_counts() {
    let interval = |cells| Mesh::grid(&[1.0], &[cells]).unwrap();
    let integral = |study: Study| report(&study).integral.unwrap().re();
    let carried = Equation::new().convection(["8*(x - 0.5)"]).source(1.0);
    let expected = integral(study(interval(16), primal, &carried, Method::order(4)));
    assert_close(
        integral(study(interval(1), galerkin, &carried, Method::order(8))),
        expected,
        1e-6,
    );

    for formulate in METHODS {
        for wavy in [Equation::new().source("sin(4*pi*x)"), Equation::new().exact("sin(4*pi*x)")] {
            assert_close(
                integral(study(interval(4), formulate, &wavy, Method::order(2))),
                0.0,
                1e-9,
            );
        }
        // α is 0 on the right, however large it is in the cells there.
        let heated = |alpha: &str| {
            let equation = Equation::new().dirichlet("left", 0.0).robin("right", alpha, 1.0);
            integral(study(jittered(2, 4), formulate, &equation, Method::order(1)))
        };
        assert_close(heated("1e12*(1 - x)"), 0.5, 1e-3);
    }
}

#[test]
fn poor_quadrature_does_not_excuse_a_source_that_nothing_drains() {
    let solve = |source: &str, cells| {
        let equation = Equation::new().source(source).neumann("all", 0.0);
        study(Mesh::grid(&[1.0; 2], &[cells; 2]).unwrap(), primal, &equation, Method::order(1))
            .solve()
    };
    for cells in [2, 4, 8] {
        let error = solve("step(0.1 - hypot(x - 0.4, y - 0.4))", cells).unwrap_err();
        assert!(error.to_string().contains("has no solution"), "{error}");
    }
    for source in ["cos(pi*x)", "cos(2*pi*x)", "x + y - 1"] {
        assert_close(solve(source, 1).unwrap().report().integral.unwrap().re(), 0.0, 1e-12);
    }
}

#[test]
fn a_solution_that_overflows_is_refused() {
    for formulate in METHODS {
        let equation = Equation::new().source(1e300).diffusion(1e-10);
        let error =
            study(jittered(2, 3), formulate, &equation, Method::order(1)).solve().unwrap_err();
        assert!(error.to_string().contains("overflow"), "{error}");
    }
}

#[test]
fn a_balance_law_needs_u_as_the_first_trial_function() {
    let mut form = Formulation::new();
    let other = form.trial("other", Space::Broken(0));
    let flux = form.trial("flux", Space::NormalTrace(1));
    let u = form.trial("u", Space::Continuous(2));
    let v = form.test("v", Space::Broken(3));
    form.bilinear(cell(grad(u), grad(v)) + cell(other, v) - skeleton(flux, v));
    form.test_product(cell(grad(v), grad(v)) + cell(v, v));
    form.balance_law(u, flux, v, 1.0);
    let error = Study::new(jittered(2, 2), form).solve().unwrap_err();
    assert!(error.to_string().contains("first trial function"), "{error}");
}

#[test]
fn the_largest_robin_number_is_a_dirichlet_condition() {
    let equation =
        Equation::new().diffusion(1e-6).robin("all", 1e308, BoundaryData::Ambient(300.0.into()));
    for formulate in METHODS {
        let found = report(&study(jittered(2, 4), formulate, &equation, Method::order(1)));
        assert_close(found.integral.unwrap().re(), 300.0, 1e-6);
    }
}
