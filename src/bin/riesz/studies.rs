//! The commands `solve`, `converge` and `adapt`.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use riesz::output::{self, FileKind, Rates, Series, StudyPlot, Table};
use riesz::problem::Problem;
use riesz::study::{Progress, Report, Stage, Stop};
use riesz::{Backend, Engine, Solution, Study};
use serde::Serialize;

use crate::arguments::Job;
use crate::failure::{Failure, Outcome, first_of};
use crate::{console, files, worker};

/// The JSON of `solve`, and of each level of a study.
#[derive(Serialize)]
struct Level<'a> {
    #[serde(flatten)]
    report: &'a Report,
    #[serde(skip_serializing_if = "Option::is_none")]
    rates: Option<Rates>,
    #[serde(skip_serializing_if = "Option::is_none")]
    largest_difference: Option<f64>,
}

/// The JSON of `converge` and `adapt`.
#[derive(Serialize)]
struct Levels<'a> {
    backend: Backend,
    device: &'a str,
    levels: Vec<Level<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stop: Option<serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    largest_difference: Option<f64>,
}

#[derive(Clone, Copy)]
enum Plan {
    Once,
    Converge(usize),
    Adapt,
}

pub fn solve(job: Job, json: bool) -> Outcome {
    let solution = worker::run({
        let job = job.clone();
        move || {
            let setup = Setup::open(&job, Plan::Once)?;
            setup.finish_level(setup.study.solve())
        }
    })?;
    let (report, largest_difference) = (solution.report(), difference(&solution));
    let printed = match json {
        true => console::print_json(&Level { report, rates: None, largest_difference }),
        false => console::print(output::summary(report) + &verdict(largest_difference)),
    };
    let written = worker::run(move || {
        console::progress("writing", 0, None);
        let mut table = Table::converge();
        table.push(solution.report());
        let written = [
            job.csv.map(|path| table.write_csv(path)),
            job.probe_csv.map(|path| table.write_probe_csv(path)),
            job.output.map(|path| output::write_vtu(path, &solution)),
            job.plot.map(|path| match job.slice {
                Some(slice) => output::plot_slice(path, &solution, slice),
                None => output::plot_solution(path, &solution),
            }),
        ];
        console::notices(solution.study().take_notices());
        first_of(written.into_iter().flatten().map(|result| Ok(result?)))
    });
    first_of([printed, written])
}

pub fn converge(job: Job, levels: usize, json: bool) -> Outcome {
    if job.slice.is_some() {
        let cause = "converge draws no slice; use --slice with solve or adapt";
        return Err(Failure::BadInput(cause.to_owned()));
    }
    study(job, Plan::Converge(levels), Table::converge(), StudyPlot::converge(), json)
}

pub fn adapt(job: Job, json: bool) -> Outcome {
    let picture = job.slice.into_iter().fold(StudyPlot::adapt(), StudyPlot::with_slice);
    study(job, Plan::Adapt, Table::adapt(), picture, json)
}

/// Whatever ends a study, the levels that it finished are reported in every form asked for.
fn study(job: Job, plan: Plan, mut table: Table, picture: StudyPlot, json: bool) -> Outcome {
    let mut picture = job.plot.is_some().then_some(picture);
    let writes_files = !job.outputs().is_empty();
    let (mut largest_difference, mut printed) = (None, Ok(()));
    let ending = worker::stream(
        {
            let job = job.clone();
            move |send| run_levels(&job, plan, send)
        },
        |solution: Solution| {
            largest_difference = difference(&solution);
            let row = table.push(solution.report());
            picture.iter_mut().for_each(|picture| picture.push(&solution));
            if !json && printed.is_ok() {
                printed = console::print(row);
            }
            if writes_files { Ok(()) } else { printed.clone() }
        },
    );
    if table.reports().is_empty() {
        return ending.map(drop);
    }

    let printed = printed.and_then(|()| match json {
        true => console::print_json(&Levels::new(&table, &ending, largest_difference)),
        false => console::print(last_words(&table, &ending) + &verdict(largest_difference)),
    });
    let written = worker::run(move || {
        console::progress("writing", 0, None);
        let written = [
            job.csv.map(|path| table.write_csv(path)),
            job.probe_csv.map(|path| table.write_probe_csv(path)),
            job.plot.zip(picture).map(|(path, picture)| picture.save(path)),
        ];
        first_of(written.into_iter().flatten().map(|result| Ok(result?)))
    });
    first_of([ending.map(drop), printed, written])
}

