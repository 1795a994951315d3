//! The boundary conditions, which the primal and the ultraweak formulation impose alike.

use std::sync::Arc;

use super::equation::Condition;
use super::operator::Operator;
use super::scales::Scales;
use super::{BoundaryData, Equation, Method, inspections};
use crate::form::{
    Boundary, Coefficient, Formulation, Function, Operand, boundary, dot, grad, normal, value,
};
use crate::{Error, Result};

/// A Robin condition whose αh/κ is larger than this is scaled down to it. That moves u by this
/// fraction of its change across a cell, where round-off in g − αu would move it further.
const STIFFEST: f64 = 1e7;

/// If the test norm lacks the Robin term, CG takes so many more iterations for each unit of √(αL/κ).
const PER_ROBIN: f64 = 50.0;

/// With an absorbing layer, CG takes about this many times the iterations for a wave.
const WITH_LAYER: f64 = 3.5;

/// Where a form has which kind of condition.
pub(super) struct Imposed {
    pub dirichlet: Vec<Boundary>,
    /// With its α.
    robin: Vec<(Boundary, Coefficient)>,
    /// What an absorbing layer, if there is one, multiplies α by.
    surface: Option<Coefficient>,
}

impl Equation {
    /// Adds the boundary conditions to a form that has the term −⟨flux, v⟩, with flux = κ∇u·n.
    /// Where the flux is known to be g − αu, that takes its place, and the unknown is fixed at 0.
    pub(super) fn impose(
        &self,
        form: &mut Formulation,
        operator: &Operator,
        [trace, flux, v]: [Function; 3],
    ) -> Result<Imposed> {
        let whole = self.exact.as_ref().map_or(BoundaryData::from(0.0), |_| BoundaryData::Exact);
        let default = [Condition { on: Boundary::all(), alpha: None, data: whole }];
        let conditions = if self.has_conditions() { &self.conditions[..] } else { &default };
        let reach = |Condition { on, alpha, .. }: &Condition| match alpha {
            None => on.clone(),
            Some(_) => on.clone().outer(),
        };
        let parts: Arc<[Boundary]> = conditions.iter().map(reach).collect();
        let conductance =
            operator.physical().weight.largest().at_centroid() / Coefficient::cell_width();

        let surface = self.pml.as_ref().map(|_| operator.surface.clone());
        let mut imposed = Imposed { dirichlet: Vec::new(), robin: Vec::new(), surface };
        for (index, condition) in conditions.iter().enumerate() {
            let on = condition.on.clone().overridden_by(&parts, index + 1);
            let g = |share: Coefficient| self.data(condition, operator, share);
            match &condition.alpha {
                None => {
                    form.fix(trace, &on, g(1.0.into())?);
                    imposed.dirichlet.push(on);
                }
                Some(alpha) if alpha.is_zero() => {
                    form.fix(flux, &on, 0.0);
                    form.load(boundary(&on, g(1.0.into())?, v));
                }
                Some(alpha) => {
                    let limit = STIFFEST * &conductance;
                    let share = &limit / alpha.abs().max(&limit);
                    let alpha = &share * alpha;
                    form.fix(flux, &on, 0.0);
                    form.bilinear(boundary(&on, &operator.surface * &alpha * trace, v));
                    form.load(boundary(&on, g(share)?, v));
                    imposed.robin.push((on, alpha));
                }
            }
        }
        form.advice.requirements.extend(operator.physical().kappa.definiteness());
        form.advice.inspections.extend(self.pml.iter().map(|pml| operator.suits(pml)));
        let uncovered = Boundary::all().overridden_by(&parts, 0);
        form.fix(flux, &uncovered, 0.0);
        form.advice.inspections.push(inspections::uncovered(uncovered, "has zero flux"));
        if let Some(exact) = &self.exact {
            form.exact(exact);
            if self.source.is_none() {
                form.advice.inspections.push(inspections::flux_jump(&operator.kappa, exact));
            }
        }
        Ok(imposed)
    }

    /// A share of g, which is finite even where αu is not.
    fn data(
        &self,
        condition: &Condition,
        operator: &Operator,
        share: Coefficient,
    ) -> Result<Operand> {
        let Condition { on, alpha, data } = condition;
        let scale = if alpha.is_some() { &share * &operator.surface } else { share.clone() };
        match (data, &self.exact, alpha) {
            (BoundaryData::Given(given), _, _) => Ok(scale * value(given)),
            (BoundaryData::Ambient(ambient), _, Some(alpha)) => Ok(value(scale * alpha * ambient)),
            (BoundaryData::Ambient(ambient), _, None) => Ok(value(ambient)),
            (BoundaryData::Exact, Some(u), None) => Ok(value(u)),
            (BoundaryData::Exact, Some(u), Some(alpha)) => {
                let flux = &share * dot(operator.kappa.times(grad(u)), normal());
                Ok((flux + scale * alpha * value(u)).named("the flux of exact"))
            }
            (BoundaryData::Exact, None, _) => Err(Error::input(format!(
                "the condition on {on} takes its data from exact, but the equation has none"
            ))),
        }
    }
}

impl Imposed {
    /// Adds `weight` ⟨|α|v, v⟩ to the squared test norm.
    pub(super) fn add_robin_norm(&self, form: &mut Formulation, weight: Coefficient, v: Function) {
        for (on, alpha) in &self.robin {
            let alpha = self.surface.iter().fold(alpha.clone(), |alpha, factor| alpha * factor);
            form.test_product(boundary(on, &weight * alpha.abs() * v, v));
        }
    }

    /// The iterations that CG takes beyond those for isotropic diffusion.
    pub(super) fn extra_iterations(&self, scales: &Scales, method: Method) -> Coefficient {
        let unmatched = self.robin.iter().filter(|_| method.test_norm.is_some());
        let alpha = unmatched.fold(0.0.into(), |most: Coefficient, own| most.max(own.1.abs()));
        let biot = alpha * Coefficient::extent() / &scales.diffusion;
        let layer = if self.surface.is_some() { WITH_LAYER } else { 1.0 };
        layer * scales.extra_iterations() + PER_ROBIN * biot.sqrt()
    }
}
