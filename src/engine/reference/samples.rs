//! Random well-posed elements, for the tests of the back ends.

use crate::engine::{
    Basis, Block, Drain, Entry, Job, Matrices, NOWHERE, Pass, Plan, Product, Products, triangle,
};
use crate::random::Random;
use crate::workload::{Case, Geometry, Kind, Records, Workload, workload_on};
use crate::{CellType, Complex64, Result, Scalar};

pub const PASSES: [Pass; 4] = [Pass::Condense, Pass::Recover, Pass::Represent, Pass::OptimalTest];

pub fn dense(test: usize, trial: usize, interior: usize) -> Plan {
    Plan { test, trial, interior, matrices: Matrices::Dense }
}

/// Tables with five weights, in which about the share `density` of the possible terms is present.
pub fn tables(test: usize, trial: usize, interior: usize, density: f64, seed: u64) -> Plan {
    let mut random = Random::new(seed);
    let (mut gram, mut form) = (Vec::new(), Vec::new());
    for row in 0..test as u32 {
        for (table, columns) in [(&mut gram, row + 1), (&mut form, trial as u32)] {
            for column in 0..columns {
                if column == row {
                    table.push(Entry { row, column, weight: 0, value: 8.0 });
                }
                for weight in 1..5 {
                    if random.signed().abs() < density {
                        let value = random.signed() / (test as f64).sqrt();
                        table.push(Entry { row, column, weight, value });
                    }
                }
            }
        }
    }
    Plan { test, trial, interior, matrices: Matrices::Tables { weights: 5, gram, form } }
}

/// For [`products`]: a simplex, a quadrilateral, a prism both ways, and two hexahedra.
pub const CELLS: [&[[usize; 3]]; 6] = [
    &[[13, 6, 17]],
    &[[4, 2, 4], [4, 2, 5]],
    &[[6, 3, 7], [3, 2, 3]],
    &[[3, 1, 3], [7, 3, 8]],
    &[[3, 2, 3]; 3],
    &[[2, 1, 3], [3, 2, 3], [4, 3, 4]],
];

/// A cell whose factors have so many test functions, trial functions and points, with that many
/// components of both. It has every pair of derivatives, and blocks on its facets that overlap the
/// others. The first `interior` columns must be among those of the components.
pub fn products(factors: &[[usize; 3]], components: usize, interior: usize, seed: u64) -> Plan {
    let mut random = Random::new(seed);
    let mut bases = Vec::new();
    let mut basis = |points: usize, functions: usize, diagonal: f64| {
        let value = |at: usize| {
            let own = if at / functions == at % functions { diagonal } else { 0.0 };
            own + 0.05 * random.signed() / (points as f64).sqrt()
        };
        bases.push(Basis {
            points,
            functions,
            values: (0..points * functions).map(value).collect(),
        });
        bases.len() - 1
    };
    // For each side, the bases of the values and then those of each derivative.
    let [test, trial] = [0, 1].map(|side| {
        let values: Vec<_> = factors.iter().map(|own| basis(own[2], own[side], 1.0)).collect();
        let mut all = vec![values.clone()];
        for factor in (0..factors.len()).cycle().take(factors.len().max(3)) {
            let mut derivative = values.clone();
            derivative[factor] = basis(factors[factor][2], factors[factor][side], 0.0);
            all.push(derivative);
        }
        all
    });
    let [rows, columns, points]: [usize; 3] =
        [0, 1, 2].map(|at| factors.iter().map(|f| f[at]).product());
    let places =
        |component: usize, len: usize| (component * len) as u32..((component + 1) * len) as u32;
    let term = |weight, left: &[usize], right: &[usize]| Product {
        weight,
        factors: left.iter().zip(right).map(|(&left, &right)| [left, right]).collect(),
    };
    let (mut gram, mut form) = (Vec::new(), Vec::new());
    for (i, j) in (0..components).flat_map(|i| (0..components).map(move |j| (i, j))) {
        let terms = |right: &[Vec<usize>]| {
            // Only the product of the values is large, and only on the diagonal.
            let pairs = (usize::from(i != j)..4 * right.len()).map(|at| (at % 4, at / 4));
            pairs.map(|(a, b)| term((a + b) * points, &test[a], &right[b])).collect()
        };
        let own: Vec<u32> = places(i, rows).collect();
        if j <= i {
            let columns = places(j, rows).collect();
            gram.push(Block { rows: own.clone(), columns, terms: terms(&test) });
        }
        let columns = places(j, columns).rev().collect();
        form.push(Block { rows: own, columns, terms: terms(&trial[..1 + usize::from(i == 0)]) });
    }

    let (mut weights, mut m, mut stride) = (7 * points, components * columns, 1);
    for (factor, &[functions, own_columns, own_points]) in factors.iter().enumerate() {
        for (component, end) in (0..components.min(2)).flat_map(|c| [(c, 0), (c, functions - 1)]) {
            // A simplex keeps all its functions on a facet, and an interval has one point and one.
            let is_simplex = factors.len() == 1;
            let [kept, new, at] =
                if is_simplex { [functions, own_columns, own_points.div_ceil(3)] } else { [1; 3] };
            let (mut left, mut right) = (test[0].clone(), trial[0].clone());
            (left[factor], right[factor]) = (basis(at, kept, 0.3), basis(at, new, 0.3));
            let on_facet = |row: &u32| is_simplex || *row as usize / stride % functions == end;
            let mut rows: Vec<u32> = places(component, rows).filter(on_facet).collect();
            let mut columns: Vec<u32> = (m as u32..).take(columns / own_columns * new).collect();
            m += columns.len();
            if end == 0 && columns.len() > 2 {
                (rows[1], columns[1], columns[2]) = (NOWHERE, NOWHERE, 0);
            }
            let terms = vec![term(weights, &left, &left)];
            gram.push(Block { rows: rows.clone(), columns: rows.clone(), terms });
            form.push(Block { rows, columns, terms: vec![term(weights, &left, &right)] });
            weights += points / own_points * at;
        }
        stride *= functions;
    }
    let matrices = Matrices::Products(Products { weights, bases, gram, form });
    Plan { test: components * rows, trial: m, interior, matrices }
}

