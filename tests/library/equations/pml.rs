//! Perfectly matched layers for the Helmholtz equation, against outgoing waves that are known.

use std::f64::consts::PI;

use riesz::form::Coefficient;
use riesz::formulations::{BoundaryData, Equation, Method, Pml, galerkin, primal, ultraweak};
use riesz::{Complex64, Mesh, Shape, Solution};

use crate::support::{Formulate, study};

const ALL: [Formulate; 3] = [primal, ultraweak, galerkin];

/// The unit square or cube, in a unit that makes its side `length`.
fn block(dimension: usize, cells: usize, length: f64) -> Mesh {
    let shape = [Shape::Interval, Shape::Square, Shape::Cube][dimension - 1];
    let unit = Mesh::shape(shape, cells).unwrap();
    let points: Vec<[f64; 3]> = unit.points().iter().map(|own| own.map(|x| length * x)).collect();
    let corners = (0..unit.cell_count()).flat_map(|cell| unit.cell(cell));
    Mesh::from_cells(dimension, &points, &Vec::from_iter(corners.map(|&own| own as usize))).unwrap()
}

fn solve(mesh: Mesh, formulate: Formulate, equation: &Equation, order: usize) -> Solution {
    study(mesh, formulate, equation, Method::order(order)).solve().unwrap()
}

/// J₀ + iY₀, by their series.
fn hankel(x: f64) -> Complex64 {
    const EULER: f64 = 0.577_215_664_901_532_9;
    let (mut term, mut harmonic, mut j, mut rest) = (1.0, 0.0, 1.0, 0.0);
    for m in (1..40).map(f64::from) {
        term *= -x * x / (4.0 * m * m);
        harmonic += 1.0 / m;
        j += term;
        rest -= harmonic * term;
    }
    Complex64::new(j, 2.0 / PI * (((x / 2.0).ln() + EULER) * j + rest))
}

#[test]
fn a_small_source_gives_the_outgoing_wave_in_any_units() {
    for formulate in ALL {
        let values = [(1.0, 1.0), (1e-6, 1e9)].map(|(length, kappa): (f64, f64)| {
            let (k, a) = (15.0 / length, 0.06 * length);
            let bump = format!("exp(-((x - {0})^2 + (y - {0})^2) / {a}^2)", length / 2.0);
            let equation = Equation::new()
                .diffusion(kappa)
                .reaction(-kappa * k * k)
                .source(kappa / (PI * a * a) * Coefficient::from(&*bump))
                .pml(Pml::new([0.25 * length; 2], [0.75 * length; 2]));
            let solution = solve(block(2, 16, length), formulate, &equation, 3);
            assert_eq!(solution.report().warnings, [""; 0]);
            solution.u().at([0.73 * length, 0.64 * length, 0.0]).unwrap()[0]
        });
        let strength = Complex64::I / 4.0 * (-(15.0_f64 * 0.06).powi(2) / 4.0).exp();
        let truth = strength * hankel(15.0 * 0.23_f64.hypot(0.14));
        assert!((values[0] - truth).norm() < 3e-3 * truth.norm(), "{values:?} against {truth}");
        assert!((values[0] - values[1]).norm() < 1e-7 * truth.norm(), "{values:?}");
    }
}

#[test]
fn a_wave_leaves_through_layers_of_two_media() {
    // u = A exp(−10i(x − ½)) on the left and A exp(30i(x − ½)) on the right, outside the source.
    let equation = Equation::new()
        .reaction("select(x - 0.5, -900, -100)")
        .source("select(x - 0.5, 0, step(x - 0.4))")
        .pml(Pml::new([0.25], [0.75]));
    for formulate in ALL {
        let u = solve(block(1, 80, 1.0), formulate, &equation, 3).u();
        let at = |x: f64| u.at([x, 0.0, 0.0]).unwrap()[0];
        for (from, to, k) in [(0.38, 0.26, 10.0), (0.52, 0.74, 30.0)] {
            let shift = Complex64::from_polar(1.0, k * f64::abs(to - from));
            assert!((at(to) / at(from) - shift).norm() < 1e-4, "{} {}", at(from), at(to));
        }
    }
}

#[test]
fn a_guided_wave_leaves_a_cube_between_impedance_walls() {
    // cos(y) exp(5ix) meets ∂u/∂n + tan(1) u = 0 at y = 1.
    let equation = Equation::new()
        .reaction(-26.0)
        .neumann("all", 0.0)
        .robin("top", 1.0_f64.tan(), 0.0)
        .dirichlet("left", "cos(y)")
        .pml(Pml::new([0.0; 3], [0.4, 1.0, 1.0]).reflection(1e-3));
    let solution = solve(Mesh::shape(Shape::Cube, 5).unwrap(), galerkin, &equation, 2);
    let value = solution.u().at([0.35, 0.3, 0.5]).unwrap()[0];
    assert!((value - Complex64::from_polar(0.3_f64.cos(), 1.75)).norm() < 5e-3, "{value}");
}

#[test]
fn data_from_an_exact_solution_keep_the_rate_inside_a_layer() {
    let pml = Pml::new([0.25; 2], [0.75; 2]).reflection(0.1);
    let equation = Equation::new()
        .reaction(-25.0)
        .exact("x*x + x*y")
        .robin("all", "-5*i", BoundaryData::Exact)
        .pml(pml);
    let errors = [8, 16]
        .map(|cells| solve(block(2, cells, 1.0), primal, &equation, 2).report().error_l2.unwrap());
    assert!(errors[0] < 1e-4 && errors[1] < errors[0] / 14.0, "{errors:?}");
}
