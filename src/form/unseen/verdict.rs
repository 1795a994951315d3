//! Decides whether a mesh misses enough of a datum to matter.

use rayon::prelude::*;

use super::search::{Fate, Finding, thin};
use super::site::Samples;
use super::survey::{Survey, Suspect};
use crate::Result;
use crate::element::Point;
use crate::form::Coefficient;
use crate::mesh::geometry::show;
use crate::random::Random;

/// An error in a datum's shape, as when a source and a sink are both missed, counts this much
/// beside one in its integral.
const SHAPE: f64 = 0.075;

/// So many of the suspects are searched in the name of all, and so many of the other sites sampled.
const SEARCHED: usize = 512;
const POLLED: usize = 4096;

impl Survey<'_> {
    /// The share of the datum that the samples get wrong, and where, if that is above `limit` and
    /// weighs more than `negligible` beside a solution of this `energy` norm.
    pub(super) fn miss(
        &self,
        limit: f64,
        energy: f64,
        negligible: f64,
    ) -> Result<Option<(f64, String)>> {
        let mut random = Random::new(self.mesh.cell_count() as u64);
        let [integral, size] = self.integrals(&mut random);
        let rooms: Vec<f64> = self.suspects.iter().map(|suspect| suspect.room).collect();
        let chosen: Vec<(Suspect, f64)> = if self.datum.essential {
            self.suspects.iter().map(|&suspect| (suspect, 1.0)).collect()
        } else if rooms.iter().sum::<f64>() <= limit * size {
            return Ok(None);
        } else {
            let keep = |(&suspect, fate)| match fate {
                Fate::Kept(times) => Some((suspect, times)),
                Fate::Slight | Fate::Dropped => None,
            };
            self.suspects
                .iter()
                .zip(thin(&rooms, SEARCHED, 0.0, &mut random))
                .filter_map(keep)
                .collect()
        };
        let (suspects, times): (Vec<Suspect>, Vec<f64>) = chosen.into_iter().unzip();
        // What the searches leave out adds up to a third of what matters.
        let floor = |times: &f64| limit / 3.0 * size / (times * suspects.len() as f64);
        let findings = self.search(&suspects, &times.iter().map(floor).collect::<Vec<f64>>());
        let sum = |of: &dyn Fn(usize, &Finding) -> f64| -> f64 {
            findings.iter().enumerate().map(|(k, finding)| times[k] * of(k, finding)).sum()
        };
        // Errors of either sign cancel along a jump, but not between two features.
        let (net, misfit) = (sum(&|_, one| one.lost), sum(&|_, one| one.misfit));
        let lost = net.abs().max(sum(&|_, one| one.lost.powi(2)).sqrt());
        let (lost, misfit) =
            (lost / size.max((integral + net).abs()).max(lost), misfit / (size + misfit));
        if !(lost > limit || SHAPE * misfit > limit) {
            return Ok(None);
        }
        let weights = self.weights(&suspects, energy)?;
        if sum(&|k, one| weights[k].of(one.misfit).powi(2)).sqrt() <= negligible {
            return Ok(None);
        }
        let worst =
            (0..findings.len()).max_by(|&a, &b| findings[a].misfit.total_cmp(&findings[b].misfit));
        let place = |k: usize| self.describe(&suspects[k], findings[k].peak.1);
        Ok(worst.map(|k| (if lost > limit { lost } else { misfit }, place(k))))
    }

    /// Of the coefficients that the user gave and the datum is made from, the least like a constant.
    pub(super) fn subject(&self) -> String {
        let degree = |origin: &&Coefficient| {
            let parts = origin.resolve(self.mesh).unwrap_or_default();
            parts.iter().map(|part| part.degree().unwrap_or(usize::MAX)).max()
        };
        let whole = &self.datum.coefficient;
        whole.origins().into_iter().max_by_key(degree).unwrap_or(whole).error("").to_string()
    }

    /// The integrals of the datum and of its absolute value, as the samples have them. A relative
    /// datum is taken less its mean.
    fn integrals(&self, random: &mut Random) -> [f64; 2] {
        let (count, tables) = (self.site_count(), self.tables());
        let stride = count.div_ceil(POLLED);
        let polled =
            (0..count).step_by(stride).map(|first| first + random.bits() as usize % stride);
        let clear = |index: &usize| {
            *index < count && self.suspects.binary_search_by_key(index, |one| one.index).is_err()
        };
        let sites: Vec<(usize, f64)> = (polled.filter(clear).map(|index| (index, stride as f64)))
            .chain(self.suspects.iter().map(|suspect| (suspect.index, 1.0)))
            .collect();
        // The integrals of 1, of f and of |f − level|, summed in a fixed order.
        let integrals = |level: f64| {
            let of_site = |&(index, times): &(usize, f64)| {
                let patch = self.patch(self.site(index));
                let rule = &tables[patch.cell_type].rule;
                let (Samples { values, measures, .. }, mut sums) =
                    (patch.samples(&rule.points), [0.0; 3]);
                for (point, (f, weight)) in values.into_iter().zip(&rule.weights).enumerate() {
                    let weight = times * weight * measures.get(point).unwrap_or(&patch.measure);
                    sums = [
                        sums[0] + weight,
                        sums[1] + weight * f,
                        sums[2] + weight * (f - level).abs(),
                    ];
                }
                sums
            };
            let parts: Vec<[f64; 3]> = sites.par_iter().map(of_site).collect();
            [0, 1, 2].map(|k| parts.iter().map(|part| part[k]).sum::<f64>())
        };
        match integrals(0.0) {
            [measure, integral, _] if self.datum.relative => {
                [0.0, integrals(integral / measure)[2]]
            }
            [_, integral, size] => [integral, size],
        }
    }

    /// A point, to about a hundredth of its cell.
    fn describe(&self, suspect: &Suspect, point: Point) -> String {
        let unit = 10f64.powf(self.patch(suspect.site).map.size().log10().floor() - 2.0);
        show(&point.map(|x| (x / unit).round() * unit)[..self.mesh.dimension()])
    }
}
