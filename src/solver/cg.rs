//! Preconditioned conjugate gradients, which can be stopped and taken further.
//!
//! The preconditioner is a forward Gauss–Seidel sweep, the auxiliary-space correction, and a
//! backward sweep. Step k lowers the squared error in the energy norm by exactly α_k r_k·z_k
//! (Hestenes and Stiefel), so the tail of those gains estimates the error that is left.

use rayon::prelude::*;

use super::auxiliary::Auxiliary;
use super::sweeps::Sweeps;
use crate::Scalar;
use crate::system::{Numbering, Rows};

/// CG has stalled if so many steps have not gained a digit,
const PATIENCE: usize = 250;
/// or after so many in all.
const MAX_STEPS: usize = 5000;

const TASK: usize = 16384;

/// Why CG gave up.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Stall {
    #[error("CG stalled after {0} iterations")]
    Slow(usize),
    #[error(
        "CG broke down after {0} iterations, on a system that is not definite to working precision"
    )]
    Breakdown(usize),
}

pub(crate) struct Cg<'a, T> {
    sweeps: Sweeps<'a, T>,
    auxiliary: &'a mut Auxiliary,
    /// The residual r, its preconditioned form z, the sweeps' own t, the direction p, and q = Ap.
    vectors: [Vec<T>; 5],
    /// The latest r·z.
    rho: f64,
    gains: Vec<f64>,
    /// The squared energy norm of the solution, as far as it is known.
    energy: f64,
    exact: bool,
}

impl<'a, T: Scalar> Cg<'a, T> {
    /// Starts from `x`.
    pub(crate) fn new(
        lower: &'a Rows<T>,
        numbering: &'a Numbering,
        auxiliary: &'a mut Auxiliary,
        load: &[T],
        x: &[T],
    ) -> Self {
        let sweeps = Sweeps::new(lower, numbering);
        let mut vectors: [Vec<T>; 5] =
            std::array::from_fn(|_| rayon::iter::repeat_n(T::ZERO, load.len()).collect());
        let [r, z, ..] = &mut vectors;
        r.copy_from_slice(load);
        let mut energy = 0.0;
        if x.iter().any(|&entry| entry != T::ZERO) {
            sweeps.subtract_product(x, r, z);
            energy =
                x.iter().zip(load).zip(r).map(|((x, &b), r)| (x.conjugate() * (b + *r)).re()).sum();
        }
        Self {
            sweeps,
            auxiliary,
            vectors,
            rho: f64::INFINITY,
            gains: Vec::new(),
            energy,
            exact: false,
        }
    }

    pub(crate) fn iterations(&self) -> usize {
        self.gains.len()
    }

    /// The energy norm of the solution.
    pub(crate) fn scale(&self) -> f64 {
        self.energy.max(0.0).sqrt()
    }

    /// An estimate of the error in the energy norm: the gains of the last few steps, continued at
    /// the rate at which they fell from those before.
    pub(crate) fn error(&self) -> f64 {
        let window = (self.gains.len() / 8).max(2);
        let mut sums = self.gains.rchunks_exact(window).map(|gains| gains.iter().sum::<f64>());
        match (sums.next(), sums.next()) {
            _ if self.exact => 0.0,
            (Some(last), Some(before)) if last < before => last / (before - last).sqrt(),
            _ => f64::INFINITY,
        }
    }

    /// Takes one step.
    pub(crate) fn step(&mut self, x: &mut [T]) -> Result<(), Stall> {
        let [r, z, t, p, q] = &mut self.vectors;
        self.sweeps.forward(r, z, t);
        self.auxiliary.correct(t, z);
        t.par_chunks_mut(TASK).for_each(|t| t.fill(T::ZERO));
        let rho = self.sweeps.backward(r, z, t);
        // A residual that has sunk far below round-off has nothing more to give.
        if rho.abs() <= 1e-40 * self.energy.abs() {
            self.exact = true;
            return Ok(());
        }
        let beta = rho / std::mem::replace(&mut self.rho, rho);
        let alpha = rho / self.sweeps.product(z, t, beta, p, q);
        if !(rho > 0.0 && alpha > 0.0 && alpha.is_finite()) {
            return Err(Stall::Breakdown(self.gains.len()));
        }
        let advance = |vector: &mut [T], direction: &[T], length: f64| {
            vector.par_chunks_mut(TASK).zip(direction.par_chunks(TASK)).for_each(
                |(vector, direction)| {
                    vector
                        .iter_mut()
                        .zip(direction)
                        .for_each(|(entry, &step)| *entry += step * length);
                },
            );
        };
        advance(x, p, alpha);
        advance(r, q, -alpha);
        self.gains.push(alpha * rho);
        self.energy += alpha * rho;

        let mut spans = self.gains.rchunks_exact(PATIENCE).map(|gains| gains.iter().sum::<f64>());
        let slow =
            spans.next().zip(spans.next()).is_some_and(|(last, before)| last > 0.01 * before);
        if slow || self.gains.len() >= MAX_STEPS {
            Err(Stall::Slow(self.gains.len()))
        } else {
            Ok(())
        }
    }
}
