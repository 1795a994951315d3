//! The memory that a mesh takes at its peak, so that one that cannot fit is refused before it is built.

use super::{CellType, Mesh};
use crate::element::polynomial_count;
use crate::{Error, Result, memory};

/// The most cells of a mesh: the six edges of each must be countable in 32 bits.
const MAX_CELLS: usize = 700_000_000;

/// The bytes of a cell that is not affine, beside its topology and its bulges.
const MAPPED: f64 = 440.0;

/// How much of a mesh is curved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Curving {
    /// Of the cells.
    pub share: f64,
    pub degree: usize,
}

impl Curving {
    pub(crate) const NONE: Self = Self { share: 0.0, degree: 1 };
}

impl Mesh {
    /// Its refinements have about the same, or less where surfaces curve them.
    pub(crate) fn curving(&self) -> Curving {
        let degree = self.curved_degree();
        if degree == 1 {
            return Curving::NONE;
        }
        let curved = (0..self.cell_count()).filter(|&cell| self.geometry_degree(cell) > 1).count();
        Curving { share: curved as f64 / self.cell_count() as f64, degree }
    }
}

/// The bytes of the coefficients of a map.
fn map_bytes(cell_type: CellType, degree: usize) -> f64 {
    let functions: usize =
        cell_type.factors().iter().map(|&k| polynomial_count(k, degree)).product();
    24.0 * functions as f64
}

pub(super) fn bytes_per_cell(cell_type: CellType, Curving { share, degree }: Curving) -> f64 {
    let topology = match cell_type {
        CellType::Tetrahedron => 120.0,
        CellType::Prism => 165.0,
        CellType::Hexahedron => 210.0,
        _ => 90.0,
    };
    let mapped = if cell_type.is_simplex() { share } else { 1.0 };
    topology + mapped * MAPPED + share * (map_bytes(cell_type, degree) - map_bytes(cell_type, 1))
}

/// Refuses a mesh of so many cells if it cannot be numbered or held. The largest of its `types` counts.
pub(crate) fn require_room(types: &[CellType], cell_count: f64, curving: Curving) -> Result<()> {
    let bytes = types.iter().map(|&own| bytes_per_cell(own, curving)).fold(0.0, f64::max);
    let count =
        if cell_count < 1e12 { format!("{cell_count}") } else { format!("{cell_count:.1e}") };
    memory::require(cell_count * bytes, format_args!("a mesh of {count} cells"))?;
    if cell_count > MAX_CELLS as f64 {
        return Err(Error::input(format!(
            "a mesh of {count} cells is past the limit of {MAX_CELLS}; use a coarser one"
        )));
    }
    Ok(())
}

/// Refuses to curve so many cells onto surfaces if each cannot hold its map, its bend and their sum.
pub(super) fn require_bends(types: &[CellType], cell_count: f64, degree: usize) -> Result<()> {
    let bytes = types.iter().map(|&own| MAPPED + 3.0 * map_bytes(own, degree)).fold(0.0, f64::max);
    memory::require(
        cell_count * bytes,
        format_args!("curving {cell_count} cells to degree {degree}"),
    )
}
