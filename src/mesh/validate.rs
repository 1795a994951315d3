//! Turns points and cells from outside into a mesh, or finds why they are not one.

use rayon::prelude::*;

use super::geometry::{self, LEAST_LENGTH, Point, show, show_number};
use super::{Mesh, NONE};
use crate::error::Error;

/// Why some cells are not a mesh. Cells are counted in the order given.
#[derive(Clone, Debug)]
pub(super) enum Flaw {
    /// A cell has this vertex, which is not finite or is too large.
    OutOfRange(usize, Point),
    /// The cells, of this dimension, leave the x axis or the plane of constant z along this axis.
    NotLevel {
        dimension: usize,
        axis: usize,
        range: [f64; 2],
    },
    Flat(usize),
    /// Three cells share a facet.
    Crowded([usize; 3]),
    /// Two cells lie on the same side of the facet they share.
    Folded([usize; 2]),
}

impl Flaw {
    /// The cell to point at.
    pub(super) fn cell(&self) -> Option<usize> {
        match *self {
            Self::OutOfRange(cell, _) | Self::Flat(cell) => Some(cell),
            Self::Crowded([.., cell]) | Self::Folded([_, cell]) => Some(cell),
            Self::NotLevel { .. } => None,
        }
    }

    /// The cause and the cure. `name` gives the words for a cell.
    pub(super) fn describe(&self, name: impl Fn(usize) -> String) -> String {
        match *self {
            Self::OutOfRange(cell, point) => format!(
                "{} has a vertex at {}; coordinates must be finite and at most {:e} in size",
                name(cell),
                show(&point),
                1.0 / LEAST_LENGTH
            ),
            Self::NotLevel { dimension, axis, range } => {
                let [low, high] = range.map(show_number);
                let (cause, cure) = match dimension {
                    1 => (
                        "the lines do not lie along the x axis",
                        "curves; put a 1D mesh on that axis",
                    ),
                    _ => (
                        "the triangles do not lie in a plane of constant z",
                        "curved or tilted surfaces; turn a flat mesh into the xy plane",
                    ),
                };
                let axis = ["x", "y", "z"][axis];
                format!(
                    "{cause} ({axis} runs from {low} to {high}). riesz does not solve on {cure}"
                )
            }
            Self::Flat(cell) => format!(
                "{} has zero size: its vertices coincide, or lie in one line or plane; remove it or \
                 mesh again",
                name(cell)
            ),
            Self::Crowded(cells) => {
                let [a, b, c] = cells.map(name);
                format!(
                    "{a}, {b} and {c} share one facet, and a facet has at most two cells; remove \
                     the parts that overlap and mesh again"
                )
            }
            Self::Folded(cells) => {
                let [a, b] = cells.map(name);
                format!(
                    "{a} and {b} overlap: they lie on the same side of the facet they share; remove \
                     the parts that overlap, or mesh again more finely there"
                )
            }
        }
    }
}

impl From<Flaw> for Error {
    fn from(flaw: Flaw) -> Self {
        Self::input(flaw.describe(|cell| format!("cell {cell}")))
    }
}

/// The mesh of `cells`, which hold ascending indices into `nodes`, and the vertex that each node
/// became: [`NONE`] for a node in no cell.
pub(super) fn build(
    dimension: usize,
    nodes: &[Point],
    mut cells: Vec<u32>,
) -> Result<(Mesh, Vec<u32>), Flaw> {
    let mut vertices = vec![NONE; nodes.len()];
    for (slot, &node) in cells.iter().enumerate() {
        let point = nodes[node as usize];
        if !point.iter().all(|x| x.abs() <= 1.0 / LEAST_LENGTH) {
            return Err(Flaw::OutOfRange(slot / (dimension + 1), point));
        }
        vertices[node as usize] = 0;
    }
    let mut points = Vec::new();
    for (vertex, &point) in vertices.iter_mut().zip(nodes).filter(|(vertex, _)| **vertex != NONE) {
        *vertex = points.len() as u32;
        points.push(point);
    }
    cells.par_iter_mut().for_each(|node| *node = vertices[*node as usize]);

    let offset = level(dimension, &mut points)?;
    // A cell with a vertex twice would show up in the topology as something else.
    let is_flat = |cell| geometry::Simplex::new(&points, cell).is_flat();
    if let Some(cell) = cells.par_chunks(dimension + 1).position_first(is_flat) {
        return Err(Flaw::Flat(cell));
    }
    let mut mesh = Mesh::connect(
        points,
        super::CellList::uniform(super::CellType::simplex(dimension), cells),
    )?;
    if let Some(cells) = mesh.first_fold() {
        return Err(Flaw::Folded(cells));
    }
    mesh.elevation = offset[2];
    if offset[1] != 0.0 {
        let y = show_number(offset[1]);
        mesh.notices.push(format!("the mesh lies on the line y = {y}, and is moved to y = 0"));
    }
    mesh.notices.extend(mesh.contact_notices());
    Ok((mesh, vertices))
}

/// Zeroes the coordinates past the dimension, which must be constant, and returns those constants.
fn level(dimension: usize, points: &mut [Point]) -> Result<Point, Flaw> {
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
    /// Whether each cell has a positive determinant.
    pub(super) fn orientations(&self) -> Vec<bool> {
        let cells = (0..self.cell_count()).into_par_iter();
        cells.map(|cell| self.simplex(cell).determinant() > 0.0).collect()
    }

    pub(super) fn first_flat_cell(&self) -> Option<usize> {
        (0..self.cell_count()).into_par_iter().find_first(|&cell| self.simplex(cell).is_flat())
    }

    pub(super) fn first_fold(&self) -> Option<[usize; 2]> {
        let orientations = self.orientations();
        (0..self.facet_count()).into_par_iter().find_map_first(|facet| {
            let cells = self.facet_cells(facet);
            // Each step that moves the opposite vertex to the front flips the determinant.
            let side = |cell: u32| {
                let facets = self.cell_facets(cell as usize).iter();
                let steps = facets.take_while(|&&other| other as usize != facet).count();
                orientations[cell as usize] ^ (steps % 2 == 1)
            };
            (cells[1] != NONE && side(cells[0]) == side(cells[1]))
                .then(|| cells.map(|c| c as usize))
        })
    }

    /// Whether each vertex is on the boundary.
    pub(super) fn boundary_vertices(&self) -> Vec<bool> {
        let mut on_boundary = vec![false; self.vertex_count()];
        for facet in self.boundary_facets() {
            for vertex in self.side(facet.cell as usize, facet.local.into()) {
                on_boundary[vertex as usize] = true;
            }
        }
        on_boundary
    }
}
