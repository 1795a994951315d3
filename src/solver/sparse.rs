//! Real sparse matrices for the preconditioner: built, multiplied and applied on all cores.

use super::prefetch::stream;
use super::rows::Rows;
use crate::{memory, parallel};

/// So many rows are built in one task, and about so many entries are applied in one.
const ROWS_PER_TASK: usize = 1024;
const ENTRIES_PER_TASK: usize = 1 << 16;

/// A wave of building has so many tasks for each thread.
const TASKS_PER_THREAD: usize = 8;

/// Compressed rows. The columns of a row are in no order.
#[derive(Clone, Default)]
pub(super) struct Sparse {
    pub width: usize,
    /// Where each row starts, and where the last one ends.
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Sparse {
    /// `row` makes the row with the number that it is given.
    pub(super) fn from_rows(
        (height, width): (usize, usize),
        row: &(dyn Fn(usize, &mut Rows) + Sync),
    ) -> Self {
        Self::from_tasks(width, height.div_ceil(ROWS_PER_TASK), &|task, rows| {
            for index in task * ROWS_PER_TASK..height.min((task + 1) * ROWS_PER_TASK) {
                row(index, rows);
                rows.end_row();
            }
        })
    }

    /// Each of `count` tasks makes and ends some rows. They run in waves that reuse their buffers, since
    /// fresh memory costs more than the arithmetic.
    pub(super) fn from_tasks(
        width: usize,
        count: usize,
        task: &(dyn Fn(usize, &mut Rows) + Sync),
    ) -> Self {
        let wave = (TASKS_PER_THREAD * rayon::current_num_threads()).min(count).max(1);
        let mut buffers: Vec<Rows> = (0..wave).map(|_| Rows::default()).collect();
        let mut matrix = Self { width, starts: vec![0], ..Self::default() };
        let mut total = 0;
        for first in (0..count).step_by(wave) {
            let buffers = &mut buffers[..wave.min(count - first)];
            parallel::each(buffers.iter_mut(), |k, rows| task(first + k, rows));
            let start = total;
            for own in &*buffers {
                matrix.starts.extend(own.ends.iter().map(|end| total + end));
                total += own.len;
            }
            if total > matrix.values.len() {
                // Pages that are never written take no memory.
                let room = (total * count / (first + buffers.len()) * 5 / 4).max(total);
                matrix.columns = enlarged(&matrix.columns[..start], room);
                matrix.values = enlarged(&matrix.values[..start], room);
            }
            let lengths: Vec<usize> = buffers.iter().map(|own| own.len).collect();
            let pieces = parallel::pieces(&mut matrix.columns[start..], lengths.clone())
                .zip(parallel::pieces(&mut matrix.values[start..], lengths));
            parallel::each(pieces.zip(buffers), |_, ((columns, values), own)| {
                own.move_to(columns, values)
            });
        }
        matrix.columns.truncate(total);
        matrix.values.truncate(total);
        matrix.columns.shrink_to_fit();
        matrix.values.shrink_to_fit();
        matrix
    }

    pub(super) fn diagonal(values: Vec<f64>) -> Self {
        let width = values.len();
        Self { width, starts: (0..=width).collect(), columns: (0..width as u32).collect(), values }
    }

    pub(super) fn height(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(super) fn row(&self, index: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let range = self.starts[index]..self.starts[index + 1];
        let entries = self.columns[range.clone()].iter().zip(&self.values[range]);
        entries.map(|(&column, &value)| (column as usize, value))
    }

    /// Adds a multiple of one row to the latest of `rows`.
    #[inline(always)]
    pub(super) fn add_row(&self, index: usize, factor: f64, rows: &mut Rows) {
        let range = self.starts[index]..self.starts[index + 1];
        rows.add_all(&self.columns[range.clone()], &self.values[range], factor);
    }

    pub(super) fn times(&self, right: &Self) -> Self {
        Self::from_rows((self.height(), right.width), &|index, row| {
            for (middle, factor) in self.row(index) {
                right.add_row(middle, factor, row);
            }
        })
    }

    /// A counting sort. Each task takes a range of the columns, and skips the rows that miss it.
    pub(super) fn transpose(&self) -> Self {
        let (height, total) = (self.height(), self.columns.len());
        let strips: Vec<usize> = (0..height).step_by(ROWS_PER_TASK).chain([height]).collect();
        let entries = |strip: usize| self.starts[strips[strip]]..self.starts[strips[strip + 1]];
        let spans = parallel::map(strips.len() - 1, |strip| {
            let columns = self.columns[entries(strip)].iter();
            columns.fold([u32::MAX, 0], |[low, high], &own| [low.min(own), high.max(own)])
        });
        let tasks = (total / ENTRIES_PER_TASK).clamp(1, rayon::current_num_threads());
        let share = self.width.div_ceil(tasks).max(1);
        let meeting = |task: usize| {
            let meets = move |span: &[u32; 2]| {
                (span[0] as usize) < (task + 1) * share && span[1] as usize >= task * share
            };
            spans.iter().enumerate().filter(move |own| meets(own.1)).map(|own| own.0)
        };

        let mut starts: Vec<usize> = memory::zeroed(self.width + 1);
        parallel::each(starts[1..].chunks_mut(share), |task, counts| {
            for &column in meeting(task).flat_map(|strip| &self.columns[entries(strip)]) {
                if let Some(count) = counts.get_mut((column as usize).wrapping_sub(task * share)) {
                    *count += 1;
                }
            }
        });
        // Each row's start is kept one place on, where filling the row makes it the next one's.
        let mut bounds = Vec::new();
        starts[1..].chunks_mut(share).fold(0, |before, counts| {
            bounds.push(before);
            counts.iter_mut().fold(before, |sum, own| sum + std::mem::replace(own, sum))
        });
        bounds.push(total);
        let lengths = bounds.windows(2).map(|ends| ends[1] - ends[0]);
        let (mut columns, mut values) = (memory::zeroed(total), memory::zeroed(total));
        let pieces = parallel::pieces(&mut columns, lengths.clone())
            .zip(parallel::pieces(&mut values, lengths));
        parallel::each(pieces.zip(starts[1..].chunks_mut(share)), |task, (piece, cursors)| {
            for index in meeting(task).flat_map(|strip| strips[strip]..strips[strip + 1]) {
                for (column, value) in self.row(index) {
                    if let Some(cursor) = cursors.get_mut(column.wrapping_sub(task * share)) {
                        let place = *cursor - bounds[task];
                        (piece.0[place], piece.1[place]) = (index as u32, value);
                        *cursor += 1;
                    }
                }
            }
        });
        Self { width: height, starts, columns, values }
    }

    /// Sets `output` to the matrix times `input`, or `adds` that. Both have `channels` vectors side by
    /// side. `shaders/solver/sparse.wgsl` is its twin.
    pub(super) fn apply(&self, channels: usize, input: &[f64], adds: bool, output: &mut [f64]) {
        let rows = (ENTRIES_PER_TASK * self.height() / self.columns.len().max(1)).max(1);
        let task = match channels {
            1 => Self::apply_rows::<1>,
            2 => Self::apply_rows::<2>,
            3 => Self::apply_rows::<3>,
            4 => Self::apply_rows::<4>,
            5 => Self::apply_rows::<5>,
            6 => Self::apply_rows::<6>,
            8 => Self::apply_rows::<8>,
            10 => Self::apply_rows::<10>,
            12 => Self::apply_rows::<12>,
            _ => unreachable!("a space has at most six real or complex channels"),
        };
        let pieces = output[..self.height() * channels].chunks_mut(rows * channels);
        parallel::each(pieces, |k, own| task(self, k * rows, input, adds, own));
    }

    fn apply_rows<const W: usize>(
        &self,
        first: usize,
        input: &[f64],
        adds: bool,
        output: &mut [f64],
    ) {
        let (input, output) = (input.as_chunks::<W>().0, output.as_chunks_mut::<W>().0);
        let start = self.starts[first];
        let (mut columns, mut values) = (&self.columns[start..], &self.values[start..]);
        for (sum, ends) in output.iter_mut().zip(self.starts[first..].windows(2)) {
            let (own, factors);
            (own, columns) = columns.split_at(ends[1] - ends[0]);
            (factors, values) = values.split_at(own.len());
            stream(own.as_ptr(), 1);
            stream(factors.as_ptr(), 2);
            let mut total = if adds { *sum } else { [0.0; W] };
            for (&column, value) in own.iter().zip(factors) {
                let x = &input[column as usize];
                for k in 0..W {
                    total[k] += value * x[k];
                }
            }
            *sum = total;
        }
    }
}

/// Zeros that begin with `items`.
fn enlarged<T: bytemuck::Pod>(items: &[T], len: usize) -> Vec<T> {
    let mut larger = bytemuck::zeroed_vec(len);
    larger[..items.len()].copy_from_slice(items);
    larger
}
