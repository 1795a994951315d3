//! Every type of cell, straight and curved, alone and mixed.

pub mod meshes;

use meshes::{FAMILIES, Family};
use riesz::formulations::{Equation, Method, galerkin, primal, ultraweak};
use riesz::output::Table;
use riesz::study::{Report, Solver};
use riesz::{Backend, CellType, Mesh, Shape, Study};

use crate::support::{BACKENDS, Formulate, ROUTES, Rates, distance, solve_on, study};

const METHODS: [(&str, Formulate); 3] =
    [("primal", primal), ("ultraweak", ultraweak), ("galerkin", galerkin)];

const SMOOTH: &str = "sin(1.5*x + 0.3) * exp(y - 0.5*z)";

fn shapes() -> impl Iterator<Item = (Family, bool)> {
    FAMILIES.into_iter().flat_map(|family| [(family, false), (family, true)])
}

fn report(mesh: &Mesh, formulate: Formulate, equation: &Equation, order: usize) -> Report {
    study(mesh.clone(), formulate, equation, Method::order(order)).solve().unwrap().report().clone()
}

/// The flux of a linear u through a facet that is not flat is no constant, so it takes a higher order.
#[test]
fn a_linear_solution_is_exact() {
    let equation = Equation::new().exact("1 + 2*x - 3*y + z/2");
    for (family, curved) in shapes() {
        let mesh = family.cells(2).shuffled(1).mesh(curved);
        let is_simplicial =
            matches!(family, Family::Pure(CellType::Triangle | CellType::Tetrahedron));
        let order = match (curved, family.dimension()) {
            (false, _) => 1,
            (true, 2) => 2,
            (true, _) if is_simplicial => 2,
            (true, _) => 3,
        };
        for (name, formulate) in METHODS.into_iter().filter(|own| order < 3 || own.0 != "ultraweak")
        {
            let report = report(&mesh, formulate, &equation, order);
            let (error, estimator) = (report.error_l2.unwrap(), report.estimator);
            assert!(
                error.max(estimator) < 1e-10,
                "{name}, {family:?}, {curved}: {error:e}, {estimator:e}"
            );
        }
    }
}

#[test]
fn rates_are_optimal() {
    let equation = Equation::new().exact(SMOOTH);
    for (family, curved) in shapes() {
        let (cells, orders) = if family.dimension() == 2 { (4, 1..=3) } else { (2, 1..=1) };
        let mesh = family.cells(cells).shuffled(2).mesh(curved);
        for p in orders {
            let case = format!("{family:?}, curved: {curved}, p = {p}");
            let rates = |formulate| {
                Rates::of(&study(mesh.clone(), formulate, &equation, Method::order(p)), 2)
            };
            rates(primal).assert_orders(p + 2, p + 1, &format!("primal, {case}"));
            rates(ultraweak).assert_orders(p + 1, p + 1, &format!("ultraweak, {case}"));
        }
    }
}

/// The rules on a tetrahedron are not symmetric, so only they leave more than round-off.
#[test]
fn no_numbering_changes_the_answer() {
    let equation = Equation::new().source("1 + x*y").reaction(2.0).robin("all", 3.0, "x - z");
    for (family, curved) in shapes() {
        let cells = family.cells(2);
        let has_tetrahedra =
            matches!(family, Family::Pure(CellType::Tetrahedron) | Family::Mixed(CellType::Prism));
        let tolerance = if curved && has_tetrahedra { 1e-5 } else { 1e-9 };
        for ((name, formulate), order) in METHODS.into_iter().zip([3, 1, 2]) {
            let figures = |mesh: Mesh| {
                let report = report(&mesh, formulate, &equation, order);
                [report.integral.unwrap().re(), report.fluxes["all"].re(), report.estimator]
            };
            let [expected, found] =
                [cells.mesh(curved), cells.shuffled(3).mesh(curved)].map(figures);
            let agree =
                expected.iter().zip(found).all(|(a, b)| (a - b).abs() <= tolerance * expected[0]);
            assert!(agree, "{name}, {family:?}, {curved}: {found:?} against {expected:?}");
        }
    }
}

