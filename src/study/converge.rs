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
        let result = self.solve_next();
        match &result {
            Ok(solution) => self.latest = Some(solution.clone()),
            Err(_) => self.remaining = 0,
        }
        Some(result)
    }
}

impl Convergence {
    fn solve_next(&mut self) -> Result<Solution> {
        let coarser = self.latest.take();
        let study = match &coarser {
            None => self.first.clone(),
            Some(Solution { study, .. }) => {
                study
                    .check_footprint((study.mesh.cell_count() << study.mesh.dimension()) as f64)?;
                study.refined(Mesh::refine)?
            }
        };
        match study.solve_from(coarser.as_ref()) {
            // The levels before the last are meant to be coarse.
            Ok(solution) if self.remaining > 0 => Ok(solution),
            last => study.conclude(last),
        }
    }
}
