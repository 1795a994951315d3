//! Adds element matrices straight into the precomputed lower triangle.
//!
//! Each thread owns a range of rows and visits the cells in order, so every sum is taken in the
//! same order whatever the thread count or the batch size.

use std::ops::Range;

use rayon::prelude::*;

use super::pattern::lower_pattern;
use super::{CellOrder, Numbering, Rows};
use crate::engine::triangle;
use crate::{Mesh, Scalar};

pub(crate) struct Assembler<'a, T> {
    mesh: &'a Mesh,
    numbering: &'a Numbering,
    /// All the unknowns, of which only the fixed ones are read.
    known: &'a [T],
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
    load: Vec<T>,
    /// The unknowns of each cell of a batch, in ascending order.
    sorted: Vec<Member>,
}

#[derive(Clone, Copy, Default)]
struct Member {
    unknown: u32,
    /// Its row in the element matrix.
    local: u16,
    /// Whether it is in the same block as the member before it.
    follows: bool,
}

/// One thread's rows of the system.
struct Share<'a, T> {
    rows: Range<usize>,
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
        let (starts, columns) = lower_pattern(mesh, order, numbering);
        // Written now, since a fresh page that is read before it is written faults twice.
        let values = rayon::iter::repeat_n(T::ZERO, columns.len()).collect();
        let load = rayon::iter::repeat_n(T::ZERO, numbering.free()).collect();
        Self { mesh, numbering, known, starts, columns, values, load, sorted: Vec::new() }
    }

    /// Adds one record for each of `cells`: a packed Hermitian matrix, and then a load.
    pub(crate) fn add(&mut self, cells: &[u32], records: &[T]) {
        let (mesh, numbering, size) = (self.mesh, self.numbering, self.numbering.per_cell());
        if size == 0 {
            return;
        }
        self.sorted.resize(cells.len() * size, Member::default());
        let lists = self.sorted.par_chunks_mut(size).zip(cells).with_min_len(256);
        lists.for_each_init(Vec::new, |sites, (members, &cell)| {
            sort_members(numbering, mesh, cell, sites, members);
        });

        let bounds = self.balanced_bounds();
        let (mut values, mut load) = (&mut self.values[..], &mut self.load[..]);
        let share = |ends: &[usize]| Share {
            rows: ends[0]..ends[1],
            values: values
                .split_off_mut(..self.starts[ends[1]] - self.starts[ends[0]])
                .unwrap_or_default(),
            load: load.split_off_mut(..ends[1] - ends[0]).unwrap_or_default(),
        };
        let shares: Vec<Share<T>> = bounds.windows(2).map(share).collect();
        let (starts, columns, sorted, known) =
            (&self.starts, &self.columns, &self.sorted, self.known);
        shares.into_par_iter().with_max_len(1).for_each(|mut share| {
            let mut offsets = vec![0; size];
            for (members, record) in sorted.chunks(size).zip(records.chunks(triangle(size) + size))
            {
                share.add(starts, columns, known, members, record, &mut offsets);
            }
        });
    }

    /// The lower triangle and the right-hand side.
    pub(crate) fn finish(self) -> (Rows<T>, Vec<T>) {
        let size = self.load.len();
        (Rows::new((size, size), self.starts, self.columns, self.values), self.load)
    }

    /// Cuts the rows into ranges that get about equal shares of the batch.
    fn balanced_bounds(&self) -> Vec<usize> {
        let (free, shares) = (self.load.len(), 2 * rayon::current_num_threads());
        let step = (self.sorted.len() / (32 * shares)) | 1;
        let sample =
            self.sorted.iter().step_by(step).map(|member| free.min(member.unknown as usize));
        let mut sample: Vec<usize> = sample.collect();
        sample.sort_unstable();
        let inner = (1..shares).map(|share| sample[share * sample.len() / shares]);
        [0].into_iter().chain(inner).chain([free]).collect()
    }
}

fn sort_members<'a>(
    numbering: &'a Numbering,
    mesh: &'a Mesh,
    cell: u32,
    sites: &mut Vec<(u16, &'a [u32])>,
    members: &mut [Member],
) {
    // Sorting sites, not unknowns, is enough where nothing is fixed.
    let mut local = 0;
    sites.clear();
    sites.extend(numbering.of_cell(mesh, cell).map(|unknowns| {
        local += unknowns.len() as u16;
        (local - unknowns.len() as u16, unknowns)
    }));
    sites.sort_unstable_by_key(|(_, unknowns)| unknowns[0]);
    let (mut slots, mut highest) = (members.iter_mut(), 0);
    for &(first, unknowns) in sites.iter() {
        for ((&unknown, local), slot) in unknowns.iter().zip(first..).zip(&mut slots) {
            *slot = Member { unknown, local, follows: local > first };
            highest = highest.max(unknown);
        }
    }
    if highest as usize >= numbering.free() {
        members.sort_unstable_by_key(|member| member.unknown);
        members.iter_mut().for_each(|member| member.follows = false);
    }
}

impl<T: Scalar> Share<'_, T> {
    /// Adds the rows of one element that belong to this share. `offsets` is scratch space.
    fn add(
        &mut self,
        starts: &[usize],
        columns: &[u32],
        known: &[T],
        members: &[Member],
        record: &[T],
        offsets: &mut [usize],
    ) {
        let below =
            |limit: usize| members.partition_point(|member| (member.unknown as usize) < limit);
        let own = below(self.rows.start)..below(self.rows.end);
        if own.is_empty() {
            return;
        }
        let fixed = &members[below(starts.len() - 1)..];
        let entry = |row: Member, column: Member| {
            let (i, j) = (usize::from(row.local), usize::from(column.local));
            let stored = record[triangle(i.max(j)) + i.min(j)];
            if j <= i { stored } else { stored.conjugate() }
        };
        for index in own.clone() {
            let (member, row) = (members[index], members[index].unknown as usize);
            let range = starts[row]..starts[row + 1];
            if member.follows && index > own.start {
                offsets[index] = offsets[index - 1] + 1;
            } else {
                let (columns, mut offset) = (&columns[range.clone()], 0);
                for (found, other) in offsets.iter_mut().zip(&members[..=index]) {
                    while columns[offset] != other.unknown {
                        offset += 1;
                    }
                    *found = offset;
                    offset += 1;
                }
            }
            let values = &mut self.values[range.start - starts[self.rows.start]..][..range.len()];
            for (&offset, &other) in offsets.iter().zip(&members[..=index]) {
                values[offset] += entry(member, other);
            }
            let lifted =
                fixed.iter().map(|&other| entry(member, other) * known[other.unknown as usize]);
            let load = record[triangle(members.len()) + usize::from(member.local)];
            self.load[row - self.rows.start] += load - lifted.sum::<T>();
        }
    }
}
