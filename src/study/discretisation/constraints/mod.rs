//! The equations Cx = g of the conserved test functions, which every cell must satisfy.
//!
//! A cell's functions are made orthonormal in the test norm. The squared residual then holds ‖Cx − g‖², so
//! that CA⁻¹Cᴴ has its eigenvalues below 1, and near it on a compact body.

mod balances;
mod rows;

use rayon::prelude::*;

pub(in crate::study) use balances::Imbalance;
use rows::Rows;

use super::Discretisation;
use super::block::blocks;
use crate::engine::{Pass, triangle};
use crate::form::{CHUNK, Layout};
use crate::system::Numbering;
use crate::{Mesh, Result, Scalar};

/// The direct solver weighs a constraint so many times as much as the residuals beside it: if it holds a
/// continuous unknown, whose rounding grows with the number of cells, and if it holds only fluxes.
const STIFFNESS: [f64; 2] = [1e5, 1e8];

/// An entry below this share of its row's largest is round-off.
const ROUND_OFF: f64 = 1e-10;

pub(in crate::study) struct Constraints<'a, T> {
    mesh: &'a Mesh,
    numbering: &'a Numbering,
    /// Of each cell.
    count: usize,
    /// By cell: each row of C, with `width` places for the cell's own functions that have a number.
    rows: Vec<T>,
    width: usize,
    targets: Vec<T>,
    /// By row: the weight of its square that the direct solver can add to A.
    pub stiffness: Vec<f64>,
    /// By row: whether it holds only fluxes.
    of_fluxes: Vec<bool>,
    /// Orthonormal combinations of rows that have no free unknown, each with its entries. They are the
    /// balance of a whole piece, which only its data can meet.
    balances: Vec<Vec<(usize, T)>>,
}

impl Discretisation<'_> {
    /// `None` if the formulation conserves nothing.
    pub(in crate::study) fn constraints<'a, T: Scalar>(
        &'a self,
        numbering: &'a Numbering,
    ) -> Result<Option<Constraints<'a, T>>> {
        let (mesh, count) = (&*self.mesh, self.terms.conserved.len());
        if count == 0 {
            return Ok(None);
        }
        let terms = self.terms.conservation(mesh)?;
        let usual = 2 * self.terms.test.all().map(Layout::degree).fold(0, usize::max);
        let order = self.study.quadrature_order.unwrap_or(usual);
        let width =
            mesh.cell_types().iter().map(|&own| numbering.layouts[own].len).fold(0, usize::max);
        let (total, balances) = (mesh.cell_count() * count, Vec::new());
        let (rows, targets, stiffness) =
            (vec![T::ZERO; total * width], vec![T::ZERO; total], vec![0.0; total]);
        let mut all = Constraints {
            mesh,
            numbering,
            count,
            rows,
            width,
            targets,
            stiffness,
            of_fluxes: vec![false; total],
            balances,
        };
        let mut factors = vec![T::ZERO; total * count];
        for block in blocks(&terms, mesh, &self.order, &[].into(), Some(order))? {
            let (plan, layout) = (&block.compiled.plan, &terms.trial[block.kind.cell_type]);
            let of_cells = |cells: &[u32]| {
                let mut records = vec![T::ZERO; cells.len() * plan.input_len(Pass::Condense)];
                block.compiled.fill(mesh, cells, &mut records)?;
                let of_record = |record: &[T]| {
                    Rows::new(plan.matrices(record), &record[plan.matrix_len()..], layout)
                };
                records.chunks(plan.input_len(Pass::Condense)).map(of_record).collect()
            };
            for cells in block.cells.chunks(64 * CHUNK) {
                let found: Vec<Vec<Rows<T>>> =
                    cells.par_chunks(CHUNK).map(of_cells).collect::<Result<_>>()?;
                for (&cell, own) in cells.iter().zip(found.into_iter().flatten()) {
                    all.insert(cell, own, &mut factors[cell as usize * count * count..]);
                }
            }
        }
        all.balances = all.find_balances(&factors);
        Ok(Some(all))
    }
}

