//! The convex hull of the corners of a cell or a facet, and whether two overlap or touch.
//!
//! Two convex bodies are apart if their shadows on some axis are. The axes to try are the normals
//! of their sides and, in space, the cross products of their edges.
//!
//! What has flat sides is its own hull. Anything else is *bent*, and only lies near its hull. Hulls
//! then rule pairs out, and points of one that lie in the other's true cell rule them in.

mod places;

use std::array::from_fn;

use super::geometry::{self, Point, ROUND_OFF, cross, difference, dot, squared_distance};
use super::{Mesh, NONE};
use crate::element::{CellType, Entity};

/// A gap below this share of a cell's diameter is a mesher's noise.
const NOISE: f64 = 1e-9;
/// A gap above this share of a cell's thickness is meant, however large the cell beside it.
const RESOLVED: f64 = 1e-3;

/// A curve may stray so many times as far between the points at which it is measured.
const UNSEEN: f64 = 1.5;

/// A cell, or one of its facets.
pub(super) struct Hull<'a> {
    mesh: &'a Mesh,
    cell: usize,
    entity: &'static Entity,
    count: usize,
    vertices: [u32; 8],
    corners: [Point; 8],
    /// Out of the cell, for a facet.
    normal: Point,
    /// The least height of the cell.
    thickness: f64,
    diameter: f64,
    round_off: f64,
    /// How far the true shape may be from the hull, if it is bent.
    sag: Option<f64>,
}

impl<'a> Hull<'a> {
    /// That of one `facet`, or else of the whole cell.
    pub(super) fn new(mesh: &'a Mesh, cell: usize, facet: Option<usize>) -> Self {
        let (cell_type, listed, mean) = (mesh.cell_type(cell), mesh.cell(cell), mesh.affine(cell));
        let (entity, point) = (cell_type.entity(facet), |k: usize| mesh.points[listed[k] as usize]);
        let vertices = from_fn(|k| entity.vertices.get(k).map_or(NONE, |&corner| listed[corner]));
        let length =
            |edge: &Entity| squared_distance(point(edge.vertices[0]), point(edge.vertices[1]));
        let magnitude = (0..listed.len()).map(point).map(geometry::largest_component);
        let mut hull = Self {
            mesh,
            cell,
            entity,
            count: entity.vertices.len(),
            vertices,
            corners: from_fn(|k| entity.vertices.get(k).map_or([0.0; 3], |&corner| point(corner))),
            normal: facet.map_or([0.0; 3], |facet| mean.gradient(facet).map(|own| -own)),
            thickness: mean.width(),
            diameter: cell_type.entities(1).iter().map(length).fold(0.0, f64::max).sqrt(),
            round_off: ROUND_OFF * magnitude.fold(0.0, f64::max),
            sag: None,
        };
        if !mesh.is_affine(cell) {
            let faces = entity.cell_type.entities(2).iter().filter(|own| own.vertices.len() == 4);
            let warps =
                faces.map(|face| geometry::warp(from_fn(|k| hull.corners[face.vertices[k]])));
            let sag = hull.measure_sag();
            hull.sag = (warps.fold(sag, f64::max) > hull.reach()).then_some(sag);
        }
        hull
    }

    /// A straight cell lies within the hull, so only bulges count.
    fn measure_sag(&self) -> f64 {
        let degree = self.mesh.geometry_degree(self.cell);
        if degree == 1 {
            return 0.0;
        }
        let mut map = self.mesh.map(self.cell);
        map.coefficients[..map.cell_type.vertex_count()].fill([0.0; 3]);
        let lattice = self.entity.cell_type.lattice(2 * degree).into_iter();
        let gaps = map.offsets(&lattice.map(|x| self.entity.embed(x)).collect::<Vec<_>>());
        UNSEEN * gaps.into_iter().map(|gap| dot(gap, gap)).fold(0.0, f64::max).sqrt()
    }

    pub(super) fn cell(&self) -> usize {
        self.cell
    }

    pub(super) fn vertices(&self) -> &[u32] {
        &self.vertices[..self.count]
    }

    pub(super) fn corners(&self) -> &[Point] {
        &self.corners[..self.count]
    }

    /// Two hulls that touch are no further apart than the sum of their reaches.
    pub(super) fn reach(&self) -> f64 {
        let noise = self.round_off.max((NOISE * self.diameter).min(RESOLVED * self.thickness));
        noise + self.sag.unwrap_or(0.0)
    }

