//! Looks in a solution for the signs that its formulation cannot be trusted there.

use crate::form::{Caution, Coefficient, Sampler, Symptom, over_cells};
use crate::study::discretisation::{Discretisation, Recovered};
use crate::{Result, Scalar};

/// A leak counts from this share of the squared estimator on,
const LEAK: f64 = 0.022;
/// unless the estimator is below this share of the energy norm.
const NEGLIGIBLE: f64 = 1e-6;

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
            Symptom::Residual(weight) => {
                weighted_sum(problem, weight, |cell| indicators[cell as usize].powi(2))? / energy
            }
        };
        if share > 1.0 {
            return Ok(Some(format!("warning: {warning}")));
        }
    }
    Ok(None)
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
