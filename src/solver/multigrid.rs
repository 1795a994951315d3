//! Algebraic multigrid for the scalar problems on the vertices, on W right-hand sides at once.
//!
//! The smoother is Gauss–Seidel within fixed ranges of rows and Jacobi between them, forward before
//! the coarse correction and backward after it, so a cycle is symmetric and definite.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use rayon::prelude::*;

use super::coarsen::prolongation;
use super::sparse::{self, ROWS_PER_TASK, Sparse, add_scaled, apply, product, transpose};

/// A level of so few rows is solved exactly.
const COARSEST: usize = 120;
/// Keeps a matrix that is singular to round-off from blowing a correction up.
const SHIFT: f64 = 1e-13;

pub(super) struct Multigrid<const W: usize> {
    matrix: Sparse,
    /// Each row's reciprocal pivot, and the part of its entries that is in its own range and not
    /// on the diagonal: the start, the diagonal's place and the end.
    pivots: Vec<(f64, [u32; 3])>,
    residual: Vec<[f64; W]>,
    below: Below<W>,
}

enum Below<const W: usize> {
    /// The matrix is so dominant on its diagonal that smoothing is enough.
    Nothing,
    Inverse(Mat<f64>),
    Level(Box<Coarse<W>>),
}

struct Coarse<const W: usize> {
    prolongation: Sparse,
    restriction: Sparse,
    multigrid: Multigrid<W>,
    load: Vec<[f64; W]>,
    solution: Vec<[f64; W]>,
}

impl<const W: usize> Multigrid<W> {
    pub(super) fn new(matrix: Sparse) -> Self {
        let size = matrix.rows();
        let starts = matrix.proper_indptr();
        let describe = |index: usize| {
            let (columns, values) = sparse::row(&matrix, index);
            let first = index - index % ROWS_PER_TASK;
            let places = [first, index, first + ROWS_PER_TASK]
                .map(|limit| columns.partition_point(|&column| (column as usize) < limit));
            // Half of what lies outside the range, added to the pivot, keeps the smoother convergent.
            let outside: f64 =
                values[..places[0]].iter().chain(&values[places[2]..]).map(|x| x.abs()).sum();
            let diagonal = values[places[1]];
            (diagonal, (1.0 / (diagonal + 0.5 * outside), places.map(|k| starts[index] + k as u32)))
        };
        let (diagonal, pivots): (Vec<f64>, Vec<(f64, [u32; 3])>) =
            (0..size).into_par_iter().map(describe).unzip();

        let below = if size <= COARSEST {
            let mut dense =
                Mat::from_fn(size, size, |i, j| f64::from(i == j) * SHIFT * diagonal[i]);
            matrix.iter().for_each(|(value, (i, j))| dense[(i as usize, j as usize)] += value);
            dense.llt(Side::Lower).map_or(Below::Nothing, |factor| Below::Inverse(factor.inverse()))
        } else {
            let prolongation = prolongation(&matrix, &diagonal);
            let restriction = transpose(&prolongation);
            match vec![[0.0; W]; prolongation.cols()] {
                load if load.is_empty() => Below::Nothing,
                load => Below::Level(Box::new(Coarse {
                    multigrid: Self::new(product(&restriction, &product(&matrix, &prolongation))),
                    prolongation,
                    restriction,
                    solution: load.clone(),
                    load,
                })),
            }
        };
        Self { matrix, pivots, residual: vec![[0.0; W]; size], below }
    }

    /// Sets `solution` to about A⁻¹ `load`.
    pub(super) fn solve(&mut self, load: &[[f64; W]], solution: &mut [[f64; W]]) {
        self.cycle(load, solution, 1);
    }

    /// A cycle that visits the level below `visits` times. The finest level visits once and the
    /// others twice: that costs little, and stops the convergence from decaying with depth.
    fn cycle(&mut self, load: &[[f64; W]], solution: &mut [[f64; W]], visits: usize) {
        if let Below::Inverse(inverse) = &self.below {
            for (row, sum) in solution.iter_mut().enumerate() {
                *sum = [0.0; W];
                inverse
                    .col_as_slice(row)
                    .iter()
                    .zip(load)
                    .for_each(|(&x, &b)| add_scaled(sum, x, b));
            }
            return;
        }
        self.forward(load, solution);
        for _ in 0..visits {
            self.update_residual(load, solution);
            let Below::Level(coarse) = &mut self.below else { break };
            apply(&coarse.restriction, &self.residual, &mut coarse.load, |_, item, sum| {
                *item = sum
            });
            coarse.multigrid.cycle(&coarse.load, &mut coarse.solution, 2);
            apply(&coarse.prolongation, &coarse.solution, solution, |_, x, sum| {
                add_scaled(x, 1.0, sum)
            });
        }
        self.update_residual(load, solution);
        self.backward(solution);
    }

    fn update_residual(&mut self, load: &[[f64; W]], solution: &[[f64; W]]) {
        apply(&self.matrix, solution, &mut self.residual, |row, residual, sum| {
            *residual = std::array::from_fn(|k| load[row][k] - sum[k]);
        });
    }

    /// One forward sweep from zero.
    fn forward(&self, load: &[[f64; W]], solution: &mut [[f64; W]]) {
        solution.par_chunks_mut(ROWS_PER_TASK).enumerate().for_each(|(task, own)| {
            let first = task * ROWS_PER_TASK;
            for (index, &(pivot, [start, diagonal, _])) in
                self.pivots[first..][..own.len()].iter().enumerate()
            {
                own[index] =
                    relax(&self.matrix, start..diagonal, pivot, load[first + index], own, first);
            }
        });
    }

    /// Adds one backward sweep on the residual, which it overwrites.
    fn backward(&mut self, solution: &mut [[f64; W]]) {
        let ranges =
            solution.par_chunks_mut(ROWS_PER_TASK).zip(self.residual.par_chunks_mut(ROWS_PER_TASK));
        ranges.enumerate().for_each(|(task, (solution, own))| {
            let first = task * ROWS_PER_TASK;
            for (index, &(pivot, [_, diagonal, end])) in
                self.pivots[first..][..own.len()].iter().enumerate().rev()
            {
                own[index] = relax(&self.matrix, diagonal + 1..end, pivot, own[index], own, first);
                add_scaled(&mut solution[index], 1.0, own[index]);
            }
        });
    }
}

/// One row of a triangular solve, whose unknowns start at row `first`.
#[inline(always)]
fn relax<const W: usize>(
    matrix: &Sparse,
    places: std::ops::Range<u32>,
    pivot: f64,
    mut sum: [f64; W],
    unknowns: &[[f64; W]],
    first: usize,
) -> [f64; W] {
    let places = places.start as usize..places.end as usize;
    for (&column, &value) in matrix.indices()[places.clone()].iter().zip(&matrix.data()[places]) {
        add_scaled(&mut sum, -value, unknowns[column as usize - first]);
    }
    sum.map(|entry| entry * pivot)
}
