//! Standard finite elements, as a baseline.

use super::{Equation, Method, TestNorm, primal};
use crate::form::{Coefficient, Formulation};
use crate::{Error, Result};

/// (κ∇u, ∇w) + (β·∇u + cu, w) = (f, w) for all continuous w of degree p+1.
///
/// This is the [`primal`] form tested with continuous functions, on which the flux cancels. The
/// estimator is the primal one, with the flux that makes it least for the Galerkin u.
pub fn galerkin(dimension: usize, equation: &Equation, method: Method) -> Result<Formulation> {
    let (p, r) = method.orders(dimension)?;
    if r <= p {
        return Err(Error::input(format!(
            "galerkin needs a test_order above the order {p}, not {r}"
        )));
    }
    // A file that was written for an ultraweak method runs here as it stands.
    let test_norm = method.test_norm.filter(|&norm| norm == TestNorm::H1);
    let mut form = primal(dimension, equation, Method { test_norm, ..method })?;
    form.traits.galerkin = true;
    form.traits.symmetric = equation.convection.iter().flatten().all(Coefficient::is_zero)
        && !equation.alphas().any(Coefficient::is_complex);
    Ok(form)
}
