//! Finds the cell that holds a point, through an R-tree of boxes that hold the cells.

use std::array::from_fn;

use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::closest::{Candidate, Spot, Target, greater};
use crate::Mesh;
use crate::element::{Entity, Point, difference, dot};
use crate::mesh::{NONE, Nets};

/// A point may miss the mesh by this share of the bounding box along each axis. That covers a mesh
/// written in single precision, and does not shrink as the mesh is refined.
const REACH: f64 = 1e-7;

/// A curved facet only comes near the true surface. A point may miss it by this share of its bulge,
const OF_BULGE: f64 = 0.125;
/// or by this share of its radius of curvature, which does not shrink as the mesh is refined.
const OF_RADIUS: f64 = 1e-3;

/// What Newton's method puts this far outside a reference cell is on its surface.
const SLACK: f64 = 1e-11;

type Entry = GeomWithData<Rectangle<Point>, usize>;

/// An index of some of a mesh's cells.
pub(in crate::study) struct Locator {
    boxes: RTree<Entry>,
    nets: Nets,
    reach: Point,
}

impl Locator {
    /// For any point. It is built on one thread, because those of the pool may be waiting for it.
    pub(in crate::study) fn new(mesh: &Mesh, nets: Nets) -> Self {
        let reach = reach(mesh);
        let entry = |cell: usize| entry(cell, bounds(mesh, &nets, cell, reach));
        Self { boxes: RTree::bulk_load((0..mesh.cell_count()).map(entry).collect()), nets, reach }
    }

    /// For these points only. It takes one pass over the cells, which is far less than indexing all.
    pub(in crate::study) fn near(mesh: &Mesh, points: &[Point]) -> Self {
        let (nets, reach, [low, high]) = (Nets::new(mesh), reach(mesh), mesh.bounding_box());
        let far = mesh.extent();
        // The tree's arithmetic would overflow on points that are very far off.
        let is_near = |point: &&Point| {
            (0..mesh.dimension()).all(|k| (low[k] - far..=high[k] + far).contains(&point[k]))
        };
        let points = points.iter().filter(is_near).map(|&point| key(mesh, point));
        let points = RTree::bulk_load(points.collect());
        let wanted = |cell: usize| {
            let bounds = bounds(mesh, &nets, cell, reach);
            points.locate_in_envelope(bounds).next().map(|_| entry(cell, bounds))
        };
        let entries = (0..mesh.cell_count()).into_par_iter().filter_map(wanted).collect();
        Self { boxes: RTree::bulk_load(entries), nets, reach }
    }

    /// Of the cells that share a point, the one that it lies deepest in. A point just outside is
    /// moved onto the mesh.
    pub(in crate::study) fn find(&self, mesh: &Mesh, point: Point) -> Option<Spot> {
        let cells = || self.boxes.locate_all_at_point(key(mesh, point)).map(|entry| entry.data);
        let depth = |cell: usize| {
            let (least, reference) = match mesh.is_affine(cell) {
                true => (f64::NEG_INFINITY, mesh.affine(cell).pull_back(point)),
                false => (0.0, self.nets.of(mesh, cell).locate(point, SLACK)?),
            };
            Some((mesh.cell_type(cell).depth(reference).max(least), Spot { cell, reference }))
        };
        let within = |units: Point, cell: usize, facet: Option<usize>| {
            Target { point, units }.closest(mesh, &self.nets, cell, facet)
        };
        let near_curve = |cell: usize| {
            let facets = leeways(mesh, &self.nets, cell).into_iter();
            facets.map(move |(facet, leeway)| {
                within(self.reach.map(|own| own + leeway), cell, Some(facet))
            })
        };
        best(cells().filter_map(depth), 0.0)
            .or_else(|| best(cells().map(|cell| within(self.reach, cell, None)), -1.0))
            .or_else(|| {
                best(
                    cells().filter(|&cell| mesh.geometry_degree(cell) > 1).flat_map(near_curve),
                    -1.0,
                )
            })
    }
}

fn best(candidates: impl Iterator<Item = Candidate>, least: f64) -> Option<Spot> {
    candidates.reduce(greater).filter(|found| found.0 >= least).map(|found| found.1)
}

