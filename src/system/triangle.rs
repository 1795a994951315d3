//! The lower triangle of a sparse Hermitian matrix, with one list of columns for each block of rows.
//!
//! The values are in the order of compressed rows. The rows of a block have the same columns left
//! of the block, so each takes its columns from the start of the block's list.

use std::ops::Range;

use super::{Rows, join_triangles};
use crate::Scalar;

/// A row for each block: the columns of its last row.
pub(crate) type Pattern = sprs::CsMatI<(), u32, usize>;

#[derive(Clone)]
pub(crate) struct Triangle<T> {
    pub pattern: Pattern,
    /// The first row of each block, and then the number of rows.
    pub blocks: Vec<u32>,
    /// The first value of each block, and then the number of values.
    pub offsets: Vec<usize>,
    pub values: Vec<T>,
}

/// The place of one block in a [`Triangle`].
pub(crate) struct Block<'a> {
    pub rows: Range<usize>,
    /// Those left of the block, and then its own.
    pub columns: &'a [u32],
    pub offset: usize,
}

impl Block<'_> {
    /// The place of the values of the block's row `i`.
    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> Range<usize> {
        let width = self.columns.len() - self.rows.len();
        let start = self.offset + i * width + i * (i + 1) / 2;
        start..start + width + i + 1
    }
}

impl<T> Triangle<T> {
    pub(crate) fn size(&self) -> usize {
        self.pattern.cols()
    }

    #[inline(always)]
    pub(crate) fn block(&self, block: usize) -> Block<'_> {
        let starts = self.pattern.indptr().into_raw_storage();
        Block {
            rows: self.blocks[block] as usize..self.blocks[block + 1] as usize,
            columns: &self.pattern.indices()[starts[block]..starts[block + 1]],
            offset: self.offsets[block],
        }
    }

    /// Each row's columns, and the place of its values.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (&[u32], Range<usize>)> {
        (0..self.pattern.rows()).map(|block| self.block(block)).flat_map(|block| {
            (0..block.rows.len()).map(move |i| (&block.columns[..block.row(i).len()], block.row(i)))
        })
    }
}

impl<T: Scalar> Triangle<T> {
    pub(crate) fn diagonal(&self) -> Vec<f64> {
        self.rows().map(|(_, values)| self.values[values.end - 1].re()).collect()
    }

    /// A copy whose diagonal is larger by this share.
    pub(crate) fn stiffened(&self, share: f64) -> Self {
        let mut copy = self.clone();
        for diagonal in self.rows().map(|(_, values)| values.end - 1) {
            copy.values[diagonal] += self.values[diagonal] * share;
        }
        copy
    }

    /// Doubles some entries of the diagonal.
    pub(crate) fn pin(&mut self, rows: &[usize]) {
        for &row in rows {
            let block = self.block(self.blocks.partition_point(|&first| first as usize <= row) - 1);
            let diagonal = block.row(row - block.rows.start).end - 1;
            self.values[diagonal] = self.values[diagonal] * 2.0;
        }
    }

    /// Both triangles.
    pub(crate) fn to_whole(&self) -> Rows<T> {
        let lower = self.to_rows();
        join_triangles(&lower, &lower)
    }

    /// The triangle with every row's columns spelt out.
    pub(crate) fn to_rows(&self) -> Rows<T> {
        let starts = [0].into_iter().chain(self.rows().map(|(_, values)| values.end)).collect();
        let columns = self.rows().flat_map(|(columns, _)| columns).copied().collect();
        Rows::new((self.size(), self.size()), starts, columns, self.values.clone())
    }
}
