//! The mean-flux unknown of a facet, and the flux that linear functions send through it.

use rayon::prelude::*;

use crate::Mesh;
use crate::element::{Point, cross, difference, dot, entities, facet_vertices};
use crate::form::orientation;
use crate::system::{CellOrder, Numbering};

/// A facet, as the cell that its normal points out of sees it.
#[derive(Clone, Copy)]
pub(super) struct Facet {
    pub unknown: u32,
    pub cell: u32,
    pub local: u8,
}

/// The fluxes through a facet that come from the hat functions φ of its vertices.
pub(super) struct HatFluxes {
    /// Of φ times each unit vector, which is the same for every vertex.
    pub field: Point,
    /// For each vertex: of the curl of φ times each unit vector in 3D, or of the curl of φ in 2D.
    pub curl: [Point; 3],
    /// +1 if the vertices in ascending order run counter-clockwise around the normal, else −1.
    pub sense: f64,
}

impl Facet {
    /// The facets whose flux in a slot is free, by ascending unknown, and those where it is fixed.
    pub(super) fn all(
        mesh: &Mesh,
        order: &CellOrder,
        numbering: &Numbering,
        slot: usize,
    ) -> (Vec<Self>, Vec<Self>) {
        let d = mesh.dimension();
        let positions: Vec<usize> =
            (0..=d).map(|facet| numbering.layout.mean_flux(slot, facet)).collect();
        let owned = |&cell: &u32| {
            let own = move |&(local, _): &(usize, &usize)| orientation(mesh, cell, local) > 0.0;
            positions.iter().enumerate().filter(own).map(move |(local, &position)| Self {
                unknown: numbering.unknown(mesh, cell, position) as u32,
                cell,
                local: local as u8,
            })
        };
        let mut facets: Vec<Self> = order.cells.par_iter().flat_map_iter(owned).collect();
        facets.par_sort_unstable_by_key(|facet| facet.unknown);
        let free = facets.partition_point(|facet| (facet.unknown as usize) < numbering.free());
        let fixed = facets.split_off(free);
        (facets, fixed)
    }

    /// In ascending order.
    pub(super) fn vertices<'a>(&self, mesh: &'a Mesh) -> impl Iterator<Item = u32> + use<'a> {
        let corners = mesh.cell(self.cell as usize);
        facet_vertices(mesh.dimension(), self.local.into()).iter().map(|&vertex| corners[vertex])
    }

    /// Of a face with the vertices a, b and c: ab, ac and bc.
    pub(super) fn edges<'a>(&self, mesh: &'a Mesh) -> impl Iterator<Item = u32> + use<'a> {
        let opposite = usize::from(self.local);
        let edges = mesh.cell_edges(self.cell as usize).iter().zip(entities(3, 1));
        edges.filter(move |(_, ends)| !ends.contains(&opposite)).map(|(&edge, _)| edge)
    }

    /// By Stokes, the flux of a curl is the circulation around the facet.
    pub(super) fn hat_fluxes(&self, mesh: &Mesh) -> HatFluxes {
        let (d, point) = (mesh.dimension(), |vertex: u32| mesh.points()[vertex as usize]);
        let mut corners: [Point; 3] = [[0.0; 3]; 3];
        corners
            .iter_mut()
            .zip(self.vertices(mesh))
            .for_each(|(corner, vertex)| *corner = point(vertex));
        let [a, b, c] = corners;
        let area = match d {
            1 => [1.0, 0.0, 0.0],
            2 => cross(difference(b, a), [0.0, 0.0, 1.0]),
            _ => cross(difference(b, a), difference(c, a)).map(|entry| 0.5 * entry),
        };
        let opposite = point(mesh.cell(self.cell as usize)[usize::from(self.local)]);
        let sense = dot(area, difference(a, opposite)).signum();
        let curl = match d {
            3 => [(b, c), (c, a), (a, b)]
                .map(|(next, last)| difference(next, last).map(|x| 0.5 * sense * x)),
            _ => [[-sense, 0.0, 0.0], [sense, 0.0, 0.0], [0.0; 3]],
        };
        HatFluxes { field: area.map(|entry| sense * entry / d as f64), curl, sense }
    }
}
