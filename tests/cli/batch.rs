//! `riesz batch`, on arrays whose answer is known in closed form.

use npyz::{NpyFile, WriteOptions, WriterBuilder};

use crate::folder::Folder;

const COUNT: usize = 9;

/// For element e: M = (e + 1) I of size 6, B is 6 × 5 with ones on two diagonals, l and x are ones.
pub fn write_arrays(folder: &Folder) {
    let write = |name, shape: &[usize], entry: fn(usize, usize, usize) -> f64| {
        let (rows, columns) = (shape[1], shape.get(2).copied().unwrap_or(1));
        let shape: Vec<u64> = shape.iter().map(|&len| len as u64).collect();
        let mut bytes = Vec::new();
        let options = WriteOptions::<f64>::new().default_dtype().shape(&shape);
        let mut writer = options.writer(&mut bytes).begin_nd().unwrap();
        let at = |index| entry(index / (rows * columns), index / columns % rows, index % columns);
        writer.extend((0..COUNT * rows * columns).map(at)).unwrap();
        writer.finish().unwrap();
        folder.write(name, bytes);
    };
    write("M.npy", &[COUNT, 6, 6], |e, i, j| if i == j { (e + 1) as f64 } else { 0.0 });
    write("B.npy", &[COUNT, 6, 5], |_, i, j| f64::from(i == j || i == j + 1));
    write("l.npy", &[COUNT, 6], |_, _, _| 1.0);
    write("x.npy", &[COUNT, 2], |_, _, _| 1.0);
}

#[track_caller]
fn assert_array(folder: &Folder, name: &str, shape: &[u64], expected: impl Fn(usize) -> f64) {
    let array = NpyFile::new(std::fs::File::open(folder.join(name)).unwrap()).unwrap();
    assert_eq!(array.shape(), shape);
    for (index, value) in array.into_vec::<f64>().unwrap().into_iter().enumerate() {
        assert!((value - expected(index)).abs() < 1e-13, "{name}[{index}] = {value}");
    }
}

#[test]
fn batch_gives_the_stiffness_matrices_on_every_back_end() {
    let folder = Folder::empty();
    write_arrays(&folder);
    for backend in ["cpu", "reference", "gpu"] {
        let arguments =
            format!("batch --gram M.npy --form B.npy --out A.npy --json --backend {backend}");
        let report = folder.run(&arguments).json();
        assert_eq!((&report["backend"], &report["elements"]), (&backend.into(), &COUNT.into()));
        assert_array(&folder, "A.npy", &[COUNT as u64, 5, 5], |index| {
            [2.0, 1.0, 0.0, 0.0, 0.0][(index / 5 % 5).abs_diff(index % 5)] / (index / 25 + 1) as f64
        });
    }
}

#[test]
fn batch_condenses_and_recovers() {
    let folder = Folder::empty();
    write_arrays(&folder);
    let inputs = "--gram M.npy --form B.npy --load l.npy --skeleton x.npy --interior 3";
    let outputs =
        "--out S.npy --out-load g.npy --out-interior u.npy --out-residual r.npy --out-test T.npy";
    folder.run(&format!("batch {inputs} {outputs}")).succeeded();
    let (count, scale) = (COUNT as u64, |element: usize| 1.0 / (element + 1) as f64);
    assert_array(&folder, "S.npy", &[count, 2, 2], |k| [1.25, 1.0, 1.0, 2.0][k % 4] * scale(k / 4));
    assert_array(&folder, "g.npy", &[count, 2], |k| [1.0, 2.0][k % 2] * scale(k / 2));
    assert_array(&folder, "u.npy", &[count, 3], |k| [0.75, 0.5, 0.25][k % 3]);
    assert_array(&folder, "r.npy", &[count], |k| (1.25 * scale(k)).sqrt());
    assert_array(&folder, "T.npy", &[count, 6, 5], |k| {
        f64::from([k % 5, k % 5 + 1].contains(&(k / 5 % 6))) * scale(k / 30)
    });
}

