//! Predicts what rounding the assembled matrix does to the solution, and corrects it from the
//! elements' own residuals where it would show. There are two causes.
//!
//! - The flux block has a term r = (L/h)² times the size of the rest, which vanishes on fluxes with
//!   no divergence. Its rounding does not, and moves the solution by about εr times its size there.
//! - Where only a weak Robin condition or reaction holds u, with a Biot number Bi, a constant has
//!   the energy Bi². Rounding then shifts the level of u by about εr/Bi² of itself.

use super::Route;
use super::global::Client;
use super::local::Local;
use crate::formulations::FLOOR;
use crate::system::Triangle;
use crate::{Error, ErrorKind, Result, Scalar};

/// The flux's error in the energy norm was measured to be this many times ε √(max r · Σ A_ii |x_i|²).
const GROWTH: f64 = 1.5;

/// An error of this share of the estimator changes it in the fourth digit.
const VISIBLE: f64 = 0.03;

/// A drift of the level above the first share is corrected, and one above the second cannot be.
const DRIFTS: [f64; 2] = [1e-8, 0.1];

impl Local<'_> {
    /// The share of itself by which rounding shifts the level of u.
    fn drift(&self) -> f64 {
        let squared = !self.study.formulation.traits.galerkin && self.study.route != Route::Mixed;
        if squared { f64::EPSILON * (self.cells_across() / self.hold).powi(2) } else { 0.0 }
    }

    pub(super) fn drifts(&self) -> bool {
        // At worst it is the poorest conductor that holds u, and the best that rounds.
        self.drift() * self.high_contrast.unwrap_or(1.0).powi(2) > DRIFTS[0]
    }

    pub(super) fn check_drift(&self) -> Result<()> {
        if self.drift() <= DRIFTS[1] {
            return Ok(());
        }
        Err(self.lost_level())
    }

    fn lost_level(&self) -> Error {
        let message = format!(
            "the robin conditions and the reaction hold the level of u too weakly, at {:.1e} of \
             diffusion, for it to survive round-off on this mesh; add a dirichlet condition, or \
             use the galerkin formulation",
            self.hold
        );
        Error::new(ErrorKind::Singular, message)
    }

    /// Corrects `values`, and has the client estimate them anew. `solve` applies A⁻¹.
    pub(super) fn correct<T: Scalar, E: From<Error>>(
        &self,
        lower: &Triangle<T>,
        values: &mut [T],
        client: &mut dyn Client<T>,
        mut solve: impl FnMut(Vec<T>) -> Result<Vec<T>, E>,
    ) -> Result<(), E> {
        let mut previous = 1.0;
        loop {
            let correction = solve(client.residual(values)?)?;
            values
                .iter_mut()
                .zip(&correction)
                .for_each(|(value, &correction)| *value += correction);
            let change =
                (lower.diagonal_energy(&correction) / lower.diagonal_energy(values)).sqrt();
            let rate = change / std::mem::replace(&mut previous, change);
            // Changes that no longer shrink are the residual's own round-off, if they are small.
            if rate > 0.5 && change > 1e-6 && self.drifts() {
                return Err(self.lost_level().into());
            }
            if !(self.drifts() && rate <= 0.5 && rate * change > 1e-13) {
                return Ok(client.estimator(values, false).map(drop)?);
            }
        }
    }

    /// The size of the flux's error in the energy norm, if anything needs correcting.
    pub(super) fn round_off<T: Scalar>(
        &self,
        lower: &Triangle<T>,
        values: &[T],
        estimator: f64,
    ) -> Option<f64> {
        let ratio = (self.mesh.extent() / self.smallest_cell).powi(2).min(1.0 / FLOOR);
        let error = GROWTH * f64::EPSILON * (ratio * lower.diagonal_energy(values)).sqrt();
        // Galerkin's own system has no estimator, and no such term.
        (self.drifts() || estimator > 0.0 && error > VISIBLE * estimator).then_some(error)
    }
}
