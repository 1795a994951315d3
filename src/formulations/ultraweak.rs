//! Ultraweak DPG: the first-order system in u and σ = κ∇u, with every derivative moved to the
//! test functions.

use super::diffusion::Diffusion;
use super::operator::Operator;
use super::scales::{FLOOR, Scales};
use super::{Equation, Method, TestNorm, cautions};
use crate::expression::Variable;
use crate::form::{
    Coefficient, Formulation, Space, adjoint, boundary, cell, div, dot, grad, normal, skeleton,
    value,
};
use crate::{Expression, Result};

/// The robust norm weighs convection's terms in v this lightly, which makes the balance law dear to
/// violate. At 1, an unresolved layer spoils u upstream of it, by several times the best error.
const SHARE: f64 = 0.1;

/// For a wave, the graph norm's ‖τ‖² and ‖v‖² are lighter still by these factors. That keeps the
/// damping over tens of wavelengths below the error within a cell.
const WAVE_SHARES: [f64; 2] = [0.05, 0.01];

/// By dimension d, a cell is of good shape up to this (size / width)^d.
const ROUND: [f64; 4] = [0.0, 2.0, 8.0, 32.0];

/// On a stretched cell, even τ across it is this much lighter than in the graph norm.
const ACROSS: f64 = 0.03;

/// For all τ in the broken H(div) space and v in the broken H¹ space,
///
/// (κ⁻¹σ, τ) + (u, div τ) − ⟨û, τ·n⟩ = 0, and
/// (σ, ∇v) − (u, div βv) + (cu, v) + ⟨β·n û − q̂, v⟩ = (f, v).
///
/// The trial functions are `u`, `sigma` and `flux`, of degree p, and `trace`, of degree p+1.
/// With [`TestNorm::Robust`], a further term ties q̂ to σ·n where the flow enters and u is given.
pub fn ultraweak(dimension: usize, equation: &Equation, method: Method) -> Result<Formulation> {
    let (p, r) = method.orders(dimension)?;
    let operator @ Operator { kappa, beta, c, weight, .. } = &equation.operator(dimension)?;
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
        cell(kappa.inverse().times(sigma), tau) + cell(u, div(tau))
            - skeleton(trace, dot(tau, normal())),
    );
    form.bilinear(cell(sigma, grad(v)) - cell(u, div(&beta_bar * v)) + cell(c * u, v));
    form.bilinear(skeleton(dot(beta.clone(), normal()) * trace - flux, v));
    form.load(cell(equation.load(operator), v));
    form.balance_law(trace, flux, v, operator.conductivity());
    let conditions = equation.impose(&mut form, operator, [trace, flux, v])?;

    let scales = Scales::new(operator);
    let Scales { spread, reaction, wave, convection, .. } = &scales;
    let k = if method.test_norm.is_none() { weight.clone() } else { scales.tensor.clone() };
    let (mass, resistance) = (spread + reaction, k.inverse());
    let rate = &mass + convection;
    let [slope, flow] = [cell(k.times(grad(v)), grad(v)), cell(resistance.times(tau), tau)];
    // A wave crosses the domain with no loss, so the terms beside the graph fade like 1/(kL)². At
    // order 0 a lighter ‖τ‖² gains nothing, and inflates the estimator.
    let fade = spread / (spread + wave / if p == 0 { 1.0 } else { WAVE_SHARES[0] });
    let (shape, tied) = (roundness(dimension), can_tie(kappa));
    // A wave or convection needs the graph norm whole.
    let diffusive = spread / (spread + wave + convection);
    let graph = |rate: &Coefficient, mass: &Coefficient| {
        cell(1.0 / rate * adjoint(u), adjoint(u)) + cell(mass * v, v)
    };
    form.test_product(match method.test_norm {
        None => {
            // On a stretched cell, div τ would otherwise swamp τ in round-off.
            let width = Coefficient::cell_width();
            let least = FLOOR * scales.tensor.largest() / (&width * &width);
            let root = 1.0 - &tied * diffusive * (1.0 - &shape);
            let t = &root * &root;
            let slope = &t * adjoint(sigma) + (1.0 - &t) * grad(v);
            let across = dot(Coefficient::cell_thinness(dimension), tau);
            let light = resistance.times(&t * tau + ACROSS * (1.0 - &t) * across);
            // τ can cancel cv in the graph, so without the absorption CG would take hundreds of steps.
            graph(&rate.max(least), &(scales.absorption() + Coefficient::balance_weight()))
                + cell(k.times(&slope), &slope)
                + cell(&fade * light, tau)
        }
        Some(TestNorm::Graph) => {
            graph(&rate, &(spread * (spread + wave) / (spread + wave / WAVE_SHARES[1])))
                + cell(k.times(adjoint(sigma)), adjoint(sigma))
                + cell(&fade * resistance.times(tau), tau)
        }
        Some(TestNorm::Natural) => {
            slope + cell(1.0 / &mass * div(tau), div(tau)) + flow + cell(mass * v, v)
        }
        // The terms are those of Demkowicz and Heuer, and of Chan, Heuer, Bui-Thanh and Demkowicz.
        Some(TestNorm::Robust) => {
            let along = dot(beta_bar, grad(v));
            slope
                + cell(SHARE / &rate * &along, &along)
                + cell(1.0 / &rate * div(tau), div(tau))
                + flow
                + cell((mass + SHARE * convection) * v, v)
        }
        _ => return Err(method.wrong_norm("ultraweak", "it has graph, natural and robust")),
    });
    if method.test_norm.is_none() {
        conditions.add_robin_norm(&mut form, fade, v);
    }
    if method.test_norm == Some(TestNorm::Robust) && !beta.iter().all(Coefficient::is_zero) {
        let mismatch = inflow_weight(beta, &scales.diffusion) * (flux - dot(sigma, normal()));
        for on in &conditions.dirichlet {
            form.bilinear(boundary(on.clone().outer(), &mismatch, dot(tau, normal())));
        }
    }
    form.energy(cell(resistance.times(sigma), sigma) + cell(scales.mass() * u, u));
    form.advice.variation = Some(scales.variation());

    form.degrees = Some(method.degrees());
    form.advice.rates = Some((p + 1, p + 1));
    form.advice.inspections.extend(equation.pml.iter().map(|pml| pml.inspection(p + 1)));
    let scales = Scales::new(operator.physical());
    form.advice.extra_iterations = Some(conditions.extra_iterations(&scales, method));
    form.advice.cautions = cautions::ultraweak(&scales, method.test_norm, SHARE, p);
    let tied = if method.test_norm.is_none() { tied } else { 0.0.into() };
    form.advice.cautions.push(cautions::stretched(&shape, 1.0 - tied));
    Ok(form)
}

/// 1 on a cell of good shape, and about width / length on a stretched one.
fn roundness(dimension: usize) -> Coefficient {
    let ratio = Coefficient::cell_width() / Coefficient::cell_size();
    (0..dimension).fold(Coefficient::from(ROUND[dimension]), |own, _| own * &ratio).min(1.0)
}

/// How far the default norm ties σ to κ∇u on a stretched cell, from 0 to 1.
///
/// There the fluxes on the long facets leave a large residual against any v that varies only along
/// the cell, and σ would take it up. Weighing τ along the cell by the squared [`roundness`] prevents
/// that. It asks too much where κ∇u is no polynomial: where κ varies within a cell, or the cell bends.
fn can_tie(kappa: &Diffusion) -> Coefficient {
    kappa.is_constant() * (1.0 - Coefficient::cell_bend()).max(0.0)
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
