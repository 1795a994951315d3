//! Straight vertices, edges and faces near a surface, and their nearest points to a given one.

use std::array::from_fn;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::element::Entity;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, bounding_box, difference, distance, dot};

/// Of Gauss and Newton's method on a quadrilateral. A fixed number keeps the result continuous.
const STEPS: usize = 6;

/// The values of the hat functions of an entity's vertices at a point.
type Weights = [f64; 4];

fn weighted(weights: Weights, points: &[Point]) -> Point {
    from_fn(|axis| points.iter().zip(weights).map(|(own, weight)| weight * own[axis]).sum())
}

/// An entity of a cell as it would be if it were straight.
pub(super) struct Patch {
    corners: Vec<Point>,
    /// The same in the reference cell.
    references: Vec<Point>,
    bounds: [Point; 2],
}

impl Patch {
    pub(super) fn new(mesh: &Mesh, points: &[Point], cell: usize, entity: &Entity) -> Self {
        let (vertices, references) = (mesh.cell(cell), mesh.cell_type(cell).corners());
        let both = entity.vertices.iter().map(|&k| (points[vertices[k] as usize], references[k]));
        let (corners, references): (Vec<Point>, _) = both.unzip();
        Self { bounds: bounding_box(&corners), corners, references }
    }

    /// A quick lower bound of the distance to a point.
    pub(super) fn least_distance(&self, point: Point) -> f64 {
        let [low, high] = self.bounds;
        distance(point, from_fn(|axis| point[axis].max(low[axis]).min(high[axis])))
    }

    /// The distance to a point, and the nearest point in the reference cell.
    pub(super) fn nearest(&self, point: Point) -> (f64, Point) {
        let edges: &[[usize; 2]] = match self.corners.len() {
            1 => return (distance(point, self.corners[0]), self.references[0]),
            2 => &[[0, 1]],
            3 => &[[0, 1], [0, 2], [1, 2]],
            _ => &[[0, 1], [0, 2], [1, 3], [2, 3]],
        };
        let on_edges = edges.iter().map(|&ends| self.on_edge(point, ends));
        let measured = |own: Weights| (distance(point, weighted(own, &self.corners)), own);
        let nearest = self.inside(point).map(measured);
        let nearest = nearest.or_else(|| on_edges.map(measured).min_by(|a, b| a.0.total_cmp(&b.0)));
        let (distance, weights) = nearest.expect("it has an edge");
        (distance, weighted(weights, &self.references))
    }

    fn on_edge(&self, point: Point, [i, j]: [usize; 2]) -> Weights {
        let along = difference(self.corners[j], self.corners[i]);
        let share = dot(difference(point, self.corners[i]), along) / dot(along, along);
        let mut weights = [0.0; 4];
        weights[j] = share.clamp(0.0, 1.0);
        weights[i] = 1.0 - weights[j];
        weights
    }

    /// The foot of the perpendicular, if this is a face and holds it.
    fn inside(&self, point: Point) -> Option<Weights> {
        let (twist, steps) = match self.corners.len() {
            3 => (0.0, 1),
            4 => (1.0, STEPS),
            _ => return None,
        };
        let hats = |u: f64, v: f64| {
            let last = twist * u * v;
            [1.0 - u - v + last, u - last, v - last, last]
        };
        let at = |u: f64, v: f64| weighted(hats(u, v), &self.corners);
        let (mut u, mut v) = (0.5, 0.5);
        for _ in 0..steps {
            let (a, b) = (difference(at(1.0, v), at(0.0, v)), difference(at(u, 1.0), at(u, 0.0)));
            let gap = difference(point, at(u, v));
            let [aa, ab, bb] = [dot(a, a), dot(a, b), dot(b, b)];
            let [ga, gb] = [a, b].map(|own| dot(gap, own) / (aa * bb - ab * ab));
            (u, v) = (u + bb * ga - ab * gb, v + aa * gb - ab * ga);
            (u, v) = (u.clamp(-0.25, 1.25), v.clamp(-0.25, 1.25));
        }
        Some(hats(u, v)).filter(|own| own.iter().all(|&weight| weight >= 0.0))
    }
}

/// Finds the patches that may have some points within their reach.
pub(super) struct Reaches(RTree<GeomWithData<Rectangle<Point>, usize>>);

impl Reaches {
    pub(super) fn new<'a>(patches: impl Iterator<Item = (&'a Patch, f64)>) -> Self {
        let entry = |(index, (patch, reach)): (usize, (&Patch, f64))| {
            let [low, high] = patch.bounds;
            let (low, high) = (low.map(|own| own - reach), high.map(|own| own + reach));
            GeomWithData::new(Rectangle::from_corners(low, high), index)
        };
        Self(RTree::bulk_load(patches.enumerate().map(entry).collect()))
    }

    pub(super) fn near(&self, points: &[Point]) -> impl Iterator<Item = usize> + use<'_> {
        let [low, high] = bounding_box(points);
        self.0.locate_in_envelope_intersecting(AABB::from_corners(low, high)).map(|own| own.data)
    }
}
