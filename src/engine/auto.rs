//! How `auto` chooses between the CPU and a GPU.
//!
//! Each question costs more than the one before, and is asked only of a job that can afford it:
//! how large is the job, is there a hardware GPU, how fast is the CPU, how fast is the GPU?

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::cost::{flops, terms};
use super::gpu::Gpu;
use super::trial::{self, Span};
use super::{Job, Options, Pass, Plan, cpu};
use crate::gpu::{self, Adapter, Counts};
use crate::lock::lock;
use crate::{Error, ErrorKind, Result, Scalar};

/// About what a thread of the CPU back end does in a second on small elements, `fill` included. It is
/// no bound: large elements run several times as fast. It only spares a small job the CPU's trial.
const THREAD_FLOPS: f64 = 2e10;
/// About what it takes to open a device, compile the kernels and test them.
const OPENING_SECONDS: f64 = 0.3;
/// The length of the two timing trials.
const TRIAL_SECONDS: f64 = Span::CPU.timed + Span::GPU.warm_up + Span::GPU.timed;
/// A GPU must take less than this share of the CPU's time, since a short trial is noisy.
const MARGIN: f64 = 0.9;

/// Why a job runs on the CPU.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Reason {
    /// Nothing is amiss.
    Plain(String),
    /// A GPU that should have worked did not.
    Failure(String),
}

/// What [`decide`] can find out about a job, from the cheapest to the dearest.
pub(super) trait Trials {
    /// A guess at the CPU's time for the whole job, from its size alone.
    fn guessed_cpu_seconds(&self) -> f64;
    fn gpu_is_open(&self) -> bool;
    /// Looks for a fit adapter, without opening it.
    fn find_gpu(&mut self) -> Result<(), Reason>;
    /// The time for the whole job, from a trial.
    fn cpu_seconds(&mut self) -> Result<f64, Reason>;
    /// Opens the device if need be.
    fn gpu_seconds(&mut self) -> Result<f64, Reason>;
}

/// `Ok` means the GPU.
pub(super) fn decide(trials: &mut impl Trials) -> Result<(), Reason> {
    let small = || Reason::Plain("the job's local stage is too small to gain from a GPU".into());
    let overhead = TRIAL_SECONDS + if trials.gpu_is_open() { 0.0 } else { OPENING_SECONDS };
    if trials.guessed_cpu_seconds() < overhead {
        return Err(small());
    }
    trials.find_gpu()?;
    let cpu = trials.cpu_seconds()?;
    if cpu < 2.0 * overhead {
        return Err(small());
    }
    let gpu = trials.gpu_seconds()?;
    if gpu < MARGIN * cpu {
        return Ok(());
    }
    Err(Reason::Plain(format!("in a trial the GPU took {:.1} times as long", gpu / cpu)))
}

/// The adapter that `auto` would try, or why there is none.
pub(super) fn candidate(adapters: &[Adapter], options: &Options) -> Result<Adapter, Reason> {
    let name = options.device.as_deref();
    if adapters.is_empty() && name.is_none() {
        return Err(Reason::Plain(gpu::WHY_NONE.into()));
    }
    // Hardware without f64 says more than the software adapter behind it.
    let hardware: Vec<_> = adapters.iter().filter(|found| !found.is_software).cloned().collect();
    let among = if name.is_none() && !hardware.is_empty() { &hardware } else { adapters };
    match gpu::choose(among, name, options.precision) {
        Ok(adapter) if adapter.is_software => {
            Err(Reason::Plain(format!("\"{}\" is a software adapter, not a GPU", adapter.name)))
        }
        Ok(adapter) => Ok(adapter),
        Err(error) if name.is_some() => Err(Reason::Failure(error.to_string())),
        Err(_) => Err(Reason::Plain(format!("\"{}\" has no f64", among[0].name))),
    }
}

/// How far the search for a GPU has come.
#[derive(Clone, Default)]
enum Search {
    #[default]
    NotBegun,
    Found(Adapter),
    Open(Arc<Gpu>),
    GivenUp(Reason),
}

/// All that the time of an element depends on, but for the pass.
type Shape = [usize; 5];

fn shape<T: Scalar>(plan: &Plan) -> Shape {
    [plan.test, plan.trial, plan.interior, terms(plan), T::PARTS]
}

/// What `auto` has learnt in the life of an engine.
#[derive(Default)]
pub(super) struct Auto {
    search: Mutex<Search>,
    /// Seconds for each element, where the flag tells the GPU from the CPU.
    timings: Mutex<HashMap<(Shape, Pass, bool), f64>>,
    /// The choice for the latest condensation of each shape. The rest of that solve follows it.
    choices: Mutex<HashMap<Shape, Result<(), Reason>>>,
    /// The work of devices that were given up.
    retired: Mutex<Counts>,
}

impl Auto {
    /// As if `gpu` were hardware that had won the trial for real condensations of `plan`.
    #[cfg(all(test, feature = "gpu"))]
    pub fn with_winner(gpu: Arc<Gpu>, plan: &Plan) -> Self {
        let timing = |on_gpu, seconds| ((shape::<f64>(plan), Pass::Condense, on_gpu), seconds);
        Self {
            search: Mutex::new(Search::Open(gpu)),
            timings: Mutex::new([timing(false, 1.0), timing(true, 0.1)].into()),
            choices: Mutex::new([(shape::<f64>(plan), Ok(()))].into()),
            ..Self::default()
        }
    }

