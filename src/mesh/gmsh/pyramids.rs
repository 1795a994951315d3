//! A pyramid is no type of cell, so a mesh that has one is cut into tetrahedra, on its own vertices.

use super::element_types::Family;
use super::listing::Listing;
use crate::mesh::CellType;
use crate::mesh::cell_list::CellList;
use crate::mesh::geometry::{Point, generic_height};
use crate::mesh::pulling::pull;
use crate::mesh::sets::Sets;

/// Decides the cuts, so that each face is cut alike from both sides.
pub(super) struct Cutter {
    /// For each node. A face is cut through its corner of least rank.
    ranks: Vec<u32>,
}

impl Cutter {
    /// Nodes rank by height, whose order a translation keeps, so that sides can be paired by name. Those
    /// that `links` pair take the height of the lowest, so that turned sides are cut alike too.
    pub(super) fn new(points: &[Point], links: &[Vec<[u32; 2]>]) -> Self {
        let node_count = points.len();
        let mut by_height: Vec<usize> = (0..node_count).collect();
        by_height.sort_by(|&a, &b| generic_height(points[a]).total_cmp(&generic_height(points[b])));
        let mut places = vec![0; node_count];
        by_height.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let mut twins = Sets::new(node_count);
        links.iter().flatten().for_each(|pair| twins.join(pair.map(|node| places[node as usize])));
        let mut order = by_height;
        order.sort_by_cached_key(|&node| twins.first(places[node]));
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
