//! The arithmetic and the memory traffic of each dispatch, counted from its kernel's loops.
//!
//! Padding counts, since the kernels compute it. A number that a dispatch reads or writes counts once
//! for each, as if the caches kept everything within a dispatch and nothing from one to the next. The
//! tables, which all elements share, do not count.

use super::program::STATUS_BYTES;
use super::schedule::{Building, Step};
use super::source::{Arithmetic, Kernel};
use crate::engine::triangle;

/// The numbers in a tile, and the multiply-adds that subtract one column from it.
const TILE: usize = 16;
/// About the multiply-adds that factor a tile, or divide one by a factor.
const DIVISION: usize = 2 * TILE;

/// What one element costs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Work {
    pub flops: u64,
    pub bytes: u64,
}

pub(super) fn of(steps: &[Step], building: &Building, arithmetic: Arithmetic) -> Work {
    let (mut work, parts) = (Work::default(), arithmetic.parts());
    for step in steps {
        let [with_values, products, numbers] = count(step, building);
        work.flops += (2 * parts * (with_values + parts * products)) as u64;
        work.bytes += (numbers * arithmetic.number_bytes() + 2 * STATUS_BYTES) as u64;
    }
    work
}

/// The multiply-adds of a real value with a number, those of two numbers, and the numbers moved.
fn count(&Step { kernel, task, .. }: &Step, building: &Building) -> [usize; 3] {
    let [n, k, s, input, output] =
        [task.test, task.interior, task.skeleton, task.input_len, task.output_len]
            .map(|x| x as usize);
    let [interior_tile, outer_tile, tiles, index, first, end] =
        [task.interior_tile, task.outer_tile, task.tiles, task.index, task.first, task.end]
            .map(|x| x as usize);
    // The tiles on and below the diagonal, in some panels and up to some row.
    let lower = |from: usize, to: usize, end: usize| triangle(end - from) - triangle(end - to);
    // With sums, the table takes only the load and the skeleton values from the input.
    let table_reads = if building.results > 0 { building.results + n + s } else { input };
    let outer_tiles = tiles - outer_tile;
    match kernel {
        Kernel::Scale | Kernel::Multiply => {
            let stage = building.stages[index - building.parts];
            [stage.multiply_adds, 0, stage.numbers]
        }
        Kernel::Build if index == 0 => {
            [4 * building.terms, 0, table_reads + TILE * lower(0, interior_tile, tiles)]
        }
        Kernel::Build => [0, 0, table_reads + 2 * TILE * lower(0, interior_tile, tiles)],
        Kernel::Update => {
            let own = lower(index, first, end);
            let (columns, passes) = if index < interior_tile {
                (4 * index, 2)
            } else {
                (n + 4 * (index - interior_tile), 1)
            };
            [0, TILE * own * columns, 4 * (end - index) * columns + passes * TILE * own]
        }
        Kernel::Factor => {
            let (rows, earlier) = (end - index, index - first);
            [0, rows * (4 * earlier * TILE + DIVISION), rows * (earlier + 2) * TILE]
        }
        Kernel::Condense => {
            [0, TILE * triangle(outer_tiles) * (n + k), 4 * outer_tiles * (n + k) + output]
        }
        Kernel::Subtract => {
            let known = if index == 0 { s } else { k };
            [0, n * known, (n + 1) * known + 8 * n]
        }
        Kernel::Substitute => {
            let (rows, later) = (end - outer_tile, first - index - 1);
            [0, rows * (4 * later * TILE + DIVISION), TILE * ((rows + 1) * (later + 1) + rows)]
        }
        Kernel::Recover => [0, n, 4 * (n + k) + k + 1],
        Kernel::Extract => [0, 0, 2 * n * (end - first)],
        Kernel::FusedCondense(_) | Kernel::FusedRecover(_) => {
            let mut products = 0;
            for panel in 0..outer_tile {
                let padding = if panel < interior_tile { n } else { 4 * interior_tile + k };
                let columns = (padding - 4 * panel).min(4);
                products += DIVISION * (end - panel) + TILE * columns * triangle(end - panel - 1);
            }
            if matches!(kernel, Kernel::FusedRecover(_)) {
                let solved =
                    triangle(outer_tile) - if index == 1 { 0 } else { triangle(interior_tile) };
                products += TILE * (interior_tile * outer_tiles + solved) + n;
            }
            [4 * building.terms, products, table_reads + output]
        }
    }
}
