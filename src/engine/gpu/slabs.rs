//! The host's side of a [`Slab`]: making room for it, filling it, and looking into it.

use std::ops::Range;

use wgpu::BufferUsages as Usage;

use super::Gpu;
use crate::engine::{Job, Slab};
use crate::{Result, Scalar};

const LANES: usize = Slab::LANES;

impl Gpu {
    /// Empty slabs for all of a job's outputs, so that a lack of memory shows before any work.
    pub fn slabs<T: Scalar>(&self, job: &Job<T>) -> Result<Vec<Slab>> {
        let group_bytes = LANES * job.plan.output_len(job.pass).max(1) * size_of::<T>();
        self.device.check_room(group_bytes)?;
        let most = self.device.largest_buffer() / group_bytes * LANES;
        let slab = |start: usize| {
            let elements = start..job.elements.end.min(start + most);
            let bytes = elements.len().div_ceil(LANES) * group_bytes;
            let buffer =
                self.device.buffer(bytes, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST)?;
            // wgpu clears it before its first use.
            self.device.count(0, bytes as u64, 0);
            Ok(Slab { buffer, elements })
        };
        job.elements.clone().step_by(most).map(slab).collect()
    }

    /// Writes the outputs of the slab's next batch. `waiting` starts empty, and keeps a group that
    /// is not yet full from one call to the next.
    pub fn upload<T: Scalar>(
        &self,
        slab: &Slab,
        batch: Range<usize>,
        output: &[T],
        waiting: &mut Vec<T>,
    ) -> Result<()> {
        let (len, first) = (output.len() / batch.len(), batch.start - slab.elements.start);
        let (lanes, group_len) = (first % LANES..first % LANES + batch.len(), LANES * len);
        waiting.resize(lanes.end.div_ceil(LANES) * group_len, T::ZERO);
        for (lane, output) in lanes.clone().zip(output.chunks(len.max(1))) {
            let group = &mut waiting[lane / LANES * group_len..][..group_len];
            for (row, &number) in group.as_chunks_mut::<LANES>().0.iter_mut().zip(output) {
                row[lane % LANES] = number;
            }
        }
        let is_last = batch.end == slab.elements.end;
        let full = if is_last { waiting.len() } else { lanes.end / LANES * group_len };
        let offset = first / LANES * group_len * size_of::<T>();
        self.device.write(&slab.buffer, offset, &waiting[..full])?;
        waiting.drain(..full);
        Ok(())
    }

    /// Reads back the last `count` of the `len` outputs of every element.
    pub fn fetch_last<T: Scalar>(&self, slab: &Slab, len: usize, count: usize) -> Result<Vec<T>> {
        let (groups, row) = (slab.elements.len().div_ceil(LANES), LANES * size_of::<T>());
        let packed = self.device.buffer(groups * count * row, Usage::COPY_SRC | Usage::COPY_DST)?;
        let mut encoder = self.device.encoder();
        for group in 0..groups {
            let [from, to, bytes] =
                [(group + 1) * len - count, group * count, count].map(|rows| (rows * row) as u64);
            encoder.copy_buffer_to_buffer(&slab.buffer, from, &packed, to, bytes);
        }
        self.device.submit(encoder)?;
        let packed: Vec<T> = self.device.read(&packed, 0..groups * count * LANES)?;
        let mut outputs = Vec::with_capacity(slab.elements.len() * count);
        for element in 0..slab.elements.len() {
            let group = &packed[element / LANES * count * LANES..][..count * LANES];
            outputs.extend(group.as_chunks::<LANES>().0.iter().map(|row| row[element % LANES]));
        }
        Ok(outputs)
    }

    /// Reads the `len` outputs of one element back.
    pub fn fetch<T: Scalar>(&self, slab: &Slab, len: usize, element: usize) -> Result<Vec<T>> {
        let index = element - slab.elements.start;
        let start = index / LANES * LANES * len;
        let group: Vec<T> = self.device.read(&slab.buffer, start..start + LANES * len)?;
        Ok(group.into_iter().skip(index % LANES).step_by(LANES).collect())
    }
}
