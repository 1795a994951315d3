//! The global solve: a first solution by the chosen solver, and the corrections that it needs.

mod accuracy;
mod anderson;
mod choice;
mod correct;
mod direct;
mod iterate;
mod losses;
mod state;

use state::Failure;
pub(super) use state::{Global, Solved};

use super::{Solver, Stage};
use crate::system::Matrix;
use crate::{Error, ErrorKind, Result, Scalar};

impl<T: Scalar> Global<'_, T> {
    /// Solves for the free unknowns in `values`, and falls back on the other solver if one fails.
    pub(super) fn solve(&mut self, values: &mut [T]) -> Result<Solved<T>> {
        let (study, load) = (self.problem.study, &self.system.load);
        study.report_progress(Stage::Solve, 0, None)?;
        // The solvers and the norms work with squares.
        let largest = load.iter().fold(0.0, |most: f64, x| most.max(x.re().abs() + x.im().abs()));
        if largest > 0.0 && largest < 1e-140 {
            return Err(Error::input(
                "the solution's square underflows; rescale the mesh or the data",
            ));
        }
        let Matrix::Definite(lower) = &self.system.matrix else {
            if study.solver == Solver::Cg {
                study.notify(
                    "this system is not Hermitian and definite, so LU solves it, not CG".into(),
                );
            }
            return self.direct(values);
        };
        let mut refusal = None;
        if !choice::prefers_cg(self.problem, load.len())? {
            match self.direct(values) {
                Err(error)
                    if error.kind() == ErrorKind::TooLarge && study.solver == Solver::Auto =>
                {
                    study.notify("the direct solver would not fit in memory, so CG runs".into());
                    refusal = Some(error);
                }
                result => return result,
            }
        }
        let stall = match self.iterate(lower, values) {
            Ok(solved) => return Ok(solved),
            Err(Failure::Error(error)) => return Err(error),
            Err(Failure::Stall(stall)) => stall,
        };
        self.second.shifts.clear();
        match refusal.map_or_else(|| self.direct(values), Err) {
            Ok(solved) => {
                study.notify(format!("{stall}, so the direct solver took over"));
                Ok(solved)
            }
            Err(error) if error.kind() == ErrorKind::TooLarge => {
                Err(Error::new(ErrorKind::Solver, format!("{stall}, and {error}")))
            }
            Err(error) => Err(error),
        }
    }
}
