//! These tests run the kernels, so they need an adapter with f64. A software one will do.

mod agreement;
mod safety;
mod translation;

use std::sync::{Arc, LazyLock};

use super::Gpu;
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

/// The device of the tests that do it no harm. It has wgpu's default limits.
pub fn shared(precision: Precision) -> Arc<Gpu> {
    static DOUBLE: LazyLock<Result<Arc<Gpu>>> =
        LazyLock::new(|| open(Precision::F64, |_| {}).map(Arc::new));
    static SINGLE: LazyLock<Result<Arc<Gpu>>> =
        LazyLock::new(|| open(Precision::F32, |_| {}).map(Arc::new));
    adapter();
    if precision == Precision::F64 { DOUBLE.clone() } else { SINGLE.clone() }.unwrap()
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
