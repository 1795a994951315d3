//! What a solve gives back.

use std::sync::Arc;

use super::{Field, Report, Study, TrialFunction};
use crate::element::CellType;
use crate::form::Miss;
use crate::{Mesh, Result};

/// The result of one solve. Clones share their data.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) study: Study,
    pub(super) trial: TrialFunction,
    pub(super) indicators: Arc<[f64]>,
    pub(super) report: Report,
    /// The energy norm of the solution, against which round-off is measured.
    pub(super) scale: f64,
    /// Why the results cannot be trusted on this mesh. They are notices only for a study's last mesh.
    pub(super) cautions: Vec<String>,
}

impl Solution {
    /// The figures of the solve.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The mesh that it was solved on.
    pub fn mesh(&self) -> &Mesh {
        self.study.mesh()
    }

    /// The study on that mesh.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// The formulation's first trial function.
    pub fn u(&self) -> Field {
        self.trial.0.field(self.study.formulation.trials[0].name)
    }

    /// All the trial functions together.
    pub fn trial_function(&self) -> &TrialFunction {
        &self.trial
    }

    /// The test norm of the error representation on each cell. Their squares sum to the square of
    /// the estimator.
    pub fn indicators(&self) -> &[f64] {
        &self.indicators
    }

    /// The error representation function, a field for each test function. This runs the engine.
    pub fn error_representation(&self) -> Result<Vec<Field>> {
        self.study.error_representation(&self.trial)
    }

    /// Puts the study's warnings so far into the report, and this solution's own.
    pub(super) fn list_warnings(&mut self) {
        let mut warnings = self.study.warnings();
        let fresh = self.cautions.iter().filter(|own| !warnings.contains(own));
        warnings.extend(Vec::from_iter(fresh.cloned()));
        self.report.warnings = warnings;
    }

    /// Gives the notices that only a study's last solution calls for.
    pub(super) fn conclude(&mut self, misses: &[Miss], cure: &str) {
        self.study.warn_of(misses, cure);
        self.cautions.iter().for_each(|caution| self.study.notify(caution.clone()));
        self.list_warnings();
    }

    /// The highest degree of the test functions, and so of the error representation.
    pub(crate) fn test_degree(&self) -> usize {
        let on_type =
            |&own: &CellType| self.study.formulation.tests_on(own, self.mesh().cell_types());
        let tests = self.mesh().cell_types().iter().flat_map(on_type);
        tests.map(|test| test.space.degree()).fold(0, usize::max)
    }

    /// The powers of h at which theory has the L² error, and the estimator and H¹ error, fall.
    pub(crate) fn expected_rates(&self) -> (usize, usize) {
        self.study.formulation.advice.rates.unwrap_or_else(|| {
            let u = self.u();
            (u.degree() + 1, u.degree() + usize::from(!u.space().is_continuous()))
        })
    }
}
