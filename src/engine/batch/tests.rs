use faer::linalg::solvers::Solve;
use faer::{Mat, MatRef};

use super::*;
use crate::engine::reference::samples::assert_close;
use crate::engine::{Backend, Options};
use crate::random::Random;
use crate::{Complex64, ErrorKind};

fn engine() -> Engine {
    Engine::new(Options { backend: Backend::Cpu, batch_size: Some(9), ..Options::default() })
        .unwrap()
}

fn by_rows<T: Scalar>(matrix: Mat<T>) -> Vec<T> {
    matrix.row_iter().flat_map(|row| row.iter().copied()).collect()
}

/// Gram matrices, form matrices and loads.
fn sample<T: Scalar>(count: usize, n: usize, m: usize) -> (Vec<T>, Vec<T>, Vec<T>) {
    let mut random = Random::new(1);
    let mut numbers = |len: usize| -> Vec<T> {
        (0..len).map(|_| T::from_parts(random.signed(), random.signed())).collect()
    };
    let gram = (0..count).flat_map(|_| {
        let root = numbers(3 * n * n);
        let root = MatRef::from_row_major_slice(&root, 3 * n, n);
        by_rows(root.adjoint() * root)
    });
    (gram.collect(), numbers(count * n * m), numbers(count * n))
}

fn assert_formulas_hold<T: Scalar>(n: usize, m: usize, k: usize) {
    let (count, s, engine) = (11, m - k, engine());
    let (gram, form, load) = sample::<T>(count, n, m);
    let (mut tests, mut stiffness, mut norms) = (Vec::new(), Vec::new(), Vec::new());
    let (mut interior, mut skeleton) = (Vec::new(), Vec::new());
    for element in 0..count {
        let gram = MatRef::from_row_major_slice(&gram[element * n * n..][..n * n], n, n);
        let form = MatRef::from_row_major_slice(&form[element * n * m..][..n * m], n, m);
        let load = MatRef::from_row_major_slice(&load[element * n..][..n], n, 1);
        let test = gram.partial_piv_lu().solve(form);
        let matrix = form.adjoint() * &test;
        let solution = matrix.partial_piv_lu().solve(test.adjoint() * load);
        let residual = load - form * &solution;
        let squared = residual.adjoint() * gram.partial_piv_lu().solve(&residual);
        norms.push(squared[(0, 0)].re().sqrt());
        interior.extend_from_slice(&solution.col_as_slice(0)[..k]);
        skeleton.extend_from_slice(&solution.col_as_slice(0)[k..]);
        tests.extend(by_rows(test));
        stiffness.extend(by_rows(matrix));
    }

    let sizes = Sizes::new(n, m).with_interior(k);
    assert_close(&engine.stiffness(sizes, &gram, &form).unwrap(), &stiffness, 1e-12, "stiffness");
    let found = engine.optimal_test_functions(sizes, &gram, &form).unwrap();
    assert_close(&found, &tests, 1e-12, "tests");
    let recovered = engine.recover(sizes, &gram, &form, &load, &skeleton).unwrap();
    assert_close(&recovered.interior, &interior, 1e-11, "interior");
    assert_close(&recovered.residual_norms, &norms, 1e-11, "norms");
    let condensed = engine.condense(sizes, &gram, &form, &load).unwrap();
    let products: Vec<T> = (0..count * s)
        .map(|row| {
            (0..s).map(|j| condensed.matrices[row * s + j] * skeleton[row / s * s + j]).sum()
        })
        .collect();
    assert_close(&condensed.loads, &products, 1e-11, "the condensed system");

    for task in [Task::Condense, Task::OptimalTestFunctions, Task::Recover] {
        let fill = |index: usize, element: Element<T>| {
            let own = [element.gram, element.form, element.load, element.skeleton];
            for (own, all) in own.into_iter().zip([&gram, &form, &load, &skeleton]) {
                let start = index * own.len();
                own.iter_mut().zip(&all[start..]).for_each(|(sum, &number)| *sum += number);
            }
            Ok::<_, Error>(())
        };
        let (mut first, mut second) = (Vec::new(), Vec::new());
        let take = |_, answer: Answer<T>| {
            first.extend(answer.matrix.iter().chain(answer.interior));
            second
                .extend(answer.load.iter().copied().chain(answer.residual_norm.map(T::from_real)));
            Ok(())
        };
        engine.stream(task, sizes, count, fill, take).unwrap();
        let norms = recovered.residual_norms.iter().copied().map(T::from_real).collect();
        let expected = match task {
            Task::Condense => (condensed.matrices.clone(), condensed.loads.clone()),
            Task::OptimalTestFunctions => (found.clone(), Vec::new()),
            Task::Recover => (recovered.interior.clone(), norms),
        };
        assert_eq!((first, second), expected);
    }
}

