//! The built-in domains. Each is a grid of boxes, and each box is cut into the d! simplices that
//! lead from its lowest corner to its highest along the axes (Kuhn's triangulation).

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use super::groups::{Group, Groups};
use super::{Mesh, NONE, require_room};
use crate::error::{Error, Result};
use crate::random::Random;

/// A built-in domain.
///
/// Its sides are `left` and `right` (x), `bottom` and `top` (y), `back` and `front` (z), with tags
/// from 1 in that order. Re-entrant sides are `notch`, with the next tag. The one region is `domain`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// (0, 1).
    Interval,
    /// (0, 1)².
    Square,
    /// (0, 1)³.
    Cube,
    /// (−1, 1)² without the quadrant x > 0, y < 0.
    LShape,
    /// (−1, 1)³ without the octant x, y, z > 0.
    Fichera,
}

const SIDES: [&str; 6] = ["left", "right", "bottom", "top", "back", "front"];

impl Shape {
    pub(crate) fn dimension(self) -> usize {
        match self {
            Self::Interval => 1,
            Self::Square | Self::LShape => 2,
            Self::Cube | Self::Fichera => 3,
        }
    }

    /// The size of the mesh with `cells` per unit length.
    pub(crate) fn cell_count(self, cells: usize) -> f64 {
        let boxes = if self.has_notch() { (1 << self.dimension()) - 1 } else { 1 };
        (boxes * self.paths().len()) as f64 * (cells as f64).powi(self.dimension() as i32)
    }

    fn has_notch(self) -> bool {
        matches!(self, Self::LShape | Self::Fichera)
    }

    /// Whether a point is in the open part that is cut away.
    fn cuts_out(self, [x, y, z]: [f64; 3]) -> bool {
        match self {
            Self::LShape => x > 0.0 && y < 0.0,
            Self::Fichera => x > 0.0 && y > 0.0 && z > 0.0,
            _ => false,
        }
    }

    /// The orders in which to step along the axes.
    fn paths(self) -> &'static [&'static [usize]] {
        match self.dimension() {
            1 => &[&[0]],
            2 => &[&[0, 1], &[1, 0]],
            _ => &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]],
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Interval => "the interval",
            Self::Square => "the square",
            Self::Cube => "the cube",
            Self::LShape => "the l-shape",
            Self::Fichera => "the Fichera corner",
        }
    }

    fn groups(self) -> Groups {
        let dimension = self.dimension();
        let group = |(tag, name): (i64, &str)| Group { tag, name: Some(name.to_owned()) };
        let names =
            SIDES[..2 * dimension].iter().copied().chain(self.has_notch().then_some("notch"));
        let sides: Vec<Group> = (1..).zip(names).map(group).collect();
        let mut groups = Groups {
            of_dimension: Default::default(),
            region_labels: vec![vec![0]],
            facet_labels: (0..sides.len() as u32).map(|side| vec![side]).collect(),
            boundary_label_count: sides.len(),
        };
        groups.of_dimension[dimension - 1] = sides;
        groups.of_dimension[dimension] = vec![group((1, "domain"))];
        groups
    }

    /// The points, with x running fastest, and the cells.
    fn grid(self, cells: usize) -> (Vec<[f64; 3]>, Vec<u32>) {
        let dimension = self.dimension();
        let origin = if self.has_notch() { cells } else { 0 };
        let nodes = origin + cells + 1;
        let strides = [1, nodes, nodes * nodes];
        let position = |node: [usize; 3], shift: f64| -> [f64; 3] {
            let along = |axis: usize| (node[axis] as f64 + shift - origin as f64) / cells as f64;
            from_fn(|axis| if axis < dimension { along(axis) } else { 0.0 })
        };

        let mut vertices = vec![NONE; nodes.pow(dimension as u32)];
        let (mut points, mut lowest_corners) = (Vec::with_capacity(vertices.len()), Vec::new());
        for (index, vertex) in vertices.iter_mut().enumerate() {
            let node = strides.map(|stride| index / stride % nodes);
            let point = position(node, 0.0);
            if self.cuts_out(point) {
                continue;
            }
            *vertex = points.len() as u32;
            points.push(point);
            if node.iter().all(|&i| i + 1 < nodes) && !self.cuts_out(position(node, 0.5)) {
                lowest_corners.push(index);
            }
        }

        let per_box = self.paths().len() * (dimension + 1);
        let mut simplices = vec![0; lowest_corners.len() * per_box];
        simplices.par_chunks_mut(per_box).zip(lowest_corners).for_each(|(simplices, lowest)| {
            for (simplex, path) in simplices.chunks_mut(dimension + 1).zip(self.paths()) {
                let mut index = lowest;
                simplex[0] = vertices[index];
                for (vertex, &axis) in simplex[1..].iter_mut().zip(*path) {
                    index += strides[axis];
                    *vertex = vertices[index];
                }
            }
        });
        (points, simplices)
    }
}

impl Mesh {
    /// A built-in shape on a grid with `cells` boxes per unit length.
    pub fn shape(shape: Shape, cells: usize) -> Result<Self> {
        if cells == 0 {
            return Err(Error::input("cells must be at least 1"));
        }
        let dimension = shape.dimension();
        require_room(dimension, shape.cell_count(cells))?;
        let (points, simplices) = shape.grid(cells);
        let mut mesh = Self::connect(dimension, points, simplices)?;
        mesh.name = shape.name().to_owned();
        mesh.groups = Arc::new(shape.groups());

        // Labels count through the sides, and the notch comes after them.
        let labels = mesh.boundary_facets().iter().map(|facet| {
            let vertices = mesh.side(facet.cell as usize, facet.local.into());
            let lies_in = |side: usize| {
                let (axis, level) = (side / 2, mesh.bounding_box[side % 2][side / 2]);
                vertices.clone().all(|vertex| mesh.points[vertex as usize][axis] == level)
            };
            (facet.facet, (0..2 * dimension).take_while(|&side| !lies_in(side)).count() as u32)
        });
        mesh.label_facets(labels.collect());
        Ok(mesh)
    }

    /// A built-in shape with each inner vertex moved by up to `jitter / cells` along each axis, the
    /// same way on every run. It is an error if that turns a cell over.
    pub fn jittered(shape: Shape, cells: usize, jitter: f64) -> Result<Self> {
        if !(0.0..=1.0).contains(&jitter) {
            return Err(Error::input(format!("jitter must be between 0 and 1, not {jitter}")));
        }
        let mut mesh = Self::shape(shape, cells)?;
        if jitter == 0.0 {
            return Ok(mesh);
        }
        let orientations = mesh.orientations();
        let on_boundary = mesh.boundary_vertices();
        let mut random = Random::new(0);
        for (point, _) in mesh.points.iter_mut().zip(on_boundary).filter(|(_, fixed)| !fixed) {
            for coordinate in &mut point[..mesh.dimension] {
                *coordinate += random.signed() * jitter / cells as f64;
            }
        }
        if mesh.orientations() != orientations || mesh.first_flat_cell().is_some() {
            let safe = ["0.49", "0.24", "0.16"][mesh.dimension - 1];
            return Err(Error::input(format!(
                "jitter = {jitter} folds a cell of {} over its neighbour; up to {safe} never does",
                mesh.name
            )));
        }
        Ok(mesh)
    }
}
