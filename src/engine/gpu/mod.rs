//! The GPU back end: the kernels in `shaders/`, run through wgpu.
//!
//! `route` chooses the kernels for a pass, `schedule` turns it into dispatches, `submission` takes one
//! batch through them, and `stream` keeps several batches in flight.

mod kernels;
mod packing;
mod program;
mod route;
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
mod work;

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use kernels::Kernels;
use program::{Footprint, Program};
use route::Route;
use self_test::Subject;
use stream::{Pace, Shared};
use tables::Tables;
use tiling::Tiling;
pub(crate) use times::GpuTimes;

use super::{Drain, Job, Matrices, Plan, Precision, Slab, cost};
use crate::gpu::{Adapter, Device};
use crate::lock::lock;
use crate::{Result, Scalar};

/// The work of the first batch of a new plan, which even a software adapter does in a moment.
const FIRST_BATCH_FLOPS: f64 = 2e7;
/// How many plans keep their tables on the device.
const RESIDENT_PLANS: usize = 8;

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
        gpu.test_first()?;
        Ok(gpu)
    }

    pub fn name(&self) -> &str {
        &self.device.name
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
        self.device.check()?;
        let (plan, pass, arithmetic) = (job.plan, job.pass, self.kernels.arithmetic::<T>());
        let tiling = Tiling::new(plan, pass);
        let route = Route::by_size(&self.device.limits, tiling, pass, arithmetic);
        // An element that is too large is refused before any work goes into its tables.
        self.device.check_room(Footprint::new(plan, pass, arithmetic, route).largest())?;
        let resident = self.resident(plan, tiling)?;
        let route = route.with_table(tiling, pass, arithmetic, &resident.tables.building);
        let has_sums = matches!(plan.matrices, Matrices::Products(_));
        self.test::<T>(Subject { pass, route, has_sums })?;
        self.run_on(route, slab, job, batch_size, drain)
    }

    /// Runs a job on a route that it fits, tested or not.
    fn run_on<T: Scalar>(
        &self,
        route: Route,
        slab: Option<&Slab>,
        job: &Job<T>,
        batch_size: Option<usize>,
        drain: &mut Drain<T>,
    ) -> Result<GpuTimes> {
        let (plan, pass, arithmetic) = (job.plan, job.pass, self.kernels.arithmetic::<T>());
        let resident = self.resident(plan, Tiling::new(plan, pass))?;
        let program = Program::new(&self.kernels, plan, pass, arithmetic, route, &resident.tables)?;

        let size = &resident.batch_sizes[pass as usize][T::PARTS - 1];
        if size.load(Relaxed) == 0 {
            size.store((FIRST_BATCH_FLOPS / cost::flops::<T>(plan, pass)) as usize, Relaxed);
        }
        let most = batch_size.unwrap_or(usize::MAX).clamp(1, program.capacity);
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
