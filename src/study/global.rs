//! Chooses a solver for the global system, and takes it to the accuracy that the answer needs.

use super::local::Local;
use super::{Solver, Stage};
use crate::form::{Coefficient, Domain, largest_at_centroids};
use crate::solver::{Auxiliary, Cg, Cholesky, Lu, Stall, noise};
use crate::system::{Matrix, System, Triangle};
use crate::{Error, ErrorKind, Result, Scalar};

/// The iterations that CG was measured to take: for diffusion alone; more for each unit of the
/// Péclet number; and more for each unit of the square root of a Robin condition's αL/κ.
const ITERATIONS: f64 = 25.0;
const PER_TRANSPORT: f64 = 13.0;
const PER_ROBIN: f64 = 50.0;

/// CG always brings the algebraic error in the energy norm below this share of the solution,
const LOOSEST: f64 = 1e-8;
/// and never tries for less than this share, which round-off would hide.
const TIGHTEST: f64 = 1e-14;

/// In between, the algebraic error may be this share of the estimator, times h/L because the L²
/// error is that much smaller than the estimator.
const SHARE_OF_ESTIMATOR: f64 = 5e-3;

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
            Solver::Auto => self.cg_is_quicker(free)?,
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
            Matrix::Definite(lower) => Cholesky::new(lower)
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
        lower: &Triangle<T>,
        values: &mut [T],
        client: &mut dyn Client<T>,
    ) -> Result<Result<Outcome, Stall>> {
        let (numbering, free) = (&system.numbering, system.load.len());
        let mut auxiliary = Auxiliary::new(self.terms(), self.mesh, &self.order, numbering, lower)?;
        if self.unproven() {
            // The load of normal equations is consistent even if they are singular. Noise is not.
            let load: Vec<T> =
                noise::<T>(free).iter().zip(lower.scales()).map(|(&x, scale)| x * scale).collect();
            let mut x = vec![T::ZERO; free];
            let mut probe = Cg::new(lower, &numbering.tree, &mut auxiliary, &load, &x);
            if let Err(stall) = self.run_cg(&mut probe, &mut x, 0.0, 1e-12)? {
                return Ok(Err(stall));
            }
            if probe.scale().powi(2) > 1e13 {
                return Ok(Err(Stall::Breakdown(probe.iterations())));
            }
        }

        values[..free].fill(T::ZERO);
        client.guess(values)?;
        let mut cg = Cg::new(lower, &numbering.tree, &mut auxiliary, &system.load, &values[..free]);
        let cells_across = (self.mesh.cell_count() as f64).powf(1.0 / self.mesh.dimension() as f64);
        let (mut absolute, mut relative, mut sample) = (0.0, LOOSEST, true);
        loop {
            if let Err(stall) = self.run_cg(&mut cg, &mut values[..free], absolute, relative)? {
                return Ok(Err(stall));
            }
            let allowed =
                SHARE_OF_ESTIMATOR / cells_across.max(10.0) * client.estimator(values, sample)?;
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
