//! M and B as sums over quadrature points, on a cell that is a product of up to three simplices.
//!
//! A point of the cell is a tuple q of one point of each factor, and so is a basis function. Tuples
//! are counted with the first factor fastest. With a basis Tᶠ for the rows and Uᶠ for the columns
//! on each factor f, one term is
//!
//!   A[i, j] = Σ_q weights[q] · Π_f Tᶠ[q_f, i_f] Uᶠ[q_f, j_f].
//!
//! Summing over one factor's points at a time is *sum factorisation*. On a hexahedron it takes about
//! n² q^⅓ operations, and not n² q.

/// In [`Block::rows`] or [`Block::columns`], a tuple that has no place in the matrix.
pub(crate) const NOWHERE: u32 = u32::MAX;

/// Some functions of one factor, or their derivatives, at that factor's points.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Basis {
    pub points: usize,
    pub functions: usize,
    /// By point, and then by function.
    pub values: Vec<f64>,
}

/// One sum over the points.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Product {
    /// The first of its weights, of which there is one for each point.
    pub weight: usize,
    /// For each factor, the places of Tᶠ and of Uᶠ in [`Products::bases`].
    pub factors: Vec<[usize; 2]>,
}

/// Terms whose bases have the same numbers of functions, and whose sum is added to a matrix.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Block {
    /// The row of each tuple i, and the column of each tuple j. No place comes twice.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    pub terms: Vec<Product>,
}

/// The recipe that all the elements of a job share. Blocks may overlap.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Products {
    /// How many numbers each element brings.
    pub weights: usize,
    pub bases: Vec<Basis>,
    /// What falls above the diagonal of M is dropped, as is the diagonal's imaginary part.
    pub gram: Vec<Block>,
    pub form: Vec<Block>,
}
