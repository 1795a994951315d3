//! What a cell or a facet has in the plane of a picture.

use super::figure::Xy;
use crate::element::Point;

/// The part of one cell that lies in the plane.
pub(super) struct Piece {
    pub cell: usize,
    pub shape: Shape,
}

pub(super) enum Shape {
    /// That of an affine cell: convex, with so many of these corners.
    Polygon(usize, [Xy; 4]),
    /// That of any other: short segments, in no order, that follow its rim.
    Rim(Vec<Segment>),
}

/// A straight line between two points of a cell's surface.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub ends: [Xy; 2],
    /// The same points in the reference cell.
    pub references: [Point; 2],
}

impl Piece {
    pub(super) fn sides(&self) -> impl Iterator<Item = [Xy; 2]> {
        let (corners, segments) = match &self.shape {
            Shape::Polygon(count, corners) => (&corners[..*count], &[][..]),
            Shape::Rim(segments) => (&[][..], &segments[..]),
        };
        let sides = (0..corners.len()).map(|k| [corners[k], corners[(k + 1) % corners.len()]]);
        sides.chain(segments.iter().map(|segment| segment.ends))
    }

    /// The sides, joined where one starts at the end of another.
    pub(super) fn paths(&self) -> Vec<Vec<Xy>> {
        let mut paths: Vec<Vec<Xy>> = Vec::new();
        for [from, to] in self.sides() {
            match paths.last_mut().filter(|path| path.last() == Some(&from)) {
                Some(path) => path.push(to),
                None => paths.push(vec![from, to]),
            }
        }
        paths
    }

    /// The mean of the corners.
    pub(super) fn centre(&self) -> Xy {
        let count = 2.0 * self.sides().count() as f64;
        [0, 1].map(|k| self.sides().map(|[a, b]| a[k] + b[k]).sum::<f64>() / count)
    }

    /// It is right if the whole rim can be seen from the centre, and else too large.
    pub(super) fn area(&self) -> f64 {
        let centre = match self.shape {
            Shape::Polygon(_, corners) => corners[0],
            Shape::Rim(_) => self.centre(),
        };
        self.sides().map(|[a, b]| turn(centre, a, b).abs()).sum::<f64>() / 2.0
    }

    pub(super) fn inradius(&self) -> f64 {
        2.0 * self.area() / self.sides().map(length).sum::<f64>()
    }

    /// From a point inside to the nearest side.
    pub(super) fn distance(&self, point: Xy) -> f64 {
        let to_side = |[a, b]: [Xy; 2]| {
            let along = |from: Xy, to: Xy| -> f64 {
                (0..2).map(|k| (point[k] - from[k]) * (to[k] - from[k])).sum()
            };
            match along(a, b) > 0.0 && along(b, a) > 0.0 {
                true => turn(a, b, point).abs() / length([a, b]),
                false => length([a, point]).min(length([b, point])),
            }
        };
        self.sides().map(to_side).fold(f64::INFINITY, f64::min)
    }

    pub(super) fn mapped(mut self, map: impl Fn(Xy) -> Xy) -> Self {
        match &mut self.shape {
            Shape::Polygon(_, corners) => *corners = corners.map(map),
            Shape::Rim(segments) => {
                segments.iter_mut().for_each(|own| own.ends = own.ends.map(&map))
            }
        }
        self
    }
}

/// Twice the signed area of a triangle.
fn turn(a: Xy, b: Xy, c: Xy) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

fn length([a, b]: [Xy; 2]) -> f64 {
    ((b[0] - a[0]).powi(2) + (b[1] - a[1]).powi(2)).sqrt()
}
