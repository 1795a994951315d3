//! Numbers the unknowns.
//!
//! The free unknowns of one mesh entity are consecutive, and form a block. Blocks are numbered by
//! a tree of subdomains: each half of the mesh first, then the blocks that the halves share. The
//! halves are then independent rows of the lower triangle, so a Gauss–Seidel sweep can do them at
//! once and still be exact. Within a subdomain, blocks follow the order of the cells. The fixed
//! unknowns come after all the free ones.

use std::ops::Range;

use super::turns::Turns;
use super::{CellOrder, Fixed};
use crate::element::{CellType, PerType};
use crate::form::{Layouts, Site};
use crate::mesh::NONE;
use crate::{Error, Mesh, Result, Scalar};

/// A node of the tree of subdomains.
#[derive(Debug)]
pub(crate) struct Part {
    /// The rows of this part and of all below it, and their blocks.
    pub rows: Range<usize>,
    pub blocks: Range<usize>,
    /// They take the first of the rows. The rest are this part's own.
    pub halves: Option<Box<[Part; 2]>>,
}

/// The functions of one type of cell that have a number.
pub(crate) struct Kept {
    /// How many of the cell's first functions have none.
    pub condensed: usize,
    pub len: usize,
    pub(super) sites: Vec<Site>,
}

/// The map from cells to unknowns. A *node* is an entity that has some.
pub(crate) struct Numbering {
    pub layouts: Layouts,
    /// Whether the functions inside the cells have no number.
    pub condenses: bool,
    pub(super) kept: PerType<Kept>,
    pub(super) turns: Option<Turns>,
    /// By an entity's dimension: the node of entity 0, its first place in `unknowns`, and how many
    /// places each entity has. That is enough for the widest of them.
    first_node: [usize; 5],
    first_place: [usize; 5],
    width: [usize; 4],
    unknowns: Vec<u32>,
    /// Each node's block, if it has a free unknown.
    block_of_node: Vec<u32>,
    /// The first unknown of each block, and then the number of free unknowns.
    pub(super) blocks: Vec<u32>,
    pub tree: Part,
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
        let mut numbering = Self {
            turns: Turns::new(mesh, &layouts),
            layouts,
            condenses,
            kept,
            first_node,
            first_place,
            width,
            unknowns: Vec::new(),
            block_of_node: vec![NONE; first_node[4]],
            blocks: vec![0],
            tree: Part { rows: 0..0, blocks: 0..0, halves: None },
            total: 0,
        };
        let mut unknowns = vec![FREE; places];
        numbering.visit_fixed(mesh, fixed, |cell, position, _| {
            unknowns[numbering.place(mesh, cell, position)] = NONE;
        });
        numbering.unknowns = unknowns;
        numbering.number(mesh, order);
        Ok(numbering)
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
        self.tree = self.number_part(&self.nodes_by_part(mesh, order, &originals), 1);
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
        self.tree.rows.end
    }

    #[inline]
    pub(crate) fn kept(&self, mesh: &Mesh, cell: u32) -> &Kept {
        &self.kept[mesh.cell_type(cell as usize)]
    }

    /// The unknowns of a cell, site by site in the order of the layout. They are its coefficients only
    /// if it has no [turn](super::turns).
    #[inline]
    pub(crate) fn of_cell<'a>(
        &'a self,
        mesh: &'a Mesh,
        cell: u32,
    ) -> impl Iterator<Item = &'a [u32]> {
        self.kept(mesh, cell)
            .sites
            .iter()
            .map(move |site| &self.unknowns[self.places_of(mesh, cell, site)])
    }

    /// The one of them at a position of the layout.
    pub(crate) fn unknown(&self, mesh: &Mesh, cell: u32, position: usize) -> usize {
        self.unknowns[self.place(mesh, cell, position)] as usize
    }

    /// Each vertex's unknown in a continuous slot, and the vertex's block.
    pub(crate) fn at_vertices(&self, slot: usize) -> impl Iterator<Item = (u32, u32)> {
        let at_vertex = |own: &&crate::form::Slot| {
            own.space.per_entity(self.layouts.dimension, CellType::Point) > 0
        };
        let first = self.layouts.slots[..slot].iter().filter(at_vertex).count();
        let at_vertices = self.unknowns[first..self.first_place[1]].iter().step_by(self.width[0]);
        at_vertices.copied().zip(self.block_of_node.iter().copied())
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

    /// Gives each node to the smallest part that holds all its cells. Part 1 is the whole mesh,
    /// and the halves of part k are 2k and 2k + 1. Each node comes with its number of places.
    fn nodes_by_part(
        &self,
        mesh: &Mesh,
        order: &CellOrder,
        originals: &[u32],
    ) -> Vec<Vec<[u32; 2]>> {
        let leaves = order.subdomains.len() - 1;
        // The first and the last leaf that hold each node; no leaf has the number 0.
        let mut span = vec![[0u16; 2]; self.block_of_node.len()];
        let mut touched: Vec<[u32; 2]> = Vec::with_capacity(span.len());
        for (ends, leaf) in order.subdomains.windows(2).zip(leaves as u16..) {
            for &cell in &order.cells[ends[0]..ends[1]] {
                for site in &self.kept(mesh, cell).sites {
                    let node = self.node(mesh, cell, site);
                    let node = originals.get(node).map_or(node, |&own| own as usize);
                    if span[node][0] == 0 {
                        span[node][0] = leaf;
                        touched.push([node as u32, site.positions.len() as u32]);
                    }
                    span[node][1] = leaf;
                }
            }
        }
        let mut parts = vec![Vec::new(); 2 * leaves];
        for node in touched {
            let [first, last] = span[node[0] as usize];
            let levels_up = u16::BITS - (first ^ last).leading_zeros();
            parts[usize::from(first >> levels_up)].push(node);
        }
        parts
    }

    fn number_part(&mut self, nodes: &[Vec<[u32; 2]>], part: usize) -> Part {
        let first_block = self.blocks.len() - 1;
        let halves = (2 * part < nodes.len())
            .then(|| Box::new([2 * part, 2 * part + 1].map(|half| self.number_part(nodes, half))));
        let mut next = self.blocks[self.blocks.len() - 1];
        for &[node, count] in &nodes[part] {
            let dimension =
                self.first_node[1..4].iter().filter(|&&end| end <= node as usize).count();
            let places =
                self.places(dimension, node as usize - self.first_node[dimension], count as usize);
            let first = next;
            for unknown in self.unknowns[places].iter_mut().filter(|unknown| **unknown == FREE) {
                *unknown = next;
                next += 1;
            }
            if next > first {
                self.block_of_node[node as usize] = self.blocks.len() as u32 - 1;
                self.blocks.push(next);
            }
        }
        let rows = self.blocks[first_block] as usize..next as usize;
        Part { rows, blocks: first_block..self.blocks.len() - 1, halves }
    }
}
