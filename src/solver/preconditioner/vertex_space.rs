//! Matrices on the hat functions of the vertices.

use crate::element::{CellType, PerType, Space, dot};
use crate::mesh::NONE;
use crate::parallel;
use crate::solver::sparse::Sparse;
use crate::solver::structure::Structure;
use crate::system::Incidence;

/// So many cells are one task.
pub(super) const CELLS_PER_TASK: usize = 4096;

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

/// Writes one row of the element matrix at a place, for the corner that it is given.
type Row<'a> = dyn Fn(usize, usize, &mut [f64]) + Sync + 'a;

pub(super) struct VertexSpace<'a> {
    structure: &'a Structure<'a>,
    /// By place: the numbers of a cell's vertices, and then `NONE` up to the `stride`.
    numbers: Vec<u32>,
    stride: usize,
    places_of_vertices: Incidence,
    couplings: PerType<Couplings>,
}

impl<'a> VertexSpace<'a> {
    pub(super) fn new(structure: &'a Structure<'a>) -> Self {
        let mesh = structure.mesh;
        let stride = mesh.cell_types().iter().map(|own| own.vertex_count()).fold(1, usize::max);
        let mut numbers = vec![NONE; structure.cells.len() * stride];
        parallel::each(numbers.chunks_mut(CELLS_PER_TASK * stride), |task, numbers| {
            for (own, place) in numbers.chunks_mut(stride).zip(task * CELLS_PER_TASK..) {
                own.iter_mut().zip(structure.vertices_at(place)).for_each(|(own, k)| *own = k);
            }
        });
        let places_of_vertices = Incidence::new(structure.vertices.count, &numbers, stride);
        Self { structure, numbers, stride, places_of_vertices, couplings: mesh.per_type(couplings) }
    }

    /// The sum of some element matrices and `springs`, without the vertices that are `closed`.
    pub(super) fn assemble(&self, closed: &[bool], springs: &[Spring], element: &Row) -> Sparse {
        let mut entries: Vec<(u32, u32, f64)> = Vec::new();
        for &(ends, weight) in springs {
            match ends.map(|end| self.structure.vertices.of(end)) {
                [a, b] if a == b => entries.push((a, a, weight)),
                [a, b] => entries.extend([
                    (a, a, weight),
                    (b, b, weight),
                    (a, b, -weight),
                    (b, a, -weight),
                ]),
            }
        }
        entries.retain(|entry| !closed[entry.1 as usize]);
        entries.sort_by_key(|entry| entry.0);
        Sparse::from_rows((closed.len(), closed.len()), &|vertex, row| {
            if closed[vertex] {
                return;
            }
            // A cell comes once for each of its corners that is this vertex.
            for same in self.places_of_vertices.of(vertex).chunk_by(|a, b| a == b) {
                let numbers = &self.numbers[same[0] as usize * self.stride..][..self.stride];
                let count = numbers.iter().take_while(|&&own| own != NONE).count();
                for own in (0..count).filter(|&corner| numbers[corner] as usize == vertex) {
                    let mut values = [0.0; 8];
                    element(same[0] as usize, own, &mut values[..count]);
                    for (&other, value) in numbers[..count].iter().zip(values) {
                        if value != 0.0 && !closed[other as usize] {
                            row.add(other, value);
                        }
                    }
                }
            }
            let own = &entries[entries.partition_point(|entry| (entry.0 as usize) < vertex)..];
            let own = own.iter().take_while(|entry| entry.0 as usize == vertex);
            own.for_each(|&(_, column, value)| row.add(column, value));
        })
    }

    /// A row of the element matrix of a‖∇φ‖² + b‖φ‖² with a lumped mass, for `weights` a and b.
    #[inline]
    pub(super) fn norm(&self, weights: [f64; 2], place: usize, own: usize, row: &mut [f64]) {
        let map = self.structure.mesh.affine(self.structure.cells[place] as usize);
        let [stiffness, mass] = weights.map(|weight| weight * map.measure);
        let metric = PAIRS.map(|[a, b]| stiffness * dot(map.inverse[a], map.inverse[b]));
        for (other, means) in &self.couplings[map.cell_type][own] {
            row[*other] = means.iter().zip(metric).map(|(mean, own)| mean * own).sum();
        }
        row[own] += mass / row.len() as f64;
    }
}
