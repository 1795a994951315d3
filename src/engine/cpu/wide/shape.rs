//! The symbolic phase: where the bordered matrix is stored, and which products its factor needs.
//!
//! A *strip* is as many rows as a vector has lanes, stored by columns up to the diagonal. That is the
//! order in which a matrix product wants both its operands, so nothing is ever packed. A *square* is
//! where the rows of one strip cross the columns of another.

use std::ops::Range;

use crate::engine::triangle;

/// The most strips in any tile.
const TALLEST: usize = 3;
/// About what one column of a tile takes by its height, and what it takes to start, in half cycles.
const COLUMN_COSTS: [usize; TALLEST] = [11, 17, 24];
const TILE_COST: usize = 60;
/// The strips of a *band* are finished together, from left to right. They stay in the second-level
/// cache, and those above come from further away once for the band.
const BAND_BYTES: usize = 384 << 10;

/// The most strips in a tile. Three would take all of AVX2's 16 registers, and the compiler spills.
pub const fn tallest(width: usize) -> usize {
    if width < 8 { 2 } else { TALLEST }
}

/// The sections of the rows. Each of the first three starts a strip.
#[derive(Clone)]
pub struct Rows {
    /// The rows of a strip.
    pub width: usize,
    pub test: usize,
    pub interior: Range<usize>,
    /// The skeleton unknowns. If their values are known they follow the load, and start a strip.
    pub skeleton: Range<usize>,
    /// One row for each part of a number.
    pub load: Range<usize>,
}

impl Rows {
    pub fn new([n, k, s]: [usize; 3], are_known: bool, parts: usize, width: usize) -> Self {
        let whole = |rows: usize| rows.next_multiple_of(width);
        let pivots = whole(n) + whole(k);
        let [skeleton, load] =
            if are_known { [whole(pivots + parts), pivots] } else { [pivots, pivots + s] };
        let (interior, skeleton) = (whole(n)..whole(n) + k, skeleton..skeleton + s);
        Self { width, test: n, interior, skeleton, load: load..load + parts }
    }

    pub fn strips(&self) -> usize {
        self.load.end.max(self.skeleton.end).div_ceil(self.width)
    }

    /// The rows of the pivots, with their padding.
    pub fn pivots(&self) -> usize {
        self.interior.end.next_multiple_of(self.width)
    }

    /// Counts vectors.
    #[inline(always)]
    pub fn start(&self, strip: usize) -> usize {
        triangle(strip) * self.width
    }

    /// Counts numbers.
    #[inline(always)]
    pub fn place(&self, row: usize, column: usize) -> usize {
        (self.start(row / self.width) + column) * self.width + row % self.width
    }

    /// The rows of a strip that are not padding.
    #[inline(always)]
    pub fn used(&self, strip: usize) -> usize {
        let top = strip * self.width;
        let end = match top {
            _ if top < self.test => self.test,
            _ if top < self.interior.end => self.interior.end,
            _ => self.load.end,
        };
        self.width.min(end - top)
    }
}

/// Some squares below one another, which take their products together.
pub struct Tile {
    /// The first `height` count. The square on the diagonal comes first, and in the first tile.
    pub strips: [usize; TALLEST],
    pub height: usize,
    /// The strip of its columns.
    pub other: usize,
    /// The columns of the factor over which the product is added, and subtracted.
    pub add: Range<usize>,
    pub subtract: Range<usize>,
}

/// The steps of the factorisation.
pub struct Shape {
    pub tiles: Vec<Tile>,
    /// The vectors that are not always zero.
    pub filled: Vec<Range<usize>>,
    /// Of real matrices. It leaves out padding, and what a square takes only for the sake of its tile.
    pub multiply_adds: usize,
}

