//! One solve: the local stage and assembly, the global solve, and the second pass.

use std::sync::Arc;
use std::time::Instant;

use num_complex::Complex64;

use super::global::Outcome;
use super::local::Local;
use super::measure::Gauges;
use super::recover::{Recovered, SecondPass};
use super::routes::{Assembled, Scheme};
use super::sink::timed;
use super::{Quantity, Report, Seconds, Solution, Study, TrialFunction, check_footprint};
use crate::system::{Fixed, Numbering, essential_values, export};
use crate::{Error, ErrorKind, Result, Scalar};

impl Study {
    /// Solves once.
    pub fn solve(&self) -> Result<Solution> {
        self.warn_if_data_is_missed(self.solve_from(None))
    }

    /// `coarser` is the solution on the mesh that this one is the uniform refinement of.
    pub(super) fn solve_from(&self, coarser: Option<&Solution>) -> Result<Solution> {
        let start = Instant::now();
        self.check_footprint(self.mesh.cell_count() as f64)?;
        // Inside the pool, so that no parallel step has to wake this thread.
        let mut solution = rayon::scope(|_| {
            let local = Local::new(self)?;
            let (trials, complex) = (&self.formulation.trials, local.terms().is_complex());
            let gauges =
                self.requests.prepare(&self.mesh, trials, complex, self.quadrature_order)?;
            local.check_drift()?;
            local.give_notices()?;
            let seconds = Seconds {
                mesh: self.mesh_seconds,
                local: start.elapsed().as_secs_f64(),
                ..Seconds::default()
            };
            match complex {
                true => Run { local: &local, coarser, seconds }.solve::<Complex64>(&gauges),
                false => Run { local: &local, coarser, seconds }.solve::<f64>(&gauges),
            }
        })?;
        solution.report.seconds.total = self.mesh_seconds + start.elapsed().as_secs_f64();
        Ok(solution)
    }

    pub(super) fn check_footprint(&self, cells: f64) -> Result<()> {
        check_footprint(&self.formulation, self.route, self.mesh.dimension(), cells)
    }
}

struct Run<'a> {
    local: &'a Local<'a>,
    coarser: Option<&'a Solution>,
    seconds: Seconds,
}

impl Run<'_> {
    fn solve<T: Scalar>(mut self, gauges: &Gauges) -> Result<Solution> {
        let Local { study, mesh, .. } = *self.local;
        let mut fixed =
            timed(&mut self.seconds.assemble, || essential_values::<T>(self.local.terms(), mesh))?;
        let scheme = self.local.scheme();
        let (numbering, values, outcome, mut recovered) = self.stage(scheme, &fixed)?;
        let unknowns = numbering.free();
        self.local.warn_if_blind(&numbering);
        self.local.warn_if_single_precision();
        if scheme == Scheme::Galerkin {
            // The estimator's flux: the one that makes the DPG residual of this u least.
            let start = Instant::now();
            fixed.extend(self.all_of_u(&numbering, &values));
            let mut flux = Run { coarser: None, seconds: self.seconds, ..self };
            recovered = flux.stage(Scheme::Uncondensed, &fixed)?.3;
            self.seconds.estimate += start.elapsed().as_secs_f64();
        }
        let recovered = recovered.expect("only Galerkin's first stage has no second pass");
        let estimator = recovered.estimator();
        let Recovered { coefficients, indicators } = recovered;
        let trial = TrialFunction(Arc::new(coefficients));

        let start = Instant::now();
        let norms = self.local.norms::<T>(&trial.fields()[0])?;
        let outflows = self.local.outflows::<T>(&trial.0)?;
        let fluxes = self.local.fluxes(&outflows);
        self.local.warn_if_unbalanced(&trial.0, &outflows)?;
        self.seconds.estimate += start.elapsed().as_secs_f64();
        let error = norms.error_h1.or(norms.error_l2).unwrap_or(0.0);
        if !(estimator.is_finite() && norms.integral.finite() && error.is_finite()) {
            let message = "the solution overflows; rescale the mesh or the data";
            return Err(Error::new(ErrorKind::NotFinite, message));
        }
        let measured = timed(&mut self.seconds.estimate, || gauges.measure(&trial.fields()))?;
        let report = Report {
            backend: study.engine.backend(),
            device: study.engine.device(),
            dimension: mesh.dimension(),
            elements: mesh.cell_count(),
            unknowns,
            measure: norms.measure,
            integral: (!study.formulation.trials[0].vector)
                .then_some(Quantity::new(norms.integral)),
            minimum: measured.minimum,
            maximum: measured.maximum,
            estimator,
            relative_estimator: if estimator == 0.0 { 0.0 } else { estimator / outcome.scale },
            error_l2: norms.error_l2,
            error_h1: norms.error_h1,
            fluxes,
            source_total: None,
            probes: measured.probes,
            integrals: measured.integrals,
            warnings: study.warnings(),
            solver: outcome.solver,
            iterations: outcome.iterations,
            seconds: self.seconds,
        };
        Ok(Solution { study: study.clone(), trial, indicators, report, scale: outcome.scale })
    }

    /// Assembles and solves one system, and runs the second pass if it has all the trial functions.
    fn stage<T: Scalar>(
        &mut self,
        scheme: Scheme,
        fixed: &[Fixed<T>],
    ) -> Result<(Numbering, Vec<T>, Outcome, Option<Recovered>)> {
        let local = self.local;
        let Assembled { system, mut values, seconds } =
            timed(&mut self.seconds.local, || local.assemble(scheme, fixed))?;
        self.seconds.local -= seconds;
        self.seconds.assemble += seconds;
        if let Some(path) = local.study.export.as_ref().filter(|_| scheme != Scheme::Uncondensed) {
            export(&system, path)?;
        }

        let mut second = SecondPass {
            local,
            coarser: self.coarser,
            scheme,
            numbering: &system.numbering,
            latest: None,
            seconds: 0.0,
        };
        let start = Instant::now();
        let outcome = local.solve_system(&system, &mut values, &mut second)?;
        let solve = start.elapsed().as_secs_f64() - second.seconds;
        let SecondPass { latest, seconds, .. } = second;
        self.seconds.solve += solve;
        self.seconds.estimate += seconds;
        Ok((system.numbering, values, outcome, latest))
    }

    /// Every coefficient of the Galerkin solution.
    fn all_of_u<T: Scalar>(&self, numbering: &Numbering, values: &[T]) -> Vec<Fixed<T>> {
        let mesh = self.local.mesh;
        let of_cell = |cell: u32| {
            numbering.layout.slots[0].positions.iter().zip(0..).map(move |(&position, function)| {
                Fixed {
                    cell,
                    slot: 0,
                    function,
                    value: values[numbering.unknown(mesh, cell, position)],
                }
            })
        };
        (0..mesh.cell_count() as u32).flat_map(of_cell).collect()
    }
}
