//! Primal DPG for Stokes flow: u is continuous, the pressure is broken, and the traction t̂ = σn is an
//! unknown on the facets.

use super::loading::Loads;
use super::{rigid_motions, rigid_norm};
use crate::form::{
    Coefficient, Formulation, Operand, Space, cell, div, dot, grad, identity, normal, skeleton,
    sym, value,
};

/// The weight of q. A lighter one makes div u dearer, which spares CG steps until u begins to lock.
const LIGHT: f64 = 0.1;

/// σ = 2μ ε(u) − p I.
pub(super) fn newton(mu: &Coefficient, u: &Operand, pressure: &Operand) -> Operand {
    2.0 * mu * sym(grad(u)) - pressure * identity()
}

/// (σ(u, p), ∇v) − ⟨t̂, v⟩ + (div u, q) = (f, v) for all v in the broken H¹ space and q in L².
///
/// Each cell satisfies the equation of q = 1 exactly, so no mass is lost.
pub(super) fn primal(mu: &Coefficient, loads: &Loads, [p, r]: [usize; 2]) -> Formulation {
    let mut form = Formulation::new();
    let u = form.trial_vector("u", Space::Continuous(p + 1));
    let pressure = form.trial("pressure", Space::Broken(p));
    let traction = form.trial_vector("traction", Space::NormalTrace(p));
    let v = form.test_vector("v", Space::Broken(r));
    let q = form.test("q", Space::Broken(p));
    let stress = newton(mu, &value(u), &value(pressure));

    form.bilinear(cell(&stress, grad(v)) - skeleton(traction, v) + cell(div(u), q));
    loads.impose(&mut form, [u, traction, v]);

    let stiffness = 2.0 * mu.at_centroid();
    form.test_product(cell(2.0 * mu * sym(grad(v)), grad(v)) + cell(LIGHT / &stiffness * q, q));
    form.centre_test_norm(rigid_norm(v, &stiffness));
    for motion in rigid_motions(loads.dimension) {
        form.conserve(vec![(v, motion.clone())]);
        form.free_mode(vec![(u, motion)]);
    }
    form.conserve(vec![(q, value(1.0))]);
    form.free_mode(vec![(pressure, value(1.0)), (traction, -normal())]);

    form.energy(cell(2.0 * mu * sym(grad(u)), grad(u)));
    form.field("stress", stress);
    form.outflow("all", dot(u, normal()));
    form
}
