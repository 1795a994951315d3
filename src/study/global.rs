//! Chooses a solver for the global system, and falls back on the other if it fails.

use super::iterate::Failure;
use super::local::Local;
use super::{Solver, Stage};
use crate::form::largest_at_centroids;
use crate::solver::{Cholesky, Lu};
use crate::system::{Matrix, Rows, System};
use crate::{Error, ErrorKind, Result, Scalar};

/// The iterations that CG was measured to take: for diffusion alone; more for each unit of the
/// Péclet number; and more for each unit of the square root of a Robin condition's αL/κ.
const ITERATIONS: f64 = 25.0;
const PER_TRANSPORT: f64 = 13.0;
const PER_ROBIN: f64 = 50.0;

/// What the solver asks of its caller.
pub(super) trait Client<T> {
    /// Puts a first guess into the free unknowns.
    fn guess(&mut self, values: &mut [T]) -> Result<()>;

    /// The estimator for these values: roughly from a sample of the cells, or from all of them.
    fn estimator(&mut self, values: &[T], sample: bool) -> Result<f64>;

    /// BᴴM⁻¹(l − Bx) for the free unknowns. Unlike b − Ax, it is free of the round-off in A.
    fn residual(&mut self, values: &[T]) -> Result<Vec<T>>;
}

pub(super) struct Outcome {
    pub solver: Solver,
    pub iterations: usize,
    /// The energy norm of the solution.
    pub scale: f64,
}

impl Local<'_> {
    /// Solves for the free unknowns in `values`. The client's last full estimator is of the answer.
    pub(super) fn solve_system<T: Scalar>(
        &self,
        system: &System<T>,
        values: &mut [T],
        client: &mut dyn Client<T>,
    ) -> Result<Outcome> {
        self.study.report_progress(Stage::Solve, 0, None)?;
        let (free, choice) = (system.load.len(), self.study.solver);
        // The solvers and the norms work with squares.
        let largest =
            system.load.iter().fold(0.0, |most: f64, x| most.max(x.re().abs() + x.im().abs()));
        if largest > 0.0 && largest < 1e-140 {
            return Err(Error::input(
                "the solution's square underflows; rescale the mesh or the data",
            ));
        }
        let Matrix::Definite(lower) = &system.matrix else {
            if choice == Solver::Cg {
                self.study.notify(
                    "this system is not Hermitian and definite, so LU solves it, not CG".into(),
                );
            }
            return self.direct(system, values, client);
        };
        let wants_cg = match choice {
            Solver::Auto => self.cg_is_quicker(free)?,
            _ => choice == Solver::Cg && free > 0,
        };
        let mut refusal = None;
        if !wants_cg {
            match self.direct(system, values, client) {
                Err(error) if error.kind() == ErrorKind::TooLarge && choice == Solver::Auto => {
                    self.study
                        .notify("the direct solver would not fit in memory, so CG runs".into());
                    refusal = Some(error);
                }
                result => return result,
            }
        }
        let stall = match self.iterate(system, lower, values, client) {
            Ok(outcome) => return Ok(outcome),
            Err(Failure::Error(error)) => return Err(error),
            Err(Failure::Stall(stall)) => stall,
        };
        match refusal.map_or_else(|| self.direct(system, values, client), Err) {
            Ok(outcome) => {
                self.study.notify(format!("{stall}, so the direct solver took over"));
                Ok(outcome)
            }
            Err(error) if error.kind() == ErrorKind::TooLarge => {
                Err(Error::new(ErrorKind::Solver, format!("{stall}, and {error}")))
            }
            Err(error) => Err(error),
        }
    }

    /// Weighs the iterations that CG should take against the cost of a factorisation.
    fn cg_is_quicker(&self, unknowns: usize) -> Result<bool> {
        let traits = &self.study.formulation.traits;
        let Some(transport) = &traits.transport else { return Ok(false) };
        // Measured, in iterations of CG.
        let factorisation = match self.mesh.dimension() {
            1 => 0.0,
            2 => (unknowns as f64).sqrt() / 4.0,
            _ => (unknowns as f64).powf(2.0 / 3.0) / 8.0,
        };
        if factorisation < ITERATIONS || self.unproven() {
            return Ok(false);
        }
        let extra = PER_TRANSPORT * largest_at_centroids(transport, self.mesh)?
            + PER_ROBIN * self.robin_number()?.sqrt();
        Ok(ITERATIONS + extra <= factorisation)
    }

    /// Whether nothing is known against the system being singular.
    pub(super) fn unproven(&self) -> bool {
        let traits = &self.study.formulation.traits;
        traits.low_test_order.is_some() || traits.rates.is_none()
    }

    fn direct<T: Scalar>(
        &self,
        system: &System<T>,
        values: &mut [T],
        client: &mut dyn Client<T>,
    ) -> Result<Outcome> {
        // A singular matrix shows an eigenvalue of a few ulps, and a sound one may come close.
        let least = if self.unproven() { 1e-14 } else { f64::EPSILON };
        let explain = |error: Error| match error.kind() {
            ErrorKind::Singular => {
                Error::new(error.kind(), format!("{error}; {}", self.singular_cause()))
            }
            _ => error,
        };
        let by_lu = |rows: &Rows<T>, x: &mut [T]| {
            Lu::new(rows).and_then(|lu| lu.regular(least)).map(|lu| lu.solve(x)).map_err(explain)
        };
        let x = &mut values[..system.load.len()];
        x.copy_from_slice(&system.load);
        let mut cholesky = None;
        match &system.matrix {
            _ if x.is_empty() => {}
            Matrix::Definite(lower) => match Cholesky::new(lower, least) {
                Ok(factor) => cholesky.insert((lower, factor)).1.solve(x),
                // Unlike normal equations, a symmetric Galerkin matrix may be regular and indefinite.
                Err(error)
                    if error.kind() == ErrorKind::Singular
                        && self.study.formulation.traits.galerkin =>
                {
                    by_lu(&lower.to_whole(), x)?
                }
                Err(error) => return Err(explain(error)),
            },
            Matrix::General(rows) => by_lu(rows, x)?,
        }
        let energy: T = x.iter().zip(&system.load).map(|(x, &load)| x.conjugate() * load).sum();

        let estimator = client.estimator(values, false)?;
        if let Some((lower, factor)) = cholesky
            && self.round_off(lower, values, estimator).is_some()
        {
            self.correct(lower, values, client, |mut residual| {
                factor.solve(&mut residual);
                Ok::<_, Error>(residual)
            })?;
        }
        Ok(Outcome { solver: Solver::Direct, iterations: 0, scale: energy.complex().norm().sqrt() })
    }
}