/// The point of the mesh that is nearest to one outside it.
pub(in crate::study) fn nearest(mesh: &Mesh, point: Point) -> Point {
    let (nets, target) = (Nets::new(mesh), Target { point, units: [mesh.extent(); 3] });
    let distance = |[low, high]: [Point; 2]| {
        (0..mesh.dimension())
            .fold(0.0, |sum: f64, k| sum.hypot(point[k] - point[k].clamp(low[k], high[k])))
    };
    // No cell that is much further off than some vertex can be the nearest.
    let most =
        1.01 * mesh.points().iter().map(|&own| distance([own; 2])).fold(f64::INFINITY, f64::min);
    let cells = mesh.one_sided_facets().map(|facet| facet.cell as usize);
    let cells: Vec<usize> =
        cells.filter(|&cell| distance(nets.bounds(mesh, cell)) <= most).collect();
    let near = cells.into_par_iter().map(|cell| target.closest(mesh, &nets, cell, None));
    let (_, spot) = near.reduce_with(greater).expect("a mesh ends somewhere");
    mesh.map(spot.cell).position(spot.reference)
}

/// The facets of a curved cell that have no cell beyond them, each with how far a point may miss it.
fn leeways(mesh: &Mesh, nets: &Nets, cell: usize) -> Vec<(usize, f64)> {
    let facets = mesh.cell_facets(cell).iter().enumerate();
    let mut outer =
        facets.filter(|(_, facet)| mesh.facet_cells(**facet as usize)[1] == NONE).peekable();
    if outer.peek().is_none() {
        return Vec::new();
    }
    let (net, cell_type) = (nets.of(mesh, cell), mesh.cell_type(cell));
    // An edge that only bends within the facet, as the rim of a cylinder's lid does, leaves it flat.
    let of_edge = |edge: &Entity, normal: Point| {
        let [from, to, middles @ ..] =
            [0.0, 1.0, 0.25, 0.5, 0.75].map(|t| net.local(edge.embed([t, 0.0, 0.0])).0);
        let chord = difference(to, from);
        let height = |middle: Point| {
            let offset = difference(middle, from);
            (dot(offset, normal) - dot(offset, chord) / dot(chord, chord) * dot(chord, normal))
                .abs()
        };
        let bulge = middles.into_iter().map(height).fold(0.0, f64::max);
        // A radius far above the mesh's size is that of a side that is nearly flat.
        let radius = dot(chord, chord) / (8.0 * bulge);
        (OF_BULGE * bulge).max(OF_RADIUS * radius.min(mesh.extent().powi(2) / radius))
    };
    let of_facet = |facet: usize| {
        let edges =
            cell_type.entities(1).iter().filter(|edge| cell_type.facet(facet).contains(edge));
        let normal = net.tangent(cell_type.facet(facet).centre()).unit_normal(facet);
        (facet, edges.map(|edge| of_edge(edge, normal)).fold(0.0, f64::max))
    };
    outer.map(|(facet, _)| of_facet(facet)).collect()
}

/// How far a point may miss along each axis.
fn reach(mesh: &Mesh) -> Point {
    let [low, high] = mesh.bounding_box();
    let round_off = |k: usize| 4.0 * f64::EPSILON * low[k].abs().max(high[k].abs());
    from_fn(|k| REACH * (high[k] - low[k]) + round_off(k))
}

#[inline]
fn bounds(mesh: &Mesh, nets: &Nets, cell: usize, reach: Point) -> AABB<Point> {
    let leeway = match mesh.geometry_degree(cell) {
        1 => 0.0,
        _ => leeways(mesh, nets, cell).iter().map(|own| own.1).fold(0.0, f64::max),
    };
    let [low, high] = nets.bounds(mesh, cell);
    let (low, high) =
        (from_fn(|k| low[k] - reach[k] - leeway), from_fn(|k| high[k] + reach[k] + leeway));
    AABB::from_corners(key(mesh, low), key(mesh, high))
}

fn entry(cell: usize, bounds: AABB<Point>) -> Entry {
    GeomWithData::new(Rectangle::from_aabb(bounds), cell)
}

/// The tree divides along every axis, so those that the mesh lacks repeat the ones that it has.
fn key(mesh: &Mesh, point: Point) -> Point {
    [[point[0]; 3], [point[0], point[1], point[0]], point][mesh.dimension() - 1]
}
