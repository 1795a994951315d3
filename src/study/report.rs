//! The figures of one solve.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Peak, Quantity, Readings, Solver, SolverDevice};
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
    /// The greatest value of each [magnitude](crate::form::Formulation::magnitude), by its name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub peaks: BTreeMap<String, Peak>,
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
    /// The flow out of the domain through each named boundary and `all`: −∫ diffusion ∂u/∂n, or what the
    /// formulation [declares](crate::form::Formulation::outflow).
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub fluxes: BTreeMap<String, Quantity>,
    /// The force on each named boundary and on `all`, if the formulation [declares](crate::form::Formulation::force) one.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub forces: BTreeMap<String, Vec<Quantity>>,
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
    /// Where it ran. The direct solver runs on the CPU.
    pub solver_device: SolverDevice,
    /// The iterations of CG, or 0 for a direct solve.
    pub iterations: usize,
    /// What crossed the bus between the host and a GPU.
    pub bus_bytes: BusBytes,
    /// What a GPU was asked to do, if anything.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gpu_work: Option<GpuWork>,
    /// Wall time.
    pub seconds: Seconds,
    /// h: the side of a square or cube that would be cut into cells of the mean size.
    #[serde(skip)]
    pub(crate) mesh_size: f64,
}

/// The bytes that one solve copied, as counted. Other work on the same engine meanwhile counts too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BusBytes {
    /// From the host to the GPU.
    pub to_device: u64,
    /// From the GPU to the host.
    pub from_device: u64,
}

/// The work of one solve's kernels, counted from their loops. A card's time can be modelled from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct GpuWork {
    /// Additions and multiplications.
    pub flops: u64,
    /// To and from the card's memory, if caches keep everything within a dispatch and nothing after it.
    pub bytes: u64,
    /// Launches of a kernel.
    pub dispatches: u64,
    /// How often the host waited for the card.
    pub waits: u64,
}

/// Wall time by stage.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading, building or refining the mesh.
    pub mesh: f64,
    /// Tables, weights, loads and the engine's first pass, less the assembly that overlaps it.
    pub local: f64,
    /// Numbering, and storing the element matrices for CG or adding them up for the direct solver.
    pub assemble: f64,
    /// The global solve.
    pub solve: f64,
    /// The engine's second pass, the error norms and the fluxes.
    pub estimate: f64,
    /// All of it.
    pub total: f64,
}
