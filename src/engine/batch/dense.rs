//! Turns a caller's full matrices into the engine's packed records, and back.

use std::ops::Range;

use crate::engine::{Drain, Engine, Job, Matrices, Pass, Plan, triangle};
use crate::{Error, ErrorKind, Result, Scalar};

/// How far Mᵢⱼ may be from the conjugate of Mⱼᵢ, as a share of √(MᵢᵢMⱼⱼ). That scale bounds the
/// terms of the sum that made the entry, and so its round-off, however the basis is scaled.
pub const DOUBLE_ASYMMETRY: f64 = 1e-10;
/// The same for a matrix that was stored in single precision.
pub const SINGLE_ASYMMETRY: f64 = 1e-4;

/// The most test or trial functions of one element.
const LARGEST: usize = 4096;

/// The sizes that all the elements of a batch share. M is n × n, and B is n × m.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sizes {
    /// n, the number of test functions: from 1 to 4096.
    pub test: usize,
    /// m, the number of trial functions: from 1 to 4096.
    pub trial: usize,
    /// k. The first k trial functions are interior, and the other s = m − k are on the skeleton.
    pub interior: usize,
}

impl Sizes {
    /// Sizes with no interior unknowns.
    pub fn new(test: usize, trial: usize) -> Self {
        Self { test, trial, interior: 0 }
    }

    /// Makes the first `interior` trial functions the ones to eliminate.
    #[must_use]
    pub fn with_interior(self, interior: usize) -> Self {
        Self { interior, ..self }
    }

    pub(crate) fn skeleton(self) -> usize {
        self.trial - self.interior
    }

    pub(crate) fn check(self) -> Result<()> {
        let Self { test, trial, interior } = self;
        for (size, name) in [(test, "test"), (trial, "trial")] {
            if !(1..=LARGEST).contains(&size) {
                return Err(Error::input(format!(
                    "an element has {size} {name} functions; it must have from 1 to {LARGEST}"
                )));
            }
        }
        if interior > trial.min(test) {
            return Err(Error::input(format!(
                "{interior} interior unknowns are too many for {test} test and {trial} trial \
                 functions; there can be at most {}",
                trial.min(test)
            )));
        }
        Ok(())
    }
}

/// What [`Engine::stream`] computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// As [`Engine::condense`]. With no interior unknowns the matrix is BᴴM⁻¹B.
    Condense,
    /// As [`Engine::optimal_test_functions`].
    OptimalTestFunctions,
    /// As [`Engine::recover`].
    Recover,
}

/// Where the caller of [`Engine::stream`] writes one element. Every number starts as zero.
#[derive(Debug)]
#[non_exhaustive]
pub struct Element<'a, T> {
    /// M, n × n, both triangles, by rows.
    pub gram: &'a mut [T],
    /// B, n × m, by rows.
    pub form: &'a mut [T],
    /// l, n numbers.
    pub load: &'a mut [T],
    /// The s skeleton values for [`Task::Recover`]; otherwise empty.
    pub skeleton: &'a mut [T],
}

/// Writes the element with a given number. Only the load is zero beforehand.
pub type Source<'a, T> = dyn Fn(usize, Element<T>) -> Result<()> + Sync + 'a;

/// A task on dense elements whose sizes have been checked.
pub struct Dense {
    pub task: Task,
    pub sizes: Sizes,
    pub asymmetry: f64,
}

impl Dense {
    pub fn run<T: Scalar>(
        &self,
        engine: &Engine,
        elements: Range<usize>,
        source: &Source<T>,
        drain: &mut Drain<T>,
    ) -> Result<()> {
        let Sizes { test: n, trial: m, interior } = self.sizes;
        let plan = Plan { test: n, trial: m, interior, matrices: Matrices::Dense };
        let pass = match self.task {
            Task::Condense => Pass::Condense,
            Task::OptimalTestFunctions => Pass::OptimalTest,
            Task::Recover => Pass::Recover,
        };
        let fill = |range: Range<usize>, inputs: &mut [T]| {
            let (mut gram, mut roots) = (vec![T::ZERO; n * n], vec![0.0; n]);
            for (index, input) in range.zip(inputs.chunks_exact_mut(plan.input_len(pass))) {
                let (packed, rest) = input.split_at_mut(triangle(n));
                let (form, rest) = rest.split_at_mut(n * m);
                let (load, skeleton) = rest.split_at_mut(n);
                load.fill(T::ZERO);
                source(index, Element { gram: &mut gram, form, load, skeleton })?;
                self.pack(index, &gram, &mut roots, packed)?;
            }
            Ok(())
        };
        engine.run(&Job { plan: &plan, pass, elements, fill: &fill }, drain)
    }

    /// Packs (M + Mᴴ)/2, so that a NaN in either triangle reaches the back end, which reports it.
    fn pack<T: Scalar>(
        &self,
        element: usize,
        gram: &[T],
        roots: &mut [f64],
        packed: &mut [T],
    ) -> Result<()> {
        let n = self.sizes.test;
        for (i, row) in gram.chunks_exact(n).enumerate() {
            let packed = &mut packed[triangle(i)..][..=i];
            for (j, mirrored) in packed.iter_mut().enumerate() {
                *mirrored = gram[j * n + i].conjugate();
            }
            roots[i] = (self.asymmetry * row[i].re().abs()).sqrt();
            let too_wide = |gap: T, root: f64| {
                let width = gap.re().abs() + gap.im().abs();
                (width > roots[i] * root) & (width < f64::INFINITY)
            };
            // Without an early exit, the loop is vectorised.
            let mut asymmetric = false;
            for ((entry, &lower), &root) in packed.iter_mut().zip(row).zip(&*roots) {
                let gap = *entry - lower;
                *entry = lower + gap * 0.5;
                asymmetric |= too_wide(gap, root);
            }
            if asymmetric {
                let upper = |j: usize| gram[j * n + i];
                let j = (0..i).find(|&j| too_wide(upper(j).conjugate() - row[j], roots[j]));
                let j = j.unwrap_or(i);
                return Err(not_hermitian(element, (i, j), row[j], upper(j)));
            }
        }
        Ok(())
    }
}

#[cold]
fn not_hermitian<T: Scalar>(element: usize, (i, j): (usize, usize), lower: T, upper: T) -> Error {
    let show = |z: T| match T::PARTS {
        1 => format!("{:e}", z.re()),
        _ => format!("{:e}{:+e}i", z.re(), z.im()),
    };
    let property = if T::PARTS == 1 { "symmetric" } else { "Hermitian" };
    let (lower, upper) = (show(lower), show(upper));
    let evidence = if i == j {
        format!("the diagonal entry ({i}, {i}) is {lower}, which is not real")
    } else {
        format!("entry ({i}, {j}) is {lower}, but ({j}, {i}) is {upper}; fill both triangles")
    };
    let cause = format!("its Gram matrix is not {property}: {evidence}");
    Error::of_element(ErrorKind::Input, element, cause)
}

/// Writes out the Hermitian matrix whose lower triangle starts `packed`.
pub fn unpack<T: Scalar>(size: usize, packed: &[T], matrix: &mut [T]) {
    for i in 0..size {
        let row = &packed[triangle(i)..triangle(i + 1)];
        for (mirrored, entry) in matrix[i..].iter_mut().step_by(size).zip(row) {
            *mirrored = entry.conjugate();
        }
        matrix[i * size..][..=i].copy_from_slice(row);
    }
}
