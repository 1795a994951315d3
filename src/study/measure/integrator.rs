//! Integrates an expression of the fields over cells or facets: a polynomial by one rule, and
//! anything else by subdivision.

use num_complex::Complex64;
use rayon::prelude::*;

use super::integral::{Integral, Key};
use super::integrand::{Integrand, Setting};
use super::stencil::{Sampled, Stencil};
use super::subdivision::{Doubt, Place, Subdivision};
use super::support::{Class, Side, Support};
use crate::element::{CellMap, Rule};
use crate::form::CHUNK;
use crate::study::{Field, Quantity};
use crate::{Mesh, Result};

/// An integrand that is no polynomial gets a rule for twice the fields' degree and this much more,
/// as the error norms do.
const EXTRA_DEGREE: usize = 6;
/// One that is a polynomial gets an exact rule, up to this many times that degree.
const MOST_EXACT: usize = 3;

/// An integral, checked against one mesh.
pub(super) struct Integrator {
    integral: Integral,
    support: Support,
    integrand: Integrand,
    /// The degree of the rule for an integrand that is no polynomial,
    inexact: usize,
    /// and the highest for one that is.
    most_exact: usize,
}

impl Integrator {
    pub(super) fn new(
        integral: &Integral,
        mesh: &Mesh,
        setting: &Setting,
        quadrature_order: Option<usize>,
    ) -> Result<Self> {
        let mut support = Support::new(integral, mesh)?;
        let integrand = Integrand::new(integral, setting, matches!(support, Support::Facets(_)))?;
        if integrand.uses_normal() {
            support.orient(integral, mesh)?;
        }
        let highest = setting.fields.iter().map(|field| field.space.degree()).fold(0, usize::max);
        let usual = 2 * highest + EXTRA_DEGREE;
        let (inexact, most_exact) = (quadrature_order.unwrap_or(0).max(usual), MOST_EXACT * usual);
        Ok(Self { integral: integral.clone(), support, integrand, inexact, most_exact })
    }

    pub(super) fn name(&self) -> &str {
        &self.integral.name
    }

    /// The value, and a warning if it may be wrong.
    pub(super) fn integrate(&self, fields: &[Field]) -> Result<(Quantity, Option<String>)> {
        let mesh = fields[0].mesh();
        // A facet of an interval is a point, which any rule gets right.
        let has_rule = |class: &Class| {
            class.entity().cell_type.dimension() == 0 || self.polynomial_degree(class).is_some()
        };
        let (plain, others): (Vec<Class>, Vec<Class>) =
            self.support.classes(mesh).into_iter().partition(has_rule);
        let not_finite = |(cell, point): Place| {
            let place = mesh.describe(cell, point);
            self.integral.error(Key::Of, format_args!("of is not finite at {place}"))
        };
        let degrees = others.iter().map(|class| self.degree(class));
        let (mut total, doubt) = Subdivision::new(&self.integrand, fields, &others, degrees)
            .integrate()
            .map_err(not_finite)?;
        for class in &plain {
            total += self.sum(fields, class).map_err(not_finite)?;
        }
        if !total.is_finite() {
            return Err(self.integral.error(Key::Of, "the integral overflows; rescale it"));
        }
        Ok((Quantity::of(total, self.integrand.complex), doubt.map(|own| self.warning(&own, mesh))))
    }

    fn polynomial_degree(&self, class: &Class) -> Option<usize> {
        self.integrand.degree_on(class.kind.degree).filter(|&own| own <= self.most_exact)
    }

    /// That of the rule.
    fn degree(&self, class @ &Class { kind, facet, .. }: &Class) -> usize {
        // The Jacobian's inverse and a facet's measure are polynomials only where they are constant.
        let is_exact = kind.is_affine() || !(facet.is_some() || self.integrand.uses_slopes());
        let degree = match self.polynomial_degree(class) {
            Some(exact) if is_exact => exact,
            exact => exact.unwrap_or(0).max(self.inexact),
        };
        degree + CellMap::determinant_degree(kind.cell_type, kind.degree)
    }

    /// By one rule. The error is a place where the integrand is not finite.
    fn sum(&self, fields: &[Field], class: &Class) -> Result<Complex64, Place> {
        let (cell_type, facet) = (class.kind.cell_type, class.facet);
        let Rule { points, weights } = Rule::on(cell_type, facet, self.degree(class));
        let stencil = Stencil::new(&self.integrand, fields, cell_type, facet, points);
        let of_chunk = |sides: &[Side]| {
            let (Sampled { values, measures, .. }, count) = (stencil.sample(sides), sides.len());
            if let Some(index) = values.iter().position(|value| !value.is_finite()) {
                return Err((sides[index % count].cell as usize, stencil.points[index / count]));
            }
            let of_point = |((values, measures), weight): ((&[Complex64], &[f64]), &f64)| {
                values.iter().zip(measures).map(|(value, own)| value * own).sum::<Complex64>()
                    * weight
            };
            Ok(values.chunks(count).zip(measures.chunks(count)).zip(&weights).map(of_point).sum())
        };
        let sums: Vec<Result<Complex64, Place>> =
            class.sides.par_chunks(CHUNK).map(of_chunk).collect();
        sums.into_iter().sum()
    }

    fn warning(
        &self,
        &Doubt { share, place: (cell, point), is_pole }: &Doubt,
        mesh: &Mesh,
    ) -> String {
        let (place, percent) = (mesh.describe(cell, point), (100.0 * share).ceil());
        let complaint = match is_pole {
            true => format!(
                "of seems unbounded near {place}, so the integral may be infinite, or wrong by \
                 {percent}% or more; keep of finite there, or if the integral exists, refine the mesh there"
            ),
            false => format!(
                "of has detail near {place} that is too fine to integrate, so the value may be wrong \
                 by about {percent}%; refine the mesh there, or make that part a region and name it in on"
            ),
        };
        format!("warning: {}", self.integral.error(Key::Of, complaint))
    }
}
