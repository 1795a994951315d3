//! The factorisation of `passes.rs` for one element, with vectors that run down the columns.
//!
//! A complex matrix is two real ones, its *planes*. So one kernel serves both: a complex product is
//! four real ones. `shape.rs` has the layout of a plane.

use std::ops::Range;

use super::shape::{Rows, Shape, Tile, tallest};
use crate::engine::cpu::buffer::Buffer;
use crate::engine::cpu::lanes::{Lanes, MOST_LANES, Numbers, lanes};
use crate::engine::cpu::tile::unrolled;
use crate::engine::job::{Fault, GRAM_PIVOT, SINGULAR_PIVOT};

/// The terms of XYᴴ: the planes of X, of Y and of the result, and the sign.
const TERMS: [([usize; 3], f64); 4] =
    [([0, 0, 0], 1.0), ([1, 0, 1], 1.0), ([1, 1, 0], 1.0), ([0, 1, 1], -1.0)];

/// [`unrolled`] over the columns of a square.
macro_rules! each_column {
    ($index:ident, $body:expr) => {
        unrolled!($index, MOST_LANES, if $index < S::F64_LANES { $body }, 0 1 2 3 4 5 6 7)
    };
}

/// The same over the strips of a tile.
macro_rules! each_strip {
    ($index:ident, $body:expr) => { unrolled!($index, H, $body, 0 1 2) };
}

/// The same over the parts of a number.
macro_rules! each_part {
    ($index:ident, $body:expr) => { unrolled!($index, P, $body, 0 1) };
}

/// One element's bordered matrix, and then its factor.
pub struct Bordered<'a, S: Lanes> {
    simd: S,
    rows: &'a Rows,
    shape: &'a Shape,
    /// The second is empty until an element needs it.
    pub planes: [Buffer<S::f64s>; 2],
    /// How many planes the present element has.
    pub parts: usize,
    /// The reciprocals of the factor's diagonal, or zero in the padding.
    inverses: Vec<f64>,
}

impl<'a, S: Lanes> Bordered<'a, S> {
    pub fn new(simd: S, rows: &'a Rows, shape: &'a Shape) -> Self {
        let planes = [Buffer::zeroed(0), Buffer::zeroed(0)];
        Self { simd, rows, shape, planes, parts: 0, inverses: vec![0.0; rows.pivots()] }
    }

    /// Starts an element with `parts` planes of zeros.
    pub fn clear(&mut self, parts: usize) {
        self.parts = parts;
        for plane in &mut self.planes[..parts] {
            if plane.is_empty() {
                *plane = Buffer::zeroed(self.rows.start(self.rows.strips()));
            }
            for vectors in &self.shape.filled {
                bytemuck::fill_zeroes(&mut plane[vectors.clone()]);
            }
        }
    }

    /// The plane and the row that hold one part of the load.
    #[inline(always)]
    pub fn load(&self, part: usize) -> [usize; 2] {
        let plane = part.min(self.parts - 1);
        [plane, self.rows.load.start + part - plane]
    }

