//! Batches of small dense problems, on a GPU or on the CPU. This module knows nothing of meshes.

mod auto;
mod batch;
mod cost;
mod cpu;
mod devices;
#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
mod gpu;
mod host;
mod job;
mod matrices;
pub mod npy;
mod options;
mod plan;
mod products;
mod reference;
mod resident;
mod scales;
mod slab;
mod stages;
#[cfg(all(test, feature = "gpu"))]
mod tests;
mod trial;
mod verify;

use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, Mutex};

use auto::{Auto, Reason};
pub use batch::{Answer, Condensed, Element, Recovered, Sizes, Task};
pub(crate) use cpu::{executed_flops, peak_flops};
pub use devices::{AdapterReport, Devices, SelfTest, devices};
use gpu::Gpu;
pub(crate) use gpu::GpuTimes;
pub(crate) use job::{Drain, Job, Progress};
pub use options::{Backend, Options};
pub(crate) use plan::{Entry, Matrices, Pass, Plan, triangle};
pub(crate) use products::{Basis, Block, NOWHERE, Product, Products};
pub(crate) use slab::Slab;

use crate::gpu::{adapters, choose};
use crate::lock::lock;
pub use crate::scalar::Precision;
use crate::{Error, ErrorKind, Result, Scalar};

/// Runs the local stage on the chosen back end, and keeps a device and its kernels between jobs.
///
/// ```
/// use riesz::{Backend, Engine};
///
/// let engine = Engine::with_backend(Backend::Cpu)?;
/// assert_eq!(engine.backend(), Backend::Cpu);
/// # Ok::<(), riesz::Error>(())
/// ```
#[derive(Default)]
pub struct Engine {
    options: Options,
    /// The device of [`Backend::Gpu`].
    gpu: Option<Arc<Gpu>>,
    /// Whether that GPU is a software adapter.
    pub(crate) software: bool,
    auto: Auto,
    record: Mutex<Record>,
}

/// What an engine has to tell about its jobs.
#[derive(Default)]
struct Record {
    /// The back end and the device of the latest job.
    latest: Option<(Backend, String)>,
    notices: Vec<String>,
    /// What there has been a notice about.
    topics: HashSet<String>,
    largest_difference: Option<f64>,
    gpu_times: Option<GpuTimes>,
}

impl Engine {
    /// Sets up an engine. [`Backend::Gpu`] opens and tests its device now. [`Backend::Auto`] waits
    /// for a job that is large enough.
    ///
    /// # Errors
    ///
    /// If the batch size is 0. With [`Backend::Gpu`], also if no adapter has the name and the
    /// precision asked for, or if it fails its self-test.
    pub fn new(options: Options) -> Result<Self> {
        if options.batch_size == Some(0) {
            return Err(Error::input("the batch size is 0; it must be at least 1"));
        }
        let mut engine = Self { options, ..Self::default() };
        let Options { backend, ref device, .. } = engine.options;
        match backend {
            Backend::Gpu => {
                let gpu = engine.open_best()?;
                engine.software = gpu.device.is_software;
                engine.gpu = Some(gpu);
            }
            // Small jobs never look for a GPU, so a wrong name would go unnoticed.
            Backend::Auto if device.is_some() => {
                engine.auto.find(&engine.options).unwrap_or_else(|reason| engine.explain(reason));
            }
            Backend::Cpu | Backend::Reference if device.is_some() => {
                engine.notify("device", format!("the {backend} back end ignores the device name"));
            }
            _ => {}
        }
        Ok(engine)
    }

    /// An engine with default options on one back end.
    ///
    /// # Errors
    ///
    /// As for [`Engine::new`].
    pub fn with_backend(backend: Backend) -> Result<Self> {
        Self::new(Options { backend, ..Options::default() })
    }

    /// The back end that finished the latest job; before any job, the one asked for.
    pub fn backend(&self) -> Backend {
        lock(&self.record).latest.as_ref().map_or(self.options.backend, |latest| latest.0)
    }

    /// The adapter's name or the CPU's instruction set, to go with [`Engine::backend`].
    pub fn device(&self) -> String {
        let latest = lock(&self.record).latest.clone();
        latest.map_or_else(|| device_name(self.gpu.as_deref()).into(), |latest| latest.1)
    }

    /// The arithmetic asked for. Only a GPU ever computes in f32.
    pub fn precision(&self) -> Precision {
        self.options.precision
    }

    /// Whether the element matrices are computed in f32.
    pub(crate) fn is_single_precision(&self) -> bool {
        (self.backend(), self.precision()) == (Backend::Gpu, Precision::F32)
    }

