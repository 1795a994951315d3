use proptest::prelude::*;
use proptest::test_runner::RngSeed;

mod large;

use super::*;
use crate::engine::reference::samples::{
    CELLS, PASSES, TRUE_CELLS, assert_close, collect, dense, inputs, products, tables, true_cells,
    with_values,
};
use crate::engine::{Block, Matrices, Pass, Plan, Products, cost, reference, triangle};
use crate::workload::{Case, Kind, Records, workload};
use crate::{Complex64, ErrorKind};

/// Every instruction set that this processor has.
fn instruction_sets() -> Vec<Arch> {
    let mut all = vec![Arch::Scalar, Arch::new()];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    all.extend(pulp::x86::V3::try_new().map(Arch::V3));
    all.dedup_by_key(|arch| std::mem::discriminant(arch));
    all
}

/// The results of the reference, then of each instruction set, then of `wide` where it applies.
fn results<T: Scalar>(plan: &Plan, pass: Pass, inputs: &[T]) -> Vec<Result<Vec<T>>> {
    let expected = collect(plan, pass, inputs, |job, drain| reference::run(job, None, drain));
    let found = instruction_sets()
        .into_iter()
        .map(|arch| collect(plan, pass, inputs, |job, drain| run_with(arch, job, None, drain)));
    let mut results: Vec<_> = [expected].into_iter().chain(found).collect();
    for arch in instruction_sets().into_iter().filter(|&arch| can_run_wide(arch, plan, pass)) {
        results.push(collect(plan, pass, inputs, |job, drain| run_wide(arch, job, None, drain)));
    }
    results
}

fn assert_agreement<T: Scalar>(plan: &Plan, pass: Pass, inputs: &[T]) {
    let results: Vec<_> = results(plan, pass, inputs).into_iter().map(Result::unwrap).collect();
    for (way, found) in results.iter().enumerate().skip(1) {
        let case = format!("way {way}: {pass:?} {} {} {}", plan.test, plan.trial, plan.interior);
        assert_close(found, &results[0], 1e-12, &case);
    }
}

/// Drops the imaginary parts of M and B in the chosen elements.
fn make_real(plan: &Plan, pass: Pass, inputs: &mut [Complex64], chosen: impl Fn(usize) -> bool) {
    for (element, input) in inputs.chunks_mut(plan.input_len(pass)).enumerate() {
        if chosen(element) {
            input[..plan.matrix_len()].iter_mut().for_each(|number| number.im = 0.0);
        }
    }
}

