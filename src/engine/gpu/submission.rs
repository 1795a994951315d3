//! One batch's way through the device: upload, dispatches, read-back.
//!
//! The queue runs submissions in order, so they share the device's buffers. Only the buffers that
//! the host sees are needed once for each batch in flight.

use std::sync::mpsc;
use std::time::Instant;

use wgpu::{BufferUsages, MapMode};

use super::GpuTimes;
use super::device::{Device, Mapping};
use super::schedule::{self, Step, Task};
use super::source::Kernel;
use super::tiling::Tiling;
use crate::engine::{Pass, Plan};
use crate::{Result, Scalar};

/// An element's stamp and fault words.
pub(super) type Status = [u32; 2];

/// The read-back starts with the times before and after each of its three stages.
const TIMESTAMPS: u32 = 4;
const TIMESTAMP_BYTES: usize = 8 * TIMESTAMPS as usize;
/// In one submission. A smaller batch cannot shorten the time of one huge element, but this can.
const MOST_DISPATCHES: usize = 64;

/// The bytes that one element takes in each buffer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Footprint {
    pub input: usize,
    pub sums: usize,
    pub working: usize,
    pub output: usize,
}

impl Footprint {
    pub fn new<T: Scalar>(device: &Device, plan: &Plan, pass: Pass, sums_len: usize) -> Self {
        let number = device.arithmetic::<T>().number_bytes();
        Self {
            input: number * plan.input_len(pass),
            sums: number * sums_len,
            working: number * schedule::tiling(plan, pass).working_len(),
            output: number * plan.output_len(pass),
        }
    }

    /// A bound on an element's share of any one buffer.
    pub fn largest(self) -> usize {
        let read_back = TIMESTAMP_BYTES + size_of::<Status>() + self.output;
        self.input.max(self.sums).max(self.working).max(read_back)
    }
}

/// All that the batches of a job have in common.
pub(super) struct Program {
    pub tiling: Tiling,
    pub footprint: Footprint,
    pub steps: Vec<(Step, wgpu::ComputePipeline)>,
    pub tables: Vec<wgpu::BindGroup>,
    /// How many workgroups stamp each element.
    pub stamps: u32,
}

/// A buffer that is replaced when a batch outgrows it.
#[derive(Debug, Default)]
struct Growing(Option<wgpu::Buffer>);

impl Growing {
    fn reserve(&mut self, device: &Device, bytes: usize, usage: BufferUsages) -> &wgpu::Buffer {
        self.0.take_if(|buffer| buffer.size() < bytes as u64);
        let roomy = bytes.max(256).next_power_of_two().min(device.largest_buffer() & !3);
        self.0.get_or_insert_with(|| device.buffer(roomy.max(bytes), usage))
    }
}

/// The buffers that the kernels see.
#[derive(Debug, Default)]
pub(super) struct Memory {
    tasks: Growing,
    input: Growing,
    sums: Growing,
    working: Growing,
    output: Growing,
    status: Growing,
    timestamps: Growing,
}

/// The buffers that the host sees. At rest, `upload` is mapped and `read_back` is not.
#[derive(Debug, Default)]
pub(super) struct Staging {
    upload: Growing,
    read_back: Growing,
    queries: Option<wgpu::QuerySet>,
}

/// A batch in flight.
pub(super) struct Submission {
    staging: Staging,
    read_back: wgpu::Buffer,
    mappings: [Mapping; 2],
    /// Where the output starts and ends in `read_back`.
    output: std::ops::Range<usize>,
    expected_stamp: u32,
    staging_seconds: f64,
    submitted: Instant,
}

/// What came back from the device.
pub(super) struct Answer<'a> {
    pub status: &'a [Status],
    pub output: &'a [u8],
    /// The first status word of an element for which every workgroup ran.
    pub expected_stamp: u32,
    /// Without timestamps, all the time since submission counts as the kernels'.
    pub times: GpuTimes,
}

