//! Numbers the edges or the facets of a list of cells.
//!
//! They go in the lexicographic order of their sorted vertices, which keeps the locality of the vertex
//! numbering and does not depend on the number of threads.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::NONE;
use super::cell_list::CellList;
use super::flaw::Flaw;
use crate::element::{CellType, Entity};

/// The entities of one dimension.
pub(super) struct Numbered<T> {
    /// `stride` for each cell, of which those past its own are [`NONE`].
    pub of_cells: Vec<u32>,
    pub stride: usize,
    /// Something for each entity.
    pub entities: Vec<T>,
}

/// The cells of each facet, the lower first. The second is [`NONE`] on the boundary.
pub(super) fn facets(vertex_count: usize, cells: &CellList) -> Result<Numbered<[u32; 2]>, Flaw> {
    let describe = |uses: &[Use], stride: usize| {
        let cell = |use_: &Use| use_.slot / stride as u32;
        match uses {
            [only] => Ok([cell(only), NONE]),
            [first, second] => Ok([cell(first), cell(second)]),
            _ => Err(Flaw::Crowded([0, 1, 2].map(|i| cell(&uses[i]) as usize))),
        }
    };
    match cells.present() {
        [CellType::Interval] => {
            of_simplices::<2, 1, 2, _>(vertex_count, cells, [[1], [0]], describe)
        }
        [CellType::Triangle] => {
            of_simplices::<3, 2, 3, _>(vertex_count, cells, [[1, 2], [0, 2], [0, 1]], describe)
        }
        [CellType::Tetrahedron] => {
            let local = [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]];
            of_simplices::<4, 3, 4, _>(vertex_count, cells, local, describe)
        }
        _ => of_any_cells(
            cells,
            |own| (0..own.facet_count()).map(|k| own.facet(k)).collect(),
            describe,
        ),
    }
}

pub(super) fn edges(vertex_count: usize, cells: &CellList) -> Numbered<()> {
    let describe = |_: &[Use], _: usize| Ok(());
    let edges = match cells.present() {
        [CellType::Tetrahedron] => {
            let local = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];
            of_simplices::<4, 2, 6, _>(vertex_count, cells, local, describe)
        }
        _ => of_any_cells(cells, |own| own.entities(1).iter().collect(), describe),
    };
    edges.expect("any number of cells may share an edge")
}

/// One cell's use of an entity.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    /// The two vertices after the lowest, 32 bits each.
    others: u64,
    /// `cell * stride + local`.
    slot: u32,
}

/// Numbers the entities that `local` lists for each type, by one sort of them all. `describe` gets
/// the uses of each, and the stride.
fn of_any_cells<T>(
    cells: &CellList,
    local: impl Fn(CellType) -> Vec<&'static Entity>,
    describe: impl Fn(&[Use], usize) -> Result<T, Flaw>,
) -> Result<Numbered<T>, Flaw> {
    let local = crate::element::PerType::new(cells.present().iter().copied(), local);
    let stride = local.values().map(Vec::len).fold(0, usize::max);
    let of_cell = |cell: usize| {
        let entities = local[cells.cell_type(cell)].iter().zip((cell * stride) as u32..);
        entities.map(move |(entity, slot)| {
            // With zeros after them, the vertices of a triangle come before any that start alike.
            let mut key = [0; 4];
            key.iter_mut().zip(&entity.vertices).for_each(|(own, &k)| *own = cells.get(cell)[k]);
            key[..entity.vertices.len()].sort_unstable();
            (key, slot)
        })
    };
    let mut all: Vec<([u32; 4], u32)> =
        (0..cells.len()).into_par_iter().flat_map_iter(of_cell).collect();
    all.par_sort_unstable();
    let (mut of_cells, mut entities, mut uses) =
        (vec![NONE; cells.len() * stride], Vec::new(), Vec::new());
    for same in all.chunk_by(|a, b| a.0 == b.0) {
        uses.splice(.., same.iter().map(|&(_, slot)| Use { others: 0, slot }));
        uses.iter().for_each(|use_| of_cells[use_.slot as usize] = entities.len() as u32);
        entities.push(describe(&uses, stride)?);
    }
    Ok(Numbered { of_cells, stride, entities })
}

