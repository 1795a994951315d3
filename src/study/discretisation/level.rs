//! Pieces of the mesh on which only fluxes are given, so that any constant can be added to u.
//!
//! u is pinned at one vertex of each, and shifted to a mean of zero after the solve. The sources must
//! balance the fluxes. What quadrature and the fit of curved cells leave of their sum is taken from the
//! cells' sources, in proportion to their measures.

use super::block::Block;
use super::medium::Medium;
use crate::form::{CHUNK, Cells, Terms};
use crate::mesh::BoundaryFacet;
use crate::study::field::Coefficients;
use crate::{Complex64, Error, Mesh, Result, Scalar};

/// Sources and fluxes balance if their sum is below this share of the sum of their sizes,
const BALANCED: f64 = 1e-4;
/// or below so many times its change under a finer quadrature and geometry,
const UNCERTAINTY: f64 = 4.0;
/// as long as it stays below this share.
const DOUBTFUL: f64 = 0.2;

/// Data that cancels within a cell has a size too: this share of its whole load.
const OF_LOAD: f64 = 0.05;

/// A curved cell gets its data wrong by up to this many times its [`misfit`].
const OF_BEND: f64 = 0.5;

#[derive(Default)]
pub(in crate::study) struct Levels {
    /// Both are empty unless some level is free.
    pieces: Vec<Option<FreePiece>>,
    piece_of_cell: Vec<u32>,
}

#[derive(Clone, Copy)]
struct FreePiece {
    /// The cell whose first vertex is pinned: one of the best conductor.
    pin: u32,
    measure: f64,
    /// The sum of the sources and the inflows, over the measure.
    surplus: Complex64,
}

impl Levels {
    pub(super) fn new(terms: &Terms, mesh: &Mesh, medium: &Medium) -> Result<Self> {
        let Some(law) = &terms.law else { return Ok(Self::default()) };
        let (count, piece_of_cell) = mesh.pieces();
        let mut is_free = vec![true; count];
        let facets = medium.fixed.iter().chain(medium.exchanges.iter().map(|(facet, _)| facet));
        let reacting = (0..mesh.cell_count()).filter(|&cell| medium.cells[cell].reaction > 0.0);
        // No constant fits across a seam whose factor is not 1.
        let seams = mesh.joints().iter().filter(|joint| joint.factor != Complex64::ONE);
        let facets = facets.chain(seams.map(|joint| &joint.from));
        for cell in facets.map(|facet| facet.cell as usize).chain(reacting) {
            is_free[piece_of_cell[cell] as usize] = false;
        }
        if !is_free.contains(&true) {
            return Ok(Self::default());
        }

        let mut pieces: Vec<Option<FreePiece>> = vec![None; count];
        for ((material, &piece), pin) in medium.cells.iter().zip(&piece_of_cell).zip(0..) {
            if is_free[piece as usize] {
                let fresh = FreePiece { pin, measure: 0.0, surplus: Complex64::ZERO };
                let own = pieces[piece as usize].get_or_insert(fresh);
                own.measure += material.measure;
                if material.least > medium.cells[own.pin as usize].least {
                    own.pin = pin;
                }
            }
        }
        let levels = Self { pieces, piece_of_cell };
        // The balance of a free piece is read from the load alone.
        for fix in terms.conditions.essential.iter().filter(|fix| fix.slot == law.flux) {
            let is_free = |facet: &BoundaryFacet| levels.free_piece(facet.cell).is_some();
            if !fix.values[0].vanishes(mesh)? && fix.on.facets(mesh)?.iter().any(is_free) {
                return Err(fix.on.locate(Error::input(format!(
                    "{} must be 0, since only fluxes are given; add a flux g to the load instead, \
                     as boundary({}, g, v)",
                    fix.text, fix.on
                ))));
            }
        }
        let carried = law.transport.iter().map(|own| own.vanishes(mesh));
        let doubtful = match carried.collect::<Result<Vec<bool>>>()?.contains(&false) {
            true => levels.pins().next().map(|cell| (cell, "convection")),
            false => levels.touching(mesh).map(|cell| (cell, "a vertex that pieces share")),
        };
        match doubtful {
            Some((cell, reason)) => Err(levels.refuse(
                mesh,
                cell,
                &format!(
                    "has no unique solution, since any constant can be added to u, and with \
                     {reason} a mean of zero does not settle it"
                ),
            )),
            None => Ok(levels),
        }
    }

    pub(in crate::study) fn any_free(&self) -> bool {
        !self.pieces.is_empty()
    }

    pub(in crate::study) fn pins(&self) -> impl Iterator<Item = u32> {
        self.pieces.iter().flatten().map(|piece| piece.pin)
    }

    /// The number of the piece that holds a cell, if its level is free.
    pub(in crate::study) fn free_piece(&self, cell: u32) -> Option<usize> {
        let piece = *self.piece_of_cell.get(cell as usize)? as usize;
        self.pieces[piece].map(|_| piece)
    }

    pub(super) fn surplus<T: Scalar>(&self, cell: u32) -> T {
        let piece = self.free_piece(cell).and_then(|piece| self.pieces[piece]);
        piece.map_or(T::ZERO, |piece| T::from_parts(piece.surplus.re, piece.surplus.im))
    }

