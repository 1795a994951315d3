//! Any number of elements in bounded memory, through two callbacks.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::{DOUBLE_ASYMMETRY, Dense, Element, Sizes, Task, unpack};
use crate::engine::{Engine, triangle};
use crate::{Error, ErrorKind, Scalar};

/// One element's results from [`Engine::stream`]. What its [`Task`] does not compute is empty.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Answer<'a, T> {
    /// By rows: the s × s condensed matrix, or the n × m optimal test functions.
    pub matrix: &'a [T],
    /// The s numbers of the condensed right-hand side.
    pub load: &'a [T],
    /// The k recovered interior values.
    pub interior: &'a [T],
    /// The norm of the residual with those values.
    pub residual_norm: Option<f64>,
}

impl Engine {
    /// Performs `task` on `count` elements, holding only a few batches of them at a time.
    ///
    /// `fill` writes the element with the given number. It is called from many threads, in any
    /// order, and may be called again for the same element. `take` gets each element's answer
    /// once, in order, while later ones are being computed.
    ///
    /// The run ends at the first element for which the engine or either callback fails. `take`
    /// may by then have missed some of the elements before it.
    pub fn stream<T: Scalar, E: From<Error> + Send>(
        &self,
        task: Task,
        sizes: Sizes,
        count: usize,
        fill: impl Fn(usize, Element<'_, T>) -> Result<(), E> + Sync,
        mut take: impl FnMut(usize, Answer<'_, T>) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        sizes.check()?;
        // The engine carries only its own errors, so the caller's earliest one waits here.
        let failure = Mutex::new(None::<(usize, E)>);
        let hold = |index: usize, error: E| {
            let mut failure = crate::engine::lock(&failure);
            if failure.as_ref().is_none_or(|(earliest, _)| index < *earliest) {
                *failure = Some((index, error));
            }
            Error::of_element(ErrorKind::Interrupted, index, "the caller ended the run")
        };
        let source = |index: usize, element: Element<T>| {
            element.gram.fill(T::ZERO);
            element.form.fill(T::ZERO);
            element.skeleton.fill(T::ZERO);
            fill(index, element).map_err(|error| hold(index, error))
        };

        let (k, s) = (sizes.interior, sizes.skeleton());
        let mut matrix = vec![T::ZERO; if task == Task::Condense { s * s } else { 0 }];
        let mut drain = |batch: Range<usize>, outputs: &[T]| {
            let len = outputs.len() / batch.len().max(1);
            for (place, index) in batch.enumerate() {
                let output = &outputs[place * len..][..len];
                let empty = Answer { matrix: &[], load: &[], interior: &[], residual_norm: None };
                let answer = match task {
                    Task::Condense => {
                        unpack(s, output, &mut matrix);
                        Answer { matrix: &matrix, load: &output[triangle(s)..], ..empty }
                    }
                    Task::OptimalTestFunctions => Answer { matrix: output, ..empty },
                    Task::Recover => Answer {
                        interior: &output[..k],
                        residual_norm: Some(output[k].re()),
                        ..empty
                    },
                };
                take(index, answer).map_err(|error| hold(index, error))?;
            }
            Ok(())
        };

        let dense = Dense { task, sizes, asymmetry: DOUBLE_ASYMMETRY };
        let result = dense.run(self, 0..count, &source, &mut drain);
        result.map_err(|error| match failure.into_inner().unwrap_or_else(PoisonError::into_inner) {
            Some((_, own)) if error.kind() == ErrorKind::Interrupted => own,
            _ => error.into(),
        })
    }
}
