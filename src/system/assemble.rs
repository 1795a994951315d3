//! Adds element matrices straight into the precomputed lower triangle.
//!
//! Each thread owns a range of rows and visits the cells in order, so every sum is taken in the
//! same order whatever the thread count or the batch size.

use std::ops::Range;

use rayon::prelude::*;

use super::batch::{Batch, ElementSink, Member};
use super::pattern::lower_pattern;
use super::{CellOrder, Numbering, Triangle};
use crate::engine::triangle;
use crate::mesh::NONE;
use crate::{Mesh, Scalar};

pub(crate) struct Assembler<'a, T> {
    /// All the unknowns, of which only the fixed ones are read.
    known: &'a [T],
    /// The triangle's shape. Its values are kept apart until the end, to be shared out.
    shape: Triangle<T>,
    values: Vec<T>,
    load: Vec<T>,
}

/// One thread's blocks of the system.
struct Share<'a, T> {
    blocks: Range<usize>,
    values: &'a mut [T],
    load: &'a mut [T],
}

impl<'a, T: Scalar> Assembler<'a, T> {
    pub(crate) fn new(
        mesh: &Mesh,
        order: &CellOrder,
        numbering: &Numbering,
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
        Self { known, shape, values, load }
    }

    /// The lower triangle and the right-hand side.
    pub(crate) fn finish(self) -> (Triangle<T>, Vec<T>) {
        (Triangle { values: self.values, ..self.shape }, self.load)
    }

    /// Cuts the blocks into ranges that get about equal shares of the batch.
    fn balanced_bounds(&self, members: &[Member]) -> Vec<usize> {
        let (count, shares) = (self.shape.pattern.rows(), 2 * rayon::current_num_threads());
        let step = (members.len() / (32 * shares)) | 1;
        let sample = members.iter().step_by(step).map(|member| count.min(member.block as usize));
        let mut sample: Vec<usize> = sample.collect();
        sample.sort_unstable();
        let inner = (1..shares).map(|share| sample[share * sample.len() / shares]);
        [0].into_iter().chain(inner).chain([count]).collect()
    }
}

impl<T: Scalar> ElementSink<T> for Assembler<'_, T> {
    fn add(&mut self, Batch { size, members, records }: Batch<T>) {
        let (bounds, shape, known) = (self.balanced_bounds(members), &self.shape, self.known);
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
            for (members, record) in members.chunks(size).zip(records.chunks(triangle(size) + size))
            {
                share.add(shape, known, members, record, &mut places);
            }
        });
    }
}

/// Zeros that are written on all cores. Fresh pages that are read first would fault twice.
fn zeros<T: Scalar>(len: usize) -> Vec<T> {
    rayon::iter::repeat_n(T::ZERO, len).with_min_len(1 << 16).collect()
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
