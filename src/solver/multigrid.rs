//! Algebraic multigrid for the scalar problems on the vertices.
//!
//! A cycle takes a step of damped Jacobi, x += W(b − Ax), before and after the coarse correction.
//! Multiplied out, that is
//!
//! B = (2W − WAW) + P̄ B_c P̄ᵀ, with P̄ = (I − WA)P,
//!
//! where B_c is the cycle for PᵀAP. So a level is three sparse products, and none has an order to
//! respect. An empty row stands for a vertex that is left out.

use std::sync::Arc;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use super::coarsen::prolongation;
use super::program::{LOAD, Product, Program, SOLUTION};
use super::sparse::Sparse;

/// A level of so few rows is solved exactly.
const COARSEST: usize = 160;
/// Keeps a matrix that is singular to round-off from blowing a correction up.
const SHIFT: f64 = 1e-13;

/// W is this over a row's absolute sum. Anything below 2 converges.
const DAMPING: f64 = 1.7;

/// The levels at these depths take two cycles for each visit. That stops the convergence from decaying with
/// the number of levels, at little cost.
const TWICE: [usize; 2] = [1, 2];

/// One cycle for `matrix`.
pub(super) fn multigrid(matrix: Sparse) -> Program {
    let mut program = Program { lengths: vec![matrix.height(); 2], steps: Vec::new() };
    program.steps = cycle(matrix, [LOAD, SOLUTION], 0, &mut program.lengths);
    program
}

/// The steps that make vector x from vector b. They add their own vectors to `lengths`.
fn cycle(
    matrix: Sparse,
    [b, x]: [usize; 2],
    depth: usize,
    lengths: &mut Vec<usize>,
) -> Vec<Product> {
    let step =
        |matrix: Sparse, from, to, adds| Product { matrix: Arc::new(matrix), from, to, adds };
    let size = matrix.height();
    let own = |index: usize| matrix.row(index).find(|own| own.0 == index).map_or(0.0, |own| own.1);
    let diagonal: Vec<f64> = (0..size).map(own).collect();
    if let Some(inverse) = (size <= COARSEST).then(|| inverse(&matrix, &diagonal)).flatten() {
        return vec![step(inverse, b, x, false)];
    }
    let weight = |(index, &own): (usize, &f64)| {
        let bound: f64 = matrix.row(index).map(|(_, value)| value.abs()).sum();
        if own > 0.0 { own.max(bound / DAMPING).recip() } else { 0.0 }
    };
    let weights: Vec<f64> = diagonal.iter().enumerate().map(weight).collect();
    let plain = prolongation(&matrix, &diagonal);
    let image = matrix.times(&plain);
    let smoothed = Sparse::from_rows((size, plain.width), &|index, row| {
        plain.add_row(index, 1.0, row);
        image.add_row(index, -weights[index], row);
    });
    let coarse = plain.transpose().times(&image);
    drop((plain, image));

    let negative = TWICE.contains(&depth).then(|| Sparse {
        values: matrix.values.iter().map(|value| -value).collect(),
        ..matrix.clone()
    });
    let mut smoother = matrix;
    for (index, ends) in smoother.starts.windows(2).enumerate() {
        for place in ends[0]..ends[1] {
            let (column, value) = (smoother.columns[place] as usize, &mut smoother.values[place]);
            *value = weights[index] * (2.0 * f64::from(column == index) - *value * weights[column]);
        }
    }
    let mut steps = vec![step(smoother, b, x, false)];
    // Without aggregates, the diagonal is so dominant that smoothing is enough.
    if coarse.width > 0 {
        let [load, solution] = [lengths.len(), lengths.len() + 1];
        lengths.extend([coarse.width; 2]);
        steps.push(step(smoothed.transpose(), b, load, false));
        steps.extend(cycle(coarse, [load, solution], depth + 1, lengths));
        steps.push(step(smoothed, solution, x, true));
    }
    if let Some(negative) = negative {
        let again = |own: &Product| Product {
            matrix: own.matrix.clone(),
            adds: own.adds || own.to == x,
            ..*own
        };
        let second: Vec<Product> = steps.iter().map(again).collect();
        steps.push(step(negative, x, b, true));
        steps.extend(second);
    }
    steps
}

fn inverse(matrix: &Sparse, diagonal: &[f64]) -> Option<Sparse> {
    let size = diagonal.len();
    let shift = |i: usize| if diagonal[i] > 0.0 { SHIFT * diagonal[i] } else { 1.0 };
    let mut dense = Mat::from_fn(size, size, |i, j| if i == j { shift(i) } else { 0.0 });
    (0..size).for_each(|i| matrix.row(i).for_each(|(j, value)| dense[(i, j)] += value));
    let inverse = dense.llt(Side::Lower).ok()?.inverse();
    Some(Sparse::from_rows((size, size), &|i, row| {
        let present = (0..size).filter(|&j| diagonal[i] > 0.0 && diagonal[j] > 0.0);
        present.for_each(|j| row.push(j as u32, inverse[(i, j)]));
    }))
}
