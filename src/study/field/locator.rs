//! Finds the cell that holds a point, through an R-tree of the cells' bounding boxes.

use std::array::from_fn;

use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::Mesh;
use crate::element::{Affine, Point, barycentric, cross, difference, dot, embed, entities};

/// A point may miss the mesh by this share of the bounding box along each axis. That covers a mesh
/// written in single precision, and does not shrink as the mesh is refined.
const REACH: f64 = 1e-7;

/// A point of a mesh: a cell, and coordinates in the reference cell.
#[derive(Clone, Copy, Debug)]
pub(in crate::study) struct Spot {
    pub cell: usize,
    pub reference: Point,
}

type Entry = GeomWithData<Rectangle<Point>, usize>;

/// An index of some of a mesh's cells.
pub(in crate::study) struct Locator {
    boxes: RTree<Entry>,
    reach: Point,
}

impl Locator {
    /// For any point. It is built on one thread, because those of the pool may be waiting for it.
    pub(in crate::study) fn new(mesh: &Mesh) -> Self {
        let reach = reach(mesh);
        let entries = (0..mesh.cell_count()).map(|cell| entry(cell, bounds(mesh, cell, reach)));
        Self { boxes: RTree::bulk_load(entries.collect()), reach }
    }

    /// For these points only. It takes one pass over the cells, which is far less than indexing all.
    pub(in crate::study) fn near(mesh: &Mesh, points: &[Point]) -> Self {
        let (reach, [low, high]) = (reach(mesh), mesh.bounding_box());
        // The tree's arithmetic would overflow on points that are very far off.
        let is_near = |point: &&Point| {
            (0..mesh.dimension())
                .all(|k| (low[k] - reach[k]..=high[k] + reach[k]).contains(&point[k]))
        };
        let points = points.iter().filter(is_near).map(|&point| key(mesh, point));
        let points = RTree::bulk_load(points.collect());
        let wanted = |cell: usize| {
            let bounds = bounds(mesh, cell, reach);
            points.locate_in_envelope(bounds).next().map(|_| entry(cell, bounds))
        };
        let entries = (0..mesh.cell_count()).into_par_iter().filter_map(wanted).collect();
        Self { boxes: RTree::bulk_load(entries), reach }
    }

    /// Of the cells that share a point, the one that it lies deepest in. A point just outside is
    /// moved onto the mesh.
    pub(in crate::study) fn find(&self, mesh: &Mesh, point: Point) -> Option<Spot> {
        let cells = || self.boxes.locate_all_at_point(key(mesh, point)).map(|entry| entry.data);
        let depth = |cell: usize| {
            let reference = mesh.affine(cell).pull_back(point);
            let lambdas = &barycentric(reference)[..=mesh.dimension()];
            (lambdas.iter().copied().fold(1.0, f64::min), Spot { cell, reference })
        };
        let (depth, spot) = cells().map(depth).reduce(greater)?;
        if depth >= 0.0 {
            return Some(spot);
        }
        let near = cells().map(|cell| closest(mesh, cell, point, self.reach)).reduce(greater);
        near.filter(|&(nearness, _)| nearness >= -1.0).map(|(_, spot)| spot)
    }
}

/// The point of the mesh that is nearest to one outside it.
pub(in crate::study) fn nearest(mesh: &Mesh, point: Point) -> Point {
    let cells = mesh.boundary_facets().iter().map(|facet| facet.cell as usize);
    let near = cells.map(|cell| closest(mesh, cell, point, [mesh.extent(); 3])).reduce(greater);
    let (_, spot) = near.expect("a mesh has a boundary");
    mesh.affine(spot.cell).map(spot.reference)
}

/// How far a point may miss along each axis.
fn reach(mesh: &Mesh) -> Point {
    let [low, high] = mesh.bounding_box();
    let round_off = |k: usize| 4.0 * f64::EPSILON * low[k].abs().max(high[k].abs());
    from_fn(|k| REACH * (high[k] - low[k]) + round_off(k))
}

#[inline]
fn bounds(mesh: &Mesh, cell: usize, reach: Point) -> AABB<Point> {
    let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
    for &vertex in mesh.cell(cell) {
        let point = mesh.points()[vertex as usize];
        low = from_fn(|k| low[k].min(point[k] - reach[k]));
        high = from_fn(|k| high[k].max(point[k] + reach[k]));
    }
    AABB::from_corners(key(mesh, low), key(mesh, high))
}

fn entry(cell: usize, bounds: AABB<Point>) -> Entry {
    GeomWithData::new(Rectangle::from_aabb(bounds), cell)
}

/// The tree divides along every axis, so those that the mesh lacks repeat the ones that it has.
fn key(mesh: &Mesh, point: Point) -> Point {
    [[point[0]; 3], [point[0], point[1], point[0]], point][mesh.dimension() - 1]
}

/// Ties go to the later cell, whatever the order of the search.
fn greater(a: (f64, Spot), b: (f64, Spot)) -> (f64, Spot) {
    if (a.0, a.1.cell) >= (b.0, b.1.cell) { a } else { b }
}

/// The point on a cell's boundary that is closest to `point`, after minus its squared distance.
/// Each axis is measured in its own unit.
fn closest(mesh: &Mesh, cell: usize, point: Point, units: Point) -> (f64, Spot) {
    let d = mesh.dimension();
    let corner = |vertex: usize| -> Point {
        let offset = difference(mesh.points()[mesh.cell(cell)[vertex] as usize], point);
        from_fn(|k| if k < d { offset[k] / units[k] } else { 0.0 })
    };
    let foot = |vertices: &&[usize]| {
        let first = corner(vertices[0]);
        let [a, b] =
            [1, 2].map(|k| vertices.get(k).map_or([0.0; 3], |&v| difference(corner(v), first)));
        let [s, t] = match vertices.len() {
            1 => [0.0; 2],
            2 => [-dot(first, a) / dot(a, a), 0.0],
            _ => {
                let normal = cross(a, b);
                [cross(b, first), cross(first, a)].map(|v| dot(v, normal) / dot(normal, normal))
            }
        };
        let gap: Point = from_fn(|k| first[k] + s * a[k] + t * b[k]);
        let spot = Spot { cell, reference: embed(vertices, [s, t, 0.0]) };
        (s >= 0.0 && t >= 0.0 && s + t <= 1.0).then_some((-dot(gap, gap), spot))
    };
    let feet = (0..d).flat_map(|k| entities(d, k)).filter_map(foot);
    feet.reduce(greater).expect("a vertex is its own foot")
}