/// The same in linear time, for simplices of `C` corners with `N` entities of `V` vertices. The
/// slots are bucketed by their lowest vertex, and each small bucket is then sorted.
fn of_simplices<const C: usize, const V: usize, const N: usize, T: Send>(
    vertex_count: usize,
    cells: &CellList,
    local: [[usize; V]; N],
    describe: impl Fn(&[Use], usize) -> Result<T, Flaw> + Sync,
) -> Result<Numbered<T>, Flaw> {
    /// The vertices of one parallel task.
    const BLOCK: usize = 2048;
    let cells: &[[u32; C]] = cells.vertices.as_chunks().0;
    let zeros = |count| (0..count).into_par_iter().map(|_| AtomicU32::new(0)).collect::<Vec<_>>();
    // How many of a cell's sub-simplices begin at each corner. Taking them together saves atomics.
    let shares: [u32; C] =
        std::array::from_fn(|corner| local.iter().filter(|part| part[0] == corner).count() as u32);
    let owners = || (0..C).filter(|&corner| shares[corner] > 0);

    let mut cursors = zeros(vertex_count + 1);
    cells.par_iter().with_min_len(BLOCK).for_each(|cell| {
        for corner in owners() {
            cursors[cell[corner] as usize + 1].fetch_add(shares[corner], Relaxed);
        }
    });
    let mut total = 0;
    for cursor in &mut cursors {
        total += std::mem::replace(cursor.get_mut(), total);
    }
    // Filling moves cursor v + 1 from the start of bucket v to its end.
    let buckets = zeros(cells.len() * N);
    cells.par_iter().enumerate().with_min_len(BLOCK).for_each(|(index, cell)| {
        for corner in owners() {
            let start = cursors[cell[corner] as usize + 1].fetch_add(shares[corner], Relaxed);
            for (place, part) in (start as usize..).zip((0..N).filter(|&i| local[i][0] == corner)) {
                buckets[place].store((index * N + part) as u32, Relaxed);
            }
        }
    });

    let numbers = zeros(cells.len() * N);
    let number_block = |block: usize| {
        let (mut found, mut uses) = (Vec::new(), Vec::new());
        for vertex in block * BLOCK..vertex_count.min((block + 1) * BLOCK) {
            let [start, end] = [vertex, vertex + 1].map(|v| cursors[v].load(Relaxed) as usize);
            uses.clear();
            uses.extend(buckets[start..end].iter().map(|slot| {
                let slot = slot.load(Relaxed);
                let (cell, part) = (&cells[slot as usize / N], &local[slot as usize % N]);
                Use { others: part[1..].iter().fold(0, |key, &i| key << 32 | cell[i] as u64), slot }
            }));
            uses.sort_unstable();
            for same in uses.chunk_by(|a, b| a.others == b.others) {
                for use_ in same {
                    numbers[use_.slot as usize].store(found.len() as u32, Relaxed);
                }
                found.push(describe(same, N)?);
            }
        }
        found.shrink_to_fit();
        Ok(found)
    };
    // Every block runs to its end, so that the flaw reported does not depend on timing.
    let blocks: Vec<_> =
        (0..vertex_count.div_ceil(BLOCK)).into_par_iter().map(number_block).collect();
    let blocks = blocks.into_iter().collect::<Result<Vec<_>, Flaw>>()?;

    let offsets: Vec<u32> = blocks
        .iter()
        .scan(0, |total, block| Some(std::mem::replace(total, *total + block.len() as u32)))
        .collect();
    let mut numbers: Vec<u32> = numbers.into_iter().map(AtomicU32::into_inner).collect();
    numbers.par_chunks_mut(N).zip(cells).with_min_len(BLOCK).for_each(|(numbers, cell)| {
        for (number, part) in numbers.iter_mut().zip(&local) {
            *number += offsets[cell[part[0]] as usize / BLOCK];
        }
    });
    let mut entities = Vec::with_capacity(blocks.iter().map(Vec::len).sum());
    blocks.into_iter().for_each(|block| entities.extend(block));
    Ok(Numbered { of_cells: numbers, stride: N, entities })
}
