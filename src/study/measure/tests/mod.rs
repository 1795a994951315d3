//! Probes, extrema and integrals of fields whose values are known.

mod rough;

use std::sync::Arc;

use num_complex::Complex64;

use super::extrema::extrema;
use super::{Integral, Probe, Requests};
use crate::element::{Interpolation, Point, Space};
use crate::form::{Declaration, Layouts, ValueShape};
use crate::study::Field;
use crate::study::field::Coefficients;
use crate::{Expression, Mesh, Result, Scalar, Shape};

/// The interpolant of a scalar, or of a vector with a text for each component.
fn field<T: Scalar>(mesh: Mesh, space: Space, components: &[&str]) -> Field {
    let (mesh, declarations) = (
        Arc::new(mesh),
        [Declaration {
            name: "u",
            space,
            shape: [ValueShape::Scalar, ValueShape::Vector][usize::from(components.len() > 1)],
        }],
    );
    let layouts = Layouts::new(mesh.cell_types(), |_| declarations.to_vec());
    let fits = mesh.per_type(|own| Interpolation::new(space, own, None, 0));
    let mut coefficients = Coefficients::new::<T>(&mesh, &layouts, &declarations);
    for (slot, text) in components.iter().enumerate() {
        let expression = Expression::parse(text).unwrap();
        for (cell, own) in coefficients.as_mut::<T>().chunks_mut(layouts.widest).enumerate() {
            let (fit, slot) =
                (&fits[mesh.cell_type(cell)], &layouts.of_cell(&mesh, cell).slots[slot]);
            let points = mesh.map(cell).positions(&fit.points);
            let values: Vec<_> = points.into_iter().map(|x| expression.at(x)).collect();
            for (row, &function) in fit.functions.iter().enumerate() {
                let terms = values.iter().zip(fit.matrix.row(row).iter());
                let sum: Complex64 = terms.map(|(value, weight)| value * weight).sum();
                own[slot.positions[function]] = T::from_parts(sum.re, sum.im);
            }
        }
    }
    Arc::new(coefficients).fields().remove(0)
}

fn shape(shape: Shape, cells: usize) -> Mesh {
    Mesh::shape(shape, cells).unwrap()
}

fn moved(mesh: &Mesh, map: impl Fn(Point) -> Point) -> Mesh {
    let points: Vec<Point> = mesh.points().iter().map(|&point| map(point)).collect();
    let cells = (0..mesh.cell_count()).flat_map(|cell| mesh.cell(cell)).map(|&v| v as usize);
    Mesh::from_cells(mesh.dimension(), &points, &cells.collect::<Vec<_>>()).unwrap()
}

#[track_caller]
fn assert_extrema(field: &Field, expected: [f64; 2], tolerance: f64) {
    let found = extrema(field);
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "{found:?} is not {expected:?}");
}

#[test]
fn extrema_are_found_between_the_vertices() {
    let bowl = "1 - (x - 0.31)^2 - 2*(y - 0.43)^2 - 3*(z - 0.27)^2";
    let [x, y, z] = [0.69_f64.powi(2), 2.0 * 0.57_f64.powi(2), 3.0 * 0.73_f64.powi(2)];
    let [y0, z0] = [2.0 * 0.43_f64.powi(2), 3.0 * 0.27_f64.powi(2)];
    for (kind, expected) in [
        (Shape::Interval, [1.0 - x - y0 - z0, 1.0 - y0 - z0]),
        (Shape::Square, [1.0 - x - y - z0, 1.0 - z0]),
        (Shape::Cube, [1.0 - x - y - z, 1.0]),
    ] {
        for space in [Space::Continuous(2), Space::Broken(2), Space::Continuous(5)] {
            assert_extrema(&field::<f64>(shape(kind, 2), space, &[bowl]), expected, 1e-9);
        }
    }
}

#[test]
fn a_ridge_through_many_cells_gives_its_height() {
    for (kind, cells) in [(Shape::Square, 90), (Shape::Cube, 23)] {
        let u = field::<f64>(shape(kind, cells), Space::Continuous(2), &["1 - (x - 0.3123)^2"]);
        assert_extrema(&u, [1.0 - 0.6877_f64.powi(2), 1.0], 1e-9);
    }
}

