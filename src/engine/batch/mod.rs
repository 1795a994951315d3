//! The engine for a caller's own dense matrices, held in slices or streamed.

mod dense;
mod stream;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

pub(super) use self::dense::{DOUBLE_ASYMMETRY, Dense, SINGLE_ASYMMETRY, unpack};
pub use self::dense::{Element, Sizes, Task};
pub use self::stream::Answer;
use super::{Drain, Engine, triangle};
use crate::{Error, Result, Scalar};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/batch.md")]
struct Manual;

/// Each element's system for its s skeleton unknowns, from [`Engine::condense`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Condensed<T> {
    /// The Schur complements of BᴴM⁻¹B, with shape (count, s, s).
    pub matrices: Vec<T>,
    /// Their right-hand sides, with shape (count, s).
    pub loads: Vec<T>,
}

/// What the skeleton values determine on each element, from [`Engine::recover`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recovered<T> {
    /// The values of the interior unknowns, with shape (count, k).
    pub interior: Vec<T>,
    /// √(rᴴM⁻¹r) for r = l − Bx: the DPG error indicators.
    pub residual_norms: Vec<f64>,
}

/// Batches of dense problems. Each slice holds one element after the other, matrices by rows:
/// `gram` has shape (count, n, n), `form` (count, n, m) and `load` (count, n).
///
/// A slice of the wrong length is an error. So is an element with a NaN or an infinity, or whose
/// Gram matrix is not Hermitian and positive definite; [`Error::element`] gives the first.
impl Engine {
    /// The DPG stiffness matrices BᴴM⁻¹B, with shape (count, m, m). No unknown is eliminated.
    ///
    /// ```
    /// use riesz::engine::{Engine, Options, Sizes};
    ///
    /// // Two elements, each with two test functions and one trial function.
    /// let gram = [4.0, 0.0, 0.0, 1.0, /**/ 2.0, 1.0, 1.0, 2.0];
    /// let form = [2.0, 3.0, /**/ 3.0, 3.0];
    /// let engine = Engine::new(Options::default())?;
    /// let stiffness: Vec<f64> = engine.stiffness(Sizes::new(2, 1), &gram, &form)?;
    /// assert!((stiffness[0] - 10.0).abs() < 1e-13 && (stiffness[1] - 6.0).abs() < 1e-13);
    /// # Ok::<(), riesz::Error>(())
    /// ```
    pub fn stiffness<T: Scalar>(&self, sizes: Sizes, gram: &[T], form: &[T]) -> Result<Vec<T>> {
        let slices = Slices { gram, form, load: None, skeleton: None };
        Ok(self.condense_slices(sizes.with_interior(0), slices)?.matrices)
    }

    /// The coefficients M⁻¹B of the optimal test functions, with shape (count, n, m).
    pub fn optimal_test_functions<T: Scalar>(
        &self,
        sizes: Sizes,
        gram: &[T],
        form: &[T],
    ) -> Result<Vec<T>> {
        let slices = Slices { gram, form, load: None, skeleton: None };
        let count = slices.count(sizes)?;
        let mut tests = Vec::with_capacity(form.len());
        self.run_slices(Task::OptimalTestFunctions, sizes, count, slices, &mut |_, outputs| {
            tests.extend_from_slice(outputs);
            Ok(())
        })?;
        Ok(tests)
    }

    /// Eliminates the interior unknowns from BᴴM⁻¹B x = BᴴM⁻¹l. With none, it returns that system.
    pub fn condense<T: Scalar>(
        &self,
        sizes: Sizes,
        gram: &[T],
        form: &[T],
        load: &[T],
    ) -> Result<Condensed<T>> {
        self.condense_slices(sizes, Slices { gram, form, load: Some(load), skeleton: None })
    }

