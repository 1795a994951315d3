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

use crate::form::{Coefficient, Function, Operand, curl, value};

/// No weight in a test norm is below this share of that of width²‖∇v‖², for the sake of round-off.
const FLOOR: f64 = 1e-10;

/// The weights of v and of its curl with which CG was measured to be quickest.
const MASS: f64 = 1.5;
const SPIN: f64 = 0.25;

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

/// What a test norm needs beside `stiffness` ‖ε(v)‖², which does not see the rigid motions of v.
///
/// The weight of v suits CG on cells of good shape, and spares the digits that stretched ones need.
fn rigid_norm(v: Function, stiffness: &Coefficient) -> [Operand; 2] {
    let (width, size) = (Coefficient::cell_width(), Coefficient::cell_size());
    let stretch = (0.5 * &size * &size / (&width * &width)).max(1.0);
    let rate =
        (MASS * stretch / Coefficient::extent()).min(1.0 / &width).max(FLOOR.sqrt() / &width);
    [SPIN * stiffness.sqrt() * curl(v), stiffness.sqrt() * rate * v]
}
