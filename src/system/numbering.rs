//! Numbers the unknowns.
//!
//! The free unknowns of one mesh entity are consecutive, and form a block. Blocks are numbered by
//! a tree of subdomains: each half of the mesh first, then the blocks that the halves share. The
//! halves are then independent rows of the lower triangle, so a Gauss–Seidel sweep can do them at
//! once and still be exact. Within a subdomain, blocks follow the order of the cells. The fixed
//! unknowns come after all the free ones.

use std::ops::Range;

use super::{CellOrder, Fixed};
use crate::form::{Layout, Site};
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

pub(crate) struct Numbering {
    pub layout: Layout,
    /// How many of a cell's first functions are condensed, and so have no number.
    pub condensed: usize,
    /// The layout's sites that are not condensed.
    pub(super) sites: Vec<Site>,
    /// By an entity's dimension: the node of entity 0, its first place in `unknowns`, and how many
    /// places each entity has.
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
    pub(crate) fn new<T>(
        mesh: &Mesh,
        order: &CellOrder,
        layout: Layout,
        condense: bool,
        fixed: &[Fixed<T>],
    ) -> Result<Self> {
        let d = mesh.dimension();
        let kept = |site: &&Site| !(condense && site.dimension == d);
        let sites: Vec<Site> = layout.sites.iter().filter(kept).cloned().collect();
        let (mut first_node, mut first_place, mut width) = ([0; 5], [0; 5], [0; 4]);
        for k in 0..4 {
            width[k] =
                sites.iter().find(|site| site.dimension == k).map_or(0, |s| s.positions.len());
            let entities = if width[k] == 0 { 0 } else { entity_count(mesh, k) };
            first_node[k + 1] = first_node[k] + entities;
            first_place[k + 1] = first_place[k] + entities * width[k];
        }
        let total = first_place[4];
        if total > i32::MAX as usize {
            let limit = i32::MAX;
            return Err(Error::input(format!("{total} unknowns are past the limit of {limit}")));
        }
        let mut numbering = Self {
            condensed: if condense { layout.interior } else { 0 },
            layout,
            sites,
            first_node,
            first_place,
            width,
            unknowns: vec![FREE; total],
            block_of_node: vec![NONE; first_node[4]],
            blocks: vec![0],
            tree: Part { rows: 0..0, blocks: 0..0, halves: None },
            total,
        };
        for known in fixed {
            let place = numbering.place(mesh, known);
            numbering.unknowns[place] = NONE;
        }
        let nodes = numbering.nodes_by_part(mesh, order);
        numbering.tree = numbering.number_part(&nodes, 1);
        let mut next = numbering.free() as u32..;
        for unknown in numbering.unknowns.iter_mut().filter(|unknown| **unknown == NONE) {
            *unknown = next.next().unwrap_or(NONE);
        }
        Ok(numbering)
    }

    /// The number of free unknowns.
    pub(crate) fn free(&self) -> usize {
        self.tree.rows.end
    }

    /// How many of a cell's functions have a number.
    pub(crate) fn per_cell(&self) -> usize {
        self.layout.len - self.condensed
    }

    /// A vector of all the unknowns: zeros, and then the fixed values.
    pub(crate) fn values<T: Scalar>(&self, mesh: &Mesh, fixed: &[Fixed<T>]) -> Vec<T> {
        let mut values = bytemuck::zeroed_vec(self.total);
        for known in fixed {
            values[self.unknowns[self.place(mesh, known)] as usize] = known.value;
        }
        values
    }

