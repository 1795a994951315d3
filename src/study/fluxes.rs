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
use crate::{Result, Scalar};

impl Local<'_> {
    pub(super) fn fluxes<T: Scalar>(
        &self,
        coefficients: &Coefficients,
    ) -> Result<BTreeMap<String, Quantity>> {
        let (mesh, terms) = (self.mesh, self.terms());
        let slot =
            terms.trial.slots.iter().position(|slot| matches!(slot.space, Space::NormalTrace(_)));
        let pair = slot.and_then(|slot| Some((slot, terms.partner(slot)?)));
        let Some((slot, partner)) =
            pair.filter(|_| self.study.formulation.traits.diffusion.is_some())
        else {
            return Ok(BTreeMap::new());
        };
        let constant = terms.test.slots[partner].positions[0] as u32;

        let mut by_label = vec![T::ZERO; mesh.boundary_labels().len()];
        let mut own = vec![T::ZERO; terms.trial.len];
        for facet in mesh.boundary_facets() {
            let (cell, local) = (Cells::new(mesh, [facet.cell]), usize::from(facet.local));
            coefficients.copy_last(facet.cell as usize, &mut own);
            let natural = self.compiled.boundary_residual(&cell, local, constant, &own)?;
            by_label[facet.label as usize] -= own[terms.trial.mean_flux(slot, local)] + natural;
        }

        let mut fluxes: BTreeMap<String, T> = BTreeMap::new();
        for (groups, flux) in mesh.boundary_labels().iter().zip(by_label) {
            let names = groups.iter().map(|&group| mesh.boundaries()[group as usize].to_string());
            for name in names.chain(["all".to_owned()]).collect::<BTreeSet<String>>() {
                *fluxes.entry(name).or_default() += flux;
            }
        }
        Ok(fluxes.into_iter().map(|(name, flux)| (name, Quantity::new(flux))).collect())
    }
}
