//! Chooses a solver for the global system, and takes it to the accuracy that the answer needs.

use super::local::Local;
use super::{Solver, Stage};
use crate::form::largest_at_centroids;
use crate::solver::{Auxiliary, Cg, Cholesky, Lu, Stall, noise};
use crate::system::{Matrix, Rows, System};
use crate::{Error, ErrorKind, Result, Scalar};

/// Up to so many unknowns, by dimension, the direct solver is at least as quick as CG.
const SMALL: [usize; 4] = [0, usize::MAX, 10_000, 3_000];

/// Up to this Péclet number, or this square of wave number times length, `auto` takes CG.
const MILD_TRANSPORT: f64 = 30.0;

/// CG always brings the algebraic error in the energy norm below this share of the solution,
const LOOSEST: f64 = 1e-9;
/// and never tries for less than this share, which round-off would hide.
const TIGHTEST: f64 = 1e-14;

/// In between, the algebraic error may be this share of the estimator, times h/L because the L²
/// error is that much smaller than the estimator.
const SHARE_OF_ESTIMATOR: f64 = 2e-4;

/// What the solver asks of its caller.
pub(super) trait Client<T> {
    /// Puts a first guess into the free unknowns.
    fn guess(&mut self, values: &mut [T]) -> Result<()>;

    /// The estimator for these values: roughly from a sample of the cells, or from all of them.
    fn estimator(&mut self, values: &[T], sample: bool) -> Result<f64>;
}

pub(super) struct Outcome {
    pub solver: Solver,
    pub iterations: usize,
    /// The energy norm of the solution.
    pub scale: f64,
}

