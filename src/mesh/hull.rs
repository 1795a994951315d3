//! Whether two cells overlap, or two facets touch.
//!
//! Two convex bodies are apart if their shadows on some axis are. The axes to try are the normals
//! of their sides and, in space, the cross products of their edges.

use std::array::from_fn;

use super::Mesh;
use super::geometry::{self, Point, cross, difference, dot, squared_distance};
use super::topology::local_edges;

/// The error of a position, as a share of its coordinates: of a few operations, and of the 16
/// digits in a text file.
const ROUND_OFF: f64 = 32.0 * f64::EPSILON;
/// A gap below this share of a cell's diameter is a mesher's noise.
const NOISE: f64 = 1e-9;
/// A gap above this share of a cell's thickness is meant, however large the cell beside it.
const RESOLVED: f64 = 1e-3;

/// A cell, or one of its facets.
pub(super) struct Hull {
    dimension: usize,
    count: usize,
    vertices: [u32; 4],
    corners: [Point; 4],
    /// Out of the cell, for a facet.
    normal: Point,
    /// The least height of the cell.
    thickness: f64,
    diameter: f64,
    round_off: f64,
}

impl Hull {
    pub(super) fn cell(mesh: &Mesh, cell: usize) -> Self {
        let (dimension, listed, simplex) = (mesh.dimension, mesh.cell(cell), mesh.simplex(cell));
        let vertices: [u32; 4] = from_fn(|i| listed[i.min(dimension)]);
        let corners = vertices.map(|vertex| mesh.points[vertex as usize]);
        let steepest = simplex.gradients().iter().fold(0.0, |most, &g| dot(g, g).max(most));
        let magnitude = corners.as_flattened().iter().fold(0.0, |most, x| x.abs().max(most));
        Self {
            dimension,
            count: dimension + 1,
            vertices,
            corners,
            normal: [0.0; 3],
            thickness: 1.0 / steepest.sqrt(),
            diameter: simplex.squared_edges().fold(0.0, f64::max).sqrt(),
            round_off: ROUND_OFF * magnitude,
        }
    }

    /// The facet opposite the cell's `local` vertex.
    pub(super) fn facet(mesh: &Mesh, cell: usize, local: usize) -> Self {
        let mut hull = Self::cell(mesh, cell);
        hull.normal = mesh.simplex(cell).gradients()[local].map(|component| -component);
        hull.vertices[local..].rotate_left(1);
        hull.corners[local..].rotate_left(1);
        hull.count -= 1;
        hull
    }

    pub(super) fn vertices(&self) -> &[u32] {
        &self.vertices[..self.count]
    }

    fn corners(&self) -> &[Point] {
        &self.corners[..self.count]
    }

    /// A box that meets the box of every hull that touches this one.
    pub(super) fn reach(&self) -> [Point; 2] {
        let [low, high] = geometry::bounding_box(self.corners());
        let margin = self.slack(self);
        [low.map(|x| x - margin), high.map(|x| x + margin)]
    }

    /// The distance that counts as none.
    fn slack(&self, other: &Self) -> f64 {
        let noise = NOISE * self.diameter.max(other.diameter);
        let resolved = RESOLVED * self.thickness.min(other.thickness);
        noise.max(self.round_off).max(other.round_off).min(resolved)
    }

