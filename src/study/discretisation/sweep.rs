//! Streams a mesh's cells through the engine.

use std::borrow::Cow;
use std::ops::Range;

use super::Discretisation;
use crate::engine::{Job, Pass, Plan};
use crate::form::Compiled;
use crate::study::Stage;
use crate::{Error, ErrorKind, Result, Scalar};

/// Takes some cells of one block, and their outputs.
type Drain<'a, T> = dyn FnMut(&[u32], &[T]) -> Result<()> + Send + 'a;

/// One pass over some cells.
pub(in crate::study) struct Sweep<'a, T> {
    pub pass: Pass,
    /// Whether the engine eliminates the unknowns inside each cell.
    pub condense: bool,
    /// Takes one cell in so many.
    pub stride: usize,
    pub complete: &'a (dyn Fn(Record<T>) + Sync + 'a),
}

/// A cell's input to the engine, whose load may be changed and whose known values must be filled in.
pub(in crate::study) struct Record<'a, T> {
    pub cell: u32,
    pub load: &'a mut [T],
    pub known: &'a mut [T],
    weights: &'a [T],
    plan: &'a Plan,
}

impl<T: Scalar> Record<'_, T> {
    /// Takes Bx from the load.
    pub(super) fn subtract(&mut self, x: &[T]) {
        self.plan.subtract(self.weights, x, self.load);
    }
}

impl Discretisation<'_> {
    /// Runs a pass, and hands each batch's cells and outputs to `drain`.
    pub(in crate::study) fn run<T: Scalar>(
        &self,
        sweep: &Sweep<T>,
        mut drain: impl FnMut(&[u32], &[T]) -> Result<()> + Send,
    ) -> Result<()> {
        let second = matches!(sweep.pass, Pass::Recover | Pass::Represent);
        let (stage, mut done) = (if second { Stage::Estimate } else { Stage::Local }, 0);
        for block in &self.blocks {
            let cells = match sweep.stride {
                1 => Cow::Borrowed(&block.cells[..]),
                stride => block.cells.iter().copied().step_by(stride).collect(),
            };
            self.run_block(sweep, &block.compiled, &cells, &mut |cells, outputs| {
                drain(cells, outputs)?;
                done += cells.len();
                match sweep.stride {
                    1 => self.study.report_progress(stage, done, Some(self.mesh.cell_count())),
                    _ => Ok(()),
                }
            })?;
        }
        Ok(())
    }

    fn run_block<T: Scalar>(
        &self,
        &Sweep { pass, condense, complete, .. }: &Sweep<T>,
        compiled: &Compiled,
        cells: &[u32],
        drain: &mut Drain<T>,
    ) -> Result<()> {
        let plan = match &compiled.plan {
            plan if condense || plan.interior == 0 => Cow::Borrowed(plan),
            plan => Cow::Owned(Plan { interior: 0, ..plan.clone() }),
        };
        let fill = |range: Range<usize>, records: &mut [T]| {
            let cells = &cells[range];
            self.fill(compiled, cells, records)?;
            for (&cell, record) in cells.iter().zip(records.chunks_mut(plan.input_len(pass))) {
                let (weights, rest) = record.split_at_mut(plan.matrix_len());
                let (load, known) = rest.split_at_mut(plan.test);
                complete(Record { cell, load, known, weights, plan: &plan });
            }
            Ok(())
        };
        let job = Job { plan: &plan, pass, elements: 0..cells.len(), fill: &fill };
        let result = self.study.engine.run(&job, &mut |range, out| drain(&cells[range], out));
        result.map_err(|error| match error.element() {
            Some(element) => self.explain(error, cells[element] as usize),
            None => error,
        })
    }

    /// Writes the weights and then the load of each of `cells` at the start of its record.
    pub(super) fn fill<T: Scalar>(
        &self,
        compiled: &Compiled,
        cells: &[u32],
        records: &mut [T],
    ) -> Result<()> {
        compiled.fill(&self.mesh, cells, records)?;
        if self.levels.any_free() {
            let place = compiled.plan.matrix_len() + compiled.balance_row;
            let stride = records.len() / cells.len().max(1);
            for (&cell, record) in cells.iter().zip(records.chunks_mut(stride)) {
                record[place] -= self.levels.surplus::<T>(cell) * self.response.cell(cell).measure;
            }
        }
        Ok(())
    }

    /// Puts an element's fault in the terms of the formulation and the mesh.
    fn explain(&self, error: Error, cell: usize) -> Error {
        let place = self.mesh.describe(cell, [0.0; 3]);
        let of_cell = |cause: String| Error::of_element(error.kind(), cell, cause);
        match error.kind() {
            ErrorKind::IndefiniteGram => of_cell(format!(
                "{} to working precision on the cell at {place}; the norm must not vanish on any \
                 test function nor overflow, and the cell must not be nearly flat",
                self.study.formulation.indefinite_norm()
            )),
            ErrorKind::Singular => self.explain_singular(|cause| {
                of_cell(format!(
                    "the unknowns inside the cell at {place} are not determined; {cause}"
                ))
            }),
            ErrorKind::NotFinite => of_cell(format!(
                "the numbers of the cell at {place} overflow; rescale the mesh or the data"
            )),
            _ => error,
        }
    }
}
