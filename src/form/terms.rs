//! A formulation in a given dimension, as lists of scalar terms.

use super::conditions::{Conditions, SlotValue};
use super::operand::Role;
use super::outputs::Outputs;
use super::term::{Atom, Term};
use super::{BalanceLaw, Boundary, Coefficient, Domain, Layouts, Mode};
use crate::element::View;

pub(crate) struct Terms {
    pub trial: Layouts,
    pub test: Layouts,
    pub bilinear: Vec<Term>,
    pub load: Vec<Term>,
    pub norm: Vec<Term>,
    pub energy: Vec<Term>,
    pub law: Option<BalanceLaw>,
    pub conditions: Conditions,
    pub modes: Vec<Mode>,
    /// The test functions whose equations each cell satisfies exactly.
    pub conserved: Vec<Vec<SlotValue>>,
    pub outputs: Outputs,
    /// The components of the first trial function's exact value.
    pub exact: Option<Vec<Coefficient>>,
}

impl Terms {
    /// With nothing but these.
    pub(super) fn plain(
        [trial, test]: [Layouts; 2],
        [bilinear, load, norm]: [Vec<Term>; 3],
    ) -> Self {
        let (energy, law, conditions, modes, conserved, outputs, exact) = Default::default();
        Self {
            trial,
            test,
            bilinear,
            load,
            norm,
            energy,
            law,
            conditions,
            modes,
            conserved,
            outputs,
            exact,
        }
    }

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
        let v = self.partner(slot).map(|slot| Atom { role: Role::Test, slot, view: View::Value });
        let squares = self.norm.iter().filter(|term| term.trial == v && Some(term.test) == v);
        squares.filter_map(|term| Some((term.domain.part()?, &term.coefficient))).collect()
    }

    /// The parts of the boundary that an integral runs over, or that a flux is fixed on.
    pub(crate) fn outer_parts(&self) -> impl Iterator<Item = &Boundary> {
        let Conditions { essential, walls, .. } = &self.conditions;
        let fluxes =
            essential.iter().filter(|fix| !self.trial.slots[fix.slot].space.is_continuous());
        self.integrated_parts()
            .chain(fluxes.map(|fix| &fix.on))
            .chain(walls.iter().map(|own| &own.on))
    }

    /// The first of those.
    pub(crate) fn integrated_parts(&self) -> impl Iterator<Item = &Boundary> {
        let terms = self.bilinear.iter().chain(&self.load).chain(&self.norm);
        terms.filter_map(|term| term.domain.part())
    }

    /// k and m, if the test norm is about k‖∇v‖² + m‖v‖² for the partner v of a normal trace.
    pub(crate) fn flux_norm(&self, slot: usize) -> Option<[Coefficient; 2]> {
        let partner = self.partner(slot)?;
        let square = |view: View| {
            let atom = Atom { role: Role::Test, slot: partner, view };
            let own = |term: &&Term| {
                term.domain == Domain::Cell && (term.trial, term.test) == (Some(atom), atom)
            };
            self.norm.iter().find(own).map(|term| term.coefficient.clone())
        };
        let slopes: Option<Vec<Coefficient>> =
            (0..self.test.dimension).map(|k| square(View::Slope(k))).collect();
        Some([slopes?.into_iter().reduce(|least, other| least.min(other))?, square(View::Value)?])
    }

    /// Each scalar test function that the test norm has the square of on the cells, with its weight.
    pub(crate) fn masses(&self) -> impl Iterator<Item = (Atom, &Coefficient)> {
        let is_square = |term: &&Term| {
            term.domain == Domain::Cell
                && term.trial == Some(term.test)
                && term.test.view == View::Value
        };
        self.norm.iter().filter(is_square).map(|term| (term.test, &term.coefficient))
    }

    pub(super) fn coefficients(&self) -> impl Iterator<Item = &Coefficient> {
        let terms = self.bilinear.iter().chain(&self.load).chain(&self.norm);
        (terms.map(|term| &term.coefficient))
            .chain(self.conditions.essential.iter().flat_map(|own| &own.values))
            .chain(self.conditions.walls.iter().flat_map(|own| &own.values))
            .chain(
                self.modes
                    .iter()
                    .flat_map(|own| &own.values)
                    .chain(self.conserved.iter().flatten())
                    .flat_map(|own| &own.1),
            )
            .chain(self.modes.iter().flat_map(|own| &own.target))
            .chain(self.outputs.coefficients())
            .chain(self.exact.iter().flatten())
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.coefficients().any(Coefficient::is_complex)
    }
}
