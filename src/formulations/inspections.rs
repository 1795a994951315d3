//! What a user should know of how an equation's data meets a mesh.

use super::diffusion::Diffusion;
use crate::expression::Variable;
use crate::form::{
    Boundary, Cells, Coefficient, Inspection, Sampler, largest_at_centroids, over_cells,
};
use crate::mesh::NONE;
use crate::{CellType, Complex64, Mesh, Result};

/// A jump below this share of the largest flux on the interfaces may come from a polygon that
/// stands for a curve.
const LEAST_JUMP: f64 = 1e-3;

/// Names the boundary that no condition covers, and says what holds there.
pub(super) fn uncovered(part: Boundary, default: &'static str) -> Inspection {
    Inspection::new(move |mesh| {
        let labels = part.resolve(mesh)?.into_iter().zip(mesh.boundary_labels());
        let name = |(_, groups): (bool, &Vec<u32>)| match groups.first() {
            Some(&group) => mesh.boundary_key(group),
            None => "facets in no group".to_owned(),
        };
        let mut names: Vec<String> = labels.filter(|label| label.0).map(name).collect();
        names.sort();
        names.dedup();
        let notice =
            format!("the boundary that no condition covers {default}: {}", names.join(", "));
        Ok((!names.is_empty()).then_some(notice))
    })
}

/// Warns if the source is derived from an exact solution whose flux jumps between regions.
pub(super) fn flux_jump(kappa: &Diffusion, exact: &Coefficient) -> Inspection {
    let (kappa, gradient) =
        (kappa.clone(), Variable::POINT.map(|axis| exact.map(move |u| u.derivative(axis))));
    Inspection::new(move |mesh| {
        let flux = (0..mesh.dimension()).map(|axis| kappa.component(axis, &gradient));
        let warning = "warning: the flux of exact jumps between regions, so exact does not solve \
                       the problem that is derived from it, and the errors will not vanish";
        Ok((mesh.region_labels().len() > 1 && jumps(mesh, flux)?).then(|| warning.to_owned()))
    })
}

fn jumps(mesh: &Mesh, flux: impl Iterator<Item = Coefficient>) -> Result<bool> {
    let outputs = flux.map(|part| (part, "the flux of exact".to_owned()));
    let sampler = Sampler::new(mesh, outputs.collect())?;
    // A facet's centre, and the cell's, which shows the flux's size where it vanishes on the facet.
    let centres = |own: CellType, facet: usize| [own.facet(facet).centre(), own.centre()];
    let (mut largest, mut jump) = (0.0_f64, 0.0_f64);
    for facet in 0..mesh.facet_count() {
        let sides = mesh.facet_cells(facet);
        if sides[1] == NONE
            || mesh.region_label(sides[0] as usize) == mesh.region_label(sides[1] as usize)
        {
            continue;
        }
        let mut total = Complex64::ZERO;
        for cell in sides {
            let local = mesh.local_facet(cell, facet as u32);
            let cell = Cells::new(mesh, [cell]);
            let points = centres(cell.cell_type, local);
            let values = sampler.sample_unchecked::<Complex64>(&cell, &points, Some(local));
            let normal = cell.tangents(&points).at(0, 0).unit_normal(local);
            total += values.iter().step_by(2).zip(normal).map(|(x, n)| x * n).sum::<Complex64>();
            largest = values.iter().fold(largest, |most, x| most.max(x.norm()));
        }
        jump = jump.max(total.norm());
    }
    Ok(jump > LEAST_JUMP * largest)
}

/// Warns of an exact velocity that has a divergence.
pub(super) fn divergence(exact: &[Coefficient]) -> Inspection {
    let slope =
        |own: &Coefficient, axis: usize| own.map(move |u| u.derivative(Variable::POINT[axis]));
    let (mut sum, mut size) = (Coefficient::from(0.0), Coefficient::from(0.0));
    for (axis, own) in exact.iter().enumerate() {
        sum = sum + slope(own, axis);
        size = (0..exact.len()).fold(size, |size, axis| size + slope(own, axis).abs());
    }
    Inspection::new(move |mesh| {
        let has_one =
            largest_at_centroids(&sum.abs(), mesh)? > 1e-8 * largest_at_centroids(&size, mesh)?;
        let warning = "warning: exact has a divergence, so it is no Stokes flow, and the \
            errors will not vanish";
        Ok(has_one.then(|| warning.to_owned()))
    })
}

/// Warns if Maxwell's κ is raised, by `lacking`, on more than the tiny cells around a singularity.
pub(super) fn gauged(lacking: Coefficient) -> Inspection {
    Inspection::new(move |mesh| {
        let sampler = Sampler::single(mesh, &lacking)?;
        let measures = over_cells(mesh, |cells| {
            let values = sampler.sample_unchecked::<f64>(cells, &cells.centre(), None);
            let own = cells
                .maps
                .iter()
                .zip(values)
                .map(|(map, own)| [map.measure * f64::from(own > 0.0), map.measure]);
            Ok(own.fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d]))
        })?;
        let [raised, all] = [0, 1].map(|k| measures.iter().map(|own| own[k]).sum::<f64>());
        let warning = "warning: the wavenumber is so low for these cells that round-off \
            hides the charges; curl is right, but u may be off by a gradient; use larger \
            cells of higher order";
        Ok((raised > 1e-6 * all).then(|| warning.to_owned()))
    })
}