#[test]
fn a_refused_batch_changes_no_file() {
    let folder = Folder::empty();
    write_arrays(&folder);
    folder.write("A.npy", "earlier");
    folder.run("batch --gram B.npy --form B.npy --out A.npy").refused("", "B.npy");
    folder.run("batch --gram M.npy --form B.npy --out ./M.npy").refused("./M.npy", "an input");
    assert_eq!(folder.read("A.npy"), "earlier");
}

/// Two elements in single precision, real or else imaginary but for M. The first is of size 1, and
/// the second has M = `gram` I, the two `columns` of B scaled, and l and x of the sizes given.
fn write_singles(folder: &Folder, complex: bool, [gram, b0, b1, load, skeleton]: [f32; 5]) {
    let write = |name, shape: &[u64], first: &[f32], second: &[f32]| {
        let (mut bytes, entries) = (Vec::new(), first.iter().chain(second).copied());
        if complex && name != "M.npy" {
            let options = WriteOptions::new().default_dtype().shape(shape);
            let mut writer = options.writer(&mut bytes).begin_nd().unwrap();
            writer.extend(entries.map(|im| num_complex::Complex32::new(0.0, im))).unwrap();
            writer.finish().unwrap();
        } else {
            let options = WriteOptions::new().default_dtype().shape(shape);
            let mut writer = options.writer(&mut bytes).begin_nd().unwrap();
            writer.extend(entries).unwrap();
            writer.finish().unwrap();
        }
        folder.write(name, bytes);
    };
    let diagonal = |d: f32| [d, 0.0, 0.0, 0.0, d, 0.0, 0.0, 0.0, d];
    write("M.npy", &[2, 3, 3], &diagonal(1.0), &diagonal(gram));
    // The columns of the first meet only in entries whose product is far below the least f32.
    write("B.npy", &[2, 3, 2], &[1.0, 0.0, 0.0, 1.0, 1e-25, 1e-25], &[b0, 0.0, 0.0, b1, b0, b1]);
    write("l.npy", &[2, 3], &[1.0, 0.0, 1e-25], &[load; 3]);
    write("x.npy", &[2, 1], &[0.0], &[skeleton]);
}

#[test]
fn an_underflow_of_single_precision_is_refused_and_a_negligible_entry_is_not() {
    let folder = Folder::empty();
    let recover = "--load l.npy --skeleton x.npy --interior 1";
    for (sizes, outputs) in [
        ([1.0, 1e-25, 1e-25, 1.0, 1.0], "--out A.npy".to_owned()),
        ([1.0, 1.0, 1e-21, 1.0, 1.0], "--out A.npy".to_owned()),
        ([1.0, 1e-15, 1e-15, 1e-30, 1.0], "--load l.npy --out-load A.npy".to_owned()),
        ([1e30, 1e-15, 1.0, 1.0, 1.0], "--out-test A.npy".to_owned()),
        ([1.0, 1e15, 1.0, 1e-30, 0.0], format!("{recover} --out-interior A.npy")),
        ([1e30, 1e15, 1e15, 1e-30, 0.0], format!("{recover} --out-residual A.npy")),
    ] {
        for complex in [false, true] {
            let command = format!("batch --gram M.npy --form B.npy {outputs} --backend");
            let [on_cpu, in_f32] =
                ["cpu", "gpu --precision f32"].map(|on| format!("{command} {on}"));
            write_singles(&folder, complex, sizes);
            folder.run(&on_cpu).refused("element 1", "underflows single precision");
            let run = folder.run(&in_f32);
            assert!(run.status != Some(0) && run.stderr.contains("element 1 in f32"), "{run:?}");
            write_singles(&folder, complex, [1.0, 1e-15, 1e-15, 1e-15, 1.0]);
            folder.run(&on_cpu).succeeded();
            folder.run(&in_f32).succeeded();
        }
    }
}