fn run_levels(job: &Job, plan: Plan, send: &dyn Fn(Solution)) -> Outcome<Option<Stop>> {
    let setup = Setup::open(job, plan)?;
    let mut series = job.output.as_ref().map(Series::new).transpose()?;
    let finish = |level| {
        let solution = setup.finish_level(level)?;
        console::progress("writing", 0, None);
        // Written first, so that every level in the table is in the series too.
        let written = series.as_mut().map_or(Ok(()), |series| series.push(&solution));
        console::notices(setup.study.take_notices());
        setup.level.fetch_add(1, Ordering::Relaxed);
        send(solution);
        Ok(written?)
    };
    match plan {
        Plan::Converge(levels) => setup.study.converge(levels).try_for_each(finish).map(|()| None),
        _ => {
            let mut steps = setup.study.adapt(setup.problem.adapt());
            steps.by_ref().try_for_each(finish).map(|()| steps.stop())
        }
    }
}

/// A problem that is ready to solve.
struct Setup {
    problem: Problem,
    study: Study,
    /// How many levels are finished.
    level: Arc<AtomicUsize>,
}

impl Setup {
    fn open(job: &Job, plan: Plan) -> Outcome<Self> {
        console::progress("preparing the mesh", 0, None);
        let problem = job.overrides.apply_to(&job.problem)?;
        let kind = if matches!(plan, Plan::Once) { FileKind::Vtu } else { FileKind::Series };
        files::check(job, &problem, kind)?;
        let mut study = problem.study()?;
        job.slice.map_or(Ok(()), |slice| slice.check(study.mesh()))?;
        if let Some(path) = &job.export_matrix {
            study = study.with_matrix_export(path)?;
        }
        console::progress("starting the engine", 0, None);
        let study = study.with_engine(Engine::new(job.engine.options())?);
        console::notices(study.take_notices());
        console::progress("preparing", 0, None);

        let level = Arc::new(AtomicUsize::new(0));
        let (observed, observed_level) = (study.clone(), level.clone());
        let study = study.with_progress(move |progress| {
            // A warning is of most use before the long wait, not after it.
            console::notices(observed.take_notices());
            show(plan, observed_level.load(Ordering::Relaxed), progress);
            worker::carry_on()
        });
        Ok(Self { problem, study, level })
    }

    fn finish_level(&self, result: riesz::Result<Solution>) -> Outcome<Solution> {
        console::notices(self.study.take_notices());
        Ok(result.map_err(|error| self.problem.locate(error))?)
    }
}

fn show(plan: Plan, finished: usize, Progress { stage, done, total, .. }: Progress) {
    let level = match plan {
        Plan::Once => String::new(),
        Plan::Converge(levels) => format!("level {} of {levels}: ", finished + 1),
        Plan::Adapt => format!("step {finished}: "),
    };
    let stage = match stage {
        Stage::Mesh => "refining".to_owned(),
        Stage::Local => "local stage".to_owned(),
        Stage::Solve if done > 0 => format!("global solve, iteration {done}"),
        Stage::Solve => "global solve".to_owned(),
        Stage::Estimate => "estimating".to_owned(),
        _ => "working".to_owned(),
    };
    console::progress(level + &stage, done, total);
}

impl<'a> Levels<'a> {
    /// `table` has at least one level.
    fn new(
        table: &'a Table,
        ending: &Outcome<Option<Stop>>,
        largest_difference: Option<f64>,
    ) -> Self {
        let reports = table.reports();
        let level = |(index, report)| Level {
            report,
            rates: Some(table.rates(index)),
            largest_difference: None,
        };
        let last = &reports[reports.len() - 1];
        Self {
            backend: last.backend,
            device: &last.device,
            levels: reports.iter().enumerate().map(level).collect(),
            stop: match ending {
                Ok(stop) => stop.and_then(|stop| serde_json::to_value(stop).ok()),
                Err(Failure::Interrupted) => Some("interrupted".into()),
                Err(_) => Some("error".into()),
            },
            error: ending.as_ref().err().map(Failure::to_string),
            largest_difference,
        }
    }
}

/// `table` has at least one level.
fn last_words(table: &Table, ending: &Outcome<Option<Stop>>) -> String {
    let first = &table.reports()[0];
    let is_asked = !(first.probes.is_empty() && first.integrals.is_empty());
    // A test against an exact solution is about its errors, and a failed study about its failure.
    let results = match is_asked || (first.error_l2.is_none() && ending.is_ok()) {
        true => table.results(),
        false => String::new(),
    };
    match ending {
        Ok(Some(stop)) => format!("{results}stopped: {stop}\n"),
        _ => results,
    }
}

fn difference(solution: &Solution) -> Option<f64> {
    solution.study().engine().largest_difference()
}

/// What `--verify` found.
pub fn verdict(largest_difference: Option<f64>) -> String {
    let line = |difference| {
        format!("verified: the largest relative difference from reference is {difference:.1e}\n")
    };
    largest_difference.map(line).unwrap_or_default()
}
