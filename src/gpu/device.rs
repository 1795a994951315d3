//! An open device: submitting work, waiting for it, and what happens when it fails.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use wgpu::wgt::PollType;
use wgpu::{Features, MapMode};

use super::{Adapter, Compiled, Counts};
use crate::lock::lock;
use crate::scalar::Precision;
use crate::{Error, ErrorKind, Result};

/// A submission lasts about 0.1 s. After this long the device counts as hung.
const PATIENCE: Duration = Duration::from_secs(120);
/// In this share of that time, the submissions in flight on a sound device end.
const GRACE: u32 = 60;

/// A buffer on its way to the host's address space.
#[derive(Debug)]
pub(crate) struct Mapping {
    outcome: Receiver<Result<(), wgpu::BufferAsyncError>>,
    /// The last submission that may use the buffer.
    submission: u64,
}

#[derive(Debug)]
pub(crate) struct Device {
    pub raw: wgpu::Device,
    pub name: String,
    pub is_software: bool,
    /// Whether it shares the CPU's memory.
    pub is_integrated: bool,
    pub precision: Precision,
    pub limits: wgpu::Limits,
    pub(super) queue: wgpu::Queue,
    pub(super) patience: Duration,
    latest_submission: AtomicU64,
    /// The first thing that went wrong. After it the device is not trusted again.
    failure: Arc<OnceLock<String>>,
    counts: Mutex<Counts>,
    /// By label.
    pub(super) compiled: Mutex<HashMap<String, Arc<Compiled>>>,
}

impl Device {
    /// Opens the adapter with all that it offers.
    pub fn open(adapter: &Adapter, precision: Precision) -> Result<Self> {
        Self::open_within(adapter, precision, adapter.raw.limits())
    }

    pub fn open_within(
        adapter: &Adapter,
        precision: Precision,
        limits: wgpu::Limits,
    ) -> Result<Self> {
        let mut wanted = Features::TIMESTAMP_QUERY;
        wanted.set(Features::PASSTHROUGH_SHADERS, adapter.is_vulkan());
        let mut required_features = wanted & adapter.raw.features();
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
        Ok(Self {
            raw,
            name,
            is_software: adapter.is_software,
            is_integrated: adapter.raw.get_info().device_type == wgpu::DeviceType::IntegratedGpu,
            precision,
            limits,
            queue,
            patience: PATIENCE,
            latest_submission: AtomicU64::new(0),
            failure,
            counts: Mutex::default(),
            compiled: Mutex::default(),
        })
    }

    /// An error whose message is the device's name and then `predicate`.
    pub fn error(&self, predicate: impl Display) -> Error {
        device_error(&self.name, predicate)
    }

    /// Gives up on the device. The error has the first cause known, which may be an earlier one.
    pub fn fail(&self, predicate: impl Display) -> Error {
        // wgpu announces a loss only when it is polled with nothing left to do.
        self.poll(None, self.patience / GRACE);
        self.error(self.failure.get_or_init(|| predicate.to_string()))
    }

