//! The smoother of multigrid: Gauss–Seidel within fixed ranges of rows, and Jacobi between them.
//!
//! Write A = L + D + Lᵀ + R, where L lies within the ranges. R holds what couples them, less half
//! its absolute row sums, which go to D to keep the smoother convergent. Each sweep reads L once.

use rayon::prelude::*;

use super::prefetch::{AHEAD, prefetch};
use super::sparse::{ROWS_PER_TASK, Sparse, add_scaled, entries, from_rows};

pub(super) struct Smoother {
    /// L, with its columns counted from the start of the range.
    lower: Sparse,
    /// The reciprocals of D.
    pivots: Vec<f64>,
    /// For each range, the entries of R: the row within the range, the column and the value.
    rest: Vec<Vec<(u32, u32, f64)>>,
}

impl Smoother {
    pub(super) fn new(matrix: &Sparse, diagonal: &[f64]) -> Self {
        let lower = from_rows((matrix.rows(), ROWS_PER_TASK), &|index, row| {
            let first = index - index % ROWS_PER_TASK;
            let within =
                entries(matrix, index).filter(|(column, _)| (first..index).contains(column));
            within.for_each(|(column, value)| row.add((column - first) as u32, value));
        });
        let mut pivots = diagonal.to_vec();
        let split = |(task, pivots): (usize, &mut [f64])| {
            let mut rest = Vec::new();
            for ((pivot, index), row) in pivots.iter_mut().zip(task * ROWS_PER_TASK..).zip(0..) {
                let mut excess = 0.0;
                for (column, value) in
                    entries(matrix, index).filter(|entry| entry.0 / ROWS_PER_TASK != task)
                {
                    rest.push((row, column as u32, value));
                    excess += 0.5 * value.abs();
                }
                rest.extend((excess > 0.0).then_some((row, index as u32, -excess)));
                *pivot = 1.0 / (*pivot + excess);
            }
            rest
        };
        let rest = pivots.par_chunks_mut(ROWS_PER_TASK).enumerate().map(split).collect();
        Self { lower, pivots, rest }
    }

    /// Sets x = (D + L)⁻¹ b, and `residual` = b − Ax.
    pub(super) fn forward<const W: usize>(
        &self,
        b: &[[f64; W]],
        x: &mut [[f64; W]],
        residual: &mut [[f64; W]],
    ) {
        let ranges = x.par_chunks_mut(ROWS_PER_TASK).zip(residual.par_chunks_mut(ROWS_PER_TASK));
        ranges.enumerate().for_each(|(task, (x, residual))| {
            for (row, index) in (0..x.len()).zip(task * ROWS_PER_TASK..) {
                x[row] = self.gather(index, AHEAD, b[index], x).map(|sum| sum * self.pivots[index]);
                residual[row] = [0.0; W];
                self.scatter(index, x[row], residual);
            }
        });
        self.subtract_rest(x, residual);
    }

    /// Sets x = (D + Lᵀ)⁻¹ (b − Lx − Rx).
    pub(super) fn backward<const W: usize>(
        &self,
        b: &[[f64; W]],
        x: &mut [[f64; W]],
        scratch: &mut [[f64; W]],
    ) {
        scratch.copy_from_slice(b);
        self.subtract_rest(x, scratch);
        let ranges = x.par_chunks_mut(ROWS_PER_TASK).zip(scratch.par_chunks_mut(ROWS_PER_TASK));
        ranges.enumerate().for_each(|(task, (x, right))| {
            for row in (0..x.len()).rev() {
                let index = task * ROWS_PER_TASK + row;
                x[row] =
                    self.gather(index, -AHEAD, right[row], x).map(|sum| sum * self.pivots[index]);
                self.scatter(index, x[row], right);
            }
        });
    }

    fn subtract_rest<const W: usize>(&self, x: &[[f64; W]], from: &mut [[f64; W]]) {
        from.par_chunks_mut(ROWS_PER_TASK).zip(&self.rest).for_each(|(from, rest)| {
            for &(row, column, value) in rest {
                add_scaled(&mut from[row as usize], -value, x[column as usize]);
            }
        });
    }

    /// `sum` less a row of L times x.
    #[inline(always)]
    fn gather<const W: usize>(
        &self,
        index: usize,
        ahead: isize,
        mut sum: [f64; W],
        x: &[[f64; W]],
    ) -> [f64; W] {
        prefetch(super::sparse::row(&self.lower, index).1, 0, ahead);
        entries(&self.lower, index)
            .for_each(|(column, value)| add_scaled(&mut sum, -value, x[column]));
        sum
    }

    /// Subtracts a column of Lᵀ times `own` from y.
    #[inline(always)]
    fn scatter<const W: usize>(&self, index: usize, own: [f64; W], y: &mut [[f64; W]]) {
        entries(&self.lower, index)
            .for_each(|(column, value)| add_scaled(&mut y[column], -value, own));
    }
}
