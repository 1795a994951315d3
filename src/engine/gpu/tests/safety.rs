//! A device that misbehaves, or is unfit, gives an error and never a wrong number.

use std::sync::atomic::AtomicUsize;

use super::agreement::long_sum;
use super::{on_gpu, on_reference, open, open_for, shared};
use crate::Result;
use crate::engine::gpu::packing::copy_reals;
use crate::engine::gpu::program::{Footprint, Program};
use crate::engine::gpu::route::Route;
use crate::engine::gpu::source::{FUSED_SIZES, Kernel, WORKGROUP_SIZE};
use crate::engine::gpu::stream::{self, Pace};
use crate::engine::gpu::tiling::Tiling;
use crate::engine::gpu::{GpuTimes, stopwatch, tables};
use crate::engine::reference::samples::{self, assert_close, collect, dense, inputs, products};
use crate::engine::{Pass, Plan, Precision};
use crate::gpu::tests::assert_device_error;

const FUSED: Route = Route::Fused(FUSED_SIZES[0]);

/// Condenses some elements with a program that `spoil` has had its way with.
fn run_spoilt(
    plan: &Plan,
    route: Route,
    most_terms: usize,
    spoil: impl FnOnce(&mut Program),
) -> Result<Vec<f64>> {
    let (gpu, pass) = (shared(Precision::F64), Pass::Condense);
    let (kernels, arithmetic) = (&gpu.kernels, gpu.kernels.arithmetic::<f64>());
    let tables = tables::upload(kernels, plan, Tiling::new(plan, pass), most_terms)?;
    let mut program = Program::new(kernels, plan, pass, arithmetic, route, &tables)?;
    spoil(&mut program);
    let pace = Pace { size: &AtomicUsize::new(64), most: 64, lanes: program.lanes };
    let inputs = inputs(plan, pass, 3);
    collect(plan, pass, &inputs, |job, drain| {
        stream::run(kernels, &gpu.shared, &program, &pace, (job, None), drain).map(drop)
    })
}

#[test]
fn the_stamps_show_any_dispatch_that_did_not_run() {
    let plan = dense(5, 3, 1);
    for (route, steps) in [(Route::Panels, 6), (FUSED, 1)] {
        for missing in 0..steps {
            // The buffers now hold a right answer, as after an abort that the driver keeps quiet.
            let whole = |program: &mut Program| assert_eq!(program.steps.len(), steps);
            run_spoilt(&plan, route, tables::MOST_TERMS, whole).unwrap();
            let outcome = run_spoilt(&plan, route, tables::MOST_TERMS, |program| {
                program.steps[missing].0.workgroups = 0
            });
            assert_device_error(outcome, "left element 0 unfinished");
        }
    }
}

#[test]
fn a_loop_that_ends_after_one_turn_is_reported() {
    for route in [Route::Panels, FUSED] {
        let outcome = run_spoilt(&dense(5, 3, 1), route, tables::MOST_TERMS, |program| {
            program.steps[0].0.task.probe_length = 1
        });
        assert_device_error(outcome, "cut a loop short");
    }
}

#[test]
fn a_loop_beyond_the_drivers_cap_is_reported_or_right() {
    let plan = long_sum(70_000);
    let outcome = run_spoilt(&plan, Route::Panels, usize::MAX, |_| {});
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
    let [small, large] = FUSED_SIZES;
    let swaps = [
        (WORKGROUP_SIZE, 2, Kernel::Subtract, Kernel::Recover),
        (large, 2, Kernel::FusedRecover(small), Kernel::FusedCondense(small)),
        (large, 130, Kernel::FusedRecover(large), Kernel::FusedCondense(large)),
    ];
    for (invocations, n, victim, impostor) in swaps {
        let (gpu, plan) = (open_for(Precision::F64, invocations).unwrap(), dense(n, 2, 0));
        gpu.kernels.swap_pipeline(victim, impostor);
        let inputs = inputs::<f64>(&plan, Pass::Recover, 1);
        assert_device_error(
            on_gpu(&gpu, &plan, Pass::Recover, &inputs, None),
            "failed its self-test",
        );
    }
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
    let few_workgroups = open(Precision::F64, |limits| {
        limits.max_compute_workgroups_per_dimension = 4;
        limits.max_compute_invocations_per_workgroup = WORKGROUP_SIZE as u32;
    });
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

#[test]
fn a_batch_of_large_elements_has_a_workgroup_for_each_core_of_a_card() {
    let gpu = shared(Precision::F64);
    for n in [300, 400] {
        let (plan, pass) = (samples::tables(n, n, 0, 0.0, 1), Pass::Condense);
        let footprint = Footprint::new(&plan, pass, gpu.kernels.arithmetic::<f64>(), Route::Panels);
        assert_eq!(Tiling::new(&plan, pass).lanes(), 1);
        assert!(footprint.capacity(1 << 30, 1) >= 200, "{n}");
    }
}

#[test]
fn mapped_memory_may_have_any_alignment() {
    let doubles: Vec<u8> = [1.5f64, -2.0].iter().flat_map(|x| x.to_ne_bytes()).collect();
    let singles: Vec<u8> = [1.5f32, -2.0].iter().flat_map(|x| x.to_ne_bytes()).collect();
    for (precision, bytes) in [(Precision::F64, doubles), (Precision::F32, singles)] {
        for offset in 0..8 {
            let (shifted, mut reals) = ([&vec![0; offset], &bytes[..]].concat(), [0.0; 2]);
            assert!(copy_reals(&shifted[offset..], precision, &mut reals));
            assert_eq!(reals, [1.5, -2.0]);
        }
    }
}

#[test]
fn the_gap_between_two_submissions_is_not_the_kernels_time() {
    let passes = [[10, 11], [14, 20], [900, 910], [912, 913]];
    let times = GpuTimes { upload: 3.0, kernel: 16.0, read_back: 2.0 };
    assert_eq!(stopwatch::split(&passes, 1.0), times);
    let unwritten = [[0, 0], [14, 20], [0, 0]];
    assert_eq!(stopwatch::split(&unwritten, 1.0), GpuTimes { kernel: 6.0, ..Default::default() });
}
