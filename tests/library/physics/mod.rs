//! Elasticity, Stokes flow and Maxwell's equations, and the parts of the form layer that they need.

mod spaces;

use riesz::form::Formulation;
use riesz::formulations::{Elasticity, Maxwell, Method, Plane, Stokes, VectorData};
use riesz::study::{Report, Route, Solver};
use riesz::{Backend, CellType, Mesh, Study};

use crate::cells::meshes::{FAMILIES, Family};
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

#[test]
fn each_equation_converges_at_the_optimal_rate_on_every_type_of_cell() {
    for (family, curved) in FAMILIES.into_iter().flat_map(|own| [(own, false), (own, true)]) {
        let d = family.dimension();
        if d == 3
            && curved
                == matches!(
                    family,
                    Family::Pure(CellType::Prism) | Family::Mixed(CellType::Hexahedron)
                )
        {
            continue;
        }
        let mesh = family.cells(if d == 2 { 4 } else { 2 }).shuffled(3).mesh(curved);
        let p = if d == 2 && curved { 2 } else { 1 };
        for (name, form, ahead) in methods(d, p, false) {
            let case = format!("{name} on {family:?}, curved: {curved}");
            Rates::of(&on_cpu(mesh.clone(), form), 2).assert_orders(p + 1 + ahead, p + 1, &case);
        }
    }
}

#[test]
fn tractions_and_impedances_keep_the_rates() {
    for (cell_type, cells, p) in
        [(CellType::Triangle, 4, 3), (CellType::Quadrilateral, 4, 1), (CellType::Tetrahedron, 2, 1)]
    {
        for (name, form, ahead) in methods(cell_type.dimension(), p, true) {
            let rates = Rates::of(&on_cpu(grid(cell_type, cells), form), 2);
            rates.assert_orders(p + 1 + ahead, p + 1, &format!("{name} on {cell_type:?}"));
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

#[test]
fn scratch() {
    let Ok(text) = std::env::var("CASE") else { return };
    for case in text.split(',') {
        let words: Vec<&str> = case.split(' ').collect();
        let [which, cell, p, cells @ ..] =
            &words.iter().map(|own| own.parse::<usize>().unwrap()).collect::<Vec<_>>()[..]
        else {
            panic!()
        };
        let cell_type = [
            CellType::Triangle,
            CellType::Quadrilateral,
            CellType::Tetrahedron,
            CellType::Prism,
            CellType::Hexahedron,
        ][*cell];
        let d = cell_type.dimension();
        print!("{case}:");
        for &n in cells {
            let mixed = std::env::var("MIXED").is_ok();
            let form = if *which < 5 {
                methods(d, *p, mixed).into_iter().nth(*which).unwrap().1
            } else {
                let k = *which as f64;
                let e = ["0.8", "-0.6", "0.5"].map(|a| format!("{a}*exp(i*{k}*(0.6*x+0.8*y))"));
                let m = Maxwell::new(k).exact(e[..d].iter().map(String::as_str));
                if mixed { m.impedance("all", VectorData::Exact) } else { m }
                    .ultraweak(d, Method::order(*p))
            };
            let mesh = Mesh::grid_of(cell_type, &[1.0; 3][..d], &[n; 3][..d], 0.0).unwrap();
            let r = report(&on_cpu(mesh, form).with_solver(if std::env::var("DIRECT").is_ok() {
                Solver::Direct
            } else {
                Solver::Cg
            }));
            print!(
                "  [{} its {} e {:.2e} {:.1}s]",
                r.unknowns,
                r.iterations,
                r.error_l2.unwrap(),
                r.seconds.total
            );
        }
        println!();
    }
}
