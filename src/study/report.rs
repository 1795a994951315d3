//! The figures of one solve.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Quantity, Readings, Solver};
use crate::Backend;

/// The figures of one solve. It serialises to the JSON object of `riesz solve --json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The back end that ran the local stage.
    pub backend: Backend,
    /// Its adapter or instruction set.
    pub device: String,
    /// The dimension of the mesh.
    pub dimension: usize,
    /// The number of cells.
    pub elements: usize,
    /// The rows of the global system.
    pub unknowns: usize,
    /// The domain's length, area or volume.
    pub measure: f64,
    /// The integral of u, unless u is a vector.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub integral: Option<Quantity>,
    /// The least value of u, or of its modulus if it is complex or a vector.
    pub minimum: f64,
    /// The greatest such value.
    pub maximum: f64,
    /// The test norm of the error representation function.
    pub estimator: f64,
    /// The estimator over the solution's energy norm.
    pub relative_estimator: f64,
    /// The L² norm of the error, if the exact solution is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_l2: Option<f64>,
    /// The full H¹ norm of the error, if u is also continuous.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_h1: Option<f64>,
    /// −∫ diffusion ∂u/∂n, the flow out of the domain, through each named boundary and `all`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub fluxes: BTreeMap<String, Quantity>,
    /// The integral of the source, to set beside the flux through `all`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source_total: Option<Quantity>,
    /// The fields at each [`Probe`](super::Probe), by its name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub probes: BTreeMap<String, Readings>,
    /// The value of each [`Integral`](super::Integral), by its name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub integrals: BTreeMap<String, Quantity>,
    /// Why the answer may be wrong, a line each.
    pub warnings: Vec<String>,
    /// The solver that gave the answer.
    pub solver: Solver,
    /// The iterations of CG, or 0 for a direct solve.
    pub iterations: usize,
    /// Wall time.
    pub seconds: Seconds,
    /// h: the side of a square or cube that would be cut into cells of the mean size.
    #[serde(skip)]
    pub(crate) mesh_size: f64,
}

/// Wall time by stage.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading, building or refining the mesh.
    pub mesh: f64,
    /// Tables, weights, loads and the engine's first pass, less the assembly that overlaps it.
    pub local: f64,
    /// Numbering, the sparsity pattern, and adding the element matrices.
    pub assemble: f64,
    /// The global solve.
    pub solve: f64,
    /// The engine's second pass, the error norms and the fluxes.
    pub estimate: f64,
    /// All of it.
    pub total: f64,
}
