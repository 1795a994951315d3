//! The energy that a formulation declares, of a solution.

use crate::element::View;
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
    let variation = match &problem.study.formulation.advice.variation {
        Some(weight) if !weight.vanishes(mesh)? => Some(weight),
        _ => None,
    };
    let prepare = |kind: CellKind| {
        // The energy only sets a scale, so the rule need not be exact on a curved cell.
        let rule = CellKind { degree: 1, ..kind }.rule(2 * degree);
        let u = Atom { slot: 0, view: View::Value, ..pairs[0][0] };
        let atoms = pairs.iter().flatten().copied().chain(variation.map(|_| u));
        (coefficients.bases(atoms, kind.cell_type, None, &rule.points), rule, u)
    };
    let weights = terms.iter().map(|term| (term.coefficient.clone(), term.text.clone()));
    let last = variation.map(|weight| (weight.clone(), "the energy".to_owned()));
    let sampler = Sampler::new(mesh, weights.chain(last).collect())?;

    let sums = over_kinds(mesh, prepare, |(bases, rule, u), cells| {
        let tangents = cells.tangents(&rule.points);
        let values = coefficients.atoms::<T>(cells, bases, &tangents);
        let of = |atom: Atom| &values[&atom];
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
            let (weights, u) = (&weights[pairs.len() * densities.len()..], of(*u));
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
