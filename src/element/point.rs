//! Points and vectors of space.

use std::array::from_fn;

/// A point, with zeros past the dimension.
pub(crate) type Point = [f64; 3];

#[inline]
pub(crate) fn difference(a: Point, b: Point) -> Point {
    from_fn(|axis| a[axis] - b[axis])
}

#[inline]
pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub(crate) fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}
