//! The factorisation of `passes.rs` for one real element, with vectors that run down the columns.
//!
//! The lower triangle is stored in panels of three vectors' height, each by columns. That is the
//! order in which a matrix product wants both its operands, so nothing is ever packed. A tile is
//! four columns of a panel.

use std::ops::Range;

use crate::engine::cpu::buffer::Buffer;
use crate::engine::cpu::lanes::{Lanes, Numbers, lanes};
use crate::engine::cpu::tile::unrolled;
use crate::engine::job::{Fault, GRAM_PIVOT, SINGULAR_PIVOT};
use crate::engine::triangle;

/// The columns of a tile. A vector must have at least as many lanes.
pub const SIDE: usize = 4;
/// With [`SIDE`], this fills AVX2's 16 registers.
const VECTORS: usize = 3;
/// The most columns eliminated in one sweep. Those of two panels fit in the first-level cache.
const BLOCK: usize = 128;

type Column<S> = Numbers<S, VECTORS>;
type Tile<S> = [Column<S>; SIDE];

/// The rows: test functions and interior unknowns, both padded to whole tiles, then the skeleton
/// unknowns that are condensed, then each part of the load.
pub struct Shape {
    test: usize,
    pub interior: Range<usize>,
    pub pivots: usize,
    pub load: usize,
    /// The rows of a panel.
    height: usize,
    /// For each panel, the tile before which it is all zero, and so is its part of the factor.
    firsts: Vec<usize>,
}

impl Shape {
    pub fn new(test: usize, interior: usize, condensed: usize, parts: usize, width: usize) -> Self {
        let (start, height) = (test.next_multiple_of(SIDE), VECTORS * width);
        let pivots = start + interior.next_multiple_of(SIDE);
        let load = pivots + condensed;
        let mut firsts: Vec<_> =
            (0..load + parts).step_by(height).map(|top| top.min(start)).collect();
        firsts[load / height..].fill(0);
        Self { test, interior: start..start + interior, pivots, load, height, firsts }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.start(self.firsts.len()) * self.height
    }

    pub fn place(&self, row: usize, column: usize) -> usize {
        (self.start(row / self.height) + column) * self.height + row % self.height
    }

    /// Notes that an entry may not be zero.
    pub fn claim(&mut self, row: usize, column: usize) {
        let first = &mut self.firsts[row / self.height];
        *first = usize::min(*first, column / SIDE * SIDE);
    }

    /// Those of the tiles' products, padding included.
    pub fn multiply_adds(&self) -> usize {
        let of_panel = |(panel, &first): (usize, &usize)| -> usize {
            let columns = (first..self.load.min((panel + 1) * self.height)).step_by(SIDE);
            let depth = |column: usize| {
                column.min(self.pivots).saturating_sub(first.max(self.firsts[column / self.height]))
            };
            columns.map(depth).sum()
        };
        SIDE * self.height * self.firsts.iter().enumerate().map(of_panel).sum::<usize>()
    }

    /// The columns in all panels before this one.
    #[inline(always)]
    fn start(&self, panel: usize) -> usize {
        triangle(panel) * self.height
    }
}

/// One element's bordered matrix, and then its factor.
pub struct Bordered<'a, S: Lanes> {
    simd: S,
    shape: &'a Shape,
    columns: Buffer<Column<S>>,
    /// For each pivot, what it must exceed.
    least: Vec<f64>,
    /// Each pivot's row within its tile. The diagonal is inverted, or zero in the padding.
    triangles: Vec<[f64; SIDE]>,
}

impl<'a, S: Lanes> Bordered<'a, S> {
    /// With room for at least `spare` more entries after the matrix.
    pub fn new(simd: S, shape: &'a Shape, spare: usize) -> Self {
        Self {
            simd,
            shape,
            columns: Buffer::zeroed((shape.len() + spare).div_ceil(shape.height)),
            least: vec![0.0; shape.pivots],
            triangles: vec![[0.0; SIDE]; shape.pivots],
        }
    }

    /// All entries, set to zero.
    pub fn cleared(&mut self) -> &mut [f64] {
        let Shape { firsts, height, .. } = self.shape;
        let entries: &mut [f64] = bytemuck::cast_slice_mut(&mut self.columns);
        for (panel, first) in firsts.iter().enumerate() {
            let columns = self.shape.start(panel) + first..self.shape.start(panel + 1);
            entries[columns.start * height..columns.end * height].fill(0.0);
        }
        entries[self.shape.len()..].fill(0.0);
        entries
    }

    #[inline(always)]
    pub fn entries(&self) -> &[f64] {
        lanes::<S>(self.columns.as_flattened())
    }

    #[inline(always)]
    fn entry(&self, row: usize, column: usize) -> f64 {
        self.entries()[self.shape.place(row, column)]
    }

    /// A row from the column `first` on. Only what lies up to the diagonal means anything.
    #[inline(always)]
    pub fn row(&self, row: usize, first: usize) -> impl Iterator<Item = f64> {
        self.entries()[self.shape.place(row, first)..].iter().step_by(self.shape.height).copied()
    }

