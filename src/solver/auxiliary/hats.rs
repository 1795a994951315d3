//! The correction of a continuous unknown in the hat functions. They are part of the hierarchical
//! basis, so their Galerkin matrix is part of the system's.

use super::{Correction, tune};
use crate::mesh::NONE;
use crate::solver::multigrid::Multigrid;
use crate::solver::sparse::{entries, from_rows, transpose};
use crate::system::{Numbering, Rows};
use crate::{Mesh, Scalar};

pub(super) fn correction<T: Scalar>(
    mesh: &Mesh,
    numbering: &Numbering,
    lower: &Rows<T>,
    slot: usize,
) -> Correction {
    let mut hat_of_unknown = vec![NONE; numbering.free()];
    for unknown in numbering.at_vertices(numbering.layout.slots[slot].positions[0]) {
        if let Some(hat) = hat_of_unknown.get_mut(unknown as usize) {
            *hat = 0;
        }
    }
    let mut unknowns = Vec::with_capacity(mesh.vertex_count());
    for (hat, unknown) in hat_of_unknown.iter_mut().zip(0..).filter(|(hat, _)| **hat != NONE) {
        *hat = unknowns.len() as u32;
        unknowns.push(unknown);
    }

    let shape = (unknowns.len(), unknowns.len());
    let half = from_rows(shape, |hat, row| {
        for (column, value) in
            lower.outer_view(unknowns[hat] as usize).iter().flat_map(|row| row.iter())
        {
            if hat_of_unknown[column] != NONE {
                row.add(hat_of_unknown[column], value.re());
            }
        }
    });
    let mirror = transpose(&half);
    let matrix = from_rows(shape, |hat, row| {
        let whole = entries(&half, hat).chain(entries(&mirror, hat).skip(1));
        whole.for_each(|(column, value)| row.add(column as u32, value));
    });
    let weight = tune("WU", 1.0).sqrt();
    let prolongation = from_rows(shape, |hat, row| row.add(hat as u32, weight));
    Correction::new(unknowns, prolongation, vec![(shape.0, Box::new(Multigrid::<1>::new(matrix)))])
}
