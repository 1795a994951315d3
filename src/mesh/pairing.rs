//! Finds which facets of two periodic sides are the same, from their names or from a file's pairs of
//! nodes, or where the sides do not match.

use std::array::from_fn;
use std::collections::{BTreeMap, HashMap, HashSet};

use super::geometry::{
    Point, bounding_box, difference, dot, generic_height, largest_component, midpoint, show,
    squared_distance,
};
use super::offspring::blend;
use super::seams::{Stitch, classes, original};
use super::{BoundaryFacet, Mesh};
use crate::{Complex64, Error, Result};

/// Points match if they are within this share of the mesh's extent, which allows for a file's digits,
const OF_EXTENT: f64 = 1e-6;
/// and this share of the shortest edge of their facet,
const OF_EDGE: f64 = 1e-2;
/// or within this share of their coordinates.
const ROUND_OFF: f64 = 16.0 * f64::EPSILON;

const CURE: &str = "in Gmsh, mesh them alike with Periodic Curve or Periodic Surface";

/// Two facets that are to be joined.
struct Match {
    sides: [BoundaryFacet; 2],
    stitch: Stitch,
}

fn distance(a: Point, b: Point) -> f64 {
    squared_distance(a, b).sqrt()
}

impl Mesh {
    /// The mesh in which a function on the boundary `to` is `factor` times that on `from`. The two
    /// must be translates of each other, facet for facet, and they no longer count as boundary. If they
    /// are joined already, as by a file's rotation, this sets their factor.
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
    pub fn with_periodic(self, from: &str, to: &str, factor: impl Into<Complex64>) -> Result<Self> {
        let factor: Complex64 = factor.into();
        if !factor.norm_sqr().is_normal() {
            let shown = if factor.im == 0.0 { factor.re.to_string() } else { factor.to_string() };
            return Err(Error::input(format!(
                "the factor from \"{from}\" to \"{to}\" must be finite and not zero, and it is {shown}"
            )));
        }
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

    /// Joins the sides that a file pairs. Each of `links` has pairs of vertices, the original first.
    pub(super) fn join(self, links: &[Vec<[u32; 2]>]) -> Result<Self> {
        // Some writers leave the rim of a side to the links of its curves and points.
        let stitches = self.linked(links).or_else(|_| self.linked(&self.merged(links)));
        let stitches = stitches.map_err(|cause| {
            Error::input(format!("the periodic sides of {} do not match: {cause}", self.name))
        })?;
        self.sew(stitches)
    }

    /// The links, with those of the same translation as one.
    fn merged(&self, links: &[Vec<[u32; 2]>]) -> Vec<Vec<[u32; 2]>> {
        let shift = |[a, b]: [u32; 2]| difference(self.points[b as usize], self.points[a as usize]);
        let reach = self.tolerance(f64::INFINITY);
        let (mut translations, mut others) = (Vec::<Vec<[u32; 2]>>::new(), Vec::new());
        for link in links.iter().filter(|link| !link.is_empty()) {
            let is_alike = |&pair: &[u32; 2]| distance(shift(pair), shift(link[0])) <= reach;
            if !link.iter().all(is_alike) {
                others.push(link.clone());
            } else if let Some(same) = translations.iter_mut().find(|own| is_alike(&own[0])) {
                same.extend(link);
            } else {
                translations.push(link.clone());
            }
        }
        [translations, others].concat()
    }

    /// The joints that links make. They must account for every pair.
    fn linked(&self, links: &[Vec<[u32; 2]>]) -> Result<Vec<Stitch>, String> {
        let boundary = self.boundary_facets();
        // Facets are in the order of their lowest vertices.
        let lowest: Vec<Option<u32>> =
            boundary.iter().map(|own| self.vertices_of(own).next()).collect();
        let starting_at = |vertex: Option<u32>| {
            &boundary[lowest.partition_point(|&own| own < vertex)
                ..lowest.partition_point(|&own| own <= vertex)]
        };
        let (mut partners, mut stitches) = (HashMap::new(), Vec::new());
        for (link, which) in links.iter().flat_map(|link| [(link, 0), (link, 1)]) {
            let images: BTreeMap<u32, u32> =
                link.iter().map(|own| (own[which], own[1 - which])).collect();
            let sides = images.keys().flat_map(|&vertex| starting_at(Some(vertex)));
            let sides =
                sides.filter(|side| self.vertices_of(side).all(|own| images.contains_key(&own)));
            for own in self.match_facets(sides, &images, boundary)? {
                let [from, to] = own.sides.map(|side| side.facet);
                if from == to || partners.get(&from) == Some(&to) {
                    continue;
                }
                for (side, partner) in own.sides.iter().zip([to, from]) {
                    if partners.insert(side.facet, partner).is_some() {
                        let place = self.show_facet(side);
                        return Err(format!("the facet at {place} is paired with two others"));
                    }
                }
                self.compare(&own, None)?;
                stitches.push(own.stitch);
            }
        }
        let ties = stitches.iter().flat_map(|own| &own.vertices).map(|&two| (two, Complex64::ONE));
        let twins = classes(ties).expect("factors of 1 agree");
        match links
            .iter()
            .flatten()
            .find(|own| original(&twins, own[0]) != original(&twins, own[1]))
        {
            None => Ok(stitches),
            Some(pair) => {
                let [from, to] = pair.map(|vertex| self.show_vertex(vertex));
                Err(format!(
                    "the nodes at {from} and {to} are paired, and no facets of the boundary around \
                     them are; {CURE}"
                ))
            }
        }
    }

    /// Finds among `others`, which ascend, the facet on the `images` of the vertices of each of `sides`.
    fn match_facets<'a>(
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
    fn compare(&self, Match { sides, stitch }: &Match, shift: Option<Point>) -> Result<(), String> {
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

    fn tolerance(&self, edge: f64) -> f64 {
        let magnitude = self.bounding_box.map(largest_component);
        (OF_EXTENT * self.extent()).min(OF_EDGE * edge) + ROUND_OFF * magnitude[0].max(magnitude[1])
    }

    fn centre_of(&self, side: &BoundaryFacet) -> Point {
        let facet = self.cell_type(side.cell as usize).facet(side.local.into());
        facet.embed(facet.cell_type.centre())
    }

    /// A normal at the centre of a facet that points into its cell.
    fn inward(&self, side: &BoundaryFacet) -> Point {
        let map = self.map(side.cell as usize);
        let gradient = map.cell_type.walls()[usize::from(side.local)].gradient;
        let inverse = map.tangents(&[self.centre_of(side)])[0].inverse;
        from_fn(|axis| dot(gradient, inverse.map(|row| row[axis])))
    }

    fn show_facet(&self, side: &BoundaryFacet) -> String {
        self.describe(side.cell as usize, self.centre_of(side))
    }
}
