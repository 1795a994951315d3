//! The global solve: a first solution by the chosen solver, and the corrections that it needs.

mod accuracy;
mod anderson;
mod choice;
mod correct;
mod direct;
mod iterate;
mod losses;

use super::discretisation::{Discretisation, Recovered, Scheme, SecondPass, timed};
use super::{Field, Solver, Stage};
use crate::solver::Stall;
use crate::system::{Matrix, System};
use crate::{Error, ErrorKind, Result, Scalar};

pub(super) struct Solved<T> {
    pub solver: Solver,
    pub iterations: usize,
    /// The energy norm of the free unknowns.
    pub scale: f64,
    /// `None` for the Galerkin system.
    pub recovered: Option<Recovered<T>>,
}

/// A stall leaves the direct solver to try. An error ends the solve.
enum Failure {
    Stall(Stall),
    Error(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// One system's solve.
pub(super) struct Global<'a, T> {
    problem: &'a Discretisation<'a>,
    system: &'a System<T>,
    /// u on the mesh that this one is the uniform refinement of.
    coarser: Option<Field>,
    pub second: SecondPass<'a, T>,
    /// The time that went into second passes.
    pub second_seconds: f64,
}

impl<'a, T: Scalar> Global<'a, T> {
    pub(super) fn new(
        problem: &'a Discretisation<'a>,
        scheme: Scheme,
        system: &'a System<T>,
        coarser: Option<Field>,
    ) -> Self {
        let second = SecondPass::new(problem, scheme, &system.numbering);
        Self { problem, system, coarser, second, second_seconds: 0.0 }
    }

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

    fn recover(&mut self, values: &[T]) -> Result<Option<Recovered<T>>> {
        timed(&mut self.second_seconds, || self.second.recover(values))
    }
}
