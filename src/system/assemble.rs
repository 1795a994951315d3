//! Adds element matrices straight into the precomputed lower triangle.
//!
//! Each thread owns a range of rows and visits the cells in order, so every sum is taken in the
//! same order whatever the thread count or the batch size.

use std::ops::Range;

use rayon::prelude::*;

use super::pattern::lower_pattern;
use super::{CellOrder, Numbering, Triangle};
use crate::engine::triangle;
use crate::mesh::NONE;
use crate::{Mesh, Scalar};

pub(crate) struct Assembler<'a, T> {
    mesh: &'a Mesh,
    numbering: &'a Numbering,
    /// All the unknowns, of which only the fixed ones are read.
    known: &'a [T],
    /// The triangle's shape. Its values are kept apart until the end, to be shared out.
    shape: Triangle<T>,
    values: Vec<T>,
    load: Vec<T>,
    /// The unknowns of each cell of a batch, in ascending order.
    sorted: Vec<Member>,
    /// The records of a batch, once they are turned.
    turned: Vec<T>,
}

#[derive(Clone, Copy, Default)]
struct Member {
    /// `NONE` if an earlier member is the same unknown, as in a periodic mesh of one cell across.
    unknown: u32,
    /// `NONE` if the unknown is fixed.
    block: u32,
    /// Its row in the element matrix.
    local: u32,
}

/// One thread's blocks of the system.
struct Share<'a, T> {
    blocks: Range<usize>,
    values: &'a mut [T],
    load: &'a mut [T],
}

impl<'a, T: Scalar> Assembler<'a, T> {
    pub(crate) fn new(
        mesh: &'a Mesh,
        order: &CellOrder,
        numbering: &'a Numbering,
        known: &'a [T],
    ) -> Self {
        let (pattern, blocks) = (lower_pattern(mesh, order, numbering), numbering.blocks.clone());
        let mut offsets = vec![0];
        for (ends, columns) in blocks.windows(2).zip(pattern.indptr().iter_outer_sz()) {
            let size = (ends[1] - ends[0]) as usize;
            offsets
                .push(offsets[offsets.len() - 1] + size * (columns.len() - size) + triangle(size));
        }
        let (values, load) = (zeros(offsets[offsets.len() - 1]), zeros(numbering.free()));
        let shape = Triangle { pattern, blocks, offsets, values: Vec::new() };
        Self { mesh, numbering, known, shape, values, load, sorted: Vec::new(), turned: Vec::new() }
    }

    /// Adds one record for each of `cells`, which are of one type: a packed Hermitian matrix, and
    /// then a load.
    pub(crate) fn add(&mut self, cells: &[u32], records: &[T]) {
        let (mesh, numbering) = (self.mesh, self.numbering);
        if numbering.turns.is_none() || records.is_empty() {
            return self.add_turned(cells, records);
        }
        let (mut turned, len) = (std::mem::take(&mut self.turned), records.len() / cells.len());
        turned.resize(records.len(), T::ZERO);
        let pairs = turned.par_chunks_mut(len).zip(records.par_chunks(len));
        pairs
            .zip(cells)
            .for_each(|((turned, own), &cell)| numbering.turn_record(mesh, cell, own, turned));
        self.add_turned(cells, &turned);
        self.turned = turned;
    }

    /// The same for records that have been [turned](Numbering::turn).
    pub(crate) fn add_turned(&mut self, cells: &[u32], records: &[T]) {
        let (mesh, numbering) = (self.mesh, self.numbering);
        let size = cells.first().map_or(0, |&cell| numbering.kept(mesh, cell).len);
        if size == 0 {
            return;
        }
        self.sorted.resize(cells.len() * size, Member::default());
        let lists = self.sorted.par_chunks_mut(size).zip(cells).with_min_len(256);
        lists.for_each_init(Vec::new, |sites, (members, &cell)| {
            sort_members(numbering, mesh, cell, sites, members);
        });

        let bounds = self.balanced_bounds();
        let (shape, sorted, known) = (&self.shape, &self.sorted, self.known);
        let (mut values, mut load) = (&mut self.values[..], &mut self.load[..]);
        let share = |ends: &[usize]| {
            let count = shape.offsets[ends[1]] - shape.offsets[ends[0]];
            let rows = (shape.blocks[ends[1]] - shape.blocks[ends[0]]) as usize;
            let (values, load) = values.split_off_mut(..count).zip(load.split_off_mut(..rows))?;
            Some(Share { blocks: ends[0]..ends[1], values, load })
        };
        let shares: Vec<Share<T>> = bounds.windows(2).filter_map(share).collect();
        shares.into_par_iter().with_max_len(1).for_each(|mut share| {
            let mut places = vec![0; size];
            for (members, record) in sorted.chunks(size).zip(records.chunks(triangle(size) + size))
            {
                share.add(shape, known, members, record, &mut places);
            }
        });
    }

