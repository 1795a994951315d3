//! The ways from the element matrices M, B and l to a global system.

use std::time::Instant;

use faer::Mat;

use rayon::prelude::*;

use super::Discretisation;
use super::sink::{Element, Sink, TOGETHER, pack};
use crate::element::{CellType, Interpolation, PerType};
use crate::engine::Pass;
use crate::form::{Layouts, Testing, largest_at_centroids};
use crate::study::Stage;
use crate::system::{Basis, Fixed, Matrix, Numbering, System, join_triangles};
use crate::{Result, Scalar};

/// The three ways to implement a DPG method. They give the same solution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// Assembles BᴴM⁻¹B with the interior unknowns condensed. This is the fast one.
    #[default]
    NormalEquations,
    /// Computes each optimal test function M⁻¹B, and assembles the form against them.
    OptimalTest,
    /// Assembles the saddle-point system for the error representation and the solution together,
    /// and solves it by LU.
    Mixed,
}

/// A global system that is to be assembled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::study) enum Scheme {
    Dpg(Route),
    /// The form tested with the continuous trial functions themselves.
    Galerkin,
    /// The normal equations with nothing condensed, so that all of u can be fixed.
    Uncondensed,
}

/// An assembled system, with a vector of all its unknowns that holds the fixed values.
pub(in crate::study) struct Assembled<T> {
    pub system: System<T>,
    pub values: Vec<T>,
    /// The part of the time that went into assembly rather than the local stage.
    pub seconds: f64,
}

