//! The passes over the cells once the global unknowns have values: for the interior values and the
//! indicators, and for the residual.

use std::collections::HashMap;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::moments::Moments;
use super::{Discretisation, Record, Scheme, Sweep};
use crate::engine::Pass;
use crate::form::{CHUNK, Cells};
use crate::mesh::Twin;
use crate::study::Route;
use crate::study::field::Coefficients;
use crate::system::{Kept, Numbering};
use crate::{Result, Scalar};

/// About so many cells tell CG the size of the error.
const SAMPLE: usize = 1024;
/// They are at most one in so many, to keep the sample cheap beside a whole pass.
const LEAST_STRIDE: usize = 9;

/// The L² norm of an error within a cell is about this share of its width times the norm of its
/// gradient, over the degree of u's trace.
const POINCARE: f64 = 0.25;

/// The result of the second pass. Its lists are in the mesh's order of the cells.
pub(in crate::study) struct Recovered<T> {
    pub coefficients: Coefficients,
    pub indicators: Vec<f64>,
    /// With a balance law: the [first moments](super::Response::moments) of its error
    /// representation ε on each cell,
    pub moments: Vec<T>,
    /// and all of ε on the cells that have integrals over the boundary.
    pub errors: HashMap<u32, Vec<T>>,
    /// The [shifts](SecondPass::shifts) that they were computed with.
    pub shifts: Vec<T>,
}

impl<T: Scalar> Recovered<T> {
    /// That of ε on a cell, or 0 without a balance law.
    pub(in crate::study) fn mean(&self, cell: u32) -> T {
        self.first_of(&self.moments, cell)
    }

    /// That of λ.
    pub(super) fn mean_shift(&self, cell: u32) -> T {
        self.first_of(&self.shifts, cell)
    }

    fn first_of(&self, moments: &[T], cell: u32) -> T {
        let count = moments.len() / self.indicators.len();
        moments.get(cell as usize * count).copied().unwrap_or(T::ZERO)
    }
}

/// The size of the discretisation's error. Both are zero for the Galerkin system, which has none.
#[derive(Clone, Copy, Default)]
pub(in crate::study) struct Estimate {
    pub estimator: f64,
    /// On the low side of the L² error of u.
    pub error: f64,
}

pub(in crate::study) struct SecondPass<'a, T> {
    pub problem: &'a Discretisation<'a>,
    pub scheme: Scheme,
    pub numbering: &'a Numbering,
    /// The first coefficients of λ for each cell, or none. The cell's source is raised by m·λ, to make up for the m·ε it loses.
    pub shifts: Vec<T>,
    /// Whether the global solve is on the GPU.
    pub solver_has_gpu: bool,
    /// Each cell's load for the test function 1, noted in passing.
    loads: Vec<OnceLock<T>>,
    /// For each block.
    moments: Vec<Option<Moments>>,
}

/// What a pass gives for one cell. Without a balance law, it has no error representation.
struct Output<'a, T> {
    cell: u32,
    interior: &'a [T],
    indicator: f64,
    error: &'a [T],
    moments: &'a [T],
}

impl<'a, T: Scalar> SecondPass<'a, T> {
    pub(in crate::study) fn new(
        problem: &'a Discretisation<'a>,
        scheme: Scheme,
        numbering: &'a Numbering,
    ) -> Self {
        let cells = if problem.terms.law.is_some() { problem.mesh.cell_count() } else { 0 };
        let (shifts, loads) = (Vec::new(), vec![OnceLock::new(); cells]);
        let moments = problem.blocks.iter().map(|block| Moments::new(problem, block)).collect();
        Self { problem, scheme, numbering, shifts, solver_has_gpu: false, loads, moments }
    }

    /// Copies a cell's known trial coefficients. A mixed system has the test functions before them.
    fn gather(&self, cell: u32, values: &[T], known: &mut [T]) {
        let mesh = &*self.problem.mesh;
        if self.scheme != Scheme::Dpg(Route::Mixed) {
            return self.numbering.gather(mesh, cell, values, known);
        }
        let mut all = vec![T::ZERO; self.numbering.kept(mesh, cell).len];
        self.numbering.gather(mesh, cell, values, &mut all);
        known.copy_from_slice(&all[all.len() - known.len()..]);
    }