impl<T: Scalar> Constraints<'_, T> {
    /// A row whose unknowns are all fixed is left as zeros. `factor` gets the cell's.
    fn insert(&mut self, cell: u32, own: Rows<T>, factor: &mut [T]) {
        let (kept, mut links) = (self.numbering.kept(self.mesh, cell), Vec::new());
        self.numbering.list_links(self.mesh, cell, &mut links);
        links.retain(|link| (link.1 as usize) < self.numbering.free());
        factor[..own.factor.len()].copy_from_slice(&own.factor);
        for (k, (row, target, stiffness, of_fluxes)) in own.rows.into_iter().enumerate() {
            let (row, index) = (&row[kept.condensed..], cell as usize * self.count + k);
            let largest = row.iter().map(|own| own.squared()).fold(0.0, f64::max);
            if links.iter().any(|link| row[link.0].squared() > ROUND_OFF.powi(2) * largest) {
                self.rows[index * self.width..][..kept.len].copy_from_slice(row);
                (self.targets[index], self.stiffness[index]) = (target, stiffness);
                self.of_fluxes[index] = of_fluxes;
            } else {
                (0..self.count).for_each(|given| factor[given * self.count + k] = T::ZERO);
            }
        }
    }

    fn rows_of(&self, cell: u32) -> impl Iterator<Item = &[T]> {
        let len = self.numbering.kept(self.mesh, cell).len;
        self.rows[cell as usize * self.count * self.width..]
            .chunks(self.width)
            .take(self.count)
            .map(move |own| &own[..len])
    }

    /// Something of each row and its cell's coefficients.
    fn map_rows(&self, values: &[T], map: impl Fn(&[T], &[T]) -> T + Sync) -> Vec<T> {
        let mut results = vec![T::ZERO; self.targets.len()];
        crate::parallel::each(results.chunks_mut(16 * CHUNK * self.count), |task, results| {
            let mut local = vec![T::ZERO; self.width];
            for (results, cell) in results.chunks_mut(self.count).zip((task * 16 * CHUNK) as u32..)
            {
                self.numbering.gather(self.mesh, cell, values, &mut local);
                results
                    .iter_mut()
                    .zip(self.rows_of(cell))
                    .for_each(|(own, row)| *own = map(row, &local));
            }
        });
        results
    }

    /// Takes a third of its digits from each row's stiffness.
    pub(in crate::study) fn soften(&mut self) {
        for (own, &of_fluxes) in self.stiffness.iter_mut().zip(&self.of_fluxes) {
            *own /= STIFFNESS[usize::from(of_fluxes)].cbrt();
        }
    }

    /// Cx, for the values of all the unknowns.
    pub(in crate::study) fn apply(&self, values: &[T]) -> Vec<T> {
        self.map_rows(values, |row, x| row.iter().zip(x).map(|(&c, &x)| c * x).sum())
    }

    /// Cx − g.
    pub(in crate::study) fn violation(&self, values: &[T]) -> Vec<T> {
        self.apply(values)
            .into_iter()
            .zip(&self.targets)
            .map(|(own, &target)| own - target)
            .collect()
    }

    /// Cᴴy for the free unknowns.
    pub(in crate::study) fn spread(&self, y: &[T]) -> Vec<T> {
        let mut sums = self.spread_with(y, &mut |_, _| ());
        sums.truncate(self.numbering.free());
        sums
    }

    /// For all the unknowns. `visit` sees each cell's part.
    fn spread_with(&self, y: &[T], visit: &mut dyn FnMut(u32, &[T])) -> Vec<T> {
        let (mut sums, mut local) =
            (vec![T::ZERO; self.numbering.total], vec![T::ZERO; self.width]);
        for (y, cell) in y.chunks(self.count).zip(0..) {
            local.fill(T::ZERO);
            for (row, &y) in self.rows_of(cell).zip(y) {
                local.iter_mut().zip(row).for_each(|(sum, own)| *sum += own.conjugate() * y);
            }
            visit(cell, &local);
            self.numbering.scatter(self.mesh, cell, &local, &mut sums);
        }
        sums
    }

    /// Adds each row's stiffness times |Cx − g|² to the packed matrices and the loads of some cells.
    pub(super) fn stiffen(&self, cells: &[u32], records: &mut [T]) {
        records.par_chunks_mut(records.len() / cells.len()).zip(cells).for_each(
            |(record, &cell)| {
                for (row, index) in self.rows_of(cell).zip(cell as usize * self.count..) {
                    for (i, own) in row.iter().enumerate().filter(|own| *own.1 != T::ZERO) {
                        let factor = own.conjugate() * self.stiffness[index];
                        record[triangle(i)..][..=i]
                            .iter_mut()
                            .zip(row)
                            .for_each(|(sum, &own)| *sum += factor * own);
                        record[triangle(row.len()) + i] += factor * self.targets[index];
                    }
                }
            },
        );
    }
}
