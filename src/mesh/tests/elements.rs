//! Every type of element, read on its true geometry.

use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, PI};

use super::blocks::{Block, FAMILIES, KINDS, kind, other_notices};
use super::*;

/// A map of this total degree that bends every edge.
fn bend(dimension: usize, degree: usize) -> impl Fn(Point) -> Point {
    move |point| {
        let height =
            |k: usize| 0.5 * point[k] + 0.3 * point[(k + 1) % 3] + 0.2 * point[(k + 2) % 3];
        from_fn(
            |k| if k < dimension { point[k] + 0.2 * height(k).powi(degree as i32) } else { 0.0 },
        )
    }
}

/// Each cell of `curved` is the image of that of `straight`.
#[track_caller]
fn assert_image(straight: &Mesh, curved: &Mesh, map: impl Fn(Point) -> Point, what: f64) {
    assert_eq!(straight.cells, curved.cells);
    for cell in 0..straight.cell_count() {
        let points = straight.cell_type(cell).lattice(7);
        let [from, to] = [straight, curved].map(|mesh| mesh.map(cell).positions(&points));
        for (from, to) in from.into_iter().zip(to) {
            let gap = geometry::squared_distance(map(from), to).sqrt();
            assert!(gap < 1e-9, "type {what}: {gap:e} at {from:?}");
        }
    }
}

#[test]
fn nodes_on_the_straight_cell_leave_it_straight() {
    assert_eq!(KINDS.len(), 116);
    for kind in KINDS.iter() {
        let shear = |[x, y, z]: Point| [1e3 + 2.0 * x + 0.3 * y - z, y + 0.1 * z, z];
        let mesh = Block::of(kind, 1).bent(shear).read().unwrap();
        assert_eq!((mesh.curved_degree(), other_notices(&mesh)), (1, vec![]), "{}", kind.number);
        assert_close(mesh.summary().measure, 2.0);
    }
}

#[test]
fn every_type_holds_the_maps_of_its_order() {
    // Solids of higher orders differ only in the numbering of nodes, which the test above checks.
    for own in
        KINDS.iter().filter(|own| own.order > 1 && own.order <= [10, 10, 5][own.dimension - 1])
    {
        let is_complete = own.number == kind(own.family, own.order).number;
        let map = bend(own.dimension, if is_complete { own.order } else { 2 });
        let count = if own.dimension == 3 && own.order > 3 { 1 } else { 2 };
        let curved = Block::of(own, count).bent(&map).read().unwrap();
        assert_image(&Block::of(own, count).straight().read().unwrap(), &curved, map, own.number);
        assert_eq!(other_notices(&curved), [""; 0], "{}", own.number);
    }
}

#[test]
fn every_format_gives_the_same_curved_cells() {
    for family in FAMILIES {
        let kind = kind(family, 2);
        let file = Block::of(kind, 1).bent(bend(kind.dimension, 2));
        let expected = file.read().unwrap().summary();
        assert_eq!(expected.curved_cells, expected.cells);
        for format in writer::formats() {
            assert_eq!(parse(writer::write_file(&file, format)).unwrap().summary(), expected);
        }
    }
}

/// The unit box, rolled into a quarter of a tube between two radii.
fn tube(inner: f64, outer: f64) -> impl Fn(Point) -> Point {
    move |[x, y, z]| {
        let (radius, (sin, cos)) = (inner + x * (outer - inner), (FRAC_PI_2 * y).sin_cos());
        [radius * cos, radius * sin, z]
    }
}

#[test]
fn curvature_gives_the_true_measure_unless_it_is_dropped() {
    for family in FAMILIES {
        let file = Block::of(kind(family, 4), 2).bent(tube(2.0, 3.0));
        assert!((file.read().unwrap().summary().measure - 1.25 * PI).abs() < 1e-5, "{family}");
        let straight = file.read_with(ReadOptions::default().straight(true)).unwrap();
        assert_close(straight.summary().measure, 5.0 * (PI / 4.0).sin());
        assert_eq!(straight.curved_degree(), 1);
    }
}

#[test]
fn only_the_cells_at_a_moved_node_are_curved() {
    let dent = |x: Point| if x == [0.125, 0.0, 0.0] { [0.125, -0.03, 0.0] } else { x };
    let mesh = Block::of(kind("triangle", 2), 4).bent(dent).read().unwrap();
    assert_eq!((0..32).filter(|&cell| mesh.is_affine(cell)).count(), 31);
    let summary = mesh.summary();
    assert_close(summary.measure, 1.0 + 2.0 / 3.0 * 0.25 * 0.03);
    assert_close(summary.bounding_box[0][1], -0.03);
    assert!(summary.to_string().contains("curved        1 cell, of order 2"), "{summary}");
}

