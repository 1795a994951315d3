//! Solutions on meshes with periodic sides.

use riesz::formulations::{Equation, Method, galerkin, primal, ultraweak};
use riesz::study::{Adapt, Solver};
use riesz::{CellType, Complex64, Mesh, Solution};

use crate::support::{BACKENDS, Formulate, ROUTES, Rates, assert_close, solve_on, study};

const TYPES: [CellType; 6] = [
    CellType::Interval,
    CellType::Triangle,
    CellType::Quadrilateral,
    CellType::Tetrahedron,
    CellType::Prism,
    CellType::Hexahedron,
];
const FORMULATIONS: [Formulate; 3] = [primal, ultraweak, galerkin];

/// The names of a block's two sides along each axis.
const SIDES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["back", "front"]];
const WAVE_VECTOR: [f64; 3] = [1.5, -1.0, 0.5];

fn block(cell_type: CellType, cells: usize) -> Mesh {
    let d = cell_type.dimension();
    Mesh::grid_of(cell_type, &[1.0; 3][..d], &[cells; 3][..d], 0.1).unwrap()
}

/// Joins the sides along the first axes.
fn joined(mesh: Mesh, factors: &[impl Into<Complex64> + Copy]) -> Mesh {
    factors.iter().take(mesh.dimension()).enumerate().fold(mesh, |mesh, (axis, &factor)| {
        let [from, to] = SIDES[axis];
        mesh.with_periodic(from, to, factor).unwrap()
    })
}

/// A block with no boundary, and a plane wave that fits it.
fn bloch(cell_type: CellType, cells: usize) -> (Mesh, Equation) {
    let terms = WAVE_VECTOR.iter().zip(["x", "y", "z"]).take(cell_type.dimension());
    let phase: Vec<String> = terms.map(|(k, axis)| format!("({k})*{axis}")).collect();
    let equation =
        Equation::new().reaction(1.0).exact(format!("exp(i*({}))", phase.join(" + ")).as_str());
    (joined(block(cell_type, cells), &WAVE_VECTOR.map(Complex64::cis)), equation)
}

fn error(solution: &Solution) -> f64 {
    solution.report().error_l2.unwrap()
}

#[test]
fn a_bloch_wave_converges_at_the_optimal_rate_from_one_cell_across() {
    for cell_type in TYPES {
        let (mesh, equation) = bloch(cell_type, 1);
        let levels = if cell_type.dimension() == 3 { 3 } else { 5 };
        // In 1D the default test space is no larger than the trial space, and sees no error.
        let method = Method::order(1);
        let method = if cell_type.dimension() == 1 { method.test_order(3) } else { method };
        let rates = Rates::of(&study(mesh, primal, &equation, method), levels);
        rates.assert_orders(3, 2, &format!("{cell_type:?}"));
    }
}

#[test]
fn one_cell_across_is_enough_for_every_formulation() {
    for (cell_type, formulate) in TYPES.into_iter().flat_map(|own| FORMULATIONS.map(|f| (own, f))) {
        let (mesh, equation) = bloch(cell_type, 1);
        let solution = study(mesh, formulate, &equation, Method::order(3)).solve().unwrap();
        assert!(error(&solution) < 2e-3, "{cell_type:?}: {:?}", solution.report());
    }
}

#[test]
fn a_solution_in_the_space_is_reproduced_across_a_seam() {
    // The convection runs through the seam, and x (1 − x) has opposite slopes at its two ends.
    for (factor, exact) in [(1.0, "1 + y^2"), (-1.0, "x*(1 - x)*(1 + y)")] {
        for (cell_type, cells) in TYPES[1..].iter().flat_map(|&own| [(own, 1), (own, 2)]) {
            let d = cell_type.dimension();
            let mesh = Mesh::grid_of(cell_type, &[1.0; 3][..d], &[cells; 3][..d], 0.0).unwrap();
            let equation =
                Equation::new().exact(exact).convection([1.0, 0.5, 0.0].into_iter().take(d));
            let study = study(joined(mesh, &[factor]), primal, &equation, Method::order(2));
            let solution = study.solve().unwrap();
            assert!(error(&solution) < 1e-9, "{cell_type:?}, {exact}: {:?}", solution.report());
            assert!(!solution.report().fluxes.contains_key("left"));
        }
    }
}

#[test]
fn back_ends_routes_and_solvers_agree() {
    for cell_type in [CellType::Triangle, CellType::Quadrilateral, CellType::Tetrahedron] {
        for formulate in [primal as Formulate, ultraweak] {
            let (mesh, equation) = bloch(cell_type, 2);
            let study = study(mesh, formulate, &equation, Method::order(1));
            let expected = error(&study.solve().unwrap());
            let others = ROUTES.map(|route| study.clone().with_route(route)).into_iter();
            let others = others
                .chain([Solver::Direct, Solver::Cg].map(|own| study.clone().with_solver(own)));
            let others = others.map(|own| own.solve().unwrap());
            for other in others.chain(BACKENDS.map(|backend| solve_on(backend, &study))) {
                assert_close(error(&other), expected, 1e-4 * expected);
            }
        }
    }
}

