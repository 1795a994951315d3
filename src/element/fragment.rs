//! Affine copies of a reference cell, and the ways to cut it up.

use std::array::from_fn;

use super::{CellType, Point, difference};

/// The images of the origin and of the unit vectors, which for a simplex are its corners. Those past
/// the dimension do not count.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fragment(pub [Point; 4]);

impl Fragment {
    /// The reference cell itself.
    pub(crate) const WHOLE: Self =
        Self([[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);

    /// The image of a reference point.
    #[inline]
    pub(crate) fn place(&self, reference: Point) -> Point {
        let Self(corners) = self;
        from_fn(|axis| {
            let offset = |k: usize| reference[k] * (corners[k + 1][axis] - corners[0][axis]);
            corners[0][axis] + (offset(0) + offset(1) + offset(2))
        })
    }

    /// Maubach's bisection of one factor. The stages from 0 to the dimension less 1, in turn, halve
    /// every length.
    pub(crate) fn halves(&self, cell_type: CellType, stage: usize) -> [Self; 2] {
        self.cut(cell_type, stage, 0.5)
    }

    /// The same where the first part has this `share` of the measure.
    pub(crate) fn cut(&self, cell_type: CellType, stage: usize, share: f64) -> [Self; 2] {
        let (Self(corners), Bisection { axes, far, .. }) = (self, cell_type.bisection(stage));
        let (next, far) = (axes.start + 1, axes.start + far);
        let (mut first, mut second) = (*corners, *corners);
        second[0] = corners[next];
        second.copy_within(next + 1..far + 1, next);
        // The other factors go along with the origin.
        let shift = difference(corners[0], corners[next]);
        for axis in (0..cell_type.dimension()).filter(|axis| !axes.contains(axis)) {
            second[axis + 1] = difference(corners[axis + 1], shift);
        }
        let middle = from_fn(|axis| (1.0 - share) * corners[0][axis] + share * corners[far][axis]);
        (first[far], second[far]) = (middle, middle);
        [Self(first), Self(second)]
    }
}

/// Cuts the edge from vertex 0 of a factor to its vertex `far`. The first half has the middle in place
/// of `far`. The second has the vertices from 1 to `far`, then the middle, then the rest.
pub(super) struct Bisection {
    pub factor: usize,
    pub axes: std::ops::Range<usize>,
    pub far: usize,
}

impl CellType {
    pub(super) fn bisection(self, stage: usize) -> Bisection {
        let found = self.axes().enumerate().find(|(_, axes)| axes.contains(&stage));
        let (factor, axes) = found.expect("there is a stage for each axis");
        Bisection { factor, far: axes.end - stage, axes }
    }

    /// Cuts an interval or a polygon into simplices whose corners are places in its
    /// [lattice](Self::lattice) of so many `steps`. Past their dimension the first corner repeats.
    pub(crate) fn tiles(self, steps: usize) -> Vec<[usize; 3]> {
        assert!(matches!(self.dimension(), 1 | 2), "only intervals and polygons are tiled");
        if self.dimension() == 1 {
            return (0..steps).map(|k| [k, k + 1, k]).collect();
        }
        let (mut tiles, mut start) = (Vec::new(), 0);
        for row in 0..steps {
            let length = if self.is_simplex() { steps - row } else { steps };
            for k in start..start + length {
                let above = k + length + 1;
                tiles.push([k, k + 1, above]);
                if !self.is_simplex() || k + 1 < start + length {
                    tiles.push([k + 1, above + 1, above]);
                }
            }
            start += length + 1;
        }
        tiles
    }
}
