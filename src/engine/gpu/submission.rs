//! One batch's way through the device: upload, dispatches, read-back.
//!
//! The queue runs submissions in order, so they share the device's buffers. Only the buffers that
//! the host sees are needed once for each batch in flight.

use std::ops::Range;
use std::time::Instant;

use wgpu::{Buffer, BufferUsages as Usage, MapMode};

use super::GpuTimes;
use super::kernels::Kernels;
use super::program::{MOST_DISPATCHES, Program, STATUS_BYTES};
use super::schedule::Task;
use super::stopwatch::Stopwatch;
use crate::Result;
use crate::engine::Slab;
use crate::gpu::{Device, Mapping};

/// A buffer that is replaced when a batch outgrows it.
#[derive(Debug, Default)]
struct Growing(Option<Buffer>);

impl Growing {
    fn reserve(&mut self, device: &Device, bytes: usize, usage: Usage) -> Result<&Buffer> {
        let roomy = bytes.max(256).next_power_of_two().min(device.largest_buffer()).max(bytes);
        let fitting = self.0.take().filter(|buffer| buffer.size() >= bytes as u64);
        Ok(self.0.insert(fitting.map_or_else(|| device.buffer(roomy, usage), Ok)?))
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
}

/// The buffers that the host sees. At rest, `upload` is mapped and `read_back` is not.
#[derive(Debug, Default)]
pub(super) struct Staging {
    upload: Growing,
    /// The timestamps, the status words, and any output.
    read_back: Growing,
    stopwatch: Stopwatch,
}

impl Staging {
    /// The memory that takes the next batch's input.
    pub fn input(&mut self, device: &Device, bytes: usize) -> Result<wgpu::BufferViewMut> {
        device.view_mut(self.upload(device, bytes)?, bytes)
    }

    fn upload(&mut self, device: &Device, bytes: usize) -> Result<&Buffer> {
        self.upload.reserve(device, bytes, Usage::MAP_WRITE | Usage::COPY_SRC)
    }
}

/// Some elements whose input is in a [`Staging`].
pub(super) struct Batch<'a> {
    pub elements: Range<usize>,
    /// Where their outputs go, if not back to the host.
    pub slab: Option<&'a Slab>,
    /// No other submission may have it.
    pub stamp: u32,
}

/// A batch in flight.
pub(super) struct Submission {
    staging: Staging,
    read_back: Buffer,
    mappings: [Mapping; 2],
    /// Where the status words start in `read_back`, where the output starts, and where it ends.
    offsets: [usize; 3],
    expected_stamp: u32,
    submitted: Instant,
}

/// What came back from the device, at any alignment.
pub(super) struct Answer<'a> {
    pub status: &'a [u8],
    /// Nothing, if it went to a slab.
    pub output: &'a [u8],
    /// The first status word of an element for which every workgroup ran.
    pub expected_stamp: u32,
    pub times: GpuTimes,
}

