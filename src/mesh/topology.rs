//! The facets and edges of a mesh, and the cells that meet in them.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::cell_list::CellList;
use super::entities::{self, Numbered};
use super::flaw::Flaw;
use super::{Mesh, NONE, Point};

/// A facet with a label, and a cell that it bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BoundaryFacet {
    pub(crate) facet: u32,
    pub(crate) cell: u32,
    /// Its number among the facets of that cell.
    pub(crate) local: u8,
    /// An index into [`Mesh::facet_labels`].
    pub(crate) label: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Topology {
    /// Each cell has a stride of each, padded with [`NONE`].
    cell_facets: Vec<u32>,
    facet_stride: usize,
    cell_edges: Vec<u32>,
    edge_stride: usize,
    edge_count: usize,
    facet_cells: Vec<[u32; 2]>,
    /// In ascending order of facet.
    pub(super) boundary: Vec<BoundaryFacet>,
    /// The interior facets that are in a group, each with one of its two cells.
    pub(super) interfaces: Vec<BoundaryFacet>,
}

/// The local vertices of each local edge of a simplex.
pub(super) fn local_edges(dimension: usize) -> &'static [[usize; 2]] {
    match dimension {
        1 => &[[0, 1]],
        2 => &[[0, 1], [0, 2], [1, 2]],
        _ => &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]],
    }
}

impl Topology {
    pub(super) fn new(vertex_count: usize, cells: &CellList) -> Result<Self, Flaw> {
        let Numbered { of_cells: cell_facets, stride: facet_stride, entities: facet_cells } =
            entities::facets(vertex_count, cells)?;
        let edges = if cells.present()[0].dimension() == 2 {
            let mut of_cells = cell_facets.clone();
            of_cells.par_chunks_mut(facet_stride).with_min_len(4096).for_each(|row| {
                let count = row.partition_point(|&facet| facet != NONE);
                row[..count].reverse();
            });
            Numbered { of_cells, stride: facet_stride, entities: vec![(); facet_cells.len()] }
        } else {
            entities::edges(vertex_count, cells)
        };
        let mut topology = Self {
            cell_facets,
            facet_stride,
            cell_edges: edges.of_cells,
            edge_stride: edges.stride,
            edge_count: edges.entities.len(),
            facet_cells,
            boundary: Vec::new(),
            interfaces: Vec::new(),
        };
        topology.boundary = (0..topology.facet_cells.len() as u32)
            .into_par_iter()
            .filter(|&facet| topology.facet_cells[facet as usize][1] == NONE)
            .map(|facet| topology.labelled(facet, 0))
            .collect();
        Ok(topology)
    }

    fn labelled(&self, facet: u32, label: u32) -> BoundaryFacet {
        let cell = self.facet_cells[facet as usize][0];
        let facets = &self.cell_facets[cell as usize * self.facet_stride..];
        let local = facets.iter().take_while(|&&other| other != facet).count() as u8;
        BoundaryFacet { facet, cell, local, label }
    }
}

impl Mesh {
    pub(crate) fn facet_count(&self) -> usize {
        self.topology.facet_cells.len()
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.topology.edge_count
    }

    /// In the order of the reference cell. In 1D a facet has the number of its vertex.
    #[inline]
    pub(crate) fn cell_facets(&self, cell: usize) -> &[u32] {
        self.cells.row(&self.topology.cell_facets, self.topology.facet_stride, cell)
    }

    /// In the order of the reference cell. In 2D an edge has the number of its facet.
    #[inline]
    pub(crate) fn cell_edges(&self, cell: usize) -> &[u32] {
        self.cells.row(&self.topology.cell_edges, self.topology.edge_stride, cell)
    }

    /// The number of vertices, edges, faces or cells.
    pub(crate) fn entity_count(&self, dimension: usize) -> usize {
        match dimension {
            0 => self.vertex_count(),
            _ if dimension == self.dimension => self.cell_count(),
            1 => self.edge_count(),
            _ => self.facet_count(),
        }
    }

    /// The mesh's number for the one of a cell's entities of a `dimension` that has this `index`.
    #[inline(always)]
    pub(crate) fn entity(&self, cell: usize, dimension: usize, index: usize) -> usize {
        let number = match dimension {
            0 => self.cell(cell)[index],
            _ if dimension == self.dimension => return cell,
            1 => self.cell_edges(cell)[index],
            _ => {
                let facets = self.cell_facets(cell);
                facets[facets.len() - 1 - index]
            }
        };
        number as usize
    }

