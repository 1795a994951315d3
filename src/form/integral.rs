//! Sums of integrals: the two sides of a weak form.

use std::fmt;
use std::ops::{Add, Neg, Sub};
use std::sync::Arc;

use super::{Boundary, Operand};

/// What an integral runs over.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Domain {
    Cell,
    /// The boundary of every cell.
    Skeleton,
    Boundary(Boundary),
}

impl Domain {
    pub(super) fn part(&self) -> Option<&Boundary> {
        if let Self::Boundary(on) = self { Some(on) } else { None }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Integral {
    pub domain: Domain,
    pub left: Operand,
    pub right: Operand,
    /// Whether the value at each cell's centre stands for the whole cell.
    pub at_centre: bool,
}

impl Integral {
    pub(super) fn square(domain: Domain, operand: Operand) -> Self {
        Self { domain, left: operand.clone(), right: operand, at_centre: false }
    }

    /// How a message names a term of a norm: by its operand, if it is a square.
    pub(super) fn as_norm(&self) -> String {
        if Arc::ptr_eq(&self.left.0, &self.right.0) {
            self.left.to_string()
        } else {
            self.to_string()
        }
    }
}

/// A sum of integrals, made with [`cell`], [`skeleton`] and [`boundary`], `+` and `-`.
///
/// Each is the L² product of two operands of one shape. The left holds the trial functions or the
/// data. The right holds the test functions, and is conjugated.
#[derive(Clone, Debug)]
#[must_use]
pub struct Integrals(pub(super) Vec<Integral>);

fn single(domain: Domain, left: Operand, right: Operand) -> Integrals {
    Integrals(vec![Integral { domain, left, right, at_centre: false }])
}

/// (left, right), summed over the cells.
pub fn cell(left: impl Into<Operand>, right: impl Into<Operand>) -> Integrals {
    single(Domain::Cell, left.into(), right.into())
}

/// ⟨left, right⟩ on the boundary of each cell, summed over the cells.
pub fn skeleton(left: impl Into<Operand>, right: impl Into<Operand>) -> Integrals {
    single(Domain::Skeleton, left.into(), right.into())
}

/// ⟨left, right⟩ on a part of the domain's boundary.
pub fn boundary(
    on: impl Into<Boundary>,
    left: impl Into<Operand>,
    right: impl Into<Operand>,
) -> Integrals {
    single(Domain::Boundary(on.into()), left.into(), right.into())
}

impl Add for Integrals {
    type Output = Self;
    fn add(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl Neg for Integrals {
    type Output = Self;
    fn neg(mut self) -> Self {
        for integral in &mut self.0 {
            integral.left = -&integral.left;
        }
        self
    }
}

impl Sub for Integrals {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl fmt::Display for Integral {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { domain, left, right, .. } = self;
        match domain {
            Domain::Cell => write!(formatter, "cell({left}, {right})"),
            Domain::Skeleton => write!(formatter, "skeleton({left}, {right})"),
            Domain::Boundary(on) => write!(formatter, "boundary({on}, {left}, {right})"),
        }
    }
}
