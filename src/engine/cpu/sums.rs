//! Builds M and B of a group of elements by the stages of `engine/stages.rs`.

use super::buffer::Buffer;
use super::lanes::{Lanes, Numbers};
use super::tile::unrolled;
use crate::engine::stages::{Stage, Tiles, stages};
use crate::engine::{NOWHERE, Products};

/// The stages of M and of B.
#[derive(Default)]
pub struct Recipe {
    weights: usize,
    gram: Vec<Stage>,
    form: Vec<Stage>,
}

impl Recipe {
    /// `place` takes a row and a column of M's lower triangle with Bᴴ below it, from row `test`.
    pub fn new(
        products: &Products,
        test: usize,
        mut place: impl FnMut(usize, usize) -> usize,
    ) -> Self {
        let Products { weights, bases, gram, form } = products;
        let tiles = Tiles { height, width: PAIR };
        let lower = &mut |i, j| if j <= i { place(i, j) as u32 } else { NOWHERE };
        let gram = stages(bases, gram, tiles, lower);
        let form = stages(bases, form, tiles, &mut |i, j| place(test + j, i) as u32);
        Self { weights: *weights, gram, form }
    }

    /// For one part of one element.
    pub fn multiply_adds(&self) -> usize {
        self.gram.iter().chain(&self.form).map(Stage::multiply_adds).sum()
    }
}

/// The most a in a strip. Their sums fill 12 of AVX2's 16 registers.
const TALLEST: usize = 6;

/// The fewest strips, cut evenly.
pub fn height(count: usize) -> usize {
    count.div_ceil(count.div_ceil(TALLEST).max(1)).max(1)
}

/// One k of a panel.
pub type Pair<S> = Numbers<S, PAIR>;
pub const PAIR: usize = 2;

/// Evaluates `$body` with the constant `$name` equal to the height of a stage's strips.
macro_rules! with_height {
    ($name:ident = $stage:expr, $body:expr) => {
        with_height!($name = $stage, $body, 1 2 3 4 5 6)
    };
    ($name:ident = $stage:expr, $body:expr, $($height:literal)*) => {
        match $stage.height {
            $($height => {
                const $name: usize = $height;
                $body
            })*
            _ => unreachable!("no strip is taller"),
        }
    };
}
pub(super) use with_height;

/// The operand of each factor. The first is made a panel at a time, and stays in the cache.
pub fn operands<'a, S: Lanes>(stages: impl Iterator<Item = &'a Stage>) -> Vec<Buffer<Pair<S>>> {
    let mut lens = Vec::new();
    for stage in stages {
        let panels = if stage.factor == 0 { 1 } else { stage.panels };
        lens.resize(lens.len().max(stage.factor + 1), 0);
        lens[stage.factor] = usize::max(lens[stage.factor], panels * stage.depth);
    }
    lens.into_iter().map(Buffer::zeroed).collect()
}

/// The sums of one tile, from an operand of [`operands`].
#[inline(always)]
pub fn tile<S: Lanes, const H: usize>(
    simd: S,
    stage: &Stage,
    [panel, strip]: [u32; 2],
    operand: &[Pair<S>],
) -> [Pair<S>; H] {
    let (depth, table) = (stage.depth, stage.table.as_chunks::<H>().0);
    let start = if stage.factor == 0 { 0 } else { panel as usize * depth };
    let mut sums: [Pair<S>; H] = [simd.zero(); H];
    let strip = &table[strip as usize * depth..][..depth];
    for (&pair, values) in operand[start..][..depth].iter().zip(strip) {
        unrolled!(a, H, simd.add_scaled(&mut sums[a], pair, values[a]), 0 1 2 3 4 5);
    }
    sums
}

/// The scratch memory of one thread.
pub struct Builder<'a, S: Lanes> {
    recipe: &'a Recipe,
    /// One part of each weight.
    weights: Buffer<S::f64s>,
    operands: Vec<Buffer<Pair<S>>>,
}

