//! A tree of nested boxes that finds the hulls near a given one.
//!
//! Each box is turned to lie along one of its hulls, and is cut across the axis along which most of
//! them are lined up. An R-tree's boxes follow the coordinate axes, and it cuts across each in turn:
//! that takes more than linear time on flat sides, and quadratic time on thin layers at a tilt.

use std::array::from_fn;

use super::geometry::{Point, dot};
use super::hull::Hull;

/// So few hulls are quicker to try one by one.
const LEAF_SIZE: usize = 12;

/// The least and the greatest height along each of three axes.
type Shadow = [[f64; 2]; 3];

pub(super) struct Boxes {
    axes: [Point; 3],
    shadow: Shadow,
    contents: Contents,
}

enum Contents {
    Halves(Box<[Boxes; 2]>),
    /// The number of each hull, and its shadow on the axes of the box.
    Hulls(Vec<(usize, Shadow)>),
}

impl Boxes {
    /// There is at least one hull.
    pub(super) fn new(hulls: &[Hull]) -> Self {
        Self::around(hulls, &mut Vec::from_iter((0..hulls.len()).map(|i| (i, [[0.0; 2]; 3]))))
    }

    fn around(hulls: &[Hull], members: &mut [(usize, Shadow)]) -> Self {
        let axes = hulls[members[members.len() / 2].0].axes();
        let (mut whole, mut middles, mut widths) = ([EMPTY; 3], [EMPTY; 3], [0.0; 3]);
        for (hull, own) in members.iter_mut() {
            *own = shadow(&axes, hulls[*hull].corners(), hulls[*hull].reach());
            for (axis, &[low, high]) in own.iter().enumerate() {
                whole[axis] = widened(widened(whole[axis], low), high);
                middles[axis] = widened(middles[axis], low.midpoint(high));
                widths[axis] += high - low;
            }
        }

        let rows = |axis: usize| (middles[axis][1] - middles[axis][0]) / widths[axis];
        let axis = (0..3).max_by(|&a, &b| rows(a).total_cmp(&rows(b))).unwrap_or(0);
        let (cut, mut below) = (middles[axis][0].midpoint(middles[axis][1]), 0);
        for index in 0..members.len() {
            let [low, high] = members[index].1[axis];
            if low.midpoint(high) < cut {
                members.swap(below, index);
                below += 1;
            }
        }
        let contents = if members.len() <= LEAF_SIZE || below == 0 {
            Contents::Hulls(members.to_vec())
        } else {
            let (lower, upper) = members.split_at_mut(below);
            let halves = rayon::join(|| Self::around(hulls, lower), || Self::around(hulls, upper));
            Contents::Halves(Box::new(halves.into()))
        };
        Self { axes, shadow: whole, contents }
    }

    /// The number of some hull that passes `test`, the same on every run. Only those are tried
    /// whose reach may come within `reach` of the hull of these corners.
    pub(super) fn find(
        &self,
        corners: &[Point],
        reach: f64,
        test: &dyn Fn(usize) -> bool,
    ) -> Option<usize> {
        let own = shadow(&self.axes, corners, reach);
        let meets =
            |other: &Shadow| own.iter().zip(other).all(|(a, b)| a[0] <= b[1] && b[0] <= a[1]);
        match &self.contents {
            _ if !meets(&self.shadow) => None,
            Contents::Halves(halves) => {
                halves.iter().find_map(|half| half.find(corners, reach, test))
            }
            Contents::Hulls(hulls) => hulls
                .iter()
                .find(|(hull, shadow)| meets(shadow) && test(*hull))
                .map(|found| found.0),
        }
    }
}

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

fn widened([low, high]: [f64; 2], height: f64) -> [f64; 2] {
    [if height < low { height } else { low }, if height > high { height } else { high }]
}

fn shadow(axes: &[Point; 3], corners: &[Point], reach: f64) -> Shadow {
    let mut shadow = [EMPTY; 3];
    for &corner in corners {
        shadow = from_fn(|axis| widened(shadow[axis], dot(axes[axis], corner)));
    }
    shadow.map(|[low, high]| [low - reach, high + reach])
}
