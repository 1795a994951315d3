//! Turns points and cells from outside into a mesh, or finds why they are not one.

use std::array::from_fn;

use rayon::prelude::*;

use super::flaw::Flaw;
use super::geometry::{
    self, LEAST_LENGTH, Point, ROUND_OFF, Simplex, largest_component, show, show_number,
};
use super::{CellList, Mesh, NONE};
use crate::element::{Entity, cross, difference, dot};

/// Two cells agree on a point of their facet to this share of their width.
const AGREEMENT: f64 = 1e-6;

/// The mesh of straight `cells`, which hold indices into `nodes`, and the vertex that each node became:
/// [`NONE`] for a node in no cell. A cell that is to be curved may be flat until then.
/// [`Mesh::check_cells`] is still to be called.
pub(super) fn connect(
    nodes: &[Point],
    mut cells: CellList,
    is_curved: &(dyn Fn(usize) -> bool + Sync),
) -> Result<(Mesh, Vec<u32>), Flaw> {
    let mut vertices = vec![NONE; nodes.len()];
    for (slot, &node) in cells.vertices.iter().enumerate().filter(|(_, node)| **node != NONE) {
        let point = nodes[node as usize];
        if !is_in_range(point) {
            return Err(Flaw::OutOfRange(slot / cells.stride, point));
        }
        vertices[node as usize] = 0;
    }
    let mut points = Vec::new();
    for (vertex, &point) in vertices.iter_mut().zip(nodes).filter(|(vertex, _)| **vertex != NONE) {
        *vertex = points.len() as u32;
        points.push(point);
    }
    let listed = cells.vertices.par_iter_mut().filter(|node| **node != NONE);
    listed.for_each(|node| *node = vertices[*node as usize]);
    cells.sort_simplices();

    let offset = level(cells.present()[0].dimension(), &mut points)?;
    // A cell with a vertex twice would show up in the topology as something else.
    let flaw = |cell: usize| {
        let own = cells.get(cell);
        let cell_type = cells.cell_type(cell);
        let is_short = |edge: &Entity| {
            let [a, b] = [0, 1].map(|end| points[own[edge.vertices[end]] as usize]);
            geometry::squared_distance(a, b) < LEAST_LENGTH * LEAST_LENGTH
        };
        let is_flat = match cell_type.is_simplex() {
            false if has_repeats(own) => return Some(Flaw::Collapsed(cell)),
            true if !is_curved(cell) => Simplex::new(&points, own).is_flat(),
            _ => cell_type.entities(1).iter().any(is_short),
        };
        is_flat.then_some(Flaw::Flat(cell))
    };
    if let Some(flaw) = (0..cells.len()).into_par_iter().find_map_first(flaw) {
        return Err(flaw);
    }
    let mut mesh = Mesh::connect(points, cells)?;
    mesh.elevation = offset[2];
    if offset[1] != 0.0 {
        let y = show_number(offset[1]);
        mesh.notices.push(format!("the mesh lies on the line y = {y}, and is moved to y = 0"));
    }
    Ok((mesh, vertices))
}

pub(super) fn has_repeats(vertices: &[u32]) -> bool {
    (1..vertices.len()).any(|k| vertices[..k].contains(&vertices[k]))
}

pub(super) fn is_in_range(point: Point) -> bool {
    point.iter().all(|x| x.abs() <= 1.0 / LEAST_LENGTH)
}

/// Zeroes the coordinates past the dimension, which must be constant, and returns those constants.
pub(super) fn level(dimension: usize, points: &mut [Point]) -> Result<Point, Flaw> {
    let [low, high] = geometry::bounding_box(&*points);
    // CAD kernels leave noise far above round-off. A tilt of this size changes lengths by 1e-14.
    let noise = 1e-7 * geometry::extent([low, high]);
    let mut offset = [0.0; 3];
    for axis in dimension..3 {
        let range = [low[axis], high[axis]];
        if range[1] - range[0] > noise + 8.0 * f64::EPSILON * range[1].abs() {
            return Err(Flaw::NotLevel { dimension, axis, range });
        }
        if range[0] > 0.0 || range[1] < 0.0 {
            offset[axis] = 0.5 * (range[0] + range[1]);
        }
        points.iter_mut().for_each(|point| point[axis] = 0.0);
    }
    Ok(offset)
}

impl Mesh {
    /// Refuses a cell that folds, and neighbours that overlap.
    pub(super) fn check_cells(&self) -> Result<(), Flaw> {
        if let Some((cell, reference)) = self.first_folded_cell() {
            let (place, is_curved) =
                (self.describe(cell, reference), self.geometry_degree(cell) > 1);
            return Err(Flaw::Tangled { cell, place, is_curved });
        }
        self.first_fold().map_or(Ok(()), |cells| Err(Flaw::Folded(cells)))
    }