impl Shape {
    /// `squares` tells, for each strip and up to its diagonal, which are not zero at the start.
    pub fn new(rows: &Rows, mut squares: Vec<Vec<bool>>) -> Self {
        let mut shape = Self { tiles: Vec::new(), filled: Vec::new(), multiply_adds: 0 };
        let (width, end) = (rows.width, rows.load.end.div_ceil(rows.width));
        let (tallest, mut top) = (tallest(width), 0);
        while top < end {
            let bytes = |strip: usize| rows.pivots().min((strip + 1) * width) * width * 8;
            let fits = |&count: &usize| count * bytes(top + count - 1) <= BAND_BYTES;
            let count = (tallest..=end).step_by(tallest).take_while(fits).last();
            let band = top..end.min(top + count.unwrap_or(tallest));
            for other in 0..band.end {
                shape.add_tiles(rows, &mut squares, top.max(other)..band.end, other);
            }
            top = band.end;
        }
        for (strip, squares) in squares.iter().enumerate() {
            let mut start = rows.start(strip);
            for run in squares.chunk_by(|a, b| a == b) {
                shape.filled.extend(run[0].then_some(start..start + run.len() * width));
                start += run.len() * width;
            }
        }
        shape
    }

    /// Adds the tiles of `strips` in the columns of `other`, and notes the squares that they fill.
    fn add_tiles(
        &mut self,
        rows: &Rows,
        squares: &mut [Vec<bool>],
        strips: Range<usize>,
        other: usize,
    ) {
        let (width, columns) = (rows.width, rows.used(other));
        let before = |pivots: Range<usize>| pivots.start..pivots.end.min(other * width);
        let sections = match other * width < rows.test {
            true => [0..0, before(0..rows.test)],
            false => [0..rows.test, before(rows.interior.clone())],
        };
        let mut needed = Vec::new();
        for strip in strips {
            let spans =
                sections.clone().map(|own| span(&squares[strip], &squares[other], own, width));
            let depth = spans[0].len() + spans[1].len();
            squares[strip][other] |= depth > 0 || strip == other;
            if squares[strip][other] {
                let within = if other * width < rows.pivots() { columns - 1 } else { 0 };
                self.multiply_adds += match strip == other {
                    true => triangle(columns) * (depth + within / 3),
                    false => rows.used(strip) * columns * (2 * depth + within) / 2,
                };
                needed.push((strip, spans));
            }
        }
        needed.sort_by_key(|(strip, [add, subtract])| (*strip != other, add.start, subtract.start));
        self.tiles.extend(cheapest_tiles(&needed, other, tallest(width)));
    }
}

/// Cuts a list of strips, each with its own `add` and `subtract`, into tiles. A tall tile needs fewer
/// loads for each product, but all its strips go over the columns that any of them needs.
fn cheapest_tiles(
    strips: &[(usize, [Range<usize>; 2])],
    other: usize,
    tallest: usize,
) -> Vec<Tile> {
    let tile = |first: usize, height: usize| {
        let own = &strips[first..first + height];
        let [add, subtract] = [0, 1].map(|section| {
            let spans = own.iter().map(|own| own.1[section].clone()).filter(|x| !x.is_empty());
            spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
        });
        let strips = std::array::from_fn(|index| own[index % height].0);
        Tile { strips, height, other, add, subtract }
    };
    // For the strips from each one on: the least cost, and the height of the tile that starts there.
    let mut best = vec![(0, 0); strips.len() + 1];
    for first in (0..strips.len()).rev() {
        let cost = |height: usize| {
            let Tile { add, subtract, .. } = tile(first, height);
            let own = (add.len() + subtract.len()) * COLUMN_COSTS[height - 1] + TILE_COST;
            (own + best[first + height].0, height)
        };
        best[first] = (1..=tallest.min(strips.len() - first)).map(cost).min().unwrap_or_default();
    }
    let firsts = std::iter::successors(Some(0), |&first| Some(first + best[first].1));
    let firsts = firsts.take_while(|&first| first < strips.len());
    firsts.map(|first| tile(first, best[first].1)).collect()
}

/// The shortest part of `columns` that covers the squares which both strips have.
fn span(own: &[bool], other: &[bool], columns: Range<usize>, width: usize) -> Range<usize> {
    let all = columns.start / width..columns.end.div_ceil(width);
    let mut common = all.filter(|&square| own[square] && other[square]);
    let Some(first) = common.next() else { return 0..0 };
    first * width..columns.end.min((common.next_back().unwrap_or(first) + 1) * width)
}
