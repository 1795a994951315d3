//! Estimates the memory of a solve from its size alone, before anything is allocated. A direct
//! solver checks its factors itself, once it knows their pattern.

use super::Route;
use crate::element::CellType;
use crate::form::{Formulation, Layout, Site, Terms};
use crate::{Result, memory};

/// The mesh, the numbering and the preconditioner's scalar problems, by dimension.
const BYTES_PER_CELL: [f64; 4] = [0.0, 300.0, 650.0, 1100.0];

/// The vectors of CG, the load and the solution.
const VECTORS: f64 = 7.0;

/// Refuses a solve on so many cells if it cannot fit in memory, even if they are all of the cheapest of
/// these types.
pub(crate) fn check_footprint(
    formulation: &Formulation,
    route: Route,
    cell_types: &[CellType],
    complex_seams: bool,
    cells: f64,
) -> Result<()> {
    let terms = Terms::new(formulation, cell_types)?;
    let number = if terms.is_complex() || complex_seams { 16.0 } else { 8.0 };
    let condensed = route == Route::NormalEquations && !formulation.is_galerkin();
    let layouts = match route {
        Route::Mixed => formulation.mixed_layouts(cell_types),
        _ => terms.trial.clone(),
    };
    let counts = layouts.all().map(|layout| per_cell(layout, condensed));
    let [unknowns, entries] = counts.min_by(|a, b| a[1].total_cmp(&b[1])).unwrap_or_default();
    let stored = if route == Route::Mixed { 1.5 * entries } else { 0.5 * (entries + unknowns) };
    let bytes = stored * (number + 4.0)
        + unknowns * (VECTORS * number + 16.0)
        + terms.trial.widest as f64 * number
        + BYTES_PER_CELL[layouts.dimension];
    let what = format!("a solve on {cells:.3e} cells with about {:.1e} unknowns", cells * unknowns);
    memory::require(cells * bytes, what)
}

/// The unknowns and the matrix entries for each cell of a large mesh. A pair of entities couples once
/// for all the cells that hold both.
fn per_cell(layout: &Layout, condensed: bool) -> [f64; 2] {
    let is_inside = |site: &Site| site.dimension == layout.cell_type.dimension();
    let sites = layout.sites.iter().filter(|site| !(condensed && is_inside(site)));
    let entity = |site: &Site| &layout.cell_type.entities(site.dimension)[site.index];
    let sites = sites.map(|site| (entity(site), site.positions.len() as f64));
    let (mut unknowns, mut entries) = (0.0, 0.0);
    for (first, rows) in sites.clone() {
        unknowns += rows * first.share_with(first);
        entries += sites
            .clone()
            .map(|(second, columns)| rows * columns * first.share_with(second))
            .sum::<f64>();
    }
    [unknowns, entries]
}
