//! Integrates what is no polynomial, by cutting the worst pieces in two until the errors are small
//! or the work runs out.
//!
//! A cut lies a random way off the middle. So the errors along a jump have no common sign even if it
//! runs along the cells, and they add up as a root of squares. The draws are the same on every run.

use num_complex::Complex64;
use rayon::prelude::*;

use super::estimate::{Estimate, Pair};
use super::integrand::Integrand;
use super::stencil::Stencil;
use super::support::{Class, Side};
use crate::element::{Entity, Fragment, Point};
use crate::form::CHUNK;
use crate::random::Random;
use crate::study::Field;

/// The errors of all pieces are to add up to this share of the integral of the modulus.
const TOLERANCE: f64 = 1e-6;
/// If the work runs out, an error above this share is reported.
const DOUBTFUL: f64 = 5e-3;
/// Where one rule is off by its gap from another, it may be off by this many times as much.
const SAFETY: f64 = 2.0;
/// What no point of a rule meets fills about this share of a piece.
const UNSEEN: f64 = 0.02;

/// The work is limited to so many points, and twice as many as the whole cells have.
const POINTS: usize = 4_000_000;
/// A piece costs as much as so many points, beside its own.
const OVERHEAD: usize = 30;
/// The most halvings of every length.
const DEPTH: usize = 36;
/// A round cuts the pieces whose error is at least this share of the worst.
const BAND: f64 = 0.25;
/// The most by which a cut misses the middle of an edge, as a share of it.
const JITTER: f64 = 0.1;
/// A high degree does not help at a jump. So a piece with detail has a rule of this degree,
const ROUGH_DEGREE: usize = 5;
/// once its lengths are halved so often that the fields are simple on it.
const ROUGH_DEPTH: usize = 2;

/// A point of a cell.
pub(super) type Place = (usize, Point);

/// Why an integral may be wrong.
pub(super) struct Doubt {
    /// The estimated error, over the integral of the modulus.
    pub share: f64,
    pub place: Place,
    /// Whether the integrand may be unbounded there.
    pub is_pole: bool,
}

pub(super) struct Subdivision<'a> {
    integrand: &'a Integrand,
    fields: &'a [Field],
    classes: &'a [Class],
    /// For each class, the usual rules and the rough ones.
    pairs: Vec<[Pair; 2]>,
}

#[derive(Clone, Copy)]
struct Piece {
    class: usize,
    side: Side,
    /// In the reference cell of the cell or of the facet,
    fragment: Fragment,
    /// of whose measure it has this share.
    share: f64,
    level: usize,
    seed: u64,
    estimate: Estimate,
}

/// The pieces so far. Those that are right by their own measure are only kept in the sums.
#[derive(Default)]
struct Partition {
    open: Vec<Piece>,
    value: Complex64,
    size: f64,
    measure: f64,
}

impl<'a> Subdivision<'a> {
    /// `degrees` has that of each class's rule.
    pub(super) fn new(
        integrand: &'a Integrand,
        fields: &'a [Field],
        classes: &'a [Class],
        degrees: impl Iterator<Item = usize>,
    ) -> Self {
        let pairs = |(class, degree): (&Class, usize)| {
            [degree, ROUGH_DEGREE].map(|own| Pair::new(class.entity().cell_type, own))
        };
        Self { integrand, fields, classes, pairs: classes.iter().zip(degrees).map(pairs).collect() }
    }

