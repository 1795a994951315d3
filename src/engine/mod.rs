//! Batches of small dense problems, on a GPU or on the CPU. This module knows nothing of meshes.

mod cpu;
mod host;
mod job;
mod options;
mod plan;
mod reference;

pub(crate) use job::{Drain, Job};
pub use options::{Backend, Options, Precision};
pub(crate) use plan::{Entry, Matrices, Pass, Plan, triangle};
