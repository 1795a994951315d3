//! CG's vectors for an assembled matrix.
//!
//! The preconditioner is a forward Gauss–Seidel sweep, a coarse correction, and a backward sweep. All
//! the vectors are updated within the next forward sweep.

use rayon::prelude::*;

use super::cg::{Cg, Operator};
use super::sweeps::Sweeps;
use crate::Scalar;
use crate::system::{Part, Triangle, zeros};

const TASK: usize = 16384;

/// The part of a preconditioner that takes the errors that sweeps leave. It is real and symmetric.
pub(crate) trait Preconditioner {
    /// Adds the correction for `residual` to z. Their numbers have `parts` real parts each.
    fn correct(&mut self, residual: &[f64], z: &mut [f64], parts: usize);
}

pub(crate) struct SweptMatrix<'a, T> {
    sweeps: Sweeps<'a, T>,
    coarse: &'a mut dyn Preconditioner,
    /// The residual r; z and t = r − Az after the forward sweep; the direction p; and q = Ap.
    vectors: [Vec<T>; 5],
}

impl<'a, T: Scalar> SweptMatrix<'a, T> {
    /// CG that starts from `x`.
    pub(crate) fn cg(
        lower: &'a Triangle<T>,
        tree: &'a Part,
        coarse: &'a mut dyn Preconditioner,
        load: &[T],
        x: &[T],
    ) -> Cg<Self> {
        let sweeps = Sweeps { lower, tree };
        let mut vectors: [Vec<T>; 5] = std::array::from_fn(|_| zeros(load.len()));
        let [r, z, t, ..] = &mut vectors;
        r.copy_from_slice(load);
        let mut energy = 0.0;
        if x.iter().any(|&entry| entry != T::ZERO) {
            sweeps.subtract_product(x, r);
            let terms = x.iter().zip(load).zip(r.iter());
            energy = terms.map(|((x, &b), &r)| (x.conjugate() * (b + r)).re()).sum();
        }
        sweeps.upward([z, t], &|own, [z, t]| {
            sweeps.forward(own, &r[own.base..], z, t);
            0.0
        });
        Cg::new(Self { sweeps, coarse, vectors }, energy)
    }
}

impl<T: Scalar> Operator for SweptMatrix<'_, T> {
    type Vector = [T];

    fn precondition(&mut self) -> [f64; 2] {
        let [r, z, t, ..] = &mut self.vectors;
        self.coarse.correct(bytemuck::cast_slice(t), bytemuck::cast_slice_mut(z), T::PARTS);
        t.par_chunks_mut(TASK).for_each(|t| t.fill(T::ZERO));
        self.sweeps.backward(r, z, t)
    }

    fn advance(&mut self, x: &mut [T], alpha: f64, beta: f64) {
        let [r, z, t, p, q] = &mut self.vectors;
        self.sweeps.upward([x, r, z, t, p, q], &|own, [x, r, z, t, p, q]| {
            let rows = own.rows.start - own.base..own.rows.end - own.base;
            advance(&mut x[rows.clone()], alpha, &mut p[rows.clone()], beta, &z[rows.clone()]);
            advance(&mut r[rows.clone()], -alpha, &mut q[rows.clone()], beta, &t[rows]);
            self.sweeps.forward(own, r, z, t);
            0.0
        });
    }
}

/// Sets `direction` = `fresh` + β `direction`, and adds α `direction` to `vector`.
fn advance<T: Scalar>(vector: &mut [T], alpha: f64, direction: &mut [T], beta: f64, fresh: &[T]) {
    for ((entry, direction), &fresh) in vector.iter_mut().zip(direction).zip(fresh) {
        *direction = fresh + *direction * beta;
        *entry += *direction * alpha;
    }
}
