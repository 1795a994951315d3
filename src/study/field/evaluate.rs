//! A slot's values at the same reference points of many cells.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::Coefficients;
use crate::Scalar;
use crate::form::{CellKind, Cells, Tangents, over_kinds};

impl Coefficients {
    /// By point and cell: the values, and then the gradient's components if the basis's
    /// [`tables`](crate::element::Space::tabulate) have derivatives.
    pub(in crate::study) fn at_points<T: Scalar>(
        &self,
        cells: &Cells,
        slot: usize,
        tables: &[Mat<f64>],
        tangents: &Tangents,
    ) -> Vec<Vec<T>> {
        let (positions, count) =
            (&self.layouts[cells.cell_type].slots[slot].positions, cells.len());
        let mut own = Vec::with_capacity(positions.len() * count);
        for &position in positions {
            own.extend(cells.numbers.iter().map(|&cell| self.get::<T>(cell as usize, position)));
        }
        // Real and imaginary parts pass through the real basis as if they were cells.
        let rows = count * T::PARTS;
        let own = MatRef::from_column_major_slice(
            bytemuck::cast_slice::<T, f64>(&own),
            rows,
            positions.len(),
        );
        let product = |table: &Mat<f64>| {
            let mut values = vec![T::ZERO; table.nrows() * count];
            let output = bytemuck::cast_slice_mut(&mut values);
            let output = MatMut::from_column_major_slice_mut(output, rows, table.nrows());
            matmul(output, Accum::Replace, own, table.transpose(), 1.0, Par::Seq);
            values
        };
        let mut values: Vec<Vec<T>> = tables.iter().map(product).collect();
        let along_edges = values.split_off(1);
        for axis in 0..along_edges.len() {
            let mut slopes = vec![T::ZERO; values[0].len()];
            for (alpha, along) in along_edges.iter().enumerate() {
                let factors = tangents.inverse(alpha, axis);
                let rows = slopes.chunks_mut(factors.len()).zip(along.chunks(factors.len()));
                for (slopes, along) in rows {
                    slopes
                        .iter_mut()
                        .zip(along)
                        .zip(&*factors)
                        .for_each(|((sum, &x), &by)| *sum += x * by);
                }
            }
            values.push(slopes);
        }
        values
    }

    /// Each cell, with the integral of a slot over it, in groups of a few.
    pub(in crate::study) fn integrals<T: Scalar>(&self, slot: usize) -> Vec<Vec<(u32, T)>> {
        let prepare = |kind: CellKind| {
            let space = self.layouts[kind.cell_type].slots[slot].space;
            let rule = kind.rule(space.degree());
            ([space.values(kind.cell_type, None, &rule.points)], rule)
        };
        let integrals = over_kinds(&self.mesh, prepare, |(basis, rule), cells| {
            let tangents = cells.tangents(&rule.points);
            let values = self.at_points::<T>(cells, slot, basis, &tangents);
            Ok(cells.numbers.iter().copied().zip(tangents.integrate(rule, &values[0])).collect())
        });
        integrals.expect("no visit fails")
    }
}
