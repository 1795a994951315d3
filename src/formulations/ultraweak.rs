//! Ultraweak DPG: the first-order system in u and σ = κ∇u, with every derivative moved to the
//! test functions.

use super::scales::Scales;
use super::{Equation, Method, TestNorm};
use crate::form::{
    Coefficient, Formulation, Space, adjoint, cell, div, dot, grad, normal, skeleton, value,
};
use crate::{Expression, Result};

/// For all τ in the broken H(div) space and v in the broken H¹ space,
///
/// (σ/κ, τ) + (u, div τ) − ⟨û, τ·n⟩ = 0, and
/// (σ, ∇v) − (u, div βv) + (cu, v) + ⟨β·n û − q̂, v⟩ = (f, v).
///
/// The trial functions are `u`, `sigma` and `flux`, of degree p, and `trace`, of degree p+1.
pub fn ultraweak(dimension: usize, equation: &Equation, method: Method) -> Result<Formulation> {
    let (p, r) = method.orders(dimension)?;
    let (kappa, beta, c) = equation.coefficients(dimension)?;
    // The right operand of an integral is conjugated.
    let beta_bar =
        value(beta.iter().map(|b| b.map(Expression::conj)).collect::<Vec<Coefficient>>());

    let mut form = Formulation::new();
    let u = form.trial("u", Space::Broken(p));
    let sigma = form.trial_vector("sigma", Space::Broken(p));
    let trace = form.trial("trace", Space::Trace(p + 1));
    let flux = form.trial("flux", Space::NormalTrace(p));
    let v = form.test("v", Space::Broken(r));
    let tau = form.test_vector("tau", Space::Broken(r));

    form.bilinear(
        cell(1.0 / &kappa * sigma, tau) + cell(u, div(tau)) - skeleton(trace, dot(tau, normal())),
    );
    form.bilinear(cell(sigma, grad(v)) - cell(u, div(&beta_bar * v)) + cell(c * u, v));
    form.bilinear(skeleton(dot(beta, normal()) * trace - flux, v));
    form.load(cell(equation.load(dimension)?, v));

    let Scales { diffusion: k, spread, reaction, convection, transport } =
        Scales::new(equation, dimension)?;
    let mass = &spread + reaction;
    let rate = &mass + convection;
    let h = Coefficient::cell_size();
    let (squares, weights) = match method.test_norm.unwrap_or(TestNorm::Graph) {
        TestNorm::Graph => (
            vec![adjoint(sigma), adjoint(u), value(tau), value(v)],
            vec![k.clone(), 1.0 / rate, 1.0 / k, spread],
        ),
        TestNorm::Natural => (
            vec![grad(v), div(tau), value(tau), value(v)],
            vec![k.clone(), 1.0 / &mass, 1.0 / k, mass],
        ),
        // Chan, Heuer, Bui-Thanh and Demkowicz (2014), with its weights put back into units.
        TestNorm::Robust => (
            vec![grad(v), dot(beta_bar, grad(v)), div(tau), value(tau), value(v)],
            vec![
                k.clone(),
                1.0 / &rate,
                1.0 / &rate,
                1.0 / k.max(&rate * &h * &h),
                rate.min(k / (&h * &h)),
            ],
        ),
        _ => return Err(method.wrong_norm("ultraweak", "it has graph, natural and robust")),
    };
    form.test_norm(squares.into_iter().zip(weights).map(|(square, weight)| weight.sqrt() * square));
    equation.impose(&mut form, &kappa, [trace, flux, v])?;

    form.traits.transport = Some(transport);
    form.traits.low_test_order = (r < p + dimension).then_some((r, p + dimension));
    form.traits.rates = Some((p + 1, p + 1));
    Ok(form)
}
