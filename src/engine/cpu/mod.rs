//! The SIMD back end: each lane of a vector holds another element, so the arithmetic is that of
//! one element, with no shuffle and no remainder whatever the sizes.
//!
//! `schedule` plans the tiles once for a job, `tile` computes them, `passes` strings them together
//! and `group` moves elements in and out of the lanes. One source serves every instruction set.
//! `sums` builds the matrices of `Products`, and `wide` takes the large elements.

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

use pulp::Arch;

use self::group::{Groups, Schedules};
use self::lanes::Lanes;
use self::wide::{Layout, Wide};
use super::host::{self, Worker};
use super::{Drain, Job, Matrices, Pass, Plan, reference};
use crate::{Result, Scalar};

/// Where n + m is larger, a group of elements overflows the cache so far that faer's blocked routines
/// are faster, and need less memory. They get what `wide` does not take.
const MOST_FUNCTIONS: usize = 640;
/// From so many rows in the factor, `wide` beats the lanes.
const WIDE_ROWS: usize = 400;
/// Where n + m is larger, its tables would take too much memory.
const MOST_WIDE_FUNCTIONS: usize = 3000;
/// How many of its elements are filled together, if all threads still have work. `fill` has loops over the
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
    if is_wide(arch, job.plan, job.pass) {
        return run_wide(arch, job, batch_size, drain);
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

/// The floating-point operations that [`run`] executes to condense an element. Its matrices have
/// `matrix_parts` parts to a number, and its load has `parts`.
pub(crate) fn executed_flops(plan: &Plan, matrix_parts: usize, parts: usize) -> f64 {
    fn count<S: Lanes>(_: S, schedules: &Schedules, parts: [usize; 2]) -> f64 {
        let schedule = match parts {
            [1, 1] => schedules.get::<S, 1, 1>(),
            [1, _] => schedules.get::<S, 1, 2>(),
            _ => schedules.get::<S, 2, 2>(),
        };
        schedule.flops(parts[0])
    }
    let (arch, pass) = (Arch::new(), Pass::Condense);
    if is_wide(arch, plan, pass) {
        return Layout::new(plan, pass, parts, width(arch)).flops(matrix_parts);
    }
    with_lanes!(simd = arch, count(simd, &Schedules::new(plan, pass), [matrix_parts, parts]))
}

fn width(arch: Arch) -> usize {
    with_lanes!(simd = arch, simd.width())
}

fn run_with<T: Scalar>(
    arch: Arch,
    job: &Job<T>,
    batch_size: Option<usize>,
    drain: &mut Drain<T>,
) -> Result<()> {
    let schedules = Schedules::new(job.plan, job.pass);
    host::stream(job, batch_size, width(arch), &|| new_worker(arch, &schedules, T::PARTS), drain)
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

/// Whether a job is fastest on `wide`.
fn is_wide(arch: Arch, plan: &Plan, pass: Pass) -> bool {
    let functions = plan.test + plan.trial;
    let factored = if pass == Pass::Condense { functions } else { plan.test + plan.interior };
    let is_large = factored >= WIDE_ROWS || functions > MOST_FUNCTIONS;
    is_large && functions <= MOST_WIDE_FUNCTIONS && can_run_wide(arch, plan, pass)
}

fn can_run_wide(arch: Arch, plan: &Plan, pass: Pass) -> bool {
    pass != Pass::OptimalTest
        && plan.matrices != Matrices::Dense
        && width(arch) >= wide::FEWEST_LANES
}

fn run_wide<T: Scalar>(
    arch: Arch,
    job: &Job<T>,
    batch_size: Option<usize>,
    drain: &mut Drain<T>,
) -> Result<()> {
    let layout = Layout::new(job.plan, job.pass, T::PARTS, width(arch));
    let group = (job.elements.len() / (4 * rayon::current_num_threads())).clamp(1, WIDE_GROUP);
    host::stream(job, batch_size, group, &|| new_wide_worker(arch, &layout), drain)
}

fn new_wide_worker(arch: Arch, layout: &Layout) -> Box<dyn Worker + '_> {
    fn new<S: Lanes>(simd: S, layout: &Layout) -> Box<dyn Worker + '_> {
        // The constant keeps the kernels from being compiled for shorter vectors.
        if const { S::F64_LANES >= wide::FEWEST_LANES } {
            return Box::new(Wide::new(simd, layout));
        }
        unreachable!("`can_run_wide` refuses short vectors")
    }
    with_lanes!(simd = arch, new(simd, layout))
}

#[cfg(test)]
mod tests;
