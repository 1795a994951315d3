//! One solve: the local stage and assembly, the global solve, and the report.

use std::sync::Arc;
use std::time::Instant;

use num_complex::Complex64;

use super::diagnostics::{
    caution, energy, fluxes, norms, notice_before_solve, notice_blind_test_space, notice_jumps,
    totals,
};
use super::discretisation::{Discretisation, Recovered, Scheme, timed};
use super::global::{Global, Solved};
use super::measure::Gauges;
use super::{
    BusBytes, Field, GpuWork, Quantity, Report, Seconds, Solution, Study, TrialFunction,
    check_footprint,
};
use crate::form::{Stability, ValueShape};
use crate::gpu::Counts;
use crate::system::{Fixed, Numbering, export, export_load};
use crate::{Error, ErrorKind, Result, Scalar};

/// The energy norm of a solution counts as at least this share of that of its unknowns.
const ROUND_OFF: f64 = 1e-9;

impl Study {
    /// Solves once.
    pub fn solve(&self) -> Result<Solution> {
        self.conclude(self.solve_from(None))
    }

    /// `coarser` is the solution on the mesh that this one is the uniform refinement of.
    pub(super) fn solve_from(&self, coarser: Option<&Solution>) -> Result<Solution> {
        let (start, before) = (Instant::now(), self.engine.gpu_counts());
        self.check_footprint(self.mesh.cell_count() as f64)?;
        // Inside the pool, so that no parallel step has to wake this thread.
        let mut solution = rayon::scope(|_| {
            let problem = Discretisation::new(self)?;
            let (fields, complex) = (
                problem.terms.outputs.fields(&self.formulation.trials_on(self.mesh.cell_types())),
                problem.is_complex(),
            );
            let gauges =
                self.requests.prepare(&self.mesh, &fields, complex, self.quadrature_order)?;
            notice_before_solve(&problem)?;
            let seconds = Seconds {
                mesh: self.mesh_seconds,
                local: start.elapsed().as_secs_f64(),
                ..Seconds::default()
            };
            let (run, coarser) = (Run { problem: &problem, seconds }, coarser.map(Solution::u));
            match complex {
                true => run.solve::<Complex64>(coarser, &gauges),
                false => run.solve::<f64>(coarser, &gauges),
            }
        })?;
        let Counts {
            flops,
            device_bytes: bytes,
            dispatches,
            waits,
            bus_bytes: [to_device, from_device],
        } = self.engine.gpu_counts() - before;
        solution.report.bus_bytes = BusBytes { to_device, from_device };
        solution.report.gpu_work =
            (dispatches > 0).then_some(GpuWork { flops, bytes, dispatches, waits });
        solution.report.seconds.total = self.mesh_seconds + start.elapsed().as_secs_f64();
        Ok(solution)
    }

    pub(super) fn check_footprint(&self, cells: f64) -> Result<()> {
        let (cell_types, complex) = (self.mesh.cell_types(), self.has_complex_seams());
        check_footprint(&self.formulation, self.route, cell_types, complex, cells)
    }

    pub(super) fn has_complex_seams(&self) -> bool {
        self.mesh.joints().iter().any(|joint| joint.factor.im != 0.0)
    }

    pub(super) fn stability(&self) -> Stability {
        self.formulation.stability(self.mesh.cell_types())
    }
}

struct Run<'a> {
    problem: &'a Discretisation<'a>,
    seconds: Seconds,
}

/// One system, solved.
struct Outcome<T> {
    numbering: Numbering,
    values: Vec<T>,
    solved: Solved<T>,
    source_total: Option<T>,
}

