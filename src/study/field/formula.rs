//! Sums of coefficients times atoms, evaluated for a function on many cells at once.

use std::collections::{BTreeMap, BTreeSet};

use faer::Mat;

use super::Coefficients;
use crate::element::{CellType, Mapping, Point};
use crate::form::{Atom, Cells, Metric, Sampler, Sum, Tangents, orientation};
use crate::{Result, Scalar};

/// The bases that some atoms need, at some points of one type of cell or of one of its facets.
pub(in crate::study) struct Bases {
    pub points: Vec<Point>,
    facet: Option<usize>,
    atoms: BTreeSet<Atom>,
    /// By slot.
    tables: BTreeMap<usize, Vec<Mat<f64>>>,
}

impl Coefficients {
    pub(in crate::study) fn bases(
        &self,
        atoms: impl Iterator<Item = Atom>,
        cell_type: CellType,
        facet: Option<usize>,
        points: &[Point],
    ) -> Bases {
        let (atoms, mut tables) = (BTreeSet::from_iter(atoms), BTreeMap::new());
        for &Atom { slot, .. } in &atoms {
            let space = self.layouts[cell_type].slots[slot].space;
            tables.entry(slot).or_insert_with(|| space.tabulate(cell_type, facet, points));
        }
        Bases { points: points.to_vec(), facet, atoms, tables }
    }

    /// The values of each of the atoms of `bases`, by point and cell. A normal trace points out of the cell.
    pub(in crate::study) fn atoms<T: Scalar>(
        &self,
        cells: &Cells,
        bases: &Bases,
        tangents: &Tangents,
    ) -> BTreeMap<Atom, Vec<T>> {
        let (mut all, mut references) = (BTreeMap::new(), BTreeMap::new());
        for &atom in &bases.atoms {
            let (slot, facet) = (atom.slot, bases.facet);
            let space = self.layouts.slots[slot].space;
            let mut values = vec![T::ZERO; bases.points.len() * cells.len()];
            for (view, metric) in Metric::pull_back(atom.view, space, cells.cell_type, facet) {
                let own: &Vec<T> = references.entry((slot, view)).or_insert_with(|| {
                    let table = std::slice::from_ref(&bases.tables[&slot][view.table()]);
                    self.at_points(cells, slot, table, tangents).swap_remove(0)
                });
                let factors = match (metric, facet.filter(|_| space.mapping() == Mapping::Flux)) {
                    (Some(metric), _) => metric.rows(tangents, facet),
                    (None, Some(facet)) => {
                        let sign =
                            |member: usize| orientation(cells.mesh, cells.numbers[member], facet);
                        tangents.rows(|member, own| sign(member) / own.facet_measure(facet)).into()
                    }
                    (None, None) => vec![1.0; cells.len()].into(),
                };
                for (sums, own) in values.chunks_mut(factors.len()).zip(own.chunks(factors.len())) {
                    sums.iter_mut()
                        .zip(own)
                        .zip(&*factors)
                        .for_each(|((sum, &x), &by)| *sum += x * by);
                }
            }
            all.insert(atom, values);
        }
        all
    }
}

/// Some sums, for one function.
pub(in crate::study) struct Formula<'a> {
    function: &'a Coefficients,
    sums: &'a [Sum],
    sampler: Sampler,
}

impl<'a> Formula<'a> {
    pub(in crate::study) fn new(function: &'a Coefficients, sums: &'a [Sum]) -> Result<Self> {
        let outputs = sums.iter().flatten().map(|(_, own)| (own.clone(), own.to_string()));
        Ok(Self { function, sums, sampler: Sampler::new(&function.mesh, outputs.collect())? })
    }

    pub(in crate::study) fn bases(
        &self,
        cell_type: CellType,
        facet: Option<usize>,
        points: &[Point],
    ) -> Bases {
        self.function.bases(
            self.sums.iter().flatten().filter_map(|own| own.0),
            cell_type,
            facet,
            points,
        )
    }

    /// Each sum, by point and cell.
    pub(in crate::study) fn evaluate<T: Scalar>(
        &self,
        cells: &Cells,
        bases: &Bases,
        tangents: &Tangents,
    ) -> Vec<Vec<T>> {
        let (atoms, size) =
            (self.function.atoms::<T>(cells, bases, tangents), bases.points.len() * cells.len());
        let factors = self.sampler.sample_unchecked::<T>(cells, &bases.points, bases.facet);
        let mut factors = factors.chunks(size);
        let total = |sum: &Sum| {
            let mut values = vec![T::ZERO; size];
            for ((atom, _), factors) in sum.iter().zip(&mut factors) {
                let terms = values.iter_mut().zip(factors);
                match atom {
                    Some(atom) => {
                        terms.zip(&atoms[atom]).for_each(|((sum, &by), &x)| *sum += by * x)
                    }
                    None => terms.for_each(|(sum, &own)| *sum += own),
                }
            }
            values
        };
        self.sums.iter().map(total).collect()
    }
}
