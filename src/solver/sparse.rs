//! Real sparse matrices for the preconditioner: built, multiplied and applied on all cores.

use rayon::prelude::*;

use super::prefetch::{AHEAD, prefetch};

pub(super) type Sparse = sprs::CsMatI<f64, u32, usize>;

/// Columns and values.
type Entries = Vec<(u32, f64)>;

/// So many rows are one task.
pub(super) const ROWS_PER_TASK: usize = 8192;

/// Builds a matrix from `row`, which pushes a row's columns and values in any order. The values of
/// a repeated column add up.
pub(super) fn from_rows(
    (rows, columns): (usize, usize),
    row: &(dyn Fn(usize, &mut RowBuilder) + Sync),
) -> Sparse {
    let task = |builder: &mut RowBuilder, first: usize| {
        let (mut lengths, mut entries) = (Vec::new(), Vec::new());
        for index in first..rows.min(first + ROWS_PER_TASK) {
            row(index, builder);
            builder.used.sort_unstable();
            lengths.push(builder.used.len());
            entries.extend(builder.used.drain(..).map(|column| {
                builder.present[column as usize] = false;
                (column, std::mem::take(&mut builder.sums[column as usize]))
            }));
        }
        (lengths, entries)
    };
    let builder =
        || RowBuilder { sums: vec![0.0; columns], present: vec![false; columns], used: Vec::new() };
    let firsts = (0..rows).into_par_iter().step_by(ROWS_PER_TASK);
    let tasks: Vec<(Vec<usize>, Entries)> = firsts.map_init(builder, task).collect();

    let count = tasks.iter().map(|(_, entries)| entries.len()).sum();
    let (mut starts, mut indices, mut values) =
        (vec![0], Vec::with_capacity(count), Vec::with_capacity(count));
    for (lengths, entries) in tasks {
        let mut end = indices.len();
        starts.extend(lengths.iter().map(|length| {
            end += length;
            end
        }));
        indices.extend(entries.iter().map(|entry| entry.0));
        values.extend(entries.iter().map(|entry| entry.1));
    }
    Sparse::new((rows, columns), starts, indices, values)
}

/// One row in the making.
pub(super) struct RowBuilder {
    sums: Vec<f64>,
    present: Vec<bool>,
    used: Vec<u32>,
}

impl RowBuilder {
    #[inline]
    pub(super) fn add(&mut self, column: u32, value: f64) {
        if !std::mem::replace(&mut self.present[column as usize], true) {
            self.used.push(column);
        }
        self.sums[column as usize] += value;
    }
}

/// A row's columns and values.
#[inline]
pub(super) fn row(matrix: &Sparse, row: usize) -> (&[u32], &[f64]) {
    let starts = matrix.indptr().into_raw_storage();
    let range = starts[row]..starts[row + 1];
    (&matrix.indices()[range.clone()], &matrix.data()[range])
}

#[inline]
pub(super) fn entries(
    matrix: &Sparse,
    index: usize,
) -> impl DoubleEndedIterator<Item = (usize, f64)> {
    let (columns, values) = row(matrix, index);
    columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
}

pub(super) fn product(left: &Sparse, right: &Sparse) -> Sparse {
    from_rows((left.rows(), right.cols()), &|index, row| {
        for (middle, factor) in entries(left, index) {
            entries(right, middle)
                .for_each(|(column, value)| row.add(column as u32, factor * value));
        }
    })
}

pub(super) fn transpose(matrix: &Sparse) -> Sparse {
    matrix.transpose_view().to_other_storage()
}

/// Sets `output` to `kept` times itself plus the matrix times `input`, for W vectors side by side.
pub(super) fn apply<const W: usize>(
    matrix: &Sparse,
    input: &[[f64; W]],
    kept: f64,
    output: &mut [[f64; W]],
) {
    let (starts, columns, values) =
        (matrix.indptr().into_raw_storage(), matrix.indices(), matrix.data());
    output.par_chunks_mut(ROWS_PER_TASK).enumerate().for_each(|(task, items)| {
        for (item, ends) in items.iter_mut().zip(starts[task * ROWS_PER_TASK..].windows(2)) {
            let (range, mut sum) = (ends[0]..ends[1], item.map(|x| kept * x));
            prefetch(values, range.start, AHEAD);
            prefetch(columns, range.start, AHEAD);
            for (&column, &value) in columns[range.clone()].iter().zip(&values[range]) {
                add_scaled(&mut sum, value, input[column as usize]);
            }
            *item = sum;
        }
    });
}

#[inline(always)]
pub(super) fn add_scaled<const W: usize>(sum: &mut [f64; W], factor: f64, term: [f64; W]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}
