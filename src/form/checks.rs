//! Checks of a formulation's data against a mesh, before anything is solved.

use num_complex::Complex64;

use super::sampling::{Cells, Sampler, describe, over_cells};
use super::{Coefficient, Domain, Formulation, Terms};
use crate::element::{Point, Rule, embed};
use crate::expression::Variable;
use crate::{Error, Expression, Mesh, Result};

/// The degree of the rule whose points stand for a cell or a facet in these checks.
const PROBE_DEGREE: usize = 4;

/// Refuses data that is malformed, not positive where it must be, or leaves the solution open.
pub(crate) fn check_data(formulation: &Formulation, terms: &Terms, mesh: &Mesh) -> Result<()> {
    let mut seen: Vec<&Coefficient> = Vec::new();
    for origin in terms.coefficients().flat_map(Coefficient::origins) {
        if !seen.iter().any(|known| known.is(origin)) {
            seen.push(origin);
            let expressions = origin.resolve(mesh)?;
            let constants: Vec<Complex64> =
                expressions.iter().filter_map(Expression::as_constant).collect();
            if constants.iter().any(|constant| !constant.is_finite()) {
                return Err(origin.error(" is not finite"));
            }
            let plainly_positive =
                constants.iter().filter(|c| c.re > 0.0).count() == expressions.len();
            if origin.must_be_positive() && !plainly_positive {
                check_positive(origin, mesh)?;
            }
        }
    }
    match &formulation.traits.anchors {
        Some(anchors) => check_anchored(anchors, mesh),
        None => Ok(()),
    }
}

/// A coefficient may vanish at a vertex, as x does at x = 0, but not inside a cell.
fn check_positive(coefficient: &Coefficient, mesh: &Mesh) -> Result<()> {
    let sampler = Sampler::single(mesh, coefficient)?;
    let inside = Rule::new(mesh.dimension(), PROBE_DEGREE).points;
    let vertices: Vec<Point> = (0..=mesh.dimension()).map(|k| embed(&[k], [0.0; 3])).collect();
    let points = [&inside[..], &vertices].concat();
    let check = |cells: &Cells| {
        let mut values = sampler.sample::<Complex64>(cells, &inside, None)?;
        values.extend(sampler.sample_unchecked::<Complex64>(cells, &vertices, None));
        for (index, value) in values.iter().enumerate() {
            let (point, cell) = (index / cells.len(), index % cells.len());
            let at_vertex = point >= inside.len();
            if if at_vertex { value.re < -1e-9 * values[cell].re } else { value.re <= 0.0 } {
                let part = if value.im == 0.0 { "it" } else { "its real part" };
                let place = describe(&cells.maps[cell], points[point]);
                return Err(coefficient.error(format_args!(
                    " must be positive, but {part} is {:.3e} at {place}",
                    value.re
                )));
            }
        }
        Ok(())
    };
    over_cells(mesh, check).map(drop)
}

fn check_anchored(anchors: &[(Domain, Coefficient)], mesh: &Mesh) -> Result<()> {
    let (count, pieces) = mesh.pieces();
    let mut anchored = vec![false; count];
    for (domain, coefficient) in anchors {
        if coefficient.resolve(mesh)?.iter().all(Expression::is_zero) {
            continue;
        }
        let places: Vec<(u32, Option<usize>)> = match domain {
            Domain::Boundary(on) => {
                let labels = on.resolve(mesh)?;
                let facets =
                    mesh.boundary_facets().iter().filter(|facet| labels[facet.label as usize]);
                facets.map(|facet| (facet.cell, Some(usize::from(facet.local)))).collect()
            }
            _ if anchored.contains(&false) => {
                (0..mesh.cell_count() as u32).map(|k| (k, None)).collect()
            }
            _ => Vec::new(),
        };
        let sampler = Sampler::single(mesh, coefficient)?;
        for (cell, facet) in places {
            let piece = &mut anchored[pieces[cell as usize] as usize];
            if !*piece {
                let points = Rule::on(mesh.dimension(), facet, PROBE_DEGREE).points;
                let values =
                    sampler.sample::<Complex64>(&Cells::new(mesh, [cell]), &points, facet)?;
                *piece = values.iter().any(|&value| value != Complex64::ZERO);
            }
        }
    }
    let Some(cell) = pieces.iter().position(|&piece| !anchored[piece as usize]) else {
        return Ok(());
    };
    let place = match count {
        1 => "the problem".to_owned(),
        _ => format!(
            "{} has {count} disconnected pieces, and the problem on the one that holds the point {}",
            mesh.name(),
            describe(&Cells::new(mesh, [cell as u32]).maps[0], [0.0; 3])
        ),
    };
    Err(Error::input(format!(
        "{place} has no unique solution, since any constant can be added to u; give it a \
         dirichlet or robin condition, or a reaction"
    )))
}

/// The largest real part of a coefficient at the cells' centroids, wherever it is defined.
pub(crate) fn largest_at_centroids(coefficient: &Coefficient, mesh: &Mesh) -> Result<f64> {
    let sampler = Sampler::single(mesh, coefficient)?;
    let centroid = Rule::new(mesh.dimension(), 1).points;
    let largest = |values: Vec<f64>| values.into_iter().fold(f64::NEG_INFINITY, f64::max);
    let of_cells = |cells: &Cells| Ok(largest(sampler.sample_unchecked(cells, &centroid, None)));
    let varies = |expression: &Expression| {
        expression.degree() != Some(0) || expression.depends_on(Variable::Size)
    };
    match &coefficient.resolve(mesh)?[..] {
        [only] if !varies(only) => of_cells(&Cells::new(mesh, [0])),
        _ => over_cells(mesh, of_cells).map(largest),
    }
}
