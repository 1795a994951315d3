//! One element's M and B on the host, for callers that need them outside a pass.

use faer::Mat;

use super::reference::add_blocks;
use super::{Basis, Block, Entry, Matrices, NOWHERE, Plan, triangle};
use crate::Scalar;

impl Plan {
    /// The whole Hermitian M, and B, of an element whose input starts with `numbers`.
    pub(crate) fn matrices<T: Scalar>(&self, numbers: &[T]) -> (Mat<T>, Mat<T>) {
        let (n, m) = (self.test, self.trial);
        let (mut gram, mut form) = (Mat::<T>::zeros(n, n), Mat::<T>::zeros(n, m));
        match &self.matrices {
            Matrices::Tables { gram: gram_table, form: form_table, .. } => {
                for (matrix, table) in [(&mut gram, gram_table), (&mut form, form_table)] {
                    for &Entry { row, column, weight, value } in table {
                        matrix[(row as usize, column as usize)] += numbers[weight as usize] * value;
                    }
                }
            }
            Matrices::Products(products) => {
                let weights = &numbers[..products.weights];
                add_blocks(&products.bases, &products.gram, weights, &mut gram);
                add_blocks(&products.bases, &products.form, weights, &mut form);
            }
            Matrices::Dense => {
                for i in 0..n {
                    (0..=i).for_each(|j| gram[(i, j)] = numbers[triangle(i) + j]);
                    (0..m).for_each(|j| form[(i, j)] = numbers[triangle(n) + i * m + j]);
                }
            }
        }
        for i in 0..n {
            gram[(i, i)] = T::from_real(gram[(i, i)].re());
            (0..i).for_each(|j| gram[(j, i)] = gram[(i, j)].conjugate());
        }
        (gram, form)
    }

    /// Takes Bx from the load, without building B.
    pub(crate) fn subtract<T: Scalar>(&self, numbers: &[T], x: &[T], load: &mut [T]) {
        match &self.matrices {
            Matrices::Tables { form, .. } => {
                let term = |e: &Entry| numbers[e.weight as usize] * e.value * x[e.column as usize];
                for row in form.chunk_by(|a, b| a.row == b.row) {
                    load[row[0].row as usize] -= row.iter().map(term).sum::<T>();
                }
            }
            Matrices::Products(products) => {
                for block in &products.form {
                    subtract_block(&products.bases, block, numbers, x, load);
                }
            }
            Matrices::Dense => {
                for (i, load) in load[..self.test].iter_mut().enumerate() {
                    let row = &numbers[triangle(self.test) + i * self.trial..][..self.trial];
                    *load -= row.iter().zip(x).map(|(&entry, &x)| entry * x).sum::<T>();
                }
            }
        }
    }

    /// As sorted tables without zeros: that row and that column of M's lower triangle, and that row
    /// of B.
    pub(crate) fn row(&self, row: u32) -> (Vec<Entry>, Vec<Entry>) {
        let in_gram = |i: u32, j: u32| j <= i && (i == row || j == row);
        let in_form = |i: u32, _: u32| i == row;
        let (mut gram, mut form) = match &self.matrices {
            Matrices::Tables { gram, form, .. } => (
                gram.iter().filter(|e| in_gram(e.row, e.column)).copied().collect(),
                form.iter().filter(|e| in_form(e.row, e.column)).copied().collect(),
            ),
            Matrices::Products(products) => (
                entries(&products.bases, &products.gram, &in_gram),
                entries(&products.bases, &products.form, &in_form),
            ),
            Matrices::Dense => {
                let (n, m, own) = (self.test, self.trial, row as usize);
                let entry = |i: usize, j: usize, start: usize| {
                    let [row, column, weight] = [i, j, start + j].map(|x| x as u32);
                    Entry { row, column, weight, value: 1.0 }
                };
                let gram = (0..n).map(|i| entry(i.max(own), i.min(own), triangle(i.max(own))));
                (gram.collect(), (0..m).map(|j| entry(own, j, triangle(n) + own * m)).collect())
            }
        };
        gram.retain(|entry: &Entry| entry.value != 0.0);
        form.retain(|entry: &Entry| entry.value != 0.0);
        (gram, form)
    }
}

