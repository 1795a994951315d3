//! Finds parts of a mesh that overlap, touch without being joined, or share only a vertex or edge.
//!
//! All three show on the boundary. It touches or pinches itself there, unless a whole *shell* (a
//! connected part of the boundary) lies inside other cells. A crack or a slit looks like a contact
//! too, so these are notices and not errors.

use rayon::prelude::*;

use super::boxes::Boxes;
use super::geometry::{Point, show};
use super::hull::Hull;
use super::{BoundaryFacet, Mesh, NONE};

const JOIN: &str = "join the parts in Gmsh with Coherence or BooleanFragments";

impl Mesh {
    /// At most one notice of each kind, and none that only follows from another.
    pub(super) fn contact_notices(&self) -> Vec<String> {
        if !self.is_simplicial() {
            return Vec::new(); // TEMPORARY
        }
        let facets = self.boundary_facets();
        let hull =
            |facet: &BoundaryFacet| Hull::facet(self, facet.cell as usize, facet.local.into());
        let hulls: Vec<Hull> = facets.par_iter().map(hull).collect();
        let touches = touching_pairs(&hulls);
        let pinches = self.pinches(&hulls);

        // Where cells overlap at all, the cell of one of these facets is among them.
        let suspects =
            touches.iter().map(|pair| pair[0]).chain(pinches.iter().map(|pinch| pinch.1));
        let suspects = suspects.chain(self.one_facet_of_each_shell(&hulls));
        let mut suspects: Vec<usize> = suspects.map(|facet| facets[facet].cell as usize).collect();
        suspects.sort_unstable();
        suspects.dedup();
        let overlaps = self.overlapping_pairs(&suspects);
        if overlaps.is_empty() && touches.is_empty() && pinches.is_empty() {
            return Vec::new();
        }

        let (piece_count, pieces) = self.pieces();
        let mut is_overlapped = vec![false; piece_count];
        overlaps.iter().flatten().for_each(|&cell| is_overlapped[pieces[cell] as usize] = true);
        let is_clear = |facet: usize| !is_overlapped[pieces[facets[facet].cell as usize] as usize];
        let mut is_touched = vec![false; self.vertex_count()];
        for &vertex in touches.iter().flat_map(|pair| hulls[pair[0]].vertices()) {
            is_touched[vertex as usize] = true;
        }

        let touch = touches.iter().find(|pair| pair.iter().any(|&facet| is_clear(facet)));
        let pinch = (pinches.iter())
            .find(|&&(vertex, facet)| is_clear(facet) && !is_touched[vertex as usize]);
        let notices = [
            overlaps.first().map(|&cells| self.overlap_notice(cells)),
            touch.map(|&[a, b]| self.touch_notice(&hulls[a], &hulls[b])),
            pinch.map(|&(vertex, _)| self.pinch_notice(vertex, &hulls)),
        ];
        notices.into_iter().flatten().collect()
    }

    /// Vertices around which the cells fall into sets that share no facet, with a boundary facet
    /// of each set.
    fn pinches(&self, hulls: &[Hull]) -> Vec<(u32, usize)> {
        let mut uses: Vec<(u32, usize)> = (hulls.iter().enumerate())
            .flat_map(|(facet, hull)| hull.vertices().iter().map(move |&vertex| (vertex, facet)))
            .collect();
        uses.par_sort_unstable();
        let (mut pinches, mut stack) = (Vec::new(), Vec::new());
        // The last vertex from which each cell was reached.
        let mut reached = vec![NONE; self.cell_count()];
        for around in uses.chunk_by(|a, b| a.0 == b.0) {
            let mut sets = 0;
            for &(vertex, facet) in around {
                stack.push(self.boundary_facets()[facet].cell);
                sets += usize::from(reached[stack[0] as usize] != vertex);
                while let Some(cell) = stack.pop().map(|cell| cell as usize) {
                    if std::mem::replace(&mut reached[cell], vertex) == vertex {
                        continue;
                    }
                    let sides = self.cell_facets(cell).iter().zip(self.cell(cell));
                    for (&side, _) in sides.filter(|&(_, &opposite)| opposite != vertex) {
                        let cells = self.facet_cells(side as usize).into_iter();
                        stack.extend(cells.filter(|&next| next != NONE && next as usize != cell));
                    }
                }
            }
            let facets = around.iter().map(|&(_, facet)| &hulls[facet]);
            if sets > 1 || shared_edge(around[0].0, facets).is_some() {
                pinches.extend(around);
            }
        }
        pinches
    }

