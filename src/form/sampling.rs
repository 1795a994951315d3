//! Evaluates coefficients at the same reference points of many cells at once.
//!
//! Every array here has the cell as its fastest index, so that loops over cells vectorise.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Cells, Coefficient};
use crate::element::Point;
use crate::expression::{Program, Variable};
use crate::scalar::all_finite;
use crate::{Error, Expression, Mesh, Result, Scalar};

/// Some coefficients on one mesh, compiled together.
pub(crate) struct Sampler {
    /// Each coefficient, and what a message calls it.
    outputs: Vec<(Coefficient, String)>,
    /// One program for each distinct set of expressions.
    programs: Vec<Program>,
    program_of_label: Vec<usize>,
    /// One for each cell of the mesh. Without them, they count as zero.
    balance_weights: Option<Arc<[f64]>>,
}

impl Sampler {
    pub(crate) fn new(mesh: &Mesh, outputs: Vec<(Coefficient, String)>) -> Result<Self> {
        let resolved: Vec<Vec<Expression>> = outputs
            .iter()
            .map(|(coefficient, _)| coefficient.resolve(mesh))
            .collect::<Result<_>>()?;
        let mut known: HashMap<Vec<Expression>, usize> = HashMap::new();
        let (mut programs, mut program_of_label) = (Vec::new(), Vec::new());
        for label in 0..mesh.region_labels().len() {
            let expressions = resolved.iter().map(|by_label| by_label[label].clone()).collect();
            program_of_label.push(*known.entry(expressions).or_insert_with_key(|expressions| {
                programs.push(Program::new(expressions));
                programs.len() - 1
            }));
        }
        Ok(Self { outputs, programs, program_of_label, balance_weights: None })
    }

    pub(crate) fn with_balance_weights(self, weights: &Arc<[f64]>) -> Self {
        Self { balance_weights: (!weights.is_empty()).then(|| Arc::clone(weights)), ..self }
    }

    pub(crate) fn single(mesh: &Mesh, coefficient: &Coefficient) -> Result<Self> {
        Self::new(mesh, vec![(coefficient.clone(), coefficient.to_string())])
    }

    pub(crate) fn len(&self) -> usize {
        self.outputs.len()
    }

    /// The values by coefficient, point and cell. One that is not finite is an error.
    pub(crate) fn sample<T: Scalar>(
        &self,
        cells: &Cells,
        points: &[Point],
        facet: Option<usize>,
    ) -> Result<Vec<T>> {
        let values = self.sample_unchecked::<T>(cells, points, facet);
        if all_finite(&values) {
            return Ok(values);
        }
        let index = values.iter().position(|value| !value.finite()).unwrap_or_default();
        let (row, cell) = (index / cells.len(), cells.subset(&[index % cells.len()]));
        Err(self.blame(row / points.len(), &cell, points[row % points.len()], facet))
    }

    pub(crate) fn sample_unchecked<T: Scalar>(
        &self,
        cells: &Cells,
        points: &[Point],
        facet: Option<usize>,
    ) -> Vec<T> {
        if let [program] = &self.programs[..] {
            return self.run(program, cells, points, facet);
        }
        let program_of = |&member: &usize| {
            self.program_of_label[cells.mesh.region_label(cells.numbers[member] as usize) as usize]
        };
        let mut members: Vec<usize> = (0..cells.len()).collect();
        members.sort_by_key(program_of);
        let mut values = vec![T::ZERO; self.len() * points.len() * cells.len()];
        for group in members.chunk_by(|a, b| program_of(a) == program_of(b)) {
            let program = &self.programs[program_of(&group[0])];
            cells.scatter(
                group,
                &self.run(program, &cells.subset(group), points, facet),
                &mut values,
            );
        }
        values
    }

    fn run<T: Scalar>(
        &self,
        program: &Program,
        cells: &Cells,
        points: &[Point],
        facet: Option<usize>,
    ) -> Vec<T> {
        let mut inputs = cells.variables(program, points, facet);
        if let Some(weights) = &self.balance_weights
            && program.uses(Variable::BalanceWeight)
        {
            // Spread evenly over the reference cell, where the test basis is orthonormal.
            inputs[Variable::BalanceWeight as usize] =
                cells.tangents(points).by_point(|member, own| {
                    weights[cells.numbers[member] as usize]
                        * (cells.maps[member].measure / own.measure)
                });
        }
        let count = points.len() * cells.len();
        let mut values = vec![T::ZERO; self.len() * count];
        program.evaluate(count, &inputs.each_ref().map(Vec::as_slice), &mut values);
        values
    }

    /// Names the user's coefficient that makes an output not finite at a point of one cell.
    fn blame(&self, output: usize, cell: &Cells, point: Point, facet: Option<usize>) -> Error {
        let (coefficient, text) = &self.outputs[output];
        let complaint =
            format!(" is not finite at {}", cell.mesh.describe(cell.numbers[0] as usize, point));
        let guilty = |origin: &&Coefficient| {
            Self::single(cell.mesh, origin).is_ok_and(|sampler| {
                !sampler.sample_unchecked::<crate::Complex64>(cell, &[point], facet)[0].is_finite()
            })
        };
        match coefficient.origins().into_iter().find(guilty) {
            Some(origin) => origin.error(complaint),
            None => Error::input(format!("{text}{complaint}")),
        }
    }
}
