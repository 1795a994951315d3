//! Streams a job through the device in short batches, several at a time.
//!
//! While the device works, the host drains the oldest batch and fills the next, side by side.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use super::kernels::Kernels;
use super::packing::{self, Refusal};
use super::program::Program;
use super::submission::{Batch, Memory, Staging, Submission};
use super::times::GpuTimes;
use crate::engine::{Drain, Job, Slab};
use crate::lock::lock;
use crate::{Result, Scalar};

/// One is with the host at times, which leaves the device two.
const IN_FLIGHT: usize = 3;
/// The aim for one submission. Watchdogs end those that take about two seconds.
const SUBMISSION_SECONDS: f64 = 0.1;
/// How much larger than the last a batch may be.
const GROWTH: usize = 8;

/// What all the jobs on a device share.
#[derive(Default)]
pub(super) struct Shared {
    workspace: Mutex<Workspace>,
    submissions: AtomicU32,
}

impl Shared {
    /// Odd, so that no number of stamps adds up to another number of them, and scattered, so that
    /// they hardly add up to those of an earlier submission.
    fn new_stamp(&self) -> u32 {
        (self.submissions.fetch_add(2, Relaxed) + 1).wrapping_mul(0x9e37_79b9)
    }
}

/// The buffers of one job, which the next job reuses.
#[derive(Debug, Default)]
struct Workspace {
    memory: Memory,
    staging: Vec<Staging>,
}

/// Chooses the size of each batch from the time that the earlier ones took.
pub(super) struct Pace<'a> {
    /// The elements that are thought to take [`SUBMISSION_SECONDS`]. It outlives the job.
    pub size: &'a AtomicUsize,
    /// What memory and the user allow.
    pub most: usize,
    pub lanes: usize,
}

impl Pace<'_> {
    pub fn next(&self) -> usize {
        self.size.load(Relaxed).max(1).next_multiple_of(self.lanes).min(self.most)
    }

    pub fn record(&self, elements: usize, seconds: f64) {
        let fitting = (elements as f64 * SUBMISSION_SECONDS / seconds) as usize;
        let size = fitting.min(GROWTH * elements);
        // A short batch is mostly overhead, and no reason to slow down.
        if seconds > SUBMISSION_SECONDS || size > self.size.load(Relaxed) {
            self.size.store(size.max(1), Relaxed);
        }
    }
}

struct Flight {
    batch: Range<usize>,
    refusal: Option<Refusal>,
    submission: Submission,
}

/// Runs the job, and returns where the time went. With a `slab`, `drain` gets no outputs.
pub(super) fn run<T: Scalar>(
    kernels: &Kernels,
    shared: &Shared,
    program: &Program,
    pace: &Pace,
    (job, slab): (&Job<T>, Option<&Slab>),
    drain: &mut Drain<T>,
) -> Result<GpuTimes> {
    // No lock is held meanwhile: `fill` and `drain` may use the engine too. After an error the
    // buffers may still be in use, and are dropped.
    let Workspace { mut memory, mut staging } = std::mem::take(&mut *lock(&shared.workspace));
    let device = &*kernels.device;
    let (mut times, mut free_since) = (GpuTimes::default(), Instant::now());
    let mut flights: VecDeque<Flight> = VecDeque::new();
    let mut output = Vec::new();
    let mut waiting = job.elements.clone();

    while !(waiting.is_empty() && flights.is_empty()) {
        let mut finished = None;
        if (waiting.is_empty() || flights.len() == IN_FLIGHT)
            && let Some(Flight { batch, refusal, submission }) = flights.pop_front()
        {
            // An element before a refused one may have a fault of its own.
            let filled = batch.start..refusal.as_ref().map_or(batch.end, |refusal| refusal.element);
            staging.push(submission.finish(device, &mut free_since, &mut |answer| {
                let start = Instant::now();
                let GpuTimes { upload, kernel, read_back } = answer.times;
                pace.record(batch.len(), upload + kernel + read_back);
                packing::unpack(device, job, filled.clone(), &answer, &mut output)?;
                times += answer.times;
                times.read_back += start.elapsed().as_secs_f64();
                Ok(())
            })?);
            refusal.map_or(Ok(()), |refusal| Err(refusal.error))?;
            finished = Some(batch);
        }
        let mut drain = || finished.take().map_or(Ok(()), |finished| drain(finished, &output));
        if waiting.is_empty() {
            drain()?;
            continue;
        }

        let batch = waiting.start..waiting.start + pace.next().min(waiting.len());
        let mut free = staging.pop().unwrap_or_default();
        let mut view = free.input(device, batch.len() * program.footprint.input)?;
        let input = view.slice(..);
        let (drained, refusal) = rayon::join(drain, || {
            let start = Instant::now();
            let refusal = packing::pack(job, batch.clone(), device.precision, input);
            times.upload += start.elapsed().as_secs_f64();
            refusal
        });
        drop(view);
        drained?;
        waiting.start = if refusal.is_some() { waiting.end } else { batch.end };
        let packed = Batch { elements: batch.clone(), slab, stamp: shared.new_stamp() };
        let submission = Submission::start(kernels, program, &mut memory, free, &packed)?;
        flights.push_back(Flight { batch, refusal, submission });
    }
    *lock(&shared.workspace) = Workspace { memory, staging };
    Ok(times)
}