impl Discretisation<'_> {
    pub(in crate::study) fn scheme(&self) -> Scheme {
        if self.study.formulation.is_galerkin() {
            Scheme::Galerkin
        } else {
            Scheme::Dpg(self.study.route)
        }
    }

    /// The numbering of a scheme, and the fixed values in terms of its layout.
    pub(in crate::study) fn number<T: Scalar>(
        &self,
        scheme: Scheme,
        fixed: &[Fixed<T>],
    ) -> Result<(Numbering, Vec<T>)> {
        let (cell_types, formulation) = (self.mesh.cell_types(), &self.study.formulation);
        let mut fixed = fixed.to_vec();
        let layouts = match scheme {
            Scheme::Dpg(Route::Mixed) => {
                fixed.iter_mut().for_each(|known| known.slot += self.terms.test.slots.len() as u32);
                formulation.mixed_layouts(cell_types)
            }
            Scheme::Galerkin => {
                fixed.retain(|known| known.slot == 0);
                Layouts::new(cell_types, |_| formulation.trials[..1].to_vec())
            }
            _ => self.terms.trial.clone(),
        };
        let condense = scheme == Scheme::Dpg(Route::NormalEquations);
        let numbering = Numbering::new(&self.mesh, &self.order, layouts, condense, &fixed)?;
        let values = numbering.values(&self.mesh, &fixed);
        Ok((numbering, values))
    }

    pub(in crate::study) fn assemble<T: Scalar>(
        &self,
        scheme: Scheme,
        fixed: &[Fixed<T>],
    ) -> Result<Assembled<T>> {
        self.study.report_progress(Stage::Local, 0, Some(self.mesh.cell_count()))?;
        let start = Instant::now();
        let (numbering, values) = self.number(scheme, fixed)?;
        let mut sink = Sink {
            problem: self,
            numbering: &numbering,
            values: &values,
            seconds: start.elapsed().as_secs_f64(),
        };
        let (matrix, load) = match scheme {
            Scheme::Dpg(Route::NormalEquations) | Scheme::Uncondensed => sink.normal_equations()?,
            Scheme::Dpg(Route::OptimalTest) => sink.optimal_test()?,
            Scheme::Dpg(Route::Mixed) => sink.mixed()?,
            Scheme::Galerkin => sink.galerkin()?,
        };
        let seconds = sink.seconds;
        Ok(Assembled { system: System { numbering, matrix, load }, values, seconds })
    }

    /// Hands `add` each cell's part of the residual of the Galerkin or the mixed system. `shift`
    /// changes a cell's load.
    pub(super) fn residuals_on_host<T: Scalar>(
        &self,
        scheme: Scheme,
        numbering: &Numbering,
        values: &[T],
        shift: &(dyn Fn(u32, &mut [T]) + Sync),
        add: &mut dyn FnMut(u32, &[T]),
    ) -> Result<()> {
        let galerkin = (scheme == Scheme::Galerkin).then(|| self.embeddings::<T>(numbering));
        let residual = |(&cell, element): (&u32, Element<T>)| {
            let Element { cell_type, gram, form, mut load } = element;
            let mut x = Mat::<T>::zeros(numbering.kept(&self.mesh, cell).len, 1);
            numbering.gather(&self.mesh, cell, values, x.col_as_slice_mut(0));
            shift(cell, load.col_as_slice_mut(0));
            match &galerkin {
                Some(embeddings) => {
                    let embedding = &embeddings[cell_type];
                    &embedding.tests * (load - embedding.of_u(&form) * x)
                }
                None => {
                    let (error, trial) = x.split_at_row(gram.nrows());
                    faer::concat![
                        [load - gram * error - &form * trial],
                        [-(form.adjoint() * error)]
                    ]
                }
            }
        };
        for cells in self.batches(numbering) {
            let of_some = |cells: &[u32]| -> Result<Vec<Mat<T>>> {
                Ok(cells.iter().zip(self.elements(cells)?).map(residual).collect())
            };
            let parts: Vec<Vec<Mat<T>>> =
                cells.par_chunks(TOGETHER).map(of_some).collect::<Result<_>>()?;
            let parts = cells.iter().zip(parts.iter().flatten());
            parts.for_each(|(&cell, part)| add(cell, part.col_as_slice(0)));
        }
        Ok(())
    }

    /// `numbering` is that of the Galerkin system.
    fn embeddings<T: Scalar>(&self, numbering: &Numbering) -> PerType<Embedding<T>> {
        self.mesh.per_type(|cell_type: CellType| {
            let (slot, layout) =
                (&self.terms.trial[cell_type].slots[0], &numbering.layouts[cell_type]);
            let test = self.terms.test[cell_type].slots[0].space;
            let Interpolation { points, matrix, .. } = Interpolation::new(test, cell_type, None, 0);
            let basis = matrix * slot.space.values(cell_type, None, &points);
            let mut functions: Vec<usize> = (0..layout.len).collect();
            functions.sort_by_key(|&function| layout.slots[0].positions[function]);
            let entry = |i: usize, j: usize| T::from_real(basis[(j, functions[i])]);
            Embedding {
                tests: Mat::from_fn(layout.len, basis.nrows(), entry),
                columns: functions.iter().map(|&function| slot.positions[function]).collect(),
            }
        })
    }
}

/// The continuous basis of u, in the order of the Galerkin system's layout.
struct Embedding<T> {
    /// A row for each function, in terms of the test basis.
    tests: Mat<T>,
    /// The column of B that belongs to each.
    columns: Vec<usize>,
}

impl<T: Scalar> Embedding<T> {
    fn of_u(&self, form: &Mat<T>) -> Mat<T> {
        Mat::from_fn(form.nrows(), self.columns.len(), |i, j| form[(i, self.columns[j])])
    }
}

