//! The flow out of the domain through each named boundary.
//!
//! Where u is prescribed, the flux unknown gives it. Elsewhere that unknown is zero, and the
//! condition's own integrals, tested with the constant, give ∫(g − αu).

use std::collections::{BTreeMap, BTreeSet};

use super::Quantity;
use super::field::Coefficients;
use super::local::Local;
use crate::element::Space;
use crate::form::Cells;
use crate::mesh::BoundaryFacet;
use crate::{Result, Scalar};

impl Local<'_> {
    /// The slot of the flux, and the row of the test function 1, whose equation is the balance law.
    pub(super) fn balance_law(&self) -> Option<(usize, u32)> {
        let terms = self.terms();
        self.study.formulation.traits.diffusion.as_ref()?;
        let slot = terms
            .trial
            .slots
            .iter()
            .position(|slot| matches!(slot.space, Space::NormalTrace(_)))?;
        Some((slot, terms.test.slots[terms.partner(slot)?].positions[0] as u32))
    }

    /// The flow out through each boundary facet. There are none for a form with no balance law.
    pub(super) fn outflows<T: Scalar>(&self, coefficients: &Coefficients) -> Result<Vec<T>> {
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

    /// The sums of `outflows` over each named boundary.
    pub(super) fn fluxes<T: Scalar>(&self, outflows: &[T]) -> BTreeMap<String, Quantity> {
        let mesh = self.mesh;
        let mut by_label =
            vec![T::ZERO; if outflows.is_empty() { 0 } else { mesh.boundary_labels().len() }];
        for (facet, &outflow) in mesh.boundary_facets().iter().zip(outflows) {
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
        fluxes.into_iter().map(|(name, flux)| (name, Quantity::new(flux))).collect()
    }
}
