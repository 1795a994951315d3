//! Primal DPG: u is continuous, and the flux q̂ = κ∇u·n is an unknown on the facets.

use super::operator::Operator;
use super::scales::Scales;
use super::{Equation, Method, TestNorm, cautions};
use crate::Result;
use crate::form::{Coefficient, Formulation, Space, cell, dot, grad, skeleton, value};

/// (κ∇u, ∇v) + (β·∇u + cu, v) − ⟨q̂, v⟩ = (f, v) for all v in the broken H¹ space.
///
/// The trial functions are `u`, of degree p+1, and `flux`, of degree p. The default test norm is the
/// energy norm of diffusion, reaction and Robin conditions, and a little of ‖v‖². Without convection
/// or waves, u is then very nearly that of [`galerkin`](super::galerkin).
pub fn primal(dimension: usize, equation: &Equation, method: Method) -> Result<Formulation> {
    let (p, r) = method.orders(dimension)?;
    let operator @ Operator { kappa, beta, c, weight: k, .. } = &equation.operator(dimension)?;
    let scales = Scales::new(operator);

    let mut form = Formulation::new();
    let u = form.trial("u", Space::Continuous(p + 1));
    let flux = form.trial("flux", Space::NormalTrace(p));
    let v = form.test("v", Space::Broken(r));

    form.bilinear(
        cell(kappa.times(grad(u)), grad(v)) + cell(dot(beta.clone(), grad(u)) + c * u, v)
            - skeleton(flux, v),
    );
    form.load(cell(equation.load(operator), v));
    form.balance_law(u, flux, v, operator.conductivity());
    let conditions = equation.impose(&mut form, operator, [u, flux, v])?;

    match method.test_norm {
        None => {
            let mass = c.abs() + Coefficient::balance_weight();
            form.test_product(cell(k.times(grad(v)), grad(v)) + cell(mass * v, v));
            conditions.add_robin_norm(&mut form, 1.0.into(), v);
        }
        Some(TestNorm::Scaled) => {
            let mass = &scales.spread + &scales.reaction;
            form.test_product(cell(scales.tensor.times(grad(v)), grad(v)) + cell(mass * v, v));
        }
        Some(TestNorm::H1) => form.test_norm([grad(v), value(v)]),
        _ => return Err(method.wrong_norm("primal", "it has scaled and h1")),
    }
    // With `H1`, the squared estimator has one more diffusion in its units.
    let unit = if method.test_norm == Some(TestNorm::H1) { k.largest() } else { 1.0.into() };
    form.energy(cell(&unit * k.times(grad(u)), grad(u)) + cell(&unit * scales.mass() * u, u));
    form.advice.variation = Some(unit * scales.variation());

    form.degrees = Some(method.degrees());
    form.advice.rates = Some((p + 2, p + 1));
    let scales = Scales::new(operator.physical());
    form.advice.extra_iterations = Some(conditions.extra_iterations(&scales, method));
    form.advice.cautions = cautions::primal(&scales, method.test_norm, p);
    form.advice.inspections.extend(equation.pml.iter().map(|pml| pml.inspection(p + 1)));
    Ok(form)
}
