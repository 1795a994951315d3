//! What each command prints.

use std::process::Stdio;

use serde_json::Value;

use crate::folder::{Folder, Run, assert_close};

#[test]
fn the_starter_problem_gives_the_ten_numbers_of_the_notes() {
    let notes = [
        (0.008277, 0.008987),
        (0.002111, 0.002297),
        (0.000531, 0.000579),
        (0.000133, 0.000145),
        (0.000033, 0.000036),
    ];
    for backend in ["cpu", "reference", "gpu"] {
        let arguments = format!("converge examples/poisson.toml --json --backend {backend}");
        let study = Folder::with_examples().run(&arguments).json();
        assert_eq!(study["backend"], backend);
        let levels = study["levels"].as_array().unwrap();
        assert_eq!(levels.len(), notes.len());
        for (level, (error, estimator)) in levels.iter().zip(notes) {
            assert_close(&level["error_h1"], error, 5e-7);
            assert_close(&level["estimator"], estimator, 5e-7);
        }
        assert_close(&levels[4]["rates"]["error_h1"], 2.0, 0.01);
        assert_close(&levels[4]["rates"]["error_l2"], 3.0, 0.01);
    }
}

#[test]
fn without_a_gpu_one_line_says_so_and_the_table_is_printed() {
    let folder = Folder::with_examples();
    let run = |arguments| {
        let no_driver = ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(|name| (name, "/nonexistent"));
        Run::of(folder.command(arguments).envs(no_driver).env_remove("XDG_RUNTIME_DIR"))
    };
    let table = run("converge examples/poisson.toml").succeeded();
    assert!(table.stderr.starts_with("note: running on cpu"), "{table:#?}");
    assert_eq!((table.stderr.lines().count(), table.stdout.lines().count()), (1, 6), "{table:#?}");
    assert!(table.stdout.contains("8.277e-03"));
    assert_eq!(run("converge examples/poisson.toml --quiet").succeeded().stderr, "");
    assert_eq!(run("devices").succeeded().stderr, "");

    // Elsewhere there are adapters that do not go through Vulkan.
    if cfg!(target_os = "linux") {
        let forced = run("solve examples/poisson.toml --backend gpu");
        assert_eq!((forced.status, forced.stderr.lines().count()), (Some(1), 1), "{forced:#?}");
        assert!(forced.stdout.is_empty() && forced.stderr.contains("mesa-vulkan-drivers"));
    }
}

#[test]
fn devices_tests_each_adapter_without_driver_noise() {
    let folder = Folder::empty();
    let run = Run::of(folder.command("devices --json").env_remove("XDG_RUNTIME_DIR"));
    assert_eq!(run.stderr, "");
    let adapter = &run.json()["adapters"][0];
    assert!(!adapter.is_null(), "no adapter: install mesa-vulkan-drivers and libvulkan1");
    assert_close(&adapter["self_test"]["difference"], 0.0, 1e-4);
    assert!(folder.run("devices").succeeded().stdout.contains("self-test  passed"));
    folder.run("devices --device abacus").refused("", "abacus");
}

#[test]
fn verify_reports_the_largest_difference_in_both_forms() {
    let folder = Folder::with_examples();
    for command in ["solve", "converge --levels 2"] {
        let arguments = format!("{command} examples/poisson.toml --backend cpu --verify");
        assert!(folder.run(&arguments).succeeded().stdout.contains("largest relative difference"));
        assert_close(
            &folder.run(&(arguments + " --json")).json()["largest_difference"],
            0.0,
            1e-11,
        );
    }
}

#[test]
fn adapt_says_why_it_stopped() {
    let folder = Folder::with_examples();
    for (setting, stop, words) in [
        ("steps=3", "steps", "limit on steps"),
        ("tolerance=1e-3", "tolerance", "reached the tolerance"),
        ("max_unknowns=200", "max_unknowns", "max_unknowns"),
    ] {
        let arguments = format!("adapt examples/peak.toml --set adapt.{setting}");
        assert!(folder.run(&arguments).succeeded().stdout.contains(words));
        assert_eq!(folder.run(&(arguments + " --json")).json()["stop"], stop);
    }
}

