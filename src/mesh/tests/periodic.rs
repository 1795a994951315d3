use super::descendants::{
    TYPES, assert_near, assert_watertight, block, facet_vertices, on_facet, shuffled, wavy,
};
use super::*;
use crate::Complex64;

/// The factor along an axis is exp(i times this).
const PHASES: Point = [0.7, -2.0, 3.0];

/// A unit block with each side joined to the opposite one.
fn torus(mesh: Mesh) -> Mesh {
    let names: Vec<String> = mesh.boundaries().iter().map(ToString::to_string).collect();
    names.chunks(2).zip(PHASES).fold(mesh, |mesh, (sides, phase)| {
        mesh.with_periodic(&sides[0], &sides[1], Complex64::cis(phase)).unwrap()
    })
}

/// Checks that facets are joined to their translates, vertex by vertex in ascending order.
fn assert_torus(mesh: &Mesh) {
    assert!(mesh.boundary_facets().is_empty() && mesh.boundary_labels().is_empty());
    assert_eq!(mesh.pieces().0, 1);
    let count = |k: usize| (mesh.entity_count(k) - mesh.twins(k).len()) as i64;
    let euler: i64 = (0..=mesh.dimension()).map(|k| count(k) * (-1i64).pow(k as u32)).sum();
    assert_eq!(euler, 0);
    let factor = |shift: Point| Complex64::cis(geometry::dot(shift, PHASES));
    for joint in mesh.joints() {
        let (from, pairs) = (joint.from.cell as usize, mesh.stitch(joint).vertices);
        let vertices = facet_vertices(mesh, from, joint.from.local.into());
        let image = |vertex: &u32| pairs.iter().find(|pair| pair[0] == *vertex).unwrap()[1];
        let images: Vec<u32> = vertices.iter().map(image).collect();
        let near = on_facet(mesh, from, &vertices);
        let far = on_facet(mesh, joint.to.cell as usize, &images);
        let shift = geometry::difference(far[0], near[0]).map(f64::round);
        near.into_iter().zip(far).for_each(|(a, b)| assert_near(geometry::difference(b, a), shift));
        assert_eq!(geometry::dot(shift, shift), 1.0);
        assert!((joint.factor - factor(shift)).norm() < 1e-12);
    }
    let mut centres = [0, 1, 2].map(|k| vec![[0.0; 3]; mesh.entity_count(k.min(mesh.dimension()))]);
    for (cell, k) in
        (0..mesh.cell_count()).flat_map(|cell| (0..mesh.dimension()).map(move |k| (cell, k)))
    {
        for (index, entity) in mesh.cell_type(cell).entities(k).iter().enumerate() {
            let corner = |own: usize| mesh.points[mesh.cell(cell)[own] as usize];
            centres[k][mesh.entity(cell, k, index)] =
                patterns::mean(offspring::bits(&entity.vertices), corner);
        }
    }
    for (k, centres) in centres.iter().enumerate() {
        for twin in mesh.twins(k) {
            let shift = geometry::difference(
                centres[twin.entity as usize],
                centres[twin.original as usize],
            );
            assert_near(shift, shift.map(f64::round));
            assert!((twin.factor - factor(shift)).norm() < 1e-9);
            assert_eq!(seams::original(mesh.twins(k), twin.original), twin.original);
        }
    }
}

fn bisect_at_seams(mut mesh: Mesh, steps: usize, check: impl Fn(&Mesh)) {
    let mut random = Random::new(1);
    for _ in 0..steps {
        let joint = mesh.joints()[random.bits() as usize % mesh.joints().len()];
        mesh = mesh.bisect(&[0, joint.to.cell as usize]).unwrap();
        check(&mesh);
    }
    assert_watertight(&mesh);
    check(&mesh.refine().unwrap());
}

#[test]
fn seams_survive_refinement_splitting_and_bisection_down_to_one_cell_across() {
    for (cell_type, cells) in TYPES.into_iter().flat_map(|own| [(own, 1), (own, 2)]) {
        let straight = block(cell_type, cells, 0.1);
        for (seed, open) in (0..).zip([wavy(&straight, 2), straight.clone(), straight]) {
            let mesh = torus(shuffled(&open, seed));
            assert_watertight(&mesh);
            assert_torus(&mesh);
            assert_torus(&mesh.refine().unwrap());
            let split = mesh.split().unwrap();
            assert_torus(&split);
            bisect_at_seams(split, 7, assert_torus);
        }
    }
}

#[test]
fn a_bisected_mesh_can_be_joined_and_bisected_again() {
    let mut mesh = block(CellType::Tetrahedron, 1, 0.0);
    for _ in 0..3 {
        mesh = mesh.bisect(&Vec::from_iter(0..mesh.cell_count())).unwrap();
    }
    bisect_at_seams(torus(mesh), 5, assert_torus);
}

#[test]
fn the_other_sides_keep_their_groups() {
    let mesh = shuffled(&block(CellType::Triangle, 3, 0.1), 1).with_periodic("right", "left", -1.0);
    let mesh = mesh.unwrap().refine().unwrap();
    assert_eq!((mesh.boundary_facets().len(), mesh.boundary_labels().len()), (12, 2));
    for side in crate::form::Boundary::from("top").facets(&mesh).unwrap() {
        assert!(mesh.vertices_of(&side).all(|own| mesh.points[own as usize][1] == 1.0));
    }
    assert_refused(
        crate::form::Boundary::from("left").facets(&mesh),
        &["\"left\"", "periodic side"],
    );
}

