//! What a user should know of how the scalar equation's data meets a mesh.

use super::diffusion::Diffusion;
use crate::expression::Variable;
use crate::form::{Boundary, Cells, Coefficient, Inspection, Sampler};
use crate::mesh::NONE;
use crate::{CellType, Complex64, Mesh, Result};

/// A jump below this share of the largest flux on the interfaces may come from a polygon that
/// stands for a curve.
const LEAST_JUMP: f64 = 1e-3;

/// Names the boundary that has zero flux only because no condition covers it.
pub(super) fn uncovered(part: Boundary) -> Inspection {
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
            format!("the boundary that no condition covers has zero flux: {}", names.join(", "));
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
