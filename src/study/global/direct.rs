//! The global solve by a sparse factorisation.

use super::accuracy::check_load;
use super::correct::{ROUNDINGS, swamped};
use super::state::{Economy, Global, Solved};
use crate::solver::{Cholesky, Lu};
use crate::study::{Solver, SolverDevice, Stage};
use crate::system::{Matrix, Rows, System};
use crate::{Error, ErrorKind, Result, Scalar};

/// From this predicted drift on, a singular matrix is put down to it.
const LOST_LEVEL: f64 = 1e-2;

/// Raising the diagonal by this share makes up for any rounding that left the matrix indefinite.
const STIFFENING: f64 = ROUNDINGS * f64::EPSILON;

impl<T: Scalar> Global<'_, T> {
    pub(super) fn direct(&mut self, values: &mut [T]) -> Result<Solved<T>> {
        let (problem, formulation) = (self.problem, &self.problem.study.formulation);
        let System { matrix, load } = &self.assemble(values)?;
        problem.study.report_progress(Stage::Solve, 0, None)?;
        check_load(bytemuck::cast_slice(load))?;
        self.economy = Economy::Small(1.0);
        if let Matrix::Definite(lower) = matrix {
            self.diagonal = lower.diagonal();
        }
        // A singular matrix shows an eigenvalue of a few ulps, and a sound one may come close.
        let proven = problem.is_proven();
        let least = if proven { f64::EPSILON } else { 1e-14 };
        let drifts = proven && problem.terms.law.is_some() && problem.response.drift > LOST_LEVEL;
        let enforced = !problem.response.balance_weights.is_empty();
        let explain = |error: Error| match error.kind() {
            ErrorKind::Singular if drifts => swamped(),
            ErrorKind::Singular => problem
                .explain_singular(|cause| Error::new(error.kind(), format!("{error}; {cause}"))),
            _ => error,
        };
        let mut by_lu = |global: &mut Self, rows: &Rows<T>| {
            let lu = Lu::new(rows).and_then(|lu| lu.regular(least)).map_err(explain)?;
            global.solve_with(load, values, &|x| lu.solve(x))
        };
        match matrix {
            _ if load.is_empty() => self.solve_with(load, values, &|_| ()),
            Matrix::General(rows) => by_lu(self, rows),
            Matrix::Definite(lower) => match Cholesky::new(lower, least) {
                Ok(factor) => self.solve_with(load, values, &|x| factor.solve(x)),
                // The corrections find the level of u that the assembled matrix has lost.
                Err(error) if error.kind() == ErrorKind::Singular && drifts && enforced => {
                    let factor =
                        Cholesky::new(&lower.stiffened(STIFFENING), 0.0).map_err(explain)?;
                    self.solve_with(load, values, &|x| factor.solve(x))
                }
                // Unlike normal equations, a symmetric Galerkin matrix may be regular and indefinite.
                Err(error) if error.kind() == ErrorKind::Singular && formulation.is_galerkin() => {
                    by_lu(self, &lower.to_whole())
                }
                Err(error) => Err(explain(error)),
            },
        }
    }

    fn solve_with(
        &mut self,
        load: &[T],
        values: &mut [T],
        invert: &dyn Fn(&mut [T]),
    ) -> Result<Solved<T>> {
        let x = &mut values[..load.len()];
        x.copy_from_slice(load);
        invert(x);
        let energy: T = x.iter().zip(load).map(|(x, &load)| x.conjugate() * load).sum();
        let scale = energy.complex().norm().sqrt();

        let first = self.recover(values)?;
        let recovered = self.correct(values, first, scale, &mut |mut residual, _| {
            invert(&mut residual);
            Ok::<_, Error>(residual)
        })?;
        Ok(Solved {
            solver: Solver::Direct,
            device: SolverDevice::Cpu,
            iterations: 0,
            scale,
            recovered,
        })
    }
}
