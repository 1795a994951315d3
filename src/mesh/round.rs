//! Meshes the disc and the ball, from a grid on (−1, 1)ᵈ whose nested boxes become spheres.
//!
//! No cell has two sides on the boundary, for curving would leave it no angle between them. So simplices
//! are mirrored to point away from the centre, and other cells lie in layers around a core.

use std::array::from_fn;
use std::collections::HashMap;
use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use super::geometry::{Point, distance, largest_component, length};
use super::grid::cells_of_box;
use super::{CellList, CellType, Mesh, Shape, Surface};
use crate::expression::Variable;
use crate::random::Random;
use crate::{Error, Expression, Result};

/// The distance of the core's corners from the centre, as a share of the radius.
const CORE: f64 = 0.6;

/// A disc or a ball, with about `cells` cells along its radius.
pub(super) struct Round {
    pub shape: Shape,
    pub cell_type: CellType,
    pub radius: f64,
    pub cells: usize,
}

/// A node of a grid, and its layer.
type Node = ([usize; 3], usize);

impl Round {
    pub(super) fn cell_count(&self) -> f64 {
        let (d, n) = (self.shape.dimension() as i32, self.cells as f64);
        match self.cell_type.is_simplex() {
            true => self.shape.cell_count(self.cells),
            false => n.powi(d) + f64::from(2 * d) * n.powi(d - 1) * self.layers() as f64,
        }
    }

    fn layers(&self) -> usize {
        self.cells.div_ceil(2)
    }

    /// The mesh of straight cells.
    pub(super) fn mesh(&self, jitter: f64) -> Result<Mesh> {
        let (mut numbers, mut points) = (HashMap::new(), Vec::new());
        let mut cells = Vec::new();
        self.for_each_box(|corners| {
            let mut number = |&node: &Node| {
                *numbers.entry(node).or_insert_with(|| {
                    points.push(self.position(node).map(|own| own * self.radius));
                    points.len() as u32 - 1
                })
            };
            let vertices: Vec<u32> = corners.iter().map(&mut number).collect();
            cells.extend(cells_of_box(self.cell_type).concat().iter().map(|&k| vertices[k]));
        });
        if self.cell_type.is_simplex() {
            cells.chunks_mut(self.cell_type.vertex_count()).for_each(<[u32]>::sort_unstable);
        }
        let mut mesh = Mesh::connect(points, CellList::uniform(self.cell_type, cells))?;
        mesh.name = self.shape.name(false).to_owned();
        mesh.groups = Arc::new(self.shape.groups());
        if jitter > 0.0 {
            shake(&mut mesh, jitter)?;
        }
        Ok(mesh)
    }

    pub(super) fn surface(&self) -> Surface {
        let scaled =
            Variable::POINT.map(|own| Expression::variable(own) / Expression::from(self.radius));
        let level_set = scaled.iter().fold(Expression::from(-1.0), |sum, own| sum + own * own);
        let on = self.shape.sides().map(str::to_owned).collect();
        Surface { on, level_set, places: [None, None] }
    }

    /// How many boxes the grid has along each axis.
    fn boxes(&self) -> usize {
        if self.cell_type.is_simplex() { 2 * self.cells } else { self.cells }
    }

    /// Visits the corners of each box, in the order of [`cells_of_box`].
    fn for_each_box(&self, mut visit: impl FnMut(&[Node])) {
        let (d, boxes) = (self.shape.dimension(), self.boxes());
        let mut emit = |node: &dyn Fn([usize; 3]) -> Node| {
            let bits = |corner: usize| from_fn(|axis| corner >> axis & 1);
            visit(&(0..1 << d).map(|corner| node(bits(corner))).collect::<Vec<_>>());
        };
        for index in 0..boxes.pow(d as u32) {
            let lowest: [usize; 3] = from_fn(|axis| index / boxes.pow(axis as u32) % boxes);
            if self.cell_type.is_simplex() {
                let mirror = |axis: usize| usize::from(axis < d && lowest[axis] < self.cells);
                emit(&|bits| (from_fn(|k| lowest[k] + (bits[k] ^ mirror(k))), 0));
                continue;
            }
            emit(&|bits| (from_fn(|k| lowest[k] + bits[k]), 0));
            for (axis, end) in (0..d).flat_map(|axis| [(axis, 0), (axis, boxes)]) {
                for layer in (0..self.layers()).filter(|_| lowest[axis] == end.min(boxes - 1)) {
                    let along =
                        |bits: [usize; 3], k| if k == axis { end } else { lowest[k] + bits[k] };
                    emit(&|bits| (from_fn(|k| along(bits, k)), layer + bits[axis]));
                }
            }
        }
    }

    /// In the unit ball.
    fn position(&self, (node, layer): Node) -> Point {
        let (d, boxes) = (self.shape.dimension(), self.boxes() as f64);
        let point: Point =
            from_fn(|k| if k < d { (2.0 * node[k] as f64 - boxes) / boxes } else { 0.0 });
        let level = largest_component(point);
        if level == 0.0 {
            return point;
        }
        // Equal steps along a side of a box become equal angles.
        let ray = point.map(|own| (FRAC_PI_4 * own / level).tan());
        let on_sphere = ray.map(|own| own / length(ray));
        if self.cell_type.is_simplex() {
            return on_sphere.map(|own| level * own);
        }
        let (out, core) = (layer as f64 / self.layers() as f64, CORE / (d as f64).sqrt());
        from_fn(|k| (1.0 - out) * core * point[k] + out * on_sphere[k])
    }
}

/// Moves each inner vertex along each axis by up to `jitter` times its shortest edge.
fn shake(mesh: &mut Mesh, jitter: f64) -> Result<()> {
    let mut reaches = vec![f64::INFINITY; mesh.vertex_count()];
    for ends in mesh.edge_vertices() {
        let ends = ends.map(|end| end as usize);
        let reach = jitter * distance(mesh.points[ends[0]], mesh.points[ends[1]]);
        ends.iter().for_each(|&end| reaches[end] = reaches[end].min(reach));
    }
    for side in mesh.boundary_facets() {
        mesh.side(side.cell as usize, side.local.into())
            .for_each(|own| reaches[own as usize] = 0.0);
    }
    let (dimension, mut random) = (mesh.dimension, Random::new(0));
    let motion = |points: &mut [Point]| {
        for (point, reach) in points.iter_mut().zip(reaches) {
            point[..dimension].iter_mut().for_each(|own| *own += reach * random.signed());
        }
    };
    if !mesh.survives(motion) {
        let cause = format!("jitter = {jitter} folds a cell of {}; use less", mesh.name);
        return Err(Error::input(cause));
    }
    Ok(())
}
