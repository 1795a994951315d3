//! Decides whether a mesh misses enough of a datum to matter.

use super::Stakes;
use super::search::{Fate, Finding, thin};
use super::size::Size;
use super::survey::{Survey, Suspect};
use crate::Result;
use crate::element::Point;
use crate::form::Coefficient;
use crate::mesh::geometry::show;
use crate::random::Random;

/// An error in a datum's shape, as when a source and a sink are both missed, counts this much
/// beside one in its integral.
const SHAPE: f64 = 0.075;

/// So many of the suspects are searched in the name of all.
const SEARCHED: usize = 512;

impl Survey<'_> {
    /// The share of the datum that the samples get wrong, and where, if that is above `limit` and
    /// is not negligible.
    pub(super) fn miss(&self, limit: f64, stakes: Stakes) -> Result<Option<(f64, String)>> {
        let mut random = Random::new(self.mesh.cell_count() as u64);
        let size = self.size(stakes.largest, &mut random);
        let miss = self.judge(size, limit, stakes, &mut random)?;
        // Detail that the datum only has from its exchange, as αℓ has from α, goes with the level.
        match self.varying_exchange().filter(|_| miss.is_some() && size.level != 0.0) {
            Some(exchange) => {
                let rest = &self.datum.coefficient - size.level * exchange;
                let survey = Survey::of(self.datum, &rest, self.mesh)?;
                survey.map_or(Ok(None), |own| own.judge(size, limit, stakes, &mut random))
            }
            None => Ok(miss),
        }
    }

    fn judge(
        &self,
        Size { integral, absolute: size, noise, .. }: Size,
        limit: f64,
        Stakes { energy, negligible, .. }: Stakes,
        random: &mut Random,
    ) -> Result<Option<(f64, String)>> {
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
            self.suspects.iter().zip(thin(&rooms, SEARCHED, 0.0, random)).filter_map(keep).collect()
        };
        let (suspects, times): (Vec<Suspect>, Vec<f64>) = chosen.into_iter().unzip();
        // What the searches leave out adds up to a third of what matters.
        let floor = |times: &f64| limit / 3.0 * size / (times * suspects.len() as f64);
        let mut findings = self.search(&suspects, &times.iter().map(floor).collect::<Vec<f64>>());
        for finding in findings.iter_mut().filter(|finding| finding.peak.0 <= noise) {
            *finding = Finding::default();
        }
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

    /// A point, to about a hundredth of its cell.
    fn describe(&self, suspect: &Suspect, point: Point) -> String {
        let unit = 10f64.powf(self.patch(suspect.site).map.size().log10().floor() - 2.0);
        show(&point.map(|x| (x / unit).round() * unit)[..self.mesh.dimension()])
    }
}
