//! The facets and edges of a mesh, and the cells that meet in them.
//!
//! Both are numbered in the lexicographic order of their vertices, which keeps the locality of the
//! vertex numbering and does not depend on the number of threads.

use std::cmp::Ordering;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::validate::Flaw;
use super::{Mesh, NONE};

/// A facet with a label, and a cell that it bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BoundaryFacet {
    pub(crate) facet: u32,
    pub(crate) cell: u32,
    /// The facet is opposite this local vertex of the cell.
    pub(crate) local: u8,
    /// An index into [`Mesh::facet_labels`].
    pub(crate) label: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Topology {
    cell_facets: Vec<u32>,
    cell_edges: Vec<u32>,
    edge_count: usize,
    facet_cells: Vec<[u32; 2]>,
    /// In ascending order of facet.
    pub(super) boundary: Vec<BoundaryFacet>,
    /// The interior facets that are in a group, each with one of its two cells.
    pub(super) interfaces: Vec<BoundaryFacet>,
}

/// The local vertices of each local edge.
pub(super) fn local_edges(dimension: usize) -> &'static [[usize; 2]] {
    match dimension {
        1 => &[[0, 1]],
        2 => &[[0, 1], [0, 2], [1, 2]],
        _ => &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]],
    }
}

impl Topology {
    pub(super) fn new(dimension: usize, vertex_count: usize, cells: &[u32]) -> Result<Self, Flaw> {
        let (cell_facets, facet_cells) = match dimension {
            1 => facets(vertex_count, cells, [[1], [0]]),
            2 => facets(vertex_count, cells, [[1, 2], [0, 2], [0, 1]]),
            _ => facets(vertex_count, cells, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]),
        }?;
        let (cell_edges, edge_count) = match dimension {
            1 => edges::<2, 1>(vertex_count, cells),
            2 => {
                let reversed = |slot: usize| cell_facets[slot + 2 - 2 * (slot % 3)];
                ((0..cells.len()).into_par_iter().map(reversed).collect(), facet_cells.len())
            }
            _ => edges::<4, 6>(vertex_count, cells),
        };
        let (boundary, interfaces) = (Vec::new(), Vec::new());
        let mut topology =
            Self { cell_facets, cell_edges, edge_count, facet_cells, boundary, interfaces };
        topology.boundary = (0..topology.facet_cells.len() as u32)
            .into_par_iter()
            .filter(|&facet| topology.facet_cells[facet as usize][1] == NONE)
            .map(|facet| topology.labelled(dimension, facet, 0))
            .collect();
        Ok(topology)
    }

    fn labelled(&self, dimension: usize, facet: u32, label: u32) -> BoundaryFacet {
        let cell = self.facet_cells[facet as usize][0];
        let facets = &self.cell_facets[cell as usize * (dimension + 1)..];
        let local = facets.iter().take_while(|&&other| other != facet).count() as u8;
        BoundaryFacet { facet, cell, local, label }
    }
}

/// The facets of each cell of `C` corners, and the cells of each facet.
fn facets<const C: usize, const V: usize>(
    vertex_count: usize,
    cells: &[u32],
    local: [[usize; V]; C],
) -> Result<(Vec<u32>, Vec<[u32; 2]>), Flaw> {
    let cell = |use_: &Use| use_.slot / C as u32;
    let (numbers, blocks) = number::<C, V, C, _>(vertex_count, cells, local, |uses| match uses {
        [only] => Ok([cell(only), NONE]),
        [first, second] => Ok([cell(first), cell(second)]),
        _ => Err(Flaw::Crowded([0, 1, 2].map(|i| cell(&uses[i]) as usize))),
    })?;
    let mut facet_cells = Vec::with_capacity(blocks.iter().map(Vec::len).sum());
    blocks.into_iter().for_each(|block| facet_cells.extend(block));
    Ok((numbers, facet_cells))
}

/// The `E` edges of each cell of `C` corners, and the number of edges.
fn edges<const C: usize, const E: usize>(vertex_count: usize, cells: &[u32]) -> (Vec<u32>, usize) {
    let local = std::array::from_fn(|edge| local_edges(C - 1)[edge]);
    let (numbers, blocks) = number::<C, 2, E, ()>(vertex_count, cells, local, |_| Ok(()))
        .expect("any number of cells may share an edge");
    (numbers, blocks.iter().map(Vec::len).sum())
}

/// One cell's use of an edge or facet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    /// The vertices after the lowest, 32 bits each.
    others: u64,
    /// `cell * N + local`, where each cell has `N` of them.
    slot: u32,
}

/// Numbers the sub-simplices of `V` vertices, of which each cell of `C` corners has the `N` in
/// `local`. Returns the number in each slot, and in consecutive blocks what `describe` makes of
/// the uses of each sub-simplex.
///
/// The slots are bucketed by their lowest vertex, and each small bucket is then sorted.
fn number<const C: usize, const V: usize, const N: usize, T: Send>(
    vertex_count: usize,
    cells: &[u32],
    local: [[usize; V]; N],
    describe: impl Fn(&[Use]) -> Result<T, Flaw> + Sync,
) -> Result<(Vec<u32>, Vec<Vec<T>>), Flaw> {
    /// The vertices of one parallel task.
    const BLOCK: usize = 2048;
    let cells: &[[u32; C]] = cells.as_chunks().0;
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
                found.push(describe(same)?);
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
    Ok((numbers, blocks))
}