/// The pairs of vertices that a map takes to each other.
fn link(mesh: &Mesh, map: impl Fn(Point) -> Point) -> Vec<[u32; 2]> {
    let image = |own: Point| {
        (0..).zip(&mesh.points).find(|(_, x)| geometry::squared_distance(**x, map(own)) < 1e-20)
    };
    (0..).zip(&mesh.points).filter_map(|(vertex, &own)| Some([vertex, image(own)?.0])).collect()
}

#[test]
fn a_file_may_join_sides_by_a_rotation_about_an_axis_in_the_mesh() {
    for (cells, seed) in [(1, 1), (1, 2), (2, 3)] {
        let open = shuffled(&block(CellType::Hexahedron, cells, 0.0), seed);
        let links = [link(&open, |[x, y, z]| [-y, x, z]), link(&open, |[x, y, z]| [x, y, z + 1.0])];
        let mesh = open.join(&links).unwrap();
        assert_eq!(mesh.joints().len(), 2 * cells * cells);
        let check = |mesh: &Mesh| {
            for pair in mesh.joints().iter().flat_map(|joint| mesh.stitch(joint).vertices) {
                let [[x, y, z], to] = pair.map(|own| mesh.points[own as usize]);
                assert!(to == [-y, x, z] || to == [x, y, z + 1.0], "{to:?} from {x} {y} {z}");
            }
        };
        check(&mesh);
        bisect_at_seams(mesh.split().unwrap(), 10, check);
        let names: Vec<String> = mesh.boundaries().iter().map(ToString::to_string).collect();
        assert_refused(
            mesh.clone().with_periodic(&names[0], &names[2], -1.0),
            &["axis", "(0, 0, "],
        );
        let twisted = mesh.with_periodic(&names[5], &names[4], Complex64::I).unwrap();
        assert_eq!(
            twisted.joints().iter().filter(|own| own.factor == -Complex64::I).count(),
            cells * cells
        );
    }
}

#[test]
fn links_of_one_translation_complete_one_another() {
    let open = block(CellType::Triangle, 3, 0.0);
    let pairs = link(&open, |[x, y, z]| [x + 1.0, y, z]);
    let links = [pairs[..1].to_vec(), pairs[1..3].to_vec(), Vec::new(), pairs[3..].to_vec()];
    assert_eq!(open.clone().join(&links).unwrap().joints().len(), 3);
    assert_refused(open.join(&links[..1]), &["(0, 0) and (1, 0)", "no facets"]);
}

#[test]
fn a_seam_makes_two_pieces_one() {
    let points = [0.0, 1.0, 2.0, 3.0].map(|x| [x, 0.0, 0.0]);
    let open = Mesh::from_cells(1, &points, &[0, 1, 2, 3]).unwrap();
    assert_eq!(open.pieces().0, 2);
    assert_eq!(open.join(&[vec![[1, 2]]]).unwrap().pieces().0, 1);
}

#[test]
fn sides_that_do_not_match_are_refused_with_the_place() {
    let square = block(CellType::Quadrilateral, 2, 0.0);
    let across = |mesh: &Mesh| mesh.clone().with_periodic("left", "right", 1.0);
    let mut moved = square.clone();
    moved.points[5][1] = 0.6;
    moved.straighten();
    assert_refused(across(&moved), &["do not match", "vertex at (1, 0.6)", "none at (0, 0.6)"]);
    assert_refused(moved.join(&[vec![[0, 2], [3, 5], [6, 8]]]), &["(0, 0.25)", "differ in size"]);

    let mut barrel = square.clone();
    let swell = |[x, y, z]: Point| [x + (x - 0.5) * y * (0.5 - y) * (1.0 - y), y, z];
    let swollen = |cell, points: &[Point]| {
        square.map(cell).positions(points).into_iter().map(swell).collect()
    };
    barrel.curve(3, &|cell, points| Ok(Some(swollen(cell, points)))).unwrap();
    assert_refused(across(&barrel), &["differ in size or shape"]);

    let mut numbers = Vec::from_iter(0..8);
    numbers.swap(1, 3);
    let crossed =
        block(CellType::Hexahedron, 1, 0.0).renumbered(&numbers).unwrap().split().unwrap();
    assert_refused(across(&crossed), &["facet at (1, ", "no like"]);

    assert_refused(
        square.clone().with_periodic("left", "top", 1.0),
        &["(0, 0) to (0, 1)", "no translates"],
    );
    assert_refused(square.clone().with_periodic("left", "left", 1.0), &["share the facet"]);
    assert_refused(square.clone().with_periodic("left", "rigth", 1.0), &["did you mean \"right\""]);
    assert_refused(
        across(&square).unwrap().with_periodic("top", "left", 1.0),
        &["\"left\" of", "already"],
    );
    for factor in [0.0, 1e-300, 1e300, f64::NAN, f64::INFINITY] {
        assert_refused(
            square.clone().with_periodic("left", "right", factor),
            &["from 1e-150 to 1e150"],
        );
    }
}

#[test]
fn a_factor_loses_its_round_off_and_nothing_more() {
    let kept = |factor: Complex64| {
        let mesh = block(CellType::Triangle, 1, 0.0).with_periodic("left", "right", factor);
        mesh.unwrap().joints()[0].factor
    };
    let (one, i) = (Complex64::ONE, Complex64::I);
    for (halves, exact) in [(2.0, one), (20.0, one), (-21.0, -one), (0.5, i), (19.5, -i)] {
        assert_eq!(kept(Complex64::cis(halves * std::f64::consts::PI)), exact);
    }
    for factor in [Complex64::cis(1e-11), one * (1.0 + 1e-11), Complex64::new(1e-20, -1e-21)] {
        assert_eq!(kept(factor), factor);
    }
}
