//! How accurate a solution of the global system must be, and whether round-off lets it be so.
//!
//! Rounding the assembled matrix does two things. The flux block has a term that far outweighs the
//! rest and vanishes on fluxes with no divergence. Its rounding does not, and moves the flux. And the
//! rows no longer sum to zero, which acts as a source in proportion to u, so that u drifts.

use super::state::{Economy, Global};
use crate::study::discretisation::Estimate;
use crate::{Error, Result, Scalar, parallel};

/// The algebraic error is at most these shares: of the solution in the energy norm, of u in L², and
/// of the discretisation's L² error.
const OF_ENERGY: f64 = 1e-8;
const OF_SIZE: f64 = 1e-6;
const OF_ERROR: f64 = 0.02;

/// In a large system, it is enough for the energy to be this share of the estimator. The two are
/// orthogonal, so the estimator changes by half the square of that.
const LARGE_OF_ESTIMATOR: f64 = 1e-3;
/// Its error in L² may be this share of u, within these shares of the discretisation's error. The margin
/// below comes off all three.
const LARGE_OF_SIZE: f64 = 5e-6;
const LARGE_OF_ERROR: [f64; 2] = [5e-4, 0.05];

/// An observed sensitivity is taken to be so many times larger.
const MARGIN: f64 = 2.0;

/// Round-off would hide an error below this share of u.
pub(super) const TIGHTEST: f64 = 1e-13;

/// In a system with free modes, CG breaks down on what rounding leaves of them in the residual.
const TIGHTEST_IF_FREE: f64 = 1e-11;

/// The flux's error in the energy norm was measured to be this many times ε √(ratio · Σ A_ii |x_i|²).
const GROWTH: f64 = 1.5;

/// A lean matrix moves the solution by at most this share of its part of higher order. That part is about
/// as large as the error of linear elements, of which the relative estimator is a power.
const LEAN: f64 = 1e-7;
/// Like cells are rounded alike, so that move can lie along the error. It shows from this share on.
const LEAN_VISIBLE: f64 = 5e-4;

/// An error of this share of the estimator changes it in the fourth digit.
const VISIBLE: f64 = 0.03;

/// A drift shows from this share of the L² error on, unless it is below that share of u.
const DRIFT_OF_ERROR: f64 = 0.3;
const DRIFT_OF_SIZE: f64 = 1e-9;

/// With so many entries, the element matrices are far past the cache, and a solve takes long enough for
/// economies to matter. With fewer, iterations cost ever less, and CG takes up to one digit more.
const LARGE_ENTRIES: usize = 1 << 22;

/// A large system is first solved to this share of its solution, which shows the size of the
/// discretisation's error.
const LARGE_AT_FIRST: f64 = 1e-4;

impl Economy {
    /// For element matrices of so many real `entries`. A system that is not `proven` regular is spared nothing.
    pub(super) fn new(entries: usize, proven: bool) -> Self {
        match entries >= LARGE_ENTRIES && proven {
            true => Self::Large,
            false => Self::Small((entries as f64 / LARGE_ENTRIES as f64).clamp(0.1, 1.0)),
        }
    }

    /// The share of the solution that CG leaves before it looks at the discretisation's error.
    pub(super) fn at_first(self) -> f64 {
        match self {
            Self::Small(share) => share * OF_ENERGY,
            Self::Large => LARGE_AT_FIRST,
        }
    }
}

/// The sizes of a solution and of its error.
#[derive(Clone, Copy)]
pub(super) struct Accuracy {
    pub estimate: Estimate,
    /// The L² norm of u.
    pub size: f64,
    /// Its energy norm.
    pub scale: f64,
    /// The algebraic error that may remain, in the energy norm.
    pub allowed: f64,
}

