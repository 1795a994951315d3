//! How uniform refinement cuts each type of cell.
//!
//! Every edge of a simplex is halved. A tetrahedron leaves four corners and an octahedron, which is cut
//! around one of its three diagonals. The children of a product are the products of its factors'.

use std::array::from_fn;

use super::Mesh;
use super::geometry::{Point, generic_height, midpoint, squared_distance};
use super::topology::local_edges;
use crate::element::CellType;

/// Where a child lies in its parent.
#[derive(Clone, Debug)]
pub(crate) struct Placement {
    pub parent: CellType,
    pub child: CellType,
    /// The reference coordinates in the parent of each of the child's vertices.
    pub corners: Vec<Point>,
}

/// The children of the types of cell that a mesh has.
#[derive(Clone, Debug, Default)]
pub(super) struct Patterns {
    placements: Vec<Placement>,
    /// For each placement, the parent's vertices that each of its corners is the mean of, as bits.
    supports: Vec<Vec<u8>>,
    /// For each type and each choice of diagonal, the placements of the children.
    broods: [Vec<Vec<u8>>; CellType::ALL.len()],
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
        let height = |edge| generic_height(midpoint(ends(edge)[0], ends(edge)[1]));
        height(k).min(height(5 - k))
    };
    let candidates = (0..3).filter(|&k| merits[k] >= enough);
    candidates.min_by(|&a, &b| position(a).total_cmp(&position(b))).unwrap_or(0)
}

/// The supports of the corners of a simplex's children. They are in the order that refinement numbers
/// them in: each vertex, and then the midpoints of the edges that begin at it.
fn of_simplex(dimension: usize, diagonal: usize) -> Vec<Vec<u8>> {
    let children = match dimension {
        1 => HALVES.to_vec(),
        2 => QUARTERS.to_vec(),
        _ => [TIPS, OCTAHEDRA[diagonal]].concat(),
    };
    let vertices = (0..=dimension).map(|vertex| [vertex; 2]);
    let nodes: Vec<[usize; 2]> = vertices.chain(local_edges(dimension).iter().copied()).collect();
    let supports = |child: &[usize]| {
        let mut ends: Vec<[usize; 2]> = child.iter().map(|&node| nodes[node]).collect();
        ends.sort_unstable();
        ends.into_iter().map(|[i, j]| 1 << i | 1 << j).collect()
    };
    children.into_iter().map(supports).collect()
}

/// The same for any cell.
fn of_product(cell_type: CellType, diagonal: usize) -> Vec<Vec<u8>> {
    let (mut children, mut stride) = (vec![vec![1u8]], 1);
    for &dimension in cell_type.factors() {
        let times = |earlier: u8, own: u8| -> u8 {
            (0..=dimension).filter(|k| own >> k & 1 == 1).map(|k| earlier << (k * stride)).sum()
        };
        let mut products = Vec::new();
        for own in of_simplex(dimension, diagonal) {
            for earlier in &children {
                let layers = own.iter().flat_map(|&b| earlier.iter().map(move |&a| times(a, b)));
                products.push(layers.collect());
            }
        }
        (children, stride) = (products, stride * (dimension + 1));
    }
    children
}

/// The mean of the points whose bits are set.
pub(super) fn mean(support: u8, point: impl Fn(usize) -> Point) -> Point {
    let share = 1.0 / f64::from(support.count_ones());
    let members = (0..u8::BITS as usize).filter(|k| support >> k & 1 == 1).map(point);
    members.fold([0.0; 3], |sum, own| from_fn(|axis| sum[axis] + share * own[axis]))
}

impl Patterns {
    pub(super) fn new(types: &[CellType]) -> Self {
        let mut patterns = Self::default();
        for &parent in types {
            let diagonals = if parent == CellType::Tetrahedron { OCTAHEDRA.len() } else { 1 };
            for diagonal in 0..diagonals {
                let children = of_product(parent, diagonal).into_iter();
                let brood = children.map(|supports| patterns.place(parent, supports)).collect();
                patterns.broods[parent as usize].push(brood);
            }
        }
        patterns
    }

    fn place(&mut self, parent: CellType, supports: Vec<u8>) -> u8 {
        // The number of corners tells the types of one dimension apart.
        let known = self.supports.iter().position(|own| *own == supports);
        known.unwrap_or_else(|| {
            let vertices = parent.corners();
            let corners = supports.iter().map(|&own| mean(own, |k| vertices[k])).collect();
            self.placements.push(Placement { parent, child: parent, corners });
            self.supports.push(supports);
            self.supports.len() - 1
        }) as u8
    }

    /// The placements of a cell's children.
    pub(super) fn brood(&self, mesh: &Mesh, cell: usize) -> &[u8] {
        match &self.broods[mesh.cell_type(cell) as usize][..] {
            [only] => only,
            all => &all[best_diagonal(from_fn(|i| mesh.points[mesh.cell(cell)[i] as usize]))],
        }
    }

    pub(super) fn supports(&self, placement: u8) -> &[u8] {
        &self.supports[usize::from(placement)]
    }
}

/// Where the cells of a uniform refinement lie in their parents.
#[derive(Clone, Debug, Default)]
pub(super) struct Placements {
    table: Vec<Placement>,
    of_cells: Vec<u8>,
}

impl Placements {
    pub(super) fn new(patterns: Patterns, of_cells: Vec<u8>) -> Self {
        Self { table: patterns.placements, of_cells }
    }
}

impl Mesh {
    /// The ways in which cells lie in their [parents](Self::parents). It is empty unless the mesh came
    /// from [`Self::refine`].
    pub(crate) fn placements(&self) -> &[Placement] {
        &self.placements.table
    }

    /// A cell's place in [`Self::placements`].
    #[inline]
    pub(crate) fn placement(&self, cell: usize) -> usize {
        self.placements.of_cells[cell].into()
    }
}
