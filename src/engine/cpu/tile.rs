//! The arithmetic on tiles, each of which stays in registers from its first term to its last.
//!
//! X is the factor. For rows i of one panel and j of another, a tile goes through
//!
//! 1. Tᵢⱼ = the entry of the bordered matrix, from the input, from tables or from `sums.rs`;
//! 2. Tᵢⱼ += Σ XᵢₜX̄ⱼₜ over the columns t in `add`, and −= over those in `subtract`;
//! 3. where j is a pivot, Xᵢⱼ = Tᵢⱼ / Xⱼⱼ, with the rest of the sum taken inside the tile.
//!
//! Each sum runs in the order of t, so a result does not depend on the size of the tiles.
//! The place of Xⱼⱼ holds its reciprocal.

use super::lanes::{Lanes, Numbers};
use super::schedule::{Panel, Role, Tile};
use crate::engine::job::{GRAM_PIVOT, SINGULAR_PIVOT};

/// The side of the largest square tile that fits in registers together with its operands.
pub const fn side<S: Lanes, const P: usize>() -> usize {
    (if S::REGISTER_COUNT >= 32 { 4 } else { 3 }) + 1 - P
}

/// Evaluates `$body` with the constant `$name` equal to `$size`, which is at most `side`.
macro_rules! with_constant {
    ($name:ident = $size:expr, $body:expr) => {
        with_constant!($name = $size, $body, 4 3 2 1)
    };
    ($name:ident = $size:expr, $body:expr, $($choice:literal)*) => {
        $(if const { $choice <= side::<S, P>() } && $size == $choice {
            const $name: usize = $choice;
            $body
        } else)* {
            unreachable!("the schedule was made for larger tiles")
        }
    };
}

/// `for $index in 0..$count`, written out. A tile stays in registers only if its indices are
/// constants from the start; the compiler unrolls nested loops too late for that.
macro_rules! unrolled {
    ($index:ident in 0..$count:ident, $body:expr) => {
        unrolled!($index, $count, $body, 0 1 2 3)
    };
    ($index:ident, $count:ident, $body:expr, $($value:literal)*) => {{
        $(if const { $value < $count } {
            let $index: usize = $value;
            $body;
        })*
    }};
}
pub(super) use unrolled;

/// The same for each entry of a tile with `H` rows and `W` columns.
macro_rules! each_entry {
    ($i:ident, $j:ident, $body:expr) => {
        unrolled!($j in 0..W, unrolled!($i in 0..H, $body))
    };
}

/// By columns, as in a panel.
type Block<S, const P: usize, const H: usize, const W: usize> = [[Numbers<S, P>; H]; W];

/// One column of a panel outside the factor, with room for the tallest panel.
pub type Column<S, const P: usize> = [Numbers<S, P>; 4];

/// What the elimination of some tiles of one panel reads and writes.
pub struct Work<'a, S: Lanes, const P: usize> {
    pub panel: &'a Panel,
    pub tiles: &'a [Tile],
    pub pivots: usize,
    pub weights: &'a [Numbers<S, P>],
    pub factor: &'a mut [Numbers<S, P>],
    /// Brings the panel's given columns, and takes the tiles that skip stage 3.
    pub strip: &'a mut [Column<S, P>],
}

/// Computes the tiles. The result is NaN in the lanes that had a bad pivot.
#[inline(always)]
pub fn eliminate<S: Lanes, const P: usize>(simd: S, work: Work<S, P>) -> S::f64s {
    with_constant!(
        H = work.panel.rows.len(),
        simd.enter(
            #[inline(always)]
            || eliminate_rows::<S, P, H>(simd, work)
        )
    )
}

