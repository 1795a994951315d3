//! Meshes a built-in shape with a grid of boxes. Each box is cut into the d! simplices that lead
//! from its lowest corner to its highest along the axes (Kuhn's triangulation).

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use super::geometry::{LEAST_LENGTH, Point, show_number};
use super::{Mesh, NONE, Shape, require_room};
use crate::error::{Error, Result};
use crate::random::Random;

/// A shape whose unit length along each axis is stretched to `size` and cut into `cells` boxes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    shape: Shape,
    size: [f64; 3],
    cells: [usize; 3],
}

impl Grid {
    /// `size` and `cells` have an entry for each axis of the shape.
    pub(crate) fn new(shape: Shape, size: &[f64], cells: &[usize]) -> Result<Self> {
        if cells.contains(&0) {
            return Err(Error::input("cells must be at least 1"));
        }
        for ((&length, &count), axis) in size.iter().zip(cells).zip(["x", "y", "z"]) {
            let wanted = if length.is_nan() || length <= 0.0 {
                "positive".to_owned()
            } else if length > 1.0 / LEAST_LENGTH {
                format!("at most {:e}", 1.0 / LEAST_LENGTH)
            } else if length / (count as f64) < LEAST_LENGTH {
                format!("at least {LEAST_LENGTH:e} for each cell")
            } else {
                continue;
            };
            let length = show_number(length);
            return Err(Error::input(format!("size along {axis} must be {wanted}, not {length}")));
        }
        Ok(Self {
            shape,
            size: from_fn(|axis| size.get(axis).copied().unwrap_or(0.0)),
            cells: from_fn(|axis| cells.get(axis).copied().unwrap_or(1)),
        })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.shape.dimension()
    }

    pub(crate) fn cell_count(&self) -> f64 {
        self.cells.iter().fold(self.shape.cell_count(1), |count, &along| count * along as f64)
    }

    /// The mesh, with each inner vertex moved by up to `jitter` of a box along each axis.
    pub(crate) fn mesh(&self, jitter: f64) -> Result<Mesh> {
        if !(0.0..=1.0).contains(&jitter) {
            return Err(Error::input(format!("jitter must be between 0 and 1, not {jitter}")));
        }
        let dimension = self.dimension();
        require_room(dimension, self.cell_count())?;
        let (points, simplices) = self.simplices();
        let mut mesh = Mesh::connect(
            points,
            super::CellList::uniform(super::CellType::simplex(dimension), simplices),
        )?;
        let is_stretched = self.size[..dimension].iter().any(|&length| length != self.size[0]);
        mesh.name = self.shape.name(is_stretched).to_owned();
        mesh.groups = Arc::new(self.shape.groups());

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
        if jitter > 0.0 {
            self.shake(&mut mesh, jitter)?;
        }
        Ok(mesh)
    }

    /// The points, with x running fastest, and the cells.
    fn simplices(&self) -> (Vec<Point>, Vec<u32>) {
        let (shape, dimension) = (self.shape, self.dimension());
        let origin = self.cells.map(|cells| if shape.has_notch() { cells } else { 0 });
        let nodes: [usize; 3] =
            from_fn(|axis| if axis < dimension { origin[axis] + self.cells[axis] + 1 } else { 1 });
        let strides = [1, nodes[0], nodes[0] * nodes[1]];
        let position = |node: [usize; 3], shift: f64| -> Point {
            let steps = |axis: usize| node[axis] as f64 + shift - origin[axis] as f64;
            let along = |axis: usize| steps(axis) / self.cells[axis] as f64 * self.size[axis];
            from_fn(|axis| if axis < dimension { along(axis) } else { 0.0 })
        };

        let mut vertices = vec![NONE; nodes.iter().product()];
        let (mut points, mut lowest_corners) = (Vec::with_capacity(vertices.len()), Vec::new());
        for (index, vertex) in vertices.iter_mut().enumerate() {
            let node = from_fn(|axis| index / strides[axis] % nodes[axis]);
            let point = position(node, 0.0);
            if shape.cuts_out(point) {
                continue;
            }
            *vertex = points.len() as u32;
            points.push(point);
            if (0..dimension).all(|axis| node[axis] + 1 < nodes[axis])
                && !shape.cuts_out(position(node, 0.5))
            {
                lowest_corners.push(index);
            }
        }

        let per_box = shape.paths().len() * (dimension + 1);
        let mut simplices = vec![0; lowest_corners.len() * per_box];
        simplices.par_chunks_mut(per_box).zip(lowest_corners).for_each(|(simplices, lowest)| {
            for (simplex, path) in simplices.chunks_mut(dimension + 1).zip(shape.paths()) {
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

    fn shake(&self, mesh: &mut Mesh, jitter: f64) -> Result<()> {
        let orientations = mesh.orientations();
        let on_boundary = mesh.boundary_vertices();
        let mut random = Random::new(0);
        for (point, _) in mesh.points.iter_mut().zip(on_boundary).filter(|(_, fixed)| !fixed) {
            for (axis, coordinate) in point[..mesh.dimension].iter_mut().enumerate() {
                *coordinate += random.signed() * jitter / self.cells[axis] as f64 * self.size[axis];
            }
        }
        if mesh.orientations() != orientations || mesh.first_flat_cell().is_some() {
            let safe = ["0.49", "0.24", "0.16"][mesh.dimension - 1];
            return Err(Error::input(format!(
                "jitter = {jitter} folds a cell of {} over its neighbour; up to {safe} never does",
                mesh.name
            )));
        }
        Ok(())
    }
}

impl Mesh {
    /// A built-in shape on a grid with `cells` boxes per unit length.
    pub fn shape(shape: Shape, cells: usize) -> Result<Self> {
        Self::jittered(shape, cells, 0.0)
    }

    /// A built-in shape with each inner vertex moved by up to `jitter / cells` along each axis, the
    /// same way on every run. It is an error if that turns a cell over.
    pub fn jittered(shape: Shape, cells: usize, jitter: f64) -> Result<Self> {
        let dimension = shape.dimension();
        Grid::new(shape, &[1.0; 3][..dimension], &[cells; 3][..dimension])?.mesh(jitter)
    }

    /// The interval, rectangle or box from the origin to the point `size`, on a grid with
    /// `cells[i]` boxes along axis `i`. Its groups are those of a [`Shape`].
    ///
    /// ```
    /// let plate = riesz::Mesh::grid(&[0.6, 1.0], &[12, 20])?;
    /// assert_eq!(plate.cell_count(), 2 * 12 * 20);
    /// assert_eq!(plate.bounding_box()[1], [0.6, 1.0, 0.0]);
    /// # Ok::<(), riesz::Error>(())
    /// ```
    pub fn grid(size: &[f64], cells: &[usize]) -> Result<Self> {
        Self::jittered_grid(size, cells, 0.0)
    }

    /// A [`grid`](Self::grid) with each inner vertex moved by up to `jitter * size[i] / cells[i]`
    /// along axis `i`, the same way on every run. It is an error if that turns a cell over.
    pub fn jittered_grid(size: &[f64], cells: &[usize], jitter: f64) -> Result<Self> {
        let shape = match (size.len(), cells.len()) {
            (1, 1) => Shape::Interval,
            (2, 2) => Shape::Square,
            (3, 3) => Shape::Cube,
            (sizes, counts) => {
                return Err(Error::input(format!(
                    "a grid has 1, 2 or 3 axes, each with an entry in size and in cells; size has \
                     {sizes} and cells has {counts}"
                )));
            }
        };
        Grid::new(shape, size, cells)?.mesh(jitter)
    }
}
