//! The functions that an element's nodes are interpolated by, one for each node.
//!
//! A complete element has the continuous space of its order. A serendipity one has the functions of
//! that space's vertices and edges, so a face's shape follows from its edges, however it is turned.
//!
//! A pyramid's functions are rational. They are polynomials of z and of a = x / s and b = y / s, where
//! s = 1 − z, and on each face they are those of the cell across it.

use faer::Mat;

use super::element_types::{ElementType, Family};
use crate::element::{CellType, Point, Space};

impl Family {
    /// Its corner for each vertex of its [`CellType`], and the other way round.
    pub(super) fn vertex_order(self) -> &'static [usize] {
        let order: &[usize] = match self {
            Self::Quadrilateral | Self::Hexahedron => &[0, 1, 3, 2, 4, 5, 7, 6],
            _ => &[0, 1, 2, 3, 4, 5],
        };
        &order[..self.corners().len()]
    }

    /// The share of each corner in a point of the straight element.
    pub(super) fn hats(self, point: Point) -> Vec<f64> {
        let Some(cell_type) = self.cell_type() else {
            let [a, b, s] = collapsed(point);
            let base = [(1.0 - a) * (1.0 - b), a * (1.0 - b), a * b, (1.0 - a) * b];
            return base.into_iter().map(|hat| s * hat).chain([point[2]]).collect();
        };
        let hats: Vec<f64> = cell_type.hats(point).collect();
        self.vertex_order().iter().map(|&vertex| hats[vertex]).collect()
    }
}

impl ElementType {
    /// A basis at some reference points, with a row for each.
    pub(super) fn basis(self, points: &[Point]) -> Mat<f64> {
        let order = self.order();
        let Some(cell_type) = self.family.cell_type() else {
            let functions = if self.is_serendipity { pyramid_edges } else { whole_pyramid };
            let rows: Vec<Vec<f64>> = points.iter().map(|&x| functions(order, x)).collect();
            return Mat::from_fn(rows.len(), self.node_count(), |point, k| rows[point][k]);
        };
        let all = Space::Continuous(order).values(cell_type, None, points);
        all.subcols(0, self.node_count()).to_owned()
    }
}

/// A pyramid's a, b and s.
fn collapsed([x, y, z]: Point) -> Point {
    let s = 1.0 - z;
    if s > 1e-12 { [x / s, y / s, s] } else { [0.0; 3] }
}

/// The space of Bergot, Cohen and Duruflé: aⁱ bʲ sᵐ zᵏ, where m = max(i, j) and m + k ≤ `order`.
fn whole_pyramid(order: usize, point: Point) -> Vec<f64> {
    let [a, b, s] = collapsed(point);
    // Chebyshev's polynomials take the place of the powers, which are nearly dependent.
    let [of_a, of_b, of_z] = [a, b, point[2]].map(|t| {
        let t = 2.0 * t - 1.0;
        let pairs = std::iter::successors(Some((1.0, t)), |&(p, q)| Some((q, 2.0 * t * q - p)));
        pairs.take(order + 1).map(|pair| pair.0).collect::<Vec<f64>>()
    });
    let mut values = Vec::new();
    for (i, first) in of_a.iter().enumerate() {
        for (j, second) in of_b.iter().enumerate() {
            let factor = first * second * s.powi(i.max(j) as i32);
            values.extend(of_z[..=order - i.max(j)].iter().map(|third| factor * third));
        }
    }
    values
}

/// The hats, and the functions of each edge. Those of a triangle's edge depend on two of its
/// barycentric coordinates alone, and the pyramid has two that equal them on its sides.
fn pyramid_edges(order: usize, point: Point) -> Vec<f64> {
    let ([a, b, s], mut values) = (collapsed(point), Family::Pyramid.hats(point));
    let rising = values[..4].iter().map(|&hat| (hat, point[2], 1.0));
    let level = [(a, b), (a, 1.0 - b), (b, a), (b, 1.0 - a)]
        .map(|(along, fading)| (s * (1.0 - along), s * along, fading));
    let edges: Vec<(f64, f64, f64)> = rising.chain(level).collect();
    let points: Vec<Point> =
        edges.iter().map(|&(from, to, _)| [to, 1.0 - from - to, 0.0]).collect();
    let triangle = Space::Continuous(order).values(CellType::Triangle, None, &points);
    for (edge, &(_, _, fading)) in edges.iter().enumerate() {
        values.extend((3..order + 2).map(|function| fading * triangle[(edge, function)]));
    }
    values
}
