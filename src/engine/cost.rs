//! What an element costs, for choosing a back end and the size of a batch.

use super::plan::{Matrices, Pass, Plan};
use crate::Scalar;

/// The floating-point operations of one element, roughly.
pub(super) fn flops<T: Scalar>(plan: &Plan, pass: Pass) -> f64 {
    let [n, m, k] = [plan.test, plan.trial, plan.interior].map(|size| size as f64);
    let solves = match pass {
        Pass::Condense => n * n * m + (n + k) * m * m,
        Pass::Recover | Pass::Represent => n * n * (k + 2.0) + (n + k) * k * k + 2.0 * n * m,
        Pass::OptimalTest => 2.0 * n * n * m,
    };
    let parts = T::PARTS as f64;
    parts * 2.0 * terms(plan) as f64 + parts * parts * (n * n * n / 3.0 + solves)
}

pub(super) fn terms(plan: &Plan) -> usize {
    match &plan.matrices {
        Matrices::Tables { gram, form, .. } => gram.len() + form.len(),
        Matrices::Products(_) | Matrices::Dense => plan.matrix_len(),
    }
}
