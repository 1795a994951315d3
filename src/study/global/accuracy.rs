//! How accurate a solution of the global system must be, and whether round-off lets it be so.
//!
//! Rounding the assembled matrix does two things. The flux block has a term that far outweighs the
//! rest and vanishes on fluxes with no divergence. Its rounding does not, and moves the flux. And the
//! rows no longer sum to zero, which acts as a source in proportion to u, so that u drifts.

use super::state::Global;
use crate::Scalar;
use crate::study::discretisation::Estimate;
use crate::system::Matrix;

/// The algebraic error is at most these shares: of the solution in the energy norm, of u in L², and
/// of the discretisation's L² error.
pub(super) const OF_ENERGY: f64 = 1e-8;
const OF_SIZE: f64 = 1e-6;
const OF_ERROR: f64 = 0.02;

/// Round-off would hide an error below this share of u.
pub(super) const TIGHTEST: f64 = 1e-13;

/// The flux's error in the energy norm was measured to be this many times ε √(ratio · Σ A_ii |x_i|²).
const GROWTH: f64 = 1.5;

/// An error of this share of the estimator changes it in the fourth digit.
const VISIBLE: f64 = 0.03;

/// A drift shows from this share of the L² error on, unless it is below that share of u.
const DRIFT_OF_ERROR: f64 = 0.3;
const DRIFT_OF_SIZE: f64 = 1e-9;

/// The sizes of a solution and of its error.
#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    pub estimate: Estimate,
    /// The L² norm of u.
    pub size: f64,
    /// The algebraic error that may remain, in the energy norm.
    pub allowed: f64,
}

impl<T: Scalar> Global<'_, T> {
    /// `size` is the L² norm of u, or 0 if that is not known, and `scale` is its energy norm.
    pub(super) fn accuracy(&self, estimate: Estimate, size: f64, scale: f64) -> Accuracy {
        let sensitivity = self.problem.response.sensitivity;
        let size = if size == 0.0 { scale * sensitivity } else { size };
        let in_l2 = (OF_SIZE * size).min(OF_ERROR * estimate.error).max(TIGHTEST * size);
        Accuracy { estimate, size, allowed: (OF_ENERGY * scale).min(in_l2 / sensitivity) }
    }

    /// Of a function that has these values on the cells.
    pub(super) fn l2_norm(&self, values: impl Iterator<Item = T>) -> f64 {
        let square =
            |(value, cell): (T, u32)| value.squared() * self.problem.response.cell(cell).measure;
        values.zip(0..).map(square).sum::<f64>().sqrt()
    }

    /// The error that rounding leaves in the flux, in the energy norm, if the estimator would show it.
    pub(super) fn flux_round_off(&self, values: &[T], accuracy: Accuracy) -> Option<f64> {
        let Matrix::Definite(lower) = &self.system.matrix else { return None };
        let energy = self.problem.response.flux_ratio * lower.diagonal_energy(values);
        let (error, estimator) =
            (GROWTH * f64::EPSILON * energy.sqrt(), accuracy.estimate.estimator);
        (estimator > 0.0 && error > VISIBLE * estimator).then_some(error)
    }

    pub(super) fn drifts(&self, Accuracy { estimate, size, .. }: Accuracy) -> bool {
        let visible = (DRIFT_OF_ERROR * estimate.error).clamp(DRIFT_OF_SIZE * size, OF_SIZE * size);
        self.problem.terms.law.is_some() && self.problem.response.drift * size > visible
    }
}
