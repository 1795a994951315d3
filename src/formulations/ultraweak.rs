//! Ultraweak DPG: the first-order system in u and σ = κ∇u, with every derivative moved to the
//! test functions.

use super::scales::Scales;
use super::{Equation, Method, TestNorm};
use crate::expression::Variable;
use crate::form::{
    Coefficient, Formulation, Space, adjoint, boundary, cell, div, dot, grad, normal, skeleton,
    value,
};
use crate::{Expression, Result};

/// The robust norm weighs convection's terms in v this lightly, which makes the balance law dear to
/// violate. At 1, an unresolved layer spoils u upstream of it, by several times the best error.
const SHARE: f64 = 0.1;

/// For all τ in the broken H(div) space and v in the broken H¹ space,
///
/// (σ/κ, τ) + (u, div τ) − ⟨û, τ·n⟩ = 0, and
/// (σ, ∇v) − (u, div βv) + (cu, v) + ⟨β·n û − q̂, v⟩ = (f, v).
///
/// The trial functions are `u`, `sigma` and `flux`, of degree p, and `trace`, of degree p+1.
/// With [`TestNorm::Robust`], a further term ties q̂ to σ·n where the flow enters and u is given.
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
    form.bilinear(skeleton(dot(beta.clone(), normal()) * trace - flux, v));
    form.load(cell(equation.load(dimension)?, v));

    let Scales { diffusion: k, spread, reaction, convection, transport } =
        Scales::new(equation, dimension)?;
    let mass = &spread + reaction;
    let rate = &mass + &convection;
    let norm = method.test_norm.unwrap_or(TestNorm::Graph);
    let (squares, weights) = match norm {
        TestNorm::Graph => (
            vec![adjoint(sigma), adjoint(u), value(tau), value(v)],
            vec![k.clone(), 1.0 / rate, 1.0 / &k, spread],
        ),
        TestNorm::Natural => (
            vec![grad(v), div(tau), value(tau), value(v)],
            vec![k.clone(), 1.0 / &mass, 1.0 / &k, mass],
        ),
        // The terms are those of Demkowicz and Heuer, and of Chan, Heuer, Bui-Thanh and Demkowicz.
        TestNorm::Robust => (
            vec![grad(v), dot(beta_bar, grad(v)), div(tau), value(tau), value(v)],
            vec![k.clone(), SHARE / &rate, 1.0 / &rate, 1.0 / &k, mass + SHARE * convection],
        ),
        _ => return Err(method.wrong_norm("ultraweak", "it has graph, natural and robust")),
    };
    form.test_norm(squares.into_iter().zip(weights).map(|(square, weight)| weight.sqrt() * square));
    let dirichlet = equation.impose(&mut form, &kappa, [trace, flux, v])?;
    if norm == TestNorm::Robust && !beta.iter().all(Coefficient::is_zero) {
        let mismatch = inflow_weight(&beta, &k) * (flux - dot(sigma, normal()));
        for on in dirichlet {
            form.bilinear(boundary(on, &mismatch, dot(tau, normal())));
        }
    }

    form.traits.transport = Some(transport);
    form.traits.low_test_order = (r < p + dimension).then_some((r, p + dimension));
    form.traits.rates = Some((p + 1, p + 1));
    Ok(form)
}

/// The weight w = (h/k) min(1, max(0, −β·n) h/k) of the term ⟨w(q̂ − σ·n), τ·n⟩, which the exact
/// solution makes zero.
///
/// Where u is given, the flux is free. A mesh that does not resolve the outflow layer would let it
/// open a second layer at the inflow, and the least residual would split the jump between the two.
/// Tying the flux to σ at the inflow prevents that. The tie fades as the cells resolve diffusion.
fn inflow_weight(beta: &[Coefficient], k: &Coefficient) -> Coefficient {
    let inward = |speed: Coefficient, (component, axis): (&Coefficient, Variable)| {
        speed - component.map(Expression::re) * Coefficient::from(Expression::variable(axis))
    };
    let speed = beta.iter().zip(Variable::NORMAL).fold(0.0.into(), inward).at_centroid();
    let resistance = Coefficient::cell_size() / k;
    (speed.max(0.0) * &resistance).min(1.0) * resistance
}
