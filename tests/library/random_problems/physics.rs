//! The same for the other equations, on long and layered parts whose true answer is a formula.

use riesz::formulations::{Elasticity, Maxwell, Method, Plane, Stokes};
use riesz::study::{Probe, Report};
use riesz::{CellType, Complex64, Mesh};

use super::draw::Dice;
use super::seeds;
use crate::physics::on_cpu;

/// A strip or a bar along x, with so many cells along and across.
fn strip(dice: &mut Dice, size: [f64; 2], cells: [usize; 2], solid: bool) -> Mesh {
    use CellType::{Hexahedron, Prism, Quadrilateral, Tetrahedron, Triangle};
    let cell_type = if solid {
        [Tetrahedron, Prism, Hexahedron][dice.below(3)]
    } else {
        [Triangle, Quadrilateral][dice.below(2)]
    };
    let d = cell_type.dimension();
    Mesh::grid_of(cell_type, &[size[0], size[1], size[1]][..d], &[cells[0], cells[1], 1][..d], 0.0)
        .unwrap()
}

fn read(report: &Report, probe: &str, field: &str, component: usize) -> Complex64 {
    report.probes[probe].value(field, 0).unwrap()[component].into()
}

/// `solve` gives a description, the report, and each figure over its true value. A warning excuses a wrong
/// figure, but few problems may have one.
fn check(
    tolerance: f64,
    solve: impl Fn(&mut Dice) -> (String, riesz::Result<(Report, Vec<Complex64>)>),
) {
    let (mut failures, mut excused) = (Vec::new(), Vec::new());
    for seed in seeds() {
        match solve(&mut Dice::new(seed)) {
            (what, Err(error)) => failures.push(format!("seed {seed}, {what}: {error}")),
            (what, Ok((report, _))) if !report.warnings.is_empty() => {
                excused.push(format!("seed {seed}, {what}: {:?}", report.warnings))
            }
            (what, Ok((_, ratios))) if !ratios.iter().all(|own| (own - 1.0).norm() < tolerance) => {
                failures.push(format!("seed {seed}, {what}: ratios {ratios:.4?}"));
            }
            _ => {}
        }
    }
    assert!(failures.is_empty(), "{} failed:\n{}", failures.len(), failures.join("\n"));
    assert!(
        excused.len() <= seeds().count().div_ceil(6),
        "too many warnings:\n{}",
        excused.join("\n")
    );
}

#[test]
fn a_layered_cantilever_bends_as_beam_theory_says() {
    check(0.02, |dice| {
        let (length, young, shear) =
            (dice.size(-6.0, 2.0), dice.size(3.0, 12.0), dice.size(-3.0, 6.0));
        let (slenderness, contrast, solid) =
            (dice.size(1.5, 3.0), dice.size(0.0, 3.0), dice.below(6) == 0);
        let (t, along, p) = (
            length / slenderness,
            10 + dice.below(if solid { 6 } else { 60 }),
            1 + dice.below(2) + usize::from(solid),
        );
        let mesh = strip(dice, [length, t], [along, 2], solid);
        let d = mesh.dimension();
        let modulus = format!("select(y - {}, {young}, {})", t / 2.0, young / contrast);
        // The neutral axis, and the bending stiffness for a unit of width.
        let (upper, lower) = (young * t / 2.0, young / contrast * t / 2.0);
        let axis = t * (0.75 * upper + 0.25 * lower) / (upper + lower);
        let stiffness = (upper + lower) * t * t / 48.0
            + upper * (0.75 * t - axis).powi(2)
            + lower * (0.25 * t - axis).powi(2);
        let beam = Elasticity::new(modulus.as_str(), if solid { 0.0 } else { 0.3 })
            .plane(Plane::Stress)
            .dirichlet("left", [0.0])
            .traction("right", [0.0, -shear, 0.0]);
        let is_primal = solid || dice.below(2) == 0;
        let form = if is_primal {
            beam.primal(d, Method::order(p))
        } else {
            beam.ultraweak(d, Method::order(p))
        };
        let what = format!(
            "{:?} {along} x 2, {slenderness:.0} to 1, contrast {contrast:.0}, p = {p}, \
             primal: {is_primal}",
            mesh.cell_type(0)
        );
        let tip = Probe::at("tip", [length, 0.7 * t, 0.5 * t][..d].to_vec());
        let figures = |report: &Report| {
            let deflection = -shear * t * length.powi(3) / (3.0 * stiffness);
            let load = -shear * t.powi(d as i32 - 1);
            (
                report.clone(),
                vec![
                    read(report, "tip", "u", 1) / deflection,
                    Complex64::from(report.forces["left"][1]) / load,
                ],
            )
        };
        (what, on_cpu(mesh, form).with_probe(tip).solve().map(|own| figures(own.report())))
    });
}

