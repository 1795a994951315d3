//! What fixes the level of u, to which diffusion alone would let any constant be added.

use num_complex::Complex64;

use super::checks::PROBE_DEGREE;
use super::sampling::{Cells, Sampler, describe};
use super::{Boundary, Coefficient, Formulation};
use crate::element::{Affine, Rule};
use crate::{Error, Expression, Mesh, Result};

#[derive(Clone, Debug)]
pub(crate) enum Anchor {
    Dirichlet(Boundary),
    /// With its α.
    Robin(Boundary, Coefficient),
    Reaction(Coefficient),
}

/// How firmly the most loosely held piece of the mesh is held: (∫|α/κ| + ∫|c/κ|) / L^(d−2), a Biot
/// number, counted only until it reaches 1. A Dirichlet condition holds infinitely firmly. A piece
/// that nothing holds is an error.
pub(crate) fn weakest_hold(formulation: &Formulation, mesh: &Mesh) -> Result<f64> {
    let traits = &formulation.traits;
    let (Some(anchors), Some(diffusion)) = (&traits.anchors, &traits.diffusion) else {
        return Ok(f64::INFINITY);
    };
    let d = mesh.dimension();
    let unit = mesh.extent().powi(d as i32 - 2);
    let (count, pieces) = mesh.pieces();
    let mut holds = vec![0.0; count];
    let facets = |on: &Boundary| -> Result<Vec<(u32, Option<usize>)>> {
        let labels = on.resolve(mesh)?;
        let facets = mesh.boundary_facets().iter().filter(|facet| labels[facet.label as usize]);
        Ok(facets.map(|facet| (facet.cell, Some(usize::from(facet.local)))).collect())
    };
    let rules: Vec<Rule> =
        (0..=d).map(Some).chain([None]).map(|facet| Rule::on(d, facet, PROBE_DEGREE)).collect();

    for anchor in anchors {
        let (places, coefficient) = match anchor {
            _ if holds.iter().all(|&hold| hold == f64::INFINITY) => break,
            Anchor::Dirichlet(on) => {
                facets(on)?
                    .iter()
                    .for_each(|&(cell, _)| holds[pieces[cell as usize] as usize] = f64::INFINITY);
                continue;
            }
            Anchor::Robin(_, term) | Anchor::Reaction(term)
                if term.resolve(mesh)?.iter().all(Expression::is_zero) =>
            {
                continue;
            }
            Anchor::Robin(on, alpha) => (facets(on)?, alpha),
            Anchor::Reaction(c) => {
                ((0..mesh.cell_count() as u32).map(|cell| (cell, None)).collect(), c)
            }
        };
        let sampler = Sampler::single(mesh, &(coefficient / diffusion.at_centroid()))?;
        for (cell, facet) in places {
            let hold = &mut holds[pieces[cell as usize] as usize];
            if *hold < 1.0 {
                let (cell, rule) = (Cells::new(mesh, [cell]), &rules[facet.unwrap_or(d + 1)]);
                let values = sampler.sample::<Complex64>(&cell, &rule.points, facet)?;
                let mean: f64 = values.iter().zip(&rule.weights).map(|(x, w)| w * x.norm()).sum();
                let map = &cell.maps[0];
                *hold += mean * facet.map_or(map.measure, |facet| map.facet_measure(facet)) / unit;
            }
        }
    }
    match pieces.iter().position(|&piece| holds[piece as usize] == 0.0) {
        Some(cell) => Err(not_unique(mesh, count, cell)),
        None => Ok(holds.into_iter().fold(f64::INFINITY, f64::min)),
    }
}

fn not_unique(mesh: &Mesh, pieces: usize, cell: usize) -> Error {
    let place = match pieces {
        1 => "the problem".to_owned(),
        _ => format!(
            "{} has {pieces} disconnected pieces, and the problem on the one that holds the point {}",
            mesh.name(),
            describe(&Affine::new(mesh, cell), Rule::new(mesh.dimension(), 1).points[0])
        ),
    };
    Error::input(format!(
        "{place} has no unique solution, since any constant can be added to u; give it a \
         dirichlet or robin condition, or a reaction"
    ))
}
