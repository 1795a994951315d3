//! Checks, before any work, that the files which a job asks for can be written and harm nothing.

use std::path::Path;

use riesz::output::{FileKind, check_distinct, check_writable};
use riesz::problem::Problem;

use crate::arguments::Job;
use crate::failure::{Failure, Outcome};

/// A table under one of these is a slip, and might overwrite a step of a series.
const OTHER_EXTENSIONS: [&str; 9] =
    ["toml", "msh", "geo", "vtu", "pvd", "svg", "png", "mtx", "npy"];

/// `solution` is the kind of file that `--output` stands for.
pub fn check(job: &Job, problem: &Problem, solution: FileKind) -> Outcome {
    let [output, plot, csv, matrix] =
        [&job.output, &job.plot, &job.csv, &job.export_matrix].map(Option::as_deref);
    let inputs: Vec<&Path> = [&*job.problem].into_iter().chain(problem.mesh_file()).collect();
    let outputs: Vec<&Path> = [output, plot, csv, matrix].into_iter().flatten().collect();
    check_distinct(&inputs, &outputs)?;

    if let Some(path) = csv.filter(|path| OTHER_EXTENSIONS.iter().any(|end| ends_in(path, end))) {
        return Err(wrong_extension("a table", path, "csv"));
    }
    if let Some(path) = matrix.filter(|path| !ends_in(path, "mtx")) {
        return Err(wrong_extension("a matrix", path, "mtx"));
    }
    for (path, kind) in [(output, solution), (plot, FileKind::Plot), (csv, FileKind::Csv)] {
        path.map_or(Ok(()), |path| check_writable(path, kind))?;
    }
    Ok(())
}

pub fn ends_in(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

fn wrong_extension(what: &str, path: &Path, extension: &str) -> Failure {
    let path = path.display();
    Failure::BadInput(format!(
        "cannot write {what} to {path}: give a file name that ends in .{extension}"
    ))
}
