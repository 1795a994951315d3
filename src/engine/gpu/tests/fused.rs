//! The fused kernels: where they are used, what they save, and that they repeat themselves.

use super::agreement::{assert_agrees, long_sum};
use super::{both, on_gpu, on_reference, open, open_for, shared};
use crate::engine::gpu::Gpu;
use crate::engine::gpu::source::{FUSED_SIZES, WORKGROUP_SIZE};
use crate::engine::reference::samples::{PASSES, inputs, tables, with_values};
use crate::engine::{Pass, Plan, Precision, verify};
use crate::gpu::Counts;
use crate::workload::{Case, Kind, Records, workload};
use crate::{Complex64, Scalar};

/// What one element adds to the counts of a device that no other test uses. Its result is checked.
fn counts<T: Scalar>(gpu: &Gpu, plan: &Plan, pass: Pass, input: &[T]) -> Counts {
    // The first run may include a self-test.
    on_gpu(gpu, plan, pass, input, None).unwrap();
    let before = gpu.device.counts();
    let found = on_gpu(gpu, plan, pass, input, None).unwrap();
    assert!(verify::difference(&found, &on_reference(plan, pass, input).unwrap()) < 1e-11);
    gpu.device.counts() - before
}

/// `--nocapture` shows the table in `docs/gpus.md`.
#[test]
fn the_benchmark_cases_take_one_dispatch_and_under_half_the_traffic() {
    let gpus = [WORKGROUP_SIZE, FUSED_SIZES[1]].map(|size| open_for(Precision::F64, size).unwrap());
    for (dimension, order) in [(2, 1), (2, 3), (2, 5), (3, 1), (3, 2), (3, 3)] {
        let workload = workload(Case { dimension, order, kind: Kind::Poisson }, 1).unwrap();
        let (plan, Records::Real(record)) = (&workload.plan, &workload.records) else { panic!() };
        for pass in [Pass::Condense, Pass::Recover] {
            let input = with_values(plan, pass, record);
            let [panels, fused] = gpus.each_ref().map(|gpu| counts(gpu, plan, pass, &input));
            println!("{dimension}D p={order} {pass:?}\n  {panels:?}\n  {fused:?}");
            let needed = 8 * (plan.input_len(pass) + plan.output_len(pass)) as u64;
            assert_eq!((fused.dispatches, fused.device_bytes), (1, needed + 16));
            assert!(2 * fused.device_bytes <= panels.device_bytes);
            assert!(fused.flops.abs_diff(panels.flops) < panels.flops / 4);
        }
    }
}

#[test]
fn sizes_on_both_sides_of_each_workgroups_limit_agree() {
    // 22, 23, 31, 32, 44 and 45 rows of tiles, in the first pass and then in the second.
    let first = [(40, 47), (40, 48), (60, 63), (60, 64), (84, 91), (84, 92)];
    let second = [80, 84, 116, 120, 168, 172];
    let gpu = shared(Precision::F64);
    for (index, ((n, m), large)) in first.into_iter().zip(second).enumerate() {
        let cases = [
            (tables(n, m, 0, 0.1, 1), Pass::Condense),
            (tables(large, 5, 3, 0.1, 2), Pass::Represent),
        ];
        for (plan, pass) in &cases {
            assert_agrees::<f64>(&gpu, plan, *pass, 2, None);
            if index < 4 {
                assert_agrees::<Complex64>(&gpu, plan, *pass, 2, None);
            }
        }
    }
}

#[test]
fn what_a_workgroup_cannot_hold_or_loop_over_goes_by_panels() {
    let dispatches = |gpu: &Gpu, plan: &Plan| {
        counts(gpu, plan, Pass::Condense, &inputs::<f64>(plan, Pass::Condense, 1)).dispatches
    };
    let gpu = open(Precision::F64, |_| {}).unwrap();
    assert_eq!(dispatches(&gpu, &tables(60, 63, 0, 0.1, 1)), 1);
    assert!(dispatches(&gpu, &tables(60, 64, 0, 0.1, 1)) > 15);
    assert_eq!([4000, 5000].map(|terms| dispatches(&gpu, &long_sum(terms))), [1, 3]);
    let little = open(Precision::F64, |limits| limits.max_compute_workgroup_storage_size = 8192);
    assert_eq!(dispatches(&little.unwrap(), &tables(4, 3, 0, 0.5, 1)), 3);
}

#[test]
fn an_element_gives_the_same_bits_in_any_batch() {
    let plan = tables(21, 27, 3, 0.3, 1);
    for (gpu, pass) in both(Precision::F64).iter().flat_map(|gpu| PASSES.map(|pass| (gpu, pass))) {
        let inputs = inputs::<f64>(&plan, pass, 23);
        let [whole, pieces] =
            [None, Some(5)].map(|size| on_gpu(gpu, &plan, pass, &inputs, size).unwrap());
        assert!(whole.iter().zip(pieces).all(|(a, b)| a.to_bits() == b.to_bits()), "{pass:?}");
    }
}
