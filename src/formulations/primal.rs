//! Primal DPG: u is continuous, and the flux q̂ = κ ∂u/∂n is an unknown on the facets.

use super::scales::Scales;
use super::{Equation, Method, TestNorm};
use crate::Result;
use crate::form::{Formulation, Space, cell, dot, grad, skeleton, value};

/// (κ∇u, ∇v) + (β·∇u + cu, v) − ⟨q̂, v⟩ = (f, v) for all v in the broken H¹ space.
///
/// The trial functions are `u`, of degree p+1, and `flux`, of degree p.
pub fn primal(dimension: usize, equation: &Equation, method: Method) -> Result<Formulation> {
    let (p, r) = method.orders(dimension)?;
    let (kappa, beta, c) = equation.coefficients(dimension)?;
    let Scales { diffusion, spread, reaction, transport, .. } = Scales::new(equation, dimension)?;

    let mut form = Formulation::new();
    let u = form.trial("u", Space::Continuous(p + 1));
    let flux = form.trial("flux", Space::NormalTrace(p));
    let v = form.test("v", Space::Broken(r));

    form.bilinear(
        cell(&kappa * grad(u), grad(v)) + cell(dot(beta, grad(u)) + c * u, v) - skeleton(flux, v),
    );
    form.load(cell(equation.load(dimension)?, v));
    form.test_norm(match method.test_norm.unwrap_or(TestNorm::Scaled) {
        TestNorm::Scaled => [diffusion.sqrt() * grad(v), (spread + reaction).sqrt() * v],
        TestNorm::H1 => [grad(v), value(v)],
        _ => return Err(method.wrong_norm("primal", "it has scaled and h1")),
    });
    equation.impose(&mut form, &kappa, [u, flux, v])?;

    form.traits.transport = Some(transport);
    form.traits.low_test_order = (r < p + dimension).then_some((r, p + dimension));
    form.traits.rates = Some((p + 2, p + 1));
    Ok(form)
}
