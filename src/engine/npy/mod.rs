//! Batches in NumPy's `.npy` files, streamed in bounded memory: the work of `riesz batch`.
//!
//! Inputs may be float32, float64, complex64 or complex128, in any mixture, in either byte order,
//! and in C or Fortran order. Outputs are in C order, and have the type to which NumPy would
//! promote the inputs.

mod files;
mod header;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

use std::ops::{ControlFlow, Range};
use std::path::PathBuf;

pub use self::files::Files;
use self::files::Inputs;
use self::header::Format;
use self::reader::Reader;
use self::writer::Writer;
use super::batch::{DOUBLE_ASYMMETRY, Dense, SINGLE_ASYMMETRY, unpack};
use super::scales::Part;
use super::{Element, Engine, Sizes, Task, triangle};
use crate::{Complex64, Error, ErrorKind, Result, Scalar};

/// The input that is in memory at a time.
const WINDOW_BYTES: usize = 64 << 20;

/// What a run has computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of elements.
    pub count: usize,
    /// Their sizes.
    pub sizes: Sizes,
    /// Whether any input was complex.
    pub complex: bool,
}

/// Computes the outputs that `files` names. They are opened before the work starts, and replace
/// earlier files only when all of them are complete.
///
/// `progress` is told now and then how many elements are done, and how many there are. If it
/// breaks, the run ends with [`ErrorKind::Interrupted`].
pub fn run(
    engine: &Engine,
    files: &Files,
    progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
) -> Result<Summary> {
    run_in_windows(engine, files, WINDOW_BYTES, progress)
}

fn run_in_windows(
    engine: &Engine,
    files: &Files,
    window_bytes: usize,
    progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
) -> Result<Summary> {
    let mut inputs = Inputs::open(files)?;
    let Inputs { count, sizes, format, .. } = inputs;
    let mut outputs = Outputs::create(files, &inputs)?;
    let element_bytes: usize = inputs.readers.iter().flatten().map(Reader::element_bytes).sum();
    let window = (window_bytes / element_bytes).max(1);
    let mut done = 0;
    loop {
        if progress(done, count).is_break() {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted; no file was changed"));
        }
        if done == count {
            break;
        }
        let elements = done..done + window.min(count - done);
        for reader in inputs.readers.iter_mut().flatten() {
            reader.advance(elements.clone())?;
        }
        done = elements.end;
        if format.complex {
            outputs.compute::<Complex64>(engine, &inputs, elements)?;
        } else {
            outputs.compute::<f64>(engine, &inputs, elements)?;
        }
    }
    outputs.commit()?;
    Ok(Summary { count, sizes, complex: format.complex })
}

/// For each task, the files for the first and the second part of an element's answer.
struct Outputs([(Task, [Option<Writer>; 2]); 3]);

impl Outputs {
    fn create(files: &Files, inputs: &Inputs) -> Result<Self> {
        let Inputs { count, sizes, format, .. } = *inputs;
        let create = |path: &Option<PathBuf>, format: Format, shape: &[usize]| {
            path.as_deref().map(|path| Writer::create(path, format, shape)).transpose()
        };
        let s = sizes.skeleton();
        let matrices = create(&files.out, format, &[count, s, s])?;
        let loads = create(&files.out_load, format, &[count, s])?;
        let tests = create(&files.out_test, format, &[count, sizes.test, sizes.trial])?;
        let interior = create(&files.out_interior, format, &[count, sizes.interior])?;
        let norms = create(&files.out_residual, Format { complex: false, ..format }, &[count])?;
        Ok(Self([
            (Task::Condense, [matrices, loads]),
            (Task::OptimalTestFunctions, [tests, None]),
            (Task::Recover, [interior, norms]),
        ]))
    }

    fn compute<T: Scalar>(
        &mut self,
        engine: &Engine,
        inputs: &Inputs,
        elements: Range<usize>,
    ) -> Result<()> {
        let source = |index: usize, element: Element<T>| {
            let arrays = [element.gram, element.form, element.load, element.skeleton];
            for (numbers, reader) in arrays.into_iter().zip(&inputs.readers) {
                reader.iter().for_each(|reader| reader.decode(index, numbers));
            }
            Ok(())
        };
        let single = inputs.readers[0].as_ref().is_some_and(|gram| gram.header.format.single);
        let asymmetry = if single { SINGLE_ASYMMETRY } else { DOUBLE_ASYMMETRY };
        let (sizes, k, s) = (inputs.sizes, inputs.sizes.interior, inputs.sizes.skeleton());
        let mut matrix = vec![T::ZERO; s * s];
        for (task, [first, second]) in &mut self.0 {
            if first.is_none() && second.is_none() {
                continue;
            }
            let task = *task;
            let mut drain = |batch: Range<usize>, outputs: &[T]| {
                let len = outputs.len() / batch.len().max(1);
                for (place, index) in batch.enumerate() {
                    let output = &outputs[place * len..][..len];
                    match task {
                        Task::Condense => {
                            unpack(s, output, &mut matrix);
                            push(first, index, Part::Matrix, &matrix, inputs)?;
                            push(second, index, Part::Load, &output[triangle(s)..], inputs)?;
                        }
                        Task::OptimalTestFunctions => {
                            push(first, index, Part::TestFunctions, output, inputs)?
                        }
                        Task::Recover => {
                            push(first, index, Part::Interior, &output[..k], inputs)?;
                            push(second, index, Part::Residual, &[output[k].re()], inputs)?;
                        }
                    }
                }
                Ok(())
            };
            Dense { task, sizes, asymmetry }.run(engine, elements.clone(), &source, &mut drain)?;
        }
        Ok(())
    }

    fn commit(self) -> Result<()> {
        let mut writers: Vec<Writer> =
            self.0.into_iter().flat_map(|(_, pair)| pair).flatten().collect();
        writers.iter_mut().try_for_each(|writer| writer.file.sync())?;
        writers.into_iter().try_for_each(|writer| writer.file.commit())
    }
}

fn push<T: Scalar>(
    writer: &mut Option<Writer>,
    element: usize,
    part: Part,
    numbers: &[T],
    inputs: &Inputs,
) -> Result<()> {
    let Some(writer) = writer else { return Ok(()) };
    writer.check_underflow(element, (part, numbers), || inputs.scales(element))?;
    writer.push(element, numbers)
}
