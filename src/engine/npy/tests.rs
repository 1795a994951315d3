//! The files here are written and read by the npyz crate, which shares nothing with this module.

use std::fs;
use std::path::Path;

use npyz::WriterBuilder;
use num_complex::Complex32;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::engine::reference::samples::assert_close;
use crate::engine::{Backend, Options};

fn engine() -> Engine {
    Engine::new(Options { backend: Backend::Cpu, ..Options::default() }).unwrap()
}

fn compute(files: &Files, window_bytes: usize) -> Result<Summary> {
    run_in_windows(&engine(), files, window_bytes, &mut |_, _| ControlFlow::Continue(()))
}

/// Saves an array whose entries all types hold exactly, and returns them in C order. Square
/// matrices are Hermitian and positive definite.
fn save(path: &Path, descriptor: &str, fortran_order: bool, shape: &[usize]) -> Vec<Complex64> {
    let [count, rows, columns] = [0, 1, 2].map(|axis| shape.get(axis).copied().unwrap_or(1));
    let entry = |element: usize, i: usize, j: usize| {
        let plain = |i: usize, j: usize| {
            let [re, im] =
                [13, 7].map(|period| ((5 * element + 3 * i + j * j) % period) as f64 / 8.0);
            Complex64::new(re, if descriptor.contains('c') { im } else { 0.0 })
        };
        let mirrored = if rows == columns { plain(j, i).conj() } else { Complex64::ZERO };
        plain(i, j) + mirrored + if i == j { 16.0 } else { 0.0 }
    };
    let all = 0..count * rows * columns;
    let by_rows =
        all.clone().map(|at| entry(at / (rows * columns), at / columns % rows, at % columns));
    let by_columns = all.map(|at| entry(at % count, at / count % rows, at / (count * rows)));
    let stored: Vec<_> =
        if fortran_order { by_columns.collect() } else { by_rows.clone().collect() };

    let shape: Vec<u64> = shape.iter().map(|&size| size as u64).collect();
    macro_rules! write_as {
        ($convert:expr) => {{
            let mut writer = npyz::WriteOptions::new()
                .dtype(npyz::DType::Plain(descriptor.parse().unwrap()))
                .shape(&shape)
                .order(if fortran_order { npyz::Order::Fortran } else { npyz::Order::C })
                .writer(std::io::BufWriter::new(fs::File::create(path).unwrap()))
                .begin_nd()
                .unwrap();
            writer.extend(stored.into_iter().map($convert)).unwrap();
            writer.finish().unwrap();
        }};
    }
    match &descriptor[1..] {
        "i8" => write_as!(|z| z.re as i64),
        "f4" => write_as!(|z| z.re as f32),
        "f8" => write_as!(|z| z.re),
        "c8" => write_as!(|z| Complex32::new(z.re as f32, z.im as f32)),
        _ => write_as!(|z| z),
    }
    by_rows.collect()
}

#[track_caller]
fn assert_holds(path: &Option<PathBuf>, descriptor: &str, shape: &[u64], expected: &[Complex64]) {
    let bytes = fs::read(path.as_ref().unwrap()).unwrap();
    let file = npyz::NpyFile::new(&bytes[..]).unwrap();
    assert_eq!((file.dtype().descr(), file.shape()), (format!("'{descriptor}'"), shape));
    let found: Vec<Complex64> = match descriptor {
        "<f4" => file.data::<f32>().unwrap().map(|x| f64::from(x.unwrap()).into()).collect(),
        "<f8" => file.data::<f64>().unwrap().map(|x| x.unwrap().into()).collect(),
        "<c8" => {
            let numbers = file.into_vec::<Complex32>().unwrap();
            numbers.iter().map(|z| Complex64::new(z.re.into(), z.im.into())).collect()
        }
        _ => file.into_vec().unwrap(),
    };
    let single = matches!(descriptor, "<f4" | "<c8");
    assert_close(&found, expected, if single { 1e-7 } else { 1e-14 }, descriptor);
}

