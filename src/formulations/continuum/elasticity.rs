//! Primal DPG for linear elasticity: u is continuous, and the traction t̂ = σn is an unknown on the facets.

use super::loading::Loads;
use super::{rigid_motions, rigid_norm};
use crate::form::{
    Coefficient, Formulation, Operand, Space, cell, div, grad, identity, skeleton, sym, value,
};

/// Hooke's law with Lamé's constants: σ = 2μ ε(u) + λ div(u) I.
pub(super) fn hooke([mu, lambda]: &[Coefficient; 2], u: &Operand) -> Operand {
    2.0 * mu * sym(grad(u)) + lambda * div(u) * identity()
}

/// (σ(u), ∇v) − ⟨t̂, v⟩ = (f, v) for all v in the broken H¹ space. It gives the form and its stress.
///
/// The test norm is the strain energy, so u is very nearly that of standard elements of degree p+1.
pub(super) fn primal(
    lame: &[Coefficient; 2],
    loads: &Loads,
    [p, r]: [usize; 2],
) -> (Formulation, Operand) {
    let mut form = Formulation::new();
    let u = form.trial_vector("u", Space::Continuous(p + 1));
    // A constant traction cannot balance the moments.
    let traction = form.trial_vector("traction", Space::NormalTrace(p.max(1)));
    let v = form.test_vector("v", Space::Broken(r));
    let stress = hooke(lame, &value(u));

    form.bilinear(cell(&stress, grad(v)) - skeleton(traction, v));
    loads.impose(&mut form, [u, traction, v]);

    form.test_product(cell(hooke(lame, &value(v)), grad(v)));
    form.centre_test_norm(rigid_norm(v, &(2.0 * lame[0].at_centroid())));
    for motion in rigid_motions(loads.dimension) {
        form.conserve(vec![(v, motion.clone())]);
        form.free_mode(vec![(u, motion)]);
    }

    form.energy(cell(&stress, grad(u)));
    form.field("stress", &stress);
    (form, stress)
}
