//! The equations as an engineer meets them: units, supports, materials, and what is refused or warned of.

use riesz::form::{Coefficient, Formulation};
use riesz::formulations::{Elasticity, Maxwell, Method, Plane, Stokes, VectorData};
use riesz::study::{Probe, Solver};
use riesz::{CellType, Complex64, Mesh, Shape};

use super::{grid, on_cpu, report};
use crate::support::{assert_close, tagged};

fn plate(size: [f64; 2], cells: [usize; 2]) -> Mesh {
    Mesh::grid_of(CellType::Triangle, &size, &cells, 0.0).unwrap()
}

fn refusal(mesh: Mesh, form: riesz::Result<Formulation>) -> String {
    form.and_then(|form| on_cpu(mesh, Ok(form)).solve()).unwrap_err().to_string()
}

#[test]
fn the_answer_is_the_same_in_any_units() {
    let figures = |length: f64, modulus: f64| {
        let swirl = [0.0.into(), Coefficient::from("x") * (modulus / length.powi(2))];
        let (method, force) = (Method::order(1), [modulus / length; 2]);
        let solid = Elasticity::new(modulus, 0.3)
            .plane(Plane::Strain)
            .source(force)
            .dirichlet("left", [0.0]);
        let fluid =
            Stokes::new(modulus).source(swirl).dirichlet(["left", "top"], [0.0]).symmetry("right");
        let wave = Maxwell::new(3.0 / length)
            .source([0.0, 1.0 / length])
            .dirichlet("top", [0.0])
            .impedance("left", [0.0]);
        let forms = [
            solid.primal(2, method),
            solid.ultraweak(2, method),
            fluid.primal(2, method),
            fluid.ultraweak(2, method),
            wave.ultraweak(2, method),
        ];
        forms
            .map(|form| report(&on_cpu(plate([length; 2], [4, 3]), form)))
            .map(|own| [own.maximum / length, own.relative_estimator])
    };
    let expected = figures(1.0, 1.0);
    for found in [figures(1e-7, 2e11), figures(3e4, 1e-5)] {
        found
            .as_flattened()
            .iter()
            .zip(expected.as_flattened())
            .for_each(|(&found, &own)| assert_close(found / own, 1.0, 1e-7));
    }
}

#[test]
fn a_bar_in_tension_has_its_stress_and_its_reaction() {
    for (plane, mises) in [(Plane::Stress, 1.0), (Plane::Strain, 0.79_f64.sqrt())] {
        let roller = VectorData::Partial(vec![Some(0.0.into()), None]);
        let bar = Elasticity::new(2e11, 0.3)
            .plane(plane)
            .dirichlet("left", roller)
            .symmetry("bottom")
            .pressure("right", -5e7);
        for form in [bar.primal(2, Method::order(0)), bar.ultraweak(2, Method::order(1))] {
            let found = report(
                &on_cpu(plate([2.0, 0.1], [6, 2]), form).with_probe(Probe::at("a", [1.3, 0.04])),
            );
            let read = |field| found.probes["a"].value(field, 0).unwrap()[0].re() / 5e7;
            assert_close(read("stress"), 1.0, 1e-8);
            assert_close(read("von_mises"), mises, 1e-8);
            assert_close(found.forces["left"][0].re() / 5e6, 1.0, 1e-8);
            assert_close(found.forces["all"][0].re() / 5e6, 0.0, 1e-8);
        }
    }
}

#[test]
fn a_free_part_is_solved_if_its_loads_balance_and_else_refused() {
    let solid = Elasticity::new(1.0, 0.25).plane(Plane::Stress);
    for (cell_type, solver) in
        [(CellType::Triangle, Solver::Cg), (CellType::Hexahedron, Solver::Direct)]
    {
        let d = cell_type.dimension();
        let study = on_cpu(
            grid(cell_type, 2),
            solid.clone().pressure(["left", "right"], 1.0).primal(d, Method::order(1)),
        )
        .with_solver(solver);
        let u = study.solve().unwrap().u().at([1.0, 1.0, f64::from(d == 3)]).unwrap();
        u.iter()
            .zip([-0.5, 0.125, 0.125])
            .for_each(|(found, own)| assert_close(found.re, own, 1e-6));
        let notices = study.take_notices().concat();
        assert!(notices.contains("do not hold u in place") && !notices.contains("CG"), "{notices}");
    }
    for loaded in [
        solid.clone().symmetry("bottom").traction("right", [1.0, 0.0]),
        solid.traction("left", [0.0, 1.0]).traction("right", [0.0, -1.0]),
    ] {
        let error = refusal(grid(CellType::Triangle, 3), loaded.primal(2, Method::order(1)));
        assert!(error.contains("support the piece against every motion"), "{error}");
    }
}

