//! The sizes of an equation's terms on each cell, from which test norms take their weights.

use super::Equation;
use crate::form::Coefficient;
use crate::{Expression, Result};

/// The weight of ‖v‖² never falls below this share of that of h²‖∇v‖². The flux block of BᴴM⁻¹B
/// then spans at most ten digits, however small the cell, and keeps six.
pub(crate) const FLOOR: f64 = 1e-10;

/// All are taken at the cell's centroid. All but `diffusion` and `transport` have the units of a
/// reaction.
pub(super) struct Scales {
    /// k = |κ|.
    pub diffusion: Coefficient,
    /// k · max(1/L², 10⁻¹⁰/h²).
    pub spread: Coefficient,
    /// |c|.
    pub reaction: Coefficient,
    /// |β| / L.
    pub convection: Coefficient,
    /// The size of the terms that are not symmetric and definite, against k/L².
    pub transport: Coefficient,
}

impl Scales {
    pub(super) fn new(equation: &Equation, dimension: usize) -> Result<Self> {
        let (kappa, beta, c) = equation.coefficients(dimension)?;
        let (h, extent) = (Coefficient::cell_size(), Coefficient::extent());
        let diffusion = kappa.abs().at_centroid();
        let spread = &diffusion * (1.0 / (&extent * &extent)).max(FLOOR / (&h * &h));
        let square =
            |sum: Coefficient, component: &Coefficient| sum + component.abs() * component.abs();
        let speed = beta.iter().fold(0.0.into(), square).sqrt();

        // A negative or imaginary reaction slows CG a twelfth as much as convection does.
        let off_axis = |c: &Coefficient| (c - c.map(Expression::re).max(0.0)).abs();
        let transport = (&speed * &extent + off_axis(&c) * &extent * &extent / 12.0) / kappa.abs();
        let (reaction, convection) = (c.abs().at_centroid(), speed.at_centroid() / extent);
        Ok(Self { diffusion, spread, reaction, convection, transport })
    }
}
