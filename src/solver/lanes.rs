//! One number for each of a few elements or entities, which the compiler keeps in a SIMD register.
//!
//! No multiply-add is fused, so every instruction set gives the same bits. Memory is the limit anyway.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

pub(super) const LANES: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f64; LANES]);

impl Lanes {
    /// 1 in the first so many lanes, and 0 in the others.
    #[inline(always)]
    pub(super) fn mask(lanes: usize) -> Self {
        Self(from_fn(|lane| f64::from(lane < lanes)))
    }

    /// `vector[stride · index]` for each index.
    #[inline(always)]
    pub(super) fn gather(vector: &[f64], stride: usize, indices: &[u32; LANES]) -> Self {
        let mut own = Self::default();
        for (value, &index) in own.0.iter_mut().zip(indices) {
            *value = vector[stride * index as usize];
        }
        own
    }
}

macro_rules! by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}

by_lane!(Add add, Sub sub, Mul mul);

/// Runs `work`, and all that is inlined into it, with the widest instructions that the processor has.
#[inline(always)]
pub(super) fn widest<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}
