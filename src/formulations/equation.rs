//! The scalar equation −div(κ∇u) + β·∇u + cu = f with its boundary conditions, as data.

use super::Pml;
use super::diffusion::Diffusion;
use super::operator::Operator;
use crate::Result;
use crate::form::{Boundary, Coefficient, Operand, div, dot, grad, value};

/// The data of a boundary condition. It converts from whatever converts to a [`Coefficient`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum BoundaryData {
    /// A function of position.
    Given(Coefficient),
    /// Whatever the equation's exact solution satisfies.
    Exact,
    /// For a Robin condition, the value that u is drawn towards: g is α times this.
    Ambient(Coefficient),
}

impl<T: Into<Coefficient>> From<T> for BoundaryData {
    fn from(coefficient: T) -> Self {
        Self::Given(coefficient.into())
    }
}

#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub on: Boundary,
    /// `None` for u = g, else α in κ∇u·n + αu = g.
    pub alpha: Option<Coefficient>,
    pub data: BoundaryData,
}

/// −div(diffusion ∇u) + convection·∇u + reaction u = source, with boundary conditions.
///
/// With no condition, u is `exact` on the whole boundary, or else 0. Otherwise later conditions
/// override earlier ones, and what none covers has zero flux.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Equation {
    pub(super) diffusion: Option<Diffusion>,
    pub(super) convection: Option<Vec<Coefficient>>,
    pub(super) reaction: Option<Coefficient>,
    pub(super) source: Option<Coefficient>,
    pub(super) exact: Option<Coefficient>,
    pub(super) conditions: Vec<Condition>,
    pub(super) pml: Option<Pml>,
}

impl Equation {
    /// −Δu = 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets κ, whose real part must be positive. The default is 1.
    pub fn diffusion(self, diffusion: impl Into<Coefficient>) -> Self {
        Self { diffusion: Some(Diffusion::scalar(diffusion.into())), ..self }
    }

    /// Sets κ to a matrix, by rows. The symmetric part of its real part must be positive definite.
    pub fn diffusion_tensor<T: Into<Coefficient>>(
        self,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = T>>,
    ) -> Self {
        let rows = rows.into_iter().map(|row| row.into_iter().map(Into::into).collect());
        Self { diffusion: Some(Diffusion::tensor(rows.collect())), ..self }
    }

    /// Sets β, with a component for each dimension. The default is 0.
    pub fn convection<T: Into<Coefficient>>(self, components: impl IntoIterator<Item = T>) -> Self {
        let components =
            components.into_iter().map(|component| component.into().named("convection"));
        Self { convection: Some(components.collect()), ..self }
    }

    /// Sets c. The default is 0.
    pub fn reaction(self, reaction: impl Into<Coefficient>) -> Self {
        Self { reaction: Some(reaction.into().named("reaction")), ..self }
    }

    /// Sets f. The default is derived from `exact` if there is one, and is else 0.
    pub fn source(self, source: impl Into<Coefficient>) -> Self {
        Self { source: Some(source.into().named("source")), ..self }
    }

    /// Gives the exact solution, which turns the error norms on.
    pub fn exact(self, exact: impl Into<Coefficient>) -> Self {
        Self { exact: Some(exact.into().named("exact")), ..self }
    }

    /// Makes the mesh outside a box absorb waves, and the problem complex. There the reaction must
    /// be negative, the diffusion diagonal, and the convection 0.
    pub fn pml(self, pml: Pml) -> Self {
        Self { pml: Some(pml), ..self }
    }

    /// Adds the condition u = g. It may also hold on lines or faces inside the domain.
    pub fn dirichlet(self, on: impl Into<Boundary>, g: impl Into<BoundaryData>) -> Self {
        self.condition(on.into(), None, g.into(), "dirichlet")
    }

    /// Adds the condition κ∇u·n = g.
    pub fn neumann(self, on: impl Into<Boundary>, g: impl Into<BoundaryData>) -> Self {
        self.condition(on.into(), Some(0.0.into()), g.into(), "neumann")
    }

    /// Adds the condition κ∇u·n + αu = g.
    pub fn robin(
        self,
        on: impl Into<Boundary>,
        alpha: impl Into<Coefficient>,
        g: impl Into<BoundaryData>,
    ) -> Self {
        self.condition(on.into(), Some(alpha.into().named("robin alpha")), g.into(), "robin value")
    }

    fn condition(
        mut self,
        on: Boundary,
        alpha: Option<Coefficient>,
        data: BoundaryData,
        name: &str,
    ) -> Self {
        let data = match data {
            BoundaryData::Given(given) => BoundaryData::Given(given.named(name)),
            BoundaryData::Ambient(given) => BoundaryData::Ambient(given.named("ambient")),
            BoundaryData::Exact => BoundaryData::Exact,
        };
        self.conditions.push(Condition { on, alpha, data });
        self
    }

    pub(super) fn has_conditions(&self) -> bool {
        !self.conditions.is_empty()
    }

    pub(super) fn operator(&self, dimension: usize) -> Result<Operator> {
        let kappa = self.diffusion.clone().unwrap_or(Diffusion::scalar(1.0.into()));
        let c = self.reaction.clone().unwrap_or(Coefficient::from(0.0).named("reaction"));
        let zero = Coefficient::from(0.0).named("convection");
        let mut beta = self.convection.clone().unwrap_or(vec![zero.clone(); dimension]);
        // Zeros past the dimension are harmless, so that one file can serve in 2D and in 3D.
        if beta.iter().all(Coefficient::is_zero) && beta.len() < dimension {
            beta.resize(dimension, zero);
        }
        if beta.len() < dimension || !beta[dimension..].iter().all(Coefficient::is_zero) {
            let count = beta.len();
            return Err(beta[0].error(format_args!(
                " needs {dimension} components on a mesh of dimension {dimension}, but has {count}"
            )));
        }
        beta.truncate(dimension);
        let operator = Operator::new(kappa.checked(dimension)?, beta, c);
        match &self.pml {
            Some(pml) => operator.stretched(pml),
            None => Ok(operator),
        }
    }

    /// f.
    pub(super) fn load(&self, Operator { kappa, beta, c, volume, .. }: &Operator) -> Operand {
        if let (Some(source), Some(_)) = (&self.source, &self.pml) {
            return value(volume * source);
        }
        self.source_or(|u| dot(beta.clone(), grad(u)) + c * value(u) - div(kappa.times(grad(u))))
    }

    /// The given source, or else `operator` of the exact solution, or else 0.
    pub(super) fn source_or(&self, operator: impl FnOnce(&Coefficient) -> Operand) -> Operand {
        match (&self.source, &self.exact) {
            (Some(source), _) => value(source),
            (None, Some(exact)) => operator(exact).named("the source derived from exact"),
            (None, None) => value(0.0),
        }
    }
}
