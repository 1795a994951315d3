//! A pyramid is no type of cell, so a mesh that has one is cut into tetrahedra, on its own vertices.

use super::element_types::Family;
use super::listing::Listing;
use crate::mesh::CellType;
use crate::mesh::cell_list::CellList;
use crate::mesh::pulling::pull;

/// Decides the cuts, so that each face is cut alike from both sides.
pub(super) struct Cutter {
    /// For each node. A face is cut through its corner of least rank.
    ranks: Vec<u32>,
}

impl Cutter {
    /// The nodes that `links` pair get adjacent ranks, so periodic sides are cut alike too.
    pub(super) fn new(node_count: usize, links: &[Vec<[u32; 2]>]) -> Self {
        // Union–find in which every node points to a lower one, or to itself.
        let mut classes: Vec<u32> = (0..node_count as u32).collect();
        for pair in links.iter().flatten() {
            let [a, b] = pair.map(|mut node| {
                while classes[node as usize] != node {
                    classes[node as usize] = classes[classes[node as usize] as usize];
                    node = classes[node as usize];
                }
                node
            });
            classes[a.max(b) as usize] = a.min(b);
        }
        (0..node_count).for_each(|node| classes[node] = classes[classes[node] as usize]);
        let mut order: Vec<usize> = (0..node_count).collect();
        order.sort_by_key(|&node| classes[node]);
        let mut ranks = vec![0; node_count];
        order.into_iter().zip(0..).for_each(|(node, rank)| ranks[node] = rank);
        Self { ranks }
    }

    /// The nodes of the simplices that a polygon or a solid with these `corners` is cut into.
    pub(super) fn cut(&self, family: Family, corners: &[u32]) -> Vec<Vec<u32>> {
        let faces: Vec<Vec<usize>> = family.faces().iter().map(|face| face.to_vec()).collect();
        let ranks: Vec<u32> = corners.iter().map(|&node| self.ranks[node as usize]).collect();
        let nodes = |simplex: Vec<usize>| simplex.into_iter().map(|own| corners[own]).collect();
        pull(&faces, &ranks).into_iter().map(nodes).collect()
    }

    /// The tetrahedra of these `elements`, and for each, the place in that list that it is cut from.
    pub(super) fn cells(&self, listing: &Listing, elements: &[u32]) -> (CellList, Vec<usize>) {
        let (mut vertices, mut places) = (Vec::new(), Vec::new());
        for (place, &element) in elements.iter().enumerate() {
            match (listing.family(element), listing.corners(element)) {
                (Family::Tetrahedron, corners) => vertices.extend(corners),
                (family, corners) => vertices.extend(self.cut(family, corners).concat()),
            }
            places.resize(vertices.len() / 4, place);
        }
        (CellList::uniform(CellType::Tetrahedron, vertices), places)
    }
}