/// Inputs for a plan from [`dense`], [`tables`] or [`products`]. The diagonals of M and B dominate.
pub fn inputs<T: Scalar>(plan: &Plan, pass: Pass, count: usize) -> Vec<T> {
    let mut random = Random::new(count as u64);
    let (n, m) = (plan.test, plan.trial);
    let mut inputs: Vec<T> = (0..count * plan.input_len(pass))
        .map(|_| T::from_parts(random.signed(), random.signed()))
        .collect();
    for input in inputs.chunks_exact_mut(plan.input_len(pass)) {
        if let Matrices::Products(Products { bases, gram, .. }) = &plan.matrices {
            let points = gram[0].terms[0].factors.iter().map(|pair| bases[pair[0]].points);
            input[..points.product()].iter_mut().for_each(|weight| *weight += T::from_real(4.0));
            continue;
        }
        if plan.matrices != Matrices::Dense {
            input[0] += T::from_real(2.0);
            continue;
        }
        let large = T::from_real(4.0 * (n as f64).sqrt());
        (0..n).for_each(|i| input[triangle(i) + i] += large);
        (0..n.min(m)).for_each(|i| input[triangle(n) + i * m + i] += large);
    }
    inputs
}

/// How closely back ends agree on [`true_cells`], whose Gram matrices are far from diagonal.
pub const TRUE_CELLS: f64 = 1e-10;

/// The shipped formulations on each kind of cell that is not affine, with `count` records each.
pub fn true_cells(count: usize) -> impl Iterator<Item = Workload> {
    use CellType::{Hexahedron, Prism, Quadrilateral, Tetrahedron, Triangle};
    let curved = [Triangle, Quadrilateral, Tetrahedron, Hexahedron].map(Geometry::Curved);
    let all = curved.into_iter().chain([Quadrilateral, Prism, Hexahedron].map(Geometry::Jittered));
    all.flat_map(move |geometry| {
        let (Geometry::Curved(cell_type) | Geometry::Jittered(cell_type)) = geometry;
        let dimension = cell_type.dimension();
        [Kind::Poisson, Kind::Ultraweak, Kind::Helmholtz].map(|kind| {
            workload_on(geometry, Case { dimension, order: 4 - dimension, kind }, count).unwrap()
        })
    })
}

/// Maxwell's elements of 280 test functions from tables and of 600 from sums over points. Each comes
/// with real and with complex matrices, and with `count` records.
pub fn maxwell_cells(count: usize) -> impl Iterator<Item = (Plan, Vec<Complex64>)> {
    let cells = [(Geometry::affine(3), 3), (Geometry::Jittered(CellType::Hexahedron), 2)];
    cells.into_iter().flat_map(move |(geometry, order)| {
        [Kind::Maxwell, Kind::Lossy].map(|kind| {
            let workload =
                workload_on(geometry, Case { dimension: 3, order, kind }, count).unwrap();
            let Records::Complex(records) = workload.records else { panic!("the load is real") };
            (workload.plan, records)
        })
    })
}

/// The inputs of any pass, from those of a condensation and random skeleton values.
pub fn with_values<T: Scalar>(plan: &Plan, pass: Pass, records: &[T]) -> Vec<T> {
    let (mut random, mut inputs) = (Random::new(1), Vec::new());
    for record in records.chunks_exact(plan.input_len(Pass::Condense)) {
        inputs.extend_from_slice(record);
        let values = record.len()..plan.input_len(pass);
        inputs.extend(values.map(|_| T::from_parts(random.signed(), random.signed())));
    }
    inputs
}

/// The outputs of a back end's `run` on `inputs`.
pub fn collect<T: Scalar>(
    plan: &Plan,
    pass: Pass,
    inputs: &[T],
    run: impl FnOnce(&Job<T>, &mut Drain<T>) -> Result<()>,
) -> Result<Vec<T>> {
    let len = plan.input_len(pass);
    let fill = |range: std::ops::Range<usize>, input: &mut [T]| {
        input.copy_from_slice(&inputs[range.start * len..range.end * len]);
        Ok(())
    };
    let mut outputs = Vec::new();
    run(&Job { plan, pass, elements: 0..inputs.len() / len, fill: &fill }, &mut |range, batch| {
        assert_eq!(range.start * plan.output_len(pass), outputs.len());
        outputs.extend_from_slice(batch);
        Ok(())
    })?;
    assert_eq!(outputs.len(), inputs.len() / len * plan.output_len(pass));
    Ok(outputs)
}

/// Asserts agreement to `tolerance` times the largest expected entry, or times 1 if that is less.
#[track_caller]
pub fn assert_close<T: Scalar>(found: &[T], expected: &[T], tolerance: f64, case: &str) {
    assert_eq!(found.len(), expected.len(), "{case}");
    let scale = expected.iter().map(|x| x.squared().sqrt()).fold(1.0, f64::max);
    for (index, (&a, &b)) in found.iter().zip(expected).enumerate() {
        let close = (a - b).squared().sqrt() <= tolerance * scale;
        assert!(close, "{case}: entry {index} is {a:?}, not {b:?}");
    }
}
