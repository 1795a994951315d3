//! Checks of a formulation's data against a mesh, before anything is solved.

use num_complex::Complex64;

use super::coefficient::Requirement;
use super::{Cells, Sampler, over_cells};
use super::{Coefficient, Terms};
use crate::element::Rule;
use crate::expression::Variable;
use crate::{Expression, Mesh, Result};

/// The degree of the rule whose points stand for a cell or a facet in these checks.
pub(crate) const PROBE_DEGREE: usize = 4;

/// Refuses data that is malformed, or not positive where it must be.
pub(crate) fn check_data(terms: &Terms, further: &[Coefficient], mesh: &Mesh) -> Result<()> {
    let mut seen: Vec<&Coefficient> = Vec::new();
    for origin in terms.coefficients().chain(further).flat_map(Coefficient::origins) {
        if !seen.iter().any(|known| known.is_same(origin)) {
            seen.push(origin);
            let expressions = origin.resolve(mesh)?;
            let constants: Vec<Complex64> =
                expressions.iter().filter_map(Expression::as_constant).collect();
            if constants.iter().any(|constant| !constant.is_finite()) {
                return Err(origin.error(" is not finite"));
            }
            let plainly_positive =
                constants.iter().filter(|c| c.re > 0.0).count() == expressions.len();
            if origin.requirement().is_some() && !plainly_positive {
                check_positive(origin, mesh)?;
            }
        }
    }
    Ok(())
}

/// A coefficient may vanish at a vertex, as x does at x = 0, but not inside a cell.
fn check_positive(coefficient: &Coefficient, mesh: &Mesh) -> Result<()> {
    let sampler = Sampler::single(mesh, coefficient)?;
    let probes = mesh.per_type(|own| (Rule::new(own, PROBE_DEGREE).points, own.corners()));
    let check = |cells: &Cells| {
        let (inside, vertices) = &probes[cells.cell_type];
        let mut values = sampler.sample::<Complex64>(cells, inside, None)?;
        values.extend(sampler.sample_unchecked::<Complex64>(cells, vertices, None));
        for (index, value) in values.iter().enumerate() {
            let (point, cell) = (index / cells.len(), index % cells.len());
            let at_vertex = point >= inside.len();
            if if at_vertex { value.re < -1e-9 * values[cell].re } else { value.re <= 0.0 } {
                let part = if value.im == 0.0 { "it" } else { "its real part" };
                let point = [&inside[..], vertices].concat()[point];
                let place = mesh.describe(cells.numbers[cell] as usize, point);
                return Err(coefficient.error(match coefficient.requirement() {
                    Some(Requirement::Definite) => {
                        format!(" must be a positive definite tensor, but is not at {place}")
                    }
                    _ => format!(" must be positive, but {part} is {:.3e} at {place}", value.re),
                }));
            }
        }
        Ok(())
    };
    over_cells(mesh, check).map(drop)
}

/// The largest real part of a coefficient at the cells' centroids, wherever it is defined.
pub(crate) fn largest_at_centroids(coefficient: &Coefficient, mesh: &Mesh) -> Result<f64> {
    let sampler = Sampler::single(mesh, coefficient)?;
    let largest = |values: Vec<f64>| values.into_iter().fold(f64::NEG_INFINITY, f64::max);
    let of_cells =
        |cells: &Cells| Ok(largest(sampler.sample_unchecked(cells, &cells.centre(), None)));
    let varies = |expression: &Expression| {
        let of_the_cell = [Variable::POINT, Variable::CENTROID];
        let sizes = [Variable::Size, Variable::Width, Variable::Bend];
        of_the_cell.as_flattened().iter().chain(&sizes).any(|&own| expression.depends_on(own))
    };
    match &coefficient.resolve(mesh)?[..] {
        [only] if !varies(only) => of_cells(&Cells::new(mesh, [0])),
        _ => over_cells(mesh, of_cells).map(largest),
    }
}
