//! What a user should know about a problem that is solved all the same.

use super::Study;
use super::local::Local;
use crate::engine::Precision;
use crate::system::Numbering;
use crate::{Backend, Result};

impl Study {
    pub(super) fn give_notices(&self) -> Result<()> {
        let traits = &self.formulation.traits;
        if let Some((r, stable)) = traits.low_test_order {
            self.notify(format!(
                "warning: test_order {r} is below {stable}, so the method may be unstable"
            ));
        }
        let uncovered = self.uncovered_groups()?;
        if !uncovered.is_empty() {
            let names = uncovered.join(", ");
            self.notify(format!("the boundary that no condition covers has zero flux: {names}"));
        }
        Ok(())
    }

    fn uncovered_groups(&self) -> Result<Vec<String>> {
        let Some(uncovered) = &self.formulation.traits.uncovered else { return Ok(Vec::new()) };
        let labels = uncovered.resolve(&self.mesh)?.into_iter().zip(self.mesh.boundary_labels());
        let name = |(_, groups): (bool, &Vec<u32>)| match groups.first() {
            Some(&group) => self.mesh.boundaries()[group as usize].to_string(),
            None => "facets in no group".to_owned(),
        };
        let mut names: Vec<String> = labels.filter(|label| label.0).map(name).collect();
        names.sort();
        names.dedup();
        Ok(names)
    }
}

impl Local<'_> {
    pub(super) fn warn_if_single_precision(&self) {
        let engine = &self.study.engine;
        if (engine.backend(), engine.precision()) == (Backend::Gpu, Precision::F32) {
            let warning =
                "warning: in f32, round-off hides errors below about 1e-5, and more on fine meshes";
            self.study.notify(warning.to_owned());
        }
    }

    /// With no more test functions than unknowns, as is usual in 1D, the residual can be made zero.
    pub(super) fn warn_if_blind(&self, numbering: &Numbering) {
        let (cells, trial, test) =
            (self.mesh.cell_count(), &self.terms().trial, &self.terms().test);
        // A mixed system has the test functions among its unknowns, and Galerkin's lacks the flux.
        let mixed = numbering.layout.len.saturating_sub(trial.len);
        let flux = if numbering.layout.len < trial.len { self.mesh.facet_count() } else { 0 };
        if cells * (test.len + mixed) <= numbering.free() + flux + cells * numbering.condensed {
            self.study.notify(
                "the test space is no larger than the trial space, so the estimator is zero \
                 whatever the error; a higher test_order gives it meaning"
                    .to_owned(),
            );
        }
    }
}
