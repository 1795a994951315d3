//! Tests of meshes, and the checks that they share.

mod arches;
mod blocks;
mod building;
mod contacts;
mod descendants;
mod elements;
mod files;
mod folds;
mod mutations;
mod periodic;
mod periodic_files;
mod refinement;
mod writer;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use proptest::test_runner::{Config as ProptestConfig, RngSeed};

use super::geometry::Point;
use super::topology::local_edges;
use super::*;
use crate::random::Random;

const SHAPES: [Shape; 5] =
    [Shape::Interval, Shape::Square, Shape::Cube, Shape::LShape, Shape::Fichera];

fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

fn in_repository(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

fn read(name: &str) -> Mesh {
    Mesh::read(in_repository(name)).unwrap()
}

fn parse(bytes: impl AsRef<[u8]>) -> Result<Mesh> {
    parse_with(bytes, ReadOptions::default())
}

fn parse_with(bytes: impl AsRef<[u8]>, options: ReadOptions) -> Result<Mesh> {
    gmsh::from_bytes(bytes.as_ref(), Path::new("meshes/part.msh"), options)
}

#[track_caller]
fn assert_close(a: f64, b: f64) {
    assert!((a - b).abs() <= 1e-11 * a.abs().max(b.abs()), "{a} is not {b}");
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, words: &[&str]) {
    let Err(error) = result else { panic!("no refusal with {words:?}") };
    assert!(error.is_bad_input());
    for word in words {
        assert!(error.to_string().contains(word), "no {word:?} in: {error}");
    }
}

/// The first point that a message names after `words`.
#[track_caller]
fn place_after(message: &str, words: &str) -> Vec<f64> {
    let (_, rest) = message.split_once(&format!("{words} (")).expect(message);
    rest.split_once(')').unwrap().0.split(", ").map(|own| own.parse().unwrap()).collect()
}

/// Compares the topology with a plain construction of it.
fn assert_sound(mesh: &Mesh) {
    let mut facets: BTreeMap<Vec<u32>, Vec<(usize, usize)>> = BTreeMap::new();
    let mut edges: BTreeMap<[u32; 2], Vec<u32>> = BTreeMap::new();
    for cell in 0..mesh.cell_count() {
        assert!(mesh.cell(cell).is_sorted_by(|a, b| a < b));
        for local in 0..=mesh.dimension() {
            facets.entry(mesh.side(cell, local).collect()).or_default().push((cell, local));
        }
        for (&edge, ends) in mesh.cell_edges(cell).iter().zip(local_edges(mesh.dimension())) {
            edges.entry(ends.map(|corner| mesh.cell(cell)[corner])).or_default().push(edge);
        }
    }
    assert_eq!((facets.len(), edges.len()), (mesh.facet_count(), mesh.edge_count()));
    assert!((0..).zip(edges.values()).all(|(edge, uses)| uses.iter().all(|&used| used == edge)));
    let mut boundary = mesh.boundary_facets().iter();
    for (facet, uses) in facets.values().enumerate() {
        assert!(uses.iter().all(|&(cell, local)| mesh.cell_facets(cell)[local] as usize == facet));
        let cells = [0, 1].map(|i| uses.get(i).map_or(NONE, |used| used.0 as u32));
        assert_eq!(mesh.facet_cells(facet), cells);
        if let [(cell, local)] = uses[..] {
            let side = boundary.next().unwrap();
            assert_eq!((side.facet as usize, side.cell as usize), (facet, cell));
            assert_eq!(side.local as usize, local);
            assert!((side.label as usize) < mesh.boundary_labels().len());
        }
    }
    assert_eq!(boundary.next(), None);
    assert_eq!(mesh.first_fold(), None);
}

/// The measure of the cells, boundary facets and interior facets in each set of groups. A hanging
/// vertex would add to the boundary.
fn group_measures(mesh: &Mesh) -> BTreeMap<(&'static str, Vec<u32>), f64> {
    let mut measures = BTreeMap::new();
    for cell in 0..mesh.cell_count() {
        let groups = mesh.region_labels()[mesh.region_label(cell) as usize].clone();
        *measures.entry(("cells", groups)).or_default() += mesh.simplex(cell).measure();
    }
    for (kind, sides) in [("outer", &mesh.topology.boundary), ("inner", &mesh.topology.interfaces)]
    {
        for side in sides {
            let vertices = mesh.side(side.cell as usize, side.local.into());
            let points: Vec<Point> = vertices.map(|vertex| mesh.points[vertex as usize]).collect();
            let measure = match mesh.dimension() {
                1 => 1.0,
                2 => geometry::squared_distance(points[0], points[1]).sqrt(),
                _ => {
                    let [a, b] = [1, 2].map(|i| geometry::difference(points[i], points[0]));
                    let normal = geometry::cross(a, b);
                    geometry::dot(normal, normal).sqrt() / 2.0
                }
            };
            let groups = mesh.groups.facet_labels[side.label as usize].clone();
            *measures.entry((kind, groups)).or_default() += measure;
        }
    }
    measures
}

#[track_caller]
fn assert_same_groups(a: &Mesh, b: &Mesh) {
    assert_eq!((a.regions(), a.boundaries()), (b.regions(), b.boundaries()));
    let (a, b) = (group_measures(a), group_measures(b));
    assert_eq!(a.keys().collect::<Vec<_>>(), b.keys().collect::<Vec<_>>());
    a.values().zip(b.values()).for_each(|(&a, &b)| assert_close(a, b));
}

/// The cells as sets of rounded points, free of any numbering.
fn simplices(mesh: &Mesh) -> Vec<Vec<[i64; 3]>> {
    let round =
        |&vertex: &u32| mesh.points[vertex as usize].map(|x| (x * 1048573.0).round() as i64);
    let mut cells: Vec<Vec<_>> =
        (0..mesh.cell_count()).map(|cell| mesh.cell(cell).iter().map(round).collect()).collect();
    cells.iter_mut().for_each(|cell| cell.sort_unstable());
    cells.sort_unstable();
    cells
}

/// The same cells in the same order, with the vertices numbered at random.
fn renumbered(mesh: &Mesh, seed: u64) -> Mesh {
    let mut random = Random::new(seed);
    let mut numbers: Vec<usize> = (0..mesh.vertex_count()).collect();
    numbers.sort_by_cached_key(|_| random.bits());
    let mut points = mesh.points.clone();
    numbers.iter().zip(&mesh.points).for_each(|(&number, &point)| points[number] = point);
    let cells: Vec<usize> =
        mesh.cells.vertices.iter().map(|&vertex| numbers[vertex as usize]).collect();
    Mesh::from_cells(mesh.dimension(), &points, &cells).unwrap()
}
