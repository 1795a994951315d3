//! An adaptive study: solve, estimate, mark and bisect, until a limit is reached.

use std::fmt;

use super::local::Local;
use super::{Solution, Study};
use crate::system::essential_values;
use crate::{Complex64, Error, ErrorKind, Result};

/// An estimator below this share of the solution's energy norm is all round-off,
const ROUND_OFF: f64 = 2e-14;
/// and one below this share is, if it has not fallen in `PATIENCE` steps.
const NEAR_ROUND_OFF: f64 = 1e-7;
const PATIENCE: usize = 4;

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
    /// Stop once the estimator is at most this. By default 1e-6.
    pub tolerance: f64,
    /// The most solves. By default 20.
    pub steps: usize,
    /// Stop before a refined mesh that has more unknowns. By default 5 million.
    pub max_unknowns: usize,
}

impl Default for Adapt {
    fn default() -> Self {
        Self { marking: Marking::Bulk(0.5), tolerance: 1e-6, steps: 20, max_unknowns: 5_000_000 }
    }
}

/// Why an adaptive study ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// The estimator reached the tolerance.
    Tolerance,
    /// The steps ran out.
    Steps,
    /// The next mesh had too many unknowns.
    MaxUnknowns,
    /// Round-off ended all progress.
    RoundOff,
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Tolerance => "the estimator reached the tolerance",
            Self::Steps => "the limit on steps was reached",
            Self::MaxUnknowns => "the next mesh would pass max_unknowns",
            Self::RoundOff => "round-off ended progress, so refining further would not help",
        })
    }
}

impl Study {
    /// Solves on the mesh and on its adaptive refinements. Each step is solved when the iterator
    /// reaches it, and an error is the last item.
    pub fn adapt(&self, settings: Adapt) -> Adaptation {
        let (first, history) = (Some(self.clone()), Vec::new());
        Adaptation { settings, first, latest: None, history, stop: None }
    }
}

/// The steps of an adaptive study. See [`Study::adapt`].
#[derive(Debug)]
#[must_use = "nothing is solved until the steps are iterated"]
pub struct Adaptation {
    settings: Adapt,
    first: Option<Study>,
    latest: Option<Solution>,
    /// The cells and the estimator of each step.
    history: Vec<(usize, f64)>,
    stop: Option<Stop>,
}

impl Iterator for Adaptation {
    type Item = Result<Solution>;

    fn next(&mut self) -> Option<Self::Item> {
        let result = match self.first.take() {
            Some(study) => self.settings.check().and_then(|()| study.solve()),
            None => match self.latest.take().map(|latest| self.step(&latest))? {
                Ok(Ok(solution)) => Ok(solution),
                Ok(Err(stop)) => {
                    self.stop = Some(stop);
                    return None;
                }
                Err(error) => Err(error),
            },
        };
        if let Ok(solution) = &result {
            self.history.push((solution.report.elements, solution.report.estimator));
            self.latest = Some(solution.clone());
        }
        Some(result)
    }
}

impl Adaptation {
    /// Why the study ended, once the iterator has run out without an error.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    fn step(&self, latest: &Solution) -> Result<Result<Solution, Stop>> {
        let Adapt { marking, tolerance, steps, max_unknowns } = self.settings;
        if latest.report.estimator <= tolerance {
            if self.history.len() == 1 {
                latest.study.notify(
                    "the first mesh meets the tolerance; the estimator cannot see data that falls \
                     between its quadrature points, so if the data has fine detail, start finer"
                        .to_owned(),
                );
            }
            return Ok(Err(Stop::Tolerance));
        } else if self.stalled(latest.scale) {
            return Ok(Err(Stop::RoundOff));
        } else if self.history.len() >= steps {
            return Ok(Err(Stop::Steps));
        }
        let marked = marking.mark(latest.indicators());
        let study = match latest.study.refined(|mesh| mesh.bisect(&marked)) {
            Err(error) if error.kind() == ErrorKind::TooFine => return Ok(Err(Stop::RoundOff)),
            study => study?,
        };
        if study.exceeds(max_unknowns)? {
            return Ok(Err(Stop::MaxUnknowns));
        }
        match study.solve() {
            // The mesh before was sound, so only its tiny cells can have made this one fail.
            Err(error)
                if matches!(error.kind(), ErrorKind::Singular | ErrorKind::IndefiniteGram)
                    && study.formulation.traits.low_test_order.is_none() =>
            {
                Ok(Err(Stop::RoundOff))
            }
            result => result.map(Ok),
        }
    }

    fn stalled(&self, scale: f64) -> bool {
        let (earlier, recent) = self.history.split_at(self.history.len().saturating_sub(PATIENCE));
        let least =
            |steps: &[(usize, f64)]| steps.iter().map(|step| step.1).fold(f64::INFINITY, f64::min);
        // Any real progress is quicker than this power of the number of cells.
        let growth = earlier
            .last()
            .map_or(1.0, |before| recent[recent.len() - 1].0 as f64 / before.0 as f64);
        let slow = least(recent) > least(earlier) * growth.powf(-0.05);
        least(recent) <= scale * if slow { NEAR_ROUND_OFF } else { ROUND_OFF }
    }
}

impl Study {
    fn exceeds(&self, max_unknowns: usize) -> Result<bool> {
        let functions = self.formulation.mixed_layout(self.mesh.dimension()).len;
        if self.mesh.cell_count() * functions <= max_unknowns {
            return Ok(false);
        }
        let local = Local::new(self)?;
        let fixed = essential_values::<Complex64>(local.terms(), &self.mesh)?;
        Ok(local.number(local.scheme(), &fixed)?.0.free() > max_unknowns)
    }
}

impl Adapt {
    pub(crate) fn check(&self) -> Result<()> {
        let complaint = match self.marking {
            Marking::Bulk(fraction) if !(fraction > 0.0 && fraction <= 1.0) => {
                format!("fraction must be above 0 and at most 1, not {fraction}")
            }
            _ if self.tolerance.is_nan() || self.tolerance < 0.0 => {
                format!("tolerance must be 0 or more, not {}", self.tolerance)
            }
            _ if self.steps == 0 => "steps must be at least 1".to_owned(),
            _ => return Ok(()),
        };
        Err(Error::input(complaint))
    }
}

impl Marking {
    pub(super) fn mark(self, indicators: &[f64]) -> Vec<usize> {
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