impl<T: Scalar> Global<'_, T> {
    /// `size` is the L² norm of u, or 0 if that is not known, and `scale` is its energy norm.
    pub(super) fn accuracy(&self, estimate: Estimate, size: f64, scale: f64) -> Accuracy {
        let size = if size == 0.0 { scale * self.problem.response.sensitivity } else { size };
        let (in_l2, in_energy) = match self.economy {
            Economy::Small(share) => {
                ((OF_SIZE * size).min(OF_ERROR * estimate.error), share * OF_ENERGY * scale)
            }
            Economy::Large => (
                (LARGE_OF_SIZE * size)
                    .max(LARGE_OF_ERROR[0] * estimate.error)
                    .min(LARGE_OF_ERROR[1] * estimate.error),
                (OF_ENERGY * scale).max(LARGE_OF_ESTIMATOR * estimate.estimator),
            ),
        };
        // An observed sensitivity has less to spare than the problem's.
        let tightest = if self.sensitivity < self.problem.response.sensitivity {
            0.25 * TIGHTEST
        } else {
            TIGHTEST
        };
        let in_l2 = in_l2.max(tightest * size);
        let least = if self.freedom.pins.is_empty() { 0.0 } else { TIGHTEST_IF_FREE * scale };
        Accuracy {
            estimate,
            size,
            scale,
            allowed: in_energy.min(in_l2 / self.sensitivity).max(least),
        }
    }

    /// What the first correction may leave. An estimate that is mostly round-off says nothing of the
    /// error that will then show.
    pub(super) fn allowed_at_first(&self, values: &[T], accuracy: Accuracy) -> f64 {
        let Accuracy { estimate, size, scale, allowed } = accuracy;
        match self.flux_round_off(values, accuracy) {
            Some(error) if 2.0 * error > estimate.estimator => {
                self.accuracy(Estimate::default(), size, scale).allowed
            }
            _ => allowed,
        }
    }

    /// The problem's sensitivity is that of its softest mode, and CG's error is mostly in others. So a
    /// large system goes by how u was seen to change, from `before` to `after`, as x `moved` in energy.
    pub(super) fn observe(&mut self, before: &[T], after: &[T], moved: f64) {
        let change: f64 = before.iter().zip(after).map(|(&a, &b)| (a - b).squared()).sum();
        if self.economy == Economy::Large && change > 0.0 {
            self.sensitivity =
                (MARGIN * change.sqrt() / moved).min(self.problem.response.sensitivity);
        }
    }

    /// Of a function that has these values on the cells.
    pub(super) fn l2_norm(&self, values: impl Iterator<Item = T>) -> f64 {
        let square =
            |(value, cell): (T, u32)| value.squared() * self.problem.response.cell(cell).measure;
        values.zip(0..).map(square).sum::<f64>().sqrt()
    }

    /// The error that rounding leaves in the flux, in the energy norm, if the estimator would show it.
    pub(super) fn flux_round_off(&self, values: &[T], accuracy: Accuracy) -> Option<f64> {
        let Accuracy { estimate: Estimate { estimator, .. }, scale, .. } = accuracy;
        let plain = round_off(self.problem.response.flux_ratio, &self.diagonal, values);
        let order = self.numbering.layouts.all().map(|own| own.degree()).fold(1, usize::max);
        let higher = scale * (estimator / scale).min(1.0).powf((order as f64).recip());
        let lean = if self.lean { LEAN * higher } else { 0.0 };
        let shows = plain > VISIBLE * estimator || lean > LEAN_VISIBLE * estimator;
        (estimator > 0.0 && shows).then_some(plain + lean)
    }

    pub(super) fn drifts(&self, Accuracy { estimate, size, .. }: Accuracy) -> bool {
        let visible = (DRIFT_OF_ERROR * estimate.error).clamp(DRIFT_OF_SIZE * size, OF_SIZE * size);
        self.problem.terms.law.is_some() && self.problem.response.drift * size > visible
    }
}

/// The error that rounding a matrix leaves in the energy norm, if its `diagonal` overstates some energies
/// by this `ratio`.
pub(super) fn round_off<T: Scalar>(ratio: f64, diagonal: &[f64], values: &[T]) -> f64 {
    const TASK: usize = 1 << 14;
    let energy = parallel::sum_over(
        diagonal.chunks(TASK).zip(values.chunks(TASK)),
        |_, (diagonal, values)| {
            diagonal.iter().zip(values).map(|(entry, x)| entry * x.squared()).sum()
        },
    );
    GROWTH * f64::EPSILON * (ratio * energy).sqrt()
}

/// The solvers and the norms work with squares.
pub(super) fn check_load(load: &[f64]) -> Result<()> {
    if load.iter().any(|x| x.abs() >= 1e-140) || load.iter().all(|&x| x == 0.0) {
        return Ok(());
    }
    Err(Error::input("the solution's square underflows; rescale the mesh or the data"))
}
