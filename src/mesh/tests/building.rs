use super::*;

#[test]
fn shapes_have_their_counts_and_measures() {
    for (shape, measure) in SHAPES.into_iter().zip([1.0, 1.0, 1.0, 3.0, 7.0]) {
        for cells in [1, 3] {
            let mesh = Mesh::shape(shape, cells).unwrap();
            assert_sound(&mesh);
            assert_eq!(mesh.cell_count() as f64, shape.cell_count(cells));
            assert_close(mesh.summary().measure, measure);
            assert_eq!(mesh.pieces().0, 1);
        }
    }
}

#[test]
fn topology_is_right_across_parallel_blocks() {
    assert_sound(&renumbered(&Mesh::shape(Shape::Square, 70).unwrap(), 1));
    assert_sound(&Mesh::shape(Shape::Cube, 13).unwrap());
    let line = renumbered(&Mesh::shape(Shape::Interval, 5000).unwrap(), 2);
    assert!((0..5000).all(|cell| line.cell_facets(cell).iter().rev().eq(line.cell(cell))));
}

#[test]
fn sides_lie_where_their_names_say() {
    let sides = ["left", "right", "bottom", "top", "back", "front", "notch"];
    let mesh = Mesh::shape(Shape::Fichera, 2).unwrap();
    for (index, (name, area)) in sides.into_iter().zip([4, 3, 4, 3, 4, 3, 3]).enumerate() {
        let group = mesh.find_boundaries(name).unwrap();
        assert_eq!(mesh.find_boundaries(&(index + 1).to_string()).unwrap(), group);
        assert_close(group_measures(&mesh)[&("outer", group.clone())], area.into());
        for side in mesh.boundary_facets() {
            if name != "notch" && mesh.boundary_labels()[side.label as usize] == group {
                let mut vertices = mesh.side(side.cell as usize, side.local.into());
                assert!(
                    vertices.all(|v| mesh.points[v as usize][index / 2] == [-1., 1.][index % 2])
                );
            }
        }
    }
    let mesh = Mesh::shape(Shape::LShape, 2).unwrap();
    assert!(mesh.points().iter().all(|&[x, y, _]| x <= 0.0 || y >= 0.0));
    assert_close(group_measures(&mesh)[&("outer", mesh.find_boundaries("notch").unwrap())], 2.0);
}

#[test]
fn a_wrong_name_gets_the_right_ones() {
    let mesh = Mesh::shape(Shape::Square, 1).unwrap();
    assert_refused(mesh.find_boundaries("lefft"), &["the square", "did you mean \"left\""]);
    assert_refused(mesh.find_boundaries("domain"), &["is a region", "left, right, bottom, top"]);
    assert_refused(mesh.find_regions("top"), &["group of facets", "domain"]);
    assert_refused(renumbered(&mesh, 0).find_boundaries("1"), &["physical curve", "\"all\""]);
}

#[test]
fn jitter_moves_inner_vertices_within_its_bound() {
    for (shape, jitter) in SHAPES.into_iter().zip([0.49, 0.24, 0.16, 0.24, 0.16]) {
        let (plain, moved) =
            (Mesh::shape(shape, 4).unwrap(), Mesh::jittered(shape, 4, jitter).unwrap());
        assert_same_groups(&plain, &moved);
        let sides = plain.boundary_facets().iter();
        let outer: Vec<u32> =
            sides.flat_map(|own| plain.side(own.cell as usize, own.local.into())).collect();
        for vertex in 0..plain.vertex_count() {
            let (before, after) = (plain.points[vertex], moved.points[vertex]);
            assert_eq!(before == after, outer.contains(&(vertex as u32)));
            assert!((0..3).all(|axis| (before[axis] - after[axis]).abs() <= jitter / 4.0));
        }
    }
    assert_refused(Mesh::jittered(Shape::Square, 20, 0.9), &["jitter", "folds"]);
    assert_refused(Mesh::jittered(Shape::Square, 2, f64::NAN), &["jitter"]);
}

