//! One scalar term of a form.

use super::operand::Role;
use super::{Coefficient, Domain};
use crate::element::View;

/// One component of a function, or one of its derivatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Atom {
    pub role: Role,
    pub slot: usize,
    pub view: View,
}

impl Atom {
    pub(crate) fn trial(slot: usize, view: View) -> Self {
        Self { role: Role::Trial, slot, view }
    }
}

/// ∫ coefficient · trial · test. A term of the load has no trial atom. In a term of the test norm
/// both atoms are test functions, and in one of the energy both are trial functions.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub domain: Domain,
    pub trial: Option<Atom>,
    pub test: Atom,
    pub coefficient: Coefficient,
    /// Whether the value at each cell's centre stands for the whole cell.
    pub at_centre: bool,
    /// The integral that the term comes from, for messages.
    pub text: String,
}
