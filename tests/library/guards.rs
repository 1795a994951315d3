//! Problems on which a plain solve would be wrong without a word: each is right, or says why not.

use riesz::form::Coefficient;
use riesz::formulations::{Equation, Method, galerkin, primal, ultraweak};
use riesz::study::Solver;
use riesz::{Mesh, Study};

use crate::support::{Formulate, assert_close, jittered, study};

fn on_square(cells: usize, equation: &Equation) -> Study {
    study(jittered(2, cells), primal, equation, Method::order(1))
}

/// Whether solving gives a notice with these words.
fn says(study: &Study, words: &str) -> bool {
    study.solve().unwrap();
    study.take_notices().iter().any(|notice| notice.contains(words))
}

#[test]
fn a_weak_robin_condition_still_sets_the_level_of_u() {
    // Copper in still air, in kelvin: it settles 0.05 above the air.
    let equation = Equation::new().diffusion(400.0).source(1e-3).robin("all", 0.005, "0.005 * 293");
    for formulate in [primal as Formulate, ultraweak] {
        for solver in [Solver::Direct, Solver::Cg] {
            let study = study(jittered(2, 48), formulate, &equation, Method::order(1));
            let solution = study.with_solver(solver).solve().unwrap();
            assert_close(solution.report().integral.unwrap().re(), 293.05, 1e-5);
            assert_close(solution.report().fluxes["all"].re(), 1e-3, 1e-7);
        }
    }
}

#[test]
fn a_weak_reaction_sets_the_level_of_u_or_is_refused() {
    let equation = |c: f64| {
        let source = format!("{c} * 2*x + 6*x - 3");
        Equation::new().reaction(c).source(source.as_str()).neumann("all", 0.0)
    };
    for solver in [Solver::Direct, Solver::Cg] {
        for (c, tolerance) in [(2e-5, 1e-6), (1e-8, 1e-4)] {
            let solution = on_square(48, &equation(c)).with_solver(solver).solve().unwrap();
            assert_close(solution.report().integral.unwrap().re(), 1.0, tolerance);
        }
        let error = on_square(48, &equation(1e-16)).with_solver(solver).solve().unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains("too weakly"), "{error}");
    }
}

#[test]
fn a_floating_conductor_passes_on_all_its_heat() {
    for contrast in [1e3, 1e6, 1e8] {
        let inside = "step(0.25 - max(abs(x - 0.5), abs(y - 0.5)))";
        let equation =
            Equation::new().diffusion(&*format!("1 + {contrast} * {inside}")).source(inside);
        let solve = |formulate: Formulate, solver| {
            let mesh = Mesh::shape(riesz::Shape::Square, 32).unwrap();
            study(mesh, formulate, &equation, Method::order(1)).with_solver(solver).solve().unwrap()
        };
        let expected = solve(galerkin, Solver::Direct).report().integral.unwrap().re();
        for formulate in [primal as Formulate, ultraweak] {
            for solver in [Solver::Direct, Solver::Cg] {
                let solution = solve(formulate, solver);
                assert_close(solution.report().integral.unwrap().re(), expected, 2e-3 * expected);
                assert_close(solution.report().fluxes["all"].re(), 0.25, 2e-4);
                assert_eq!(solution.report().warnings, [""; 0]);
            }
        }
    }
}

#[test]
fn an_exact_solution_whose_flux_jumps_gets_a_warning() {
    let diffusion = Coefficient::by_region([("steel", 1.0), ("copper", 10.0)]);
    for (exact, jumps) in [("x", true), ("y^2", false)] {
        let equation = Equation::new().diffusion(&diffusion).exact(exact);
        let study =
            study(Mesh::read("examples/bracket.msh").unwrap(), primal, &equation, Method::order(1));
        assert_eq!(says(&study, "flux of exact jumps"), jumps);
    }
}

#[test]
fn dirichlet_values_that_jump_get_a_notice() {
    let lid = |top: &str| Equation::new().dirichlet("all", 0.0).dirichlet("top", top);
    assert!(says(&on_square(4, &lid("1")), "jump at"));
    assert!(!says(&on_square(4, &lid("sin(pi*x)")), "jump at"));
}

#[test]
fn a_huge_robin_alpha_acts_as_a_dirichlet_condition() {
    let report =
        |equation: Equation| on_square(8, &equation.source(1.0)).solve().unwrap().report().clone();
    let expected = report(Equation::new().dirichlet("all", 300.0)).integral.unwrap().re();
    for alpha in [1e8, 1e13, 1e30] {
        let found = report(Equation::new().robin("all", alpha, 300.0 * alpha));
        assert_close(found.integral.unwrap().re(), expected, 1e-6);
        assert_close(found.fluxes["all"].re(), 1.0, 1e-3);
    }
}

#[test]
fn data_whose_square_underflows_is_refused() {
    let error = on_square(4, &Equation::new().source(1e-200)).solve().unwrap_err();
    assert!(error.to_string().contains("underflows"), "{error}");
}

#[test]
fn galerkin_solves_a_symmetric_problem_that_is_indefinite() {
    let equation =
        Equation::new().dirichlet("left", 0.0).robin("right", -5.0, -4.0).exact("x").source(0.0);
    let solution = study(jittered(1, 4), galerkin, &equation, Method::order(1)).solve().unwrap();
    assert!(solution.report().error_h1.unwrap() < 1e-13);

    // Now the diagonal itself is negative, and CG must not solve for the other rows alone.
    let equation = Equation::new().dirichlet("left", 0.0).robin("right", -50.0, -49.0).exact("x");
    let study = study(jittered(1, 4), galerkin, &equation, Method::order(1));
    let solution = study.with_solver(riesz::study::Solver::Cg).solve().unwrap();
    assert!(solution.report().error_h1.unwrap() < 1e-13);
}

#[test]
fn a_long_recurrence_of_coefficients_stays_cheap() {
    // The Chebyshev polynomial of degree 80, which a tree would take 2⁵⁵ steps to walk.
    let x = Coefficient::from("x");
    let step =
        |(before, last): (Coefficient, Coefficient), _| (last.clone(), 2.0 * &x * last - before);
    let (_, chebyshev) = (1..80).fold((1.0.into(), x.clone()), step);
    let [found, expected] = [chebyshev, "cos(80 * acos(x))".into()].map(|source| {
        let study =
            study(jittered(1, 8), primal, &Equation::new().source(source), Method::order(2));
        study.solve().unwrap().report().integral.unwrap().re()
    });
    assert_close(found, expected, 1e-12);
}

#[test]
fn a_good_conductor_inside_a_body_with_a_robin_condition_is_not_refused() {
    let diffusion = "1 + 1e6 * step(0.25 - max(abs(x - 0.5), abs(y - 0.5)))";
    let equation = Equation::new().diffusion(diffusion).robin("all", 1.0, 293.0);
    let mesh = Mesh::shape(riesz::Shape::Square, 96).unwrap();
    let solution = study(mesh, primal, &equation, Method::order(1)).solve().unwrap();
    assert_close(solution.report().integral.unwrap().re(), 293.0, 1e-6);
}
