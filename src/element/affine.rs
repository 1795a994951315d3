//! The map x = x₀ + Σ ξ_α (x_{α+1} − x₀) from the reference simplex to a cell.

use super::{Point, cross, difference, dot};
use crate::Mesh;

/// A cell's geometry. Everything but the origin is computed from differences of coordinates, so
/// that a mesh far from the origin loses no more digits than its file did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Affine {
    pub dimension: usize,
    pub origin: Point,
    /// `edges[α]` is ∂x/∂ξ_α.
    pub edges: [Point; 3],
    /// `inverse[α]` is ∇ξ_α.
    pub inverse: [Point; 3],
    /// Length, area or volume.
    pub measure: f64,
}

impl Affine {
    #[inline]
    pub(crate) fn new(mesh: &Mesh, cell: usize) -> Self {
        let (dimension, points, vertices) = (mesh.dimension(), mesh.points(), mesh.cell(cell));
        let origin = points[vertices[0] as usize];
        let mut edges = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        for (edge, &vertex) in edges.iter_mut().zip(&vertices[1..]) {
            *edge = difference(points[vertex as usize], origin);
        }
        let [a, b, c] = edges;
        let cofactors = [cross(b, c), cross(c, a), cross(a, b)];
        let determinant = dot(a, cofactors[0]);
        let reciprocal = 1.0 / determinant;
        let inverse = cofactors.map(|row| row.map(|entry| entry * reciprocal));
        let measure = determinant.abs() * [1.0, 1.0, 0.5, 1.0 / 6.0][dimension];
        Self { dimension, origin, edges, inverse, measure }
    }

    pub(crate) fn map(&self, reference: Point) -> Point {
        let offset = |axis: usize| dot(self.edges.map(|edge| edge[axis]), reference);
        std::array::from_fn(|axis| self.origin[axis] + offset(axis))
    }

    pub(crate) fn pull_back(&self, point: Point) -> Point {
        let offset = difference(point, self.origin);
        std::array::from_fn(|k| if k < self.dimension { dot(self.inverse[k], offset) } else { 0.0 })
    }

    pub(crate) fn centroid(&self) -> Point {
        let share = 1.0 / (self.dimension + 1) as f64;
        self.map(std::array::from_fn(|axis| if axis < self.dimension { share } else { 0.0 }))
    }

    /// The gradient of the barycentric coordinate of a vertex.
    #[inline]
    pub(crate) fn gradient(&self, vertex: usize) -> Point {
        match vertex {
            0 => self.inverse[..self.dimension].iter().fold([0.0; 3], |sum, &g| difference(sum, g)),
            _ => self.inverse[vertex - 1],
        }
    }

    /// The outward normal of a facet, with the facet's measure as its length.
    #[inline]
    pub(crate) fn area_normal(&self, facet: usize) -> Point {
        self.gradient(facet).map(|entry| -entry * self.dimension as f64 * self.measure)
    }

    /// The length or area of a facet, and 1 for a point.
    #[inline]
    pub(crate) fn facet_measure(&self, facet: usize) -> f64 {
        let normal = self.area_normal(facet);
        dot(normal, normal).sqrt()
    }

    /// The least distance from a vertex to the facet opposite.
    pub(crate) fn width(&self) -> f64 {
        let steepness = |vertex: usize| dot(self.gradient(vertex), self.gradient(vertex));
        (0..=self.dimension).map(steepness).fold(0.0, f64::max).sqrt().recip()
    }

    /// An entry of the symmetric tensor that is about (width / the cell's extent)² along each axis of
    /// the cell: 1 across a stretched one, and small along it.
    pub(crate) fn thinness(&self, [i, j]: [usize; 2]) -> f64 {
        let gradients = (0..=self.dimension).map(|vertex| self.gradient(vertex));
        0.5 * self.width().powi(2) * gradients.map(|own| own[i] * own[j]).sum::<f64>()
    }

    /// h: the side of the grid cell that a simplex of this measure is cut from.
    pub(crate) fn size(&self) -> f64 {
        match self.dimension {
            1 => self.measure,
            2 => (2.0 * self.measure).sqrt(),
            _ => (6.0 * self.measure).cbrt(),
        }
    }
}