    fn shift(&self, cell: u32, load: &mut [T]) {
        let Some(noted) = self.loads.get(cell as usize) else { return };
        let row = self.problem.block_of(cell).compiled.balance_row;
        let (load, response) = (&mut load[row..], &self.problem.response);
        noted.get_or_init(|| load[0]);
        let shifts = self.shifts.chunks(response.moments).nth(cell as usize).unwrap_or_default();
        load.iter_mut()
            .zip(shifts)
            .for_each(|(load, &own)| *load += own * response.leakiness(cell));
    }

    /// Hands `visit` the output of one cell in `stride`.
    fn pass(
        &self,
        values: &[T],
        stride: usize,
        mut visit: impl FnMut(Output<T>) + Send,
    ) -> Result<()> {
        let problem = self.problem;
        let complete = |record: Record<T>| {
            self.shift(record.cell, record.load);
            self.gather(record.cell, values, record.known);
        };
        let pass = if problem.terms.law.is_some() { Pass::Represent } else { Pass::Recover };
        let sweep = Sweep { pass, condense: self.numbering.condenses, stride, complete: &complete };
        problem.run(&sweep, |cells, outputs| {
            let condensed = self.numbering.kept(&problem.mesh, cells[0]).condensed;
            let (len, count) = (outputs.len() / cells.len(), problem.response.moments);
            let error = |member: usize| &outputs[member * len..][condensed + 1..len];
            let moments = &self.moments[usize::from(problem.block_of_cell[cells[0] as usize])];
            let moments =
                moments.as_ref().map_or(Vec::new(), |own| own.of(&problem.mesh, cells, error));
            for (member, (&cell, output)) in cells.iter().zip(outputs.chunks(len)).enumerate() {
                visit(Output {
                    cell,
                    interior: &output[..condensed],
                    indicator: output[condensed].re(),
                    error: error(member),
                    moments: &moments[member * count..][..count],
                });
            }
            Ok(())
        })
    }

    /// `None` for the Galerkin system, which lacks the flux.
    pub(in crate::study) fn recover(&self, values: &[T]) -> Result<Option<Recovered<T>>> {
        if self.scheme == Scheme::Galerkin {
            return Ok(None);
        }
        let Discretisation { study, terms, .. } = self.problem;
        let (layouts, count) = (&terms.trial, study.mesh.cell_count());
        let mut coefficients =
            Coefficients::new::<T>(&study.mesh, layouts, &study.formulation.trials)
                .showing(&terms.outputs.trial);
        let numbers = coefficients.as_mut::<T>();
        let cells = numbers.par_chunks_mut(layouts.widest).enumerate().with_min_len(1024);
        cells.for_each(|(cell, own)| {
            let first = self.numbering.kept(&study.mesh, cell as u32).condensed;
            self.gather(
                cell as u32,
                values,
                &mut own[first..layouts.of_cell(&study.mesh, cell).len],
            );
        });
        let kept = self.problem.response.moments;
        let (mut indicators, mut moments) = (vec![0.0; count], vec![T::ZERO; count * kept]);
        let mut errors = HashMap::new();
        self.pass(values, 1, |Output { cell, interior, indicator, error, moments: own }| {
            let place = cell as usize;
            numbers[place * layouts.widest..][..interior.len()].copy_from_slice(interior);
            indicators[place] = indicator;
            moments[place * kept..][..kept].copy_from_slice(own);
            if !error.is_empty() && self.problem.block_of(cell).on_boundary {
                errors.insert(cell, error.to_vec());
            }
        })?;
        Ok(Some(Recovered {
            coefficients,
            indicators,
            moments,
            errors,
            shifts: self.shifts.clone(),
        }))
    }

    /// The estimate from a sample of the cells.
    pub(in crate::study) fn sample(&self, values: &[T]) -> Result<Estimate> {
        let (count, mut cells) = (self.problem.mesh.cell_count(), Vec::new());
        if self.scheme != Scheme::Galerkin {
            self.pass(values, (count / SAMPLE).max(LEAST_STRIDE) | 1, |own| {
                cells.push((
                    own.cell,
                    own.indicator,
                    own.moments.first().copied().unwrap_or(T::ZERO),
                ));
            })?;
        }
        Ok(self.estimate_from(count as f64 / cells.len().max(1) as f64, cells.into_iter()))
    }

