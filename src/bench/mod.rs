//! The back ends side by side, on the current thread pool: the work of `riesz bench`.
//!
//! First the engine alone is timed, from prepared weights and loads of a jittered mesh to condensed
//! element matrices on the host. Then some of the cases are solved whole.

mod case;
mod solves;
#[cfg(test)]
mod tests;
mod timing;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;

pub use self::case::{Case, Prepared};
pub use self::solves::Solve;
use self::timing::{Sample, medians};
use crate::engine::{Backend, Engine, GpuTimes, Options, Pass, Precision, peak_flops};
use crate::{Error, ErrorKind, Result};

/// The share of the time that goes to the whole solves.
const SOLVING: f64 = 0.5;

/// What to measure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// By default empty, which like [`Backend::Auto`] means `reference`, `cpu` and, if one can be
    /// opened, `gpu`. A back end that is named must work.
    pub backends: Vec<Backend>,
    /// The options of every engine, apart from the back end. Device and precision are the GPU's.
    pub options: Options,
    /// By default [`Case::ALL`].
    pub cases: Vec<Case>,
    /// About how long the whole run takes: by default 50 seconds, and at most an hour.
    pub seconds: f64,
}

impl Default for Settings {
    fn default() -> Self {
        let (options, cases) = (Options::default(), Case::ALL.to_vec());
        Self { backends: Vec::new(), options, cases, seconds: 50.0 }
    }
}

/// The results of [`run`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// One for each back end of each case, case after case.
    pub rows: Vec<Row>,
    /// One for `cpu` and one for `gpu`, for each case of Poisson's problem up to order 3 in 2D and 2 in 3D.
    pub solves: Vec<Solve>,
    /// The threads that the `cpu` and `reference` back ends used.
    pub threads: usize,
    /// The measured rate of fused multiply-adds on those threads, each counted as two operations.
    pub peak_gflops: f64,
    /// One-line remarks, such as that the adapter is a software one.
    pub notices: Vec<String>,
}

/// One back end on one case. Times are wall times, from the median of several runs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// As [`Case::name`].
    pub case: &'static str,
    /// The dimension of the mesh.
    pub dimension: usize,
    /// The order p.
    pub order: usize,
    /// n, the test functions of an element.
    pub test: usize,
    /// m, its trial functions.
    pub trial: usize,
    /// How many of those are condensed.
    pub interior: usize,
    /// The back end.
    pub backend: Backend,
    /// Its adapter or instruction set.
    pub device: String,
    /// Whether that is a software adapter, whose times are not a GPU's.
    pub software: bool,
    /// The arithmetic that it used.
    pub precision: Precision,
    /// The elements in one run.
    pub elements: usize,
    /// The time of a run over its elements.
    pub nanoseconds_per_element: f64,
    /// `flops_per_element` over that time.
    pub gflops: f64,
    /// The nominal count n³/3 + n²m + nm², and four times that if M and B are complex, for every back end.
    pub flops_per_element: f64,
    /// An element's input and output together: what crosses the bus to and from a GPU.
    pub bytes_per_element: usize,
    /// How many times as fast as `reference`, if that was run.
    pub speedup: Option<f64>,
    /// For `cpu`, the operations executed: with building and condensing, without skipped zeros.
    pub executed_flops_per_element: Option<f64>,
    /// For `cpu`, the rate of those operations over [`Report::peak_gflops`].
    pub share_of_peak: Option<f64>,
    /// For `gpu`, where the time went.
    pub gpu_nanoseconds_per_element: Option<GpuSplit>,
}

/// A GPU's nanoseconds for each element. The stages overlap, so they need not add up to the whole.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct GpuSplit {
    /// Sending the input.
    pub upload: f64,
    /// Running the kernels.
    pub kernel: f64,
    /// Fetching the output.
    pub read_back: f64,
}

