//! Nédélec spaces, matrices and constraints, in forms of one's own.

use riesz::form::{
    Formulation, Operand, Space, adjoint, cell, cross, curl, div, dot, grad, normal, skeleton,
    value,
};
use riesz::formulations::{Elasticity, Method, Plane, Stokes};
use riesz::study::Solver;
use riesz::{CellType, Mesh, Shape, Study};

use super::{SMOOTH, grid, on_cpu, report};
use crate::cells::meshes::{FAMILIES, Family};
use crate::support::{Rates, assert_close};

/// Primal DPG for curl curl u + u = f.
fn curl_curl(d: usize, k: usize, exact: Operand, test: Space) -> riesz::Result<Formulation> {
    let mut form = Formulation::new();
    let u = form.trial("u", Space::Nedelec(k));
    let h = form.trial("h", if d == 2 { Space::Trace(k + 1) } else { Space::TangentialTrace(k) });
    let v = form.test_vector("v", test);
    form.bilinear(cell(curl(u), curl(v)) + cell(u, v) + skeleton(cross(normal(), h), v));
    form.load(cell(curl(curl(&exact)) + &exact, v));
    form.test_norm([curl(v), value(v)]);
    form.fix(u, "all", &exact);
    form.exact(exact);
    form.field("curl", curl(u));
    Ok(form)
}

#[test]
fn a_nedelec_space_holds_the_polynomials_of_its_degree_in_any_numbering() {
    for (cell_type, k) in [
        CellType::Triangle,
        CellType::Quadrilateral,
        CellType::Tetrahedron,
        CellType::Prism,
        CellType::Hexahedron,
    ]
    .into_iter()
    .flat_map(|own| (0..4).map(move |k| (own, k)))
    {
        let d = cell_type.dimension();
        if k == 3 && d == 3 && cell_type != CellType::Tetrahedron {
            continue;
        }
        let exact = ["1 + x - 2*y + z", "2 - x + y/2 - z", "x + y + 3*z - 1"]
            .map(|own| format!("({own})^{k}"));
        // The grid is straightened, since only an affine cell holds all polynomials.
        let mesh = Family::Pure(cell_type)
            .cells(2)
            .shuffled(k as u8)
            .mapped(|x| x.map(|own| (2.0 * own).round() / 2.0));
        let exact = value(exact[..d].iter().map(String::as_str).collect::<Vec<&str>>());
        let solution =
            on_cpu(mesh, curl_curl(d, k, exact, Space::BrokenNedelec(k + 1 + k / 3))).solve();
        let found = solution
            .unwrap_or_else(|error| panic!("{cell_type:?} at {k}: {error}"))
            .report()
            .clone();
        assert!(
            found.error_l2.unwrap() < 1e-9 && found.estimator < 1e-9,
            "{cell_type:?} at {k}: {found:?}"
        );
    }
}

#[test]
fn a_nedelec_function_converges_in_its_curl_on_curved_cells() {
    for family in FAMILIES {
        let d = family.dimension();
        let mesh = family.cells(if d == 2 { 4 } else { 2 }).shuffled(2).mesh(true);
        let test = if d == 2 { Space::Broken(3) } else { Space::BrokenNedelec(2) };
        let study = on_cpu(mesh, curl_curl(d, 1, value(SMOOTH[..d].to_vec()), test));
        Rates::of(&study, 2).assert_orders(2, 2, &format!("{family:?}"));
    }
}

#[test]
fn the_curl_is_a_field_and_cg_finds_it_too() {
    let form = curl_curl(3, 2, value(["y*z", "x^2", "0"]), Space::Broken(4));
    let solution =
        on_cpu(grid(CellType::Tetrahedron, 2), form).with_solver(Solver::Cg).solve().unwrap();
    let curl = solution.trial_function().fields()[1].at([0.3, 0.6, 0.2]).unwrap();
    assert_eq!(solution.report().solver, Solver::Cg);
    curl.iter()
        .zip([0.0, 0.6, 0.4])
        .for_each(|(found, expected)| assert!((found.re - expected).abs() < 1e-6));
}

