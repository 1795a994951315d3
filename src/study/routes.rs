//! The ways from the element matrices M, B and l to a global system.

use std::time::Instant;

use faer::Mat;

use super::Stage;
use super::local::Local;
use super::sink::{Element, Sink, pack};
use crate::element::{Interpolation, Space};
use crate::engine::Pass;
use crate::form::{Layout, largest_at_centroids};
use crate::system::{Fixed, Matrix, Numbering, System, join_triangles};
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
pub(super) enum Scheme {
    Dpg(Route),
    /// The form tested with the continuous trial functions themselves.
    Galerkin,
    /// The normal equations with nothing condensed, so that all of u can be fixed.
    Uncondensed,
}

/// An assembled system, with a vector of all its unknowns that holds the fixed values.
pub(super) struct Assembled<T> {
    pub system: System<T>,
    pub values: Vec<T>,
    /// The part of the time that went into assembly rather than the local stage.
    pub seconds: f64,
}

impl Local<'_> {
    pub(super) fn scheme(&self) -> Scheme {
        if self.study.formulation.traits.galerkin {
            Scheme::Galerkin
        } else {
            Scheme::Dpg(self.study.route)
        }
    }

    /// The numbering of a scheme, and the fixed values in terms of its layout.
    pub(super) fn number<T: Scalar>(
        &self,
        scheme: Scheme,
        fixed: &[Fixed<T>],
    ) -> Result<(Numbering, Vec<T>)> {
        let (d, formulation) = (self.mesh.dimension(), &self.study.formulation);
        let mut fixed = fixed.to_vec();
        let layout = match scheme {
            Scheme::Dpg(Route::Mixed) => {
                fixed
                    .iter_mut()
                    .for_each(|known| known.slot += self.terms().test.slots.len() as u32);
                formulation.mixed_layout(d)
            }
            Scheme::Galerkin => {
                fixed.retain(|known| known.slot == 0);
                Layout::new(d, &formulation.trials[..1])
            }
            _ => self.terms().trial.clone(),
        };
        let condense = scheme == Scheme::Dpg(Route::NormalEquations);
        let numbering = Numbering::new(self.mesh, &self.order, layout, condense, &fixed)?;
        let values = numbering.values(self.mesh, &fixed);
        Ok((numbering, values))
    }

    pub(super) fn assemble<T: Scalar>(
        &self,
        scheme: Scheme,
        fixed: &[Fixed<T>],
    ) -> Result<Assembled<T>> {
        self.study.report_progress(Stage::Local, 0, Some(self.mesh.cell_count()))?;
        let start = Instant::now();
        let (numbering, values) = self.number(scheme, fixed)?;
        if scheme != Scheme::Uncondensed {
            self.warn_if_conditions_disagree(fixed);
        }
        let mut sink = Sink {
            local: self,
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

    /// The continuous basis of u in terms of the test basis, a column for each function in the
    /// order of `layout`, and the column of B that belongs to each.
    pub(super) fn embedding<T: Scalar>(&self, layout: &Layout) -> (Mat<T>, Vec<usize>) {
        let (d, slot) = (self.mesh.dimension(), &self.terms().trial.slots[0]);
        let test: Space = self.terms().test.slots[0].space;
        let Interpolation { points, matrix, .. } = Interpolation::new(test, d, None, 0);
        let basis = matrix * slot.space.values(d, None, &points);
        let mut functions: Vec<usize> = (0..layout.len).collect();
        functions.sort_by_key(|&function| layout.slots[0].positions[function]);
        let embedding =
            Mat::from_fn(basis.nrows(), layout.len, |i, j| T::from_real(basis[(i, functions[j])]));
        (embedding, functions.iter().map(|&function| slot.positions[function]).collect())
    }
}

impl<T: Scalar> Sink<'_, T> {
    fn normal_equations(&mut self) -> Result<(Matrix<T>, Vec<T>)> {
        let (local, sweep) = (self.local, self.sweep(Pass::Condense));
        let (lower, load) = self.lower(|add| {
            local.run(&sweep, |cells, records| {
                add(cells, records);
                Ok(())
            })
        })?;
        Ok((Matrix::Definite(lower), load))
    }

    /// A_ij = b(e_j, Te_i).
    fn optimal_test(&mut self) -> Result<(Matrix<T>, Vec<T>)> {
        let (local, sweep) = (self.local, self.sweep(Pass::OptimalTest));
        let (n, m) = (local.compiled.plan.test, local.compiled.plan.trial);
        let (lower, load) = self.lower(|add| {
            local.run(&sweep, |cells, outputs| {
                let records = pack(local, cells, m, &|member, element| {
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
        let (n, size) = (self.local.compiled.plan.test, self.numbering.per_cell());
        let (lower, load) = self.on_host(&|_, Element { gram, form, load }| {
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
        let (embedding, columns) = self.local.embedding::<T>(&self.numbering.layout);
        let tests = embedding.transpose().to_owned();
        let stiffness = |form: &Mat<T>| {
            &tests * Mat::from_fn(form.nrows(), columns.len(), |i, j| form[(i, columns[j])])
        };
        let traits = &self.local.study.formulation.traits;
        let transport = traits.transport.as_ref().map(|t| largest_at_centroids(t, self.local.mesh));
        if traits.symmetric && T::PARTS == 1 && transport.transpose()? == Some(0.0) {
            let (lower, load) =
                self.on_host(&|_, element| (stiffness(&element.form), &tests * &element.load))?;
            return Ok((Matrix::Definite(lower), load));
        }
        // The assembler takes Hermitian matrices. So it gets the lower triangles of A and of Aᴴ in
        // turn, and the fixed values are lifted here.
        let (mesh, numbering, values) = (self.local.mesh, self.numbering, self.values);
        let zeros = vec![T::ZERO; values.len()];
        let mut plain = Sink { values: &zeros, ..*self };
        let cells = &self.local.order.cells;
        let (lower, load) = plain.on_host(&|index, element| {
            let (matrix, mut known) = (stiffness(&element.form), Mat::<T>::zeros(columns.len(), 1));
            numbering.gather(mesh, cells[index], values, known.col_as_slice_mut(0));
            let load = &tests * &element.load - &matrix * known;
            (by_unknown(numbering, mesh, cells[index], &matrix), load)
        })?;
        let (mirror, _) = plain.on_host(&|index, element| {
            let adjoint = stiffness(&element.form).adjoint().to_owned();
            (by_unknown(numbering, mesh, cells[index], &adjoint), Mat::zeros(columns.len(), 1))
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
