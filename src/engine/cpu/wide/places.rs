//! The order of an element's functions in its bordered matrix.
//!
//! A column of B that starts with zeros keeps them in L⁻¹B, and they cost nothing. So the test
//! functions that meet the fewest columns should come first, and columns that start alike share a
//! strip. Functions that are built alike must stay side by side, or the vectors would be half empty.

use std::cmp::Reverse;

use super::shape::{Rows, Shape};
use crate::engine::{Block, Matrices, NOWHERE, Plan};

pub struct Places {
    pub rows: Rows,
    /// The row of each test function, and of each trial function.
    pub test: Vec<usize>,
    pub trial: Vec<usize>,
}

impl Places {
    /// The cheaper of two orders, and its steps.
    pub fn best(plan: &Plan, rows: &Rows) -> (Self, Shape) {
        let (n, m, k) = (plan.test, plan.trial, plan.interior);
        let [gram, form] = patterns(plan);
        let (orders, columns) = if let Matrices::Products(products) = &plan.matrices {
            let eliminated = if rows.skeleton.start < rows.load.end { m } else { k };
            let met = |i: usize| form[i * m..][..eliminated].iter().filter(|&&own| own).count();
            let tuples = by_tuples(n, products.gram.iter().map(|block| &block.rows));
            let sorted = ranks(n, |i| (met(i), tuples[i]));
            ([tuples, sorted], by_tuples(m, products.form.iter().map(|block| &block.columns)))
        } else {
            // The zeros of tables differ from one function to the next, and a sort would mix them.
            ([(0..n).collect(), (0..n).rev().collect()], (0..m).collect())
        };
        let [given, other] = orders.map(|test| {
            let start = |j: usize| (0..n).filter(|i| form[i * m + j]).map(|i| test[i]).min();
            // The load's row has no zeros, so it goes with the columns that have the fewest.
            let skeleton = ranks(m - k, |j| (Reverse(start(k + j)), columns[k + j]));
            let skeleton = skeleton.iter().map(|rank| rows.skeleton.start + rank);
            let trial = rows.interior.clone().chain(skeleton).collect();
            let places = Self { rows: rows.clone(), test, trial };
            let shape = Shape::new(rows, places.squares(&gram, &form));
            (places, shape)
        });
        if other.1.multiply_adds < given.1.multiply_adds { other } else { given }
    }

    /// The row and the column of an entry of M, and whether its conjugate is what lies there.
    pub fn gram(&self, i: usize, j: usize) -> ([usize; 2], bool) {
        lower(self.test[i], self.test[j])
    }

    /// The same for B.
    pub fn form(&self, i: usize, j: usize) -> ([usize; 2], bool) {
        lower(self.test[i], self.trial[j])
    }

    /// For each strip, the squares that M, B or the load has an entry in.
    fn squares(&self, gram: &[bool], form: &[bool]) -> Vec<Vec<bool>> {
        let (n, m, bits) = (self.test.len(), self.trial.len(), self.rows.width.ilog2());
        let mut squares: Vec<_> = (1..=self.rows.strips()).map(|len| vec![false; len]).collect();
        let mut claim = |[row, column]: [usize; 2]| squares[row >> bits][column >> bits] = true;
        for i in 0..n {
            (0..=i).filter(|j| gram[i * n + j]).for_each(|j| claim(self.gram(i, j).0));
            (0..m).filter(|j| form[i * m + j]).for_each(|j| claim(self.form(i, j).0));
            self.rows.load.clone().for_each(|row| claim([row, i]));
        }
        squares
    }
}

fn lower(row: usize, column: usize) -> ([usize; 2], bool) {
    ([row.max(column), row.min(column)], row < column)
}

/// The rows or the columns of the tuples that have one.
fn used(places: &[u32]) -> impl Iterator<Item = usize> {
    places.iter().filter(|&&place| place != NOWHERE).map(|&place| place as usize)
}

/// The place of each of `count` functions in the order in which the stages make their entries.
fn by_tuples<'a>(count: usize, blocks: impl Iterator<Item = &'a Vec<u32>>) -> Vec<usize> {
    let mut firsts = vec![usize::MAX; count];
    for (tuple, function) in blocks.flat_map(|places| used(places)).enumerate() {
        firsts[function] = firsts[function].min(tuple);
    }
    ranks(count, |function| firsts[function])
}

/// Which entries of M and of B may not be zero, by rows.
fn patterns(plan: &Plan) -> [Vec<bool>; 2] {
    [(0, plan.test), (1, plan.trial)].map(|(matrix, columns)| {
        let mut pattern = vec![false; plan.test * columns];
        let mut mark = |i: usize, j: usize| pattern[i * columns + j] = true;
        match &plan.matrices {
            Matrices::Tables { gram, form, .. } => {
                [gram, form][matrix]
                    .iter()
                    .for_each(|own| mark(own.row as usize, own.column as usize));
            }
            Matrices::Products(products) => {
                for Block { rows, columns, .. } in [&products.gram, &products.form][matrix] {
                    used(rows).for_each(|i| used(columns).for_each(|j| mark(i, j)));
                }
            }
            Matrices::Dense => pattern.fill(true),
        }
        pattern
    })
}

/// The place of each of `count` items after a stable sort.
fn ranks<K: Ord>(count: usize, key: impl Fn(usize) -> K) -> Vec<usize> {
    let (mut order, mut ranks) = (Vec::from_iter(0..count), vec![0; count]);
    order.sort_by_cached_key(|&item| key(item));
    order.iter().enumerate().for_each(|(rank, &item)| ranks[item] = rank);
    ranks
}
