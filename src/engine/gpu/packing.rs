//! The host's work on a batch: input into mapped memory, and output back, checked.
//!
//! The kernels read an element's numbers in the order in which `fill` writes them. Mapped memory
//! may lie across the bus and have any alignment, so each thread fills a short range in its cache,
//! checks it there, and copies it over as bytes.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut, pod_read_unaligned};
use rayon::prelude::*;
use wgpu::WriteOnly;

use super::program::STATUS_BYTES;
use super::source::{INDEFINITE_GRAM, NOT_FINITE, SINGULAR_INTERIOR, TRUNCATED_LOOP};
use super::submission::Answer;
use crate::engine::job::Fault;
use crate::engine::scales::underflows_in_single;
use crate::engine::{Job, Matrices, Precision, verify};
use crate::gpu::Device;
use crate::scalar::all_finite;
use crate::{Error, ErrorKind, Result, Scalar};

/// What one thread fills or unpacks at a time, in `f64`.
const RANGE_LEN: usize = 8 << 10;
/// `fill` works on several elements at once.
const FEWEST_IN_RANGE: usize = 8;
/// An f32 result that is all below this may have lost its terms to underflow.
const NEAR_UNDERFLOW: f64 = 1e-30;

/// The first element of a batch that has no input, and why.
pub(super) struct Refusal {
    pub element: usize,
    pub error: Error,
}

/// Fills `packed` with the input of `batch`, at least as far as the first element that is refused.
pub(super) fn pack<T: Scalar>(
    job: &Job<T>,
    batch: Range<usize>,
    precision: Precision,
    packed: WriteOnly<[u8]>,
) -> Option<Refusal> {
    let input_len = job.plan.input_len(job.pass);
    let fill = |range: Range<usize>, reals: &mut [f64]| {
        let input = cast_slice_mut(reals);
        let refusal = fill(job, range.clone(), input);
        if precision == Precision::F64 {
            return refusal;
        }
        let filled = range.start..refusal.as_ref().map_or(range.end, |first| first.element);
        first_underflow(job, filled, input).or(refusal)
    };
    pack_reals(&fill, batch, input_len * T::PARTS, precision, packed)
}

type FillReals<'a> = dyn Fn(Range<usize>, &mut [f64]) -> Option<Refusal> + Sync + 'a;

/// [`pack`] for elements of `len` real numbers.
fn pack_reals(
    fill: &FillReals,
    batch: Range<usize>,
    len: usize,
    precision: Precision,
    mut packed: WriteOnly<[u8]>,
) -> Option<Refusal> {
    let element_bytes = packed.len() / batch.len();
    let share = batch.len().div_ceil(rayon::current_num_threads());
    let size = (RANGE_LEN / len).max(1).next_multiple_of(FEWEST_IN_RANGE).min(share);
    let ranges = batch.clone().step_by(size).map(|start| start..batch.end.min(start + size));
    let pieces: Vec<_> = ranges
        .filter_map(|range| Some((packed.split_off(..range.len() * element_bytes)?, range)))
        .collect();
    let scratch = <(Vec<f64>, Vec<f32>)>::default;
    let refusals = pieces.into_par_iter().map_init(scratch, |scratch, (mut piece, range)| {
        let (doubles, singles) = scratch;
        doubles.resize(range.len() * len, 0.0);
        let refusal = fill(range, doubles);
        if precision == Precision::F64 {
            piece.copy_from_slice(cast_slice(doubles));
        } else {
            singles.clear();
            singles.extend(doubles.iter().map(|&x| x as f32));
            piece.copy_from_slice(cast_slice(singles));
        }
        refusal
    });
    refusals.find_map_first(|refusal| refusal)
}

/// Fills `input` at least as far as the first element that is refused or not finite.
fn fill<T: Scalar>(job: &Job<T>, range: Range<usize>, input: &mut [T]) -> Option<Refusal> {
    let whole = (job.fill)(range.clone(), input);
    if whole.is_ok() && all_finite(input) {
        return None;
    }
    for (element, input) in range.clone().zip(input.chunks_mut(job.plan.input_len(job.pass))) {
        if whole.is_err()
            && let Err(error) = (job.fill)(element..element + 1, input)
        {
            return Some(Refusal { element, error });
        }
        if !all_finite(input) {
            return Some(Refusal { element, error: Fault::InputNotFinite.at(element) });
        }
    }
    whole.err().map(|error| Refusal { element: range.start, error })
}

