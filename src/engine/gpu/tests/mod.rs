//! These tests run the kernels, so they need an adapter with f64. A software one will do.

mod agreement;
mod fused;
mod large;
mod safety;
mod translation;

use std::sync::{Arc, LazyLock};

use super::Gpu;
use super::source::{FUSED_SIZES, WORKGROUP_SIZE};
use crate::engine::reference::{self, samples};
use crate::engine::{Pass, Plan, Precision};
use crate::gpu::Device;
use crate::gpu::tests::adapter;
use crate::{Result, Scalar};

/// A device of the test's own, with wgpu's default limits as changed by `shrink`.
pub fn open(precision: Precision, shrink: impl FnOnce(&mut wgpu::Limits)) -> Result<Gpu> {
    let mut limits = wgpu::Limits::default();
    shrink(&mut limits);
    Gpu::new(Device::open_within(adapter(), precision, limits)?)
}

/// A device whose workgroups may have so many invocations, which decides the routes that it has.
pub fn open_for(precision: Precision, invocations: usize) -> Result<Gpu> {
    open(precision, |limits| {
        limits.max_compute_invocations_per_workgroup = invocations as u32;
        limits.max_compute_workgroup_size_x = invocations as u32;
    })
}

/// The devices of the tests that do them no harm: one that has only the panels, and one with all routes.
pub fn both(precision: Precision) -> [Arc<Gpu>; 2] {
    fn pair(precision: Precision) -> Result<[Arc<Gpu>; 2]> {
        let open = |invocations| open_for(precision, invocations).map(Arc::new);
        Ok([open(WORKGROUP_SIZE)?, open(FUSED_SIZES[1])?])
    }
    static DOUBLE: LazyLock<Result<[Arc<Gpu>; 2]>> = LazyLock::new(|| pair(Precision::F64));
    static SINGLE: LazyLock<Result<[Arc<Gpu>; 2]>> = LazyLock::new(|| pair(Precision::F32));
    adapter();
    if precision == Precision::F64 { DOUBLE.clone() } else { SINGLE.clone() }.unwrap()
}

/// The second of those.
pub fn shared(precision: Precision) -> Arc<Gpu> {
    both(precision)[1].clone()
}

pub fn destroy(gpu: &Gpu) {
    gpu.device.destroy();
}

pub fn on_gpu<T: Scalar>(
    gpu: &Gpu,
    plan: &Plan,
    pass: Pass,
    inputs: &[T],
    batch_size: Option<usize>,
) -> Result<Vec<T>> {
    samples::collect(plan, pass, inputs, |job, drain| gpu.run(job, batch_size, drain).map(drop))
}

pub fn on_reference<T: Scalar>(plan: &Plan, pass: Pass, inputs: &[T]) -> Result<Vec<T>> {
    samples::collect(plan, pass, inputs, |job, drain| reference::run(job, None, drain))
}
