//! What passes through each named boundary: the flow out of the domain, and the force.

use std::collections::{BTreeMap, BTreeSet};

use crate::element::Rule;
use crate::form::{CHUNK, CellKind, Cells, Integrand};
use crate::mesh::BoundaryFacet;
use crate::study::Quantity;
use crate::study::discretisation::{Outflow, totals_by_label};
use crate::study::field::{Coefficients, Formula};
use crate::{Mesh, Result, Scalar};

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

/// The same for each component of some integrands. `mesh` is that of the solve, which may be slit.
pub(in crate::study) fn totals<T: Scalar>(
    mesh: &Mesh,
    integrands: &[Integrand],
    solution: &Coefficients,
) -> Result<BTreeMap<String, Vec<Quantity>>> {
    let mut components: BTreeMap<usize, Vec<Outflow<T>>> = BTreeMap::new();
    for (on, sums) in integrands {
        let (formula, mut facets) = (Formula::new(solution, sums)?, on.sides(mesh)?);
        let place = |own: &BoundaryFacet| (CellKind::of(mesh, own.cell), usize::from(own.local));
        facets.sort_by_key(place);
        for alike in facets.chunk_by(|a, b| place(a) == place(b)) {
            let (CellKind { cell_type, degree }, facet) = place(&alike[0]);
            let order = 2 * solution.layouts[cell_type].degree() + 2 * degree + 2;
            let Rule { points, weights } = Rule::on(cell_type, Some(facet), order);
            let bases = formula.bases(cell_type, Some(facet), &points);
            for facets in alike.chunks(CHUNK) {
                let cells = Cells::new(mesh, facets.iter().map(|own| own.cell));
                let tangents = cells.tangents(&points);
                let measures = tangents.by_point(|_, own| own.facet_measure(facet));
                for (k, values) in
                    formula.evaluate::<T>(&cells, &bases, &tangents).iter().enumerate()
                {
                    let integral = |(member, own): (usize, &BoundaryFacet)| {
                        let places = (member..).step_by(cells.len()).zip(&weights);
                        let value =
                            places.map(|(k, weight)| values[k] * (weight * measures[k])).sum();
                        Outflow { label: own.label, value }
                    };
                    components
                        .entry(k)
                        .or_default()
                        .extend(facets.iter().enumerate().map(integral));
                }
            }
        }
    }
    let mut totals: BTreeMap<String, Vec<Quantity>> = BTreeMap::new();
    for (name, total) in components.values().flat_map(|own| fluxes(mesh, own)) {
        totals.entry(name).or_default().push(total);
    }
    Ok(totals)
}
