//! Joins two periodic sides that are given by name, and are translates of each other.

use std::array::from_fn;
use std::collections::{BTreeMap, HashSet};
use std::ops::RangeInclusive;

use super::geometry::{
    Point, bounding_box, difference, distance, dot, generic_height, midpoint, show,
};
use super::matching::{CURE, Match};
use super::seams::Stitch;
use super::{BoundaryFacet, Mesh};
use crate::{Complex64, Error, Result};

/// The notice about a file's unused pairs of sides, before and after some sides are joined by name.
pub(super) const UNREAD_LINKS: [&str; 2] = [
    "the $Periodic section is not applied, so those sides are ordinary boundaries; to join them, set \
     periodic = true in [mesh]",
    "only the sides that are paired by name are joined; to join all that the $Periodic section pairs, \
     set periodic = true in [mesh]",
];

/// The moduli of a factor. Its square and that of its inverse must be within the range of f64.
pub(crate) const FACTOR_MODULI: RangeInclusive<f64> = 1e-150..=1e150;

/// The error of a factor, as a share of its modulus. That of exp(iθ) is about θ ε, so this allows for
/// some tens of turns.
const FACTOR_ROUND_OFF: f64 = 256.0 * f64::EPSILON;

/// Whether a factor is just 1 decides whether constants solve a problem, and which solver suits it.
fn snapped(factor: Complex64) -> Complex64 {
    let snap = |part: f64| {
        let is_near = |own: &f64| (part - own).abs() <= FACTOR_ROUND_OFF * factor.norm();
        [0.0, 1.0, -1.0].into_iter().find(is_near).unwrap_or(part)
    };
    Complex64::new(snap(factor.re), snap(factor.im))
}

impl Mesh {
    /// The mesh in which a function on the boundary `to` is `factor` times that on `from`. The two
    /// must be translates of each other, facet for facet, and they no longer count as boundary. If they
    /// are joined already, as by a file's rotation, this sets their factor. A real or imaginary part of it
    /// that is 0 or ±1 but for round-off becomes exactly that.
    ///
    /// Cells keep their numbers, and vertices may not.
    ///
    /// ```
    /// use riesz::{Mesh, Shape};
    ///
    /// let tube = Mesh::shape(Shape::Square, 4)?.with_periodic("left", "right", 1.0)?;
    /// assert_eq!(tube.summary().boundary_facets, 8);
    /// # Ok::<(), riesz::Error>(())
    /// ```
    pub fn with_periodic(
        mut self,
        from: &str,
        to: &str,
        factor: impl Into<Complex64>,
    ) -> Result<Self> {
        let factor: Complex64 = factor.into();
        if !FACTOR_MODULI.contains(&factor.norm()) {
            let shown =
                if factor.im == 0.0 { format!("{:e}", factor.re) } else { format!("{factor:e}") };
            return Err(Error::input(format!(
                "the factor from \"{from}\" to \"{to}\" must have a modulus from 1e-150 to 1e150, and \
                 it is {shown}"
            )));
        }
        let factor = snapped(factor);
        let (names, sides) = ([from, to], [self.outer_side(from)?, self.outer_side(to)?]);
        let members =
            sides.each_ref().map(|own| HashSet::<u32>::from_iter(own.iter().map(|x| x.facet)));
        if let Some(shared) = sides[0].iter().find(|side| members[1].contains(&side.facet)) {
            return Err(Error::input(format!(
                "\"{from}\" and \"{to}\" of {} share the facet at {}; periodic sides must be two \
                 different parts of the boundary",
                self.name,
                self.show_facet(shared)
            )));
        }
        let (mut stitches, mut joined) = (Vec::new(), HashSet::new());
        for joint in self.joints() {
            let which =
                |side: BoundaryFacet| members.iter().position(|own| own.contains(&side.facet));
            let factor = match [joint.from, joint.to].map(which) {
                [None, None] => joint.factor,
                [Some(0), Some(1)] => factor,
                [Some(1), Some(0)] => factor.inv(),
                [Some(k), _] | [_, Some(k)] => {
                    return Err(Error::input(format!(
                        "\"{}\" of {} is periodic already, and not with \"{}\": the facet at {} is \
                         joined to that at {}",
                        names[k],
                        self.name,
                        names[1 - k],
                        self.show_facet(&joint.from),
                        self.show_facet(&joint.to)
                    )));
                }
            };
            stitches.push(Stitch { factor, ..self.stitch(joint) });
            joined.extend([joint.from.facet, joint.to.facet]);
        }
        let mut open = sides;
        open.iter_mut().for_each(|own| own.retain(|side| !joined.contains(&side.facet)));
        let found = self.translates(&open).map_err(|cause| {
            Error::input(format!(
                "the periodic sides \"{from}\" and \"{to}\" of {} do not match: {cause}",
                self.name
            ))
        })?;
        stitches.extend(found.into_iter().map(|own| Stitch { factor, ..own.stitch }));
        for notice in &mut self.notices {
            *notice = notice.replace(UNREAD_LINKS[0], UNREAD_LINKS[1]);
        }
        self.sew(stitches)
    }