#[test]
fn quiet_keeps_warnings() {
    let arguments =
        "solve examples/poisson.toml --quiet --set method.order=2 --set method.test_order=3";
    let run = Folder::with_examples().run(arguments).succeeded();
    assert!(run.stderr.starts_with("warning: test_order 3") && run.stderr.lines().count() == 1);
}

#[test]
fn quiet_keeps_the_notices_that_explain_an_error() {
    let folder = Folder::empty();
    let mesh = "[mesh]\nshape = 'square'\n[equation]\nsource = 1\n";
    folder.write("p.toml", format!("{mesh}[[boundary]]\non = 'left'\nneumann = 0\n"));
    let [loud, quiet] = ["", " --quiet"].map(|flag| folder.run(&format!("solve p.toml{flag}")));
    assert!(quiet.stderr.starts_with("note: ") && quiet.stderr.contains("error: "), "{quiet:?}");
    assert_eq!(quiet.stderr, loud.stderr);
}

#[test]
fn mesh_takes_a_gmsh_file_or_a_problem() {
    let folder = Folder::with_examples();
    let cells = |arguments| folder.run(arguments).json()["cells"].as_u64().unwrap();
    let coarse = cells("mesh examples/bracket.msh --json");
    assert_eq!(cells("mesh examples/bracket.toml --set mesh.refine=2 --json"), 16 * coarse);
    assert!(folder.run("mesh examples/housing.msh").succeeded().stdout.contains("bore"));
    folder.run("mesh part.msh").refused("part.msh: ", "no such file");
}

#[test]
fn bench_has_a_row_for_each_case_and_back_end() {
    let folder = Folder::empty();
    let arguments = "bench --seconds 0.2 --backend cpu --backend reference --threads 1";
    let report = folder.run(&format!("{arguments} --json --plot bench.svg")).json();
    let rows = report["rows"].as_array().unwrap();
    assert_eq!((rows.len(), &report["threads"]), (22, &Value::from(1)));
    assert!(rows.iter().all(|row| row["nanoseconds_per_element"].as_f64().unwrap() > 0.0));
    assert_eq!(report["solves"].as_array().unwrap().len(), 4);
    assert!(folder.read("bench.svg").contains("<svg"));
}

#[test]
fn bad_options_are_refused() {
    let folder = Folder::with_examples();
    for (options, cause) in [
        ("--threads 0", "from 1 to 1024"),
        ("--threads 1000000", "from 1 to 1024"),
        ("--threads -2", "from 1 to 1024"),
        ("--levels 0", "from 1 to 30"),
        ("--backend cuda", "cuda"),
        ("--backend gpu --device abacus", "abacus"),
    ] {
        folder.run(&format!("converge examples/poisson.toml {options}")).refused("", cause);
    }
    folder.run("solve examples/poisson.toml --set solver.tolerance=1").refused("", "CG stops once");
    folder.run("solve examples/poisson.toml --set solver.device=tpu").refused("", "tpu");
    folder.run("bench --seconds 0").refused("", "0 seconds");
    folder.run("example poison").refused("", "poisson");
}

#[test]
fn help_has_examples_for_every_command() {
    let folder = Folder::empty();
    for command in
        ["", "solve", "converge", "adapt", "batch", "bench", "devices", "mesh", "example"]
    {
        let help = folder.run(&format!("{command} --help")).succeeded().stdout;
        assert!(help.contains(&format!("Examples:\n  riesz {command}")), "{help}");
    }
    assert_eq!(folder.run("--version").stdout.trim(), concat!("riesz ", env!("CARGO_PKG_VERSION")));
}

#[test]
fn a_closed_pipe_is_no_failure_and_loses_no_file() {
    let folder = Folder::with_examples();
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    for (arguments, status) in [
        ("converge examples/poisson.toml --levels 30", 0),
        ("converge examples/poisson.toml --levels 3 --csv table.csv", 0),
        ("solve examples/poisson.toml --json --output u.vtu", 0),
        ("example housing.msh", 0),
        ("--help", 0),
        ("solve nowhere.toml", 2),
    ] {
        let run = Run::of(folder.command(arguments).stdout(closed()).stderr(closed()));
        assert_eq!(run.status, Some(status), "{arguments}");
    }
    assert_eq!(folder.read("table.csv").lines().count(), 4);
    assert!(folder.read("u.vtu").trim_end().ends_with("</VTKFile>"));
}
