//! Integrates a datum less the polynomial that its samples give, over one cell or facet.
//!
//! Pieces are halved until their bounds show no detail, and then integrated by a rule. Where too
//! many are left, as along a thin line, a random few go on in the name of all. The bounds only
//! choose where to look: every number that is summed is a value at a real point.

use super::fit::{Tables, apply};
use super::site::{Patch, Shape};
use crate::element::Point;
use crate::random::Random;

/// The most halvings of every length. A feature below 10⁻⁹ of its cell is not found.
const DEPTH: usize = 30;

/// The search ends when the bounds leave room for only this share of what it has found.
const SLACK: f64 = 0.5;

/// A piece with a smaller chance of going on is integrated at once, as its weight would be huge.
const LEAST_CHANCE: f64 = 0.05;

/// What the samples of a site miss.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Finding {
    /// The integral of |datum − polynomial|.
    pub misfit: f64,
    /// The datum's integral, less the sampled one.
    pub lost: f64,
    /// The largest |datum − polynomial| that was met, and where.
    pub peak: (f64, Point),
}

struct Piece<'a> {
    shape: Shape<'a>,
    modes: Vec<f64>,
    /// How many pieces it stands for,
    times: f64,
    /// and the measure of them all, which is only exact if it is flat.
    measure: f64,
    detail: f64,
}

/// Follows at most `breadth` pieces at a time, and does not look for a misfit below `floor`.
pub(super) fn search(
    patch: &mut Patch,
    tables: &Tables,
    breadth: usize,
    floor: f64,
    random: &mut Random,
) -> Finding {
    let (cell_type, dimension, measure) =
        (patch.cell_type, patch.cell_type.dimension(), patch.measure);
    let samples = patch.samples(&tables.points).values;
    let modes = apply(&tables.modes, &samples);
    let mean: f64 =
        tables.rule.weights.iter().rev().zip(samples.iter().rev()).map(|(w, f)| w * f).sum();
    if !(mean + modes[0]).is_finite() {
        return Finding::default();
    }
    let mut finding = Finding { lost: (modes[0] - mean) * measure, ..Finding::default() };
    let (shape, detail) = (patch.whole.clone(), patch.detail(None));
    let mut pieces = vec![Piece { shape, modes, times: 1.0, measure, detail }];
    for level in 0..DEPTH * dimension {
        let room: Vec<f64> = pieces.iter().map(|piece| piece.measure * piece.detail).collect();
        let enough = floor.max(SLACK * finding.misfit);
        if room.iter().sum::<f64>() <= enough {
            break;
        }
        let (stage, small) = (level % dimension, LEAST_CHANCE * enough / pieces.len() as f64);
        let room: Vec<f64> =
            room.iter().map(|&room| if room > small { room } else { 0.0 }).collect();
        let (mut settled, mut next) = (Vec::new(), Vec::new());
        for (piece, fate) in pieces.into_iter().zip(thin(&room, breadth, LEAST_CHANCE, random)) {
            match fate {
                Fate::Slight => settled.push(piece),
                Fate::Dropped => {}
                Fate::Kept(factor) => {
                    let parts = piece.shape.halves(cell_type, stage).into_iter();
                    next.extend(parts.zip(&tables.restrictions[stage]).map(
                        |(shape, restriction)| Piece {
                            modes: apply(restriction, &piece.modes),
                            times: factor * piece.times,
                            measure: 0.5 * factor * piece.measure,
                            detail: patch.detail(Some(&shape)),
                            shape,
                        },
                    ));
                }
            }
        }
        finding.integrate(patch, tables, &settled);
        pieces = next;
    }
    finding.integrate(patch, tables, &pieces);
    finding
}

impl Finding {
    fn integrate(&mut self, patch: &Patch, tables: &Tables, pieces: &[Piece]) {
        let rule = &tables.piece_rule;
        let samples = patch.on(pieces.iter().map(|piece| &piece.shape), &rule.points);
        for (piece, first) in pieces.iter().zip((0_usize..).step_by(rule.points.len())) {
            let fitted = apply(&tables.piece_values, &piece.modes);
            for (index, (fitted, weight)) in (first..).zip(fitted.iter().zip(&rule.weights)) {
                let value = samples.values[index];
                let gap = if value.is_finite() { value - fitted } else { 0.0 };
                let measure =
                    samples.measures.get(index).map_or(piece.measure, |own| piece.times * own);
                self.misfit += measure * weight * gap.abs();
                self.lost += measure * weight * gap;
                if gap.abs() > self.peak.0 {
                    self.peak = (gap.abs(), samples.position(index));
                }
            }
        }
    }
}

/// What becomes of one of many things that are thinned out.
#[derive(Clone, Copy)]
pub(super) enum Fate {
    /// Its chance would be too small.
    Slight,
    /// Another stands for it.
    Dropped,
    /// It counts so many times.
    Kept(f64),
}

/// Keeps about `count` things, each with a chance in proportion to its size, but at most 1. A sum
/// over those that are kept or slight has the sum over all as its mean.
pub(super) fn thin(
    sizes: &[f64],
    count: usize,
    least_chance: f64,
    random: &mut Random,
) -> Vec<Fate> {
    // The size from which on a thing is sure to be kept.
    let mut sure = 0.0;
    if sizes.iter().filter(|&&size| size > 0.0).count() > count {
        let mut sorted = sizes.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let (rest, largest) = sorted.split_at(sizes.len() - count);
        let mut sum: f64 = rest.iter().sum();
        for (places, &size) in (1..).zip(largest) {
            if places > 1 && size >= sure {
                break;
            }
            sum += size;
            sure = sum / f64::from(places);
        }
    }
    // One draw in each unit of the running sum of chances.
    let mut draw = |unit: f64| unit + 0.5 * (1.0 + random.signed());
    let (mut sum, mut next) = (0.0, draw(0.0));
    let fate = |&size: &f64| {
        if size <= least_chance * sure {
            return Fate::Slight;
        } else if size >= sure {
            return Fate::Kept(1.0);
        }
        sum += size / sure;
        let mut draws = 0.0;
        while next < sum {
            (draws, next) = (draws + 1.0, draw(next.floor() + 1.0));
        }
        if draws > 0.0 { Fate::Kept(draws * sure / size) } else { Fate::Dropped }
    };
    sizes.iter().map(fate).collect()
}
