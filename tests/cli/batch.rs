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
