//! The scalar equation's coefficients in a given dimension, with an absorbing layer folded in.
//!
//! With the stretches s_j and J = Πs_j, the equation times J keeps its form: κ_ij becomes
//! Jκ_ij/(s_i s_j), c and f become Jc and Jf, and on a side across axis j, α and g gain J/s_j.

use super::Pml;
use super::diffusion::Diffusion;
use super::pml::refusal;
use crate::expression::Variable;
use crate::form::{Coefficient, Inspection};
use crate::{Complex64, Expression, Result};

pub(super) struct Operator {
    pub kappa: Diffusion,
    pub beta: Vec<Coefficient>,
    pub c: Coefficient,
    /// A real and definite tensor of the size of κ. In a layer, κ's own real part may be negative.
    pub weight: Diffusion,
    /// J, and the same for a facet.
    pub volume: Coefficient,
    pub surface: Coefficient,
    unstretched: Option<Box<Operator>>,
}

impl Operator {
    pub(super) fn new(kappa: Diffusion, beta: Vec<Coefficient>, c: Coefficient) -> Self {
        let (weight, volume, surface) = (kappa.weight(), 1.0.into(), 1.0.into());
        Self { kappa, beta, c, weight, volume, surface, unstretched: None }
    }

    pub(super) fn stretched(self, pml: &Pml) -> Result<Self> {
        let Self { kappa, beta, c, weight, .. } = &self;
        let square = Coefficient::from(-Complex64::ONE) * c / kappa.largest();
        let s = pml.stretches(beta.len(), &square.sqrt())?;
        let product_without = |skipped: &[usize]| {
            let kept = (0..s.len()).filter(|axis| !skipped.contains(axis));
            kept.fold(Coefficient::from(1.0), |product, axis| product * &s[axis])
        };
        let factor = |i: usize, j: usize| match i == j {
            true => product_without(&[i]) / &s[i],
            false => product_without(&[i, j]),
        };
        let across = |(axis, normal): (usize, Variable)| {
            let n = Coefficient::from(Expression::variable(normal));
            &n * &n * product_without(&[axis])
        };
        let sides = (0..s.len()).zip(Variable::NORMAL).map(across);
        let volume = product_without(&[]);
        Ok(Self {
            kappa: kappa.scaled(s.len(), factor),
            beta: beta.clone(),
            c: &volume * c,
            weight: weight.scaled(s.len(), |i, j| factor(i, j).abs()),
            surface: sides.fold(0.0.into(), |sum: Coefficient, side| sum + side),
            volume,
            unstretched: Some(Box::new(self)),
        })
    }

    /// The coefficients as the user gave them.
    pub(super) fn physical(&self) -> &Self {
        self.unstretched.as_deref().unwrap_or(self)
    }

    /// What a balance law is told of κ, from which it takes sizes.
    pub(super) fn conductivity(&self) -> &Diffusion {
        if self.unstretched.is_some() { &self.weight } else { &self.kappa }
    }

    /// Refuses a medium in which a wave's energy may travel against its phase along an axis. The
    /// layer would amplify that wave.
    pub(super) fn suits(&self, pml: &Pml) -> Inspection {
        let Self { kappa, beta, .. } = self.physical();
        let speed = beta.iter().fold(0.0.into(), |sum: Coefficient, own| sum + own.abs());
        let (pml, terms) = (
            pml.clone(),
            [(speed, "convection"), (kappa.off_diagonal(), "off-diagonal diffusion")],
        );
        Inspection::new(move |mesh| {
            for (size, name) in &terms {
                if !size.vanishes(mesh)? && pml.sample(size, mesh)?.iter().any(|own| own.re > 0.0) {
                    return Err(refusal(format!(
                        "an absorbing layer does not match a medium with {name}; make that 0 \
                         outside pml.inside, or use a robin condition in place of the layer"
                    )));
                }
            }
            Ok(None)
        })
    }
}