#[test]
fn the_highest_degrees_keep_their_digits() {
    let wave = field::<f64>(shape(Shape::Interval, 1), Space::Continuous(64), &["sin(60*x + 1)"]);
    assert_extrema(&wave, [-1.0, 1.0], 1e-9);
    let hills = field::<f64>(shape(Shape::Square, 1), Space::Broken(23), &["sin(5*x)*sin(4*y)"]);
    assert_extrema(&hills, [-1.0, 1.0], 1e-9);
}

#[test]
fn complex_and_vector_fields_have_the_extrema_of_their_modulus() {
    let (mesh, space) = (shape(Shape::Square, 3), Space::Continuous(1));
    let corner = 0.6_f64.hypot(0.8);
    let complex = field::<Complex64>(mesh.clone(), space, &["x - 0.4 + i*(y - 0.2)"]);
    assert_extrema(&complex, [0.0, corner], 1e-6);
    assert_extrema(
        &field::<f64>(mesh, space, &["x - 0.4", "y + 1"]),
        [1.0, 0.6_f64.hypot(2.0)],
        1e-9,
    );
}

#[test]
fn no_sample_of_a_nearly_constant_modulus_lies_outside_the_extrema() {
    let mesh = Mesh::jittered(Shape::Square, 40, 0.2).unwrap();
    let u = field::<Complex64>(mesh, Space::Continuous(2), &["exp(i*(25*x + 11*y))"]);
    let [minimum, maximum] = extrema(&u);
    let steps = |i: usize| (0..=12 - i).map(move |j| [i as f64 / 12.0, j as f64 / 12.0, 0.0]);
    let basis = u.basis(u.mesh().cell_type(0), &(0..=12).flat_map(steps).collect::<Vec<_>>());
    let mut values = vec![Complex64::ZERO; basis.nrows()];
    for cell in 0..u.mesh().cell_count() {
        u.evaluate(&basis, cell, 0, &mut values);
        assert!(values.iter().all(|z| (minimum - 1e-9..maximum + 1e-9).contains(&z.norm())));
    }
}

#[test]
fn points_on_the_boundary_of_a_thin_slanted_strip_are_found_far_from_the_origin() {
    for (kind, offset) in [(Shape::Square, 0.0), (Shape::Square, 5e6), (Shape::Cube, 5e6)] {
        let map = |[x, y, z]: Point| {
            [offset + 0.8 * x - 0.6e-4 * y, offset + 0.6 * x + 0.8e-4 * y, 1e-5 * z]
        };
        let mesh = moved(&shape(kind, 5), map);
        let u = field::<f64>(mesh, Space::Continuous(1), &[&format!("x - {offset}")]);
        // Enough points to be found both without the index and with it.
        for step in 0..=30 {
            let x = f64::from(step) / 30.0;
            for point in [[x, 0.0, 0.0], [x, 1.0, 1.0], [x, 0.37, 1.0], [1.0, x, x]].map(map) {
                assert!((u.at(point).unwrap()[0].re - (point[0] - offset)).abs() < 1e-8);
            }
            assert_eq!(u.at(map([x, 1.01, 0.5])), None);
        }
        assert_eq!((u.at([f64::NAN; 3]), u.at([1e300; 3])), (None, None));
    }
}

/// What some requests find in a field.
fn measured(u: &Field, requests: Requests) -> Result<super::Measurements> {
    let trials = [Declaration { name: "u", space: u.space(), shape: ValueShape::Scalar }];
    requests.prepare(u.mesh(), &trials, false, None)?.measure(std::slice::from_ref(u))
}

/// A linear field on each kind of cell, with the map from the unit square or cube to its mesh.
fn linear_fields() -> Vec<(Field, impl Fn(Point) -> Point)> {
    let both = |mesh: Mesh| {
        let d = mesh.dimension();
        [(mesh.arched(), true), (mesh, false)].map(|(mesh, is_arched)| {
            let u = field::<f64>(mesh, Space::Continuous(2), &["x - 2*y + 3*z"]);
            let flat = move |[x, y, z]: Point| [x, y, if d == 3 { z } else { 0.0 }];
            (u, move |point| if is_arched { Mesh::arch(flat(point), d) } else { flat(point) })
        })
    };
    Mesh::of_every_type(2).into_iter().flat_map(both).collect()
}