/// The first dense element that is too small for f32. Its answer would not show that: a zero in
/// it may as well be exact.
fn first_underflow<T: Scalar>(job: &Job<T>, range: Range<usize>, input: &[T]) -> Option<Refusal> {
    if !matches!(job.plan.matrices, Matrices::Dense) {
        return None;
    }
    let mut elements = range.zip(input.chunks(job.plan.input_len(job.pass)));
    let (element, _) =
        elements.find(|(_, input)| underflows_in_single(job.plan, job.pass, input))?;
    let cause = format!("cannot compute element {element} in f32, where it underflows; use f64");
    Some(Refusal { element, error: Error::new(ErrorKind::Device, cause) })
}

/// Checks the device's answer for `batch`, and puts any outputs that it has in `output`.
pub(super) fn unpack<T: Scalar>(
    device: &Device,
    job: &Job<T>,
    batch: Range<usize>,
    answer: &Answer,
    output: &mut Vec<T>,
) -> Result<()> {
    let status = answer.status.chunks_exact(STATUS_BYTES).map(pod_read_unaligned::<[u32; 2]>);
    let mut any_faults = 0;
    for (element, [stamp, faults]) in batch.clone().zip(status.clone()) {
        if stamp != answer.expected_stamp {
            return Err(device.error(format!("left element {element} unfinished")));
        } else if faults & TRUNCATED_LOOP != 0 {
            return Err(device.error(format!("cut a loop short at element {element}")));
        }
        any_faults |= faults;
    }

    let output_len = if answer.output.is_empty() { 0 } else { job.plan.output_len(job.pass) };
    output.resize(batch.len() * output_len, T::ZERO);
    let finite = copy_reals(answer.output, device.precision, cast_slice_mut(output));
    if finite && any_faults == 0 && device.precision == Precision::F64 {
        return Ok(());
    }

    for (index, (element, [_, faults])) in batch.zip(status).enumerate() {
        let output = &output[index * output_len..][..output_len];
        let fault = if faults & INDEFINITE_GRAM != 0 {
            Fault::IndefiniteGram
        } else if faults & SINGULAR_INTERIOR != 0 {
            Fault::SingularInterior
        } else if faults & NOT_FINITE != 0 || !(finite || all_finite(output)) {
            Fault::Overflow
        } else {
            if device.precision == Precision::F32 {
                check_underflow(device, job, element, output)?;
            }
            continue;
        };
        // An overflow can pass for a bad pivot, so the reference names the fault if it sees one.
        verify::recompute(job, element)?;
        return Err(match device.precision {
            Precision::F64 => fault.at(element),
            Precision::F32 => beyond_f32(device, element),
        });
    }
    Ok(())
}

/// Fills `reals` from the start of `bytes`, and tells whether they are all finite.
pub(super) fn copy_reals(bytes: &[u8], precision: Precision, reals: &mut [f64]) -> bool {
    let real_bytes = if precision == Precision::F64 { 8 } else { 4 };
    let pieces = reals.par_chunks_mut(RANGE_LEN).zip(bytes.par_chunks(RANGE_LEN * real_bytes));
    let finite = pieces.map(|(reals, bytes)| {
        let bytes = &bytes[..reals.len() * real_bytes];
        if precision == Precision::F64 {
            cast_slice_mut(reals).copy_from_slice(bytes);
        } else {
            let singles = bytes.as_chunks().0.iter().map(|&single| f32::from_ne_bytes(single));
            reals.iter_mut().zip(singles).for_each(|(real, single)| *real = single.into());
        }
        all_finite(reals)
    });
    finite.reduce(|| true, |a, b| a & b)
}

fn check_underflow<T: Scalar>(
    device: &Device,
    job: &Job<T>,
    element: usize,
    output: &[T],
) -> Result<()> {
    if output.iter().all(|z| z.re().abs() < NEAR_UNDERFLOW && z.im().abs() < NEAR_UNDERFLOW)
        && !verify::compare(job, element, output, Precision::F32)?.is_explained
    {
        return Err(beyond_f32(device, element));
    }
    Ok(())
}

fn beyond_f32(device: &Device, element: usize) -> Error {
    device.error(format!(
        "cannot compute element {element} in f32, which has too few digits or too little range \
         for it; use f64"
    ))
}
