//! Buffers, and the copies between them and the host.
//!
//! wgpu promises no alignment of mapped memory, so it is only ever copied as bytes.

use std::ops::Range;

use bytemuck::Pod;
use wgpu::{Buffer, BufferUsages as Usage, ErrorFilter, MapMode};

use super::Device;
use crate::Result;

/// Bindings over 2 GiB have been seen to read as zeros.
const LARGEST_BUFFER: u64 = 1 << 30;
/// The most that goes through the queue's own staging, for which wgpu takes a lack of memory as
/// the loss of the device.
const SMALL_WRITE: usize = 1 << 20;
/// The staging buffer of one piece of a larger write.
const PIECE: usize = 32 << 20;
/// An empty buffer cannot be bound, nor one that is shorter than an item of its array.
const SMALLEST_BUFFER: usize = 64;

impl Device {
    /// In bytes.
    pub fn largest_buffer(&self) -> usize {
        let limits = &self.limits;
        LARGEST_BUFFER.min(limits.max_buffer_size).min(limits.max_storage_buffer_binding_size)
            as usize
            & !3
    }

    /// Whether one buffer can hold so many bytes.
    pub fn check_room(&self, bytes: usize) -> Result<()> {
        let room = self.largest_buffer();
        if bytes <= room {
            return Ok(());
        }
        Err(self.error(format!(
            "has too little memory: the job needs a buffer of {bytes} bytes, and the limit is \
             {room}; use the CPU"
        )))
    }

    /// A buffer of zeros, which comes mapped if the host can write it. If there is no room for it,
    /// the device stays fit for smaller work.
    pub fn buffer(&self, bytes: usize, usage: Usage) -> Result<Buffer> {
        self.check_room(bytes)?;
        let scope = self.raw.push_error_scope(ErrorFilter::OutOfMemory);
        let buffer = self.raw.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes.max(SMALLEST_BUFFER).next_multiple_of(4) as u64,
            usage,
            mapped_at_creation: usage.contains(Usage::MAP_WRITE),
        });
        if pollster::block_on(scope.pop()).is_some() {
            return Err(self.error(format!(
                "has too little memory: there is no room for {bytes} more bytes; use the CPU"
            )));
        }
        self.check().map(|()| buffer)
    }

    /// A storage buffer that starts with `contents`, and can be copied to and from.
    pub fn constant_buffer(&self, contents: &[impl Pod]) -> Result<Buffer> {
        let usage = Usage::STORAGE | Usage::COPY_DST | Usage::COPY_SRC;
        let buffer = self.buffer(size_of_val(contents), usage)?;
        self.write(&buffer, 0, contents).map(|()| buffer)
    }

    /// Puts `contents` in a buffer from the byte `offset` on, ahead of the next submission.
    pub fn write(&self, buffer: &Buffer, offset: usize, contents: &[impl Pod]) -> Result<()> {
        self.write_bytes(buffer, offset, bytemuck::cast_slice(contents))
    }

    fn write_bytes(&self, buffer: &Buffer, offset: usize, bytes: &[u8]) -> Result<()> {
        self.count_upload(bytes.len());
        if bytes.len() <= SMALL_WRITE {
            self.queue.write_buffer(buffer, offset as u64, bytes);
            return self.check();
        }
        for (start, piece) in (offset..).step_by(PIECE).zip(bytes.chunks(PIECE)) {
            let staging = self.buffer(piece.len(), Usage::MAP_WRITE | Usage::COPY_SRC)?;
            self.view_mut(&staging, piece.len())?.copy_from_slice(piece);
            staging.unmap();
            let mut encoder = self.encoder();
            encoder.copy_buffer_to_buffer(&staging, 0, buffer, start as u64, piece.len() as u64);
            self.submit(encoder)?;
        }
        Ok(())
    }

    /// Waits for all that was submitted, and returns some `items` of a buffer that is an array of `T`.
    pub fn read<T: Pod>(&self, buffer: &Buffer, items: Range<usize>) -> Result<Vec<T>> {
        let mut found = vec![T::zeroed(); items.len()];
        let offset = items.start * size_of::<T>();
        self.read_bytes(buffer, offset, bytemuck::cast_slice_mut(&mut found)).map(|()| found)
    }

    fn read_bytes(&self, buffer: &Buffer, offset: usize, bytes: &mut [u8]) -> Result<()> {
        if bytes.is_empty() {
            return self.check();
        }
        let staging = self.buffer(bytes.len(), Usage::MAP_READ | Usage::COPY_DST)?;
        let mut encoder = self.encoder();
        encoder.copy_buffer_to_buffer(buffer, offset as u64, &staging, 0, bytes.len() as u64);
        self.submit(encoder)?;
        self.wait(&self.map(&staging, MapMode::Read, bytes.len()))?;
        bytes.copy_from_slice(&self.view(&staging, bytes.len())?);
        Ok(())
    }

    /// The start of a buffer that is mapped for reading.
    pub fn view(&self, buffer: &Buffer, bytes: usize) -> Result<wgpu::BufferView> {
        let view = buffer.get_mapped_range(..bytes as u64);
        view.map_err(|cause| self.fail(format!("was lost: {cause}")))
    }

    /// The start of a buffer that is mapped for writing.
    pub fn view_mut(&self, buffer: &Buffer, bytes: usize) -> Result<wgpu::BufferViewMut> {
        let view = buffer.get_mapped_range_mut(..bytes as u64);
        view.map_err(|cause| self.fail(format!("was lost: {cause}")))
    }
}
