//! The energy that a formulation declares, of a solution.

use std::collections::BTreeMap;

use faer::Mat;

use crate::form::{Atom, CellKind, Sampler, over_kinds};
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
    let prepare = |kind: CellKind| {
        // The energy only sets a scale, so the rule need not be exact on a curved cell.
        let rule = CellKind { degree: 1, ..kind }.rule(2 * degree);
        let atoms = || pairs.iter().flatten();
        let tabulate = |atom: &Atom| {
            let mut tables = space(atom).tabulate(kind.cell_type, None, &rule.points);
            if !atoms().any(|own| own.slot == atom.slot && own.derivative.is_some()) {
                tables.truncate(1);
            }
            (atom.slot, tables)
        };
        (atoms().map(tabulate).collect::<BTreeMap<usize, Vec<Mat<f64>>>>(), rule)
    };
    let weights = terms.iter().map(|term| (term.coefficient.clone(), term.text.clone()));
    let variation = problem.study.formulation.advice.variation.as_ref();
    let variation = variation.filter(|weight| !weight.vanishes(mesh).unwrap_or(false));
    let last = variation.map(|weight| (weight.clone(), "the energy".to_owned()));
    let sampler = Sampler::new(mesh, weights.chain(last).collect())?;

    let sums = over_kinds(mesh, prepare, |(tables, rule), cells| {
        let tangents = cells.tangents(&rule.points);
        let at_points = |(&slot, tables): (&usize, &Vec<Mat<f64>>)| {
            (slot, coefficients.at_points::<T>(cells, slot, tables, &tangents))
        };
        let values: BTreeMap<usize, Vec<Vec<T>>> = tables.iter().map(at_points).collect();
        let of = |atom: Atom| &values[&atom.slot][atom.derivative.map_or(0, |axis| axis + 1)];
        let weights = sampler.sample::<T>(cells, &rule.points, None)?;
        let mut densities = vec![0.0; rule.points.len() * cells.len()];
        for (&[left, right], weights) in pairs.iter().zip(weights.chunks(densities.len())) {
            for (((sum, &weight), &a), &b) in
                densities.iter_mut().zip(weights).zip(of(left)).zip(of(right))
            {
                *sum += (weight * a * b.conjugate()).re();
            }
        }
        // The integrals of w, wu and w|u|², for the variation's weight w.
        let mut moments = [T::ZERO; 3];
        if variation.is_some() {
            let (weights, u) = (&weights[pairs.len() * densities.len()..], &values[&0][0]);
            let powers: [fn(T) -> T; 3] = [|_| T::ONE, |u| u, |u| u * u.conjugate()];
            moments = powers.map(|power| {
                let own: Vec<T> = weights.iter().zip(u).map(|(&w, &u)| w * power(u)).collect();
                tangents.integrate(rule, &own).into_iter().sum()
            });
        }
        Ok((tangents.integrate(rule, &densities).iter().sum::<f64>(), moments))
    })?;
    let [weight, first, second] = [0, 1, 2].map(|k| sums.iter().map(|own| own.1[k]).sum::<T>());
    let varying = (second.re() - first.squared() / weight.re()).max(0.0);
    Ok(Some(sums.iter().map(|own| own.0).sum::<f64>() + varying))
}
