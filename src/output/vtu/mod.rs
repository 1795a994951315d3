//! VTK's XML files, which ParaView reads: a grid of Lagrange cells (`.vtu`), and a series (`.pvd`).

mod array;
mod grid;
mod lattice;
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
use crate::study::Field;
use crate::{Mesh, Result, Solution};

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
    let degree = solution.test_degree().max(mesh.curved_degree());
    let nodes = mesh.cell_types().iter().map(|own| own.lattice(degree).len()).fold(1, usize::max);
    let most_cells = MOST_POINTS_WITH_ERROR / nodes;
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

/// Writes any fields of one mesh to a `.vtu` file, at the highest of their degrees and the mesh's.
pub fn write_fields(path: impl AsRef<Path>, fields: &[Field]) -> Result<()> {
    FileKind::Vtu.check_extension(path.as_ref())?;
    Grid { mesh: common_mesh(fields)?, fields: named(fields), indicators: None }
        .write(path.as_ref())
}

/// Writes the true cells of a mesh to a `.vtu` file, with their regions.
pub fn write_mesh(path: impl AsRef<Path>, mesh: &Mesh) -> Result<()> {
    FileKind::Vtu.check_extension(path.as_ref())?;
    Grid { mesh, fields: Vec::new(), indicators: None }.write(path.as_ref())
}

fn named(fields: &[Field]) -> Vec<(String, Field)> {
    fields.iter().map(|field| (field.name().to_owned(), field.clone())).collect()
}
