//! VTK's XML files, which ParaView reads: a grid of Lagrange cells (`.vtu`), and a series (`.pvd`).

mod array;
mod grid;
mod nodes;
mod series;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use series::Series;

use self::grid::Grid;
use super::FileKind;
use super::part::common_mesh;
use super::text::grouped;
use crate::element::polynomial_count;
use crate::study::Field;
use crate::{Result, Solution};

/// The error representation is written if it takes at most so many points. Being discontinuous and
/// of the test degree, it makes a file many times larger.
const MOST_POINTS_WITH_ERROR: usize = 2_000_000;

/// Writes a solution's fields at their full degree, with the indicators and regions of the cells.
///
/// The error representation function is there too, unless it would take more than two million
/// points. The study then has a notice, and [`write_fields`] can still write it.
pub fn write_vtu(path: impl AsRef<Path>, solution: &Solution) -> Result<()> {
    FileKind::Vtu.check_extension(path.as_ref())?;
    let mesh = solution.mesh();
    let mut fields = named(&solution.trial_function().fields());
    let most_cells =
        MOST_POINTS_WITH_ERROR / polynomial_count(mesh.dimension(), solution.test_degree().max(1));
    if mesh.cell_count() <= most_cells {
        let errors = solution.error_representation()?;
        fields.extend(errors.iter().map(|error| match errors.len() {
            1 => ("error_representation".to_owned(), error.clone()),
            _ => (format!("error_representation_{}", error.name()), error.clone()),
        }));
    } else {
        solution.study().notify(format!(
            "above {} cells a VTU file holds the indicators, but not the error representation function",
            grouped(most_cells)
        ));
    }
    Grid { mesh, fields, indicators: Some(solution.indicators()) }.write(path.as_ref())
}

/// Writes any fields of one mesh to a `.vtu` file, at the highest of their degrees.
pub fn write_fields(path: impl AsRef<Path>, fields: &[Field]) -> Result<()> {
    FileKind::Vtu.check_extension(path.as_ref())?;
    Grid { mesh: common_mesh(fields)?, fields: named(fields), indicators: None }
        .write(path.as_ref())
}

fn named(fields: &[Field]) -> Vec<(String, Field)> {
    fields.iter().map(|field| (field.name().to_owned(), field.clone())).collect()
}
