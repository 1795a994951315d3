//! A device that misbehaves, or is unfit, gives an error and never a wrong number.

use std::sync::atomic::AtomicUsize;

use super::agreement::long_sum;
use super::{on_gpu, on_reference, open, shared};
use crate::Result;
use crate::engine::gpu::program::Program;
use crate::engine::gpu::source::Kernel;
use crate::engine::gpu::stream::{self, Pace};
use crate::engine::gpu::{schedule, tables};
use crate::engine::reference::samples::{assert_close, collect, dense, inputs, products};
use crate::engine::{Pass, Plan, Precision};
use crate::gpu::tests::assert_device_error;

/// Condenses some elements with a program that `spoil` has had its way with.
fn run_spoilt(
    plan: &Plan,
    most_terms: usize,
    spoil: impl FnOnce(&mut Program),
) -> Result<Vec<f64>> {
    let (gpu, pass) = (shared(Precision::F64), Pass::Condense);
    let tiling = schedule::tiling(plan, pass);
    let tables = tables::upload(&gpu.kernels, plan, tiling, most_terms)?;
    let mut program =
        Program::new(&gpu.kernels, plan, pass, gpu.kernels.arithmetic::<f64>(), &tables)?;
    spoil(&mut program);
    let pace = Pace { size: &AtomicUsize::new(64), most: 64, lanes: tiling.lanes() };
    let inputs = inputs(plan, pass, 3);
    collect(plan, pass, &inputs, |job, drain| {
        stream::run(&gpu.kernels, &gpu.shared, &program, &pace, (job, None), drain).map(drop)
    })
}

#[test]
fn the_stamps_show_any_dispatch_that_did_not_run() {
    let plan = dense(5, 3, 1);
    let building = schedule::Building { parts: 1, ..Default::default() };
    for missing in 0..schedule::steps(&plan, Pass::Condense, &building).len() {
        // The buffers now hold a right answer, as after an abort that the driver keeps quiet.
        run_spoilt(&plan, tables::MOST_TERMS, |_| {}).unwrap();
        let outcome = run_spoilt(&plan, tables::MOST_TERMS, |program| {
            program.steps[missing].0.workgroups = 0
        });
        assert_device_error(outcome, "left element 0 unfinished");
    }
}

#[test]
fn a_loop_that_ends_after_one_turn_is_reported() {
    let outcome = run_spoilt(&dense(5, 3, 1), tables::MOST_TERMS, |program| {
        program.steps[1].0.task.probe_length = 1
    });
    assert_device_error(outcome, "cut a loop short");
}

#[test]
fn a_loop_beyond_the_drivers_cap_is_reported_or_right() {
    let plan = long_sum(70_000);
    let outcome = run_spoilt(&plan, usize::MAX, |_| {});
    match outcome {
        Ok(found) => {
            let expected = on_reference(&plan, Pass::Condense, &inputs(&plan, Pass::Condense, 3));
            assert_close(&found, &expected.unwrap(), 1e-12, "a driver without a cap");
        }
        outcome => assert_device_error(outcome, "cut a loop short"),
    }
}

#[test]
fn a_kernel_that_computes_wrongly_fails_the_self_test() {
    let gpu = open(Precision::F64, |_| {}).unwrap();
    gpu.kernels.swap_pipeline(Kernel::Subtract, Kernel::Recover);
    let plan = dense(2, 2, 0);
    let outcome = on_gpu::<f64>(&gpu, &plan, Pass::Recover, &inputs(&plan, Pass::Recover, 1), None);
    assert_device_error(outcome, "failed its self-test");
}

#[test]
fn a_wrong_kernel_of_sum_factorisation_fails_its_own_self_test() {
    let gpu = open(Precision::F64, |_| {}).unwrap();
    gpu.kernels.swap_pipeline(Kernel::Multiply, Kernel::Recover);
    let plan = products(&[[3, 2, 3]], 1, 0, 1);
    let inputs = inputs::<f64>(&plan, Pass::Condense, 1);
    assert_device_error(on_gpu(&gpu, &plan, Pass::Condense, &inputs, None), "failed its self-test");
}

#[test]
fn limits_too_low_for_the_kernels_are_an_error() {
    let few_invocations =
        open(Precision::F64, |limits| limits.max_compute_invocations_per_workgroup = 64);
    assert_device_error(few_invocations.map(drop), "refused the work");
    let little_shared_memory =
        open(Precision::F64, |limits| limits.max_compute_workgroup_storage_size = 1024);
    assert_device_error(little_shared_memory.map(drop), "refused the work");
    let small_buffers = open(Precision::F64, |limits| limits.max_buffer_size = 4096);
    assert_device_error(small_buffers.map(drop), "too little memory");
    let few_workgroups =
        open(Precision::F64, |limits| limits.max_compute_workgroups_per_dimension = 4);
    assert_device_error(few_workgroups.map(drop), "workgroups");
}

#[test]
fn batches_grow_to_a_tenth_of_a_second_and_shrink_at_once() {
    let pace = Pace { size: &AtomicUsize::new(10), most: 1 << 20, lanes: 8 };
    let settle = |seconds_each: f64| {
        let sizes = std::iter::repeat_with(|| {
            let size = pace.next();
            pace.record(size, size as f64 * seconds_each);
            size
        });
        sizes.take(7).collect::<Vec<_>>()
    };
    assert_eq!(settle(0.1 / 4096.0), [16, 128, 1024, 4096, 4096, 4096, 4096]);
    assert_eq!(settle(0.1 / 64.0)[..3], [4096, 64, 64]);
    assert_eq!(settle(0.0)[6], 1 << 20);
}