/// A row of hexahedra, prisms, and then one of pyramids, with the side x = 0 in a group.
fn mixed(order: usize, has_pyramids: bool) -> Block {
    let mut block = Block::of(kind("hexahedron", order), 1);
    let side = [[0.0; 3], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0; 3]];
    block.add(kind("quadrilateral", order), side);
    let block = block.with_boxes(kind("prism", order), [1.0, 0.0, 0.0], 1);
    if has_pyramids { block.with_boxes(kind("pyramid", order), [2.0, 0.0, 0.0], 1) } else { block }
}

#[test]
fn types_mix_and_keep_their_groups() {
    let summary = mixed(1, false).straight().read().unwrap().summary();
    assert_eq!(summary.cell_types, [(CellType::Prism, 2), (CellType::Hexahedron, 1)].into());
    assert_eq!((summary.pieces, summary.boundary_facets), (1, 12));
    assert_eq!((summary.groups[0].cells, summary.groups[1].boundary_facets), (3, 1));
    assert!(summary.to_string().starts_with("prisms        2\nhexahedra     1\n"));
    // A cube is ideal, and a prism on half a square has 3 (2/√3)^(2/3) / (8/3 + 1).
    assert_close(summary.mean_quality, (1.0 + 2.0 * 9.0 / 11.0 * (4.0_f64 / 3.0).cbrt()) / 3.0);
}

#[test]
fn a_mesh_with_pyramids_becomes_tetrahedra_of_the_same_geometry() {
    // The first keeps faces flat. The others bend the side y = 1, whose quadrilaterals hold them exactly.
    let taper = |[x, y, z]: Point| [x, y * (1.0 + 0.1 * x), z];
    let twist = |[x, y, z]: Point| [x, y * (1.0 + 0.1 * x * z), z];
    let arch = |[x, y, z]: Point| [x, y * (1.0 + 0.1 * x * x * z * z), z];
    let maps: [(&dyn Fn(Point) -> Point, _, _, _); 3] =
        [(&taper, 1, 3.45, 1), (&twist, 1, 3.225, 3), (&arch, 2, 3.3, 4)];
    for (map, order, volume, degree) in maps {
        let mesh = mixed(order, true).bent(map).read().unwrap();
        assert_sound(&mesh);
        let summary = mesh.summary();
        assert_close(summary.measure, volume);
        assert_eq!(
            (summary.cells, summary.boundary_facets, summary.geometry_order),
            (24, 28, degree)
        );
        assert_eq!((summary.groups[0].cells, summary.groups[1].boundary_facets), (24, 2));
        let words = "pyramids (6) and prisms (2) and hexahedra (1) are split into 24 tetrahedra";
        assert!(matches!(mesh.notices(), [only] if only.contains(words)), "{:?}", mesh.notices());
    }
}

#[test]
fn nodes_that_are_no_corners_are_checked_too() {
    let moved = |to: Point| {
        let block = Block::of(kind("triangle", 2), 1);
        block.bent(|x| if x == [0.5, 0.0, 0.0] { to } else { x }).read()
    };
    assert_refused(moved([0.5, f64::NAN, 0.0]), &["element 1", "finite"]);
    assert_refused(moved([0.5, 0.0, 0.2]), &["plane of constant z"]);
    assert_refused(moved([0.5, 0.6, 0.0]), &["part.msh:", "element 1 is folded at (", "straight"]);
}

#[test]
fn neighbours_must_agree_on_the_curve_between_them() {
    for family in ["quadrilateral", "hexahedron"] {
        let block = Block::of(kind(family, 3), 1).with_boxes(kind(family, 1), [1.0, 0.0, 0.0], 1);
        let file = block.bent(|[x, y, z]| [x + 0.3 * y * (y - 0.5) * (y - 1.0), y, z]);
        assert_refused(file.read(), &["element 1 and element 2 share the corners", "near (1."]);
        assert!(file.read_with(ReadOptions::default().straight(true)).is_ok());
    }
}

#[track_caller]
fn assert_notice(file: &writer::File, words: Option<&str>, family: &str) {
    let mesh = file.read().unwrap();
    let notices = other_notices(&mesh);
    let agree = notices.iter().zip(words).all(|(notice, words)| notice.contains(words));
    assert!(agree && notices.len() == words.iter().len(), "{family}: {notices:?}");
}

