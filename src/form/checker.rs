//! Checks the pieces of a formulation one at a time, so that a reader of text can point at a mistake.

use std::mem::{discriminant, take};

use super::expand::layouts;
use super::operand::Role;
use super::tensor::{Checked, Scope};
use super::term::Term;
use super::{Coefficient, Formulation, Integrals, Layouts, Operand};
use crate::element::CellType;

/// The most products of two atoms in a whole formulation. Gathering them takes quadratic time.
const MAX_PRODUCTS: usize = 10_000;

/// The functions of a formulation on some types of cell, and the integrals that have passed.
pub(crate) struct Checker {
    formulation: Formulation,
    trial: Layouts,
    test: Layouts,
    bilinear: Vec<Term>,
    /// Whether the bilinear form is whole, so that it has adjoints.
    has_adjoints: bool,
    norm: Vec<Term>,
    products: usize,
}

/// Which sum an integral belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Bilinear,
    Load,
    TestNorm,
    Energy,
}

/// What an operand is like once it is multiplied out.
pub(crate) struct Outline {
    pub rank: usize,
    /// The [size](Coefficient::size) of its largest coefficient.
    pub largest: usize,
    /// Its value, if it is a scalar with no function in it.
    pub scalar_data: Option<Coefficient>,
}

impl Checker {
    /// Checks the trial functions, and the test functions, as far as they are declared.
    pub(crate) fn declarations(formulation: &Formulation, cell_types: &[CellType]) -> Checked<()> {
        let role = if formulation.tests.is_empty() { Role::Trial } else { Role::Test };
        layouts(formulation, role, cell_types).map(drop)
    }

    pub(crate) fn new(formulation: &Formulation, cell_types: &[CellType]) -> Checked<Self> {
        Ok(Self {
            formulation: formulation.clone(),
            trial: layouts(formulation, Role::Trial, cell_types)?,
            test: layouts(formulation, Role::Test, cell_types)?,
            bilinear: Vec::new(),
            has_adjoints: false,
            norm: Vec::new(),
            products: 0,
        })
    }

    fn scope(&self) -> Scope<'_> {
        let Self { formulation, trial, test, .. } = self;
        let bilinear = self.has_adjoints.then_some(&self.bilinear[..]);
        Scope { formulation, trial, test, on_facets: true, bilinear }
    }

    pub(crate) fn outline(&self, operand: &Operand) -> Checked<Outline> {
        let tensor = self.scope().expand(operand)?;
        let sizes = tensor.sums.iter().flatten().map(|(_, coefficient)| coefficient.size());
        Ok(Outline {
            rank: tensor.shape.len(),
            largest: sizes.max().unwrap_or(0),
            scalar_data: tensor
                .data()
                .filter(|_| tensor.shape.is_empty())
                .and_then(|mut own| own.pop()),
        })
    }

    /// Checks integrals, which messages call `text`.
    pub(crate) fn add(
        &mut self,
        purpose: Purpose,
        integrals: &Integrals,
        text: &str,
    ) -> Checked<()> {
        let roles = match purpose {
            Purpose::Bilinear => (Some(Role::Trial), Role::Test),
            Purpose::Load => (None, Role::Test),
            Purpose::TestNorm => (Some(Role::Test), Role::Test),
            Purpose::Energy => (Some(Role::Trial), Role::Trial),
        };
        for integral in &integrals.0 {
            let left = self.scope().expand(&integral.left)?.sums;
            let right = self.scope().expand(&integral.right)?.sums;
            self.products += left.iter().zip(&right).map(|(a, b)| a.len() * b.len()).sum::<usize>();
            if self.products > MAX_PRODUCTS {
                return Err(format!(
                    "with {text}, the form is past the limit of {MAX_PRODUCTS} scalar terms"
                ));
            }
            let mut terms = match purpose {
                Purpose::Bilinear => take(&mut self.bilinear),
                Purpose::TestNorm => take(&mut self.norm),
                _ => Vec::new(),
            };
            self.scope().integral(integral, roles, text, &mut terms)?;
            match purpose {
                Purpose::Bilinear => self.bilinear = terms,
                Purpose::TestNorm => self.norm = terms,
                _ => {}
            }
        }
        Ok(())
    }

    /// Ends the bilinear form, and gives the number of a trial function that it lacks all or part of.
    pub(crate) fn finish_bilinear(&mut self) -> Option<usize> {
        self.has_adjoints = true;
        let is_used =
            |slot| self.bilinear.iter().any(|own| own.trial.is_some_and(|atom| atom.slot == slot));
        (0..self.trial.slots.len())
            .find(|&slot| !is_used(slot))
            .map(|slot| self.trial.slots[slot].function)
    }

    /// The text of an integral that plainly keeps the test norm from being Hermitian.
    pub(crate) fn lopsided(&self) -> Option<&str> {
        let mirrors = |term: &Term, other: &Term| {
            // Terms on parts of the boundary are not gathered, so their numbers tell nothing.
            let numbers = term
                .coefficient
                .as_constant()
                .zip(other.coefficient.as_constant())
                .filter(|_| term.domain == other.domain);
            (Some(term.test), term.trial) == (other.trial, Some(other.test))
                && discriminant(&term.domain) == discriminant(&other.domain)
                && numbers.is_none_or(|(a, b)| (a - b.conj()).norm() <= 1e-12 * a.norm())
        };
        let mut terms = self.norm.iter().filter(|term| !term.coefficient.is_zero());
        let alone = terms.find(|term| !self.norm.iter().any(|other| mirrors(term, other)));
        alone.map(|term| &*term.text)
    }

    /// Checks the balance law of `formulation`, whose functions and integrals are those seen so far.
    pub(crate) fn balance_law(&self, formulation: &Formulation) -> Checked<()> {
        let scope = Scope { on_facets: false, ..self.scope() };
        let law = formulation.law.as_ref();
        law.map_or(Ok(()), |law| scope.balance_law(law, &self.bilinear, &self.norm).map(drop))
    }
}
