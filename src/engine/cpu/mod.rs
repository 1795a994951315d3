//! The SIMD back end: each lane of a vector holds another element, so the arithmetic is that of
//! one element, with no shuffle and no remainder whatever the sizes.
//!
//! `schedule` plans the tiles once for a job, `tile` computes them, `passes` strings them together
//! and `group` moves elements in and out of the lanes. One source serves every instruction set.

#![expect(clippy::needless_range_loop, reason = "the indices are those of the formulas")]

mod buffer;
mod group;
mod lanes;
mod order;
mod passes;
mod peak;
mod schedule;
mod tile;

use pulp::Arch;

use self::group::{Groups, Schedules};
use self::lanes::Lanes;
use super::host::{self, Worker};
use super::{Drain, Job, Pass, Plan, reference};
use crate::{Result, Scalar};

/// Where n + m is larger, one element fills the vectors by itself and a group of them overflows
/// the cache. faer's blocked routines are then faster, and need less memory.
const MOST_FUNCTIONS: usize = 640;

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
    if job.plan.test + job.plan.trial > MOST_FUNCTIONS
        || matches!(job.plan.matrices, super::Matrices::Products(_))
    {
        return reference::run(job, batch_size, drain);
    }
    run_with(Arch::new(), job, batch_size, drain)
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
    with_lanes!(simd = Arch::new(), count(simd, &Schedules::new(plan, Pass::Condense), parts))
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

#[cfg(test)]
mod tests;
