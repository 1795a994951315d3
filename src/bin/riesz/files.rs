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
    let [output, plot, csv, probes, matrix] =
        [&job.output, &job.plot, &job.csv, &job.probe_csv, &job.export_matrix]
            .map(Option::as_deref);
    let inputs: Vec<&Path> = [&*job.problem].into_iter().chain(problem.mesh_file()).collect();
    check_distinct(&inputs, &job.outputs())?;

    if probes.is_some() && !problem.has_probes() {
        let problem = job.problem.display();
        let cause = format!("{problem}: --probe-csv has nothing to write; add a [[probe]]");
        return Err(Failure::BadInput(cause));
    }
    let is_slip = |path: &&Path| OTHER_EXTENSIONS.iter().any(|end| ends_in(path, end));
    if let Some(path) = [csv, probes].into_iter().flatten().find(is_slip) {
        return Err(wrong_extension("a table", path, "csv"));
    }
    if let Some(path) = matrix.filter(|path| !ends_in(path, "mtx")) {
        return Err(wrong_extension("a matrix", path, "mtx"));
    }
    let kinds = [solution, FileKind::Plot, FileKind::Csv, FileKind::Csv];
    for (path, kind) in [output, plot, csv, probes].into_iter().zip(kinds) {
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
