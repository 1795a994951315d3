//! Smoothed aggregation (Vaněk, Mandel and Brezina): the prolongation from a coarser level, for a
//! matrix whose smooth vectors are nearly constant.

use rayon::prelude::*;

use super::sparse::{Sparse, entries, from_rows};
use crate::mesh::NONE;

/// A coupling is strong if it has this share of the strongest in its row,
const STRONG_SHARE: f64 = 0.25;
/// and is at least this much of the diagonal. Below that, smoothing alone does the work.
const LEAST_STRENGTH: f64 = 0.01;

/// (I − ωD⁻¹A) times the indicator vectors of the aggregates, where A has its weak couplings moved
/// to the diagonal.
pub(super) fn prolongation(matrix: &Sparse, diagonal: &[f64]) -> Sparse {
    let scales: Vec<f64> = diagonal.par_iter().map(|entry| entry.sqrt().recip()).collect();
    let filtered = from_rows(matrix.shape(), &|index, row| {
        let strength = |(column, value): (usize, f64)| -value * scales[index] * scales[column];
        let strongest = entries(matrix, index).map(strength).fold(0.0, f64::max);
        let threshold = LEAST_STRENGTH.max(STRONG_SHARE * strongest);
        for (column, value) in entries(matrix, index) {
            let strong = strength((column, value)) >= threshold;
            row.add(if strong { column } else { index } as u32, value);
        }
    });
    let (count, aggregates) = aggregate(&filtered);
    from_rows((matrix.rows(), count), &|index, row| {
        // The row's absolute sum bounds the spectral radius locally.
        let bound: f64 = entries(&filtered, index).map(|(_, value)| value.abs()).sum();
        let damping = DAMPING / bound.max(diagonal[index]);
        for (column, value) in entries(&filtered, index).filter(|&(j, _)| aggregates[j] != NONE) {
            row.add(aggregates[column], f64::from(column == index) - damping * value);
        }
    })
}

/// ω times the spectral radius.
const DAMPING: f64 = 4.0 / 3.0;

/// The number of aggregates, and each row's. A row with no strong coupling is in none.
fn aggregate(strong: &Sparse) -> (usize, Vec<u32>) {
    let (mut count, mut aggregates) = (0, vec![NONE; strong.rows()]);
    for index in 0..strong.rows() {
        let around = || entries(strong, index).map(|(column, _)| column);
        if around().count() > 1 && around().all(|column| aggregates[column] == NONE) {
            around().for_each(|column| aggregates[column] = count);
            count += 1;
        }
    }
    // Each row that is left joins the aggregate that it is coupled to most strongly.
    let join = |index: usize| {
        let joined = entries(strong, index).filter(|&(column, _)| aggregates[column] != NONE);
        match aggregates[index] {
            NONE => joined.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(NONE, |(j, _)| aggregates[j]),
            own => own,
        }
    };
    (count as usize, (0..strong.rows()).into_par_iter().map(join).collect())
}
