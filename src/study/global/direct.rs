//! The global solve by a sparse factorisation.

use super::accuracy::check_load;
use super::correct::{ROUNDINGS, swamped};
use super::state::{Economy, Global, Solved};
use crate::solver::{Cholesky, Lu};
use crate::study::discretisation::Constraints;
use crate::study::{Solver, SolverDevice, Stage};
use crate::system::{Matrix, Rows, System};
use crate::{Error, ErrorKind, Result, Scalar};

/// From this predicted drift on, a singular matrix is put down to it.
const LOST_LEVEL: f64 = 1e-2;

/// Raising the diagonal by this share makes up for any rounding that left the matrix indefinite.
const STIFFENING: f64 = ROUNDINGS * f64::EPSILON;

/// The constraints' weight may cost the last digits, so the solver tries so many ever lower ones.
const ATTEMPTS: usize = 3;

impl<T: Scalar> Global<'_, T> {
    pub(super) fn direct(&mut self, values: &mut [T]) -> Result<Solved<T>> {
        let mut constraints = self.constraints.take();
        let mut attempts = if constraints.is_some() { ATTEMPTS } else { 1 };
        let result = loop {
            attempts -= 1;
            match (self.factorise(constraints.as_ref(), attempts == 0, values), &mut constraints) {
                (Err(error), Some(own)) if error.kind() == ErrorKind::Singular && attempts > 0 => {
                    own.soften()
                }
                (result, _) => break result,
            }
        };
        self.constraints = constraints;
        result
    }

    fn factorise(
        &mut self,
        constraints: Option<&Constraints<T>>,
        is_last: bool,
        values: &mut [T],
    ) -> Result<Solved<T>> {
        let (problem, formulation) = (self.problem, &self.problem.study.formulation);
        values[..self.numbering.free()].fill(T::ZERO);
        let mut system = self.assemble(values, constraints)?;
        if let Matrix::Definite(lower) = &mut system.matrix {
            lower.pin(&self.freedom.pins);
        }
        let System { matrix, load } = &system;
        problem.study.report_progress(Stage::Solve, 0, None)?;
        check_load(bytemuck::cast_slice(load))?;
        self.economy = Economy::Small(1.0);
        if let Matrix::Definite(lower) = matrix {
            self.diagonal = lower.diagonal();
        }
        // A singular matrix shows an eigenvalue of a few ulps, and a sound one may come close.
        let proven = problem.is_proven();
        let least = if proven && is_last { f64::EPSILON } else { 1e-14 };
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
            global.solve_with((load, constraints), values, &|x| lu.solve(x))
        };
        match matrix {
            _ if load.is_empty() => self.solve_with((load, constraints), values, &|_| ()),
            Matrix::General(rows) => by_lu(self, rows),
            Matrix::Definite(lower) => match Cholesky::new(lower, least) {
                Ok(factor) => self.solve_with((load, constraints), values, &|x| factor.solve(x)),
                // The corrections find the soft modes that the assembled matrix has lost.
                Err(error)
                    if error.kind() == ErrorKind::Singular
                        && (drifts && enforced || proven && is_last && constraints.is_some()) =>
                {
                    let factor =
                        Cholesky::new(&lower.stiffened(STIFFENING), 0.0).map_err(explain)?;
                    self.solve_with((load, constraints), values, &|x| factor.solve(x))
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
        (load, constraints): (&[T], Option<&Constraints<T>>),
        values: &mut [T],
        invert: &dyn Fn(&mut [T]),
    ) -> Result<Solved<T>> {
        let mut plain = load.to_vec();
        if let Some(own) = constraints {
            let weighted =
                own.violation(values).into_iter().zip(&own.stiffness).map(|(own, &rho)| own * rho);
            plain
                .iter_mut()
                .zip(own.spread(&Vec::from_iter(weighted)))
                .for_each(|(own, added)| *own += added);
        }
        let x = &mut values[..load.len()];
        x.copy_from_slice(load);
        invert(x);
        let energy: T = x.iter().zip(plain).map(|(x, load)| x.conjugate() * load).sum();
        let scale = energy.complex().norm().sqrt();

        let invert = &mut |mut residual: Vec<T>, _| {
            invert(&mut residual);
            Ok::<_, Error>(residual)
        };
        let recovered = match constraints {
            Some(own) => self.conserve((own, true), values, scale, invert)?,
            None => {
                let first = self.recover(values)?;
                self.correct(values, first, scale, invert)?
            }
        };
        Ok(Solved {
            solver: Solver::Direct,
            device: SolverDevice::Cpu,
            iterations: 0,
            scale,
            recovered,
        })
    }
}
