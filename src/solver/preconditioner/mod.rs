//! The preconditioner: a sum of corrections, none of which waits for another.
//!
//! z = Wr + Σ P B Pᵀ r + Σ A_patch⁻¹ r.
//!
//! W is a damped inverse of the diagonal. Each P embeds an *auxiliary space*, after Hiptmair and Xu, and
//! its B is a cycle of multigrid or a diagonal matrix. The patches are for stretched cells. All of it is
//! real, and is plain data that the CPU or a GPU applies.

mod continuous;
mod entity;
mod flux;
mod flux_norm;
mod flux_spaces;
mod inverse_factor;
mod patches;
mod tangential;
mod transfer;
mod vertex_space;

use std::ops::Range;

pub(crate) use patches::Patches;

use super::program::Program;
use super::sparse::Sparse;
use super::structure::{Digest, Numbers, Structure};
use crate::element::{CellType, Space};
use crate::{Mesh, Result, parallel};
use transfer::{Stencil, Transfer};
use vertex_space::VertexSpace;

pub(crate) struct Preconditioner {
    /// The real parts of a number.
    pub(super) parts: usize,
    /// W, for each of those.
    pub(super) weights: Vec<f64>,
    /// All the P side by side.
    pub(super) transfer: Transfer,
    pub(super) spaces: Vec<Auxiliary>,
    /// F and Fᵀ, where FᵀF is the sum of the patches' inverses.
    pub(super) patches: Option<[Sparse; 2]>,
}

/// Some spaces that share one B. Their coefficients lie side by side, as its `channels`.
pub(super) struct Auxiliary {
    pub inverse: Program,
    pub channels: usize,
}

impl Auxiliary {
    pub(super) fn len(&self) -> usize {
        self.inverse.lengths[0] * self.channels
    }
}

/// What the builders of the spaces share.
struct Setting<'a> {
    structure: &'a Structure<'a>,
    digest: &'a Digest,
    vertices: VertexSpace<'a>,
    /// Empty unless the mesh has three dimensions.
    edges: Numbers,
}

/// The correction of one slot. Its coefficients are those of its spaces, and then those of its modes.
struct Correction {
    spaces: Vec<Auxiliary>,
    modes: Modes,
    stencils: Vec<Stencil>,
    /// The shares of the diagonal's inverse in W, for the lowest function of an entity and for the others.
    damping: [f64; 2],
}

/// Functions of low energy around single vertices or edges. The basis holds them only by
/// cancellation, so W misses them. Each is corrected alone, by the inverse of its energy.
#[derive(Default)]
struct Modes {
    /// For each mode, a part of its energy that is known: infinite if it must not be used.
    known: Vec<f64>,
    /// For each channel, the rest of the energy as a share of Σ P_i² A_ii.
    shares: Vec<f64>,
}

impl Preconditioner {
    /// It uses up the digest's corners.
    pub(crate) fn new(
        structure: &Structure,
        digest: &mut Digest,
        patches: Option<Patches>,
    ) -> Result<Self> {
        let &Structure { mesh, numbering, .. } = structure;
        let edges = || {
            let in_order = structure.cells.iter().flat_map(|&cell| mesh.cell_edges(cell as usize));
            let number = || Numbers::new(mesh.edge_count(), mesh.twins(1), in_order);
            (mesh.dimension() == 3).then(number).unwrap_or_default()
        };
        let (vertices, edges) = rayon::join(|| VertexSpace::new(structure), edges);
        let setting = Setting { structure, digest, vertices, edges };
        let corrections = parallel::map(numbering.layouts.slots.len(), |slot| {
            match numbering.layouts.slots[slot].space {
                Space::NormalTrace(degree) => flux::correction(&setting, slot, degree),
                Space::Continuous(degree) | Space::Trace(degree) => {
                    Ok(continuous::correction(&setting, slot, degree))
                }
                Space::Nedelec(_) | Space::TangentialTrace(_) => {
                    tangential::correction(&setting, slot)
                }
                Space::Broken(_) | Space::BrokenNedelec(_) => Ok(None),
            }
        });
        let mut corrections: Vec<Correction> =
            corrections.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;

        let (mut stencils, mut starts, mut len) = (Vec::new(), Vec::new(), 0);
        for own in &mut corrections {
            let damping = own.damping;
            stencils.extend(own.stencils.drain(..).map(|stencil| (stencil.shifted(len), damping)));
            len += own.spaces.iter().map(Auxiliary::len).sum::<usize>();
            starts.push(len);
            len += own.modes.known.len();
        }
        let (stencils, dampings): (Vec<Stencil>, Vec<[f64; 2]>) = stencils.into_iter().unzip();
        let transfer = Transfer::new(&setting, stencils);
        drop(setting);
        digest.corners = Vec::new();
        let squares = transfer.squares(&digest.diagonal, len);

        let mut spaces = Vec::new();
        for (Correction { spaces: own, modes, .. }, start) in corrections.into_iter().zip(starts) {
            spaces.extend(own);
            let parts = modes.known.iter().zip(modes.shares.iter().cycle()).zip(&squares[start..]);
            let weights = parts.map(|((known, share), sum)| inverse(known + share * sum));
            let inverse = Program::of(Sparse::diagonal(weights.collect()));
            spaces.extend((!modes.known.is_empty()).then_some(Auxiliary { inverse, channels: 1 }));
        }
        let parts = digest.load.len() / digest.diagonal.len();
        let weights = transfer.weights(&digest.diagonal, &dampings, parts);
        let patches = patches.map(Patches::factors).transpose()?.flatten();
        Ok(Self { parts, weights, transfer, spaces, patches })
    }

    /// The coefficients of all the auxiliary spaces.
    pub(super) fn auxiliary_len(&self) -> usize {
        self.spaces.iter().map(Auxiliary::len).sum()
    }
}

/// Nothing is corrected where there is no energy.
fn inverse(energy: f64) -> f64 {
    if energy > 0.0 { energy.recip() } else { 0.0 }
}

/// The types of a mesh's entities of some dimensions.
fn entity_types(mesh: &Mesh, dimensions: Range<usize>) -> Vec<CellType> {
    let of_cells = |k: usize| mesh.cell_types().iter().flat_map(move |own| own.entities(k));
    let mut types: Vec<CellType> = dimensions.flat_map(of_cells).map(|own| own.cell_type).collect();
    types.sort();
    types.dedup();
    types
}
