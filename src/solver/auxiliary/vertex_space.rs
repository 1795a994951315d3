//! Continuous piecewise linear functions, as an auxiliary space with a weighted H¹ norm.

use super::Inverse;
use crate::Mesh;
use crate::element::{Affine, dot};
use crate::mesh::NONE;
use crate::solver::multigrid::Multigrid;
use crate::solver::sparse::{Sparse, from_rows};
use crate::system::{CellOrder, Incidence};

/// The vertices or the edges that carry a basis function, numbered for locality. The others have
/// the number `NONE`.
pub(super) struct Open {
    pub numbers: Vec<u32>,
    pub count: usize,
}

impl Open {
    pub(super) fn new<'a>(
        total: usize,
        closed: impl Iterator<Item = u32>,
        in_order: impl Iterator<Item = &'a u32>,
    ) -> Self {
        const UNSEEN: u32 = NONE - 1;
        let mut open = Self { numbers: vec![UNSEEN; total], count: 0 };
        closed.for_each(|entity| open.numbers[entity as usize] = NONE);
        for &entity in in_order {
            if open.numbers[entity as usize] == UNSEEN {
                open.numbers[entity as usize] = open.count as u32;
                open.count += 1;
            }
        }
        open
    }
}

/// The linear functions that vanish at all but the open vertices.
pub(super) struct VertexSpace<'a> {
    mesh: &'a Mesh,
    order: &'a CellOrder,
    vertices: &'a Open,
    cells_of_vertices: Incidence,
}

impl<'a> VertexSpace<'a> {
    pub(super) fn new(mesh: &'a Mesh, order: &'a CellOrder, vertices: &'a Open) -> Self {
        let corners = order.cells.iter().flat_map(|&cell| mesh.cell(cell as usize));
        let numbers: Vec<u32> = corners.map(|&corner| vertices.numbers[corner as usize]).collect();
        let cells_of_vertices = Incidence::new(vertices.count, &numbers, mesh.dimension() + 1);
        Self { mesh, order, vertices, cells_of_vertices }
    }

    /// The dimension of so many copies of the space, and multigrid for [`Self::matrix`] on them.
    pub(super) fn multigrid(
        &self,
        copies: usize,
        weights: impl Fn(usize) -> [f64; 2] + Sync,
    ) -> (usize, Box<dyn Inverse>) {
        let matrix = self.matrix(weights);
        let inverse: Box<dyn Inverse> = match copies {
            1 => Box::new(Multigrid::<1>::new(matrix)),
            2 => Box::new(Multigrid::<2>::new(matrix)),
            3 => Box::new(Multigrid::<3>::new(matrix)),
            4 => Box::new(Multigrid::<4>::new(matrix)),
            5 => Box::new(Multigrid::<5>::new(matrix)),
            _ => Box::new(Multigrid::<6>::new(matrix)),
        };
        (copies * self.vertices.count, inverse)
    }

    /// The matrix of a‖∇φ‖² + b‖φ‖² with a lumped mass, where `weights` gives a cell's a and b.
    fn matrix(&self, weights: impl Fn(usize) -> [f64; 2] + Sync) -> Sparse {
        from_rows((self.vertices.count, self.vertices.count), &|vertex, row| {
            for &position in self.cells_of_vertices.of(vertex) {
                let cell = self.order.cells[position as usize] as usize;
                let (map, corners) = (Affine::new(self.mesh, cell), self.mesh.cell(cell));
                let [stiffness, mass] = weights(cell).map(|weight| weight * map.measure);
                let numbers = corners.iter().map(|&corner| self.vertices.numbers[corner as usize]);
                let own = numbers.clone().position(|number| number as usize == vertex).unwrap_or(0);
                let gradient = map.gradient(own);
                for (other, number) in numbers.enumerate().filter(|&(_, number)| number != NONE) {
                    row.add(number, stiffness * dot(gradient, map.gradient(other)));
                }
                row.add(vertex as u32, mass / corners.len() as f64);
            }
        })
    }
}
