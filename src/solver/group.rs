//! The arithmetic of the sweeps on a few rows of one block, which share their columns and so their
//! memory reads. Every vector starts at row `base`, except the x of `subtract_product`.

use crate::Scalar;
use crate::system::Block;

/// B consecutive rows of one block.
pub(super) struct Group<'a, T, const B: usize> {
    first: usize,
    /// The columns left of the group.
    columns: &'a [u32],
    /// Each row's entries in those columns.
    left: [&'a [T]; B],
    /// Each row's other entries, which end on the diagonal.
    corner: [&'a [T]; B],
}

impl<'a, T: Scalar, const B: usize> Group<'a, T, B> {
    /// The B rows from row `i` of a block.
    #[inline(always)]
    pub(super) fn new(block: &Block<'a>, values: &'a [T], i: usize) -> Self {
        let width = block.columns.len() - block.rows.len() + i;
        let (first, columns) = (block.rows.start + i, &block.columns[..width]);
        // A plain loop, because `array::from_fn` is not inlined here.
        let (mut left, mut corner): ([&[T]; B], [&[T]; B]) = ([&[]; B], [&[]; B]);
        let mut rest = &values[block.row(i).start..];
        for k in 0..B {
            (left[k], rest) = rest.split_at(width);
            (corner[k], rest) = rest.split_at(k + 1);
        }
        Self { first, columns, left, corner }
    }

    /// The entries left of the group times x, which starts at row `base`.
    #[inline(always)]
    fn gather(&self, base: usize, x: &[T]) -> [T; B] {
        let mut sums = [T::ZERO; B];
        for (k, &column) in self.columns.iter().enumerate() {
            let x = x[column as usize - base];
            sums.iter_mut().zip(self.left).for_each(|(sum, row)| *sum += row[k] * x);
        }
        sums
    }

    /// Subtracts from y the adjoint of the entries left of the group times `own`.
    #[inline(always)]
    fn scatter(&self, base: usize, own: [T; B], y: &mut [T]) {
        for (k, &column) in self.columns.iter().enumerate() {
            let terms = (1..B).map(|i| self.left[i][k].conjugate() * own[i]);
            y[column as usize - base] -=
                terms.fold(self.left[0][k].conjugate() * own[0], |a, b| a + b);
        }
    }

    /// Row i of the corner's strict lower triangle times x.
    #[inline(always)]
    fn lower(&self, i: usize, x: &[T; B]) -> T {
        (0..i).fold(T::ZERO, |sum, j| sum + self.corner[i][j] * x[j])
    }

    /// Row i of the corner's strict upper triangle times x.
    #[inline(always)]
    fn upper(&self, i: usize, x: &[T; B]) -> T {
        (i + 1..B).fold(T::ZERO, |sum, j| sum + self.corner[j][i].conjugate() * x[j])
    }

    #[inline(always)]
    fn own(&self, base: usize, x: &[T]) -> [T; B] {
        let own = &x[self.first - base..][..B];
        std::array::from_fn(|i| own[i])
    }

    #[inline(always)]
    fn store(&self, base: usize, own: [T; B], x: &mut [T]) {
        x[self.first - base..][..B].copy_from_slice(&own);
    }

    #[inline(always)]
    pub(super) fn forward(&self, base: usize, r: &[T], z: &mut [T], rest: &mut [T]) -> f64 {
        let (r, mut own) = (self.own(base, r), self.gather(base, z));
        for i in 0..B {
            own[i] = (r[i] - own[i] - self.lower(i, &own)) * self.corner[i][i].re().recip();
        }
        self.store(base, own, z);
        self.store(base, std::array::from_fn(|i| -self.upper(i, &own)), rest);
        self.scatter(base, own, rest);
        0.0
    }

    /// Until its row is reached, t holds −Lᴴz over the rows that are done.
    #[inline(always)]
    pub(super) fn backward(&self, base: usize, r: &[T], z: &mut [T], t: &mut [T]) -> f64 {
        let (r, old, later) = (self.own(base, r), self.own(base, z), self.own(base, t));
        let left = self.gather(base, z);
        let right: [T; B] = std::array::from_fn(|i| r[i] - left[i] - self.lower(i, &old));
        let mut own = [T::ZERO; B];
        for i in (0..B).rev() {
            own[i] = (right[i] + later[i] - self.upper(i, &own)) * self.corner[i][i].re().recip();
        }
        self.store(base, own, z);
        self.store(base, right, t);
        self.scatter(base, own, t);
        inner(r, own)
    }

    /// Adds Lz to t, and returns z·t.
    #[inline(always)]
    pub(super) fn product(&self, base: usize, z: &[T], t: &mut [T]) -> f64 {
        let (left, z, old) = (self.gather(base, z), self.own(base, z), self.own(base, t));
        let own = std::array::from_fn(|i| old[i] + left[i] + self.lower(i, &z));
        self.store(base, own, t);
        inner(z, own)
    }

    pub(super) fn subtract_product(&self, base: usize, x: &[T], r: &mut [T]) -> f64 {
        let (left, x, mut own) = (self.gather(0, x), self.own(0, x), self.own(base, r));
        for i in 0..B {
            own[i] -=
                left[i] + self.lower(i, &x) + x[i] * self.corner[i][i].re() + self.upper(i, &x);
        }
        self.store(base, own, r);
        self.scatter(base, x, r);
        0.0
    }
}

#[inline(always)]
fn inner<T: Scalar, const B: usize>(a: [T; B], b: [T; B]) -> f64 {
    (0..B).map(|i| (a[i].conjugate() * b[i]).re()).sum()
}