    /// Refuses what only curves from outside can have: a cell that was flat before it was fitted and
    /// still is, and neighbours that part.
    pub(super) fn check_curves(&self) -> Result<(), Flaw> {
        if self.curved_degree() == 1 {
            return Ok(());
        }
        let parted =
            (0..self.facet_count()).into_par_iter().find_map_first(|own| self.parting(own));
        self.first_flat_cell().map(Flaw::Flat).or(parted).map_or(Ok(()), Err)
    }

    /// Compares the two cells of a facet at a point near each of its vertices.
    fn parting(&self, facet: usize) -> Option<Flaw> {
        let cells = self.facet_cells(facet).map(|cell| cell as usize);
        if cells[1] == NONE as usize || cells.iter().all(|&cell| self.geometry_degree(cell) == 1) {
            return None;
        }
        let [first, second] = cells.map(|cell| {
            let side = self.cell_type(cell).facet(self.local_facet(cell as u32, facet as u32));
            // A share at which no element has a node, so that every node counts.
            let (centre, share) = (side.cell_type.centre(), 0.382);
            let near = |x: Point| side.embed(from_fn(|k| centre[k] + share * (x[k] - centre[k])));
            let points: Vec<Point> = side.cell_type.corners().into_iter().map(near).collect();
            let vertices = side.vertices.iter().map(|&corner| self.cell(cell)[corner]);
            let mut positions: Vec<_> = vertices.zip(self.map(cell).positions(&points)).collect();
            positions.sort_unstable_by_key(|own| own.0);
            positions
        });
        let width = self.affine(cells[0]).width().max(self.affine(cells[1]).width());
        // Interpolation of a high order magnifies round-off.
        let noise = AGREEMENT * width + 1e3 * ROUND_OFF * largest_component(first[0].1);
        let mut pairs = first.iter().zip(&second);
        let (own, _) = pairs.find(|(a, b)| largest_component(difference(a.1, b.1)) > noise)?;
        Some(Flaw::Parted(cells, show(&own.1[..self.dimension])))
    }

    /// Moves the vertices of a straight mesh, and says whether no cell turned over, folded or went flat.
    pub(super) fn survives(&mut self, motion: impl FnOnce(&mut [Point])) -> bool {
        let before = self.orientations();
        motion(&mut self.points);
        self.straighten();
        self.orientations() == before
            && self.first_flat_cell().is_none()
            && self.first_folded_cell().is_none()
    }

    /// Whether each cell has a positive determinant, at its centre.
    pub(super) fn orientations(&self) -> Vec<bool> {
        let determinant = |cell: usize| match self.is_affine(cell) {
            true => self.simplex(cell).determinant(),
            false => self.map(cell).tangents(&[self.cell_type(cell).centre()])[0].determinant(),
        };
        (0..self.cell_count()).into_par_iter().map(|cell| determinant(cell) > 0.0).collect()
    }

    /// Among the affine ones. [`Self::first_folded_cell`] judges the others.
    pub(super) fn first_flat_cell(&self) -> Option<usize> {
        let is_flat = |&cell: &usize| self.is_affine(cell) && self.simplex(cell).is_flat();
        (0..self.cell_count()).into_par_iter().find_first(is_flat)
    }

    /// Two cells on the same side of the facet that they share.
    pub(super) fn first_fold(&self) -> Option<[usize; 2]> {
        let (orientations, is_simplicial) = (self.orientations(), self.is_simplicial());
        let corners = self.per_type(|own| own.corners());
        (0..self.facet_count()).into_par_iter().find_map_first(|facet| {
            let cells = self.facet_cells(facet);
            let side = |cell: u32| {
                let (local, cell) = (self.local_facet(cell, facet as u32), cell as usize);
                // Each step that moves the opposite vertex to the front flips the determinant.
                let (is_flipped, diagonal) = match is_simplicial {
                    true => (local % 2 == 1, 0),
                    false => self.handedness(cell, local, &corners[self.cell_type(cell)]),
                };
                (orientations[cell] ^ is_flipped, diagonal)
            };
            let [a, b] = (cells[1] != NONE).then(|| cells.map(side))?;
            (a.0 == b.0 || a.1 != b.1).then(|| cells.map(|cell| cell as usize))
        })
    }

    /// Whether a facet's lowest vertices, in ascending order, turn left about its inward normal in the
    /// reference cell with these `corners`. For a quadrilateral, also the vertex opposite the lowest.
    fn handedness(&self, cell: usize, local: usize, corners: &[Point]) -> (bool, u32) {
        let (cell_type, vertices) = (self.cell_type(cell), self.cell(cell));
        let own = &cell_type.facet(local).vertices;
        let mut order = [0, 1, 2, 3];
        order[..own.len()].sort_unstable_by_key(|&k| vertices[own[k]]);
        let edge = |k: usize| match k < self.dimension {
            true => difference(corners[own[order[k]]], corners[own[order[0]]]),
            false => from_fn(|axis| f64::from(axis == k)),
        };
        let turn = dot(cell_type.walls()[local].gradient, cross(edge(1), edge(2)));
        (turn > 0.0, if own.len() == 4 { vertices[own[3 - order[0]]] } else { 0 })
    }
}