#[test]
fn a_grid_is_the_unit_shape_stretched_along_each_axis() {
    let (size, cells) = ([3e-6, 0.7, 2e4], [2, 5, 3]);
    for dimension in 1..=3 {
        let (size, cells) = (&size[..dimension], &cells[..dimension]);
        let (plain, unit) = (Mesh::grid(size, cells).unwrap(), vec![1.0; dimension]);
        assert_sound(&plain);
        assert_eq!(plain.cell_count(), [2, 20, 180][dimension - 1]);
        assert_eq!(&plain.bounding_box()[1][..dimension], size);
        let (measures, volume) = (group_measures(&plain), size.iter().product::<f64>());
        assert_close(measures[&("cells", vec![0])], volume);
        assert_close(
            measures[&("outer", plain.find_boundaries("right").unwrap())],
            volume / size[0],
        );

        let [moved, model] =
            [size, &unit].map(|size| Mesh::jittered_grid(size, cells, 0.16).unwrap());
        assert_ne!(moved.points, plain.points);
        for ((moved, model), plain) in moved.points.iter().zip(&model.points).zip(&plain.points) {
            for axis in 0..dimension {
                assert_close(moved[axis], model[axis] * size[axis]);
                assert!(
                    (moved[axis] - plain[axis]).abs() <= 0.16 * size[axis] / cells[axis] as f64
                );
            }
        }
    }
}

#[test]
fn a_refined_box_is_the_box_with_twice_the_cells_however_thin() {
    for size in [[1.0, 2.0, 3.0], [1.0, 1.0, 1e-5], [1e-5, 1.0, 1.0], [1e-5, 1.0, 1e-5]] {
        let refined = Mesh::grid(&size, &[1, 2, 1]).unwrap().refine().unwrap();
        assert_eq!(simplices(&refined), simplices(&Mesh::grid(&size, &[2, 4, 2]).unwrap()));
    }
}

#[test]
fn a_senseless_grid_is_refused() {
    assert_refused(Mesh::grid(&[], &[]), &["1, 2 or 3 axes"]);
    assert_refused(Mesh::grid(&[1.0, 2.0], &[4]), &["size has 2 and cells has 1"]);
    assert_refused(Mesh::grid(&[1.0, 2.0], &[4, 0]), &["at least 1"]);
    for length in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e71, 2e-70] {
        assert_refused(Mesh::grid(&[1.0, length], &[4, 4]), &["size along y"]);
    }
    assert_refused(Mesh::grid(&[1.0; 3], &[1, usize::MAX, 2]), &["memory"]);
}

#[test]
fn sizes_out_of_range_are_refused() {
    assert_refused(Mesh::shape(Shape::Cube, 0), &["at least 1"]);
    assert_refused(Mesh::shape(Shape::Cube, 100_000), &["memory"]);
    assert_refused(Mesh::shape(Shape::Fichera, usize::MAX), &["memory"]);
}

const FAN: [Point; 6] =
    [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., -1., 0.], [1., 1., 0.], [2., 0., 0.]];

#[test]
fn cells_that_are_no_mesh_are_refused() {
    let build = |cells: &[usize]| Mesh::from_cells(2, &FAN, cells);
    assert_refused(build(&[]), &["one or more cells"]);
    assert_refused(build(&[0, 1, 2, 3]), &["3 vertices"]);
    assert_refused(build(&[0, 1, 6]), &["cell 0 has vertex 6"]);
    assert_refused(build(&[0, 1, 2, 0, 1, 5]), &["cell 1 has zero size"]);
    assert_refused(build(&[0, 1, 1]), &["zero size"]);
    assert_refused(build(&[0, 1, 2, 0, 1, 3, 0, 1, 4]), &["cell 0, cell 1 and cell 2 share"]);
    assert_refused(build(&[0, 1, 2, 1, 0, 4]), &["overlap"]);
    assert_refused(Mesh::from_cells(4, &FAN, &[0, 1, 2, 3, 4]), &["dimension"]);
    assert_refused(Mesh::from_cells(3, &FAN, &[0, 1, 2, 3]), &["zero size"]);
    assert_refused(Mesh::from_cells(1, &FAN, &[0, 4]), &["x axis"]);
    assert_refused(Mesh::from_cells(2, &FAN.map(|[x, y, _]| [x, y, x]), &[0, 1, 2]), &["plane"]);
    assert_refused(Mesh::from_cells(1, &[[0.0; 3], [f64::NAN; 3]], &[0, 1]), &["finite"]);
}