#[test]
fn the_back_ends_and_the_routes_agree() {
    let real = Equation::new().exact(SMOOTH).convection(["1 + y", "0.5", "0"]);
    let complex = Equation::new().source("x + i*y").reaction("-9 - i").robin("all", "-3*i", 0.0);
    for (family, curved, formulate, equation) in [
        (Family::Mixed(CellType::Quadrilateral), true, ultraweak as Formulate, &complex),
        (Family::Mixed(CellType::Hexahedron), false, ultraweak, &real),
        (Family::Mixed(CellType::Prism), true, primal, &real),
    ] {
        let mesh = family.cells(2).shuffled(4).mesh(curved);
        let study = study(mesh, formulate, equation, Method::order(1));
        let expected = solve_on(Backend::Reference, &study);
        let back_ends = BACKENDS[1..].iter().map(|&backend| solve_on(backend, &study));
        let routes =
            ROUTES[1..].iter().map(|&route| study.clone().with_route(route).solve().unwrap());
        for (index, found) in back_ends.chain(routes).enumerate() {
            let gap = distance(&expected.u(), &found.u());
            let ratio = found.report().estimator / expected.report().estimator;
            assert!(
                gap < 1e-9 && (ratio - 1.0).abs() < 1e-7,
                "{family:?}, way {index}: {gap:e}, {ratio}"
            );
        }
    }
}

#[test]
fn cg_takes_about_as_many_iterations_as_on_straight_simplices() {
    let equation = Equation::new().source("sign(x + 2*y - z - 1.1)");
    let iterations = |family: Family, curved: bool| {
        let mesh = family.cells([24, 5][family.dimension() - 2]).shuffled(5).mesh(curved);
        let study = study(mesh, primal, &equation, Method::order(1)).with_solver(Solver::Cg);
        let report = study.solve().unwrap().report().clone();
        assert_eq!(report.solver, Solver::Cg);
        report.iterations
    };
    let usual =
        [CellType::Triangle, CellType::Tetrahedron].map(|own| iterations(Family::Pure(own), false));
    for (family, curved) in shapes() {
        let (count, usual) = (iterations(family, curved), usual[family.dimension() - 2]);
        assert!(2 * count <= 3 * usual, "{family:?}, curved: {curved}: {count} against {usual}");
    }
}

/// A strip of 20 cm by 2 mm, weakly cooled, so that the test norm would leak its heat.
#[test]
fn a_thin_part_keeps_its_heat() {
    let equation =
        Equation::new().diffusion(400.0).source("1e4 * (1 + sin(20*x))").robin("all", 5.0, 0.0);
    for family in FAMILIES {
        let mesh = family
            .cells([6, 3][family.dimension() - 2])
            .mapped(|[x, y, z]| [0.2 * x, 0.002 * y, 0.02 * z]);
        let expected = report(&mesh, galerkin, &equation, 2).integral.unwrap().re();
        for (name, formulate) in &METHODS[..2] {
            let report = report(&mesh, *formulate, &equation, 1);
            let balance = report.fluxes["all"].re() / report.source_total.unwrap().re();
            let ratio = report.integral.unwrap().re() / expected;
            assert!(
                (balance - 1.0).abs().max((ratio - 1.0).abs()) < 1e-3,
                "{name}, {family:?}: {balance}, {ratio}"
            );
        }
    }
}

#[test]
fn a_free_level_gets_a_mean_of_zero() {
    let equation =
        Equation::new().exact(SMOOTH).neumann("all", riesz::formulations::BoundaryData::Exact);
    for (family, curved) in shapes() {
        let mesh = family.cells(2).shuffled(6).mesh(curved);
        for (name, formulate) in METHODS {
            let report = report(&mesh, formulate, &equation, 1);
            let (mean, error) = (report.integral.unwrap().re(), report.error_l2.unwrap());
            assert!(
                mean.abs() < 1e-12 && error < 0.06,
                "{name}, {family:?}, {curved}: {mean:e}, {error:e}"
            );
        }
    }
}

