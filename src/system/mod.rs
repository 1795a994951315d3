//! The global system: boundary values, the numbering of the unknowns, and sparse assembly.

mod assemble;
mod batch;
mod essential;
mod market;
mod numbering;
mod order;
mod pattern;
mod transfer;
mod triangle;
mod turns;
mod walls;

pub(crate) use assemble::Assembler;
pub(crate) use batch::{Basis, Batcher};
pub(crate) use essential::{Fixed, essential_values, interpolants};
pub(crate) use market::{export, export_load, load_path};
pub(crate) use numbering::{Kept, Numbering};
pub(crate) use order::CellOrder;
pub(crate) use pattern::Incidence;
pub(crate) use triangle::Triangle;
pub(crate) use walls::Walls;

use crate::Scalar;

/// A sparse matrix by rows.
pub(crate) type Rows<T> = sprs::CsMatI<T, u32, usize>;

pub(crate) enum Matrix<T> {
    /// A matrix that is Hermitian, and positive definite unless singular.
    Definite(Triangle<T>),
    /// Any other matrix.
    General(Rows<T>),
}

/// A linear system for the free unknowns.
pub(crate) struct System<T> {
    pub matrix: Matrix<T>,
    pub load: Vec<T>,
}

/// The matrix whose lower triangle is `lower`, and whose upper triangle is the adjoint of `mirror`.
pub(crate) fn join_triangles<T: Scalar>(lower: &Rows<T>, mirror: &Rows<T>) -> Rows<T> {
    let upper = mirror.transpose_view().to_other_storage();
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for (left, right) in lower.outer_iterator().zip(upper.outer_iterator()) {
        // Both rows hold the diagonal.
        columns.extend(left.indices().iter().chain(&right.indices()[1..]));
        values.extend(left.data());
        values.extend(right.data()[1..].iter().map(|value| value.conjugate()));
        starts.push(columns.len());
    }
    Rows::new(lower.shape(), starts, columns, values)
}
