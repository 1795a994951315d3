//! Moves values between the cells and the vector of all the unknowns.

use faer::Mat;

use super::turns::Link;
use super::{Fixed, Numbering};
use crate::engine::triangle;
use crate::{Complex64, Mesh, Scalar};

const NUMBERS_PER_TASK: usize = 1 << 13;

impl Numbering {
    #[inline]
    fn links<T: Scalar>(&self, mesh: &Mesh, cell: u32, inverse: bool) -> Option<Vec<Link<T>>> {
        let turns = self.turns.as_ref();
        let links = turns
            .and_then(|own| own.links(mesh, cell as usize, &self.kept(mesh, cell).sites, inverse));
        if inverse || !self.has_ties() { links } else { self.tied(self.of_cell(mesh, cell), links) }
    }

    /// Whether any fixed unknown follows others, as on an oblique wall.
    pub(crate) fn has_ties(&self) -> bool {
        !self.ties.masters.is_empty()
    }

    /// Adds a link to each master of the cell's `unknowns`, all of which it has too.
    fn tied<T: Scalar>(
        &self,
        unknowns: &[u32],
        links: Option<Vec<Link<T>>>,
    ) -> Option<Vec<Link<T>>> {
        let masters = |own: &u32| {
            (*own as usize >= self.free()).then(|| self.ties.masters.get(own)).flatten()
        };
        if unknowns.iter().all(|own| masters(own).is_none()) {
            return links;
        }
        let identity =
            || (0..unknowns.len()).map(|k| Link { local: k, global: k, weight: T::ONE }).collect();
        let mut all = Vec::new();
        for link in links.unwrap_or_else(identity) {
            all.push(link);
            all.extend(masters(&unknowns[link.global]).into_iter().flatten().map(
                |&(master, weight)| Link {
                    global: unknowns.iter().take_while(|&&own| own != master).count(),
                    weight: link.weight * T::from_parts(weight.re, weight.im),
                    ..link
                },
            ));
        }
        Some(all)
    }

    /// Lists the entries of the matrix that [gathers](Self::gather) a cell's coefficients, row by row:
    /// the row, the unknown and the weight.
    pub(crate) fn list_links(
        &self,
        mesh: &Mesh,
        cell: u32,
        list: &mut Vec<(usize, u32, Complex64)>,
    ) {
        let unknowns = self.of_cell(mesh, cell);
        match self.links(mesh, cell, false) {
            Some(links) => {
                list.extend(links.iter().map(|own| (own.local, unknowns[own.global], own.weight)))
            }
            None => list
                .extend(unknowns.iter().enumerate().map(|(row, &own)| (row, own, Complex64::ONE))),
        }
    }

    /// A cell's coefficients, from a vector of all the unknowns.
    #[inline]
    pub(crate) fn gather<T: Scalar>(&self, mesh: &Mesh, cell: u32, values: &[T], local: &mut [T]) {
        let unknowns = self.of_cell(mesh, cell);
        let Some(links) = self.links::<T>(mesh, cell, false) else {
            return local.iter_mut().zip(unknowns).for_each(|(own, &k)| *own = values[k as usize]);
        };
        local[..unknowns.len()].fill(T::ZERO);
        for own in links {
            local[own.local] += own.weight * values[unknowns[own.global] as usize];
        }
    }

    /// The adjoint of [`Self::gather`]: adds a cell's load to that of all the unknowns.
    pub(crate) fn scatter<T: Scalar>(&self, mesh: &Mesh, cell: u32, local: &[T], sums: &mut [T]) {
        let unknowns = self.of_cell(mesh, cell);
        let Some(links) = self.links::<T>(mesh, cell, false) else {
            return unknowns.iter().zip(local).for_each(|(&k, &part)| sums[k as usize] += part);
        };
        for own in links {
            sums[unknowns[own.global] as usize] += own.weight.conjugate() * local[own.local];
        }
    }

    /// Turns those of a cell's coefficients that are known into values of its [unknowns](Self::of_cell).
    #[inline]
    pub(crate) fn turn_back<T: Scalar>(&self, mesh: &Mesh, cell: u32, known: &mut Vec<Option<T>>) {
        let Some(links) = self.links::<T>(mesh, cell, true) else { return };
        let local = std::mem::replace(known, vec![None; known.len()]);
        for own in links {
            if let Some(value) = local[own.local] {
                *known[own.global].get_or_insert(T::ZERO) += own.weight * value;
            }
        }
    }