    /// As if `gpu` were hardware.
    #[cfg(all(test, feature = "gpu"))]
    pub fn with_candidate(gpu: Arc<Gpu>) -> Self {
        Self { search: Mutex::new(Search::Open(gpu)), ..Self::default() }
    }

    #[cfg(all(test, feature = "gpu"))]
    pub fn has_searched(&self) -> bool {
        !matches!(*lock(&self.search), Search::NotBegun)
    }

    /// The GPU to run `job` on, or the reason for the CPU.
    pub fn choose<T: Scalar>(&self, job: &Job<T>, options: &Options) -> Result<Arc<Gpu>, Reason> {
        let shape = shape::<T>(job.plan);
        let earlier = lock(&self.choices).get(&shape).cloned();
        let choice = match earlier {
            Some(choice) if job.pass != Pass::Condense => choice,
            _ => decide(&mut Live { auto: self, job, options }),
        };
        if job.pass == Pass::Condense {
            lock(&self.choices).insert(shape, choice.clone());
        }
        choice.and_then(|()| self.open(options))
    }

    /// Lists the adapters, once.
    pub fn find(&self, options: &Options) -> Result<(), Reason> {
        let mut search = lock(&self.search);
        if let Search::NotBegun = *search {
            *search =
                candidate(&gpu::adapters(), options).map_or_else(Search::GivenUp, Search::Found);
        }
        match &*search {
            Search::GivenUp(reason) => Err(reason.clone()),
            _ => Ok(()),
        }
    }

    /// Leaves the GPU alone from now on.
    pub fn give_up(&self, error: &Error) -> Reason {
        let reason = Reason::Failure(error.to_string());
        let before = std::mem::replace(&mut *lock(&self.search), Search::GivenUp(reason.clone()));
        if let Search::Open(gpu) = before {
            let mut retired = lock(&self.retired);
            *retired = *retired + gpu.device.counts();
        }
        reason
    }

    /// The device that is open, if there is one.
    pub fn current(&self) -> Option<Arc<Gpu>> {
        match &*lock(&self.search) {
            Search::Open(gpu) => Some(gpu.clone()),
            _ => None,
        }
    }

    /// Takes on a device that the search would not have taken.
    pub fn adopt(&self, gpu: Arc<Gpu>) {
        *lock(&self.search) = Search::Open(gpu);
    }

    /// Sends the second passes of `plan` to the GPU, as if it had won the trial for the first.
    pub fn follow_gpu<T: Scalar>(&self, plan: &Plan) {
        lock(&self.choices).insert(shape::<T>(plan), Ok(()));
    }

    /// The work of every device so far.
    pub fn counts(&self) -> Counts {
        let current = self.current().map(|gpu| gpu.device.counts());
        current.unwrap_or_default() + *lock(&self.retired)
    }

    /// The hardware GPU, which is opened on first use.
    pub fn open(&self, options: &Options) -> Result<Arc<Gpu>, Reason> {
        // The self-test uses the thread pool, so no lock may be held during it.
        let search = lock(&self.search).clone();
        match search {
            Search::NotBegun => self.find(options).and_then(|()| self.open(options)),
            Search::Found(adapter) => {
                let gpu = Gpu::open(&adapter, options.precision);
                let gpu = Arc::new(gpu.map_err(|error| self.give_up(&error))?);
                *lock(&self.search) = Search::Open(gpu.clone());
                Ok(gpu)
            }
            Search::Open(gpu) => Ok(gpu),
            Search::GivenUp(reason) => Err(reason),
        }
    }
}

/// The trials of a real job.
struct Live<'a, T> {
    auto: &'a Auto,
    job: &'a Job<'a, T>,
    options: &'a Options,
}

impl<T: Scalar> Live<'_, T> {
    /// The time for the whole job, from one trial for each shape of element.
    fn time(&self, gpu: Option<&Gpu>) -> Result<f64, Reason> {
        let (job, batch_size) = (self.job, self.options.batch_size);
        let key = (shape::<T>(job.plan), job.pass, gpu.is_some());
        let known = lock(&self.auto.timings).get(&key).copied();
        let each = match (known, gpu) {
            (Some(each), _) => Ok(each),
            (None, Some(gpu)) => trial::seconds_each(job, Span::GPU, &|job, drain| {
                gpu.run(job, batch_size, drain).map(drop)
            }),
            (None, None) => {
                trial::seconds_each(job, Span::CPU, &|job, drain| cpu::run(job, batch_size, drain))
            }
        };
        let each = each.map_err(|error| match error.kind() {
            ErrorKind::Device if gpu.is_some() => self.auto.give_up(&error),
            // The job itself will meet this error, and return it.
            _ => Reason::Plain("the timing trial did not finish".into()),
        })?;
        lock(&self.auto.timings).insert(key, each);
        Ok(each * job.elements.len() as f64)
    }
}

impl<T: Scalar> Trials for Live<'_, T> {
    fn guessed_cpu_seconds(&self) -> f64 {
        let work = flops::<T>(self.job.plan, self.job.pass) * self.job.elements.len() as f64;
        work / (THREAD_FLOPS * rayon::current_num_threads() as f64)
    }

    fn gpu_is_open(&self) -> bool {
        matches!(*lock(&self.auto.search), Search::Open(_))
    }

    fn find_gpu(&mut self) -> Result<(), Reason> {
        self.auto.find(self.options)
    }

    fn cpu_seconds(&mut self) -> Result<f64, Reason> {
        self.time(None)
    }

    fn gpu_seconds(&mut self) -> Result<f64, Reason> {
        self.time(Some(&*self.auto.open(self.options)?))
    }
}