    /// Eliminates all pivots.
    pub fn factor(&mut self) -> Result<(), Fault> {
        self.simd.enter(
            #[inline(always)]
            || {
                for tile in &self.shape.tiles {
                    self.finish(tile)?;
                }
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn finish(&mut self, tile: &Tile) -> Result<(), Fault> {
        let (rows, other, width) = (self.rows, tile.other, S::F64_LANES);
        let mut diagonal = [0.0; MOST_LANES];
        for (columns, sign) in [(&tile.add, 1.0), (&tile.subtract, -1.0)] {
            if tile.strips[0] == other {
                let square = lanes::<S>(&self.planes[0][self.square(other, other)]);
                each_column!(j, diagonal[j] = square[j * width + j]);
            }
            let count = if columns.is_empty() { 0 } else { self.parts * self.parts };
            for &(planes, own_sign) in &TERMS[..count] {
                let sign = sign * own_sign;
                match tile.height {
                    3 if const { tallest(S::F64_LANES) == 3 } => {
                        self.update::<3>(tile, columns, planes, sign)
                    }
                    2 => self.update::<2>(tile, columns, planes, sign),
                    _ => self.update::<1>(tile, columns, planes, sign),
                }
            }
        }
        if other * width >= rows.pivots() {
            return Ok(());
        }
        for &strip in &tile.strips[..tile.height] {
            match (strip == other, self.parts) {
                (true, 1) => self.factor_square::<1>(other, diagonal)?,
                (true, _) => self.factor_square::<2>(other, diagonal)?,
                (false, 1) => self.divide::<1>(strip, other),
                (false, _) => self.divide::<2>(strip, other),
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn square(&self, strip: usize, other: usize) -> Range<usize> {
        let start = self.rows.start(strip) + other * S::F64_LANES;
        start..start + S::F64_LANES
    }

    /// Adds `sign` XYᵀ to a tile of `H` strips, where X has its rows and Y those of its columns.
    #[inline(always)]
    fn update<const H: usize>(
        &mut self,
        tile: &Tile,
        columns: &Range<usize>,
        [left, right, result]: [usize; 3],
        sign: f64,
    ) {
        let (simd, rows, depth) = (self.simd, self.rows, columns.end - columns.start);
        let (plane, other) = (&*self.planes[left], &*self.planes[right]);
        let other = &other[rows.start(tile.other) + columns.start..][..depth];
        let mut own = [other; H];
        each_strip!(i, own[i] = &plane[rows.start(tile.strips[i]) + columns.start..][..depth]);
        let mut sums: [Numbers<S, H>; MOST_LANES] = [simd.zero(); MOST_LANES];
        for t in 0..depth {
            let mut column: Numbers<S, H> = simd.zero();
            each_strip!(i, column[i] = own[i][t]);
            let row = lanes::<S>(std::slice::from_ref(&other[t]));
            each_column!(j, simd.add_scaled(&mut sums[j], column, row[j]));
        }
        let sign = simd.splat_f64s(sign);
        each_strip!(i, {
            let square = self.square(tile.strips[i], tile.other);
            let square = &mut self.planes[result][square][..S::F64_LANES];
            each_column!(j, square[j] = simd.mul_add_e_f64s(sums[j][i], sign, square[j]));
        });
    }

    #[inline(always)]
    fn read<const P: usize>(&self, strip: usize, other: usize) -> [Numbers<S, P>; MOST_LANES] {
        let mut columns = [self.simd.zero(); MOST_LANES];
        each_part!(part, {
            let square = &self.planes[part][self.square(strip, other)][..S::F64_LANES];
            each_column!(j, columns[j][part] = square[j]);
        });
        columns
    }

    #[inline(always)]
    fn write<const P: usize>(
        &mut self,
        strip: usize,
        other: usize,
        columns: [Numbers<S, P>; MOST_LANES],
    ) {
        let square = self.square(strip, other);
        each_part!(part, {
            let square = &mut self.planes[part][square.clone()][..S::F64_LANES];
            each_column!(j, square[j] = columns[j][part]);
        });
    }

    /// Factors a square on the diagonal, which had this `diagonal` before any elimination. What it
    /// leaves above the diagonal means nothing.
    #[inline(always)]
    fn factor_square<const P: usize>(
        &mut self,
        strip: usize,
        diagonal: [f64; MOST_LANES],
    ) -> Result<(), Fault> {
        let (simd, top, used) = (self.simd, strip * S::F64_LANES, self.rows.used(strip));
        let (share, fault) = match top < self.rows.test {
            true => (GRAM_PIVOT, Fault::IndefiniteGram),
            false => (SINGULAR_PIVOT, Fault::SingularInterior),
        };
        let mut columns = self.read::<P>(strip, strip);
        for j in 0..used {
            let pivot = lanes::<S>(&columns[j])[j];
            self.inverses[top + j] =
                if pivot > share * diagonal[j].abs() { 1.0 / pivot.sqrt() } else { Err(fault)? };
            let column = simd.scale(columns[j], simd.splat_f64s(self.inverses[top + j]));
            columns[j] = column;
            for t in j + 1..used {
                let mut entry: Numbers<S, P> = simd.zero();
                each_part!(part, {
                    entry[part] = simd.splat_f64s(lanes::<S>(&column[part..])[t]);
                });
                simd.subtract_inner(&mut columns[t], column, entry);
            }
        }
        self.write(strip, strip, columns);
        Ok(())
    }

    /// Turns a square T into TF⁻ᴴ, where F is the factor of the square on the diagonal above it.
    #[inline(always)]
    fn divide<const P: usize>(&mut self, strip: usize, other: usize) {
        let (simd, width) = (self.simd, S::F64_LANES);
        let inverses = &self.inverses[other * width..][..width];
        let mut factor = [&[][..]; P];
        each_part!(part, {
            let square = &self.planes[part][self.square(other, other)];
            factor[part] = &lanes::<S>(square)[..width * width];
        });
        let mut columns = self.read::<P>(strip, other);
        each_column!(j, {
            let column = simd.scale(columns[j], simd.splat_f64s(inverses[j]));
            columns[j] = column;
            each_column!(
                t,
                if t > j {
                    let mut entry: Numbers<S, P> = simd.zero();
                    each_part!(part, entry[part] = simd.splat_f64s(factor[part][j * width + t]));
                    simd.subtract_inner(&mut columns[t], column, entry);
                }
            );
        });
        self.write(strip, other, columns);
    }

    /// zₜ −= Σ zⱼXⱼₜ over the rows j in `own`, for each column t before `end`, from last to first. A
    /// column that is among those rows is then divided by Xₜₜ: that is back substitution. `z` has
    /// an entry for every row.
    pub fn substitute(&self, own: Range<usize>, end: usize, z: &mut [[f64; 2]]) {
        let (simd, rows, width) = (self.simd, self.rows, S::F64_LANES);
        let strips = own.start / width..own.end.div_ceil(width);
        // A row is zero here until it is solved, which hides what lies above the diagonal.
        let mut solved = vec![simd.zero::<2>(); strips.len()];
        let note = |solved: &mut [Numbers<S, 2>], row: usize, [re, im]: [f64; 2]| {
            let lanes: &mut [f64] =
                bytemuck::cast_slice_mut(&mut solved[row / width - strips.start]);
            (lanes[row % width], lanes[width + row % width]) = (re, -im);
        };
        (own.start.max(end)..own.end).for_each(|row| note(&mut solved, row, z[row]));
        simd.enter(
            #[inline(always)]
            || {
                for t in (0..end).rev() {
                    let mut sum: Numbers<S, 2> = simd.zero();
                    for strip in (strips.start.max(t / width)..strips.end).rev() {
                        let mut entry: Numbers<S, 2> = simd.zero();
                        entry[0] = self.planes[0][rows.start(strip) + t];
                        if self.parts == 2 {
                            entry[1] = self.planes[1][rows.start(strip) + t];
                        }
                        simd.add_inner(&mut sum, entry, solved[strip - strips.start]);
                    }
                    z[t] = [
                        z[t][0] - simd.reduce_sum_f64s(sum[0]),
                        z[t][1] - simd.reduce_sum_f64s(sum[1]),
                    ];
                    if own.contains(&t) {
                        z[t] = z[t].map(|part| part * self.inverses[t]);
                        note(&mut solved, t, z[t]);
                    }
                }
            },
        );
    }
}