#[test]
fn a_long_channel_keeps_its_flow_and_loses_the_pressure_of_poiseuille() {
    check(0.002, |dice| {
        let (length, viscosity, speed) =
            (dice.size(-5.0, 2.0), dice.size(-5.0, 6.0), dice.size(-6.0, 1.0));
        let (slenderness, contrast) = (dice.size(1.3, 3.0), dice.size(0.0, 4.0));
        let (w, along, p) = (length / slenderness, 40 + dice.below(60), 1 + dice.below(2));
        let cells = [along, 2 + 2 * dice.below(3)];
        let mesh = strip(dice, [length, w], cells, false);
        let mu = format!("select(y - {}, {}, {viscosity})", w / 2.0, viscosity * contrast);
        let inflow = format!("6*{speed} * y/{w} * (1 - y/{w})");
        let fluid = Stokes::new(mu.as_str())
            .dirichlet("all", [0.0])
            .dirichlet("left", [inflow.as_str(), "0"])
            .pressure("right", 0.0);
        let is_primal = dice.below(2) == 0;
        let form = if is_primal {
            fluid.primal(2, Method::order(p))
        } else {
            fluid.ultraweak(2, Method::order(p))
        };
        let what = format!(
            "{:?} {cells:?}, {slenderness:.0} to 1, contrast {contrast:.0}, p = {p}, primal: \
             {is_primal}",
            mesh.cell_type(0)
        );
        let [first, second] =
            [("a", 0.41), ("b", 0.61)].map(|(name, x)| Probe::at(name, [x * length, 0.3 * w]));
        let figures = |report: &Report| {
            // Two layers of equal depth carry this flow for a unit of the pressure's gradient.
            let (a, b) = (viscosity, viscosity * contrast);
            let conductance = w.powi(3) / 96.0 * (a * a + 14.0 * a * b + b * b) / (a * b * (a + b));
            let drop = read(report, "a", "pressure", 0) - read(report, "b", "pressure", 0);
            let flow = Complex64::from(report.fluxes["right"]) / (speed * w);
            (
                report.clone(),
                vec![drop * conductance / (0.2 * length * speed * w), 1.0 + 1e3 * (flow - 1.0)],
            )
        };
        (
            what,
            on_cpu(mesh, form)
                .with_probe(first)
                .with_probe(second)
                .solve()
                .map(|own| figures(own.report())),
        )
    });
}

#[test]
fn a_wave_passes_a_slab_as_fresnel_says() {
    check(0.02, |dice| {
        let (length, phase, solid) =
            (dice.size(-7.0, 3.0), dice.size(-1.0, 1.8), dice.below(6) == 0);
        let (k, epsilon, mu) = (
            phase / length,
            Complex64::new(dice.size(0.0, 0.8), dice.size(-4.0, -1.0)),
            dice.size(0.0, 0.4),
        );
        let (index, admittance, p) = (
            (epsilon * mu).sqrt(),
            (epsilon / mu).sqrt(),
            2 + dice.below(if solid { 1 } else { 2 }),
        );
        let along = 3 * (2.0 + phase * index.re / (1.2 * p as f64)) as usize;
        let width = length / along as f64 * dice.size(-2.0, 0.0);
        let mesh = strip(dice, [length, width], [along, 1], solid);
        let d = mesh.dimension();
        let in_slab = format!("step(x - {}) * step({} - x)", length / 3.0, 2.0 * length / 3.0);
        let [permittivity, permeability] = [epsilon, mu.into()]
            .map(|own| format!("1 + ({} + {}*i) * {in_slab}", own.re - 1.0, own.im));
        let incoming = [Complex64::ZERO, Complex64::new(0.0, -2.0 * k), Complex64::ZERO];
        let guide =
            Maxwell::new(k).permittivity(permittivity.as_str()).permeability(permeability.as_str());
        let guide = guide
            .dirichlet(["bottom", "top"], [0.0])
            .impedance("right", [0.0])
            .impedance("left", incoming);
        let what = format!(
            "{:?} {along} of width {:.0e}, kL = {phase:.1}, p = {p}",
            mesh.cell_type(0),
            width / length
        );
        let exit = Probe::at("exit", [0.9 * length, 0.4 * width, 0.3 * width][..d].to_vec());
        let figures = |report: &Report| {
            let inside = index * phase / 3.0;
            let passed = 1.0
                / (inside.cos()
                    - 0.5 * Complex64::I * (admittance + 1.0 / admittance) * inside.sin());
            (
                report.clone(),
                vec![
                    read(report, "exit", "u", 1)
                        / (passed * Complex64::cis(phase * (0.9 - 1.0 / 3.0))),
                ],
            )
        };
        (
            what,
            on_cpu(mesh, guide.ultraweak(d, Method::order(p)))
                .with_probe(exit)
                .solve()
                .map(|own| figures(own.report())),
        )
    });
}
