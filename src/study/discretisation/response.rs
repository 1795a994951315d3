//! How much u answers to a source that is out of place, and the weights that follow from it.
//!
//! Against the test norm k‖∇v‖² + m‖v‖², each cell loses m·ε of its source, where ε is the error
//! representation, which is about the error of u. That moves u by m·w·ε, where the response w solves
//! the balance law for a source of 1. So m·w must be small. On a compact body w is about L²/8k. It is
//! far larger along a winding path, in a conductor that floats in an insulator, or behind a weak Robin
//! condition.

use std::sync::Arc;

use super::finite_volumes::responses;
use super::level::Levels;
use super::medium::{Material, Medium};
use crate::form::{CHUNK, Terms};
use crate::system::CellOrder;
use crate::{Complex64, Mesh};

/// The largest w in a slab, in units of L²/k. A compact body keeps m = k/L², so this is its m·w.
const SLAB: f64 = 0.125;

/// The largest m·w in any other body, where ε may be several times the error of u.
const LEAK: f64 = 0.03;

/// From this m·w on, the test norm is to blame for what a cell loses, and not the mesh.
const LEAKY: f64 = 2.0;

/// Where a reaction dominates, m falls to this share, since it would damp a wave.
const BESIDE_REACTION: f64 = 0.01;

/// m is at least this share of k/width², so that the flux block of BᴴM⁻¹B keeps five digits. Where
/// that makes m·w large, the global solve is repeated until the cells balance.
const FLOOR: f64 = 1e-11;

/// A cell is of good shape up to this measure, in units of its width.
const ROUND: f64 = 2.0;

/// Below this roundness, ε is so large that even its variation within a cell leaks.
const STRETCHED: f64 = 1e-2;

/// Up to this ratio of diffusions, a body with u fixed all round has about the response of a slab.
const UNIFORM: f64 = 16.0;

pub(in crate::study) struct Response {
    cells: Vec<CellResponse>,
    /// Each cell's m, if the test norm leaves it to the balance law.
    pub balance_weights: Arc<[f64]>,
    /// How many of the [moments](super::moments) of ε on a cell leak enough to matter: the mean alone, or
    /// all of them if some cell is stretched. None without a balance law.
    pub moments: usize,
    /// Whether there is no reaction and no Bloch factor, so that the fluxes should add up to the source.
    pub conserves: bool,
    /// That of the domain.
    pub measure: f64,
    /// A bound of the L² norm of a change of u, over its energy norm.
    pub sensitivity: f64,
    /// The largest k/(m·width²): how far the flux block's term in div q outweighs the rest.
    pub flux_ratio: f64,
    /// The share of itself by which rounding the assembled matrix shifts u.
    pub drift: f64,
    /// The part of it that any method has, and that no correction can get past once it nears 1.
    pub plain_drift: f64,
    /// The mean ratio of a cell's size to its width.
    pub stretch: f64,
    /// The least [roundness](CellResponse::roundness) of any cell.
    pub roundness: f64,
}

#[derive(Clone, Copy)]
pub(in crate::study) struct CellResponse {
    pub measure: f64,
    /// w.
    pub response: f64,
    /// width²/k: the squared L² norm of an error within the cell, over its squared indicator.
    pub reach: f64,
    /// 1 on a cell of good shape. The indicator of a stretched one overstates the error of u by up to
    /// the stretch, and this is its inverse square.
    pub roundness: f64,
    /// Whether m·w is too large.
    pub leaky: bool,
}

impl Response {
    pub(super) fn new(
        terms: &Terms,
        mesh: &Mesh,
        order: &CellOrder,
        medium: &Medium,
        levels: &Levels,
    ) -> Self {
        let (area, d) = (mesh.extent().powi(2), mesh.dimension());
        let poorest = medium.cells.iter().map(|own| own.least).fold(f64::INFINITY, f64::min);
        let best = medium.cells.iter().map(|own| own.least).fold(0.0, f64::max);
        let mut closed = vec![false; mesh.facet_count()];
        medium.fixed.iter().for_each(|facet| closed[facet.facet as usize] = true);
        let is_closed = mesh.joints().is_empty()
            && mesh.boundary_facets().iter().all(|facet| closed[facet.facet as usize]);
        let compact = terms.law.is_none() || (best <= UNIFORM * poorest && is_closed);
        let solved = (!compact).then(|| responses(mesh, order, medium, levels));
        let allowed = if compact { SLAB } else { LEAK };
        let enforced = terms.law.as_ref().is_some_and(|law| law.enforced);

        let (mut cells, mut weights) = (Vec::with_capacity(mesh.cell_count()), Vec::new());
        let [mut total, mut largest, mut flux_ratio, mut leak, mut rounding, mut stretch] =
            [0.0; 6];
        for (cell, material) in medium.cells.iter().enumerate() {
            let &Material { measure, width, least, reaction, .. } = material;
            let slab = |k: f64| 1.0 / (k / (SLAB * area) + reaction);
            let response = match &solved {
                Some(solved) => solved[cell].max(slab(least)),
                None => slab(poorest),
            };
            let stiffness = material.largest / (width * width);
            let spread = least / area;
            let share = (spread + reaction) / (spread + reaction / BESIDE_REACTION);
            let weight = (share * spread.min(allowed / response)).max(FLOOR * stiffness);
            weights.extend(enforced.then_some(weight));
            // A norm that is given outright may be in other units than the diffusion.
            let [k, m] = material.norm.unwrap_or([least, weight + reaction]);
            let unit = k / least;
            let slimness = measure / width.powi(d as i32);
            let roundness = (ROUND / slimness).min(1.0).powi(2) * least / material.largest;
            let reach = unit * width * width / least;
            cells.push(CellResponse {
                measure,
                response,
                reach,
                roundness,
                leaky: response * m / unit > LEAKY,
            });

            total += measure;
            largest = f64::max(largest, unit * response.max(SLAB * area / least));
            flux_ratio = f64::max(flux_ratio, unit * stiffness / m);
            leak += measure * response * m / unit;
            rounding += measure * response * stiffness;
            stretch += slimness;
        }
        let roundness = cells.iter().map(|own| own.roundness).fold(1.0, f64::min);
        let excess = 1.0 + leak / total;
        Self {
            stretch: (stretch / cells.len() as f64).powf(1.0 / d as f64),
            moments: terms.law.as_ref().map_or(0, |law| match roundness < STRETCHED {
                true => terms
                    .test
                    .all()
                    .map(|own| own.slots[law.test].positions.len())
                    .fold(1, usize::max),
                false => 1,
            }),
            cells,
            roundness,
            balance_weights: weights.into(),
            conserves: medium.cells.iter().all(|own| own.reaction == 0.0)
                && mesh.joints().iter().all(|joint| joint.factor == Complex64::ONE),
            measure: medium
                .cells
                .chunks(CHUNK)
                .map(|some| some.iter().map(|own| own.measure).sum::<f64>())
                .sum(),
            sensitivity: (largest * excess).sqrt(),
            flux_ratio,
            plain_drift: f64::EPSILON * rounding / total,
            drift: f64::EPSILON * excess * rounding / total,
        }
    }

    #[inline]
    pub(in crate::study) fn cell(&self, cell: u32) -> &CellResponse {
        &self.cells[cell as usize]
    }

    /// m|K|: what a cell loses for each unit of the mean of ε.
    #[inline]
    pub(in crate::study) fn leakiness(&self, cell: u32) -> f64 {
        self.balance_weights.get(cell as usize).map_or(0.0, |m| m * self.cell(cell).measure)
    }
}
