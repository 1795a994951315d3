//! A convergence study: solve, halve h, and solve again.

use super::{Solution, Study};
use crate::{Mesh, Result};

impl Study {
    /// Solves on the mesh and on its uniform refinements, `levels` times in all. Each level is
    /// solved when the iterator reaches it, and an error is the last item.
    pub fn converge(&self, levels: usize) -> Convergence {
        Convergence { first: self.clone(), latest: None, remaining: levels }
    }
}

/// The levels of a convergence study. See [`Study::converge`].
#[derive(Debug)]
#[must_use = "nothing is solved until the levels are iterated"]
pub struct Convergence {
    first: Study,
    latest: Option<Solution>,
    remaining: usize,
}

impl Iterator for Convergence {
    type Item = Result<Solution>;

    fn next(&mut self) -> Option<Self::Item> {
        self.remaining = self.remaining.checked_sub(1)?;
        let result = match self.latest.take() {
            None => self.first.solve(),
            Some(coarser) => solve_finer(&coarser),
        };
        match &result {
            Ok(solution) => self.latest = Some(solution.clone()),
            Err(_) => self.remaining = 0,
        }
        Some(result)
    }
}

fn solve_finer(coarser: &Solution) -> Result<Solution> {
    let mesh = coarser.mesh();
    coarser.study.check_footprint((mesh.cell_count() << mesh.dimension()) as f64)?;
    coarser.study.refined(Mesh::refine)?.solve_from(Some(coarser))
}
