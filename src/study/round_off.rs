//! Predicts what rounding the assembled matrix does to the solution.
//!
//! The flux block has a term r = (L/h)² times the size of the rest, which vanishes on fluxes with
//! no divergence. Its rounding does not, and moves the solution by about εr times its size there.
//! Where that would show in the estimator, one correction from the elements' own residuals takes
//! it away.

use super::local::Local;
use crate::Scalar;
use crate::formulations::FLOOR;
use crate::system::Triangle;

/// The error in the energy norm was measured to be this many times ε √(max r · Σ A_ii |x_i|²).
const GROWTH: f64 = 1.5;

/// An error of this share of the estimator changes it in the fourth digit.
const VISIBLE: f64 = 0.03;

impl Local<'_> {
    /// The size of that error in the energy norm, if it would show beside the estimator.
    pub(super) fn round_off<T: Scalar>(
        &self,
        lower: &Triangle<T>,
        values: &[T],
        estimator: f64,
    ) -> Option<f64> {
        let ratio = (self.mesh.extent() / self.smallest_cell).powi(2).min(1.0 / FLOOR);
        let error = GROWTH * f64::EPSILON * (ratio * lower.diagonal_energy(values)).sqrt();
        // Galerkin's own system has no estimator, and no such term.
        (estimator > 0.0 && error > VISIBLE * estimator).then_some(error)
    }
}