fn assert_every_pass_agrees(plan: &Plan, count: usize) {
    for pass in PASSES {
        assert_agreement(plan, pass, &inputs::<f64>(plan, pass, count));
        let mut complex = inputs(plan, pass, count);
        make_real(plan, pass, &mut complex, |element| element >= 8);
        assert_agreement(plan, pass, &complex);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_instruction_set_agrees_with_the_reference(
        (n, m, k) in (1..24usize, 1..24usize).prop_flat_map(|(n, m)| (Just(n), Just(m), 0..=n.min(m))),
        density in prop::sample::select(vec![0.0, 0.005, 0.02, 0.1, 0.6]),
        count in 0..20usize,
        seed: u64,
    ) {
        assert_every_pass_agrees(&dense(n, m, k), count);
        assert_every_pass_agrees(&tables(n, m, k, density, seed), count);
    }

    #[test]
    fn sums_over_points_agree_with_the_reference(
        sizes in prop::collection::vec((1..4usize, 1..4usize, 0..2usize), 1..=3),
        components in 1..3usize,
        interior in 0..30usize,
        count in 0..11usize,
        seed: u64,
    ) {
        let factors: Vec<_> = sizes.iter().map(|&(n, m, more)| [n, m.min(n), n + more]).collect();
        let columns = components * factors.iter().map(|own| own[1]).product::<usize>();
        assert_every_pass_agrees(&products(&factors, components, interior % (columns + 1), seed), count);
    }
}

#[test]
fn every_kind_of_cell_agrees_with_the_reference() {
    for (seed, factors) in (0..).zip(CELLS) {
        let mut plan = products(factors, 3, 5, seed);
        assert_every_pass_agrees(&plan, 11);
        // Without the couplings, whole tiles are zero and skipped.
        let Matrices::Products(Products { gram, form, .. }) = &mut plan.matrices else { panic!() };
        gram.retain(|block| block.rows == block.columns);
        form.retain(|block| block.terms[0].weight == 0 || block.terms.len() == 1);
        assert_every_pass_agrees(&plan, 11);
    }
}

#[test]
fn an_ultraweak_hexahedron_agrees_with_the_reference() {
    let plan = products(&[[5, 3, 5]; 3], 4, 108, 1);
    for pass in [Pass::Condense, Pass::Represent] {
        let inputs = inputs::<f64>(&plan, pass, 2);
        let found = collect(&plan, pass, &inputs, |job, drain| run(job, None, drain));
        let expected = collect(&plan, pass, &inputs, |job, drain| reference::run(job, None, drain));
        assert_close(&found.unwrap(), &expected.unwrap(), 1e-12, "hexahedron");
    }
}

#[test]
fn the_order_of_the_test_functions_does_not_decide_what_the_zeros_of_b_save() {
    let full = products(&[[4, 3, 4]; 3], 3, 0, 1);
    let flops = |component: u32| {
        let mut plan = full.clone();
        let Matrices::Products(Products { form, .. }) = &mut plan.matrices else { panic!() };
        let is_own = |block: &Block| block.rows[0] / 64 == component;
        form.retain(|block| is_own(block) && block.rows.len() == 64);
        assert_agreement(&plan, Pass::Condense, &inputs::<f64>(&plan, Pass::Condense, 1));
        Layout::new(&plan, Pass::Condense, 1, 8).flops(1)
    };
    assert!((flops(1) / flops(2) - 1.0).abs() < 0.01, "{} {}", flops(1), flops(2));
}

#[test]
fn faults_in_sums_over_points_are_those_of_the_reference() {
    let (regular, pass) = (products(CELLS[1], 2, 3, 1), Pass::Recover);
    let mut singular = regular.clone();
    let Matrices::Products(Products { form, .. }) = &mut singular.matrices else { panic!() };
    form.retain(|block| !block.columns.contains(&1));
    let (len, load) = (regular.input_len(pass), regular.matrix_len());
    for (plan, at, value, kind, element) in [
        (&regular, 3, f64::NAN, ErrorKind::NotFinite, 6),
        (&regular, 3, -50.0, ErrorKind::IndefiniteGram, 6),
        (&regular, load, 1e200, ErrorKind::NotFinite, 6),
        (&singular, 3, f64::NAN, ErrorKind::Singular, 0),
    ] {
        let mut inputs = inputs::<f64>(plan, pass, 9);
        (inputs[6 * len + at], inputs[7 * len]) = (value, f64::NAN);
        let errors: Vec<_> =
            results(plan, pass, &inputs).into_iter().map(Result::unwrap_err).collect();
        for error in &errors {
            assert_eq!((error.kind(), error.element()), (kind, Some(element)), "{error}");
            assert_eq!(error.to_string(), errors[0].to_string());
        }
    }
}

#[test]
fn large_elements_agree_with_the_reference() {
    assert_every_pass_agrees(&dense(200, 203, 31), 2);
    for density in [0.002, 0.3] {
        assert_every_pass_agrees(&tables(140, 50, 16, density, 1), 9);
    }
}

#[test]
fn the_shipped_formulations_agree_with_the_reference() {
    let orders = (0..=8).map(|order| (2, order)).chain((0..=4).map(|order| (3, order)));
    let poisson = orders.map(|(dimension, order)| Case { dimension, order, kind: Kind::Poisson });
    let others = [Kind::Ultraweak, Kind::Helmholtz].into_iter().flat_map(|kind| {
        [(2, 3), (3, 1)].map(|(dimension, order)| Case { dimension, order, kind })
    });
    for case in poisson.chain(others) {
        let workload = workload(case, 11).unwrap();
        match &workload.records {
            Records::Real(inputs) => assert_agreement(&workload.plan, Pass::Condense, inputs),
            Records::Complex(inputs) => assert_agreement(&workload.plan, Pass::Condense, inputs),
        }
    }
}

#[test]
fn curved_and_tensor_cells_agree_with_the_reference_in_every_pass() {
    fn check<T: Scalar>(plan: &Plan, records: &[T]) {
        for pass in PASSES {
            let mut all = results(plan, pass, &with_values(plan, pass, records)).into_iter();
            let expected = all.next().unwrap().unwrap();
            let case = format!("{pass:?} {} {}", plan.test, plan.trial);
            all.for_each(|found| assert_close(&found.unwrap(), &expected, TRUE_CELLS, &case));
        }
    }
    for workload in true_cells(9) {
        match &workload.records {
            Records::Real(records) => check(&workload.plan, records),
            Records::Complex(records) => check(&workload.plan, records),
        }
    }
}

#[test]
fn the_cost_of_sums_over_points_is_about_what_they_execute() {
    for workload in true_cells(1) {
        let plan = &workload.plan;
        let Matrices::Products(products) = &plan.matrices else { panic!("the cell is affine") };
        let executed = sums::Recipe::new(products, plan.test, |_, _| 0).multiply_adds();
        let ratio = executed as f64 / cost::terms(plan) as f64;
        assert!((0.5..2.5).contains(&ratio), "{ratio} at {} × {}", plan.test, plan.trial);
    }
}

#[test]
fn results_do_not_depend_on_batches_threads_or_neighbours() {
    for plan in [dense(11, 9, 3), tables(14, 13, 5, 0.3, 1), products(CELLS[1], 1, 2, 1)] {
        for pass in PASSES {
            let mut inputs = inputs(&plan, pass, 101);
            make_real(&plan, pass, &mut inputs, |element| element % 5 != 0);
            let compute = |threads, batch_size| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                pool.install(|| {
                    collect(&plan, pass, &inputs, |job, drain| run(job, batch_size, drain))
                })
            };
            let expected = compute(1, None).unwrap();
            for (threads, batch_size) in [(1, 1), (2, 3), (3, 37), (2, usize::MAX)] {
                assert_eq!(compute(threads, Some(batch_size)).unwrap(), expected);
            }
        }
    }
}