    /// Eliminates all pivots.
    pub fn factor(&mut self) -> Result<(), Fault> {
        let sections = [
            (0..self.shape.test, GRAM_PIVOT, Fault::IndefiniteGram),
            (self.shape.interior.clone(), SINGULAR_PIVOT, Fault::SingularInterior),
        ];
        for (pivots, share, fault) in sections {
            pivots.clone().for_each(|j| self.least[j] = share * self.entry(j, j).abs());
            let (mut start, end) = (pivots.start, pivots.end.next_multiple_of(SIDE));
            for remaining in (1..=pivots.len().div_ceil(BLOCK)).rev() {
                let block = start..start + ((end - start) / remaining).next_multiple_of(SIDE);
                start = block.end;
                let is_regular = self.simd.enter(
                    #[inline(always)]
                    || self.sweep(block, pivots.end),
                );
                if !is_regular {
                    return Err(fault);
                }
            }
        }
        Ok(())
    }

    /// Finishes the columns of `block` and takes their products from all later ones. The padding
    /// starts at `padding`. The result tells whether all pivots were good.
    #[inline(always)]
    fn sweep(&mut self, block: Range<usize>, padding: usize) -> bool {
        let (simd, shape, height) = (self.simd, self.shape, VECTORS * S::F64_LANES);
        for panel in block.start / height..shape.firsts.len() {
            let (own, first) = (shape.start(panel), block.start.max(shape.firsts[panel]));
            if first >= block.end {
                continue;
            }
            for column in (first..shape.load.min((panel + 1) * height)).step_by(SIDE) {
                let (other, end) = (column / height, column.min(block.end));
                let first = first.max(shape.firsts[other]).min(end);
                let mut tile = product(
                    simd,
                    &self.columns[own + first..own + end],
                    &self.columns[shape.start(other) + first..],
                    column % height / SIDE,
                );
                // The test columns' products make up WᵀW beyond them.
                let adds = block.start < shape.interior.start && shape.interior.start <= column;
                let sign = if adds { 1.0 } else { -1.0 };
                let stored = &mut self.columns[own + column..][..SIDE];
                unrolled!(j in 0..SIDE, {
                    let mut sum = stored[j];
                    simd.add_scaled(&mut sum, tile[j], sign);
                    (tile[j], stored[j]) = (sum, sum);
                });
                if column >= block.end {
                    continue;
                }
                if other == panel && !self.factor_triangle(column, padding) {
                    return false;
                }
                let rows = &self.triangles[column..][..SIDE];
                let stored = &mut self.columns[own + column..][..SIDE];
                unrolled!(j in 0..SIDE, {
                    unrolled!(t in 0..SIDE, if t < j {
                        let solved = tile[t];
                        simd.add_scaled(&mut tile[j], solved, -rows[j][t]);
                    });
                    tile[j] = simd.scale(tile[j], simd.splat_f64s(rows[j][j]));
                    stored[j] = tile[j];
                });
            }
        }
        true
    }

    /// Factors the square on the diagonal that starts at `first`, if its pivots are good.
    #[inline(always)]
    fn factor_triangle(&mut self, first: usize, padding: usize) -> bool {
        for i in 0..SIDE.min(padding - first) {
            let mut row = [0.0; SIDE];
            for (j, entry) in self.row(first + i, first).take(i + 1).enumerate() {
                let other = if j < i { self.triangles[first + j] } else { row };
                let rest = (0..j).fold(entry, |rest, t| rest - row[t] * other[t]);
                row[j] = match j < i {
                    true => rest * other[j],
                    false if rest > self.least[first + i] => 1.0 / rest.sqrt(),
                    false => return false,
                };
            }
            self.triangles[first + i] = row;
        }
        true
    }

    /// Back substitution with `rows` from last to first: zⱼ /= Xⱼⱼ, then zₜ −= zⱼXⱼₜ for t < j.
    pub fn substitute(&self, rows: Range<usize>, z: &mut [f64]) {
        let (simd, shape, height) = (self.simd, self.shape, self.shape.height);
        for panel in (rows.start / height..rows.end.div_ceil(height)).rev() {
            let top = panel * height;
            let mut solved: Column<S> = simd.zero();
            for j in (top.max(rows.start)..rows.end.min(top + height)).rev() {
                let value = z[j] * self.triangles[j][j % SIDE];
                z[top..j].iter_mut().zip(self.row(j, top)).for_each(|(z, x)| *z -= value * x);
                z[j] = value;
                bytemuck::cast_slice_mut::<_, f64>(&mut solved)[j - top] = value;
            }
            simd.enter(
                #[inline(always)]
                || {
                    for (z, column) in z[..top].iter_mut().zip(&self.columns[shape.start(panel)..])
                    {
                        let mut sum = simd.splat_f64s(0.0);
                        for v in 0..VECTORS {
                            sum = simd.mul_add_e_f64s(column[v], solved[v], sum);
                        }
                        *z -= simd.reduce_sum_f64s(sum);
                    }
                },
            );
        }
    }
}

/// XYᵀ, where X is `own` and Y is the tile's worth of rows of `other` with the number `rows`.
#[inline(always)]
fn product<S: Lanes>(simd: S, own: &[Column<S>], other: &[Column<S>], rows: usize) -> Tile<S> {
    let mut tile: Tile<S> = [simd.zero(); SIDE];
    for (&own, other) in own.iter().zip(other) {
        let other = &lanes::<S>(other).as_chunks::<SIDE>().0[rows];
        unrolled!(j in 0..SIDE, simd.add_scaled(&mut tile[j], own, other[j]));
    }
    tile
}
