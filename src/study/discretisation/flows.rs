//! The flow out of the domain through each facet of its boundary, and through inner facets where u is
//! fixed.
//!
//! Where u is fixed, the flux unknown gives it. Elsewhere that unknown is zero, and the condition's
//! own integrals, tested with the constant, give ∫(g − αu). The u in that is corrected by the error
//! representation if the test norm has the Robin term, which makes the cell balance. Where α is
//! large, g − αu keeps few digits, so those facets also take what rounding leaves of their cell's
//! balance.

use std::collections::{BTreeMap, HashMap};

use super::{Discretisation, Recovered};
use crate::form::{CHUNK, Cells};
use crate::mesh::NONE;
use crate::{Result, Scalar};

pub(in crate::study) struct Outflow<T> {
    /// An index into the mesh's facet labels.
    pub label: u32,
    pub value: T,
}

pub(in crate::study) fn totals_by_label<T: Scalar>(outflows: &[Outflow<T>]) -> BTreeMap<u32, T> {
    let mut totals: BTreeMap<u32, T> = BTreeMap::new();
    outflows.iter().for_each(|own| *totals.entry(own.label).or_default() += own.value);
    totals
}

/// What some integrals leave of a cell's balance, and the size of their term in u.
type Remainder<T> = (T, f64);

impl Discretisation<'_> {
    /// There are none for a form with no balance law.
    pub(in crate::study) fn outflows<T: Scalar>(
        &self,
        recovered: &Recovered<T>,
    ) -> Result<Vec<Outflow<T>>> {
        let Some(law) = &self.terms.law else { return Ok(Vec::new()) };
        let mesh = &*self.mesh;
        let mut natural: HashMap<u32, Vec<T>> = HashMap::new();
        let outer = self.blocks.iter().filter(|block| block.on_boundary);
        for cells in outer.flat_map(|block| block.cells.chunks(CHUNK)) {
            natural.extend(cells.iter().copied().zip(self.natural_inflows(cells, recovered)?));
        }
        let inner = mesh.interior_facets().iter();
        let slit = inner.filter(|own| mesh.facet_cells(own.facet as usize)[1] == NONE);
        let outflows = mesh.boundary_facets().iter().chain(slit).map(|facet| {
            let local = usize::from(facet.local);
            let position =
                self.terms.trial.of_cell(mesh, facet.cell as usize).mean_flux(law.flux, local);
            let inflow = recovered.coefficients.get::<T>(facet.cell as usize, position)
                + natural.get(&facet.cell).map_or(T::ZERO, |own| own[local]);
            Outflow { label: facet.label, value: -inflow }
        });
        Ok(outflows.collect())
    }

    /// ∫(g − αu) on each facet of each of some cells.
    fn natural_inflows<T: Scalar>(
        &self,
        numbers: &[u32],
        recovered: &Recovered<T>,
    ) -> Result<Vec<Vec<T>>> {
        let cells = Cells::new(&self.mesh, numbers.iter().copied());
        let remainders = |facet: Option<usize>| self.remainders(&cells, facet, recovered);
        let on_facets: Vec<Vec<Remainder<T>>> =
            (0..cells.cell_type.facet_count()).map(Some).map(remainders).collect::<Result<_>>()?;
        let inside = remainders(None)?;
        let of_cell = |(member, &cell): (usize, &u32)| {
            let own = || on_facets.iter().map(|all| all[member]);
            let rounding = own().map(|(inflow, _)| inflow).sum::<T>()
                + inside[member].0
                + recovered.mean_shift(cell) * self.response.leakiness(cell);
            let exchange = own().map(|(_, exchange)| exchange).sum::<f64>().max(f64::MIN_POSITIVE);
            own().map(|(inflow, own)| inflow - rounding * (own / exchange)).collect()
        };
        Ok(numbers.iter().enumerate().map(of_cell).collect())
    }

    /// l − Bx − Mε for the test function 1, of the integrals that
    /// [`equations`](crate::form::Compiled::equations) takes.
    fn remainders<T: Scalar>(
        &self,
        cells: &Cells,
        facet: Option<usize>,
        recovered: &Recovered<T>,
    ) -> Result<Vec<Remainder<T>>> {
        let compiled = &self.block_of(cells.numbers[0]).compiled;
        let equations = compiled.equations::<T>(cells, facet)?;
        let (trial, test) = (compiled.plan.trial, compiled.plan.test);
        let dot = |a: &[T], b: &[T]| a.iter().zip(b).map(|(&a, &b)| a * b).sum::<T>();
        let mut x = vec![T::ZERO; trial];
        let remainder = |(member, cell): (usize, &u32)| {
            recovered.coefficients.copy_last(*cell as usize, &mut x);
            let form = &equations.form[member * trial..][..trial];
            let absorbed = dot(&equations.gram[member * test..], &recovered.errors[cell]);
            let size = form.iter().map(|entry| entry.squared()).sum::<f64>().sqrt();
            (equations.load[member] - dot(form, &x) - absorbed, size)
        };
        Ok(cells.numbers.iter().enumerate().map(remainder).collect())
    }
}