impl Mesh {
    pub(crate) fn facet_count(&self) -> usize {
        self.topology.facet_cells.len()
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.topology.edge_count
    }

    /// Facet `i` is opposite local vertex `i`. In 1D a facet has the number of its vertex.
    #[inline]
    pub(crate) fn cell_facets(&self, cell: usize) -> &[u32] {
        let count = self.dimension + 1;
        &self.topology.cell_facets[cell * count..][..count]
    }

    /// The edges between local vertices (0, 1), (0, 2), … In 2D an edge has the number of its facet.
    #[inline]
    pub(crate) fn cell_edges(&self, cell: usize) -> &[u32] {
        let count = self.dimension * (self.dimension + 1) / 2;
        &self.topology.cell_edges[cell * count..][..count]
    }

    /// The lower cell first; the second is [`NONE`] on the boundary.
    #[inline]
    pub(crate) fn facet_cells(&self, facet: usize) -> [u32; 2] {
        self.topology.facet_cells[facet]
    }

    /// The facets with one cell, in ascending order.
    pub(crate) fn boundary_facets(&self) -> &[BoundaryFacet] {
        &self.topology.boundary
    }

    /// The facets inside the domain that are in a group, each with one of its cells. A facet that
    /// has been [slit](Self::slit) comes twice, once with each cell.
    pub(crate) fn interior_facets(&self) -> &[BoundaryFacet] {
        &self.topology.interfaces
    }

    /// The same cells and vertices, where each of these interior facets has become two that have one
    /// cell each, so that a flux may jump there. They do not count as boundary. The new facets come
    /// last, out of order, so the result is for solving on and not for refining.
    pub(crate) fn slit(&self, facets: &[BoundaryFacet]) -> Self {
        let (mut mesh, d) = (self.clone(), self.dimension);
        let topology = &mut mesh.topology;
        for side in facets {
            let cell = std::mem::replace(&mut topology.facet_cells[side.facet as usize][1], NONE);
            if cell == NONE {
                continue;
            }
            let (twin, first) = (topology.facet_cells.len() as u32, cell as usize * (d + 1));
            let local = self.local_facet(cell, side.facet);
            topology.facet_cells.push([cell, NONE]);
            topology.cell_facets[first + local] = twin;
            if d == 1 {
                let vertex = std::mem::replace(&mut mesh.cells[first + 1 - local], twin);
                mesh.points.push(self.points[vertex as usize]);
            } else if d == 2 {
                topology.cell_edges[first + 2 - local] = twin;
                topology.edge_count += 1;
            }
            topology.interfaces.push(topology.labelled(d, twin, side.label));
        }
        mesh
    }

    /// The place of one of a cell's facets among them.
    pub(crate) fn local_facet(&self, cell: u32, facet: u32) -> usize {
        self.cell_facets(cell as usize).iter().take_while(|&&other| other != facet).count()
    }

    /// The number of parts that share no facet with one another, and the part of each cell.
    pub(crate) fn pieces(&self) -> (usize, Vec<u32>) {
        // Union–find in which every cell points to a lower one, or to itself.
        let mut links: Vec<u32> = (0..self.cell_count() as u32).collect();
        for pair in self.topology.facet_cells.iter().filter(|pair| pair[1] != NONE) {
            let [a, b] = pair.map(|mut cell| {
                while links[cell as usize] != cell {
                    links[cell as usize] = links[links[cell as usize] as usize];
                    cell = links[cell as usize];
                }
                cell
            });
            links[a.max(b) as usize] = a.min(b);
        }
        let mut count = 0;
        for cell in 0..links.len() {
            let link = links[cell] as usize;
            links[cell] = if link == cell { count } else { links[link] };
            count += u32::from(link == cell);
        }
        (count as usize, links)
    }

    /// The vertices of the facet opposite a cell's `local` vertex, in ascending order.
    pub(super) fn side(&self, cell: usize, local: usize) -> impl Iterator<Item = u32> + Clone {
        let vertices = self.cell(cell);
        vertices[..local].iter().chain(&vertices[local + 1..]).copied()
    }

    /// The facet with these vertices, given in ascending order.
    pub(super) fn find_facet(&self, vertices: impl Iterator<Item = u32> + Clone) -> Option<u32> {
        let (mut low, mut high) = (0, self.facet_count() as u32);
        while low < high {
            let middle = low.midpoint(high);
            let side = self.topology.labelled(self.dimension, middle, 0);
            match self.side(side.cell as usize, side.local.into()).cmp(vertices.clone()) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Some(middle),
                Ordering::Greater => high = middle,
            }
        }
        None
    }

    /// Gives each facet in the list its label. No facet comes twice.
    pub(super) fn label_facets(&mut self, labels: Vec<(u32, u32)>) {
        let topology = &mut self.topology;
        for (facet, label) in labels {
            match topology.boundary.binary_search_by_key(&facet, |side| side.facet) {
                Ok(index) => topology.boundary[index].label = label,
                Err(_) => topology.interfaces.push(topology.labelled(self.dimension, facet, label)),
            }
        }
    }

    /// The two vertices of each edge, lower first.
    pub(super) fn edge_vertices(&self) -> Vec<[u32; 2]> {
        let mut ends = vec![[0; 2]; self.edge_count()];
        for cell in 0..self.cell_count() {
            for (&edge, pair) in self.cell_edges(cell).iter().zip(local_edges(self.dimension)) {
                ends[edge as usize] = pair.map(|corner| self.cell(cell)[corner]);
            }
        }
        ends
    }
}
