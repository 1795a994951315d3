//! Finds parts of a mesh that overlap, touch without being joined, or share only a vertex or edge.
//!
//! All three show on the boundary. It touches or pinches itself there, unless a whole *shell* (a
//! connected part of the boundary) lies inside other cells. A crack or a slit looks like a contact
//! too, so these are notices and not errors.

use std::cell::LazyCell;

use rayon::prelude::*;

use super::boxes::Boxes;
use super::geometry::{Point, show};
use super::hull::Hull;
use super::{BoundaryFacet, Mesh, NONE};

const JOIN: &str = "join the parts in Gmsh with Coherence or BooleanFragments";

impl Mesh {
    /// At most one notice of each kind, and none that only follows from another.
    pub(super) fn contact_notices(&self) -> Vec<String> {
        let facets = self.boundary_facets();
        if facets.is_empty() {
            return Vec::new();
        }
        let hull =
            |facet: &BoundaryFacet| Hull::new(self, facet.cell as usize, Some(facet.local.into()));
        let hulls: Vec<Hull> = facets.par_iter().map(hull).collect();
        let boxes = Boxes::new(&hulls);
        let touches = pairs(&hulls, &boxes, Hull::touches);
        let pinches = self.pinches(&hulls);
        let pieces = LazyCell::new(|| self.pieces());
        // Bent facets may cross between the points that are tried.
        let may_cross = match self.curved_degree() > 1 || !self.is_simplicial() {
            true if pieces.0 > 1 => {
                let piece = &pieces.1;
                pairs(&hulls, &boxes, |a, b| piece[a.cell()] != piece[b.cell()] && a.is_near(b))
            }
            _ => Vec::new(),
        };

        // Where cells overlap at all, the cell of one of these facets is among them.
        let suspects = touches
            .iter()
            .chain(&may_cross)
            .map(|pair| pair[0])
            .chain(pinches.iter().map(|pinch| pinch.1));
        let suspects = suspects.chain(self.one_facet_of_each_shell(&hulls));
        let mut suspects: Vec<usize> = suspects.map(|facet| facets[facet].cell as usize).collect();
        suspects.sort_unstable();
        suspects.dedup();
        let overlaps = self.overlapping_pairs(&suspects);
        if overlaps.is_empty() && touches.is_empty() && pinches.is_empty() {
            return Vec::new();
        }

        let (piece_count, pieces) = &*pieces;
        let mut is_overlapped = vec![false; *piece_count];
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
                    let (cell_type, own) = (self.cell_type(cell), self.cell(cell));
                    let has_vertex = |local: usize| match cell_type.is_simplex() {
                        true => own[local] != vertex,
                        false => cell_type.facet(local).vertices.iter().any(|&k| own[k] == vertex),
                    };
                    let sides = self.cell_facets(cell).iter().enumerate();
                    for (_, &side) in sides.filter(|&(local, _)| has_vertex(local)) {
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

    /// None if there is only one shell, which has nothing to lie in, unless the other sides are periodic.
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
        // A root is the lowest vertex of its shell, and so of any facet that has it.
        let mut facets: Vec<usize> = (0..hulls.len()).collect();
        facets.retain(|&facet| {
            let lowest = hulls[facet].vertices().iter().copied().fold(NONE, u32::min);
            std::mem::replace(&mut links[lowest as usize], NONE) == lowest
        });
        if facets.len() > 1 || !self.joints().is_empty() { facets } else { Vec::new() }
    }

    /// Each cell that overlaps one of the `suspects`, and that suspect.
    fn overlapping_pairs(&self, suspects: &[usize]) -> Vec<[usize; 2]> {
        if suspects.is_empty() {
            return Vec::new();
        }
        let hulls: Vec<Hull> =
            suspects.par_iter().map(|&cell| Hull::new(self, cell, None)).collect();
        let boxes = Boxes::new(&hulls);
        let pair = |cell: usize| {
            let hull = LazyCell::new(|| Hull::new(self, cell, None));
            let overlaps = |i: usize| suspects[i] != cell && hulls[i].overlaps(&hull);
            // Few affine cells come near enough to a suspect to need their hulls.
            let found = match self.is_affine(cell) {
                true => boxes.find(self.simplex(cell).corners(), 0.0, &overlaps),
                false => boxes.find(hull.corners(), hull.reach(), &overlaps),
            };
            Some([cell, suspects[found?]])
        };
        (0..self.cell_count()).into_par_iter().filter_map(pair).collect()
    }

    fn overlap_notice(&self, cells: [usize; 2]) -> String {
        let [a, b] = cells.map(|cell| Hull::new(self, cell, None));
        format!(
            "cells overlap near {}, so that space is counted twice and the parts are not joined \
             there; cut one from the other, or {JOIN}",
            self.show(a.place_of_overlap(&b))
        )
    }

    fn touch_notice(&self, a: &Hull, b: &Hull) -> String {
        let cause = match a.doubled_corner(b) {
            Some(point) => format!("separate vertices coincide at {}", self.show(point)),
            None => format!("facets meet without matching near {}", self.show(a.place_of_touch(b))),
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

/// Each boundary facet that passes `test` with another near it, and one such other.
fn pairs<'a>(
    hulls: &[Hull<'a>],
    boxes: &Boxes,
    test: impl Fn(&Hull<'a>, &Hull<'a>) -> bool + Sync,
) -> Vec<[usize; 2]> {
    let pair = |(facet, hull): (usize, &Hull<'a>)| {
        let passes = |other: usize| other != facet && test(hull, &hulls[other]);
        Some([facet, boxes.find(hull.corners(), hull.reach(), &passes)?])
    };
    hulls.par_iter().enumerate().filter_map(pair).collect()
}

/// The far end of an edge that more than two of the boundary `facets` at `vertex` have.
fn shared_edge<'a>(vertex: u32, facets: impl Iterator<Item = &'a Hull<'a>>) -> Option<u32> {
    let mut ends: Vec<u32> = facets.flat_map(Hull::vertices).copied().collect();
    ends.retain(|&end| end != vertex);
    ends.sort_unstable();
    ends.windows(3).find(|three| three[0] == three[2]).map(|three| three[0])
}
