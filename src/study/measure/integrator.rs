//! Integrates an expression of the fields over cells or facets, by quadrature.

use faer::Mat;
use num_complex::Complex64;
use rayon::prelude::*;

use super::integral::{Integral, Key};
use super::integrand::{Input, Integrand, Setting};
use super::support::{Side, Support};
use crate::element::{CellMap, Rule};
use crate::form::{CHUNK, CellKind, Cells, Tangents};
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

/// A rule on the cell or on one of its facets, with each field's basis and its slopes there.
struct Stencil {
    facet: Option<usize>,
    rule: Rule,
    bases: Vec<Vec<Mat<f64>>>,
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
        let (inexact, most_exact) = (quadrature_order.unwrap_or(usual), MOST_EXACT * usual);
        Ok(Self { integral: integral.clone(), support, integrand, inexact, most_exact })
    }

    fn rule(&self, kind: CellKind, facet: Option<usize>) -> Rule {
        let degree = match self.integrand.degree_on(kind.degree) {
            Some(exact) if exact <= self.most_exact => {
                // The Jacobian's inverse and a facet's measure are polynomials only where they are constant.
                let is_exact =
                    kind.is_affine() || !(facet.is_some() || self.integrand.uses_slopes());
                if is_exact { exact } else { exact.max(self.inexact) }
            }
            _ => self.inexact,
        };
        let of_measure = CellMap::determinant_degree(kind.cell_type, kind.degree);
        Rule::on(kind.cell_type, facet, degree + of_measure)
    }

    pub(super) fn name(&self) -> &str {
        &self.integral.name
    }

    pub(super) fn integrate(&self, fields: &[Field]) -> Result<Quantity> {
        let mesh = fields[0].mesh();
        let stencil = |kind: CellKind, facet| {
            let rule = self.rule(kind, facet);
            let basis = |field: &Field| field.basis_and_slopes(kind.cell_type, &rule.points);
            Stencil { facet, bases: fields.iter().map(basis).collect(), rule }
        };
        let mut sums: Vec<Result<Complex64>> = Vec::new();
        match &self.support {
            Support::Cells(labels) => {
                let cells = (0..mesh.cell_count() as u32)
                    .filter(|&cell| labels[mesh.region_label(cell as usize) as usize]);
                for (kind, cells) in CellKind::sort(mesh, cells) {
                    let stencil = stencil(kind, None);
                    sums.par_extend(cells.par_chunks(CHUNK).map(|cells| {
                        let whole = |&cell| Side { cell, local: 0, share: 1.0, sign: 1.0 };
                        self.sum(fields, &stencil, &cells.iter().map(whole).collect::<Vec<_>>())
                    }));
                }
            }
            Support::Facets(sides) => {
                for sides in sides.chunk_by(|a, b| a.class(mesh) == b.class(mesh)) {
                    let (kind, local) = sides[0].class(mesh);
                    let (stencil, chunks) = (stencil(kind, Some(local)), sides.par_chunks(CHUNK));
                    sums.par_extend(chunks.map(|sides| self.sum(fields, &stencil, sides)));
                }
            }
        }
        let total: Complex64 = sums.into_iter().sum::<Result<_>>()?;
        if !total.is_finite() {
            return Err(self.integral.error(Key::Of, "the integral overflows; rescale it"));
        }
        Ok(Quantity::of(total, self.integrand.complex))
    }

    /// The integral over some cells of one kind, or over the same local facet of each.
    fn sum(&self, fields: &[Field], stencil: &Stencil, sides: &[Side]) -> Result<Complex64> {
        let Stencil { facet, rule, .. } = stencil;
        let cells = Cells::new(fields[0].mesh(), sides.iter().map(|side| side.cell));
        let tangents = cells.tangents(&rule.points);
        let sample = |input: &Option<Input>| {
            input.map_or(Vec::new(), |input| stencil.sample(input, fields, &tangents, sides))
        };
        let inputs: Vec<Vec<Complex64>> = self.integrand.inputs.iter().map(sample).collect();
        let inputs: Vec<&[Complex64]> = inputs.iter().map(Vec::as_slice).collect();
        let mut values = vec![Complex64::ZERO; rule.points.len() * sides.len()];
        let program = &self.integrand.program;
        let variables = cells.variables(program, &rule.points, *facet);
        let variables = variables.each_ref().map(Vec::as_slice);
        program.evaluate_with(values.len(), &variables, &inputs, &mut values);
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            let (cell, point) = (sides[index % sides.len()].cell, rule.points[index / sides.len()]);
            let place = cells.mesh.describe(cell as usize, point);
            return Err(self.integral.error(Key::Of, format_args!("of is not finite at {place}")));
        }
        let measures = tangents.rows(|member, own| sides[member].share * own.measure_of(*facet));
        let rows = values.chunks(sides.len()).zip(measures.chunks(sides.len()).cycle());
        let of_point = |((values, measures), weight): ((&[Complex64], &[f64]), &f64)| {
            values.iter().zip(measures).map(|(value, own)| value * own).sum::<Complex64>() * weight
        };
        Ok(rows.zip(&rule.weights).map(of_point).sum())
    }
}

impl Stencil {
    /// The values by point and cell.
    fn sample(
        &self,
        input: Input,
        fields: &[Field],
        tangents: &Tangents,
        sides: &[Side],
    ) -> Vec<Complex64> {
        let count = self.rule.points.len();
        let (mut values, mut own) =
            (vec![Complex64::ZERO; count * sides.len()], vec![Complex64::ZERO; count]);
        for (member, side) in sides.iter().enumerate() {
            let (cell, map) = (side.cell as usize, |point: usize| tangents.at(point, member));
            match input {
                Input::Normal(axis) => {
                    for (point, value) in
                        values[member..].iter_mut().step_by(sides.len()).enumerate()
                    {
                        value.re = side.sign * map(point).unit_normal(side.local)[axis];
                    }
                }
                Input::Field { field, component, along } => {
                    let bases = &self.bases[field];
                    for table in along.map_or(0..1, |_| 1..bases.len()) {
                        fields[field].evaluate(&bases[table], cell, component, &mut own);
                        let sums = values[member..].iter_mut().step_by(sides.len());
                        for (point, (sum, value)) in sums.zip(&own).enumerate() {
                            *sum += value * along.map_or(1.0, |k| map(point).inverse[table - 1][k]);
                        }
                    }
                }
            }
        }
        values
    }
}
