//! Streams a mesh's cells through the engine.

use std::borrow::Cow;
use std::ops::Range;

use super::Discretisation;
use super::block::Block;
use crate::engine::{Job, Pass, Plan, Slab};
use crate::form::Compiled;
use crate::study::Stage;
use crate::{Error, ErrorKind, Result, Scalar};

/// Takes some cells of one block, and their outputs.
pub(in crate::study) type Drain<'a, T> = dyn FnMut(&[u32], &[T]) -> Result<()> + Send + 'a;

/// The number of a block, and some of its cells.
pub(super) type Part<'a> = (usize, &'a [u32]);

/// One pass over some cells.
pub(in crate::study) struct Sweep<'a, T> {
    pub pass: Pass,
    /// Whether the engine eliminates the unknowns inside each cell.
    pub condense: bool,
    /// Takes one cell in so many.
    pub stride: usize,
    pub complete: &'a (dyn Fn(Record<T>) + Sync + 'a),
}

impl<T> Sweep<'_, T> {
    /// Over all the cells, with their own loads.
    pub(super) fn plain(pass: Pass, condense: bool) -> Self {
        Self { pass, condense, stride: 1, complete: &|_| () }
    }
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
    /// Each block, whole.
    pub(super) fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        self.blocks.iter().map(|block| &block.cells[..]).enumerate()
    }

    /// Those of each block's cells that are `wanted`.
    pub(in crate::study) fn cells_where(&self, wanted: &dyn Fn(u32) -> bool) -> Vec<Vec<u32>> {
        self.parts()
            .map(|(_, cells)| cells.iter().copied().filter(|&cell| wanted(cell)).collect())
            .collect()
    }

    /// Runs a pass, and hands each batch's cells and outputs to `drain`.
    pub(in crate::study) fn run<T: Scalar>(
        &self,
        sweep: &Sweep<T>,
        mut drain: impl FnMut(&[u32], &[T]) -> Result<()> + Send,
    ) -> Result<()> {
        for (block, Block { cells, .. }) in self.blocks.iter().enumerate() {
            let cells = match sweep.stride {
                1 => Cow::Borrowed(&cells[..]),
                stride => cells.iter().copied().step_by(stride).collect(),
            };
            self.run_block(sweep, (block, &cells), &mut drain)?;
        }
        Ok(())
    }

    pub(super) fn run_block<T: Scalar>(
        &self,
        sweep: &Sweep<T>,
        (block, cells): Part,
        drain: &mut Drain<T>,
    ) -> Result<()> {
        let second = matches!(sweep.pass, Pass::Recover | Pass::Represent);
        let stage = if second { Stage::Estimate } else { Stage::Local };
        self.with_job(sweep, block, cells, &mut |job| {
            self.study.engine.run(job, &mut |range, outputs| {
                drain(&cells[range.clone()], outputs)?;
                if sweep.stride == 1 { self.report_cells(stage, block, range.end) } else { Ok(()) }
            })
        })
    }

    /// Condenses a block's cells, and leaves their matrices on the solver's device.
    pub(super) fn keep_block<T: Scalar>(&self, block: usize, condense: bool) -> Result<Vec<Slab>> {
        let (sweep, mut slabs) = (Sweep::<T>::plain(Pass::Condense, condense), Vec::new());
        self.with_job(&sweep, block, &self.blocks[block].cells, &mut |job| {
            let progress =
                &mut |range: Range<usize>| self.report_cells(Stage::Local, block, range.end);
            self.study.engine.keep(job, progress).map(|own| slabs = own)
        })?;
        Ok(slabs)
    }

    /// Runs a condensation for its loads alone.
    pub(super) fn loads<T: Scalar>(
        &self,
        sweep: &Sweep<T>,
        solver_has_gpu: bool,
        drain: &mut Drain<T>,
    ) -> Result<()> {
        self.parts().try_for_each(|(block, cells)| {
            self.with_job(sweep, block, cells, &mut |job| {
                self.study.engine.loads(job, solver_has_gpu, &mut |range, loads| {
                    drain(&cells[range.clone()], loads)?;
                    self.report_cells(Stage::Local, block, range.end)
                })
            })
        })
    }

    /// Tells that a block has so many cells done, and the earlier ones all.
    pub(super) fn report_cells(&self, stage: Stage, block: usize, done: usize) -> Result<()> {
        let earlier: usize = self.blocks[..block].iter().map(|own| own.cells.len()).sum();
        self.study.report_progress(stage, earlier + done, Some(self.mesh.cell_count()))
    }

    /// Hands `run` the engine's job for some cells of a block.
    fn with_job<T: Scalar>(
        &self,
        &Sweep { pass, condense, complete, .. }: &Sweep<T>,
        block: usize,
        cells: &[u32],
        run: &mut dyn FnMut(&Job<T>) -> Result<()>,
    ) -> Result<()> {
        let compiled = &self.blocks[block].compiled;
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
        let result = run(&Job { plan: &plan, pass, elements: 0..cells.len(), fill: &fill });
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
