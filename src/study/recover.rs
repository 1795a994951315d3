//! The second pass: from the solved skeleton values to the interior values and the indicators.

use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use super::Solution;
use super::field::Coefficients;
use super::global::Client;
use super::local::{Local, Sweep};
use super::routes::Scheme;
use crate::engine::{Pass, triangle};
use crate::system::Numbering;
use crate::{Result, Scalar};

/// About so many cells tell CG the size of the estimator.
const SAMPLE: usize = 1024;

/// The result of the second pass: every coefficient and indicator.
pub(super) struct Recovered {
    pub coefficients: Coefficients,
    pub indicators: Arc<[f64]>,
}

impl Recovered {
    pub(super) fn estimator(&self) -> f64 {
        self.indicators.iter().map(|indicator| indicator * indicator).sum::<f64>().sqrt()
    }
}

/// Runs the second pass when the solver asks for the estimator, and keeps the latest full one.
pub(super) struct SecondPass<'a> {
    pub local: &'a Local<'a>,
    pub coarser: Option<&'a Solution>,
    pub scheme: Scheme,
    pub numbering: &'a Numbering,
    pub latest: Option<Recovered>,
    pub seconds: f64,
}

impl SecondPass<'_> {
    /// Copies a cell's known trial coefficients. A mixed system has the test functions before them.
    fn gather<T: Scalar>(&self, cell: u32, values: &[T], known: &mut [T]) {
        let (mesh, skipped) = (self.local.mesh, self.numbering.per_cell() - known.len());
        if skipped == 0 {
            return self.numbering.gather(mesh, cell, values, known);
        }
        let unknowns = self.numbering.of_cell(mesh, cell).flatten().skip(skipped);
        known.iter_mut().zip(unknowns).for_each(|(own, &unknown)| *own = values[unknown as usize]);
    }

    /// Each cell's interior values and indicator.
    fn pass<T: Scalar>(&self, cells: &[u32], values: &[T]) -> Result<Vec<T>> {
        let complete =
            |cell: u32, _: &[T], _: &mut [T], known: &mut [T]| self.gather(cell, values, known);
        let condensed = self.numbering.condensed;
        self.local.collect(&Sweep { pass: Pass::Recover, condensed, cells, complete: &complete })
    }

    fn recover<T: Scalar>(&self, values: &[T]) -> Result<Recovered> {
        let Local { study, order, compiled, .. } = self.local;
        let (layout, condensed) = (&compiled.terms.trial, self.numbering.condensed);
        let outputs = self.pass(&order.cells, values)?;
        let mut output_of_cell: Vec<&[T]> = vec![&[]; order.cells.len()];
        for (&cell, output) in order.cells.iter().zip(outputs.chunks(condensed + 1)) {
            output_of_cell[cell as usize] = output;
        }
        let mut coefficients =
            Coefficients::new::<T>(&study.mesh, layout, &study.formulation.trials);
        let cells =
            coefficients.as_mut::<T>().par_chunks_mut(layout.len).zip(&output_of_cell).enumerate();
        let indicators = cells.with_min_len(1024).map(|(cell, (own, output))| {
            let (interior, known) = own.split_at_mut(condensed);
            interior.copy_from_slice(&output[..condensed]);
            self.gather(cell as u32, values, known);
            output[condensed].re()
        });
        let indicators = indicators.collect::<Vec<f64>>().into();
        Ok(Recovered { coefficients, indicators })
    }
}

impl<T: Scalar> Client<T> for SecondPass<'_> {
    fn guess(&mut self, values: &mut [T]) -> Result<()> {
        match self.coarser {
            Some(coarser) => self.local.prolong(&coarser.u(), self.numbering, values),
            None => Ok(()),
        }
    }

    fn residual(&mut self, values: &[T]) -> Result<Vec<T>> {
        let (local, numbering) = (self.local, self.numbering);
        let (condensed, size) = (numbering.condensed, numbering.per_cell());
        let complete = |cell: u32, weights: &[T], load: &mut [T], _: &mut [T]| {
            let mut x = vec![T::ZERO; condensed + size];
            numbering.gather(local.mesh, cell, values, &mut x[condensed..]);
            for row in local.compiled.tables().1.chunk_by(|a, b| a.row == b.row) {
                let terms =
                    row.iter().map(|e| weights[e.weight as usize] * e.value * x[e.column as usize]);
                load[row[0].row as usize] -= terms.sum::<T>();
            }
        };
        let mut residual = vec![T::ZERO; numbering.total];
        let sweep = Sweep {
            pass: Pass::Condense,
            condensed,
            cells: &local.order.cells,
            complete: &complete,
        };
        local.run(&sweep, |cells, outputs| {
            for (&cell, output) in cells.iter().zip(outputs.chunks(triangle(size) + size)) {
                let unknowns = numbering.of_cell(local.mesh, cell).flatten();
                unknowns
                    .zip(&output[triangle(size)..])
                    .for_each(|(&k, &load)| residual[k as usize] += load);
            }
            Ok(())
        })?;
        residual.truncate(numbering.free());
        Ok(residual)
    }

    fn estimator(&mut self, values: &[T], sample: bool) -> Result<f64> {
        let start = Instant::now();
        let cells = &self.local.order.cells;
        let estimator = if self.scheme == Scheme::Galerkin {
            0.0
        } else if sample {
            let some: Vec<u32> =
                cells.iter().copied().step_by((cells.len() / SAMPLE) | 1).collect();
            let outputs = self.pass(&some, values)?;
            let indicators =
                outputs.iter().skip(self.numbering.condensed).step_by(self.numbering.condensed + 1);
            (indicators.map(|x| x.squared()).sum::<f64>() * cells.len() as f64 / some.len() as f64)
                .sqrt()
        } else {
            self.latest = None;
            let recovered = self.recover(values)?;
            self.latest.insert(recovered).estimator()
        };
        self.seconds += start.elapsed().as_secs_f64();
        Ok(estimator)
    }
}