impl Program {
    /// Starts the whole groups of elements in `input`. No other submission may have this `stamp`.
    pub fn submit(
        &self,
        device: &Device,
        memory: &mut Memory,
        mut staging: Staging,
        input: &[u8],
        stamp: u32,
    ) -> Result<Submission> {
        use BufferUsages as Usage;
        let count = input.len() / self.footprint.input;
        let (status_bytes, output_bytes) =
            (count * size_of::<Status>(), count * self.footprint.output);
        let output_start = TIMESTAMP_BYTES + status_bytes;
        let output = output_start..output_start + output_bytes;

        let upload =
            staging.upload.reserve(device, input.len(), Usage::MAP_WRITE | Usage::COPY_SRC);
        let start = Instant::now();
        let view = upload.get_mapped_range_mut(..input.len() as u64);
        view.map_err(|cause| device.fail(format!("has no memory for a batch: {cause}")))?
            .copy_from_slice(input);
        upload.unmap();
        let staging_seconds = start.elapsed().as_secs_f64();

        let tasks = self.tasks(device, stamp);
        let storage = Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        let buffers @ [task_buffer, input_buffer, _, output_buffer, status_buffer, _] = [
            memory.tasks.reserve(device, tasks.len(), Usage::UNIFORM | Usage::COPY_DST),
            memory.input.reserve(device, input.len(), storage),
            memory.working.reserve(device, count * self.footprint.working, Usage::STORAGE),
            memory.output.reserve(device, output_bytes, storage),
            memory.status.reserve(device, status_bytes, storage),
            memory.sums.reserve(device, count * self.footprint.sums, Usage::STORAGE),
        ];
        let read_back =
            staging.read_back.reserve(device, output.end, Usage::MAP_READ | Usage::COPY_DST);
        device.queue.write_buffer(task_buffer, 0, &tasks);

        let queries = device.has_timestamps.then(|| {
            let (ty, count) = (wgpu::QueryType::Timestamp, TIMESTAMPS);
            let descriptor = wgpu::QuerySetDescriptor { label: None, ty, count };
            &*staging.queries.get_or_insert_with(|| device.raw.create_query_set(&descriptor))
        });
        let mark = |encoder: &mut wgpu::CommandEncoder, index| {
            queries.inspect(|queries| encoder.write_timestamp(queries, index));
        };
        let copy = |encoder: &mut wgpu::CommandEncoder, from, to, start: usize, bytes: usize| {
            encoder.copy_buffer_to_buffer(from, 0, to, start as u64, bytes as u64);
        };

        let mut encoder = device.raw.create_command_encoder(&Default::default());
        mark(&mut encoder, 0);
        copy(&mut encoder, upload, input_buffer, 0, input.len());
        encoder.clear_buffer(status_buffer, 0, Some(status_bytes as u64));
        mark(&mut encoder, 1);
        self.dispatch(device, &mut encoder, &device.bind_batch(buffers), count);
        mark(&mut encoder, 2);
        // The stamps go last, so that they vouch for the output's copy too.
        copy(&mut encoder, output_buffer, read_back, output.start, output_bytes);
        copy(&mut encoder, status_buffer, read_back, TIMESTAMP_BYTES, status_bytes);
        mark(&mut encoder, 3);
        if let Some(queries) = queries {
            let usage = Usage::QUERY_RESOLVE | Usage::COPY_SRC;
            let resolved = memory.timestamps.reserve(device, TIMESTAMP_BYTES, usage);
            encoder.resolve_query_set(queries, 0..TIMESTAMPS, resolved, 0);
            copy(&mut encoder, resolved, read_back, 0, TIMESTAMP_BYTES);
        }
        let submitted = Instant::now();
        device.queue.submit([encoder.finish()]);
        device.check()?;

        Ok(Submission {
            mappings: [
                map(upload, MapMode::Write, upload.size()),
                map(read_back, MapMode::Read, output.end as u64),
            ],
            read_back: read_back.clone(),
            staging,
            output,
            expected_stamp: stamp.wrapping_mul(self.stamps),
            staging_seconds,
            submitted,
        })
    }

