//! The sizes that an element's results have where nothing cancels, which tell an underflow of
//! single precision from a harmless tiny entry.
//!
//! With cⱼ = maxᵢ |Bᵢⱼ|/√Mᵢᵢ for column j of B, and cₗ likewise for the load, entry (i, j) of
//! BᴴM⁻¹B is a sum of terms of about cᵢcⱼ. If that is a normal f32, rounding the input moves the
//! entry by more than an underflow can. If it is not, the entry has lost its digits.

use super::{Pass, Plan, triangle};
use crate::Scalar;

/// The least f32 that has all its digits.
const LEAST_SINGLE: f64 = f32::MIN_POSITIVE as f64;

/// Whether a size is too small for f32, and not just zero.
pub(super) fn is_below_single(size: f64) -> bool {
    0.0 < size && size < LEAST_SINGLE
}

/// The larger of the real and the imaginary part.
pub(super) fn size<T: Scalar>(number: T) -> f64 {
    number.re().abs().max(number.im().abs())
}

/// One of the arrays in an element's answer.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Matrix,
    Load,
    TestFunctions,
    Interior,
    Residual,
}

pub(super) struct Scales {
    interior: usize,
    /// √Mᵢᵢ.
    roots: Vec<f64>,
    /// cⱼ.
    columns: Vec<f64>,
    /// cₗ.
    load: f64,
    /// The largest term of l − Bx, measured like cₗ.
    residual: f64,
}

impl Scales {
    /// `diagonal` is that of M, and `skeleton` may be empty.
    pub(super) fn new<T: Scalar>(
        interior: usize,
        diagonal: impl Iterator<Item = T>,
        [form, load, skeleton]: [&[T]; 3],
    ) -> Self {
        let roots: Vec<f64> = diagonal.map(|entry| entry.re().sqrt()).collect();
        let mut columns = vec![0.0; form.len() / roots.len()];
        for (row, root) in form.chunks_exact(columns.len()).zip(&roots) {
            for (column, &entry) in columns.iter_mut().zip(row) {
                *column = f64::max(*column, size(entry) / root);
            }
        }
        let load = load.iter().zip(&roots).map(|(&l, root)| size(l) / root).fold(0.0, f64::max);
        let terms = skeleton.iter().zip(&columns[interior..]).map(|(&x, column)| size(x) * column);
        Self { interior, residual: terms.fold(load, f64::max), roots, columns, load }
    }

    /// The size of an entry of `part`, counted by rows.
    pub(super) fn of(&self, part: Part, entry: usize) -> f64 {
        let (all, skeleton) = (&self.columns, &self.columns[self.interior..]);
        match part {
            Part::Matrix => skeleton[entry / skeleton.len()] * skeleton[entry % skeleton.len()],
            Part::Load => skeleton[entry] * self.load,
            Part::TestFunctions => all[entry % all.len()] / self.roots[entry / all.len()],
            Part::Interior => self.residual / all[entry],
            Part::Residual => self.residual,
        }
    }
}

/// Whether a pass in f32 would lose to underflow an input, a result or a step between them.
/// `input` is the record of a dense element.
pub(super) fn underflows_in_single<T: Scalar>(plan: &Plan, pass: Pass, input: &[T]) -> bool {
    let (gram, rest) = input.split_at(triangle(plan.test));
    let (form, rest) = rest.split_at(plan.test * plan.trial);
    let (load, skeleton) = rest.split_at(plan.test);
    let diagonal = (1..=plan.test).map(|row| gram[triangle(row) - 1]);
    let scales = Scales::new(plan.interior, diagonal, [form, load, skeleton]);
    let Scales { roots, columns, residual, .. } = &scales;
    let [low, high] = roots.iter().fold([f64::INFINITY, 0.0], |[a, b], &r| [r.min(a), r.max(b)]);
    let any = |sizes: &[f64]| sizes.iter().copied().any(is_below_single);
    let is_lost = |(j, &c): (usize, &f64)| match pass {
        Pass::OptimalTest => any(&[c * high, c, c / high]),
        Pass::Condense => any(&[c * high, c * c, c * residual]),
        _ if j < plan.interior => any(&[c * high, c * c, c * residual, residual / c]),
        _ => any(&[c * high, residual / c]),
    };
    any(&[low * low])
        || (pass != Pass::OptimalTest && any(&[residual * high, *residual]))
        || columns.iter().enumerate().any(is_lost)
}
