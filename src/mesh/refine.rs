//! Uniform refinement, and what any refined mesh inherits from the one before it.
//!
//! Every edge is halved. A tetrahedron leaves four corners and an octahedron, which is cut around
//! one of its three diagonals.

use std::array::from_fn;

use rayon::prelude::*;

use super::geometry::{Point, can_halve, midpoint, show, squared_distance};
use super::topology::local_edges;
use super::{Mesh, require_room};
use crate::error::{Error, Result};

/// A vertex of a child cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Corner {
    pub(super) vertex: u32,
    /// Bit `i` is set where barycentric coordinate `i` of the parent is not zero.
    pub(super) support: u8,
}

/// The cells of a refined mesh, with those of one parent together.
pub(super) struct Children {
    pub(super) cells: Vec<u32>,
    /// The [`Corner::support`] of each entry of `cells`.
    pub(super) supports: Vec<u8>,
    pub(super) parents: Vec<u32>,
}

// In these tables the parent's vertices come first, then the midpoints of its edges in order.
const HALVES: [&[usize]; 2] = [&[0, 2], &[2, 1]];
const QUARTERS: [&[usize]; 4] = [&[0, 3, 4], &[1, 3, 5], &[3, 4, 5], &[2, 4, 5]];
const TIPS: [&[usize]; 4] = [&[0, 4, 5, 6], &[1, 4, 7, 8], &[2, 5, 7, 9], &[3, 6, 8, 9]];
/// Diagonal `k` joins the midpoints of the opposite edges `k` and `5 − k`.
const OCTAHEDRA: [[&[usize]; 4]; 3] = [
    [&[4, 9, 5, 6], &[4, 9, 6, 8], &[4, 9, 8, 7], &[4, 9, 7, 5]],
    [&[5, 8, 4, 6], &[5, 8, 6, 9], &[5, 8, 9, 7], &[5, 8, 7, 4]],
    [&[6, 7, 4, 5], &[6, 7, 5, 9], &[6, 7, 9, 8], &[6, 7, 8, 4]],
];

/// The diagonal whose worst child is best.
///
/// The children have equal volume, so the worst has the greatest sum of squared edges. With S that
/// sum for the parent and a ≤ b the squared edges that a diagonal joins, it is (2S − 3a − 2b)/4.
/// Some choice keeps all descendants among three shapes (Bey's), and the best choice does no worse
/// than the worst of those: so no later level is worse than the first. In a Kuhn simplex the best
/// diagonal is Freudenthal's, whose children are Kuhn simplices.
fn best_diagonal(corners: [Point; 4]) -> usize {
    let ends = |edge: usize| local_edges(3)[edge].map(|corner| corners[corner]);
    let length = |edge| squared_distance(ends(edge)[0], ends(edge)[1]);
    let merits: [f64; 3] = from_fn(|k| {
        let (a, b) = (length(k), length(5 - k));
        3.0 * a.min(b) + 2.0 * a.max(b)
    });
    // Ties go by position, so that neither numbering nor round-off decides them. In a thin
    // cell, merits that differ by the square of its shortest edge are no tie.
    let best = merits[0].max(merits[1]).max(merits[2]);
    let enough = best - (0..6).map(|edge| 0.5 * length(edge)).fold(1e-9 * best, f64::min);
    let position = |k: usize| {
        let height = |edge| {
            let [x, y, z] = midpoint(ends(edge)[0], ends(edge)[1]);
            x + std::f64::consts::E * y + std::f64::consts::PI * z
        };
        height(k).min(height(5 - k))
    };
    let candidates = (0..3).filter(|&k| merits[k] >= enough);
    candidates.min_by(|&a, &b| position(a).total_cmp(&position(b))).unwrap_or(0)
}

