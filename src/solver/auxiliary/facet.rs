//! The mean-flux unknown of a facet, and the flux that the hat functions send through it.

use rayon::prelude::*;

use crate::Mesh;
use crate::element::{CellType, Point, cross, difference, dot};
use crate::form::orientation;
use crate::system::{CellOrder, Numbering};

/// A facet, as the cell that its normal points out of sees it.
#[derive(Clone, Copy)]
pub(super) struct Facet {
    pub unknown: u32,
    pub cell: u32,
    pub local: u8,
    /// +1 if its vertices run counter-clockwise around the normal, else −1.
    sense: i8,
}

/// The fluxes through a facet that come from the hat functions φ of its vertices.
pub(super) struct HatFluxes {
    /// Of φ times each unit vector, which is taken to be the same for every vertex.
    pub field: Point,
    /// For each vertex: of the curl of φ times each unit vector in 3D, or of the curl of φ in 2D.
    pub curl: [Point; 4],
}

impl Facet {
    /// The facets whose flux in a slot is free, by ascending unknown, and those where it is fixed. Of the
    /// two sides of a seam, only the original counts.
    pub(super) fn all(
        mesh: &Mesh,
        order: &CellOrder,
        numbering: &Numbering,
        slot: usize,
    ) -> (Vec<Self>, Vec<Self>) {
        // The position of each facet's mean flux, and whether its sense is +1 in the reference cell.
        let sides = mesh.per_type(|own| {
            let (layout, corners) = (&numbering.layouts[own], own.corners());
            let side = |facet: usize| {
                let polygon: Vec<Point> = around(own, facet).map(|k| corners[k]).collect();
                (
                    layout.mean_flux(slot, facet),
                    dot(area(&polygon), own.walls()[facet].gradient) < 0.0,
                )
            };
            (0..own.facet_count()).map(side).collect::<Vec<(usize, bool)>>()
        });
        let twins = mesh.twins(mesh.dimension() - 1);
        let owned = |&cell: &u32| {
            let is_mirrored = mesh.affine(cell as usize).determinant() < 0.0;
            let is_own = move |&(local, _): &(usize, &(usize, bool))| {
                let facet = mesh.cell_facets(cell as usize)[local];
                orientation(mesh, cell, local) > 0.0
                    && twins.binary_search_by_key(&facet, |twin| twin.entity).is_err()
            };
            let sides = sides[mesh.cell_type(cell as usize)].iter().enumerate().filter(is_own);
            sides.map(move |(local, &(position, is_positive))| Self {
                unknown: numbering.unknown(mesh, cell, position) as u32,
                cell,
                local: local as u8,
                sense: if is_positive == is_mirrored { -1 } else { 1 },
            })
        };
        let mut facets: Vec<Self> = order.cells.par_iter().flat_map_iter(owned).collect();
        facets.par_sort_unstable_by_key(|facet| facet.unknown);
        let free = facets.partition_point(|facet| (facet.unknown as usize) < numbering.free());
        let fixed = facets.split_off(free);
        (facets, fixed)
    }

    /// In turn.
    pub(super) fn vertices<'a>(&self, mesh: &'a Mesh) -> impl Iterator<Item = u32> + use<'a> {
        let cell = self.cell as usize;
        around(mesh.cell_type(cell), self.local.into()).map(move |corner| mesh.cell(cell)[corner])
    }

    /// Those of a face, each with its circulation if it runs from its lower vertex to its higher.
    pub(super) fn edges<'a>(&self, mesh: &'a Mesh) -> impl Iterator<Item = (u32, f64)> + use<'a> {
        let (cell, sense) = (self.cell as usize, f64::from(self.sense));
        let (cell_type, vertices) = (mesh.cell_type(cell), mesh.cell(cell));
        let corners = around(cell_type, self.local.into());
        corners.clone().zip(corners.cycle().skip(1)).filter_map(move |(from, to)| {
            let ends = [from.min(to), from.max(to)];
            let edge = cell_type.entities(1).iter().position(|own| own.vertices == ends)?;
            Some((
                mesh.cell_edges(cell)[edge],
                if vertices[from] < vertices[to] { sense } else { -sense },
            ))
        })
    }

    /// By Stokes, the flux of a curl is the circulation around the facet.
    pub(super) fn hat_fluxes(&self, mesh: &Mesh) -> HatFluxes {
        let (mut corners, mut count, sense) = ([[0.0; 3]; 4], 0, f64::from(self.sense));
        for vertex in self.vertices(mesh) {
            corners[count] = mesh.points()[vertex as usize];
            count += 1;
        }
        let curl = std::array::from_fn(|k| match mesh.dimension() {
            _ if k >= count => [0.0; 3],
            3 => difference(corners[(k + 1) % count], corners[(k + count - 1) % count])
                .map(|x| 0.5 * sense * x),
            _ => [if k == 0 { -sense } else { sense }, 0.0, 0.0],
        });
        HatFluxes { field: area(&corners[..count]).map(|entry| sense * entry / count as f64), curl }
    }
}

/// The cell's corners around one of its facets.
fn around(cell_type: CellType, facet: usize) -> impl Iterator<Item = usize> + Clone {
    let facet = cell_type.facet(facet);
    facet.cell_type.cycle().iter().map(|&k| facet.vertices[k])
}

/// The normal of a facet with these corners in turn, with its measure as its length.
fn area(corners: &[Point]) -> Point {
    match *corners {
        [a, b] => cross(difference(b, a), [0.0, 0.0, 1.0]),
        [a, b, c, ..] => {
            cross(difference(c, a), difference(corners[corners.len() - 1], b)).map(|x| 0.5 * x)
        }
        _ => [1.0, 0.0, 0.0],
    }
}
