//! Solids and slow fluids: −div σ = f, with the same conditions for both.
//!
//! Every cell balances its forces and its moments exactly. Left to the test norm, they would leak, and a
//! slender part would carry its load by those leaks in place of bending.

mod elasticity;
mod fluid;
mod loading;
mod solid;
mod stokes;
mod ultraweak;

pub use fluid::Stokes;
pub use solid::{Elasticity, Plane};

use crate::form::{Coefficient, Function, Integrals, Operand, cell, grad, sym, value};

/// The weight of ‖v‖² is at least this share of that of width²‖∇v‖², for the sake of round-off.
const FLOOR: f64 = 1e-10;

/// By dimension d, a cell is of good shape up to this (size / width)^d.
const ROUND: [f64; 4] = [0.0, 2.0, 8.0, 32.0];

/// The translations, and then the rotations.
fn rigid_motions(dimension: usize) -> Vec<Operand> {
    let along = |entries: &[(usize, Coefficient)]| {
        let entry =
            |k| entries.iter().find(|own| own.0 == k).map_or(0.0.into(), |own| own.1.clone());
        value((0..dimension).map(entry).collect::<Vec<Coefficient>>())
    };
    let x = position(dimension);
    let planes = (0..dimension).flat_map(|i| (0..i).map(move |j| (i, j)));
    let rotations = planes.map(|(i, j)| along(&[(i, x[j].clone()), (j, -1.0 * &x[i])]));
    (0..dimension).map(|k| along(&[(k, 1.0.into())])).chain(rotations).collect()
}

fn position(dimension: usize) -> Vec<Coefficient> {
    ["x", "y", "z"][..dimension].iter().map(|&axis| axis.into()).collect()
}

/// The terms of a test norm that see the rigid motions of v, beside a term `stiffness` ‖ε(v)‖².
///
/// On a stretched cell, v can bend with little strain. Its rotation is weighted by the squared ratio of
/// width to length, so that it never outweighs that strain.
fn rigid_norm(v: Function, stiffness: &Coefficient, dimension: usize) -> Integrals {
    let (width, extent) = (Coefficient::cell_width(), Coefficient::extent());
    let ratio = &width / Coefficient::cell_size();
    let roundness =
        (0..dimension).fold(Coefficient::from(ROUND[dimension]), |own, _| own * &ratio).min(1.0);
    let spin = grad(v) - sym(grad(v));
    let mass = (crate::knob("MASS", 1.0) / (&extent * &extent)).max(FLOOR / (&width * &width));
    let turning = (crate::knob("SPIN", 1.0) * &roundness * &roundness).max(FLOOR);
    cell(stiffness * turning * &spin, &spin) + cell(stiffness * mass * v, v)
}
