//! The SIMD back end: each lane of a vector holds another element, so the arithmetic is that of
//! one element, with no shuffle and no remainder whatever the sizes.
//!
//! `schedule` plans the tiles once for a job, `tile` computes them, `passes` strings them together
//! and `group` moves elements in and out of the lanes. One source serves every instruction set.
//! `sums` builds the matrices of `Products`, and `wide` takes the large ones of them.

#![expect(clippy::needless_range_loop, reason = "the indices are those of the formulas")]

mod buffer;
mod group;
mod lanes;
mod order;
mod passes;
mod peak;
mod schedule;
mod sums;
mod tile;
mod wide;

use std::ops::RangeInclusive;

use pulp::Arch;

use self::group::{Groups, Schedules};
use self::lanes::Lanes;
use self::wide::{Layout, Wide};
use super::host::{self, Worker};
use super::{Drain, Job, Matrices, Pass, Plan, Products, reference};
use crate::{Result, Scalar};

/// Where n + m is larger, one element fills the vectors by itself and a group of them overflows
/// the cache. faer's blocked routines are then faster, and need less memory.
const MOST_FUNCTIONS: usize = 640;
/// The n + m at which real `Products` go to `wide`. Beyond, its tables would take too much memory.
const WIDE_FUNCTIONS: RangeInclusive<usize> = 400..=3000;
/// How many of those are filled together, if all threads still have work. `fill` has loops over the
/// cells innermost, which are slow for one cell.
const WIDE_GROUP: usize = 4;

/// Evaluates `$body` with `$simd` bound to the instruction set in `$arch`.
macro_rules! with_lanes {
    ($simd:ident = $arch:expr, $body:expr) => {
        match $arch {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V4($simd) => $body,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V3($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            Arch::Neon($simd) => $body,
            _ => {
                let $simd = pulp::Scalar::new();
                $body
            }
        }
    };
}

/// Runs a job on the current thread pool, with the best instruction set of this processor.
pub(super) fn run<T: Scalar>(
    job: &Job<T>,
    batch_size: Option<usize>,
    drain: &mut Drain<T>,
) -> Result<()> {
    let arch = Arch::new();
    if let Some(products) = for_wide(arch, job.plan, job.pass, T::PARTS) {
        return run_wide(arch, products, job, batch_size, drain);
    }
    if job.plan.test + job.plan.trial > MOST_FUNCTIONS {
        return reference::run(job, batch_size, drain);
    }
    run_with(arch, job, batch_size, drain)
}

/// The name of the instruction set that [`run`] uses.
pub(crate) fn instruction_set() -> &'static str {
    fn name<S: Lanes>(_: S) -> &'static str {
        S::NAME
    }
    with_lanes!(simd = Arch::new(), name(simd))
}

/// The measured peak of the current thread pool, in floating-point operations a second.
pub(crate) fn peak_flops() -> f64 {
    rayon::broadcast(|_| with_lanes!(simd = Arch::new(), peak::thread_peak(simd))).iter().sum()
}

/// The floating-point operations that [`run`] executes to condense an element whose matrices have
/// `parts` parts to a number.
pub(crate) fn executed_flops(plan: &Plan, parts: usize) -> f64 {
    fn count<S: Lanes>(_: S, schedules: &Schedules, parts: usize) -> f64 {
        let schedule =
            if parts == 1 { schedules.get::<S, 1, 1>() } else { schedules.get::<S, 2, 2>() };
        schedule.flops(parts)
    }
    let arch = Arch::new();
    if let (Some(products), 1) = (for_wide(arch, plan, Pass::Condense, 1), parts) {
        let lanes = with_lanes!(simd = arch, simd.width());
        return Layout::new(plan, products, Pass::Condense, 1, lanes).flops();
    }
    with_lanes!(simd = arch, count(simd, &Schedules::new(plan, Pass::Condense), parts))
}

fn run_with<T: Scalar>(
    arch: Arch,
    job: &Job<T>,
    batch_size: Option<usize>,
    drain: &mut Drain<T>,
) -> Result<()> {
    let schedules = Schedules::new(job.plan, job.pass);
    let group = with_lanes!(simd = arch, simd.width());
    host::stream(job, batch_size, group, &|| new_worker(arch, &schedules, T::PARTS), drain)
}

fn new_worker<'a>(arch: Arch, schedules: &'a Schedules, parts: usize) -> Box<dyn Worker + 'a> {
    with_lanes!(
        simd = arch,
        match parts {
            1 => Box::new(Groups::<_, 1>::new(simd, schedules)),
            _ => Box::new(Groups::<_, 2>::new(simd, schedules)),
        }
    )
}

/// The products of a job that is fastest on `wide`.
fn for_wide(arch: Arch, plan: &Plan, pass: Pass, parts: usize) -> Option<&Products> {
    let Matrices::Products(products) = &plan.matrices else { return None };
    let functions = plan.test + plan.trial;
    // Complex matrices stay in the lanes for as long as those beat faer.
    let fits = WIDE_FUNCTIONS.contains(&functions) && (parts == 1 || functions > MOST_FUNCTIONS);
    (fits && can_run_wide(arch, pass)).then_some(products)
}

fn can_run_wide(arch: Arch, pass: Pass) -> bool {
    let width = with_lanes!(simd = arch, simd.width());
    pass != Pass::OptimalTest && width >= wide::SIDE
}

fn run_wide<T: Scalar>(
    arch: Arch,
    products: &Products,
    job: &Job<T>,
    batch_size: Option<usize>,
    drain: &mut Drain<T>,
) -> Result<()> {
    let layout =
        Layout::new(job.plan, products, job.pass, T::PARTS, with_lanes!(simd = arch, simd.width()));
    let group = (job.elements.len() / (4 * rayon::current_num_threads())).clamp(1, WIDE_GROUP);
    host::stream(job, batch_size, group, &|| new_wide_worker(arch, &layout), drain)
}

fn new_wide_worker<'a>(arch: Arch, layout: &'a Layout) -> Box<dyn Worker + 'a> {
    with_lanes!(simd = arch, Box::new(Wide::new(simd, layout)))
}

#[cfg(test)]
mod tests;