#[inline(always)]
fn eliminate_rows<S: Lanes, const P: usize, const H: usize>(simd: S, work: Work<S, P>) -> S::f64s {
    let Work { panel, tiles, pivots, weights, factor, strip } = work;
    let (earlier, own) = factor[..panel.storage.end].split_at_mut(panel.storage.start);
    let mut rows = Rows::<S, P, H> { simd, panel, weights, own: own.as_chunks_mut().0, strip };
    let solved_columns = if panel.role == Role::Known { 0 } else { pivots };
    for tile in tiles {
        if tile.columns.start == panel.rows.start {
            return rows.diagonal_tile(tile, panel.role);
        }
        let solve = tile.columns.start < solved_columns;
        with_constant!(W = tile.columns.len(), rows.tile::<W>(tile, earlier, solve));
    }
    simd.splat_f64s(0.0)
}

/// A panel of `H` rows in the course of its elimination.
struct Rows<'a, S: Lanes, const P: usize, const H: usize> {
    simd: S,
    panel: &'a Panel,
    weights: &'a [Numbers<S, P>],
    own: &'a mut [[Numbers<S, P>; H]],
    strip: &'a mut [Column<S, P>],
}

impl<S: Lanes, const P: usize, const H: usize> Rows<'_, S, P, H> {
    #[inline(always)]
    fn tile<const W: usize>(&mut self, tile: &Tile, earlier: &[Numbers<S, P>], solve: bool) {
        let (simd, first) = (self.simd, tile.columns.start);
        let other = earlier[tile.other..].as_chunks::<W>().0;
        let mut block = self.build::<W>(tile);
        self.multiply::<W, true>(&mut block, other, tile);
        self.multiply::<W, false>(&mut block, other, tile);
        if solve {
            let triangle = &other[first..][..W];
            unrolled!(j in 0..W, {
                unrolled!(t in 0..W, if t < j {
                    unrolled!(i in 0..H, {
                        let solved = block[t][i];
                        simd.subtract_inner(&mut block[j][i], solved, triangle[t][j]);
                    });
                });
                unrolled!(i in 0..H, block[j][i] = simd.scale(block[j][i], triangle[j][j][0]));
            });
            let target = &mut self.own[first..][..W];
            each_entry!(i, j, target[j][i] = block[j][i]);
        } else {
            let target = &mut self.strip[first..][..W];
            each_entry!(i, j, target[j][i] = block[j][i]);
        }
    }

    /// Only the lower triangle is stored, so the compiler drops the work on the rest.
    #[inline(always)]
    fn diagonal_tile(&mut self, tile: &Tile, role: Role) -> S::f64s {
        let (simd, first) = (self.simd, tile.columns.start);
        let mut flags = simd.splat_f64s(0.0);
        let mut block = self.build::<H>(tile);
        self.multiply::<H, true>(&mut block, self.own, tile);
        let share = simd.splat_f64s(if role == Role::Test { GRAM_PIVOT } else { SINGULAR_PIVOT });
        let mut least = [share; H];
        unrolled!(j in 0..H, least[j] = simd.mul_f64s(share, block[j][j][0]));
        self.multiply::<H, false>(&mut block, self.own, tile);

        if role == Role::Condensed {
            let target = &mut self.strip[first..][..H];
            unrolled!(j in 0..H, {
                target[j][j] = simd.real(block[j][j][0]);
                unrolled!(i in 0..H, if i > j {
                    target[j][i] = block[j][i];
                });
            });
            return flags;
        }
        let target = &mut self.own[first..][..H];
        unrolled!(j in 0..H, {
            let pivot = block[j][j][0];
            let good = simd.greater_than_f64s(pivot, least[j]);
            flags = simd.select_f64s(good, flags, simd.splat_f64s(f64::NAN));
            let reciprocal = simd.div_f64s(simd.splat_f64s(1.0), simd.sqrt_f64s(pivot));
            target[j][j][0] = reciprocal;
            unrolled!(i in 0..H, if i > j {
                block[j][i] = simd.scale(block[j][i], reciprocal);
                target[j][i] = block[j][i];
                unrolled!(t in 0..H, if j < t && t <= i {
                    let (own, other) = (block[j][i], block[j][t]);
                    simd.subtract_inner(&mut block[t][i], own, other);
                });
            });
        });
        flags
    }

    #[inline(always)]
    fn build<const W: usize>(&self, tile: &Tile) -> Block<S, P, H, W> {
        let mut block = [[self.simd.zero(); H]; W];
        if tile.columns.start < self.panel.given_columns {
            let given = &self.strip[tile.columns.start..][..W];
            each_entry!(i, j, block[j][i] = given[j][i]);
        }
        if tile.columns.start < self.panel.built_columns {
            let built = &self.own[tile.columns.start..][..W];
            each_entry!(i, j, self.simd.add_scaled(&mut block[j][i], built[j][i], 1.0));
        }
        let terms = &self.panel.weights[tile.terms.clone()];
        let values = &self.panel.values[tile.values..][..terms.len() * H * W];
        for (&weight, values) in terms.iter().zip(values.as_chunks::<H>().0.as_chunks::<W>().0) {
            let weight = self.weights[weight as usize];
            each_entry!(i, j, self.simd.add_scaled(&mut block[j][i], weight, values[j][i]));
        }
        block
    }

    #[inline(always)]
    fn multiply<const W: usize, const ADD: bool>(
        &self,
        block: &mut Block<S, P, H, W>,
        other: &[[Numbers<S, P>; W]],
        tile: &Tile,
    ) {
        let columns = if ADD { &tile.add } else { &tile.subtract };
        for (own, other) in self.own[columns.clone()].iter().zip(&other[columns.clone()]) {
            if const { ADD } {
                each_entry!(i, j, self.simd.add_inner(&mut block[j][i], own[i], other[j]));
            } else {
                each_entry!(i, j, self.simd.subtract_inner(&mut block[j][i], own[i], other[j]));
            }
        }
    }
}

