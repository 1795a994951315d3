//! The flow out of the domain through each named boundary.
//!
//! Where u is prescribed, the flux unknown gives it. Elsewhere that unknown is zero, and the
//! condition's own integrals, tested with the constant, give ∫(g − αu).

use std::collections::{BTreeMap, BTreeSet};

use super::Quantity;
use super::field::Coefficients;
use super::local::Local;
use crate::element::Space;
use crate::engine::Entry;
use crate::form::{Cells, Coefficient, largest_at_centroids, over_cells};
use crate::mesh::BoundaryFacet;
use crate::{Complex64, Result, Scalar};

impl Local<'_> {
    /// The slot of the flux, and the row of the test function 1, whose equation is the balance law.
    fn balance_law(&self) -> Option<(usize, u32)> {
        let terms = self.terms();
        self.study.formulation.traits.diffusion.as_ref()?;
        let slot = terms
            .trial
            .slots
            .iter()
            .position(|slot| matches!(slot.space, Space::NormalTrace(_)))?;
        Some((slot, terms.test.slots[terms.partner(slot)?].positions[0] as u32))
    }

    /// The scaled norms weigh a cell's imbalance by 1/κ. A good conductor that floats in a poor one
    /// can therefore swallow flux at next to no cost, which the estimator does not show.
    pub(super) fn warn_if_unbalanced<T: Scalar>(&self, coefficients: &Coefficients) -> Result<()> {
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
        let through: f64 =
            self.outflows::<T>(coefficients)?.iter().map(|flow| flow.complex().norm()).sum();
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

    /// The flow out through each boundary facet. There are none for a form with no balance law.
    fn outflows<T: Scalar>(&self, coefficients: &Coefficients) -> Result<Vec<T>> {
        let Some((slot, constant)) = self.balance_law() else { return Ok(Vec::new()) };
        let layout = &self.terms().trial;
        let mut own = vec![T::ZERO; layout.len];
        let outflow = |facet: &BoundaryFacet| {
            let (cell, local) = (Cells::new(self.mesh, [facet.cell]), usize::from(facet.local));
            coefficients.copy_last(facet.cell as usize, &mut own);
            let natural = self.compiled.boundary_residual(&cell, local, constant, &own)?;
            Ok(-own[layout.mean_flux(slot, local)] - natural)
        };
        self.mesh.boundary_facets().iter().map(outflow).collect()
    }

    pub(super) fn fluxes<T: Scalar>(
        &self,
        coefficients: &Coefficients,
    ) -> Result<BTreeMap<String, Quantity>> {
        let (mesh, outflows) = (self.mesh, self.outflows::<T>(coefficients)?);
        let mut by_label =
            vec![T::ZERO; if outflows.is_empty() { 0 } else { mesh.boundary_labels().len() }];
        for (facet, outflow) in mesh.boundary_facets().iter().zip(outflows) {
            by_label[facet.label as usize] += outflow;
        }
        let mut fluxes: BTreeMap<String, T> = BTreeMap::new();
        for (groups, flux) in mesh.boundary_labels().iter().zip(by_label) {
            let names = groups.iter().map(|&group| match &mesh.boundaries()[group as usize] {
                group if group.name.as_deref() == Some("all") => group.tag.to_string(),
                group => group.to_string(),
            });
            for name in names.chain(["all".to_owned()]).collect::<BTreeSet<String>>() {
                *fluxes.entry(name).or_default() += flux;
            }
        }
        Ok(fluxes.into_iter().map(|(name, flux)| (name, Quantity::new(flux))).collect())
    }
}
