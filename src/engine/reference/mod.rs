//! The plain back end: one element at a time, with faer. The other back ends are checked against
//! it, so it shares no arithmetic with them. `plan.rs` has the notation.

use bytemuck::{cast_slice, cast_slice_mut};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place as solve_lower, solve_upper_triangular_in_place as solve_upper,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::host::{self, Worker};
use super::job::{Fault, GRAM_PIVOT, SINGULAR_PIVOT};
use super::{Drain, Entry, Job, Matrices, Pass, Plan, triangle};
use crate::scalar::all_finite;
use crate::{Complex64, Result, Scalar};

#[cfg(test)]
pub(super) mod samples;
mod sums;
#[cfg(test)]
mod tests;

pub(super) use sums::add_blocks;

/// Runs a job on the current thread pool.
pub(super) fn run<T: Scalar>(
    job: &Job<T>,
    batch_size: Option<usize>,
    drain: &mut Drain<T>,
) -> Result<()> {
    host::stream(job, batch_size, 1, &|| new_worker(job.plan, job.pass, T::PARTS), drain)
}

/// Computes the elements in `input` on this thread. Errors number them from `first_element`.
pub(super) fn compute<T: Scalar>(
    plan: &Plan,
    pass: Pass,
    first_element: usize,
    input: &[T],
    output: &mut [T],
) -> Result<()> {
    new_worker(plan, pass, T::PARTS).compute(
        first_element,
        cast_slice(input),
        cast_slice_mut(output),
    )
}

pub(super) fn new_worker(plan: &Plan, pass: Pass, parts: usize) -> Box<dyn Worker + '_> {
    match parts {
        1 => Box::new(Workspace::<f64>::new(plan, pass)),
        _ => Box::new(Workspace::<Complex64>::new(plan, pass)),
    }
}

struct Workspace<'a, T> {
    plan: &'a Plan,
    pass: Pass,
    /// The tables of M and of B.
    tables: [Vec<Term>; 2],
    /// M, then L.
    gram: Mat<T>,
    /// [B | l], then [W | w].
    form: Mat<T>,
    /// The lower triangle of [W | w]ᴴ[W | w].
    normal: Mat<T>,
    cholesky: Cholesky,
}

impl<T: Scalar> Worker for Workspace<'_, T> {
    fn compute(&mut self, first_element: usize, input: &[f64], output: &mut [f64]) -> Result<()> {
        let (input, output): (&[T], &mut [T]) = (cast_slice(input), cast_slice_mut(output));
        let output_len = self.plan.output_len(self.pass);
        for (index, input) in input.chunks_exact(self.plan.input_len(self.pass)).enumerate() {
            let output = &mut output[index * output_len..][..output_len];
            self.element(input, output).map_err(|fault| fault.at(first_element + index))?;
        }
        Ok(())
    }
}

impl<'a, T: Scalar> Workspace<'a, T> {
    fn new(plan: &'a Plan, pass: Pass) -> Self {
        let (n, m) = (plan.test, plan.trial);
        Self {
            plan,
            pass,
            tables: match &plan.matrices {
                Matrices::Tables { weights, gram, form } => {
                    [terms(gram, *weights, n), terms(form, *weights, m)]
                }
                Matrices::Products(_) | Matrices::Dense => Default::default(),
            },
            gram: Mat::zeros(n, n),
            form: Mat::zeros(n, m + 1),
            normal: Mat::zeros(m + 1, m + 1),
            cholesky: Cholesky::new::<T>(n.max(m)),
        }
    }

    fn element(&mut self, input: &[T], output: &mut [T]) -> Result<(), Fault> {
        require(all_finite(input), Fault::InputNotFinite)?;
        let (numbers, rest) = input.split_at(self.plan.matrix_len());
        let (load, skeleton_values) = rest.split_at(self.plan.test);
        self.build(numbers, load);
        require(self.cholesky.factor(self.gram.as_mut(), GRAM_PIVOT), Fault::IndefiniteGram)?;
        match self.pass {
            Pass::Condense => self.condense(output)?,
            Pass::Recover | Pass::Represent => self.recover(skeleton_values, output)?,
            Pass::OptimalTest => self.optimal_test(output),
        }
        require(all_finite(output), Fault::Overflow)
    }

