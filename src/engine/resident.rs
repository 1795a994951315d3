//! What the engine does for a global solve on the GPU: it lends its device, and leaves the condensed
//! matrices there.

use std::sync::Arc;

use super::auto::Reason;
use super::gpu::Gpu;
use super::{Backend, Drain, Engine, Job, Matrices, Pass, Plan, Precision, Progress, Slab, verify};
use crate::gpu::{Counts, Device};
use crate::lock::lock;
use crate::{Error, ErrorKind, Result, Scalar};

/// Matrices that are not wanted take so much of the device's memory at a time.
const PASSING_BYTES: usize = 64 << 20;

impl Engine {
    /// The f64 device on which a global solve should iterate.
    ///
    /// If one is `required`, any adapter will do, on any back end. Otherwise it is the hardware that
    /// `gpu` or `auto` has or can open, and a failure to open it is only a warning.
    pub(crate) fn solver_device(&self, required: bool) -> Result<Option<Arc<Device>>> {
        let is_double = self.options.precision == Precision::F64;
        if required {
            if !is_double {
                let cause = "the global solve on a GPU needs f64; use precision f64, or the CPU";
                return Err(Error::input(cause));
            }
            let gpu = match self.current_gpu() {
                Some(gpu) => gpu,
                None => self.open_best().inspect(|gpu| self.auto.adopt(gpu.clone()))?,
            };
            return gpu.device.check().map(|()| Some(gpu.device.clone()));
        }
        let gpu = match self.options.backend {
            Backend::Gpu if is_double => self.gpu.clone(),
            Backend::Auto if is_double => match self.auto.open(&self.options) {
                // CG waits for memory, so it gains nothing on a GPU that shares the CPU's.
                Ok(gpu) => Some(gpu).filter(|gpu| !gpu.device.is_integrated),
                Err(Reason::Plain(_)) => None,
                Err(failure) => {
                    self.explain(failure);
                    None
                }
            },
            _ => None,
        };
        Ok(gpu.map(|gpu| gpu.device.clone()).filter(|device| !device.is_software))
    }

    /// Tells the engine that the device has failed. Unless the back end is `gpu`, it lets the device
    /// go, with a warning.
    pub(crate) fn give_up_gpu(&self, error: &Error) {
        if self.gpu.is_none() {
            self.explain(self.auto.give_up(error));
        }
    }

    /// All the work that has gone to a GPU in the life of the engine, the solver's included.
    pub(crate) fn gpu_counts(&self) -> Counts {
        self.gpu.as_ref().map_or_else(|| self.auto.counts(), |gpu| gpu.device.counts())
    }

    /// Runs a condensation, and leaves its outputs on the device of [`Engine::solver_device`]. The
    /// back ends `cpu` and `reference` compute them on the host. Nothing falls back.
    pub(crate) fn keep<T: Scalar>(
        &self,
        job: &Job<T>,
        progress: &mut Progress,
    ) -> Result<Vec<Slab>> {
        let gpu = self.solver_gpu()?;
        let slabs = gpu.slabs(job)?;
        for slab in &slabs {
            let job = Job { elements: slab.elements.clone(), ..*job };
            if matches!(self.options.backend, Backend::Gpu | Backend::Auto) {
                self.compute_into(&gpu, slab, &job, progress)?;
            } else {
                let mut waiting = Vec::new();
                self.run_on(None, &job, &mut |batch, output| {
                    gpu.upload(slab, batch.clone(), output, &mut waiting)?;
                    progress(batch)
                })?;
            }
        }
        Ok(slabs)
    }

    fn compute_into<T: Scalar>(
        &self,
        gpu: &Gpu,
        slab: &Slab,
        job: &Job<T>,
        progress: &mut Progress,
    ) -> Result<()> {
        let name = gpu.name();
        if self.options.backend == Backend::Auto {
            self.notify("gpu", format!("the first pass runs on gpu ({name}), where CG does"));
            self.auto.follow_gpu::<T>(job.plan);
        }
        lock(&self.record).latest = Some((Backend::Gpu, name.into()));
        let times = gpu.run_into(Some(slab), job, self.options.batch_size, &mut |batch, _| {
            if self.options.verify {
                let output_of = |element| gpu.fetch(slab, job.plan.output_len(job.pass), element);
                let difference =
                    verify::check_sample(job, batch.clone(), &output_of, name, Precision::F64)?;
                self.record_difference(difference);
            }
            progress(batch)
        })?;
        *lock(&self.record).gpu_times.get_or_insert_default() += times;
        Ok(())
    }