    /// Whether two cells have inner points in common.
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        let depth = self.slack(other).max(self.round_off).max(other.round_off);
        !self.is_beyond(other, self.corners(), other.corners(), -depth)
    }

    /// Whether two facets on the boundary meet anywhere but in the vertices or edge that they share.
    pub(super) fn touches(&self, other: &Self) -> bool {
        // Nearly every pair is two neighbours that face the same way, and so lie side by side.
        let is_neighbour = self.vertices().iter().any(|vertex| other.vertices().contains(vertex));
        !(is_neighbour && dot(self.normal, other.normal) > 0.0) && self.meets(other, [0, 0])
    }

    /// As [`Self::touches`], without the corners whose bits are set in `dropped`.
    ///
    /// A ray from a shared vertex through any other common point leaves one of the two by the side
    /// opposite that vertex, and is then still in the other.
    fn meets(&self, other: &Self, dropped: [u8; 2]) -> bool {
        let kept =
            |hull: &Self, dropped: u8| (0..hull.count).filter(move |i| dropped >> i & 1 == 0);
        let (own, others) = (kept(self, dropped[0]), kept(other, dropped[1]));
        let mut pairs = own.clone().flat_map(|i| others.clone().map(move |j| (i, j)));
        if let Some((i, j)) = pairs.find(|&(i, j)| self.vertices[i] == other.vertices[j]) {
            return self.meets(other, [dropped[0] | 1 << i, dropped[1]])
                || self.meets(other, [dropped[0], dropped[1] | 1 << j]);
        }
        let own: Vec<Point> = own.map(|i| self.corners[i]).collect();
        let others: Vec<Point> = others.map(|j| other.corners[j]).collect();
        !(own.is_empty()
            || others.is_empty()
            || self.is_beyond(other, &own, &others, self.slack(other)))
    }

    /// Whether some axis shows more than `gap` between `own` and `others`, which are corners of
    /// the two hulls. A negative gap is a depth of overlap.
    fn is_beyond(&self, other: &Self, own: &[Point], others: &[Point], gap: f64) -> bool {
        let parts = |axis: Point| {
            let axis = scaled(axis);
            let shadow = |points: &[Point]| {
                let heights = points.iter().map(|&point| dot(axis, difference(point, own[0])));
                heights.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], height| {
                    [low.min(height), high.max(height)]
                })
            };
            let ([a, b], [c, d]) = (shadow(own), shadow(others));
            // An axis of zero length is NaN here, and parts nothing.
            (c - b).max(a - d) > gap * dot(axis, axis).sqrt()
        };
        let edges = || self.edges().chain(other.edges());
        match self.dimension {
            1 => parts([1.0, 0.0, 0.0]),
            2 => edges().any(|[x, y, _]| parts([-y, x, 0.0]) || parts([x, y, 0.0])),
            _ => {
                let normals = || self.normals().chain(other.normals());
                // Two facets may lie in one plane, and are then parted by an axis within it.
                let in_plane = |normal| edges().any(|edge| parts(cross(scaled(normal), edge)));
                normals().any(parts)
                    || (self.count == 3 && normals().any(in_plane))
                    || self.edges().any(|a| other.edges().any(|b| parts(exact_cross(a, b))))
                    || edges().any(parts)
            }
        }
    }

    fn edges(&self) -> impl Iterator<Item = Point> {
        let ends = local_edges(self.count - 1).iter();
        ends.map(|&[i, j]| difference(self.corners[j], self.corners[i]))
    }

    /// Of a triangle, or of the sides of a tetrahedron.
    fn normals(&self) -> impl Iterator<Item = Point> {
        let sides = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]].into_iter();
        sides.filter(|side| side[2] < self.count).map(|side| {
            let [a, b, c] = side.map(|corner| self.corners[corner]);
            exact_cross(difference(b, a), difference(c, a))
        })
    }

    /// The middle of the smaller of the two.
    pub(super) fn place_with(&self, other: &Self) -> Point {
        let hull = if self.diameter <= other.diameter { self } else { other };
        from_fn(|axis| hull.corners().iter().map(|p| p[axis]).sum::<f64>() / hull.count as f64)
    }

    /// A corner that is at a corner of the other hull, and is not the same vertex.
    pub(super) fn doubled_corner(&self, other: &Self) -> Option<Point> {
        let is_near = |a, b| squared_distance(a, b).sqrt() <= self.slack(other);
        let unshared = (0..self.count).filter(|&i| !other.vertices().contains(&self.vertices[i]));
        unshared.map(|i| self.corners[i]).find(|&a| other.corners().iter().any(|&b| is_near(a, b)))
    }
}

/// With its largest component ±1, so that products neither overflow nor underflow.
fn scaled(vector: Point) -> Point {
    let scale = 1.0 / geometry::largest_component(vector);
    vector.map(|component| component * scale)
}

/// The cross product to full precision even for nearly parallel edges, as a thin cell has (Kahan).
fn exact_cross(a: Point, b: Point) -> Point {
    from_fn(|axis| {
        let (i, j) = ((axis + 1) % 3, (axis + 2) % 3);
        let product = a[j] * b[i];
        a[i].mul_add(b[j], -product) - a[j].mul_add(b[i], -product)
    })
}
