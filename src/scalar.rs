//! Real and complex numbers behind one trait, so that real problems pay nothing for complex ones.

use num_complex::Complex64;

/// The numbers that riesz computes with: [`f64`] or [`Complex64`].
///
/// The trait is sealed. Its supertraits are not part of the API, and may change in any release.
pub trait Scalar: Number {}

impl Scalar for f64 {}
impl Scalar for Complex64 {}

/// The arithmetic of the GPU kernels. The CPU back ends always compute in f64.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Double precision.
    #[default]
    F64,
    /// Single precision, for devices without f64. It ruins a convergence study.
    F32,
}

pub(crate) fn all_finite<T: Scalar>(numbers: &[T]) -> bool {
    // Without an early exit, the loop is vectorised.
    bytemuck::cast_slice::<T, f64>(numbers).iter().fold(true, |all, part| all & part.is_finite())
}

/// The arithmetic of a [`Scalar`]. Other crates cannot name this trait, which seals `Scalar`.
#[doc(hidden)]
pub trait Number:
    faer::traits::ComplexField<Real = f64>
    + num_traits::NumAssign
    + std::ops::Neg<Output = Self>
    + std::ops::Mul<f64, Output = Self>
    + std::iter::Sum
    + bytemuck::Pod
    + Default
    + Send
    + Sync
{
    /// How many `f64` one number holds: the real part, then any imaginary part.
    const PARTS: usize;
    const ZERO: Self;
    const ONE: Self;

    /// A real scalar drops `im`.
    fn from_parts(re: f64, im: f64) -> Self;
    fn re(self) -> f64;
    fn im(self) -> f64;

    #[inline(always)]
    fn from_real(re: f64) -> Self {
        Self::from_parts(re, 0.0)
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        Self::from_parts(self.re(), -self.im())
    }

    /// |z|².
    #[inline(always)]
    fn squared(self) -> f64 {
        (self * self.conjugate()).re()
    }

    #[inline(always)]
    fn finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }

    #[inline(always)]
    fn complex(self) -> Complex64 {
        Complex64::new(self.re(), self.im())
    }
}

impl Number for f64 {
    const PARTS: usize = 1;
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn from_parts(re: f64, _im: f64) -> Self {
        re
    }

    #[inline(always)]
    fn re(self) -> f64 {
        self
    }

    #[inline(always)]
    fn im(self) -> f64 {
        0.0
    }
}

impl Number for Complex64 {
    const PARTS: usize = 2;
    const ZERO: Self = Self::new(0.0, 0.0);
    const ONE: Self = Self::new(1.0, 0.0);

    #[inline(always)]
    fn from_parts(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }

    #[inline(always)]
    fn re(self) -> f64 {
        self.re
    }

    #[inline(always)]
    fn im(self) -> f64 {
        self.im
    }
}