#[test]
fn flatness_is_judged_against_round_off_alone() {
    let in_line = [0.0, 0.1, 0.3].map(|t| [500000.0 + t, 4e6 + 0.7 * t, 0.0]);
    assert_refused(Mesh::from_cells(2, &in_line, &[0, 1, 2]), &["zero size"]);
    let needle = [[0., 0., 0.], [1., 0., 0.], [1., 1e-9, 0.], [1., 0., 1e-9]];
    for scale in [1e-30, 1.0, 1e30] {
        let mesh =
            Mesh::from_cells(3, &needle.map(|p| p.map(|x| x * scale)), &[0, 1, 2, 3]).unwrap();
        assert_close(mesh.summary().measure, 1e-18 * scale.powi(3) / 6.0);
    }
}

#[test]
fn cells_that_meet_in_a_point_are_separate_pieces() {
    let mesh = Mesh::from_cells(2, &FAN, &[0, 1, 3, 1, 4, 5, 0, 1, 2]).unwrap();
    assert_eq!(mesh.pieces(), (2, vec![0, 1, 0]));
    assert!(mesh.notices()[0].contains("only the vertex at (1, 0)"));
}

#[test]
fn parts_that_touch_without_sharing_vertices_get_a_notice() {
    let points = [0.0, 1.0, 1.0, 2.0].map(|x| [x, 0.0, 0.0]);
    let mesh = Mesh::from_cells(1, &points, &[0, 1, 2, 3]).unwrap();
    assert!(mesh.notices()[0].contains("coincide at (1)"));
}

#[test]
fn facets_that_meet_without_matching_get_a_notice() {
    let hanging = Mesh::from_cells(2, &FAN, &[0, 5, 2, 0, 1, 3, 1, 5, 3]).unwrap();
    assert!(hanging.notices()[0].contains("without matching"));
    // Two pyramids on one square, cut along different diagonals.
    let base = [[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.]];
    let points = [&base[..], &[[0.3, 0.4, 1.], [0.3, 0.4, -1.]]].concat();
    let cells = [0, 1, 2, 4, 0, 2, 3, 4, 0, 1, 3, 5, 1, 2, 3, 5];
    assert!(
        Mesh::from_cells(3, &points, &cells).unwrap().notices()[0].contains("without matching")
    );
}

#[test]
fn the_summary_reads_as_a_report() {
    let expected = "\
triangles     8
vertices      9
facets        16, 8 on the boundary
pieces        1
bounding box  (0, 0) to (1, 1)
area          1
edge lengths  5.000e-1 to 7.071e-1
quality       worst 0.866, mean 0.866 (1 is equilateral)

group     tag  name    holds
region      1  domain  8 cells
boundary    1  left    2 boundary facets
boundary    2  right   2 boundary facets
boundary    3  bottom  2 boundary facets
boundary    4  top     2 boundary facets";
    assert_eq!(Mesh::shape(Shape::Square, 2).unwrap().summary().to_string(), expected);
}

#[test]
fn the_memory_of_a_mesh_counts_its_types_and_its_curves() {
    let quadratic = Curving { share: 1.0, degree: 2 };
    for (cell_type, curving, measured) in [
        (CellType::Tetrahedron, Curving::NONE, 120.0),
        (CellType::Tetrahedron, quadratic, 700.0),
        (CellType::Quadrilateral, Curving::NONE, 530.0),
        (CellType::Hexahedron, Curving::NONE, 650.0),
    ] {
        assert!((room::bytes_per_cell(cell_type, curving) / measured - 1.0).abs() < 0.05);
    }
    assert_refused(Mesh::shape_of(CellType::Hexahedron, Shape::Cube, 10_000, 0.0), &["650.0 TB"]);
    let mut cube = Mesh::shape(Shape::Cube, 1).unwrap();
    assert_refused(cube.curve(1000, &|_, _| Ok(None)), &["degree 1000", "memory"]);
}

#[test]
fn a_jitter_that_is_accepted_folds_no_cell_between_its_corners() {
    let meshes = (20..60).filter_map(|percent| {
        Mesh::shape_of(CellType::Hexahedron, Shape::Cube, 3, f64::from(percent) / 100.0).ok()
    });
    let accepted = meshes.inspect(|mesh| mesh.check_cells().unwrap()).count();
    assert!((1..40).contains(&accepted), "{accepted}");
}
