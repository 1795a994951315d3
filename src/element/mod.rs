//! The reference simplex: its entities, quadrature rules and bases, and its map to a cell.
//!
//! The reference simplex has its vertex 0 at the origin and its vertex i at the i-th unit vector.
//! A mesh lists each cell's vertices in ascending order, so two cells that share an edge or a face
//! parametrise it alike, and no basis function needs an orientation.

mod affine;
mod interpolation;
mod polynomials;
mod quadrature;
mod space;
#[cfg(test)]
mod tests;

pub(crate) use crate::mesh::geometry::{Point, cross, difference, dot};
pub(crate) use affine::Affine;
pub(crate) use interpolation::Interpolation;
pub(crate) use quadrature::Rule;
pub use space::Space;

/// The vertices of each `k`-dimensional entity of a simplex, in lexicographic order.
pub(crate) fn entities(dimension: usize, k: usize) -> &'static [&'static [usize]] {
    const VERTICES: &[&[usize]] = &[&[0], &[1], &[2], &[3]];
    match (dimension, k) {
        (_, 0) => &VERTICES[..=dimension],
        (1, 1) => &[&[0, 1]],
        (2, 1) => &[&[0, 1], &[0, 2], &[1, 2]],
        (2, 2) => &[&[0, 1, 2]],
        (3, 1) => &[&[0, 1], &[0, 2], &[0, 3], &[1, 2], &[1, 3], &[2, 3]],
        (3, 2) => &[&[0, 1, 2], &[0, 1, 3], &[0, 2, 3], &[1, 2, 3]],
        (3, 3) => &[&[0, 1, 2, 3]],
        _ => &[],
    }
}

/// The vertices of facet number `facet`, which lies opposite the vertex of that number.
pub(crate) fn facet_vertices(dimension: usize, facet: usize) -> &'static [usize] {
    entities(dimension, dimension - 1)[dimension - facet]
}

/// Maps a point of a lower-dimensional reference simplex to the entity with these `vertices`.
pub(crate) fn embed(vertices: &[usize], point: Point) -> Point {
    let mut embedded = [0.0; 3];
    for (&vertex, weight) in vertices.iter().zip(barycentric(point)) {
        if vertex > 0 {
            embedded[vertex - 1] = weight;
        }
    }
    embedded
}

pub(crate) fn barycentric([x, y, z]: Point) -> [f64; 4] {
    [1.0 - x - y - z, x, y, z]
}

/// The dimension of the polynomials of a degree in so many variables.
pub(crate) fn polynomial_count(variables: usize, degree: usize) -> usize {
    (1..=variables).fold(1, |count, k| count * (degree + k) / k)
}