#[test]
fn a_closed_vessel_has_a_pressure_of_mean_zero_and_takes_no_inflow() {
    let still = Stokes::new(1e-3).source([0.0, -9810.0]);
    for (form, solver) in [
        (still.primal(2, Method::order(1)), Solver::Cg),
        (still.ultraweak(2, Method::order(1)), Solver::Direct),
    ] {
        let found = report(
            &on_cpu(grid(CellType::Triangle, 4), form)
                .with_solver(solver)
                .with_probe(Probe::at("a", [0.4, 0.25])),
        );
        assert_close(found.probes["a"].value("pressure", 0).unwrap()[0].re() / 2452.5, 1.0, 1e-6);
        assert!(found.warnings.is_empty(), "{:?}", found.warnings);
    }
    let filled = Stokes::new(1.0).dirichlet("all", [0.0]).dirichlet("left", ["y*(1 - y)", "0"]);
    let error = refusal(grid(CellType::Triangle, 4), filled.primal(2, Method::order(1)));
    assert!(error.contains("give the flow an outlet"), "{error}");
}

#[test]
fn a_periodic_channel_has_the_flow_of_poiseuille() {
    let mesh = plate([3.0, 1.0], [5, 3]).with_periodic("left", "right", 1.0).unwrap();
    let fluid = Stokes::new(0.5).source([4.0, 0.0]).exact(["4*y*(1 - y)", "0"]);
    assert!(report(&on_cpu(mesh, fluid.primal(2, Method::order(1)))).error_h1.unwrap() < 1e-8);
}

#[test]
fn the_ultraweak_form_does_not_lock_and_the_primal_one_says_that_it_does() {
    let swirl = [
        "sin(pi*x)^2*sin(2*pi*y)*sin(pi*(z + 1/2))",
        "-sin(2*pi*x)*sin(pi*y)^2*sin(pi*(z + 1/2))",
        "0",
    ];
    for (cell_type, cells) in [(CellType::Triangle, 8), (CellType::Tetrahedron, 3)] {
        let d = cell_type.dimension();
        let solid = |poisson: f64| {
            Elasticity::new(1.0, poisson).plane(Plane::Strain).exact(swirl[..d].to_vec())
        };
        let [soft, hard] = [0.3, 0.4999].map(|own| {
            report(&on_cpu(grid(cell_type, cells), solid(own).ultraweak(d, Method::order(1))))
        });
        assert!(hard.error_l2.unwrap() < 1.2 * soft.error_l2.unwrap(), "{cell_type:?}");
        let locked =
            report(&on_cpu(grid(cell_type, cells), solid(0.4999).primal(d, Method::order(1))));
        assert!(locked.warnings[0].contains("ultraweak"), "{:?}", locked.warnings);
    }
}

/// Squeezed between two plates that it is bonded to, a thin pad has a pressure of 6μ ε (a² − x²)/t².
#[test]
fn a_thin_pad_of_rubber_is_as_stiff_as_its_shape_makes_it() {
    for young in ["3e6", "3e6 + x"] {
        let pad = Elasticity::new(young, 0.5 - 1e-9)
            .plane(Plane::Strain)
            .dirichlet("bottom", [0.0])
            .dirichlet("top", [0.0, -1e-6])
            .symmetry("left");
        let found =
            report(&on_cpu(plate([0.1, 1e-3], [160, 2]), pad.ultraweak(2, Method::order(1))));
        assert_close(found.forces["bottom"][1].re() / (-4.0 * 1e6 * 1e-3 * 1e-3 / 1e-6), 1.0, 0.02);
    }
}

