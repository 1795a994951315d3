//! What a user should know about a problem that is solved all the same.

use std::collections::HashMap;

use crate::form::Stability;
use crate::study::discretisation::Discretisation;
use crate::system::{Fixed, Numbering};
use crate::{Complex64, Result, Scalar};

pub(in crate::study) fn notice_before_solve(problem: &Discretisation) -> Result<()> {
    let study = problem.study;
    if let Stability::LowTestOrder { chosen, stable } = study.stability() {
        study.notify(format!(
            "warning: test_order {chosen} is below {stable}, so the method may be unstable"
        ));
    }
    study.inspect()?;
    for group in study.mesh.boundaries().iter().filter(|group| group.name.as_deref() == Some("all"))
    {
        let tag = group.tag;
        study.notify(format!(
            "\"all\" means the whole boundary; the mesh's group of that name is {tag}"
        ));
    }
    Ok(())
}

/// Where boundary values jump, u has infinite energy, and no order makes up for the mesh.
pub(in crate::study) fn notice_jumps<T: Scalar>(problem: &Discretisation, fixed: &[Fixed<T>]) {
    let (mesh, twins) = (&*problem.mesh, problem.mesh.twins(0));
    let at_vertices = || {
        fixed.iter().filter(|known| {
            problem.terms.trial.slots[known.slot as usize].space.is_continuous()
                && (known.function as usize) < mesh.cell(known.cell as usize).len()
        })
    };
    let largest = at_vertices().map(|known| known.value.squared()).fold(0.0, f64::max);
    let mut values: HashMap<(u32, u32), T> = HashMap::new();
    for &Fixed { cell, slot, function, value } in at_vertices() {
        let (cell, function) = (cell as usize, function as usize);
        let vertex = mesh.cell(cell)[function];
        let twin = twins.binary_search_by_key(&vertex, |own| own.entity).map(|k| twins[k]);
        let (vertex, factor) =
            twin.map_or((vertex, Complex64::ONE), |own| (own.original, own.factor.inv()));
        let value = value * T::from_parts(factor.re, factor.im);
        let earlier = values.insert((slot, vertex), value);
        if earlier.is_some_and(|earlier| {
            (earlier - value).squared() > 1e-8 * largest.max(f64::MIN_POSITIVE)
        }) {
            let place = mesh.describe(cell, mesh.cell_type(cell).corners()[function]);
            return problem.study.notify(format!(
                "the dirichlet values jump at {place}, where the later holds; the error there falls \
                 only with the size of the cells, not with the order"
            ));
        }
    }
}

/// With no more test functions than unknowns, as is usual in 1D, the residual can be made zero.
pub(in crate::study) fn notice_blind_test_space(problem: &Discretisation, numbering: &Numbering) {
    let (trial, test, layouts) = (&problem.terms.trial, &problem.terms.test, &numbering.layouts);
    // A mixed system has the test functions among its unknowns, and Galerkin's lacks the flux.
    let tests =
        problem.total(|own| test[own].len + layouts[own].len.saturating_sub(trial[own].len));
    let mesh = &*problem.mesh;
    let facets = mesh.facet_count() - mesh.twins(mesh.dimension() - 1).len();
    let flux = if layouts.widest < trial.widest { facets } else { 0 };
    // Where the level of u is free, one equation follows from the others.
    let implied = problem.levels.pins().count();
    let condensed =
        if numbering.condenses { problem.total(|own| layouts[own].interior) } else { 0 };
    if tests <= numbering.free() + flux + condensed + implied {
        problem.study.notify(
            "the test space is no larger than the trial space, so the estimator is zero whatever \
             the error; a higher test_order gives it meaning"
                .to_owned(),
        );
    }
}
