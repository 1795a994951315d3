//! Writes an array in C order and little-endian, one element after the other.

use std::io::Write;
use std::path::Path;

use super::header::{Format, Header};
use crate::atomic_file::AtomicFile;
use crate::engine::scales::{Part, Scales, is_below_single, size};
use crate::{Error, ErrorKind, Result, Scalar};

pub struct Writer {
    pub file: AtomicFile,
    single: bool,
    bytes: Vec<u8>,
}

impl Writer {
    pub fn create(path: &Path, format: Format, shape: &[usize]) -> Result<Self> {
        let mut file = AtomicFile::create(path)?;
        let format = Format { big_endian: false, ..format };
        let header = Header { format, fortran_order: false, shape: shape.to_vec() };
        file.write_all(&header.to_bytes()).map_err(|cause| file.error(&cause))?;
        Ok(Self { file, single: format.single, bytes: Vec::new() })
    }

    /// Refuses numbers that the file is too narrow to hold, unless they are negligible beside
    /// their [`Scales`].
    pub fn check_underflow<T: Scalar>(
        &self,
        element: usize,
        (part, numbers): (Part, &[T]),
        scales: impl FnOnce() -> Scales,
    ) -> Result<()> {
        let is_tiny = |&entry: &usize| is_below_single(size(numbers[entry]));
        let mut tiny = (0..numbers.len()).filter(is_tiny).peekable();
        if !self.single || tiny.peek().is_none() {
            return Ok(());
        }
        let scales = scales();
        if tiny.any(|entry| is_below_single(scales.of(part, entry))) {
            let cause =
                "its result underflows single precision; save the input in double precision";
            return Err(Error::of_element(ErrorKind::NotFinite, element, cause));
        }
        Ok(())
    }

    pub fn push<T: Scalar>(&mut self, element: usize, numbers: &[T]) -> Result<()> {
        let parts: &[f64] = bytemuck::cast_slice(numbers);
        self.bytes.clear();
        if !self.single {
            self.bytes.extend(parts.iter().flat_map(|part| part.to_le_bytes()));
        } else if parts.iter().all(|&part| (part as f32).is_finite()) {
            self.bytes.extend(parts.iter().flat_map(|&part| (part as f32).to_le_bytes()));
        } else {
            let cause = "its result overflows single precision; save the input in double precision";
            return Err(Error::of_element(ErrorKind::NotFinite, element, cause));
        }
        self.file.write_all(&self.bytes).map_err(|cause| self.file.error(&cause))
    }
}
