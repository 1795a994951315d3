//! The GPU back end: the kernels in `shaders/`, run through wgpu.
//!
//! `schedule` turns a pass into dispatches, `submission` takes one batch through them, and `stream`
//! keeps several batches in flight.

mod adapter;
mod device;
mod packing;
mod schedule;
mod self_test;
mod source;
mod stream;
mod submission;
mod sums;
mod tables;
#[cfg(test)]
pub(super) mod tests;
mod tiling;
mod times;

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

pub(super) use adapter::{Adapter, adapters, choose};
use device::Device;
use self_test::Subject;
use stream::{Pace, Shared};
use submission::{Footprint, Program};
use tables::Tables;
use tiling::Tiling;
pub(crate) use times::GpuTimes;

use super::{Drain, Job, Matrices, Pass, Plan, Precision, cost};
use crate::lock::lock;
use crate::{Result, Scalar};

/// Why `auto` takes the CPU when there is no adapter.
pub(super) const WHY_NONE: &str = "no GPU was found";

/// The most input or output in one batch, and the most working memory.
const TRANSFER_BYTES: usize = 32 << 20;
const WORKING_BYTES: usize = 256 << 20;
/// The work of the first batch of a new plan, which even a software adapter does in a moment.
const FIRST_BATCH_FLOPS: f64 = 2e7;
/// How many plans keep their tables on the device.
const RESIDENT_PLANS: usize = 6;

/// A device that has passed its self-test, and all that is kept on it between jobs.
pub(super) struct Gpu {
    device: Device,
    /// The self-test's largest difference, for each subject and number of parts of a scalar.
    tested: Mutex<HashMap<(Subject, usize), f64>>,
    /// The most recently used comes last.
    residents: Mutex<Vec<Arc<Resident>>>,
    shared: Shared,
}

/// A plan whose tables are on the device.
struct Resident {
    plan: Plan,
    tiling: Tiling,
    tables: Tables,
    /// The batch size learnt so far, or 0, by pass and for real and complex numbers.
    batch_sizes: [[AtomicUsize; 2]; 4],
}

impl Gpu {
    /// Opens the adapter with all that it offers, and tests it.
    pub fn open(adapter: &Adapter, precision: Precision) -> Result<Self> {
        Self::open_within(adapter, precision, adapter.raw.limits())
    }

    fn open_within(adapter: &Adapter, precision: Precision, limits: wgpu::Limits) -> Result<Self> {
        let gpu = Self {
            device: Device::open(adapter, precision, limits)?,
            tested: Mutex::default(),
            residents: Mutex::default(),
            shared: Shared::default(),
        };
        gpu.self_test::<f64>(Pass::Condense)?;
        Ok(gpu)
    }

    pub fn name(&self) -> &str {
        &self.device.name
    }

    /// Tests the kernels of a pass, once, and returns their largest difference from the reference.
    pub fn self_test<T: Scalar>(&self, pass: Pass) -> Result<f64> {
        self.test_once::<T>(Subject::Pass(pass))
    }

    /// The same for every kernel that a solve can use.
    pub fn test_all<T: Scalar>(&self) -> Result<f64> {
        let all =
            [Subject::Pass(Pass::Condense), Subject::Pass(Pass::Represent), Subject::Products];
        all.into_iter()
            .try_fold(0.0, |largest: f64, own| Ok(largest.max(self.test_once::<T>(own)?)))
    }

    fn test_once<T: Scalar>(&self, subject: Subject) -> Result<f64> {
        if let Some(&difference) = lock(&self.tested).get(&(subject, T::PARTS)) {
            return Ok(difference);
        }
        let run =
            |job: &Job<T>, drain: &mut Drain<T>| self.run_untested(job, None, drain).map(drop);
        let difference = self_test::run(&self.device, subject, run)?;
        lock(&self.tested).insert((subject, T::PARTS), difference);
        Ok(difference)
    }

