//! Problems on which a plain solve would be wrong without a word: each is right, or says why not.

use riesz::form::Coefficient;
use riesz::formulations::{Equation, Method, galerkin, primal, ultraweak};
use riesz::study::{Adapt, Solver};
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
        let solution = on_square(48, &equation(2e-5)).with_solver(solver).solve().unwrap();
        assert_close(solution.report().integral.unwrap().re(), 1.0, 1e-6);
        let error = on_square(48, &equation(1e-8)).with_solver(solver).solve().unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains("too weakly"), "{error}");
    }
    let cure = study(jittered(2, 48), galerkin, &equation(1e-8), Method::order(1));
    assert_close(cure.solve().unwrap().report().integral.unwrap().re(), 1.0, 1e-2);
}

#[test]
fn a_floating_conductor_that_swallows_flux_gets_a_warning() {
    let inclusion = |contrast: f64| {
        let diffusion = format!("1 + {contrast} * step(0.25 - max(abs(x - 0.5), abs(y - 0.5)))");
        let equation = Equation::new().diffusion(diffusion.as_str()).source(1.0);
        let mesh = Mesh::shape(riesz::Shape::Square, 8).unwrap();
        study(mesh, primal, &equation, Method::order(1))
    };
    assert!(says(&inclusion(1e6), "unaccounted"));
    assert!(!says(&inclusion(10.0), "unaccounted"));

    // A conductor that is itself held at the boundary is no trouble.
    let materials = Coefficient::by_region([("steel", 1.0), ("copper", 1e6)]);
    let layers =
        Equation::new().diffusion(materials).dirichlet("inlet", 1.0).dirichlet("outlet", 0.0);
    let mesh = Mesh::read("examples/bracket.msh").unwrap();
    assert!(!says(&study(mesh, primal, &layers, Method::order(1)), "unaccounted"));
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
fn a_robin_penalty_past_round_off_gets_a_warning() {
    let penalty = |alpha: f64| Equation::new().source(1.0).robin("all", alpha, alpha);
    assert!(says(&on_square(4, &penalty(1e13)), "use dirichlet"));
    assert!(!says(&on_square(4, &penalty(1e8)), "use dirichlet"));
}

#[test]
fn data_whose_square_underflows_is_refused() {
    let error = on_square(4, &Equation::new().source(1e-200)).solve().unwrap_err();
    assert!(error.to_string().contains("underflows"), "{error}");
}

#[test]
fn an_adaptive_study_that_never_refines_says_that_it_may_have_missed_the_data() {
    let study = on_square(4, &Equation::new().source("step(0.001 - hypot(x - 0.4, y - 0.3))"));
    assert_eq!(study.adapt(Adapt::default()).count(), 1);
    assert!(study.take_notices().iter().any(|notice| notice.contains("start finer")));
}

#[test]
fn galerkin_solves_a_symmetric_problem_that_is_indefinite() {
    let equation =
        Equation::new().dirichlet("left", 0.0).robin("right", -5.0, -4.0).exact("x").source(0.0);
    let solution = study(jittered(1, 4), galerkin, &equation, Method::order(1)).solve().unwrap();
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
