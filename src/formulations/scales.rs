//! The sizes of an equation's terms, from which test norms take their weights.

use super::diffusion::Diffusion;
use super::operator::Operator;
use crate::Expression;
use crate::form::Coefficient;

/// In a norm that is named, the weight of ‖v‖² never falls below this share of that of h²‖∇v‖². The
/// flux block of BᴴM⁻¹B then spans at most ten digits, however small the cell, and keeps six.
pub(super) const FLOOR: f64 = 1e-10;

/// A constant u has the energy of one that varies by this share of itself, and not that of round-off.
const FLAT: f64 = 1e-6;

/// The measured iterations that CG takes more for each unit of |β|L/k, of a wave's phase across
/// the domain, and of the square root of a tensor's anisotropy.
const PER_PECLET: f64 = 18.0;
const PER_WAVE: f64 = 25.0;
/// A phase below about this has less than its share of that effect.
const SHORT_PHASE: f64 = 5.0;
const PER_ANISOTROPY: f64 = 15.0;

/// All are taken at the cell's centroid. The last four have the units of a reaction.
pub(super) struct Scales {
    /// The weight of the diffusion, and k, its size in the direction where it is least.
    pub tensor: Diffusion,
    pub diffusion: Coefficient,
    /// |β|.
    pub speed: Coefficient,
    /// k · max(1/L², FLOOR/h²).
    pub spread: Coefficient,
    /// |c|.
    pub reaction: Coefficient,
    /// How far c is from being positive: the squared wave number, times k.
    pub wave: Coefficient,
    /// |β| / L.
    pub convection: Coefficient,
}

impl Scales {
    pub(super) fn new(operator: &Operator) -> Self {
        let (Operator { beta, c, .. }, volume) = (operator.physical(), operator.volume.abs());
        let (h, extent) = (Coefficient::cell_size(), Coefficient::extent());
        let tensor = operator.weight.at_centroid();
        let diffusion = tensor.least();
        let spread = &diffusion * (1.0 / (&extent * &extent)).max(FLOOR / (&h * &h));
        let square =
            |sum: Coefficient, component: &Coefficient| sum + component.abs() * component.abs();
        let speed = beta.iter().fold(0.0.into(), square).sqrt().at_centroid();
        let wave = (&volume * (c - c.map(Expression::re).max(0.0)).abs()).at_centroid();
        let (reaction, convection) = ((volume * c.abs()).at_centroid(), &speed / extent);
        Self { tensor, diffusion, speed, spread, reaction, wave, convection }
    }

    /// The weight of ‖u‖² in the solution's energy.
    pub(super) fn mass(&self) -> Coefficient {
        let area = Coefficient::extent() * Coefficient::extent();
        &self.wave + FLAT * FLAT * (&self.diffusion / area + self.variation())
    }

    /// That of u less its mean.
    pub(super) fn variation(&self) -> Coefficient {
        self.absorption() + &self.convection
    }

    /// The part of |c| that is no wave.
    pub(super) fn absorption(&self) -> Coefficient {
        (&self.reaction - &self.wave).max(0.0)
    }

    /// The cell's Péclet number |β|h/2k, for polynomials of this degree.
    pub(super) fn peclet(&self, degree: usize) -> Coefficient {
        &self.speed * Coefficient::cell_size() / (2.0 * degree as f64 * &self.diffusion)
    }

    pub(super) fn wave_number(&self) -> Coefficient {
        (&self.wave / &self.diffusion).sqrt()
    }

    /// The iterations that CG takes beyond those for isotropic diffusion.
    pub(super) fn extra_iterations(&self) -> Coefficient {
        let area = Coefficient::extent() * Coefficient::extent();
        let anisotropy = (self.tensor.largest() / &self.diffusion).sqrt() - 1.0;
        let phase = self.wave_number() * Coefficient::extent();
        PER_PECLET * &self.convection * area / &self.diffusion
            + PER_WAVE * &phase * &phase / (&phase + SHORT_PHASE)
            + PER_ANISOTROPY * anisotropy
    }
}
