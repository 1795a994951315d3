//! Preconditioned conjugate gradients, which can be stopped and taken further.
//!
//! The preconditioner is a forward Gauss–Seidel sweep, the auxiliary-space correction, and a
//! backward sweep. Step k lowers the squared error in the energy norm by exactly α_k r_k·z_k
//! (Hestenes and Stiefel), so the tail of those gains estimates the error that is left. p·Ap comes
//! from the recurrence of Chronopoulos and Gear, so that all the vectors can be updated within the
//! next forward sweep.

use rayon::prelude::*;

use super::auxiliary::Auxiliary;
use super::sweeps::Sweeps;
use crate::Scalar;
use crate::system::{Part, Triangle, zeros};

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
    /// The residual r; z and t = r − Az after the forward sweep; the direction p; and q = Ap.
    vectors: [Vec<T>; 5],
    /// The latest r·z and p·Ap.
    rho: f64,
    curvature: f64,
    gains: Vec<f64>,
    /// The squared energy norm of the solution, as far as it is known.
    energy: f64,
    exact: bool,
}

impl<'a, T: Scalar> Cg<'a, T> {
    /// Starts from `x`.
    pub(crate) fn new(
        lower: &'a Triangle<T>,
        tree: &'a Part,
        auxiliary: &'a mut Auxiliary,
        load: &[T],
        x: &[T],
    ) -> Self {
        let sweeps = Sweeps { lower, tree };
        let mut vectors: [Vec<T>; 5] = std::array::from_fn(|_| zeros(load.len()));
        let [r, z, t, ..] = &mut vectors;
        r.copy_from_slice(load);
        let mut energy = 0.0;
        if x.iter().any(|&entry| entry != T::ZERO) {
            sweeps.subtract_product(x, r);
            let terms = x.iter().zip(load).zip(r.iter());
            energy = terms.map(|((x, &b), &r)| (x.conjugate() * (b + r)).re()).sum();
        }
        sweeps.upward([z, t], &|own, [z, t]| {
            sweeps.forward(own, &r[own.base..], z, t);
            0.0
        });
        let (rho, curvature, gains) = (f64::INFINITY, 0.0, Vec::new());
        Self { sweeps, auxiliary, vectors, rho, curvature, gains, energy, exact: false }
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
        self.auxiliary.correct(bytemuck::cast_slice(t), bytemuck::cast_slice_mut(z), T::PARTS);
        t.par_chunks_mut(TASK).for_each(|t| t.fill(T::ZERO));
        let [rho, energy_of_z] = self.sweeps.backward(r, z, t);
        // A residual that has sunk far below round-off has nothing more to give.
        if rho.abs() <= 1e-40 * self.energy.abs() {
            self.exact = true;
            return Ok(());
        }
        let beta = rho / std::mem::replace(&mut self.rho, rho);
        self.curvature = energy_of_z - beta * beta * self.curvature;
        let alpha = rho / self.curvature;
        if !(rho > 0.0 && alpha > 0.0 && alpha.is_finite()) {
            return Err(Stall::Breakdown(self.gains.len()));
        }
        self.sweeps.upward([x, r, z, t, p, q], &|own, [x, r, z, t, p, q]| {
            let rows = own.rows.start - own.base..own.rows.end - own.base;
            advance(&mut x[rows.clone()], alpha, &mut p[rows.clone()], beta, &z[rows.clone()]);
            advance(&mut r[rows.clone()], -alpha, &mut q[rows.clone()], beta, &t[rows]);
            self.sweeps.forward(own, r, z, t);
            0.0
        });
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

/// Sets `direction` = `fresh` + β `direction`, and adds α `direction` to `vector`.
fn advance<T: Scalar>(vector: &mut [T], alpha: f64, direction: &mut [T], beta: f64, fresh: &[T]) {
    for ((entry, direction), &fresh) in vector.iter_mut().zip(direction).zip(fresh) {
        *direction = fresh + *direction * beta;
        *entry += *direction * alpha;
    }
}
