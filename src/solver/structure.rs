//! Where a system's element matrices lie in the mesh, and the little that a preconditioner reads
//! of them.

use std::ops::Range;

use crate::Mesh;
use crate::element::{CellType, PerType, Space};
use crate::engine::triangle;
use crate::form::Terms;
use crate::mesh::{NONE, Twin};
use crate::system::Numbering;

/// The slots of the numbering's layout are the first of the trial slots of the terms.
pub(crate) struct Structure<'a> {
    pub(super) terms: &'a Terms,
    pub(super) mesh: &'a Mesh,
    pub(super) numbering: &'a Numbering,
    /// In the order in which their matrices arrive. A cell's *place* counts in this list.
    pub(super) cells: Vec<u32>,
    /// The places of the cells of each block, which are of one type.
    pub(super) blocks: Vec<Range<usize>>,
    pub(super) vertices: Numbers,
    /// Each slot's *lowest* functions, among those of a cell that have a number: the hats of the
    /// vertices, the circulations of the edges, or the mean fluxes of the facets.
    pub(super) lowest: PerType<Vec<Vec<usize>>>,
    /// The most [corner entries](Digest::corners) of any cell.
    pub(super) corner_len: usize,
}

/// What a solve needs to know of the element matrices, wherever they are kept.
pub(crate) struct Digest {
    /// The right-hand side, as its real parts.
    pub load: Vec<f64>,
    pub diagonal: Vec<f64>,
    /// By place and slot: the real part of the packed matrix of the lowest functions.
    pub(super) corners: Vec<f64>,
}

impl<'a> Structure<'a> {
    pub(crate) fn new(
        terms: &'a Terms,
        mesh: &'a Mesh,
        numbering: &'a Numbering,
        blocks: &[&[u32]],
        order: &[u32],
    ) -> Self {
        let lowest = mesh.per_type(|own: CellType| {
            let layout = &numbering.layouts[own];
            let condensed = if numbering.condenses { layout.interior } else { 0 };
            let of_slot = |slot: usize| -> Vec<usize> {
                let positions = match layout.slots[slot].space {
                    Space::NormalTrace(_) => {
                        (0..own.facet_count()).map(|k| layout.mean_flux(slot, k)).collect()
                    }
                    Space::Broken(_) | Space::BrokenNedelec(_) => Vec::new(),
                    Space::Nedelec(k) | Space::TangentialTrace(k) => layout.slots[slot]
                        .positions
                        .iter()
                        .step_by(k + 1)
                        .take(own.entities(1).len())
                        .copied()
                        .collect(),
                    _ => layout.slots[slot].positions[..own.vertex_count()].to_vec(),
                };
                positions.iter().map(|position| position - condensed).collect()
            };
            (0..layout.slots.len()).map(of_slot).collect::<Vec<_>>()
        });
        let len = |slots: &Vec<Vec<usize>>| slots.iter().map(|own| triangle(own.len())).sum();
        let mut end = 0;
        let range = |block: &&[u32]| {
            end += block.len();
            end - block.len()..end
        };
        let in_order = order.iter().flat_map(|&cell| mesh.cell(cell as usize));
        Self {
            terms,
            mesh,
            numbering,
            cells: blocks.concat(),
            blocks: blocks.iter().map(range).collect(),
            vertices: Numbers::new(mesh.vertex_count(), mesh.twins(0), in_order),
            corner_len: lowest.values().map(len).fold(1, usize::max),
            lowest,
        }
    }

    /// The number of entries of all the element matrices.
    pub(crate) fn entries(&self) -> usize {
        self.blocks.iter().map(|block| block.len() * triangle(self.size(block.start))).sum()
    }

    /// About the memory of CG on the CPU, for numbers of so many `bytes`, in a store that may be `lean`.
    pub(crate) fn host_bytes(&self, bytes: usize, lean: bool) -> usize {
        // CG's vectors and the diagonal, and the share of an unknown in the transfers and in multigrid.
        let unknown = 5 * bytes + 64;
        let of_block = |block: &Range<usize>| {
            let (size, lowest) =
                (self.size(block.start), self.lowest[self.cell_type(block.start)].concat());
            let saved = if lean { 4 * triangle(size - lowest.len()) } else { 0 };
            block.len() * (bytes * triangle(size) - saved + 4 * size)
        };
        self.blocks.iter().map(of_block).sum::<usize>() + unknown * self.numbering.free()
    }

    /// The rows of the matrix at a place.
    pub(super) fn size(&self, place: usize) -> usize {
        self.numbering.kept(self.mesh, self.cells[place]).len
    }

    pub(super) fn cell_type(&self, place: usize) -> CellType {
        self.mesh.cell_type(self.cells[place] as usize)
    }

    /// Where each corner entry lies in the packed matrix at a place.
    pub(super) fn corner_entries(&self, place: usize) -> Vec<usize> {
        let of_slot = |own: &Vec<usize>| {
            let pairs = (0..own.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
            pairs.map(|(i, j)| packed(own[i], own[j])).collect::<Vec<usize>>()
        };
        self.lowest[self.cell_type(place)].iter().flat_map(of_slot).collect()
    }

    /// The corner entries of one slot at a place, and then others.
    #[inline]
    pub(super) fn corner<'b>(&self, digest: &'b Digest, place: usize, slot: usize) -> &'b [f64] {
        let earlier = self.lowest[self.cell_type(place)][..slot].iter();
        &digest.corners[place * self.corner_len..][earlier.map(|own| triangle(own.len())).sum()..]
    }

    /// The numbers of the vertices of the cell at a place.
    #[inline]
    pub(super) fn vertices_at(&self, place: usize) -> impl Iterator<Item = u32> {
        self.mesh.cell(self.cells[place] as usize).iter().map(|&own| self.vertices.of(own))
    }
}

/// The place of an entry, or of its mirror image, in a packed triangle.
#[inline(always)]
pub(super) fn packed(i: usize, j: usize) -> usize {
    triangle(i.max(j)) + i.min(j)
}

/// The vertices or the edges, numbered for locality. Periodic twins share a number.
#[derive(Default)]
pub(super) struct Numbers {
    numbers: Vec<u32>,
    pub count: usize,
}

impl Numbers {
    pub(super) fn new<'a>(
        total: usize,
        twins: &[Twin],
        in_order: impl Iterator<Item = &'a u32>,
    ) -> Self {
        let (mut numbers, mut count) = (vec![NONE; total], 0);
        twins.iter().for_each(|twin| numbers[twin.entity as usize] = 0);
        in_order.for_each(|&entity| {
            if numbers[entity as usize] == NONE {
                numbers[entity as usize] = count;
                count += 1;
            }
        });
        twins.iter().for_each(|own| numbers[own.entity as usize] = numbers[own.original as usize]);
        Self { numbers, count: count as usize }
    }

    #[inline(always)]
    pub(super) fn of(&self, entity: u32) -> u32 {
        self.numbers[entity as usize]
    }
}
