//! Finds a thin wall of which one side is curved, while the other looks round and stays straight.

use super::patches::{Patch, Reaches};
use super::seats::Border;
use crate::mesh::Mesh;
use crate::mesh::geometry::{dot, mean, show};

/// Within so many times a surface's rise above its facets, that changes a thickness by some per cent.
const NEAR: f64 = 20.0;

/// The least cosine of the angle between the two sides of a wall.
const PARALLEL: f64 = 0.9;

/// The end of what is said.
pub(super) const CURE: &str = "give that boundary or interface its [[surface]] too";

impl Mesh {
    /// What to say about the worst such place.
    pub(super) fn straight_neighbour(&self, borders: &[Border]) -> Option<String> {
        let is_straight = |own: &&Border| own.surface.is_none() && !self.is_bowed(own);
        let walls: Vec<Border> = borders.iter().filter(is_straight).copied().collect();
        let round = self.round_walls(&walls);
        if round.is_empty() {
            return None;
        }
        let arc = |own: &Border| {
            let (surface, facet) = (own.surface?, own.facet(self));
            let patch = Patch::new(self, &self.points, own.cell, facet);
            Some((patch, self.rise(own.cell, &[facet.centre()]), surface, *own))
        };
        let arcs: Vec<_> = borders.iter().filter_map(arc).collect();
        let reaches = Reaches::new(arcs.iter().map(|own| (&own.0, NEAR * own.1)));
        let (mut worst, mut least) = (None, NEAR);
        for wall in round.into_iter().map(|index| &walls[index]) {
            let centre = mean(&Vec::from_iter(wall.corners(self)));
            for (patch, rise, surface, border) in reaches.near(&[centre]).map(|index| &arcs[index])
            {
                let distance = patch.nearest(centre).0;
                if distance < least * rise && self.faces(wall, border) {
                    (worst, least) =
                        (Some((wall, centre, distance, rise, surface)), distance / rise);
                }
            }
        }
        let (wall, centre, distance, rise, &surface) = worst?;
        let group = wall.label.and_then(|own| self.facet_labels()[own as usize].first());
        let name = group.map(|&own| format!("\"{}\"", self.boundary_key(own)));
        Some(format!(
            "{} is curved by {rise:.1e}, but {}, which looks round and is only {distance:.1e} from \
             it at {}, stays straight, so the thickness between them is wrong; {CURE}",
            self.surfaces.list[surface].name,
            name.as_deref().unwrap_or("a boundary or interface with no name"),
            show(&centre[..self.dimension])
        ))
    }

    /// Whether two facets are apart, and about parallel.
    fn faces(&self, a: &Border, b: &Border) -> bool {
        let [m, n] = [a, b].map(|own| self.affine(own.cell).unit_normal(own.local));
        let is_shared = |vertex| self.side(b.cell, b.local).any(|own| own == vertex);
        dot(m, n).abs() > PARALLEL && !self.side(a.cell, a.local).any(is_shared)
    }
}