#[test]
fn cg_takes_about_as_many_iterations_as_with_walls() {
    for (cell_type, cells) in
        [(CellType::Triangle, 48), (CellType::Quadrilateral, 48), (CellType::Tetrahedron, 8)]
    {
        let iterations = |mesh: Mesh| {
            let equation = Equation::new().source("1 + sin(2*pi*x)*y");
            let study = study(mesh, primal, &equation, Method::order(1)).with_solver(Solver::Cg);
            let report = study.solve().unwrap().report().clone();
            assert_eq!(report.solver, Solver::Cg);
            report.iterations
        };
        let walls = iterations(block(cell_type, cells));
        let periodic = iterations(joined(block(cell_type, cells), &[1.0]));
        assert!(2 * periodic <= 3 * walls, "{cell_type:?}: {periodic} and {walls}");
    }
}

#[test]
fn a_factor_other_than_one_is_left_to_the_direct_solver() {
    let equation = Equation::new().source(1.0);
    for (factor, solver) in [(1.0, Solver::Cg), (-1.0, Solver::Direct)] {
        let mesh = joined(block(CellType::Tetrahedron, 6), &[factor]);
        let study = study(mesh, primal, &equation, Method::order(1));
        assert_eq!(study.solve().unwrap().report().solver, solver);
        assert!(study.take_notices().is_empty());
    }
}

#[test]
fn the_level_on_a_torus_is_free_unless_a_factor_settles_it() {
    for cell_type in [CellType::Triangle, CellType::Quadrilateral] {
        for (factor, exact) in [(1.0, "sin(2*pi*x + 1)*cos(2*pi*y)"), (-1.0, "sin(pi*x + 1)")] {
            let mesh = joined(block(cell_type, 6), &[factor, 1.0]);
            let study = study(mesh, primal, &Equation::new().exact(exact), Method::order(3));
            let solution = study.solve().unwrap();
            assert!(error(&solution) < 2e-4, "{cell_type:?}: {:?}", solution.report());
            let notices = study.take_notices();
            assert_eq!(
                notices.iter().any(|own| own.contains("mean")),
                factor == 1.0,
                "{notices:?}"
            );
        }
    }
}

#[test]
fn only_galerkin_needs_a_factor_of_modulus_one() {
    let mesh = joined(block(CellType::Triangle, 4), &[std::f64::consts::E]);
    let equation = Equation::new().exact("exp(x)*sin(2*y)");
    let solve = |formulate| study(mesh.clone(), formulate, &equation, Method::order(3)).solve();
    assert!(error(&solve(primal as Formulate).unwrap()) < 1e-5);
    assert!(error(&solve(ultraweak).unwrap()) < 1e-4);
    assert!(solve(galerkin).unwrap_err().to_string().contains("modulus 1"));
}

#[test]
fn a_condition_on_a_periodic_side_is_refused() {
    let all = [
        Equation::new().dirichlet(["top", "right"], 0.0),
        Equation::new().dirichlet("top", 0.0).neumann("right", 1.0),
        Equation::new().robin("right", 1.0, 0.0),
    ];
    for (equation, formulate) in all.iter().flat_map(|own| FORMULATIONS.map(|f| (own, f))) {
        let mesh = joined(block(CellType::Triangle, 2), &[1.0]);
        let error = study(mesh, formulate, equation, Method::order(1)).solve().unwrap_err();
        assert!(error.is_bad_input());
        assert!(
            error.to_string().contains("\"right\" of the square is a periodic side"),
            "{error}"
        );
    }
}

#[test]
fn adapt_follows_a_peak_across_the_seams() {
    for cell_type in [CellType::Triangle, CellType::Quadrilateral, CellType::Hexahedron] {
        let (exact, max_unknowns, gain) = match cell_type.dimension() {
            2 => ("exp(i*x + 8*(cos(2*pi*x - 0.3) + cos(2*pi*y) - 2))", 12_000, 300.0),
            _ => ("exp(i*x + cos(2*pi*x - 0.3) + cos(2*pi*y) + cos(2*pi*z) - 3)", 15_000, 8.0),
        };
        let mesh = joined(block(cell_type, 1), &[1.0, 0.0, 0.0].map(Complex64::cis));
        let equation = Equation::new().reaction(1.0).exact(exact);
        let mut settings = Adapt::default();
        (settings.steps, settings.max_unknowns) = (100, max_unknowns);
        let steps = study(mesh, primal, &equation, Method::order(2)).adapt(settings);
        let steps: Vec<Solution> = steps.collect::<Result<_, _>>().unwrap();
        let [first, last] = [&steps[0], &steps[steps.len() - 1]].map(Solution::report);
        let errors = [first, last].map(|report| report.error_h1.unwrap());
        assert!(errors[1] * gain < errors[0], "{cell_type:?}: {errors:?}");
        assert!((0.5..2.0).contains(&(last.estimator / errors[1])), "{cell_type:?}: {last:?}");
        assert_eq!(steps[steps.len() - 1].mesh().summary().boundary_facets, 0);
    }
}