fn subtract_block<T: Scalar>(
    bases: &[Basis],
    block: &Block,
    weights: &[T],
    x: &[T],
    load: &mut [T],
) {
    let value = |&column: &u32| if column == NOWHERE { T::ZERO } else { x[column as usize] };
    let x: Vec<T> = block.columns.iter().map(value).collect();
    if x.iter().all(|&value| value == T::ZERO) {
        return;
    }
    for term in &block.terms {
        let mut tensor = x.clone();
        for &[_, right] in &term.factors {
            let Basis { points, functions, ref values } = bases[right];
            tensor = apply(&tensor, functions, points, |j, q| values[q * functions + j]);
        }
        tensor.iter_mut().zip(&weights[term.weight..]).for_each(|(own, &weight)| *own *= weight);
        for &[left, _] in &term.factors {
            let Basis { points, functions, ref values } = bases[left];
            tensor = apply(&tensor, points, functions, |q, i| values[q * functions + i]);
        }
        for (&row, value) in block.rows.iter().zip(tensor).filter(|x| *x.0 != NOWHERE) {
            load[row as usize] -= value;
        }
    }
}

/// Sums over a tensor's fastest index, of size `from`. The new index, of size `to`, is the slowest.
fn apply<T: Scalar>(
    tensor: &[T],
    from: usize,
    to: usize,
    matrix: impl Fn(usize, usize) -> f64,
) -> Vec<T> {
    let mut result = Vec::with_capacity(tensor.len() / from * to);
    for new in 0..to {
        let sum = |line: &[T]| line.iter().enumerate().map(|(old, &x)| x * matrix(old, new)).sum();
        result.extend(tensor.chunks_exact(from).map::<T, _>(sum));
    }
    result
}

/// The sorted table of the blocks' entries whose row and column are `wanted`.
fn entries(bases: &[Basis], blocks: &[Block], wanted: &dyn Fn(u32, u32) -> bool) -> Vec<Entry> {
    let mut entries = Vec::new();
    for block in blocks {
        for (i, &row) in block.rows.iter().enumerate().filter(|x| *x.1 != NOWHERE) {
            let columns = block.columns.iter().enumerate();
            for (j, &column) in columns.filter(|x| *x.1 != NOWHERE && wanted(row, *x.1)) {
                for term in &block.terms {
                    let values = (term.weight as u32..).zip(at_points(bases, &term.factors, i, j));
                    let entry = |(weight, value)| Entry { row, column, weight, value };
                    entries.extend(values.filter(|x| x.1 != 0.0).map(entry));
                }
            }
        }
    }
    let key = |entry: &Entry| (entry.row, entry.column, entry.weight);
    entries.sort_by_key(key);
    let total = |same: &[Entry]| Entry { value: same.iter().map(|e| e.value).sum(), ..same[0] };
    entries.chunk_by(|a, b| key(a) == key(b)).map(total).collect()
}

/// The product of row tuple `i` and column tuple `j`, at each point.
fn at_points(bases: &[Basis], factors: &[[usize; 2]], mut i: usize, mut j: usize) -> Vec<f64> {
    let mut values = vec![1.0];
    for pair in factors {
        let [left, right] = pair.map(|own| &bases[own]);
        let at = |basis: &Basis, q, own| basis.values[q * basis.functions + own % basis.functions];
        let factor = (0..left.points).map(|q| at(left, q, i) * at(right, q, j));
        values = factor.flat_map(|new| values.iter().map(move |old| old * new)).collect();
        (i, j) = (i / left.functions, j / right.functions);
    }
    values
}
