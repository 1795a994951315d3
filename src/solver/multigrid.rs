//! Algebraic multigrid for the scalar problems on the vertices, on W right-hand sides at once.
//! A cycle smooths forward before the coarse correction and backward after it, so it is symmetric
//! and definite.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use super::coarsen::prolongation;
use super::smoother::Smoother;
use super::sparse::{Sparse, add_scaled, apply, product, transpose};

/// A level of so few rows is solved exactly.
const COARSEST: usize = 120;
/// Keeps a matrix that is singular to round-off from blowing a correction up.
const SHIFT: f64 = 1e-13;

pub(super) struct Multigrid<const W: usize> {
    smoother: Smoother,
    residual: Vec<[f64; W]>,
    below: Below<W>,
    /// On the small levels, −A. They take two cycles for each visit, which costs little and stops
    /// the convergence from decaying with the number of levels.
    negative: Option<Sparse>,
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
        Self::level(matrix, 0)
    }

    fn level(matrix: Sparse, depth: usize) -> Self {
        let size = matrix.rows();
        let diagonal: Vec<f64> =
            matrix.diag_iter().map(|entry| entry.copied().unwrap_or(1.0)).collect();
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
                    multigrid: Self::level(
                        product(&restriction, &product(&matrix, &prolongation)),
                        depth + 1,
                    ),
                    prolongation,
                    restriction,
                    solution: load.clone(),
                    load,
                })),
            }
        };
        let negative = (depth >= 2 && size > COARSEST).then(|| matrix.map(|value| -value));
        Self {
            smoother: Smoother::new(&matrix, &diagonal),
            residual: vec![[0.0; W]; size],
            below,
            negative,
        }
    }

    /// Sets `solution` to about A⁻¹ `load`.
    pub(super) fn solve(&mut self, load: &[[f64; W]], solution: &mut [[f64; W]]) {
        self.cycle(load, solution);
        if let Some(negative) = &self.negative {
            let (mut residual, mut correction) = (load.to_vec(), vec![[0.0; W]; load.len()]);
            apply(negative, solution, 1.0, &mut residual);
            self.cycle(&residual, &mut correction);
            solution.iter_mut().zip(correction).for_each(|(sum, term)| add_scaled(sum, 1.0, term));
        }
    }

    fn cycle(&mut self, load: &[[f64; W]], solution: &mut [[f64; W]]) {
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
        self.smoother.forward(load, solution, &mut self.residual);
        if let Below::Level(coarse) = &mut self.below {
            apply(&coarse.restriction, &self.residual, 0.0, &mut coarse.load);
            coarse.multigrid.solve(&coarse.load, &mut coarse.solution);
            apply(&coarse.prolongation, &coarse.solution, 1.0, solution);
        }
        self.smoother.backward(load, solution, &mut self.residual);
    }
}
