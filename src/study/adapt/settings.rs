//! The settings of an adaptive study, and the choice of cells to bisect.

use crate::{Error, Result};

/// The relative tolerance if no tolerance is given.
const RELATIVE_TOLERANCE: f64 = 1e-6;

/// The `tolerance` that stands for none. No program writes this number, and one that scales the
/// default still gets the absolute tolerance that it expects.
const NOT_GIVEN: f64 = 1e-6_f64.next_up();

/// Which cells to bisect.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Marking {
    /// The smallest set that holds this fraction of the squared estimator (Dörfler).
    Bulk(f64),
    /// The half of the cells with the largest indicators.
    TopHalf,
}

/// How to adapt, and when to stop.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Adapt {
    /// By default, `Bulk(0.5)`.
    pub marking: Marking,
    /// Stop once the estimator is at most this. The default, the number just above 1e-6, stands
    /// for no such limit.
    pub tolerance: f64,
    /// Stop once [`Report::relative_estimator`](crate::study::Report::relative_estimator) is at most this.
    /// `None`, the default, means 1e-6 unless `tolerance` has been set, and else no such limit.
    pub relative_tolerance: Option<f64>,
    /// The most solves. By default 20.
    pub steps: usize,
    /// Stop before a refined mesh that has more unknowns. By default 5 million.
    pub max_unknowns: usize,
}

impl Default for Adapt {
    fn default() -> Self {
        Self {
            marking: Marking::Bulk(0.5),
            tolerance: NOT_GIVEN,
            relative_tolerance: None,
            steps: 20,
            max_unknowns: 5_000_000,
        }
    }
}

impl Adapt {
    /// The estimator at which to stop, for a solution of this energy norm.
    pub(super) fn goal(&self, energy: f64) -> f64 {
        if self.tolerance == NOT_GIVEN {
            return self.relative_tolerance.unwrap_or(RELATIVE_TOLERANCE) * energy;
        }
        self.tolerance.max(self.relative_tolerance.unwrap_or(0.0) * energy)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let relative = self.relative_tolerance.unwrap_or(0.0);
        let complaint = match self.marking {
            Marking::Bulk(fraction) if !(fraction > 0.0 && fraction <= 1.0) => {
                format!("fraction must be above 0 and at most 1, not {fraction}")
            }
            _ if self.tolerance.is_nan() || self.tolerance < 0.0 => {
                format!("tolerance must be 0 or more, not {}", self.tolerance)
            }
            _ if relative.is_nan() || relative < 0.0 => {
                format!("relative_tolerance must be 0 or more, not {relative}")
            }
            _ if self.steps == 0 => "steps must be at least 1".to_owned(),
            _ => return Ok(()),
        };
        Err(Error::input(complaint))
    }
}

impl Marking {
    pub(in crate::study) fn mark(self, indicators: &[f64]) -> Vec<usize> {
        use rayon::slice::ParallelSliceMut;
        let mut cells: Vec<usize> = (0..indicators.len()).collect();
        cells.par_sort_by(|&a, &b| indicators[b].total_cmp(&indicators[a]));
        let count = match self {
            Self::TopHalf => cells.len().div_ceil(2),
            Self::Bulk(fraction) => {
                let squares = || cells.iter().map(|&cell| indicators[cell].powi(2));
                let (goal, mut sum) = (fraction * squares().sum::<f64>(), 0.0);
                let reached = squares().position(|square| {
                    sum += square;
                    sum >= goal
                });
                reached.map_or(cells.len(), |last| last + 1)
            }
        };
        cells.truncate(count);
        cells
    }
}
