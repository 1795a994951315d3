//! What is particular to `wide`. It also takes part in every comparison of the parent module.

use super::*;
use crate::engine::Entry;
use crate::engine::reference::samples::maxwell_cells;

/// Tables whose later test functions meet no column of B, so that they are taken in reverse.
fn reversed_tables() -> Plan {
    let mut plan = tables(70, 45, 11, 0.4, 2);
    let Matrices::Tables { form, .. } = &mut plan.matrices else { unreachable!() };
    form.retain(|entry| entry.row < 30);
    plan
}

#[test]
fn maxwell_elements_agree_with_the_reference() {
    for (plan, records) in maxwell_cells(2) {
        for pass in [Pass::Condense, Pass::Recover, Pass::Represent] {
            let inputs = with_values(&plan, pass, &records);
            let found = collect(&plan, pass, &inputs, |job, drain| run(job, None, drain));
            let expected =
                collect(&plan, pass, &inputs, |job, drain| reference::run(job, None, drain));
            let case = format!("{pass:?} {} {}", plan.test, plan.trial);
            assert_close(&found.unwrap(), &expected.unwrap(), TRUE_CELLS, &case);
        }
    }
}

#[test]
fn tables_save_as_much_by_zeros_in_their_last_rows_as_in_their_first() {
    let last = reversed_tables();
    let mut first = last.clone();
    let Matrices::Tables { form, .. } = &mut first.matrices else { unreachable!() };
    form.iter_mut().for_each(|entry| entry.row += 40);
    let flops = |plan: &Plan| Layout::new(plan, Pass::Condense, 1, 8).flops(1);
    assert!((flops(&last) / flops(&first) - 1.0).abs() < 0.01);
    assert!(flops(&last) < 0.7 * flops(&tables(70, 45, 11, 0.4, 2)));
    assert_every_pass_agrees(&last, 9);
}

#[test]
fn a_full_element_counts_the_operations_of_the_formula_and_no_padding() {
    let mut plan = tables(203, 131, 45, 0.0, 1);
    let Matrices::Tables { gram, form, .. } = &mut plan.matrices else { unreachable!() };
    let row =
        |row, columns| (0..columns).map(move |column| Entry { row, column, weight: 0, value: 1.0 });
    *gram = (0..203).flat_map(|i| row(i, i + 1)).collect();
    *form = (0..203).flat_map(|i| row(i, 131)).collect();
    // The load is one more column.
    let (n, m, k, s) = (203.0, 132.0, 45.0, 87.0);
    let eliminate = |a: f64, b: f64| a * a * a / 3.0 + a * a * b + a * b * b;
    let expected = eliminate(n, m) + eliminate(k, s) + 2.0 * cost::terms(&plan) as f64;
    for width in [4, 8] {
        let found = Layout::new(&plan, Pass::Condense, 1, width).flops(1);
        assert!((found / expected - 1.0).abs() < 0.01, "{found} {expected}");
    }
}

#[test]
fn an_element_gives_the_same_bits_after_any_other_even_a_faulty_one() {
    let arch = Arch::new();
    for plan in [reversed_tables(), products(CELLS[4], 2, 5, 1)] {
        for pass in PASSES.into_iter().filter(|&pass| can_run_wide(arch, &plan, pass)) {
            let mut inputs = inputs(&plan, pass, 4);
            make_real(&plan, pass, &mut inputs, |element| element % 2 == 0);
            let inputs: &[f64] = bytemuck::cast_slice(&inputs);
            let layout = Layout::new(&plan, pass, 2, width(arch));
            let compute = |worker: &mut dyn Worker, input: &[f64]| {
                let mut output = vec![0.0; 2 * plan.output_len(pass)];
                worker.compute(0, input, &mut output).map(|()| output)
            };
            let mut used = new_wide_worker(arch, &layout);
            for input in inputs.chunks(inputs.len() / 4) {
                let mut huge = input.to_vec();
                huge[2 * plan.matrix_len()..].fill(f64::MAX);
                assert_eq!(compute(&mut *used, &huge).unwrap_err().kind(), ErrorKind::NotFinite);
                let fresh = compute(&mut *new_wide_worker(arch, &layout), input);
                assert_eq!(compute(&mut *used, input).unwrap(), fresh.unwrap());
            }
        }
    }
}

#[test]
fn faults_in_complex_tables_are_those_of_the_reference() {
    let (regular, pass) = (reversed_tables(), Pass::Condense);
    let mut singular = regular.clone();
    let Matrices::Tables { form, .. } = &mut singular.matrices else { unreachable!() };
    form.retain(|entry| entry.column != 9);
    for (plan, weight, kind, element) in [
        (&regular, Complex64::new(1.0, f64::NAN), ErrorKind::NotFinite, 2),
        (&regular, Complex64::new(0.0, 50.0), ErrorKind::IndefiniteGram, 2),
        (&singular, Complex64::ONE, ErrorKind::Singular, 0),
    ] {
        let mut inputs = inputs(plan, pass, 4);
        inputs[2 * plan.input_len(pass) + 1] = weight;
        for error in results(plan, pass, &inputs).into_iter().map(Result::unwrap_err) {
            assert_eq!((error.kind(), error.element()), (kind, Some(element)), "{error}");
        }
    }
}
