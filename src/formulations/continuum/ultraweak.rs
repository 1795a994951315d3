//! Ultraweak DPG for a solid or a fluid: the first-order system in u and σ, with every derivative moved to
//! the test functions. It holds the compliance, which stays bounded as the material becomes
//! incompressible, and so it does not lock.

use super::loading::Loads;
use super::{FLOOR, position, rigid_motions, rigid_norm};
use crate::form::{
    Coefficient, Formulation, Function, Operand, Space, adjoint, cell, div, dot, grad, identity,
    normal, skeleton, tr, value,
};

/// The weight of τ beside the graph, with which CG was measured to be quickest.
const LIGHT: f64 = 0.15;

/// The strain that a stress gives: Aσ = dev(σ) / 2μ + `bulk` tr(σ) I / d.
pub(super) struct Compliance {
    pub mu: Coefficient,
    /// 0 if the material is incompressible.
    pub bulk: Coefficient,
    /// 1 on the cells where `bulk` is constant, and else 0.
    pub uniform: Coefficient,
}

/// For all symmetric τ in the broken H(div) space and v in the broken H¹ space,
///
/// (Aσ, τ) + (u, div τ) − ⟨û, τn⟩ = 0 and (σ, ∇v) − ⟨t̂, v⟩ = (f, v).
///
/// It gives the form with σ, û and t̂.
pub(super) fn ultraweak(
    Compliance { mu, bulk, uniform }: &Compliance,
    loads: &Loads,
    [p, r]: [usize; 2],
) -> (Formulation, [Function; 3]) {
    let d = loads.dimension;
    let mut form = Formulation::new();
    let u = form.trial_vector("u", Space::Broken(p));
    let sigma = form.trial_symmetric("stress", Space::Broken(p));
    let trace = form.trial_vector("trace", Space::Trace(p + 1));
    let traction = form.trial_vector("traction", Space::NormalTrace(p));
    let v = form.test_vector("v", Space::Broken(r));
    let tau = form.test_symmetric("tau", Space::Broken(r));
    let mean = 1.0 / d as f64 * tr(sigma) * identity();
    let strain = 0.5 / mu * (sigma - &mean) + bulk * mean;

    form.bilinear(cell(&strain, tau) + cell(u, div(tau)) - skeleton(trace, dot(tau, normal())));
    form.bilinear(cell(sigma, grad(v)) - skeleton(traction, v));
    loads.impose(&mut form, [trace, traction, v]);

    let (stiffness, width, extent) =
        (2.0 * mu.at_centroid(), Coefficient::cell_width(), Coefficient::extent());
    let area = (&extent * &extent).min(&width * &width / FLOOR);
    form.test_product(cell(&stiffness * adjoint(sigma), adjoint(sigma)));
    form.test_product(
        cell(area / &stiffness * adjoint(u), adjoint(u)) + cell(LIGHT / &stiffness * tau, tau),
    );
    form.centre_test_norm(rigid_norm(v, &stiffness));
    for motion in rigid_motions(d) {
        form.conserve(vec![(v, motion.clone())]);
        form.free_mode(vec![(u, motion.clone()), (trace, motion)]);
    }
    // With Aτ + ε(v) = 0, σ drops out, and each cell's change of volume is just what its tractions give.
    let offset: Vec<Coefficient> = position(d).iter().map(|x| x - x.at_centroid()).collect();
    let swelling: Operand = uniform * bulk.at_centroid() * value(offset);
    form.conserve(vec![(tau, uniform * identity()), (v, -swelling)]);

    form.energy(cell(strain, sigma));
    (form, [sigma, trace, traction])
}
