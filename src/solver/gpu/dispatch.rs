//! Dispatches that are bound to their buffers once, and then submitted in every step.

use std::sync::Arc;

use wgpu::BufferUsages as Usage;

use super::source::{Kernel, WORKGROUP_SIZE};
use crate::Result;
use crate::gpu::{Buffer, Compiled, Device, Slot};

/// The uniforms of one dispatch. `Task` in `shaders/solver/common.wgsl` is its twin.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Task {
    pub count: u32,
    pub mode: u32,
    pub channels: u32,
    pub input: u32,
    pub output: u32,
    pub size: u32,
    pub record: u32,
    pub stride: u32,
}

/// What a dispatch asks of the device.
#[derive(Clone, Copy)]
pub(super) struct Work {
    pub invocations: usize,
    pub flops: usize,
    pub bytes: usize,
}

#[derive(Clone)]
pub(super) struct Dispatch {
    kernel: Arc<Compiled>,
    buffers: wgpu::BindGroup,
    work: Work,
}

impl Dispatch {
    /// `task.channels` is 2 for the complex form of a kernel that has one.
    pub(super) fn new(
        device: &Device,
        kernel: Kernel,
        task: Task,
        buffers: &[&Buffer],
        work: Work,
    ) -> Result<Self> {
        let complex = kernel == Kernel::Elements && task.channels == 2;
        let [read, written] = kernel.buffers();
        let slots =
            [vec![Slot::Uniform], vec![Slot::Read; read], vec![Slot::Write; written]].concat();
        let label = format!("solver {kernel:?}{}", if complex { " (complex)" } else { "" });
        let kernel = device.compile_once(&label, &slots, &|| kernel.source(complex))?;
        let uniform = device.buffer(size_of::<Task>(), Usage::UNIFORM | Usage::COPY_DST)?;
        device.write(&uniform, 0, &[task])?;
        let buffers = device.bind(&kernel.layout, 0, &[&[&uniform], buffers].concat());
        device.check().map(|()| Self { kernel, buffers, work })
    }
}

/// Starts the dispatches in their order, without waiting for them.
pub(super) fn submit(device: &Device, dispatches: &[Dispatch]) -> Result<()> {
    let mut encoder = device.encoder();
    let mut pass = encoder.begin_compute_pass(&Default::default());
    for Dispatch { kernel, buffers, work } in
        dispatches.iter().filter(|own| own.work.invocations > 0)
    {
        let count = (work.invocations as u32).div_ceil(WORKGROUP_SIZE);
        let rows = count.div_ceil(device.limits.max_compute_workgroups_per_dimension);
        pass.set_pipeline(&kernel.pipeline);
        pass.set_bind_group(0, buffers, &[]);
        pass.dispatch_workgroups(count.div_ceil(rows), rows, 1);
        device.count(work.flops as u64, work.bytes as u64, 1);
    }
    drop(pass);
    device.submit(encoder)
}

/// So many zeros in f64.
pub(super) fn vector(device: &Device, len: usize) -> Result<Buffer> {
    device.buffer(8 * len, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST)
}

pub(super) fn clear(device: &Device, buffers: &[&Buffer]) -> Result<()> {
    let mut encoder = device.encoder();
    buffers.iter().for_each(|own| encoder.clear_buffer(own, 0, None));
    device.submit(encoder)
}
