//! Lengths, sizes and shapes of cells, from differences of coordinates alone.

use std::array::from_fn;

use super::Mesh;
use super::topology::local_edges;
use crate::element::Affine;
pub(super) use crate::element::{Point, cross, difference, dot};

/// Edges may not be shorter, nor coordinates larger than the reciprocal: a fourth power of a
/// length must stay within the range of f64.
pub(super) const LEAST_LENGTH: f64 = 1e-70;

/// The error of a position, as a share of its coordinates: of a few operations, and of the 16
/// digits in a text file.
pub(super) const ROUND_OFF: f64 = 32.0 * f64::EPSILON;

pub(super) fn largest_component(a: Point) -> f64 {
    a[0].abs().max(a[1].abs()).max(a[2].abs())
}

/// The same bits whichever end comes first.
pub(super) fn squared_distance(a: Point, b: Point) -> f64 {
    dot(difference(a, b), difference(a, b))
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    squared_distance(a, b).sqrt()
}

pub(super) fn length(vector: Point) -> f64 {
    dot(vector, vector).sqrt()
}

pub(super) fn midpoint(a: Point, b: Point) -> Point {
    from_fn(|axis| 0.5 * (a[axis] + b[axis]))
}

/// The height along a direction in which no mesh has a row of vertices.
pub(super) fn generic_height([x, y, z]: Point) -> f64 {
    x + std::f64::consts::E * y + std::f64::consts::PI * z
}

pub(super) fn mean(points: &[Point]) -> Point {
    from_fn(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
}

/// The distance between the diagonals of a quadrilateral, whose corners are in the order of its type.
pub(super) fn warp([a, b, c, d]: [Point; 4]) -> f64 {
    let normal = cross(difference(d, a), difference(c, b));
    dot(normal, difference(b, a)).abs() / length(normal)
}

/// Whether f64 has a point close enough to the middle of an edge to split it there.
pub(super) fn can_halve(a: Point, b: Point) -> bool {
    let middle = midpoint(a, b);
    let halves = [difference(middle, a), difference(b, middle)];
    let squared_length = squared_distance(a, b);
    squared_length >= 4.0 * LEAST_LENGTH * LEAST_LENGTH
        && squared_distance(halves[0], halves[1]) <= 1e-3 * squared_length
}

pub(super) fn bounding_box<'a>(points: impl IntoIterator<Item = &'a Point>) -> [Point; 2] {
    points.into_iter().fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], point| {
        [from_fn(|axis| low[axis].min(point[axis])), from_fn(|axis| high[axis].max(point[axis]))]
    })
}

pub(super) fn extent([low, high]: [Point; 2]) -> f64 {
    largest_component(difference(high, low))
}

/// A point as a message shows it.
pub(crate) fn show(point: &[f64]) -> String {
    format!("({})", point.iter().map(|&x| show_number(x)).collect::<Vec<_>>().join(", "))
}

