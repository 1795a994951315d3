//! A formulation in a given dimension, as lists of scalar terms.

use super::operand::Role;
use super::term::{Atom, Term};
use super::{BalanceLaw, Boundary, Coefficient, Domain, Layouts};
use crate::mesh::{BoundaryFacet, NONE};
use crate::{Error, Mesh, Result};

/// An essential condition on one slot.
pub(crate) struct Essential {
    pub slot: usize,
    pub on: Boundary,
    pub value: Coefficient,
    pub text: String,
}

impl Essential {
    /// Refuses data by region that differs on the two sides of a facet inside the domain.
    pub(crate) fn require_one_value(&self, mesh: &Mesh) -> Result<()> {
        let values = self.value.resolve(mesh)?;
        let of = |cell: u32| &values[mesh.region_label(cell as usize) as usize];
        let differs = |side: &BoundaryFacet| {
            let [first, second] = mesh.facet_cells(side.facet as usize);
            second != NONE && of(first) != of(second)
        };
        match self.on.inner_facets(mesh).iter().any(differs) {
            false => Ok(()),
            true => Err(self.on.locate(Error::input(format!(
                "the value on {} is given by region, and differs between the regions on its two \
                 sides; u is continuous there, so give it one value",
                self.on
            )))),
        }
    }
}

pub(crate) struct Terms {
    pub trial: Layouts,
    pub test: Layouts,
    pub bilinear: Vec<Term>,
    pub load: Vec<Term>,
    pub norm: Vec<Term>,
    pub energy: Vec<Term>,
    pub law: Option<BalanceLaw>,
    pub essential: Vec<Essential>,
    /// The components of the first trial function's exact value.
    pub exact: Option<Vec<Coefficient>>,
}

impl Terms {
    /// The test slot that a normal trace is paired with: that of its balance law, or else the first
    /// slot that meets it on the skeleton.
    pub(crate) fn partner(&self, slot: usize) -> Option<usize> {
        let declared = self.law.as_ref().filter(|law| law.flux == slot).map(|law| law.test);
        let paired = |term: &&Term| {
            term.domain == Domain::Skeleton && term.trial.is_some_and(|atom| atom.slot == slot)
        };
        declared.or_else(|| self.bilinear.iter().filter(paired).map(|term| term.test.slot).min())
    }

    /// Each a⟨v, v⟩ that the test norm has on a part of the boundary, for the same v.
    pub(crate) fn boundary_norm(&self, slot: usize) -> Vec<(&Boundary, &Coefficient)> {
        let v = self.partner(slot).map(|slot| Atom { role: Role::Test, slot, derivative: None });
        let squares = self.norm.iter().filter(|term| term.trial == v && Some(term.test) == v);
        squares.filter_map(|term| Some((term.domain.part()?, &term.coefficient))).collect()
    }

    /// The parts of the boundary that an integral runs over, or that a flux is fixed on.
    pub(crate) fn outer_parts(&self) -> impl Iterator<Item = &Boundary> {
        let is_flux = |fix: &&Essential| !self.trial.slots[fix.slot].space.is_continuous();
        self.integrated_parts().chain(self.essential.iter().filter(is_flux).map(|fix| &fix.on))
    }

    /// The first of those.
    pub(crate) fn integrated_parts(&self) -> impl Iterator<Item = &Boundary> {
        let terms = self.bilinear.iter().chain(&self.load).chain(&self.norm);
        terms.filter_map(|term| term.domain.part())
    }

    /// k and m, if the test norm is about k‖∇v‖² + m‖v‖² for the partner v of a normal trace.
    pub(crate) fn flux_norm(&self, slot: usize) -> Option<[Coefficient; 2]> {
        let partner = self.partner(slot)?;
        let square = |derivative: Option<usize>| {
            let atom = Atom { role: Role::Test, slot: partner, derivative };
            let own = |term: &&Term| {
                term.domain == Domain::Cell && (term.trial, term.test) == (Some(atom), atom)
            };
            self.norm.iter().find(own).map(|term| term.coefficient.clone())
        };
        let slopes: Option<Vec<Coefficient>> =
            (0..self.test.dimension).map(|k| square(Some(k))).collect();
        Some([slopes?.into_iter().reduce(|least, other| least.min(other))?, square(None)?])
    }

    pub(super) fn coefficients(&self) -> impl Iterator<Item = &Coefficient> {
        let terms = self.bilinear.iter().chain(&self.load).chain(&self.norm);
        (terms.map(|term| &term.coefficient))
            .chain(self.essential.iter().map(|essential| &essential.value))
            .chain(self.exact.iter().flatten())
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.coefficients().any(Coefficient::is_complex)
    }
}