    /// None if there is only one shell, which has nothing to lie in.
    fn one_facet_of_each_shell(&self, hulls: &[Hull]) -> Vec<usize> {
        // Union–find on the vertices.
        let mut links: Vec<u32> = (0..self.vertex_count() as u32).collect();
        let root = |links: &mut [u32], mut vertex: u32| {
            while links[vertex as usize] != vertex {
                links[vertex as usize] = links[links[vertex as usize] as usize];
                vertex = links[vertex as usize];
            }
            vertex
        };
        for pair in hulls.iter().flat_map(|hull| hull.vertices().windows(2)) {
            let [a, b] = [pair[0], pair[1]].map(|vertex| root(&mut links, vertex));
            links[a.max(b) as usize] = a.min(b);
        }
        // A root is the lowest vertex of its shell, and so the first of any facet that has it.
        let mut facets: Vec<usize> = (0..hulls.len()).collect();
        facets.retain(|&facet| {
            let first = hulls[facet].vertices()[0];
            std::mem::replace(&mut links[first as usize], NONE) == first
        });
        if facets.len() > 1 { facets } else { Vec::new() }
    }

    /// Each cell that overlaps one of the `suspects`, and that suspect.
    fn overlapping_pairs(&self, suspects: &[usize]) -> Vec<[usize; 2]> {
        if suspects.is_empty() {
            return Vec::new();
        }
        let hulls: Vec<Hull> = suspects.par_iter().map(|&cell| Hull::cell(self, cell)).collect();
        let boxes = Boxes::new(&hulls);
        let pair = |cell: usize| {
            let simplex = self.simplex(cell);
            let overlaps =
                |i: usize| suspects[i] != cell && hulls[i].overlaps(&Hull::cell(self, cell));
            Some([cell, suspects[boxes.find(simplex.corners(), 0.0, &overlaps)?]])
        };
        (0..self.cell_count()).into_par_iter().filter_map(pair).collect()
    }

    fn overlap_notice(&self, cells: [usize; 2]) -> String {
        let [a, b] = cells.map(|cell| Hull::cell(self, cell));
        format!(
            "cells overlap near {}, so that space is counted twice and the parts are not joined \
             there; cut one from the other, or {JOIN}",
            self.show(a.place_with(&b))
        )
    }

    fn touch_notice(&self, a: &Hull, b: &Hull) -> String {
        let cause = match a.doubled_corner(b) {
            Some(point) => format!("separate vertices coincide at {}", self.show(point)),
            None => format!("facets meet without matching near {}", self.show(a.place_with(b))),
        };
        format!(
            "{cause}, so the cells that touch there are not joined and have a boundary between \
             them; if that is not meant, {JOIN}"
        )
    }

    fn pinch_notice(&self, vertex: u32, hulls: &[Hull]) -> String {
        let show = |vertex: u32| self.show(self.points[vertex as usize]);
        let facets = hulls.iter().filter(|hull| hull.vertices().contains(&vertex));
        let shared = match shared_edge(vertex, facets) {
            Some(end) => format!("the edge from {} to {}", show(vertex), show(end)),
            None => format!("the vertex at {}", show(vertex)),
        };
        format!(
            "parts share only {shared}, so what passes between them there depends on the mesh; \
             leave a gap, or give the contact a width and {JOIN}"
        )
    }

    fn show(&self, point: Point) -> String {
        show(&point[..self.dimension])
    }
}

/// Each boundary facet that touches another, and one such other.
fn touching_pairs(hulls: &[Hull]) -> Vec<[usize; 2]> {
    let boxes = Boxes::new(hulls);
    let pair = |(facet, hull): (usize, &Hull)| {
        let touches = |other: usize| other != facet && hull.touches(&hulls[other]);
        Some([facet, boxes.find(hull.corners(), hull.reach(), &touches)?])
    };
    hulls.par_iter().enumerate().filter_map(pair).collect()
}

/// The far end of an edge that more than two of the boundary `facets` at `vertex` have.
fn shared_edge<'a>(vertex: u32, facets: impl Iterator<Item = &'a Hull>) -> Option<u32> {
    let mut ends: Vec<u32> = facets.flat_map(Hull::vertices).copied().collect();
    ends.retain(|&end| end != vertex);
    ends.sort_unstable();
    ends.windows(3).find(|three| three[0] == three[2]).map(|three| three[0])
}
