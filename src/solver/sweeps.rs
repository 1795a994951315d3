//! The two passes over the matrix that one step of CG takes. With A = L + D + Lᴴ, only L + D is
//! stored.
//!
//! - Forward: z = (D + L)⁻¹ r, and the residual r − Az = −Lᴴz.
//! - Backward, after z has been corrected: t = r − Lz, then z = (D + Lᴴ)⁻¹ t, and Az = t + Lz. The
//!   last product reads each subdomain again while it is still in cache.

use std::ops::Range;

use super::group::Group;
use super::prefetch::{AHEAD, prefetch};
use crate::Scalar;
use crate::system::{Block, Part, Triangle};

const LARGEST_GROUP: usize = 4;
const CACHE_LINE: usize = 64;

pub(super) struct Sweeps<'a, T> {
    pub lower: &'a Triangle<T>,
    pub tree: &'a Part,
}

/// A part's own blocks and rows, and the row at which its share of each vector starts.
pub(super) struct Own {
    blocks: Range<usize>,
    pub rows: Range<usize>,
    pub base: usize,
}

/// What to do with a part's own rows and its share of N vectors. The results add up.
type Visit<'a, T, const N: usize> = dyn Fn(&Own, [&mut [T]; N]) -> f64 + Sync + 'a;

/// Runs a method of `Group` on the rows from `$i` of a block, with their number as a constant.
macro_rules! on_group {
    ($sweeps:expr, $block:expr, $i:expr, $method:ident($($argument:expr),*)) => {
        match $block.rows.len() - $i {
            1 => Group::<T, 1>::new($block, &$sweeps.lower.values, $i).$method($($argument),*),
            2 => Group::<T, 2>::new($block, &$sweeps.lower.values, $i).$method($($argument),*),
            3 => Group::<T, 3>::new($block, &$sweeps.lower.values, $i).$method($($argument),*),
            _ => Group::<T, 4>::new($block, &$sweeps.lower.values, $i).$method($($argument),*),
        }
    };
}

impl<T: Scalar> Sweeps<'_, T> {
    /// Sets z and `rest` = r − Az on a part's own rows, once its halves are done.
    pub(super) fn forward(&self, own: &Own, r: &[T], z: &mut [T], rest: &mut [T]) {
        for block in own.blocks.clone() {
            let block = &self.fetch(block, AHEAD);
            for i in groups(block) {
                on_group!(self, block, i, forward(own.base, r, z, rest));
            }
        }
    }

    /// Updates z, turns t from zero into Az, and returns r·z and z·Az.
    pub(super) fn backward(&self, r: &[T], z: &mut [T], t: &mut [T]) -> [f64; 2] {
        let sweep = |own: &Own, [z, t]: [&mut [T]; 2]| {
            // Going backwards, the sweep would meet each line of the vectors cold.
            for vector in [&r[own.base..], z, t] {
                let lines = own.rows.clone().step_by(CACHE_LINE / size_of::<T>());
                lines.for_each(|row| prefetch(vector, row - own.base, 0));
            }
            let mut sum = 0.0;
            for block in own.blocks.clone().rev() {
                let block = &self.fetch(block, -AHEAD);
                for i in groups(block).rev() {
                    sum += on_group!(self, block, i, backward(own.base, &r[own.base..], z, t));
                }
            }
            sum
        };
        let product = |own: &Own, [z, t]: [&mut [T]; 2]| {
            let mut sum = 0.0;
            for block in own.blocks.clone() {
                let block = &self.fetch(block, AHEAD);
                for i in groups(block) {
                    sum += on_group!(self, block, i, product(own.base, z, t));
                }
            }
            sum
        };
        walk(self.tree, [z, t], &sweep, &product)
    }

    /// Subtracts Ax from r.
    pub(super) fn subtract_product(&self, x: &[T], r: &mut [T]) {
        self.upward([r], &|own, [r]| {
            for block in own.blocks.clone() {
                let block = &self.fetch(block, AHEAD);
                for i in groups(block) {
                    on_group!(self, block, i, subtract_product(own.base, x, r));
                }
            }
            0.0
        });
    }

    /// Visits every part after its halves.
    pub(super) fn upward<const N: usize>(&self, vectors: [&mut [T]; N], visit: &Visit<T, N>) {
        walk(self.tree, vectors, &|_, _| 0.0, visit);
    }

    /// A block, after asking for as much memory as it takes, so many bytes on.
    #[inline(always)]
    fn fetch(&self, block: usize, bytes: isize) -> Block<'_> {
        let found = self.lower.block(block);
        for value in
            (found.offset..self.lower.offsets[block + 1]).step_by(CACHE_LINE / size_of::<T>())
        {
            prefetch(&self.lower.values, value, bytes);
        }
        prefetch(&self.lower.offsets, block, bytes / 8);
        prefetch(&self.lower.blocks, block, bytes / 8);
        prefetch(self.lower.pattern.indptr().into_raw_storage(), block, bytes / 8);
        prefetch(found.columns, 0, bytes / 2);
        prefetch(found.columns, found.columns.len() / 2, bytes / 2);
        found
    }
}

/// The first row of each group, counted within the block.
#[inline(always)]
fn groups(block: &Block) -> impl DoubleEndedIterator<Item = usize> {
    (0..block.rows.len().div_ceil(LARGEST_GROUP)).map(|group| group * LARGEST_GROUP)
}

/// Visits a part `before` and `after` its halves, which run at once, and sums each kind of visit.
fn walk<T: Send, const N: usize>(
    part: &Part,
    mut vectors: [&mut [T]; N],
    before: &Visit<T, N>,
    after: &Visit<T, N>,
) -> [f64; 2] {
    let second = part.halves.as_ref().map(|halves| &halves[1]);
    let own = Own {
        blocks: second.map_or(part.blocks.start, |half| half.blocks.end)..part.blocks.end,
        rows: second.map_or(part.rows.start, |half| half.rows.end)..part.rows.end,
        base: part.rows.start,
    };
    let mut sums = [before(&own, vectors.each_mut().map(|vector| &mut **vector)), 0.0];
    if let Some([left, right]) = part.halves.as_deref() {
        let mut rights = vectors.each_mut().map(|vector| &mut vector[..own.rows.start - own.base]);
        let lefts =
            rights.each_mut().map(|both| both.split_off_mut(..left.rows.len()).unwrap_or_default());
        let (left, right) =
            rayon::join(|| walk(left, lefts, before, after), || walk(right, rights, before, after));
        sums = [sums[0] + left[0] + right[0], left[1] + right[1]];
    }
    [sums[0], sums[1] + after(&own, vectors)]
}
