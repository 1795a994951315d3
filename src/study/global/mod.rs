//! The global solve: a first solution by the chosen solver, and the corrections that it needs.

mod accuracy;
mod anderson;
mod choice;
mod conserve;
mod correct;
mod direct;
mod iterate;
mod losses;
mod placement;
mod state;
#[cfg(all(test, feature = "gpu"))]
mod tests;

pub(super) use state::{Global, Solved};

use super::discretisation::timed;
use super::{Seconds, Solver, SolverDevice};
use crate::solver::Failure;
use crate::{Error, ErrorKind, Result, Scalar};

impl<T: Scalar> Global<'_, T> {
    /// Solves for the free unknowns in `values`.
    pub(super) fn solve(&mut self, values: &mut [T]) -> Result<Solved<T>> {
        let others = |own: &Seconds| own.local + own.assemble + own.estimate;
        let (start, before) = (std::time::Instant::now(), others(self.seconds));
        let solved = self.constrain(values).and_then(|()| self.solve_somehow(values));
        self.seconds.solve += start.elapsed().as_secs_f64() - (others(self.seconds) - before);
        let mut solved = solved?;
        if let Some(recovered) = &mut solved.recovered {
            timed(&mut self.seconds.estimate, || {
                self.problem.settle::<T>(&self.freedom, &mut recovered.coefficients)
            })?;
        }
        Ok(solved)
    }

    fn constrain(&mut self, values: &[T]) -> Result<()> {
        let (problem, numbering) = (self.problem, self.numbering);
        self.freedom = timed(&mut self.seconds.assemble, || problem.freedom(numbering))?;
        self.constraints = timed(&mut self.seconds.local, || problem.constraints(numbering))?;
        self.imbalances = self.constraints.as_mut().map_or(Vec::new(), |own| own.even_out(values));
        Ok(())
    }

    /// Falls back on the other solver if one fails.
    fn solve_somehow(&mut self, values: &mut [T]) -> Result<Solved<T>> {
        let study = self.problem.study;
        if !self.problem.is_definite::<T>(self.scheme)? {
            if study.solver == Solver::Cg {
                study.notify(
                    "this system is not Hermitian and definite, so LU solves it, not CG".into(),
                );
            }
            return self.direct(values);
        }
        let mut refusal = None;
        if !choice::prefers_cg(self.problem, self.numbering.free())? {
            match self.direct(values) {
                Err(error)
                    if error.kind() == ErrorKind::TooLarge && study.solver == Solver::Auto =>
                {
                    study.notify("the direct solver would not fit in memory, so CG runs".into());
                    refusal = Some(error);
                }
                result => {
                    if (study.solver, study.solver_device) == (Solver::Auto, SolverDevice::Gpu) {
                        let cure = "set solver.kind to cg to iterate on the GPU";
                        study.notify(format!(
                            "the direct solver suits this system, and runs on the CPU; {cure}"
                        ));
                    }
                    return result;
                }
            }
        }
        let stall = match self.iterate(values) {
            Ok(solved) => return Ok(solved),
            Err(Failure::Error(error)) => return Err(error),
            Err(Failure::Stall(stall)) => stall,
        };
        self.restart();
        let obstacle = match study.solver_device {
            SolverDevice::Gpu => {
                "the direct solver runs only on the CPU; set solver.device to auto".into()
            }
            _ => match refusal.map_or_else(|| self.direct(values), Err) {
                Ok(solved) => {
                    study.notify(format!("{stall}, so the direct solver took over"));
                    return Ok(solved);
                }
                Err(error) if error.kind() == ErrorKind::TooLarge => error.to_string(),
                Err(error) => return Err(error),
            },
        };
        self.thorough = true;
        match self.iterate(values) {
            Ok(solved) => {
                study.notify(format!("{stall}, so it started again with a dearer preconditioner"));
                Ok(solved)
            }
            Err(Failure::Error(error)) if error.kind() != ErrorKind::TooLarge => Err(error),
            Err(_) => Err(Error::new(ErrorKind::Solver, format!("{stall}, and {obstacle}"))),
        }
    }
}
