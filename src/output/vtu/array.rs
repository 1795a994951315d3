//! A `DataArray` element in VTK's compressed binary format.
//!
//! The bytes are cut into blocks, each a zlib stream. Before them stand the count of blocks, the
//! plain size of one and of a last partial one, and each compressed size. Both parts are base64.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine as _};
use base64::write::EncoderWriter;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;

use crate::output::text::escaped;

const BLOCK: usize = 1 << 17;
/// Cells are evaluated in parallel runs of about this many numbers,
const NUMBERS_PER_RUN: usize = 1 << 15;
/// and so many runs are held uncompressed at a time.
const RUNS_AT_ONCE: usize = 64;

/// A type of number that VTK has a name for.
pub(super) trait Datum: bytemuck::Pod + Send {
    const NAME: &str;
}

impl Datum for f64 {
    const NAME: &str = "Float64";
}

impl Datum for i64 {
    const NAME: &str = "Int64";
}

impl Datum for i32 {
    const NAME: &str = "Int32";
}

impl Datum for u8 {
    const NAME: &str = "UInt8";
}

/// Writes arrays whose numbers come cell by cell.
pub(super) struct Arrays<'a> {
    pub file: &'a mut dyn Write,
    pub cells: usize,
    /// The most that any cell has.
    pub nodes_per_cell: usize,
}

impl Arrays<'_> {
    /// `fill` appends the numbers of a run of cells.
    pub(super) fn write<T: Datum>(
        &mut self,
        name: &str,
        components: usize,
        fill: impl Fn(std::ops::Range<usize>, &mut Vec<T>) + Sync,
    ) -> io::Result<()> {
        let (cells, run) = (self.cells, NUMBERS_PER_RUN.div_ceil(self.nodes_per_cell));
        let starts: Vec<usize> = (0..cells).step_by(run).collect();
        let (mut pending, mut blocks) = (Vec::<u8>::new(), Vec::new());
        for starts in starts.chunks(RUNS_AT_ONCE) {
            let runs = starts.par_iter().map(|&start| {
                let mut numbers = Vec::new();
                fill(start..cells.min(start + run), &mut numbers);
                numbers
            });
            for numbers in runs.collect::<Vec<_>>() {
                pending.extend_from_slice(bytemuck::cast_slice(&numbers));
            }
            let whole = pending.len() / BLOCK * BLOCK;
            blocks.extend(compress(&pending[..whole])?);
            pending.drain(..whole);
        }
        blocks.extend(compress(&pending)?);

        let sizes =
            [blocks.len(), BLOCK, pending.len()].into_iter().chain(blocks.iter().map(Vec::len));
        let header: Vec<u8> = sizes.flat_map(|size| (size as u64).to_ne_bytes()).collect();
        let (kind, name) = (T::NAME, escaped(name));
        write!(self.file, r#"<DataArray type="{kind}" Name="{name}" "#)?;
        if components > 1 {
            write!(self.file, r#"NumberOfComponents="{components}" "#)?;
        }
        write!(self.file, "format=\"binary\">\n{}", BASE64_STANDARD.encode(header))?;
        let mut encoder = EncoderWriter::new(&mut self.file, &BASE64_STANDARD);
        blocks.iter().try_for_each(|block| encoder.write_all(block))?;
        writeln!(encoder.finish()?, "\n</DataArray>")
    }
}

fn compress(bytes: &[u8]) -> io::Result<Vec<Vec<u8>>> {
    let one = |block| {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(block)?;
        encoder.finish()
    };
    bytes.par_chunks(BLOCK).map(one).collect()
}
