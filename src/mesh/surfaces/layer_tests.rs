//! Walls of a few layers of cells that are far thinner than the surfaces rise above their facets.

use super::tests::{assert_watertight, deformed, largest_on, measure, surface};
use super::*;
use crate::element::CellType;

const INSIDE: &str = "hypot(x, y) - 0.5";

/// One radian of a pipe, with three layers of cells.
fn pipe(cell_type: CellType, thickness: f64, around: usize) -> Mesh {
    deformed(cell_type, &[3, around, 1][..cell_type.dimension()], |[r, angle, z]| {
        let radius = 0.5 + thickness * r;
        [radius * angle.cos(), radius * angle.sin(), 0.3 * z]
    })
}

fn both_sides(radius: f64) -> [Surface; 2] {
    [surface("left", INSIDE), surface("right", &format!("hypot(x, y) - {radius}"))]
}

#[test]
fn thin_layers_bend_along_through_refinement_split_and_bisection() {
    for cell_type in (2..=3).flat_map(CellType::of_dimension) {
        for degree in [2, 3] {
            let first = pipe(cell_type, 1e-3, 4).with_surfaces(&both_sides(0.501), degree).unwrap();
            assert!(first.notices().is_empty(), "{:?}", first.notices());
            let split = first.split().unwrap();
            let mut bisected = split.clone();
            for _ in 0..3 {
                let cells = Vec::from_iter((0..bisected.cell_count()).step_by(7));
                bisected = bisected.bisect(&cells).unwrap();
            }
            // At degree 2 the fit misses by 0.5% of a layer or more, which bisection would lay bare.
            assert!(degree > 2 || bisected.curved_degree() > 2, "{cell_type:?}");
            let depth = if cell_type.dimension() == 2 { 1.0 } else { 0.3 };
            for mesh in [&first, &first.refine().unwrap(), &split, &bisected] {
                let error = measure(mesh) / (depth * 0.5005e-3) - 1.0;
                assert!(error.abs() < 1e-3, "{cell_type:?} of degree {degree}: {error}");
                assert!(largest_on(mesh, "left", INSIDE) < 1e-5);
                assert!(largest_on(mesh, "bottom", "y") < 1e-13);
                assert_watertight(mesh);
            }
        }
    }
}

#[test]
fn cells_far_from_a_boundary_layer_stay_straight_and_its_sides_periodic() {
    for cell_type in (2..=3).flat_map(CellType::of_dimension) {
        let graded = deformed(cell_type, &[8, 8, 2][..cell_type.dimension()], |[x, y, z]| {
            let height = (4f64.powf(8.0 * y) - 1.0) / 65535.0;
            [x, height + (1.0 - height) * 0.02 * (std::f64::consts::TAU * x + 1.0).sin(), z]
        });
        let wave = "y - 0.02*sin(2*pi*x + 1)";
        let mesh = graded.with_periodic("left", "right", 1.0).unwrap();
        let mesh = mesh.with_surfaces(&[surface("bottom", wave)], 3).unwrap();
        for mesh in [&mesh, &mesh.refine().unwrap()] {
            let is_far = |&cell: &usize| mesh.affine(cell).centroid()[1] > 0.3;
            let far = Vec::from_iter((0..mesh.cell_count()).filter(is_far));
            assert!(!far.is_empty() && far.iter().all(|&cell| mesh.geometry_degree(cell) == 1));
            assert!(largest_on(mesh, "bottom", wave) < 1e-4, "{cell_type:?}");
            assert_watertight(mesh);
        }
    }
}

/// The bounds are the errors of interpolation at equal angles.
#[test]
fn a_circle_is_fitted_no_worse_than_by_equally_spaced_nodes() {
    for (degree, bound) in [(2, 2.3e-5), (3, 7.4e-6)] {
        let sixteenth = deformed(CellType::Quadrilateral, &[1, 1], |[r, angle, _]| {
            let angle = angle * std::f64::consts::PI / 8.0;
            [(0.5 + r) * angle.cos(), (0.5 + r) * angle.sin(), 0.0]
        });
        let mesh = sixteenth.with_surfaces(&[surface("left", INSIDE)], degree).unwrap();
        let gap = largest_on(&mesh, "left", INSIDE);
        assert!(gap < bound, "degree {degree}: {gap}");
    }
}

#[test]
fn a_wrong_or_missing_surface_on_a_thin_wall_gets_a_warning() {
    let wall = || pipe(CellType::Quadrilateral, 3e-3, 4);
    let warns = |mesh: &Mesh, words: &str| {
        let said = mesh.notices().concat();
        assert!(said.starts_with("warning: ") && said.contains(words), "{said}");
    };
    warns(&wall().with_surfaces(&both_sides(0.5035), 2).unwrap(), "thick; if the mesh was made");
    let outside = wall().with_surfaces(&both_sides(0.503)[1..], 2).unwrap();
    warns(&outside, "\"left\", which looks round");
    assert!(outside.with_surface("left", INSIDE).unwrap().notices().is_empty());

    let error = wall().with_surface("left", INSIDE).unwrap_err().to_string();
    assert!(error.contains("2.0 times too long") && error.contains(neighbours::CURE), "{error}");
}

#[test]
fn a_fold_after_a_refinement_says_so() {
    // The bump is between the points that the first mesh sees.
    let bump = "y - 0.02*exp(-((x - 0.5)/0.02)^2)";
    let film = Mesh::grid(&[1.0, 0.01], &[1, 1]).unwrap().with_surface("bottom", bump).unwrap();
    let error = film.refine().unwrap_err().to_string();
    assert!(error.contains("of a refinement of "), "{error}");
}
