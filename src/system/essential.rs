//! Coefficients that are known before the solve: the interpolants of essential boundary data.

use std::collections::BTreeMap;

use crate::element::{CellType, Interpolation, Mapping};
use crate::form::{CHUNK, CellKind, Cells, Sampler, SlotValue, Terms, orientation};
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
    let mut fixed = omitted(terms, mesh)?;
    for condition in &terms.conditions.essential {
        let on = match terms.trial.slots[condition.slot].space.is_continuous() {
            true => condition.on.clone(),
            false => condition.on.clone().outer(),
        };
        let sampler = Sampler::new(
            mesh,
            condition.values.iter().map(|own| (own.clone(), condition.text.clone())).collect(),
        )?;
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

/// Zeros for the functions that lie only on facets from which their slot is omitted.
fn omitted<T: Scalar>(terms: &Terms, mesh: &Mesh) -> Result<Vec<Fixed<T>>> {
    let mut parts: BTreeMap<usize, Vec<BoundaryFacet>> = BTreeMap::new();
    for (slot, on) in &terms.conditions.omissions {
        parts.entry(*slot).or_default().extend(on.facets(mesh)?);
    }
    let mut fixed = Vec::new();
    for (slot, facets) in parts {
        let mut is_absent = vec![false; mesh.facet_count()];
        facets.iter().for_each(|own| is_absent[own.facet as usize] = true);
        let entities = |cell: usize, facet: usize| {
            let cell_type = mesh.cell_type(cell);
            let all = (0..mesh.dimension()).flat_map(move |k| {
                cell_type.entities(k).iter().enumerate().map(move |own| (k, own))
            });
            let own = all.filter(move |(_, (_, entity))| cell_type.facet(facet).contains(entity));
            own.map(move |(k, (index, entity))| (k, mesh.entity(cell, k, index), entity))
        };
        let mut is_used: Vec<Vec<bool>> =
            (0..mesh.dimension()).map(|k| vec![false; mesh.entity_count(k)]).collect();
        for cell in 0..mesh.cell_count() {
            for (facet, _) in
                mesh.cell_facets(cell).iter().enumerate().filter(|own| !is_absent[*own.1 as usize])
            {
                entities(cell, facet).for_each(|(k, number, _)| is_used[k][number] = true);
            }
        }
        let supports = mesh.per_type(|own| terms.trial.slots[slot].space.supports(own));
        for BoundaryFacet { cell, local, .. } in facets {
            for (_, _, entity) in
                entities(cell as usize, local.into()).filter(|&(k, number, _)| !is_used[k][number])
            {
                let own = supports[mesh.cell_type(cell as usize)]
                    .iter()
                    .zip(0..)
                    .filter(|own| *own.0 == entity);
                fixed.extend(own.map(|(_, function)| Fixed {
                    cell,
                    slot: slot as u32,
                    function,
                    value: T::ZERO,
                }));
            }
        }
    }
    Ok(fixed)
}

/// The coefficients on some cells of the trial function with these values.
pub(crate) fn interpolants<T: Scalar>(
    terms: &Terms,
    mesh: &Mesh,
    values: &[SlotValue],
    cells: &[u32],
) -> Result<Vec<Fixed<T>>> {
    let (kinds, mut known) = (CellKind::sort(mesh, cells.iter().copied()), Vec::new());
    for (slot, components) in values {
        let sampler = Sampler::new(
            mesh,
            components.iter().map(|own| (own.clone(), own.to_string())).collect(),
        )?;
        for (kind, cells) in &kinds {
            for facet in terms.trial.slots[*slot].space.patches(kind.cell_type) {
                known.extend(interpolate::<T>(terms, mesh, *slot, &sampler, cells, facet)?);
            }
        }
    }
    Ok(known)
}

/// Interpolates the value of `sampler` into a slot, on some cells of one type or on one facet of each. A
/// normal trace takes it as the flux out of the cell.
fn interpolate<T: Scalar>(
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
        if space.is_nedelec() {
            let (tangents, size) = (cells.tangents(&points), points.len() * numbers.len());
            let along = |index: usize| {
                let (alpha, place) = (index / size, index % size);
                let edge = tangents.at(place / numbers.len(), place % numbers.len()).edges[alpha];
                values[place..].iter().step_by(size).zip(edge).map(|(&own, by)| own * by).sum()
            };
            values = (0..values.len()).map(along).collect();
        }
        for (member, &cell) in numbers.iter().enumerate() {
            for (row, &function) in functions.iter().enumerate() {
                let term =
                    |point: usize| values[point * numbers.len() + member] * matrix[(row, point)];
                let value = (0..matrix.ncols()).map(term).sum::<T>();
                fixed.push(Fixed { cell, slot: slot as u32, function: function as u32, value });
            }
        }
    }
    Ok(fixed)
}
