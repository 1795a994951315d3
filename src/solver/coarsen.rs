//! Smoothed aggregation (Vaněk, Mandel and Brezina): the prolongation from a coarser level, for a
//! matrix whose smooth vectors are nearly constant.

use super::sparse::Sparse;
use crate::mesh::NONE;
use crate::parallel;

/// A coupling is strong if it has this share of the strongest in its row,
const STRONG_SHARE: f64 = 0.25;
/// and is at least this much of the diagonal. Below that, smoothing alone does the work.
const LEAST_STRENGTH: f64 = 0.01;

/// ω times the spectral radius.
const DAMPING: f64 = 4.0 / 3.0;

/// So many rows are one task.
const TASK: usize = 8192;

/// (I − ωD⁻¹A) times the indicator vectors of the aggregates, where A has its small couplings moved
/// to the diagonal.
pub(super) fn prolongation(matrix: &Sparse, diagonal: &[f64]) -> Sparse {
    let (count, aggregates) = Strength::new(matrix, diagonal).aggregate();
    Sparse::from_rows((matrix.height(), count), &|index, row| {
        // Small is judged by this row alone. A vertex beside a far stiffer one shares no aggregate with it,
        // but must follow it.
        let largest = matrix.row(index).fold(0.0, |most: f64, (_, value)| most.max(-value));
        let least = (STRONG_SHARE * largest).max(LEAST_STRENGTH * diagonal[index]);
        let kept = matrix.row(index).filter(|&(_, value)| -value >= least);
        let others: f64 = kept.clone().map(|(_, value)| value).sum();
        let own = matrix.row(index).map(|(_, value)| value).sum::<f64>() - others;
        // The row's absolute sum bounds the spectral radius locally.
        let damping = DAMPING / (own.abs() - others).max(diagonal[index]);
        for (column, value) in kept
            .chain([(index, own)])
            .filter(|&(j, _)| aggregates[j] != NONE && diagonal[index] > 0.0)
        {
            row.add(aggregates[column], f64::from(column == index) - damping * value);
        }
    })
}

/// Tells the strong couplings, in the matrix scaled to a unit diagonal.
struct Strength<'a> {
    matrix: &'a Sparse,
    scales: Vec<f64>,
    /// By row.
    thresholds: Vec<f64>,
}

impl<'a> Strength<'a> {
    fn new(matrix: &'a Sparse, diagonal: &[f64]) -> Self {
        let scales: Vec<f64> = diagonal.iter().map(|entry| entry.sqrt().recip()).collect();
        let mut thresholds = vec![0.0; scales.len()];
        parallel::each(thresholds.chunks_mut(TASK), |task, thresholds| {
            for (threshold, index) in thresholds.iter_mut().zip(task * TASK..) {
                let strongest =
                    matrix.row(index).fold(0.0, |most: f64, (j, x)| most.max(-x * scales[j]));
                *threshold = (LEAST_STRENGTH / scales[index]).max(STRONG_SHARE * strongest);
            }
        });
        Self { matrix, scales, thresholds }
    }

    fn strong(&self, index: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let threshold = self.thresholds[index];
        self.matrix.row(index).filter(move |&(j, value)| -value * self.scales[j] >= threshold)
    }

    /// The number of aggregates, and each row's. A row with no strong coupling is in none.
    fn aggregate(&self) -> (usize, Vec<u32>) {
        let (mut count, mut seeds) = (0, vec![NONE; self.scales.len()]);
        for index in 0..seeds.len() {
            let around = self.strong(index).map(|(column, _)| column);
            if seeds[index] == NONE
                && around.clone().all(|j| seeds[j] == NONE)
                && around.clone().next().is_some()
            {
                around.chain([index]).for_each(|column| seeds[column] = count);
                count += 1;
            }
        }
        // Each row that is left joins the aggregate that it is coupled to most strongly.
        let mut aggregates = seeds.clone();
        parallel::each(aggregates.chunks_mut(TASK), |task, aggregates| {
            for (own, index) in
                aggregates.iter_mut().zip(task * TASK..).filter(|own| *own.0 == NONE)
            {
                let joined = self.strong(index).filter(|&(column, _)| seeds[column] != NONE);
                *own = joined.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(NONE, |(j, _)| seeds[j]);
            }
        });
        (count as usize, aggregates)
    }
}
