//! Points that two cells or two facets have in common.

use std::array::from_fn;

use super::{Hull, scaled, shadow};
use crate::element::{Affine, Point, difference, dot};
use crate::mesh::geometry::{self, squared_distance};

/// Newton's method finds where two bent cells cross within so many steps, or not at all.
const CROSSING_STEPS: usize = 6;

impl Hull<'_> {
    /// A point within both of two cells that overlap.
    pub(in crate::mesh) fn place_of_overlap(&self, other: &Self) -> Point {
        let on_bent = self.sag_with(other).and_then(|_| self.point_in_both(other));
        on_bent.unwrap_or_else(|| self.middle_with(other))
    }

    /// A point at which two facets touch: a corner of one, if it lies on the other and is not its vertex.
    pub(in crate::mesh) fn place_of_touch(&self, other: &Self) -> Point {
        let on_bent =
            self.sag_with(other).and_then(|_| self.common_point(other, -self.slack(other)));
        if let Some(point) = on_bent {
            return point;
        }
        for (hull, other) in [(self, other), (other, self)] {
            let lies_on = |&corner: &Point| {
                !hull.is_beyond(other, &[corner], other.corners(), hull.slack(other))
            };
            if let Some(corner) = hull.corners_apart_from(other).find(lies_on) {
                return corner;
            }
        }
        self.middle_with(other)
    }

    /// That of their intersection, or of the smaller if round-off leaves them none.
    fn middle_with(&self, other: &Self) -> Point {
        let smaller = if self.diameter <= other.diameter { self } else { other };
        self.crossing(other).unwrap_or_else(|| geometry::mean(smaller.corners()))
    }

    /// A point within the intersection of two hulls. Each corner of that is an end of what one
    /// hull holds of an edge of the other, so the mean of those ends is one.
    fn crossing(&self, other: &Self) -> Option<Point> {
        let mut ends = Vec::new();
        for (hull, other) in [(self, other), (other, self)] {
            for edge in hull.entity.cell_type.entities(1) {
                let edge = [0, 1].map(|end| hull.corners[edge.vertices[end]]);
                ends.extend(other.clip(hull, edge).into_iter().flatten());
            }
        }
        (!ends.is_empty()).then(|| geometry::mean(&ends))
    }

    /// The ends of the part of an edge of `other` that lies in this hull.
    fn clip(&self, other: &Self, [from, to]: [Point; 2]) -> Option<[Point; 2]> {
        let (along, mut shares) = (difference(to, from), [0.0_f64, 1.0]);
        let is_outside = self.any_axis(other, |axis| {
            if axis == [0.0; 3] {
                return false;
            }
            let axis = scaled(axis);
            let slack = self.depth(other) * dot(axis, axis).sqrt();
            let ([low, high], rise) = (shadow(axis, from, self.corners()), dot(axis, along));
            // For an edge that does not rise, these are infinite.
            let (a, b) = ((low - slack) / rise, (high + slack) / rise);
            shares = [shares[0].max(a.min(b)), shares[1].min(a.max(b))];
            shares[0] > shares[1]
        });
        (!is_outside).then(|| shares.map(|share| from_fn(|k| from[k] + share * along[k])))
    }

    /// A point within two cells, either of which is bent.
    pub(super) fn point_in_both(&self, other: &Self) -> Option<Point> {
        self.common_point(other, self.depth(other)).or_else(|| self.bent_crossing(other))
    }

    /// Slender cells can cross far from their corners and middles. Each is replaced by its tangent,
    /// and then again by its tangent at the point where those cross.
    fn bent_crossing(&self, other: &Self) -> Option<Point> {
        // The tangents of neighbours meet only by their errors.
        if self.vertices().iter().any(|own| other.vertices().contains(own)) {
            return None;
        }
        let maps = [self, other].map(|hull| hull.mesh.map(hull.cell));
        let mut references = maps.each_ref().map(|map| map.cell_type.centre());
        for _ in 0..CROSSING_STEPS {
            let tangents = [0, 1].map(|k| maps[k].tangent(references[k]));
            let point = self.flattened(&tangents[0]).crossing(&other.flattened(&tangents[1]))?;
            if [self, other].iter().all(|hull| hull.holds(point, self.depth(other))) {
                return Some(point);
            }
            references = tangents.map(|tangent| tangent.pull_back(point));
        }
        None
    }

    /// The cell as one of its tangents has it.
    fn flattened(&self, tangent: &Affine) -> Self {
        let mut corners = self.corners;
        for (corner, reference) in corners.iter_mut().zip(tangent.cell_type.corners()) {
            *corner = tangent.map(reference);
        }
        Self { corners, sag: None, ..*self }
    }

    /// Whether a point is more than `depth` inside the true cell.
    fn holds(&self, point: Point, depth: f64) -> bool {
        let map = self.mesh.map(self.cell);
        map.pull_back(point).is_some_and(|reference| {
            let tangent = map.tangent(reference);
            map.cell_type.walls().iter().enumerate().all(|(facet, wall)| {
                let slope = tangent.gradient(facet);
                wall.offset + dot(wall.gradient, reference) > depth * dot(slope, slope).sqrt()
            })
        })
    }

    /// A point of one that is near the other and more than `depth` inside its cell.
    pub(super) fn common_point(&self, other: &Self, depth: f64) -> Option<Point> {
        self.point_in(other, depth).or_else(|| other.point_in(self, depth))
    }

    /// Tries the corners and the middles, but for those of what the two cells share.
    fn point_in(&self, other: &Self, depth: f64) -> Option<Point> {
        let (own, theirs) = (self.entity.cell_type, self.mesh.cell(other.cell));
        let is_shared = |&x: &Point| {
            own.hats(x)
                .zip(self.vertices())
                .all(|(hat, vertex)| hat == 0.0 || theirs.contains(vertex))
        };
        let samples: Vec<Point> = own.lattice(2).into_iter().chain([own.centre()]).collect();
        let in_cell: Vec<Point> = samples.iter().map(|&x| self.entity.embed(x)).collect();
        let positions = self.mesh.map(self.cell).positions(&in_cell);
        let gap = other.sag.unwrap_or(0.0) + self.slack(other);
        let unshared = samples.iter().zip(positions).filter(|own| !is_shared(own.0));
        unshared.map(|own| own.1).find(|&point| {
            !other.is_beyond(other, &[point], other.corners(), gap) && other.holds(point, depth)
        })
    }

    /// A corner that is at a corner of the other hull, and is not the same vertex.
    pub(in crate::mesh) fn doubled_corner(&self, other: &Self) -> Option<Point> {
        let is_near = |a, b| squared_distance(a, b).sqrt() <= self.slack(other);
        self.corners_apart_from(other).find(|&a| other.corners().iter().any(|&b| is_near(a, b)))
    }

    /// Those that are no vertex of the other hull.
    fn corners_apart_from(&self, other: &Self) -> impl Iterator<Item = Point> {
        let unshared = (0..self.count).filter(|&i| !other.vertices().contains(&self.vertices[i]));
        unshared.map(|i| self.corners[i])
    }
}