impl Local<'_> {
    /// Solves for the free unknowns in `values`.
    pub(super) fn solve_system<T: Scalar>(
        &self,
        system: &System<T>,
        values: &mut [T],
        client: &mut dyn Client<T>,
    ) -> Result<Outcome> {
        self.study.report_progress(Stage::Solve, 0, None)?;
        let (free, choice) = (system.load.len(), self.study.solver);
        let Matrix::Definite(lower) = &system.matrix else {
            if choice == Solver::Cg {
                self.study.notify(
                    "this system is not Hermitian and definite, so LU solves it, not CG".into(),
                );
            }
            return self.direct(system, &mut values[..free]);
        };
        let wants_cg = match choice {
            Solver::Auto => free > SMALL[self.mesh.dimension()] && self.suits_cg()?,
            _ => choice == Solver::Cg && free > 0,
        };
        let mut refusal = None;
        if !wants_cg {
            match self.direct(system, &mut values[..free]) {
                Err(error) if error.kind() == ErrorKind::Input && choice == Solver::Auto => {
                    refusal = Some(error)
                }
                result => return result,
            }
        }
        let stall = match self.iterate(system, lower, values, client)? {
            Ok(outcome) => return Ok(outcome),
            Err(stall) => stall,
        };
        match refusal.map_or_else(|| self.direct(system, &mut values[..free]), Err) {
            Ok(outcome) => {
                self.study.notify(format!("{stall}, so the direct solver took over"));
                Ok(outcome)
            }
            Err(error) if error.kind() == ErrorKind::Input => {
                Err(Error::new(ErrorKind::Solver, format!("{stall}, and {error}")))
            }
            Err(error) => Err(error),
        }
    }

    /// Whether the preconditioner is known to be good for this problem.
    fn suits_cg(&self) -> Result<bool> {
        let traits = &self.study.formulation.traits;
        match &traits.transport {
            Some(transport) if traits.low_test_order.is_none() => {
                Ok(largest_at_centroids(transport, self.mesh)? <= MILD_TRANSPORT)
            }
            _ => Ok(false),
        }
    }

    /// Whether nothing is known against the system being singular.
    fn unproven(&self) -> bool {
        let traits = &self.study.formulation.traits;
        traits.low_test_order.is_some() || traits.rates.is_none()
    }

    fn direct<T: Scalar>(&self, system: &System<T>, x: &mut [T]) -> Result<Outcome> {
        // A singular matrix shows an eigenvalue of a few ulps, and a sound one may come close.
        let least = if self.unproven() { 1e-14 } else { f64::EPSILON };
        x.copy_from_slice(&system.load);
        let solved = match &system.matrix {
            _ if x.is_empty() => Ok(()),
            Matrix::Definite(lower) => Cholesky::new(lower, &system.numbering.blocks)
                .and_then(|factor| factor.check_regular(least).map(|()| factor.solve(x))),
            Matrix::General(rows) => Lu::new(rows)
                .and_then(|factors| factors.check_regular(least).map(|()| factors.solve(x))),
        };
        solved.map_err(|error| match error.kind() {
            ErrorKind::Singular => {
                Error::new(error.kind(), format!("{error}; {}", self.singular_cause()))
            }
            _ => error,
        })?;
        let energy: T = x.iter().zip(&system.load).map(|(x, &load)| x.conjugate() * load).sum();
        Ok(Outcome { solver: Solver::Direct, iterations: 0, scale: energy.complex().norm().sqrt() })
    }

    fn iterate<T: Scalar>(
        &self,
        system: &System<T>,
        lower: &Rows<T>,
        values: &mut [T],
        client: &mut dyn Client<T>,
    ) -> Result<Result<Outcome, Stall>> {
        let (numbering, free) = (&system.numbering, system.load.len());
        let mut auxiliary = Auxiliary::new(self.terms(), self.mesh, &self.order, numbering, lower)?;
        if self.unproven() {
            // The load of normal equations is consistent even if they are singular. Noise is not.
            let diagonal =
                lower.indptr().into_raw_storage()[1..].iter().map(|&end| lower.data()[end - 1]);
            let load: Vec<T> =
                noise::<T>(free).iter().zip(diagonal).map(|(&x, d)| x * d.re().sqrt()).collect();
            let mut x = vec![T::ZERO; free];
            let mut probe = Cg::new(lower, numbering, &mut auxiliary, &load, &x);
            if let Err(stall) = self.run_cg(&mut probe, &mut x, 0.0, 1e-12)? {
                return Ok(Err(stall));
            }
            if probe.scale().powi(2) > 1e13 {
                return Ok(Err(Stall::Breakdown(probe.iterations())));
            }
        }

        values[..free].fill(T::ZERO);
        client.guess(values)?;
        let mut cg = Cg::new(lower, numbering, &mut auxiliary, &system.load, &values[..free]);
        let cells_across = (self.mesh.cell_count() as f64).powf(1.0 / self.mesh.dimension() as f64);
        let (mut absolute, mut relative, mut sample) = (0.0, LOOSEST, true);
        loop {
            if let Err(stall) = self.run_cg(&mut cg, &mut values[..free], absolute, relative)? {
                return Ok(Err(stall));
            }
            let allowed = SHARE_OF_ESTIMATOR / cells_across * client.estimator(values, sample)?;
            let enough = cg.error() <= allowed.max(TIGHTEST * cg.scale());
            if enough && !sample {
                return Ok(Ok(Outcome {
                    solver: Solver::Cg,
                    iterations: cg.iterations(),
                    scale: cg.scale(),
                }));
            }
            // Aiming a little lower spares a second pass over all the cells.
            (absolute, relative, sample) = (0.7 * allowed, TIGHTEST, sample && !enough);
        }
    }

    /// Iterates until the error is at most `absolute`, or `relative` to the solution.
    fn run_cg<T: Scalar>(
        &self,
        cg: &mut Cg<T>,
        x: &mut [T],
        absolute: f64,
        relative: f64,
    ) -> Result<Result<(), Stall>> {
        while cg.error() > absolute.max(relative * cg.scale()) {
            if let Err(stall) = cg.step(x) {
                return Ok(Err(stall));
            }
            self.study.report_progress(Stage::Solve, cg.iterations(), None)?;
        }
        Ok(Ok(()))
    }
}
