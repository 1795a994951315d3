//! Coefficients that are known before the solve: the interpolants of essential boundary data.

use std::collections::BTreeMap;

use crate::element::{Interpolation, Space};
use crate::form::{CHUNK, Cells, Sampler, Terms, orientation};
use crate::{Mesh, Result, Scalar};

/// The rules that interpolate data are exact this many degrees above the space's.
const EXCESS: usize = 6;

/// The known coefficient of one basis function, as one of its cells sees it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fixed<T> {
    pub cell: u32,
    pub slot: u32,
    /// The function's number in the basis of the slot's space.
    pub function: u32,
    pub value: T,
}

/// The values of all the essential conditions. A later value of a coefficient overrides an earlier.
pub(crate) fn essential_values<T: Scalar>(terms: &Terms, mesh: &Mesh) -> Result<Vec<Fixed<T>>> {
    let mut fixed = Vec::new();
    for condition in &terms.essential {
        let on = match terms.trial.slots[condition.slot].space.is_continuous() {
            true => condition.on.clone(),
            false => condition.on.clone().outer(),
        };
        let sampler = Sampler::new(mesh, vec![(condition.value.clone(), condition.text.clone())])?;
        let mut cells_by_facet: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        for facet in on.facets(mesh)? {
            cells_by_facet.entry(facet.local.into()).or_default().push(facet.cell);
        }
        for (facet, cells) in cells_by_facet {
            fixed.extend(interpolate(terms, mesh, condition.slot, &sampler, &cells, Some(facet))?);
        }
    }
    Ok(fixed)
}

/// Interpolates the one coefficient of `sampler` into a slot, on some cells or on one facet of
/// each. A normal trace takes the value as the flux out of the cell.
pub(crate) fn interpolate<T: Scalar>(
    terms: &Terms,
    mesh: &Mesh,
    slot: usize,
    sampler: &Sampler,
    cells: &[u32],
    facet: Option<usize>,
) -> Result<Vec<Fixed<T>>> {
    let space = terms.trial.slots[slot].space;
    let Interpolation { points, functions, matrix } =
        Interpolation::new(space, mesh.dimension(), facet, EXCESS);
    let mut fixed = Vec::with_capacity(cells.len() * functions.len());
    for numbers in cells.chunks(CHUNK) {
        let cells = Cells::new(mesh, numbers.iter().copied());
        let values = sampler.sample::<T>(&cells, &points, facet)?;
        for (member, &cell) in numbers.iter().enumerate() {
            let scale = match (space, facet) {
                (Space::NormalTrace(_), Some(facet)) => {
                    orientation(mesh, cell, facet) * cells.maps[member].facet_measure(facet)
                }
                _ => 1.0,
            };
            for (row, &function) in functions.iter().enumerate() {
                let term =
                    |point: usize| values[point * numbers.len() + member] * matrix[(row, point)];
                let value = (0..points.len()).map(term).sum::<T>() * scale;
                fixed.push(Fixed { cell, slot: slot as u32, function: function as u32, value });
            }
        }
    }
    Ok(fixed)
}
