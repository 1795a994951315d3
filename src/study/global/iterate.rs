//! The global solve by CG, to the accuracy that the answer needs.

use bytemuck::{cast_slice, cast_slice_mut};

use super::accuracy::check_load;
use super::state::{Economy, Global, Solved};
use crate::Scalar;
use crate::solver::{Cg, Digest, Failure, Iteration, Stall, noise};
use crate::study::discretisation::timed;
use crate::study::{Solver, SolverDevice, Stage};

/// A large system goes on by at most this factor at a time.
const STRETCH: f64 = 1e-2;

/// A correction is solved for to at least the first share of itself, or the second if all of it is negligible.
const OF_CORRECTION: [f64; 2] = [1e-2, 1e-1];

impl<T: Scalar> Global<'_, T> {
    /// `iteration` is on that `device`.
    pub(super) fn run_cg(
        &mut self,
        iteration: &mut dyn Iteration,
        device: SolverDevice,
        digest: Digest,
        values: &mut [T],
    ) -> Result<Solved<T>, Failure> {
        let (problem, free, load) = (self.problem, self.numbering.free(), digest.load);
        (self.diagonal, self.second.solver_has_gpu) =
            (digest.diagonal, device == SolverDevice::Gpu);
        check_load(&load)?;
        // The preconditioner would pass over such a row, and CG would solve for the others.
        if !self.diagonal.iter().all(|&entry| entry > 0.0) {
            return Err(Failure::Stall(Stall::Breakdown(0)));
        }
        let run = |cg: &mut Cg, x: &mut [T], allowed: &dyn Fn(f64) -> f64| {
            let progress = |done: usize| problem.study.report_progress(Stage::Solve, done, None);
            cg.run(cast_slice_mut(x), allowed, &progress)
        };
        if !problem.is_proven() && self.freedom.pins.is_empty() {
            // The load of normal equations is consistent even if they are singular. Noise is not.
            let scaled = |(x, entry): (T, &f64)| x * entry.sqrt();
            let load: Vec<T> = noise(free).into_iter().zip(&self.diagonal).map(scaled).collect();
            let mut x = vec![T::ZERO; free];
            let mut probe = Cg::new(iteration, cast_slice(&load), cast_slice(&x))?;
            run(&mut probe, &mut x, &|scale| 1e-12 * scale)?;
            if probe.scale().powi(2) > 1e13 {
                return Err(Failure::Stall(Stall::Breakdown(probe.iterations())));
            }
        }

        values[..free].fill(T::ZERO);
        if let Some(coarser) = &self.coarser {
            problem.prolong(coarser, self.numbering, values)?;
        }
        let mut cg = Cg::new(iteration, &load, cast_slice(&values[..free]))?;
        drop(load);
        let first = self.economy.at_first();
        run(&mut cg, &mut values[..free], &|scale| first * scale)?;
        let (scale, size) = (cg.scale(), self.second.size(values, None));

        // A sample of the cells says how far to go, and all of them whether that was enough.
        let mut sample = true;
        let first = loop {
            let recovered = if sample { None } else { self.recover(values)? };
            let estimate = match sample {
                true => timed(&mut self.seconds.estimate, || self.second.sample(values))?,
                false => self.second.estimate(recovered.as_ref()),
            };
            let accuracy = self.accuracy(estimate, size, scale);
            // Below the round-off, a correction takes the error on.
            let allowed =
                self.flux_round_off(values, accuracy).unwrap_or(0.0).max(accuracy.allowed);
            if cg.error() > allowed {
                // Aiming a little lower spares a second pass over all the cells.
                let mut aim = 0.7 * allowed;
                if self.economy == Economy::Large && sample {
                    // A stretch of the way shows how far u moves with the energy.
                    aim = aim.max(STRETCH * cg.error());
                }
                let (before, done) = (self.second.sample_potentials(values), cg.iterations());
                run(&mut cg, &mut values[..free], &|_| aim)?;
                self.observe(&before, &self.second.sample_potentials(values), cg.moved_since(done));
            } else if self.constraints.is_some() {
                break None;
            } else if !std::mem::take(&mut sample) {
                break recovered;
            }
        };
        let mut iterations = cg.iterations();

        let invert = &mut |residual: Vec<T>, allowed: f64| {
            let mut correction = vec![T::ZERO; free];
            let mut cg = Cg::new(iteration, cast_slice(&residual), cast_slice(&correction))?;
            run(&mut cg, &mut correction, &|norm| {
                allowed.min(OF_CORRECTION[usize::from(norm < allowed)] * norm)
            })?;
            iterations += cg.iterations();
            Ok::<_, Failure>(correction)
        };
        let constraints = self.constraints.take();
        let recovered = match &constraints {
            Some(own) => self.conserve((own, false), values, scale, invert),
            None => self.correct(values, first, scale, invert),
        };
        self.constraints = constraints;
        let recovered = recovered?;
        Ok(Solved { solver: Solver::Cg, device, iterations, scale, recovered })
    }
}
