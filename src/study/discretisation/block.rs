//! Like cells, which the engine takes together.

use std::sync::Arc;

use crate::form::{CellKind, Compiled, Compiler, Terms};
use crate::system::CellOrder;
use crate::{Mesh, Result};

/// Cells that share one plan.
pub(super) struct Block {
    pub kind: CellKind,
    /// Whether they have integrals over the domain's boundary.
    pub on_boundary: bool,
    pub compiled: Compiled,
    /// In the order of [`CellOrder`].
    pub cells: Vec<u32>,
}

/// Sorts the cells into blocks, and compiles each with this `quadrature`.
pub(super) fn blocks(
    terms: &Terms,
    mesh: &Mesh,
    order: &CellOrder,
    balance_weights: &Arc<[f64]>,
    quadrature: Option<usize>,
) -> Result<Vec<Block>> {
    let mut blocks = Vec::new();
    for (kind, cells) in CellKind::sort(mesh, order.cells.iter().copied()) {
        let mut compiler = Compiler::new(terms, mesh, kind, quadrature)?;
        let mut is_outer = vec![false; mesh.cell_count()];
        compiler.boundary_cells().for_each(|cell| is_outer[cell as usize] = true);
        let (outer, inner): (Vec<u32>, _) =
            cells.iter().partition(|&&cell| is_outer[cell as usize]);
        for (on_boundary, cells) in [(false, inner), (true, outer)] {
            if !cells.is_empty() {
                let compiled = compiler.compile(on_boundary, balance_weights)?;
                blocks.push(Block { kind, on_boundary, compiled, cells });
            }
        }
    }
    Ok(blocks)
}
