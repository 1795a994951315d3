//! The flow out of the domain through each facet of its boundary, and through inner facets where u is
//! fixed.
//!
//! Where u is fixed, the flux unknown gives it. Elsewhere that unknown is zero, and the condition's
//! own integrals, tested with the constant, give ∫(g − αu). The u in that is corrected by the error
//! representation if the test norm has the Robin term, which makes the cell balance.

use super::{Discretisation, Recovered};
use crate::form::{CHUNK, Cells};
use crate::mesh::{BoundaryFacet, NONE};
use crate::{Result, Scalar};

pub(in crate::study) struct Outflow<T> {
    /// An index into the mesh's facet labels.
    pub label: u32,
    pub value: T,
}

impl Discretisation<'_> {
    /// There are none for a form with no balance law.
    pub(in crate::study) fn outflows<T: Scalar>(
        &self,
        recovered: &Recovered<T>,
    ) -> Result<Vec<Outflow<T>>> {
        let Some(law) = &self.terms.law else { return Ok(Vec::new()) };
        let (mesh, trial, test) = (&*self.mesh, &self.terms.trial, &self.terms.test);
        let is_slit = |own: &&BoundaryFacet| mesh.facet_cells(own.facet as usize)[1] == NONE;
        let inner = mesh.interior_facets().iter().filter(is_slit);
        let mut facets: Vec<&BoundaryFacet> = mesh.boundary_facets().iter().chain(inner).collect();
        let kind = |facet: &BoundaryFacet| (self.on_boundary[facet.cell as usize], facet.local);
        facets.sort_by_key(|facet| kind(facet));

        let mut outflows = Vec::with_capacity(facets.len());
        let mut x = vec![T::ZERO; trial.len];
        let dot = |a: &[T], b: &[T]| a.iter().zip(b).map(|(&a, &b)| a * b).sum::<T>();
        for facets in facets.chunk_by(|a, b| kind(a) == kind(b)).flat_map(|own| own.chunks(CHUNK)) {
            let (has_terms, local) = (kind(facets[0]).0, usize::from(facets[0].local));
            let terms = has_terms.then(|| {
                let cells = Cells::new(mesh, facets.iter().map(|facet| facet.cell));
                self.blocks[1].compiled.boundary_terms::<T>(&cells, local, law.row)
            });
            let terms = terms.transpose()?;
            for (member, facet) in facets.iter().enumerate() {
                recovered.coefficients.copy_last(facet.cell as usize, &mut x);
                let mut inflow = x[trial.mean_flux(law.flux, local)];
                if let Some(terms) = &terms {
                    inflow += terms.load[member]
                        - dot(&terms.form[member * trial.len..], &x)
                        - dot(&terms.gram[member * test.len..], &recovered.errors[&facet.cell]);
                }
                outflows.push(Outflow { label: facet.label, value: -inflow });
            }
        }
        Ok(outflows)
    }
}
