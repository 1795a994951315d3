//! What can be said of a typed form only on its mesh.

use std::collections::BTreeSet;

use super::Typed;
use crate::form::{Caution, Formulation, ScalarEquation, Symptom};
use crate::formulations::{Equation, Method, TestNorm, primal};
use crate::{Mesh, Result};

const LEAK: &str = "with this test norm the cells lose part of their flux; declare balance_law, and \
                    weigh cell(v, v) with balance_weight in test_product";

impl Typed {
    /// Gives the formulation what is known of its equation, and returns notices about its conditions.
    pub(in crate::problem) fn survey(
        &self,
        form: &mut Formulation,
        mesh: &Mesh,
    ) -> Result<Vec<String>> {
        let (reaches, uncovered) = self.reaches();
        let mut notices = Vec::new();
        for (entry, on) in self.entries.iter().zip(reaches) {
            if on.facets(mesh)?.is_empty() {
                notices.push(format!(
                    "{}: this boundary entry is ignored: {}",
                    entry.place,
                    match mesh.boundary_facets() {
                        [] => "every side is periodic, so no boundary is left",
                        _ =>
                            "later ones override all of it; put the conditions of a side in \
                            one entry",
                    }
                ));
            }
        }
        let name = |label: u32| match mesh.boundary_labels()[label as usize].first() {
            Some(&group) => mesh.boundary_key(group),
            None => "facets in no group".to_owned(),
        };
        let labels: BTreeSet<u32> = uncovered.facets(mesh)?.iter().map(|own| own.label).collect();
        let names: BTreeSet<String> = labels.into_iter().map(name).collect();
        if !names.is_empty() && form.trials.iter().any(|own| !own.space.fills_cells()) {
            notices.push(format!(
                "warning: no boundary entry covers {}, and no condition is natural in a typed form; \
                 fix a function there, or write fix = {{}} if none is meant",
                Vec::from_iter(names).join(", ")
            ));
        }
        if let Some(equation) = form.scalar_equation(mesh)? {
            form.adopt_law(&equation);
            advise(form, equation, mesh.dimension())?;
        }
        Ok(notices)
    }
}

/// The shipped method knows what convection, waves and anisotropy cost CG.
fn advise(form: &mut Formulation, equation: ScalarEquation, dimension: usize) -> Result<()> {
    let ScalarEquation { diffusion, convection, reaction, exchanges, leak } = equation;
    let twin =
        Equation::new().diffusion_tensor(diffusion).convection(convection).reaction(reaction);
    let twin = exchanges.into_iter().fold(twin, |twin, (on, alpha)| twin.robin(on, alpha, 0.0));
    let shipped = primal(dimension, &twin, Method::default().test_norm(TestNorm::H1))?;
    form.advice.extra_iterations = shipped.advice.extra_iterations;
    let caution = |weight| Caution { symptom: Symptom::Imbalance(weight), warning: LEAK };
    form.advice.cautions.extend(leak.map(caution));
    Ok(())
}
