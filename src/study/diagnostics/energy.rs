//! The energy that a formulation declares, of a solution.

use std::collections::BTreeMap;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::element::Rule;
use crate::form::{Atom, Cells, Sampler, over_cells};
use crate::study::discretisation::Discretisation;
use crate::study::field::Coefficients;
use crate::{Result, Scalar};

/// The squared energy norm, or `None` if the formulation declares none.
pub(in crate::study) fn energy<T: Scalar>(
    problem: &Discretisation,
    coefficients: &Coefficients,
) -> Result<Option<f64>> {
    let (mesh, terms, layout) = (&*problem.mesh, &problem.terms.energy, &problem.terms.trial);
    let pairs: Vec<[Atom; 2]> =
        terms.iter().map(|term| [term.trial.unwrap_or(term.test), term.test]).collect();
    let space = |atom: &Atom| layout.slots[atom.slot].space;
    let Some(degree) = pairs.iter().flatten().map(|atom| space(atom).degree()).max() else {
        return Ok(None);
    };
    let rule = Rule::new(mesh.dimension(), 2 * degree);
    let tabulate =
        |atom: &Atom| (atom.slot, space(atom).tabulate(mesh.dimension(), None, &rule.points));
    let tables: BTreeMap<usize, Vec<Mat<f64>>> = pairs.iter().flatten().map(tabulate).collect();
    let weights = terms.iter().map(|term| (term.coefficient.clone(), term.text.clone()));
    let sampler = Sampler::new(mesh, weights.collect())?;

    let sums = over_cells(mesh, |cells| {
        let at_points = |(&slot, tables): (&usize, &Vec<Mat<f64>>)| {
            let sloped =
                pairs.iter().flatten().any(|own| own.slot == slot && own.derivative.is_some());
            let tables = if sloped { tables } else { &tables[..1] };
            (slot, evaluate::<T>(cells, coefficients, &layout.slots[slot].positions, tables))
        };
        let values: BTreeMap<usize, Vec<Vec<T>>> = tables.iter().map(at_points).collect();
        let of = |atom: Atom| &values[&atom.slot][atom.derivative.map_or(0, |axis| axis + 1)];
        let weights = sampler.sample::<T>(cells, &rule.points, None)?;
        let mut means = vec![0.0; cells.len()];
        for (&[left, right], weights) in
            pairs.iter().zip(weights.chunks(rule.points.len() * cells.len()))
        {
            let rows = [weights, of(left), of(right)].map(|all| all.chunks(cells.len()));
            let [weights, lefts, rights] = rows;
            for (((weights, lefts), rights), share) in
                weights.zip(lefts).zip(rights).zip(&rule.weights)
            {
                for (((mean, &weight), &a), &b) in
                    means.iter_mut().zip(weights).zip(lefts).zip(rights)
                {
                    *mean += share * (weight * a * b.conjugate()).re();
                }
            }
        }
        Ok(means.iter().zip(&cells.maps).map(|(mean, map)| mean * map.measure).sum::<f64>())
    })?;
    Ok(Some(sums.iter().sum()))
}

/// One slot by point and cell: its values, and then its derivatives if `tables` has any.
fn evaluate<T: Scalar>(
    cells: &Cells,
    coefficients: &Coefficients,
    positions: &[usize],
    tables: &[Mat<f64>],
) -> Vec<Vec<T>> {
    let mut own = Vec::with_capacity(positions.len() * cells.len());
    for &position in positions {
        own.extend(
            cells.numbers.iter().map(|&cell| coefficients.get::<T>(cell as usize, position)),
        );
    }
    // Real and imaginary parts pass through the real basis as if they were cells.
    let rows = cells.len() * T::PARTS;
    let own = MatRef::from_column_major_slice(
        bytemuck::cast_slice::<T, f64>(&own),
        rows,
        positions.len(),
    );
    let product = |table: &Mat<f64>| {
        let mut values = vec![T::ZERO; table.nrows() * cells.len()];
        let output = bytemuck::cast_slice_mut(&mut values);
        let output = MatMut::from_column_major_slice_mut(output, rows, table.nrows());
        matmul(output, Accum::Replace, own, table.transpose(), 1.0, Par::Seq);
        values
    };
    let mut values: Vec<Vec<T>> = tables.iter().map(product).collect();
    let along_edges = values.split_off(1);
    for axis in 0..along_edges.len() {
        let mut slopes = vec![T::ZERO; values[0].len()];
        for (alpha, along) in along_edges.iter().enumerate() {
            let factors = cells.column(|map| map.inverse[alpha][axis]);
            for (slopes, along) in slopes.chunks_mut(cells.len()).zip(along.chunks(cells.len())) {
                slopes
                    .iter_mut()
                    .zip(along)
                    .zip(&factors)
                    .for_each(|((sum, &x), &by)| *sum += x * by);
            }
        }
        values.push(slopes);
    }
    values
}
