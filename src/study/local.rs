//! Streams a mesh's cells through the engine.

use std::borrow::Cow;
use std::ops::Range;

use super::{Stage, Study};
use crate::element::Affine;
use crate::engine::{Job, Pass, Plan};
use crate::form::{
    Anchor, Coefficient, Compiled, MAX_DEGREE, Terms, check_data, describe, largest_at_centroids,
    weakest_hold,
};
use crate::system::CellOrder;
use crate::{Error, ErrorKind, Mesh, Result, Scalar};

/// From this ratio of diffusions on, a solve takes extra care.
const HIGH_CONTRAST: f64 = 1e3;

/// A study's formulation, compiled for its mesh.
pub(super) struct Local<'a> {
    pub study: &'a Study,
    pub mesh: &'a Mesh,
    pub compiled: Compiled,
    pub order: CellOrder,
    /// The least h.
    pub smallest_cell: f64,
    /// See [`weakest_hold`].
    pub hold: f64,
    /// The ratio of the largest diffusion to the least, if it is at least `HIGH_CONTRAST`.
    pub high_contrast: Option<f64>,
}

/// One pass over some cells.
pub(super) struct Sweep<'a, T> {
    pub pass: Pass,
    /// How many of a cell's first unknowns the engine eliminates: the interior ones, or none.
    pub condensed: usize,
    pub cells: &'a [u32],
    pub complete: &'a Complete<'a, T>,
}

/// Gets a cell with its weights, its load and the room for its known values, and completes them.
type Complete<'a, T> = dyn Fn(u32, &[T], &mut [T], &mut [T]) + Sync + 'a;

impl<'a> Local<'a> {
    pub(super) fn new(study: &'a Study) -> Result<Self> {
        let (mesh, formulation) = (&*study.mesh, &*study.formulation);
        let limit = [0, 6, 3, 3][mesh.dimension()] * MAX_DEGREE[mesh.dimension()] + 28;
        if let Some(order) = study.quadrature_order.filter(|&order| order > limit) {
            return Err(Error::input(format!(
                "quadrature_order {order} is past the limit of {limit} in {}D",
                mesh.dimension()
            )));
        }
        let terms = Terms::new(formulation, mesh.dimension())?;
        let (compiled, order) = rayon::join(
            || {
                check_data(&terms, mesh)?;
                let hold = weakest_hold(formulation, mesh)?;
                Compiled::new(terms, mesh, study.quadrature_order).map(|compiled| (compiled, hold))
            },
            || CellOrder::new(mesh),
        );
        let (compiled, hold) = compiled?;
        let smallest_cell = -largest_at_centroids(&(0.0 - Coefficient::cell_size()), mesh)?;
        let largest = |coefficient: Coefficient| largest_at_centroids(&coefficient, mesh);
        let contrast = match &formulation.traits.diffusion {
            Some(kappa) => largest(kappa.abs())? * largest(1.0 / kappa.abs())?,
            None => 1.0,
        };
        let high_contrast = (contrast >= HIGH_CONTRAST).then_some(contrast);
        Ok(Self { study, mesh, compiled, order, smallest_cell, hold, high_contrast })
    }

    pub(super) fn terms(&self) -> &Terms {
        &self.compiled.terms
    }

    /// About L/h.
    pub(super) fn cells_across(&self) -> f64 {
        (self.mesh.cell_count() as f64).powf(1.0 / self.mesh.dimension() as f64)
    }

    /// The largest |α|L/|κ| of the Robin conditions.
    pub(super) fn robin_number(&self) -> Result<f64> {
        let traits = &self.study.formulation.traits;
        let mut largest: f64 = 0.0;
        for anchor in traits.anchors.iter().flatten() {
            if let (Anchor::Robin(_, alpha), Some(kappa)) = (anchor, &traits.diffusion)
                && !alpha.is_zero()
            {
                let number = alpha.abs() * Coefficient::extent() / kappa.abs();
                largest = largest.max(largest_at_centroids(&number, self.mesh)?);
            }
        }
        Ok(largest)
    }

    /// Runs a pass, and hands each batch's cells and outputs to `drain`.
    pub(super) fn run<T: Scalar>(
        &self,
        sweep: &Sweep<T>,
        mut drain: impl FnMut(&[u32], &[T]) -> Result<()> + Send,
    ) -> Result<()> {
        let &Sweep { pass, condensed, cells, complete } = sweep;
        let plan = match &self.compiled.plan {
            plan if plan.interior == condensed => Cow::Borrowed(plan),
            plan => Cow::Owned(Plan { interior: condensed, ..plan.clone() }),
        };
        let fill = |range: Range<usize>, records: &mut [T]| {
            self.compiled.fill(self.mesh, &cells[range.clone()], records)?;
            for (&cell, record) in cells[range].iter().zip(records.chunks_mut(plan.input_len(pass)))
            {
                let (weights, rest) = record.split_at_mut(plan.matrix_len());
                let (load, values) = rest.split_at_mut(plan.test);
                complete(cell, weights, load, values);
            }
            Ok(())
        };
        let stage = if matches!(pass, Pass::Recover | Pass::Represent) {
            Stage::Estimate
        } else {
            Stage::Local
        };
        let job = Job { plan: &plan, pass, elements: 0..cells.len(), fill: &fill };
        let result = self.study.engine.run(&job, &mut |range, outputs| {
            drain(&cells[range.clone()], outputs)?;
            if cells.len() < self.mesh.cell_count() {
                return Ok(());
            }
            self.study.report_progress(stage, range.end, Some(cells.len()))
        });
        result.map_err(|error| match error.element() {
            Some(element) => self.explain(error, cells[element] as usize),
            None => error,
        })
    }

    /// The outputs of a pass, cell after cell.
    pub(super) fn collect<T: Scalar>(&self, sweep: &Sweep<T>) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.run(sweep, |cells, outputs| {
            all.reserve_exact(outputs.len() / cells.len() * sweep.cells.len() - all.len());
            all.extend_from_slice(outputs);
            Ok(())
        })?;
        Ok(all)
    }

    /// Puts an element's fault in the terms of the formulation and the mesh.
    fn explain(&self, error: Error, cell: usize) -> Error {
        let place = describe(&Affine::new(self.mesh, cell), [0.0; 3]);
        let cause = match error.kind() {
            ErrorKind::IndefiniteGram => format!(
                "{} to working precision on the cell at {place}; the norm must not vanish on any \
                 test function nor overflow, and the cell must not be nearly flat",
                self.study.formulation.indefinite_norm()
            ),
            ErrorKind::Singular => {
                format!(
                    "the unknowns inside the cell at {place} are not determined; {}",
                    self.singular_cause()
                )
            }
            ErrorKind::NotFinite => {
                format!("the numbers of the cell at {place} overflow; rescale the mesh or the data")
            }
            _ => return error,
        };
        Error::of_element(error.kind(), cell, cause)
    }

    /// The likely cause of a singular system, and its cure.
    pub(super) fn singular_cause(&self) -> String {
        let traits = &self.study.formulation.traits;
        match traits.low_test_order {
            Some((r, stable)) => {
                format!("test_order {r} is too low for this order; raise it to {stable}")
            }
            None if traits.rates.is_some() => {
                "the problem may be at a resonance, or its coefficients or \
                cell sizes may span too many digits"
                    .to_owned()
            }
            None => {
                "the test space may be too small, or a boundary condition may be missing".to_owned()
            }
        }
    }
}
