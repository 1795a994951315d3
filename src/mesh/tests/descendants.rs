//! Refinement, bisection and splitting of curved cells, and of cells that are not simplices.

use super::super::offspring::blend;
use super::*;

pub(super) const TYPES: [CellType; 6] = [
    CellType::Interval,
    CellType::Triangle,
    CellType::Quadrilateral,
    CellType::Tetrahedron,
    CellType::Prism,
    CellType::Hexahedron,
];

pub(super) fn block(cell_type: CellType, cells: usize, jitter: f64) -> Mesh {
    let d = cell_type.dimension();
    Mesh::grid_of(cell_type, &[1.0; 3][..d], &[cells; 3][..d], jitter).unwrap()
}

/// The image of a mesh under a smooth map that commutes with whole steps along the axes.
pub(super) fn wavy(mesh: &Mesh, degree: usize) -> Mesh {
    let d = mesh.dimension();
    let wave = |x: Point| -> Point {
        let shift = |axis: usize| 0.03 * (std::f64::consts::TAU * x[(axis + 1) % d] + 1.0).sin();
        std::array::from_fn(|axis| if axis < d { x[axis] + shift(axis) } else { 0.0 })
    };
    let mut bent = mesh.clone();
    bent.points.iter_mut().for_each(|point| *point = wave(*point));
    let images = |cell: usize, points: &[Point]| mesh.map(cell).positions(points);
    bent.curve(degree, &|cell, points| {
        Ok(Some(images(cell, points).into_iter().map(wave).collect()))
    })
    .unwrap();
    assert_eq!(bent.curved_degree(), degree);
    bent
}

/// The mesh with its vertices numbered at random.
pub(super) fn shuffled(mesh: &Mesh, seed: u64) -> Mesh {
    let mut random = Random::new(seed);
    let mut numbers: Vec<u32> = (0..mesh.vertex_count() as u32).collect();
    numbers.sort_by_cached_key(|_| random.bits());
    mesh.renumbered(&numbers).unwrap()
}

/// A cube's grid, with every other column of boxes cut into prisms; or the same in a square.
fn mixed(dimension: usize) -> Mesh {
    let [whole, half] =
        [[CellType::Quadrilateral, CellType::Triangle], [CellType::Hexahedron, CellType::Prism]]
            [dimension - 2];
    let boxes = block(whole, 2, 0.15);
    let (mut types, mut vertices) = (Vec::new(), Vec::new());
    for cell in 0..boxes.cell_count() {
        let cell_type = if cell % 2 == 0 { whole } else { half };
        for corners in grid::cells_of_box(cell_type) {
            types.push(cell_type);
            vertices.extend(corners.iter().map(|&corner| boxes.cell(cell)[corner]));
        }
    }
    Mesh::connect(boxes.points, CellList::mixed(types, vertices)).unwrap()
}

fn specimens() -> Vec<Mesh> {
    let straight = TYPES.map(|own| block(own, 2, 0.15)).into_iter().chain([mixed(2), mixed(3)]);
    straight.flat_map(|own| [shuffled(&wavy(&own, 2), 1), shuffled(&own, 2)]).collect()
}

#[track_caller]
pub(super) fn assert_near(a: Point, b: Point) {
    assert!(geometry::squared_distance(a, b) < 1e-20, "{a:?} is not {b:?}");
}

/// Some points of the facet of a cell that has these vertices, which are in the order of its type.
pub(super) fn on_facet(mesh: &Mesh, cell: usize, vertices: &[u32]) -> Vec<Point> {
    let facet = [CellType::Point, CellType::Interval, CellType::Triangle, CellType::Quadrilateral]
        [vertices.len() - 1];
    let corners: Vec<Point> = vertices.iter().map(|&own| mesh.corner_at(cell, own)).collect();
    mesh.map(cell).positions(&blend(facet, &corners, &facet.lattice(3)))
}

pub(super) fn facet_vertices(mesh: &Mesh, cell: usize, local: usize) -> Vec<u32> {
    mesh.cell_type(cell).facet(local).vertices.iter().map(|&k| mesh.cell(cell)[k]).collect()
}

/// Checks that neighbours meet point for point, and that no cell is folded.
pub(super) fn assert_watertight(mesh: &Mesh) {
    mesh.check_cells().unwrap();
    for facet in 0..mesh.facet_count() {
        let [first, second] = mesh.facet_cells(facet);
        if second != NONE {
            let vertices =
                facet_vertices(mesh, first as usize, mesh.local_facet(first, facet as u32));
            let [a, b] = [first, second].map(|cell| on_facet(mesh, cell as usize, &vertices));
            a.into_iter().zip(b).for_each(|(a, b)| assert_near(a, b));
        }
    }
    let is_sorted = |cell| !mesh.cell_type(cell).is_simplex() || mesh.cell(cell).is_sorted();
    assert!((0..mesh.cell_count()).all(is_sorted));
}

fn measure(mesh: &Mesh) -> f64 {
    (0..mesh.cell_count()).map(|cell| mesh.affine(cell).measure).sum()
}

fn label_counts(mesh: &Mesh) -> Vec<usize> {
    let count = |label| mesh.boundary_facets().iter().filter(|side| side.label == label).count();
    (0..mesh.boundary_labels().len() as u32).map(count).collect()
}

