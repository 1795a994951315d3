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

    pub(super) fn corners(&self) -> &[Point] {
        &self.corners[..self.count]
    }

    /// Two hulls that touch are no further apart than the sum of their reaches.
    pub(super) fn reach(&self) -> f64 {
        self.round_off.max((NOISE * self.diameter).min(RESOLVED * self.thickness))
    }

    /// Unit vectors along an edge, across it within a side, and normal to that side.
    pub(super) fn axes(&self) -> [Point; 3] {
        let unit = |vector: Point| {
            let vector = scaled(vector);
            vector.map(|component| component / dot(vector, vector).sqrt())
        };
        let longest = self.edges().max_by(|&a, &b| dot(a, a).total_cmp(&dot(b, b)));
        let along = unit(longest.filter(|_| self.dimension > 1).unwrap_or([1.0, 0.0, 0.0]));
        let across = |normal: &Point| dot(unit(*normal), along).abs();
        let normal = self.normals().min_by(|a, b| across(a).total_cmp(&across(b)));
        let normal = unit(normal.unwrap_or([0.0, 0.0, 1.0]));
        [along, cross(normal, along), normal]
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
        let (mut own, mut others) = (kept(self, dropped[0]), kept(other, dropped[1]));
        let mut pairs = own.clone().flat_map(|i| others.clone().map(move |j| (i, j)));
        if let Some((i, j)) = pairs.find(|&(i, j)| self.vertices[i] == other.vertices[j]) {
            return self.meets(other, [dropped[0] | 1 << i, dropped[1]])
                || self.meets(other, [dropped[0], dropped[1] | 1 << j]);
        }
        let corners = |hull: &Self, kept: &mut dyn Iterator<Item = usize>| {
            let first = kept.next()?;
            Some(
                [first, kept.next().unwrap_or(first), kept.next().unwrap_or(first)]
                    .map(|i| hull.corners[i]),
            )
        };
        let both = corners(self, &mut own).zip(corners(other, &mut others));
        both.is_some_and(|(own, others)| !self.is_beyond(other, &own, &others, self.slack(other)))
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
        let ends = local_edges(self.count - 1).iter().filter(|ends| ends[1] < self.count);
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

    /// A corner of one that lies on the other and is not its vertex, or else the middle of the
    /// smaller of the two.
    pub(super) fn place_with(&self, other: &Self) -> Point {
        for (hull, other) in [(self, other), (other, self)] {
            let lies_on = |&corner: &Point| {
                !hull.is_beyond(other, &[corner], other.corners(), hull.slack(other))
            };
            if let Some(corner) = hull.corners_apart_from(other).find(lies_on) {
                return corner;
            }
        }
        let hull = if self.diameter <= other.diameter { self } else { other };
        from_fn(|axis| hull.corners().iter().map(|p| p[axis]).sum::<f64>() / hull.count as f64)
    }

    /// A corner that is at a corner of the other hull, and is not the same vertex.
    pub(super) fn doubled_corner(&self, other: &Self) -> Option<Point> {
        let is_near = |a, b| squared_distance(a, b).sqrt() <= self.slack(other);
        self.corners_apart_from(other).find(|&a| other.corners().iter().any(|&b| is_near(a, b)))
    }

    /// Those that are no vertex of the other hull.
    fn corners_apart_from(&self, other: &Self) -> impl Iterator<Item = Point> {
        let unshared = (0..self.count).filter(|&i| !other.vertices().contains(&self.vertices[i]));
        unshared.map(|i| self.corners[i])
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
