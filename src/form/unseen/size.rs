//! The size of a datum, which what is missed of it is measured against.
//!
//! Raising u by a constant level ℓ raises a source by cℓ, Robin data by αℓ and Dirichlet data by ℓ,
//! and changes nothing else. So the size of f is ∫|f − aℓ|, where a is its exchange (c, α or 1) and
//! ℓ is the level that makes this least: the median of f/a, with the weights |a|.

use rayon::prelude::*;

use super::site::Samples;
use super::survey::Survey;
use crate::form::Domain;
use crate::random::Random;

/// So many of the sites that are not suspects are sampled in the name of all.
const POLLED: usize = 4096;

/// A source has no level above this many times the largest |u|. Where u stays far below f/c, the
/// reaction does not take the background up, and it drives a flow like any other source.
const HIGHEST_LEVEL: f64 = 2.0;

/// Detail below this share of a datum is round-off in its level.
const ROUND_OFF: f64 = 1e-12;

/// A datum as the samples have it.
#[derive(Clone, Copy)]
pub(super) struct Size {
    /// ℓ.
    pub level: f64,
    /// ∫(f − aℓ).
    pub integral: f64,
    /// ∫|f − aℓ|.
    pub absolute: f64,
    /// The height of detail that is only round-off.
    pub noise: f64,
}

/// Integrals over one site, and those that it stands for.
#[derive(Clone, Copy, Default)]
struct Sums {
    measure: f64,
    exchange: f64,
    integral: f64,
    absolute: f64,
}

impl Survey<'_> {
    /// Beside a solution whose modulus is at most `largest`.
    pub(super) fn size(&self, largest: f64, random: &mut Random) -> Size {
        let count = self.site_count();
        let stride = count.div_ceil(POLLED);
        let polled =
            (0..count).step_by(stride).map(|first| first + random.bits() as usize % stride);
        let clear = |index: &usize| {
            *index < count && self.suspects.binary_search_by_key(index, |one| one.index).is_err()
        };
        let sites: Vec<(usize, f64)> = (polled.filter(clear).map(|index| (index, stride as f64)))
            .chain(self.suspects.iter().map(|suspect| (suspect.index, 1.0)))
            .collect();
        let mut sums = self.sums(&sites, 0.0);
        let height = sums.iter().map(|own| own.absolute / own.measure).fold(0.0, f64::max);
        let mut level = median(&sums);
        if self.datum.domain == Domain::Cell {
            level = level.abs().min(HIGHEST_LEVEL * largest).copysign(level);
        }
        if level != 0.0 {
            sums = self.sums(&sites, level);
        }
        Size {
            level,
            integral: sums.iter().map(|own| own.integral).sum(),
            absolute: sums.iter().map(|own| own.absolute).sum(),
            noise: ROUND_OFF * height,
        }
    }

    /// Each of the `sites` has its index, and how many it stands for.
    fn sums(&self, sites: &[(usize, f64)], level: f64) -> Vec<Sums> {
        let tables = self.tables();
        let of_site = |&(index, times): &(usize, f64)| {
            let (site, mut sums) = (self.site(index), Sums::default());
            let patch = self.patch(site);
            let rule = &tables[patch.cell_type].rule;
            let Samples { values, measures, .. } = patch.samples(&rule.points);
            let exchanges = self.exchange(site).map(|own| own.samples(&rule.points).values);
            for (point, (f, weight)) in values.into_iter().zip(&rule.weights).enumerate() {
                let weight = times * weight * measures.get(point).unwrap_or(&patch.measure);
                let a = exchanges.as_ref().map_or(0.0, |own| own[point]);
                let rest = if level == 0.0 { f } else { f - a * level };
                sums.measure += weight;
                sums.exchange += weight * a;
                sums.integral += weight * rest;
                sums.absolute += weight * rest.abs();
            }
            sums
        };
        sites.par_iter().map(of_site).collect()
    }
}

/// It is 0 where there is no exchange.
fn median(sums: &[Sums]) -> f64 {
    let levels = sums.iter().map(|own| (own.integral / own.exchange, own.exchange.abs()));
    let mut levels: Vec<(f64, f64)> = levels.filter(|own| own.0.is_finite()).collect();
    levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut rest = 0.5 * levels.iter().map(|own| own.1).sum::<f64>();
    let is_middle = |own: &&(f64, f64)| {
        rest -= own.1;
        rest <= 0.0
    };
    levels.iter().find(is_middle).map_or(0.0, |own| own.0)
}
