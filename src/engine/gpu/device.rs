//! An open device and its pipelines. Everything that wgpu would panic on becomes an error here.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use wgpu::{BufferBindingType, BufferUsages, Features};

use super::adapter::Adapter;
use super::schedule::Task;
use super::source::{Arithmetic, Kernel};
use crate::engine::Precision;
use crate::engine::job::{GRAM_PIVOT, SINGULAR_PIVOT};
use crate::lock::lock;
use crate::{Error, ErrorKind, Result, Scalar};

/// Bindings over 2 GiB have been seen to read as zeros. Nothing here needs as much.
const LARGEST_BUFFER: u64 = 1 << 30;
/// A submission lasts about 0.1 s. After this long the device counts as hung.
const PATIENCE: Duration = Duration::from_secs(120);

/// Delivers the outcome of mapping a buffer.
pub(super) type Mapping = Receiver<Result<(), wgpu::BufferAsyncError>>;

#[derive(Debug)]
pub(super) struct Device {
    pub raw: wgpu::Device,
    pub queue: wgpu::Queue,
    pub name: String,
    pub precision: Precision,
    pub limits: wgpu::Limits,
    pub has_timestamps: bool,
    /// The first thing that went wrong. After it the device is not trusted again.
    failure: Arc<OnceLock<String>>,
    batch_layout: wgpu::BindGroupLayout,
    table_layout: wgpu::BindGroupLayout,
    pipelines: Mutex<HashMap<(Kernel, Arithmetic), wgpu::ComputePipeline>>,
}

