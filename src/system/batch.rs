//! Element matrices with the numbers of their unknowns: all that a sink needs, with no mesh.

use rayon::prelude::*;

use super::Numbering;
use crate::mesh::NONE;
use crate::{Mesh, Scalar};

/// Takes the element matrices of a system, in the order of the cells.
pub(crate) trait ElementSink<T> {
    fn add(&mut self, batch: Batch<T>);
}

/// Some elements of one size, which is not zero.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a, T> {
    pub size: usize,
    /// The unknowns of each, in ascending order.
    pub members: &'a [Member],
    /// For each, a packed Hermitian matrix and then a load.
    pub records: &'a [T],
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Member {
    /// `NONE` if an earlier member is the same unknown, as in a periodic mesh of one cell across.
    pub unknown: u32,
    /// `NONE` if the unknown is fixed.
    pub block: u32,
    /// Its row in the element matrix.
    pub local: u32,
}

/// What the rows of an element's matrix stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Basis {
    /// The cell's own basis functions.
    Local,
    /// Its unknowns, after [`Numbering::turn`].
    Turned,
}

/// Makes batches from the records of a mesh's cells.
pub(crate) struct Batcher<'a, T> {
    mesh: &'a Mesh,
    numbering: &'a Numbering,
    basis: Basis,
    members: Vec<Member>,
    turned: Vec<T>,
}

impl<'a, T: Scalar> Batcher<'a, T> {
    pub(crate) fn new(mesh: &'a Mesh, numbering: &'a Numbering, basis: Basis) -> Self {
        Self { mesh, numbering, basis, members: Vec::new(), turned: Vec::new() }
    }

    /// Hands `sink` one record for each of `cells`, which are of one type.
    pub(crate) fn feed(&mut self, cells: &[u32], records: &[T], sink: &mut impl ElementSink<T>) {
        let (mesh, numbering) = (self.mesh, self.numbering);
        let size = cells.first().map_or(0, |&cell| numbering.kept(mesh, cell).len);
        if size == 0 {
            return;
        }
        self.members.resize(cells.len() * size, Member::default());
        let lists = self.members.par_chunks_mut(size).zip(cells).with_min_len(256);
        lists.for_each_init(Vec::new, |sites, (members, &cell)| {
            sort_members(numbering, mesh, cell, sites, members);
        });
        let records = match self.basis {
            Basis::Local => numbering.turn_records(mesh, cells, records, &mut self.turned),
            Basis::Turned => records,
        };
        sink.add(Batch { size, members: &self.members, records });
    }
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
    for (unknowns, block) in numbering.by_site(mesh, cell).zip(numbering.blocks_of_cell(mesh, cell))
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