    /// The error is a place where the integrand is not finite.
    pub(super) fn integrate(&self) -> Result<(Complex64, Option<Doubt>), Place> {
        let mut partition = self.whole_cells()?;
        let points =
            |(class, [pair, _]): (&Class, &[Pair; 2])| class.sides.len() * pair.points.len();
        let mut work = POINTS + 2 * self.classes.iter().zip(&self.pairs).map(points).sum::<usize>();
        loop {
            let (size, mean) = partition.size_and_mean();
            let error = |own: &Piece| if self.is_least(own) { 0.0 } else { own.error(mean) };
            let errors: Vec<f64> = partition.open.iter().map(error).collect();
            let least = BAND * errors.iter().copied().fold(0.0, f64::max);
            let mut chosen: Vec<usize> =
                (0..errors.len()).filter(|&k| errors[k] >= least).collect();
            chosen.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
            let is_paid = |&k: &usize| {
                work = work
                    .saturating_sub(2 * (self.pair(&partition.open[k]).points.len() + OVERHEAD));
                work > 0
            };
            let mut chosen: Vec<usize> = chosen.into_iter().take_while(is_paid).collect();
            if chosen.is_empty()
                || !size.is_finite()
                || errors.iter().sum::<f64>() <= TOLERANCE * size
            {
                let rest: Complex64 = partition.open.iter().map(|own| own.estimate.value).sum();
                return Ok((partition.value + rest, self.doubt(&partition)));
            }
            chosen.sort_unstable();
            let parents =
                Vec::from_iter(chosen.iter().rev().map(|&k| partition.open.swap_remove(k)));
            let halves: Vec<_> = parents.par_iter().map(|own| self.cut(own)).collect();
            for half in halves.into_iter().flatten() {
                partition.add(half?);
            }
        }
    }

    fn whole_cells(&self) -> Result<Partition, Place> {
        let mut parts: Vec<Result<Partition, Place>> = Vec::new();
        for (class, (own, [pair, _])) in self.classes.iter().zip(&self.pairs).enumerate() {
            let stencil = self.stencil(own, pair, &Fragment::WHOLE);
            let of_chunk = |sides: &[Side]| {
                let (sampled, mut part) = (stencil.sample(sides), Partition::default());
                for (member, &side) in sides.iter().enumerate() {
                    let is_fault =
                        |k: &usize| !sampled.values[k * sides.len() + member].is_finite();
                    if let Some(point) = pair.rule().find(is_fault) {
                        return Err((side.cell as usize, stencil.points[point]));
                    }
                    let estimate =
                        pair.estimate(self.integrand, &sampled, member, 1.0, own.kind.degree == 1);
                    let (fragment, seed) = (Fragment::WHOLE, u64::from(side.cell));
                    part.add(Piece { class, side, fragment, share: 1.0, level: 0, seed, estimate });
                }
                Ok(part)
            };
            parts.par_extend(own.sides.par_chunks(CHUNK).map(of_chunk));
        }
        parts.into_iter().try_fold(Partition::default(), |all, part| Ok(all.join(part?)))
    }

    fn cut(&self, piece: &Piece) -> [Result<Piece, Place>; 2] {
        let (class, pair) = (&self.classes[piece.class], self.pair(piece));
        let (cell_type, mut random) = (class.entity().cell_type, Random::new(piece.seed));
        let first = 0.5 + JITTER * random.signed();
        let fragments = piece.fragment.cut(cell_type, piece.level % cell_type.dimension(), first);
        [(fragments[0], first), (fragments[1], 1.0 - first)].map(|(fragment, share)| {
            let (share, level, seed) = (share * piece.share, piece.level + 1, random.bits());
            let sampled = self.stencil(class, pair, &fragment).sample(&[piece.side]);
            let estimate =
                pair.estimate(self.integrand, &sampled, 0, share, class.kind.degree == 1);
            let half = Piece { fragment, share, level, seed, estimate, ..*piece };
            // A point may hit a singularity by chance, but not all of them.
            if estimate.faults < pair.rule().len() { Ok(half) } else { Err(self.centre(&half)) }
        })
    }

