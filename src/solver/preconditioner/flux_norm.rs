//! What the system charges for a flux: on each cell, and through the facets where it is fixed.
//!
//! A flux has about the energy a‖q‖² + b‖div q‖² of its extension q. For the test norm
//! k‖∇v‖² + m‖v‖², a is 1/k and b is 1/m. They are read from the element matrices, since other test
//! functions can cancel those terms.

use std::collections::HashMap;

use super::Setting;
use super::entity::Entity;
use super::vertex_space::CELLS_PER_TASK;
use crate::form::{Cells, Sampler, orientation};
use crate::mesh::BoundaryFacet;
use crate::solver::structure::{Structure, packed};
use crate::{Complex64, Result, parallel};

/// Rounding leaves about this share of b/width² in a.
const ROUND_OFF: f64 = 1e-15;

/// A facet that no correction may pass through freely.
pub(super) struct Wall<'a> {
    pub facet: Entity<'a>,
    /// The energy of a unit flux that ends in it. If it is closed, that is the huge one of a divergence
    /// in its cell.
    pub resistance: f64,
    pub is_closed: bool,
}

/// a and b at each place, or `None` unless all are positive.
pub(super) fn cell_weights(setting: &Setting, slot: usize) -> Option<Vec<[f64; 2]>> {
    let &Setting { structure, digest, .. } = setting;
    let (mesh, mut weights) = (structure.mesh, vec![[0.0; 2]; structure.cells.len()]);
    parallel::each(weights.chunks_mut(CELLS_PER_TASK), |task, weights| {
        for (weights, place) in weights.iter_mut().zip(task * CELLS_PER_TASK..) {
            let (cell, matrix) = (structure.cells[place], structure.corner(digest, place, slot));
            let map = mesh.affine(cell as usize);
            let count = map.cell_type.facet_count();
            // Through each facet: the fluxes of the unit vectors, and an equal share of an outflow of 1.
            let (mut fluxes, mut energies) = ([[0.0; 4]; 6], [0.0; 4]);
            let mut widest: f64 = 0.0;
            for i in 0..count {
                let ([x, y, z], sign) = (map.area_normal(i), orientation(mesh, cell, i));
                fluxes[i] = [x, y, z, 1.0 / count as f64].map(|own| sign * own);
                widest = widest.max(x * x + y * y + z * z);
                for j in 0..=i {
                    let entry = matrix[packed(i, j)] * if i == j { 1.0 } else { 2.0 };
                    energies =
                        std::array::from_fn(|k| energies[k] + entry * fluxes[i][k] * fluxes[j][k]);
                }
            }
            let [x, y, z, outflow] = energies;
            let uniform = x.max(y).max(z).max(ROUND_OFF * widest * outflow);
            *weights = [uniform / map.measure, outflow * map.measure];
        }
    });
    weights.iter().flatten().all(|&own| own > 0.0 && own.is_finite()).then_some(weights)
}

/// Where the test norm has a term α⟨v, v⟩, a facet F absorbs flux with the resistance 1/(α|F|). The
/// preconditioner is real, so a seam with a factor is closed too.
pub(super) fn walls<'a>(
    structure: &Structure<'a>,
    slot: usize,
    weights: &[[f64; 2]],
) -> Result<Vec<Wall<'a>>> {
    let &Structure { terms, mesh, numbering, .. } = structure;
    let mut resistances = HashMap::new();
    for (on, weight) in terms.boundary_norm(slot) {
        let sampler = Sampler::single(mesh, weight)?;
        for BoundaryFacet { cell, local, .. } in on.clone().outer().facets(mesh)? {
            let (own, facet) = (Cells::new(mesh, [cell]), usize::from(local));
            let centre = [own.cell_type.facet(facet).centre()];
            let alpha = sampler.sample_unchecked::<f64>(&own, &centre, Some(facet))[0];
            let resistance = (alpha * own.maps[0].facet_measure(facet)).recip();
            if resistance > 0.0 && resistance.is_finite() {
                resistances.insert((cell, local), resistance);
            }
        }
    }
    let is_fixed = |own: &&BoundaryFacet| {
        let layout = numbering.layouts.of_cell(mesh, own.cell as usize);
        numbering.unknown(mesh, own.cell, layout.mean_flux(slot, own.local.into()))
            >= numbering.free()
    };
    let seams =
        mesh.joints().iter().filter(|own| own.factor != Complex64::ONE).map(|own| &own.from);
    let facets: Vec<&BoundaryFacet> =
        mesh.one_sided_facets().filter(is_fixed).chain(seams).collect();
    let mut divergences = vec![0.0; if facets.is_empty() { 0 } else { mesh.cell_count() }];
    if !facets.is_empty() {
        structure
            .cells
            .iter()
            .zip(weights)
            .for_each(|(&cell, [_, b])| divergences[cell as usize] = *b);
    }
    let wall = |&BoundaryFacet { cell, local, .. }: &BoundaryFacet| {
        let closed = divergences[cell as usize] / mesh.affine(cell as usize).measure;
        let absorbing = resistances.get(&(cell, local)).copied();
        let facet = Entity::facet(mesh, cell, local.into());
        Wall { facet, resistance: absorbing.unwrap_or(closed), is_closed: absorbing.is_none() }
    };
    Ok(facets.into_iter().map(wall).collect())
}
