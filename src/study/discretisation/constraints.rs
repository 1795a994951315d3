//! The equations Cx = g of the conserved test functions, which every cell must satisfy.
//!
//! A cell's functions are made orthonormal in the test norm. The squared residual then holds ‖Cx − g‖², so
//! that CA⁻¹Cᴴ has its eigenvalues below 1, and near it on a compact body.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Discretisation;
use super::block::blocks;
use super::kernel::{Candidate, inner, kernel, subtract};
use crate::element::Mapping;
use crate::engine::{Pass, triangle};
use crate::form::{CHUNK, Layout};
use crate::system::Numbering;
use crate::{Complex64, Error, Mesh, Result, Scalar};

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

/// How far the data of a piece is from balancing.
pub(in crate::study) struct Imbalance {
    pub cell: usize,
    /// In the units of the estimator, and as a share of the terms.
    pub size: f64,
    pub share: f64,
}

/// One cell's rows, each with its target, its stiffness and whether it holds only fluxes, and the factor L of their Gram matrix.
struct Rows<T> {
    rows: Vec<(Vec<T>, T, f64, bool)>,
    factor: Vec<T>,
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

impl<T: Scalar> Rows<T> {
    /// From the matrices of [`Terms::conservation`](crate::form::Terms::conservation).
    fn new(
        (gram, form): (faer::Mat<T>, faer::Mat<T>),
        load: &[T],
        layout: &Layout,
    ) -> Result<Self> {
        let count = gram.nrows() / 2;
        // Each function in terms of the given ones.
        let (mut functions, mut this) =
            (Vec::<Vec<T>>::new(), Self { rows: Vec::new(), factor: vec![T::ZERO; count * count] });
        let product = |first: usize, a: &[T], b: &[T]| -> T {
            let pairs = (0..count).flat_map(|i| (0..count).map(move |j| (i, j)));
            pairs.map(|(i, j)| a[i].conjugate() * gram[(first + i, first + j)] * b[j]).sum()
        };
        for k in 0..count {
            let mut own: Vec<T> = (0..count).map(|j| T::from_real(f64::from(j == k))).collect();
            for (j, earlier) in functions.iter().enumerate() {
                let share = product(0, earlier, &own);
                own.iter_mut().zip(earlier).for_each(|(own, &earlier)| *own -= share * earlier);
                this.factor[k * count + j] = share;
            }
            let norm =
                product(0, &own, &own).re().max(16.0 * f64::EPSILON * gram[(k, k)].re()).sqrt();
            own.iter_mut()
                .for_each(|own| *own = if norm > 0.0 { *own * norm.recip() } else { T::ZERO });
            this.factor[k * count + k] = T::from_real(norm);

            let tested = |entry: &dyn Fn(usize) -> T| {
                (0..=k).map(|j| own[j].conjugate() * entry(j)).sum::<T>()
            };
            let row: Vec<T> =
                (0..layout.len).map(|column| tested(&|j| form[(j, column)])).collect();
            let size = |positions: &mut dyn Iterator<Item = &usize>| {
                positions.map(|&k| row[k].squared()).fold(0.0, f64::max).sqrt()
            };
            let all = || {
                layout
                    .slots
                    .iter()
                    .filter(|own| own.space.mapping() != Mapping::Flux)
                    .flat_map(|own| &own.positions)
            };
            let (largest, inside) =
                (size(&mut all()), size(&mut all().filter(|&&own| own < layout.interior)));
            if inside > ROUND_OFF.sqrt() * largest {
                return Err(Error::input(
                    "the equation of a conserved function holds an unknown that lies inside a cell; it may hold only those on the facets",
                ));
            }
            let noise = 16.0 * f64::EPSILON * own[k].squared() * gram[(count + k, count + k)].re();
            let rough = product(count, &own, &own).re().max(noise).max(1.0);
            this.rows.push((
                row,
                tested(&|j| load[j]),
                STIFFNESS[usize::from(largest == 0.0)] / rough,
                largest == 0.0,
            ));
            functions.push(own);
        }
        Ok(this)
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

    /// `factors` has each of the given functions, cell by cell, in terms of the orthonormal ones.
    fn find_balances(&self, factors: &[T]) -> Vec<Vec<(usize, T)>> {
        let (mesh, numbering, count) = (self.mesh, self.numbering, self.count);
        let (pieces, piece_of_cell) = mesh.pieces();
        let given = |k: usize| -> Vec<T> {
            factors.chunks(count).skip(k).step_by(count).flatten().copied().collect()
        };
        let mut piece_of_unknown = vec![0; numbering.total];
        for (&piece, cell) in piece_of_cell.iter().zip(0..) {
            numbering
                .of_cell(mesh, cell)
                .iter()
                .for_each(|&own| piece_of_unknown[own as usize] = piece);
        }
        // Each entry of Cᴴy is measured against the largest that its cells give to its slot's function.
        let mut sizes = vec![0.0_f64; numbering.total];
        let sums: Vec<Vec<T>> = (0..count)
            .map(|k| {
                self.spread_with(&given(k), &mut |cell, own| {
                    let (layout, first) = (
                        numbering.layouts.of_cell(mesh, cell as usize),
                        numbering.kept(mesh, cell).condensed,
                    );
                    for function in 0..=numbering.layouts.slots.last().map_or(0, |own| own.function)
                    {
                        let positions = layout.slots[numbering.layouts.slots_of(function)]
                            .iter()
                            .flat_map(|own| &own.positions);
                        let rows = positions.filter_map(|position| position.checked_sub(first));
                        let largest =
                            rows.clone().map(|row| own[row].squared()).fold(0.0, f64::max).sqrt();
                        for unknown in rows.map(|row| numbering.of_cell(mesh, cell)[row] as usize) {
                            sizes[unknown] = sizes[unknown].max(largest);
                        }
                    }
                })
            })
            .collect();
        let mut candidates = vec![vec![Candidate::default(); count]; pieces];
        for (unknown, (&size, &piece)) in sizes.iter().zip(&piece_of_unknown).enumerate() {
            if sums.iter().any(|own| own[unknown].squared().sqrt() > ROUND_OFF * size) {
                for (own, sums) in candidates[piece as usize].iter_mut().zip(&sums) {
                    let entry = Some(sums[unknown].complex() / size)
                        .filter(|own| own.norm() > 1e-3 * ROUND_OFF)
                        .unwrap_or_default();
                    own.whole.push(entry);
                    own.part.push(entry * f64::from(unknown < numbering.free()));
                }
            }
        }
        let mut rows_of_piece: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
        (0..self.targets.len())
            .for_each(|row| rows_of_piece.entry(piece_of_cell[row / count]).or_default().push(row));
        let mut balances = Vec::new();
        for (candidates, rows) in candidates.into_iter().zip(rows_of_piece.into_values()) {
            let mut found: Vec<Vec<Complex64>> = Vec::new();
            for weights in kernel(candidates, mesh) {
                let entry = |&row: &usize| {
                    let own =
                        factors[row / count * count * count + row % count..].iter().step_by(count);
                    weights.iter().zip(own).map(|(weight, own)| weight * own.complex()).sum()
                };
                let mut own: Vec<Complex64> = rows.iter().map(entry).collect();
                for earlier in found.iter().chain(&found) {
                    let share = inner(earlier, &own);
                    subtract(&mut own, share, earlier);
                }
                let norm = inner(&own, &own).re.sqrt();
                found.extend((norm > 0.0).then(|| own.iter().map(|own| own / norm).collect()));
            }
            let sparse = |own: Vec<Complex64>| {
                rows.iter().zip(own).map(|(&row, z)| (row, T::from_parts(z.re, z.im))).collect()
            };
            balances.extend(found.into_iter().map(sparse));
        }
        balances
    }

    /// Takes from the targets what the `fixed` values and the sources leave of each balance.
    pub(in crate::study) fn even_out(&mut self, fixed: &[T]) -> Vec<Imbalance> {
        let (given, mut imbalances) = (
            self.map_rows(fixed, |row, x| row.iter().zip(x).map(|(&c, &x)| c * x).sum()),
            Vec::new(),
        );
        let gross = self.map_rows(fixed, |row, x| {
            T::from_real(row.iter().zip(x).map(|(&c, &x)| (c * x).squared().sqrt()).sum())
        });
        for balance in &self.balances {
            let surplus: T = balance
                .iter()
                .map(|&(row, own)| own.conjugate() * (self.targets[row] - given[row]))
                .sum();
            let term = |&(row, own): &(usize, T)| {
                own.squared().sqrt() * (self.targets[row].squared().sqrt() + gross[row].re())
            };
            let size = surplus.squared().sqrt();
            imbalances.push(Imbalance {
                cell: balance[0].0 / self.count,
                size,
                share: size / balance.iter().map(term).sum::<f64>(),
            });
            balance.iter().for_each(|&(row, own)| self.targets[row] -= surplus * own);
        }
        imbalances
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

    /// Takes the balances out of a vector with an entry for each row.
    pub(in crate::study) fn project(&self, mut vector: Vec<T>) -> Vec<T> {
        for balance in &self.balances {
            let share: T = balance.iter().map(|&(row, own)| own.conjugate() * vector[row]).sum();
            balance.iter().for_each(|&(row, own)| vector[row] -= share * own);
        }
        vector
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
