//! Estimates the memory of a solve from its size alone, before anything is allocated. A direct
//! solver checks its factors itself, once it knows their pattern.

use super::Route;
use crate::element::entities;
use crate::form::{Formulation, Terms};
use crate::{Result, memory};

/// How many vertices, edges, faces and cells a large mesh has for each cell, by dimension.
const ENTITIES_PER_CELL: [[f64; 4]; 4] =
    [[0.0; 4], [1.0, 1.0, 0.0, 0.0], [0.5, 1.5, 1.0, 0.0], [0.18, 1.2, 2.03, 1.0]];

/// The mesh, the numbering and the preconditioner's scalar problems, by dimension.
const BYTES_PER_CELL: [f64; 4] = [0.0, 300.0, 650.0, 1100.0];

/// The vectors of CG, the load and the solution.
const VECTORS: f64 = 7.0;

/// Refuses a solve on so many cells if it cannot fit in memory.
pub(crate) fn check_footprint(
    formulation: &Formulation,
    route: Route,
    dimension: usize,
    cells: f64,
) -> Result<()> {
    let terms = Terms::new(formulation, dimension)?;
    let number = if terms.is_complex() { 16.0 } else { 8.0 };
    let condensed = route == Route::NormalEquations && !formulation.is_galerkin();
    let layout = match route {
        Route::Mixed => formulation.mixed_layout(dimension),
        _ => terms.trial.clone(),
    };

    // A pair of entities couples once for all the cells that hold both, which are the cells of the
    // smallest entity that spans them.
    let share = |k: usize| ENTITIES_PER_CELL[dimension][k] / entities(dimension, k).len() as f64;
    let sites = || layout.sites.iter().filter(|site| !(condensed && site.dimension == dimension));
    let (mut unknowns, mut entries) = (0.0, 0.0);
    for first in sites() {
        unknowns += first.positions.len() as f64 * share(first.dimension);
        for second in sites() {
            let holds = |vertex: &usize| {
                [first, second]
                    .iter()
                    .any(|site| entities(dimension, site.dimension)[site.index].contains(vertex))
            };
            let span = (0..=dimension).filter(holds).count() - 1;
            entries += (first.positions.len() * second.positions.len()) as f64 * share(span);
        }
    }
    let stored = if route == Route::Mixed { 1.5 * entries } else { 0.5 * (entries + unknowns) };
    let per_cell = stored * (number + 4.0)
        + unknowns * (VECTORS * number + 16.0)
        + terms.trial.len as f64 * number
        + BYTES_PER_CELL[dimension];
    let what = format!("a solve on {cells:.3e} cells with about {:.1e} unknowns", cells * unknowns);
    memory::require(cells * per_cell, what)
}
