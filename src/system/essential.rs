//! Coefficients that are known before the solve: the interpolants of essential boundary data.

use std::collections::BTreeMap;

use crate::element::{CellType, Interpolation, Mapping};
use crate::form::{CHUNK, Cells, Sampler, Terms, orientation};
use crate::mesh::BoundaryFacet;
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
        let mut cells_by_facet: BTreeMap<(CellType, usize), Vec<u32>> = BTreeMap::new();
        for BoundaryFacet { cell, local, .. } in on.facets(mesh)? {
            cells_by_facet
                .entry((mesh.cell_type(cell as usize), local.into()))
                .or_default()
                .push(cell);
        }
        for ((_, facet), cells) in cells_by_facet {
            fixed.extend(interpolate(terms, mesh, condition.slot, &sampler, &cells, Some(facet))?);
        }
    }
    Ok(fixed)
}

/// Interpolates the one coefficient of `sampler` into a slot, on some cells of one type or on one
/// facet of each. A normal trace takes the value as the flux out of the cell.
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
        Interpolation::new(space, mesh.cell_type(cells[0] as usize), facet, EXCESS);
    let mut fixed = Vec::with_capacity(cells.len() * functions.len());
    for numbers in cells.chunks(CHUNK) {
        let cells = Cells::new(mesh, numbers.iter().copied());
        let mut values = sampler.sample::<T>(&cells, &points, facet)?;
        if let (Mapping::Flux, Some(facet)) = (space.mapping(), facet) {
            let scales = cells.tangents(&points).by_point(|member, own| {
                orientation(mesh, numbers[member], facet) * own.facet_measure(facet)
            });
            values.iter_mut().zip(scales).for_each(|(value, scale)| *value = *value * scale);
        }
        for (member, &cell) in numbers.iter().enumerate() {
            for (row, &function) in functions.iter().enumerate() {
                let term =
                    |point: usize| values[point * numbers.len() + member] * matrix[(row, point)];
                let value = (0..points.len()).map(term).sum::<T>();
                fixed.push(Fixed { cell, slot: slot as u32, function: function as u32, value });
            }
        }
    }
    Ok(fixed)
}
