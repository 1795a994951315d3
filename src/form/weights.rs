//! Computes what the engine needs of each cell: its weights and its load.

use std::cell::LazyCell;
use std::collections::BTreeMap;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::compile::{Compiled, Source};
use super::{CHUNK, Cells};
use crate::element::{Mapping, Rule};
use crate::engine::Entry;
use crate::mesh::NONE;
use crate::{Complex64, Mesh, Result, Scalar};

/// +1 if a facet's own normal points out of this cell, else −1. It points out of the lower cell.
#[inline]
pub(crate) fn orientation(mesh: &Mesh, cell: u32, facet: usize) -> f64 {
    let [first, _] = mesh.facet_cells(mesh.cell_facets(cell as usize)[facet] as usize);
    if first == cell { 1.0 } else { -1.0 }
}

/// One row of Mε + Bx = l for each of some cells, cell after cell.
pub(crate) struct Equations<T> {
    pub gram: Vec<T>,
    pub form: Vec<T>,
    pub load: Vec<T>,
}

impl Compiled {
    /// Writes the weights and then the load of each of `cells` at the start of its record.
    pub(crate) fn fill<T: Scalar>(
        &self,
        mesh: &Mesh,
        cells: &[u32],
        records: &mut [T],
    ) -> Result<()> {
        let stride = records.len() / cells.len().max(1);
        let (own, test) = (self.plan.matrix_len(), self.plan.test);
        for (numbers, records) in cells.chunks(CHUNK).zip(records.chunks_mut(CHUNK * stride)) {
            let (cells, count) = (Cells::new(mesh, numbers.iter().copied()), numbers.len());
            let weights = self.weights::<T>(&cells, |_| true)?;
            let mut load = vec![T::ZERO; test * count];
            for entry in &self.load {
                let row = &mut load[entry.row as usize * count..][..count];
                for (sum, &weight) in row.iter_mut().zip(&weights[entry.weight as usize * count..])
                {
                    *sum += weight * entry.value;
                }
            }
            for (cell, record) in records.chunks_mut(stride).enumerate() {
                let rows =
                    weights[..own * count].chunks_exact(count).chain(load.chunks_exact(count));
                record.iter_mut().zip(rows).for_each(|(number, row)| *number = row[cell]);
            }
        }
        Ok(())
    }

    /// Each cell's balance law: what the integrals over parts of the domain's boundary add to it on
    /// one `facet`, or else what all the other integrals give.
    pub(crate) fn equations<T: Scalar>(
        &self,
        cells: &Cells,
        facet: Option<usize>,
    ) -> Result<Equations<T>> {
        let weights = self.weights::<T>(cells, |source| match facet {
            Some(_) => source.sampling.facet == facet && source.labels.is_some(),
            None => source.labels.is_none(),
        })?;
        let row = self.balance_row as u32;
        let (gram, form) = self.balance_tables.get_or_init(|| self.plan.row(row));
        let own = |entry: &&Entry| entry.row == row;
        let mirrored = |entry: &Entry| Entry { row, column: entry.row, ..*entry };
        let below =
            gram.iter().filter(|entry| entry.column == row && entry.row > row).map(mirrored);
        let (count, plan) = (cells.len(), &self.plan);
        let alive: Vec<bool> =
            weights.chunks(count).map(|row| row.iter().any(|&own| own != T::ZERO)).collect();
        let sum = |entries: &mut dyn Iterator<Item = Entry>, len: usize, conjugate_from: u32| {
            let mut sums = vec![T::ZERO; count * len];
            for Entry { column, weight, value, .. } in
                entries.filter(|own| alive[own.weight as usize])
            {
                for (sums, &weight) in sums.chunks_mut(len).zip(&weights[weight as usize * count..])
                {
                    let weight = if column > conjugate_from { weight.conjugate() } else { weight };
                    sums[column as usize] += weight * value;
                }
            }
            sums
        };
        Ok(Equations {
            gram: sum(&mut gram.iter().filter(own).copied().chain(below), plan.test, row),
            form: sum(&mut form.iter().filter(own).copied(), plan.trial, u32::MAX),
            load: sum(&mut self.load.iter().filter(own).copied(), 1, u32::MAX),
        })
    }

    /// Each cell's load in its balance law: all of it, or only what the integrals over the cell give.
    pub(crate) fn supplies<T: Scalar>(&self, cells: &Cells, whole: bool) -> Result<Vec<T>> {
        let chosen = |source: &Source| source.loads && (whole || source.sampling.facet.is_none());
        let (weights, mut sums) = (self.weights::<T>(cells, chosen)?, vec![T::ZERO; cells.len()]);
        for entry in self.load.iter().filter(|entry| entry.row as usize == self.balance_row) {
            let weights = &weights[entry.weight as usize * cells.len()..];
            sums.iter_mut().zip(weights).for_each(|(sum, &weight)| *sum += weight * entry.value);
        }
        Ok(sums)
    }

    /// The Euclidean norm of each cell's load.
    pub(crate) fn load_sizes(&self, cells: &Cells) -> Result<Vec<f64>> {
        let weights = self.weights::<Complex64>(cells, |source| source.loads)?;
        let rows = self.load.iter().map(|entry| entry.row as usize + 1).max().unwrap_or(0);
        let size = |member: usize| {
            let mut load = vec![Complex64::ZERO; rows];
            for entry in &self.load {
                load[entry.row as usize] +=
                    weights[entry.weight as usize * cells.len() + member] * entry.value;
            }
            load.iter().fold(0.0, |size: f64, own| size.hypot(own.norm()))
        };
        Ok((0..cells.len()).map(size).collect())
    }

