//! The sparsity pattern of the lower triangle, found block by block.
//!
//! The rows of one block have the same columns left of the block. Assembly and the solver's sweeps
//! both rely on that.

use rayon::prelude::*;

use super::{CellOrder, Numbering};
use crate::Mesh;
use crate::mesh::NONE;

/// So many blocks are one task.
const BLOCKS_PER_TASK: usize = 4096;

/// The start of each row, and the columns.
pub(super) fn lower_pattern(
    mesh: &Mesh,
    order: &CellOrder,
    numbering: &Numbering,
) -> (Vec<usize>, Vec<u32>) {
    let (blocks, sites) = (&numbering.blocks, numbering.sites.len().max(1));
    let mut cell_blocks = vec![NONE; order.cells.len() * sites];
    cell_blocks.par_chunks_mut(sites).zip(&order.cells).for_each(|(own, &cell)| {
        own.iter_mut()
            .zip(numbering.blocks_of_cell(mesh, cell))
            .for_each(|(own, block)| *own = block);
    });
    let cells = Incidence::new(blocks.len() - 1, &cell_blocks, sites);

    // For each block in turn, its neighbours up to and including itself.
    let size = |block: u32| (blocks[block as usize + 1] - blocks[block as usize]) as usize;
    let task = |first: usize| {
        let (mut neighbours, mut found, mut entries) = (Vec::new(), Vec::new(), 0);
        for block in first as u32..(first + BLOCKS_PER_TASK).min(blocks.len() - 1) as u32 {
            let around = cells.of(block as usize);
            // Keeping or dropping a candidate without a branch: the test is a coin toss.
            found.resize(found.len().max(around.len() * sites), 0);
            let mut kept = 0;
            for &cell in around {
                for &other in &cell_blocks[cell as usize * sites..][..sites] {
                    found[kept] = other;
                    kept += usize::from(other < block);
                }
            }
            found[..kept].sort_unstable();
            let mut width = 0;
            for same in found[..kept].chunk_by(|a, b| a == b) {
                neighbours.push(same[0]);
                width += size(same[0]);
            }
            neighbours.push(block);
            entries += size(block) * width + crate::engine::triangle(size(block));
        }
        (first, neighbours, entries)
    };
    let tasks: Vec<(usize, Vec<u32>, usize)> =
        (0..blocks.len() - 1).into_par_iter().step_by(BLOCKS_PER_TASK).map(task).collect();

    let mut starts = vec![0; numbering.free() + 1];
    let mut columns = vec![0; tasks.iter().map(|task| task.2).sum()];
    let (mut rest_of_ends, mut rest_of_columns, mut offset) =
        (&mut starts[1..], &mut columns[..], 0);
    let mut shares = Vec::new();
    for (first, neighbours, entries) in tasks {
        let rows = blocks[(first + BLOCKS_PER_TASK).min(blocks.len() - 1)] - blocks[first];
        let ends = rest_of_ends.split_off_mut(..rows as usize).unwrap_or_default();
        let columns = rest_of_columns.split_off_mut(..entries).unwrap_or_default();
        shares.push((first, neighbours, offset, ends, columns));
        offset += entries;
    }
    shares.into_par_iter().for_each(|(first, neighbours, offset, ends, columns)| {
        write_rows(blocks, first, &neighbours, offset, ends, columns);
    });
    (starts, columns)
}

/// Spells out the rows of consecutive blocks, whose entries start at `offset` in the whole matrix.
fn write_rows(
    blocks: &[u32],
    first: usize,
    neighbours: &[u32],
    offset: usize,
    ends: &mut [usize],
    columns: &mut [u32],
) {
    let (mut block, mut start, mut next, mut ends) = (first, 0, 0, ends.iter_mut());
    for &neighbour in neighbours {
        let own = neighbour as usize == block;
        for (column, index) in (blocks[neighbour as usize]..blocks[neighbour as usize + 1]).zip(0..)
        {
            if own && index > 0 {
                columns.copy_within(start..next, next);
                (start, next) = (next, 2 * next - start);
            }
            columns[next] = column;
            next += 1;
            if own && let Some(end) = ends.next() {
                *end = offset + next;
            }
        }
        if own {
            (block, start) = (block + 1, next);
        }
    }
}

/// For each item, the cells that hold it.
pub(crate) struct Incidence {
    starts: Vec<u32>,
    cells: Vec<u32>,
}

impl Incidence {
    /// From each cell's `per_cell` items, some of which may be `NONE`.
    pub(crate) fn new(items: usize, items_of_cells: &[u32], per_cell: usize) -> Self {
        let mut starts = vec![0u32; items + 2];
        for &item in items_of_cells.iter().filter(|&&item| item != NONE) {
            starts[item as usize + 2] += 1;
        }
        for item in 2..starts.len() {
            starts[item] += starts[item - 1];
        }
        let mut cells = vec![0; starts[items + 1] as usize];
        for (held, cell) in items_of_cells.chunks_exact(per_cell).zip(0..) {
            for &item in held.iter().filter(|&&item| item != NONE) {
                let next = &mut starts[item as usize + 1];
                cells[*next as usize] = cell;
                *next += 1;
            }
        }
        Self { starts, cells }
    }

    pub(crate) fn of(&self, item: usize) -> &[u32] {
        &self.cells[self.starts[item] as usize..self.starts[item + 1] as usize]
    }
}
