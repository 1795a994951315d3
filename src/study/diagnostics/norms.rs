//! Integrals of the solution: the measure of the domain, ∫u, and the norms of the error.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::element::{Affine, Rule};
use crate::expression::Variable;
use crate::form::{Cells, Coefficient, Sampler, over_cells};
use crate::study::Field;
use crate::study::discretisation::Discretisation;
use crate::{Result, Scalar};

pub(in crate::study) struct Norms<T> {
    pub measure: f64,
    /// Of the first component.
    pub integral: T,
    pub error_l2: Option<f64>,
    pub error_h1: Option<f64>,
}

/// Compares a field with its exact value at the points of a rule.
struct Comparison<'a> {
    field: &'a Field,
    rule: Rule,
    /// For the value, then for each reference derivative if the field is continuous: the basis, a
    /// row for each function.
    bases: Vec<Mat<f64>>,
    /// For each component, the exact value and as many derivatives.
    exact: Sampler,
}

/// Where the level of u is free, the exact solution is compared less its mean.
pub(in crate::study) fn norms<T: Scalar>(problem: &Discretisation, u: &Field) -> Result<Norms<T>> {
    let (mesh, means) = (&*problem.mesh, u.space().means(u.mesh().dimension()));
    let exact = problem.terms.exact.as_ref();
    let comparison = exact.map(|exact| Comparison::new(problem, u, exact)).transpose()?;
    let levels = match &comparison {
        Some(comparison) if problem.levels.any_free() => {
            let integrals = over_cells(mesh, |cells| comparison.integrals::<T>(cells))?;
            problem.levels.means(integrals.into_iter().flatten())
        }
        _ => Vec::new(),
    };
    let level = |cell: u32| problem.levels.free_piece(cell).map_or(T::ZERO, |piece| levels[piece]);

    let sums = over_cells(mesh, |cells| {
        let integral = |(&cell, map): (&u32, &Affine)| {
            let terms = u.coefficients_of::<T>(cell as usize, 0).zip(&means);
            terms.map(|(coefficient, &mean)| coefficient * mean).sum::<T>() * map.measure
        };
        let squares =
            comparison.as_ref().map_or(Ok([0.0; 2]), |own| own.squared_errors(cells, level))?;
        let measure: f64 = cells.maps.iter().map(|map| map.measure).sum();
        Ok((measure, cells.numbers.iter().zip(&cells.maps).map(integral).sum::<T>(), squares))
    })?;
    let [values, slopes] = [0, 1].map(|k| sums.iter().map(|sum| sum.2[k]).sum::<f64>());
    Ok(Norms {
        measure: sums.iter().map(|sum| sum.0).sum(),
        integral: sums.iter().map(|sum| sum.1).sum(),
        error_l2: comparison.as_ref().map(|_| values.sqrt()),
        error_h1: comparison.filter(|c| c.bases.len() > 1).map(|_| (values + slopes).sqrt()),
    })
}

impl<'a> Comparison<'a> {
    fn new(problem: &Discretisation, field: &'a Field, exact: &[Coefficient]) -> Result<Self> {
        let (d, continuous) = (problem.mesh.dimension(), field.space().is_continuous());
        let default = 2 * field.degree() + if continuous { 4 } else { 6 };
        let rule = Rule::new(d, problem.study.quadrature_order.unwrap_or(default));
        let axes = if continuous { d } else { 0 };
        let tables = field.space().tabulate(d, None, &rule.points);
        let bases = tables[..=axes].iter().map(|table| table.transpose().to_owned()).collect();
        let mut outputs = Vec::new();
        for component in exact {
            outputs.push((component.clone(), "the exact solution".to_owned()));
            for axis in Variable::POINT.into_iter().take(axes) {
                let slope = component.map(move |expression| expression.derivative(axis));
                outputs.push((slope, "the gradient of the exact solution".to_owned()));
            }
        }
        Ok(Self { field, rule, bases, exact: Sampler::new(&problem.mesh, outputs)? })
    }

