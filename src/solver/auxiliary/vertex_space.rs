//! Continuous piecewise linear functions, with a weighted H¹ norm.

use crate::Mesh;
use crate::element::{Affine, dot};
use crate::mesh::NONE;
use crate::solver::sparse::{Sparse, from_rows};
use crate::system::{CellOrder, Incidence};

/// The vertices or the edges that carry a basis function, numbered for locality. The others have
/// the number `NONE`.
pub(super) struct FreeEntities {
    pub numbers: Vec<u32>,
    pub count: usize,
}

impl FreeEntities {
    pub(super) fn vertices(
        mesh: &Mesh,
        order: &CellOrder,
        fixed: impl Iterator<Item = u32>,
    ) -> Self {
        let in_order = order.cells.iter().flat_map(|&cell| mesh.cell(cell as usize));
        Self::new(mesh.vertex_count(), fixed, in_order)
    }

    pub(super) fn edges(mesh: &Mesh, order: &CellOrder, fixed: impl Iterator<Item = u32>) -> Self {
        let in_order = order.cells.iter().flat_map(|&cell| mesh.cell_edges(cell as usize));
        Self::new(mesh.edge_count(), fixed, in_order)
    }

    fn new<'a>(
        total: usize,
        fixed: impl Iterator<Item = u32>,
        in_order: impl Iterator<Item = &'a u32>,
    ) -> Self {
        let (mut free, mut unseen) =
            (Self { numbers: vec![NONE; total], count: 0 }, vec![true; total]);
        fixed.for_each(|entity| unseen[entity as usize] = false);
        for &entity in in_order {
            if std::mem::take(&mut unseen[entity as usize]) {
                free.numbers[entity as usize] = free.count as u32;
                free.count += 1;
            }
        }
        free
    }
}

/// A weight for (φ_a − φ_b)², or for φ_a² if the two vertices are one.
pub(super) type Spring = ([u32; 2], f64);

/// The linear functions that vanish at all but the free vertices.
pub(super) struct VertexSpace<'a> {
    mesh: &'a Mesh,
    order: &'a CellOrder,
    vertices: &'a FreeEntities,
    cells_of_vertices: Incidence,
}

impl<'a> VertexSpace<'a> {
    pub(super) fn new(mesh: &'a Mesh, order: &'a CellOrder, vertices: &'a FreeEntities) -> Self {
        let corners = order.cells.iter().flat_map(|&cell| mesh.cell(cell as usize));
        let numbers: Vec<u32> = corners.map(|&corner| vertices.numbers[corner as usize]).collect();
        let cells_of_vertices = Incidence::new(vertices.count, &numbers, mesh.dimension() + 1);
        Self { mesh, order, vertices, cells_of_vertices }
    }

    /// The matrix of a‖∇φ‖² + b‖φ‖² with a lumped mass, where `weights` gives a cell's a and b, and
    /// of some springs.
    pub(super) fn matrix(
        &self,
        weights: impl Fn(usize) -> [f64; 2] + Sync,
        springs: impl Iterator<Item = Spring>,
    ) -> Sparse {
        let mut entries: Vec<(u32, u32, f64)> = Vec::new();
        for (ends, weight) in springs {
            match ends.map(|end| self.vertices.numbers[end as usize]) {
                [a, b] if a == b => entries.push((a, a, weight)),
                [a, b] => entries.extend([
                    (a, a, weight),
                    (b, b, weight),
                    (a, b, -weight),
                    (b, a, -weight),
                ]),
            }
        }
        entries.retain(|&(row, column, _)| row != NONE && column != NONE);
        entries.sort_by_key(|entry| entry.0);
        from_rows((self.vertices.count, self.vertices.count), &|vertex, row| {
            for &position in self.cells_of_vertices.of(vertex) {
                let cell = self.order.cells[position as usize] as usize;
                let (map, corners) = (self.mesh.affine(cell), self.mesh.cell(cell));
                let [stiffness, mass] = weights(cell).map(|weight| weight * map.measure);
                let numbers = corners.iter().map(|&corner| self.vertices.numbers[corner as usize]);
                let own = numbers.clone().position(|number| number as usize == vertex).unwrap_or(0);
                let gradient = map.gradient(own);
                for (other, number) in numbers.enumerate().filter(|&(_, number)| number != NONE) {
                    row.add(number, stiffness * dot(gradient, map.gradient(other)));
                }
                row.add(vertex as u32, mass / corners.len() as f64);
            }
            let own = &entries[entries.partition_point(|entry| (entry.0 as usize) < vertex)..];
            let own = own.iter().take_while(|entry| entry.0 as usize == vertex);
            own.for_each(|&(_, column, value)| row.add(column, value));
        })
    }
}