    pub(in crate::study) fn estimate(&self, recovered: Option<&Recovered<T>>) -> Estimate {
        let Some(recovered) = recovered else { return Estimate::default() };
        let cells = (0..).zip(&recovered.indicators);
        self.estimate_from(1.0, cells.map(|(cell, &own)| (cell, own, recovered.mean(cell))))
    }

    /// Each of the cells, with its indicator and mean of ε, stands for `weight` cells.
    fn estimate_from(&self, weight: f64, cells: impl Iterator<Item = (u32, f64, T)>) -> Estimate {
        let Discretisation { response, terms, .. } = self.problem;
        let [mut energy, mut error] = [0.0; 2];
        for (cell, indicator, mean) in cells {
            let square = (indicator.powi(2) - response.leakiness(cell) * mean.squared()).max(0.0);
            energy += weight * square;
            error += weight * square * response.cell(cell).reach * response.cell(cell).roundness;
        }
        let degree = terms.trial.slots.iter().map(|slot| slot.space.degree()).fold(1, usize::max);
        Estimate { estimator: energy.sqrt(), error: POINCARE / degree as f64 * error.sqrt() }
    }

    /// The indicators for the load as it was given, which differ once there are shifts.
    pub(in crate::study) fn unshift(&self, recovered: &mut Recovered<T>) -> Result<()> {
        if self.shifts.is_empty() {
            return Ok(());
        }
        let Recovered { coefficients, indicators, .. } = recovered;
        let complete =
            |record: Record<T>| coefficients.copy_last(record.cell as usize, record.known);
        let sweep = Sweep { pass: Pass::Recover, condense: false, stride: 1, complete: &complete };
        self.problem.run(&sweep, |cells, outputs| {
            cells.iter().zip(outputs).for_each(|(&cell, own)| indicators[cell as usize] = own.re());
            Ok(())
        })
    }

    /// The integral of the source over each cell, after a full pass. Empty without a balance law.
    pub(in crate::study) fn sources(&self) -> Result<Vec<T>> {
        let Discretisation { mesh, terms, blocks, levels, response, .. } = self.problem;
        if terms.law.is_none() {
            return Ok(Vec::new());
        }
        let given = |(load, cell): (&OnceLock<T>, u32)| {
            *load.get_or_init(|| T::ZERO) + levels.surplus::<T>(cell) * response.cell(cell).measure
        };
        let mut sources: Vec<T> = self.loads.iter().zip(0..).map(given).collect();
        for block in blocks.iter().filter(|block| block.on_boundary) {
            for numbers in block.cells.chunks(CHUNK) {
                let cells = Cells::new(mesh, numbers.iter().copied());
                let own = block.compiled.supplies::<T>(&cells, false)?;
                numbers.iter().zip(own).for_each(|(&cell, source)| sources[cell as usize] = source);
            }
        }
        Ok(sources)
    }

    /// The mean of u at the vertices of each cell, or nothing without a balance law.
    pub(in crate::study) fn potentials(&self, values: &[T]) -> Vec<T> {
        let Discretisation { mesh, terms, .. } = self.problem;
        let Some(law) = &terms.law else { return Vec::new() };
        let tests =
            if self.scheme == Scheme::Dpg(Route::Mixed) { terms.test.slots.len() } else { 0 };
        let mut at_vertices: Vec<T> =
            self.numbering.at_vertices(tests + law.potential).map(|k| values[k as usize]).collect();
        for &Twin { entity, factor, .. } in mesh.twins(0) {
            at_vertices[entity as usize] *= T::from_parts(factor.re, factor.im);
        }
        let mean = |cell: usize| {
            let sum: T = mesh.cell(cell).iter().map(|&vertex| at_vertices[vertex as usize]).sum();
            sum * (1.0 / mesh.cell(cell).len() as f64)
        };
        (0..mesh.cell_count()).into_par_iter().with_min_len(4096).map(mean).collect()
    }