    /// The weights of the chosen sources, by weight and cell. The others are zero.
    fn weights<T: Scalar>(
        &self,
        cells: &Cells,
        chosen: impl Fn(&Source) -> bool,
    ) -> Result<Vec<T>> {
        let mut weights = vec![T::ZERO; self.all_weights * cells.len()];
        let mut on_boundary = None;
        for source in self.sources.iter().filter(|source| chosen(source)) {
            let moments = match (&source.labels, source.sampling.facet) {
                (Some(labels), Some(facet)) => {
                    let on_boundary =
                        &on_boundary.get_or_insert_with(|| boundary_members(cells))[facet];
                    let on_part = on_boundary.iter().filter(|&&(_, label)| labels[label]);
                    let members: Vec<usize> = on_part.map(|&(member, _)| member).collect();
                    if members.is_empty() {
                        continue;
                    }
                    let part = source.moments(&cells.subset(&members))?;
                    let mut moments = vec![T::ZERO; part.len() / members.len() * cells.len()];
                    cells.scatter(&members, &part, &mut moments);
                    moments
                }
                _ => source.moments(cells)?,
            };
            source.accumulate(cells, &moments, &mut weights);
        }
        Ok(weights)
    }
}

/// For each local facet, the members of `cells` that have it on the boundary, and its label there.
fn boundary_members(cells: &Cells) -> Vec<Vec<(usize, usize)>> {
    let (mesh, mut members) = (cells.mesh, vec![Vec::new(); cells.cell_type.facet_count()]);
    for (member, &cell) in cells.numbers.iter().enumerate() {
        for (members, &facet) in members.iter_mut().zip(mesh.cell_facets(cell as usize)) {
            if mesh.facet_cells(facet as usize)[1] == NONE
                && let Ok(found) =
                    mesh.boundary_facets().binary_search_by_key(&facet, |own| own.facet)
            {
                members.push((member, mesh.boundary_facets()[found].label as usize));
            }
        }
    }
    members
}

impl Source {
    /// The expansion of each coefficient, by coefficient, mode and cell.
    fn moments<T: Scalar>(&self, cells: &Cells) -> Result<Vec<T>> {
        let values = self.sampler.sample::<T>(cells, &self.rule.points, self.sampling.facet)?;
        let Some(projector) = self.projector.as_ref().filter(|own| own.shape() != (1, 1)) else {
            return Ok(values);
        };
        let (points, modes) = projector.shape();
        // Real and imaginary parts pass through the real projector as if they were cells.
        let rows = cells.len() * T::PARTS;
        let mut moments = vec![T::ZERO; self.sampler.len() * modes * cells.len()];
        let inputs = bytemuck::cast_slice::<T, f64>(&values).chunks(rows * points);
        let outputs = bytemuck::cast_slice_mut::<T, f64>(&mut moments).chunks_mut(rows * modes);
        for (input, output) in inputs.zip(outputs) {
            let input = MatRef::from_column_major_slice(input, rows, points);
            let output = MatMut::from_column_major_slice_mut(output, rows, modes);
            matmul(output, Accum::Replace, input, projector, 1.0, Par::Seq);
        }
        Ok(moments)
    }

    /// Multiplies the moments by the geometry, which is given for each cell if they are modes, and
    /// else for each point and cell.
    fn accumulate<T: Scalar>(&self, cells: &Cells, moments: &[T], weights: &mut [T]) {
        let (count, Rule { points, weights: shares }, facet) =
            (cells.len(), &self.rule, self.sampling.facet);
        let size = self.projector.as_ref().map_or(points.len(), Mat::ncols) * count;
        let tangents = LazyCell::new(|| cells.tangents(points));
        let measure = |mapping: Mapping| -> Vec<f64> {
            let sign = |facet| {
                cells.numbers.iter().map(|&cell| orientation(cells.mesh, cell, facet)).collect()
            };
            let rows = facet
                .filter(|_| mapping == Mapping::Flux)
                .map_or_else(|| tangents.rows(|_, own| own.measure_of(facet)), sign);
            if self.projector.is_some() {
                return rows;
            }
            let by_point = rows.chunks(count).cycle().zip(shares);
            by_point.flat_map(|(row, share)| row.iter().map(move |own| own * share)).collect()
        };
        let mut measures: [Option<Vec<f64>>; 2] = [None, None];
        let (mut metrics, mut factors) = (BTreeMap::new(), Vec::new());
        for block in &self.blocks {
            let measure =
                measures[block.mapping as usize].get_or_insert_with(|| measure(block.mapping));
            for summand in &block.summands {
                factors.clone_from(measure);
                for &metric in summand.factors.iter().flatten() {
                    let rows =
                        metrics.entry(metric).or_insert_with(|| metric.rows(&tangents, facet));
                    // An affine cell has one row for all its points.
                    for factors in factors.chunks_mut(rows.len()) {
                        factors
                            .iter_mut()
                            .zip(rows.iter())
                            .for_each(|(factor, own)| *factor *= own);
                    }
                }
                let sums = weights[block.first * count..][..size].chunks_exact_mut(factors.len());
                for (sums, modes) in
                    sums.zip(moments[summand.coefficient * size..].chunks_exact(factors.len()))
                {
                    for ((sum, &mode), &factor) in sums.iter_mut().zip(modes).zip(&factors) {
                        *sum += mode * factor;
                    }
                }
            }
        }
    }
}
