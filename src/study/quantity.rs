//! A number in a report.

use num_complex::Complex64;
use serde::{Serialize, Serializer};

use crate::Scalar;

/// A number that is complex if the problem is. In JSON it is a number, or `[re, im]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantity {
    re: f64,
    im: Option<f64>,
}

impl Quantity {
    pub(super) fn new<T: Scalar>(value: T) -> Self {
        Self { re: value.re(), im: (T::PARTS == 2).then_some(value.im()) }
    }

    /// The real part alone, unless `complex`.
    pub(super) fn of(value: Complex64, complex: bool) -> Self {
        Self { re: value.re, im: complex.then_some(value.im) }
    }

    /// The real part.
    pub fn re(self) -> f64 {
        self.re
    }

    /// The imaginary part, if the problem is complex.
    pub fn im(self) -> Option<f64> {
        self.im
    }
}

impl From<Quantity> for Complex64 {
    fn from(quantity: Quantity) -> Self {
        Self::new(quantity.re, quantity.im.unwrap_or(0.0))
    }
}

impl Serialize for Quantity {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.im {
            Some(im) => [self.re, im].serialize(serializer),
            None => self.re.serialize(serializer),
        }
    }
}