impl Device {
    pub fn open(adapter: &Adapter, precision: Precision, limits: wgpu::Limits) -> Result<Self> {
        let timestamps = Features::TIMESTAMP_QUERY | Features::TIMESTAMP_QUERY_INSIDE_ENCODERS;
        let has_timestamps = adapter.raw.features().contains(timestamps);
        let mut required_features = if has_timestamps { timestamps } else { Features::empty() };
        required_features.set(Features::SHADER_F64, precision == Precision::F64);
        let descriptor = wgpu::DeviceDescriptor {
            required_features,
            required_limits: limits.clone(),
            ..Default::default()
        };
        let name = adapter.name.clone();
        let (raw, queue) = pollster::block_on(adapter.raw.request_device(&descriptor))
            .map_err(|cause| device_error(&name, format!("cannot be opened: {cause}")))?;

        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        raw.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => "ran out of memory; lower the batch size".into(),
                other => format!("refused the work: {other}"),
            });
        }));
        raw.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| format!("was lost ({reason:?}) {message}"));
        });

        let [read, write] = [true, false].map(|read_only| BufferBindingType::Storage { read_only });
        let device = Self {
            batch_layout: bind_layout(
                &raw,
                &[BufferBindingType::Uniform, read, write, write, write, write],
            ),
            table_layout: bind_layout(&raw, &[read; 3]),
            pipelines: Mutex::default(),
            raw,
            queue,
            name,
            precision,
            limits,
            has_timestamps,
            failure,
        };
        device.check()?;
        Ok(device)
    }

    /// An error whose message is the device's name and then `predicate`.
    pub fn error(&self, predicate: impl Display) -> Error {
        device_error(&self.name, predicate)
    }

    /// Gives up on the device. The error has the first cause known, which may be an earlier one.
    pub fn fail(&self, predicate: impl Display) -> Error {
        // wgpu announces a loss only when it is polled with nothing left to do.
        let idle =
            wgpu::wgt::PollType::Wait { submission_index: None, timeout: Some(PATIENCE / 60) };
        self.poll(idle);
        self.error(self.failure.get_or_init(|| predicate.to_string()))
    }

    /// Whether all has gone well so far.
    pub fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |failure| Err(self.error(failure)))
    }

    /// `wgpu::Device::poll` panics on a lost device; the layer below returns the error.
    fn poll(&self, how: wgpu::wgt::PollType<u64>) {
        if let Some(Err(cause)) = self.raw.as_core().map(|core| core.poll(how))
            && cause.to_poll_error().is_none()
        {
            self.failure.get_or_init(|| format!("was lost: {cause}"));
        }
    }

    /// Waits for one buffer, while later submissions go on.
    pub fn wait(&self, mapping: &Mapping) -> Result<()> {
        let mut waited = Duration::ZERO;
        while waited < PATIENCE {
            self.poll(wgpu::wgt::PollType::Poll);
            self.check()?;
            match mapping.try_recv() {
                Ok(Ok(())) => return Ok(()),
                Err(TryRecvError::Empty) => {}
                _ => return Err(self.fail("was lost: its memory cannot be read")),
            }
            let pause = (waited / 16).clamp(Duration::from_micros(20), Duration::from_millis(2));
            std::thread::sleep(pause);
            waited += pause;
        }
        Err(self.fail(format!("gave no answer in {} s", PATIENCE.as_secs())))
    }

    pub fn arithmetic<T: Scalar>(&self) -> Arithmetic {
        Arithmetic { double: self.precision == Precision::F64, complex: T::PARTS == 2 }
    }

    pub fn real_bytes(&self) -> usize {
        self.arithmetic::<f64>().real_bytes()
    }

    /// In bytes.
    pub fn largest_buffer(&self) -> usize {
        let limits = &self.limits;
        LARGEST_BUFFER.min(limits.max_buffer_size).min(limits.max_storage_buffer_binding_size)
            as usize
    }

    /// Whether one buffer can hold so many bytes.
    pub fn check_room(&self, bytes: usize) -> Result<()> {
        let room = self.largest_buffer();
        if bytes <= room {
            return Ok(());
        }
        Err(self.error(format!(
            "has too little memory for these elements: they need a buffer of {bytes} bytes, and \
             its limit is {room}; use the cpu back end"
        )))
    }

    /// Builds a kernel's pipeline on first use.
    pub fn pipeline(
        &self,
        kernel: Kernel,
        arithmetic: Arithmetic,
    ) -> Result<wgpu::ComputePipeline> {
        let mut pipelines = lock(&self.pipelines);
        let pipeline = pipelines.entry((kernel, arithmetic)).or_insert_with(|| {
            let label = format!("{kernel:?}");
            // wgpu's bounds checks and loop bounds stay on: no loop here is meant to be unrolled.
            let module = self.raw.create_shader_module(wgpu::ShaderModuleDescriptor {
                label: Some(&label),
                source: wgpu::ShaderSource::Wgsl(source(kernel, arithmetic).into()),
            });
            let layout = self.raw.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label: None,
                bind_group_layouts: &[Some(&self.batch_layout), Some(&self.table_layout)],
                immediate_size: 0,
            });
            self.raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(&label),
                layout: Some(&layout),
                module: &module,
                entry_point: Some("main"),
                // Workgroup memory is written before it is read.
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &[],
                    zero_initialize_workgroup_memory: false,
                },
                cache: None,
            })
        });
        self.check().map(|()| pipeline.clone())
    }

    /// Makes the real kernel `victim` run the code of `impostor`, as a broken compiler might.
    #[cfg(test)]
    pub fn swap_pipeline(&self, victim: Kernel, impostor: Kernel) {
        let pipeline = self.pipeline(impostor, self.arithmetic::<f64>()).unwrap();
        lock(&self.pipelines).insert((victim, self.arithmetic::<f64>()), pipeline);
    }

    /// A buffer that the host can write comes mapped.
    pub fn buffer(&self, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        let mapped_at_creation = usage.contains(BufferUsages::MAP_WRITE);
        let size = bytes as u64;
        self.raw.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation,
        })
    }

    pub fn constant_buffer(&self, contents: &[impl bytemuck::Pod]) -> wgpu::Buffer {
        let buffer =
            self.buffer(size_of_val(contents), BufferUsages::STORAGE | BufferUsages::COPY_DST);
        self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(contents));
        buffer
    }

    /// A constant buffer in the device's precision.
    pub fn real_buffer(&self, values: &[f64]) -> wgpu::Buffer {
        match self.precision {
            Precision::F64 => self.constant_buffer(values),
            Precision::F32 => {
                self.constant_buffer(&values.iter().map(|&x| x as f32).collect::<Vec<_>>())
            }
        }
    }

    /// Group 0 of `shaders/common.wgsl`: the tasks, then the five storage buffers.
    pub fn bind_batch(&self, buffers: [&wgpu::Buffer; 6]) -> wgpu::BindGroup {
        self.bind(&self.batch_layout, &buffers)
    }

    /// Group 1 of the kernels that read tables.
    pub fn bind_tables(&self, buffers: [&wgpu::Buffer; 3]) -> wgpu::BindGroup {
        self.bind(&self.table_layout, &buffers)
    }

    fn bind(&self, layout: &wgpu::BindGroupLayout, buffers: &[&wgpu::Buffer]) -> wgpu::BindGroup {
        let entries: Vec<_> = (0..)
            .zip(buffers)
            .map(|(binding, &buffer)| {
                let is_tasks = buffer.usage().contains(BufferUsages::UNIFORM);
                let size = wgpu::BufferSize::new(size_of::<Task>() as u64).filter(|_| is_tasks);
                let part = wgpu::BufferBinding { buffer, offset: 0, size };
                wgpu::BindGroupEntry { binding, resource: wgpu::BindingResource::Buffer(part) }
            })
            .collect();
        self.raw.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        })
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

/// wgpu's messages run over several lines, and a notice has one.
fn device_error(name: &str, predicate: impl Display) -> Error {
    let message = format!("the GPU \"{name}\" {predicate}");
    Error::new(ErrorKind::Device, message.split_whitespace().collect::<Vec<_>>().join(" "))
}

fn bind_layout(device: &wgpu::Device, types: &[BufferBindingType]) -> wgpu::BindGroupLayout {
    let entry = |(binding, &ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty,
            has_dynamic_offset: ty == BufferBindingType::Uniform,
            min_binding_size: None,
        },
        count: None,
    };
    let entries: Vec<_> = (0..).zip(types).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: None,
        entries: &entries,
    })
}
