//! The choices that turn an equation into a method: degrees and a test norm.

use crate::form::{Coefficient, Degrees, Formulation, MAX_DEGREE, Space};
use crate::{Error, Result};

/// By how many degrees the test functions of an equation in a vector exceed its order.
const ENRICHMENT: usize = 2;

/// A norm of the test space whose formula is fixed. All but `H1` give the same u in any units.
///
/// With none, a method takes its weights from the problem, and makes each cell balance its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TestNorm {
    /// For the primal formulation: H¹ with weights from the equation and the mesh.
    Scaled,
    /// For the primal formulation: ‖∇v‖² + ‖v‖² as it stands.
    H1,
    /// For the ultraweak formulation: the graph norm of the adjoint operator.
    Graph,
    /// For the ultraweak formulation: the norm of H(div) × H¹.
    Natural,
    /// For the ultraweak formulation with dominant convection.
    Robust,
}

/// The degrees and the test norm of a DPG method. The default has order 1.
#[derive(Clone, Copy, Debug)]
pub struct Method {
    pub(super) order: usize,
    pub(super) test_order: Option<usize>,
    pub(super) test_norm: Option<TestNorm>,
}

impl Default for Method {
    fn default() -> Self {
        Self::order(1)
    }
}

impl Method {
    /// The method of order p, whose fluxes have degree p and whose estimator falls like h^(p+1).
    pub fn order(p: usize) -> Self {
        Self { order: p, test_order: None, test_norm: None }
    }

    /// Sets r, the degree of the test functions. The default is p plus the dimension on simplices,
    /// and p + 2 on other cells. Elasticity, Stokes and Maxwell take p + 2 wherever that is stable.
    #[must_use]
    pub fn test_order(self, r: usize) -> Self {
        Self { test_order: Some(r), ..self }
    }

    /// Sets the test norm.
    #[must_use]
    pub fn test_norm(self, norm: TestNorm) -> Self {
        Self { test_norm: Some(norm), ..self }
    }

    /// p and r, checked against the limits.
    pub(super) fn orders(&self, dimension: usize) -> Result<(usize, usize)> {
        if !(1..=3).contains(&dimension) {
            return Err(Error::input(format!("the dimension must be 1, 2 or 3, not {dimension}")));
        }
        let limited = |key: &'static str, order: usize, limit: usize| {
            if order <= limit {
                return Ok(order);
            }
            Err(Error::input(format!("{key} {order} is past the limit of {limit} in {dimension}D"))
                .blaming(key))
        };
        let p = limited("order", self.order, MAX_DEGREE[dimension] - dimension)?;
        let r =
            limited("test_order", self.test_order.unwrap_or(p + dimension), MAX_DEGREE[dimension])?;
        Ok((p, r))
    }

    /// p and r for an equation in a vector, whose order and whose fluxes' degree have a `least` each.
    pub(super) fn vector_orders(
        &self,
        name: &str,
        dimension: usize,
        least: [usize; 2],
    ) -> Result<[usize; 2]> {
        let (p, _) = self.orders(dimension)?;
        let r = self.test_order.unwrap_or(p.max(least[1]) + ENRICHMENT);
        if self.test_norm.is_some() {
            return Err(self.wrong_norm(name, "it has its own, so leave the key out"));
        } else if p < least[0] {
            return Err(Error::input(format!("{name} needs an order of at least {}", least[0]))
                .blaming("order"));
        } else if r <= p {
            return Err(Error::input(format!(
                "{name} needs a test_order above the order {p}, not {r}"
            ))
            .blaming("test_order"));
        }
        Ok([p, r])
    }

    /// Tells of such a form by how much the `rates` of its L² error and its estimator exceed p, how many more
    /// iterations CG takes than for diffusion, and whether it constrains each cell's volume.
    pub(super) fn advise(
        &self,
        form: &mut Formulation,
        rates: [usize; 2],
        iterations: Coefficient,
        keeps_volume: bool,
    ) {
        let fluxes = form.trials.iter().filter(|own| matches!(own.space, Space::NormalTrace(_)));
        let flux = fluxes.map(|own| own.space.degree()).fold(self.order, usize::max);
        form.degrees = Some(Degrees { flux, test: self.test_order, lean: true, keeps_volume });
        form.advice.rates = Some((self.order + rates[0], self.order + rates[1]));
        form.advice.extra_iterations = Some(iterations);
    }

    pub(super) fn degrees(&self) -> Degrees {
        Degrees { flux: self.order, test: self.test_order, lean: false, keeps_volume: false }
    }

    /// The error for a test norm that a formulation does not have.
    pub(super) fn wrong_norm(&self, formulation: &str, choices: &str) -> Error {
        let norm =
            self.test_norm.map(|norm| format!("{norm:?}").to_lowercase()).unwrap_or_default();
        Error::input(format!(
            "the {formulation} formulation has no test_norm \"{norm}\"; {choices}"
        ))
        .blaming("test_norm")
    }
}