    /// Whether all has gone well so far.
    pub fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |failure| Err(self.error(failure)))
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.raw.create_command_encoder(&Default::default())
    }

    /// Starts the commands, after every earlier [`Device::write`] and submission.
    pub fn submit(&self, encoder: wgpu::CommandEncoder) -> Result<()> {
        // Only the layer below tells the number that `poll` needs.
        let core = self.queue.as_core().zip(encoder.finish().as_core());
        let index = core.and_then(|(queue, commands)| queue.submit(&[commands]));
        self.latest_submission.fetch_max(index.unwrap_or(0), Relaxed);
        self.check()
    }

    /// Maps the start of a buffer, once the work submitted so far is done with it. What is mapped
    /// for reading counts as having crossed the bus.
    pub fn map(&self, buffer: &wgpu::Buffer, mode: MapMode, bytes: usize) -> Mapping {
        if mode == MapMode::Read {
            lock(&self.counts).bus_bytes[1] += bytes as u64;
        }
        let (sender, outcome) = mpsc::channel();
        // Nobody listens if the job has ended early.
        buffer.map_async(mode, ..bytes as u64, move |result| sender.send(result).unwrap_or(()));
        Mapping { outcome, submission: self.latest_submission.load(Relaxed) }
    }

    /// Sleeps until one buffer is mapped, while later submissions go on.
    pub fn wait(&self, mapping: &Mapping) -> Result<()> {
        self.wait_for_all(std::slice::from_ref(mapping))
    }

    /// The same for several buffers of one submission, which is one wait.
    pub fn wait_for_all(&self, mappings: &[Mapping]) -> Result<()> {
        lock(&self.counts).waits += 1;
        let deadline = Instant::now() + self.patience;
        for mapping in mappings {
            loop {
                self.check()?;
                self.poll(Some(mapping.submission), self.patience / GRACE);
                self.check()?;
                // Another thread's poll may be about to deliver it.
                match mapping.outcome.recv_timeout(Duration::from_millis(1)) {
                    Ok(Ok(())) => break,
                    Err(RecvTimeoutError::Timeout) if Instant::now() < deadline => {}
                    Err(RecvTimeoutError::Timeout) => {
                        return Err(self.fail(format!("gave no answer in {:?}", self.patience)));
                    }
                    _ => return Err(self.fail("was lost: its memory cannot be read")),
                }
            }
        }
        Ok(())
    }

    /// Waits for a submission, or for all, and tells whether it ended in time.
    ///
    /// `wgpu::Device::poll` panics on a lost device; the layer below returns the error.
    fn poll(&self, submission_index: Option<u64>, timeout: Duration) -> bool {
        let how = PollType::Wait { submission_index, timeout: Some(timeout) };
        let Some(Err(cause)) = self.raw.as_core().map(|core| core.poll(how)) else { return true };
        if cause.to_poll_error().is_none() {
            self.failure.get_or_init(|| format!("was lost: {cause}"));
        }
        false
    }

    /// The seconds in one tick of a timestamp, if the device has timestamps.
    pub fn tick(&self) -> Option<f64> {
        let has_timestamps = self.raw.features().contains(Features::TIMESTAMP_QUERY);
        has_timestamps.then(|| f64::from(self.queue.get_timestamp_period()) * 1e-9)
    }

    /// Adds submitted kernels to the [`Counts`].
    pub fn count(&self, flops: u64, bytes: u64, dispatches: u64) {
        let mut counts = lock(&self.counts);
        *counts = *counts + Counts { flops, device_bytes: bytes, dispatches, ..Counts::default() };
    }

    /// Adds what was written to a mapped buffer to the [`Counts`].
    pub fn count_upload(&self, bytes: usize) {
        lock(&self.counts).bus_bytes[0] += bytes as u64;
    }

    /// Loses the device as a driver would. `wgpu::Device::destroy` also unmaps every buffer, and
    /// panics if a batch is being written to one.
    #[cfg(test)]
    pub fn destroy(&self) {
        self.raw.as_core().unwrap().destroy();
    }

    /// The totals since the device was opened.
    pub fn counts(&self) -> Counts {
        *lock(&self.counts)
    }
}

impl Drop for Device {
    /// Dropping a queue waits without limit for it to be idle, and aborts the process if that
    /// fails. So the queue of a device that is hung or lost is leaked.
    fn drop(&mut self) {
        if !self.poll(None, self.patience / GRACE) {
            std::mem::forget(self.queue.clone());
        }
    }
}

/// wgpu's messages run over several lines, and a notice has one.
fn device_error(name: &str, predicate: impl Display) -> Error {
    let message = format!("the GPU \"{name}\" {predicate}");
    Error::new(ErrorKind::Device, message.split_whitespace().collect::<Vec<_>>().join(" "))
}
