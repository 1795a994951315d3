//! Times a back end on a job, as the job would run: in a stream of batches whose stages overlap.
//!
//! The clock, not a number of elements, ends a trial. The job starts again if it ends first. The
//! results are thrown away, so that all of the job's come from one back end.

use std::sync::OnceLock;
use std::time::Instant;

use super::{Drain, Job};
use crate::{Error, ErrorKind, Result, Scalar};

/// The seconds of a trial that do not count, and those that do.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub warm_up: f64,
    pub timed: f64,
}

impl Span {
    pub const CPU: Self = Self { warm_up: 0.0, timed: 0.05 };
    /// A card that was idle raises its clocks, and its batches grow to their full size.
    pub const GPU: Self = Self { warm_up: 0.15, timed: 0.1 };
}

/// Finds the steady rate from the moments at which batches arrive.
pub(super) struct Meter {
    span: Span,
    /// When the warm-up ended.
    start: Option<f64>,
    /// The elements since then.
    elements: usize,
}

impl Meter {
    pub fn new(span: Span) -> Self {
        Self { span, start: (span.warm_up == 0.0).then_some(0.0), elements: 0 }
    }

    /// Notes a batch, and gives the seconds for each element once they are known.
    pub fn record(&mut self, seconds: f64, elements: usize) -> Option<f64> {
        let Some(start) = self.start else {
            self.start = (seconds >= self.span.warm_up).then_some(seconds);
            return None;
        };
        self.elements += elements;
        (seconds - start >= self.span.timed).then(|| (seconds - start) / self.elements as f64)
    }
}

type BackEnd<'a, T> = dyn Fn(&Job<T>, &mut Drain<T>) -> Result<()> + 'a;

/// The seconds for each element of a job that is not empty, `fill` included.
pub(super) fn seconds_each<T: Scalar>(job: &Job<T>, span: Span, run: &BackEnd<T>) -> Result<f64> {
    // The clock starts with the first element: a job compiles its kernels and makes its tables once.
    let start = OnceLock::new();
    let fill = &|range, input: &mut [T]| {
        start.get_or_init(Instant::now);
        (job.fill)(range, input)
    };
    let trial = Job { elements: job.elements.clone(), fill, ..*job };
    let (mut meter, mut each) = (Meter::new(span), None);
    loop {
        let outcome = run(&trial, &mut |batch, _| {
            let seconds = start.get_or_init(Instant::now).elapsed().as_secs_f64();
            each = meter.record(seconds, batch.len());
            if each.is_some() { Err(Error::new(ErrorKind::Interrupted, "")) } else { Ok(()) }
        });
        match each {
            Some(each) => return Ok(each),
            None => outcome?,
        }
    }
}
