//! Which edges a bisection must halve together, because the seams make them one.

use std::collections::HashMap;

use super::{BoundaryFacet, Mesh};

/// A vertex of a cell or of one of its descendants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Corner {
    pub(super) vertex: u32,
    /// Bit `i` is set where barycentric coordinate `i` of the cell is not zero.
    pub(super) support: u8,
}

/// An edge within a cell.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) cell: u32,
    pub(super) ends: [Corner; 2],
}

impl Edge {
    /// The lower first.
    pub(super) fn vertices(&self) -> [u32; 2] {
        let [a, b] = self.ends.map(|end| end.vertex);
        [a.min(b), a.max(b)]
    }

    /// Its midpoint, if that has this number.
    pub(super) fn middle(&self, vertex: u32) -> Corner {
        Corner { vertex, support: self.ends[0].support | self.ends[1].support }
    }
}

/// For each vertex on a seam, old or new, its image in the facet across from each one that holds it.
pub(super) struct Counterparts(HashMap<u32, Vec<(BoundaryFacet, Corner)>>);

impl Counterparts {
    pub(super) fn new(mesh: &Mesh) -> Self {
        let mut images: HashMap<u32, Vec<_>> = HashMap::new();
        for (near, far) in
            mesh.joints().iter().flat_map(|own| [(own.from, own.to), (own.to, own.from)])
        {
            for (own, vertex) in mesh.vertices_of(&near).zip(mesh.vertices_of(&far)) {
                let support = 1 << mesh.local_vertex(far.cell as usize, vertex);
                images.entry(own).or_default().push((far, Corner { vertex, support }));
            }
        }
        Self(images)
    }

    /// The images of the edge with these ends, each with the facet that it lies in.
    fn across(&self, ends: [u32; 2]) -> impl Iterator<Item = (BoundaryFacet, Edge)> {
        let [first, second] = ends.map(|end| self.0.get(&end).map_or(&[][..], Vec::as_slice));
        first.iter().filter_map(move |&(far, a)| {
            let &(_, b) = second.iter().find(|other| other.0 == far)?;
            Some((far, Edge { cell: far.cell, ends: [a, b] }))
        })
    }

    /// An edge and all its twins, in the order of their vertices. If their midpoints are numbered in
    /// that order from `first` on, the map between the sides stays increasing, and they are recorded so.
    pub(super) fn halve(&mut self, edge: Edge, first: u32, orbit: &mut Vec<Edge>) {
        orbit.clear();
        orbit.push(edge);
        let (mut crossings, mut next) = (Vec::new(), 0);
        while let Some(ends) = orbit.get(next).map(Edge::vertices) {
            for (far, image) in self.across(ends) {
                if orbit.iter().all(|own| own.vertices() != image.vertices()) {
                    orbit.push(image);
                }
                crossings.push((ends, far, image));
            }
            next += 1;
        }
        orbit.sort_unstable_by_key(Edge::vertices);
        let number =
            |ends: [u32; 2]| first + orbit.partition_point(|own| own.vertices() < ends) as u32;
        for (ends, far, image) in crossings {
            self.0
                .entry(number(ends))
                .or_default()
                .push((far, image.middle(number(image.vertices()))));
        }
    }
}
