//! A sparse matrix on the device, in as many pieces as its buffers need.

use std::ops::Range;

use super::dispatch::{Dispatch, Task, Work};
use super::source::{ADDS, Kernel, UNIT};
use crate::Result;
use crate::gpu::{Buffer, Device};
use crate::solver::sparse::Sparse;

/// lavapipe ends an invocation's loops, silently, after 65,535 turns.
const LONGEST_ROW: usize = 60_000;

pub(super) struct Matrix {
    width: usize,
    pieces: Vec<Piece>,
}

struct Piece {
    rows: Range<usize>,
    entries: usize,
    /// Whether all are 1. Then no value is stored.
    unit: bool,
    /// The starts, the columns and the values.
    buffers: [Buffer; 3],
}

/// A vector that starts so many numbers into a buffer.
pub(super) type Place<'a> = (&'a Buffer, usize);

impl Matrix {
    /// Takes the first so many rows.
    pub(super) fn new(device: &Device, matrix: &Sparse, height: usize) -> Result<Self> {
        let (most, mut pieces, mut first) = (device.largest_buffer() / 8, Vec::new(), 0);
        while first < height {
            let starts = &matrix.starts[first..=height.min(first + most)];
            let starts = &starts[..starts.partition_point(|end| end - starts[0] <= most).max(2)];
            if device.is_software && starts.windows(2).any(|ends| ends[1] - ends[0] > LONGEST_ROW) {
                return Err(device
                    .error("would cut the long rows of this preconditioner short; use the CPU"));
            }
            let entries = starts[0]..starts[starts.len() - 1];
            let (columns, values) = (&matrix.columns[entries.clone()], &matrix.values[entries]);
            let unit = values.iter().all(|&value| value == 1.0);
            let own: Vec<u32> = starts.iter().map(|start| (start - starts[0]) as u32).collect();
            let buffers = [
                device.constant_buffer(&own)?,
                device.constant_buffer(columns)?,
                device.constant_buffer(if unit { &[] } else { values })?,
            ];
            let rows = first..first + starts.len() - 1;
            first = rows.end;
            pieces.push(Piece { rows, entries: columns.len(), unit, buffers });
        }
        Ok(Self { width: matrix.width, pieces })
    }

    pub(super) fn whole(device: &Device, matrix: &Sparse) -> Result<Self> {
        Self::new(device, matrix, matrix.height())
    }

    /// The product with so many `channels` side by side, in a `mode` of `sparse.wgsl`.
    pub(super) fn product(
        &self,
        device: &Device,
        channels: usize,
        input: Place,
        mode: u32,
        output: Place,
    ) -> Result<Vec<Dispatch>> {
        let dispatch =
            |Piece { rows, entries, unit, buffers: [starts, columns, values] }: &Piece| {
                let invocations = rows.len() * channels;
                let task = Task {
                    count: invocations as u32,
                    mode: if *unit { mode | UNIT } else { mode },
                    channels: channels as u32,
                    input: input.1 as u32,
                    output: (output.1 + rows.start * channels) as u32,
                    ..Task::default()
                };
                let read = channels * (self.width / self.pieces.len()).min(*entries);
                let vectors = read + invocations * if mode & ADDS == 0 { 1 } else { 2 };
                let bytes = 4 * rows.len() + entries * if *unit { 4 } else { 12 } + 8 * vectors;
                let work = Work { invocations, flops: 2 * entries * channels, bytes };
                Dispatch::new(
                    device,
                    Kernel::Sparse,
                    task,
                    &[starts, columns, values, input.0, output.0],
                    work,
                )
            };
        self.pieces.iter().map(dispatch).collect()
    }
}
