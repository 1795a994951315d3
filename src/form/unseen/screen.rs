//! Clears most cells of a large mesh at the price of a look-up: a grid of overlapping boxes, each a
//! few cells wide, remembers on which of them a datum has no detail.

use std::sync::OnceLock;

use super::site::{Extent, bounds_in, extent};
use crate::Mesh;
use crate::expression::Program;
use crate::mesh::Nets;

/// The grid's spacing, in typical cells. A box reaches half of it into its neighbours.
const SPACING: f64 = 4.0;

/// So many cells tell the typical one's size.
const POLLED: usize = 256;

pub(super) struct Screen<'a> {
    mesh: &'a Mesh,
    nets: &'a Nets,
    program: &'a Program,
    origin: [f64; 3],
    /// Boxes per unit of length.
    density: [f64; 3],
    counts: [usize; 3],
    smooth: Vec<OnceLock<bool>>,
}

impl<'a> Screen<'a> {
    /// A grid of at most `most` boxes.
    pub(super) fn new(mesh: &'a Mesh, nets: &'a Nets, program: &'a Program, most: usize) -> Self {
        let (d, cells, [origin, far]) = (mesh.dimension(), mesh.cell_count(), mesh.bounding_box());
        let polled: Vec<Extent> = (0..cells)
            .step_by(cells.div_ceil(POLLED))
            .map(|cell| extent(nets.bounds(mesh, cell)))
            .collect();
        let wanted = |axis: usize| {
            let widths: f64 = polled.iter().map(|cell| cell[axis][1] - cell[axis][0]).sum();
            ((far[axis] - origin[axis]) * polled.len() as f64 / (SPACING * widths)).max(1.0)
        };
        let mut counts = [0, 1, 2].map(|axis| if axis < d { wanted(axis) as usize } else { 1 });
        while counts.iter().map(|&count| count as f64).product::<f64>() > most.max(1) as f64 {
            counts = counts.map(|count| count.div_ceil(2));
        }
        let density = [0, 1, 2].map(|axis| counts[axis] as f64 / (far[axis] - origin[axis]));
        let smooth = vec![OnceLock::new(); counts.iter().product()];
        Self { mesh, nets, program, origin, density, counts, smooth }
    }

    /// Whether the cell lies in a box on which the datum has no detail.
    pub(super) fn clears(&self, cell: usize) -> bool {
        let (own, mut position, mut index) =
            (extent(self.nets.bounds(self.mesh, cell)), [0.0; 3], 0);
        let d = self.mesh.dimension();
        for axis in 0..d {
            let [low, high] = own[axis].map(|x| (x - self.origin[axis]) * self.density[axis]);
            let step = ((0.5 * (low + high)) as usize).min(self.counts[axis] - 1);
            position[axis] = step as f64;
            if low < position[axis] - 0.5 || high > position[axis] + 1.5 {
                return false;
            }
            index = index * self.counts[axis] + step;
        }
        *self.smooth[index].get_or_init(|| {
            let side = |axis: usize| match axis < d {
                true => [-0.5, 1.5]
                    .map(|end| self.origin[axis] + (position[axis] + end) / self.density[axis]),
                false => [0.0; 2],
            };
            bounds_in(self.program, self.mesh, [0, 1, 2].map(side)).detail == 0.0
        })
    }
}
