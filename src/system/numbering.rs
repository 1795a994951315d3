//! Numbers the unknowns.
//!
//! The free unknowns of one mesh entity are consecutive, and form a block. Blocks are numbered as the
//! order of the cells first meets them. The fixed unknowns come after all the free ones.

use std::ops::Range;

use super::turns::Turns;
use super::walls::Ties;
use super::{CellOrder, Fixed};
use crate::element::{CellType, PerType};
use crate::form::{Layouts, Site};
use crate::mesh::NONE;
use crate::{Error, Mesh, Result, Scalar, memory, parallel};

/// The functions of one type of cell that have a number.
pub(crate) struct Kept {
    /// How many of the cell's first functions have none.
    pub condensed: usize,
    pub len: usize,
    pub sites: Vec<Site>,
}

/// The map from cells to unknowns. A *node* is an entity that has some.
pub(crate) struct Numbering {
    pub layouts: Layouts,
    /// Whether the functions inside the cells have no number.
    pub condenses: bool,
    pub(super) kept: PerType<Kept>,
    pub(super) turns: Option<Turns>,
    pub ties: Ties,
    /// By an entity's dimension: the node of entity 0, its first place in `unknowns`, and how many
    /// places each entity has. That is enough for the widest of them.
    first_node: [usize; 5],
    first_place: [usize; 5],
    width: [usize; 4],
    unknowns: Vec<u32>,
    /// The same by cell, with `stride` places for each. Every pass over the cells reads it.
    table: Vec<u32>,
    stride: usize,
    /// Each node's block, if it has a free unknown.
    block_of_node: Vec<u32>,
    /// The first unknown of each block, and then the number of free unknowns.
    pub(super) blocks: Vec<u32>,
    /// For each block, a cell that has it, and its place among that cell's sites.
    holders: Vec<(u32, u8)>,
    /// The number of free and fixed unknowns.
    pub total: usize,
}

/// In `unknowns` before they are numbered.
const FREE: u32 = 0;

impl Numbering {
    pub(crate) fn new<T: Scalar>(
        mesh: &Mesh,
        order: &CellOrder,
        layouts: Layouts,
        condenses: bool,
        fixed: &[Fixed<T>],
    ) -> Result<Self> {
        let kept = mesh.per_type(|cell_type| {
            let layout = &layouts[cell_type];
            let condensed = if condenses { layout.interior } else { 0 };
            let sites = layout.sites.iter().filter(|site| site.positions.start >= condensed);
            Kept { condensed, len: layout.len - condensed, sites: sites.cloned().collect() }
        });
        let (mut first_node, mut first_place, mut width) = ([0; 5], [0; 5], [0; 4]);
        for k in 0..4 {
            let sites = kept.values().flat_map(|own| &own.sites).filter(|site| site.dimension == k);
            width[k] = sites.map(|site| site.positions.len()).fold(0, usize::max);
            let entities = if width[k] == 0 { 0 } else { mesh.entity_count(k) };
            first_node[k + 1] = first_node[k] + entities;
            first_place[k + 1] = first_place[k] + entities * width[k];
        }
        let places = first_place[4];
        if places > i32::MAX as usize {
            let limit = i32::MAX;
            return Err(Error::input(format!("{places} unknowns are past the limit of {limit}")));
        }
        let stride = kept.values().map(|own| own.len).fold(1, usize::max);
        let mut numbering = Self {
            turns: Turns::new(mesh, &layouts),
            ties: Ties::default(),
            layouts,
            condenses,
            kept,
            first_node,
            first_place,
            width,
            unknowns: Vec::new(),
            table: Vec::new(),
            stride,
            block_of_node: vec![NONE; first_node[4]],
            blocks: vec![0],
            holders: Vec::new(),
            total: 0,
        };
        let mut unknowns = vec![FREE; places];
        numbering.visit_fixed(mesh, fixed, |cell, position, _| {
            unknowns[numbering.place(mesh, cell, position)] = NONE;
        });
        numbering.unknowns = unknowns;
        numbering.number(mesh, order);
        numbering.table = numbering.tabulate(mesh);
        Ok(numbering)
    }

    fn tabulate(&self, mesh: &Mesh) -> Vec<u32> {
        const CELLS_PER_TASK: usize = 2048;
        let mut table = memory::zeroed(mesh.cell_count() * self.stride);
        parallel::each(table.chunks_mut(CELLS_PER_TASK * self.stride), |task, table| {
            for (own, cell) in table.chunks_mut(self.stride).zip((task * CELLS_PER_TASK) as u32..) {
                let mut places = own.iter_mut();
                for site in &self.kept(mesh, cell).sites {
                    let unknowns = self.unknowns[self.places_of(mesh, cell, site)].iter();
                    unknowns.zip(&mut places).for_each(|(&unknown, place)| *place = unknown);
                }
            }
        });
        table
    }

    /// Only the originals of periodic twins are numbered. One is fixed if any of its twins is.
    fn number(&mut self, mesh: &Mesh, order: &CellOrder) {
        let of_dimension =
            |k: usize| mesh.twins(k).iter().map(move |own| (k, [own.entity, own.original]));
        let twins: Vec<(usize, [u32; 2])> =
            (0..mesh.dimension()).filter(|&k| self.width[k] > 0).flat_map(of_dimension).collect();
        let mut originals =
            Vec::from_iter(0..if twins.is_empty() { 0 } else { self.first_node[4] as u32 });
        for &(k, pair) in &twins {
            let [twin, original] = pair.map(|own| self.places(k, own as usize, self.width[k]));
            for (twin, original) in twin.zip(original) {
                self.unknowns[original] |= std::mem::replace(&mut self.unknowns[twin], FREE);
            }
            originals[self.first_node[k] + pair[0] as usize] = self.first_node[k] as u32 + pair[1];
        }
        self.number_free(mesh, order, &originals);
        self.total = self.free();
        for unknown in self.unknowns.iter_mut().filter(|unknown| **unknown == NONE) {
            *unknown = self.total as u32;
            self.total += 1;
        }
        for (k, pair) in twins {
            let [twin, original] = pair.map(|own| self.places(k, own as usize, self.width[k]));
            self.unknowns.copy_within(original, twin.start);
            let [twin, original] = pair.map(|own| self.first_node[k] + own as usize);
            self.block_of_node[twin] = self.block_of_node[original];
        }
    }

