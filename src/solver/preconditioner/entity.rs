//! A vertex, an edge, a face or a cell in its frame, as the auxiliary spaces see it.

use crate::Mesh;
use crate::element::{CellType, Point, cross, difference, dot};
use crate::form::orientation;

pub(super) struct Entity<'a> {
    mesh: &'a Mesh,
    cell: u32,
    /// Its number among the cell's entities of its dimension.
    index: usize,
    pub cell_type: CellType,
    /// The cell's corners, in the order of the frame.
    corners: [usize; 8],
}

/// The fluxes through a facet that come from the hat functions φ of its vertices.
pub(super) struct HatFluxes {
    /// +1 if the frame runs counter-clockwise around the normal of the facet's unknowns, else −1.
    pub sense: f64,
    /// Of φ times each unit vector, which is taken to be the same for every vertex.
    pub field: Point,
    /// For each vertex: of the curl of φ times each unit vector in 3D, or of the curl of φ in 2D.
    pub curl: [Point; 4],
}

impl<'a> Entity<'a> {
    #[inline]
    pub(super) fn new(mesh: &'a Mesh, cell: u32, dimension: usize, index: usize) -> Self {
        let (of, vertices) = (mesh.cell_type(cell as usize), mesh.cell(cell as usize));
        let own = &of.entities(dimension)[index];
        let mut corners = [0; 8];
        corners.iter_mut().zip(&own.vertices).for_each(|(corner, &k)| *corner = k);
        if !of.is_simplex() && dimension < mesh.dimension() {
            let frame = own.cell_type.frame(|k| vertices[own.vertices[k]]);
            let order = own.cell_type.symmetries()[frame];
            corners.iter_mut().zip(order).for_each(|(corner, &k)| *corner = own.vertices[k]);
        }
        Self { mesh, cell, index, cell_type: own.cell_type, corners }
    }

    /// The facet with this number in its cell.
    pub(super) fn facet(mesh: &'a Mesh, cell: u32, local: usize) -> Self {
        let index = mesh.cell_type(cell as usize).facet_count() - 1 - local;
        Self::new(mesh, cell, mesh.dimension() - 1, index)
    }

    #[inline]
    pub(super) fn vertex(&self, k: usize) -> u32 {
        self.mesh.cell(self.cell as usize)[self.corners[k]]
    }

    #[inline]
    pub(super) fn vertices(&self) -> impl Iterator<Item = u32> {
        (0..self.cell_type.vertex_count()).map(|k| self.vertex(k))
    }

    /// From the first vertex to the second.
    pub(super) fn chord(&self) -> Point {
        let [from, to] = [0, 1].map(|end| self.mesh.points()[self.vertex(end) as usize]);
        difference(to, from)
    }

    /// Those of a face, each with +1 if the frame has its lower vertex first, else −1.
    pub(super) fn edges(&self) -> impl Iterator<Item = (u32, f64)> {
        let (cell, all) = (self.cell as usize, self.mesh.cell_type(self.cell as usize).entities(1));
        let own = if self.cell_type.dimension() == 2 { self.cell_type.entities(1) } else { &[] };
        own.iter().filter_map(move |edge| {
            let (from, to) = (edge.vertices[0], edge.vertices[1]);
            let (a, b) = (self.corners[from], self.corners[to]);
            let joins = |ends: &[usize]| ends[0] == a.min(b) && ends[1] == a.max(b);
            let edge =
                self.mesh.cell_edges(cell)[all.iter().position(|own| joins(&own.vertices))?];
            Some((edge, if self.vertex(from) < self.vertex(to) { 1.0 } else { -1.0 }))
        })
    }

    /// Of a facet. By Stokes, the flux of a curl is the circulation around it.
    pub(super) fn hat_fluxes(&self) -> HatFluxes {
        let (mesh, cell, cycle) = (self.mesh, self.cell as usize, self.cell_type.cycle());
        let (mut around, count) = ([[0.0; 3]; 4], cycle.len());
        for (point, &k) in around.iter_mut().zip(cycle) {
            *point = mesh.points()[self.vertex(k) as usize];
        }
        let (area, local) = (area(&around[..count]), mesh.cell_facets(cell).len() - 1 - self.index);
        let facet = mesh.cell_facets(cell)[local];
        let twins = mesh.twins(mesh.dimension() - 1);
        let is_twin = twins.binary_search_by_key(&facet, |twin| twin.entity).is_ok();
        let inward = match mesh.cell_type(cell).is_simplex() {
            true => difference(mesh.points()[mesh.cell(cell)[local] as usize], around[0]),
            false => mesh.affine(cell).gradient(local),
        };
        let is_outward = dot(area, inward) < 0.0;
        let sense =
            orientation(mesh, self.cell, local) * if is_outward == is_twin { -1.0 } else { 1.0 };

        let mut curl = [[0.0; 3]; 4];
        for (turn, &k) in cycle.iter().enumerate() {
            let (next, last) = ((turn + 1) % count, (turn + count - 1) % count);
            curl[k] = match mesh.dimension() {
                3 => difference(around[next], around[last]).map(|x| 0.5 * sense * x),
                _ => [if k == 0 { -sense } else { sense }, 0.0, 0.0],
            };
        }
        HatFluxes { sense, field: area.map(|entry| sense * entry / count as f64), curl }
    }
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