    /// The interior values that minimise each element's residual, and the norm of that residual.
    /// `skeleton` holds the values of the other unknowns, with shape (count, m − k).
    pub fn recover<T: Scalar>(
        &self,
        sizes: Sizes,
        gram: &[T],
        form: &[T],
        load: &[T],
        skeleton: &[T],
    ) -> Result<Recovered<T>> {
        let slices = Slices { gram, form, load: Some(load), skeleton: Some(skeleton) };
        let (count, k) = (slices.count(sizes)?, sizes.interior);
        let mut interior = Vec::with_capacity(count * k);
        let mut residual_norms = Vec::with_capacity(count);
        self.run_slices(Task::Recover, sizes, count, slices, &mut |_, outputs| {
            for output in outputs.chunks_exact(k + 1) {
                interior.extend_from_slice(&output[..k]);
                residual_norms.push(output[k].re());
            }
            Ok(())
        })?;
        Ok(Recovered { interior, residual_norms })
    }

    fn condense_slices<T: Scalar>(&self, sizes: Sizes, slices: Slices<T>) -> Result<Condensed<T>> {
        let (count, s) = (slices.count(sizes)?, sizes.skeleton());
        // Zeroed by the system, so that the threads below share the cost of touching new memory.
        let mut matrices: Vec<T> = bytemuck::zeroed_vec(count * s * s);
        let mut loads: Vec<T> = bytemuck::zeroed_vec(count * s);
        self.run_slices(Task::Condense, sizes, count, slices, &mut |batch, outputs| {
            if s > 0 {
                let matrices = matrices[batch.start * s * s..].par_chunks_exact_mut(s * s);
                let loads = loads[batch.start * s..].par_chunks_exact_mut(s);
                let outputs = outputs.par_chunks_exact(triangle(s) + s);
                outputs.zip(matrices).zip(loads).for_each(|((output, matrix), load)| {
                    unpack(s, output, matrix);
                    load.copy_from_slice(&output[triangle(s)..]);
                });
            }
            Ok(())
        })?;
        Ok(Condensed { matrices, loads })
    }

    fn run_slices<T: Scalar>(
        &self,
        task: Task,
        sizes: Sizes,
        count: usize,
        slices: Slices<T>,
        drain: &mut Drain<T>,
    ) -> Result<()> {
        let source = |index: usize, element: Element<T>| {
            let pairs = [
                (element.gram, Some(slices.gram)),
                (element.form, Some(slices.form)),
                (element.load, slices.load),
                (element.skeleton, slices.skeleton),
            ];
            for (own, all) in pairs {
                if let Some(all) = all {
                    own.copy_from_slice(&all[index * own.len()..][..own.len()]);
                }
            }
            Ok(())
        };
        Dense { task, sizes, asymmetry: DOUBLE_ASYMMETRY }.run(self, 0..count, &source, drain)
    }
}

#[derive(Clone, Copy)]
struct Slices<'a, T> {
    gram: &'a [T],
    form: &'a [T],
    load: Option<&'a [T]>,
    skeleton: Option<&'a [T]>,
}

impl<T> Slices<'_, T> {
    /// The number of elements, on which all slices must agree.
    fn count(&self, sizes: Sizes) -> Result<usize> {
        sizes.check()?;
        let (n, m) = (sizes.test, sizes.trial);
        let (count, rest) = (self.gram.len() / (n * n), self.gram.len() % (n * n));
        if rest != 0 {
            return Err(Error::input(format!(
                "`gram` has {} numbers, which is not a whole number of {n} × {n} matrices",
                self.gram.len()
            )));
        }
        let others = [
            ("form", Some(self.form), n * m),
            ("load", self.load, n),
            ("skeleton", self.skeleton, sizes.skeleton()),
        ];
        for (name, slice, each) in others {
            if let Some(slice) = slice.filter(|slice| slice.len() != count.saturating_mul(each)) {
                return Err(Error::input(format!(
                    "`{name}` has {} numbers, but needs {each} for each of the {count} Gram matrices",
                    slice.len()
                )));
            }
        }
        Ok(count)
    }
}
