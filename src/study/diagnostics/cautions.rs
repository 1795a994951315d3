//! Looks in a solution for the signs that its formulation cannot be trusted there.

use crate::element::View;
use crate::form::{
    Atom, Caution, CellKind, Coefficient, Sampler, Sum, Symptom, over_cells, over_kinds,
};
use crate::study::discretisation::{Discretisation, Recovered};
use crate::study::field::{Coefficients, Formula};
use crate::{Result, Scalar};

/// A leak counts from this share of the squared estimator on,
const LEAK: f64 = 0.022;
/// unless the estimator is below this share of the energy norm.
const NEGLIGIBLE: f64 = 1e-6;

/// So does the damping of a vector from this share on. It takes a pass over the cells, which is spared if the
/// estimator is below the second share of the energy norm.
const DAMPING: f64 = 0.03;
const UNDAMPED: f64 = 5e-3;
/// From this relative estimator on, u may have lost the resonant mode altogether, so all of the leak counts.
const COLLAPSED: f64 = 1.5;

/// Data does not balance if that makes this share of the squared estimator.
const UNBALANCED: f64 = 0.3;

/// The cells may lose this share of the throughput.
const IMBALANCE: f64 = 5e-3;

/// The first warning whose symptom shows. `energy` is the solution's squared energy norm, and
/// `throughput` the sum of the sizes of its source and of its flows through the boundary.
pub(in crate::study) fn caution<T: Scalar>(
    problem: &Discretisation,
    recovered: &Recovered<T>,
    energy: f64,
    throughput: f64,
) -> Result<Option<String>> {
    let indicators = &recovered.indicators;
    let residual: f64 = indicators.iter().map(|own| own * own).sum();
    if residual <= NEGLIGIBLE.powi(2) * energy {
        return Ok(None);
    }
    for Caution { symptom, warning } in &problem.study.formulation.advice.cautions {
        let share = match symptom {
            Symptom::Leak(weight) => {
                let square = |cell: u32| {
                    recovered.mean(cell).squared() * problem.response.cell(cell).measure
                };
                weighted_sum(problem, weight, square)? / (LEAK * residual)
            }
            Symptom::Imbalance(weight) => {
                let loss = |cell: u32| {
                    let own = problem.response.cell(cell);
                    f64::from(own.leaky) * own.measure * recovered.mean(cell).squared().sqrt()
                };
                weighted_sum(problem, weight, loss)? / (IMBALANCE * throughput)
            }
            Symptom::Damping(_) if residual <= UNDAMPED.powi(2) * energy => 0.0,
            Symptom::Damping(weights) => {
                let [along, all] = leaks(problem, recovered, weights)?;
                (along / residual).max(all / (COLLAPSED.powi(2) * energy).max(residual)) / DAMPING
            }
            Symptom::Residual(weight) => {
                weighted_sum(problem, weight, |cell| indicators[cell as usize].powi(2))? / energy
            }
        };
        if share > 1.0 {
            return Ok(Some(format!("warning: {warning}")));
        }
    }
    Ok(is_unbalanced(problem, recovered, residual)?.then(|| {
        "warning: the level of the solution is free, and the data does not balance, so the \
         problem has no solution; make the sources and the fluxes add up to zero"
            .to_owned()
    }))
}

/// The parts of the squared estimator that lie in the cells' means of ε, for a vector u: the part along u,
/// and all of them. Near a resonance, the share of the first is that of u which is lost.
fn leaks<T: Scalar>(
    problem: &Discretisation,
    recovered: &Recovered<T>,
    weights: &[Coefficient],
) -> Result<[f64; 2]> {
    let error = problem.represent::<T>(&recovered.coefficients, true)?.0;
    let errors = weighted_means::<T>(&error, &problem.terms.outputs.test[0].sums, weights)?;
    let component = |slot| vec![(Some(Atom::trial(slot, View::Value)), 1.0.into())];
    let u: Vec<Sum> = problem.terms.trial.slots_of(0).map(component).collect();
    let u = weighted_means::<T>(&recovered.coefficients, &u, weights)?;
    let product = |a: &[Vec<(T, f64)>], b: &[Vec<(T, f64)>]| -> T {
        a.iter()
            .flatten()
            .zip(b.iter().flatten())
            .map(|(a, b)| a.0 * b.0.conjugate() * a.1.recip())
            .sum()
    };
    Ok([product(&errors, &u).squared() / product(&u, &u).re(), product(&errors, &errors).re()])
}

/// Whether a form with a fixed mean has much of its squared estimator in the means of ε over the whole mesh.
fn is_unbalanced<T: Scalar>(
    problem: &Discretisation,
    recovered: &Recovered<T>,
    residual: f64,
) -> Result<bool> {
    let terms = &problem.terms;
    if !(terms.conserved.is_empty() && terms.modes.iter().any(|own| own.is_required)) {
        return Ok(false);
    }
    let (sums, weights): (Vec<Sum>, Vec<Coefficient>) = terms
        .masses()
        .map(|(atom, weight)| (vec![(Some(atom), 1.0.into())], weight.clone()))
        .unzip();
    let error = problem.represent::<T>(&recovered.coefficients, true)?.0;
    let whole = |cells: &Vec<(T, f64)>| {
        cells.iter().map(|own| own.0).sum::<T>().squared()
            / cells.iter().map(|own| own.1).sum::<f64>()
    };
    Ok(weighted_means::<T>(&error, &sums, &weights)?.iter().map(whole).sum::<f64>()
        > UNBALANCED * residual)
}

/// For each of some sums of a `function` and each cell: ∫ weight · sum, and ∫ weight.
fn weighted_means<T: Scalar>(
    function: &Coefficients,
    sums: &[Sum],
    weights: &[Coefficient],
) -> Result<Vec<Vec<(T, f64)>>> {
    let weighted = |(sum, weight): (&Sum, &Coefficient)| {
        [
            sum.iter().map(|(atom, own)| (*atom, own * weight)).collect(),
            vec![(None, weight.clone())],
        ]
    };
    let all: Vec<Sum> = sums.iter().zip(weights).flat_map(weighted).collect();
    let formula = Formula::new(function, &all)?;
    let prepare = |kind: CellKind| {
        let rule = kind.rule(function.layouts[kind.cell_type].degree());
        (formula.bases(kind.cell_type, None, &rule.points), rule)
    };
    let chunks = over_kinds(&function.mesh, prepare, |(bases, rule), cells| {
        let tangents = cells.tangents(&rule.points);
        Ok(Vec::from_iter(
            formula
                .evaluate::<T>(cells, bases, &tangents)
                .iter()
                .map(|own| tangents.integrate(rule, own)),
        ))
    })?;
    let of_sum = |k: usize| {
        let pairs = chunks.iter().flat_map(|own| own[2 * k].iter().zip(&own[2 * k + 1]));
        pairs.map(|(&total, mass)| (total, mass.re())).collect()
    };
    Ok((0..sums.len()).map(of_sum).collect())
}

fn weighted_sum(
    problem: &Discretisation,
    weight: &Coefficient,
    term: impl Fn(u32) -> f64 + Sync,
) -> Result<f64> {
    let mesh = &*problem.mesh;
    if weight.vanishes(mesh)? {
        return Ok(0.0);
    }
    let sampler = Sampler::single(mesh, weight)?;
    let sums = over_cells(mesh, |cells| {
        let weights = sampler.sample_unchecked::<f64>(cells, &cells.centre(), None);
        Ok(cells
            .numbers
            .iter()
            .zip(weights)
            .map(|(&cell, weight)| weight * term(cell))
            .sum::<f64>())
    })?;
    Ok(sums.iter().sum())
}