#[test]
fn linear_elements_in_a_beam_get_a_warning() {
    let beam = Elasticity::new(1.0, 0.3)
        .plane(Plane::Stress)
        .dirichlet("left", [0.0])
        .traction("right", [0.0, -1.0]);
    let found = report(&on_cpu(plate([1.0, 0.02], [50, 2]), beam.primal(2, Method::order(0))));
    assert!(found.warnings[0].contains("too stiff"), "{:?}", found.warnings);
}

/// In copper at 50 Hz, a field that is given on the surface dies within 9 mm.
#[test]
fn eddy_currents_have_their_skin_depth() {
    let (k, depth) = (1.048e-6, 9.3e-3);
    let metal = Maxwell::new(k).permittivity(Complex64::new(1.0, 2.0 / (k * depth).powi(2)));
    let metal = metal.dirichlet("all", [0.0]).dirichlet("left", [0.0, 1.0]);
    let study = on_cpu(plate([0.1, 0.01], [20, 2]), metal.ultraweak(2, Method::order(2)))
        .with_probe(Probe::at("a", [depth, 0.004]));
    let found = report(&study);
    assert!(
        (Complex64::from(found.probes["a"].value("u", 0).unwrap()[1])
            - Complex64::new(-1.0, 1.0).exp())
        .norm()
            < 1e-3
    );
    assert!(found.warnings.is_empty(), "{:?}", found.warnings);
}

#[test]
fn at_a_very_low_frequency_the_curl_is_right_and_the_charges_get_a_warning() {
    let coil = Maxwell::new(1e-6).source(["0", "2"]);
    let coil = coil
        .dirichlet(["left", "right", "bottom", "top"], VectorData::Exact)
        .exact(["0", "x*(1 - x)"]);
    let found = report(
        &on_cpu(Mesh::shape(Shape::Square, 8).unwrap(), coil.ultraweak(2, Method::order(2)))
            .with_probe(Probe::at("a", [0.3, 0.4])),
    );
    assert_close(found.probes["a"].value("curl", 0).unwrap()[0].re(), 0.4, 1e-4);
    assert!(found.warnings[0].contains("off by a gradient"), "{:?}", found.warnings);
}

#[test]
fn senseless_data_is_refused() {
    let (method, solid) =
        (Method::order(1), |poisson: f64| Elasticity::new(1.0, poisson).plane(Plane::Strain));
    for (form, cause) in [
        (solid(0.5).ultraweak(2, method), "0.5 - poisson must be positive"),
        (solid(0.5).primal(2, method), "0.5 - poisson must be positive"),
        (solid(-1.5).primal(2, method), "1 + poisson must be positive"),
        (Elasticity::new(1.0, 0.3).primal(2, method), "needs plane"),
        (solid(0.3).source([1.0, 2.0, 3.0]).primal(2, method), "source needs 2 components"),
        (solid(0.3).traction("top", VectorData::Exact).primal(2, method), "the equation has none"),
        (Stokes::new(-1.0).primal(2, method), "viscosity must be positive"),
        (Stokes::new(1.0).primal(2, Method::order(0)), "an order of at least 1"),
        (Maxwell::new(0.0).ultraweak(2, method), "wavenumber must be positive"),
        (Maxwell::new(1.0).ultraweak(1, method), "2D or 3D"),
    ] {
        let error = refusal(grid(CellType::Triangle, 2), form);
        assert!(error.contains(cause), "{error}");
    }
}

/// Between two conductors, u is (cos(k(x − ½)) / cos(k/2) − 1) / k², which is infinite at k = π.
#[test]
fn near_a_resonance_the_field_is_right_or_gets_a_warning() {
    for (k, p, is_resolved) in [
        (3.13, 1, false),
        (3.13, 3, true),
        (9.4, 1, false),
        (2.5, 1, true),
        (std::f64::consts::PI, 2, false),
    ] {
        let cavity = Maxwell::new(k).source([0.0, 1.0]).ultraweak(2, Method::order(p));
        let found = report(&on_cpu(Mesh::shape(Shape::Square, 8).unwrap(), cavity));
        assert_eq!(
            found.warnings.is_empty(),
            is_resolved,
            "k = {k}, p = {p}: {:?}",
            found.warnings
        );
        if is_resolved {
            assert_close(found.maximum * k * k / (1.0 / (k / 2.0).cos() - 1.0), 1.0, 0.03);
        }
    }
}

