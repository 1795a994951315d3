use std::f64::consts::PI;

use super::*;
use crate::element::{CellType, Rule};
use crate::mesh::geometry::{Point, dot};
use crate::mesh::{BoundaryFacet, CellList, Grid, Shape};

const HOLE: &str = "hypot(x - 0.6, y - 0.5) - 0.25";
const ROUND: [(Shape, CellType); 4] = [
    (Shape::Disc, CellType::Triangle),
    (Shape::Disc, CellType::Quadrilateral),
    (Shape::Ball, CellType::Tetrahedron),
    (Shape::Ball, CellType::Hexahedron),
];

fn example(name: &str) -> Mesh {
    Mesh::read(format!("{}/examples/{name}.msh", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub(super) fn surface(on: &str, formula: &str) -> Surface {
    Surface { on: vec![on.to_owned()], level_set: formula.parse().unwrap(), places: [None, None] }
}

pub(super) fn measure(mesh: &Mesh) -> f64 {
    (0..mesh.cell_count()).map(|cell| mesh.affine(cell).measure).sum()
}

/// A box whose vertices are moved, and whose sides keep their names.
pub(super) fn deformed(cell_type: CellType, cells: &[usize], to: impl Fn(Point) -> Point) -> Mesh {
    let mut mesh = Mesh::grid_of(cell_type, &[1.0; 3][..cells.len()], cells, 0.0).unwrap();
    mesh.points.iter_mut().for_each(|point| *point = to(*point));
    mesh.straighten();
    mesh
}

/// The largest size of a formula on the facets of a group.
pub(super) fn largest_on(mesh: &Mesh, name: &str, formula: &str) -> f64 {
    let (formula, groups): (Expression, _) =
        (formula.parse().unwrap(), mesh.find_boundaries(name).unwrap());
    let is_in = |border: &&seats::Border| {
        border.label.is_some_and(|own| mesh.facet_labels()[own as usize].contains(&groups[0]))
    };
    let on = |border: &seats::Border| {
        let facet = border.facet(mesh);
        let points: Vec<_> = facet.cell_type.lattice(5).iter().map(|&x| facet.embed(x)).collect();
        mesh.map(border.cell).positions(&points)
    };
    let borders = mesh.borders();
    borders.iter().filter(is_in).flat_map(on).map(|x| formula.at(x).norm()).fold(0.0, f64::max)
}

/// The cells of each inner facet agree on its area vector and its first moments.
pub(super) fn assert_watertight(mesh: &Mesh) {
    let moments = |cell: u32, facet: usize| {
        let (local, map) = (mesh.local_facet(cell, facet as u32), mesh.map(cell as usize));
        let rule = Rule::on(map.cell_type, Some(local), 3 * mesh.curved_degree());
        let mut sums = [0.0; 9];
        for ((tangent, &point), weight) in
            map.tangents(&rule.points).iter().zip(&rule.points).zip(&rule.weights)
        {
            let (normal, x) = (tangent.area_normal(local), tangent.map(point));
            (0..9).for_each(|k| sums[k] += weight * normal[k / 3] * (1.0 + x[k % 3]));
        }
        sums
    };
    for facet in 0..mesh.facet_count() {
        let cells = mesh.facet_cells(facet);
        if cells[1] != crate::mesh::NONE {
            let [a, b] = cells.map(|cell| moments(cell, facet));
            assert!(a.iter().zip(b).all(|(a, b)| (a + b).abs() < 1e-9), "{a:?} and {b:?}");
        }
    }
}

fn assert_one_layer(mesh: &Mesh) {
    let seats = Seats::new(mesh, &mesh.borders());
    for cell in 0..mesh.cell_count() {
        let touches = mesh.cell_edges(cell).iter().any(|&own| seats.get(1, own as usize).is_some());
        assert!(touches || mesh.geometry_degree(cell) == 1, "cell {cell} is curved");
    }
}

#[test]
fn the_distance_to_a_sphere_falls_with_the_degree_plus_one() {
    for (shape, cell_type) in ROUND {
        let d = shape.dimension();
        let (side, volume) = if d == 2 { ("rim", PI) } else { ("sphere", 4.0 * PI / 3.0) };
        for degree in 2..=4 {
            let cells = if cell_type.is_simplex() { 2 } else { 4 };
            let coarse = Mesh::shape_of(cell_type, shape, cells, 0.1).unwrap();
            let coarse = coarse.with_surfaces(&[], degree).unwrap();
            let fine = coarse.refine().unwrap();
            let [before, after] =
                [&coarse, &fine].map(|mesh| largest_on(mesh, side, "hypot(x, y, z) - 1"));
            let rate = (before / after).log2();
            assert!(rate > degree as f64 + 0.4, "{cell_type:?} of degree {degree}: {rate}");
            assert!((measure(&fine) - volume).abs() < 4.0 * PI * after);
            assert_eq!(fine.curved_degree(), degree);
            assert_one_layer(&fine);
            assert_watertight(&coarse);
        }
    }
}

/// Without this, a curved cell would cost the solution half an order or more.
#[test]
fn the_part_of_a_map_of_degree_m_is_of_order_h_to_the_m() {
    let fourth_differences = |mesh: &Mesh| {
        let along = |k: usize| [0.05 + 0.15 * k as f64, 0.1 + 0.03 * k as f64, 0.1];
        let points: Vec<Point> = (0..5).map(along).collect();
        let of_cell = |cell: usize| {
            let offsets = mesh.map(cell).offsets(&points);
            let terms = offsets.iter().zip([1.0, -4.0, 6.0, -4.0, 1.0]);
            terms.map(|(x, weight)| weight * dot(*x, [1.0, 0.7, 0.4])).sum::<f64>().abs()
        };
        (0..mesh.cell_count()).map(of_cell).fold(0.0, f64::max)
    };
    for shape in [Shape::Disc, Shape::Ball] {
        let coarse = Mesh::shape(shape, 3).unwrap().with_surfaces(&[], 4).unwrap();
        let ratio = fourth_differences(&coarse) / fourth_differences(&coarse.refine().unwrap());
        assert!(ratio > 11.0, "{shape:?}: {ratio}");
    }
}

#[test]
fn every_round_shape_is_sound_down_to_one_cell() {
    for (shape, cell_type) in ROUND {
        for cells in 1..=3 {
            let d = shape.dimension();
            let grid = Grid::new(shape, &[0.02; 3][..d], &[cells; 3][..d]).unwrap();
            let grid = grid.of(cell_type).unwrap();
            let mesh = grid.mesh(0.0).unwrap().with_surfaces(&[], 5).unwrap();
            let volume = if d == 2 { PI * 4e-4 } else { 4.0 * PI / 3.0 * 8e-6 };
            assert_eq!((mesh.cell_count() as f64, mesh.pieces().0), (grid.cell_count(), 1));
            assert!((measure(&mesh) / volume - 1.0).abs() < 1e-2, "{cell_type:?}, {cells}");
            assert!(mesh.notices().is_empty());
        }
    }
}

#[test]
fn a_rim_stays_in_the_plane_that_cuts_a_surface_aslant() {
    for cell_type in CellType::of_dimension(3) {
        let mesh = deformed(cell_type, &[2, 4, 2], |[r, angle, z]| {
            let x = (1.0 + r) * angle.cos();
            [x, (1.0 + r) * angle.sin(), z + 0.8 * x]
        });
        let tubes = [surface("left", "hypot(x, y) - 1"), surface("right", "x^2 + y^2 - 4")];
        let mesh = mesh.with_surfaces(&tubes, 4).unwrap().refine().unwrap();
        assert!(largest_on(&mesh, "back", "z - 0.8*x") < 1e-13, "{cell_type:?}");
        assert!(largest_on(&mesh, "left", "hypot(x, y) - 1") < 1e-6, "{cell_type:?}");
        assert!((measure(&mesh) - 1.5).abs() < 1e-7, "{cell_type:?}: {}", measure(&mesh));
        assert_one_layer(&mesh);
        assert_watertight(&mesh);
    }
}

#[test]
fn an_edge_between_two_surfaces_is_on_both() {
    let (tube, dome) = ("hypot(x, y) - 2", "z - 1 - 0.2*(x^2 + x*y)");
    for cell_type in CellType::of_dimension(3) {
        let mesh = deformed(cell_type, &[2, 4, 2], |[r, angle, z]| {
            let [x, y] = [angle.cos(), angle.sin()].map(|own| (1.0 + r) * own);
            [x, y, z * (1.0 + 0.2 * (x * x + x * y))]
        });
        let mesh = mesh.with_surface("right", tube).unwrap().with_surface("front", dome).unwrap();
        let mesh = mesh.with_surfaces(&[], 5).unwrap().refine().unwrap();
        let gaps = [largest_on(&mesh, "right", tube), largest_on(&mesh, "front", dome)];
        assert!(gaps[0].max(gaps[1]) < 1e-6, "{cell_type:?}: {gaps:?}");
        assert_watertight(&mesh);
    }
}

#[test]
fn a_surface_that_is_tangent_to_a_wall_meets_it_in_the_true_curve() {
    // The top is flat inside r = 1.5, and falls away as a parabola outside.
    let mut mesh = deformed(CellType::Hexahedron, &[2, 4, 1], |[r, angle, z]| {
        let drop = (r - 0.5).max(0.0).powi(2);
        [(1.0 + r) * angle.cos(), (1.0 + r) * angle.sin(), z * (1.0 - drop)]
    });
    let is_inner = |side: &&BoundaryFacet| {
        let [x, y, _] = mesh.affine(side.cell as usize).centroid();
        side.label == 5 && x.hypot(y) < 1.5
    };
    let flat = mesh.boundary_facets().iter().filter(is_inner).map(|side| (side.facet, 4));
    mesh.label_facets(flat.collect());
    let fillet = surface("front", "z - 1 + (hypot(x, y) - 1.5)^2");
    let mesh = mesh.with_surfaces(&[fillet], 3).unwrap().refine().unwrap();
    assert!(largest_on(&mesh, "back", "z*(z - 1)") < 1e-10);
    let is_on_rim = |[x, y, z]: &&Point| (x.hypot(*y) - 1.5).abs() < 1e-5 && (z - 1.0).abs() < 1e-9;
    assert_eq!(mesh.points.iter().filter(is_on_rim).count(), 9);
}

#[test]
fn bisection_stays_on_a_hole_and_a_bore() {
    for (name, on, depth, steps) in [("bracket", "hole", 1.0, 12), ("housing", "bore", 0.6, 4)] {
        let mut mesh = example(name).with_surfaces(&[surface(on, HOLE)], 4).unwrap();
        for step in 0..steps {
            let curved = (0..mesh.cell_count()).filter(|&cell| mesh.geometry_degree(cell) > 1);
            mesh = mesh.bisect(&curved.skip(step % 2).step_by(2).collect::<Vec<_>>()).unwrap();
            assert!((measure(&mesh) - depth * (2.0 - PI / 16.0)).abs() < 1e-5, "{name}, {step}");
        }
        assert!(largest_on(&mesh, on, HOLE) < 1e-4);
        assert_watertight(&mesh);
        assert!(mesh.refinement_notices().is_empty());
    }
}

#[test]
fn bisection_towards_a_point_of_a_surface_ends_in_round_off() {
    let mut mesh = Mesh::shape(Shape::Disc, 2).unwrap();
    let tip = mesh.side(mesh.boundary_facets()[3].cell as usize, 0).max().unwrap();
    assert!((dot(mesh.points[tip as usize], mesh.points[tip as usize]) - 1.0).abs() < 1e-14);
    for step in 0.. {
        let around = (0..mesh.cell_count()).filter(|&cell| mesh.cell(cell).contains(&tip));
        match mesh.bisect(&around.collect::<Vec<_>>()) {
            Ok(finer) => mesh = finer,
            Err(error) => {
                assert!(error.kind() == ErrorKind::TooFine && step > 60, "{step}: {error}");
                break;
            }
        }
    }
}

#[test]
fn the_curvature_that_no_surface_holds_is_kept() {
    let mut mesh = deformed(CellType::Triangle, &[2, 4], |[r, angle, _]| {
        [(1.0 + r) * angle.cos(), (1.0 + r) * angle.sin(), 0.0]
    });
    mesh = mesh.with_surfaces(&[surface("right", "hypot(x, y) - 2")], 4).unwrap();
    mesh.surfaces = Surfaces::default();
    let mesh = mesh.with_surface("left", "hypot(x, y) - 1").unwrap().refine().unwrap();
    assert!((measure(&mesh) - 1.5).abs() < 1e-6, "{}", measure(&mesh));
}

#[test]
fn the_scale_and_the_place_of_a_mesh_do_not_matter() {
    for (scale, shift, factor) in [(1e-9, 0.0, 1e200), (1e6, 0.0, 1e-200), (1.0, 1e6, -1.0)] {
        let mut mesh = example("bracket");
        mesh.points.iter_mut().for_each(|x| *x = [x[0] * scale + shift, x[1] * scale, 0.0]);
        mesh.straighten();
        let formula = format!(
            "{factor:e} * (((x - {shift})/{scale:e} - 0.6)^2 + (y/{scale:e} - 0.5)^2 - 1/16)"
        );
        let mesh = mesh.with_surfaces(&[surface("hole", &formula)], 4).unwrap().refine().unwrap();
        assert!((measure(&mesh) / scale / scale - (2.0 - PI / 16.0)).abs() < 1e-7);
    }
}

#[test]
fn a_surface_that_cannot_be_followed_is_refused_with_the_place() {
    let refusal = |mesh: Mesh, on: &str, formula: &str, words: &str| {
        let error = mesh.with_surface(on, formula).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
    };
    refusal(example("bracket"), "hole", "hypot(x - 0.6, y - 0.5) - 0.5", "is -2.50e-1 at (");
    refusal(example("bracket"), "all", HOLE, "has no zero within");
    refusal(example("bracket"), "hole", "sqrt(x - 3)", "not finite at (");
    refusal(example("bracket"), "hole", "step(x)", "no gradient");
    let film = Mesh::grid(&[1.0, 0.01], &[1, 1]).unwrap();
    refusal(film, "bottom", "y - x*(1 - x)/4", "make the mesh finer");
    let corners = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, -1.0, 0.0], [-1.0, 0.0, 0.0]];
    let halves = CellList::uniform(CellType::Triangle, vec![0, 1, 2, 1, 2, 3]);
    let diamond = Mesh::connect(corners.to_vec(), halves).unwrap();
    let error = diamond.with_surfaces(&[surface("all", "x^2 + y^2 - 1")], 3).unwrap_err();
    assert!(error.to_string().contains("two sides on the surface"), "{error}");
}

#[test]
fn only_what_looks_round_and_is_straight_gets_a_notice() {
    let notice = |mesh: Mesh| mesh.refine().unwrap().refinement_notices().concat();
    assert!(notice(example("bracket")).contains("on \"hole\", as at ("));
    assert!(notice(example("bracket").refine().unwrap()).contains("[[surface]]"));
    assert!(notice(example("housing")).contains("on \"bore\", as at ("));
    for (shape, cell_type) in ROUND {
        let d = shape.dimension();
        let grid = Grid::new(shape, &[1.0; 3][..d], &[2; 3][..d]).unwrap().of(cell_type).unwrap();
        assert!(notice(grid.straight(true).mesh(0.0).unwrap()).contains("looks round"));
        assert_eq!(notice(grid.mesh(0.0).unwrap()), "");
    }
    for cell_type in (2..=3).flat_map(CellType::of_dimension) {
        let d = cell_type.dimension();
        let shape = if d == 2 { Shape::LShape } else { Shape::Fichera };
        assert_eq!(notice(Mesh::shape_of(cell_type, shape, 2, 0.1).unwrap()), "");
        // An arch of four sides, first with one edge to each and then with two; and a zigzag.
        let roof = |heights: [f64; 5], cells: usize| {
            deformed(cell_type, &[cells, 2, 3][..d], |[x, y, z]| {
                let [low, high] =
                    [(4.0 * x).floor(), (4.0 * x).ceil()].map(|k| heights[k as usize]);
                [x, y * (low + (high - low) * (4.0 * x).fract()), z]
            })
        };
        assert!(notice(roof([1.0, 1.15, 1.2, 1.15, 1.0], 4)).contains("\"top\""), "{cell_type:?}");
        assert_eq!(notice(roof([1.0, 1.15, 1.2, 1.15, 1.0], 8)), "");
        assert_eq!(notice(roof([1.0, 1.05, 1.0, 1.05, 1.0], 4)), "");
    }
}

#[test]
fn periodic_sides_must_match_on_their_surfaces() {
    for cell_type in (2..=3).flat_map(CellType::of_dimension) {
        let open = deformed(cell_type, &[4, 4, 1][..cell_type.dimension()], |x| x);
        let mesh = open.with_periodic("left", "right", 1.0).unwrap();
        let left = surface("left", "x + 0.05*sin(pi*y)");
        for surfaces in [
            vec![surface("top", "y - 1 - 0.04*x")],
            vec![surface("right", "x - 1 - 0.002*y")],
            vec![left.clone(), surface("right", "x - 1 - 0.05*sin(pi*y)")],
        ] {
            let error = mesh.clone().with_surfaces(&surfaces, 3).unwrap_err();
            assert!(error.is_bad_input() && error.to_string().contains("no longer match at ("));
        }
        for surfaces in [
            vec![surface("top", "y - 1 - 0.02*cos(2*pi*x + 1)")],
            vec![left, surface("right", "x - 1 + 0.05*sin(pi*y)")],
        ] {
            let curved = mesh.clone().with_surfaces(&surfaces, 3).unwrap();
            let mut finer = curved.refine().unwrap().split().unwrap();
            for _ in 0..4 {
                let cells = finer.joints().iter().step_by(5).map(|own| own.to.cell as usize);
                finer = finer.bisect(&cells.collect::<Vec<_>>()).unwrap();
            }
            assert!(finer.joint_shifts().iter().all(Option::is_some), "{cell_type:?}");
        }
    }
}

#[test]
fn refinements_share_their_fit_and_a_split_keeps_the_degree_of_the_surfaces() {
    for (shape, cell_type) in [ROUND[1], ROUND[3]] {
        let mesh = Mesh::shape_of(cell_type, shape, 2, 0.0).unwrap().with_surfaces(&[], 3).unwrap();
        let fits = [mesh.fits.clone(), mesh.refine().unwrap().fits].map(Option::unwrap);
        assert!(Arc::ptr_eq(&fits[0], &fits[1]));
        let split = mesh.split().unwrap();
        assert_eq!(split.curved_degree(), 3);
        assert!((measure(&split) / measure(&mesh) - 1.0).abs() < 1e-2);
        assert_watertight(&split);
    }
}

#[test]
fn a_graph_is_reached_from_a_coarse_mesh() {
    let graph = "y - 1 - 0.1*sin(2*pi*x)";
    let curved =
        |cells: usize| Mesh::shape(Shape::Square, cells).unwrap().with_surface("top", graph);
    assert!(curved(8).unwrap_err().to_string().contains("fewer cells and use refine"));
    let mesh = curved(2).unwrap().refine().unwrap().refine().unwrap();
    assert!(largest_on(&mesh, "top", graph) < 1e-3);
}
