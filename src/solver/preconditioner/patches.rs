//! Exact solves on the stacks of stretched cells.
//!
//! Across a stack of thin cells the unknowns are so tightly coupled that the diagonal moves none of
//! them. So vertices that short edges join form a *patch*, with all the unknowns that touch them, and its
//! matrix is inverted. Its Cholesky factor L is ordered by nested dissection, which keeps L⁻¹ sparse. Then
//! a solve is two sparse products, with no order to respect.

use std::collections::HashMap;

use super::inverse_factor::Factor;
use super::vertex_space::CELLS_PER_TASK;
use crate::element::{difference, dot};
use crate::engine::triangle;
use crate::solver::sparse::Sparse;
use crate::solver::structure::{Structure, packed};
use crate::{Result, Scalar, memory, parallel};

/// An edge is short if its cell has one so many times as long.
const SHORT: f64 = 5.0;
/// There are patches only if some cell is stretched this much, by dimension. With less, they would cost
/// more than the iterations that they save.
const STRETCHED: [f64; 4] = [0.0, 0.0, 10.0, 80.0];
/// The most vertices in a patch.
const LARGEST: usize = 400;
/// By dimension, those of a patch where there are patches everywhere.
const CLUSTER: [u32; 4] = [0, 400, 300, 32];

pub(crate) struct Patches<'a> {
    structure: &'a Structure<'a>,
    /// By vertex: its patch, which is known by one of its vertices, unless it is alone.
    patches: Vec<Option<u32>>,
    /// The cells that touch a patch, each with the real part of its packed matrix.
    cells: Vec<(u32, Vec<f64>)>,
}

impl<'a> Patches<'a> {
    /// Patches that cover the mesh, for a system that defeats the rest of the preconditioner. Vertices
    /// with near numbers lie close together.
    pub(crate) fn everywhere(structure: &'a Structure<'a>) -> Self {
        let size = CLUSTER[structure.mesh.dimension()];
        let patches = (0..structure.vertices.count as u32).map(|vertex| Some(vertex / size * size));
        Self { structure, patches: patches.collect(), cells: Vec::new() }
    }

    /// `None` if no cell is stretched.
    pub(crate) fn new(structure: &'a Structure<'a>) -> Option<Self> {
        let (mesh, count) = (structure.mesh, structure.vertices.count);
        let tasks: Vec<&[u32]> = structure.cells.chunks(CELLS_PER_TASK).collect();
        let found = parallel::map(tasks.len(), |task| {
            let (mut short, mut squares) = (Vec::new(), [0.0; 12]);
            for &cell in tasks[task] {
                let (vertices, edges) =
                    (mesh.cell(cell as usize), mesh.cell_type(cell as usize).entities(1));
                let ends = |edge: usize| [0, 1].map(|end| vertices[edges[edge].vertices[end]]);
                for (edge, square) in squares[..edges.len()].iter_mut().enumerate() {
                    let [a, b] = ends(edge).map(|own| mesh.points()[own as usize]);
                    *square = dot(difference(a, b), difference(a, b));
                }
                let longest =
                    squares[..edges.len()].iter().fold(0.0, |most: f64, &own| most.max(own));
                let own = (0..edges.len()).filter(|&edge| longest > SHORT * SHORT * squares[edge]);
                short.extend(own.map(|edge| (longest / squares[edge], ends(edge))));
            }
            short
        });
        let mut short: Vec<(f64, [u32; 2])> = found.concat();
        // The order of the cells is kept among edges of a like length, so that a long stack is cut in few places.
        short.sort_by_key(|own| std::cmp::Reverse(own.0.log10() as u32));
        if short.first()?.0 < STRETCHED[mesh.dimension()].powi(2) {
            return None;
        }

        let (mut parents, mut sizes) = (Vec::from_iter(0..count), vec![1; count]);
        let root = |parents: &[usize], mut own: usize| {
            while parents[own] != own {
                own = parents[own];
            }
            own
        };
        for (_, ends) in short {
            let mut roots = ends.map(|own| root(&parents, structure.vertices.of(own) as usize));
            roots.sort_by_key(|&own| sizes[own]);
            let [small, large] = roots;
            if small != large && sizes[small] + sizes[large] <= LARGEST {
                parents[small] = large;
                sizes[large] += sizes[small];
            }
        }
        let patch = |vertex| {
            Some(root(&parents, vertex)).filter(|&own| sizes[own] > 1).map(|own| own as u32)
        };
        Some(Self { structure, patches: (0..count).map(patch).collect(), cells: Vec::new() })
    }

    fn patch_of(&self, vertex: u32) -> Option<u32> {
        self.patches[self.structure.vertices.of(vertex) as usize]
    }