#[test]
fn a_refined_cell_has_its_parents_map_at_its_placement() {
    for coarse in specimens() {
        let (fine, d) = (coarse.refine().unwrap(), coarse.dimension());
        assert_watertight(&fine);
        assert_close(measure(&fine), measure(&coarse));
        let expected: Vec<usize> = label_counts(&coarse).iter().map(|own| own << (d - 1)).collect();
        assert_eq!(label_counts(&fine), expected);
        assert!(fine.placements().len() <= 16);
        for (cell, &parent) in fine.parents().iter().enumerate() {
            let placement = &fine.placements()[fine.placement(cell)];
            assert_eq!(placement.parent, coarse.cell_type(parent as usize));
            assert_eq!(placement.child, fine.cell_type(cell));
            let points = placement.child.lattice(3);
            let within = blend(placement.child, &placement.corners, &points);
            let expected = coarse.map(parent as usize).positions(&within);
            fine.map(cell)
                .positions(&points)
                .into_iter()
                .zip(expected)
                .for_each(|(a, b)| assert_near(a, b));
        }
    }
}

#[test]
fn bisection_keeps_curved_shapes() {
    for cell_type in TYPES.into_iter().filter(|own| own.is_simplex()) {
        let first = shuffled(&wavy(&block(cell_type, 2, 0.1), 3), 3);
        let (mut mesh, mut random) = (first.clone(), Random::new(4));
        for _ in 0..6 {
            let marked = [0, random.bits() as usize % mesh.cell_count()];
            let next = mesh.bisect(&marked).unwrap();
            let mut measures = vec![0.0; mesh.cell_count()];
            for (cell, &parent) in next.parents().iter().enumerate() {
                measures[parent as usize] += next.affine(cell).measure;
            }
            (0..)
                .zip(measures)
                .for_each(|(cell, sum)| assert_close(sum, mesh.affine(cell).measure));
            mesh = next;
        }
        assert_watertight(&mesh);
        assert_eq!(mesh.curved_degree(), 3);
    }
}

#[test]
fn only_simplices_are_bisected() {
    assert_refused(block(CellType::Prism, 1, 0.0).bisect(&[0]), &["prisms", "split"]);
}

#[test]
fn splitting_keeps_the_shape_and_the_groups() {
    for whole in specimens() {
        let split = whole.split().unwrap();
        assert!(split.is_simplicial());
        assert_eq!(split.points(), whole.points());
        assert_watertight(&split);
        assert_close(measure(&split), measure(&whole));
        let mut expected = vec![0; whole.boundary_labels().len()];
        for side in whole.boundary_facets() {
            expected[side.label as usize] += 1 + whole.vertices_of(side).count() / 4;
        }
        assert_eq!(label_counts(&split), expected);
    }
}

#[test]
fn straight_cells_with_plane_sides_split_into_straight_simplices() {
    for cell_type in TYPES {
        assert_eq!(block(cell_type, 3, 0.1).split().unwrap().curved_degree(), 1);
    }
}

#[test]
fn warped_faces_of_the_boundary_and_between_regions_keep_their_shape() {
    for cell_type in [CellType::Prism, CellType::Hexahedron] {
        let (mut whole, mut random) = (block(cell_type, 3, 0.0), Random::new(5));
        whole.points.as_flattened_mut().iter_mut().for_each(|x| *x += 0.04 * random.signed());
        whole.straighten();
        whole.cell_labels[13] = 1;
        let split = shuffled(&whole, 6).split().unwrap();
        assert_watertight(&split);
        assert_close(measure(&split), measure(&whole));
        let inside = (0..split.cell_count()).filter(|&cell| split.region_label(cell) == 1);
        assert_close(inside.map(|cell| split.affine(cell).measure).sum(), whole.affine(13).measure);
    }
}

#[test]
fn any_valid_hexahedron_splits_into_valid_tetrahedra() {
    let (mut random, mut tried) = (Random::new(7), 0);
    for seed in 0..150 {
        let mut whole = block(CellType::Hexahedron, 1, 0.0);
        whole.points.as_flattened_mut().iter_mut().for_each(|x| *x += 0.45 * random.signed());
        whole.straighten();
        if whole.check_cells().is_ok() {
            let split = shuffled(&whole, seed).split().unwrap();
            assert_watertight(&split);
            assert_close(measure(&split), measure(&whole));
            tried += 1;
        }
    }
    assert!(tried > 30, "{tried}");
}

#[test]
fn splitting_stops_at_the_highest_degree() {
    let whole = wavy(&block(CellType::Quadrilateral, 2, 0.1), 8);
    let split = whole.split().unwrap();
    assert_eq!(split.curved_degree(), maps::MAX_DEGREE);
    assert_watertight(&split);
    assert_close(measure(&split), measure(&whole));
}

#[test]
fn a_large_set_of_points_has_the_images_that_each_has_alone() {
    for (cell_type, steps) in
        [(CellType::Quadrilateral, 80), (CellType::Prism, 15), (CellType::Hexahedron, 11)]
    {
        let (map, points) = (wavy(&block(cell_type, 2, 0.1), 4).map(1), cell_type.lattice(steps));
        let all = points.iter().zip(map.positions(&points)).zip(map.tangents(&points));
        for ((&point, position), tangent) in all.step_by(37) {
            assert_near(position, map.position(point));
            (0..3).for_each(|k| assert_near(tangent.edges[k], map.tangent(point).edges[k]));
        }
    }
}
