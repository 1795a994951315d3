//! Standard finite elements, as a baseline.

use super::scales::Scales;
use super::{Equation, Method, TestNorm, cautions, primal};
use crate::form::{Formulation, Testing};
use crate::{Error, Result};

/// (κ∇u, ∇w) + (β·∇u + cu, w) = (f, w) for all continuous w of degree p+1.
///
/// This is the [`primal`] form tested with continuous functions, on which the flux cancels. The
/// estimator is the primal one, with the flux that makes it least for the Galerkin u.
pub fn galerkin(dimension: usize, equation: &Equation, method: Method) -> Result<Formulation> {
    let (p, r) = method.orders(dimension)?;
    if r <= p {
        let complaint = format!("galerkin needs a test_order above the order {p}, not {r}");
        return Err(Error::input(complaint).blaming("test_order"));
    }
    // A file that was written for an ultraweak method runs here as it stands.
    let test_norm = method.test_norm.filter(|norm| matches!(norm, TestNorm::Scaled | TestNorm::H1));
    let mut form = primal(dimension, equation, Method { test_norm, ..method })?;

    let operator = equation.operator(dimension)?;
    let operator = operator.physical();
    let scales = Scales::new(operator);
    let asymmetry = operator.beta.iter().fold(operator.kappa.skewness(), |sum, b| sum + b.abs());
    form.testing = Testing::Galerkin { asymmetry, wave: scales.wave.clone() };
    form.advice.cautions = cautions::galerkin(&scales, p);
    Ok(form)
}