#[test]
fn fluxes_that_balance_on_a_round_body_do_so_on_its_coarse_meshes() {
    for (cell_type, shape, source) in [
        (CellType::Quadrilateral, Shape::Disc, 4.0),
        (CellType::Tetrahedron, Shape::Ball, 6.0),
        (CellType::Hexahedron, Shape::Ball, 6.0),
    ] {
        let mesh = Mesh::shape_of(cell_type, shape, 2, 0.0).unwrap();
        let equation = |flux: f64| Equation::new().source(source).neumann("all", flux);
        let Report { minimum, maximum, .. } = report(&mesh, primal, &equation(-2.0), 1);
        assert!((maximum - minimum - 1.0).abs() < 0.1, "{cell_type:?}: {minimum} to {maximum}");
        let error = study(mesh, primal, &equation(-1.6), Method::order(1)).solve().unwrap_err();
        assert!(error.to_string().contains("no solution"), "{error}");
    }
}

#[test]
fn a_reaction_keeps_a_linear_solution_exact_on_a_disc() {
    let mesh = Mesh::shape_of(CellType::Quadrilateral, Shape::Disc, 1, 0.0).unwrap();
    let equation = Equation::new().reaction(1.0).exact("1 + 2*x - y");
    assert!(report(&mesh, primal, &equation, 3).error_l2.unwrap() < 1e-12);
}

#[test]
fn a_table_gives_the_side_of_the_grid_as_h() {
    for family in FAMILIES {
        let report = report(&family.cells(2).mesh(false), primal, &Equation::new().source(1.0), 0);
        let lines = Table::converge().push(&report);
        assert_eq!(lines.lines().last().unwrap().split_whitespace().next(), Some("1/2"));
    }
}

#[test]
fn studies_of_one_round_mesh_share_their_functions() {
    let mesh = std::sync::Arc::new(Mesh::shape(Shape::Disc, 2).unwrap());
    let [first, second] = [(); 2].map(|()| {
        Study::new(mesh.clone(), primal(2, &Equation::new().source("x"), Method::order(2)).unwrap())
    });
    let solution = first.solve().unwrap();
    let ratio =
        second.residual_norm(solution.trial_function()).unwrap() / solution.report().estimator;
    assert!((ratio - 1.0).abs() < 1e-8, "{ratio}");
}

#[test]
fn a_ring_with_too_few_test_functions_says_that_its_estimator_is_blind() {
    let ring =
        Mesh::shape(Shape::Interval, 4).unwrap().with_periodic("left", "right", 1.0).unwrap();
    let study = study(ring, primal, &Equation::new().exact("sin(2*pi*x)"), Method::order(1));
    study.solve().unwrap();
    assert!(study.take_notices().iter().any(|own| own.contains("estimator is zero")));
}

/// A wall of 2 mm on a radius of half a metre, in cells that are 100 times as long as thick.
#[test]
fn ultraweak_on_a_thin_curved_wall_is_right_or_sends_to_primal() {
    let grid = Mesh::grid_of(CellType::Quadrilateral, &[1.0, 1.0], &[4, 1], 0.0).unwrap();
    let polar = |[s, t, _]: [f64; 3]| {
        [(1.6 * s).cos(), (1.6 * s).sin(), 0.0].map(|x| x * (0.5 + 0.002 * t))
    };
    let mesh = meshes::Cells::of(&grid).bent(polar);
    let equation = Equation::new().exact("log(hypot(x, y)/0.5) / log(1.004)").source(0.0);
    let equation = equation.robin("all", 1e3, riesz::formulations::BoundaryData::Exact);
    let mean = |report: &Report| report.integral.unwrap().re() / report.measure;
    for order in 0..3 {
        let expected = mean(&report(&mesh, galerkin, &equation, order));
        let found = report(&mesh, ultraweak, &equation, order);
        let warns = found.warnings.iter().any(|own| own.contains("\"primal\""));
        assert!(
            (order == 0 && warns) || (mean(&found) - expected).abs() < 0.01,
            "{order}: {found:?}"
        );
    }
}