#[test]
fn points_are_found_in_and_on_every_kind_of_cell_and_not_beyond() {
    for (u, place) in linear_fields() {
        for step in 0..=24 {
            let t = f64::from(step) / 24.0;
            let points = [[t, 0.0, 0.3], [t, 1.0, 1.0], [0.4, t, 0.0], [t, t, t], [0.5, t, 0.5]];
            for [x, y, z] in points.map(&place) {
                let found = u.at([x, y, z]).unwrap()[0].re;
                assert!((found - (x - 2.0 * y + 3.0 * z)).abs() < 1e-9, "{u:?} at {x} {y} {z}");
            }
            // A flat side has no leeway, but its ends have that of the curved sides there.
            let outside = [[t, -0.04, 0.5], [t, 1.04, 0.5], [1.0 + 1e-5, 0.1 + 0.8 * t, 0.5]];
            assert!(outside.map(&place).iter().all(|&point| u.at(point).is_none()));
        }
    }
}

#[test]
fn a_point_just_off_a_curved_side_is_moved_onto_it_at_every_level() {
    let mut mesh = shape(Shape::Square, 2).arched();
    for _ in 0..5 {
        let u = field::<f64>(mesh.clone(), Space::Continuous(2), &["y - 1.2*x*(1 - x)"]);
        let off = |by: f64| u.at(Mesh::arch([0.45, 1.0 + by, 0.0], 2));
        assert!((off(2e-4).unwrap()[0].re - 1.0).abs() < 1e-9 && off(0.02).is_none());
        mesh = mesh.refine().unwrap();
    }
}

#[test]
fn a_probe_outside_is_told_the_nearest_place_on_the_true_surface() {
    for mesh in Mesh::of_every_type(3).iter().filter(|mesh| mesh.dimension() == 2) {
        let u = field::<f64>(mesh.arched(), Space::Continuous(1), &["x"]);
        let requests = Requests { probes: vec![Probe::at("p", [0.5, 3.0])], integrals: Vec::new() };
        let message = measured(&u, requests).err().unwrap().to_string();
        assert!(message.ends_with("the nearest place in it is (0.5, 1.3)"), "{message}");
    }
}

#[test]
fn extrema_lie_on_the_true_boundary_and_inside_every_kind_of_cell() {
    for mesh in Mesh::of_every_type(3) {
        let slope = field::<f64>(mesh.arched(), Space::Continuous(2), &["y + 0.1*x"]);
        assert_extrema(&slope, [0.0, 1.0 + 1.3 * 1.3 / 4.8], 1e-9);
        let z = if mesh.dimension() == 3 { "z - 0.27" } else { "0" };
        let components = &["x - 0.31", "y - 0.43", z][..mesh.dimension()];
        let far = 0.69_f64.hypot(0.57).hypot(if mesh.dimension() == 3 { 0.73 } else { 0.0 });
        assert_extrema(&field::<f64>(mesh, Space::Broken(1), components), [0.0, far], 1e-6);
    }
}

#[test]
fn integrals_take_the_true_measure_slopes_and_normals() {
    for (u, place) in linear_fields() {
        let (is_arched, d) = (place([0.5; 3])[1] > 0.5, u.mesh().dimension());
        let mut integrals = vec![
            Integral::new("measure", "1"),
            Integral::new("moment", "y^2"),
            Integral::new("slope", "u_y"),
            Integral::new("divergence", "u*ny").over_boundaries(),
        ];
        // ∫(y + 1.2 x (1 − x))², and the length of that parabola.
        let moment = if is_arched { 1.0 / 3.0 + 0.2 + 0.048 } else { 1.0 / 3.0 };
        let arc = if is_arched { 0.5 * 1.2_f64.hypot(1.0) + 1.2_f64.asinh() / 2.4 } else { 1.0 };
        let mut expected = vec![1.0, moment, -2.0, -2.0];
        if d == 2 {
            integrals.push(Integral::new("length", "1").over_boundaries());
            expected.push(2.0 + 2.0 * arc);
        }
        let found = measured(&u, Requests { probes: Vec::new(), integrals: integrals.clone() });
        for (integral, expected) in integrals.iter().zip(expected) {
            let (name, found) = (&integral.name, &found.as_ref().ok().unwrap().integrals);
            let tolerance = if name == "length" { 1e-8 } else { 1e-12 };
            assert!((found[name].re() - expected).abs() < tolerance, "{name}: {found:?}");
        }
    }
}
