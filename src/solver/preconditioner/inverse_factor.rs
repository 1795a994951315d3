//! The inverse of a sparse Cholesky factor L, spelt out. Nested dissection keeps it sparse.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Par, Side};

use crate::solver::rows::Rows;
use crate::solver::sparse::Sparse;

/// Raising the diagonal by this share makes up for rounding.
const STIFFENING: f64 = 1e-14;

/// The Cholesky factor of one patch, by columns. Each starts on the diagonal, and its rows ascend.
pub(super) struct Factor {
    /// In the order of elimination.
    pub unknowns: Vec<u32>,
    starts: Vec<usize>,
    rows: Vec<usize>,
    values: Vec<f64>,
}

impl Factor {
    /// `None` if round-off has made the matrix indefinite.
    pub(super) fn new(unknowns: &[u32], matrix: &Sparse) -> Option<Self> {
        let size = unknowns.len();
        let order = dissect(matrix)?;
        let mut places = vec![0; size];
        order.iter().enumerate().for_each(|(place, &own)| places[own] = place);
        let (mut starts, mut entries) = (vec![0], Vec::new());
        for (place, &own) in order.iter().enumerate() {
            let stiffened = |k: usize, x: f64| (k, if k == place { x + STIFFENING * x } else { x });
            entries.extend(
                matrix.row(own).map(|(k, x)| stiffened(places[k], x)).filter(|own| own.0 <= place),
            );
            entries[starts[place]..].sort_unstable_by_key(|own| own.0);
            starts.push(entries.len());
        }
        let (rows, entries): (Vec<usize>, Vec<f64>) = entries.into_iter().unzip();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &rows);
        let by_columns = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SIMPLICIAL,
            ..Default::default()
        };
        let symbolic = factorize_symbolic_cholesky(
            pattern,
            Side::Upper,
            SymmetricOrdering::Identity,
            by_columns,
        )
        .ok()?;
        let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let (mut values, mut scratch) = (vec![0.0; symbolic.len_val()], MemBuffer::new(scratch));
        let (upper, stack) = (SparseColMatRef::new(pattern, &entries), MemStack::new(&mut scratch));
        symbolic
            .factorize_numeric_llt(
                &mut values,
                upper,
                Side::Upper,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        let SymbolicCholeskyRaw::Simplicial(columns) = symbolic.raw() else { return None };
        let unknowns = order.iter().map(|&own| unknowns[own]).collect();
        Some(Self {
            unknowns,
            starts: columns.col_ptr().to_vec(),
            rows: columns.row_idx().to_vec(),
            values,
        })
    }

    /// In the elimination tree. A column of L⁻¹ has entries on the path from its own row to the root.
    fn parent(&self, column: usize) -> Option<usize> {
        self.rows[self.starts[column]..self.starts[column + 1]].get(1).copied()
    }

    /// The entries of L⁻¹.
    pub(super) fn inverse_len(&self) -> usize {
        let mut depths = vec![0; self.unknowns.len()];
        for column in (0..depths.len()).rev() {
            depths[column] = 1 + self.parent(column).map_or(0, |parent| depths[parent]);
        }
        depths.iter().sum()
    }

    /// Makes a row of each column of L⁻¹, with its entries numbered from `first`.
    pub(super) fn invert(&self, first: usize, output: &mut Rows) {
        let mut rest = vec![0.0; self.unknowns.len()];
        for column in 0..rest.len() {
            rest[column] = 1.0;
            for k in std::iter::successors(Some(column), |&own| self.parent(own)) {
                let entry = std::mem::take(&mut rest[k]) / self.values[self.starts[k]];
                let below = self.starts[k] + 1..self.starts[k + 1];
                for (&row, value) in self.rows[below.clone()].iter().zip(&self.values[below]) {
                    rest[row] -= value * entry;
                }
                output.push((first + k) as u32, entry);
            }
            output.end_row();
        }
    }
}

/// The rows in a nested-dissection order. Each cut is the middle level of a breadth-first search from a
/// far end, which suits a stack.
fn dissect(matrix: &Sparse) -> Option<Vec<usize>> {
    const LEAF: usize = 12;
    let size = Some(matrix.height()).filter(|&size| size > 0)?;
    let (mut order, mut pending) = (Vec::new(), vec![Vec::from_iter(0..size)]);
    // A row outside the set that is being cut has the level 0, and one that is not reached yet has the most.
    let mut levels = vec![0; size];
    while let Some(set) = pending.pop() {
        let mut reached = vec![set[0]];
        for _ in 0..2 {
            set.iter().for_each(|&row| levels[row] = usize::MAX);
            reached = vec![reached[reached.len() - 1]];
            levels[reached[0]] = 1;
            for next in 0.. {
                let Some(&row) = reached.get(next) else { break };
                for (other, _) in matrix.row(row) {
                    if levels[other] == usize::MAX {
                        levels[other] = levels[row] + 1;
                        reached.push(other);
                    }
                }
            }
        }
        let middle = levels[reached[reached.len() / 2]];
        let is_whole = reached.len() <= LEAF || levels[reached[reached.len() - 1]] == middle;
        let mut parts = [Vec::new(), Vec::new(), Vec::new()];
        for &row in &set {
            let leads_on = || matrix.row(row).any(|(other, _)| levels[other] == middle + 1);
            match levels[row] {
                usize::MAX => parts[2].push(row),
                level if is_whole || (level == middle && leads_on()) => order.push(row),
                level => parts[usize::from(level > middle)].push(row),
            }
        }
        set.iter().for_each(|&row| levels[row] = 0);
        pending.extend(parts.into_iter().filter(|part| !part.is_empty()));
    }
    order.reverse();
    Some(order)
}