/// Runs the benchmark. `progress` is told between timed runs how many cases are done, and how many
/// there are. If it breaks, the run ends with [`ErrorKind::Interrupted`].
pub fn run(
    settings: &Settings,
    progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
) -> Result<Report> {
    let (start, Settings { cases, seconds, .. }) = (Instant::now(), settings);
    if !(*seconds > 0.0 && *seconds <= 3600.0) {
        let limits = "it must take more than 0 and at most 3600";
        return Err(Error::input(format!("a benchmark cannot take {seconds} seconds; {limits}")));
    }
    let mut notices = Vec::new();
    let engines = open_engines(settings, &mut notices)?;
    let mut tell = |done: usize| match progress(done, cases.len()) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Error::new(ErrorKind::Interrupted, "interrupted")),
    };

    let solvers: Vec<Arc<Engine>> =
        engines.iter().filter(|own| own.backend() != Backend::Reference).cloned().collect();
    let is_solved = |case: &&Case| case.is_solved_whole() && !solvers.is_empty();
    let each_solve = SOLVING * seconds / cases.iter().filter(is_solved).count().max(1) as f64;
    let (mut solves, mut solving) = (Vec::new(), 0.0);
    let seconds = seconds - each_solve * cases.iter().filter(is_solved).count() as f64;

    let (mut rows, mut peak) = (Vec::new(), 0.0_f64);
    for (done, &case) in cases.iter().enumerate() {
        if is_solved(&&case) {
            let start = Instant::now();
            solves.extend(solves::solves(case, &solvers, each_solve, &mut || tell(done))?);
            solvers.iter().for_each(|engine| _ = engine.take_gpu_times());
            solving += start.elapsed().as_secs_f64();
        }
        let prepared = case.prepare()?;
        // The best of many, so that a busy moment cannot flatter the share of the peak.
        peak = peak.max(peak_flops());
        let left =
            (seconds + solving - start.elapsed().as_secs_f64()) / (cases.len() - done) as f64;
        let budget = left.max(0.25 * seconds / cases.len() as f64);
        let samples = medians(engines.len(), budget, |index, elements| {
            tell(done)?;
            let engine = &engines[index];
            let seconds = prepared.condense(engine, elements)?;
            Ok(Sample { elements, seconds, extra: engine.take_gpu_times() })
        })?;
        let first = rows.len();
        rows.extend(
            engines
                .iter()
                .zip(samples)
                .map(|(engine, sample)| Row::new(case, &prepared, engine, sample)),
        );
        let reference = rows[first..].iter().find(|row| row.backend == Backend::Reference);
        let baseline = reference.map(|row| row.nanoseconds_per_element);
        for row in &mut rows[first..] {
            row.speedup = baseline.map(|baseline| baseline / row.nanoseconds_per_element);
        }
    }
    tell(cases.len())?;

    let peak_gflops = peak / 1e9;
    for row in &mut rows {
        let share = |flops| flops / row.nanoseconds_per_element / peak_gflops;
        row.share_of_peak = row.executed_flops_per_element.map(share);
    }
    notices.extend(engines.iter().flat_map(|engine| engine.take_notices()));
    Ok(Report { rows, solves, threads: rayon::current_num_threads(), peak_gflops, notices })
}

fn open_engines(settings: &Settings, notices: &mut Vec<String>) -> Result<Vec<Arc<Engine>>> {
    let Settings { backends, options, .. } = settings;
    let all = backends.is_empty() || backends.contains(&Backend::Auto);
    let gpu_options = options.device.is_some() || options.precision != Precision::F64;
    let mut engines = Vec::new();
    for backend in [Backend::Reference, Backend::Cpu, Backend::Gpu] {
        let named = backends.contains(&backend);
        let mut options = Options { backend, ..options.clone() };
        if backend != Backend::Gpu {
            (options.device, options.precision) = (None, Precision::F64);
        }
        match (all || named).then(|| Engine::new(options)) {
            Some(Ok(engine)) => engines.push(Arc::new(engine)),
            Some(Err(error)) if backend == Backend::Gpu && !named && !gpu_options => {
                notices.push(format!("gpu is left out: {error}"));
            }
            Some(Err(error)) => return Err(error),
            None if backend == Backend::Gpu && gpu_options => {
                notices.push("the device and the precision apply to gpu, which was not run".into());
            }
            None => {}
        }
    }
    Ok(engines)
}

impl Row {
    fn new(
        case: Case,
        prepared: &Prepared,
        engine: &Engine,
        sample: Sample<Option<GpuTimes>>,
    ) -> Self {
        let (plan, backend, precision) = (prepared.plan(), engine.backend(), engine.precision());
        let each = |seconds: f64| 1e9 * seconds / sample.elements as f64;
        let numbers = plan.input_len(Pass::Condense) + plan.output_len(Pass::Condense);
        let part_bytes = if precision == Precision::F32 { 4 } else { 8 };
        Self {
            case: case.name(),
            dimension: case.dimension(),
            order: case.order(),
            test: plan.test,
            trial: plan.trial,
            interior: plan.interior,
            backend,
            device: engine.device(),
            software: engine.software,
            precision,
            elements: sample.elements,
            nanoseconds_per_element: each(sample.seconds),
            gflops: prepared.nominal_flops() / each(sample.seconds),
            flops_per_element: prepared.nominal_flops(),
            bytes_per_element: numbers * prepared.parts() * part_bytes,
            speedup: None,
            executed_flops_per_element: (backend == Backend::Cpu)
                .then(|| prepared.executed_flops()),
            share_of_peak: None,
            gpu_nanoseconds_per_element: sample.extra.map(|times| GpuSplit {
                upload: each(times.upload),
                kernel: each(times.kernel),
                read_back: each(times.read_back),
            }),
        }
    }
}
