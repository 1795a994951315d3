//! Integrates an expression of the fields over cells or facets, by quadrature.

use faer::Mat;
use num_complex::Complex64;
use rayon::prelude::*;

use super::integral::{Integral, Key};
use super::integrand::{Input, Integrand, Setting};
use super::support::{Side, Support, unit_normal};
use crate::element::Rule;
use crate::form::{CHUNK, Cells, describe};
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
    degree: usize,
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
        let degree = match integrand.degree {
            Some(exact) if exact <= MOST_EXACT * usual => exact,
            _ => quadrature_order.unwrap_or(usual),
        };
        Ok(Self { integral: integral.clone(), support, integrand, degree })
    }

    pub(super) fn name(&self) -> &str {
        &self.integral.name
    }

    pub(super) fn integrate(&self, fields: &[Field]) -> Result<Quantity> {
        let mesh = fields[0].mesh();
        let stencil = |facet| {
            let rule = Rule::on(mesh.dimension(), facet, self.degree);
            let bases = fields
                .iter()
                .map(|field| field.basis_and_slopes(mesh.dimension().into(), &rule.points))
                .collect();
            Stencil { facet, rule, bases }
        };
        let mut sums: Vec<Result<Complex64>> = Vec::new();
        match &self.support {
            Support::Cells(labels) => {
                let (stencil, count) = (stencil(None), mesh.cell_count());
                sums.par_extend((0..count).into_par_iter().step_by(CHUNK).map(|start| {
                    let cells = (start..count.min(start + CHUNK))
                        .filter(|&cell| labels[mesh.region_label(cell) as usize]);
                    let whole = |cell| Side { cell: cell as u32, local: 0, share: 1.0, sign: 1.0 };
                    self.sum(fields, &stencil, &cells.map(whole).collect::<Vec<_>>())
                }));
            }
            Support::Facets(sides) => {
                for sides in sides.chunk_by(|a, b| a.local == b.local) {
                    let stencil = stencil(Some(sides[0].local));
                    let chunks = sides.par_chunks(CHUNK);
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

    /// The integral over some cells, or over the same local facet of each.
    fn sum(&self, fields: &[Field], stencil: &Stencil, sides: &[Side]) -> Result<Complex64> {
        if sides.is_empty() {
            return Ok(Complex64::ZERO);
        }
        let Stencil { facet, rule, .. } = stencil;
        let cells = Cells::new(fields[0].mesh(), sides.iter().map(|side| side.cell));
        let sample = |input: &Option<Input>| {
            input.map_or(Vec::new(), |input| stencil.sample(input, fields, &cells, sides))
        };
        let inputs: Vec<Vec<Complex64>> = self.integrand.inputs.iter().map(sample).collect();
        let inputs: Vec<&[Complex64]> = inputs.iter().map(Vec::as_slice).collect();
        let mut values = vec![Complex64::ZERO; rule.points.len() * sides.len()];
        let program = &self.integrand.program;
        let variables = cells.variables(program, &rule.points, *facet);
        let variables = variables.each_ref().map(Vec::as_slice);
        program.evaluate_with(values.len(), &variables, &inputs, &mut values);
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            let place =
                describe(&cells.maps[index % sides.len()], rule.points[index / sides.len()]);
            return Err(self.integral.error(Key::Of, format_args!("of is not finite at {place}")));
        }
        let integral = |(member, side): (usize, &Side)| {
            let map = &cells.maps[member];
            let own = values[member..].iter().step_by(sides.len());
            let mean: Complex64 =
                own.zip(&rule.weights).map(|(value, weight)| value * weight).sum();
            mean * side.share * facet.map_or(map.measure, |facet| map.facet_measure(facet))
        };
        Ok(sides.iter().enumerate().map(integral).sum())
    }
}

impl Stencil {
    /// The values by point and cell.
    fn sample(
        &self,
        input: Input,
        fields: &[Field],
        cells: &Cells,
        sides: &[Side],
    ) -> Vec<Complex64> {
        let count = self.rule.points.len();
        let (mut values, mut own) =
            (vec![Complex64::ZERO; count * sides.len()], vec![Complex64::ZERO; count]);
        for (member, (side, map)) in sides.iter().zip(&cells.maps).enumerate() {
            let mut add = |own: &[Complex64], factor: f64| {
                let sums = values[member..].iter_mut().step_by(sides.len());
                sums.zip(own).for_each(|(sum, value)| *sum += value * factor);
            };
            match input {
                Input::Normal(axis) => {
                    own.fill(unit_normal(map, side.local)[axis].into());
                    add(&own, side.sign);
                }
                Input::Field { field, component, along } => {
                    let (bases, cell) = (&self.bases[field], side.cell as usize);
                    for table in along.map_or(0..1, |_| 1..bases.len()) {
                        fields[field].evaluate(&bases[table], cell, component, &mut own);
                        add(&own, along.map_or(1.0, |axis| map.inverse[table - 1][axis]));
                    }
                }
            }
        }
        values
    }
}