    /// For each piece, the mean of what has these integrals over the cells, or 0 if it is not free.
    pub(in crate::study) fn means<T: Scalar>(
        &self,
        integrals: impl Iterator<Item = (u32, T)>,
    ) -> Vec<T> {
        let mut means = vec![T::ZERO; self.pieces.len()];
        for (cell, integral) in integrals {
            let piece = self.piece_of_cell[cell as usize];
            if let Some(FreePiece { measure, .. }) = self.pieces[piece as usize] {
                means[piece as usize] += integral * measure.recip();
            }
        }
        means
    }

    /// A cell of a free piece that shares a vertex with another piece.
    fn touching(&self, mesh: &Mesh) -> Option<u32> {
        let mut first_cells: Vec<Option<u32>> = vec![None; mesh.vertex_count()];
        for cell in 0..mesh.cell_count() as u32 {
            for &vertex in mesh.cell(cell as usize) {
                let first = *first_cells[vertex as usize].get_or_insert(cell);
                if self.free_piece(first) != self.free_piece(cell) {
                    return Some(if self.free_piece(cell).is_some() { cell } else { first });
                }
            }
        }
        None
    }

    /// What messages call the problem on the piece of a cell.
    fn name(&self, mesh: &Mesh, cell: u32) -> String {
        match self.pieces.len() {
            1 => "the problem".to_owned(),
            count => format!(
                "{} has {count} disconnected pieces, and the problem on the one that holds the \
                 point {}",
                mesh.name(),
                mesh.describe(cell as usize, mesh.cell_type(cell as usize).centre())
            ),
        }
    }

    fn refuse(&self, mesh: &Mesh, cell: u32, complaint: &str) -> Error {
        let name = self.name(mesh, cell);
        let cure = "a dirichlet or robin condition, or a reaction, wide enough for the mesh to see";
        Error::input(format!("{name} {complaint}; give it {cure}")).blaming("boundary")
    }

    /// Refuses a free piece whose sources and fluxes do not balance, and evens out the others.
    /// `finer` has the same `blocks` with a finer quadrature. Returns what a user should be told.
    pub(super) fn balance(
        &mut self,
        mesh: &Mesh,
        blocks: &[Block],
        finer: &[Block],
    ) -> Result<Option<String>> {
        // For each piece: the sum, the size of its terms, and their change under `finer`.
        let mut sums = vec![(Complex64::ZERO, 0.0, 0.0); self.pieces.len()];
        for (Block { compiled, cells, .. }, finer) in blocks.iter().zip(finer) {
            for numbers in cells.chunks(CHUNK) {
                let cells = Cells::new(mesh, numbers.iter().copied());
                let sources = compiled.supplies::<Complex64>(&cells, false)?;
                let used = compiled.supplies::<Complex64>(&cells, true)?;
                let better = finer.compiled.supplies::<Complex64>(&cells, true)?;
                let whole = compiled.load_sizes(&cells)?;
                for (k, &cell) in numbers.iter().enumerate() {
                    let (sum, size, change) = &mut sums[self.piece_of_cell[cell as usize] as usize];
                    *sum += used[k];
                    let own =
                        sources[k].norm() + (used[k] - sources[k]).norm() + OF_LOAD * whole[k];
                    *size += own;
                    *change += (used[k] - better[k]).norm() + OF_BEND * own * misfit(mesh, cell);
                }
            }
        }
        for (index, (sum, size, change)) in sums.into_iter().enumerate() {
            let Some(piece) = self.pieces[index] else { continue };
            if sum.norm() > (BALANCED * size + UNCERTAINTY * change).min(DOUBTFUL * size) {
                let sum =
                    if sum.im == 0.0 { format!("{:.3e}", sum.re) } else { format!("{sum:.3e}") };
                let complaint = format!(
                    "has no solution: only fluxes are given, and the source and the inflow add up \
                     to {sum}, not to 0"
                );
                return Err(self.refuse(mesh, piece.pin, &complaint));
            }
            self.pieces[index] = Some(FreePiece { surplus: sum / piece.measure, ..piece });
        }
        Ok(self.pins().next().map(|cell| {
            format!(
                "{} has only fluxes given, so any constant can be added to u; this is the solution \
                 with a mean of zero",
                self.name(mesh, cell)
            )
        }))
    }

    /// Adds the constant to u, and to its trace, that gives it a mean of zero on each free piece.
    pub(in crate::study) fn centre<T: Scalar>(
        &self,
        terms: &Terms,
        coefficients: &mut Coefficients,
    ) {
        let Some(law) = terms.law.as_ref().filter(|_| self.any_free()) else { return };
        let means = self.means(coefficients.integrals::<T>(0).into_iter().flatten());
        let (mesh, slots) = (coefficients.mesh.clone(), [0, law.potential]);
        let numbers = coefficients.as_mut::<T>().chunks_mut(terms.trial.widest);
        for (cell, (own, &piece)) in numbers.zip(&self.piece_of_cell).enumerate() {
            let layout = terms.trial.of_cell(&mesh, cell);
            for slot in slots[..=law.potential.min(1)].iter().map(|&slot| &layout.slots[slot]) {
                // The constant is the sum of the hat functions, or else the first function.
                let count = if slot.space.is_continuous() { mesh.cell(cell).len() } else { 1 };
                slot.positions[..count].iter().for_each(|&k| own[k] -= means[piece as usize]);
            }
        }
    }
}

/// About the share by which a cell misses the smooth shape that it stands for.
fn misfit(mesh: &Mesh, cell: u32) -> f64 {
    match mesh.geometry_degree(cell as usize) {
        1 => 0.0,
        degree => {
            let bend = mesh.map(cell as usize).largest_bulge() / mesh.affine(cell as usize).size();
            bend.min(1.0).powi(degree as i32)
        }
    }
}
