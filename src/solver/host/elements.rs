//! The operator as the sum of its element matrices, which are never assembled.
//!
//! Elements lie side by side in SIMD lanes, so their packed triangles stream from memory with one
//! index for each row. `shaders/solver/elements.wgsl` is the twin of the product.
//!
//! A *lean* store keeps in f32 the entries that couple two functions of higher order. Those multiply
//! the small coefficients of a solution, and cancel with nothing.

use std::ops::Range;

use crate::engine::triangle;
use crate::solver::colours::{Sums, colours};
use crate::solver::lanes::{LANES, Lanes, widest};
use crate::solver::prefetch::{prefetch, stream};
use crate::solver::structure::{Structure, packed};
use crate::{memory, parallel};

/// The matrices are shared among so many tasks, unless each would then have more or fewer bytes than
/// these. Large tasks share few unknowns, and many tasks keep many cores busy.
const TASKS: usize = 256;
const TASK_BYTES: [usize; 2] = [1 << 17, 1 << 22];

/// The matrices of one block of cells.
struct Block {
    size: usize,
    /// The first so many columns are in f64. The triangle that is left is in f32.
    exact: usize,
    /// Where each entry lies in an element's record, and how many of them are in f64.
    entries: Vec<usize>,
    exact_len: usize,
    /// By group and row. Fixed unknowns and empty lanes point past the free unknowns.
    unknowns: Vec<[u32; LANES]>,
    /// By group, entry and part.
    doubles: Vec<[f64; LANES]>,
    singles: Vec<[f32; LANES]>,
}

pub(crate) struct Elements {
    /// The real parts of a number.
    parts: usize,
    blocks: Vec<Block>,
    /// By colour: a block, and some of its groups.
    tasks: Vec<Vec<(usize, Range<usize>)>>,
}

impl Elements {
    /// Room for the matrices. Only real ones can be `lean`.
    pub(super) fn new(structure: &Structure, parts: usize, lean: bool) -> Self {
        let block = |places: &Range<usize>| Block::new(structure, places.clone(), parts, lean);
        let blocks: Vec<Block> = structure.blocks.iter().map(block).collect();

        let bytes = (8 * parts * structure.entries() / TASKS).clamp(TASK_BYTES[0], TASK_BYTES[1]);
        let mut tasks = Vec::new();
        for (index, (block, places)) in blocks.iter().zip(&structure.blocks).enumerate() {
            // The order of the cells halves the mesh again and again, so a power of two gives compact tasks.
            let wanted = 8 * parts * block.entries.len() * places.len() / bytes;
            let groups = places.len().div_ceil(LANES);
            let count = (2 * wanted / 3).next_power_of_two().min(groups);
            tasks.extend((0..count).map(|k| (index, k * groups / count..(k + 1) * groups / count)));
        }
        let colours = colours(tasks.len(), structure.vertices.count, &|task, list| {
            let (places, groups) = (&structure.blocks[tasks[task].0], &tasks[task].1);
            let own = places.clone().skip(LANES * groups.start).take(LANES * groups.len());
            own.for_each(|place| list.extend(structure.vertices_at(place)));
        });
        let of_colour = |own: &Vec<usize>| own.iter().map(|&task| tasks[task].clone()).collect();
        Self { parts, blocks, tasks: colours.iter().map(of_colour).collect() }
    }

    /// Takes the records of consecutive elements of a block, each of `len` real numbers.
    pub(super) fn store(&mut self, block: usize, first: usize, records: &[f64], len: usize) {
        let (Block { entries, exact_len, doubles, singles, .. }, parts) =
            (&mut self.blocks[block], self.parts);
        let (exact, rest) = entries.split_at(*exact_len);
        let exact: Vec<usize> = exact.iter().flat_map(|k| k * parts..(k + 1) * parts).collect();
        let (end, step) = (first + records.len() / len, (TASK_BYTES[0] / (8 * LANES * len)).max(1));
        let groups = first / LANES..end.div_ceil(LANES);
        let counts = groups.clone().step_by(step).map(|group| step.min(groups.end - group));
        let doubles = &mut doubles[groups.start * exact.len()..];
        let singles = &mut singles[groups.start * rest.len()..];
        let pieces = parallel::pieces(doubles, counts.clone().map(|count| count * exact.len()))
            .zip(parallel::pieces(singles, counts.map(|count| count * rest.len())));
        parallel::each(pieces, |task, (doubles, singles)| {
            let start = (groups.start + task * step) * LANES;
            for element in start.max(first)..end.min(start + step * LANES) {
                let record = &records[(element - first) * len..][..len];
                let (group, lane) = ((element - start) / LANES, element % LANES);
                for (own, &entry) in doubles[group * exact.len()..].iter_mut().zip(&exact) {
                    own[lane] = record[entry];
                }
                for (own, &entry) in singles[group * rest.len()..].iter_mut().zip(rest) {
                    own[lane] = record[entry] as f32;
                }
            }
        });
    }

    /// Adds Ax to y, and returns x·Ax. Both have one more number than there are free unknowns, which
    /// must be 0 in x and is spoilt in y.
    pub(super) fn apply(&self, x: &[f64], y: &mut [f64]) -> f64 {
        let y = Sums::new(y);
        let of_colour = |tasks: &Vec<(usize, Range<usize>)>| {
            parallel::sum(tasks.len(), &|task| {
                let (block, groups) = (&self.blocks[tasks[task].0], tasks[task].1.clone());
                widest(
                    #[inline(always)]
                    || match self.parts {
                        1 => block.apply::<1>(groups, x, y),
                        _ => block.apply::<2>(groups, x, y),
                    },
                )
            })
        };
        self.tasks.iter().map(of_colour).sum()
    }
}

