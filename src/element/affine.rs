//! An affine map x = x₀ + Σ ξ_α ∂x/∂ξ_α from a reference cell.
//!
//! It is the whole geometry of a straight simplex. Any other cell has one as its *tangent* at each
//! point, and one as its *mean*, which tells its size and shape.

use std::array::from_fn;

use super::{CellType, Point, cross, difference, dot};

/// Everything but the origin is computed from differences of coordinates, so that a mesh far from
/// the origin loses no more digits than its file did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Affine {
    pub cell_type: CellType,
    pub origin: Point,
    /// `edges[α]` is ∂x/∂ξ_α. Past the dimension they are unit vectors.
    pub edges: [Point; 3],
    /// `inverse[α]` is ∇ξ_α.
    pub inverse: [Point; 3],
    /// The length, area or volume of the reference cell's image. So a rule's weights, times the
    /// measures of the tangents at its points, integrate over a cell.
    pub measure: f64,
}

/// The edges of the identity.
pub(super) const UNIT: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

impl Affine {
    #[inline(always)]
    pub(crate) fn new(cell_type: CellType, origin: Point, edges: [Point; 3]) -> Self {
        let [a, b, c] = edges;
        let cofactors = [cross(b, c), cross(c, a), cross(a, b)];
        let determinant = dot(a, cofactors[0]);
        let reciprocal = 1.0 / determinant;
        // Written out, because `array::map` is not always inlined.
        let scaled = |[x, y, z]: Point| [x * reciprocal, y * reciprocal, z * reciprocal];
        let inverse = [scaled(cofactors[0]), scaled(cofactors[1]), scaled(cofactors[2])];
        Self { cell_type, origin, edges, inverse, measure: determinant.abs() * cell_type.measure() }
    }

    /// The simplex of these `vertices` among `points`.
    #[inline]
    pub(crate) fn simplex(points: &[Point], vertices: &[u32]) -> Self {
        let (origin, mut edges) = (points[vertices[0] as usize], UNIT);
        for (edge, &vertex) in edges.iter_mut().zip(&vertices[1..]) {
            *edge = difference(points[vertex as usize], origin);
        }
        Self::new(CellType::simplex(vertices.len() - 1), origin, edges)
    }

    /// The same map, moved so that it takes `reference` to `point`.
    pub(crate) fn through(self, reference: Point, point: Point) -> Self {
        Self { origin: difference(point, self.offset(reference)), ..self }
    }

    #[inline]
    pub(crate) fn dimension(&self) -> usize {
        self.cell_type.dimension()
    }

    /// Negative if the map mirrors.
    pub(crate) fn determinant(&self) -> f64 {
        dot(self.edges[0], cross(self.edges[1], self.edges[2]))
    }

    /// The image of a vector of the reference cell.
    #[inline]
    pub(crate) fn offset(&self, reference: Point) -> Point {
        from_fn(|axis| dot(self.edges.map(|edge| edge[axis]), reference))
    }

    pub(crate) fn map(&self, reference: Point) -> Point {
        let offset = self.offset(reference);
        from_fn(|axis| self.origin[axis] + offset[axis])
    }

    pub(crate) fn pull_back(&self, point: Point) -> Point {
        let (offset, dimension) = (difference(point, self.origin), self.dimension());
        from_fn(|k| if k < dimension { dot(self.inverse[k], offset) } else { 0.0 })
    }

    pub(crate) fn centroid(&self) -> Point {
        self.map(self.cell_type.centre())
    }

    /// The gradient of the barycentric coordinate that vanishes on a facet. On a simplex that is the
    /// hat function of the vertex with the facet's number.
    #[inline]
    pub(crate) fn gradient(&self, facet: usize) -> Point {
        match facet {
            _ if !self.cell_type.is_simplex() => {
                let gradient = self.cell_type.walls()[facet].gradient;
                from_fn(|axis| dot(self.inverse.map(|row| row[axis]), gradient))
            }
            0 => {
                self.inverse[..self.dimension()].iter().fold([0.0; 3], |sum, &g| difference(sum, g))
            }
            _ => self.inverse[facet - 1],
        }
    }

    /// The outward normal of a facet, with the facet's measure as its length.
    #[inline]
    pub(crate) fn area_normal(&self, facet: usize) -> Point {
        let sides = match *self.cell_type.factors() {
            [dimension] => dimension,
            ref factors => factors[self.cell_type.walls()[facet].factor],
        };
        self.gradient(facet).map(|entry| -entry * sides as f64 * self.measure)
    }

    /// The length or area of a facet, and 1 for a point.
    #[inline]
    pub(crate) fn facet_measure(&self, facet: usize) -> f64 {
        let normal = self.area_normal(facet);
        dot(normal, normal).sqrt()
    }

    /// The measure of a facet, or else of the cell.
    #[inline]
    pub(crate) fn measure_of(&self, facet: Option<usize>) -> f64 {
        facet.map_or(self.measure, |facet| self.facet_measure(facet))
    }

    /// Out of the cell.
    #[inline]
    pub(crate) fn unit_normal(&self, facet: usize) -> Point {
        let normal = self.area_normal(facet);
        let length = dot(normal, normal).sqrt();
        normal.map(|entry| entry / length)
    }

    fn gradients(&self) -> impl Iterator<Item = Point> {
        (0..self.cell_type.facet_count()).map(|facet| self.gradient(facet))
    }

    /// The least height of the cell above any facet.
    pub(crate) fn width(&self) -> f64 {
        self.gradients().map(|own| dot(own, own)).fold(0.0, f64::max).sqrt().recip()
    }

    /// The symmetric tensor that is about (width / the cell's extent)² along each axis of the cell: 1
    /// across a stretched one, and small along it.
    pub(crate) fn thinness(&self) -> [Point; 3] {
        let (mut sums, mut steepest) = ([[0.0; 3]; 3], 0.0);
        for own in self.gradients() {
            sums = from_fn(|i| from_fn(|j| sums[i][j] + own[i] * own[j]));
            steepest = dot(own, own).max(steepest);
        }
        let factor = 0.5 / steepest;
        from_fn(|i| from_fn(|j| factor * sums[i][j]))
    }

    /// h: the side of the square or cube that a cell of this type and measure is cut from.
    pub(crate) fn size(&self) -> f64 {
        let whole = self.cell_type.measure().recip() * self.measure;
        match self.dimension() {
            1 => whole,
            2 => whole.sqrt(),
            _ => whole.cbrt(),
        }
    }
}
