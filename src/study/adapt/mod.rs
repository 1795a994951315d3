//! An adaptive study: solve, estimate, mark and bisect, until a limit is reached.

mod settings;

use std::fmt;

pub use settings::{Adapt, Marking};

use super::discretisation::Discretisation;
use super::missed::Errors;
use super::{Solution, Study};
use crate::form::Stability;
use crate::{Complex64, ErrorKind, Mesh, Result};

/// An estimator below this share of the solution's energy norm is all round-off,
const ROUND_OFF: f64 = 2e-14;
/// and one below this share is, if it has not fallen in `PATIENCE` steps.
const NEAR_ROUND_OFF: f64 = 1e-7;
const PATIENCE: usize = 4;

/// Where the values of u jump, the indicators never fall, and the largest jump would take every
/// step. So if the estimator is stuck, and one cell holds this share of its square, all cells with
/// this share of that one's indicator are marked too.
const RIVAL: f64 = 0.1;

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

impl Stop {
    /// What to do about data that the last mesh misses.
    fn cure(self) -> &'static str {
        match self {
            Self::Steps => "raise steps in [adapt], or start from a finer mesh",
            Self::MaxUnknowns => "raise max_unknowns in [adapt], or make a mesh that follows it",
            Self::Tolerance | Self::RoundOff => {
                "adapt can go no further, so make a mesh that follows it"
            }
        }
    }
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
    /// reaches it, and an error is the last item. Cells that are not simplices are
    /// [split](Mesh::split) first.
    pub fn adapt(&self, settings: Adapt) -> Adaptation {
        Adaptation { settings, next: Next::First(self.clone()), history: Vec::new(), stop: None }
    }
}

/// The steps of an adaptive study. See [`Study::adapt`].
#[derive(Debug)]
#[must_use = "nothing is solved until the steps are iterated"]
pub struct Adaptation {
    settings: Adapt,
    next: Next,
    /// The cells and the estimated error of each step.
    history: Vec<(usize, f64)>,
    stop: Option<Stop>,
}

/// What the next call of the iterator starts from.
#[derive(Debug)]
enum Next {
    First(Study),
    Refine(Box<Step>),
    Solve(Box<Step>, Result<Study, Stop>),
    Nothing,
}

/// A step that has been solved and estimated.
#[derive(Debug)]
struct Step {
    solution: Solution,
    errors: Errors,
}

impl Iterator for Adaptation {
    type Item = Result<Solution>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().transpose()
    }
}

