//! The spectral condition number of a diagonally scaled matrix, by power iteration.

use super::{Lu, noise, norm};
use crate::system::Matrix;
use crate::{Result, Scalar};

/// The iteration ends when its estimate grows by less than this share, or after `MAX_STEPS`.
const SETTLED: f64 = 1e-5;
const MAX_STEPS: usize = 500;

/// σ_max / σ_min of D^(−1/2) A D^(−1/2), where D is the size of A's diagonal.
pub(crate) fn condition_number<T: Scalar>(matrix: Matrix<T>) -> Result<f64> {
    let mut matrix = match matrix {
        Matrix::Definite(lower) => lower.to_whole(),
        Matrix::General(rows) => rows,
    };
    let size = matrix.rows();
    if size == 0 {
        return Ok(1.0);
    }
    let scale =
        |entry: Option<&T>| entry.map_or(1.0, |value| value.complex().norm().sqrt().recip());
    let scales: Vec<f64> = matrix.diag_iter().map(scale).collect();
    for (row, mut entries) in matrix.outer_iterator_mut().enumerate() {
        entries
            .iter_mut()
            .for_each(|(column, value)| *value = *value * (scales[row] * scales[column]));
    }

    let largest = operator_norm(size, |vector: &mut [T], adjoint| {
        let mut product = vec![T::ZERO; size];
        for (&value, (row, column)) in &matrix {
            match adjoint {
                true => product[column as usize] += value.conjugate() * vector[row as usize],
                false => product[row as usize] += value * vector[column as usize],
            }
        }
        vector.copy_from_slice(&product);
    });
    let factors = Lu::new(&matrix)?;
    let inverse = operator_norm(size, |vector, adjoint| factors.substitute(vector, adjoint));
    Ok(if inverse.is_finite() { largest * inverse } else { f64::INFINITY })
}

/// `apply` multiplies a vector in place by an operator or by its adjoint.
fn operator_norm<T: Scalar>(size: usize, apply: impl Fn(&mut [T], bool)) -> f64 {
    let (mut vector, mut estimate) = (noise::<T>(size), 0.0);
    for _ in 0..MAX_STEPS {
        let factor = 1.0 / norm(&vector);
        vector.iter_mut().for_each(|entry| *entry = *entry * factor);
        apply(&mut vector, false);
        apply(&mut vector, true);
        let previous = std::mem::replace(&mut estimate, norm(&vector).sqrt());
        if !estimate.is_finite() || estimate - previous < SETTLED * estimate {
            break;
        }
    }
    estimate
}
