//! The span of the hat functions, with a weighted H¹ norm.

use crate::Mesh;
use crate::element::{CellType, PerType, Space, dot};
use crate::mesh::{NONE, Twin};
use crate::solver::sparse::{Sparse, from_rows};
use crate::system::{CellOrder, Incidence};

/// The vertices or the edges that carry a basis function, numbered for locality. The others have
/// the number `NONE`. Periodic twins share a number.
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
        Self::new(mesh.vertex_count(), mesh.twins(0), fixed, in_order)
    }

    pub(super) fn edges(mesh: &Mesh, order: &CellOrder, fixed: impl Iterator<Item = u32>) -> Self {
        let in_order = order.cells.iter().flat_map(|&cell| mesh.cell_edges(cell as usize));
        Self::new(mesh.edge_count(), mesh.twins(1), fixed, in_order)
    }

    fn new<'a>(
        total: usize,
        twins: &[Twin],
        fixed: impl Iterator<Item = u32>,
        in_order: impl Iterator<Item = &'a u32>,
    ) -> Self {
        let (mut free, mut unseen) =
            (Self { numbers: vec![NONE; total], count: 0 }, vec![true; total]);
        fixed.for_each(|entity| unseen[entity as usize] = false);
        for twin in twins {
            unseen[twin.original as usize] &= std::mem::take(&mut unseen[twin.entity as usize]);
        }
        for &entity in in_order {
            if std::mem::take(&mut unseen[entity as usize]) {
                free.numbers[entity as usize] = free.count as u32;
                free.count += 1;
            }
        }
        twins.iter().for_each(|own| {
            free.numbers[own.entity as usize] = free.numbers[own.original as usize]
        });
        free
    }
}

/// A weight for (φ_a − φ_b)², or for φ_a² if the two vertices are one.
pub(super) type Spring = ([u32; 2], f64);

/// For each corner of a reference cell: each corner that it couples with, and the mean products of their
/// hat functions' derivatives along the pairs of axes in [`PAIRS`].
type Couplings = Vec<Vec<(usize, [f64; 6])>>;

const PAIRS: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

/// The means are taken over the corners, which keeps the matrix sparse and near an M-matrix.
fn couplings(cell_type: CellType) -> Couplings {
    let (corners, count) = (cell_type.corners(), cell_type.vertex_count());
    let tables = Space::Continuous(1).tabulate(cell_type, None, &corners);
    let slope =
        |hat: usize, axis: usize, at: usize| tables.get(axis + 1).map_or(0.0, |own| own[(at, hat)]);
    let mean = |i: usize, j: usize, [a, b]: [usize; 2]| {
        (0..count).map(|at| slope(i, a, at) * slope(j, b, at)).sum::<f64>() / count as f64
    };
    let both = |i, j, [a, b]: [usize; 2]| {
        mean(i, j, [a, b]) + if a == b { 0.0 } else { mean(i, j, [b, a]) }
    };
    let row = |i: usize| (0..count).map(move |j| (j, PAIRS.map(|pair| both(i, j, pair))));
    (0..count).map(|i| row(i).filter(|own| own.1 != [0.0; 6]).collect()).collect()
}

/// The hat functions of the free vertices.
pub(super) struct VertexSpace<'a> {
    mesh: &'a Mesh,
    order: &'a CellOrder,
    vertices: &'a FreeEntities,
    cells_of_vertices: Incidence,
    couplings: PerType<Couplings>,
}

impl<'a> VertexSpace<'a> {
    pub(super) fn new(mesh: &'a Mesh, order: &'a CellOrder, vertices: &'a FreeEntities) -> Self {
        let stride = mesh.cell_types().iter().map(|own| own.vertex_count()).fold(1, usize::max);
        let mut numbers = vec![NONE; order.cells.len() * stride];
        for (own, &cell) in numbers.chunks_mut(stride).zip(&order.cells) {
            own.iter_mut()
                .zip(mesh.cell(cell as usize))
                .for_each(|(own, &k)| *own = vertices.numbers[k as usize]);
        }
        let cells_of_vertices = Incidence::new(vertices.count, &numbers, stride);
        Self { mesh, order, vertices, cells_of_vertices, couplings: mesh.per_type(couplings) }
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
            // A cell comes once for each of its corners that is this vertex.
            for same in self.cells_of_vertices.of(vertex).chunk_by(|a, b| a == b) {
                let cell = self.order.cells[same[0] as usize] as usize;
                let (map, corners) = (self.mesh.affine(cell), self.mesh.cell(cell));
                let [stiffness, mass] = weights(cell).map(|weight| weight * map.measure);
                let metric = PAIRS.map(|[a, b]| stiffness * dot(map.inverse[a], map.inverse[b]));
                let number = |corner: usize| self.vertices.numbers[corners[corner] as usize];
                for own in (0..corners.len()).filter(|&corner| number(corner) as usize == vertex) {
                    let others = self.couplings[map.cell_type][own].iter();
                    for (other, means) in others.filter(|other| number(other.0) != NONE) {
                        row.add(
                            number(*other),
                            means.iter().zip(metric).map(|(mean, own)| mean * own).sum(),
                        );
                    }
                    row.add(vertex as u32, mass / corners.len() as f64);
                }
            }
            let own = &entries[entries.partition_point(|entry| (entry.0 as usize) < vertex)..];
            let own = own.iter().take_while(|entry| entry.0 as usize == vertex);
            own.for_each(|&(_, column, value)| row.add(column, value));
        })
    }
}
