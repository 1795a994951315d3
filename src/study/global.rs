//! Chooses a solver for the global system, and falls back on the other if it fails.

use super::iterate::Failure;
use super::local::Local;
use super::{Solver, Stage};
use crate::form::{Coefficient, Domain, largest_at_centroids};
use crate::solver::{Cholesky, Lu};
use crate::system::{Matrix, System};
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
                Err(error) if error.kind() == ErrorKind::Input && choice == Solver::Auto => {
                    refusal = Some(error)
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
            Err(error) if error.kind() == ErrorKind::Input => {
                Err(Error::new(ErrorKind::Solver, format!("{stall}, and {error}")))
            }
            Err(error) => Err(error),
        }
    }

    /// Weighs the iterations that CG should take against the cost of a factorisation.
    fn cg_is_quicker(&self, unknowns: usize) -> Result<bool> {
        let traits = &self.study.formulation.traits;
        let (Some(transport), Some(diffusion)) = (&traits.transport, &traits.diffusion) else {
            return Ok(false);
        };
        // Measured, in iterations of CG.
        let factorisation = match self.mesh.dimension() {
            1 => 0.0,
            2 => (unknowns as f64).sqrt() / 4.0,
            _ => (unknowns as f64).powf(2.0 / 3.0) / 8.0,
        };
        if factorisation < ITERATIONS || self.unproven() {
            return Ok(false);
        }
        // Robin terms are tested with v. The robust method's inflow term is tested with τ.
        let on_boundary = (self.terms().bilinear.iter())
            .filter(|term| matches!(term.domain, Domain::Boundary(_)) && term.test.slot == 0);
        let alpha =
            on_boundary.fold(Coefficient::from(0.0), |most, term| most.max(term.coefficient.abs()));
        let robin = (alpha * Coefficient::extent() / diffusion.abs()).sqrt();
        let extra =
            largest_at_centroids(&(PER_TRANSPORT * transport + PER_ROBIN * robin), self.mesh)?;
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
        let x = &mut values[..system.load.len()];
        x.copy_from_slice(&system.load);
        let mut cholesky = None;
        match &system.matrix {
            _ if x.is_empty() => {}
            Matrix::Definite(lower) => {
                let factor = Cholesky::new(lower, least).map_err(explain)?;
                factor.solve(x);
                cholesky = Some((lower, factor));
            }
            Matrix::General(rows) => {
                Lu::new(rows).and_then(|lu| lu.regular(least)).map_err(explain)?.solve(x)
            }
        }
        let energy: T = x.iter().zip(&system.load).map(|(x, &load)| x.conjugate() * load).sum();

        let estimator = client.estimator(values, false)?;
        if let Some((lower, factor)) = cholesky
            && self.round_off(lower, values, estimator).is_some()
        {
            let mut correction = client.residual(values)?;
            factor.solve(&mut correction);
            values.iter_mut().zip(correction).for_each(|(value, correction)| *value += correction);
            client.estimator(values, false)?;
        }
        Ok(Outcome { solver: Solver::Direct, iterations: 0, scale: energy.complex().norm().sqrt() })
    }
}