impl<'a, S: Lanes> Builder<'a, S> {
    pub fn new(recipe: &'a Recipe) -> Self {
        let operands = operands::<S>(recipe.gram.iter().chain(&recipe.form));
        Self { recipe, weights: Buffer::zeroed(recipe.weights), operands }
    }

    /// Sets `matrix` to M and Bᴴ, and to zero elsewhere. A place counts vectors, not numbers.
    #[inline(always)]
    pub fn build<const P: usize, const Q: usize>(
        &mut self,
        simd: S,
        weights: &[Numbers<S, Q>],
        matrix: &mut [Numbers<S, P>],
    ) {
        matrix.fill(simd.zero());
        for part in 0..P {
            let matrix = &mut matrix.as_flattened_mut()[part..];
            for (own, weight) in self.weights.iter_mut().zip(weights) {
                *own = weight[part];
            }
            self.add(simd, &self.recipe.gram, matrix);
            if part == 1 {
                for weight in &mut *self.weights {
                    *weight = simd.neg_f64s(*weight);
                }
            }
            self.add(simd, &self.recipe.form, matrix);
        }
    }

    fn add(&mut self, simd: S, stages: &[Stage], matrix: &mut [S::f64s]) {
        for stage in stages {
            let (own, later) = self.operands.split_at_mut(stage.factor + 1);
            let (weights, operand) = (&*self.weights, &mut *own[stage.factor]);
            let result = if stage.is_last { &mut *matrix } else { later[0].as_flattened_mut() };
            with_height!(
                H = stage,
                simd.enter(
                    #[inline(always)]
                    || multiply::<S, H>(simd, stage, weights, operand, result),
                )
            );
        }
    }
}

#[inline(always)]
fn multiply<S: Lanes, const H: usize>(
    simd: S,
    stage: &Stage,
    weights: &[S::f64s],
    operand: &mut [Pair<S>],
    result: &mut [S::f64s],
) {
    let places = stage.places.as_chunks::<PAIR>().0.as_chunks::<H>().0;
    let mut scaled = None;
    for (&[panel, strip], places) in stage.tiles.iter().zip(places) {
        if stage.factor == 0 && scaled.replace(panel) != Some(panel) {
            scale(simd, stage, panel as usize, weights, operand);
        }
        let sums = tile::<S, H>(simd, stage, [panel, strip], operand);
        if stage.is_last {
            unrolled!(a, H, store::<S, true>(simd, sums[a], places[a], result), 0 1 2 3 4 5);
        } else {
            unrolled!(a, H, store::<S, false>(simd, sums[a], places[a], result), 0 1 2 3 4 5);
        }
    }
}

#[inline(always)]
fn store<S: Lanes, const ADD: bool>(
    simd: S,
    sums: Pair<S>,
    places: [u32; 2],
    result: &mut [S::f64s],
) {
    // `NOWHERE` is beyond the end of any result.
    unrolled!(b, PAIR, if let Some(old) = result.get_mut(places[b] as usize) {
        *old = if ADD { simd.add_f64s(*old, sums[b]) } else { sums[b] };
    }, 0 1);
}

/// Makes one panel of a first operand.
#[inline(always)]
fn scale<S: Lanes>(
    simd: S,
    stage: &Stage,
    panel: usize,
    weights: &[S::f64s],
    mut operand: &mut [Pair<S>],
) {
    for scaling in &stage.scalings {
        let own;
        (own, operand) = operand.split_at_mut(scaling.points);
        let [later, piece] = scaling.offsets(panel);
        for (index, (first, values)) in scaling.terms.iter().enumerate() {
            let values = &values.as_chunks::<PAIR>().0[piece..];
            let points = own.iter_mut().zip(&weights[first + later..]).zip(values);
            for ((sums, &weight), values) in points {
                let old: Pair<S> = if index == 0 { simd.zero() } else { *sums };
                sums[0] = simd.mul_add_e_f64s(weight, simd.splat_f64s(values[0]), old[0]);
                sums[1] = simd.mul_add_e_f64s(weight, simd.splat_f64s(values[1]), old[1]);
            }
        }
    }
}
