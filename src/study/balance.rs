//! Checks that the cells balance their sources, where a high contrast lets them fail to.

use super::field::Coefficients;
use super::local::Local;
use crate::engine::Entry;
use crate::form::{Coefficient, largest_at_centroids, over_cells};
use crate::{Complex64, Result, Scalar};

impl Local<'_> {
    /// The scaled norms weigh a cell's imbalance by 1/κ. A good conductor that floats in a poor one
    /// can therefore swallow flux at next to no cost, which the estimator does not show.
    pub(super) fn warn_if_unbalanced<T: Scalar>(
        &self,
        coefficients: &Coefficients,
        outflows: &[T],
    ) -> Result<()> {
        let traits = &self.study.formulation.traits;
        let (Some(kappa), Some((_, constant))) = (&traits.diffusion, self.balance_law()) else {
            return Ok(());
        };
        if self.high_contrast.is_none() || traits.galerkin {
            return Ok(());
        }
        let (plan, row) = (&self.compiled.plan, self.compiled.form_row(constant));
        let len = plan.matrix_len() + plan.test;
        let sums = over_cells(self.mesh, |cells| {
            let mut records = vec![T::ZERO; cells.len() * len];
            self.compiled.fill(self.mesh, &cells.numbers, &mut records)?;
            let mut sums = [0.0; 2];
            for (&cell, record) in cells.numbers.iter().zip(records.chunks(len)) {
                let load = record[plan.matrix_len() + constant as usize];
                let term = |e: &Entry| {
                    record[e.weight as usize]
                        * e.value
                        * coefficients.get::<T>(cell as usize, e.column as usize)
                };
                sums[0] += (load - row.iter().map(term).sum::<T>()).complex().norm();
                sums[1] += load.complex().norm();
            }
            Ok(sums)
        })?;
        let [lost, supplied] = [0, 1].map(|k| sums.iter().map(|sum| sum[k]).sum::<f64>());
        let through: f64 = outflows.iter().map(|flow| flow.complex().norm()).sum();
        if lost > 0.01 * (supplied + through)
            && lost > 1e-9 * self.flux_unit(coefficients, kappa)?
        {
            self.study.notify(
                "warning: over 1% of the flux is unaccounted for, as happens where a good conductor \
                 floats in a poor one; refine, raise the order, or compare with galerkin"
                    .to_owned(),
            );
        }
        Ok(())
    }

    /// The flux that the size of u would drive through the poorest conductor.
    fn flux_unit(&self, coefficients: &Coefficients, kappa: &Coefficient) -> Result<f64> {
        let position = self.terms().trial.slots[0].positions[0];
        let sizes = (0..self.mesh.cell_count())
            .map(|cell| coefficients.get::<Complex64>(cell, position).norm());
        let length = self.mesh.extent().powi(self.mesh.dimension() as i32 - 2);
        Ok(sizes.fold(0.0, f64::max) * length
            / largest_at_centroids(&(1.0 / kappa.abs()), self.mesh)?)
    }
}
