//! The `riesz` command: arguments, progress, and the exit status. The work is the library's.

mod arguments;
mod batch;
mod bench;
mod columns;
mod console;
mod devices;
mod example;
mod failure;
mod files;
mod mesh;
mod studies;
mod worker;

use std::process::ExitCode;

use clap::Parser;

use crate::arguments::{Arguments, Command};
use crate::failure::{Failure, Outcome};

fn main() -> ExitCode {
    let outcome = run(Arguments::parse());
    console::hide_progress();
    // After Ctrl-C the worker may be in the middle of a file.
    riesz::output::discard_unfinished();
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(Arguments { command, quiet, threads, json }: Arguments) -> Outcome {
    console::set_quiet(quiet);
    worker::prepare(threads)?;
    match command {
        Command::Solve(job) => studies::solve(job, json),
        Command::Converge { job, levels } => studies::converge(job, levels, json),
        Command::Adapt(job) => studies::adapt(job, json),
        Command::Batch(batch) => batch::run(batch, json),
        Command::Bench(bench) => bench::run(bench, json),
        Command::Devices(device) => devices::run(&device, json),
        Command::Mesh(job) => mesh::run(job, json),
        Command::Example { name } => example::run(name.as_deref(), json),
    }
}
