//! Integrals of the solution: the measure of the domain, ∫u, and the norms of the error.

use faer::Mat;

use crate::element::Rule;
use crate::expression::Variable;
use crate::form::{CellKind, Coefficient, Sampler, over_kinds};
use crate::study::discretisation::Discretisation;
use crate::study::field::Coefficients;
use crate::{Result, Scalar};

pub(in crate::study) struct Norms<T> {
    pub measure: f64,
    /// Of the first component.
    pub integral: T,
    pub error_l2: Option<f64>,
    pub error_h1: Option<f64>,
}

/// Of the first trial function.
pub(in crate::study) fn norms<T: Scalar>(
    problem: &Discretisation,
    solution: &Coefficients,
) -> Result<Norms<T>> {
    let exact = problem.terms.exact.as_ref();
    let comparison = exact.map(|exact| Comparison::new(problem, solution, exact)).transpose()?;
    let squares = comparison.as_ref().map(Comparison::squared_errors::<T>).transpose()?;
    let sum = |some: &Vec<(u32, T)>| some.iter().map(|own| own.1).sum::<T>();
    let has_slopes = comparison.is_some_and(|own| own.axes > 0);
    Ok(Norms {
        measure: problem.response.measure,
        integral: solution.integrals::<T>(0).iter().map(sum).sum(),
        error_l2: squares.map(|[values, _]| values.sqrt()),
        error_h1: squares.filter(|_| has_slopes).map(|[values, slopes]| (values + slopes).sqrt()),
    })
}

/// Compares u with its exact value.
struct Comparison<'a> {
    problem: &'a Discretisation<'a>,
    solution: &'a Coefficients,
    /// How many derivatives are compared: none unless u is continuous.
    axes: usize,
    /// For each component, the exact value and those derivatives.
    exact: Sampler,
}

impl<'a> Comparison<'a> {
    fn new(
        problem: &'a Discretisation,
        solution: &'a Coefficients,
        exact: &[Coefficient],
    ) -> Result<Self> {
        let continuous = solution.layouts.slots[0].space.is_continuous();
        let axes = if continuous { problem.mesh.dimension() } else { 0 };
        let mut outputs = Vec::new();
        for component in exact {
            outputs.push((component.clone(), "the exact solution".to_owned()));
            for axis in Variable::POINT.into_iter().take(axes) {
                let slope = component.map(move |expression| expression.derivative(axis));
                outputs.push((slope, "the gradient of the exact solution".to_owned()));
            }
        }
        Ok(Self { problem, solution, axes, exact: Sampler::new(&problem.mesh, outputs)? })
    }

    /// A rule, and u's basis there with as many derivatives as are compared.
    fn tables(&self, kind: CellKind) -> (Rule, Vec<Mat<f64>>) {
        let space = self.solution.layouts.slots[0].space;
        let default = 2 * space.degree() + if self.axes > 0 { 4 } else { 6 };
        // A bulge is of higher order in h than the error, so it needs no finer rule.
        let rule = CellKind { degree: 1, ..kind }
            .rule(self.problem.study.quadrature_order.unwrap_or(default));
        let mut tables = space.tabulate(kind.cell_type, None, &rule.points);
        tables.truncate(self.axes + 1);
        (rule, tables)
    }

    /// The mean of the exact solution on each piece where the level of u is free.
    fn levels<T: Scalar>(&self) -> Result<Vec<T>> {
        let Discretisation { mesh, levels, .. } = self.problem;
        if !levels.any_free() {
            return Ok(Vec::new());
        }
        let integrals = over_kinds(
            mesh,
            |kind| self.tables(kind).0,
            |rule, cells| {
                let values = self.exact.sample::<T>(cells, &rule.points, None)?;
                let integrals = cells.tangents(&rule.points).integrate(rule, &values);
                Ok(cells.numbers.iter().copied().zip(integrals).collect::<Vec<_>>())
            },
        )?;
        Ok(levels.means(integrals.into_iter().flatten()))
    }

    /// The squared L² norms of the error and of its gradient. The exact solution is taken less its
    /// [level](Self::levels).
    fn squared_errors<T: Scalar>(&self) -> Result<[f64; 2]> {
        let (problem, levels) = (self.problem, self.levels::<T>()?);
        let sums = over_kinds(
            &problem.mesh,
            |kind| self.tables(kind),
            |(rule, tables), cells| {
                let (count, size) = (cells.len(), cells.len() * rule.points.len());
                let mut exact = self.exact.sample::<T>(cells, &rule.points, None)?;
                for (member, &cell) in cells.numbers.iter().enumerate() {
                    if let Some(piece) = problem.levels.free_piece(cell) {
                        exact[member..size]
                            .iter_mut()
                            .step_by(count)
                            .for_each(|own| *own -= levels[piece]);
                    }
                }
                let tangents = cells.tangents(&rule.points);
                let mut squares = [vec![0.0; size], vec![0.0; size * self.axes.min(1)]];
                for (slot, exact) in exact.chunks(tables.len() * size).enumerate() {
                    let computed = self.solution.at_points::<T>(cells, slot, tables, &tangents);
                    for (part, (computed, exact)) in
                        computed.iter().zip(exact.chunks(size)).enumerate()
                    {
                        let terms = squares[part.min(1)].iter_mut().zip(computed).zip(exact);
                        terms.for_each(|((sum, &computed), &exact)| {
                            *sum += (computed - exact).squared()
                        });
                    }
                }
                Ok(squares.map(|own| tangents.integrate(rule, &own).iter().sum::<f64>()))
            },
        )?;
        Ok([0, 1].map(|k| sums.iter().map(|sum| sum[k]).sum()))
    }
}