    /// The lower cell first; the second is [`NONE`] on the boundary and on a seam.
    #[inline]
    pub(crate) fn facet_cells(&self, facet: usize) -> [u32; 2] {
        self.topology.facet_cells[facet]
    }

    /// The facets with one cell that are on no seam, in ascending order.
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
            let twin = topology.facet_cells.len() as u32;
            let first = cell as usize * topology.facet_stride;
            let local = self.local_facet(cell, side.facet);
            topology.facet_cells.push([cell, NONE]);
            topology.cell_facets[first + local] = twin;
            if d == 1 {
                let vertex = std::mem::replace(&mut mesh.cells.vertices[first + 1 - local], twin);
                mesh.points.push(self.points[vertex as usize]);
            } else if d == 2 {
                let last = self.cell_type(cell as usize).facet_count() - 1;
                topology.cell_edges[first + last - local] = twin;
                topology.edge_count += 1;
            }
            topology.interfaces.push(topology.labelled(twin, side.label));
        }
        mesh
    }

    /// The place of one of a cell's facets among them.
    pub(crate) fn local_facet(&self, cell: u32, facet: u32) -> usize {
        self.cell_facets(cell as usize).iter().take_while(|&&other| other != facet).count()
    }

    /// The number of parts that share no facet or seam with one another, and the part of each cell.
    pub(crate) fn pieces(&self) -> (usize, Vec<u32>) {
        // Union–find in which every cell points to a lower one, or to itself.
        let mut links: Vec<u32> = (0..self.cell_count() as u32).collect();
        let inner = self.topology.facet_cells.iter().copied().filter(|pair| pair[1] != NONE);
        for pair in inner.chain(self.joints().iter().map(|own| [own.from.cell, own.to.cell])) {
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

    /// The vertices of one of a cell's facets, in ascending order.
    pub(super) fn side(
        &self,
        cell: usize,
        local: usize,
    ) -> impl Iterator<Item = u32> + Clone + use<> {
        let (corners, mut vertices) = (&self.cell_type(cell).facet(local).vertices, [NONE; 4]);
        vertices.iter_mut().zip(corners).for_each(|(own, &corner)| *own = self.cell(cell)[corner]);
        vertices.sort_unstable();
        vertices.into_iter().take(corners.len())
    }

    /// The same for a labelled facet.
    pub(super) fn vertices_of(
        &self,
        side: &BoundaryFacet,
    ) -> impl Iterator<Item = u32> + Clone + use<> {
        self.side(side.cell as usize, side.local.into())
    }

    /// The place of one of a cell's vertices among them.
    pub(super) fn local_vertex(&self, cell: usize, vertex: u32) -> usize {
        self.cell(cell).iter().take_while(|&&other| other != vertex).count()
    }

    /// The reference coordinates of one of a cell's vertices.
    pub(super) fn corner_at(&self, cell: usize, vertex: u32) -> Point {
        self.cell_type(cell).entities(0)[self.local_vertex(cell, vertex)].embed([0.0; 3])
    }

    /// The facet with these vertices, given in ascending order.
    pub(super) fn find_facet(&self, vertices: impl Iterator<Item = u32> + Clone) -> Option<u32> {
        let (mut low, mut high) = (0, self.facet_count() as u32);
        while low < high {
            let middle = low.midpoint(high);
            let side = self.topology.labelled(middle, 0);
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
                Err(_) => topology.interfaces.push(topology.labelled(facet, label)),
            }
        }
    }

    /// The two vertices of each edge, lower first.
    pub(super) fn edge_vertices(&self) -> Vec<[u32; 2]> {
        let mut ends = vec![[0; 2]; self.edge_count()];
        for cell in 0..self.cell_count() {
            for (&edge, own) in self.cell_edges(cell).iter().zip(self.cell_type(cell).entities(1)) {
                let [a, b] = [0, 1].map(|end| self.cell(cell)[own.vertices[end]]);
                ends[edge as usize] = [a.min(b), a.max(b)];
            }
        }
        ends
    }
}
