//! A formulation as its author states it: functions, integrals, a test norm and conditions.

use super::integral::{Domain, Integral};
use super::operand::Role;
use super::{Anchor, Boundary, Coefficient, Function, Integrals, Layout, Operand};
use crate::element::Space;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Declaration {
    pub name: &'static str,
    pub space: Space,
    pub vector: bool,
}

/// An essential condition.
#[derive(Clone, Debug)]
pub(super) struct Fix {
    pub function: Function,
    pub on: Boundary,
    pub value: Operand,
}

/// What a shipped formulation knows about itself beyond its forms.
#[derive(Clone, Debug, Default)]
pub(crate) struct Traits {
    /// κ, if the normal trace stands for κ ∂u/∂n. It turns on boundary fluxes and warm starts.
    pub diffusion: Option<Coefficient>,
    /// How far the equation is from diffusion, as a number without units, such as the Péclet
    /// number. CG is quick where it is small.
    pub transport: Option<Coefficient>,
    /// Each piece of the mesh needs one of these, or u + 1 is a solution with u.
    pub anchors: Option<Vec<Anchor>>,
    /// κ∇u of the exact solution, if the source is derived from it.
    pub derived_flux: Option<Vec<Coefficient>>,
    /// The boundary that has zero flux only because no condition covers it.
    pub uncovered: Option<Boundary>,
    /// The test order and the order that is known to be stable, if the first is less.
    pub low_test_order: Option<(usize, usize)>,
    /// Test with the trial space of u itself, and use the broken space only for the estimator.
    pub galerkin: bool,
    /// The bilinear form of `galerkin` is symmetric.
    pub symmetric: bool,
    /// The expected rates of the L² error and of the estimator, as powers of h.
    pub rates: Option<(usize, usize)>,
}

/// A DPG method: find the trial functions x with b(x, y) = ℓ(y) for the optimal test functions y.
///
/// The first trial function is the one that reports and plots are about.
#[derive(Clone, Debug, Default)]
pub struct Formulation {
    pub(crate) trials: Vec<Declaration>,
    pub(crate) tests: Vec<Declaration>,
    pub(super) bilinear: Vec<Integral>,
    pub(super) load: Vec<Integral>,
    pub(super) norm: Vec<(Domain, Operand)>,
    pub(super) fixes: Vec<Fix>,
    pub(super) exact: Option<Operand>,
    pub(crate) traits: Traits,
}

impl Formulation {
    /// A formulation with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a scalar unknown.
    pub fn trial(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Trial, Declaration { name, space, vector: false })
    }

    /// Adds an unknown with a component for each of the mesh's dimensions.
    pub fn trial_vector(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Trial, Declaration { name, space, vector: true })
    }

    /// Adds a scalar test function, whose space is [`Space::Broken`].
    pub fn test(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Test, Declaration { name, space, vector: false })
    }

    /// Adds a test function with a component for each of the mesh's dimensions.
    pub fn test_vector(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Test, Declaration { name, space, vector: true })
    }

    /// Adds integrals to b.
    pub fn bilinear(&mut self, integrals: Integrals) {
        self.bilinear.extend(integrals.0);
    }

    /// Adds integrals to ℓ.
    pub fn load(&mut self, integrals: Integrals) {
        self.load.extend(integrals.0);
    }

    /// Adds the squared L² norm of each operand on the cells to the squared test norm.
    pub fn test_norm(&mut self, operands: impl IntoIterator<Item = Operand>) {
        self.norm.extend(operands.into_iter().map(|operand| (Domain::Cell, operand)));
    }

    /// As [`test_norm`](Self::test_norm), on the boundary of each cell.
    pub fn skeleton_test_norm(&mut self, operands: impl IntoIterator<Item = Operand>) {
        self.norm.extend(operands.into_iter().map(|operand| (Domain::Skeleton, operand)));
    }

    /// Prescribes a trial function on a part of the boundary. A normal trace is taken along the
    /// outward normal. The number 0 serves for a vector too. Where parts meet, the later holds.
    pub fn fix(&mut self, trial: Function, on: impl Into<Boundary>, value: impl Into<Operand>) {
        self.fixes.push(Fix { function: trial, on: on.into(), value: value.into() });
    }

    /// Gives the exact value of the first trial function, which turns the error norms on.
    pub fn exact(&mut self, value: impl Into<Operand>) {
        self.exact = Some(value.into());
    }

    fn declare(&mut self, role: Role, declaration: Declaration) -> Function {
        let name = declaration.name;
        let list = match role {
            Role::Trial => &mut self.trials,
            Role::Test => &mut self.tests,
        };
        list.push(declaration);
        Function { name, role, index: list.len() - 1 }
    }

    /// The layout of the saddle-point system: the test functions, and then the trial functions.
    pub(crate) fn mixed_layout(&self, dimension: usize) -> Layout {
        Layout::new(dimension, &[&self.tests[..], &self.trials].concat())
    }

    pub(super) fn declarations(&self, role: Role) -> &[Declaration] {
        match role {
            Role::Trial => &self.trials,
            Role::Test => &self.tests,
        }
    }
}
