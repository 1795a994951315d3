//! Stokes flow as data, and what is known of its two methods.

use super::loading::{Condition, Loading, Loads, loading_methods};
use super::stokes::{newton, primal};
use super::ultraweak::{Compliance, ultraweak};
use crate::Result;
use crate::form::{Boundary, Caution, Coefficient, Formulation, dot, identity, normal, tr, value};
use crate::formulations::cautions::residual_where;
use crate::formulations::vector::{check_dimension, check_real};
use crate::formulations::{BoundaryData, Method, VectorData, inspections};

/// The iterations that CG takes on a compact domain, beyond those for diffusion.
const ITERATIONS: f64 = 800.0;

/// From this relative estimator on, the forces may be several percent off.
const TOO_COARSE: f64 = 0.5;

/// −div(2μ ε(u) − p I) = source and div u = 0, for the velocity u and the pressure p of a slow flow.
///
/// With no condition, u is `exact` on the whole boundary, or else 0. Otherwise later conditions override
/// earlier ones, and what none covers is free of traction. If they leave the level of p free, its mean is
/// zero. Both methods have the fields `u`, `pressure` and `stress`, and report `forces` and `fluxes`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Stokes {
    viscosity: Coefficient,
    exact_pressure: Option<Coefficient>,
    loading: Loading,
}

impl Stokes {
    /// With the dynamic viscosity μ.
    pub fn new(viscosity: impl Into<Coefficient>) -> Self {
        let viscosity = viscosity.into().named("viscosity").positive();
        Self { viscosity, exact_pressure: None, loading: Loading::default() }
    }

    /// Gives the pressure that goes with `exact`. The default is 0.
    pub fn exact_pressure(self, pressure: impl Into<Coefficient>) -> Self {
        Self { exact_pressure: Some(pressure.into().named("exact_pressure")), ..self }
    }

    loading_methods!();

    /// Adds the condition of an inlet or an outlet at the pressure p, which the flow crosses straight: u has
    /// no tangential part, and n·σn = −p.
    pub fn opening(self, on: impl Into<Boundary>, p: impl Into<BoundaryData>) -> Self {
        self.condition(on.into(), Condition::Opening(p.into()))
    }

    /// Primal DPG, whose u is continuous and of degree p+1. The order p is at least 1.
    pub fn primal(&self, dimension: usize, method: Method) -> Result<Formulation> {
        let loads = self.resolve(dimension)?;
        let mut form =
            primal(&self.viscosity, &loads, method.vector_orders("stokes", dimension, [1, 1])?);
        method.advise(&mut form, [2, 1], ITERATIONS.into(), true);
        Ok(self.complete(form, loads))
    }

    /// Ultraweak DPG, whose u and stress are broken and of degree p, which is at least 1.
    pub fn ultraweak(&self, dimension: usize, method: Method) -> Result<Formulation> {
        let loads = self.resolve(dimension)?;
        let compliance =
            Compliance { mu: self.viscosity.clone(), bulk: 0.0.into(), uniform: 1.0.into() };
        let orders = method.vector_orders("stokes", dimension, [1, 1])?;
        let (mut form, [stress, trace, traction]) = ultraweak(&compliance, &loads, orders);
        form.free_mode(vec![(stress, identity()), (traction, normal())]);
        form.field("pressure", -1.0 / dimension as f64 * tr(stress));
        form.outflow("all", dot(trace, normal()));
        method.advise(&mut form, [1, 1], ITERATIONS.into(), true);
        Ok(self.complete(form, loads))
    }

    fn resolve(&self, dimension: usize) -> Result<Loads> {
        check_dimension("stokes", dimension)?;
        check_real(&self.viscosity)?;
        if let (Some(pressure), None) = (&self.exact_pressure, &self.loading.exact) {
            return Err(pressure.error(" goes with an exact velocity; add exact, or leave it out"));
        }
        let pressure = self.exact_pressure.as_ref().map_or(value(0.0), value);
        self.loading.resolve(dimension, |u| newton(&self.viscosity, u, &pressure))
    }

    fn complete(&self, mut form: Formulation, loads: Loads) -> Formulation {
        form.advice
            .inspections
            .push(inspections::uncovered(loads.uncovered, "is open, with no traction"));
        if let Some(exact) = &self.loading.exact {
            form.advice
                .inspections
                .push(inspections::divergence(&exact[..loads.dimension.min(exact.len())]));
        }
        form.advice.cautions.push(Caution {
            symptom: residual_where(1.0.into(), TOO_COARSE),
            warning: "the cells are too coarse for this flow or for its pressure; raise the order, \
                      use adapt unless the given velocity jumps, or take gravity out of source",
        });
        form
    }
}
