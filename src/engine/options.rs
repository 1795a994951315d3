//! What a user can choose about the engine.

use std::fmt;

use crate::scalar::Precision;

/// Where the local stage runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if it has f64, passes its self-test and is faster for the job; else `Cpu`.
    #[default]
    Auto,
    /// The WGSL kernels, on a software adapter if there is no other. Never falls back.
    Gpu,
    /// Elements across SIMD lanes, on all cores.
    Cpu,
    /// A plain loop over the elements, on all cores.
    Reference,
}

impl fmt::Display for Backend {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Auto => "auto",
            Self::Gpu => "gpu",
            Self::Cpu => "cpu",
            Self::Reference => "reference",
        })
    }
}

/// How to set up an engine.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Where the local stage runs.
    pub backend: Backend,
    /// Part of the name of the adapter to use, in any letter case.
    pub device: Option<String>,
    /// The arithmetic of the GPU kernels.
    pub precision: Precision,
    /// Cross-checks a sample of every batch against [`Backend::Reference`].
    pub verify: bool,
    /// The most elements in one batch. By default each back end chooses.
    pub batch_size: Option<usize>,
}
