use proptest::prelude::*;

use super::*;

fn random_simplex(dimension: usize, seed: u64) -> Mesh {
    let mut random = Random::new(seed);
    let mut point = || [0, 1, 2].map(|axis| if axis < dimension { random.signed() } else { 0.0 });
    let points = [point(), point(), point(), point()];
    Mesh::from_cells(dimension, &points, &[0, 1, 2, 3][..=dimension]).unwrap()
}

/// The cells at the vertex nearest to `point`.
fn cells_at(mesh: &Mesh, point: Point) -> Vec<usize> {
    let distance = |&vertex: &usize| geometry::squared_distance(mesh.points[vertex], point);
    let nearest = (0..mesh.vertex_count()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
    (0..mesh.cell_count()).filter(|&c| mesh.cell(c).contains(&(nearest.unwrap() as u32))).collect()
}

fn bisect_all(mesh: &Mesh) -> Mesh {
    mesh.bisect(&(0..mesh.cell_count()).collect::<Vec<_>>()).unwrap()
}

/// Checks that the children of each cell fill it, and returns how many each has.
fn brood_sizes(coarse: &Mesh, fine: &Mesh) -> Vec<usize> {
    assert!(fine.parents().is_sorted());
    let mut broods = vec![(0, 0.0); coarse.cell_count()];
    for (child, &parent) in fine.parents().iter().enumerate() {
        let brood = &mut broods[parent as usize];
        *brood = (brood.0 + 1, brood.1 + fine.simplex(child).measure());
    }
    (0..)
        .zip(&broods)
        .for_each(|(cell, brood)| assert_close(brood.1, coarse.simplex(cell).measure()));
    broods.into_iter().map(|brood| brood.0).collect()
}

#[test]
fn refining_a_shape_doubles_its_cells() {
    for shape in SHAPES {
        let coarse = Mesh::shape(shape, 1).unwrap();
        let middle = coarse.refine().unwrap();
        let fine = middle.refine().unwrap();
        assert_sound(&fine);
        assert_same_groups(&coarse, &fine);
        assert!(brood_sizes(&middle, &fine).iter().all(|&size| size == 1 << shape.dimension()));
        assert_eq!(simplices(&fine), simplices(&Mesh::shape(shape, 4).unwrap()));
        let odd = Mesh::shape(shape, 3).unwrap().refine().unwrap();
        assert_eq!(simplices(&odd), simplices(&Mesh::shape(shape, 6).unwrap()));
    }
}

#[test]
fn refinement_does_not_depend_on_vertex_numbers() {
    // Every choice is a tie in the regular tetrahedron.
    let corners = [[1., 1., 1.], [1., -1., -1.], [-1., 1., -1.], [-1., -1., 1.]];
    let regular = Mesh::from_cells(3, &corners, &[0, 1, 2, 3]).unwrap();
    assert_close(regular.summary().worst_quality, 1.0);
    for mesh in [regular, Mesh::jittered(Shape::Cube, 2, 0.15).unwrap()] {
        let refined = |mesh: &Mesh| simplices(&mesh.refine().unwrap().refine().unwrap());
        let bisected = |mesh: &Mesh| simplices(&bisect_all(&bisect_all(mesh)));
        for seed in 0..6 {
            assert_eq!(refined(&mesh), refined(&renumbered(&mesh, seed)));
            assert_eq!(bisected(&mesh), bisected(&renumbered(&mesh, seed)));
        }
    }
}

#[test]
fn bisection_reaches_tiny_cells_at_a_corner_with_few_of_them() {
    for shape in SHAPES {
        let first = Mesh::shape(shape, 1).unwrap();
        let mut mesh = first.clone();
        for _ in 0..50 * shape.dimension() {
            mesh = mesh.bisect(&cells_at(&mesh, [0.0; 3])).unwrap();
        }
        assert_sound(&mesh);
        assert_same_groups(&first, &mesh);
        let summary = mesh.summary();
        assert!(summary.shortest_edge < 1e-15 && summary.worst_quality > 0.65, "{summary}");
        assert!(mesh.cell_count() <= 151 * first.cell_count());
    }
}

#[test]
fn bisection_stops_where_round_off_leaves_no_midpoint() {
    for (dimension, seed) in [(1, 1), (2, 2), (3, 3)] {
        let first = random_simplex(dimension, seed);
        let mut mesh = first.clone();
        let refusal = (0..400).try_for_each(|_| {
            mesh = mesh.bisect(&cells_at(&mesh, first.points[0]))?;
            Ok(())
        });
        assert_refused(refusal, &["round-off", "midpoint"]);
        assert_sound(&mesh);
        assert!(mesh.summary().shortest_edge < 1e-12);
    }
}

#[test]
fn only_cells_of_the_mesh_can_be_marked() {
    let mesh = Mesh::shape(Shape::Square, 1).unwrap();
    assert_refused(mesh.bisect(&[2]), &["cell 2", "2 cells"]);
    assert_eq!(mesh.bisect(&[]).unwrap().cells, mesh.cells);
    assert_eq!(mesh.bisect(&[1, 1, 0]).unwrap().cell_count(), 4);
}

/// Bisects a few random cells, mostly among the newest, and checks each step.
fn bisect_at_random(first: &Mesh, steps: usize, seed: u64) -> Mesh {
    let mut random = Random::new(seed);
    let mut mesh = first.clone();
    for _ in 0..steps {
        let mut marked = cells_at(&mesh, mesh.points[mesh.vertex_count() - 1]);
        marked.truncate(1);
        marked.extend((0..3).map(|_| random.bits() as usize % mesh.cell_count()));
        let next = mesh.bisect(&marked).unwrap();
        let sizes = brood_sizes(&mesh, &next);
        assert!(marked.iter().all(|&cell| sizes[cell] >= 2));
        assert_same_groups(first, &next);
        mesh = next;
    }
    assert_sound(&mesh);
    mesh
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn no_level_of_refinement_is_worse_than_the_first(seed: u64) {
        let mut mesh = random_simplex(3, seed).refine().unwrap();
        let first = mesh.summary().worst_quality;
        for _ in 0..4 {
            mesh = mesh.refine().unwrap();
            prop_assert!(mesh.summary().worst_quality >= first * (1.0 - 1e-7));
        }
    }

    #[test]
    fn bisection_makes_no_new_shapes_after_a_few_generations(seed: u64, dimension in 2..=3usize) {
        let mut mesh = random_simplex(dimension, seed);
        let mut worst = mesh.summary().worst_quality;
        for generation in 1..=11 {
            mesh = bisect_all(&mesh);
            let quality = mesh.summary().worst_quality;
            prop_assert!(generation <= 7 || quality >= worst * (1.0 - 1e-7));
            worst = worst.min(quality);
        }
    }

    #[test]
    fn random_bisection_conforms_and_keeps_groups_and_quality(seed: u64, shape in 0..5usize) {
        let first = Mesh::jittered(SHAPES[shape], 2, 0.16).unwrap();
        let last = bisect_at_random(&first, 12, seed);
        prop_assert!(last.summary().worst_quality > 0.3 * first.summary().worst_quality);
    }

    #[test]
    fn bisection_closes_on_meshes_with_no_structure(seed: u64, dimension in 2..=3usize) {
        let first = random_simplex(dimension, seed).refine().unwrap().refine().unwrap();
        bisect_at_random(&renumbered(&first, seed), 10, seed);
    }

    #[test]
    fn refining_a_gmsh_mesh_keeps_regions_boundaries_and_interfaces(seed: u64) {
        for name in ["examples/bracket.msh", "tests/data/boxes.msh"] {
            let first = read(name);
            let last = bisect_at_random(&first, 6, seed);
            prop_assert!(last.summary().worst_quality > 0.25 * first.summary().worst_quality);
            assert_same_groups(&first, &last.refine().unwrap());
        }
    }
}
