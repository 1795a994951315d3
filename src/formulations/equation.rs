//! The scalar equation −div(κ∇u) + β·∇u + cu = f with its boundary conditions, which the primal
//! and the ultraweak formulation impose alike.

use crate::expression::Variable;
use crate::form::{
    Anchor, Boundary, Coefficient, Formulation, Function, Operand, boundary, div, dot, grad,
    normal, value,
};
use crate::{Error, Result};

/// The data of a boundary condition. It converts from whatever converts to a [`Coefficient`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum BoundaryData {
    /// A function of position.
    Given(Coefficient),
    /// Whatever the equation's exact solution satisfies.
    Exact,
}

impl<T: Into<Coefficient>> From<T> for BoundaryData {
    fn from(coefficient: T) -> Self {
        Self::Given(coefficient.into())
    }
}

#[derive(Clone, Debug)]
struct Condition {
    on: Boundary,
    /// `None` for u = g, else α in κ ∂u/∂n + αu = g.
    alpha: Option<Coefficient>,
    data: BoundaryData,
}

/// −div(diffusion ∇u) + convection·∇u + reaction u = source, with boundary conditions.
///
/// With no condition, u is `exact` on the whole boundary, or else 0. Otherwise later conditions
/// override earlier ones, and what none covers has zero flux.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Equation {
    pub(super) diffusion: Option<Coefficient>,
    pub(super) convection: Option<Vec<Coefficient>>,
    pub(super) reaction: Option<Coefficient>,
    pub(super) source: Option<Coefficient>,
    pub(super) exact: Option<Coefficient>,
    conditions: Vec<Condition>,
}

impl Equation {
    /// −Δu = 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets κ, whose real part must be positive. The default is 1.
    pub fn diffusion(self, diffusion: impl Into<Coefficient>) -> Self {
        Self { diffusion: Some(diffusion.into().named("diffusion").positive()), ..self }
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

    /// Adds the condition u = g.
    pub fn dirichlet(self, on: impl Into<Boundary>, g: impl Into<BoundaryData>) -> Self {
        self.condition(on.into(), None, g.into(), "dirichlet")
    }

    /// Adds the condition κ ∂u/∂n = g.
    pub fn neumann(self, on: impl Into<Boundary>, g: impl Into<BoundaryData>) -> Self {
        self.condition(on.into(), Some(0.0.into()), g.into(), "neumann")
    }

    /// Adds the condition κ ∂u/∂n + αu = g.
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
            BoundaryData::Exact => BoundaryData::Exact,
        };
        self.conditions.push(Condition { on, alpha, data });
        self
    }

    pub(super) fn has_conditions(&self) -> bool {
        !self.conditions.is_empty()
    }

    /// κ, β and c.
    pub(super) fn coefficients(
        &self,
        dimension: usize,
    ) -> Result<(Coefficient, Vec<Coefficient>, Coefficient)> {
        let kappa = self.diffusion.clone().unwrap_or(Coefficient::from(1.0).named("diffusion"));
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
        Ok((kappa, beta, c))
    }

    /// f.
    pub(super) fn load(&self, dimension: usize) -> Result<Operand> {
        let (kappa, beta, c) = self.coefficients(dimension)?;
        Ok(self.source_or(|u| dot(beta, grad(u)) + c * value(u) - div(kappa * grad(u))))
    }

    /// The given source, or else `operator` of the exact solution, or else 0.
    pub(super) fn source_or(&self, operator: impl FnOnce(&Coefficient) -> Operand) -> Operand {
        match (&self.source, &self.exact) {
            (Some(source), _) => value(source),
            (None, Some(exact)) => operator(exact).named("the source derived from exact"),
            (None, None) => value(0.0),
        }
    }

    /// Adds the boundary conditions to a form that has the term −⟨flux, v⟩, with flux = κ ∂u/∂n.
    /// Where the flux is known to be g − αu, that takes its place, and the unknown is fixed at 0.
    /// Returns the parts of the boundary on which u is given.
    pub(super) fn impose(
        &self,
        form: &mut Formulation,
        kappa: &Coefficient,
        [trace, flux, v]: [Function; 3],
    ) -> Result<Vec<Boundary>> {
        let whole = self.exact.as_ref().map_or(BoundaryData::from(0.0), |_| BoundaryData::Exact);
        let default = [Condition { on: Boundary::all(), alpha: None, data: whole }];
        let conditions = if self.has_conditions() { &self.conditions[..] } else { &default };
        let without = |on: Boundary, others: &[Condition]| {
            others.iter().fold(on, |rest, other| rest.except(&other.on))
        };
        let mut anchors: Vec<Anchor> = Vec::new();
        let mut dirichlet = Vec::new();
        for (index, Condition { on, alpha, data }) in conditions.iter().enumerate() {
            let on = without(on.clone(), &conditions[index + 1..]);
            let g = match (data, &self.exact, alpha) {
                (BoundaryData::Given(given), _, _) => value(given),
                (BoundaryData::Exact, Some(u), None) => value(u),
                (BoundaryData::Exact, Some(u), Some(alpha)) => {
                    (dot(kappa * grad(u), normal()) + alpha * value(u)).named("the flux of exact")
                }
                (BoundaryData::Exact, None, _) => {
                    return Err(Error::input(format!(
                        "the condition on {on} takes its data from exact, but the equation has none"
                    )));
                }
            };
            match alpha {
                None => {
                    form.fix(trace, &on, g);
                    dirichlet.push(on.clone());
                }
                Some(alpha) => {
                    form.fix(flux, &on, 0.0);
                    form.bilinear(boundary(&on, alpha * trace, v));
                    form.load(boundary(&on, g, v));
                }
            }
            anchors.push(match alpha {
                None => Anchor::Dirichlet(on),
                Some(alpha) => Anchor::Robin(on, alpha.clone()),
            });
        }
        let uncovered = without(Boundary::all(), conditions);
        form.fix(flux, &uncovered, 0.0);
        anchors.extend(self.reaction.iter().map(|c| Anchor::Reaction(c.clone())));
        form.traits.anchors = Some(anchors);
        form.traits.uncovered = Some(uncovered);
        form.traits.diffusion = Some(kappa.clone());
        if let Some(exact) = &self.exact {
            form.exact(exact);
            let flux = |axis: Variable| kappa * exact.map(move |u| u.derivative(axis));
            form.traits.derived_flux =
                self.source.is_none().then(|| Variable::POINT.map(flux).into());
        }
        Ok(dirichlet)
    }

    /// The Robin coefficients.
    pub(super) fn alphas(&self) -> impl Iterator<Item = &Coefficient> {
        self.conditions.iter().filter_map(|condition| condition.alpha.as_ref())
    }
}
