//! Reads an array of shape (count, rows) or (count, rows, columns), some elements at a time.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use super::header::{Format, Header, tuple};
use crate::{Error, Result, Scalar};

pub struct Reader<'a> {
    pub path: &'a Path,
    pub header: Header,
    file: File,
    data_start: u64,
    /// The elements in `bytes`, which has the file's format and order.
    held: Range<usize>,
    bytes: Vec<u8>,
}

impl<'a> Reader<'a> {
    /// Opens a file with one axis for each name in `axes`.
    pub fn open(path: &'a Path, axes: &[&str]) -> Result<Self> {
        let open = || {
            let mut file = File::open(path).map_err(|cause| unreadable(&cause))?;
            let (header, data_start) = Header::read(&mut file)?;
            let shape = tuple(&header.shape);
            if header.shape.len() != axes.len() {
                let single = header.shape.len() + 1 == axes.len();
                let cure = if single { "; for a single element, save array[None]" } else { "" };
                let axes = axes.join(", ");
                return Err(Error::input(format!("has shape {shape}, but needs ({axes}){cure}")));
            }
            let times = |bytes: u64, &size: &usize| bytes.checked_mul(size as u64);
            let Some(needed) = header.shape.iter().try_fold(header.format.bytes() as u64, times)
            else {
                return Err(Error::input(format!("has the impossible shape {shape}")));
            };
            // A pipe has no length; it is found to be short when it ends.
            let metadata = file.metadata().map_err(|cause| unreadable(&cause))?;
            let present = metadata.len().saturating_sub(data_start);
            if metadata.is_file() && present != needed {
                let state = if present < needed { "is cut off" } else { "is too long" };
                return Err(Error::input(format!(
                    "{state}: its shape {shape} needs {needed} bytes of data, and it has {present}; \
                     write it again, with one call of numpy.save"
                )));
            }
            Ok(Self { path, header, file, data_start, held: 0..0, bytes: Vec::new() })
        };
        open().map_err(|error| error.at(path.display()))
    }

    /// The bytes of one element.
    pub fn element_bytes(&self) -> usize {
        self.header.shape[1..].iter().product::<usize>() * self.header.format.bytes()
    }

    /// Reads `elements`, which must follow those of the call before.
    pub fn advance(&mut self, elements: Range<usize>) -> Result<()> {
        self.held = elements;
        self.bytes.clear();
        self.read_held().map_err(|cause| unreadable(&cause).at(self.path.display()))
    }

    fn read_held(&mut self) -> io::Result<()> {
        let (count, size) = (self.header.shape[0], self.header.format.bytes());
        if !self.header.fortran_order || self.held.len() == count {
            let len = self.held.len() * self.element_bytes();
            let read = (&self.file).take(len as u64).read_to_end(&mut self.bytes)?;
            return if read == len { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) };
        }
        // Each entry of the matrix has a run of its own, through all the elements.
        self.file.stream_position()?;
        self.bytes.resize(self.held.len() * self.element_bytes(), 0);
        for (entry, run) in self.bytes.chunks_exact_mut(self.held.len() * size).enumerate() {
            let before = entry as u64 * count as u64 + self.held.start as u64;
            self.file.seek(SeekFrom::Start(self.data_start + before * size as u64))?;
            self.file.read_exact(run)?;
        }
        Ok(())
    }

    /// Writes one of the elements last read into `numbers`, by rows.
    pub fn decode<T: Scalar>(&self, element: usize, numbers: &mut [T]) {
        let Format { single, big_endian, .. } = self.header.format;
        match (single, big_endian) {
            (false, false) => self.decode_with(element, numbers, f64::from_le_bytes),
            (false, true) => self.decode_with(element, numbers, f64::from_be_bytes),
            (true, false) => self.decode_with(element, numbers, |x| f32::from_le_bytes(x).into()),
            (true, true) => self.decode_with(element, numbers, |x| f32::from_be_bytes(x).into()),
        }
    }

    fn decode_with<T: Scalar, const BYTES: usize>(
        &self,
        element: usize,
        numbers: &mut [T],
        real: impl Fn([u8; BYTES]) -> f64,
    ) {
        let parts = self.bytes.as_chunks::<BYTES>().0;
        if self.header.format.complex {
            let number = |&[re, im]: &[_; 2]| T::from_parts(real(re), real(im));
            self.pick(element, numbers, parts.as_chunks().0, number);
        } else {
            self.pick(element, numbers, parts, |&re| T::from_real(real(re)));
        }
    }

    fn pick<T, Stored>(
        &self,
        element: usize,
        numbers: &mut [T],
        stored: &[Stored],
        number: impl Fn(&Stored) -> T,
    ) {
        let place = element - self.held.start;
        if self.header.fortran_order {
            let rows = self.header.shape[1];
            let columns = self.header.shape.get(2).copied().unwrap_or(1);
            for (i, row) in numbers.chunks_exact_mut(columns).enumerate() {
                for (j, entry) in row.iter_mut().enumerate() {
                    *entry = number(&stored[(j * rows + i) * self.held.len() + place]);
                }
            }
        } else {
            let stored = &stored[place * numbers.len()..];
            numbers.iter_mut().zip(stored).for_each(|(entry, stored)| *entry = number(stored));
        }
    }
}

fn unreadable(cause: &io::Error) -> Error {
    Error::input(match cause.kind() {
        io::ErrorKind::UnexpectedEof => "is cut off before the end of its data".to_owned(),
        io::ErrorKind::NotSeekable => {
            "is a pipe, and too long to read in Fortran order; use C order or a file".to_owned()
        }
        _ => format!("cannot be read: {cause}"),
    })
}
