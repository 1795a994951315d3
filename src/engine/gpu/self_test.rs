//! A small job whose answer is known from the reference. No kernel is trusted before it passes.

use std::ops::Range;

use crate::engine::{
    Basis, Block, Drain, Job, Matrices, Pass, Plan, Precision, Product, Products, triangle, verify,
};
use crate::gpu::Device;
use crate::random::Random;
use crate::{Result, Scalar};

/// Several blocks of panels, padding everywhere, and more tiles in a panel than a team has members.
const PLAN: Plan = Plan { test: 43, trial: 19, interior: 6, matrices: Matrices::Dense };
/// Two groups and part of a third.
const ELEMENTS: usize = 19;

/// The kernels that one test is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    Pass(Pass),
    Products,
}

/// Runs a test, and returns the largest relative difference from the reference.
pub(super) fn run<T: Scalar>(
    device: &Device,
    subject: Subject,
    on_device: impl FnOnce(&Job<T>, &mut Drain<T>) -> Result<()>,
) -> Result<f64> {
    let (plan, pass) = match subject {
        Subject::Pass(pass) => (&PLAN, pass),
        Subject::Products => (&products(), Pass::Condense),
    };
    let precision = device.precision;
    // A device that takes f64 roots in f32, or just starts them there, fails on digits or on range.
    let (tolerance, scales) = match precision {
        Precision::F64 => (1e-12, [1.0, 1e-60, 1e60]),
        Precision::F32 => (1e-4, [1.0, 1e-10, 1e10]),
    };
    let fill = |range: Range<usize>, input: &mut [T]| {
        for (element, input) in range.zip(input.chunks_mut(plan.input_len(pass))) {
            fill_element(plan, element, scales[element % scales.len()], input);
        }
        Ok(())
    };
    let job = Job { plan, pass, elements: 0..ELEMENTS, fill: &fill };
    let mut largest: f64 = 0.0;
    let outcome = on_device(&job, &mut |batch, output: &[T]| {
        for (element, output) in batch.zip(output.chunks(plan.output_len(pass))) {
            largest = largest.max(verify::difference(output, &verify::recompute(&job, element)?));
        }
        Ok(())
    });
    match outcome {
        Ok(_) if largest <= tolerance => Ok(largest),
        Ok(_) => Err(device.fail(format!("failed its self-test: it is off by {largest:.1e}"))),
        Err(error) if error.is_bad_input() => {
            Err(device.fail(format!("failed its self-test with a false alarm: {error}")))
        }
        Err(error) => Err(error),
    }
}

/// Two factors with three functions and three points. The first term of M outweighs the others.
fn products() -> Plan {
    let mut random = Random::new(0);
    let bases = [1.0, 0.0].map(|diagonal| {
        let value = |at| 0.2 * random.signed() + if at % 4 == 0 { diagonal } else { 0.0 };
        Basis { points: 3, functions: 3, values: (0..9).map(value).collect() }
    });
    let factors = [[[0, 0], [0, 0]], [[0, 1], [0, 0]], [[1, 0], [0, 0]], [[1, 0], [0, 1]]];
    let term =
        |(index, factors): (usize, [_; 2])| Product { weight: 9 * index, factors: factors.into() };
    let terms = factors.into_iter().enumerate().map(term).collect();
    let blocks = vec![Block { rows: (0..9).collect(), columns: (0..9).collect(), terms }];
    let products =
        Products { weights: 36, bases: bases.into(), gram: blocks.clone(), form: blocks };
    Plan { test: 9, trial: 9, interior: 0, matrices: Matrices::Products(products) }
}

/// A diagonally dominant M, and random B, l and skeleton values. `scale` multiplies M, B and l.
fn fill_element<T: Scalar>(plan: &Plan, element: usize, scale: f64, input: &mut [T]) {
    let mut random = Random::new(element as u64);
    input.fill_with(|| T::from_parts(random.signed(), random.signed()));
    for row in 0..plan.test {
        let diagonal = if plan.matrices == Matrices::Dense { triangle(row) + row } else { row };
        input[diagonal] = T::from_real(1.5 * plan.test as f64);
    }
    input[..plan.matrix_len() + plan.test].iter_mut().for_each(|number| *number = *number * scale);
}
