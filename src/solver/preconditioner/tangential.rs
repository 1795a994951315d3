//! The correction of a Nédélec function or of its tangential trace, whose energy is about
//! a‖u‖² + b‖curl u‖².
//!
//! The diagonal takes the rough part, gradients of bubbles included, since they are basis functions. What is
//! left is the gradient of a linear function and a linear vector field, and each is a scalar problem.

use super::entity::Entity;
use super::transfer::{Source, Stencil};
use super::vertex_space::CELLS_PER_TASK;
use super::{Auxiliary, Correction, Modes, Setting};
use crate::element::{CellType, Point, cross, difference, dot};
use crate::solver::multigrid::multigrid;
use crate::solver::structure::packed;
use crate::{Result, parallel};

/// The shares of the diagonal's inverse for the circulation of an edge, which the spaces correct too, and for
/// its other functions.
const DAMPING: [f64; 2] = [0.4, 1.1];

/// A component slides along a wall if its tangential part is below this.
const SLIDING: f64 = 1e-9;

/// `None` if the system does not hold the function as H(curl) does.
pub(super) fn correction(setting: &Setting, slot: usize) -> Result<Option<Correction>> {
    let &Setting { structure, digest, .. } = setting;
    let (mesh, count, d) = (structure.mesh, structure.vertices.count, structure.mesh.dimension());
    let Some(weights) = cell_weights(setting, slot) else { return Ok(None) };
    let [on_wall, across @ ..] = closed(setting, slot)?;

    let gradients = setting.vertices.assemble(&on_wall, &[], &|place, own, row| {
        let (matrix, edges) =
            (structure.corner(digest, place, slot), structure.cell_type(place).entities(1));
        for (i, first) in edges.iter().enumerate().filter(|edge| edge.1.vertices.contains(&own)) {
            for (j, second) in edges.iter().enumerate() {
                let entry =
                    matrix[packed(i, j)] * if first.vertices[1] == own { 1.0 } else { -1.0 };
                row[second.vertices[1]] += entry;
                row[second.vertices[0]] -= entry;
            }
        }
        // That keeps the constants out of the kernel.
        let measure = mesh.affine(structure.cells[place] as usize).measure;
        row[own] += weights[place][0] * measure / (row.len() as f64 * mesh.extent().powi(2));
    });
    let mut spaces = vec![Auxiliary { inverse: multigrid(gradients), channels: 1 }];
    let source = |offset, stride, link, weight, entry: f64| Source {
        offset,
        stride,
        link,
        weight,
        column: vec![(0, entry)],
        counts_from: None,
    };
    let mut sources = vec![source(0, 1, 0, None, -1.0), source(0, 1, 1, None, 1.0)];

    // Components that vanish on the same walls share a matrix.
    let (mut axes, mut offset) = (Vec::from_iter(0..d), count);
    axes.sort_by_key(|&axis| &across[axis]);
    for group in axes.chunk_by(|&a, &b| across[a] == across[b]) {
        let matrix = setting.vertices.assemble(&across[group[0]], &[], &|place, own, row| {
            let [a, b] = weights[place];
            setting.vertices.norm([b, a], place, own, row);
        });
        spaces.push(Auxiliary { inverse: multigrid(matrix), channels: group.len() });
        for (&axis, offset) in group.iter().zip(offset..) {
            sources.extend([0, 1].map(|end| source(offset, group.len(), end, Some(axis), 0.5)));
        }
        offset += group.len() * count;
    }
    let stencil = Stencil {
        slot,
        entity: CellType::Interval,
        rows: structure.numbering.layouts.slots[slot].space.per_entity(d, CellType::Interval),
        has_lowest: true,
        has_edges: false,
        weight_count: 3,
        weigh: |edge, weights| weights.extend(edge.chord()),
        sources,
    };
    Ok(Some(Correction {
        spaces,
        modes: Modes::default(),
        stencils: vec![stencil],
        damping: DAMPING,
    }))
}

/// a and b at each place, from the energies of uniform fields and of rotations. `None` unless all are positive.
fn cell_weights(setting: &Setting, slot: usize) -> Option<Vec<[f64; 2]>> {
    let &Setting { structure, digest, .. } = setting;
    let (mesh, mut weights) = (structure.mesh, vec![[0.0; 2]; structure.cells.len()]);
    let d = mesh.dimension();
    parallel::each(weights.chunks_mut(CELLS_PER_TASK), |task, weights| {
        for (weights, place) in weights.iter_mut().zip(task * CELLS_PER_TASK..) {
            let (cell, matrix) =
                (structure.cells[place] as usize, structure.corner(digest, place, slot));
            let (map, corner) =
                (mesh.affine(cell), |k: usize| mesh.points()[mesh.cell(cell)[k] as usize]);
            let circulations = |edge: &crate::element::Entity| -> [Point; 2] {
                let [from, to] =
                    [0, 1].map(|end| difference(corner(edge.vertices[end]), map.centroid()));
                [difference(to, from), cross(from, to).map(|own| 0.5 * own)]
            };
            let (edges, mut energies) =
                (Vec::from_iter(map.cell_type.entities(1).iter().map(circulations)), [0.0; 2]);
            for (i, j) in (0..edges.len()).flat_map(|i| (0..edges.len()).map(move |j| (i, j))) {
                energies = [0, 1]
                    .map(|k| energies[k] + matrix[packed(i, j)] * dot(edges[i][k], edges[j][k]));
            }
            let b = energies[1] / (map.measure * (2 * d - 3) as f64);
            *weights = [
                (energies[0] / (map.measure * d as f64))
                    .max(f64::EPSILON * b / map.width().powi(2)),
                b,
            ];
        }
    });
    weights.iter().flatten().all(|&own| own > 0.0 && own.is_finite()).then_some(weights)
}

/// By vertex: whether it is on a wall where the function is fixed, and then whether each axis has a part
/// along such a wall.
fn closed(setting: &Setting, slot: usize) -> Result<[Vec<bool>; 4]> {
    let (structure, mesh) = (setting.structure, setting.structure.mesh);
    let mut closed = [(); 4].map(|()| vec![false; structure.vertices.count]);
    for condition in structure.terms.conditions.essential.iter().filter(|own| own.slot == slot) {
        for own in condition.on.clone().outer().facets(mesh)? {
            let normal = mesh.affine(own.cell as usize).unit_normal(own.local.into());
            for vertex in Entity::facet(mesh, own.cell, own.local.into()).vertices() {
                let vertex = structure.vertices.of(vertex) as usize;
                closed[0][vertex] = true;
                (0..3).for_each(|axis| {
                    closed[1 + axis][vertex] |= 1.0 - normal[axis].abs() > SLIDING
                });
            }
        }
    }
    Ok(closed)
}
