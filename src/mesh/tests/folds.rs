use std::array::from_fn;

use super::blocks::{Block, kind};
use super::*;

#[test]
fn a_cell_is_folded_just_when_its_jacobian_changes_sign() {
    let mut random = Random::new(9);
    for family in ["line", "triangle", "quadrilateral", "tetrahedron", "prism", "hexahedron"] {
        let straight = Block::of(kind(family, 1), 1).straight().read().unwrap();
        let (cell_type, mut verdicts) = (straight.cell_type(0), [0; 2]);
        let samples = cell_type.lattice([400, 60, 16][cell_type.dimension() - 1]);
        for round in 0..40 {
            let mut draw = || (random.bits() % 2001) as f64 / 1000.0 - 1.0;
            let waves: [Point; 3] = from_fn(|_| from_fn(|_| 5.0 * draw()));
            let size = 0.015 * f64::from(round);
            let wavy = |x: Point| from_fn(|k| x[k] + size * geometry::dot(waves[k], x).sin());
            let mut mesh = straight.clone();
            let shaper = |cell: usize, points: &[Point]| {
                let positions = straight.map(cell).positions(points).into_iter();
                Ok((cell == 0).then(|| positions.map(wavy).collect()))
            };
            mesh.curve(3, &shaper).unwrap();
            let values: Vec<f64> =
                mesh.map(0).tangents(&samples).iter().map(|own| own.determinant()).collect();
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            let fold = mesh.first_folded_cell();
            match fold {
                Some((cell, place)) => {
                    assert!(cell == 0 && cell_type.depth(place) >= 0.0);
                    let signs = [1.0, -1.0].map(|sign| values.iter().any(|own| sign * own > 0.0));
                    let there = mesh.map(0).tangent(place).determinant();
                    assert!(there / mean < 1e-9 || signs == [true; 2], "{family}, {round}");
                }
                None => assert!(values.iter().all(|own| own / mean > 0.0), "{family}, {round}"),
            }
            verdicts[usize::from(fold.is_some())] += 1;
        }
        assert!(verdicts.iter().all(|&count| count >= 3), "{family}: {verdicts:?}");
    }
}

#[test]
fn a_fold_between_the_nodes_is_found_at_its_place() {
    // The slope along x is least at x = 0.4, and is negative only within 0.02 of it.
    for (least, is_folded) in [(1e-3, false), (-1e-3, true)] {
        let map = |[x, y, z]: Point| [5.0 + (x - 0.4).powi(3) + least * (x - 0.4), y, z];
        for family in ["line", "quadrilateral", "hexahedron"] {
            let result = Block::of(kind(family, 3), 1).bent(map).read();
            assert_eq!(result.is_err(), is_folded, "{family}");
            if let Err(error) = result {
                let text = error.to_string();
                let place = text.split_once("element 1 is folded at (").unwrap().1;
                let x: f64 = place.split([',', ')']).next().unwrap().parse().unwrap();
                assert!((x - 5.0).abs() < 1e-4, "{text}");
            }
        }
    }
}

#[test]
fn the_bernstein_form_of_a_determinant_has_its_values() {
    for cell_type in descendants::TYPES {
        let straight = descendants::block(cell_type, 2, 0.1);
        for mesh in [descendants::wavy(&straight, 3), straight] {
            let (map, mut powers) = (mesh.map(1), Vec::new());
            let determinants = crate::element::Determinants::new(cell_type, map.degree);
            let coefficients = determinants.of(map.clone());
            for point in cell_type.lattice(5) {
                let terms = determinants.form.at(point, &mut powers).zip(&coefficients);
                assert_close(terms.map(|(a, b)| a * b).sum(), map.tangent(point).determinant());
            }
        }
    }
}