    fn doubt(&self, partition: &Partition) -> Option<Doubt> {
        let (open, (size, mean)) = (&partition.open, partition.size_and_mean());
        // The parts of a piece's error that keep their sign from piece to piece, and that do not.
        let errors = |own: &Piece| {
            let Estimate { size, gap, hidden, .. } = own.estimate;
            let lost = if self.is_least(own) { size } else { 0.0 };
            let unseen = UNSEEN * own.room(hidden, mean);
            if hidden.is_finite() {
                (lost, gap.norm() + unseen)
            } else {
                (lost + unseen, gap.norm())
            }
        };
        let bias = open.iter().map(|own| own.estimate.gap).sum::<Complex64>().norm();
        let (sure, random) = (open.iter().map(errors))
            .fold((0.0, 0.0_f64), |sums, own| (sums.0 + own.0, sums.1.hypot(own.1)));
        let error = sure + SAFETY * (bias + random);
        let own_error = |own: &Piece| errors(own).0 + errors(own).1;
        let worst = open.iter().max_by(|a, b| own_error(a).total_cmp(&own_error(b)))?;
        let is_pole = worst.estimate.detail.is_infinite();
        (error > DOUBTFUL * size.max(f64::MIN_POSITIVE.sqrt())).then(|| Doubt {
            share: error / size.max(error),
            place: self.centre(worst),
            is_pole,
        })
    }

    fn stencil(&self, class: &Class, pair: &Pair, fragment: &Fragment) -> Stencil<'a> {
        let entity = class.entity();
        let place = |&own: &Point| match class.facet {
            Some(_) => entity.embed(fragment.place(own)),
            None => fragment.place(own),
        };
        let points = pair.points.iter().map(place).collect();
        Stencil::new(self.integrand, self.fields, class.kind.cell_type, class.facet, points)
    }

    /// The rules for the halves of a piece.
    fn pair(&self, piece: &Piece) -> &Pair {
        let is_small = piece.level >= ROUGH_DEPTH * self.entity(piece).cell_type.dimension();
        &self.pairs[piece.class][usize::from(is_small && piece.estimate.detail > 0.0)]
    }

    fn is_least(&self, piece: &Piece) -> bool {
        piece.level >= DEPTH * self.entity(piece).cell_type.dimension()
    }

    fn centre(&self, piece: &Piece) -> Place {
        let entity = self.entity(piece);
        (piece.side.cell as usize, entity.embed(piece.fragment.place(entity.cell_type.centre())))
    }

    fn entity(&self, piece: &Piece) -> &'static Entity {
        self.classes[piece.class].entity()
    }
}

impl Piece {
    /// The integral of detail of this `height`. Bounds say nothing at a pole, so there the piece's own
    /// values stand in, or the `mean` modulus of all.
    fn room(&self, height: f64, mean: f64) -> f64 {
        let Estimate { size, measure, .. } = self.estimate;
        if height.is_finite() {
            height.min(f64::MAX.sqrt()) * measure
        } else {
            size.max(mean * measure)
        }
    }

    fn error(&self, mean: f64) -> f64 {
        self.estimate.gap.norm().max(UNSEEN * self.room(self.estimate.detail, mean))
    }
}

impl Partition {
    fn add(&mut self, piece: Piece) {
        let Estimate { value, size, measure, detail, .. } = piece.estimate;
        if detail.is_finite() && piece.error(0.0) <= TOLERANCE * size {
            self.value += value;
            self.size += size;
            self.measure += measure;
        } else {
            self.open.push(piece);
        }
    }

    fn join(mut self, other: Self) -> Self {
        self.open.extend(other.open);
        self.value += other.value;
        self.size += other.size;
        self.measure += other.measure;
        self
    }

    /// The integral of the modulus, and its mean. That is never 0, so a pole always has some room.
    fn size_and_mean(&self) -> (f64, f64) {
        let sum =
            |of: fn(&Estimate) -> f64| self.open.iter().map(|own| of(&own.estimate)).sum::<f64>();
        let (size, measure) =
            (self.size + sum(|own| own.size), self.measure + sum(|own| own.measure));
        (size, (size / measure).max(f64::MIN_POSITIVE.sqrt() / measure))
    }
}
