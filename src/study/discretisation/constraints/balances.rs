//! Sums of constraints over a whole piece of the mesh in which every free unknown cancels, as the mass of a
//! closed vessel does. Only the data can meet those.

use std::collections::BTreeMap;

use super::{Constraints, ROUND_OFF};
use crate::study::discretisation::kernel::{Candidate, inner, kernel, subtract};
use crate::{Complex64, Scalar};

/// How far the data of a piece is from balancing.
pub(in crate::study) struct Imbalance {
    pub cell: usize,
    /// In the units of the estimator, and as a share of the terms.
    pub size: f64,
    pub share: f64,
}

impl<T: Scalar> Constraints<'_, T> {
    /// `factors` has each of the given functions, cell by cell, in terms of the orthonormal ones.
    pub(super) fn find_balances(&self, factors: &[T]) -> Vec<Vec<(usize, T)>> {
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
            for weights in kernel(candidates, mesh, numbering) {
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

    /// Takes the balances out of a vector with an entry for each row.
    pub(in crate::study) fn project(&self, mut vector: Vec<T>) -> Vec<T> {
        for balance in &self.balances {
            let share: T = balance.iter().map(|&(row, own)| own.conjugate() * vector[row]).sum();
            balance.iter().for_each(|&(row, own)| vector[row] -= share * own);
        }
        vector
    }
}