#[test]
fn scaling_the_test_functions_changes_no_result() {
    let (plan, n, m) = (dense(9, 7, 2), 9, 7);
    for pass in [Pass::Condense, Pass::Recover] {
        let plain = inputs::<f64>(&plan, pass, 11);
        let scale = |i: usize| [1e-35, 1e15, 1e-30][i % 3];
        let mut scaled = plain.clone();
        for input in scaled.chunks_mut(plan.input_len(pass)) {
            for i in 0..n {
                (0..=i).for_each(|j| input[triangle(i) + j] *= scale(i) * scale(j));
                (0..m).for_each(|j| input[triangle(n) + i * m + j] *= scale(i));
                input[plan.matrix_len() + i] *= scale(i);
            }
        }
        let expected = results(&plan, pass, &plain).remove(0).unwrap();
        for found in results(&plan, pass, &scaled) {
            assert_close(&found.unwrap(), &expected, 1e-13, "scaled");
        }
    }
}

#[test]
fn a_tiny_residual_is_not_lost_to_cancellation() {
    // M = I, B = (1, 0)ᵀ, l = (1, 1e-12) and x = 1, given or found.
    for (interior, input) in [
        (0, &[1.0, 0.0, 1.0, 1.0, 0.0, 1.0, 1e-12, 1.0][..]),
        (1, &[1.0, 0.0, 1.0, 1.0, 0.0, 1.0, 1e-12]),
    ] {
        for found in results(&dense(2, 1, interior), Pass::Recover, input) {
            assert_close(&[found.unwrap()[interior] * 1e12], &[1.0], 1e-15, "norm");
        }
    }
}

#[test]
fn the_lowest_faulty_element_is_named_with_its_first_fault() {
    let (plan, pass) = (dense(6, 5, 2), Pass::Condense);
    let (len, form) = (plan.input_len(pass), triangle(6));
    let spoil = |fault: usize, input: &mut [f64]| match fault {
        0 => input[len - 1] = f64::NAN,
        1 => input[2] = f64::NEG_INFINITY,
        2 => input[form - 1] = -1.0,
        // Singular but for round-off.
        3 => input[..3].copy_from_slice(&[10.0, 30.0, 90.0 + 2e-14]),
        4 => (0..6).for_each(|i| input[form + 5 * i + 1] = 0.3 * input[form + 5 * i]),
        _ => input[form + 4] = 1e200,
    };
    use ErrorKind::{IndefiniteGram, NotFinite, Singular};
    let kinds = [NotFinite, NotFinite, IndefiniteGram, IndefiniteGram, Singular, NotFinite];
    for (fault, kind) in kinds.into_iter().enumerate() {
        for element in [0, 13, 4002] {
            let mut inputs = inputs::<f64>(&plan, pass, 4003);
            spoil(fault, &mut inputs[element * len..]);
            inputs[(element + 1) * len..].fill(f64::NAN);
            let errors: Vec<_> =
                results(&plan, pass, &inputs).into_iter().map(Result::unwrap_err).collect();
            for error in &errors {
                assert_eq!((error.kind(), error.element()), (kind, Some(element)), "{error}");
                assert_eq!(error.to_string(), errors[0].to_string());
            }
        }
    }
}

#[test]
fn zeros_in_the_tables_save_operations() {
    let flops = |plan: &Plan| schedule::Schedule::new(plan, Pass::Condense, 4, 1, 1).flops(1);
    let mut plan = tables(40, 40, 0, 1.0, 1);
    let full = flops(&plan);
    let Matrices::Tables { gram, .. } = &mut plan.matrices else { unreachable!() };
    gram.retain(|entry| entry.row / 10 == entry.column / 10);
    assert!(flops(&plan) < 0.7 * full);
    assert_every_pass_agrees(&plan, 9);
}