    fn build(&mut self, numbers: &[T], load: &[T]) {
        let (n, m) = (self.plan.test, self.plan.trial);
        match &self.plan.matrices {
            Matrices::Tables { .. } => {
                for (matrix, table) in
                    [&mut self.gram, &mut self.form].into_iter().zip(&self.tables)
                {
                    for column in 0..matrix.ncols() {
                        matrix.col_as_slice_mut(column).fill(T::ZERO);
                    }
                    for Term { column, weight, first_row, values } in table {
                        let entries = &mut matrix.col_as_slice_mut(*column)[*first_row..];
                        let weight = numbers[*weight];
                        for (entry, &value) in entries.iter_mut().zip(values) {
                            *entry += weight * value;
                        }
                    }
                }
            }
            Matrices::Products(products) => {
                self.gram.as_mut().fill(T::ZERO);
                self.form.as_mut().fill(T::ZERO);
                add_blocks(&products.bases, &products.gram, numbers, &mut self.gram);
                add_blocks(&products.bases, &products.form, numbers, &mut self.form);
            }
            Matrices::Dense => {
                let (gram, form) = numbers.split_at(triangle(n));
                for column in 0..n {
                    let entries = self.gram.col_as_slice_mut(column).iter_mut().enumerate();
                    for (row, entry) in entries.skip(column) {
                        *entry = gram[triangle(row) + column];
                    }
                }
                self.form.get_mut(.., ..m).copy_from(MatRef::from_row_major_slice(form, n, m));
            }
        }
        self.form.col_as_slice_mut(m).copy_from_slice(load);
    }

    fn condense(&mut self, output: &mut [T]) -> Result<(), Fault> {
        let (m, k, s) = (self.plan.trial, self.plan.interior, self.plan.skeleton());
        solve_lower(self.gram.as_ref(), self.form.as_mut(), Par::Seq);
        lower_product(self.normal.as_mut(), Accum::Replace, self.form.as_ref(), T::ONE);
        if k > 0 {
            // With Aᵢᵢ = CCᴴ and Y = C⁻¹Aᵢₛ, the Schur complement is Aₛₛ − YᴴY.
            let (mut interior, mut coupling, below, skeleton) = self.normal.split_at_mut(k, k);
            self.cholesky.factor_interior(interior.rb_mut())?;
            coupling.copy_from(below.adjoint());
            solve_lower(interior.rb(), coupling.rb_mut(), Par::Seq);
            lower_product(skeleton, Accum::Add, coupling.rb(), -T::ONE);
        }
        for j in 0..s {
            let column = &self.normal.col_as_slice(k + j)[k..=m];
            output[triangle(j) + j] = T::from_real(column[j].re());
            for i in j + 1..s {
                output[triangle(i) + j] = column[i];
            }
            output[triangle(s) + j] = column[s].conjugate();
        }
        Ok(())
    }

