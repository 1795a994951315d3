//! Sparse LU factorisation with faer, for systems that are indefinite or not Hermitian.

use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::cholesky::{SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::linalg::{LuError, solvers};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::{check_regular, singular, too_large};
use crate::system::Rows;
use crate::{Result, Scalar, memory};

/// Room for any row pivoting takes up to about this many times the entries of a Cholesky factor.
const PIVOTING_FILL: usize = 12;

/// The factors of SAS, where the diagonal matrix S brings every row to about the same size.
pub(crate) struct Lu<'a, T> {
    matrix: &'a Rows<T>,
    scales: Vec<f64>,
    /// Of the transpose, since faer reads the rows as columns.
    factors: solvers::Lu<usize, T>,
}

impl<'a, T: Scalar> Lu<'a, T> {
    /// Factors a matrix whose pattern is symmetric.
    pub(crate) fn new(matrix: &'a Rows<T>) -> Result<Self> {
        let size = matrix.rows();
        let what = format!("a direct solve of {size} unknowns by LU");
        memory::require((matrix.nnz() * (24 + 4 * size_of::<T>())) as f64, &what)?;
        let columns: Vec<usize> = matrix.indices().iter().map(|&column| column as usize).collect();
        let starts = matrix.proper_indptr();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &columns);
        let cholesky = factorize_symbolic_cholesky(
            pattern,
            faer::Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        );
        let entries = PIVOTING_FILL * cholesky.map_err(too_large)?.len_val();
        memory::require((entries * size_of::<T>()) as f64, &what)?;

        let scales = equilibrate(matrix);
        let scale =
            |(&value, (i, j)): (&T, (u32, u32))| value * (scales[i as usize] * scales[j as usize]);
        let values: Vec<T> = matrix.iter().map(scale).collect();
        let factors =
            SparseColMatRef::new(pattern, &values).sp_lu().map_err(|error| match error {
                LuError::SymbolicSingular { .. } => singular(),
                LuError::Generic(cause) => too_large(cause),
            })?;
        Ok(Self { matrix, scales, factors })
    }

    /// Fails if the scaled matrix has a singular value below about `least`.
    pub(crate) fn regular(self, least: f64) -> Result<Self> {
        check_regular(self.scales.len(), least, |vector| {
            self.factors.solve_in_place(as_column(vector))
        })?;
        Ok(self)
    }

    /// Solves, with one step of refinement against the growth that partial pivoting allows.
    pub(crate) fn solve(&self, vector: &mut [T]) {
        let mut residual = vector.to_vec();
        self.substitute(vector, false);
        for (&value, (row, column)) in self.matrix {
            residual[row as usize] -= value * vector[column as usize];
        }
        self.substitute(&mut residual, false);
        vector.iter_mut().zip(residual).for_each(|(entry, correction)| *entry += correction);
    }

    /// Applies the inverse, or the inverse of the adjoint.
    pub(super) fn substitute(&self, vector: &mut [T], adjoint: bool) {
        let scale = |vector: &mut [T]| {
            vector.iter_mut().zip(&self.scales).for_each(|(entry, &scale)| *entry = *entry * scale);
        };
        scale(vector);
        match adjoint {
            true => self.factors.solve_conjugate_in_place(as_column(vector)),
            false => self.factors.solve_transpose_in_place(as_column(vector)),
        }
        scale(vector);
    }
}

fn as_column<T>(vector: &mut [T]) -> MatMut<'_, T> {
    let rows = vector.len();
    MatMut::from_column_major_slice_mut(vector, rows, 1)
}

/// Scales a row by its diagonal entry. A row of a saddle-point system that has none is scaled by
/// its largest entry in the columns that have one, so that the units of the problem drop out.
fn equilibrate<T: Scalar>(matrix: &Rows<T>) -> Vec<f64> {
    let inverse = |size: f64| if size > 0.0 { 1.0 / size } else { 0.0 };
    let size = |value: &T| value.complex().norm();
    let by_diagonal: Vec<f64> =
        matrix.diag_iter().map(|entry| inverse(entry.map_or(0.0, size).sqrt())).collect();
    let scale = |(row, &own): (sprs::CsVecViewI<T, u32>, &f64)| {
        let largest =
            row.iter().map(|(column, x)| size(x) * by_diagonal[column]).fold(0.0, f64::max);
        [own, inverse(largest), 1.0].into_iter().find(|&scale| scale > 0.0).unwrap_or(1.0)
    };
    matrix.outer_iterator().zip(&by_diagonal).map(scale).collect()
}