    /// The unknowns of a cell, site by site in the order of the layout.
    #[inline]
    pub(crate) fn of_cell<'a>(
        &'a self,
        mesh: &'a Mesh,
        cell: u32,
    ) -> impl Iterator<Item = &'a [u32]> {
        self.sites
            .iter()
            .map(move |site| &self.unknowns[self.places(site.dimension, entity(mesh, cell, site))])
    }

    /// The unknown at one position of the layout.
    pub(crate) fn unknown(&self, mesh: &Mesh, cell: u32, position: usize) -> usize {
        self.unknowns[self.place_of_position(mesh, cell, position)] as usize
    }

    /// Each vertex's unknown for the function that has this position at a cell's first vertex, and
    /// the vertex's block.
    pub(crate) fn at_vertices(&self, position: usize) -> impl Iterator<Item = (u32, u32)> {
        let at_vertices = &self.unknowns[position - self.layout.interior..self.first_place[1]];
        at_vertices.iter().step_by(self.width[0]).copied().zip(self.block_of_node.iter().copied())
    }

    /// Copies a cell's values out of a vector of all the unknowns.
    #[inline]
    pub(crate) fn gather<T: Copy>(&self, mesh: &Mesh, cell: u32, values: &[T], local: &mut [T]) {
        let mut local = local.iter_mut();
        for site in self.of_cell(mesh, cell) {
            site.iter().zip(&mut local).for_each(|(&unknown, own)| *own = values[unknown as usize]);
        }
    }

    /// The block of each of a cell's sites, or `NONE`.
    pub(super) fn blocks_of_cell<'a>(
        &'a self,
        mesh: &'a Mesh,
        cell: u32,
    ) -> impl Iterator<Item = u32> {
        self.sites.iter().map(move |site| self.block_of_node[self.node(mesh, cell, site)])
    }

    #[inline]
    fn node(&self, mesh: &Mesh, cell: u32, site: &Site) -> usize {
        self.first_node[site.dimension] + entity(mesh, cell, site)
    }

    #[inline]
    fn places(&self, dimension: usize, entity: usize) -> Range<usize> {
        let start = self.first_place[dimension] + entity * self.width[dimension];
        start..start + self.width[dimension]
    }

    fn place<T>(&self, mesh: &Mesh, known: &Fixed<T>) -> usize {
        let position = self.layout.slots[known.slot as usize].positions[known.function as usize];
        self.place_of_position(mesh, known.cell, position)
    }

    fn place_of_position(&self, mesh: &Mesh, cell: u32, position: usize) -> usize {
        let site = &self.sites[self.sites.partition_point(|site| site.positions.end <= position)];
        self.places(site.dimension, entity(mesh, cell, site)).start + position
            - site.positions.start
    }

    /// Gives each node to the smallest part that holds all its cells. Part 1 is the whole mesh,
    /// and the halves of part k are 2k and 2k + 1.
    fn nodes_by_part(&self, mesh: &Mesh, order: &CellOrder) -> Vec<Vec<u32>> {
        let leaves = order.subdomains.len() - 1;
        // The first and the last leaf that hold each node; no leaf has the number 0.
        let mut span = vec![[0u16; 2]; self.block_of_node.len()];
        let mut touched: Vec<u32> = Vec::with_capacity(span.len());
        for (ends, leaf) in order.subdomains.windows(2).zip(leaves as u16..) {
            for &cell in &order.cells[ends[0]..ends[1]] {
                for site in &self.sites {
                    let node = self.node(mesh, cell, site);
                    if span[node][0] == 0 {
                        span[node][0] = leaf;
                        touched.push(node as u32);
                    }
                    span[node][1] = leaf;
                }
            }
        }
        let mut parts = vec![Vec::new(); 2 * leaves];
        for node in touched {
            let [first, last] = span[node as usize];
            let levels_up = u16::BITS - (first ^ last).leading_zeros();
            parts[usize::from(first >> levels_up)].push(node);
        }
        parts
    }

    fn number_part(&mut self, nodes: &[Vec<u32>], part: usize) -> Part {
        let first_block = self.blocks.len() - 1;
        let halves = (2 * part < nodes.len())
            .then(|| Box::new([2 * part, 2 * part + 1].map(|half| self.number_part(nodes, half))));
        let mut next = self.blocks[self.blocks.len() - 1];
        for &node in &nodes[part] {
            let dimension =
                self.first_node[1..4].iter().filter(|&&end| end <= node as usize).count();
            let places = self.places(dimension, node as usize - self.first_node[dimension]);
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

fn entity_count(mesh: &Mesh, dimension: usize) -> usize {
    match dimension {
        0 => mesh.vertex_count(),
        _ if dimension == mesh.dimension() => mesh.cell_count(),
        1 => mesh.edge_count(),
        _ => mesh.facet_count(),
    }
}

/// The mesh's number for the entity at a site of a cell.
#[inline]
fn entity(mesh: &Mesh, cell: u32, site: &Site) -> usize {
    let number = match site.dimension {
        0 => mesh.cell(cell as usize)[site.index],
        dimension if dimension == mesh.dimension() => cell,
        1 => mesh.cell_edges(cell as usize)[site.index],
        _ => mesh.cell_facets(cell as usize)[3 - site.index],
    };
    number as usize
}
