//! Takes CG to the accuracy that the answer needs.

use super::global::{Client, Outcome};
use super::local::Local;
use super::{Solver, Stage};
use crate::solver::{Auxiliary, Cg, Stall, noise};
use crate::system::{System, Triangle};
use crate::{Error, Result, Scalar};

/// CG always brings the algebraic error in the energy norm below this share of the solution,
const LOOSEST: f64 = 1e-8;
/// and never tries for less than this share, which round-off would hide.
const TIGHTEST: f64 = 1e-14;

/// In between, the algebraic error may be this share of the estimator, times h/L because the L²
/// error is that much smaller than the estimator.
const SHARE_OF_ESTIMATOR: f64 = 5e-3;

/// A stall leaves the direct solver to try. An error ends the solve.
pub(super) enum Failure {
    Stall(Stall),
    Error(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Local<'_> {
    pub(super) fn iterate<T: Scalar>(
        &self,
        system: &System<T>,
        lower: &Triangle<T>,
        values: &mut [T],
        client: &mut dyn Client<T>,
    ) -> Result<Outcome, Failure> {
        let (tree, free) = (&system.numbering.tree, system.load.len());
        let mut auxiliary =
            Auxiliary::new(self.terms(), self.mesh, &self.order, &system.numbering, lower)?;
        if self.unproven() {
            // The load of normal equations is consistent even if they are singular. Noise is not.
            let load: Vec<T> =
                noise::<T>(free).iter().zip(lower.scales()).map(|(&x, scale)| x * scale).collect();
            let mut x = vec![T::ZERO; free];
            let mut probe = Cg::new(lower, tree, &mut auxiliary, &load, &x);
            self.run_cg(&mut probe, &mut x, |scale| 1e-12 * scale)?;
            if probe.scale().powi(2) > 1e13 {
                return Err(Failure::Stall(Stall::Breakdown(probe.iterations())));
            }
        }

        values[..free].fill(T::ZERO);
        client.guess(values)?;
        let mut cg = Cg::new(lower, tree, &mut auxiliary, &system.load, &values[..free]);
        self.run_cg(&mut cg, &mut values[..free], |scale| LOOSEST * scale)?;
        let scale = cg.scale();
        let allowed = |estimator: f64| {
            (SHARE_OF_ESTIMATOR / self.cells_across().max(10.0) * estimator).max(TIGHTEST * scale)
        };

        let mut sample = true;
        let estimator = loop {
            let estimator = client.estimator(values, sample)?;
            match self.round_off(lower, values, estimator) {
                // The correction will take the error from here.
                Some(round_off) if cg.error() <= round_off.max(allowed(estimator)) => {
                    break estimator;
                }
                Some(round_off) => self
                    .run_cg(&mut cg, &mut values[..free], |_| round_off.max(allowed(estimator)))?,
                // Aiming a little lower spares a second pass over all the cells.
                None if cg.error() > allowed(estimator) => {
                    self.run_cg(&mut cg, &mut values[..free], |_| 0.7 * allowed(estimator))?;
                }
                None if sample => sample = false,
                None => {
                    return Ok(Outcome { solver: Solver::Cg, iterations: cg.iterations(), scale });
                }
            }
        };
        let mut iterations = cg.iterations();
        drop(cg);

        // A correction lowers the squared estimator by its own squared energy norm. A drift of the
        // level of u has next to no energy, and shows only late in the iteration.
        let enough = |norm: f64| match self.drifts() {
            true => 1e-6 * norm,
            false => allowed((estimator.powi(2) - norm.powi(2)).max(0.0).sqrt()),
        };
        self.correct(lower, values, client, |residual| {
            let mut correction = vec![T::ZERO; free];
            let mut cg = Cg::new(lower, tree, &mut auxiliary, &residual, &correction);
            self.run_cg(&mut cg, &mut correction, enough)?;
            iterations += cg.iterations();
            Ok::<_, Failure>(correction)
        })?;
        Ok(Outcome { solver: Solver::Cg, iterations, scale })
    }

    /// Iterates until the error is at most `allowed` of the energy norm of x.
    fn run_cg<T: Scalar>(
        &self,
        cg: &mut Cg<T>,
        x: &mut [T],
        allowed: impl Fn(f64) -> f64,
    ) -> Result<(), Failure> {
        while cg.error() > allowed(cg.scale()) {
            cg.step(x).map_err(Failure::Stall)?;
            self.study.report_progress(Stage::Solve, cg.iterations(), None)?;
        }
        Ok(())
    }
}