impl Adaptation {
    /// Why the study ended, once the iterator has run out without an error.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    fn advance(&mut self) -> Result<Option<Solution>> {
        let (latest, plan) = match std::mem::replace(&mut self.next, Next::Nothing) {
            Next::First(study) => {
                self.settings.check()?;
                let first = self.solve_first(&study.on_simplices()?)?;
                return self.estimate(first).map(Some);
            }
            Next::Refine(latest) => {
                let plan = self.plan(&latest)?;
                (latest, plan)
            }
            Next::Solve(latest, plan) => (latest, plan),
            Next::Nothing => return Ok(None),
        };
        let Step { mut solution, errors } = *latest;
        let stop = match plan.map(|study| study.solve_from(None)) {
            Ok(Ok(solution)) => return self.estimate(solution).map(Some),
            // The mesh before was sound, so only its tiny cells can have made this one fail.
            Ok(Err(error))
                if matches!(error.kind(), ErrorKind::Singular | ErrorKind::IndefiniteGram)
                    && !matches!(solution.study.stability(), Stability::LowTestOrder { .. }) =>
            {
                Stop::RoundOff
            }
            Ok(Err(error)) => return Err(error),
            Err(stop) => stop,
        };
        solution.conclude(&errors.misses, stop.cure());
        self.stop = Some(stop);
        Ok(None)
    }

    /// If missed data keeps the given mesh from being solved, one that sees the data comes first.
    fn solve_first(&self, study: &Study) -> Result<Solution> {
        study.solve_from(None).or_else(|error| {
            let data: Vec<usize> =
                study.misses_behind(&error).iter().map(|one| one.datum).collect();
            if data.is_empty() {
                return Err(error);
            }
            study.clone().pursue(study, &data, self.settings.max_unknowns)?.solve_from(None)
        })
    }

    fn estimate(&mut self, solution: Solution) -> Result<Solution> {
        let enough = self.settings.goal(solution.energy()).max(ROUND_OFF * solution.scale);
        let errors = solution.errors(enough)?;
        self.history.push((solution.report.elements, errors.total));
        let mut step = Box::new(Step { solution, errors });
        // Missed data is a warning only in the last report, so look ahead to see if this is it.
        let plan = (!step.errors.misses.is_empty()).then(|| self.plan(&step)).transpose()?;
        if let Some(Err(stop)) = plan {
            step.solution.conclude(&step.errors.misses, stop.cure());
        }
        let solution = step.solution.clone();
        self.next = match plan {
            Some(plan) => Next::Solve(step, plan),
            None => Next::Refine(step),
        };
        Ok(solution)
    }

    /// The study on the next mesh, or why there is none.
    fn plan(&self, Step { solution, errors }: &Step) -> Result<Result<Study, Stop>> {
        let Adapt { marking, steps, max_unknowns, .. } = self.settings;
        let (seen, (least, stuck)) = (errors.misses.is_empty(), self.progress());
        if seen && errors.total <= self.settings.goal(solution.energy()) {
            return Ok(Err(Stop::Tolerance));
        } else if seen && least <= solution.scale * if stuck { NEAR_ROUND_OFF } else { ROUND_OFF } {
            return Ok(Err(Stop::RoundOff));
        } else if self.history.len() >= steps {
            return Ok(Err(Stop::Steps));
        }
        let (study, mut marked) = (&solution.study, marking.mark(&errors.cells));
        let worst = errors.cells[marked[0]];
        if stuck && worst.powi(2) > RIVAL * errors.total.powi(2) {
            marked
                .extend((0..errors.cells.len()).filter(|&cell| errors.cells[cell] > RIVAL * worst));
        }
        let finer = match study.refined(|mesh| mesh.bisect(&marked)) {
            Err(error) if error.kind() == ErrorKind::TooFine => return Ok(Err(Stop::RoundOff)),
            finer => finer?,
        };
        if finer.exceeds(max_unknowns)? {
            return Ok(Err(Stop::MaxUnknowns));
        }
        finer.pursue(study, &solution.quarry(errors, stuck)?, max_unknowns).map(Ok)
    }

    /// The least error of the latest steps, and whether it has stopped falling.
    fn progress(&self) -> (f64, bool) {
        let (earlier, recent) = self.history.split_at(self.history.len().saturating_sub(PATIENCE));
        let least =
            |steps: &[(usize, f64)]| steps.iter().map(|step| step.1).fold(f64::INFINITY, f64::min);
        // Any real progress is quicker than this power of the number of cells.
        let growth = earlier
            .last()
            .map_or(1.0, |before| recent[recent.len() - 1].0 as f64 / before.0 as f64);
        (least(recent), least(recent) > least(earlier) * growth.powf(-0.05))
    }
}

impl Study {
    /// The same study on a mesh that can be bisected.
    fn on_simplices(self) -> Result<Self> {
        let others = self.mesh.cell_types().iter().filter(|own| !own.is_simplex());
        let others: Vec<&str> = others.map(|own| own.plural()).collect();
        if others.is_empty() {
            return Ok(self);
        }
        let study = self.refined(Mesh::split)?;
        self.notify(format!(
            "adapt bisects only simplices, so the {} of {} are split: its {} cells become {} {}",
            others.join(" and "),
            self.mesh.name(),
            self.mesh.cell_count(),
            study.mesh.cell_count(),
            study.mesh.cell_type(0).plural()
        ));
        let seconds = self.mesh_seconds + study.mesh_seconds;
        Ok(study.with_mesh_seconds(seconds))
    }

    pub(super) fn exceeds(&self, max_unknowns: usize) -> Result<bool> {
        let functions = self.formulation.mixed_layouts(self.mesh.cell_types()).widest;
        if self.mesh.cell_count() * functions <= max_unknowns {
            return Ok(false);
        }
        let problem = Discretisation::new(self)?;
        let fixed = problem.fixed_values::<Complex64>()?;
        Ok(problem.number(problem.scheme(), &fixed)?.0.free() > max_unknowns)
    }
}
