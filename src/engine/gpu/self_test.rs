//! A small job whose answer is known from the reference. No kernel is trusted before it passes.

use std::ops::Range;

use super::Gpu;
use super::route::Route;
use super::tiling::Tiling;
use crate::engine::{
    Basis, Block, Job, Matrices, Pass, Plan, Precision, Product, Products, triangle, verify,
};
use crate::lock::lock;
use crate::random::Random;
use crate::{ErrorKind, Result, Scalar};

/// Several blocks of panels, padding everywhere, and more tiles in a panel than a team has members.
const PLAN: Plan = Plan { test: 43, trial: 19, interior: 6, matrices: Matrices::Dense };
/// Two groups and part of a third.
const ELEMENTS: usize = 19;

/// The kernels that one test is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Subject {
    pub pass: Pass,
    pub route: Route,
    /// Whether M and B come from sum factorisation.
    pub has_sums: bool,
}

impl Gpu {
    /// Tests the kernels that most solves start with.
    pub(super) fn test_first(&self) -> Result<f64> {
        let (pass, arithmetic) = (Pass::Condense, self.kernels.arithmetic::<f64>());
        let route = Route::by_size(&self.device.limits, Tiling::new(&PLAN, pass), pass, arithmetic);
        self.test::<f64>(Subject { pass, route, has_sums: false })
    }

    /// Tests every kernel that a solve can use, and returns the largest difference from the reference.
    pub fn test_all<T: Scalar>(&self) -> Result<f64> {
        let mut largest: f64 = 0.0;
        for route in Route::all(&self.device.limits) {
            for pass in [Pass::Condense, Pass::Represent] {
                largest = largest.max(self.test::<T>(Subject { pass, route, has_sums: true })?);
            }
        }
        Ok(largest)
    }

    /// The same for one subject, which is tested once.
    pub(super) fn test<T: Scalar>(&self, subject: Subject) -> Result<f64> {
        if let Some(&difference) = lock(&self.tested).get(&(subject, T::PARTS)) {
            return Ok(difference);
        }
        let difference = if subject.has_sums {
            let dense = self.test::<T>(Subject { has_sums: false, ..subject })?;
            dense.max(compare::<T>(self, &products(), subject)?)
        } else {
            let difference = compare::<T>(self, &PLAN, subject)?;
            overflow::<T>(self, subject).map(|()| difference)?
        };
        lock(&self.tested).insert((subject, T::PARTS), difference);
        Ok(difference)
    }
}

/// The host never sees an output that stays on the device, so the kernels must report its overflow.
fn overflow<T: Scalar>(gpu: &Gpu, Subject { pass, route, .. }: Subject) -> Result<()> {
    if (pass, gpu.device.precision) != (Pass::Condense, Precision::F64) {
        return Ok(());
    }
    let plan = &Plan { test: 1, trial: 1, interior: 0, matrices: Matrices::Dense };
    let fill = &|_, input: &mut [T]| {
        input.copy_from_slice(&[1.0, 1e200, 1.0].map(T::from_real));
        Ok(())
    };
    let job = Job { plan, pass, elements: 0..1, fill };
    match gpu.run_on(route, gpu.slabs(&job)?.first(), &job, None, &mut |_, _| Ok(())) {
        Err(error) if error.kind() == ErrorKind::NotFinite => Ok(()),
        Err(error) if !error.is_bad_input() => Err(error),
        _ => Err(gpu.device.fail("failed its self-test: it overlooked an overflow")),
    }
}

/// Runs some elements of a plan, and returns the largest relative difference from the reference.
fn compare<T: Scalar>(gpu: &Gpu, plan: &Plan, Subject { pass, route, .. }: Subject) -> Result<f64> {
    let device = &gpu.device;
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
    let outcome = gpu.run_on(route, None, &job, None, &mut |batch, output: &[T]| {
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
