//! A formulation as its author states it: functions, integrals, a test norm and conditions.

use super::declarations::Declarations;
use super::integral::{Domain, Integral};
use super::operand::Role;
use super::{
    Advice, Boundary, Coefficient, Declaration, Degrees, Function, Integrals, Operand, ValueShape,
};
use crate::element::Space;

/// An essential condition.
#[derive(Clone, Debug)]
pub(super) struct Fix {
    pub function: Function,
    pub part: Part,
    pub on: Boundary,
    pub value: Operand,
}

/// What a condition prescribes of its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Whole,
    Component(usize),
    Normal,
    Tangential,
}

/// What the bilinear form is tested with.
#[derive(Clone, Debug, Default)]
pub(crate) enum Testing {
    /// The optimal test functions.
    #[default]
    Optimal,
    /// The trial space of u itself, so that the broken space serves only the estimator. The matrix
    /// is symmetric if `asymmetry` vanishes, and likely to be definite if `wave` does too.
    Galerkin { asymmetry: Coefficient, wave: Coefficient },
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
    pub(super) norm: Vec<Integral>,
    pub(super) energy: Vec<Integral>,
    pub(super) fixes: Vec<Fix>,
    pub(super) exact: Option<Operand>,
    pub(super) law: Option<DeclaredLaw>,
    pub(super) declared: Declarations,
    pub(crate) testing: Testing,
    pub(crate) advice: Advice,
    pub(crate) degrees: Option<Degrees>,
}

/// A balance law as its author states it.
#[derive(Clone, Debug)]
pub(super) struct DeclaredLaw {
    pub potential: Function,
    pub flux: Function,
    pub test: Function,
    pub diffusion: Operand,
}

impl Formulation {
    /// A formulation with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// The highest degree of an unknown.
    pub(crate) fn degree(&self) -> usize {
        self.trials.iter().map(|own| own.space.degree()).max().unwrap_or(0)
    }

    /// Adds a scalar unknown, or a vector if the space is a Nédélec space or its trace.
    pub fn trial(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Trial, Declaration { name, space, shape: ValueShape::Scalar })
    }

    /// Adds an unknown with a component for each of the mesh's dimensions.
    pub fn trial_vector(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Trial, Declaration { name, space, shape: ValueShape::Vector })
    }

    /// Adds an unknown with a row and a column for each of the mesh's dimensions.
    pub fn trial_matrix(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Trial, Declaration { name, space, shape: ValueShape::Matrix })
    }

    /// Adds such a matrix that is symmetric.
    pub fn trial_symmetric(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Trial, Declaration { name, space, shape: ValueShape::Symmetric })
    }

    /// Adds a test function: a scalar in [`Space::Broken`], or a vector in [`Space::BrokenNedelec`].
    pub fn test(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Test, Declaration { name, space, shape: ValueShape::Scalar })
    }

    /// Adds a test function with a component for each of the mesh's dimensions.
    pub fn test_vector(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Test, Declaration { name, space, shape: ValueShape::Vector })
    }

    /// Adds a test function with a row and a column for each of the mesh's dimensions.
    pub fn test_matrix(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Test, Declaration { name, space, shape: ValueShape::Matrix })
    }

    /// Adds such a matrix that is symmetric.
    pub fn test_symmetric(&mut self, name: &'static str, space: Space) -> Function {
        self.declare(Role::Test, Declaration { name, space, shape: ValueShape::Symmetric })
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
        self.norm
            .extend(operands.into_iter().map(|operand| Integral::square(Domain::Cell, operand)));
    }

    /// As [`test_norm`](Self::test_norm), on the boundary of each cell.
    pub fn skeleton_test_norm(&mut self, operands: impl IntoIterator<Item = Operand>) {
        self.norm.extend(
            operands.into_iter().map(|operand| Integral::square(Domain::Skeleton, operand)),
        );
    }

    /// As [`test_norm`](Self::test_norm), where the value at each cell's centre stands for the whole cell.
    ///
    /// It is for the [conserved](Self::conserve) functions, if the rest of the norm is zero on them. As
    /// many such values as there are functions make the norm definite, and their weights then change only
    /// the cost of the solve, and not its answer.
    pub fn centre_test_norm(&mut self, operands: impl IntoIterator<Item = Operand>) {
        let square =
            |operand| Integral { at_centre: true, ..Integral::square(Domain::Cell, operand) };
        self.norm.extend(operands.into_iter().map(square));
    }

    /// Adds integrals to the squared test norm, with test functions on both sides. They must be
    /// Hermitian, as `cell(dot(kappa, grad(v)), grad(v))` is for a symmetric matrix `kappa`.
    pub fn test_product(&mut self, integrals: Integrals) {
        self.norm.extend(integrals.0);
    }

    /// Adds integrals over the cells to the solution's energy, with trial functions on both sides.
    /// The relative estimator is the estimator over its square root. Without any, it is over the
    /// energy norm of the unknowns that the global system solves for.
    pub fn energy(&mut self, integrals: Integrals) {
        self.energy.extend(integrals.0);
    }

    /// Declares that the equation tested with `test` is a balance law, in which `flux` stands for
    /// `diffusion` ∇u·n. The bilinear form must have the term `-skeleton(flux, test)`. `potential` is
    /// u if that is continuous, and else its trace. u must be the first trial function.
    /// `diffusion` is a scalar or a matrix.
    ///
    /// Reports then have fluxes and the total source, pure Neumann problems are solved, `converge`
    /// starts each level from the one before, large problems get CG, and the test norm may use
    /// [`Coefficient::balance_weight`].
    pub fn balance_law(
        &mut self,
        potential: Function,
        flux: Function,
        test: Function,
        diffusion: impl Into<Operand>,
    ) {
        self.law = Some(DeclaredLaw { potential, flux, test, diffusion: diffusion.into() });
    }

    /// Prescribes a trial function on a part of the boundary. A normal trace is taken along the
    /// outward normal, and a Nédélec function takes only the tangential part. A continuous function may also be fixed inside the domain, and the normal
    /// traces may then jump there. The number 0 serves for a vector too. Where parts meet, the later holds.
    pub fn fix(&mut self, trial: Function, on: impl Into<Boundary>, value: impl Into<Operand>) {
        self.fix_part(trial, Part::Whole, on.into(), value.into());
    }

    /// Gives the exact value of the first trial function, which turns the error norms on.
    pub fn exact(&mut self, value: impl Into<Operand>) {
        self.exact = Some(value.into());
    }

    fn declare(&mut self, role: Role, mut declaration: Declaration) -> Function {
        if declaration.space.is_nedelec() && declaration.shape == ValueShape::Scalar {
            declaration.shape = ValueShape::Vector;
        }
        let name = declaration.name;
        let list = match role {
            Role::Trial => &mut self.trials,
            Role::Test => &mut self.tests,
        };
        list.push(declaration);
        Function { name, role, index: list.len() - 1 }
    }

    pub(crate) fn is_galerkin(&self) -> bool {
        matches!(self.testing, Testing::Galerkin { .. })
    }

    pub(super) fn declarations(&self, role: Role) -> &[Declaration] {
        match role {
            Role::Trial => &self.trials,
            Role::Test => &self.tests,
        }
    }
}
