//! The plane that a picture shows.

use super::figure::Xy;
use crate::element::Point;
pub(super) use crate::output::text::AXES;

/// The plane on which one coordinate has a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plane {
    pub normal: usize,
    pub level: f64,
}

impl Plane {
    /// The coordinates that run across and up the picture.
    pub(super) fn axes(self) -> [usize; 2] {
        [[1, 2], [0, 2], [0, 1]][self.normal]
    }

    pub(super) fn point(self, [across, up]: Xy) -> Point {
        let mut point = [self.level; 3];
        (point[self.axes()[0]], point[self.axes()[1]]) = (across, up);
        point
    }
}