    /// The number of free unknowns.
    pub(crate) fn free(&self) -> usize {
        self.blocks[self.blocks.len() - 1] as usize
    }

    pub(crate) fn block_count(&self) -> usize {
        self.holders.len()
    }

    /// The unknowns of some blocks.
    pub(crate) fn rows_of(&self, blocks: Range<usize>) -> Range<usize> {
        self.blocks[blocks.start] as usize..self.blocks[blocks.end] as usize
    }

    /// A cell that has a block, its site there, and all the unknowns of that site.
    #[inline]
    pub(crate) fn site_of(&self, mesh: &Mesh, block: usize) -> (u32, &Site, &[u32]) {
        let (cell, site) = self.holders[block];
        let site = &self.kept(mesh, cell).sites[usize::from(site)];
        (cell, site, &self.unknowns[self.places_of(mesh, cell, site)])
    }

    #[inline]
    pub(crate) fn kept(&self, mesh: &Mesh, cell: u32) -> &Kept {
        &self.kept[mesh.cell_type(cell as usize)]
    }

    /// The unknowns of a cell, site by site in the order of the layout. They are its coefficients only
    /// if it has no [turn](super::turns).
    #[inline]
    pub(crate) fn of_cell(&self, mesh: &Mesh, cell: u32) -> &[u32] {
        &self.table[cell as usize * self.stride..][..self.kept(mesh, cell).len]
    }

    /// The same, with a slice for each site.
    #[inline]
    pub(crate) fn by_site<'a>(
        &'a self,
        mesh: &'a Mesh,
        cell: u32,
    ) -> impl Iterator<Item = &'a [u32]> {
        let mut rest = self.of_cell(mesh, cell);
        self.kept(mesh, cell)
            .sites
            .iter()
            .map_while(move |site| rest.split_off(..site.positions.len()))
    }

    /// The one of them at a position of the layout.
    pub(crate) fn unknown(&self, mesh: &Mesh, cell: u32, position: usize) -> usize {
        self.unknowns[self.place(mesh, cell, position)] as usize
    }

    /// Each vertex's unknown in a continuous slot.
    pub(crate) fn at_vertices(&self, slot: usize) -> impl Iterator<Item = u32> {
        let at_vertex = |own: &&crate::form::Slot| {
            own.space.per_entity(self.layouts.dimension, CellType::Point) > 0
        };
        let first = self.layouts.slots[..slot].iter().filter(at_vertex).count();
        self.unknowns[first..self.first_place[1]].iter().step_by(self.width[0]).copied()
    }

    /// The block of each of a cell's sites, or `NONE`.
    pub(super) fn blocks_of_cell<'a>(
        &'a self,
        mesh: &'a Mesh,
        cell: u32,
    ) -> impl Iterator<Item = u32> {
        self.kept(mesh, cell)
            .sites
            .iter()
            .map(move |site| self.block_of_node[self.node(mesh, cell, site)])
    }

    #[inline]
    fn node(&self, mesh: &Mesh, cell: u32, site: &Site) -> usize {
        self.first_node[site.dimension] + mesh.entity(cell as usize, site.dimension, site.index)
    }

    /// So many of an entity's first places.
    #[inline]
    fn places(&self, dimension: usize, entity: usize, count: usize) -> Range<usize> {
        let start = self.first_place[dimension] + entity * self.width[dimension];
        start..start + count
    }

    #[inline]
    fn places_of(&self, mesh: &Mesh, cell: u32, site: &Site) -> Range<usize> {
        let entity = mesh.entity(cell as usize, site.dimension, site.index);
        self.places(site.dimension, entity, site.positions.len())
    }

    fn place(&self, mesh: &Mesh, cell: u32, position: usize) -> usize {
        let sites = &self.kept(mesh, cell).sites;
        let site = &sites[sites.partition_point(|site| site.positions.end <= position)];
        self.places_of(mesh, cell, site).start + position - site.positions.start
    }

    /// `originals` has the node that each stands for, unless there are no twins.
    fn number_free(&mut self, mesh: &Mesh, order: &CellOrder, originals: &[u32]) {
        let (mut seen, mut next) = (vec![false; self.block_of_node.len()], 0);
        self.blocks.reserve(seen.len());
        self.holders.reserve(seen.len());
        for &cell in &order.cells {
            for (site, index) in self.kept[mesh.cell_type(cell as usize)].sites.iter().zip(0..) {
                let node = self.node(mesh, cell, site);
                let node = originals.get(node).map_or(node, |&own| own as usize);
                if std::mem::replace(&mut seen[node], true) {
                    continue;
                }
                let (entity, first) = (node - self.first_node[site.dimension], next);
                let places = self.places(site.dimension, entity, site.positions.len());
                for unknown in self.unknowns[places].iter_mut().filter(|own| **own == FREE) {
                    *unknown = next;
                    next += 1;
                }
                if next > first {
                    self.block_of_node[node] = self.holders.len() as u32;
                    self.blocks.push(next);
                    self.holders.push((cell, index));
                }
            }
        }
    }
}