    /// Encodes every step. A long list is submitted in pieces, and its end is left in `encoder`.
    fn dispatch(
        &self,
        device: &Device,
        encoder: &mut wgpu::CommandEncoder,
        batch: &wgpu::BindGroup,
        elements: usize,
    ) {
        let groups = (elements / self.tiling.lanes()) as u32;
        for (piece, steps) in self.steps.chunks(MOST_DISPATCHES).enumerate() {
            if piece > 0 {
                let fresh = device.raw.create_command_encoder(&Default::default());
                device.queue.submit([std::mem::replace(encoder, fresh).finish()]);
            }
            let mut pass = encoder.begin_compute_pass(&Default::default());
            for (index, (step, pipeline)) in (piece * MOST_DISPATCHES..).zip(steps) {
                // The kernels share one tiling, so those that read no table need one all the same.
                let has_table =
                    matches!(step.kernel, Kernel::Scale | Kernel::Multiply | Kernel::Build);
                let part = if has_table { step.task.index as usize } else { 0 };
                pass.set_pipeline(pipeline);
                pass.set_bind_group(0, batch, &[(index * task_stride(device)) as u32]);
                pass.set_bind_group(1, &self.tables[part], &[]);
                pass.dispatch_workgroups(step.workgroups, groups, 1);
            }
        }
    }

    /// The contents of the uniform buffer.
    fn tasks(&self, device: &Device, stamp: u32) -> Vec<u8> {
        let mut tasks = vec![0; task_stride(device) * self.steps.len()];
        for (bytes, (step, _)) in tasks.chunks_mut(task_stride(device)).zip(&self.steps) {
            let mut task = step.task;
            task.stamp = stamp;
            bytes[..size_of::<Task>()].copy_from_slice(bytemuck::bytes_of(&task));
        }
        tasks
    }
}

impl Submission {
    /// Waits for the batch and shows it to `read`. The staging buffers are then free for another.
    pub fn finish<R>(
        self,
        device: &Device,
        read: impl FnOnce(Answer) -> R,
    ) -> Result<(R, Staging)> {
        self.mappings.iter().try_for_each(|mapping| device.wait(mapping))?;
        let view = self.read_back.get_mapped_range(..self.output.end as u64);
        let view = view.map_err(|cause| device.fail(format!("was lost: {cause}")))?;
        let mut times =
            GpuTimes { kernel: self.submitted.elapsed().as_secs_f64(), ..Default::default() };
        if device.has_timestamps {
            let ticks: [u64; 4] = bytemuck::pod_read_unaligned(&view[..TIMESTAMP_BYTES]);
            let tick = f64::from(device.queue.get_timestamp_period()) * 1e-9;
            let [upload, kernel, read_back] =
                [0, 1, 2].map(|stage| ticks[stage + 1].saturating_sub(ticks[stage]) as f64 * tick);
            times = GpuTimes { upload, kernel, read_back };
        }
        times.upload += self.staging_seconds;
        let result = read(Answer {
            status: bytemuck::cast_slice(&view[TIMESTAMP_BYTES..self.output.start]),
            output: &view[self.output.clone()],
            expected_stamp: self.expected_stamp,
            times,
        });
        drop(view);
        self.read_back.unmap();
        Ok((result, self.staging))
    }
}

fn task_stride(device: &Device) -> usize {
    size_of::<Task>().max(device.limits.min_uniform_buffer_offset_alignment as usize)
}

fn map(buffer: &wgpu::Buffer, mode: MapMode, bytes: u64) -> Mapping {
    let (sender, receiver) = mpsc::channel();
    // Nobody listens if the job has ended early.
    buffer.map_async(mode, ..bytes, move |outcome| sender.send(outcome).unwrap_or(()));
    receiver
}
