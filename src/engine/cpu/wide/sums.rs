//! Builds M and B of one element by the stages of `engine/stages.rs`, with vectors that run along
//! the panels. A stage stores its tiles whole, and then moves their entries in the order of their
//! places: the matrix overflows the cache, and so must be walked from one end to the other.

use std::collections::HashSet;
use std::sync::Arc;

use crate::engine::cpu::buffer::Buffer;
use crate::engine::cpu::lanes::{Lanes, lanes};
use crate::engine::cpu::sums::{PAIR, Pair, height, operands, tile, with_height};
use crate::engine::stages::{Stage, Tiles, stages};
use crate::engine::{NOWHERE, Products};

/// The stages of M and of B.
pub struct Recipe {
    stages: Vec<(Stage, Moves)>,
    pub multiply_adds: usize,
}

/// The place of each entry of a stage's tiles that has one, and the number of that entry. Stages
/// share equal lists, which then stay in the cache.
type Moves = Arc<[[u32; 2]]>;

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
        let mut known = HashSet::<Moves>::new();
        let with_moves = |mut stage: Stage| {
            let places = std::mem::take(&mut stage.places).into_iter().zip(0..);
            let used = places.filter(|own| own.0 != NOWHERE);
            let mut moves: Vec<[u32; 2]> = used.map(<[u32; 2]>::from).collect();
            moves.sort_unstable_by_key(|own| own[0]);
            let moves = known.get(&moves[..]).cloned().unwrap_or_else(|| moves.into());
            known.insert(moves.clone());
            (stage, moves)
        };
        Self { stages: all.into_iter().map(with_moves).collect(), multiply_adds }
    }
}

/// The scratch memory of one thread.
pub struct Builder<'a, S: Lanes> {
    recipe: &'a Recipe,
    operands: Vec<Buffer<Pair<S>>>,
    /// The tiles of one stage.
    sums: Buffer<Pair<S>>,
}

impl<'a, S: Lanes> Builder<'a, S> {
    pub fn new(recipe: &'a Recipe) -> Self {
        let stages = || recipe.stages.iter().map(|own| &own.0);
        let most = stages().map(|stage| stage.tiles.len() * stage.height).max().unwrap_or(0);
        Self { recipe, operands: operands::<S>(stages()), sums: Buffer::zeroed(most) }
    }

    /// Adds M and B to their places in `matrix`.
    pub fn add(&mut self, simd: S, weights: &[f64], matrix: &mut [f64]) {
        for (stage, moves) in &self.recipe.stages {
            let (operand, sums) = (&mut *self.operands[stage.factor], &mut *self.sums);
            with_height!(
                H = stage,
                simd.enter(
                    #[inline(always)]
                    || multiply::<S, H>(simd, stage, weights, operand, sums),
                )
            );
            let sums = lanes::<S>(self.sums.as_flattened());
            let moves = moves.iter().map(|&[place, entry]| (place as usize, sums[entry as usize]));
            if stage.is_last {
                for (place, sum) in moves {
                    matrix[place] += sum;
                }
            } else {
                let next: &mut [f64] =
                    bytemuck::cast_slice_mut(&mut self.operands[stage.factor + 1]);
                for (place, sum) in moves {
                    next[place] = sum;
                }
            }
        }
    }
}

#[inline(always)]
fn multiply<S: Lanes, const H: usize>(
    simd: S,
    stage: &Stage,
    weights: &[f64],
    operand: &mut [Pair<S>],
    sums: &mut [Pair<S>],
) {
    let mut scaled = None;
    for (&[panel, strip], sums) in stage.tiles.iter().zip(sums.as_chunks_mut::<H>().0) {
        if stage.factor == 0 && scaled.replace(panel) != Some(panel) {
            scale(simd, stage, panel as usize, weights, operand);
        }
        *sums = tile(simd, stage, [panel, strip], operand);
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
