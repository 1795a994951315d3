//! The kernels give the reference's answers, and its errors.

use std::ops::Range;

use super::{both, on_gpu, on_reference, open, shared};
use crate::engine::gpu::Gpu;
use crate::engine::gpu::tiling::Tiling;
use crate::engine::reference::samples::{
    CELLS, PASSES, TRUE_CELLS, assert_close, dense, inputs, products, tables, true_cells,
    with_values,
};
use crate::engine::{Entry, Job, Matrices, Pass, Plan, Precision, triangle, verify};
use crate::random::Random;
use crate::workload::{Case, Kind, Records, workload};
use crate::{Complex64, Error, ErrorKind, Scalar};

pub fn assert_agrees<T: Scalar>(
    gpu: &Gpu,
    plan: &Plan,
    pass: Pass,
    count: usize,
    batch_size: Option<usize>,
) {
    let tolerance = if gpu.device.precision == Precision::F64 { 1e-12 } else { 1e-4 };
    let inputs = inputs::<T>(plan, pass, count);
    let found = on_gpu(gpu, plan, pass, &inputs, batch_size).unwrap();
    let case = format!("{pass:?}, n = {}, m = {}, k = {}", plan.test, plan.trial, plan.interior);
    assert_close(&found, &on_reference(plan, pass, &inputs).unwrap(), tolerance, &case);
}

/// In every pass, by panels and by the best route.
fn assert_all_agree(precision: Precision, plan: &Plan, count: usize, batch_size: Option<usize>) {
    let [panels, best] = &both(precision);
    // Optimal test functions always go by panels.
    let runs = PASSES.map(|pass| (panels, pass)).into_iter();
    for (gpu, pass) in runs.chain(PASSES[..3].iter().map(|&pass| (best, pass))) {
        assert_agrees::<f64>(gpu, plan, pass, count, batch_size);
        assert_agrees::<Complex64>(gpu, plan, pass, count, batch_size);
    }
}

#[test]
fn every_padding_of_every_block_agrees() {
    let sizes =
        [(1, 1, 0), (1, 1, 1), (2, 5, 2), (3, 3, 0), (4, 4, 4), (8, 7, 3), (9, 13, 5), (10, 12, 0)];
    for (n, m, k) in sizes {
        assert_all_agree(Precision::F64, &dense(n, m, k), 3, None);
        assert_all_agree(Precision::F64, &tables(n, m, k, 0.4, 1), 3, None);
    }
}

#[test]
fn partial_workgroups_and_batches_agree() {
    assert_all_agree(Precision::F64, &tables(10, 12, 0, 0.3, 2), 203, Some(37));
    assert_all_agree(Precision::F64, &tables(21, 27, 3, 0.3, 3), 41, Some(19));
    assert_all_agree(Precision::F64, &dense(5, 4, 1), 5, Some(1));
}

#[test]
fn every_workgroup_shape_agrees() {
    for (n, m, k) in [(36, 46, 10), (66, 82, 28), (140, 150, 16)] {
        assert_all_agree(Precision::F64, &tables(n, m, k, 0.2, 4), 3, None);
    }
}

#[test]
fn sums_over_points_agree() {
    for (seed, factors) in (0..).zip(CELLS) {
        let plan = products(factors, 1 + seed as usize % 2, 2, seed);
        assert_all_agree(Precision::F64, &plan, 11, Some(7));
        assert_all_agree(Precision::F32, &plan, 3, None);
    }
}

#[test]
fn an_ultraweak_hexahedron_agrees() {
    let plan = products(&[[5, 3, 5]; 3], 4, 108, 1);
    for pass in [Pass::Condense, Pass::Represent] {
        assert_agrees::<f64>(&shared(Precision::F64), &plan, pass, 2, None);
    }
}

#[test]
fn the_sums_of_a_batch_stay_within_the_largest_buffer() {
    let gpu =
        open(Precision::F64, |limits| limits.max_storage_buffer_binding_size = 2 << 20).unwrap();
    assert_agrees::<f64>(&gpu, &products(CELLS[4], 1, 2, 1), Pass::Condense, 100, None);
    // The input and the working matrix would fit.
    let plan = products(&[[12, 2, 200]], 1, 0, 1);
    let inputs = inputs::<f64>(&plan, Pass::Condense, 1);
    let error = on_gpu(&gpu, &plan, Pass::Condense, &inputs, None).unwrap_err();
    assert!(error.to_string().contains("too little memory"), "{error}");
}

#[test]
fn the_largest_elements_agree() {
    let gpu = shared(Precision::F64);
    assert_agrees::<Complex64>(&gpu, &dense(201, 200, 0), Pass::OptimalTest, 1, None);
    assert_agrees::<f64>(&gpu, &dense(401, 403, 97), Pass::Condense, 2, None);
}

#[test]
fn single_precision_agrees_to_its_own_accuracy() {
    assert_all_agree(Precision::F32, &tables(21, 27, 3, 0.3, 5), 19, Some(11));
    assert_all_agree(Precision::F32, &dense(7, 5, 2), 33, None);
}

