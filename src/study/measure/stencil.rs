//! The values of an integrand at the same reference points of some cells.

use faer::Mat;
use num_complex::Complex64;

use super::integrand::{Input, Integrand};
use super::support::Side;
use crate::element::{CellType, Point};
use crate::expression::Variable;
use crate::form::{Cells, Tangents};
use crate::study::Field;

/// Points of a cell or of one of its facets, with the bases there.
pub(super) struct Stencil<'a> {
    integrand: &'a Integrand,
    fields: &'a [Field],
    facet: Option<usize>,
    pub points: Vec<Point>,
    /// For each field, its basis and then its slopes, as far as the integrand needs them.
    bases: Vec<Vec<Mat<f64>>>,
}

/// All of these are by point and cell.
pub(super) struct Sampled {
    pub values: Vec<Complex64>,
    /// What the measure of the cell or facet would be if it were everywhere as it is there.
    pub measures: Vec<f64>,
    /// What the values were computed from.
    pub variables: [Vec<f64>; Variable::COUNT],
    pub inputs: Vec<Vec<Complex64>>,
}

impl<'a> Stencil<'a> {
    pub(super) fn new(
        integrand: &'a Integrand,
        fields: &'a [Field],
        cell_type: CellType,
        facet: Option<usize>,
        points: Vec<Point>,
    ) -> Self {
        let basis = |(index, field): (usize, &Field)| {
            let has_slope = |input: &Input| match *input {
                Input::Field { field, along, .. } if field == index => Some(along.is_some()),
                _ => None,
            };
            match integrand.inputs.iter().flatten().filter_map(has_slope).max() {
                Some(true) => field.basis_and_slopes(cell_type, &points),
                Some(false) => vec![field.basis(cell_type, &points)],
                None => Vec::new(),
            }
        };
        let bases = fields.iter().enumerate().map(basis).collect();
        Self { integrand, fields, facet, points, bases }
    }

    /// On some cells of one kind, or on the same local facet of each.
    pub(super) fn sample(&self, sides: &[Side]) -> Sampled {
        let Self { integrand, facet, ref points, .. } = *self;
        let cells = Cells::new(self.fields[0].mesh(), sides.iter().map(|side| side.cell));
        let tangents = cells.tangents(points);
        let input = |input: &Option<Input>| {
            input.map_or(Vec::new(), |own| self.input(own, &tangents, sides))
        };
        let inputs: Vec<Vec<Complex64>> = integrand.inputs.iter().map(input).collect();
        let variables = cells.variables(&integrand.program, points, facet);
        let mut values = vec![Complex64::ZERO; points.len() * sides.len()];
        integrand.program.evaluate_with(
            values.len(),
            &variables.each_ref().map(Vec::as_slice),
            &Vec::from_iter(inputs.iter().map(Vec::as_slice)),
            &mut values,
        );
        let measures = tangents.by_point(|member, own| sides[member].share * own.measure_of(facet));
        Sampled { values, measures, variables, inputs }
    }

    fn input(&self, input: Input, tangents: &Tangents, sides: &[Side]) -> Vec<Complex64> {
        let (count, fields) = (self.points.len(), self.fields);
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