#[test]
fn contacts_are_judged_on_the_true_curves() {
    for family in FAMILIES {
        let part =
            |count, map: &dyn Fn(Point) -> Point| Block::of(kind(family, 3), count).bent(map);
        // The chords of the outer part cut deep into the inner one.
        for (start, words) in [(3.02, None), (3.0, Some("join")), (2.9, Some("cells overlap"))] {
            let file = part(3, &tube(2.0, 3.0)).beside(part(2, &tube(start, 5.0)));
            assert_notice(&file, words, family);
        }
        let is_solid = f64::from(kind(family, 1).dimension == 3);
        let speck =
            |[x, y, z]: Point| [2.7 + 1e-4 * x, 1.1 + 1e-4 * y, is_solid * (0.4 + 1e-4 * z)];
        assert_notice(&part(2, &tube(2.0, 3.0)).beside(part(1, &speck)), Some("overlap"), family);
    }
    for family in ["quadrilateral", "hexahedron", "prism"] {
        assert_notice(&Block::of(kind(family, 2), 3).bent(tube(1.0, 1.001)), None, family);
    }
}

#[test]
fn thin_strips_of_any_cells_get_a_notice_where_they_cross() {
    for family in ["triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism"] {
        for bow in [0.0, 0.002] {
            let strip = |map: &dyn Fn(Point) -> Point| Block::of(kind(family, 2), 1).bent(map);
            let rise = |x: f64| 1.0 + bow * x * x;
            let along = strip(&|[x, y, z]| [10.0 * x, rise(10.0 * x) + 0.01 * y, z]);
            let across = strip(&|[x, y, z]| [8.0 + 0.01 * x, 10.0 * y, z]);
            let mesh = along.beside(across).read().unwrap();
            let place = place_after(&mesh.notices().concat(), "overlap near");
            for offset in [place[0] - 8.0, place[1] - rise(place[0])] {
                assert!((0.0..=0.01).contains(&offset), "{family}, {bow}: {place:?}");
            }
        }
    }
}

#[test]
fn warped_faces_get_a_notice_only_if_they_meet() {
    let part = |lift: f64, count| {
        Block::of(kind("hexahedron", 1), count).bent(|[x, y, z]| [x, y, lift + z + 0.5 * x * y])
    };
    for (lift, words) in [(1.001, None), (1.0, Some("boundary between")), (0.99, Some("overlap"))] {
        assert_notice(&part(0.0, 2).beside(part(lift, 3)), words, "hexahedron");
    }
}

#[test]
fn hanging_nodes_and_bare_edges_get_a_notice_on_any_cells() {
    for (first, second, low, count, words) in [
        ("quadrilateral", "quadrilateral", [1.0, 0.0, 0.0], 2, Some("without matching")),
        ("quadrilateral", "triangle", [1.0, 0.0, 0.0], 1, None),
        ("quadrilateral", "triangle", [1.0, 1.0, 0.0], 1, Some("only the vertex")),
        ("hexahedron", "hexahedron", [1.0, 0.0, 0.0], 2, Some("without matching")),
        ("hexahedron", "tetrahedron", [1.0, 0.0, 0.0], 1, Some("without matching")),
        ("hexahedron", "prism", [0.0, 0.0, 1.0], 1, Some("without matching")),
        ("prism", "tetrahedron", [0.0, 0.0, 1.0], 1, None),
        ("hexahedron", "prism", [1.0, 1.0, 0.0], 1, Some("only the edge")),
        ("hexahedron", "prism", [1.0; 3], 1, Some("only the vertex")),
        ("hexahedron", "prism", [0.3; 3], 1, Some("cells overlap")),
    ] {
        let block = Block::of(kind(first, 1), 1).with_boxes(kind(second, 1), low, count);
        assert_notice(&block.straight(), words, &format!("{first}, {second}, {low:?}"));
    }
}

#[test]
fn typed_cells_that_are_no_mesh_are_refused() {
    use CellType::{Quadrilateral, Tetrahedron, Triangle};
    let points = [[0., 0.], [1., 0.], [0., 1.], [1., 1.], [0.3, 0.3]].map(|[x, y]| [x, y, 0.0]);
    let build = |cells: &[(CellType, &[usize])]| Mesh::from_typed_cells(&points, cells);
    assert_close(build(&[(Quadrilateral, &[1, 0, 3, 2])]).unwrap().summary().measure, 1.0);
    assert_refused(build(&[]), &["one or more cells"]);
    assert_refused(build(&[(Quadrilateral, &[0, 1, 2])]), &["cell 0 has 3 vertices"]);
    assert_refused(build(&[(Triangle, &[0, 1, 5])]), &["cell 0 has vertex 5"]);
    assert_refused(build(&[(Triangle, &[0, 1, 2]), (Tetrahedron, &[0, 1, 2, 3])]), &["dimension"]);
    assert_refused(build(&[(Quadrilateral, &[0, 1, 3, 2])]), &["cell 0 is folded", "out of order"]);
    assert_refused(build(&[(Quadrilateral, &[0, 1, 2, 4])]), &["folded at (0.3, 0.3)"]);
    assert_refused(build(&[(Quadrilateral, &[0, 1, 2, 3]), (Triangle, &[0, 1, 4])]), &["overlap"]);
}
