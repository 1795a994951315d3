//! What a user should know about a problem that is solved all the same.

use std::collections::HashMap;

use super::local::Local;
use crate::element::{Point, Rule, embed};
use crate::engine::Precision;
use crate::form::{Cells, Sampler, describe};
use crate::mesh::NONE;
use crate::system::{Fixed, Numbering};
use crate::{Backend, Complex64, Result, Scalar};

/// Past this αL/κ, round-off in g − αu swamps the flux that it stands for.
const LARGEST_ROBIN: f64 = 1e11;

impl Local<'_> {
    pub(super) fn give_notices(&self) -> Result<()> {
        let (study, mesh) = (self.study, self.mesh);
        if let Some((r, stable)) = study.formulation.traits.low_test_order {
            study.notify(format!(
                "warning: test_order {r} is below {stable}, so the method may be unstable"
            ));
        }
        let uncovered = self.uncovered_groups()?;
        if !uncovered.is_empty() {
            let names = uncovered.join(", ");
            study.notify(format!("the boundary that no condition covers has zero flux: {names}"));
        }
        for group in mesh.boundaries().iter().filter(|group| group.name.as_deref() == Some("all")) {
            let tag = group.tag;
            study.notify(format!(
                "\"all\" means the whole boundary; the mesh's group of that name is {tag}"
            ));
        }
        if self.robin_number()? > LARGEST_ROBIN {
            study.notify(
                "warning: a robin alpha this large loses the answer in round-off; use dirichlet"
                    .into(),
            );
        }
        if self.exact_flux_jumps()? {
            study.notify(
                "warning: the flux of exact jumps between regions, so exact does not solve the \
                 problem that is derived from it, and the errors will not vanish"
                    .to_owned(),
            );
        }
        Ok(())
    }

    fn exact_flux_jumps(&self) -> Result<bool> {
        let (mesh, d) = (self.mesh, self.mesh.dimension());
        let flux = self.study.formulation.traits.derived_flux.as_ref();
        let Some(flux) = flux.filter(|_| mesh.region_labels().len() > 1) else { return Ok(false) };
        let outputs = flux[..d].iter().map(|part| (part.clone(), "the flux of exact".to_owned()));
        let sampler = Sampler::new(mesh, outputs.collect())?;
        // A facet's centre, and the cell's, which shows the flux's size where it vanishes on the facet.
        let centre = |facet: Option<usize>| Rule::on(d, facet, 1).points[0];
        let points: Vec<[Point; 2]> =
            (0..=d).map(|facet| [centre(Some(facet)), centre(None)]).collect();
        let (mut largest, mut jump) = (0.0_f64, 0.0_f64);
        for facet in 0..mesh.facet_count() {
            let sides = mesh.facet_cells(facet);
            if sides[1] == NONE
                || mesh.region_label(sides[0] as usize) == mesh.region_label(sides[1] as usize)
            {
                continue;
            }
            let mut total = Complex64::ZERO;
            for cell in sides {
                let local = mesh
                    .cell_facets(cell as usize)
                    .iter()
                    .take_while(|&&own| own as usize != facet)
                    .count();
                let cell = Cells::new(mesh, [cell]);
                let values =
                    sampler.sample_unchecked::<Complex64>(&cell, &points[local], Some(local));
                let normal = cell.maps[0].area_normal(local);
                total +=
                    values.iter().step_by(2).zip(normal).map(|(x, n)| x * n).sum::<Complex64>()
                        / cell.maps[0].facet_measure(local);
                largest = values.iter().fold(largest, |most, x| most.max(x.norm()));
            }
            jump = jump.max(total.norm());
        }
        Ok(jump > 1e-3 * largest)
    }

    /// Where boundary values jump, u has infinite energy, and no order makes up for the mesh.
    pub(super) fn warn_if_conditions_disagree<T: Scalar>(&self, fixed: &[Fixed<T>]) {
        let at_vertices = || {
            fixed.iter().filter(|known| {
                self.terms().trial.slots[known.slot as usize].space.is_continuous()
                    && known.function as usize <= self.mesh.dimension()
            })
        };
        let largest = at_vertices().map(|known| known.value.squared()).fold(0.0, f64::max);
        let mut values: HashMap<(u32, u32), T> = HashMap::new();
        for &Fixed { cell, slot, function, value } in at_vertices() {
            let earlier =
                values.insert((slot, self.mesh.cell(cell as usize)[function as usize]), value);
            if earlier.is_some_and(|earlier| {
                (earlier - value).squared() > 1e-8 * largest.max(f64::MIN_POSITIVE)
            }) {
                let vertex: Point = embed(&[function as usize], [0.0; 3]);
                let place = describe(&Cells::new(self.mesh, [cell]).maps[0], vertex);
                return self.study.notify(format!(
                    "the dirichlet values jump at {place}, where the later holds; the error there falls \
                     only with the size of the cells, not with the order"
                ));
            }
        }
    }

    fn uncovered_groups(&self) -> Result<Vec<String>> {
        let Some(uncovered) = &self.study.formulation.traits.uncovered else {
            return Ok(Vec::new());
        };
        let labels = uncovered.resolve(self.mesh)?.into_iter().zip(self.mesh.boundary_labels());
        let name = |(_, groups): (bool, &Vec<u32>)| match groups.first() {
            Some(&group) => self.mesh.boundaries()[group as usize].to_string(),
            None => "facets in no group".to_owned(),
        };
        let mut names: Vec<String> = labels.filter(|label| label.0).map(name).collect();
        names.sort();
        names.dedup();
        Ok(names)
    }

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
