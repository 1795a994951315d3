//! The correction of a continuous unknown in the hat functions. They are part of the hierarchical
//! basis, so their Galerkin matrix is part of the system's.

use super::Correction;
use crate::Scalar;
use crate::mesh::NONE;
use crate::solver::multigrid::Multigrid;
use crate::solver::sparse::{Sparse, entries, from_rows, transpose};
use crate::system::{Numbering, Triangle};

pub(super) fn correction<T: Scalar>(
    numbering: &Numbering,
    lower: &Triangle<T>,
    slot: usize,
) -> Correction {
    let at_vertices = numbering.at_vertices(slot);
    let mut hats: Vec<(u32, u32)> =
        at_vertices.filter(|hat| (hat.0 as usize) < lower.size()).collect();
    hats.sort_unstable();
    hats.dedup();
    let mut hat_of_unknown = vec![NONE; lower.size()];
    hats.iter().zip(0..).for_each(|(&(unknown, _), hat)| hat_of_unknown[unknown as usize] = hat);

    let shape = (hats.len(), hats.len());
    let half = from_rows(shape, &|hat, row| {
        let (unknown, block) = (hats[hat].0 as usize, lower.block(hats[hat].1 as usize));
        for (&column, value) in
            block.columns.iter().zip(&lower.values[block.row(unknown - block.rows.start)])
        {
            if hat_of_unknown[column as usize] != NONE {
                row.add(hat_of_unknown[column as usize], value.re());
            }
        }
    });
    let mirror = transpose(&half);
    let matrix = from_rows(shape, &|hat, row| {
        let whole = entries(&half, hat).chain(entries(&mirror, hat).skip(1));
        whole.for_each(|(column, value)| row.add(column as u32, value));
    });
    let space = (hats.len(), Box::new(Multigrid::<1>::new(matrix)) as _);
    Correction::new(hats.iter().map(|hat| hat.0).collect(), Sparse::eye(hats.len()), vec![space])
}