/// A folder with 3 elements of 3 × 2, and the files to compute BᴴM⁻¹B from them.
fn small_batch() -> (tempfile::TempDir, Files) {
    let folder = tempfile::tempdir().unwrap();
    let mut files = Files::new(folder.path().join("M.npy"), folder.path().join("B.npy"));
    files.out = Some(folder.path().join("A.npy"));
    save(&files.gram, "<f8", false, &[3, 3, 3]);
    save(&files.form, "<f4", true, &[3, 3, 2]);
    (folder, files)
}

#[test]
fn every_type_and_order_gives_the_results_of_the_slices() {
    let cases = [
        (["<f8", "<f8"], "<f8", "<f8"),
        ([">f8", "<f4"], "<f8", "<f8"),
        (["<f4", ">f4"], "<f4", "<f4"),
        (["<c16", ">c16"], "<c16", "<f8"),
        ([">c8", "<f4"], "<c8", "<f4"),
        (["<f8", "<c8"], "<c16", "<f8"),
    ];
    let (folder, mut files) = small_batch();
    let path = |name: &str| Some(folder.path().join(name));
    (files.load, files.skeleton, files.interior) = (path("l"), path("x"), 1);
    (files.out_load, files.out_test) = (path("b"), path("T"));
    (files.out_interior, files.out_residual) = (path("u"), path("r"));
    for ([first, second], promoted, real) in cases {
        for (fortran_order, count, window_bytes) in
            [(false, 11, 1500), (true, 11, 1500), (true, 11, WINDOW_BYTES), (true, 0, 1)]
        {
            let gram = save(&files.gram, first, fortran_order, &[count, 5, 5]);
            let form = save(&files.form, second, fortran_order, &[count, 5, 4]);
            let load = save(&path("l").unwrap(), first, !fortran_order, &[count, 5]);
            let skeleton = save(&path("x").unwrap(), second, fortran_order, &[count, 3]);
            let Summary { sizes, .. } = compute(&files, window_bytes).unwrap();

            let count = count as u64;
            let condensed = engine().condense(sizes, &gram, &form, &load).unwrap();
            assert_holds(&files.out, promoted, &[count, 3, 3], &condensed.matrices);
            assert_holds(&files.out_load, promoted, &[count, 3], &condensed.loads);
            let tests = engine().optimal_test_functions(sizes, &gram, &form).unwrap();
            assert_holds(&files.out_test, promoted, &[count, 5, 4], &tests);
            let recovered = engine().recover(sizes, &gram, &form, &load, &skeleton).unwrap();
            assert_holds(&files.out_interior, promoted, &[count, 1], &recovered.interior);
            let norms: Vec<_> = recovered.residual_norms.iter().map(Complex64::from).collect();
            assert_holds(&files.out_residual, real, &[count], &norms);
        }
    }
}

#[test]
fn each_mistake_is_named_and_leaves_the_earlier_output() {
    fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = fs::read(path).unwrap();
        change(&mut bytes);
        fs::write(path, bytes).unwrap();
    }
    fn claim(path: &Path, shape: &[usize]) {
        let format = Format { complex: false, single: false, big_endian: false };
        let header = header::Header { format, fortran_order: false, shape: shape.to_vec() };
        fs::write(path, header.to_bytes()).unwrap();
    }
    type Mistake = fn(&mut Files);
    let mistakes: &[(Mistake, &str)] = &[
        (|files| files.gram.set_file_name("missing"), "missing: cannot be read"),
        (|files| drop(save(&files.gram, "<i8", false, &[3, 3, 3])), "the type \"<i8\""),
        (|files| drop(save(&files.gram, "<f8", false, &[3, 3])), "array[None]"),
        (|files| drop(save(&files.gram, "<f8", false, &[3, 3, 4])), "are square"),
        (|files| drop(save(&files.form, "<f8", false, &[4, 3, 2])), "needs (3, 3, 2)"),
        (|files| drop(save(&files.form, "<f8", false, &[3, 3, 0])), "0 trial functions"),
        (|files| edit(&files.gram, |bytes| bytes.truncate(200)), "M.npy: is cut off"),
        (|files| edit(&files.gram, |bytes| bytes.push(0)), "is too long"),
        (|files| edit(&files.gram, |bytes| bytes.clear()), "is not a .npy file"),
        (|files| edit(&files.gram, |bytes| bytes[..2].copy_from_slice(b"PK")), ".npz"),
        (|files| edit(&files.gram, |bytes| bytes[6] = 2), "damaged"),
        (|files| edit(&files.gram, |bytes| *bytes.last_mut().unwrap() = 0xc0), "element 2"),
        (|files| claim(&files.gram, &[1 << 30, 3, 3]), "is cut off"),
        (|files| claim(&files.gram, &[usize::MAX, usize::MAX, 3]), "impossible shape"),
        (|files| files.out = None, "nothing to compute"),
        (|files| files.out = Some(files.form.with_file_name("./B.npy")), "an input and an output"),
        (|files| files.out_test = files.out.clone(), "two outputs"),
        (|files| files.out_test = Some(files.gram.with_file_name("a/b")), "no folder"),
        (|files| files.out_load = Some(files.gram.with_file_name("b")), "need a file of loads"),
        (|files| files.load = Some(files.form.clone()), "no output uses the loads"),
        (|files| files.interior = 3, "at most 2"),
    ];
    for (mistake, cause) in mistakes {
        let (folder, mut files) = small_batch();
        let out = files.out.clone().unwrap();
        fs::write(&out, "earlier").unwrap();
        mistake(&mut files);
        let error = compute(&files, 1).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{cause}: {error}");
        assert_eq!(fs::read(&out).unwrap(), b"earlier");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
    }
}

