//! The host's work on a batch: input into the device's order and precision, and output back, checked.

use std::ops::Range;

use rayon::prelude::*;

use super::device::Device;
use super::source::{INDEFINITE_GRAM, SINGULAR_INTERIOR, TRUNCATED_LOOP};
use super::submission::Answer;
use crate::engine::job::Fault;
use crate::engine::scales::underflows_in_single;
use crate::engine::{Job, Matrices, Precision, verify};
use crate::scalar::all_finite;
use crate::{Error, ErrorKind, Result, Scalar};

/// What one thread fills or unpacks at a time, in `f64`.
const RANGE_LEN: usize = 8 << 10;
/// An f32 result that is all below this may have lost its terms to underflow.
const NEAR_UNDERFLOW: f64 = 1e-30;

/// The first element of a batch that has no input, and why.
pub(super) struct Refusal {
    pub element: usize,
    pub error: Error,
}

/// Fills `packed` with the input of `batch`, in whole groups of `lanes` interleaved elements.
pub(super) fn pack<T: Scalar>(
    job: &Job<T>,
    batch: Range<usize>,
    lanes: usize,
    precision: Precision,
    packed: &mut Vec<f64>,
) -> Option<Refusal> {
    let reals = batch.len().next_multiple_of(lanes) * job.plan.input_len(job.pass) * T::PARTS;
    match precision {
        Precision::F64 => {
            packed.resize(reals, 0.0);
            pack_as(job, batch, lanes, packed, |x| x)
        }
        Precision::F32 => {
            packed.resize(reals.div_ceil(2), 0.0);
            pack_as(job, batch, lanes, &mut bytemuck::cast_slice_mut(packed)[..reals], |x| x as f32)
        }
    }
}

fn pack_as<T: Scalar, R: Copy + Default + Send>(
    job: &Job<T>,
    batch: Range<usize>,
    lanes: usize,
    packed: &mut [R],
    convert: impl Fn(f64) -> R + Sync,
) -> Option<Refusal> {
    let input_len = job.plan.input_len(job.pass);
    let reals = input_len * T::PARTS;
    let range_size = (RANGE_LEN / reals).max(1).next_multiple_of(lanes);
    let ranges = packed.par_chunks_mut(range_size * reals).enumerate();
    let refusals = ranges.map_init(Vec::new, |input, (index, packed)| {
        let start = batch.start + index * range_size;
        let range = start..batch.end.min(start + range_size);
        input.resize(range.len() * input_len, T::ZERO);
        let mut refusal = fill(job, range.clone(), input);
        if size_of::<R>() == size_of::<f32>() {
            let filled = range.start..refusal.as_ref().map_or(range.end, |first| first.element);
            refusal = first_underflow(job, filled, input).or(refusal);
        }
        if range.len() < range_size {
            packed.fill(R::default());
        }
        let groups = packed.chunks_mut(lanes * reals).zip(input.chunks(lanes * input_len));
        for (packed, group) in groups {
            for (lane, element) in group.chunks(input_len).enumerate() {
                for (row, number) in packed.chunks_mut(lanes * T::PARTS).zip(element) {
                    row[lane * T::PARTS] = convert(number.re());
                    if T::PARTS == 2 {
                        row[2 * lane + 1] = convert(number.im());
                    }
                }
            }
        }
        refusal
    });
    refusals.find_map_first(|refusal| refusal)
}

/// Fills `input` at least as far as the first element that is refused or not finite.
fn fill<T: Scalar>(job: &Job<T>, range: Range<usize>, input: &mut [T]) -> Option<Refusal> {
    let whole = (job.fill)(range.clone(), input);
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

/// Checks the device's answer for `batch`, and puts it in `output`.
pub(super) fn unpack<T: Scalar>(
    device: &Device,
    job: &Job<T>,
    batch: Range<usize>,
    answer: &Answer,
    output: &mut Vec<T>,
) -> Result<()> {
    let status = &answer.status[..batch.len()];
    for (element, &[stamp, faults]) in batch.clone().zip(status) {
        if stamp != answer.expected_stamp {
            return Err(device.error(format!("left element {element} unfinished")));
        } else if faults & TRUNCATED_LOOP != 0 {
            return Err(device.error(format!("cut a loop short at element {element}")));
        }
    }

    let output_len = job.plan.output_len(job.pass);
    output.resize(batch.len() * output_len, T::ZERO);
    let reals: &mut [f64] = bytemuck::cast_slice_mut(output);
    let pieces = answer.output.par_chunks(RANGE_LEN * device.real_bytes());
    let finite = reals.par_chunks_mut(RANGE_LEN).zip(pieces).map(|(reals, bytes)| {
        match device.precision {
            Precision::F64 => reals.copy_from_slice(&bytemuck::cast_slice(bytes)[..reals.len()]),
            Precision::F32 => {
                let singles: &[f32] = bytemuck::cast_slice(bytes);
                reals.iter_mut().zip(singles).for_each(|(real, &single)| *real = single.into());
            }
        }
        all_finite(reals)
    });
    let finite = finite.reduce(|| true, |a, b| a & b);

    for (index, (element, &[_, faults])) in batch.zip(status).enumerate() {
        let output = &output[index * output_len..][..output_len];
        let fault = if faults & INDEFINITE_GRAM != 0 {
            Fault::IndefiniteGram
        } else if faults & SINGULAR_INTERIOR != 0 {
            Fault::SingularInterior
        } else if !finite && !all_finite(output) {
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