impl Submission {
    pub fn start(
        kernels: &Kernels,
        program: &Program,
        memory: &mut Memory,
        mut staging: Staging,
        batch: &Batch,
    ) -> Result<Self> {
        let (device, footprint) = (&*kernels.device, program.footprint);
        let count = batch.elements.len();
        let padded = count.next_multiple_of(program.lanes);
        let passes = program.steps.len().div_ceil(MOST_DISPATCHES);
        let input_bytes = count * footprint.input;
        let output_bytes = if batch.slab.is_some() { 0 } else { count * footprint.output };
        let status_start = Stopwatch::bytes(passes);
        let output_start = status_start + count * STATUS_BYTES;
        let end = output_start + output_bytes;

        let upload = &staging.upload(device, input_bytes)?.clone();
        upload.unmap();
        device.count_upload(input_bytes);
        let tasks = tasks(device, program, batch);
        let storage = Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        let buffers @ [task_buffer, input, _, output, status, _] = [
            memory.tasks.reserve(device, tasks.len(), Usage::UNIFORM | Usage::COPY_DST)?,
            memory.input.reserve(device, input_bytes, storage)?,
            memory.working.reserve(device, padded * footprint.working, Usage::STORAGE)?,
            match batch.slab {
                Some(slab) => &slab.buffer,
                None => memory.output.reserve(device, output_bytes, storage)?,
            },
            memory.status.reserve(device, padded * STATUS_BYTES, storage)?,
            memory.sums.reserve(device, padded * footprint.sums, Usage::STORAGE)?,
        ];
        let read_back =
            staging.read_back.reserve(device, end, Usage::MAP_READ | Usage::COPY_DST)?;
        device.write(task_buffer, 0, &tasks)?;
        let (stopwatch, group) = (&mut staging.stopwatch, kernels.bind_batch(buffers));
        stopwatch.reset(device, passes)?;

        let submitted = Instant::now();
        let mut encoder = device.encoder();
        drop(stopwatch.pass(&mut encoder));
        encoder.copy_buffer_to_buffer(upload, 0, input, 0, input_bytes as u64);
        encoder.clear_buffer(status, 0, Some((count * STATUS_BYTES) as u64));
        for (piece, steps) in program.steps.chunks(MOST_DISPATCHES).enumerate() {
            if piece > 0 {
                device.submit(std::mem::replace(&mut encoder, device.encoder()))?;
            }
            let mut pass = stopwatch.pass(&mut encoder);
            for (index, (step, pipeline)) in (piece * MOST_DISPATCHES..).zip(steps) {
                pass.set_pipeline(pipeline);
                pass.set_bind_group(0, &group, &[(index * task_stride(device)) as u32]);
                pass.set_bind_group(1, &program.tables[step.table()], &[]);
                pass.dispatch_workgroups(step.workgroups, count.div_ceil(step.lanes()) as u32, 1);
            }
        }
        // The stamps go last, so that they vouch for the output's copy too.
        for (from, to) in [(output, output_start..end), (status, status_start..output_start)] {
            encoder.copy_buffer_to_buffer(from, 0, read_back, to.start as u64, to.len() as u64);
        }
        drop(stopwatch.pass(&mut encoder));
        stopwatch.resolve(&mut encoder, read_back);
        device.submit(encoder)?;
        let (work, elements) = (program.work, count as u64);
        device.count(elements * work.flops, elements * work.bytes, program.steps.len() as u64);

        Ok(Self {
            mappings: [
                device.map(upload, MapMode::Write, upload.size() as usize),
                device.map(read_back, MapMode::Read, end),
            ],
            read_back: read_back.clone(),
            staging,
            offsets: [status_start, output_start, end],
            expected_stamp: batch.stamp.wrapping_mul(program.stamps),
            submitted,
        })
    }

    /// Waits for the batch and shows it to `read`. The staging buffers are then free for another.
    ///
    /// `free_since` is when the device had done the batch before, and becomes the time for this one.
    /// Without timestamps, the kernels' time counts from then, or from a later submission.
    pub fn finish(
        self,
        device: &Device,
        free_since: &mut Instant,
        read: &mut dyn FnMut(Answer) -> Result<()>,
    ) -> Result<Staging> {
        device.wait_for_all(&self.mappings)?;
        let start = std::mem::replace(free_since, Instant::now()).max(self.submitted);
        let by_host = GpuTimes { kernel: start.elapsed().as_secs_f64(), ..Default::default() };
        let [status, output, end] = self.offsets;
        let view = device.view(&self.read_back, end)?;
        read(Answer {
            status: &view[status..output],
            output: &view[output..],
            expected_stamp: self.expected_stamp,
            times: self.staging.stopwatch.times(device, &view).unwrap_or(by_host),
        })?;
        drop(view);
        self.read_back.unmap();
        Ok(self.staging)
    }
}

/// The contents of the uniform buffer.
fn tasks(device: &Device, program: &Program, batch: &Batch) -> Vec<u8> {
    let mut tasks = vec![0; task_stride(device) * program.steps.len()];
    for (bytes, (step, _)) in tasks.chunks_mut(task_stride(device)).zip(&program.steps) {
        let mut task = step.task;
        (task.stamp, task.elements) = (batch.stamp, batch.elements.len() as u32);
        if let Some(slab) = batch.slab {
            task.output_start = (batch.elements.start - slab.elements.start) as u32;
            task.output_bits = Slab::LANES.ilog2();
        }
        bytes[..size_of::<Task>()].copy_from_slice(bytemuck::bytes_of(&task));
    }
    tasks
}

fn task_stride(device: &Device) -> usize {
    size_of::<Task>().next_multiple_of(device.limits.min_uniform_buffer_offset_alignment as usize)
}