#[test]
fn slices_and_streams_give_the_formulas() {
    for (n, m, k) in [(2, 1, 0), (12, 7, 3), (9, 4, 4)] {
        assert_formulas_hold::<f64>(n, m, k);
        assert_formulas_hold::<Complex64>(n, m, k);
    }
}

#[test]
fn an_empty_batch_has_an_empty_answer() {
    assert!(engine().stiffness::<f64>(Sizes::new(3, 2), &[], &[]).unwrap().is_empty());
}

#[test]
fn wrong_lengths_and_sizes_are_errors() {
    let (gram, form, load) = sample::<f64>(2, 3, 2);
    let (engine, sizes) = (engine(), Sizes::new(3, 2));
    let errors = [
        (engine.stiffness(sizes, &gram[1..], &form).err(), "`gram` has 17"),
        (engine.stiffness(sizes, &gram, &form[..6]).err(), "`form` has 6"),
        (engine.condense(sizes, &gram, &form, &[]).err(), "`load` has 0"),
        (engine.recover(sizes, &gram, &form, &load, &load).err(), "`skeleton` has 6"),
        (engine.stiffness(Sizes::new(0, 2), &gram, &form).err(), "0 test functions"),
        (engine.stiffness(Sizes::new(3, usize::MAX), &gram, &form).err(), "trial functions"),
        (engine.condense(sizes.with_interior(3), &gram, &form, &load).err(), "at most 2"),
    ];
    for (error, cause) in errors {
        let error = error.unwrap();
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn both_triangles_of_the_gram_matrix_are_read() {
    let (gram, form, _) = sample::<Complex64>(30, 3, 2);
    for scale in [1e-60, 1.0, 1e30] {
        let error_after = |entry: usize, change: Complex64| {
            let mut gram: Vec<_> = gram.iter().map(|entry| entry * scale).collect();
            gram[21 * 9 + entry] += change * scale;
            let error = engine().stiffness(Sizes::new(3, 2), &gram, &form).err()?;
            assert_eq!(error.element(), Some(21));
            Some(error.to_string())
        };
        assert_eq!(error_after(1, 1e-14.into()), None);
        assert!(error_after(1, 1e-6.into()).unwrap().contains("not Hermitian: entry (1, 0)"));
        assert!(error_after(4, Complex64::I).unwrap().contains("not real"));
        assert!(error_after(2, f64::NAN.into()).unwrap().contains("NaN"));
        assert!(error_after(2, f64::INFINITY.into()).unwrap().contains("NaN"));
    }
}

#[test]
fn an_endless_stream_ends_with_the_earliest_error() {
    type Any = Box<dyn std::error::Error + Send + Sync>;
    let message = |refused_from: usize, indefinite: usize, last_taken: usize| {
        let fill = |index: usize, element: Element<f64>| -> Result<(), Any> {
            element.gram[0] = if index == indefinite { -1.0 } else { 1.0 };
            if index < refused_from { Ok(()) } else { Err(format!("fill {index}").into()) }
        };
        let take = |index: usize, _: Answer<f64>| {
            if index < last_taken { Ok(()) } else { Err(format!("take {index}").into()) }
        };
        let result = engine().stream(Task::Condense, Sizes::new(1, 1), usize::MAX, fill, take);
        result.unwrap_err().to_string()
    };
    assert_eq!(message(100, 101, 500), "fill 100");
    assert_eq!(message(100, 101, 95), "take 95");
    assert!(message(101, 100, 500).starts_with("element 100: its Gram matrix"));
}
