//! Streams a job through the current thread pool, for the back ends that compute on the host.
//!
//! A batch is cut into short ranges. A thread fills one range and computes it at once, while the
//! input is in its cache. The finished batch is drained while the next is computed.

use std::ops::Range;
use std::sync::Mutex;

use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

use super::{Drain, Job};
use crate::lock::lock;
use crate::{Result, Scalar};

/// The output of one batch. Two of them should stay in the last-level cache.
const BATCH_BYTES: usize = 4 << 20;
/// The input and output of one range.
const RANGE_BYTES: usize = 64 << 10;
/// The fewest ranges that a thread gets from a full batch, so that none waits long for the others.
const RANGES_PER_THREAD: usize = 4;

/// One thread's scratch memory, and the computation that uses it.
///
/// It sees numbers as their real parts and is made by functions that are not generic. The kernels
/// are thus compiled once, with this crate, and not again in every crate that calls them.
pub(super) trait Worker: Send {
    /// Computes consecutive elements, the first of which has the number `first_element`.
    fn compute(&mut self, first_element: usize, input: &[f64], output: &mut [f64]) -> Result<()>;
}

/// Runs `job` on workers that are at their best on multiples of `group` elements.
pub(super) fn stream<'a, T: Scalar>(
    job: &Job<T>,
    batch_size: Option<usize>,
    group: usize,
    new_worker: &(dyn Fn() -> Box<dyn Worker + 'a> + Sync),
    drain: &mut Drain<T>,
) -> Result<()> {
    let (input_len, output_len) = (job.plan.input_len(job.pass), job.plan.output_len(job.pass));
    let fitting = |bytes: usize, numbers: usize| bytes / (numbers.max(1) * size_of::<T>());
    let fewest_ranges = RANGES_PER_THREAD * rayon::current_num_threads();
    // Counting some of the input keeps batches short, and progress visible, where output is tiny.
    let natural = fitting(BATCH_BYTES, output_len.max(input_len / 4))
        .max(1)
        .next_multiple_of(group * fewest_ranges);
    let batch_size = batch_size.map_or(natural, |most| most.clamp(1, natural));
    let range_size = fitting(RANGE_BYTES, input_len + output_len)
        .min(batch_size.min(job.elements.len()) / fewest_ranges)
        .max(1)
        .next_multiple_of(group);

    // Not one worker for each thread: a thread that waits inside `fill` may take on another range.
    let idle = Mutex::new(Vec::new());
    let idle = || lock(&idle);
    let compute_batch = |batch: Range<usize>, output: &mut Vec<T>| {
        output.resize(batch.len() * output_len, T::ZERO);
        let mut rest = output.as_mut_slice();
        let ranges: Vec<_> = pieces(batch, range_size)
            .map(|range| (rest.split_off_mut(..range.len() * output_len), range))
            .collect();
        let ranges = ranges.into_par_iter().with_max_len(1);
        let first_error = ranges.find_map_first(|(output, range)| {
            let spare = idle().pop();
            let (mut worker, mut input) = spare.unwrap_or_else(|| (new_worker(), Vec::new()));
            input.resize(range.len() * input_len, T::ZERO);
            let result = compute_range(job, &mut *worker, range, &mut input, output?);
            idle().push((worker, input));
            result.err()
        });
        first_error.map_or(Ok(()), Err)
    };

    // Inside the pool, so that no batch has to wake the calling thread.
    rayon::scope(|_| {
        let (mut front, mut back) = (Vec::new(), Vec::new());
        let mut finished = None;
        for batch in pieces(job.elements.clone(), batch_size) {
            let (drained, computed) = rayon::join(
                || finished.take().map_or(Ok(()), |finished| drain(finished, &front)),
                || compute_batch(batch.clone(), &mut back),
            );
            drained.and(computed)?;
            std::mem::swap(&mut front, &mut back);
            finished = Some(batch);
        }
        finished.map_or(Ok(()), |finished| drain(finished, &front))
    })
}

fn pieces(whole: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let end = whole.end;
    whole.step_by(size).map(move |start| start..start + size.min(end - start))
}

fn compute_range<T: Scalar>(
    job: &Job<T>,
    worker: &mut dyn Worker,
    range: Range<usize>,
    input: &mut [T],
    output: &mut [T],
) -> Result<()> {
    let Err(error) = (job.fill)(range.clone(), input) else {
        return worker.compute(range.start, cast_slice(input), cast_slice_mut(output));
    };
    // An element before the one that `fill` refused may have a fault of its own.
    let input = &mut input[..job.plan.input_len(job.pass)];
    let output = &mut output[..job.plan.output_len(job.pass)];
    for element in range {
        (job.fill)(element..element + 1, input)?;
        worker.compute(element, cast_slice(input), cast_slice_mut(output))?;
    }
    Err(error)
}
