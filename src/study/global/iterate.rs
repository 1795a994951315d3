//! The global solve by CG, to the accuracy that the answer needs.

use super::accuracy::OF_ENERGY;
use super::state::{Failure, Global, Solved};
use crate::Scalar;
use crate::solver::{Auxiliary, Cg, Stall, SweptMatrix, noise};
use crate::study::discretisation::timed;
use crate::study::{Solver, Stage};
use crate::system::Triangle;

/// A correction is solved for to at least this share of itself.
const OF_CORRECTION: f64 = 1e-2;

impl<T: Scalar> Global<'_, T> {
    pub(super) fn iterate(
        &mut self,
        lower: &Triangle<T>,
        values: &mut [T],
    ) -> Result<Solved<T>, Failure> {
        let (problem, system) = (self.problem, self.system);
        let (tree, free) = (&system.numbering.tree, system.load.len());
        let run = |cg: &mut Cg<SweptMatrix<T>>, x: &mut [T], allowed: &dyn Fn(f64) -> f64| {
            while cg.error() > allowed(cg.scale()) {
                cg.step(x).map_err(Failure::Stall)?;
                problem.study.report_progress(Stage::Solve, cg.iterations(), None)?;
            }
            Ok::<_, Failure>(())
        };
        let mut auxiliary = Auxiliary::new(&problem.setting(), &system.numbering, lower)?;
        if !problem.is_proven() {
            // The load of normal equations is consistent even if they are singular. Noise is not.
            let load: Vec<T> =
                noise::<T>(free).iter().zip(lower.scales()).map(|(&x, scale)| x * scale).collect();
            let mut x = vec![T::ZERO; free];
            let mut probe = SweptMatrix::cg(lower, tree, &mut auxiliary, &load, &x);
            run(&mut probe, &mut x, &|scale| 1e-12 * scale)?;
            if probe.scale().powi(2) > 1e13 {
                return Err(Failure::Stall(Stall::Breakdown(probe.iterations())));
            }
        }

        values[..free].fill(T::ZERO);
        if let Some(coarser) = &self.coarser {
            problem.prolong(coarser, &system.numbering, values)?;
        }
        let mut cg = SweptMatrix::cg(lower, tree, &mut auxiliary, &system.load, &values[..free]);
        run(&mut cg, &mut values[..free], &|scale| OF_ENERGY * scale)?;
        let (scale, size) = (cg.scale(), self.second.size(values, None));

        // A sample of the cells says how far to go, and all of them whether that was enough.
        let mut sample = true;
        let first = loop {
            let recovered = if sample { None } else { self.recover(values)? };
            let estimate = match sample {
                true => timed(&mut self.second_seconds, || self.second.sample(values))?,
                false => self.second.estimate(recovered.as_ref()),
            };
            let accuracy = self.accuracy(estimate, size, scale);
            // Below the round-off, a correction takes the error on.
            let allowed =
                self.flux_round_off(values, accuracy).unwrap_or(0.0).max(accuracy.allowed);
            if cg.error() > allowed {
                // Aiming a little lower spares a second pass over all the cells.
                run(&mut cg, &mut values[..free], &|_| 0.7 * allowed)?;
            } else if !std::mem::take(&mut sample) {
                break recovered;
            }
        };
        let mut iterations = cg.iterations();
        drop(cg);

        let recovered = self.correct(values, first, scale, &mut |residual, allowed| {
            let mut correction = vec![T::ZERO; free];
            let mut cg = SweptMatrix::cg(lower, tree, &mut auxiliary, &residual, &correction);
            run(&mut cg, &mut correction, &|norm| allowed.min(OF_CORRECTION * norm))?;
            iterations += cg.iterations();
            Ok::<_, Failure>(correction)
        })?;
        Ok(Solved { solver: Solver::Cg, iterations, scale, recovered })
    }
}
