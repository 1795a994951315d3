//! The GPU back end: the kernels in `shaders/`, run through wgpu.
//!
//! `schedule` turns a pass into dispatches, `submission` takes one batch through them, and `stream`
//! keeps several batches in flight.

mod kernels;
mod packing;
mod program;
mod schedule;
mod self_test;
mod slabs;
mod source;
mod stopwatch;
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

use kernels::Kernels;
use program::{Footprint, Program};
use self_test::Subject;
use stream::{Pace, Shared};
use tables::Tables;
use tiling::Tiling;
pub(crate) use times::GpuTimes;

use super::{Drain, Job, Matrices, Pass, Plan, Precision, Slab, cost};
use crate::gpu::{Adapter, Device};
use crate::lock::lock;
use crate::{Result, Scalar};

/// The work of the first batch of a new plan, which even a software adapter does in a moment.
const FIRST_BATCH_FLOPS: f64 = 2e7;
/// How many plans keep their tables on the device.
const RESIDENT_PLANS: usize = 6;

/// A device that has passed its self-test, and all that is kept on it between jobs.
pub(super) struct Gpu {
    pub device: Arc<Device>,
    kernels: Kernels,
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
        Self::new(Device::open(adapter, precision)?)
    }

    /// Tests the device.
    pub fn new(device: Device) -> Result<Self> {
        let device = Arc::new(device);
        let gpu = Self {
            kernels: Kernels::new(device.clone()),
            device,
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
        let run = |job: &Job<T>, drain: &mut Drain<T>| {
            self.run_untested(None, job, None, drain).map(drop)
        };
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
        self.run_into(None, job, batch_size, drain)
    }

    /// The same, but that with a `slab` the outputs go there, and `drain` gets none.
    pub fn run_into<T: Scalar>(
        &self,
        slab: Option<&Slab>,
        job: &Job<T>,
        batch_size: Option<usize>,
        drain: &mut Drain<T>,
    ) -> Result<GpuTimes> {
        self.self_test::<T>(job.pass)?;
        if matches!(job.plan.matrices, Matrices::Products(_)) {
            self.test_once::<T>(Subject::Products)?;
        }
        self.run_untested(slab, job, batch_size, drain)
    }

    fn run_untested<T: Scalar>(
        &self,
        slab: Option<&Slab>,
        job: &Job<T>,
        batch_size: Option<usize>,
        drain: &mut Drain<T>,
    ) -> Result<GpuTimes> {
        self.device.check()?;
        let (plan, pass, arithmetic) = (job.plan, job.pass, self.kernels.arithmetic::<T>());
        let tiling = schedule::tiling(plan, pass);
        // An element that is too large is refused before any work goes into its tables.
        Footprint::new(plan, pass, arithmetic).capacity(&self.device, tiling.lanes())?;
        let resident = self.resident(plan, tiling)?;
        let program = Program::new(&self.kernels, plan, pass, arithmetic, &resident.tables)?;
        let capacity = program.footprint.capacity(&self.device, program.lanes)?;

        let size = &resident.batch_sizes[pass as usize][T::PARTS - 1];
        if size.load(Relaxed) == 0 {
            size.store((FIRST_BATCH_FLOPS / cost::flops::<T>(plan, pass)) as usize, Relaxed);
        }
        let most = batch_size.map_or(capacity, |most| most.clamp(1, capacity));
        let pace = Pace { size, most, lanes: program.lanes };
        stream::run(&self.kernels, &self.shared, &program, &pace, (job, slab), drain)
    }

    /// Finds the plan's tables on the device, or puts them there.
    fn resident(&self, plan: &Plan, tiling: Tiling) -> Result<Arc<Resident>> {
        let mut residents = lock(&self.residents);
        let found =
            residents.iter().position(|known| known.tiling == tiling && known.plan == *plan);
        let resident = match found {
            Some(index) => residents.remove(index),
            None => Arc::new(Resident {
                tables: tables::upload(&self.kernels, plan, tiling, tables::MOST_TERMS)?,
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
}
