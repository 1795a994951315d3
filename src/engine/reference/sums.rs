//! Sum factorisation with faer. `products.rs` has the notation.
//!
//! A block's sum over its first factors is a vector with an entry for each pair of a row tuple and a
//! column tuple. Pairs are counted by i₀, j₀, i₁, j₁ and so on, so each further factor is one matrix
//! product.

use std::collections::BTreeMap;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::Scalar;
use crate::engine::{Basis, Block, NOWHERE, Product};

/// A term at one point of the factors that are not summed yet, and its first weight there.
type Slice<'a> = (&'a Product, usize);

/// Adds the blocks to `matrix`, above the diagonal too.
pub(in crate::engine) fn add_blocks<T: Scalar>(
    bases: &[Basis],
    blocks: &[Block],
    weights: &[T],
    matrix: &mut Mat<T>,
) {
    for part in 0..T::PARTS {
        let all = bytemuck::cast_slice::<T, f64>(weights).iter();
        let weights: Vec<f64> = all.skip(part).step_by(T::PARTS).copied().collect();
        for block in blocks {
            let Some(first) = block.terms.first() else { continue };
            let sizes: Vec<_> =
                first.factors.iter().map(|pair| pair.map(|own| bases[own].functions)).collect();
            let terms: Vec<Slice> = block.terms.iter().map(|term| (term, term.weight)).collect();
            let mut sums = vec![0.0; block.rows.len() * block.columns.len()];
            sum(bases, &weights, &terms, &sizes, &mut sums);
            let [down, across] = [0, 1].map(|side| offsets(&sizes, side));
            for (&column, across) in block.columns.iter().zip(across) {
                if column == NOWHERE {
                    continue;
                }
                let entries: &mut [f64] =
                    bytemuck::cast_slice_mut(matrix.col_as_slice_mut(column as usize));
                for (&row, down) in block.rows.iter().zip(&down).filter(|x| *x.0 != NOWHERE) {
                    entries[row as usize * T::PARTS + part] += sums[down + across];
                }
            }
        }
    }
}

/// What each row tuple (side 0) or column tuple (side 1) adds to the number of a pair.
fn offsets(sizes: &[[usize; 2]], side: usize) -> Vec<usize> {
    let (mut offsets, mut stride) = (vec![0], 1);
    for size in sizes {
        let step = stride * [1, size[0]][side];
        offsets =
            (0..size[side]).flat_map(|i| offsets.iter().map(move |own| own + i * step)).collect();
        stride *= size[0] * size[1];
    }
    offsets
}

/// Adds to `sums` the terms' sum over the factors whose numbers of functions are `sizes`.
fn sum(bases: &[Basis], weights: &[f64], terms: &[Slice], sizes: &[[usize; 2]], sums: &mut [f64]) {
    let Some((&[rows, columns], earlier)) = sizes.split_last() else { return };
    let factor = earlier.len();
    if sums.is_empty() {
        return;
    }
    // In the first factor, terms need only share the rows' basis to share the matrix product.
    let mut groups = BTreeMap::<_, Vec<Slice>>::new();
    for &(term, weight) in terms {
        let [left, right] = term.factors[factor];
        groups.entry((left, (factor > 0).then_some(right))).or_default().push((term, weight));
    }
    if factor == 0 {
        let mut sums = MatMut::from_column_major_slice_mut(sums, rows, columns);
        for ((left, _), terms) in groups {
            let mut scaled = vec![0.0; bases[left].points * columns];
            for (term, first) in terms {
                let right = bases[term.factors[0][1]].values.chunks_exact(columns);
                let points = scaled.chunks_exact_mut(columns).zip(right).zip(&weights[first..]);
                for ((scaled, right), weight) in points {
                    scaled.iter_mut().zip(right).for_each(|(own, value)| *own += weight * value);
                }
            }
            let scaled = MatRef::from_row_major_slice(&scaled, bases[left].points, columns);
            matmul(&mut sums, Accum::Add, table(&bases[left]).transpose(), scaled, 1.0, Par::Seq);
        }
        return;
    }

    // One column of `partial` and one row of `pairs` for each point of each group.
    let len = sums.len() / (rows * columns);
    let points: usize = groups.keys().map(|&(left, _)| bases[left].points).sum();
    let mut partial = vec![0.0; len * points];
    let mut pairs = Vec::with_capacity(points * rows * columns);
    let mut slots = partial.chunks_exact_mut(len);
    for mut terms in groups.into_values() {
        let [left, right] = terms[0].0.factors[factor].map(|own| &bases[own]);
        let values = left.values.chunks_exact(rows).zip(right.values.chunks_exact(columns));
        for ((left, right), slot) in values.zip(&mut slots) {
            sum(bases, weights, &terms, earlier, slot);
            pairs.extend(right.iter().flat_map(|u| left.iter().map(move |t| t * u)));
            for (term, weight) in &mut terms {
                let points = term.factors[..factor].iter().map(|pair| bases[pair[0]].points);
                *weight += points.product::<usize>();
            }
        }
    }
    let sums = MatMut::from_column_major_slice_mut(sums, len, rows * columns);
    let partial = MatRef::from_column_major_slice(&partial, len, points);
    let pairs = MatRef::from_row_major_slice(&pairs, points, rows * columns);
    matmul(sums, Accum::Add, partial, pairs, 1.0, Par::Seq);
}

fn table(basis: &Basis) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(&basis.values, basis.points, basis.functions)
}
