//! The ways from the element matrices M, B and l to a global system.

use faer::Mat;
use rayon::prelude::*;

use super::sink::{Build, Element, Sink, TOGETHER, batches, pack};
use super::sweep::{Drain, Part};
use super::{Constraints, Discretisation, Sweep};
use crate::element::{CellType, Interpolation, PerType};
use crate::engine::{Pass, Slab};
use crate::form::{Layouts, Testing, largest_at_centroids};
use crate::study::Stage;
use crate::system::{Basis, Fixed, Matrix, Numbering, System, Walls, join_triangles};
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
        let number = |fixed: &[Fixed<T>]| {
            Numbering::new(&self.mesh, &self.order, layouts.clone(), condense, fixed)
        };
        let mut numbering = number(&fixed)?;
        if !self.terms.conditions.walls.is_empty() {
            let walls = Walls::new(&self.mesh, &self.terms.conditions.walls, &numbering)?;
            fixed.extend(walls.fixed(&numbering));
            numbering = number(&fixed)?;
            numbering.ties = walls.ties(&numbering)?;
        }
        let values = numbering.values(&self.mesh, &fixed);
        Ok((numbering, values))
    }

    /// Whether a scheme's matrix is Hermitian, and positive definite unless singular.
    pub(in crate::study) fn is_definite<T: Scalar>(&self, scheme: Scheme) -> Result<bool> {
        Ok(match (scheme, &self.study.formulation.testing) {
            (Scheme::Galerkin, Testing::Galerkin { asymmetry, wave }) if T::PARTS == 1 => {
                asymmetry.vanishes(&self.mesh)? && largest_at_centroids(wave, &self.mesh)? == 0.0
            }
            _ => !matches!(scheme, Scheme::Galerkin | Scheme::Dpg(Route::Mixed)),
        })
    }

    /// Hands `add` the packed matrices and the loads of a scheme, block by block. They must be Hermitian.
    pub(in crate::study) fn produce<T: Scalar>(
        &self,
        scheme: Scheme,
        numbering: &Numbering,
        add: &mut Drain<T>,
    ) -> Result<()> {
        self.report_cells(Stage::Local, 0, 0)?;
        self.parts().try_for_each(|part| self.produce_block(scheme, numbering, part, add))
    }

    /// The same for some of each block's `cells`.
    pub(in crate::study) fn produce_some<T: Scalar>(
        &self,
        scheme: Scheme,
        numbering: &Numbering,
        cells: &[Vec<u32>],
        add: &mut Drain<T>,
    ) -> Result<()> {
        let mut parts =
            cells.iter().map(Vec::as_slice).enumerate().filter(|part| !part.1.is_empty());
        parts.try_for_each(|part| self.produce_block(scheme, numbering, part, add))
    }

    /// Leaves them on the solver's device.
    pub(in crate::study) fn keep<T: Scalar>(
        &self,
        scheme: Scheme,
        numbering: &Numbering,
    ) -> Result<Vec<Vec<Slab>>> {
        self.report_cells(Stage::Local, 0, 0)?;
        let keep = |part @ (block, cells): Part| {
            if matches!(scheme, Scheme::Dpg(Route::NormalEquations) | Scheme::Uncondensed) {
                return self.keep_block::<T>(block, numbering.condenses);
            }
            self.study
                .engine
                .upload::<T>((cells.len(), numbering.kept(&self.mesh, cells[0]).len), |add| {
                    self.produce_block(scheme, numbering, part, &mut |_, records| add(records))
                })
        };
        self.parts().map(keep).collect()
    }

    fn produce_block<T: Scalar>(
        &self,
        scheme: Scheme,
        numbering: &Numbering,
        part: Part,
        add: &mut Drain<T>,
    ) -> Result<()> {
        let sweep = |pass| Sweep::plain(pass, numbering.condenses);
        match scheme {
            Scheme::Dpg(Route::NormalEquations) | Scheme::Uncondensed => {
                self.run_block(&sweep(Pass::Condense), part, add)
            }
            // A_ij = b(e_j, Te_i).
            Scheme::Dpg(Route::OptimalTest) => {
                self.run_block(&sweep(Pass::OptimalTest), part, &mut |cells, outputs| {
                    let plan = &self.blocks[part.0].compiled.plan;
                    let (n, m) = (plan.test, plan.trial);
                    let records = pack(self, cells, m, &|member, element| {
                        let tests = Mat::from_fn(m, n, |i, k| {
                            outputs[(member * n + k) * m + i].conjugate()
                        });
                        (&tests * &element.form, &tests * &element.load)
                    })?;
                    add(cells, &records)
                })
            }
            Scheme::Dpg(Route::Mixed) => {
                self.on_host(part, numbering, &|_, own| saddle_point(own), add)
            }
            Scheme::Galerkin => {
                let embeddings = self.embeddings::<T>(numbering);
                self.on_host(part, numbering, &|_, own| embeddings[own.cell_type].test(own), add)
            }
        }
    }

    /// The sparse system. `values` holds those of the fixed unknowns. The time that goes into assembly
    /// rather than the local stage is added to `seconds`.
    pub(in crate::study) fn assemble<T: Scalar>(
        &self,
        scheme: Scheme,
        numbering: &Numbering,
        values: &[T],
        stiffening: Option<&Constraints<T>>,
        seconds: &mut f64,
    ) -> Result<System<T>> {
        let (mut sink, definite) =
            (Sink { problem: self, numbering, values, seconds }, self.is_definite::<T>(scheme)?);
        if scheme == Scheme::Galerkin && !definite {
            return sink.unsymmetric_galerkin();
        }
        let (lower, load) = sink.lower(Basis::Local, |add| {
            self.produce(scheme, numbering, &mut |cells, records| {
                let Some(constraints) = stiffening else { return add(cells, records) };
                let mut records = records.to_vec();
                constraints.stiffen(cells, &mut records);
                add(cells, &records)
            })
        })?;
        let matrix =
            if definite { Matrix::Definite(lower) } else { Matrix::General(lower.to_whole()) };
        Ok(System { matrix, load })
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
        for cells in self.parts().flat_map(|(_, cells)| batches(cells, numbering)) {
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

    /// The Galerkin matrix and load.
    fn test(&self, element: &Element<T>) -> (Mat<T>, Mat<T>) {
        (&self.tests * self.of_u(&element.form), &self.tests * &element.load)
    }
}

/// [M B; Bᴴ 0] [ε; x] = [l; 0].
fn saddle_point<T: Scalar>(Element { gram, form, load, .. }: &Element<T>) -> (Mat<T>, Mat<T>) {
    let (n, size) = (form.nrows(), form.nrows() + form.ncols());
    let matrix = Mat::from_fn(size, size, |i, j| match (i < n, j < n) {
        (true, true) => gram[(i, j)],
        (false, true) => form[(j, i - n)].conjugate(),
        _ => T::ZERO,
    });
    (matrix, Mat::from_fn(size, 1, |i, _| if i < n { load[(i, 0)] } else { T::ZERO }))
}

impl<T: Scalar> Sink<'_, T> {
    /// The assembler takes Hermitian matrices. So it gets the lower triangles of A and of Aᴴ in turn, and
    /// the fixed values are lifted here.
    fn unsymmetric_galerkin(self) -> Result<System<T>> {
        let Self { problem, numbering, values, seconds } = self;
        let (mesh, embeddings) = (&problem.mesh, problem.embeddings::<T>(numbering));
        let tested = |element: &Element<T>| embeddings[element.cell_type].test(element);
        let mut plain = Sink { problem, numbering, values: &vec![T::ZERO; values.len()], seconds };
        let mut lower_of = |build: &Build<T>| {
            plain.lower(Basis::Turned, |add| {
                problem.parts().try_for_each(|part| problem.on_host(part, numbering, build, add))
            })
        };
        let (lower, load) = lower_of(&|cell, element| {
            let ((matrix, load), cell) = (tested(element), cell as u32);
            let mut known = Mat::<T>::zeros(load.nrows(), 1);
            numbering.gather(mesh, cell, values, known.col_as_slice_mut(0));
            let load = load - &matrix * known;
            let (matrix, load) = numbering.turn(mesh, cell, (matrix, load));
            (by_unknown(numbering, mesh, cell, &matrix), load)
        })?;
        let (mirror, _) = lower_of(&|cell, element| {
            let (matrix, load) = numbering.turn(mesh, cell as u32, tested(element));
            (by_unknown(numbering, mesh, cell as u32, &matrix.adjoint().to_owned()), load)
        })?;
        Ok(System {
            matrix: Matrix::General(join_triangles(&lower.to_rows(), &mirror.to_rows())),
            load,
        })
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
    let unknowns = numbering.of_cell(mesh, cell);
    Mat::from_fn(unknowns.len(), unknowns.len(), |i, j| match unknowns[j] <= unknowns[i] {
        true => matrix[(i, j)],
        false => matrix[(j, i)].conjugate(),
    })
}