    /// Unit vectors along an edge, across it within a side, and normal to that side.
    pub(super) fn axes(&self) -> [Point; 3] {
        let unit = |vector: Point| {
            let vector = scaled(vector);
            vector.map(|component| component / dot(vector, vector).sqrt())
        };
        let longest = self.edges().max_by(|&a, &b| dot(a, a).total_cmp(&dot(b, b)));
        let along = unit(longest.filter(|_| self.mesh.dimension > 1).unwrap_or([1.0, 0.0, 0.0]));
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

    /// The depth of overlap that counts as none.
    fn depth(&self, other: &Self) -> f64 {
        self.slack(other).max(self.round_off).max(other.round_off)
    }

    /// The sum of their sags, if either is bent.
    fn sag_with(&self, other: &Self) -> Option<f64> {
        self.sag.into_iter().chain(other.sag).reduce(|a, b| a + b)
    }

    /// Whether two cells have inner points in common.
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        match self.sag_with(other) {
            None => !self.is_beyond(other, self.corners(), other.corners(), -self.depth(other)),
            Some(_) => self.is_near(other) && self.point_in_both(other).is_some(),
        }
    }

    /// Whether two facets on the boundary meet anywhere but in the vertices or edge that they share.
    pub(super) fn touches(&self, other: &Self) -> bool {
        match self.vertices().iter().filter(|own| other.vertices().contains(own)).count() {
            // A quadrilateral, and a triangle that covers half of it.
            3.. => true,
            // Nearly every pair is two neighbours that face the same way, and so lie side by side.
            1.. if dot(self.normal, other.normal) > 0.0 => false,
            _ if self.sag_with(other).is_none() => self.meets(other, [0, 0]),
            _ => self.is_near(other) && self.common_point(other, -self.slack(other)).is_some(),
        }
    }

    /// Whether one is bent, and their hulls do not show them to be apart.
    pub(super) fn is_near(&self, other: &Self) -> bool {
        self.sag_with(other).is_some_and(|sag| {
            !self.is_beyond(other, self.corners(), other.corners(), sag + self.slack(other))
        })
    }

    /// As [`Self::touches`], without the corners whose bits are set in `dropped`.
    ///
    /// A ray from a shared vertex through any other common point leaves one of the two by a side
    /// that lacks that vertex, and is then still in the other.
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
            Some(from_fn::<_, 4, _>(|_| hull.corners[kept.next().unwrap_or(first)]))
        };
        let both = corners(self, &mut own).zip(corners(other, &mut others));
        both.is_some_and(|(own, others)| !self.is_beyond(other, &own, &others, self.slack(other)))
    }

    /// Whether some axis shows more than `gap` between `own` and `others`, which are corners of
    /// the two hulls. A negative gap is a depth of overlap.
    fn is_beyond(&self, other: &Self, own: &[Point], others: &[Point], gap: f64) -> bool {
        self.any_axis(other, |axis| {
            let axis = scaled(axis);
            let [[a, b], [c, d]] = [own, others].map(|points| shadow(axis, own[0], points));
            // An axis of zero length is NaN here, and parts nothing.
            (c - b).max(a - d) > gap * dot(axis, axis).sqrt()
        })
    }

    /// Whether `parts` holds for one of the axes that could part the two hulls.
    fn any_axis(&self, other: &Self, mut parts: impl FnMut(Point) -> bool) -> bool {
        let edges = || self.edges().chain(other.edges());
        match self.mesh.dimension {
            1 => parts([1.0, 0.0, 0.0]),
            2 => edges().any(|[x, y, _]| parts([-y, x, 0.0]) || parts([x, y, 0.0])),
            _ => {
                let normals = || self.normals().chain(other.normals());
                // Two facets may lie in one plane, and are then parted by an axis within it.
                let in_plane = |normal| edges().map(move |edge| cross(scaled(normal), edge));
                normals().any(&mut parts)
                    || (self.entity.cell_type.dimension() == 2
                        && normals().flat_map(in_plane).any(&mut parts))
                    || self.edges().any(|a| other.edges().any(|b| parts(exact_cross(a, b))))
                    || edges().any(parts)
            }
        }
    }

    /// A quadrilateral face counts with its diagonals, which bound its parts.
    fn edges(&self) -> impl Iterator<Item = Point> {
        let is_face = self.count == 4 && self.entity.cell_type.dimension() < self.mesh.dimension;
        let cell_type = if is_face { CellType::Tetrahedron } else { self.entity.cell_type };
        let edges = cell_type.entities(1).iter();
        edges.map(|own| difference(self.corners[own.vertices[1]], self.corners[own.vertices[0]]))
    }

    /// Of a polygon, or of the faces of a solid.
    fn normals(&self) -> impl Iterator<Item = Point> {
        self.entity.cell_type.entities(2).iter().map(|face| {
            let corner = |k: usize| self.corners[face.vertices[k]];
            let last = face.vertices.len() - 1;
            // The diagonals of a quadrilateral, or two edges of a triangle.
            exact_cross(difference(corner(last), corner(0)), difference(corner(2), corner(1)))
        })
    }
}

/// The least and the greatest height of some points above `origin`.
fn shadow(axis: Point, origin: Point, points: &[Point]) -> [f64; 2] {
    let heights = points.iter().map(|&point| dot(axis, difference(point, origin)));
    heights.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], height| {
        [low.min(height), high.max(height)]
    })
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
