//! What is asked of a solution: values at points, extrema and integrals.
//!
//! The requests are checked against the mesh before the solve, and measured on the fields after it.

mod estimate;
mod extrema;
mod integral;
mod integrand;
mod integrator;
mod names;
mod probe;
mod readings;
mod stencil;
mod subdivision;
mod support;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use extrema::Peak;
pub use integral::Integral;
pub use probe::Probe;
pub use readings::Readings;

use super::{Field, Quantity};
use crate::form::Declaration;
use crate::{Mesh, Result};
use integral::Key;
use integrand::{Setting, is_magnitude};
use integrator::Integrator;
use names::check_distinct;
use probe::Located;

/// What a study is asked to measure on each of its meshes.
#[derive(Clone, Debug, Default)]
pub(super) struct Requests {
    pub probes: Vec<Probe>,
    pub integrals: Vec<Integral>,
}

/// The requests, checked against one mesh.
pub(super) struct Gauges {
    probes: Vec<Located>,
    integrators: Vec<Integrator>,
    has_peaks: bool,
}

pub(super) struct Measurements {
    pub probes: BTreeMap<String, Readings>,
    pub integrals: BTreeMap<String, Quantity>,
    pub minimum: f64,
    pub maximum: f64,
    pub peaks: BTreeMap<String, Peak>,
    /// Of the integrals that may be wrong.
    pub warnings: Vec<String>,
}

impl Requests {
    /// Finds all that can be wrong with the requests before the solve. `complex` is whether the
    /// trial functions will be.
    pub(super) fn prepare(
        &self,
        mesh: &Mesh,
        trials: &[Declaration],
        complex: bool,
        quadrature_order: Option<usize>,
    ) -> Result<Gauges> {
        let Self { probes, integrals } = self;
        check_distinct(probes.iter().map(|probe| &*probe.name), |k, cause| probes[k].error(cause))?;
        let names = integrals.iter().map(|integral| &*integral.name);
        check_distinct(names, |k, cause| integrals[k].error(Key::Name, cause))?;

        let fields = trials.iter().filter(|trial| trial.space.fills_cells()).collect();
        let setting = Setting { fields, dimension: mesh.dimension(), complex };
        let integrator = |integral| Integrator::new(integral, mesh, &setting, quadrature_order);
        Ok(Gauges {
            probes: probe::locate(probes, mesh)?,
            integrators: integrals.iter().map(integrator).collect::<Result<_>>()?,
            has_peaks: trials.iter().any(is_magnitude),
        })
    }
}

impl Gauges {
    /// Whether they read any field but u.
    pub(super) fn reads_all(&self) -> bool {
        self.has_peaks || !(self.probes.is_empty() && self.integrators.is_empty())
    }

    /// The first of the `fields` is u.
    pub(super) fn measure(&self, fields: &[Field]) -> Result<Measurements> {
        let [minimum, maximum] = extrema::extrema(&fields[0]);
        let probes = self.probes.iter().map(|probe| (probe.name.clone(), probe.read(fields)));
        let (mut integrals, mut warnings) = (BTreeMap::new(), Vec::new());
        for integrator in &self.integrators {
            let (value, warning) = integrator.integrate(fields)?;
            integrals.insert(integrator.name().to_owned(), value);
            warnings.extend(warning);
        }
        let magnitudes = fields.iter().filter(|field| field.is_magnitude());
        let peaks = magnitudes.map(|own| (own.name().to_owned(), extrema::peak(own))).collect();
        Ok(Measurements { probes: probes.collect(), integrals, minimum, maximum, peaks, warnings })
    }
}
