//! The local stage's pipelines on one device, and the two groups of buffers that they all have.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use wgpu::{BindGroup, Buffer, ComputePipeline};

use super::schedule::Task;
use super::source::{Arithmetic, Kernel};
use crate::engine::Precision;
use crate::engine::job::{GRAM_PIVOT, SINGULAR_PIVOT};
use crate::gpu::{Device, Layout, Slot};
use crate::lock::lock;
use crate::{Result, Scalar};

pub(super) struct Kernels {
    pub device: Arc<Device>,
    layout: Layout,
    pipelines: Mutex<HashMap<(Kernel, Arithmetic), ComputePipeline>>,
}

impl Kernels {
    pub fn new(device: Arc<Device>) -> Self {
        use Slot::{Moving, Read, Write};
        let batch = [Moving(size_of::<Task>()), Read, Write, Write, Write, Write];
        Self { layout: device.layout(&[&batch, &[Read; 3]]), pipelines: Mutex::default(), device }
    }

    pub fn arithmetic<T: Scalar>(&self) -> Arithmetic {
        Arithmetic { double: self.device.precision == Precision::F64, complex: T::PARTS == 2 }
    }

    pub fn real_bytes(&self) -> usize {
        self.arithmetic::<f64>().real_bytes()
    }

    /// Builds a kernel's pipeline on first use.
    pub fn pipeline(&self, kernel: Kernel, arithmetic: Arithmetic) -> Result<ComputePipeline> {
        let mut pipelines = lock(&self.pipelines);
        if let Some(pipeline) = pipelines.get(&(kernel, arithmetic)) {
            return Ok(pipeline.clone());
        }
        let (label, source) = (format!("{kernel:?}"), source(kernel, arithmetic));
        let pipeline = self.device.compile(&label, &source, Some(&self.layout))?;
        pipelines.insert((kernel, arithmetic), pipeline.clone());
        Ok(pipeline)
    }

    /// Makes the real kernel `victim` run the code of `impostor`, as a broken compiler might.
    #[cfg(test)]
    pub fn swap_pipeline(&self, victim: Kernel, impostor: Kernel) {
        let pipeline = self.pipeline(impostor, self.arithmetic::<f64>()).unwrap();
        lock(&self.pipelines).insert((victim, self.arithmetic::<f64>()), pipeline);
    }

    /// Group 0 of `shaders/common.wgsl`: the tasks, then the five storage buffers.
    pub fn bind_batch(&self, buffers: [&Buffer; 6]) -> BindGroup {
        self.device.bind(&self.layout, 0, &buffers)
    }

    /// Uploads group 1 of a kernel that reads tables: two of indices, and one of values.
    pub fn bind_tables(&self, indices: [&[u32]; 2], values: &[f64]) -> Result<BindGroup> {
        let device = &self.device;
        let values = match device.precision {
            Precision::F64 => device.constant_buffer(values),
            Precision::F32 => {
                device.constant_buffer(&values.iter().map(|&x| x as f32).collect::<Vec<_>>())
            }
        }?;
        let [first, second] = indices.map(|table| device.constant_buffer(table));
        Ok(device.bind(&self.layout, 1, &[&first?, &second?, &values]))
    }
}

/// A kernel with the pivot tests of the other back ends.
pub(super) fn source(kernel: Kernel, arithmetic: Arithmetic) -> String {
    if arithmetic.double {
        return kernel.source(arithmetic, GRAM_PIVOT, SINGULAR_PIVOT);
    }
    // Both tests in as many ulps as the Gram matrix's: f32 has no digits to spare for a margin.
    let share = GRAM_PIVOT / f64::EPSILON * f64::from(f32::EPSILON);
    kernel.source(arithmetic, share, share)
}
