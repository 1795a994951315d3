//! Finds the combinations of a few vectors that have next to nothing in some part of them.

use crate::system::Numbering;
use crate::{Complex64, Mesh, Scalar};

/// A vector that elimination has shrunk to this share of itself is zero.
const CANCELLED: f64 = 1e-12;

/// A part counts from this share of the whole on: where all is exact, where oblique walls have the rounding of
/// a file's coordinates, and where cells only come near their smooth walls.
const TOLERANCES: [f64; 3] = [1e-8, 1e-4, 1e-3];

/// One vector, as far as it matters, and the same entries of its part.
#[derive(Clone, Default)]
pub(super) struct Candidate {
    pub whole: Vec<Complex64>,
    pub part: Vec<Complex64>,
}

pub(in crate::study) fn inner<T: Scalar>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).map(|(a, &b)| a.conjugate() * b).sum()
}

pub(super) fn largest(vector: &[Complex64]) -> f64 {
    vector.iter().fold(0.0, |most, own| most.max(own.norm()))
}

pub(in crate::study) fn subtract<T: Scalar>(from: &mut [T], factor: T, other: &[T]) {
    from.iter_mut().zip(other).for_each(|(own, &other)| *own -= factor * other);
}

/// The weights of each of a basis of such combinations.
pub(super) fn kernel(
    candidates: Vec<Candidate>,
    mesh: &Mesh,
    numbering: &Numbering,
) -> Vec<Vec<Complex64>> {
    const WHOLE: usize = 0;
    const PART: usize = 1;
    let (count, tolerance) = (
        candidates.len(),
        TOLERANCES[if mesh.curved_degree() > 1 { 2 } else { usize::from(numbering.has_ties()) }],
    );
    let eliminate = |own: &mut [Vec<Complex64>; 3], pivot: &[Vec<Complex64>; 3], by: usize| {
        let factor = inner(&pivot[by], &own[by]) / inner(&pivot[by], &pivot[by]);
        own.iter_mut().zip(pivot).for_each(|(own, pivot)| subtract(own, factor, pivot));
    };
    let (mut found, mut open) = (Vec::new(), Vec::new());
    for (index, Candidate { whole, part }) in candidates.into_iter().enumerate() {
        let (size, weights) =
            (largest(&whole), (0..count).map(|k| f64::from(k == index).into()).collect());
        let mut own = [whole, part, weights];
        // Once more, for what rounding has left of a large share.
        open.iter().chain(&open).for_each(|pivot| eliminate(&mut own, pivot, WHOLE));
        if largest(&own[WHOLE]) > CANCELLED * size { &mut open } else { &mut found }.push(own);
    }
    let share = |own: &[Vec<Complex64>; 3]| largest(&own[PART]) / largest(&own[WHOLE]);
    while let Some(worst) =
        (0..open.len()).max_by(|&a, &b| share(&open[a]).total_cmp(&share(&open[b])))
        && share(&open[worst]) > tolerance
    {
        let pivot = open.swap_remove(worst);
        open.iter_mut().for_each(|own| eliminate(own, &pivot, PART));
    }
    found.into_iter().chain(open).map(|[_, _, weights]| weights).collect()
}
