//! What an element costs, for choosing a back end and the size of a batch.

use std::collections::HashSet;

use super::{Basis, Block, Matrices, Pass, Plan};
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

/// The multiply-adds that build M and B.
pub(super) fn terms(plan: &Plan) -> usize {
    match &plan.matrices {
        Matrices::Tables { gram, form, .. } => gram.len() + form.len(),
        Matrices::Products(products) => {
            let whole = |block: &Block| factorised(&products.bases, block);
            // What lies above the diagonal is mostly left out.
            let lower = |block: &Block| whole(block) >> usize::from(block.rows == block.columns);
            products.gram.iter().map(lower).chain(products.form.iter().map(whole)).sum()
        }
        Matrices::Dense => plan.matrix_len(),
    }
}

/// The multiply-adds of a block's stages, in which terms that share their bases count once.
fn factorised(bases: &[Basis], block: &Block) -> usize {
    let (mut seen, mut count) = (HashSet::new(), 0);
    for term in &block.terms {
        for factor in 0..term.factors.len() {
            let (summed, later) = term.factors.split_at(factor + 1);
            let [left, right] = summed[factor];
            if seen.insert((left, (factor > 0).then_some(right), later)) {
                let functions = summed.as_flattened().iter().map(|&own| bases[own].functions);
                let points = term.factors[factor..].iter().map(|pair| bases[pair[0]].points);
                count += functions.chain(points).product::<usize>();
            }
        }
    }
    count
}