    /// Runs a condensation, and hands `drain` the right-hand sides alone. If the solver has the GPU, that is
    /// all that crosses the bus.
    pub(crate) fn loads<T: Scalar>(
        &self,
        job: &Job<T>,
        solver_has_gpu: bool,
        drain: &mut Drain<T>,
    ) -> Result<()> {
        let (len, count) = (job.plan.output_len(job.pass), job.plan.skeleton());
        if !solver_has_gpu || matches!(self.options.backend, Backend::Cpu | Backend::Reference) {
            let mut loads = Vec::new();
            return self.run(job, &mut |batch, outputs| {
                loads.clear();
                outputs.chunks(len).for_each(|own| loads.extend_from_slice(&own[len - count..]));
                drain(batch, &loads)
            });
        }
        let (gpu, step) = (self.solver_gpu()?, PASSING_BYTES.div_ceil(len * size_of::<T>()));
        for start in job.elements.clone().step_by(step) {
            let part = Job { elements: start..job.elements.end.min(start + step), ..*job };
            for slab in self.keep(&part, &mut |_| Ok(()))? {
                drain(slab.elements.clone(), &gpu.fetch_last(&slab, len, count)?)?;
            }
        }
        Ok(())
    }

    /// Slabs for so many elements of this `size`, whose records `produce` hands over in order.
    pub(crate) fn upload<T: Scalar>(
        &self,
        (count, size): (usize, usize),
        produce: impl FnOnce(&mut (dyn FnMut(&[T]) -> Result<()> + Send)) -> Result<()>,
    ) -> Result<Vec<Slab>> {
        let gpu = self.solver_gpu()?;
        let plan = Plan { test: 0, trial: size, interior: 0, matrices: Matrices::Dense };
        let job = Job::<T> {
            plan: &plan,
            pass: Pass::Condense,
            elements: 0..count,
            fill: &|_, _| Ok(()),
        };
        let (slabs, len) = (gpu.slabs(&job)?, plan.output_len(job.pass));
        let (mut next, mut waiting) = (0, Vec::new());
        produce(&mut |records| {
            let batch = next..next + records.len() / len;
            next = batch.end;
            for slab in &slabs {
                let own = batch.start.max(slab.elements.start)..batch.end.min(slab.elements.end);
                if !own.is_empty() {
                    let records = &records[(own.start - batch.start) * len..][..own.len() * len];
                    gpu.upload(slab, own, records, &mut waiting)?;
                }
            }
            Ok(())
        })?;
        Ok(slabs)
    }

    /// Whether results are to be checked on the host.
    pub(crate) fn verifies(&self) -> bool {
        self.options.verify
    }

    pub(crate) fn requires_gpu(&self) -> bool {
        self.options.backend == Backend::Gpu
    }

    /// Whether a GPU is open already.
    pub(crate) fn has_gpu(&self) -> bool {
        self.current_gpu().is_some()
    }

    fn solver_gpu(&self) -> Result<Arc<Gpu>> {
        let closed = || Error::new(ErrorKind::Device, "no GPU is open for the global solve");
        self.current_gpu().ok_or_else(closed)
    }

    fn current_gpu(&self) -> Option<Arc<Gpu>> {
        self.gpu.clone().or_else(|| self.auto.current())
    }

    /// An engine whose device is the tests' adapter within `limits`. It may pass for hardware.
    #[cfg(all(test, feature = "gpu"))]
    pub(crate) fn on_test_adapter(
        options: super::Options,
        limits: wgpu::Limits,
        as_hardware: bool,
    ) -> Result<Self> {
        let mut adapter = crate::gpu::tests::adapter().clone();
        adapter.is_software &= !as_hardware;
        let gpu = Arc::new(Gpu::new(Device::open_within(&adapter, options.precision, limits)?)?);
        let mut engine = Self { options, ..Self::default() };
        if engine.options.backend == Backend::Gpu {
            (engine.gpu, engine.software) = (Some(gpu), adapter.is_software);
        } else {
            engine.auto.adopt(gpu);
        }
        Ok(engine)
    }
}
