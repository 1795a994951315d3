//! The files that a run writes, also when it stops early.

use serde_json::Value;

use crate::folder::{Folder, SQUARE};

const EVERY_FILE: &str = "--output u.pvd --csv table.csv --plot rates.svg";

/// The table, the series and the plot all hold `levels` levels, and nothing is left half-written.
#[track_caller]
fn assert_levels(folder: &Folder, levels: usize) {
    assert_eq!(folder.read("table.csv").lines().count(), levels + 1);
    assert!(folder.read("u.pvd").contains(&format!("u-{:03}.vtu", levels - 1)));
    assert!(folder.read("rates.svg").contains("estimator"));
    assert!(!folder.names().iter().any(|name| name.starts_with('.')), "{:?}", folder.names());
}

#[test]
fn no_file_is_written_unless_asked_for() {
    let folder = Folder::with_examples();
    folder.run("converge examples/poisson.toml --levels 2").succeeded();
    assert_eq!(folder.names(), ["examples"]);

    let files = "--output u.vtu --plot u.png --csv u.csv --export-matrix A.mtx";
    folder.run(&format!("solve examples/poisson.toml {files}")).succeeded();
    assert_eq!(folder.names(), ["A-rhs.mtx", "A.mtx", "examples", "u.csv", "u.png", "u.vtu"]);
    assert!(folder.read("A.mtx").lines().any(|line| line.starts_with("161 161 ")));
    assert!(folder.read("u.png").contains("PNG"));
}

#[test]
fn a_study_that_fails_on_a_fine_mesh_reports_the_levels_before() {
    let folder = Folder::empty();
    // Negative only at a vertex of the third mesh.
    let diffusion = "select(hypot(x - 1/16, y - 1/16) - 1e-6, 1, -1)";
    folder.write("p.toml", format!("{SQUARE}[equation]\ndiffusion = '{diffusion}'\nsource = 1"));
    let run = folder.run(&format!("converge p.toml {EVERY_FILE}"));
    assert_eq!((run.status, run.stdout.lines().count()), (Some(2), 3), "{run:#?}");
    assert!(run.stderr.contains("error: p.toml:4: diffusion must be positive"));
    assert_levels(&folder, 2);

    let run = folder.run("converge p.toml --json");
    let study: Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!((run.status, study["levels"].as_array().unwrap().len()), (Some(2), 2));
    assert_eq!(study["stop"], "error");
    assert!(study["error"].as_str().unwrap().contains("diffusion must be positive"));
}

#[test]
#[cfg(unix)]
fn an_interrupted_study_reports_its_finished_levels() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let folder = Folder::with_examples();
    let arguments = format!("converge examples/poisson.toml --levels 30 --quiet {EVERY_FILE}");
    let mut command = folder.command(&arguments);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert_eq!(lines.by_ref().take(5).count(), 5);
    folder.shell(&format!("kill -INT {}", child.id())).succeeded();
    let levels = 4 + lines.count();
    let run = crate::folder::Run::from(child.wait_with_output().unwrap());
    assert_eq!((run.status, run.stderr.as_str()), (Some(1), "error: interrupted\n"));
    assert_levels(&folder, levels);
}

#[test]
fn a_failed_run_leaves_earlier_results_as_they_were() {
    let folder = Folder::empty();
    let earlier = ["rates.svg", "table.csv", "u.pvd", "u.vtu"];
    earlier.iter().for_each(|name| folder.write(name, "earlier"));
    folder.write("p.toml", format!("{SQUARE}[equation]\nsource = 'log(x - 2)'"));
    folder.run(&format!("converge p.toml {EVERY_FILE}")).refused("p.toml:4: ", "not finite");
    folder.run("solve p.toml --output u.vtu --plot rates.svg").refused("p.toml:4: ", "not finite");
    assert!(earlier.iter().all(|name| folder.read(name) == "earlier"));
    assert_eq!(folder.names().len(), earlier.len() + 1);
}

#[test]
fn outputs_are_checked_before_the_solve() {
    let folder = Folder::empty();
    folder.write("p.toml", format!("{SQUARE}[equation]\nsource = 'log(x - 2)'"));
    for (arguments, cause) in [
        ("solve --output nowhere/u.vtu", "no folder nowhere"),
        ("solve --output u.pvd", "ends in .vtu"),
        ("adapt --output u.txt", "ends in .pvd"),
        ("converge --plot u.jpg", "ends in .svg or .png"),
        ("converge --plot nowhere/u.svg", "no folder nowhere"),
        ("converge --csv .", "folder"),
        ("converge --output u.pvd --csv u-001.vtu", "ends in .csv"),
        ("solve --export-matrix A.npy", "ends in .mtx"),
        ("solve --export-matrix nowhere/A.mtx", "no folder nowhere"),
        ("converge --csv ./p.toml", "both an input and an output"),
        ("converge --csv u.svg --plot ./u.svg", "two outputs"),
        ("solve --set mesh.file=part.csv --csv part.csv", "both an input and an output"),
    ] {
        folder.run(&format!("{arguments} p.toml")).refused("", cause);
    }
    assert_eq!(folder.names(), ["p.toml"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_a_failure_that_spares_the_other_files() {
    let folder = Folder::with_examples();
    let run = folder.run("solve examples/poisson.toml --csv /dev/full --plot u.svg");
    assert!(run.status == Some(1) && run.stderr.contains("cannot write /dev/full"), "{run:#?}");
    assert!(folder.read("u.svg").contains("<svg"));
    let run = folder.shell("riesz example poisson > /dev/full");
    assert!(run.status == Some(1) && run.stderr.contains("standard output"), "{run:#?}");
}
