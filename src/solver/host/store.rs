//! Takes the element matrices as they are computed, and digests them in passing.

use bytemuck::{cast_slice, cast_slice_mut};

use super::elements::Elements;
use crate::engine::triangle;
use crate::solver::structure::{Digest, Structure, packed};
use crate::{Scalar, memory};

pub(crate) struct Store<'a, T> {
    structure: &'a Structure<'a>,
    /// All the unknowns, of which only the fixed ones are read.
    known: &'a [T],
    elements: Elements,
    digest: Digest,
    /// The place of the next cell.
    next: usize,
    turned: Vec<T>,
}

impl<'a, T: Scalar> Store<'a, T> {
    /// Only real matrices can be [`lean`](super::elements).
    pub(crate) fn new(structure: &'a Structure<'a>, known: &'a [T], lean: bool) -> Self {
        let free = structure.numbering.free();
        let digest = Digest {
            load: memory::zeroed(free * T::PARTS),
            diagonal: memory::zeroed(free),
            corners: memory::zeroed(structure.cells.len() * structure.corner_len),
        };
        let elements = Elements::new(structure, T::PARTS, lean && T::PARTS == 1);
        Self { structure, known, elements, digest, next: 0, turned: Vec::new() }
    }

    /// Takes the packed matrix and the load of each of the next cells, which are of one block.
    pub(crate) fn add(&mut self, cells: &[u32], records: &[T]) {
        let Self { structure, known, elements, digest, next, turned } = self;
        let place = std::mem::replace(next, *next + cells.len());
        let block = structure.blocks.partition_point(|block| block.end <= place);
        let len = records.len() / cells.len();
        let own = structure.numbering.turn_records(structure.mesh, cells, records, turned);
        let first = place - structure.blocks[block].start;
        let store = || elements.store(block, first, cast_slice(own), len * T::PARTS);
        rayon::join(store, || {
            let entries = structure.corner_entries(place);
            let corners = digest.corners.chunks_mut(structure.corner_len).skip(place);
            for (corners, record) in corners.zip(records.chunks(len)) {
                corners.iter_mut().zip(&entries).for_each(|(own, &k)| *own = record[k].re());
            }
            for (&cell, record) in cells.iter().zip(own.chunks(len)) {
                scatter(record, structure.numbering.of_cell(structure.mesh, cell), known, digest);
            }
        });
    }

    pub(crate) fn finish(self) -> (Elements, Digest) {
        (self.elements, self.digest)
    }
}

/// Adds an element's diagonal, and its load less what the fixed values give.
fn scatter<T: Scalar>(record: &[T], unknowns: &[u32], known: &[T], digest: &mut Digest) {
    let (free, load) = (digest.diagonal.len(), cast_slice_mut::<f64, T>(&mut digest.load));
    let rows = || unknowns.iter().map(|&own| own as usize).enumerate();
    for ((i, row), &own) in rows().zip(&record[triangle(unknowns.len())..]) {
        if row < free {
            digest.diagonal[row] += record[packed(i, i)].re();
            load[row] += own;
            continue;
        }
        for (j, other) in rows().filter(|other| other.1 < free) {
            let entry = record[packed(i, j)];
            load[other] -= if i < j { entry } else { entry.conjugate() } * known[row];
        }
    }
}