impl Run<'_> {
    fn solve<T: Scalar>(mut self, coarser: Option<Field>, gauges: &Gauges) -> Result<Solution> {
        let (problem, study) = (self.problem, self.problem.study);
        let mut fixed = timed(&mut self.seconds.assemble, || problem.fixed_values::<T>())?;
        notice_jumps(problem, &fixed);
        let mut outcome = self.stage(problem.scheme(), &fixed, coarser)?;
        notice_blind_test_space(problem, &outcome.numbering);
        if study.engine.is_single_precision() {
            let warning =
                "in f32, round-off hides errors below about 1e-5, and more on fine meshes";
            study.notify(format!("warning: {warning}"));
        }
        let start = Instant::now();
        if problem.scheme() == Scheme::Galerkin {
            // The estimator's flux: the one that makes the DPG residual of this u least.
            fixed.extend(self.all_of_u(&outcome));
            let flux = Run { ..self }.stage(Scheme::Uncondensed, &fixed, None)?;
            (outcome.solved.recovered, outcome.source_total) =
                (flux.solved.recovered, flux.source_total);
        }
        let mut solution = self.report(outcome, gauges)?;
        solution.report.seconds.estimate += start.elapsed().as_secs_f64();
        Ok(solution)
    }

    /// Assembles and solves one system.
    fn stage<T: Scalar>(
        &mut self,
        scheme: Scheme,
        fixed: &[Fixed<T>],
        coarser: Option<Field>,
    ) -> Result<Outcome<T>> {
        let problem = self.problem;
        let (numbering, mut values) =
            timed(&mut self.seconds.assemble, || problem.number(scheme, fixed))?;
        let mut global = Global::new(problem, scheme, &numbering, coarser, &mut self.seconds);
        let path = problem.study.export.as_ref().filter(|_| scheme != Scheme::Uncondensed);
        if let Some(path) = path {
            export(&global.assemble(&values, None)?, path)?;
        }
        let solved = global.solve(&mut values)?;
        if let Some(path) = path.filter(|_| !global.second.shifts.is_empty()) {
            let mut known = values.clone();
            known[..numbering.free()].fill(T::ZERO);
            export_load(&global.second.residual(&known, None)?, path)?;
        }
        let source_total = global.second.sources()?.into_iter().reduce(|sum, own| sum + own);
        Ok(Outcome { numbering, values, solved, source_total })
    }

    /// Every coefficient of the Galerkin solution.
    fn all_of_u<T: Scalar>(&self, Outcome { numbering, values, .. }: &Outcome<T>) -> Vec<Fixed<T>> {
        let mesh = &*self.problem.mesh;
        let of_cell = |cell: u32| {
            let layout = numbering.layouts.of_cell(mesh, cell as usize);
            let mut own = vec![T::ZERO; layout.len];
            numbering.gather(mesh, cell, values, &mut own);
            let positions = layout.slots[0].positions.iter().zip(0..);
            positions.map(move |(&k, function)| Fixed { cell, slot: 0, function, value: own[k] })
        };
        (0..mesh.cell_count() as u32).flat_map(of_cell).collect()
    }

    fn report<T: Scalar>(&self, outcome: Outcome<T>, gauges: &Gauges) -> Result<Solution> {
        let (problem, study) = (self.problem, self.problem.study);
        let Solved { solver, device, iterations, scale, recovered } = outcome.solved;
        let mut recovered = recovered.expect("only Galerkin's first stage has no second pass");
        problem.levels.centre::<T>(&problem.terms, &mut recovered.coefficients);
        let outflows = problem.outflows(&recovered)?;
        let flows = outflows.iter().map(|own| own.value).chain(outcome.source_total);
        let throughput = flows.map(|flow| flow.squared().sqrt()).sum();
        let energy = energy::<T>(problem, &recovered.coefficients)?.unwrap_or(scale * scale);
        // A fluid at rest and a solid that only moves have no energy, but their round-off has some.
        let energy = if problem.terms.law.is_none() {
            energy.max((ROUND_OFF * scale).powi(2))
        } else {
            energy
        };
        let caution = caution(problem, &recovered, energy, throughput)?;

        let Recovered { coefficients, indicators, .. } = recovered;
        let estimator = indicators.iter().map(|own| own * own).sum::<f64>().sqrt();
        let trial = TrialFunction(Arc::new(coefficients));
        let norms = norms::<T>(problem, &trial.0.of_u())?;
        let total = |integrands| totals::<T>(&problem.mesh, integrands, &trial.0);
        let mut fluxes = fluxes(&problem.mesh, &outflows);
        fluxes.extend(
            total(&problem.terms.outputs.outflows)?.into_iter().map(|(name, own)| (name, own[0])),
        );
        let error = norms.error_h1.or(norms.error_l2).unwrap_or(0.0);
        if !(estimator.is_finite() && norms.integral.finite() && error.is_finite()) {
            let message = "the solution overflows; rescale the mesh or the data";
            return Err(Error::new(ErrorKind::NotFinite, message));
        }
        // Derived fields are computed only if something reads them.
        let u = trial.0.field(study.formulation.trials[0].name);
        let measured =
            gauges.measure(&if gauges.reads_all() { trial.fields() } else { vec![u] })?;
        let report = Report {
            backend: study.engine.backend(),
            device: study.engine.device(),
            dimension: study.mesh.dimension(),
            elements: study.mesh.cell_count(),
            unknowns: outcome.numbering.free(),
            measure: norms.measure,
            integral: (study.formulation.trials[0].shape == ValueShape::Scalar)
                .then_some(Quantity::new(norms.integral)),
            minimum: measured.minimum,
            maximum: measured.maximum,
            peaks: measured.peaks,
            estimator,
            // A solution of zero misses all that there is to find.
            relative_estimator: if energy > 0.0 {
                estimator / energy.sqrt()
            } else {
                f64::from(estimator > 0.0)
            },
            error_l2: norms.error_l2,
            error_h1: norms.error_h1,
            fluxes,
            forces: total(&problem.terms.outputs.forces)?,
            source_total: outcome.source_total.map(Quantity::new),
            probes: measured.probes,
            integrals: measured.integrals,
            warnings: Vec::new(),
            solver,
            solver_device: device,
            iterations,
            bus_bytes: BusBytes::default(),
            gpu_work: None,
            seconds: self.seconds,
            mesh_size: problem.mesh_size(norms.measure),
        };
        let (study, indicators) = (study.clone(), indicators.into());
        let cautions = caution.into_iter().chain(measured.warnings).collect();
        let mut solution = Solution { study, trial, indicators, report, scale, cautions };
        solution.list_warnings();
        Ok(solution)
    }
}
