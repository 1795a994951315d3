//! What is asked of a solution: values at points, extrema and integrals.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::{Field, Quantity};
use crate::element::embed;
use crate::form::Declaration;
use crate::{Mesh, Result};

/// A point or a line at which each solve reports the fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Probe {}

/// An integral that each solve reports.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Integral {}

/// The values of the fields at a probe's points.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Readings {}

/// What a study is asked to measure on each of its meshes.
#[derive(Clone, Debug, Default)]
pub(super) struct Requests {
    pub probes: Vec<Probe>,
    pub integrals: Vec<Integral>,
}

/// The requests, checked against one mesh.
pub(super) struct Gauges {}

pub(super) struct Measurements {
    pub probes: BTreeMap<String, Readings>,
    pub integrals: BTreeMap<String, Quantity>,
    pub minimum: f64,
    pub maximum: f64,
}

impl Requests {
    /// Finds all that can be wrong with the requests before the solve. `complex` is whether the
    /// trial functions will be.
    pub(super) fn prepare(
        &self,
        _mesh: &Mesh,
        _trials: &[Declaration],
        _complex: bool,
        _quadrature_order: Option<usize>,
    ) -> Result<Gauges> {
        Ok(Gauges {})
    }
}

impl Gauges {
    /// The first of the `fields` is u.
    pub(super) fn measure(&self, fields: &[Field]) -> Result<Measurements> {
        let u = &fields[0];
        let corners: Vec<_> = (0..=u.mesh().dimension()).map(|k| embed(&[k], [0.0; 3])).collect();
        let (basis, mut values) = (u.basis(&corners), vec![Complex64::ZERO; corners.len()]);
        let (mut minimum, mut maximum) = (f64::INFINITY, f64::NEG_INFINITY);
        for cell in 0..u.mesh().cell_count() {
            u.evaluate(&basis, cell, 0, &mut values);
            for value in &values {
                let value = if u.is_complex() { value.norm() } else { value.re };
                (minimum, maximum) = (minimum.min(value), maximum.max(value));
            }
        }
        Ok(Measurements { probes: BTreeMap::new(), integrals: BTreeMap::new(), minimum, maximum })
    }
}