#[test]
fn a_support_inside_the_domain_has_its_force() {
    let square = Mesh::shape(Shape::Square, 4).unwrap();
    let vertex =
        |x: f64| square.points().iter().position(|own| *own == [x, 0.5, 0.0]).unwrap() as u32;
    let mut elements: Vec<_> =
        (0..square.cell_count()).map(|cell| (9, square.cell(cell).to_vec())).collect();
    elements.extend([0.25, 0.5].map(|x| (1, vec![vertex(x), vertex(x + 0.25)])));
    let hung =
        Elasticity::new(1.0, 0.3).plane(Plane::Stress).source([0.0, -1.0]).dirichlet("rod", [0.0]);
    let found =
        report(&on_cpu(tagged(&square, &["rod"], &elements), hung.primal(2, Method::order(1))));
    assert_close(found.forces["rod"][1].re(), -1.0, 1e-8);
}

#[test]
fn rollers_leave_a_part_free_though_its_coordinates_are_rounded() {
    let (sine, cosine) = 0.5_f64.sin_cos();
    let turn = |[x, y, z]: [f64; 3]| {
        [cosine * x - sine * y, sine * x + cosine * y, z].map(|own| (own * 1e7).round() / 1e7)
    };
    let square = Mesh::shape(Shape::Square, 3).unwrap();
    let corners: Vec<usize> = (0..square.cell_count())
        .flat_map(|cell| square.cell(cell))
        .map(|&own| own as usize)
        .collect();
    let turned =
        Mesh::from_cells(2, &Vec::from_iter(square.points().iter().copied().map(turn)), &corners)
            .unwrap();
    let mut elements: Vec<_> =
        corners.chunks(3).map(|own| (9, own.iter().map(|&k| k as u32).collect())).collect();
    for y in [0.0, 1.0] {
        let side: Vec<u32> =
            (0..).zip(square.points()).filter(|own| own.1[1] == y).map(|own| own.0).collect();
        elements.extend(side.windows(2).map(|own| (1, own.to_vec())));
    }
    let block =
        Elasticity::new(1.0, 0.0).plane(Plane::Stress).pressure("all", 1.0).symmetry("rollers");
    assert_close(
        report(&on_cpu(
            tagged(&turned, &["rollers"], &elements),
            block.primal(2, Method::order(1)),
        ))
        .maximum,
        0.5,
        1e-5,
    );
}

/// The gradient of r^(2/3) cos(2θ/3) is not in H¹.
#[test]
fn adapt_keeps_gaining_at_a_conducting_corner() {
    let [cos, sin] = ["cos", "sin"].map(|own| format!("{own}(2/3*atan2(-(x + y), y - x))"));
    let exact = [format!("x*{cos} + y*{sin}"), format!("y*{cos} - x*{sin}")]
        .map(|own| format!("(x^2 + y^2)^(-2/3) * ({own})"));
    let form =
        Maxwell::new(1.0).exact(exact.iter().map(String::as_str)).ultraweak(2, Method::order(2));
    let mut settings = riesz::study::Adapt::default();
    settings.steps = 40;
    let last = on_cpu(Mesh::shape(Shape::LShape, 2).unwrap(), form)
        .adapt(settings)
        .last()
        .unwrap()
        .unwrap();
    assert!(
        last.report().error_l2.unwrap() < 1e-3 && last.report().warnings.is_empty(),
        "{:?}",
        last.report()
    );
}

#[test]
fn a_difference_of_pressure_drives_a_straight_flow() {
    let duct = Stokes::new(0.5).dirichlet("all", [0.0]).opening("left", 12.0).opening("right", 0.0);
    for form in [duct.primal(2, Method::order(1)), duct.ultraweak(2, Method::order(2))] {
        let found = report(&on_cpu(plate([3.0, 1.0], [5, 3]), form));
        assert_close(found.fluxes["right"].re(), 2.0 / 3.0, 1e-9);
        assert_close(found.forces["top"][0].re(), 6.0, 1e-8);
    }
}
