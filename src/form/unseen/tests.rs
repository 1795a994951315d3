//! The search against integrals that are known.

use std::f64::consts::PI;

use super::search::{Fate, thin};
use super::*;
use crate::Shape;
use crate::formulations::{BoundaryData, Equation, Method, primal};
use crate::random::Random;

fn unseen(mesh: &Mesh, equation: &Equation) -> Unseen {
    let form = primal(mesh.dimension(), equation, Method::order(1)).unwrap();
    Unseen::new(&Terms::new(&form, mesh.cell_types()).unwrap(), None)
}

#[test]
fn the_misfit_of_a_hidden_feature_is_its_integral() {
    let ball = "exp(-((x - 0.43)^2 + (y - 0.57)^2 + (z - 0.31)^2)/1e-10)";
    for (shape, source, integral) in [
        (Shape::Interval, "step(1e-7 - abs(x - 0.43))", 2e-7),
        (Shape::Square, "exp(-((x - 0.43)^2 + (y - 0.57)^2)/1e-12)", PI * 1e-12),
        (Shape::Square, "step(1e-5 - abs(y - 0.3*x - 0.41))", 2e-5),
        (Shape::Square, "step(1e-5 - abs(hypot(x - 0.5, y - 0.5) - 0.3))", 2e-5 * 0.6 * PI),
        (Shape::Cube, ball, PI.powf(1.5) * 1e-15),
        (Shape::Cube, "step(1e-4 - hypot(x - 0.43, y - 0.57))", PI * 1e-8),
        (Shape::Cube, "step(1e-5 - abs(z - 0.2*x - 0.1*y - 0.313))", 2e-5),
    ] {
        let mesh = Mesh::shape(shape, 3).unwrap();
        let unseen =
            unseen(&mesh, &Equation::new().source(&*format!("1 + x + {source}/{integral}")));
        let found: f64 = unseen.misfits(&mesh, 0, 1e-6).unwrap().iter().map(|one| one.1).sum();
        assert!((found - 1.0).abs() < 0.25, "{source}: {found}");
    }
}

#[test]
fn smooth_data_and_jumps_along_facets_are_not_searched() {
    let mesh = Mesh::shape(Shape::Square, 40).unwrap();
    for source in ["x^9*y", "sin(3*pi*x)*exp(i*y)/(1 + x)", "step(x - 0.3)*step(0.7 - y)"] {
        let Unseen(data) = unseen(&mesh, &Equation::new().source(source).diffusion("2 + sin(x)"));
        assert!(data.iter().all(|datum| Survey::new(datum, &mesh).unwrap().is_none()), "{source}");
    }
}

#[test]
fn thinning_keeps_the_large_and_the_sum() {
    let mut sizes: Vec<f64> = (1..=100).map(|k| f64::from(k % 7 + 3)).collect();
    sizes.push(1e30);
    let mut random = Random::new(1);
    let mut total = 0.0;
    for _ in 0..1000 {
        let fates = thin(&sizes, 10, 0.0, &mut random);
        let times = |fate: &Fate| if let Fate::Kept(times) = *fate { times } else { 0.0 };
        assert_eq!(times(&fates[100]), 1.0);
        assert!(fates.iter().filter(|fate| times(fate) > 0.0).count() <= 10);
        total += fates[..100].iter().map(times).sum::<f64>();
    }
    assert!((total / 1000.0 - 100.0).abs() < 2.0, "{total}");
}

#[test]
fn a_hidden_feature_is_found_in_every_kind_of_cell_even_past_its_vertices() {
    for mesh in Mesh::of_every_type(3) {
        let d = mesh.dimension();
        let corner = [0.49, 0.995, if d == 3 { 0.52 } else { 0.0 }];
        for ([x, y, z], mesh) in [(Mesh::arch(corner, d), mesh.arched()), (corner, mesh)] {
            let peak = format!("exp(-((x - {x})^2 + (y - {y})^2 + (z - {z})^2)/1e-10)");
            let source = format!("1 + x + {peak}/{}", (PI * 1e-10).powf(0.5 * d as f64));
            let unseen = unseen(&mesh, &Equation::new().source(&*source));
            let found: f64 = unseen.misfits(&mesh, 0, 1e-6).unwrap().iter().map(|one| one.1).sum();
            assert!((found - 1.0).abs() < 0.25, "{:?}: {found}", mesh.cell_types());
            let misses = unseen.misses(&mesh, 0.03, Stakes::default()).unwrap();
            assert!(misses[0].place.starts_with("(0.49, "), "{misses:?}");
        }
    }
}

#[test]
fn a_stripe_on_a_curved_boundary_has_its_true_measure_and_normal() {
    for mesh in Mesh::of_every_type(3) {
        let mesh = mesh.arched();
        // The flux is ny on a stripe of the top, whose shadow on the plane y = 0 has its width.
        let exact = "y*step(1e-5 - abs(x - 0.1))*step(y - 1)/2e-5";
        if mesh.dimension() == 2 {
            let equation = Equation::new().reaction(1.0).source(0.0).exact(exact);
            let unseen = unseen(&mesh, &equation.neumann("all", BoundaryData::Exact));
            let misfits = (0..unseen.0.len()).map(|own| unseen.largest_misfit(&mesh, own).unwrap());
            let found: f64 = misfits.sum();
            assert!((found - 1.0).abs() < 0.1, "{found}");
        }
        let smooth = Equation::new().source("exp(x*y)").dirichlet("all", "sin(x + y)");
        assert!(unseen(&mesh, &smooth).misses(&mesh, 0.03, Stakes::default()).unwrap().is_empty());
    }
}
