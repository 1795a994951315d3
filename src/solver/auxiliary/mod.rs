//! The coarse part of the preconditioner: a sum of corrections in auxiliary spaces, after Hiptmair
//! and Xu. Each space is a few scalar problems on the mesh's vertices, solved by multigrid.
//!
//! A continuous unknown is corrected in the hat functions. A normal trace is corrected in its mean
//! fluxes, by linear vector fields and by the curls of linear potentials.

mod facet;
mod flux;
mod flux_norm;
mod hats;
mod vertex_space;

use std::sync::Arc;

use rayon::prelude::*;

use super::multigrid::Multigrid;
use super::sparse::{Sparse, apply, transpose};
use super::swept_matrix::Preconditioner;
use crate::element::Space;
use crate::form::Terms;
use crate::system::{CellOrder, Numbering, Triangle};
use crate::{Mesh, Result, Scalar};

/// An approximate inverse in one auxiliary space.
trait Inverse: Send + Sync {
    fn apply(&mut self, load: &[f64], solution: &mut [f64]);
}

impl<const W: usize> Inverse for Multigrid<W> {
    fn apply(&mut self, load: &[f64], solution: &mut [f64]) {
        self.solve(load.as_chunks().0, solution.as_chunks_mut().0);
    }
}

/// The dimension of so many copies of a space, and multigrid for `matrix` on each.
fn multigrid(copies: usize, matrix: Sparse) -> (usize, Box<dyn Inverse>) {
    let dimension = copies * matrix.rows();
    let inverse: Box<dyn Inverse> = match copies {
        1 => Box::new(Multigrid::<1>::new(matrix)),
        2 => Box::new(Multigrid::<2>::new(matrix)),
        3 => Box::new(Multigrid::<3>::new(matrix)),
        4 => Box::new(Multigrid::<4>::new(matrix)),
        5 => Box::new(Multigrid::<5>::new(matrix)),
        _ => Box::new(Multigrid::<6>::new(matrix)),
    };
    (dimension, inverse)
}

/// A diagonal matrix.
struct Jacobi(Vec<f64>);

impl Inverse for Jacobi {
    fn apply(&mut self, load: &[f64], solution: &mut [f64]) {
        let terms = load.iter().zip(&self.0);
        solution.iter_mut().zip(terms).for_each(|(x, (load, diagonal))| *x = load / diagonal);
    }
}

/// The corrections of one slot.
struct Correction {
    /// The unknowns that are corrected, in ascending order.
    unknowns: Vec<u32>,
    /// From all the spaces, end to end, to those unknowns.
    prolongation: Sparse,
    restriction: Sparse,
    /// Each space's dimension and inverse.
    spaces: Vec<(usize, Box<dyn Inverse>)>,
    /// A value for each unknown, and a load and a solution in the spaces.
    values: Vec<[f64; 1]>,
    load: Vec<f64>,
    solution: Vec<f64>,
}

impl Correction {
    fn new(
        unknowns: Vec<u32>,
        prolongation: Sparse,
        spaces: Vec<(usize, Box<dyn Inverse>)>,
    ) -> Self {
        Self {
            values: vec![[0.0]; unknowns.len()],
            unknowns,
            restriction: transpose(&prolongation),
            load: vec![0.0; prolongation.cols()],
            solution: vec![0.0; prolongation.cols()],
            prolongation,
            spaces,
        }
    }

    /// Leaves in `values` the correction for a residual whose entries are `stride` apart.
    fn compute(&mut self, residual: &[f64], stride: usize) {
        let rows = self.values.par_iter_mut().zip(&self.unknowns).with_min_len(8192);
        rows.for_each(|(value, &unknown)| *value = [residual[unknown as usize * stride]]);
        apply(&self.restriction, &self.values, 0.0, self.load.as_chunks_mut().0);
        let (mut load, mut solution) = (&self.load[..], &mut self.solution[..]);
        let mut tasks = Vec::new();
        for (dimension, inverse) in &mut self.spaces {
            tasks.extend(
                load.split_off(..*dimension)
                    .zip(solution.split_off_mut(..*dimension))
                    .zip(Some(inverse)),
            );
        }
        tasks.into_par_iter().for_each(|((load, solution), inverse)| inverse.apply(load, solution));
        apply(&self.prolongation, self.solution.as_chunks().0, 0.0, &mut self.values);
    }
}

/// The formulation and the mesh that a system comes from.
pub(crate) struct Setting<'a> {
    pub terms: &'a Terms,
    pub mesh: &'a Mesh,
    pub order: &'a CellOrder,
    pub balance_weights: &'a Arc<[f64]>,
}

pub(crate) struct Auxiliary(Vec<Correction>);

impl Auxiliary {
    /// The slots of the numbering's layout are the first of the trial slots of the setting.
    pub(crate) fn new<T: Scalar>(
        setting: &Setting,
        numbering: &Numbering,
        lower: &Triangle<T>,
    ) -> Result<Self> {
        let correction = |slot: usize| match numbering.layouts.slots[slot].space {
            Space::NormalTrace(_) => flux::correction(setting, numbering, slot).transpose(),
            space if space.is_continuous() => Some(Ok(hats::correction(numbering, lower, slot))),
            _ => None,
        };
        let slots = (0..numbering.layouts.slots.len()).into_par_iter();
        slots
            .filter_map(correction)
            .collect::<Vec<Result<Correction>>>()
            .into_iter()
            .collect::<Result<_>>()
            .map(Self)
    }
}

impl Preconditioner for Auxiliary {
    fn correct(&mut self, residual: &[f64], z: &mut [f64], stride: usize) {
        for part in 0..stride {
            let place = |unknown: usize| unknown * stride + part;
            self.0.par_iter_mut().for_each(|slot| slot.compute(&residual[part..], stride));
            z.par_chunks_mut(TASK * stride).enumerate().for_each(|(task, z)| {
                for Correction { unknowns, values, .. } in &self.0 {
                    let [start, end] = [task, task + 1]
                        .map(|k| unknowns.partition_point(|&x| (x as usize) < k * TASK));
                    for (&unknown, [value]) in unknowns[start..end].iter().zip(&values[start..]) {
                        z[place(unknown as usize - task * TASK)] += value;
                    }
                }
            });
        }
    }
}

/// So many unknowns are one task.
const TASK: usize = 32768;
