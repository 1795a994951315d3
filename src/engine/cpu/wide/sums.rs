//! Builds M and B of one element by the stages of `engine/stages.rs`, with vectors that run along
//! the panels. A stage stores its tiles whole, and then moves their entries to their places, as many
//! at a time as lie side by side in both.

use std::collections::HashSet;
use std::sync::Arc;

use super::places::Places;
use crate::engine::cpu::buffer::Buffer;
use crate::engine::cpu::lanes::{Lanes, lanes};
use crate::engine::cpu::sums::{PAIR, Pair, height, operands, tile, with_height};
use crate::engine::stages::{Stage, Tiles, stages};
use crate::engine::{Block, NOWHERE, Products};

/// Marks the place of an entry that is stored as its conjugate.
const FLIPS: u32 = 1 << 31;

/// The stages of M and of B. They share equal lists of moves, which then stay in the cache.
pub struct Recipe {
    stages: Vec<(Stage, Arc<[Move]>)>,
}

/// Takes some lanes of one vector from entries that lie side by side in a stage's tiles.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Move {
    /// The number of the vector, then a bit that tells whether to conjugate, then 8 for the lanes.
    target: u32,
    /// Where the first lane's entry is among the sums, or would be.
    source: u32,
}

impl Recipe {
    pub fn new(products: &Products, places: &Places) -> Self {
        let width = places.rows.width;
        let (bases, tiles) = (&products.bases, Tiles { height, width: PAIR * width });
        let code = |([row, column], flips): ([usize; 2], bool)| {
            places.rows.place(row, column) as u32 | if flips { FLIPS } else { 0 }
        };
        // A stage's vectors run along a row, and those of the bordered matrix down a column.
        let gram: Vec<Block> = products.gram.iter().map(transposed).collect();
        let lower = &mut |j, i| if j <= i { code(places.gram(i, j)) } else { NOWHERE };
        let mut all = stages(bases, &gram, tiles, lower);
        all.extend(stages(bases, &products.form, tiles, &mut |i, j| code(places.form(i, j))));
        let mut known = HashSet::<Arc<[Move]>>::new();
        let with_moves = |mut stage: Stage| {
            let moves = moves(&std::mem::take(&mut stage.places), width as u32);
            let moves = known.get(&moves[..]).cloned().unwrap_or_else(|| moves.into());
            known.insert(moves.clone());
            (stage, moves)
        };
        Self { stages: all.into_iter().map(with_moves).collect() }
    }
}

fn transposed(block: &Block) -> Block {
    let mut terms = block.terms.clone();
    terms.iter_mut().flat_map(|term| &mut term.factors).for_each(|pair| pair.reverse());
    Block { rows: block.columns.clone(), columns: block.rows.clone(), terms }
}

/// The moves that take each entry to its place. The sums start after one spare pair of vectors.
fn moves(places: &[u32], width: u32) -> Vec<Move> {
    let mut moves: Vec<Move> = Vec::new();
    for (entry, &code) in (PAIR as u32 * width..).zip(places).filter(|own| *own.1 != NOWHERE) {
        let (vector, lane) = ((code & !FLIPS) >> width.ilog2(), code & (width - 1));
        let (target, source) = (vector << 9 | u32::from(code >= FLIPS) << 8, entry - lane);
        match moves.last_mut() {
            Some(last) if (last.target >> 8, last.source) == (target >> 8, source) => {
                last.target |= 1 << lane;
            }
            _ => moves.push(Move { target: target | 1 << lane, source }),
        }
    }
    moves
}

/// The scratch memory of one thread.
pub struct Builder<'a, S: Lanes> {
    recipe: &'a Recipe,
    operands: Vec<Buffer<Pair<S>>>,
    /// The tiles of one stage, with a spare pair at each end.
    sums: Buffer<Pair<S>>,
    /// For each set of lanes, a vector that has all bits set in those.
    masks: Buffer<S::f64s>,
}

impl<'a, S: Lanes> Builder<'a, S> {
    pub fn new(recipe: &'a Recipe) -> Self {
        let stages = || recipe.stages.iter().map(|own| &own.0);
        let most = stages().map(|stage| stage.tiles.len() * stage.height).max().unwrap_or(0);
        let mut masks = Buffer::zeroed(256);
        for (index, mask) in bytemuck::cast_slice_mut::<_, u64>(&mut masks).iter_mut().enumerate() {
            let (set, lane) = (index / S::F64_LANES, index % S::F64_LANES);
            *mask = if set >> lane & 1 == 1 { u64::MAX } else { 0 };
        }
        Self { recipe, operands: operands::<S>(stages()), sums: Buffer::zeroed(most + 2), masks }
    }

    /// Adds one plane of M and Bᴴ, in which conjugation is a product with `sign`.
    pub fn add(&mut self, simd: S, weights: &[f64], sign: f64, plane: &mut [S::f64s]) {
        for (stage, moves) in &self.recipe.stages {
            let (operand, sums) = (&mut *self.operands[stage.factor], &mut self.sums[1..]);
            with_height!(
                H = stage,
                simd.enter(
                    #[inline(always)]
                    || multiply::<S, H>(simd, stage, weights, operand, sums),
                )
            );
            let (sums, masks) = (lanes::<S>(self.sums.as_flattened()), &*self.masks);
            let result = match stage.is_last {
                true => &mut *plane,
                false => self.operands[stage.factor + 1].as_flattened_mut(),
            };
            simd.enter(
                #[inline(always)]
                || match stage.is_last {
                    true => apply::<S, true>(simd, moves, sums, masks, sign, result),
                    false => apply::<S, false>(simd, moves, sums, masks, sign, result),
                },
            );
        }
    }
}

#[inline(always)]
fn apply<S: Lanes, const ADD: bool>(
    simd: S,
    moves: &[Move],
    sums: &[f64],
    masks: &[S::f64s],
    sign: f64,
    result: &mut [S::f64s],
) {
    let (masks, signs) = (&masks[..256], [1.0, sign]);
    for &Move { target, source } in moves {
        let (target, source) = (target as usize, source as usize);
        let new = bytemuck::cast_slice(&sums[source..source + S::F64_LANES]);
        let new: S::f64s = bytemuck::pod_read_unaligned(new);
        let (old, mask) = (&mut result[target >> 9], masks[target & 255]);
        *old = if ADD {
            let sign = simd.splat_f64s(signs[target >> 8 & 1]);
            simd.mul_add_e_f64s(simd.and_f64s(new, mask), sign, *old)
        } else {
            simd.xor_f64s(*old, simd.and_f64s(simd.xor_f64s(*old, new), mask))
        };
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
