use std::ops::Range;

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::samples::{CELLS, assert_close, collect, dense, inputs, products};
use super::*;
use crate::engine::{Block, NOWHERE, Products};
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

/// The formula of `products.rs`, entry by entry and point by point.
fn plain_sum(
    products: &Products,
    blocks: &[Block],
    weights: &[Complex64],
    sum: &mut Mat<Complex64>,
) {
    for (block, term) in blocks.iter().flat_map(|own| own.terms.iter().map(move |t| (own, t))) {
        let bases = term.factors.iter().map(|pair| pair.map(|own| &products.bases[own]));
        let points: usize = bases.clone().map(|[left, _]| left.points).product();
        let value = |side: usize, mut point: usize, mut function: usize| -> f64 {
            let factor = |own: &crate::engine::Basis| {
                let at = point % own.points * own.functions + function % own.functions;
                (point, function) = (point / own.points, function / own.functions);
                own.values[at]
            };
            bases.clone().map(|pair| pair[side]).map(factor).product()
        };
        for (i, &row) in block.rows.iter().enumerate().filter(|x| *x.1 != NOWHERE) {
            for (j, &column) in block.columns.iter().enumerate().filter(|x| *x.1 != NOWHERE) {
                let at = |q| weights[term.weight + q] * value(0, q, i) * value(1, q, j);
                sum[(row as usize, column as usize)] += (0..points).map(at).sum::<Complex64>();
            }
        }
    }
}

#[test]
fn sum_factorisation_agrees_with_the_plain_sum() {
    for (seed, factors) in (0..).zip(CELLS) {
        let plan = products(factors, 2, 1, seed);
        let Matrices::Products(recipe) = &plan.matrices else { unreachable!() };
        let (n, m) = (plan.test, plan.trial);
        let input = inputs::<Complex64>(&plan, Pass::Condense, 1);
        let (mut gram, mut form) = (Mat::zeros(n, n), Mat::zeros(n, m));
        plain_sum(recipe, &recipe.gram, &input, &mut gram);
        plain_sum(recipe, &recipe.form, &input, &mut form);
        let record = |gram: &Mat<Complex64>, form: &Mat<Complex64>| -> Vec<Complex64> {
            let entry = |i, j| if i == j { gram[(i, i)].re.into() } else { gram[(i, j)] };
            let gram = (0..n).flat_map(|i| (0..=i).map(move |j| entry(i, j)));
            let form = (0..n * m).map(|at| form[(at / m, at % m)]);
            gram.chain(form).chain(input[recipe.weights..].iter().copied()).collect()
        };
        let (found, expected) = (plan.matrices(&input), record(&gram, &form));
        assert_close(&record(&found.0, &found.1), &expected, 1e-14, "matrices");

        let run = |plan: &Plan, input: &[Complex64]| {
            collect(plan, Pass::Condense, input, |job, drain| run(job, None, drain)).unwrap()
        };
        assert_close(&run(&plan, &input), &run(&dense(n, m, 1), &expected), 1e-13, "condensed");
    }
}

#[test]
fn rows_and_products_with_a_vector_are_those_of_the_matrices() {
    let cells = CELLS.map(|factors| products(factors, 2, 0, 1));
    for plan in cells.into_iter().chain([dense(7, 5, 0), samples::tables(7, 5, 0, 0.4, 1)]) {
        let (n, m) = (plan.test, plan.trial);
        let input = inputs::<Complex64>(&plan, Pass::Recover, 1);
        let (gram, form) = plan.matrices(&input);
        let (load, x) = input[plan.matrix_len()..].split_at(n);
        let mut found = load.to_vec();
        plan.subtract(&input, x, &mut found);
        let rest = |i: usize| (0..m).fold(load[i], |rest, j| rest - form[(i, j)] * x[j]);
        assert_close(&found, &(0..n).map(rest).collect::<Vec<_>>(), 1e-14, "l − Bx");

        for row in [0, n / 2, n - 1] {
            let (own_gram, own_form) = plan.row(row as u32);
            let weights = plan.matrix_len();
            let matrices = Matrices::Tables { weights, gram: own_gram, form: own_form };
            let part = Plan { matrices, ..dense(n, m, 0) }.matrices(&input);
            let entries = |gram: &Mat<Complex64>, form: &Mat<Complex64>| -> Vec<Complex64> {
                gram.row(row).iter().chain(form.row(row).iter()).copied().collect()
            };
            assert_close(&entries(&part.0, &part.1), &entries(&gram, &form), 1e-14, "row");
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