    /// The facets of a group that have one cell, ascending.
    fn outer_side(&self, name: &str) -> Result<Vec<BoundaryFacet>> {
        let groups = self.find_boundaries(name)?;
        let is_in = |side: &&BoundaryFacet| {
            self.facet_labels()[side.label as usize].iter().any(|group| groups.contains(group))
        };
        let mut sides: Vec<BoundaryFacet> =
            self.one_sided_facets().filter(is_in).copied().collect();
        sides.sort_unstable_by_key(|side| side.facet);
        if sides.is_empty() {
            return Err(Error::input(format!(
                "the group \"{name}\" of {} lies inside the domain, and a periodic side must be on \
                 its boundary",
                self.name
            )));
        }
        Ok(sides)
    }

    /// Matches the facets of two sides by the translation between their bounding boxes.
    fn translates(&self, sides: &[Vec<BoundaryFacet>; 2]) -> Result<Vec<Match>, String> {
        let point = |vertex: u32| self.points[vertex as usize];
        if sides.iter().any(Vec::is_empty) {
            let lone = sides.iter().flatten().next().map(|side| self.show_facet(side));
            return lone
                .map_or(Ok(Vec::new()), |own| Err(format!("the facet at {own} is left over")));
        }
        let vertices = sides.each_ref().map(|own| {
            let mut vertices: Vec<u32> =
                own.iter().flat_map(|side| self.vertices_of(side)).collect();
            let height = |vertex: u32| generic_height(point(vertex));
            vertices.sort_unstable_by(|&a, &b| height(a).total_cmp(&height(b)).then(a.cmp(&b)));
            vertices.dedup();
            vertices
        });
        let boxes = vertices
            .each_ref()
            .map(|own| bounding_box(own.iter().map(|&k| &self.points[k as usize])));
        let spans = boxes.map(|[low, high]| difference(high, low));
        let centres = boxes.map(|[low, high]| midpoint(low, high));
        let (shift, reach) = (difference(centres[1], centres[0]), self.tolerance(f64::INFINITY));
        if distance(spans[0], spans[1]) > 2.0 * reach {
            let [from, to] = boxes.map(|own| own.map(|x| show(&x[..self.dimension])).join(" to "));
            return Err(format!(
                "one reaches from {from} and the other from {to}, so they are no translates; sides \
                 that are turned can be joined only by the $Periodic section of a Gmsh file"
            ));
        }

        let mut found = Vec::new();
        for (which, sign) in [(1, -1.0), (0, 1.0)] {
            let (mut images, others) = (BTreeMap::new(), &vertices[1 - which]);
            for &vertex in &vertices[which] {
                let goal: Point = from_fn(|axis| point(vertex)[axis] + sign * shift[axis]);
                let image = self.nearest(others, goal, reach).ok_or_else(|| {
                    let (own, goal) = (self.show_vertex(vertex), show(&goal[..self.dimension]));
                    format!("one has a vertex at {own}, and the other has none at {goal}; {CURE}")
                })?;
                images.insert(vertex, image);
            }
            found = self.match_facets(sides[which].iter(), &images, &sides[1 - which])?;
        }
        for own in &found {
            self.compare(own, Some(shift))?;
            if dot(self.inward(&own.sides[0]), self.inward(&own.sides[1])) > 0.0 {
                let [from, to] = own.sides.map(|side| self.show_facet(&side));
                return Err(format!(
                    "they face the same way at {from} and {to}, and the domain must lie between them"
                ));
            }
        }
        Ok(found)
    }

    /// The nearest of some vertices, which are in order of height, if it is within `reach`.
    fn nearest(&self, vertices: &[u32], goal: Point, reach: f64) -> Option<u32> {
        let above =
            |&vertex: &u32| generic_height(self.points[vertex as usize]) - generic_height(goal);
        let gap = |&vertex: &u32| distance(self.points[vertex as usize], goal);
        let band = generic_height([reach; 3]);
        let first = vertices.partition_point(|vertex| above(vertex) < -band);
        let near = vertices[first..].iter().copied().take_while(|vertex| above(vertex) <= band);
        near.filter(|vertex| gap(vertex) <= reach).min_by(|a, b| gap(a).total_cmp(&gap(b)))
    }
}