#[test]
fn an_interrupt_leaves_no_file() {
    let (folder, files) = small_batch();
    let mut stop =
        |done, _| if done < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    let error = run_in_windows(&engine(), &files, 1, &mut stop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn a_result_too_large_for_single_precision_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let format = Format { complex: false, single: true, big_endian: false };
    let mut writer = Writer::create(&folder.path().join("A"), format, &[2]).unwrap();
    writer.push(0, &[3e38]).unwrap();
    assert_eq!(writer.push(1, &[4e38]).unwrap_err().element(), Some(1));
}

#[test]
fn headers_may_be_written_as_other_programs_write_them() {
    let text = "{\"shape\":(7L,2L,3L,),\"fortran_order\":True,\n\"descr\":\">c8\"}";
    for (version, length_bytes) in [(1, 2), (2, 4), (3, 4)] {
        let len = &(text.len() as u32).to_le_bytes()[..length_bytes];
        let bytes = [b"\x93NUMPY", &[version, 0][..], len, text.as_bytes()].concat();
        let (header, read) = header::Header::read(&mut &bytes[..]).unwrap();
        assert_eq!(header.format, Format { complex: true, single: true, big_endian: true });
        assert_eq!((header.fortran_order, header.shape), (true, vec![7, 2, 3]));
        assert_eq!(read, bytes.len() as u64);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_mutated_file_is_read_or_refused(
        mutate_gram: bool,
        edits in prop::collection::vec(
            (
                prop_oneof![0..75usize, 0..400usize],
                0..3usize,
                prop_oneof![
                    prop::collection::vec(any::<u8>(), 0..3),
                    prop::sample::select(
                        &["0", "9", "18446744073709551615", ",", "(", ")", "'", "[", "c", ">", "-", "é"][..]
                    ).prop_map(|text| text.as_bytes().to_vec()),
                ],
                any::<bool>(),
            ),
            1..4,
        ),
    ) {
        let (_folder, files) = small_batch();
        let path = if mutate_gram { &files.gram } else { &files.form };
        let mut bytes = fs::read(path).unwrap();
        for (at, removed, inserted, keep_length) in edits {
            let at = at % bytes.len();
            let removed = if keep_length { inserted.len() } else { removed };
            bytes.splice(at..bytes.len().min(at + removed), inserted);
        }
        fs::write(path, bytes).unwrap();
        let out = files.out.as_ref().unwrap();
        match compute(&files, 100) {
            Ok(Summary { count, .. }) => {
                let file = npyz::NpyFile::new(fs::File::open(out).unwrap()).unwrap();
                prop_assert_eq!(file.shape()[0], count as u64);
            }
            Err(error) => prop_assert!(error.is_bad_input() && !out.exists(), "{error}"),
        }
    }
}
