//! Whether two facets of periodic sides are the same, and where they are not.

use std::array::from_fn;
use std::collections::BTreeMap;

use rayon::prelude::*;

use super::geometry::{Point, difference, distance, dot};
use super::offspring::blend;
use super::seams::Stitch;
use super::{BoundaryFacet, Joint, Mesh};
use crate::{Complex64, Result};

/// Points match if they are within this share of the mesh's extent, which allows for a file's digits,
const OF_EXTENT: f64 = 1e-6;
/// and this share of the shortest edge of their facet,
const OF_EDGE: f64 = 1e-2;
/// or within this share of their coordinates.
const ROUND_OFF: f64 = 16.0 * f64::EPSILON;

pub(super) const CURE: &str = "in Gmsh, mesh them alike with Periodic Curve or Periodic Surface";

/// Two facets that are to be joined.
pub(super) struct Match {
    pub sides: [BoundaryFacet; 2],
    pub stitch: Stitch,
}

impl Mesh {
    /// Finds among `others`, which ascend, the facet on the `images` of the vertices of each of `sides`.
    pub(super) fn match_facets<'a>(
        &self,
        sides: impl Iterator<Item = &'a BoundaryFacet>,
        images: &BTreeMap<u32, u32>,
        others: &[BoundaryFacet],
    ) -> Result<Vec<Match>, String> {
        let find = |side: &BoundaryFacet| {
            let vertices = self.vertices_of(side).map(|vertex| [vertex, images[&vertex]]).collect();
            let stitch = Stitch { vertices, factor: Complex64::ONE };
            let facet = self.find_facet(stitch.side(1).into_iter());
            match others.binary_search_by_key(&facet, |other| Some(other.facet)) {
                Ok(place) => Ok(Match { sides: [*side, others[place]], stitch }),
                Err(_) => Err(format!(
                    "their vertices do, but the facet at {} has no like on the other side; {CURE}",
                    self.show_facet(side)
                )),
            }
        };
        sides.map(find).collect()
    }

    /// Refuses two facets unless they are the same point for point, after a `shift`, or else after some
    /// rigid motion.
    pub(super) fn compare(
        &self,
        Match { sides, stitch }: &Match,
        shift: Option<Point>,
    ) -> Result<(), String> {
        let cells = sides.map(|side| side.cell as usize);
        let facet = self.cell_type(cells[0]).facet(sides[0].local.into());
        let degree = self.geometry_degree(cells[0]).max(self.geometry_degree(cells[1]));
        let lattice = facet.cell_type.lattice(degree);
        let of_corner = |&corner: &usize| {
            stitch.vertices.iter().find(|pair| pair[0] == self.cell(cells[0])[corner])
        };
        let pairs: Vec<&[u32; 2]> = facet.vertices.iter().filter_map(of_corner).collect();
        let [(from, from_corners), (to, to_corners)] = [0, 1].map(|which| {
            let (cell, vertices) = (cells[which], pairs.iter().map(|pair| pair[which]));
            let corners: Vec<Point> =
                vertices.clone().map(|own| self.corner_at(cell, own)).collect();
            let positions = self.map(cell).positions(&blend(facet.cell_type, &corners, &lattice));
            (positions, Vec::from_iter(vertices.map(|own| self.points[own as usize])))
        });
        let ends = facet.cell_type.entities(1).iter().map(|edge| &edge.vertices);
        let edges = ends.map(|ends| distance(from_corners[ends[0]], from_corners[ends[1]]));
        let tolerance = self.tolerance(edges.fold(f64::INFINITY, f64::min));
        let gap = |a: Point, b: Point| match shift {
            Some(shift) => distance(difference(b, a), shift),
            None => (from_corners.iter().zip(&to_corners))
                .map(|(&x, &y)| (distance(a, x) - distance(b, y)).abs())
                .fold(0.0, f64::max),
        };
        if from.iter().zip(&to).all(|(&a, &b)| gap(a, b) <= tolerance) {
            return Ok(());
        }
        let [from, to] = sides.map(|side| self.show_facet(&side));
        Err(format!("the facets at {from} and {to} differ in size or shape; {CURE}"))
    }

    /// The shift from the first facet of each joint to the second, if they are translates.
    pub(super) fn joint_shifts(&self) -> Vec<Option<Point>> {
        let shift = |joint: &Joint| {
            let own = self.match_of(joint);
            let [from, to] = own.stitch.vertices[0].map(|vertex| self.points[vertex as usize]);
            Some(difference(to, from)).filter(|&shift| self.compare(&own, Some(shift)).is_ok())
        };
        self.joints().par_iter().map(shift).collect()
    }

    /// The first joint whose facets differ, now that the mesh has moved since it had these `shifts`.
    pub(super) fn first_parted_joint(&self, shifts: &[Option<Point>]) -> Option<&Joint> {
        let joints = self.joints().par_iter().zip(shifts);
        let parted =
            joints.find_first(|&(own, &shift)| self.compare(&self.match_of(own), shift).is_err());
        parted.map(|(joint, _)| joint)
    }

    fn match_of(&self, joint: &Joint) -> Match {
        Match { sides: [joint.from, joint.to], stitch: self.stitch(joint) }
    }

    /// How far apart two points may be that match, on a facet with this shortest `edge`.
    pub(super) fn tolerance(&self, edge: f64) -> f64 {
        (OF_EXTENT * self.extent()).min(OF_EDGE * edge) + ROUND_OFF * self.magnitude()
    }

    fn centre_of(&self, side: &BoundaryFacet) -> Point {
        let facet = self.cell_type(side.cell as usize).facet(side.local.into());
        facet.embed(facet.cell_type.centre())
    }

    /// A normal at the centre of a facet that points into its cell.
    pub(super) fn inward(&self, side: &BoundaryFacet) -> Point {
        let map = self.map(side.cell as usize);
        let gradient = map.cell_type.walls()[usize::from(side.local)].gradient;
        let inverse = map.tangents(&[self.centre_of(side)])[0].inverse;
        from_fn(|axis| dot(gradient, inverse.map(|row| row[axis])))
    }

    pub(super) fn show_facet(&self, side: &BoundaryFacet) -> String {
        self.describe(side.cell as usize, self.centre_of(side))
    }
}
