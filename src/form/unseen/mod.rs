//! Finds data that a mesh misses.
//!
//! A solve knows a datum only at the points where it samples it, and so does the estimator. But
//! data are expressions, whose interval bounds show on which cells there may be more (`screen`,
//! `survey`). There, a search compares the datum with the polynomial that its samples give (`fit`,
//! `search`). The difference becomes an indicator (`datum`), or a warning (`size`, `verdict`).

mod datum;
mod fit;
mod screen;
mod search;
mod site;
mod size;
mod survey;
#[cfg(test)]
mod tests;
mod verdict;

use self::datum::Datum;
use self::survey::Survey;
use super::Terms;
use crate::{Mesh, Result};

/// The data of a formulation, ready to be held against any mesh.
pub(crate) struct Unseen(Vec<Datum>);

/// A datum of which a mesh misses enough to matter.
#[derive(Debug)]
pub(crate) struct Miss {
    pub datum: usize,
    /// What the user calls it, after the place where it is written.
    pub subject: String,
    /// The coordinates of the worst miss.
    pub place: String,
    pub share: f64,
}

/// What a miss is weighed against. The default is for no solution at all.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stakes {
    /// The solution's energy norm,
    pub energy: f64,
    /// and its largest modulus.
    pub largest: f64,
    /// A datum is left out if its indicators come to less than this.
    pub negligible: f64,
}

/// What the samples of one cell, or of one facet of it, miss of one datum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Oscillation {
    pub datum: usize,
    pub cell: usize,
    /// In the units of the estimator.
    pub indicator: f64,
}

impl Unseen {
    pub(crate) fn new(terms: &Terms, quadrature_order: Option<usize>) -> Self {
        Self(datum::data(terms, quadrature_order))
    }

    /// The data of which the samples of `mesh` get this `share` wrong.
    pub(crate) fn misses(&self, mesh: &Mesh, share: f64, stakes: Stakes) -> Result<Vec<Miss>> {
        let mut misses = Vec::new();
        for (datum, own) in self.0.iter().enumerate() {
            if let Some(survey) = Survey::new(own, mesh)?
                && let Some((share, place)) = survey.miss(share, stakes)?
            {
                misses.push(Miss { datum, subject: survey.subject(), place, share });
            }
        }
        Ok(misses)
    }

    /// The oscillations whose indicator is above the `floor` of their cell.
    pub(crate) fn oscillations(
        &self,
        mesh: &Mesh,
        energy: f64,
        floor: &dyn Fn(usize) -> f64,
    ) -> Result<Vec<Oscillation>> {
        let mut oscillations = Vec::new();
        for (datum, own) in self.0.iter().enumerate() {
            let Some(survey) = Survey::new(own, mesh)? else { continue };
            let cells = survey.suspects.iter().map(|suspect| suspect.site.cell as usize);
            let weights = survey.weights(&survey.suspects, energy)?;
            let least = |(cell, weight): (usize, &datum::Weight)| match floor(cell) {
                floor if floor < weight.limit && weight.rate > 0.0 => floor / weight.rate,
                _ => f64::INFINITY,
            };
            let floors: Vec<f64> = cells.clone().zip(&weights).map(least).collect();
            let findings = survey.search(&survey.suspects, &floors);
            for ((cell, weight), finding) in cells.zip(weights).zip(findings) {
                let indicator = weight.of(finding.misfit);
                if indicator > floor(cell) {
                    oscillations.push(Oscillation { datum, cell, indicator });
                }
            }
        }
        Ok(oscillations)
    }

    /// The largest misfit of one datum on any cell or facet. A misfit is ∫|datum − polynomial|.
    pub(crate) fn largest_misfit(&self, mesh: &Mesh, datum: usize) -> Result<f64> {
        let Some(mut survey) = Survey::new(&self.0[datum], mesh)? else { return Ok(0.0) };
        // Each batch raises the floor for the next, which has less room and is twice as large.
        survey.suspects.sort_by(|a, b| b.room.total_cmp(&a.room));
        let (mut largest, mut rest, mut count) = (0.0, &survey.suspects[..], 16);
        while !rest.is_empty() {
            let batch;
            (batch, rest) = rest.split_at(rest.len().min(count));
            let findings = survey.search(batch, &vec![largest; batch.len()]);
            largest = findings.iter().map(|finding| finding.misfit).fold(largest, f64::max);
            count *= 2;
        }
        Ok(largest)
    }

    /// The cells on which, or on a facet of which, one datum's misfit is above `floor`, each with
    /// that misfit.
    pub(crate) fn misfits(
        &self,
        mesh: &Mesh,
        datum: usize,
        floor: f64,
    ) -> Result<Vec<(usize, f64)>> {
        let Some(survey) = Survey::new(&self.0[datum], mesh)? else { return Ok(Vec::new()) };
        let findings = survey.search(&survey.suspects, &vec![floor; survey.suspects.len()]);
        let cells = survey.suspects.iter().map(|suspect| suspect.site.cell as usize);
        let misfits = cells.zip(findings.iter().map(|finding| finding.misfit));
        Ok(misfits.filter(|&(_, misfit)| misfit > floor).collect())
    }
}
