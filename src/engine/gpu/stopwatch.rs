//! How long a batch takes on the device, from the timestamps of its compute passes.
//!
//! Timestamps of different submissions cannot be compared, and the gap between two would count
//! other work. So each pass has a pair of its own. An empty pass comes before the upload and another
//! after the read-back, and times those copies against its neighbour in the same submission.

use wgpu::{BufferUsages, CommandEncoder, ComputePass};

use super::GpuTimes;
use crate::Result;
use crate::gpu::Device;

/// The queries of one batch in flight.
#[derive(Debug, Default)]
pub(super) struct Stopwatch {
    queries: Option<(wgpu::QuerySet, wgpu::Buffer)>,
    /// The timestamps written so far.
    used: u32,
}

impl Stopwatch {
    /// The bytes of the timestamps of so many passes of kernels.
    pub const fn bytes(passes: usize) -> usize {
        2 * (passes + 2) * size_of::<u64>()
    }

    /// Starts a batch of so many passes of kernels.
    pub fn reset(&mut self, device: &Device, passes: usize) -> Result<()> {
        let bytes = Self::bytes(passes);
        let count = (bytes / size_of::<u64>()) as u32;
        let can_time = device.tick().is_some() && count <= wgpu::QUERY_SET_MAX_QUERIES;
        self.used = 0;
        self.queries.take_if(|(set, _)| set.count() < count);
        if can_time && self.queries.is_none() {
            let ty = wgpu::QueryType::Timestamp;
            let set =
                device.raw.create_query_set(&wgpu::QuerySetDescriptor { label: None, ty, count });
            let usage = BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC;
            self.queries = Some((set, device.buffer(bytes, usage)?));
        }
        Ok(())
    }

    /// Begins a timed pass.
    pub fn pass<'a>(&mut self, encoder: &'a mut CommandEncoder) -> ComputePass<'a> {
        let first = self.used;
        self.used += 2;
        let timestamp_writes =
            self.queries.as_ref().map(|(query_set, _)| wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(first),
                end_of_pass_write_index: Some(first + 1),
            });
        encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes })
    }

    /// Copies the timestamps to the start of `read_back`.
    pub fn resolve(&self, encoder: &mut CommandEncoder, read_back: &wgpu::Buffer) {
        if let Some((set, resolved)) = &self.queries {
            encoder.resolve_query_set(set, 0..self.used, resolved, 0);
            encoder.copy_buffer_to_buffer(resolved, 0, read_back, 0, 8 * u64::from(self.used));
        }
    }

    /// The times in what was read back, if there are any.
    pub fn times(&self, device: &Device, read_back: &[u8]) -> Option<GpuTimes> {
        self.queries.as_ref()?;
        let words = read_back.as_chunks().0.iter().take(self.used as usize);
        let ticks: Vec<u64> = words.map(|&word| u64::from_ne_bytes(word)).collect();
        Some(split(ticks.as_chunks().0, device.tick()?))
    }
}

/// The times of a batch from the beginning and end of each pass, the two empty ones included.
pub(super) fn split(passes: &[[u64; 2]], tick: f64) -> GpuTimes {
    // Some drivers leave the timestamps of an empty pass at 0.
    let between =
        |from: u64, to: u64| if from == 0 { 0.0 } else { to.saturating_sub(from) as f64 * tick };
    let last = passes.len() - 1;
    GpuTimes {
        upload: between(passes[0][1], passes[1][0]),
        kernel: passes[1..last].iter().map(|&[from, to]| between(from, to)).sum(),
        read_back: between(passes[last - 1][1], passes[last][0]),
    }
}
