//! The command `batch`: the local stage for element matrices in NumPy files.

use std::time::Instant;

use riesz::engine::npy::{self, Files};
use riesz::{Backend, Engine};
use serde::Serialize;

use crate::arguments::Batch;
use crate::failure::Outcome;
use crate::studies::verdict;
use crate::{console, worker};

#[derive(Serialize)]
struct Report {
    backend: Backend,
    device: String,
    elements: usize,
    test: usize,
    trial: usize,
    interior: usize,
    complex: bool,
    seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    largest_difference: Option<f64>,
}

pub fn run(batch: Batch, json: bool) -> Outcome {
    let report = worker::run(move || compute(batch))?;
    if json {
        return console::print_json(&report);
    }
    let Report { backend, device, elements, test, trial, interior, seconds, .. } = &report;
    let field = if report.complex { "complex" } else { "real" };
    console::print(format_args!(
        "{elements} {field} elements with n = {test}, m = {trial} and {interior} interior, on \
         {backend} ({device}) in {seconds:.3} s\n{}",
        verdict(report.largest_difference)
    ))
}

fn compute(batch: Batch) -> Outcome<Report> {
    let mut files = Files::new(batch.gram, batch.form);
    (files.load, files.skeleton, files.interior) = (batch.load, batch.skeleton, batch.interior);
    (files.out, files.out_load, files.out_test) = (batch.out, batch.out_load, batch.out_test);
    (files.out_interior, files.out_residual) = (batch.out_interior, batch.out_residual);

    let engine = Engine::new(batch.engine.options())?;
    let start = Instant::now();
    let summary = npy::run(&engine, &files, &mut |done, total| {
        console::notices(engine.take_notices());
        console::progress("elements", done, Some(total));
        worker::carry_on()
    });
    console::notices(engine.take_notices());
    let summary = summary?;
    Ok(Report {
        backend: engine.backend(),
        device: engine.device(),
        elements: summary.count,
        test: summary.sizes.test,
        trial: summary.sizes.trial,
        interior: summary.sizes.interior,
        complex: summary.complex,
        seconds: start.elapsed().as_secs_f64(),
        largest_difference: engine.largest_difference(),
    })
}
