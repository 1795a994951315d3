//! Joins the periodic sides that a file gives as pairs of nodes.

use std::collections::{BTreeMap, HashMap};

use super::Mesh;
use super::geometry::{difference, distance};
use super::matching::CURE;
use super::seams::{Stitch, classes, original};
use crate::{Complex64, Error, Result};

impl Mesh {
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
}