impl<T: Scalar> Sink<'_, T> {
    fn normal_equations(&mut self) -> Result<(Matrix<T>, Vec<T>)> {
        let (problem, sweep) = (self.problem, self.sweep(Pass::Condense));
        let (lower, load) = self.lower(Basis::Local, |add| {
            problem.run(&sweep, |cells, records| {
                add(cells, records);
                Ok(())
            })
        })?;
        Ok((Matrix::Definite(lower), load))
    }

    /// A_ij = b(e_j, Te_i).
    fn optimal_test(&mut self) -> Result<(Matrix<T>, Vec<T>)> {
        let (problem, sweep) = (self.problem, self.sweep(Pass::OptimalTest));
        let (lower, load) = self.lower(Basis::Local, |add| {
            problem.run(&sweep, |cells, outputs| {
                let plan = &problem.block_of(cells[0]).compiled.plan;
                let (n, m) = (plan.test, plan.trial);
                let records = pack(problem, cells, m, &|member, element| {
                    let tests =
                        Mat::from_fn(m, n, |i, k| outputs[(member * n + k) * m + i].conjugate());
                    (&tests * &element.form, &tests * &element.load)
                })?;
                add(cells, &records);
                Ok(())
            })
        })?;
        Ok((Matrix::Definite(lower), load))
    }

    /// [M B; Bᴴ 0] [ε; x] = [l; 0].
    fn mixed(&mut self) -> Result<(Matrix<T>, Vec<T>)> {
        let (lower, load) =
            self.on_host(Basis::Local, &|_, Element { gram, form, load, .. }| {
                let (n, size) = (form.nrows(), form.nrows() + form.ncols());
                let matrix = Mat::from_fn(size, size, |i, j| match (i < n, j < n) {
                    (true, true) => gram[(i, j)],
                    (false, true) => form[(j, i - n)].conjugate(),
                    _ => T::ZERO,
                });
                (matrix, Mat::from_fn(size, 1, |i, _| if i < n { load[(i, 0)] } else { T::ZERO }))
            })?;
        Ok((Matrix::General(lower.to_whole()), load))
    }

    fn galerkin(&mut self) -> Result<(Matrix<T>, Vec<T>)> {
        let embeddings = self.problem.embeddings::<T>(self.numbering);
        let tested = |element: &Element<T>| {
            let own = &embeddings[element.cell_type];
            (&own.tests * own.of_u(&element.form), &own.tests * &element.load)
        };
        let mesh = &self.problem.mesh;
        let definite = match &self.problem.study.formulation.testing {
            Testing::Galerkin { asymmetry, wave } if T::PARTS == 1 => {
                asymmetry.vanishes(mesh)? && largest_at_centroids(wave, mesh)? == 0.0
            }
            _ => false,
        };
        if definite {
            let (lower, load) = self.on_host(Basis::Local, &|_, element| tested(element))?;
            return Ok((Matrix::Definite(lower), load));
        }
        // The assembler takes Hermitian matrices. So it gets the lower triangles of A and of Aᴴ in
        // turn, and the fixed values are lifted here.
        let (numbering, values) = (self.numbering, self.values);
        let zeros = vec![T::ZERO; values.len()];
        let mut plain = Sink { values: &zeros, ..*self };
        let (lower, load) = plain.on_host(Basis::Turned, &|cell, element| {
            let ((matrix, load), cell) = (tested(element), cell as u32);
            let mut known = Mat::<T>::zeros(load.nrows(), 1);
            numbering.gather(mesh, cell, values, known.col_as_slice_mut(0));
            let load = load - &matrix * known;
            let (matrix, load) = numbering.turn(mesh, cell, (matrix, load));
            (by_unknown(numbering, mesh, cell, &matrix), load)
        })?;
        let (mirror, _) = plain.on_host(Basis::Turned, &|cell, element| {
            let (matrix, load) = numbering.turn(mesh, cell as u32, tested(element));
            (by_unknown(numbering, mesh, cell as u32, &matrix.adjoint().to_owned()), load)
        })?;
        self.seconds = plain.seconds;
        Ok((Matrix::General(join_triangles(&lower.to_rows(), &mirror.to_rows())), load))
    }
}

/// The Hermitian matrix that agrees with `matrix` wherever the row's unknown is not below the
/// column's.
fn by_unknown<T: Scalar>(
    numbering: &Numbering,
    mesh: &crate::Mesh,
    cell: u32,
    matrix: &Mat<T>,
) -> Mat<T> {
    let unknowns: Vec<u32> = numbering.of_cell(mesh, cell).flatten().copied().collect();
    Mat::from_fn(unknowns.len(), unknowns.len(), |i, j| match unknowns[j] <= unknowns[i] {
        true => matrix[(i, j)],
        false => matrix[(j, i)].conjugate(),
    })
}
