//! What every back end computes, and how an element's numbers are laid out.
//!
//! An element has a Hermitian positive definite Gram matrix M (n × n), a form matrix B (n × m)
//! and a load l (n). The first k columns of B belong to interior unknowns and the other s = m − k
//! to skeleton unknowns. With M = LLᴴ, W = L⁻¹B and w = L⁻¹l, the element minimises ‖w − Wx‖.
//! Triangles are packed by rows: entry (i, j), j ≤ i, is at i(i+1)/2 + j.

use super::Products;

/// One term of a matrix entry: `matrix[row, column] += value * weights[weight]`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Entry {
    pub row: u32,
    pub column: u32,
    pub weight: u32,
    pub value: f64,
}

/// Where an element's M and B come from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Matrices {
    /// Fixed sparse tables times the element's `weights` numbers. Each list is sorted by row,
    /// column and weight. `gram` holds the lower triangle; its diagonal's imaginary part is ignored.
    Tables { weights: usize, gram: Vec<Entry>, form: Vec<Entry> },
    /// Sums over quadrature points, for which the element brings the weights.
    Products(Products),
    /// The element brings the packed lower triangle of M, then B by rows.
    Dense,
}

/// The shape that all the elements of a job share.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Plan {
    /// n.
    pub test: usize,
    /// m.
    pub trial: usize,
    /// k, from 0 to m.
    pub interior: usize,
    pub matrices: Matrices,
}

/// What to compute for each element. Input is the matrices' numbers, then l.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pass {
    /// Output: the packed Schur complement of WᴴW on the skeleton, then its s right-hand sides.
    Condense,
    /// Input also has the s skeleton values. Output: the k interior values that minimise
    /// ‖w − Wx‖, then that minimum.
    Recover,
    /// As `Recover`; output also has the error representation M⁻¹(l − Bx).
    Represent,
    /// Output: M⁻¹B by rows. The load is ignored.
    OptimalTest,
}

/// The number of entries in a packed triangle, and so the start of row `size`.
pub(crate) const fn triangle(size: usize) -> usize {
    size * (size + 1) / 2
}

impl Plan {
    /// s.
    pub(crate) fn skeleton(&self) -> usize {
        self.trial - self.interior
    }

    /// How many numbers of an element's input define M and B. The load starts here.
    pub(crate) fn matrix_len(&self) -> usize {
        match self.matrices {
            Matrices::Tables { weights, .. } | Matrices::Products(Products { weights, .. }) => {
                weights
            }
            Matrices::Dense => triangle(self.test) + self.test * self.trial,
        }
    }

    pub(crate) fn input_len(&self, pass: Pass) -> usize {
        let values = match pass {
            Pass::Condense | Pass::OptimalTest => 0,
            Pass::Recover | Pass::Represent => self.skeleton(),
        };
        self.matrix_len() + self.test + values
    }

    pub(crate) fn output_len(&self, pass: Pass) -> usize {
        match pass {
            Pass::Condense => triangle(self.skeleton()) + self.skeleton(),
            Pass::Recover => self.interior + 1,
            Pass::Represent => self.interior + 1 + self.test,
            Pass::OptimalTest => self.test * self.trial,
        }
    }
}