    /// The lower triangle and the right-hand side.
    pub(crate) fn finish(self) -> (Triangle<T>, Vec<T>) {
        (Triangle { values: self.values, ..self.shape }, self.load)
    }

    /// Cuts the blocks into ranges that get about equal shares of the batch.
    fn balanced_bounds(&self) -> Vec<usize> {
        let (count, shares) = (self.shape.pattern.rows(), 2 * rayon::current_num_threads());
        let step = (self.sorted.len() / (32 * shares)) | 1;
        let sample =
            self.sorted.iter().step_by(step).map(|member| count.min(member.block as usize));
        let mut sample: Vec<usize> = sample.collect();
        sample.sort_unstable();
        let inner = (1..shares).map(|share| sample[share * sample.len() / shares]);
        [0].into_iter().chain(inner).chain([count]).collect()
    }
}

/// Zeros that are written on all cores. Fresh pages that are read first would fault twice.
pub(crate) fn zeros<T: Scalar>(len: usize) -> Vec<T> {
    rayon::iter::repeat_n(T::ZERO, len).with_min_len(1 << 16).collect()
}

/// `sites` is scratch space.
fn sort_members<'a>(
    numbering: &'a Numbering,
    mesh: &'a Mesh,
    cell: u32,
    sites: &mut Vec<(u32, u32, &'a [u32])>,
    members: &mut [Member],
) {
    // Sorting sites, not unknowns, is enough where nothing is fixed.
    let mut local = 0;
    sites.clear();
    for (unknowns, block) in numbering.of_cell(mesh, cell).zip(numbering.blocks_of_cell(mesh, cell))
    {
        sites.push((block, local, unknowns));
        local += unknowns.len() as u32;
    }
    sites.sort_unstable_by_key(|site| site.0);
    let (mut slots, mut any_fixed) = (members.iter_mut(), false);
    for &(block, first, unknowns) in sites.iter() {
        for ((&unknown, local), slot) in unknowns.iter().zip(first..).zip(&mut slots) {
            let fixed = unknown as usize >= numbering.free();
            *slot = Member { unknown, block: if fixed { NONE } else { block }, local };
            any_fixed |= fixed;
        }
    }
    let may_repeat = !mesh.joints().is_empty();
    if any_fixed || may_repeat {
        members.sort_unstable_by_key(|member| (member.unknown, member.local));
    }
    if may_repeat {
        for same in members.chunk_by_mut(|a, b| a.unknown == b.unknown) {
            same[1..].fill(Member { unknown: NONE, block: NONE, local: 0 });
        }
        members.sort_unstable_by_key(|member| member.unknown);
    }
}

impl<T: Scalar> Share<'_, T> {
    /// Adds the rows of one element that belong to this share. `places` is scratch space.
    fn add(
        &mut self,
        shape: &Triangle<T>,
        known: &[T],
        members: &[Member],
        record: &[T],
        places: &mut [usize],
    ) {
        let below =
            |limit: usize| members.partition_point(|member| (member.block as usize) < limit);
        let (mut next, end) = (below(self.blocks.start), below(self.blocks.end));
        if next == end {
            return;
        }
        let fixed =
            &members[below(NONE as usize)..members.partition_point(|own| own.unknown != NONE)];
        let (first_value, first_row) =
            (shape.offsets[self.blocks.start], shape.blocks[self.blocks.start]);
        let entry = |row: Member, column: Member| {
            let (i, j) = (row.local as usize, column.local as usize);
            let stored = record[triangle(i.max(j)) + i.min(j)];
            if j <= i { stored } else { stored.conjugate() }
        };
        while next < end {
            let block = shape.block(members[next].block as usize);
            let (own, mut place) = (next..next + block.rows.len(), 0);
            for (found, other) in places.iter_mut().zip(&members[..own.end]) {
                while block.columns[place] != other.unknown {
                    place += 1;
                }
                *found = place;
                place += 1;
            }
            for (i, index) in own.clone().enumerate() {
                let (member, values) =
                    (members[index], &mut self.values[block.row(i).start - first_value..]);
                for (&place, &other) in places.iter().zip(&members[..=index]) {
                    values[place] += entry(member, other);
                }
                let lifted =
                    fixed.iter().map(|&other| entry(member, other) * known[other.unknown as usize]);
                let load = record[triangle(members.len()) + member.local as usize];
                self.load[(member.unknown - first_row) as usize] += load - lifted.sum::<T>();
            }
            next = own.end;
        }
    }
}
