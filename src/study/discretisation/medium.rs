//! A balance law's coefficients, reduced to a few numbers for each cell and facet.

use crate::element::{Affine, Rule};
use crate::form::{BalanceLaw, CHUNK, Cells, PROBE_DEGREE, Sampler, Terms, over_cells};
use crate::mesh::BoundaryFacet;
use crate::{Complex64, Mesh, Result};

/// A formulation without a balance law counts as unit diffusion, with u fixed on all the boundary.
pub(super) struct Medium {
    pub cells: Vec<Material>,
    /// The facets on which u is fixed.
    pub fixed: Vec<BoundaryFacet>,
    /// The facets with a Robin condition, and the integral of |α| over each.
    pub exchanges: Vec<(BoundaryFacet, f64)>,
}

#[derive(Clone, Copy)]
pub(super) struct Material {
    pub measure: f64,
    pub width: f64,
    /// The diffusion in the directions where it is least and largest, to a factor of the dimension.
    pub least: f64,
    pub largest: f64,
    /// The mean of |c|.
    pub reaction: f64,
    /// k and m of a test norm k‖∇v‖² + m‖v‖² that the formulation gives outright.
    pub norm: Option<[f64; 2]>,
}

impl Medium {
    pub(super) fn new(terms: &Terms, mesh: &Mesh) -> Result<Self> {
        let Some(law) = &terms.law else {
            let plain = |cells: &Cells| Ok(cells.maps.iter().map(Material::unit).collect());
            let cells: Vec<Vec<Material>> = over_cells(mesh, plain)?;
            let fixed = mesh.boundary_facets().to_vec();
            return Ok(Self { cells: cells.concat(), fixed, exchanges: Vec::new() });
        };
        let mut fixed = Vec::new();
        for fix in terms.conditions.essential.iter().filter(|fix| fix.slot == law.potential) {
            fixed.extend(fix.on.facets(mesh)?);
        }
        Ok(Self { cells: materials(terms, law, mesh)?, fixed, exchanges: exchanges(law, mesh)? })
    }
}

impl Material {
    fn unit(map: &Affine) -> Self {
        let (measure, width) = (map.measure, map.width());
        Self { measure, width, least: 1.0, largest: 1.0, reaction: 0.0, norm: None }
    }
}

fn materials(terms: &Terms, law: &BalanceLaw, mesh: &Mesh) -> Result<Vec<Material>> {
    let d = mesh.dimension();
    let sampler = |coefficients: &[crate::form::Coefficient], name: &str| {
        Sampler::new(mesh, coefficients.iter().map(|own| (own.clone(), name.to_owned())).collect())
    };
    let diffusion = sampler(&law.diffusion, "the diffusion")?;
    let reaction = (!law.reaction.vanishes(mesh)?)
        .then(|| sampler(std::slice::from_ref(&law.reaction), "the reaction"))
        .transpose()?;
    let norm = terms.flux_norm(law.flux).filter(|_| !law.enforced);
    let norm = norm.map(|norm| sampler(&norm, "the test norm")).transpose()?;
    let probes = mesh.per_type(|own| Rule::new(own, PROBE_DEGREE));

    let of_cells = |cells: &Cells| {
        let (count, centroid, probe) = (cells.len(), cells.centre(), &probes[cells.cell_type]);
        let mut materials: Vec<Material> = cells.maps.iter().map(Material::unit).collect();
        let kappas = diffusion.sample::<Complex64>(cells, &centroid, None)?;
        for (member, material) in materials.iter_mut().enumerate() {
            [material.least, material.largest] = match diffusion.len() {
                1 => [size(kappas[member]); 2],
                _ => extremes(d, |i, j| kappas[(i * d + j) * count + member]),
            };
        }
        if let Some(reaction) = &reaction {
            let values = reaction.sample::<f64>(cells, &probe.points, None)?;
            for (values, weight) in values.chunks(count).zip(&probe.weights) {
                materials.iter_mut().zip(values).for_each(|(own, c)| own.reaction += weight * c);
            }
        }
        if let Some(norm) = &norm {
            let values = norm.sample::<f64>(cells, &centroid, None)?;
            for (member, material) in materials.iter_mut().enumerate() {
                let weights = [values[member], values[count + member]];
                material.norm = weights.iter().all(|&weight| weight > 0.0).then_some(weights);
            }
        }
        Ok(materials)
    };
    Ok(over_cells(mesh, of_cells)?.concat())
}

/// The modulus, to a factor of √2 if the number is complex.
fn size(number: Complex64) -> f64 {
    number.re.abs().max(number.im.abs())
}

/// The harmonic and the arithmetic mean of the eigenvalues of a tensor's real, symmetric part.
fn extremes(d: usize, entry: impl Fn(usize, usize) -> Complex64) -> [f64; 2] {
    let mean = (0..d).map(|i| size(entry(i, i))).sum::<f64>() / d as f64;
    let scaled = |i: usize, j: usize| match i.max(j) < d {
        true => 0.5 * (entry(i, j).re + entry(j, i).re) / mean,
        false => f64::from(i == j),
    };
    let cofactor = |i: usize, j: usize| {
        let [(a, b), (c, e)] = [i, j].map(|k| ((k + 1) % 3, (k + 2) % 3));
        scaled(a, c) * scaled(b, e) - scaled(a, e) * scaled(b, c)
    };
    let determinant: f64 = (0..3).map(|j| scaled(0, j) * cofactor(0, j)).sum();
    let harmonic = d as f64 * determinant / (0..d).map(|i| cofactor(i, i)).sum::<f64>();
    [harmonic.clamp(f64::EPSILON, 1.0) * mean, mean]
}

fn exchanges(law: &BalanceLaw, mesh: &Mesh) -> Result<Vec<(BoundaryFacet, f64)>> {
    let mut exchanges = Vec::new();
    for (on, alpha) in &law.exchanges {
        let (sampler, mut facets) =
            (Sampler::single(mesh, alpha)?, on.clone().outer().facets(mesh)?);
        let place =
            |own: &BoundaryFacet| (mesh.cell_type(own.cell as usize), usize::from(own.local));
        facets.sort_by_key(place);
        for alike in facets.chunk_by(|a, b| place(a) == place(b)) {
            let (cell_type, local) = place(&alike[0]);
            let rule = Rule::on(cell_type, Some(local), PROBE_DEGREE);
            for facets in alike.chunks(CHUNK) {
                let cells = Cells::new(mesh, facets.iter().map(|facet| facet.cell));
                let values = sampler.sample::<Complex64>(&cells, &rule.points, Some(local))?;
                for (member, (&facet, map)) in facets.iter().zip(&cells.maps).enumerate() {
                    let own = values[member..].iter().step_by(cells.len()).zip(&rule.weights);
                    let mean: f64 = own.map(|(alpha, weight)| weight * alpha.norm()).sum();
                    exchanges
                        .extend((mean > 0.0).then(|| (facet, mean * map.facet_measure(local))));
                }
            }
        }
    }
    Ok(exchanges)
}
