use std::ops::Range;

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::samples::{assert_close, collect, dense, inputs};
use super::*;
use crate::{Complex64, Error};

/// The four passes from the saddle-point system [M Bᵢ; Bᵢᴴ 0], which needs no Cholesky factor.
fn by_pivoted_lu(plan: &Plan, pass: Pass, input: &[Complex64]) -> Vec<Complex64> {
    let (n, m, k, s) = (plan.test, plan.trial, plan.interior, plan.skeleton());
    let gram = Mat::from_fn(n, n, |i, j| match i.cmp(&j) {
        std::cmp::Ordering::Greater => input[triangle(i) + j],
        std::cmp::Ordering::Equal => input[triangle(i) + i].re.into(),
        std::cmp::Ordering::Less => input[triangle(j) + i].conj(),
    });
    let form = MatRef::from_row_major_slice(&input[triangle(n)..][..n * m], n, m);
    let load = &input[plan.matrix_len()..];
    let mut saddle = Mat::<Complex64>::zeros(n + k, n + k);
    saddle.get_mut(..n, ..n).copy_from(&gram);
    saddle.get_mut(..n, n..).copy_from(form.get(.., ..k));
    saddle.get_mut(n.., ..n).copy_from(form.get(.., ..k).adjoint());
    let mut right = Mat::<Complex64>::zeros(n + k, s + 1);
    right.get_mut(..n, ..s).copy_from(form.get(.., k..));
    right.col_as_slice_mut(s)[..n].copy_from_slice(&load[..n]);
    let solved = saddle.partial_piv_lu().solve(&right);
    match pass {
        Pass::OptimalTest => {
            let test = gram.partial_piv_lu().solve(form);
            (0..n * m).map(|index| test[(index / m, index % m)]).collect()
        }
        Pass::Condense => {
            let schur = right.adjoint() * &solved;
            let lower = (0..s).flat_map(|i| (0..=i).map(move |j| (i, j)));
            lower.chain((0..s).map(|i| (i, s))).map(|at| schur[at]).collect()
        }
        Pass::Recover | Pass::Represent => {
            let factors =
                Mat::from_fn(s + 1, 1, |i, _| if i < s { -load[n + i] } else { 1.0.into() });
            let both = solved * factors;
            let error = both.get(..n, ..);
            let norm = (error.adjoint() * &gram * error)[(0, 0)].re.sqrt();
            let (error, values) = both.col_as_slice(0).split_at(n);
            [values, &[norm.into()], error].concat()[..plan.output_len(pass)].to_vec()
        }
    }
}

#[test]
fn every_pass_agrees_with_the_saddle_point_system() {
    for (n, m, k) in [(1, 1, 0), (2, 1, 1), (5, 7, 0), (9, 6, 2), (9, 6, 6), (70, 40, 11)] {
        for pass in samples::PASSES {
            let plan = dense(n, m, k);
            let inputs = inputs::<Complex64>(&plan, pass, 3);
            let found = collect(&plan, pass, &inputs, |job, drain| run(job, None, drain)).unwrap();
            let records = inputs.chunks(plan.input_len(pass));
            let expected: Vec<_> = records.flat_map(|x| by_pivoted_lu(&plan, pass, x)).collect();
            assert_close(&found, &expected, 1e-12, &format!("{pass:?} {n} {m} {k}"));
        }
    }
}

#[test]
fn a_fault_before_a_refused_element_is_reported_first() {
    let plan = dense(1, 1, 0);
    for (faulty, reported) in [(41, 41), (43, 42)] {
        let fill = |range: Range<usize>, input: &mut [f64]| {
            for (element, input) in range.zip(input.chunks_mut(3)) {
                if element == 42 {
                    return Err(Error::of_element(crate::ErrorKind::Input, 42, "refused"));
                }
                input.fill(if element == faulty { -1.0 } else { 1.0 });
            }
            Ok(())
        };
        let job = Job { plan: &plan, pass: Pass::Condense, elements: 7..5000, fill: &fill };
        for batch_size in [None, Some(1), Some(10)] {
            let error = run(&job, batch_size, &mut |_, _| Ok(())).unwrap_err();
            assert_eq!(error.element(), Some(reported));
        }
    }
}

#[test]
fn an_error_from_the_drain_ends_the_run() {
    let plan = dense(1, 1, 0);
    let fill = |_, input: &mut [f64]| {
        input.fill(1.0);
        Ok(())
    };
    let job = Job { plan: &plan, pass: Pass::Condense, elements: 0..usize::MAX, fill: &fill };
    let error = run(&job, Some(4), &mut |_, _| Err(Error::input("enough"))).unwrap_err();
    assert_eq!(error.to_string(), "enough");
}
