//! Finds, among many boxes with sides along the axes, those that meet a given one.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::geometry::Point;

pub(super) struct Boxes(RTree<GeomWithData<Rectangle<Point>, u32>>);

impl Boxes {
    /// Each box is its lowest and its highest corner.
    pub(super) fn new(boxes: impl Iterator<Item = [Point; 2]>) -> Self {
        let numbered = boxes
            .zip(0..)
            .map(|([low, high], i)| GeomWithData::new(Rectangle::from_corners(low, high), i));
        Self(RTree::bulk_load(numbered.collect()))
    }

    /// The number of some box that meets this one and passes `test`, the same on every run.
    pub(super) fn find(
        &self,
        [low, high]: [Point; 2],
        test: &dyn Fn(usize) -> bool,
    ) -> Option<usize> {
        let near = self.0.locate_in_envelope_intersecting(AABB::from_corners(low, high));
        near.map(|found| found.data as usize).find(|&index| test(index))
    }
}
