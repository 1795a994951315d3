//! What a study does about data that its mesh misses: it warns, or refines until the data is seen.

use std::time::Instant;

use super::{Report, Solution, Study};
use crate::form::{Miss, Oscillation, Stakes, Terms, Unseen};
use crate::{Error, ErrorKind, Result};

/// A warning is due if the samples get this share of a datum wrong.
const MISSED: f64 = 0.03;

/// From this share on, a datum is pursued if marking would be slow to get to it.
const NOTICEABLE: f64 = 1e-3;

/// Missed data is negligible if it weighs less than this share of the solution's variation, as the
/// far tail of a peak does.
const NEGLIGIBLE: f64 = 1e-6;

/// A solution is taken to vary by at least this share of its level, which leaves round-off negligible.
const LEAST_VARIATION: f64 = 1e-7;

/// Oscillations are good to about this factor, so only larger ratios to the indicators count.
const MARGIN: f64 = 2.0;

/// A pursuit ends when no cell misses this share of what the worst one did at its start,
const PURSUED: f64 = 0.01;
/// or when the mesh has doubled and gained this many cells more, so that a solve can have its say.
const GROWTH: usize = 5000;

const CURE: &str = "use adapt, or a finer mesh";

/// A solution's error on each cell, with the data that the estimator cannot see.
#[derive(Debug)]
pub(super) struct Errors {
    /// The larger of a cell's indicator and its oscillations. On smooth data that is the indicator.
    pub cells: Vec<f64>,
    pub total: f64,
    pub misses: Vec<Miss>,
    /// The data whose oscillation somewhere outweighs every indicator.
    dominant: Vec<usize>,
}

impl Study {
    fn unseen(&self) -> Result<Unseen> {
        let terms = Terms::new(&self.formulation, self.mesh.cell_types())?;
        Ok(Unseen::new(&terms, self.quadrature_order))
    }

    pub(super) fn warn_of(&self, misses: &[Miss], cure: &str) {
        for group in misses.chunk_by(|a, b| a.subject == b.subject) {
            let Miss { subject, place, share, .. } = &group[0];
            self.notify(format!(
                "warning: {subject} has detail near {place} that is too fine for the mesh, which \
                 gets about {:.0}% of it wrong; {cure}",
                100.0 * share
            ));
        }
    }

    /// Missed data that may be why a solve gave this error: the far tail of a peak, if it is all
    /// that the samples show, is too small to compute with.
    pub(super) fn misses_behind(&self, error: &Error) -> Vec<Miss> {
        let misses = || self.unseen()?.misses(&self.mesh, MISSED, Stakes::default());
        if error.kind() == ErrorKind::Input { misses().unwrap_or_default() } else { Vec::new() }
    }

    /// Gives the warnings about the `result` of the last solve of this study.
    pub(super) fn conclude(&self, result: Result<Solution>) -> Result<Solution> {
        let mut solution =
            result.inspect_err(|error| self.warn_of(&self.misses_behind(error), CURE))?;
        let start = Instant::now();
        solution.conclude(&solution.misses(&self.unseen()?)?, CURE);
        let (report, seconds) = (&mut solution.report, start.elapsed().as_secs_f64());
        report.seconds.estimate += seconds;
        report.seconds.total += seconds;
        Ok(solution)
    }

    /// Bisects again and again, without a solve, until the mesh misses far less of these `data`
    /// than that of `before` does. It does not pass `max_unknowns`.
    pub(super) fn pursue(
        mut self,
        before: &Self,
        data: &[usize],
        max_unknowns: usize,
    ) -> Result<Self> {
        let (start, seconds, unseen) = (Instant::now(), self.mesh_seconds, self.unseen()?);
        let mut goals = Vec::new();
        for &datum in data {
            goals.push((datum, PURSUED * unseen.largest_misfit(&before.mesh, datum)?));
        }
        goals.retain(|&(_, goal)| goal > 0.0);
        let most = 2 * self.mesh.cell_count() + GROWTH;
        while self.mesh.cell_count() < most {
            let mut marked = Vec::new();
            for &(datum, goal) in &goals {
                marked.extend(unseen.misfits(&self.mesh, datum, goal)?.iter().map(|one| one.0));
            }
            if marked.is_empty() {
                break;
            }
            self = match self.refined(|mesh| mesh.bisect(&marked)) {
                Ok(finer) if !finer.exceeds(max_unknowns)? => finer,
                Err(error) if error.kind() != ErrorKind::TooFine => return Err(error),
                _ => break,
            };
        }
        Ok(self.with_mesh_seconds(seconds + start.elapsed().as_secs_f64()))
    }
}

impl Solution {
    /// The norm that the relative estimator is relative to.
    pub(super) fn energy(&self) -> f64 {
        let energy = self.report.estimator / self.report.relative_estimator;
        if energy.is_finite() { energy } else { self.scale }
    }

    /// The energy counts the level of u, which says nothing, so only its variation's share is at stake.
    fn stakes(&self) -> Stakes {
        let (energy, Report { minimum, maximum, .. }) = (self.energy(), &self.report);
        let largest = maximum.max(-minimum);
        let variation = if largest > 0.0 { (maximum - minimum) / largest } else { 1.0 };
        let negligible = NEGLIGIBLE * variation.clamp(LEAST_VARIATION, 1.0) * energy;
        Stakes { energy, largest, negligible }
    }

    /// Data that is missed enough to add to the error that the estimator reports.
    fn misses(&self, unseen: &Unseen) -> Result<Vec<Miss>> {
        let stakes = self.stakes();
        let negligible = stakes.negligible.max(MISSED * self.report.estimator);
        unseen.misses(self.mesh(), MISSED, Stakes { negligible, ..stakes })
    }

    /// Oscillations are ignored if together they come to well under `enough`.
    pub(super) fn errors(&self, enough: f64) -> Result<Errors> {
        let (unseen, mut cells) = (self.study.unseen()?, self.indicators().to_vec());
        let slight = self.report.estimator.max(enough) / (cells.len() as f64).sqrt() / MARGIN;
        let floor = |cell: usize| cells[cell].max(slight);
        let oscillations = unseen.oscillations(self.mesh(), self.energy(), &floor)?;
        let largest = cells.iter().copied().fold(0.0, f64::max);
        let (mut total, mut dominant) = (self.report.estimator, Vec::new());
        for &Oscillation { datum, cell, indicator } in &oscillations {
            cells[cell] = cells[cell].max(indicator);
            dominant.extend((indicator > MARGIN * largest).then_some(datum));
        }
        if !oscillations.is_empty() {
            total = cells.iter().fold(0.0, |sum: f64, &error| sum.hypot(error));
        }
        Ok(Errors { cells, total, misses: self.misses(&unseen)?, dominant })
    }

    /// The data to pursue. Slight misses count if they outweigh the indicators, or if the study is
    /// `stuck`, as at a jump in the values of u, where marking never gets to any other place.
    pub(super) fn quarry(&self, errors: &Errors, stuck: bool) -> Result<Vec<usize>> {
        let mut data: Vec<usize> = errors.misses.iter().map(|miss| miss.datum).collect();
        if stuck || !errors.dominant.is_empty() {
            let slight = self.study.unseen()?.misses(self.mesh(), NOTICEABLE, self.stakes())?;
            let slight = slight.iter().map(|miss| miss.datum);
            data.extend(slight.filter(|datum| stuck || errors.dominant.contains(datum)));
        }
        data.sort_unstable();
        data.dedup();
        Ok(data)
    }
}
