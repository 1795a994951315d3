//! Evaluates coefficients at the same reference points of many cells at once.
//!
//! Every array here has the cell as its fastest index, so that loops over cells vectorise.

use std::collections::HashMap;
use std::sync::Arc;

use super::Coefficient;
use crate::element::{Affine, Point};
use crate::expression::{Program, Variable};
use crate::mesh::geometry::show;
use crate::scalar::all_finite;
use crate::{Error, Expression, Mesh, Result, Scalar};

/// How many cells are worth sampling together: enough to hide the cost of a call, and few enough
/// to stay in cache.
pub(crate) const CHUNK: usize = 64;

/// Some cells of a mesh, with their geometry.
pub(crate) struct Cells<'a> {
    pub mesh: &'a Mesh,
    pub numbers: Vec<u32>,
    pub maps: Vec<Affine>,
}

impl<'a> Cells<'a> {
    pub(crate) fn new(mesh: &'a Mesh, numbers: impl IntoIterator<Item = u32>) -> Self {
        let numbers: Vec<u32> = numbers.into_iter().collect();
        let maps = numbers.iter().map(|&cell| Affine::new(mesh, cell as usize)).collect();
        Self { mesh, numbers, maps }
    }

    pub(crate) fn len(&self) -> usize {
        self.numbers.len()
    }

    pub(crate) fn column(&self, quantity: impl Fn(&Affine) -> f64) -> Vec<f64> {
        self.maps.iter().map(quantity).collect()
    }

    pub(super) fn subset(&self, members: &[usize]) -> Self {
        let numbers = members.iter().map(|&member| self.numbers[member]).collect();
        let maps = members.iter().map(|&member| self.maps[member]).collect();
        Self { mesh: self.mesh, numbers, maps }
    }

    /// The inverse of [`Self::subset`] for rows of values: writes `part` into `whole`.
    pub(super) fn scatter<T: Copy>(&self, members: &[usize], part: &[T], whole: &mut [T]) {
        for (row, values) in whole.chunks_mut(self.len()).zip(part.chunks(members.len())) {
            for (&member, &value) in members.iter().zip(values) {
                row[member] = value;
            }
        }
    }

    /// The values of the variables that a program uses.
    pub(crate) fn variables(
        &self,
        program: &Program,
        points: &[Point],
        facet: Option<usize>,
    ) -> [Vec<f64>; Variable::COUNT] {
        let mut inputs: [Vec<f64>; Variable::COUNT] = Default::default();
        let variables =
            [Variable::POINT, Variable::NORMAL, Variable::CENTROID].into_iter().flatten();
        let scalars = [Variable::Size, Variable::Width, Variable::BalanceWeight, Variable::Extent];
        for variable in variables.chain(scalars).chain(Variable::THINNESS.map(|own| own.0)) {
            if program.uses(variable) {
                inputs[variable as usize] = self.variable(variable, points, facet);
            }
        }
        inputs
    }

    /// The values of a variable, for each point and cell, or one value for all.
    fn variable(&self, variable: Variable, points: &[Point], facet: Option<usize>) -> Vec<f64> {
        let d = self.mesh.dimension();
        let axis = |list: [Variable; 3]| list.iter().position(|&member| member == variable);
        let per_cell =
            |quantity: &dyn Fn(&Affine) -> f64| self.column(quantity).repeat(points.len());
        match (axis(Variable::POINT), axis(Variable::CENTROID), axis(Variable::NORMAL)) {
            (Some(axis), _, _) | (_, Some(axis), _) if axis >= d => {
                vec![if axis == 2 { self.mesh.elevation() } else { 0.0 }]
            }
            (Some(axis), _, _) => {
                let origin = self.column(|map| map.origin[axis]);
                let [a, b, c] = [0, 1, 2].map(|k| self.column(|map| map.edges[k][axis]));
                let mut values = Vec::with_capacity(points.len() * self.len());
                for &[x, y, z] in points {
                    let parts = origin.iter().zip(&a).zip(&b).zip(&c);
                    values.extend(
                        parts.map(|(((origin, a), b), c)| origin + (x * a + y * b + z * c)),
                    );
                }
                values
            }
            (_, Some(axis), _) => per_cell(&|map| map.centroid()[axis]),
            (_, _, Some(axis)) => per_cell(&|map| {
                let facet = facet.expect("a normal is only used on facets");
                map.area_normal(facet)[axis] / map.facet_measure(facet)
            }),
            _ if variable == Variable::Size => per_cell(&Affine::size),
            _ if variable == Variable::Width => per_cell(&Affine::width),
            _ if variable == Variable::BalanceWeight => vec![0.0],
            _ => match Variable::THINNESS.iter().find(|own| own.0 == variable) {
                Some(&(_, entry)) => per_cell(&|map| map.thinness(entry)),
                None => vec![self.mesh.extent()],
            },
        }
    }
}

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
            let own: Vec<f64> = cells.numbers.iter().map(|&cell| weights[cell as usize]).collect();
            inputs[Variable::BalanceWeight as usize] = own.repeat(points.len());
        }
        let count = points.len() * cells.len();
        let mut values = vec![T::ZERO; self.len() * count];
        program.evaluate(count, &inputs.each_ref().map(Vec::as_slice), &mut values);
        values
    }

    /// Names the user's coefficient that makes an output not finite at a point of one cell.
    fn blame(&self, output: usize, cell: &Cells, point: Point, facet: Option<usize>) -> Error {
        let (coefficient, text) = &self.outputs[output];
        let complaint = format!(" is not finite at {}", describe(&cell.maps[0], point));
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

/// A reference point of a cell, as coordinates for a message.
pub(crate) fn describe(map: &Affine, reference: Point) -> String {
    show(&map.map(reference)[..map.dimension])
}

/// Applies `visit` to all the cells of a mesh in chunks, on all cores, and returns the results in
/// order. The error is that of the first chunk that has one.
pub(crate) fn over_cells<R: Send>(
    mesh: &Mesh,
    visit: impl Fn(&Cells) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    use rayon::prelude::*;
    let count = mesh.cell_count();
    let chunk =
        |start: usize| visit(&Cells::new(mesh, start as u32..count.min(start + CHUNK) as u32));
    let results: Vec<Result<R>> = (0..count).into_par_iter().step_by(CHUNK).map(chunk).collect();
    results.into_iter().collect()
}
