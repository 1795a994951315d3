//! Feeds the assembler, from the engine or from element matrices that are built on the host.

use std::time::Instant;

use faer::Mat;
use rayon::prelude::*;

use super::Discretisation;
use super::sweep::{Drain, Part};
use crate::element::CellType;
use crate::engine::{Pass, triangle};
use crate::form::CHUNK;
use crate::study::Stage;
use crate::system::{Assembler, Basis, Batcher, Numbering, Triangle};
use crate::{Result, Scalar};

/// So many elements are built in one task.
pub(super) const TOGETHER: usize = 16;

/// One element's matrices, built on the host.
pub(super) struct Element<T> {
    pub cell_type: CellType,
    pub gram: Mat<T>,
    pub form: Mat<T>,
    pub load: Mat<T>,
}

impl Discretisation<'_> {
    /// M, B and l of some cells of one block.
    pub(super) fn elements<T: Scalar>(&self, cells: &[u32]) -> Result<Vec<Element<T>>> {
        let compiled = &self.block_of(cells[0]).compiled;
        let plan = &compiled.plan;
        let mut records = vec![T::ZERO; cells.len() * plan.input_len(Pass::Condense)];
        self.fill(compiled, cells, &mut records)?;
        let build = |record: &[T]| {
            let (gram, form) = plan.matrices(record);
            let load = Mat::from_fn(plan.test, 1, |row, _| record[plan.matrix_len() + row]);
            Element { cell_type: self.mesh.cell_type(cells[0] as usize), gram, form, load }
        };
        Ok(records.chunks(plan.input_len(Pass::Condense)).map(build).collect())
    }

    /// Hands `add` a block's matrices that need no engine. `build` gets the number of the cell in the mesh.
    pub(super) fn on_host<T: Scalar>(
        &self,
        (block, cells): Part,
        numbering: &Numbering,
        build: &Build<T>,
        add: &mut Drain<T>,
    ) -> Result<()> {
        let mut done = 0;
        for cells in batches(cells, numbering) {
            let size = numbering.kept(&self.mesh, cells[0]).len;
            let build =
                |member: usize, element: &Element<T>| build(cells[member] as usize, element);
            add(cells, &pack(self, cells, size, &build)?)?;
            done += cells.len();
            self.report_cells(Stage::Local, block, done)?;
        }
        Ok(())
    }
}

/// Cells of one block, in batches whose matrices take a few megabytes.
pub(super) fn batches<'a>(cells: &'a [u32], numbering: &Numbering) -> std::slice::Chunks<'a, u32> {
    cells.chunks((1 << 20) / numbering.layouts.widest.pow(2) + CHUNK)
}

/// The makings of an assembler, and the time that it has taken.
pub(super) struct Sink<'a, T> {
    pub problem: &'a Discretisation<'a>,
    pub numbering: &'a Numbering,
    pub values: &'a [T],
    pub seconds: &'a mut f64,
}

/// An element's matrix and load, from a number and its M, B and l.
pub(super) type Build<'a, T> = dyn Fn(usize, &Element<T>) -> (Mat<T>, Mat<T>) + Sync + 'a;

impl<T: Scalar> Sink<'_, T> {
    /// The lower triangle and the load of all that `produce` adds.
    pub(super) fn lower(
        &mut self,
        basis: Basis,
        produce: impl FnOnce(&mut Drain<T>) -> Result<()>,
    ) -> Result<(Triangle<T>, Vec<T>)> {
        let (problem, seconds) = (self.problem, &mut *self.seconds);
        let mut assembler = timed(seconds, || {
            Assembler::new(&problem.mesh, &problem.order, self.numbering, self.values)
        });
        let mut batcher = Batcher::new(&problem.mesh, self.numbering, basis);
        produce(&mut |cells, records| {
            timed(seconds, || batcher.feed(cells, records, &mut assembler));
            Ok(())
        })?;
        Ok(timed(seconds, || assembler.finish()))
    }
}

/// The assembler's records of some cells.
pub(super) fn pack<T: Scalar>(
    problem: &Discretisation,
    cells: &[u32],
    size: usize,
    build: &Build<T>,
) -> Result<Vec<T>> {
    let len = triangle(size) + size;
    let mut records = vec![T::ZERO; cells.len() * len];
    let chunks = records.par_chunks_mut(TOGETHER * len).zip(cells.par_chunks(TOGETHER)).enumerate();
    let results = chunks.map(|(chunk, (records, cells))| {
        for (member, (element, record)) in
            problem.elements(cells)?.iter().zip(records.chunks_mut(len)).enumerate()
        {
            let (matrix, load) = build(chunk * TOGETHER + member, element);
            let lower =
                (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))).map(|place| matrix[place]);
            record
                .iter_mut()
                .zip(lower.chain(load.col(0).iter().copied()))
                .for_each(|(own, x)| *own = x);
        }
        Ok(())
    });
    results.collect::<Vec<Result<()>>>().into_iter().collect::<Result<()>>()?;
    Ok(records)
}

/// Adds the time that `work` takes to `seconds`.
pub(in crate::study) fn timed<R>(seconds: &mut f64, work: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}