#[test]
fn ultraweak_and_complex_elements_agree() {
    fn check<T: Scalar>(plan: &Plan, records: &[T]) {
        let found = on_gpu(&shared(Precision::F64), plan, Pass::Condense, records, None).unwrap();
        let expected = on_reference(plan, Pass::Condense, records).unwrap();
        assert!(verify::difference(&found, &expected) < 1e-11);
    }
    for (dimension, order, kind) in [(3, 1, Kind::Ultraweak), (2, 3, Kind::Helmholtz)] {
        let workload = workload(Case { dimension, order, kind }, 5).unwrap();
        match workload.records {
            Records::Real(records) => check(&workload.plan, &records),
            Records::Complex(records) => check(&workload.plan, &records),
        }
    }
}

#[test]
fn curved_and_tensor_cells_agree_in_every_pass() {
    fn check<T: Scalar>(plan: &Plan, records: &[T]) {
        for pass in PASSES {
            let inputs = with_values(plan, pass, records);
            let found = on_gpu(&shared(Precision::F64), plan, pass, &inputs, None).unwrap();
            let case = format!("{pass:?} {} {}", plan.test, plan.trial);
            assert_close(&found, &on_reference(plan, pass, &inputs).unwrap(), TRUE_CELLS, &case);
        }
    }
    for workload in true_cells(3) {
        match &workload.records {
            Records::Real(records) => check(&workload.plan, records),
            Records::Complex(records) => check(&workload.plan, records),
        }
    }
}

#[test]
fn badly_scaled_gram_matrices_lose_nothing() {
    let plan = dense(9, 7, 2);
    for gpu in both(Precision::F64) {
        for pass in PASSES {
            let mut inputs = inputs::<f64>(&plan, pass, 4);
            for (input, scale) in
                inputs.chunks_mut(plan.input_len(pass)).zip([1e-60, 1e30, 1e-200, 1e200])
            {
                input[..triangle(9)].iter_mut().for_each(|entry| *entry *= scale);
                // The last test function shrinks by 1e-5, and its diagonal entry by 1e-10.
                input[triangle(8)..triangle(9)].iter_mut().for_each(|entry| *entry *= 1e-5);
                input[triangle(9) - 1] *= 1e-5;
                input[plan.matrix_len() - 7..plan.matrix_len()]
                    .iter_mut()
                    .for_each(|entry| *entry *= 1e-5);
                input[plan.matrix_len() + 8] *= 1e-5;
            }
            let found = on_gpu(&gpu, &plan, pass, &inputs, None).unwrap();
            let expected = on_reference(&plan, pass, &inputs).unwrap();
            let len = plan.output_len(pass);
            for (found, expected) in found.chunks(len).zip(expected.chunks(len)) {
                assert!(verify::difference(found, expected) < 1e-12, "{pass:?}");
            }
        }
    }
}

/// A 1 × 1 plan whose B is a sum of `weights` terms.
pub fn long_sum(weights: usize) -> Plan {
    let mut random = Random::new(7);
    let entry = |weight, value| Entry { row: 0, column: 0, weight, value };
    let form = (0..weights as u32).map(|weight| entry(weight, random.signed())).collect();
    let matrices = Matrices::Tables { weights, gram: vec![entry(0, 1.0)], form };
    Plan { test: 1, trial: 1, interior: 0, matrices }
}

#[test]
fn an_entry_may_have_more_terms_than_a_driver_will_loop_over() {
    assert_agrees::<f64>(&shared(Precision::F64), &long_sum(70_000), Pass::Condense, 2, None);
}

#[test]
fn small_buffers_mean_more_batches_and_more_parts_of_the_table() {
    let gpu =
        open(Precision::F64, |limits| limits.max_storage_buffer_binding_size = 256 << 10).unwrap();
    let mut plan = tables(21, 27, 3, 0.3, 6);
    if let Matrices::Tables { weights, form, .. } = &mut plan.matrices {
        *weights = 80;
        let positions = (0..21).flat_map(|row| (0..27).map(move |column| (row, column)));
        let terms =
            positions.flat_map(|(row, column)| (5..80).map(move |weight| (row, column, weight)));
        let mut random = Random::new(6);
        form.extend(terms.map(|(row, column, weight)| Entry {
            row,
            column,
            weight,
            value: 0.1 * random.signed(),
        }));
        form.sort_by_key(|entry| (entry.row, entry.column, entry.weight));
    }
    assert_agrees::<f64>(&gpu, &plan, Pass::Condense, 40, None);
    assert_eq!(
        gpu.resident(&plan, Tiling::new(&plan, Pass::Condense)).unwrap().tables.groups.len(),
        2
    );
}

#[test]
fn equal_plans_share_their_tables_and_others_do_not() {
    let gpu = open(Precision::F64, |_| {}).unwrap();
    let residents = || crate::engine::lock(&gpu.residents).len();
    let before = residents();
    for seed in [1, 2, 1, 2] {
        assert_agrees::<f64>(&gpu, &tables(6, 5, 1, 1.0, seed), Pass::Condense, 2, None);
    }
    assert_eq!(residents(), before + 2);
}