impl Block {
    fn new(structure: &Structure, places: Range<usize>, parts: usize, lean: bool) -> Self {
        let &Structure { mesh, numbering, .. } = structure;
        let (size, groups) = (structure.size(places.start), places.len().div_ceil(LANES));
        let mut rows = if lean {
            structure.lowest[structure.cell_type(places.start)].concat()
        } else {
            (0..size).collect()
        };
        let exact = rows.len();
        rows.extend((0..size).filter(|row| !rows.contains(row)).collect::<Vec<usize>>());
        let first = (0..size).flat_map(|i| (0..exact.min(i + 1)).map(move |j| (i, j)));
        let rest = (exact..size).flat_map(|i| (exact..=i).map(move |j| (i, j)));
        let entries: Vec<usize> =
            first.chain(rest).map(|(i, j)| packed(rows[i], rows[j])).collect();

        let mut row_of = vec![0; size];
        rows.iter().enumerate().for_each(|(row, &local)| row_of[local] = row);
        let (mut unknowns, free) = (memory::zeroed(groups * size), numbering.free() as u32);
        const GROUPS: usize = 256;
        parallel::each(unknowns.chunks_mut(GROUPS * size.max(1)), |task, unknowns| {
            unknowns.fill([free; LANES]);
            let cells = structure.cells[places.clone()][task * GROUPS * LANES..].iter();
            for (element, &cell) in cells.take(GROUPS * LANES).enumerate() {
                let own = &mut unknowns[element / LANES * size..];
                for (&unknown, &row) in numbering.of_cell(mesh, cell).iter().zip(&row_of) {
                    own[row][element % LANES] = unknown.min(free);
                }
            }
        });
        let exact_len = entries.len() - triangle(size - exact);
        let doubles = memory::zeroed(groups * exact_len * parts);
        let singles = memory::zeroed(groups * triangle(size - exact));
        Self { size, exact, entries, exact_len, unknowns, doubles, singles }
    }

    #[inline(always)]
    fn apply<const PARTS: usize>(&self, groups: Range<usize>, input: &[f64], output: Sums) -> f64 {
        let mut scratch = vec![[Lanes::default(); PARTS]; 2 * self.size];
        let ((x, y), mut energy) = (scratch.split_at_mut(self.size), Lanes::default());
        for group in groups {
            let unknowns = &self.unknowns[group * self.size..][..self.size];
            for ((x, y), unknowns) in x.iter_mut().zip(y.iter_mut()).zip(unknowns) {
                for part in 0..PARTS {
                    x[part] = Lanes::gather(&input[part..], PARTS, unknowns);
                    y[part] = Lanes::default();
                }
            }
            stream(unknowns.as_ptr(), self.size.div_ceil(2));
            let next = self.unknowns.get((group + 1) * self.size..(group + 2) * self.size);
            for &unknown in next.unwrap_or_default().as_flattened() {
                prefetch(input.as_ptr().wrapping_add(PARTS * unknown as usize));
                output.prefetch(PARTS * unknown as usize);
            }
            let doubles = self.doubles[group * self.exact_len * PARTS..].as_chunks().0;
            add_product(doubles, self.exact, x, y);
            let singles = &self.singles[group * triangle(self.size - self.exact)..];
            let (higher, sums) = (&x[self.exact..], &mut y[self.exact..]);
            add_product(singles.as_chunks().0, higher.len(), higher, sums);
            for ((x, y), unknowns) in x.iter().zip(y.iter()).zip(unknowns) {
                for part in 0..PARTS {
                    energy = energy + x[part] * y[part];
                    output.scatter(part, PARTS, *unknowns, y[part]);
                }
            }
        }
        energy.0.iter().sum()
    }
}

/// Adds Ax to y, for a Hermitian A whose lower triangle has `entries` in its first so many `columns`.
#[inline(always)]
fn add_product<E: Copy + Into<f64>, const PARTS: usize>(
    mut entries: &[[[E; LANES]; PARTS]],
    columns: usize,
    x: &[[Lanes; PARTS]],
    y: &mut [[Lanes; PARTS]],
) {
    for i in 0..x.len() {
        let (own, mut sum, left) = (x[i], y[i], i.min(columns));
        let (row, rest) = entries.split_at(left + usize::from(i < columns));
        for ((entry, x), y) in row[..left].iter().zip(x).zip(y.iter_mut()) {
            stream(entry, PARTS);
            let a = widen(&entry[0]);
            for part in 0..PARTS {
                sum[part] = sum[part] + a * x[part];
                y[part] = y[part] + a * own[part];
            }
            if PARTS == 2 {
                let (b, im) = (widen(&entry[PARTS - 1]), PARTS - 1);
                (sum[0], sum[im]) = (sum[0] - b * x[im], sum[im] + b * x[0]);
                (y[0], y[im]) = (y[0] + b * own[im], y[im] - b * own[0]);
            }
        }
        if let Some(diagonal) = row.get(left) {
            stream(diagonal, PARTS);
            for part in 0..PARTS {
                sum[part] = sum[part] + widen(&diagonal[0]) * own[part];
            }
        }
        (y[i], entries) = (sum, rest);
    }
}

#[inline(always)]
fn widen<E: Copy + Into<f64>>(entry: &[E; LANES]) -> Lanes {
    Lanes(std::array::from_fn(|lane| entry[lane].into()))
}
