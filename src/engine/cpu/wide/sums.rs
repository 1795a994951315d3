//! Builds M and B of one element by the stages of `engine/stages.rs`, with vectors that run along
//! the panels. The entries of a tile then go to their places one by one.

use crate::engine::cpu::buffer::Buffer;
use crate::engine::cpu::lanes::Lanes;
use crate::engine::cpu::sums::{PAIR, Pair, height, operands, tile, with_height};
use crate::engine::stages::{Stage, Tiles, stages};
use crate::engine::{NOWHERE, Products};

/// The stages of M and of B.
pub struct Recipe {
    stages: Vec<(Stage, Moves)>,
    pub multiply_adds: usize,
}

/// The places of a stage without those that are [`NOWHERE`].
#[derive(Default)]
struct Moves {
    /// How many each tile has.
    counts: Vec<u8>,
    /// The entry of the tile, and its place.
    sources: Vec<u8>,
    places: Vec<u32>,
}

impl Recipe {
    /// For vectors of `lanes` lanes. `gram` places an entry of M's lower triangle, and `form` of B.
    pub fn new(
        products: &Products,
        lanes: usize,
        gram: impl Fn(usize, usize) -> usize,
        form: impl Fn(usize, usize) -> usize,
    ) -> Self {
        let (bases, tiles) = (&products.bases, Tiles { height, width: PAIR * lanes });
        let lower = &mut |i, j| if j <= i { gram(i, j) as u32 } else { NOWHERE };
        let mut all = stages(bases, &products.gram, tiles, lower);
        all.extend(stages(bases, &products.form, tiles, &mut |i, j| form(i, j) as u32));
        let multiply_adds = all.iter().map(Stage::multiply_adds).sum();
        let with_moves = |mut stage: Stage| {
            let mut moves = Moves::default();
            for places in std::mem::take(&mut stage.places).chunks(stage.height * stage.width) {
                let used = places.iter().zip(0..).filter(|own| *own.0 != NOWHERE);
                moves.counts.push(used.clone().count() as u8);
                moves.sources.extend(used.clone().map(|own| -> u8 { own.1 }));
                moves.places.extend(used.map(|own| own.0));
            }
            (stage, moves)
        };
        Self { stages: all.into_iter().map(with_moves).collect(), multiply_adds }
    }
}

/// The scratch memory of one thread.
pub struct Builder<'a, S: Lanes> {
    recipe: &'a Recipe,
    operands: Vec<Buffer<Pair<S>>>,
}

impl<'a, S: Lanes> Builder<'a, S> {
    pub fn new(recipe: &'a Recipe) -> Self {
        Self { recipe, operands: operands::<S>(recipe.stages.iter().map(|own| &own.0)) }
    }

    /// Adds M and B to their places in `matrix`.
    pub fn add(&mut self, simd: S, weights: &[f64], matrix: &mut [f64]) {
        for (stage, moves) in &self.recipe.stages {
            let (own, later) = self.operands.split_at_mut(stage.factor + 1);
            let operand = &mut *own[stage.factor];
            let result: &mut [f64] =
                if stage.is_last { matrix } else { bytemuck::cast_slice_mut(&mut later[0]) };
            with_height!(
                H = stage,
                simd.enter(
                    #[inline(always)]
                    || multiply::<S, H>(simd, stage, moves, weights, operand, result),
                )
            );
        }
    }
}

/// Room for a tile, in which no source can be out of bounds.
#[repr(align(64))]
struct Sums([f64; 1 << u8::BITS]);

#[inline(always)]
fn multiply<S: Lanes, const H: usize>(
    simd: S,
    stage: &Stage,
    moves: &Moves,
    weights: &[f64],
    operand: &mut [Pair<S>],
    result: &mut [f64],
) {
    let (mut sums, mut scaled, mut first) = (Sums([0.0; _]), None, 0);
    for (&[panel, strip], &count) in stage.tiles.iter().zip(&moves.counts) {
        if stage.factor == 0 && scaled.replace(panel) != Some(panel) {
            scale(simd, stage, panel as usize, weights, operand);
        }
        let vectors = bytemuck::cast_slice_mut(&mut sums.0);
        vectors[..H].copy_from_slice(&tile::<S, H>(simd, stage, [panel, strip], operand));
        let own = first..first + usize::from(count);
        first = own.end;
        let moves = moves.sources[own.clone()].iter().zip(&moves.places[own]);
        let moves = moves.map(|(&source, &place)| (sums.0[usize::from(source)], place as usize));
        if stage.is_last {
            for (sum, place) in moves {
                result[place] += sum;
            }
        } else {
            for (sum, place) in moves {
                result[place] = sum;
            }
        }
    }
}

/// Makes one panel of a first operand.
#[inline(always)]
fn scale<S: Lanes>(
    simd: S,
    stage: &Stage,
    panel: usize,
    weights: &[f64],
    mut operand: &mut [Pair<S>],
) {
    for scaling in &stage.scalings {
        let own;
        (own, operand) = operand.split_at_mut(scaling.points);
        let [later, piece] = scaling.offsets(panel);
        for (index, (first, values)) in scaling.terms.iter().enumerate() {
            let values = &bytemuck::cast_slice::<_, Pair<S>>(values)[piece..];
            for ((sums, &weight), &values) in
                own.iter_mut().zip(&weights[first + later..]).zip(values)
            {
                let mut sum: Pair<S> = if index == 0 { simd.zero() } else { *sums };
                simd.add_scaled(&mut sum, values, weight);
                *sums = sum;
            }
        }
    }
}