#[test]
fn faults_are_those_of_the_reference() {
    type Spoil = fn(&mut [f64]);
    let not_finite: Spoil = |input| input[20] = f64::NAN;
    let infinite_load: Spoil = |input| input[triangle(6) + 24] = f64::INFINITY;
    let indefinite: Spoil = |input| input[triangle(6) - 1] = -1.0;
    let semidefinite: Spoil = |input| input[..3].fill(3.0);
    let singular: Spoil =
        |input| input[triangle(6)..].chunks_mut(4).take(6).for_each(|row| row[1] = 3.0 * row[0]);
    let overflow: Spoil = |input| input[triangle(6)..].iter_mut().for_each(|entry| *entry *= 1e160);
    let spoils = [not_finite, infinite_load, indefinite, semidefinite, singular, overflow];

    let plan = dense(6, 4, 2);
    for gpu in both(Precision::F64) {
        for pass in [Pass::Condense, Pass::Recover] {
            for (first, second) in spoils.into_iter().zip(spoils.into_iter().rev()) {
                let (mut inputs, len) = (inputs::<f64>(&plan, pass, 90), plan.input_len(pass));
                first(&mut inputs[47 * len..][..len]);
                second(&mut inputs[50 * len..][..len]);
                let found = on_gpu(&gpu, &plan, pass, &inputs, Some(40)).unwrap_err();
                let expected = on_reference(&plan, pass, &inputs).unwrap_err();
                assert_eq!((found.kind(), found.element()), (expected.kind(), Some(47)));
                assert_eq!(found.to_string(), expected.to_string());
            }
        }
    }
}

#[test]
fn a_pivot_in_a_later_block_is_judged_by_its_original_diagonal_entry() {
    // M = 1e20 I, but for a last row that repeats the first and leaves a pivot of 4 ulps.
    let plan = dense(50, 1, 0);
    for gpu in both(Precision::F64) {
        let mut input = vec![0.0; plan.input_len(Pass::Condense)];
        (0..50).for_each(|i| input[triangle(i) + i] = 1e20);
        input[triangle(49)] = 1e20;
        input[triangle(49) + 49] *= 1.0 + 4.0 * f64::EPSILON;
        let error = on_gpu(&gpu, &plan, Pass::Condense, &input, None).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::IndefiniteGram);
        input[triangle(49) + 49] *= 1.0 + 1e-13;
        on_gpu(&gpu, &plan, Pass::Condense, &input, None).unwrap();
    }
}

#[test]
fn what_f32_cannot_hold_is_an_error() {
    let (gpu, plan) = (shared(Precision::F32), dense(3, 2, 0));
    for (gram, form) in [(1e60, 1.0), (1e-60, 1.0), (1.0, 1e60), (1e-20, 1e-60)] {
        let mut inputs = inputs::<f64>(&plan, Pass::OptimalTest, 1);
        inputs[..6].iter_mut().for_each(|entry| *entry *= gram);
        inputs[6..12].iter_mut().for_each(|entry| *entry *= form);
        let error = on_gpu(&gpu, &plan, Pass::OptimalTest, &inputs, None).unwrap_err();
        assert!(error.to_string().contains("element 0 in f32"), "{error}");
    }
}

#[test]
fn a_residual_whose_squares_underflow_keeps_its_digits() {
    // M = I and B = 0, so the residual is the load, (3, 4) times its scale.
    let plan = dense(2, 1, 0);
    for (precision, scale, tolerance) in
        [(Precision::F32, 1e-25, 1e-6), (Precision::F64, 1e-170, 1e-15)]
    {
        for gpu in both(precision) {
            let input = [1.0, 0.0, 1.0, 0.0, 0.0, 3.0 * scale, 4.0 * scale, 0.0];
            let found = on_gpu(&gpu, &plan, Pass::Recover, &input, None).unwrap();
            assert!((found[0] / (5.0 * scale) - 1.0).abs() < tolerance, "{found:?}");
        }
    }
}

#[test]
fn errors_of_fill_and_drain_pass_through_and_leave_the_device_fit() {
    let (gpu, plan) = (shared(Precision::F64), dense(1, 1, 0));
    let fill = |range: Range<usize>, input: &mut [f64]| {
        input.fill(1.0);
        if range.contains(&95) { Err(Error::input("no data")) } else { Ok(()) }
    };
    let job = Job { plan: &plan, pass: Pass::Condense, elements: 10..200, fill: &fill };
    let mut drained = 0;
    let outcome = gpu.run(&job, Some(20), &mut |batch, _| {
        drained = batch.end;
        Ok(())
    });
    assert_eq!((outcome.unwrap_err().to_string().as_str(), drained), ("no data", 90));

    let outcome =
        gpu.run(&job, Some(20), &mut |_, _| Err(Error::new(ErrorKind::Interrupted, "stop")));
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Interrupted);
    assert_agrees::<f64>(&gpu, &plan, Pass::Condense, 50, Some(20));
}
