//! Cross-checks a back end's output against the reference.

use std::ops::Range;

use super::{Job, Pass, Precision, reference};
use crate::random::Random;
use crate::{Error, ErrorKind, Result, Scalar};

/// Elements checked in each batch, besides its first and last.
const SAMPLES: usize = 4;
/// How far a difference may exceed the effect of rounding the input.
const ROUNDING_MARGIN: f64 = 1e3;

/// How one element's output compares with the reference's.
pub(super) struct Comparison {
    /// The largest difference of an entry, relative to the largest entry.
    pub difference: f64,
    /// Whether rounding can account for it.
    pub is_explained: bool,
}

/// Checks a sample of a batch that `device` computed, and returns the largest difference.
pub(super) fn check_batch<T: Scalar>(
    job: &Job<T>,
    batch: Range<usize>,
    output: &[T],
    device: &str,
    precision: Precision,
) -> Result<f64> {
    let (first, len) = (batch.start, job.plan.output_len(job.pass));
    let output_of = |element: usize| Ok(output[(element - first) * len..][..len].to_vec());
    check_sample(job, batch, &output_of, device, precision)
}

/// The same for a batch whose output is fetched one element at a time.
pub(super) fn check_sample<T: Scalar>(
    job: &Job<T>,
    batch: Range<usize>,
    output_of: &dyn Fn(usize) -> Result<Vec<T>>,
    device: &str,
    precision: Precision,
) -> Result<f64> {
    let mut random = Random::new(batch.start as u64);
    let mut sample = vec![0, batch.len() - 1];
    sample.extend((0..SAMPLES).map(|_| (random.bits() % batch.len() as u64) as usize));
    sample.sort_unstable();
    sample.dedup();

    sample.into_iter().try_fold(0.0, |largest: f64, index| {
        let element = batch.start + index;
        let output = &output_of(element)?;
        let Comparison { difference, is_explained } = compare(job, element, output, precision)?;
        if !is_explained {
            let cause = format!(
                "the result from \"{device}\" differs from the reference's by {difference:.1e}, \
                 relative; use another back end"
            );
            return Err(Error::of_element(ErrorKind::Device, element, cause));
        }
        Ok(largest.max(difference))
    })
}

/// Compares one element's `output`, computed in `precision`, with the reference's.
pub(super) fn compare<T: Scalar>(
    job: &Job<T>,
    element: usize,
    output: &[T],
    precision: Precision,
) -> Result<Comparison> {
    let (epsilon, gross) = match precision {
        Precision::F64 => (f64::EPSILON, 1e-8),
        Precision::F32 => (f32::EPSILON.into(), 1e-2),
    };
    let input = input_of(job, element)?;
    let expected = output_of(job, element, &input)?;
    let mut random = Random::new(element as u64);
    let mut disturbed = |first: usize, mean: f64, spread: f64| {
        let mut input = input.clone();
        input[first..].iter_mut().for_each(|z| *z = *z * (mean + spread * random.signed()));
        output_of(job, element, &input)
    };

    // Where the solution is exact, a residual is all rounding error. Its terms give the scale, and
    // they do not cancel once the load and the skeleton values are scrambled.
    let mut scale = largest(expected.iter().copied());
    if matches!(job.pass, Pass::Recover | Pass::Represent)
        && let Ok(scrambled) = disturbed(job.plan.matrix_len(), 0.0, 1.0)
    {
        scale = scale.max(largest(scrambled));
    }
    let error = distance(output, &expected);
    let difference = if error == 0.0 { 0.0 } else { error / scale };

    // An ill-conditioned element's answer moves as much when its input is rounded differently.
    let is_explained = difference <= gross
        || disturbed(0, 1.0, 4.0 * epsilon)
            .is_ok_and(|rounded| error <= ROUNDING_MARGIN * distance(&rounded, &expected));
    Ok(Comparison { difference, is_explained })
}

/// One element's output according to the reference.
pub(super) fn recompute<T: Scalar>(job: &Job<T>, element: usize) -> Result<Vec<T>> {
    output_of(job, element, &input_of(job, element)?)
}

/// The largest difference of an entry, relative to the largest entry of `expected`.
pub(super) fn difference<T: Scalar>(output: &[T], expected: &[T]) -> f64 {
    distance(output, expected) / largest(expected.iter().copied()).max(f64::MIN_POSITIVE)
}

fn input_of<T: Scalar>(job: &Job<T>, element: usize) -> Result<Vec<T>> {
    let mut input = vec![T::ZERO; job.plan.input_len(job.pass)];
    (job.fill)(element..element + 1, &mut input)?;
    Ok(input)
}

fn output_of<T: Scalar>(job: &Job<T>, element: usize, input: &[T]) -> Result<Vec<T>> {
    let mut output = vec![T::ZERO; job.plan.output_len(job.pass)];
    reference::compute(job.plan, job.pass, element, input, &mut output)?;
    Ok(output)
}

fn distance<T: Scalar>(first: &[T], second: &[T]) -> f64 {
    largest(first.iter().zip(second).map(|(&a, &b)| a - b))
}

/// The largest real or imaginary part. A NaN counts as infinite.
fn largest<T: Scalar>(numbers: impl IntoIterator<Item = T>) -> f64 {
    let size = |z: T| if z.finite() { z.re().abs().max(z.im().abs()) } else { f64::INFINITY };
    numbers.into_iter().map(size).fold(0.0, f64::max)
}
