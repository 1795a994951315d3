//! What the cells lose of their sources through the test norm's term m‖v‖², and what that does.

use super::accuracy::{Accuracy, TIGHTEST};
use super::state::Global;
use crate::study::discretisation::{Recovered, totals_by_label};
use crate::{Result, Scalar};

/// The cells together may lose this share of the total source, or of what stands for it.
const OF_SOURCE: f64 = 5e-4;

/// A sum below this share of the sizes of its terms has cancelled.
const CANCELLED: f64 = 1e-6;

pub(super) struct Losses {
    /// How far they move u, in L².
    pub effect: f64,
    /// The L² error of u, as far as the solution shows it.
    pub error: f64,
    /// What the fluxes lack of the source, over what they may.
    pub imbalance: f64,
    /// An algebraic error in the energy norm that would not matter to that.
    pub harmless: f64,
}

impl<T: Scalar> Global<'_, T> {
    /// m|K|(ε − λ) for each of the moments, with its number on its cell, and that cell.
    pub(super) fn cell_losses(
        &self,
        recovered: &Recovered<T>,
    ) -> impl Iterator<Item = (T, usize, u32)> {
        let response = &self.problem.response;
        recovered.moments.iter().enumerate().map(|(index, &moment)| {
            let shift = recovered.shifts.get(index).copied().unwrap_or(T::ZERO);
            let cell = (index / response.moments) as u32;
            ((moment - shift) * response.leakiness(cell), index % response.moments, cell)
        })
    }

    pub(super) fn losses(
        &self,
        recovered: Option<&Recovered<T>>,
        accuracy: Accuracy,
    ) -> Result<Losses> {
        let (response, error) = (&self.problem.response, accuracy.estimate.error);
        let Some(recovered) = recovered.filter(|_| !response.balance_weights.is_empty()) else {
            return Ok(Losses { effect: 0.0, error, imbalance: 0.0, harmless: f64::INFINITY });
        };
        let (mut effect, mut net) = (0.0, T::ZERO);
        for (loss, moment, cell) in self.cell_losses(recovered) {
            effect += size(loss) * response.cell(cell).response;
            net += if moment == 0 { loss } else { T::ZERO };
        }
        let cells = 0..recovered.indicators.len() as u32;
        let errors = cells.clone().map(|cell| recovered.mean(cell) * response.cell(cell).roundness);
        let leakiness: f64 = cells.map(|cell| response.leakiness(cell)).sum();
        let allowed =
            if response.conserves { self.allowed_imbalance(recovered)? } else { f64::INFINITY };
        Ok(Losses {
            effect: effect / response.measure.sqrt(),
            error: error.max(self.l2_norm(errors)),
            imbalance: size(net) / allowed,
            harmless: 0.5 * allowed / leakiness.sqrt(),
        })
    }

    /// A share of the total source or, if that has all but cancelled, of the flow between boundaries.
    fn allowed_imbalance(&self, recovered: &Recovered<T>) -> Result<f64> {
        let sources = self.second.sources()?;
        let outflows = self.problem.outflows(recovered)?;
        let total = size(sources.iter().copied().sum::<T>());
        let supplied: f64 = sources.iter().map(|&source| size(source)).sum();
        let gross = supplied + outflows.iter().map(|own| size(own.value)).sum::<f64>();
        let by_label = totals_by_label(&outflows);
        let through: f64 = match by_label.values().filter(|&&flow| flow != T::ZERO).count() {
            0 | 1 => gross,
            _ => by_label.into_values().map(size).sum(),
        };
        let reference = if total > CANCELLED * supplied { total } else { 0.1 * through };
        Ok((OF_SOURCE * reference).max(TIGHTEST * gross).max(f64::MIN_POSITIVE))
    }
}

fn size<T: Scalar>(number: T) -> f64 {
    number.squared().sqrt()
}