    /// Hands `visit` the cell, the position in its layout, and the value of each unknown that is fixed.
    pub(super) fn visit_fixed<T: Scalar>(
        &self,
        mesh: &Mesh,
        fixed: &[Fixed<T>],
        mut visit: impl FnMut(u32, usize, T),
    ) {
        for own in fixed.chunk_by(|a, b| a.cell == b.cell) {
            let (cell, kept) = (own[0].cell, self.kept(mesh, own[0].cell));
            let slots = &self.layouts.of_cell(mesh, cell as usize).slots;
            let position =
                |own: &Fixed<T>| slots[own.slot as usize].positions[own.function as usize];
            if self.turns.is_none() {
                own.iter().for_each(|own| visit(cell, position(own), own.value));
                continue;
            }
            let mut known = vec![None; kept.len];
            own.iter().for_each(|own| known[position(own) - kept.condensed] = Some(own.value));
            self.turn_back(mesh, cell, &mut known);
            for (position, value) in (kept.condensed..).zip(known) {
                value.into_iter().for_each(|value| visit(cell, position, value));
            }
        }
    }

    /// A vector of all the unknowns: zeros, and then the fixed values.
    pub(crate) fn values<T: Scalar>(&self, mesh: &Mesh, fixed: &[Fixed<T>]) -> Vec<T> {
        let mut values = bytemuck::zeroed_vec(self.total);
        self.visit_fixed(mesh, fixed, |cell, position, value| {
            values[self.unknown(mesh, cell, position)] = value;
        });
        for &(unknown, offset) in &self.ties.offsets {
            values[unknown as usize] = T::from_parts(offset.re, offset.im);
        }
        values
    }

    /// T, where an unknown that a cell has more than once takes only the first of its columns.
    fn folded_links<T: Scalar>(&self, mesh: &Mesh, cell: u32) -> Option<Vec<Link<T>>> {
        let mut links = self.links::<T>(mesh, cell, false)?;
        if !mesh.joints().is_empty() {
            let unknowns = self.of_cell(mesh, cell);
            for link in &mut links {
                link.global =
                    unknowns.iter().take_while(|&&own| own != unknowns[link.global]).count();
            }
        }
        Some(links)
    }

    /// TᴴAT and Tᴴb for each cell's record of a packed Hermitian A and a load b. They may be kept in
    /// `turned`.
    pub(crate) fn turn_records<'a, T: Scalar>(
        &self,
        mesh: &Mesh,
        cells: &[u32],
        records: &'a [T],
        turned: &'a mut Vec<T>,
    ) -> &'a [T] {
        if self.turns.is_none() && !self.has_ties() {
            return records;
        }
        let len = records.len() / cells.len();
        turned.resize(records.len(), T::ZERO);
        let step = NUMBERS_PER_TASK.div_ceil(len);
        crate::parallel::each(turned.chunks_mut(step * len), |task, turned| {
            let own = cells[task * step..].iter().zip(records[task * step * len..].chunks(len));
            for (turned, (&cell, record)) in turned.chunks_mut(len).zip(own) {
                self.turn_record(mesh, cell, record, turned);
            }
        });
        turned
    }

    fn turn_record<T: Scalar>(&self, mesh: &Mesh, cell: u32, record: &[T], turned: &mut [T]) {
        let Some(links) = self.folded_links::<T>(mesh, cell) else {
            return turned.copy_from_slice(record);
        };
        let load = triangle(self.kept(mesh, cell).len);
        turned.fill(T::ZERO);
        for row in &links {
            let (i, factor) = (row.local, row.weight.conjugate());
            turned[load + row.global] += factor * record[load + i];
            for column in links.iter().filter(|column| column.global <= row.global) {
                let j = column.local;
                let entry = if j <= i {
                    record[triangle(i) + j]
                } else {
                    record[triangle(j) + i].conjugate()
                };
                turned[triangle(row.global) + column.global] += factor * entry * column.weight;
            }
        }
    }

    /// TᴴAT and Tᴴb for any square A.
    pub(crate) fn turn<T: Scalar>(
        &self,
        mesh: &Mesh,
        cell: u32,
        (matrix, load): (Mat<T>, Mat<T>),
    ) -> (Mat<T>, Mat<T>) {
        let Some(links) = self.folded_links::<T>(mesh, cell) else { return (matrix, load) };
        let mut turn = Mat::<T>::zeros(matrix.nrows(), matrix.nrows());
        links.iter().for_each(|own| turn[(own.local, own.global)] += own.weight);
        (turn.adjoint() * matrix * &turn, turn.adjoint() * load)
    }
}
