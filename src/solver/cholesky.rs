//! Sparse Cholesky factorisation with faer, ordered by minimum degree or nested dissection.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Side};

use super::{check_regular, singular, threads, too_large};
use crate::system::{Rows, Triangle, join_triangles};
use crate::{Result, Scalar, memory};

/// Nested dissection is tried where minimum degree gives a factor so many times the matrix,
/// as it does on all but small 3D meshes. Below that, dissecting takes longer than it saves.
const DISSECTION_FILL: usize = 16;

pub(crate) struct Cholesky<T> {
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<T>,
}

impl<T: Scalar> Cholesky<T> {
    /// Fails if the diagonally scaled matrix has an eigenvalue below about `least`.
    pub(crate) fn new(lower: &Triangle<T>, least: f64) -> Result<Self> {
        let size = lower.size();
        let what = format!("a direct solve of {size} unknowns");
        // A factor is never smaller than this, and the analysis itself copies the pattern.
        memory::require((lower.values.len() * (24 + 4 * size_of::<T>())) as f64, &what)?;
        let columns: Vec<usize> =
            lower.rows().flat_map(|row| row.0).map(|&column| column as usize).collect();
        let starts: Vec<usize> = [0].into_iter().chain(lower.rows().map(|row| row.1.end)).collect();
        // The rows of a lower triangle are the columns of the conjugate's upper triangle.
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &columns);
        let symbolic = analyse(pattern, lower)?;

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
                SparseColMatRef::new(pattern, &lower.values),
                Side::Upper,
                Default::default(),
                parallel,
                MemStack::new(&mut MemBuffer::try_new(scratch).map_err(too_large)?),
                Default::default(),
            )
            .map_err(|_| singular())?;
        let cholesky = Self { symbolic, factor };
        let scales: Vec<f64> = lower.diagonal().into_iter().map(f64::sqrt).collect();
        let scale =
            |vector: &mut [T]| vector.iter_mut().zip(&scales).for_each(|(x, &by)| *x = *x * by);
        check_regular(size, least, |vector| {
            scale(vector);
            cholesky.solve(vector);
            scale(vector);
        })?;
        Ok(cholesky)
    }

    pub(crate) fn solve(&self, vector: &mut [T]) {
        let (size, parallel) = (vector.len(), faer::Par::Seq);
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<T>(1, parallel));
        let vector = MatMut::from_column_major_slice_mut(vector, size, 1);
        let factor = LltRef::new(&self.symbolic, &self.factor);
        factor.solve_in_place_with_conj(Conj::Yes, vector, parallel, MemStack::new(&mut scratch));
    }
}

/// Orders by minimum degree, and again by nested dissection where the factor is so large that the
/// slower ordering can pay.
fn analyse<T>(
    pattern: SymbolicSparseColMatRef<'_, usize>,
    lower: &Triangle<T>,
) -> Result<SymbolicCholesky<usize>> {
    let symbolic = |ordering: SymmetricOrdering<usize>| {
        factorize_symbolic_cholesky(pattern, Side::Upper, ordering, Default::default())
            .map_err(too_large)
    };
    let greedy = symbolic(SymmetricOrdering::Amd)?;
    let dense_enough = greedy.len_val() > DISSECTION_FILL * lower.values.len();
    let Some(forward) = dense_enough.then(|| dissect(lower)).flatten() else { return Ok(greedy) };
    let mut inverse = vec![0; forward.len()];
    forward.iter().enumerate().for_each(|(new, &old)| inverse[old] = new);
    let dissected = symbolic(SymmetricOrdering::Custom(PermRef::new_checked(
        &forward,
        &inverse,
        inverse.len(),
    )))?;
    Ok(if dissected.len_val() < greedy.len_val() { dissected } else { greedy })
}

/// The rows in a nested-dissection order of the graph of blocks, if its size fits the partitioner.
fn dissect<T>(lower: &Triangle<T>) -> Option<Vec<usize>> {
    let count = lower.pattern.rows();
    let mut block_of_row = Vec::with_capacity(lower.size());
    for (&end, block) in lower.blocks[1..].iter().zip(0u32..) {
        block_of_row.resize(end as usize, block);
    }
    let (mut starts, mut neighbours) = (vec![0], Vec::new());
    for block in 0..count {
        let owner = |column: &u32| block_of_row[*column as usize];
        let runs = lower.block(block).columns.chunk_by(|a, b| owner(a) == owner(b));
        neighbours.extend(runs.map(|run| owner(&run[0])));
        starts.push(neighbours.len());
    }
    let ones = vec![1.0; neighbours.len()];
    let half = Rows::<f64>::new((count, count), starts, neighbours, ones);
    let (starts, neighbours, _) = join_triangles(&half, &half).into_raw_storage();
    let starts: Vec<i32> = starts.into_iter().map(i32::try_from).collect::<Result<_, _>>().ok()?;
    let graph = feral_metis::CscPattern::new(count, &starts, bytemuck::cast_slice(&neighbours))?;
    let order = feral_metis::metis_order(&graph).ok()?;
    Some(order.into_iter().flat_map(|block| lower.block(block as usize).rows).collect())
}
