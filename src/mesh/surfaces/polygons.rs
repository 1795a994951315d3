//! Finds walls that look like the chords of a curve or a curved surface, for a notice when they are refined.
//!
//! Two walls meet in a *ridge*, which is flat, a gentle *kink*, or a corner. Flat ridges join walls into
//! *patches*. A patch is a *chord* if all its vertices are on kinks, and those turn mostly one way. The
//! side of a true polygon has corners, or vertices of its own. Chords that follow one another are round.

use std::array::from_fn;
use std::collections::HashSet;

use super::Surfaces;
use super::seats::Border;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, difference, dot, length, show};
use crate::mesh::sets::Sets;

/// The angles of a kink, in radians. Gmsh gives a circle at least 7 sides, and a hexagon is meant.
const KINK: std::ops::Range<f64> = 1e-3..0.98;
/// The sum of a chord's turns is at least this share of the sum of their sizes.
const ONE_WAY: f64 = 0.5;
/// So many walls, in two or more chords, are round: by dimension.
const ENOUGH: [usize; 4] = [0, 0, 2, 6];
/// The most groups that the notice lists.
const LISTED: usize = 5;

struct Ridge {
    walls: [usize; 2],
    ends: [u32; 2],
    /// The sum of the unit vectors from the ridge into the two walls.
    turn: Point,
}

impl Mesh {
    /// The surfaces of a refinement of this mesh. Only the first mesh shows its chords.
    pub(in crate::mesh) fn surfaces_to_inherit(&self) -> Surfaces {
        let mut surfaces = self.surfaces.clone();
        surfaces.polygons.get_or_insert_with(|| self.polygon_notice().into_iter().collect());
        surfaces
    }

    /// What to say if this is the refinement of a polygon that stands for something round.
    pub(crate) fn refinement_notices(&self) -> &[String] {
        self.surfaces.polygons.as_deref().unwrap_or_default()
    }

    fn polygon_notice(&self) -> Option<String> {
        // What is straight in a curved file is meant to be.
        if self.dimension == 1 || self.curved_degree() > 1 && self.surfaces.list.is_empty() {
            return None;
        }
        let mut walls = self.borders();
        walls.retain(|own| own.surface.is_none() && !self.is_bowed(own));
        let round = self.round_walls(&walls);
        let place = show(&walls[*round.first()?].corners(self).next()?[..self.dimension]);
        let labels = round.iter().filter_map(|&wall| walls[wall].label);
        let mut groups: Vec<u32> =
            labels.flat_map(|label| &self.facet_labels()[label as usize]).copied().collect();
        groups.sort_unstable();
        groups.dedup();
        let name = |&group: &u32| format!("\"{}\"", self.boundary_key(group));
        let names = groups.iter().take(LISTED).map(name).collect::<Vec<_>>().join(", ");
        let names = match groups.len() {
            0 => String::new(),
            1..=LISTED => format!(" on {names}"),
            count => format!(" on {names} and {} more", count - LISTED),
        };
        let polygon = if self.dimension == 2 { "polygon" } else { "polyhedron" };
        Some(format!(
            "{} looks round{names}, as at {place}, but its cells are straight, so refining converges \
             to the answer on a {polygon}; give the true shape as a [[surface]], or use curved cells \
             from Gmsh, with Mesh.ElementOrder = 2 or more",
            self.name
        ))
    }

    /// Indices into `walls`, in ascending order.
    pub(super) fn round_walls(&self, walls: &[Border]) -> Vec<usize> {
        let mut ridges = self.ridges(walls);
        let angle = |ridge: &Ridge| 2.0 * (0.5 * length(ridge.turn)).asin();
        let mut sets = Sets::new(walls.len());
        ridges.iter().filter(|own| angle(own) < KINK.start).for_each(|own| sets.join(own.walls));
        ridges.retain(|own| KINK.contains(&angle(own)));
        let patches: Vec<usize> = (0..walls.len()).map(|wall| sets.first(wall)).collect();

        let (mut turns, mut sizes) = (vec![[0.0; 3]; walls.len()], vec![0.0; walls.len()]);
        let mut on_kinks = HashSet::new();
        for ridge in &ridges {
            for patch in ridge.walls.map(|wall| patches[wall]) {
                turns[patch] = from_fn(|axis| turns[patch][axis] + ridge.turn[axis]);
                sizes[patch] += length(ridge.turn);
                on_kinks.extend(ridge.ends.map(|end| (patch, end)));
            }
        }
        let mut is_chord: Vec<bool> =
            turns.iter().zip(sizes).map(|(&turn, size)| length(turn) > ONE_WAY * size).collect();
        for (wall, &patch) in walls.iter().zip(&patches) {
            let mut vertices = self.side(wall.cell, wall.local);
            is_chord[patch] =
                is_chord[patch] && vertices.all(|own| on_kinks.contains(&(patch, own)));
        }

        let mut has_follower = vec![false; walls.len()];
        for [a, b] in ridges.iter().map(|ridge| ridge.walls.map(|wall| patches[wall])) {
            if a != b && is_chord[a] && is_chord[b] && dot(turns[a], turns[b]) > 0.0 {
                (has_follower[a], has_follower[b]) = (true, true);
                sets.join([a, b]);
            }
        }
        let mut round: Vec<usize> =
            (0..walls.len()).filter(|&k| has_follower[patches[k]]).collect();
        let mut counts = vec![0; walls.len()];
        round.iter().for_each(|&wall| counts[sets.first(wall)] += 1);
        round.retain(|&wall| counts[sets.first(wall)] >= ENOUGH[self.dimension]);
        round
    }

    /// Those in which just two walls meet.
    fn ridges(&self, walls: &[Border]) -> Vec<Ridge> {
        let mut uses: Vec<([u32; 2], usize)> = Vec::new();
        for (index, wall) in walls.iter().enumerate() {
            for (_, ridge) in wall.entities(self, self.dimension - 2) {
                let [a, b] = [0, ridge.vertices.len() - 1]
                    .map(|end| self.cell(wall.cell)[ridge.vertices[end]]);
                uses.push(([a.min(b), a.max(b)], index));
            }
        }
        uses.sort_unstable();
        let ridge = |same: &[([u32; 2], usize)]| {
            let &[(ends, first), (_, second)] = same else { return None };
            let [a, b] = ends.map(|end| self.points[end as usize]);
            let along = difference(b, a);
            let [u, v] = [first, second].map(|wall| {
                let offsets = walls[wall].corners(self).map(|corner| difference(corner, a));
                let inward = offsets.fold([0.0; 3], |sum: Point, x| from_fn(|k| sum[k] + x[k]));
                let share = if a == b { 0.0 } else { dot(inward, along) / dot(along, along) };
                let across = difference(inward, along.map(|own| share * own));
                across.map(|own| own / length(across))
            });
            Some(Ridge { walls: [first, second], ends, turn: from_fn(|k| u[k] + v[k]) })
        };
        uses.chunk_by(|a, b| a.0 == b.0).filter_map(ridge).collect()
    }
}
