//! A linear map as a list of sparse products, which the CPU and a GPU can both run.

use std::sync::Arc;

use super::sparse::Sparse;
use crate::memory;

/// The vectors that a program is given and makes. All later ones are its scratch space.
pub(super) const LOAD: usize = 0;
pub(super) const SOLUTION: usize = 1;

/// Sets vector `to` to the matrix times vector `from`, or `adds` that.
pub(super) struct Product {
    pub matrix: Arc<Sparse>,
    pub from: usize,
    pub to: usize,
    pub adds: bool,
}

pub(super) struct Program {
    /// The length of each vector.
    pub lengths: Vec<usize>,
    pub steps: Vec<Product>,
}

impl Program {
    /// A single product.
    pub(super) fn of(matrix: Sparse) -> Self {
        let lengths = vec![matrix.height(); 2];
        let step = Product { matrix: Arc::new(matrix), from: LOAD, to: SOLUTION, adds: false };
        Self { lengths, steps: vec![step] }
    }

    /// Room for a run on so many `channels`.
    pub(super) fn scratch(&self, channels: usize) -> Vec<Vec<f64>> {
        self.lengths[2..].iter().map(|len| memory::zeroed(len * channels)).collect()
    }

    /// Maps `channels` vectors that lie side by side.
    pub(super) fn run(
        &self,
        channels: usize,
        load: &mut [f64],
        solution: &mut [f64],
        scratch: &mut [Vec<f64>],
    ) {
        let mut vectors = vec![load, solution];
        vectors.extend(scratch.iter_mut().map(Vec::as_mut_slice));
        for step in &self.steps {
            let output = std::mem::take(&mut vectors[step.to]);
            step.matrix.apply(channels, vectors[step.from], step.adds, output);
            vectors[step.to] = output;
        }
    }
}
