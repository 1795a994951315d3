//! Elasticity, Stokes flow and Maxwell's equations, and the parts of the form layer that they need.

mod parts;
mod spaces;

use riesz::form::Formulation;
use riesz::formulations::{Elasticity, Maxwell, Method, Plane, Stokes, VectorData};
use riesz::study::{Report, Route, Solver};
use riesz::{Backend, CellType, Mesh, Study};

use crate::cells::meshes::Family;
use crate::support::{BACKENDS, Rates, distance, engine, solve_on};

/// Its divergence is zero.
const SMOOTH: [&str; 3] = ["sin(x + 2*y) + cos(z)", "exp(x - z) - sin(x + 2*y)/2", "sin(x - y)"];

pub fn on_cpu(mesh: Mesh, form: riesz::Result<Formulation>) -> Study {
    Study::new(mesh, form.unwrap()).with_engine(engine(Backend::Cpu))
}

pub fn report(study: &Study) -> Report {
    study.solve().unwrap().report().clone()
}

/// Each method for a smooth solution, with the order by which its L² error is ahead of its estimator. If
/// `mixed`, the left side has a condition of the other kind.
fn methods(
    d: usize,
    p: usize,
    mixed: bool,
) -> [(&'static str, riesz::Result<Formulation>, usize); 5] {
    let (exact, method) = (&SMOOTH[..d], Method::order(p));
    let mut solid = Elasticity::new("2 + x", 0.3).plane(Plane::Strain).exact(exact.to_vec());
    let mut fluid = Stokes::new(0.5).exact(exact.to_vec()).exact_pressure("cos(x + y)");
    let mut wave =
        Maxwell::new(1.5).permittivity("1 + i/2").permeability(0.8).exact(exact.to_vec());
    if mixed {
        solid = solid.dirichlet("all", VectorData::Exact).traction("left", VectorData::Exact);
        fluid = fluid.dirichlet("all", VectorData::Exact).traction("left", VectorData::Exact);
        wave =
            wave.dirichlet("all", VectorData::Exact).impedance(["left", "top"], VectorData::Exact);
    }
    [
        ("primal elasticity", solid.primal(d, method), 1),
        ("ultraweak elasticity", solid.ultraweak(d, method), 0),
        ("primal Stokes", fluid.primal(d, method), 1),
        ("ultraweak Stokes", fluid.ultraweak(d, method), 0),
        ("Maxwell", wave.ultraweak(d, method), 0),
    ]
}

fn grid(cell_type: CellType, cells: usize) -> Mesh {
    let d = cell_type.dimension();
    Mesh::grid_of(cell_type, &[1.0; 3][..d], &[cells; 3][..d], 0.12).unwrap()
}

/// On such coarse meshes the estimator is only near its rate, so it may fall short by more than the errors.
#[track_caller]
fn assert_rates(study: &Study, [l2, energy]: [usize; 2], case: &str) {
    let rates = Rates::of(study, 2);
    let holds =
        rates.l2 > l2 as f64 - 0.25 && rates.h1.is_none_or(|own| own > energy as f64 - 0.25);
    assert!(holds && rates.estimator > energy as f64 - 0.6, "{case}: {rates:.2?}");
}

#[test]
fn each_equation_converges_at_the_optimal_rate_on_every_type_of_cell() {
    use CellType::{Hexahedron, Prism, Quadrilateral, Tetrahedron, Triangle};
    for (family, curved) in [
        (Family::Pure(Triangle), false),
        (Family::Mixed(Quadrilateral), true),
        (Family::Pure(Tetrahedron), false),
        (Family::Mixed(Prism), true),
        (Family::Pure(Hexahedron), true),
    ] {
        let d = family.dimension();
        let mesh = family.cells(if d == 2 { 4 } else { 2 }).shuffled(3).mesh(curved);
        let p = if d == 2 && curved { 2 } else { 1 };
        // The fluid's ultraweak form is the solid's.
        for (name, form, ahead) in
            methods(d, p, false).into_iter().filter(|own| d == 2 || own.0 != "ultraweak Stokes")
        {
            assert_rates(
                &on_cpu(mesh.clone(), form),
                [p + 1 + ahead, p + 1],
                &format!("{name} on {family:?}"),
            );
        }
    }
}

#[test]
fn tractions_and_impedances_keep_the_rates() {
    for (cell_type, cells, p) in
        [(CellType::Triangle, 4, 3), (CellType::Quadrilateral, 4, 1), (CellType::Tetrahedron, 2, 1)]
    {
        for (name, form, ahead) in methods(cell_type.dimension(), p, true) {
            assert_rates(
                &on_cpu(grid(cell_type, cells), form),
                [p + 1 + ahead, p + 1],
                &format!("{name} on {cell_type:?}"),
            );
        }
    }
}

/// Two degrees of enrichment would miss a flux.
#[test]
fn tetrahedra_of_order_three_are_stable() {
    for (name, form, _) in
        methods(3, 3, false).into_iter().filter(|own| !own.0.starts_with("ultraweak"))
    {
        assert!(
            report(&on_cpu(grid(CellType::Tetrahedron, 1), form)).error_l2.unwrap() < 1e-2,
            "{name}"
        );
    }
}

#[test]
fn the_iterations_of_cg_do_not_grow() {
    for (cell_type, cells, levels) in
        [(CellType::Triangle, 4, 4), (CellType::Quadrilateral, 8, 3), (CellType::Tetrahedron, 2, 2)]
    {
        for (name, form, _) in methods(cell_type.dimension(), 1, true)
            .into_iter()
            .filter(|own| levels > 2 || own.0 == "Maxwell")
        {
            let study = on_cpu(grid(cell_type, cells), form).with_solver(Solver::Cg);
            let counts: Vec<usize> =
                study.converge(levels).map(|own| own.unwrap().report().iterations).collect();
            assert!(
                counts.iter().all(|&own| own > 0 && 2 * own <= 3 * counts[0]),
                "{name} on {cell_type:?}: {counts:?}"
            );
        }
    }
}

#[test]
fn the_back_ends_the_routes_and_the_solvers_agree() {
    for (cell_type, cells) in
        [(CellType::Triangle, 3), (CellType::Quadrilateral, 2), (CellType::Tetrahedron, 1)]
    {
        for (name, form, _) in methods(cell_type.dimension(), 1, true) {
            let study = on_cpu(grid(cell_type, cells), form);
            let [expected, others @ ..] = BACKENDS.map(|backend| solve_on(backend, &study));
            let variants =
                [study.clone().with_route(Route::OptimalTest), study.with_solver(Solver::Cg)];
            for (k, other) in
                others.into_iter().chain(variants.map(|own| own.solve().unwrap())).enumerate()
            {
                let gap = distance(&expected.u(), &other.u());
                assert!(
                    gap < if k < 3 { 1e-8 } else { 1e-6 },
                    "{name} on {cell_type:?}, variant {k}: {gap:e}"
                );
                let ratio = other.report().estimator / expected.report().estimator;
                assert!(
                    (ratio - 1.0).abs() < 1e-6,
                    "{name} on {cell_type:?}, variant {k}: {ratio}"
                );
                assert_eq!(other.report().solver, if k == 3 { Solver::Cg } else { Solver::Direct });
            }
        }
    }
}
