//! A first guess for CG from the solution on the mesh before a uniform refinement: u is carried
//! over as it is, and the flux is κ ∂u/∂n.

use faer::{Mat, Scale};
use rayon::prelude::*;

use super::Discretisation;
use crate::element::{Interpolation, Point, Space, difference, dot};
use crate::form::{CHUNK, Cells, Sampler, orientation};
use crate::mesh::Placement;
use crate::study::Field;
use crate::system::Numbering;
use crate::{Result, Scalar};

/// The guesses of so many cells are held at once.
const BATCH: usize = 256 * CHUNK;

/// From the parent's coefficients of u to some of the child's.
struct Transfer {
    /// For a normal trace, its facet.
    facet: Option<usize>,
    /// Where the coefficients go among those that have a number.
    positions: Vec<usize>,
    /// A column for each position: of the values of u, or of its derivative along each of the
    /// child's axes.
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
        let mesh = &*self.mesh;
        let entries = law.diffusion.iter().map(|entry| (entry.clone(), "the diffusion".to_owned()));
        let diffusion = Sampler::new(mesh, entries.collect())?;
        let occurs = |own: &Placement| mesh.cell_types().contains(&own.child);
        let of_placement =
            |own: &Placement| occurs(own).then(|| transfers(coarse.space(), numbering, own));
        let transfers: Vec<Vec<Transfer>> =
            mesh.placements().par_iter().map(|own| of_placement(own).unwrap_or_default()).collect();

        let guesses = |numbers: &[u32]| {
            let cells = Cells::new(mesh, numbers.iter().copied());
            let kappas = diffusion.sample::<T>(&cells, &cells.centre(), None)?;
            let (mut guesses, mut own, mut known) = (Vec::new(), Vec::new(), Vec::new());
            for (member, &cell) in numbers.iter().enumerate() {
                own.splice(
                    ..,
                    coarse.coefficients_of::<T>(mesh.parents()[cell as usize] as usize, 0),
                );
                known.splice(.., std::iter::repeat_n(None, numbering.kept(mesh, cell).len));
                for transfer in &transfers[mesh.placement(cell as usize)] {
                    let factors = match transfer.facet {
                        None => [T::ONE, T::ZERO, T::ZERO],
                        Some(facet) if orientation(mesh, cell, facet) < 0.0 => continue,
                        Some(facet) => conductances(&cells, member, facet, &kappas),
                    };
                    transfer.apply(&own, factors, &mut known);
                }
                numbering.turn_back(mesh, cell, &mut known);
                let pairs = numbering.of_cell(mesh, cell).iter().zip(&known);
                guesses.extend(
                    pairs.filter_map(|(&unknown, &value)| Some((unknown as usize, value?))),
                );
            }
            Ok(guesses)
        };
        for cells in self.blocks.iter().flat_map(|block| block.cells.chunks(BATCH)) {
            let batch: Vec<Vec<(usize, T)>> =
                cells.par_chunks(CHUNK).map(guesses).collect::<Result<_>>()?;
            let free = batch.iter().flatten().filter(|guess| guess.0 < numbering.free());
            free.for_each(|&(unknown, value)| values[unknown] = value);
        }
        Ok(())
    }
}

/// The flux through a facet for a unit slope of u along each of a cell's axes. `kappas` has a scalar or
/// the entries of a matrix, for each of `cells`.
fn conductances<T: Scalar>(cells: &Cells, member: usize, facet: usize, kappas: &[T]) -> [T; 3] {
    let (map, d) = (&cells.maps[member], cells.mesh.dimension());
    let (normal, entries) = (map.area_normal(facet), kappas[member..].iter().step_by(cells.len()));
    map.inverse.map(|g| match kappas.len() == cells.len() {
        true => kappas[member] * dot(g, normal),
        false => {
            entries.clone().zip(0..).map(|(&kappa, k)| kappa * (normal[k / d] * g[k % d])).sum()
        }
    })
}

impl Transfer {
    fn apply<T: Scalar>(&self, parent: &[T], factors: [T; 3], known: &mut [Option<T>]) {
        for (column, &position) in self.positions.iter().enumerate() {
            let term = |(matrix, factor): (&Mat<f64>, T)| {
                parent.iter().zip(matrix.col_as_slice(column)).map(|(&x, &m)| x * m).sum::<T>()
                    * factor
            };
            known[position] = Some(self.matrices.iter().zip(factors).map(term).sum());
        }
    }
}

fn transfers(coarse: Space, numbering: &Numbering, placement: &Placement) -> Vec<Transfer> {
    let (parent, child, d) = (placement.parent, placement.child, placement.child.dimension());
    let in_parent = |&point: &Point| -> Point {
        std::array::from_fn(|k| {
            child.hats(point).zip(&placement.corners).map(|(hat, x)| hat * x[k]).sum()
        })
    };
    let axis = |alpha: usize| {
        difference(in_parent(&std::array::from_fn(|k| f64::from(k == alpha))), placement.corners[0])
    };
    let layout = &numbering.layouts[child];
    let condensed = if numbering.condenses { layout.interior } else { 0 };
    let mut transfers = Vec::new();
    for slot in layout.slots.iter().filter(|slot| !matches!(slot.space, Space::Broken(_))) {
        for facet in slot.space.patches(child) {
            let Interpolation { points, functions, matrix } =
                Interpolation::new(slot.space, child, facet, 0);
            let position = |row: usize| slot.positions[functions[row]].checked_sub(condensed);
            let (rows, positions): (Vec<usize>, Vec<usize>) =
                (0..functions.len()).filter_map(|row| Some((row, position(row)?))).unzip();
            let kept = Mat::from_fn(points.len(), rows.len(), |point, k| matrix[(rows[k], point)]);
            let tables = coarse.tabulate(
                parent,
                None,
                &points.iter().map(in_parent).collect::<Vec<Point>>(),
            );
            let fits: Vec<Mat<f64>> =
                tables.iter().map(|table| table.transpose() * &kept).collect();
            let slope = |alpha: usize| {
                let terms =
                    fits[1..].iter().zip(axis(alpha)).map(|(fit, factor)| fit * Scale(factor));
                terms.fold(Mat::zeros(fits[0].nrows(), rows.len()), |sum, own| sum + own)
            };
            let matrices =
                if facet.is_some() { (0..d).map(slope).collect() } else { fits[..1].to_vec() };
            transfers.push(Transfer { facet, positions, matrices });
        }
    }
    transfers
}
