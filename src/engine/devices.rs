//! A survey of the machine's adapters: what each can do, and what `auto` makes of them.

use super::auto::{self, Reason};
use super::gpu::Gpu;
use super::{Backend, Options, Precision, cpu};
use crate::gpu::{self, Adapter};
use crate::{Complex64, Result};

/// What [`devices`] found.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Devices {
    /// The adapters, best first.
    pub adapters: Vec<AdapterReport>,
    /// The instruction set of [`Backend::Cpu`].
    pub cpu: String,
    /// The back end that [`Backend::Auto`] would try for a large job.
    pub auto: Backend,
    /// The same in words, with the reason.
    pub auto_reason: String,
}

/// One GPU, or one driver that imitates a GPU.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct AdapterReport {
    /// Any part of this selects it in [`Options::device`].
    pub name: String,
    /// The graphics interface through which it is reached, such as Vulkan.
    pub api: String,
    /// The driver and its version.
    pub driver: String,
    /// Whether it computes in double precision.
    pub f64: bool,
    /// Whether it runs on the CPU.
    pub software: bool,
    /// How its kernels compare with [`Backend::Reference`].
    pub self_test: SelfTest,
}

/// The outcome of running every kernel, real and complex, on a job with a known answer.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct SelfTest {
    /// The precision asked for, or f32 if the adapter has no other.
    pub precision: Precision,
    /// The largest relative difference, if the adapter passed.
    pub difference: Option<f64>,
    /// The cause, if it failed.
    pub failure: Option<String>,
}

/// Opens and tests every adapter. Of the options, the device and the precision count.
///
/// # Errors
///
/// If the options name a device that is not among the adapters.
pub fn devices(options: &Options) -> Result<Devices> {
    let found = gpu::adapters();
    if let Some(name) = &options.device {
        gpu::choose(&found, Some(name), Precision::F32)?;
    }
    let adapters: Vec<_> = found.iter().map(|adapter| report(adapter, options.precision)).collect();
    let choice = auto::candidate(&found, options).and_then(|chosen| {
        let is_chosen =
            |report: &&AdapterReport| report.name == chosen.name && report.api == chosen.api;
        let failure =
            adapters.iter().find(is_chosen).and_then(|report| report.self_test.failure.clone());
        failure.map_or(Ok(chosen.name), |cause| Err(Reason::Failure(cause)))
    });
    let (auto, auto_reason) = match choice {
        Ok(name) => (
            Backend::Gpu,
            format!("\"{name}\" takes the large jobs on which it wins a timing trial"),
        ),
        Err(Reason::Plain(reason) | Reason::Failure(reason)) => (Backend::Cpu, reason),
    };
    Ok(Devices { adapters, cpu: cpu::instruction_set().into(), auto, auto_reason })
}

fn report(adapter: &Adapter, precision: Precision) -> AdapterReport {
    let precision = if adapter.has_f64 { precision } else { Precision::F32 };
    let outcome = Gpu::open(adapter, precision)
        .and_then(|gpu| Ok(gpu.test_all::<f64>()?.max(gpu.test_all::<Complex64>()?)));
    AdapterReport {
        name: adapter.name.clone(),
        api: adapter.api.clone(),
        driver: adapter.driver.clone(),
        f64: adapter.has_f64,
        software: adapter.is_software,
        self_test: SelfTest {
            precision,
            difference: outcome.as_ref().ok().copied(),
            failure: outcome.err().map(|error| error.to_string()),
        },
    }
}
