//! A first guess for CG from the solution on the mesh before a uniform refinement: u is carried
//! over as it is, and the flux is κ ∂u/∂n.

use std::collections::{BTreeMap, BTreeSet};

use faer::Mat;
use rayon::prelude::*;

use super::Discretisation;
use crate::element::{Affine, Interpolation, Point, Rule, Space, barycentric, dot};
use crate::form::{CHUNK, Cells, Sampler, orientation};
use crate::study::Field;
use crate::system::Numbering;
use crate::{Result, Scalar};

/// Twice the reference coordinates, in its parent, of each vertex of a cell. Few of them occur.
type Placement = [[u8; 3]; 4];

/// From the parent's coefficients of u to some of the child's.
struct Transfer {
    /// For a normal trace, its facet.
    facet: Option<usize>,
    /// Where the coefficients go in the layout.
    positions: Vec<usize>,
    /// A column for each position: of the values of u, or of its derivative along each of the
    /// parent's axes.
    matrices: Vec<Mat<f64>>,
}

impl Discretisation<'_> {
    pub(in crate::study) fn prolong<T: Scalar>(
        &self,
        coarse: &Field,
        numbering: &Numbering,
        values: &mut [T],
    ) -> Result<()> {
        let Some(law) = &self.terms.law else { return Ok(()) };
        let (mesh, d) = (&*self.mesh, self.mesh.dimension());
        let entries = law.diffusion.iter().map(|entry| (entry.clone(), "the diffusion".to_owned()));
        let diffusion = Sampler::new(mesh, entries.collect())?;
        let parent = |cell: u32| mesh.parents()[cell as usize] as usize;
        let placement = |&cell: &u32| {
            let (map, mut placement) = (coarse.mesh().affine(parent(cell)), Placement::default());
            for (own, &vertex) in placement.iter_mut().zip(mesh.cell(cell as usize)) {
                *own = map.pull_back(mesh.points()[vertex as usize]).map(|x| (2.0 * x + 0.5) as u8);
            }
            placement
        };
        let placements: Vec<Placement> = self.order.cells.par_iter().map(placement).collect();
        let distinct: BTreeSet<Placement> = placements
            .par_chunks(4096)
            .flat_map_iter(|some| {
                let mut seen: Vec<Placement> = Vec::new();
                some.iter().for_each(|&x| {
                    if !seen.contains(&x) {
                        seen.push(x)
                    }
                });
                seen
            })
            .collect();
        let transfers: BTreeMap<Placement, Vec<Transfer>> = distinct
            .into_par_iter()
            .map(|x| (x, transfers(coarse.space(), numbering, x)))
            .collect();

        let centroid = Rule::new(mesh.dimension(), 1).points;
        let guesses = |(numbers, placements): (&[u32], &[Placement])| {
            let cells = Cells::new(mesh, numbers.iter().copied());
            let kappas = diffusion.sample::<T>(&cells, &centroid, None)?;
            let (mut guesses, mut own, mut unknowns) = (Vec::new(), Vec::new(), Vec::new());
            for (member, &cell) in numbers.iter().enumerate() {
                own.splice(.., coarse.coefficients_of::<T>(parent(cell), 0));
                unknowns.splice(.., numbering.of_cell(mesh, cell).flatten().copied());
                let inverse = coarse.mesh().affine(parent(cell)).inverse;
                for Transfer { facet, positions, matrices } in &transfers[&placements[member]] {
                    let factors = match *facet {
                        None => [T::ONE, T::ZERO, T::ZERO],
                        Some(facet) if orientation(mesh, cell, facet) < 0.0 => continue,
                        Some(facet) => {
                            let normal = cells.maps[member].area_normal(facet);
                            let entries = kappas[member..].iter().step_by(numbers.len()).zip(0..);
                            inverse.map(|g| match law.diffusion.len() {
                                1 => kappas[member] * dot(g, normal),
                                _ => (entries.clone())
                                    .map(|(&kappa, k)| kappa * (normal[k / d] * g[k % d]))
                                    .sum(),
                            })
                        }
                    };
                    for (row, &position) in positions.iter().enumerate() {
                        let product = |matrix: &Mat<f64>| {
                            own.iter()
                                .zip(matrix.col_as_slice(row))
                                .map(|(&x, &m)| x * m)
                                .sum::<T>()
                        };
                        let value = matrices
                            .iter()
                            .zip(factors)
                            .map(|(matrix, x)| product(matrix) * x)
                            .sum();
                        guesses.push((unknowns[position - numbering.condensed] as usize, value));
                    }
                }
            }
            Ok(guesses)
        };
        const BATCH: usize = 256 * CHUNK;
        for (cells, placements) in self.order.cells.chunks(BATCH).zip(placements.chunks(BATCH)) {
            let batch: Vec<Vec<(usize, T)>> = cells
                .par_chunks(CHUNK)
                .zip(placements.par_chunks(CHUNK))
                .map(guesses)
                .collect::<Result<_>>()?;
            for &(unknown, value) in
                batch.iter().flatten().filter(|guess| guess.0 < numbering.free())
            {
                values[unknown] = value;
            }
        }
        Ok(())
    }
}

fn transfers(coarse: Space, numbering: &Numbering, placement: Placement) -> Vec<Transfer> {
    let d = numbering.layout.dimension;
    let in_parent = |&point: &Point| -> Point {
        let corners = barycentric(point).into_iter().zip(placement).take(d + 1);
        std::array::from_fn(|k| {
            corners.clone().map(|(lambda, x)| 0.5 * lambda * f64::from(x[k])).sum()
        })
    };
    let mut transfers = Vec::new();
    for slot in &numbering.layout.slots {
        let facets: Vec<Option<usize>> = match slot.space {
            Space::NormalTrace(_) => (0..=d).map(Some).collect(),
            space => space.is_continuous().then_some(None).into_iter().collect(),
        };
        for facet in facets {
            let Interpolation { points, functions, matrix } =
                Interpolation::new(slot.space, d, facet, 0);
            let rows: Vec<usize> = (0..functions.len())
                .filter(|&k| slot.positions[functions[k]] >= numbering.condensed)
                .collect();
            let kept = Mat::from_fn(points.len(), rows.len(), |point, k| matrix[(rows[k], point)]);
            let tables =
                coarse.tabulate(d, None, &points.iter().map(in_parent).collect::<Vec<Point>>());
            let used = if facet.is_some() { &tables[1..] } else { &tables[..1] };
            transfers.push(Transfer {
                facet,
                positions: rows.iter().map(|&k| slot.positions[functions[k]]).collect(),
                matrices: used.iter().map(|table| table.transpose() * &kept).collect(),
            });
        }
    }
    transfers
}
