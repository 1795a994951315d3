//! Linear elasticity as data, and what is known of its two methods.

use super::elasticity::{hooke, primal};
use super::loading::{Condition, Loading, Loads, loading_methods};
use super::ultraweak::{Compliance, ultraweak};
use crate::form::{
    Boundary, Caution, Coefficient, Formulation, Operand, Symptom, component, tr, value,
};
use crate::formulations::cautions::residual_where;
use crate::formulations::diffusion::is_constant;
use crate::formulations::vector::{check_dimension, check_real};
use crate::formulations::{BoundaryData, Method, VectorData, inspections};
use crate::{Error, Result};

/// The iterations that CG takes on a compact body, beyond those for diffusion.
const ITERATIONS: f64 = 400.0;

/// The squared relative estimator is about the share of the deflection that is missed. It gets a warning
/// from this estimator on.
const TOO_STIFF: f64 = 0.25;

/// From this λ/μ on, the primal form may lock. It gets a warning from the first relative estimator on. The
/// stress may be off by √(λ/μ) times that, which gets one from the second share on.
const LOCKING: f64 = 20.0;
const LOCKED: [f64; 2] = [0.1, 0.5];

/// The compliance in volume of a nearly incompressible material is below this share of that in shear.
const INCOMPRESSIBLE: f64 = 0.01;

/// How a mesh in 2D stands for a solid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plane {
    /// A thin plate that is loaded in its plane: σ_zz = 0.
    Stress,
    /// The section of a long body: ε_zz = 0.
    Strain,
}

/// −div σ(u) = source for the displacement u of an isotropic, linearly elastic solid.
///
/// With no condition, u is `exact` on the whole boundary, or else 0. Otherwise later conditions override
/// earlier ones, and what none covers is free of traction. Both methods have the fields `u`, `stress`
/// and `von_mises`, and report `forces`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Elasticity {
    young: Coefficient,
    poisson: Coefficient,
    plane: Option<Plane>,
    loading: Loading,
}

impl Elasticity {
    /// With Young's modulus, and Poisson's ratio between −1 and ½.
    pub fn new(young: impl Into<Coefficient>, poisson: impl Into<Coefficient>) -> Self {
        let (young, poisson) =
            (young.into().named("young").positive(), poisson.into().named("poisson"));
        Self { young, poisson, plane: None, loading: Loading::default() }
    }

    /// A mesh in 2D needs it.
    pub fn plane(self, plane: Plane) -> Self {
        Self { plane: Some(plane), ..self }
    }

    loading_methods!();

    /// Primal DPG, whose u is continuous and of degree p+1. It locks as Poisson's ratio nears ½.
    pub fn primal(&self, dimension: usize, method: Method) -> Result<Formulation> {
        let (lame, _, loads) = self.resolve(dimension)?;
        let (mut form, stress) =
            primal(&lame, &loads, method.vector_orders("elasticity", dimension, [0, 1])?);
        let [share, of_stress] = LOCKED;
        let excess = ((&lame[1] / &lame[0]).abs() - LOCKING).max(0.0);
        form.advice.cautions.push(Caution {
            symptom: Symptom::Residual(
                excess.min(1.0) / share.powi(2) + excess / of_stress.powi(2),
            ),
            warning: "the material is nearly incompressible, so primal DPG locks and is too \
                stiff; set formulation = \"ultraweak\"",
        });
        let extra = ITERATIONS * (1.0 + (&lame[1] / &lame[0]).abs()).sqrt();
        method.advise(&mut form, [2, 1], extra, false);
        Ok(self.complete(form, &stress, loads))
    }

    /// Ultraweak DPG, whose u and stress are broken and of degree p, which is at least 1. It does not lock.
    pub fn ultraweak(&self, dimension: usize, method: Method) -> Result<Formulation> {
        let ([mu, _], ratio, loads) = self.resolve(dimension)?;
        // A nearly incompressible cell needs its volume constrained. Its tiny compliance is held constant for that.
        let held = ((INCOMPRESSIBLE - ratio.at_centroid()) * 1e30).max(0.0).min(1.0);
        let uniform = held.max(is_constant(&self.young) * is_constant(&self.poisson));
        let bulk = 0.5 * ratio / &mu;
        let bulk = &uniform * bulk.at_centroid() + (1.0 - &uniform) * bulk;
        let orders = method.vector_orders("ultraweak elasticity", dimension, [1, 1])?;
        let (mut form, [stress, ..]) = ultraweak(&Compliance { mu, bulk, uniform }, &loads, orders);
        method.advise(&mut form, [1, 1], ITERATIONS.into(), true);
        Ok(self.complete(form, &value(stress), loads))
    }

    /// μ and λ, the compliance in volume over that in shear, and the loads.
    fn resolve(&self, dimension: usize) -> Result<([Coefficient; 2], Coefficient, Loads)> {
        check_dimension("elasticity", dimension)?;
        [&self.young, &self.poisson].into_iter().try_for_each(check_real)?;
        let (nu, mu) = (&self.poisson, 0.5 * &self.young / (1.0 + &self.poisson));
        let bulk = match (dimension, self.plane) {
            (2, None) => {
                return Err(Error::input(
                    "elasticity in 2D needs plane = \"stress\" for a thin plate, or \
                     \"strain\" for the section of a long body",
                ));
            }
            (2, Some(Plane::Stress)) => (1.0 - nu) / (1.0 + nu),
            (2, Some(Plane::Strain)) => 1.0 - 2.0 * nu,
            _ => (1.0 - 2.0 * nu) / (1.0 + nu),
        };
        let lambda = 2.0 / dimension as f64 * &mu * (1.0 - &bulk) / &bulk;
        let lame = [mu, lambda];
        let loads = self.loading.resolve(dimension, |u| hooke(&lame, u))?;
        Ok((lame, bulk, loads))
    }

    fn complete(&self, mut form: Formulation, stress: &Operand, loads: Loads) -> Formulation {
        let d = loads.dimension;
        let entry = |i: usize, j: usize| match (i < d, self.plane) {
            (true, _) => component(component(stress, i), j),
            (false, Some(Plane::Strain)) => &self.poisson * tr(stress),
            (false, _) => 0.0 * tr(stress),
        };
        let differences =
            (0..3).map(|i| 0.5_f64.sqrt() * (entry(i, i) - entry((i + 1) % 3, (i + 1) % 3)));
        let shears = (0..d).flat_map(|i| (0..i).map(move |j| 3.0_f64.sqrt() * entry(i, j)));
        form.magnitude("von_mises", differences.chain(shears).collect::<Vec<Operand>>());

        form.advice
            .inspections
            .push(inspections::uncovered(loads.uncovered, "is free of traction"));
        let bounds = [(1.0 + &self.poisson, "1 + poisson"), (0.5 - &self.poisson, "0.5 - poisson")];
        form.advice
            .requirements
            .extend(bounds.map(|(own, name)| own.positive_like(&self.poisson).named(name)));
        form.advice.cautions.push(Caution {
            symptom: residual_where(1.0.into(), TOO_STIFF),
            warning: "the cells are too coarse for this load, so the part is too stiff and \
                its stresses are off; raise the order, or \
                      use adapt unless the cells are thin",
        });
        form
    }
}