    /// Of the exact solution's first component, over each cell.
    fn integrals<T: Scalar>(&self, cells: &Cells) -> Result<Vec<T>> {
        let values = self.exact.sample::<T>(cells, &self.rule.points, None)?;
        let integral = |(member, map): (usize, &Affine)| {
            let own = values[member..].iter().step_by(cells.len()).zip(&self.rule.weights);
            own.map(|(&value, &weight)| value * weight).sum::<T>() * map.measure
        };
        Ok(cells.maps.iter().enumerate().map(integral).collect())
    }

    /// The squared L² norms of the error and of its gradient on some cells. `level` gives a constant
    /// to take from the exact solution on a cell.
    fn squared_errors<T: Scalar>(
        &self,
        cells: &Cells,
        level: impl Fn(u32) -> T,
    ) -> Result<[f64; 2]> {
        let (count, (functions, points)) = (cells.len(), self.bases[0].shape());
        let size = points * count;
        let mut errors = self.exact.sample::<T>(cells, &self.rule.points, None)?;
        for (member, level) in cells.numbers.iter().map(|&cell| level(cell)).enumerate() {
            if level != T::ZERO {
                errors[member..size].iter_mut().step_by(count).for_each(|value| *value -= level);
            }
        }
        let (mut coefficients, mut values) =
            (vec![T::ZERO; functions * count], vec![T::ZERO; size]);
        let mut squares = [0.0; 2];
        for (component, errors) in errors.chunks_mut(self.bases.len() * size).enumerate() {
            for (member, &cell) in cells.numbers.iter().enumerate() {
                let own = self.field.coefficients_of::<T>(cell as usize, component);
                own.enumerate()
                    .for_each(|(function, x)| coefficients[function * count + member] = x);
            }
            for (part, basis) in self.bases.iter().enumerate() {
                // Real and imaginary parts pass through the real basis as if they were cells.
                let rows = count * T::PARTS;
                let input = MatRef::from_column_major_slice(
                    bytemuck::cast_slice::<T, f64>(&coefficients),
                    rows,
                    functions,
                );
                let output = MatMut::from_column_major_slice_mut(
                    bytemuck::cast_slice_mut(&mut values),
                    rows,
                    points,
                );
                matmul(output, Accum::Replace, input, basis, 1.0, Par::Seq);
                let (value, gradient) = errors.split_at_mut(size);
                match part.checked_sub(1) {
                    None => subtract(value, &values, &vec![1.0; count]),
                    Some(alpha) => {
                        gradient.chunks_mut(size).enumerate().for_each(|(axis, slope)| {
                            subtract(slope, &values, &cells.column(|map| map.inverse[alpha][axis]));
                        })
                    }
                }
            }
            for (part, error) in errors.chunks(size).enumerate() {
                squares[part.min(1)] += self.integrate_square(cells, error);
            }
        }
        Ok(squares)
    }

    fn integrate_square<T: Scalar>(&self, cells: &Cells, values: &[T]) -> f64 {
        let mut means = vec![0.0; cells.len()];
        for (values, weight) in values.chunks(cells.len()).zip(&self.rule.weights) {
            means
                .iter_mut()
                .zip(values)
                .for_each(|(mean, value)| *mean += weight * value.squared());
        }
        means.iter().zip(&cells.maps).map(|(mean, map)| mean * map.measure).sum()
    }
}

/// Subtracts `values` times each cell's factor, at every point.
fn subtract<T: Scalar>(from: &mut [T], values: &[T], factors: &[f64]) {
    for (from, values) in from.chunks_mut(factors.len()).zip(values.chunks(factors.len())) {
        from.iter_mut()
            .zip(values)
            .zip(factors)
            .for_each(|((from, &value), &x)| *from -= value * x);
    }
}