/// Back substitution for the `height` right sides in `strip`, with the rows of `panels` from last
/// to first: zⱼ /= Xⱼⱼ, then zₜ −= zⱼXⱼₜ for all t < j.
#[inline(always)]
pub fn substitute<S: Lanes, const P: usize>(
    simd: S,
    panels: &[Panel],
    factor: &[Numbers<S, P>],
    height: usize,
    strip: &mut [Column<S, P>],
) {
    with_constant!(
        H = height,
        simd.enter(
            #[inline(always)]
            || {
                for panel in panels.iter().rev() {
                    let rows = &factor[panel.storage.clone()];
                    with_constant!(
                        W = panel.rows.len(),
                        substitute_rows::<S, P, H, W>(simd, rows.as_chunks().0, strip)
                    );
                }
            }
        )
    )
}

#[inline(always)]
fn substitute_rows<S: Lanes, const P: usize, const H: usize, const W: usize>(
    simd: S,
    rows: &[[Numbers<S, P>; W]],
    strip: &mut [Column<S, P>],
) {
    let (left, triangle) = rows.split_at(rows.len() - W);
    let (before, unknowns) = strip[..rows.len()].split_at_mut(left.len());
    let mut block: Block<S, P, H, W> = [[simd.zero(); H]; W];
    each_entry!(i, back, {
        let j = W - 1 - back;
        let mut sum = unknowns[j][i];
        unrolled!(further in 0..W, if further < back {
            let row = W - 1 - further;
            simd.subtract_inner(&mut sum, block[row][i], simd.conjugate(triangle[j][row]));
        });
        block[j][i] = simd.scale(sum, triangle[j][j][0]);
        unknowns[j][i] = block[j][i];
    });
    for (sums, column) in before.iter_mut().zip(left) {
        unrolled!(i in 0..H, {
            let mut sum = sums[i];
            unrolled!(back in 0..W, {
                let j = W - 1 - back;
                simd.subtract_inner(&mut sum, block[j][i], simd.conjugate(column[j]));
            });
            sums[i] = sum;
        });
    }
}
