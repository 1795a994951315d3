//! Sparse Cholesky factorisation with faer, in a nested-dissection order.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Side};

use super::{noise, norm, singular, threads, too_large};
use crate::system::{Rows, join_triangles};
use crate::{Result, Scalar, memory};

pub(crate) struct Cholesky<T> {
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<T>,
    /// The square roots of the matrix's diagonal.
    scales: Vec<f64>,
}

impl<T: Scalar> Cholesky<T> {
    /// Factors the matrix with this lower triangle. `blocks` holds the first row of each group of
    /// rows that share their neighbours.
    pub(crate) fn new(lower: &Rows<T>, blocks: &[u32]) -> Result<Self> {
        let size = lower.rows();
        let what = format!("a direct solve of {size} unknowns");
        // A factor is never smaller than this, and the analysis itself copies the pattern.
        memory::require((lower.nnz() * (24 + 4 * size_of::<T>())) as f64, &what)?;
        let columns: Vec<usize> = lower.indices().iter().map(|&column| column as usize).collect();
        let starts = lower.proper_indptr();
        // The rows of a lower triangle are the columns of the conjugate's upper triangle.
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &columns);
        let symbolic = analyse(pattern, lower, blocks)?;

        let parallel = threads(size);
        let scratch = symbolic.factorize_numeric_llt_scratch::<T>(parallel, Default::default());
        memory::require(
            (symbolic.len_val() * size_of::<T>() + scratch.size_bytes()) as f64,
            &what,
        )?;
        let mut factor = bytemuck::zeroed_vec(symbolic.len_val());
        symbolic
            .factorize_numeric_llt(
                &mut factor,
                SparseColMatRef::new(pattern, lower.data()),
                Side::Upper,
                Default::default(),
                parallel,
                MemStack::new(&mut MemBuffer::try_new(scratch).map_err(too_large)?),
                Default::default(),
            )
            .map_err(|_| singular())?;
        let scales = starts[1..].iter().map(|&end| lower.data()[end - 1].re().sqrt()).collect();
        Ok(Self { symbolic, factor, scales })
    }

    pub(crate) fn solve(&self, vector: &mut [T]) {
        let (size, parallel) = (vector.len(), faer::Par::Seq);
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<T>(1, parallel));
        let vector = MatMut::from_column_major_slice_mut(vector, size, 1);
        let factor = LltRef::new(&self.symbolic, &self.factor);
        factor.solve_in_place_with_conj(Conj::Yes, vector, parallel, MemStack::new(&mut scratch));
    }

    /// Round-off can give a singular matrix positive pivots. Two steps of inverse iteration show
    /// whether the diagonally scaled matrix has an eigenvalue below `least`.
    pub(crate) fn check_regular(&self, least: f64) -> Result<()> {
        let mut vector = noise::<T>(self.scales.len());
        let scale = |vector: &mut [T], factor: f64| {
            vector.iter_mut().zip(&self.scales).for_each(|(x, &scale)| *x = *x * (scale * factor));
        };
        for _ in 0..2 {
            let length = norm(&vector);
            scale(&mut vector, 1.0 / length);
            self.solve(&mut vector);
            scale(&mut vector, 1.0);
        }
        if norm(&vector) * least < 1.0 { Ok(()) } else { Err(singular()) }
    }
}

fn analyse<T: Scalar>(
    pattern: SymbolicSparseColMatRef<'_, usize>,
    lower: &Rows<T>,
    blocks: &[u32],
) -> Result<SymbolicCholesky<usize>> {
    let forward = if std::env::var("AMD").is_ok() { None } else { dissect(lower, blocks) };
    let mut inverse = vec![0; lower.rows()];
    forward.iter().flatten().enumerate().for_each(|(new, &old)| inverse[old] = new);
    let ordering = match &forward {
        Some(forward) => {
            SymmetricOrdering::Custom(PermRef::new_checked(forward, &inverse, inverse.len()))
        }
        None => SymmetricOrdering::Amd,
    };
    factorize_symbolic_cholesky(pattern, Side::Upper, ordering, Default::default())
        .map_err(too_large)
}

/// The rows in a nested-dissection order of the graph of blocks, if its size fits the partitioner.
fn dissect<T: Scalar>(lower: &Rows<T>, blocks: &[u32]) -> Option<Vec<usize>> {
    let count = blocks.len() - 1;
    let mut block_of_row = Vec::with_capacity(lower.rows());
    for (ends, block) in blocks.windows(2).zip(0u32..) {
        block_of_row.resize(ends[1] as usize, block);
    }
    let (mut starts, mut neighbours) = (vec![0], Vec::new());
    for &first in &blocks[..count] {
        let row = lower.outer_view(first as usize)?;
        let block = |column: &u32| block_of_row[*column as usize];
        neighbours
            .extend(row.indices().chunk_by(|a, b| block(a) == block(b)).map(|run| block(&run[0])));
        starts.push(neighbours.len());
    }
    let ones = vec![1.0; neighbours.len()];
    let half = Rows::<f64>::new((count, count), starts, neighbours, ones);
    let (starts, neighbours, _) = join_triangles(&half, &half).into_raw_storage();
    let starts: Vec<i32> = starts.into_iter().map(i32::try_from).collect::<Result<_, _>>().ok()?;
    let graph = feral_metis::CscPattern::new(count, &starts, bytemuck::cast_slice(&neighbours))?;
    let rows = |block: i32| blocks[block as usize] as usize..blocks[block as usize + 1] as usize;
    Some(feral_metis::metis_order(&graph).ok()?.into_iter().flat_map(rows).collect())
}
