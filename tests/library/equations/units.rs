//! A change of units changes the numbers of a problem, but not its solution.

use riesz::Mesh;
use riesz::form::Coefficient;
use riesz::formulations::{Equation, Method, TestNorm, primal};
use riesz::study::Field;

use super::cases::METHODS;
use crate::support::{Formulate, distance, jittered, study};

/// One problem, with its lengths multiplied by `s` and its diffusion by `k`.
fn solve(
    formulate: Formulate,
    norm: TestNorm,
    dimension: usize,
    robin: bool,
    [s, k]: [f64; 2],
) -> Field {
    let unit = jittered(dimension, if dimension == 2 { 3 } else { 1 });
    let points: Vec<[f64; 3]> = unit.points().iter().map(|point| point.map(|x| s * x)).collect();
    let cells = (0..unit.cell_count()).flat_map(|cell| unit.cell(cell).iter().map(|&v| v as usize));
    let mesh = Mesh::from_cells(dimension, &points, &cells.collect::<Vec<_>>()).unwrap();

    // `text` in the new units, where it is a diffusion over this power of a length.
    let scaled = |text: &str, power: i32| {
        let text = text.replace('x', &format!("(x/{s:e})")).replace('y', &format!("(y/{s:e})"));
        Coefficient::from(&*text) * (k / s.powi(power))
    };
    let equation = Equation::new()
        .diffusion(scaled(if dimension == 2 { "0.1 + 0.1*x" } else { "0.1" }, 0))
        .convection(["2", "x - 0.5", "-1"].into_iter().take(dimension).map(|text| scaled(text, 1)))
        .reaction(scaled("1 + y", 2))
        .source(scaled("1 + x*y", 2));
    let equation = match robin {
        true => equation.robin("all", scaled("3", 1), scaled("x", 1)),
        false => equation.dirichlet("all", scaled("x", 0) / k),
    };
    study(mesh, formulate, &equation, Method::order(1).test_norm(norm)).solve().unwrap().u()
}

#[test]
fn every_norm_but_h1_gives_the_same_u_in_any_units() {
    for (formulate, norm, _) in METHODS {
        for (dimension, robin) in [(2, false), (2, true), (3, false)] {
            let expected = solve(formulate, norm, dimension, robin, [1.0, 1.0]);
            for units in [[1e-6, 1e4], [1e3, 1e-9]] {
                let gap = distance(&expected, &solve(formulate, norm, dimension, robin, units));
                assert!(gap < 1e-10, "{norm:?} in {dimension}D, units {units:?}: {gap:e}");
            }
        }
    }
}

#[test]
fn the_h1_norm_depends_on_the_unit_of_length() {
    let [metres, centimetres] =
        [1.0, 100.0].map(|s| solve(primal, TestNorm::H1, 2, false, [s, 1.0]));
    assert!(distance(&metres, &centimetres) > 1e-3);
}
