//! Corrects a first solution until round-off no longer shows in it, and its cells balance.
//!
//! Each step solves for the residual that the cells themselves give, which is free of the round-off
//! in the assembled matrix. If the cells lose too much of their sources, the step also gives each one
//! back what it lost. This is the method of multipliers for the constraint that every cell balances.

use super::anderson::Anderson;
use super::state::Global;
use crate::study::discretisation::{Recovered, Response, timed};
use crate::{Error, ErrorKind, Result, Scalar};

/// Corrections start if the cells' losses move u by the first share of its error, and go on until
/// they move it by the second.
const OF_ERROR: [f64; 2] = [0.3, 0.03];

/// They do not try for less than this share of u.
const OF_SIZE: f64 = 1e-11;

/// They have stalled if so many steps have not halved what is left, or after so many in all.
const PATIENCE: usize = 10;
const MAX_STEPS: usize = 100;

/// What is then left gets a warning from the first share of u on, and is refused from the second.
const LEFT: [f64; 2] = [1e-5, 0.1];

/// The matrix that is inverted is off by at most so many roundings of its diagonal.
pub(super) const ROUNDINGS: f64 = 16.0;

const WEAK: &str = "the level of u is held too weakly for cells this small, as in a conductor that \
    floats in a far poorer one, behind a tiny robin alpha, or with an extreme anisotropy; lower the \
    contrast, add a dirichlet condition, or use a coarser mesh of higher order";

/// Applies A⁻¹, to an error in the energy norm that it is given.
pub(super) type Invert<'a, T, E> = dyn FnMut(Vec<T>, f64) -> Result<Vec<T>, E> + 'a;

impl<T: Scalar> Global<'_, T> {
    /// Takes the second pass of the first solution, and returns that of the last.
    pub(super) fn correct<E: From<Error>>(
        &mut self,
        values: &mut [T],
        mut recovered: Option<Recovered<T>>,
        scale: f64,
        invert: &mut Invert<T, E>,
    ) -> Result<Option<Recovered<T>>, E> {
        let free = self.numbering.free();
        let (mut anderson, mut history) = (Anderson::default(), Vec::new());
        // The latest step's change of u, its ratio to the one before, and the error that it is
        // expected to have left.
        let (mut change, mut rate, mut left) = (None, 0.0, 0.0);
        while !self.problem.study.engine.is_single_precision() {
            let size = self.second.size(values, recovered.as_ref());
            let accuracy = self.accuracy(self.second.estimate(recovered.as_ref()), size, scale);
            // An overflow is refused with the report.
            if !accuracy.size.is_finite() {
                break;
            }
            let losses = self.losses(recovered.as_ref(), accuracy)?;
            let shifted = !self.second.shifts.is_empty();
            // Once corrected, ε also holds whatever error of the level is left.
            let error = if change.is_some() { accuracy.estimate.error } else { losses.error };
            let enough = |share: f64| (share * error).max(OF_SIZE * accuracy.size);
            let leaks =
                losses.imbalance > 1.0 || losses.effect > enough(OF_ERROR[usize::from(shifted)]);
            let rounds = match change {
                None => self.drifts(accuracy) || self.flux_round_off(values, accuracy).is_some(),
                Some(_) => left > enough(OF_ERROR[1]),
            };
            if !(leaks || rounds) {
                break;
            }
            let excess = (losses.effect.max(left) / enough(OF_ERROR[1])).max(losses.imbalance);
            history.push(if change.is_some() { excess } else { f64::INFINITY });
            if has_stalled(&history) {
                self.judge(losses.effect.max(left), error, accuracy.size)?;
                break;
            }

            let allowed = if change.is_none() {
                self.allowed_at_first(values, accuracy)
            } else {
                accuracy.allowed
            };
            let (before, mut residual) = (self.second.potentials(values), Vec::new());
            if let Some(recovered) = recovered.as_ref().filter(|_| leaks || shifted) {
                residual.extend(self.cell_losses(recovered).map(|(loss, _, cell)| {
                    let own = self.problem.response.cell(cell);
                    loss * (own.response / own.measure.sqrt())
                }));
                if !shifted {
                    anderson = Anderson::default();
                }
                self.second.shifts.clone_from(&recovered.moments);
            }
            let load = self.second.residual(values, recovered.take().as_ref())?;
            let correction = invert(load, allowed.min(losses.harmless))?;
            values.iter_mut().zip(correction).for_each(|(value, step)| *value += step);
            let steps = self.second.potentials(values).into_iter().zip(before).map(|(a, b)| a - b);
            let steps: Vec<T> = steps.collect();
            let latest = self.l2_norm(steps.iter().copied());
            // A step falls short of the error by as much as rounding has stiffened the level of u.
            let Response { drift, plain_drift, .. } = self.problem.response;
            match change.replace(latest) {
                None => rate = latest / accuracy.size,
                // The first shifts change the problem, so that step is no measure of the one before.
                Some(_) if leaks && !shifted => {}
                Some(earlier) => rate = latest / earlier,
            }
            left = latest * rate.max(drift).min(1.0) * (1.0 + ROUNDINGS * plain_drift);

            let measure = |cell: u32| self.problem.response.cell(cell).measure;
            residual.extend(steps.iter().zip(0..).map(|(&step, cell)| step * measure(cell).sqrt()));
            let next = anderson.next([&values[..free], &self.second.shifts].concat(), residual);
            values[..free].copy_from_slice(&next[..free]);
            self.second.shifts.copy_from_slice(&next[free..]);
            recovered = self.recover(values)?;
        }
        if let Some(recovered) = &mut recovered {
            timed(&mut self.seconds.estimate, || self.second.unshift(recovered))?;
        }
        Ok(recovered)
    }

    /// Speaks of an error of u that the corrections could not remove.
    fn judge(&self, left: f64, error: f64, size: f64) -> Result<()> {
        if left > LEFT[1] * size {
            return Err(swamped());
        } else if left > (LEFT[0] * size).max(error) {
            let share = left / size;
            let warning = format!("warning: round-off may move u by {share:.0e} of itself: {WEAK}");
            self.problem.study.notify(warning);
        }
        Ok(())
    }
}

pub(super) fn swamped() -> Error {
    Error::new(ErrorKind::Singular, format!("round-off swamps u: {WEAK}"))
}

/// `history` has how far each step fell short.
fn has_stalled(history: &[f64]) -> bool {
    let least = |errors: &[f64]| errors.iter().copied().fold(f64::INFINITY, f64::min);
    let (earlier, recent) = history.split_at(history.len().saturating_sub(PATIENCE));
    history.len() > MAX_STEPS || least(recent) > 0.5 * least(earlier)
}