    fn recover(&mut self, skeleton_values: &[T], output: &mut [T]) -> Result<(), Fault> {
        let (m, k) = (self.plan.trial, self.plan.interior);
        let (values, rest) = output.split_at_mut(k);

        // Move l − Bₛxₛ next to the interior columns: only those k + 1 need a triangular solve.
        let (form, load) = self.form.split_at_col_mut(m);
        let known = MatRef::from_column_major_slice(skeleton_values, m - k, 1);
        matmul(load, Accum::Add, form.rb().get(.., k..), known, -T::ONE, Par::Seq);
        faer::perm::swap_cols_idx(self.form.as_mut(), k, m);
        let mut whitened = self.form.get_mut(.., ..k + 1);
        solve_lower(self.gram.as_ref(), whitened.rb_mut(), Par::Seq);

        let (interior, mut residual) = whitened.split_at_col_mut(k);
        if k > 0 {
            let mut normal = self.normal.get_mut(..k, ..k);
            lower_product(normal.rb_mut(), Accum::Replace, interior.rb(), T::ONE);
            self.cholesky.factor_interior(normal.rb_mut())?;
            let mut values = MatMut::from_column_major_slice_mut(values, k, 1);
            let adjoint = interior.rb().adjoint();
            matmul(values.rb_mut(), Accum::Replace, adjoint, residual.rb(), T::ONE, Par::Seq);
            solve_lower(normal.rb(), values.rb_mut(), Par::Seq);
            solve_upper(normal.rb().adjoint(), values.rb_mut(), Par::Seq);
            matmul(residual.rb_mut(), Accum::Add, interior.rb(), values.rb(), -T::ONE, Par::Seq);
        }
        rest[0] = T::from_real(residual.rb().squared_norm_l2().sqrt());
        if self.pass == Pass::Represent {
            solve_upper(self.gram.adjoint(), residual, Par::Seq);
            rest[1..].copy_from_slice(self.form.col_as_slice(k));
        }
        Ok(())
    }

    fn optimal_test(&mut self, output: &mut [T]) {
        let (n, m) = (self.plan.test, self.plan.trial);
        let mut form = self.form.get_mut(.., ..m);
        solve_lower(self.gram.as_ref(), form.rb_mut(), Par::Seq);
        solve_upper(self.gram.adjoint(), form.rb_mut(), Par::Seq);
        MatMut::from_row_major_slice_mut(output, n, m).copy_from(form);
    }
}

/// What one weight adds to one column. Adding its zeros too is faster than skipping them.
#[derive(Clone)]
struct Term {
    column: usize,
    weight: usize,
    first_row: usize,
    values: Vec<f64>,
}

fn terms(table: &[Entry], weights: usize, columns: usize) -> Vec<Term> {
    let mut terms = vec![None; weights * columns];
    for entry in table {
        let [row, column, weight] = [entry.row, entry.column, entry.weight].map(|x| x as usize);
        // The table is sorted by row, so a term's first entry is its highest.
        let empty = Term { column, weight, first_row: row, values: Vec::new() };
        let term = terms[weight * columns + column].get_or_insert(empty);
        term.values.resize(row - term.first_row + 1, 0.0);
        term.values[row - term.first_row] += entry.value;
    }
    terms.into_iter().flatten().collect()
}

/// faer's Cholesky factorisation, with the engine's test of the pivots.
struct Cholesky {
    diagonal: Vec<f64>,
    scratch: MemBuffer,
}

impl Cholesky {
    fn new<T: Scalar>(size: usize) -> Self {
        let scratch = cholesky_in_place_scratch::<T>(size, Par::Seq, Default::default());
        Self { diagonal: vec![0.0; size], scratch: MemBuffer::new(scratch) }
    }

    /// Factors in place, and tells whether every pivot exceeds `share` of its diagonal entry.
    fn factor<T: Scalar>(&mut self, mut matrix: MatMut<T>, share: f64) -> bool {
        let size = matrix.nrows();
        for i in 0..size {
            self.diagonal[i] = matrix[(i, i)].re();
            matrix[(i, i)] = T::from_real(self.diagonal[i]);
        }
        let stack = MemStack::new(&mut self.scratch);
        cholesky_in_place(matrix.rb_mut(), Default::default(), Par::Seq, stack, Default::default())
            .is_ok()
            && (0..size).all(|i| matrix[(i, i)].squared() > share * self.diagonal[i])
    }

    fn factor_interior<T: Scalar>(&mut self, matrix: MatMut<T>) -> Result<(), Fault> {
        require(self.factor(matrix, SINGULAR_PIVOT), Fault::SingularInterior)
    }
}

/// Sets the lower triangle of `result` to, or adds to it, `scale` XᴴX.
fn lower_product<T: Scalar>(result: MatMut<T>, accumulate: Accum, x: MatRef<T>, scale: T) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(result, lower, accumulate, x.adjoint(), full, x, full, scale, Par::Seq);
}

fn require(holds: bool, otherwise: Fault) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(otherwise) }
}