/// Ultraweak DPG for −Δu + ∇p = f and div u = 0, with the matrix σ = ∇u.
#[test]
fn a_matrix_is_an_unknown_and_a_pressure_gets_its_mean() {
    let (exact, pressure) = (value(["x^2 + y", "1 - 2*x*y"]), "x + y");
    let mut form = Formulation::new();
    let u = form.trial_vector("u", Space::Broken(2));
    let sigma = form.trial_matrix("sigma", Space::Broken(2));
    let p = form.trial("p", Space::Broken(2));
    let trace = form.trial_vector("trace", Space::Trace(3));
    let traction = form.trial_vector("traction", Space::NormalTrace(2));
    let v = form.test_vector("v", Space::Broken(4));
    let tau = form.test_matrix("tau", Space::Broken(4));
    let q = form.test("q", Space::Broken(4));
    form.bilinear(cell(sigma, tau) + cell(u, div(tau)) - skeleton(trace, dot(tau, normal())));
    form.bilinear(cell(sigma, grad(v)) - cell(p, div(v)) - skeleton(traction, v));
    form.bilinear(skeleton(dot(trace, normal()), q) - cell(u, grad(q)));
    form.load(cell(grad(pressure) - div(grad(&exact)), v));
    form.test_norm([adjoint(u), adjoint(sigma), adjoint(p), value(v), value(tau), value(q)]);
    form.fix(trace, "all", &exact);
    form.fix_mean(p, 3.0);
    for solver in [Solver::Direct, Solver::Cg] {
        let solution = on_cpu(grid(CellType::Triangle, 3), Ok(form.clone()))
            .with_solver(solver)
            .solve()
            .unwrap();
        let [_, sigma, p] = &solution.trial_function().fields()[..] else { panic!("three fields") };
        let at = |field: &riesz::study::Field| field.at([0.2, 0.7, 0.0]).unwrap();
        assert_close(at(p)[0].re, 2.9, 1e-6);
        at(sigma)
            .iter()
            .zip([0.4, 1.0, -1.4, -0.4])
            .for_each(|(found, own)| assert_close(found.re, own, 1e-6));
    }
    form.fix(traction, "left", 0.0);
    let error = Study::new(grid(CellType::Triangle, 3), form).solve().unwrap_err();
    assert!(error.to_string().contains("the mean of p cannot be fixed"), "{error}");
}

/// Each side of a turned box slides, so a uniform pressure is the solution.
#[test]
fn oblique_walls_are_exact() {
    for family in FAMILIES {
        let d = family.dimension();
        let turn = |[x, y, z]: [f64; 3]| {
            let (x, y) = (0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y);
            if d == 2 { [x, y, z] } else { [x, 0.28 * y - 0.96 * z, 0.96 * y + 0.28 * z] }
        };
        // The first axis of the box, and a displacement along it that vanishes at both its ends.
        let axis = turn([1.0, 0.0, 0.0]);
        let s = format!("({}*x + {}*y + {}*z)", axis[0], axis[1], axis[2]);
        let exact: Vec<String> =
            axis[..d].iter().map(|own| format!("{own} * {s} * (1 - {s})")).collect();
        let solid = Elasticity::new(1.0, 0.3)
            .plane(Plane::Strain)
            .exact(exact.iter().map(String::as_str))
            .symmetry("all");
        let mesh =
            family.cells(2).shuffled(5).mapped(|x| turn(x.map(|own| (2.0 * own).round() / 2.0)));
        let found = report(&on_cpu(mesh, solid.primal(d, Method::order(1))));
        assert!(found.error_h1.unwrap() < 1e-9, "{family:?}: {found:?}");
    }
}

/// The flow circles in a disc with no friction at its wall, which leaves a rotation and the pressure free.
#[test]
fn a_curved_wall_keeps_the_rate() {
    let swirl = "(1 - x^2 - y^2)^2";
    let fluid = Stokes::new(1.0)
        .exact([format!("-y*{swirl} - y").as_str(), &format!("x*{swirl} + x")])
        .exact_pressure("x*y + 1")
        .symmetry("all");
    for p in [1, 2] {
        let study = on_cpu(Mesh::shape(Shape::Disc, 4).unwrap(), fluid.primal(2, Method::order(p)));
        Rates::of(&study, 3).assert_orders(p + 2, p + 1, "a disc");
    }
}

#[test]
fn a_fixed_mean_needs_data_that_balances_and_no_second_mode() {
    let poisson = |load: &str| {
        let mut form = Formulation::new();
        let u = form.trial("u", Space::Continuous(2));
        let flux = form.trial("flux", Space::NormalTrace(1));
        let v = form.test("v", Space::Broken(3));
        form.bilinear(cell(grad(u), grad(v)) - skeleton(flux, v));
        form.load(cell(load, v));
        form.test_norm([grad(v), value(v)]);
        form.fix(flux, "all", 0.0);
        form.fix_mean(u, 3.0);
        (form, u)
    };
    let [sound, lopsided] = ["x - 0.5", "x - 0.45"]
        .map(|load| report(&on_cpu(grid(CellType::Triangle, 4), Ok(poisson(load).0))));
    assert_close(sound.integral.unwrap().re(), 3.0, 1e-12);
    assert!(sound.warnings.is_empty() && lopsided.warnings[0].contains("does not balance"));

    let (mut form, u) = poisson("x - 0.5");
    form.free_mode(vec![(u, value(2.0))]);
    let error = on_cpu(grid(CellType::Triangle, 4), Ok(form)).solve().unwrap_err();
    assert!(error.to_string().contains("not independent"), "{error}");
}
