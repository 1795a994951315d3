//! The choices that turn an equation into a method: degrees and a test norm.

use crate::form::{Degrees, MAX_DEGREE};
use crate::{Error, Result};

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
    /// and p + 2 on other cells.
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

    pub(super) fn degrees(&self) -> Degrees {
        Degrees { flux: self.order, test: self.test_order }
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