    /// u at a vertex of each of a sample of the cells, weighted so that the Euclidean norm is about that
    /// of L². Nothing without a balance law.
    pub(in crate::study) fn sample_potentials(&self, values: &[T]) -> Vec<T> {
        let Discretisation { mesh, terms, response, order, .. } = self.problem;
        let Some(law) = &terms.law else { return Vec::new() };
        let stride = (mesh.cell_count() / (4 * SAMPLE)) | 1;
        let of_cell = |&cell: &u32| {
            let layout = self.numbering.layouts.of_cell(mesh, cell as usize);
            let unknown =
                self.numbering.unknown(mesh, cell, layout.slots[law.potential].positions[0]);
            values[unknown] * (stride as f64 * response.cell(cell).measure).sqrt()
        };
        order.cells.iter().step_by(stride).map(of_cell).collect()
    }

    /// About the L² norm of u, from its largest coefficient on many cells. Until the interior values
    /// are `recovered`, those on the facets stand for it. It is 0 without a balance law.
    pub(in crate::study) fn size(&self, values: &[T], recovered: Option<&Recovered<T>>) -> f64 {
        let Discretisation { mesh, terms, response, .. } = self.problem;
        let Some(law) = &terms.law else { return 0.0 };
        let layouts =
            if self.scheme == Scheme::Galerkin { &self.numbering.layouts } else { &terms.trial };
        let slot = if recovered.is_some() { 0 } else { law.potential };
        let square = |x: &mut Vec<T>, cell: u32| {
            let layout = layouts.of_cell(mesh, cell as usize);
            let (x, slot) = (&mut x[..layout.len], &layout.slots[slot]);
            match recovered {
                Some(own) => own.coefficients.copy_last(cell as usize, x),
                None => {
                    self.gather(cell, values, &mut x[self.numbering.kept(mesh, cell).condensed..])
                }
            }
            let largest = slot.positions.iter().map(|&k| x[k].squared()).fold(0.0, f64::max);
            largest * response.cell(cell).measure
        };
        let stride = (mesh.cell_count() / (16 * SAMPLE)) | 1;
        let cells =
            (0..mesh.cell_count() as u32).into_par_iter().step_by(stride).with_min_len(2048);
        let squares: Vec<f64> = cells.map_init(|| vec![T::ZERO; layouts.widest], square).collect();
        (stride as f64 * squares.iter().sum::<f64>()).sqrt()
    }

    /// b − Ax for the free unknowns, from l − Bx on each cell. So it is free of the round-off in A.
    /// The `recovered` interior values change only that round-off, since they are eliminated.
    pub(in crate::study) fn residual(
        &self,
        values: &[T],
        recovered: Option<&Recovered<T>>,
    ) -> Result<Vec<T>> {
        let (problem, numbering) = (self.problem, self.numbering);
        let mut residual = vec![T::ZERO; numbering.total];
        let mut add =
            |cell: u32, parts: &[T]| numbering.scatter(&problem.mesh, cell, parts, &mut residual);
        if matches!(self.scheme, Scheme::Galerkin | Scheme::Dpg(Route::Mixed)) {
            let shift = |cell: u32, load: &mut [T]| self.shift(cell, load);
            problem.residuals_on_host(self.scheme, numbering, values, &shift, &mut add)?;
        } else {
            let complete = |mut record: Record<T>| {
                let &Kept { condensed, len, .. } = numbering.kept(&problem.mesh, record.cell);
                let mut x = vec![T::ZERO; condensed + len];
                recovered.inspect(|own| own.coefficients.copy_last(record.cell as usize, &mut x));
                numbering.gather(&problem.mesh, record.cell, values, &mut x[condensed..]);
                self.shift(record.cell, record.load);
                record.subtract(&x);
            };
            let condense = numbering.condenses;
            let sweep = Sweep { pass: Pass::Condense, condense, stride: 1, complete: &complete };
            problem.loads(&sweep, self.solver_has_gpu, &mut |cells, loads| {
                let loads = cells.iter().zip(loads.chunks(loads.len() / cells.len()));
                loads.for_each(|(&cell, load)| add(cell, load));
                Ok(())
            })?;
        }
        residual.truncate(numbering.free());
        Ok(residual)
    }
}