    /// Whether they need this cell's matrix.
    pub(crate) fn touch(&self, cell: u32) -> bool {
        self.structure
            .mesh
            .cell(cell as usize)
            .iter()
            .any(|&vertex| self.patch_of(vertex).is_some())
    }

    /// Takes the packed matrix and the load of each of some cells of one type.
    pub(crate) fn add<T: Scalar>(&mut self, cells: &[u32], records: &[T]) {
        let (&Structure { mesh, numbering, .. }, mut turned) = (self.structure, Vec::new());
        let records = numbering.turn_records(mesh, cells, records, &mut turned);
        for (&cell, record) in cells.iter().zip(records.chunks(records.len() / cells.len())) {
            if self.touch(cell) {
                let matrix = &record[..triangle(numbering.kept(mesh, cell).len)];
                self.cells.push((cell, matrix.iter().map(|entry| entry.re()).collect()));
            }
        }
    }

    /// F and Fᵀ, where F has a block of rows L⁻¹ for each patch. `None` if no patch has one.
    pub(super) fn factors(self) -> Result<Option<[Sparse; 2]>> {
        let &Structure { mesh, numbering, .. } = self.structure;
        let mut members: Vec<(u32, usize)> = Vec::new();
        for (member, (cell, _)) in self.cells.iter().enumerate() {
            members.extend(
                mesh.cell(*cell as usize)
                    .iter()
                    .filter_map(|&own| Some((self.patch_of(own)?, member))),
            );
        }
        members.sort_unstable();
        members.dedup();
        let patches: Vec<&[(u32, usize)]> = members.chunk_by(|a, b| a.0 == b.0).collect();
        let factors = parallel::map(patches.len(), |patch| {
            let (unknowns, matrix) = self.matrix(patches[patch]);
            Factor::new(&unknowns, &matrix)
        });
        let factors: Vec<Factor> = factors.into_iter().flatten().collect();
        // Three copies exist at once.
        let entries: usize = factors.iter().map(Factor::inverse_len).sum();
        memory::require(40.0 * entries as f64, "the preconditioner for these stretched cells")?;
        if entries == 0 {
            return Ok(None);
        }

        let mut starts = vec![0];
        factors.iter().for_each(|own| starts.push(starts[starts.len() - 1] + own.unknowns.len()));
        let columns = Sparse::from_tasks(starts[factors.len()], factors.len(), &|patch, rows| {
            factors[patch].invert(starts[patch], rows);
        });
        let mut factor = { columns }.transpose();
        let unknowns: Vec<u32> = factors.into_iter().flat_map(|own| own.unknowns).collect();
        factor.columns.iter_mut().for_each(|own| *own = unknowns[*own as usize]);
        factor.width = numbering.free();
        let transpose = factor.transpose();
        Ok(Some([factor, transpose]))
    }

    /// The unknowns and the matrix of the patch that has these `members`.
    fn matrix(&self, members: &[(u32, usize)]) -> (Vec<u32>, Sparse) {
        let &Structure { mesh, numbering, .. } = self.structure;
        let (mut numbers, mut unknowns) = (HashMap::new(), Vec::new());
        // For each unknown of the patch, its cells and its rows in them. For each cell, the reverse.
        let (mut holders, mut held) = (Vec::<Vec<(usize, usize)>>::new(), Vec::new());
        for (k, &(patch, member)) in members.iter().enumerate() {
            let (cell, mut own, mut row) = (self.cells[member].0, Vec::new(), 0);
            let (vertices, cell_type) = (mesh.cell(cell as usize), mesh.cell_type(cell as usize));
            for (site, of_site) in
                numbering.kept(mesh, cell).sites.iter().zip(numbering.by_site(mesh, cell))
            {
                let corners = &cell_type.entities(site.dimension)[site.index].vertices;
                let touches =
                    corners.iter().any(|&own| self.patch_of(vertices[own]) == Some(patch));
                for (&unknown, row) in of_site.iter().zip(row..) {
                    if touches && (unknown as usize) < numbering.free() {
                        let number = *numbers.entry(unknown).or_insert_with(|| {
                            unknowns.push(unknown);
                            holders.push(Vec::new());
                            unknowns.len() - 1
                        });
                        holders[number].push((k, row));
                        own.push((number as u32, row));
                    }
                }
                row += of_site.len();
            }
            held.push(own);
        }
        let matrix = Sparse::from_rows((unknowns.len(), unknowns.len()), &|number, rows| {
            for &(k, row) in &holders[number] {
                let matrix = &self.cells[members[k].1].1;
                held[k]
                    .iter()
                    .for_each(|&(other, column)| rows.add(other, matrix[packed(row, column)]));
            }
        });
        (unknowns, matrix)
    }
}
