//! The maps of several cells of one type, evaluated together as matrix products.

use std::array::from_fn;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

use super::affine::UNIT;
use super::map::geometry_basis;
use super::{CellMap, CellType, Point};

/// All that it gives is by point and cell, with the cell fastest.
pub(crate) struct CellMaps {
    pub cell_type: CellType,
    degree: usize,
    origins: Vec<Point>,
    /// For each axis, a row for each cell. A straight cell's bulges are zero.
    coefficients: Vec<Mat<f64>>,
}

impl CellMaps {
    /// Those of the `maps` that are curved have one degree.
    pub(crate) fn new(cell_type: CellType, maps: &[CellMap]) -> Self {
        let count = maps.iter().map(|map| map.coefficients.len()).fold(0, usize::max);
        let along = |axis: usize| {
            Mat::from_fn(maps.len(), count, |cell, function| {
                maps[cell].coefficients.get(function).map_or(0.0, |own| own[axis])
            })
        };
        Self {
            cell_type,
            degree: maps.iter().map(|map| map.degree).fold(1, usize::max),
            origins: maps.iter().map(|map| map.origin).collect(),
            coefficients: (0..cell_type.dimension()).map(along).collect(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.origins.len()
    }

    /// One coordinate of the images of some points.
    pub(crate) fn coordinates(&self, axis: usize, points: &[Point]) -> Vec<f64> {
        let mut values =
            self.combine(axis, &geometry_basis(self.cell_type, self.degree, points)[0]);
        for row in values.chunks_mut(self.len()) {
            row.iter_mut().zip(&self.origins).for_each(|(value, origin)| *value += origin[axis]);
        }
        values
    }

    /// The [edges](super::Affine::edges) of the tangents at some points.
    pub(crate) fn edges(&self, points: &[Point]) -> [[Vec<f64>; 3]; 3] {
        let tables = geometry_basis(self.cell_type, self.degree, points);
        from_fn(|alpha| {
            from_fn(|axis| match alpha.max(axis) < self.cell_type.dimension() {
                true => self.combine(axis, &tables[alpha + 1]),
                false => vec![UNIT[alpha][axis]; points.len() * self.len()],
            })
        })
    }

    fn combine(&self, axis: usize, table: &Mat<f64>) -> Vec<f64> {
        let mut values = vec![0.0; table.nrows() * self.len()];
        let output = MatMut::from_column_major_slice_mut(&mut values, self.len(), table.nrows());
        matmul(output, Accum::Replace, &self.coefficients[axis], table.transpose(), 1.0, Par::Seq);
        values
    }
}
