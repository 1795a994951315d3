//! Preconditioned conjugate gradients, which can be stopped and taken further. The vectors belong to
//! an [`Operator`], so only scalars pass through here.
//!
//! Step k lowers the squared error in the energy norm by exactly α_k r_k·z_k (Hestenes and Stiefel),
//! so the tail of those gains estimates the error that is left. p·Ap comes from the recurrence of
//! Chronopoulos and Gear, so that a step needs its sums at one moment only.

/// CG has stalled if so many steps have not gained a digit,
const PATIENCE: usize = 250;
/// or after so many in all.
const MAX_STEPS: usize = 5000;

/// The gains are not trusted to keep falling by more than this factor in a step. They fall far faster
/// after the first steps if one mode holds nearly all the energy, as a stiff Robin condition's does.
const FASTEST: f64 = 0.03;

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

/// A Hermitian definite system with its preconditioner, and CG's vectors: the residual r, the
/// preconditioned residual z and the direction p.
pub(crate) trait Operator {
    /// A solution, wherever it is kept.
    type Vector: ?Sized;

    /// Computes z from r, and returns r·z and z·Az.
    fn precondition(&mut self) -> [f64; 2];

    /// Sets p = z + βp, adds αp to x, and takes αAp from r.
    fn advance(&mut self, x: &mut Self::Vector, alpha: f64, beta: f64);
}

pub(crate) struct Cg<O> {
    operator: O,
    /// The latest r·z and p·Ap.
    rho: f64,
    curvature: f64,
    gains: Vec<f64>,
    /// The squared energy norm of the solution, as far as it is known.
    energy: f64,
    exact: bool,
}

impl<O: Operator> Cg<O> {
    /// `energy` is by how much the first x has lowered the squared error, from that of x = 0.
    pub(super) fn new(operator: O, energy: f64) -> Self {
        Self {
            operator,
            rho: f64::INFINITY,
            curvature: 0.0,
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
            (Some(last), Some(before)) if last < before => {
                let rate = (last / before).max(FASTEST.powi(window as i32));
                (last * rate / (1.0 - rate)).sqrt()
            }
            _ => f64::INFINITY,
        }
    }

    /// Takes one step.
    pub(crate) fn step(&mut self, x: &mut O::Vector) -> Result<(), Stall> {
        let [rho, energy_of_z] = self.operator.precondition();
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
        self.operator.advance(x, alpha, beta);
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
