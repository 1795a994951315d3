//! The flow out of the domain through each named boundary.

use std::collections::{BTreeMap, BTreeSet};

use crate::study::Quantity;
use crate::study::discretisation::Outflow;
use crate::{Mesh, Scalar};

/// The sums of `outflows` over each group of facets, and over `all`.
pub(in crate::study) fn fluxes<T: Scalar>(
    mesh: &Mesh,
    outflows: &[Outflow<T>],
) -> BTreeMap<String, Quantity> {
    let mut by_label: BTreeMap<u32, T> = BTreeMap::new();
    outflows.iter().for_each(|own| *by_label.entry(own.label).or_default() += own.value);
    let mut fluxes: BTreeMap<String, T> = BTreeMap::new();
    for (label, flux) in by_label {
        let names = mesh.facet_labels()[label as usize].iter().map(|&group| key(mesh, group));
        for name in names.chain(["all".to_owned()]).collect::<BTreeSet<String>>() {
            *fluxes.entry(name).or_default() += flux;
        }
    }
    fluxes.into_iter().map(|(name, flux)| (name, Quantity::new(flux))).collect()
}

/// A group's name, or else its tag, or `tag 2` if another group has the name "2".
fn key(mesh: &Mesh, group: u32) -> String {
    let own = &mesh.boundaries()[group as usize];
    let tag = own.tag.to_string();
    match &own.name {
        Some(name) if name != "all" => name.clone(),
        _ if mesh.is_boundary(&tag, group) => tag,
        _ => format!("tag {tag}"),
    }
}