impl Mesh {
    /// The mesh with every edge halved: each cell becomes 2, 4 or 8. Groups are inherited, and
    /// repeating it does not degrade the shapes of the cells. Vertices are numbered anew.
    pub fn refine(&self) -> Result<Self> {
        let (corners, brood) = (self.dimension + 1, 1 << self.dimension);
        require_room(self.dimension, self.cell_count() as f64 * brood as f64)?;
        let (points, of_vertex, of_edge) = self.halve_edges()?;

        let mut cells = vec![0; self.cells.vertices.len() * brood];
        let mut supports = vec![0; cells.len()];
        let families = (cells.par_chunks_mut(brood * corners))
            .zip(supports.par_chunks_mut(brood * corners))
            .enumerate();
        families.with_min_len(512).for_each(|(parent, (cells, supports))| {
            let vertices = self.cell(parent);
            let mut nodes = [Corner::default(); 10];
            for (i, &vertex) in vertices.iter().enumerate() {
                nodes[i] = Corner { vertex: of_vertex[vertex as usize], support: 1 << i };
            }
            let edges = self.cell_edges(parent).iter().zip(local_edges(self.dimension));
            for (node, (&edge, [i, j])) in nodes[corners..].iter_mut().zip(edges) {
                *node = Corner { vertex: of_edge[edge as usize], support: 1 << i | 1 << j };
            }
            let patterns: [&[&[usize]]; 2] = match self.dimension {
                1 => [&HALVES, &[]],
                2 => [&QUARTERS, &[]],
                _ => {
                    let diagonal = best_diagonal(from_fn(|i| self.points[vertices[i] as usize]));
                    [&TIPS, &OCTAHEDRA[diagonal]]
                }
            };
            for (index, pattern) in patterns.into_iter().flatten().enumerate() {
                let mut child: [Corner; 4] = from_fn(|i| nodes[pattern[i.min(corners - 1)]]);
                child[..corners].sort_unstable_by_key(|corner| corner.vertex);
                for (slot, corner) in (index * corners..).zip(&child[..corners]) {
                    (cells[slot], supports[slot]) = (corner.vertex, corner.support);
                }
            }
        });
        drop((of_vertex, of_edge));
        let children = 0..(self.cell_count() * brood) as u32;
        let parents = children.map(|child| child >> self.dimension).collect();
        self.descendant(points, Children { cells, supports, parents })
    }

    /// The points of the refined mesh, and the new number of each vertex and of each edge's
    /// midpoint. Each vertex is followed by the midpoints of the edges that begin at it, so that
    /// neighbours stay close in the numbering.
    fn halve_edges(&self) -> Result<(Vec<Point>, Vec<u32>, Vec<u32>)> {
        let mut points = Vec::with_capacity(self.vertex_count() + self.edge_count());
        let mut of_vertex = Vec::with_capacity(self.vertex_count());
        let mut of_edge = Vec::with_capacity(self.edge_count());
        let mut edges = self.edge_vertices().into_iter().peekable();
        for (vertex, &point) in (0..).zip(&self.points) {
            of_vertex.push(points.len() as u32);
            points.push(point);
            while let Some([_, other]) = edges.next_if(|edge| edge[0] == vertex) {
                of_edge.push(points.len() as u32);
                points.push(self.halve(point, self.points[other as usize])?);
            }
        }
        Ok((points, of_vertex, of_edge))
    }

    /// The midpoint of an edge.
    pub(super) fn halve(&self, a: Point, b: Point) -> Result<Point> {
        if can_halve(a, b) { Ok(midpoint(a, b)) } else { Err(self.too_fine(a, b)) }
    }

    pub(super) fn too_fine(&self, a: Point, b: Point) -> Error {
        Error::new(
            crate::ErrorKind::TooFine,
            format!(
                "cannot refine {} further near {}: round-off leaves no midpoint for an edge of length \
             {:.1e}; coordinates are finest near the origin, so move that point there",
                self.name,
                show(&a[..self.dimension]),
                squared_distance(a, b).sqrt()
            ),
        )
    }

    /// The mesh of these children, in the groups of their parents.
    pub(super) fn descendant(&self, points: Vec<Point>, children: Children) -> Result<Self> {
        let Children { cells, supports, parents } = children;
        let mut mesh = Self::connect(
            points,
            super::CellList::uniform(super::CellType::simplex(self.dimension), cells),
        )?;

        let corners = self.dimension + 1;
        let mut labels = Vec::new();
        for side in self.topology.boundary.iter().chain(&self.topology.interfaces) {
            let first = parents.partition_point(|&parent| parent < side.cell);
            for child in (first..parents.len()).take_while(|&child| parents[child] == side.cell) {
                // A child has a facet in the parent's when just one of its vertices is off that.
                let mut off = (0..corners)
                    .filter(|corner| supports[child * corners + corner] >> side.local & 1 == 1);
                if let (Some(local), None) = (off.next(), off.next()) {
                    labels.push((mesh.cell_facets(child)[local], side.label));
                }
            }
        }
        mesh.label_facets(labels);
        mesh.cell_labels =
            parents.par_iter().map(|&cell| self.region_label(cell as usize)).collect();
        let mut mesh = Self {
            surfaces: self.surfaces.clone(),
            groups: self.groups.clone(),
            name: self.name.clone(),
            notices: self.notices.clone(),
            losses: self.losses.clone(),
            elevation: self.elevation,
            parents,
            ..mesh
        };
        mesh.follow_surfaces()?;
        Ok(mesh)
    }
}