/// A number to nine digits, without trailing zeros.
pub(super) fn show_number(x: f64) -> String {
    let rounded: f64 = format!("{:.8e}", x + 0.0).parse().unwrap_or(x);
    let plain = x == 0.0 || (1e-4..1e9).contains(&x.abs());
    if plain { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// The corners of a straight simplex.
pub(super) struct Simplex {
    dimension: usize,
    corners: [Point; 4],
}

impl Simplex {
    pub(super) fn new(points: &[Point], vertices: &[u32]) -> Self {
        let corners = from_fn(|i| vertices.get(i).map_or([0.0; 3], |&v| points[v as usize]));
        Self { dimension: vertices.len() - 1, corners }
    }

    pub(super) fn corners(&self) -> &[Point] {
        &self.corners[..=self.dimension]
    }

    /// The edges from corner 0, completed to three by the unit vectors of the unused axes.
    fn frame(&self) -> [Point; 3] {
        from_fn(|i| match i < self.dimension {
            true => difference(self.corners[i + 1], self.corners[0]),
            false => from_fn(|axis| f64::from(axis == i)),
        })
    }

    pub(super) fn determinant(&self) -> f64 {
        let [a, b, c] = self.frame();
        dot(a, cross(b, c))
    }

    pub(super) fn measure(&self) -> f64 {
        self.determinant().abs() / [1.0, 2.0, 6.0][self.dimension - 1]
    }

    pub(super) fn squared_edges(&self) -> impl Iterator<Item = f64> {
        let edges = local_edges(self.dimension).iter();
        edges.map(|&[i, j]| squared_distance(self.corners[i], self.corners[j]))
    }

    /// The mean ratio: measure^(2/d) over the sum of squared edges, scaled to 1 for the regular
    /// simplex.
    pub(super) fn quality(&self) -> f64 {
        let size = self.determinant().abs();
        let scaled = match self.dimension {
            1 => return 1.0,
            2 => 12f64.sqrt() * size,
            _ => 6.0 * (2f64.sqrt() * size).cbrt().powi(2),
        };
        scaled / self.squared_edges().sum::<f64>()
    }

    /// Whether round-off in the coordinates or in the determinant could account for all the size.
    pub(super) fn is_flat(&self) -> bool {
        let [a, b, c] = self.frame();
        // The determinant's gradient with respect to corners 1 to d; corner 0 has minus their sum.
        let gradients = [cross(b, c), cross(c, a), cross(a, b)];
        let magnitude: Point =
            from_fn(|axis| self.corners.iter().fold(0.0, |most, p| p[axis].abs().max(most)));
        let from_coordinates: f64 =
            gradients[..self.dimension].iter().map(|g| dot(g.map(f64::abs), magnitude)).sum();
        let [u, v, w] = [a, b, c].map(|edge| edge.map(f64::abs));
        let term = |i: usize, j: usize, k: usize| u[i] * (v[j] * w[k] + v[k] * w[j]);
        let from_products = term(0, 1, 2) + term(1, 2, 0) + term(2, 0, 1);
        dot(a, gradients[0]).abs() <= 4.0 * f64::EPSILON * (from_coordinates + from_products)
            || self.squared_edges().any(|edge| edge < LEAST_LENGTH * LEAST_LENGTH)
    }
}

/// d·det(A)^(2/d) / ‖A‖², where A takes the product of regular simplices with unit edges to the cell.
fn mean_ratio(tangent: &Affine) -> f64 {
    let (mut determinant, mut squares) = (tangent.determinant().abs(), 0.0);
    for axes in tangent.cell_type.axes() {
        let (k, edges) = (axes.len() as f64, &tangent.edges[axes]);
        determinant /= ((k + 1.0) / k.exp2()).sqrt();
        for (index, &edge) in edges.iter().enumerate() {
            let others = edges[..index].iter().map(|&other| squared_distance(edge, other));
            squares += 2.0 / (k + 1.0) * (dot(edge, edge) + others.sum::<f64>());
        }
    }
    let dimension = tangent.dimension() as f64;
    dimension * determinant.powf(2.0 / dimension) / squares
}

impl Mesh {
    /// The largest coordinate.
    pub(super) fn magnitude(&self) -> f64 {
        largest_component(self.bounding_box[0]).max(largest_component(self.bounding_box[1]))
    }

    pub(super) fn simplex(&self, cell: usize) -> Simplex {
        Simplex::new(&self.points, self.cell(cell))
    }

    /// The least mean ratio of a cell's tangents at its corners and its centre.
    pub(super) fn quality(&self, cell: usize) -> f64 {
        if self.is_affine(cell) {
            return self.simplex(cell).quality();
        }
        let map = self.map(cell);
        let points = [map.cell_type.corners(), vec![map.cell_type.centre()]].concat();
        map.tangents(&points).iter().map(mean_ratio).fold(1.0, f64::min)
    }
}
