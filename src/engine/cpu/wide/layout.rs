//! Where an element's numbers go in its bordered matrix.
//!
//! A column of B that starts with zeros keeps them in L⁻¹B, and they cost nothing. So the test
//! functions that meet the fewest columns come first, and columns that start alike share a panel.
//! Test functions that tie keep the order of their tuples, in which the stages make their entries.

use std::cmp::Reverse;

use super::bordered::Shape;
use super::sums::Recipe;
use crate::engine::{Block, NOWHERE, Pass, Plan, Products};

/// What the threads of a job share.
pub struct Layout<'a> {
    pub(super) plan: &'a Plan,
    pub(super) pass: Pass,
    /// Of a number of the input or the output. The matrices are real.
    pub(super) parts: usize,
    pub(super) shape: Shape,
    pub(super) recipe: Recipe,
    /// The row of each test function.
    pub(super) test_rows: Vec<usize>,
    /// The place of each part of each number of a condensed element, or [`NOWHERE`] for a zero.
    pub(super) condensed: Vec<u32>,
    /// The skeleton columns of B that follow the bordered matrix, because their values are known.
    pub(super) known: usize,
}

impl<'a> Layout<'a> {
    /// For any pass but `OptimalTest`, and vectors of `lanes` lanes.
    pub fn new(
        plan: &'a Plan,
        products: &Products,
        pass: Pass,
        parts: usize,
        lanes: usize,
    ) -> Self {
        let (n, k, s) = (plan.test, plan.interior, plan.skeleton());
        let known = if pass == Pass::Condense { 0 } else { s };
        let unknown = plan.trial - known;
        let form = || entries(&products.form).filter(|&[_, j]| j < unknown);

        let mut meets = vec![false; n * unknown];
        form().for_each(|[i, j]| meets[i * unknown + j] = true);
        let met = |i: usize| meets[i * unknown..][..unknown].iter().filter(|&&own| own).count();
        let tuples = || products.gram.iter().flat_map(|block| &block.rows);
        let test_rows = ranks(n, |i| (met(i), tuples().position(|&row| row as usize == i)));
        let mut starts = vec![n; unknown];
        form().for_each(|[i, j]| starts[j] = starts[j].min(test_rows[i]));

        let mut shape = Shape::new(n, k, s - known, parts, lanes);
        // The load's row has no zeros, so it goes with the columns that have the fewest.
        let skeleton = ranks(s - known, |j| Reverse(starts[k + j]));
        let skeleton = skeleton.iter().map(|rank| shape.pivots + rank);
        let rows: Vec<usize> = shape.interior.clone().chain(skeleton).collect();
        rows.iter().zip(starts).for_each(|(&row, start)| shape.claim(row, start));
        for [i, j] in entries(&products.gram).filter(|[i, j]| j <= i) {
            shape.claim(test_rows[i].max(test_rows[j]), test_rows[i].min(test_rows[j]));
        }

        let symmetric = |a: usize, b: usize| shape.place(a.max(b), a.min(b));
        let gram = |i: usize, j: usize| symmetric(test_rows[i], test_rows[j]);
        let form = |i: usize, j: usize| match j.checked_sub(unknown) {
            None => shape.place(rows[j], test_rows[i]),
            Some(j) => shape.len() + j * n + i,
        };
        let recipe = Recipe::new(products, lanes, gram, form);
        let mut condensed = Vec::new();
        for (i, &row) in rows.iter().enumerate().skip(k) {
            for &other in &rows[k..=i] {
                condensed.extend(&[symmetric(row, other) as u32, NOWHERE][..parts]);
            }
        }
        for &column in &rows[k..] {
            condensed.extend((0..parts).map(|part| shape.place(shape.load + part, column) as u32));
        }
        Self { plan, pass, parts, shape, recipe, test_rows, condensed, known }
    }

    /// The floating-point operations of the build and the factorisation, padding included.
    pub fn flops(&self) -> f64 {
        2.0 * (self.recipe.multiply_adds + self.shape.multiply_adds()) as f64
    }
}

/// The row and the column of everything that the blocks add to.
fn entries(blocks: &[Block]) -> impl Iterator<Item = [usize; 2]> {
    fn places(all: &[u32]) -> impl Iterator<Item = usize> {
        all.iter().filter(|&&place| place != NOWHERE).map(|&place| place as usize)
    }
    blocks.iter().flat_map(|block| {
        places(&block.rows).flat_map(|i| places(&block.columns).map(move |j| [i, j]))
    })
}

/// The place of each of `count` items after a stable sort.
fn ranks<K: Ord>(count: usize, key: impl Fn(usize) -> K) -> Vec<usize> {
    let (mut order, mut ranks) = (Vec::from_iter(0..count), vec![0; count]);
    order.sort_by_cached_key(|&item| key(item));
    order.iter().enumerate().for_each(|(rank, &item)| ranks[item] = rank);
    ranks
}
