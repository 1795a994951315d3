//! What the test norm charges for a flux: on each cell, and through facets that absorb it.

use std::collections::HashMap;

use super::Setting;
use crate::form::{Cells, Sampler, over_cells};
use crate::{Result, mesh::BoundaryFacet};

pub(super) struct FluxNorm {
    /// 1/k and 1/m on each cell, for the test norm k‖∇v‖² + m‖v‖².
    pub cells: Vec<[f64; 2]>,
    /// For each facet, by its cell and its place there, on which the norm also has a⟨v, v⟩: the
    /// energy of a unit flux that ends in it. That is 1/(a|F|), and a facet without a is closed.
    pub resistances: HashMap<(u32, u8), f64>,
}

impl FluxNorm {
    /// `None` unless the test norm has both k and m.
    pub(super) fn new(setting: &Setting, slot: usize) -> Result<Option<Self>> {
        let &Setting { terms, mesh, balance_weights, .. } = setting;
        let Some(norm) = terms.flux_norm(slot) else { return Ok(None) };
        let sampler = Sampler::new(mesh, norm.map(|own| (own, "the test norm".to_owned())).into())?
            .with_balance_weights(balance_weights);
        let cells: Vec<Vec<[f64; 2]>> = over_cells(mesh, |cells| {
            let values = sampler.sample::<f64>(cells, &cells.centre(), None)?;
            let (k, m) = values.split_at(cells.len());
            Ok(k.iter().zip(m).map(|(k, m)| [k.recip(), m.recip()]).collect())
        })?;
        let cells = cells.concat();
        let sound = |weight: &f64| *weight > 0.0 && weight.is_finite();
        if !cells.iter().flatten().all(sound) {
            return Ok(None);
        }

        let mut resistances = HashMap::new();
        for (on, weight) in terms.boundary_norm(slot) {
            let sampler = Sampler::single(mesh, weight)?;
            for BoundaryFacet { cell, local, .. } in on.clone().outer().facets(mesh)? {
                let (own, facet) = (Cells::new(mesh, [cell]), usize::from(local));
                let a = sampler.sample_unchecked::<f64>(
                    &own,
                    &[own.cell_type.facet(facet).centre()],
                    Some(facet),
                )[0];
                let absorbed = a * own.maps[0].facet_measure(facet);
                if sound(&absorbed) && absorbed > own.maps[0].measure / cells[cell as usize][1] {
                    resistances.insert((cell, local), absorbed.recip());
                }
            }
        }
        Ok(Some(Self { cells, resistances }))
    }
}
