//! A small job whose answer is known from the reference. No kernel is trusted before it passes.

use std::ops::Range;

use super::Gpu;
use crate::engine::{Job, Matrices, Pass, Plan, Precision, triangle, verify};
use crate::random::Random;
use crate::{Result, Scalar};

/// Several blocks of panels, padding everywhere, and more tiles in a panel than a team has members.
const PLAN: Plan = Plan { test: 43, trial: 19, interior: 6, matrices: Matrices::Dense };
/// Two groups and part of a third.
const ELEMENTS: usize = 19;

/// Runs `pass`, and returns the largest relative difference from the reference.
pub(super) fn run<T: Scalar>(gpu: &Gpu, pass: Pass) -> Result<f64> {
    let precision = gpu.device.precision;
    // A device that takes f64 roots in f32, or just starts them there, fails on digits or on range.
    let (tolerance, scales) = match precision {
        Precision::F64 => (1e-12, [1.0, 1e-60, 1e60]),
        Precision::F32 => (1e-4, [1.0, 1e-10, 1e10]),
    };
    let fill = |range: Range<usize>, input: &mut [T]| {
        for (element, input) in range.zip(input.chunks_mut(PLAN.input_len(pass))) {
            fill_element(element, scales[element % scales.len()], input);
        }
        Ok(())
    };
    let job = Job { plan: &PLAN, pass, elements: 0..ELEMENTS, fill: &fill };
    let mut largest: f64 = 0.0;
    let outcome = gpu.run_untested(&job, None, &mut |batch, output: &[T]| {
        for (element, output) in batch.zip(output.chunks(PLAN.output_len(pass))) {
            largest = largest.max(verify::difference(output, &verify::recompute(&job, element)?));
        }
        Ok(())
    });
    match outcome {
        Ok(_) if largest <= tolerance => Ok(largest),
        Ok(_) => Err(gpu.device.fail(format!("failed its self-test: it is off by {largest:.1e}"))),
        Err(error) if error.is_bad_input() => {
            Err(gpu.device.fail(format!("failed its self-test with a false alarm: {error}")))
        }
        Err(error) => Err(error),
    }
}

/// A diagonally dominant M, and random B, l and skeleton values. `scale` multiplies M, B and l.
fn fill_element<T: Scalar>(element: usize, scale: f64, input: &mut [T]) {
    let mut random = Random::new(element as u64);
    input.fill_with(|| T::from_parts(random.signed(), random.signed()));
    for row in 0..PLAN.test {
        input[triangle(row) + row] = T::from_real(1.5 * PLAN.test as f64);
    }
    input[..PLAN.matrix_len() + PLAN.test].iter_mut().for_each(|number| *number = *number * scale);
}