    /// One-line notices for the user, such as why `auto` took the CPU. Each is given once, and the
    /// engine prints nothing itself. A warning starts with `warning: `.
    pub fn take_notices(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.record).notices)
    }

    /// With [`Options::verify`], the largest relative difference from the reference so far.
    pub fn largest_difference(&self) -> Option<f64> {
        lock(&self.record).largest_difference
    }

    /// The times of the GPU jobs since the last call, if there were any.
    pub(crate) fn take_gpu_times(&self) -> Option<GpuTimes> {
        lock(&self.record).gpu_times.take()
    }

    /// Runs a job on the current thread pool. Errors of `fill` and `drain` pass through unchanged.
    pub(crate) fn run<T: Scalar>(&self, job: &Job<T>, drain: &mut Drain<T>) -> Result<()> {
        if self.options.backend != Backend::Auto {
            return self.run_on(self.gpu.as_deref(), job, drain);
        }
        let mut rest = Job { elements: job.elements.clone(), ..*job };
        match self.auto.choose(job, &self.options) {
            Err(reason) => self.explain(reason),
            Ok(gpu) => {
                self.notify(
                    "gpu",
                    format!("running on gpu ({}): it won a timing trial", gpu.name()),
                );
                let mut drain_failed = false;
                let outcome = self.run_on(Some(&gpu), job, &mut |batch, output| {
                    rest.elements.start = batch.end;
                    drain(batch, output).inspect_err(|_| drain_failed = true)
                });
                match outcome {
                    Err(error) if error.kind() == ErrorKind::Device && !drain_failed => {
                        self.explain(self.auto.give_up(&error));
                    }
                    outcome => return outcome,
                }
            }
        }
        self.run_on(None, &rest, drain)
    }

    /// Runs a job on `gpu` or else on the host, with any cross-check before each batch is drained.
    fn run_on<T: Scalar>(
        &self,
        gpu: Option<&Gpu>,
        job: &Job<T>,
        drain: &mut Drain<T>,
    ) -> Result<()> {
        let (backend, precision) = match (gpu, self.options.backend) {
            (Some(_), _) => (Backend::Gpu, self.options.precision),
            (None, Backend::Reference) => (Backend::Reference, Precision::F64),
            (None, _) => (Backend::Cpu, Precision::F64),
        };
        if precision != self.options.precision {
            self.notify("f32", format!("the {backend} back end computes in f64; f32 is for GPUs"));
        }
        let device = device_name(gpu);
        lock(&self.record).latest = Some((backend, device.into()));

        let drain: &mut Drain<T> = &mut |batch, output| {
            if self.options.verify {
                let difference =
                    verify::check_batch(job, batch.clone(), output, device, precision)?;
                self.record_difference(difference);
            }
            drain(batch, output)
        };
        let batch_size = self.options.batch_size;
        match gpu {
            Some(gpu) => gpu.run(job, batch_size, drain).map(|times| {
                *lock(&self.record).gpu_times.get_or_insert_default() += times;
            }),
            None if backend == Backend::Reference => reference::run(job, batch_size, drain),
            None => cpu::run(job, batch_size, drain),
        }
    }

    /// Opens the best adapter that fits the options, be it a software one.
    fn open_best(&self) -> Result<Arc<Gpu>> {
        let Options { ref device, precision, .. } = self.options;
        let adapter = choose(&adapters(), device.as_deref(), precision)?;
        let gpu = Gpu::open(&adapter, precision)?;
        if adapter.is_software {
            let name = adapter.name;
            let notice = format!("\"{name}\" is a software adapter: its times are not a GPU's");
            self.notify("software", notice);
        }
        Ok(Arc::new(gpu))
    }

    fn record_difference(&self, difference: f64) {
        let largest = &mut lock(&self.record).largest_difference;
        *largest = Some(largest.unwrap_or(0.0).max(difference));
    }

    /// Says why `auto` takes the CPU: once for all plain reasons, and once for each failure.
    fn explain(&self, reason: Reason) {
        let running = format!("running on cpu ({})", cpu::instruction_set());
        match reason {
            Reason::Plain(reason) => self.notify("cpu", format!("{running}: {reason}")),
            Reason::Failure(cause) => {
                lock(&self.record).topics.insert("cpu".into());
                self.notify(&cause, format!("warning: {running}: {cause}"));
            }
        }
    }

    fn notify(&self, topic: &str, notice: String) {
        let mut record = lock(&self.record);
        if record.topics.insert(topic.into()) {
            record.notices.push(notice);
        }
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Engine");
        fields
            .field("options", &self.options)
            .field("device", &self.device())
            .finish_non_exhaustive()
    }
}

fn device_name(gpu: Option<&Gpu>) -> &str {
    gpu.map_or(cpu::instruction_set(), Gpu::name)
}