    /// Runs a job, filling its batches on the current thread pool.
    pub fn run<T: Scalar>(
        &self,
        job: &Job<T>,
        batch_size: Option<usize>,
        drain: &mut Drain<T>,
    ) -> Result<GpuTimes> {
        self.self_test::<T>(job.pass)?;
        if matches!(job.plan.matrices, Matrices::Products(_)) {
            self.test_once::<T>(Subject::Products)?;
        }
        self.run_untested(job, batch_size, drain)
    }

    fn run_untested<T: Scalar>(
        &self,
        job: &Job<T>,
        batch_size: Option<usize>,
        drain: &mut Drain<T>,
    ) -> Result<GpuTimes> {
        self.device.check()?;
        let (plan, pass) = (job.plan, job.pass);
        let tiling = schedule::tiling(plan, pass);
        // An element that is too large is refused before any work goes into its tables.
        self.capacity(tiling, Footprint::new::<T>(&self.device, plan, pass, 0))?;
        let resident = self.resident(plan, tiling)?;
        let program = self.program::<T>(plan, pass, resident.tables.clone())?;
        let capacity = self.capacity(tiling, program.footprint)?;

        let size = &resident.batch_sizes[pass as usize][T::PARTS - 1];
        if size.load(Relaxed) == 0 {
            size.store((FIRST_BATCH_FLOPS / cost::flops::<T>(plan, pass)) as usize, Relaxed);
        }
        let most = batch_size.map_or(capacity, |most| most.clamp(1, capacity));
        stream::run(
            &self.device,
            &self.shared,
            &program,
            &Pace { size, most, lanes: tiling.lanes() },
            job,
            drain,
        )
    }

    /// The most elements in a batch, in whole groups.
    fn capacity(&self, tiling: Tiling, footprint: Footprint) -> Result<usize> {
        let (lanes, room) = (tiling.lanes(), self.device.largest_buffer());
        let group_bytes = lanes * footprint.largest();
        self.device.check_room(group_bytes)?;
        let wanted = (TRANSFER_BYTES / footprint.input.max(footprint.output))
            .min(WORKING_BYTES / (footprint.working + footprint.sums));
        let most_groups = self.device.limits.max_compute_workgroups_per_dimension as usize;
        Ok(lanes * (wanted / lanes).min(room / group_bytes).min(most_groups).max(1))
    }

    /// Finds the plan's tables on the device, or puts them there.
    fn resident(&self, plan: &Plan, tiling: Tiling) -> Result<Arc<Resident>> {
        let mut residents = lock(&self.residents);
        let found =
            residents.iter().position(|known| known.tiling == tiling && known.plan == *plan);
        let resident = match found {
            Some(index) => residents.remove(index),
            None => Arc::new(Resident {
                tables: tables::upload(&self.device, plan, tiling, tables::MOST_TERMS)?,
                plan: plan.clone(),
                tiling,
                batch_sizes: Default::default(),
            }),
        };
        if residents.len() == RESIDENT_PLANS {
            residents.remove(0);
        }
        residents.push(resident.clone());
        Ok(resident)
    }

    fn program<T: Scalar>(&self, plan: &Plan, pass: Pass, tables: Tables) -> Result<Program> {
        let steps = schedule::steps(plan, pass, &tables.building);
        let widest = steps.iter().map(|step| step.workgroups).max().unwrap_or(0);
        let limit = self.device.limits.max_compute_workgroups_per_dimension;
        if widest > limit {
            return Err(self.device.error(format!(
                "is too small for these elements: each needs {widest} workgroups, and its limit \
                 is {limit}; use the cpu back end"
            )));
        }
        let arithmetic = self.device.arithmetic::<T>();
        let with_pipeline =
            |&step: &schedule::Step| Ok((step, self.device.pipeline(step.kernel, arithmetic)?));
        Ok(Program {
            tiling: schedule::tiling(plan, pass),
            footprint: Footprint::new::<T>(&self.device, plan, pass, tables.building.sums_len),
            stamps: steps.iter().map(|step| step.workgroups).sum(),
            steps: steps.iter().map(with_pipeline).collect::<Result<_>>()?,
            tables: tables.groups,
        })
    }
}
