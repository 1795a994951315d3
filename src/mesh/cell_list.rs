//! The type and the vertices of each cell.

use rayon::prelude::*;

use super::NONE;
use crate::element::CellType;

/// A simplex lists its vertices in ascending order, and any other cell in the order of its type.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct CellList {
    /// The types that occur, in ascending order. They have one dimension.
    present: Vec<CellType>,
    /// Each cell's, unless only one occurs.
    types: Vec<CellType>,
    /// `stride` for each cell, of which those past its own are [`NONE`].
    pub vertices: Vec<u32>,
    pub stride: usize,
}

impl CellList {
    pub(super) fn uniform(cell_type: CellType, vertices: Vec<u32>) -> Self {
        Self {
            present: vec![cell_type],
            types: Vec::new(),
            vertices,
            stride: cell_type.vertex_count(),
        }
    }

    /// From one or more cells' types, and their vertices end to end.
    pub(super) fn mixed(types: Vec<CellType>, vertices: Vec<u32>) -> Self {
        let present: Vec<CellType> =
            CellType::ALL.into_iter().filter(|own| types.contains(own)).collect();
        if let [only] = present[..] {
            return Self::uniform(only, vertices);
        }
        let stride = present.iter().map(|own| own.vertex_count()).fold(1, usize::max);
        let (mut padded, mut rest) = (vec![NONE; types.len() * stride], &vertices[..]);
        for (row, cell_type) in padded.chunks_mut(stride).zip(&types) {
            let own;
            (own, rest) = rest.split_at(cell_type.vertex_count());
            row[..own.len()].copy_from_slice(own);
        }
        Self { present, types, vertices: padded, stride }
    }

    /// Puts the vertices of each simplex in ascending order.
    pub(super) fn sort_simplices(&mut self) {
        let (types, only) = (&self.types, self.present[0]);
        self.vertices.par_chunks_mut(self.stride).enumerate().for_each(|(cell, row)| {
            if types.get(cell).unwrap_or(&only).is_simplex() {
                row.sort_unstable();
            }
        });
    }

    pub(super) fn len(&self) -> usize {
        self.vertices.len() / self.stride
    }

    pub(super) fn present(&self) -> &[CellType] {
        &self.present
    }

    #[inline]
    pub(super) fn cell_type(&self, cell: usize) -> CellType {
        if self.types.is_empty() { self.present[0] } else { self.types[cell] }
    }

    #[inline]
    pub(super) fn get(&self, cell: usize) -> &[u32] {
        self.row(&self.vertices, self.stride, cell)
    }

    /// A cell's entries in a table that has `stride` for each, without the padding.
    #[inline]
    pub(super) fn row<'a>(&self, table: &'a [u32], stride: usize, cell: usize) -> &'a [u32] {
        let row = &table[cell * stride..][..stride];
        if self.types.is_empty() { row } else { &row[..row.partition_point(|&own| own != NONE)] }
    }
}
