//! Preconditioned conjugate gradients, which can be stopped and taken further. The vectors belong to
//! an [`Iteration`], on the CPU or on a GPU, so only scalars pass through here.
//!
//! Step k lowers the squared error in the energy norm by exactly α_k r_k·z_k (Hestenes and Stiefel),
//! so the tail of those gains estimates the error that is left.

use crate::{Error, Result};

/// CG has stalled if so many steps have not gained a digit,
const PATIENCE: usize = 400;
/// or after so many in all.
const MAX_STEPS: usize = 8000;

/// The gains are not trusted to keep falling by more than this factor in a step. They fall far faster
/// after the first steps if one mode holds nearly all the energy, as a stiff Robin condition's does.
const FASTEST: f64 = 0.03;

/// An r·z below this share of the solution's energy has nothing more to give.
pub(super) const EXHAUSTED: f64 = 1e-40;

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

/// A stall leaves another solver to try. An error ends the solve.
#[derive(Debug)]
pub(crate) enum Failure {
    Stall(Stall),
    Error(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// A Hermitian definite system with its preconditioner, and CG's vectors: the residual r, the
/// preconditioned residual z and the direction p. A complex vector is given as its real parts.
pub(crate) trait Iteration {
    /// Starts from x. Returns by how much x has lowered the squared error, from that of 0.
    fn start(&mut self, load: &[f64], x: &[f64]) -> Result<f64>;

    /// Takes one step or more, of about so many that are `wanted`, and returns r·z and p·Ap of each. A
    /// step changes nothing unless it [is sound](Step::is_sound).
    fn advance(&mut self, x: &mut [f64], wanted: usize) -> Result<Vec<Step>>;

    /// Brings x up to date.
    fn settle(&mut self, x: &mut [f64]) -> Result<()>;
}

/// The scalars of one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Step {
    /// r·z.
    pub rho: f64,
    /// p·Ap.
    pub curvature: f64,
}

impl Step {
    /// `energy` is that of the solution so far.
    pub(super) fn is_sound(self, energy: f64) -> bool {
        self.rho > EXHAUSTED * energy.abs() && self.curvature > 0.0 && self.gain().is_finite()
    }

    pub(super) fn gain(self) -> f64 {
        self.rho / self.curvature * self.rho
    }
}

pub(crate) struct Cg<'a> {
    iteration: &'a mut dyn Iteration,
    gains: Vec<f64>,
    /// The squared energy norm of the solution, as far as it is known.
    energy: f64,
    exact: bool,
}

impl<'a> Cg<'a> {
    pub(crate) fn new(iteration: &'a mut dyn Iteration, load: &[f64], x: &[f64]) -> Result<Self> {
        let energy = iteration.start(load, x)?;
        Ok(Self { iteration, gains: Vec::new(), energy, exact: false })
    }

    pub(crate) fn iterations(&self) -> usize {
        self.gains.len()
    }

    /// The energy norm of the solution.
    pub(crate) fn scale(&self) -> f64 {
        self.energy.max(0.0).sqrt()
    }

    /// How far x has moved in the energy norm, since it had so many `iterations`.
    pub(crate) fn moved_since(&self, iterations: usize) -> f64 {
        self.gains[iterations..].iter().sum::<f64>().sqrt()
    }

    /// An estimate of the error in the energy norm: the gains of the last few steps, continued at
    /// the rate at which they fell from those before.
    pub(crate) fn error(&self) -> f64 {
        match self.trend() {
            _ if self.exact => 0.0,
            Some((last, rate)) => (last * rate / (1.0 - rate)).sqrt(),
            None => f64::INFINITY,
        }
    }

    fn window(&self) -> usize {
        (self.gains.len() / 8).max(2)
    }

    /// The sum of the gains in the last window, and its ratio to the one before, if it is less.
    fn trend(&self) -> Option<(f64, f64)> {
        let window = self.window();
        let mut sums = self.gains.rchunks_exact(window).map(|gains| gains.iter().sum::<f64>());
        let (last, before) = sums.next().zip(sums.next()).filter(|(last, before)| last < before)?;
        Some((last, (last / before).max(FASTEST.powi(window as i32))))
    }

    /// Goes on until the error is no more than is `allowed` for a solution of the scale that this is
    /// given. `progress` hears the number of iterations.
    pub(crate) fn run(
        &mut self,
        x: &mut [f64],
        allowed: &dyn Fn(f64) -> f64,
        progress: &dyn Fn(usize) -> Result<()>,
    ) -> Result<(), Failure> {
        while self.error() > allowed(self.scale()) {
            let needed = self.trend().map_or(0.0, |(_, rate)| {
                2.0 * (allowed(self.scale()) / self.error()).ln() / rate.ln() * self.window() as f64
            });
            // The rate may change, so it is trusted for no more steps than it has been seen for.
            let wanted = (needed.ceil() as usize).min(self.gains.len());
            for step in self.iteration.advance(x, wanted)? {
                self.record(step).map_err(Failure::Stall)?;
            }
            progress(self.gains.len())?;
        }
        Ok(self.iteration.settle(x)?)
    }

    fn record(&mut self, step: Step) -> Result<(), Stall> {
        self.exact |= step.rho.abs() <= EXHAUSTED * self.energy.abs();
        if self.exact {
            return Ok(());
        } else if !step.is_sound(self.energy) {
            return Err(Stall::Breakdown(self.gains.len()));
        }
        self.gains.push(step.gain());
        self.energy += step.gain();

        let mut spans = self.gains.rchunks_exact(PATIENCE).map(|gains| gains.iter().sum::<f64>());
        let slow =
            spans.next().zip(spans.next()).is_some_and(|(last, before)| last > 0.01 * before);
        if slow || self.gains.len() >= MAX_STEPS {
            return Err(Stall::Slow(self.gains.len()));
        }
        Ok(())
    }
}
