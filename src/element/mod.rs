//! The reference cells: their entities, quadrature rules and bases, and their maps to a mesh's cells.

mod affine;
mod bernstein;
mod cell_type;
mod determinant;
mod entity;
mod factored;
mod fragment;
mod interpolation;
mod map;
mod maps;
mod nedelec;
mod net;
mod point;
mod polynomials;
mod quadrature;
mod space;
mod symmetry;
#[cfg(test)]
mod tests;
mod view;
mod whitney;

pub(crate) use affine::Affine;
pub(crate) use bernstein::Bernstein;
pub use cell_type::CellType;
pub(crate) use cell_type::PerType;
pub(crate) use determinant::Determinants;
pub(crate) use entity::{Entity, embed};
pub(crate) use fragment::Fragment;
pub(crate) use interpolation::Interpolation;
pub(crate) use map::CellMap;
pub(crate) use maps::CellMaps;
pub(crate) use net::{Net, Netting};
pub(crate) use point::{Point, cross, difference, dot};
pub(crate) use quadrature::Rule;
pub use space::Space;
pub(crate) use space::{Factorisation, Mapping};
pub(crate) use view::View;

/// The barycentric coordinates of a point of a reference simplex.
fn barycentric([x, y, z]: Point) -> [f64; 4] {
    [1.0 - x - y - z, x, y, z]
}

/// The dimension of the polynomials of a degree in so many variables.
pub(crate) fn polynomial_count(variables: usize, degree: usize) -> usize {
    (1..=variables).fold(1, |count, k| count * (degree + k) / k)
}
