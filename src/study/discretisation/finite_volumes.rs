//! The [response](super::Response) w on each cell, roughly, by finite volumes. Like the fluxes, they
//! pass nothing through a vertex or an edge.

use rayon::prelude::*;

use super::level::Levels;
use super::medium::Medium;
use crate::Mesh;
use crate::element::{difference, dot};
use crate::mesh::{BoundaryFacet, Joint, NONE};
use crate::solver::Network;
use crate::system::CellOrder;

/// A cell K resists a flow over the length l about so many times l²/(k|K|).
const PATH: f64 = 1.5;

/// Where the level of u is free, its pinned cell is grounded.
pub(super) fn responses(
    mesh: &Mesh,
    order: &CellOrder,
    medium: &Medium,
    levels: &Levels,
) -> Vec<f64> {
    let mut places = vec![0; mesh.cell_count()];
    order.cells.iter().zip(0..).for_each(|(&cell, place)| places[cell as usize] = place);
    let stride = mesh.cell_types().iter().map(|own| own.facet_count()).fold(1, usize::max);
    let resistances = resistances(mesh, medium, stride);
    let resistance = |cell: u32, local: usize| resistances[cell as usize * stride + local];

    let mut links = vec![(0, 0.0); mesh.cell_count() * stride];
    links.par_chunks_mut(stride).zip(&order.cells).for_each(|(links, &cell)| {
        for (local, &facet) in mesh.cell_facets(cell as usize).iter().enumerate() {
            let sides = mesh.facet_cells(facet as usize);
            let other = sides[usize::from(sides[0] == cell)];
            if other != NONE {
                let both =
                    resistance(cell, local) + resistance(other, mesh.local_facet(other, facet));
                links[local] = (places[other as usize], both.recip());
            }
        }
    });
    let materials = order.cells.iter().map(|&cell| &medium.cells[cell as usize]);
    let (loads, mut sinks): (Vec<f64>, Vec<f64>) =
        materials.map(|own| (own.measure, own.reaction * own.measure)).unzip();

    let place = |side: BoundaryFacet| places[side.cell as usize] as usize;
    for &Joint { from, to, factor } in mesh.joints() {
        let [near, far] = [from, to].map(|side| resistance(side.cell, side.local.into()));
        let conductance = (near + far).recip();
        for [own, other] in [[from, to], [to, from]].into_iter().filter(|_| from.cell != to.cell) {
            links[place(own) * stride + usize::from(own.local)] =
                (place(other) as u32, conductance);
        }
        // A factor bends u all across the domain, and not only across this cell.
        let share = medium.cells[from.cell as usize].width / mesh.extent();
        sinks[place(from)] += conductance * share * (factor - 1.0).norm_sqr();
    }
    let fixed = medium.fixed.iter().map(|facet| (facet.cell, facet.local, 0.0));
    let cooled = medium.exchanges.iter().map(|(facet, own)| (facet.cell, facet.local, own.recip()));
    for (cell, local, beyond) in fixed.chain(cooled).chain(levels.pins().map(|cell| (cell, 0, 0.0)))
    {
        sinks[places[cell as usize] as usize] += (resistance(cell, local.into()) + beyond).recip();
    }
    let in_order = Network { loads, sinks, links }.potentials();
    places.iter().map(|&place| in_order[place as usize]).collect()
}

/// From the centre of each cell to that of each of its facets.
fn resistances(mesh: &Mesh, medium: &Medium, stride: usize) -> Vec<f64> {
    let paths = mesh.per_type(|own| {
        let path = |facet: usize| difference(own.facet(facet).centre(), own.centre());
        (0..own.facet_count()).map(path).collect::<Vec<_>>()
    });
    let mut resistances = vec![0.0; mesh.cell_count() * stride];
    resistances.par_chunks_mut(stride).enumerate().for_each(|(cell, resistances)| {
        let (own, map) = (&medium.cells[cell], mesh.affine(cell));
        for (resistance, &path) in resistances.iter_mut().zip(&paths[map.cell_type]) {
            let path = map.offset(path);
            *resistance = PATH * dot(path, path) / (own.least * own.measure);
        }
    });
    resistances
}
