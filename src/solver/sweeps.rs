//! The three passes over the matrix that one step of CG takes. With A = L + D + Lᴴ, only L + D is
//! stored, and each pass reads it once:
//!
//! - forward: z = (D + L)⁻¹ r, and the residual r − Az = −Lᴴz;
//! - backward, after z has been corrected: t = r − Lz, then z = (D + Lᴴ)⁻¹ t;
//! - product: Az = t + Lz.
//!
//! Rows are taken in groups from one block, which share their columns and so their memory reads.

use std::ops::Range;

use crate::Scalar;
use crate::system::{Numbering, Part, Rows};

const LARGEST_GROUP: u32 = 4;

pub(super) struct Sweeps<'a, T> {
    starts: &'a [usize],
    columns: &'a [u32],
    values: &'a [T],
    tree: &'a Part,
    /// The first row of each group, and then the number of rows.
    groups: Vec<u32>,
}

/// B consecutive rows of one block.
struct Group<'a, T, const B: usize> {
    first: usize,
    /// The columns left of the group.
    columns: &'a [u32],
    /// Each row's entries in those columns.
    left: [&'a [T]; B],
    /// Each row's other entries, which end on the diagonal.
    corner: [&'a [T]; B],
}

/// Runs a method of `Group` on each group of `$groups`, with its size as a constant, and sums.
macro_rules! over_groups {
    ($sweeps:expr, $groups:expr, $method:ident($($argument:expr),*)) => {
        $groups.map(|ends: &[u32]| match ends[1] - ends[0] {
            1 => $sweeps.group::<1>(ends[0]).$method($($argument),*),
            2 => $sweeps.group::<2>(ends[0]).$method($($argument),*),
            3 => $sweeps.group::<3>(ends[0]).$method($($argument),*),
            _ => $sweeps.group::<4>(ends[0]).$method($($argument),*),
        }).sum::<f64>()
    };
}

impl<'a, T: Scalar> Sweeps<'a, T> {
    pub(super) fn new(lower: &'a Rows<T>, numbering: &'a Numbering) -> Self {
        let split = |ends: &[u32]| (ends[0]..ends[1]).step_by(LARGEST_GROUP as usize);
        let groups =
            numbering.blocks.windows(2).flat_map(split).chain([lower.rows() as u32]).collect();
        let starts = lower.indptr().into_raw_storage();
        Self {
            starts,
            columns: lower.indices(),
            values: lower.data(),
            tree: &numbering.tree,
            groups,
        }
    }

    /// Sets z, and sets `rest` to r − Az.
    pub(super) fn forward(&self, r: &[T], z: &mut [T], rest: &mut [T]) {
        self.walk(self.tree, true, z, rest, &|groups, base, z, rest| {
            over_groups!(self, groups.windows(2), forward(base, r, z, rest))
        });
    }

    /// Updates z, turns `t` from zero into r − Lz, and returns r·z.
    pub(super) fn backward(&self, r: &[T], z: &mut [T], t: &mut [T]) -> f64 {
        self.walk(self.tree, false, z, t, &|groups, base, z, t| {
            over_groups!(self, groups.windows(2).rev(), backward(base, r, z, t))
        })
    }

    /// Sets p = z + βp and q = Az + βq, and returns p·q.
    pub(super) fn product(&self, z: &[T], t: &[T], beta: f64, p: &mut [T], q: &mut [T]) -> f64 {
        self.walk(self.tree, true, p, q, &|groups, base, p, q| {
            over_groups!(self, groups.windows(2), product(base, [z, t], beta, p, q))
        })
    }

    /// Subtracts Ax from r.
    pub(super) fn subtract_product(&self, x: &[T], r: &mut [T], scratch: &mut [T]) {
        self.walk(self.tree, true, r, scratch, &|groups, base, r, _| {
            over_groups!(self, groups.windows(2), subtract_product(base, x, r))
        });
    }

    /// Visits each part's own groups, after or before its halves. `visit` gets the share of the two
    /// vectors that belongs to the part and all below it, and the row at which that starts.
    fn walk(
        &self,
        part: &Part,
        halves_first: bool,
        a: &mut [T],
        b: &mut [T],
        visit: &(impl Fn(&[u32], usize, &mut [T], &mut [T]) -> f64 + Sync),
    ) -> f64 {
        let Range { start, end } = part.rows;
        let own = part.halves.as_ref().map_or(start, |halves| halves[1].rows.end);
        let [first, last] =
            [own, end].map(|row| self.groups.partition_point(|&x| (x as usize) < row));
        let halves = |a: &mut [T], b: &mut [T]| {
            let Some([left, right]) = part.halves.as_deref() else { return 0.0 };
            let (a_left, a_right) = a[..own - start].split_at_mut(left.rows.len());
            let (b_left, b_right) = b[..own - start].split_at_mut(left.rows.len());
            let (left, right) = rayon::join(
                || self.walk(left, halves_first, a_left, b_left, visit),
                || self.walk(right, halves_first, a_right, b_right, visit),
            );
            left + right
        };
        let before = if halves_first { halves(a, b) } else { 0.0 };
        let sum = before + visit(&self.groups[first..=last], start, a, b);
        if halves_first { sum } else { sum + halves(a, b) }
    }

    #[inline(always)]
    fn group<const B: usize>(&self, first: u32) -> Group<'a, T, B> {
        let first = first as usize;
        let start = self.starts[first];
        let width = self.starts[first + 1] - start - 1;
        let rows: [(&[T], &[T]); B] = std::array::from_fn(|i| {
            self.values[start + i * width + i * (i + 1) / 2..][..width + i + 1].split_at(width)
        });
        let columns = &self.columns[start..][..width];
        Group { first, columns, left: rows.map(|row| row.0), corner: rows.map(|row| row.1) }
    }
}

impl<T: Scalar, const B: usize> Group<'_, T, B> {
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
    fn forward(&self, base: usize, r: &[T], z: &mut [T], rest: &mut [T]) -> f64 {
        let (r, mut own) = (self.own(0, r), self.gather(base, z));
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
    fn backward(&self, base: usize, r: &[T], z: &mut [T], t: &mut [T]) -> f64 {
        let (r, old, later) = (self.own(0, r), self.own(base, z), self.own(base, t));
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

    #[inline(always)]
    fn product(&self, base: usize, [z, t]: [&[T]; 2], beta: f64, p: &mut [T], q: &mut [T]) -> f64 {
        let (left, z, t) = (self.gather(0, z), self.own(0, z), self.own(0, t));
        let (mut own_p, mut own_q) = (self.own(base, p), self.own(base, q));
        for i in 0..B {
            own_p[i] = z[i] + own_p[i] * beta;
            own_q[i] = t[i] + left[i] + self.lower(i, &z) + own_q[i] * beta;
        }
        self.store(base, own_p, p);
        self.store(base, own_q, q);
        inner(own_p, own_q)
    }

    fn subtract_product(&self, base: usize, x: &[T], r: &mut [T]) -> f64 {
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
