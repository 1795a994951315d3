//! The correction of a continuous unknown.
//!
//! Smooth error is corrected in the hat functions, whose Galerkin matrix is part of the system's. A
//! hat is wide, though, and a narrow peak at a vertex is a hat less many bubbles. So each vertex also has
//! a mode: its hat, less the L² projection on the bubbles of each edge and then of each face.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;

use super::transfer::{Source, Stencil};
use super::{Auxiliary, Correction, Modes, Setting};
use crate::Complex64;
use crate::element::{CellType, Point, Rule, Space};
use crate::solver::multigrid::multigrid;
use crate::solver::structure::packed;

/// In 3D the diagonal overstates the energy of the bubbles, so its inverse is weighted by this.
const FACE_WEIGHT: f64 = 1.3;

/// Where the constants may be free, they get about this share of the energy of the smoothest other function.
/// Multigrid would otherwise blow up what rounding leaves of them.
const ANCHOR: f64 = 0.05;

/// `None` if the slot is fixed at every vertex.
pub(super) fn correction(setting: &Setting, slot: usize, degree: usize) -> Option<Correction> {
    let &Setting { structure, digest, .. } = setting;
    let (mesh, numbering, count) = (structure.mesh, structure.numbering, structure.vertices.count);
    let mut closed = vec![true; count];
    for (unknown, vertex) in numbering.at_vertices(slot).zip(0..) {
        if (unknown as usize) < numbering.free() {
            closed[structure.vertices.of(vertex) as usize] = false;
        }
    }
    if closed.iter().all(|&own| own) {
        return None;
    }
    let twins = mesh.twins(0);
    let factor = |vertex: u32| {
        let found = twins.binary_search_by_key(&vertex, |twin| twin.entity);
        found.map_or(Complex64::ONE, |index| twins[index].factor)
    };
    let matrix = setting.vertices.assemble(&closed, &[], &|place, own, row| {
        let (corner, vertices) =
            (structure.corner(digest, place, slot), mesh.cell(structure.cells[place] as usize));
        for (other, entry) in row.iter_mut().enumerate() {
            *entry = corner[packed(own, other)];
            if !twins.is_empty() {
                *entry *= (factor(vertices[own]).conj() * factor(vertices[other])).re;
            }
        }
        if !structure.terms.modes.is_empty() {
            let size = mesh.affine(structure.cells[place] as usize).width();
            row[own] *= 1.0 + ANCHOR * (size / mesh.extent()).powi(2);
        }
    });

    let d = mesh.dimension();
    let has_modes = d > 1 && degree > 1;
    let known = closed.iter().map(|&own| if own { f64::INFINITY } else { 0.0 });
    // Measured on cells of good shape.
    let share = if d == 2 { 0.72 / degree as f64 } else { 1.1 / degree.pow(2) as f64 };
    let modes = Modes { known: known.filter(|_| has_modes).collect(), shares: vec![share] };

    let space = numbering.layouts.slots[slot].space;
    let top = if !has_modes { 0 } else { d - usize::from(numbering.condenses) };
    let stencil = |entity: CellType| {
        let (rows, is_vertex) = (space.per_entity(d, entity), entity.dimension() == 0);
        let table = (rows > 0).then(|| vertex_modes(degree, entity))?;
        let source = |offset: usize, link: usize, counts_from: Option<usize>| {
            let column = (0..rows).map(|row| (row, table[(table.nrows() - rows + row, link)]));
            let column = column.filter(|entry| entry.1.abs() > 1e-12).collect();
            Source { offset, stride: 1, link, weight: None, column, counts_from }
        };
        let of_modes = (0..entity.vertex_count())
            .filter(|_| has_modes)
            .map(|link| source(count, link, Some(0)));
        let sources = of_modes.chain(is_vertex.then(|| source(0, 0, None))).collect();
        Some(Stencil {
            slot,
            entity,
            rows,
            has_lowest: is_vertex,
            has_edges: false,
            weight_count: 0,
            weigh: |_, _| (),
            sources,
        })
    };
    Some(Correction {
        spaces: vec![Auxiliary { inverse: multigrid(matrix), channels: 1 }],
        modes,
        stencils: super::entity_types(mesh, 0..top + 1).into_iter().filter_map(stencil).collect(),
        // Multigrid smooths at the vertices.
        damping: [0.0, if d == 3 { FACE_WEIGHT } else { 1.0 }],
    })
}

/// A column for each vertex of an entity: the coefficients of its mode there.
fn vertex_modes(degree: usize, entity: CellType) -> Mat<f64> {
    let (space, count) = (Space::Continuous(degree), entity.vertex_count());
    if count == 1 {
        return Mat::ones(1, 1);
    }
    let supports = space.supports(entity);
    let mut modes = Mat::<f64>::identity(supports.len(), count);
    let mut first = count;
    for same in supports[count..].chunk_by(|a, b| std::ptr::eq(*a, *b)) {
        let Rule { points, weights, .. } = Rule::new(same[0].cell_type, 2 * degree);
        let points: Vec<Point> = points.iter().map(|&point| same[0].embed(point)).collect();
        let values = space.values(entity, None, &points);
        let values = Mat::from_fn(points.len(), supports.len(), |k, j| {
            weights[k].abs().sqrt() * values[(k, j)]
        });
        let projection = values.subcols(first, same.len()).qr().solve_lstsq(&values * &modes);
        modes.subrows_mut(first, same.len()).copy_from(-projection);
        first += same.len();
    }
    modes
}
