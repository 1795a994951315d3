//! The flow out of the domain through each named boundary.

use std::collections::{BTreeMap, BTreeSet};

use crate::study::Quantity;
use crate::study::discretisation::{Outflow, totals_by_label};
use crate::{Mesh, Scalar};

/// The sums of `outflows` over each group of facets, and over `all`.
pub(in crate::study) fn fluxes<T: Scalar>(
    mesh: &Mesh,
    outflows: &[Outflow<T>],
) -> BTreeMap<String, Quantity> {
    let mut fluxes: BTreeMap<String, T> = BTreeMap::new();
    for (label, flux) in totals_by_label(outflows) {
        let names =
            mesh.facet_labels()[label as usize].iter().map(|&group| mesh.boundary_key(group));
        for name in names.chain(["all".to_owned()]).collect::<BTreeSet<String>>() {
            *fluxes.entry(name).or_default() += flux;
        }
    }
    fluxes.into_iter().map(|(name, flux)| (name, Quantity::new(flux))).collect()
}
