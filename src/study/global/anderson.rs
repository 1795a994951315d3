//! Anderson's acceleration of an iteration x ← G(x). If G is affine it does as well as GMRES.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;

use crate::Scalar;

/// So many earlier steps are kept.
const DEPTH: usize = 16;

/// Keeps the least-squares problem regular when steps repeat one another.
const DAMPING: f64 = 1e-7;

#[derive(Default)]
pub(super) struct Anderson<T> {
    /// Each step's G(x), and its G(x) − x in coordinates whose Euclidean norm is to be made small.
    steps: Vec<[Vec<T>; 2]>,
}

impl<T: Scalar> Anderson<T> {
    /// The next x: the affine combination of the images so far whose residual is least.
    pub(super) fn next(&mut self, image: Vec<T>, residual: Vec<T>) -> Vec<T> {
        let (mut mixed, rows, count) = (image.clone(), residual.len(), self.steps.len());
        let gap = |i: usize, step: usize| residual[i] - self.steps[step][1][i];
        let norm = |step: usize| (0..rows).map(|i| gap(i, step).squared()).sum::<f64>().sqrt();
        let norms: Vec<f64> = (0..count).map(|step| norm(step).max(f64::MIN_POSITIVE)).collect();
        if count > 0 {
            let gaps = Mat::from_fn(rows + count, count, |i, step| match i.checked_sub(rows) {
                None => gap(i, step) * norms[step].recip(),
                Some(own) => T::from_real(if own == step { DAMPING } else { 0.0 }),
            });
            let goal =
                Mat::from_fn(rows + count, 1, |i, _| residual.get(i).copied().unwrap_or(T::ZERO));
            let shares = gaps.qr().solve_lstsq(goal);
            for (step, [earlier, _]) in self.steps.iter().enumerate() {
                let share = shares[(step, 0)] * norms[step].recip();
                let pairs = mixed.iter_mut().zip(earlier.iter().zip(&image));
                pairs.for_each(|(own, (&earlier, &latest))| *own += share * (earlier - latest));
            }
        }
        if count == DEPTH {
            self.steps.remove(0);
        }
        self.steps.push([image, residual]);
        mixed
    }
}
