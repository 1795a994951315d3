//! The sparsity pattern of the lower triangle, found block by block.

use rayon::prelude::*;

use super::triangle::Pattern;
use super::{CellOrder, Numbering};
use crate::Mesh;
use crate::mesh::NONE;

/// So many blocks are one task.
const BLOCKS_PER_TASK: usize = 4096;

pub(super) fn lower_pattern(mesh: &Mesh, order: &CellOrder, numbering: &Numbering) -> Pattern {
    let blocks = &numbering.blocks;
    let sites = numbering.kept.values().map(|own| own.sites.len()).fold(1, usize::max);
    let mut cell_blocks = vec![NONE; order.cells.len() * sites];
    cell_blocks.par_chunks_mut(sites).zip(&order.cells).for_each(|(own, &cell)| {
        own.iter_mut()
            .zip(numbering.blocks_of_cell(mesh, cell))
            .for_each(|(own, block)| *own = block);
    });
    let cells = Incidence::new(blocks.len() - 1, &cell_blocks, sites);

    let task = |first: usize| {
        let (mut ends, mut columns, mut found) = (Vec::new(), Vec::new(), Vec::new());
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
            let neighbours = found[..kept].chunk_by(|a, b| a == b).map(|same| same[0]);
            for neighbour in neighbours.chain([block]) {
                columns.extend(blocks[neighbour as usize]..blocks[neighbour as usize + 1]);
            }
            ends.push(columns.len());
        }
        (ends, columns)
    };
    let tasks: Vec<(Vec<usize>, Vec<u32>)> =
        (0..blocks.len() - 1).into_par_iter().step_by(BLOCKS_PER_TASK).map(task).collect();

    let count = tasks.iter().map(|(_, columns)| columns.len()).sum();
    let (mut starts, mut all) = (vec![0], Vec::with_capacity(count));
    for (ends, columns) in tasks {
        starts.extend(ends.iter().map(|end| all.len() + end));
        all.extend(columns);
    }
    Pattern::new((blocks.len() - 1, numbering.free()), starts, all, vec![(); count])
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
