//! Damaged problem files and overrides give an answer or a refusal that says where, never a panic.

use std::fs;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use riesz::problem::Problem;

use crate::folder::{Folder, files_in};

const PIECES: &[&str] = &[
    "",
    "\n",
    "\r",
    " ",
    "=",
    ".",
    ",",
    "\"",
    "'",
    "\"\"\"",
    "\\",
    "#",
    "[",
    "]",
    "[[",
    "{",
    "}",
    "(",
    ")",
    "-",
    "−",
    "π",
    "“",
    "”",
    "é",
    "\u{feff}",
    "0",
    "1",
    "0.5",
    "1e308",
    "1e-308",
    "nan",
    "true",
    "i",
    "x",
    "*",
    "^",
    "/0",
    "exact",
    "[]",
    "{}",
    "[1, 2]",
    "{ steel = 1 }",
    "\n[[boundary]]\n",
];

const KEYS: &[&str] = &[
    "mesh",
    "shape",
    "file",
    "jitter",
    "parameters",
    "k",
    "equation",
    "diffusion",
    "convection",
    "source",
    "exact",
    "method",
    "order",
    "boundary",
    "on",
    "robin",
    "alpha",
    "dirichlet",
    "level_set",
    "factor",
    "geometry",
    "periodic",
    "cell_type",
    "adapt",
    "steps",
    "steel",
    "0",
    "1",
    "4",
    "",
];

/// The starters without their comments, in which most mutations would land.
fn starters() -> Vec<String> {
    let strip = |text: String| {
        let lines = text.lines().filter_map(|line| line.split('#').next()).map(str::trim);
        lines.filter(|line| !line.is_empty()).map(|line| line.to_owned() + "\n").collect()
    };
    files_in("examples", &["toml"])
        .iter()
        .map(|path| strip(fs::read_to_string(path).unwrap()))
        .collect()
}

fn check(text: &[u8], overrides: &[&str]) {
    thread_local!(static FOLDER: Folder = Folder::with_examples());
    let path = FOLDER.with(|folder| folder.join("examples/mutant.toml"));
    fs::write(&path, text).unwrap();
    let overrides = [overrides, &["mesh.cells=1", "mesh.refine=0"]].concat();
    let outcome = Problem::read(&path, &overrides).and_then(|problem| {
        let study = problem.study()?;
        // Only small meshes, since a mutation may raise the order.
        if study.mesh().cell_count() <= 6 {
            study.solve().map_err(|error| problem.locate(error))?;
        }
        Ok(())
    });
    if let Err(error) = outcome {
        let message = error.to_string();
        let has_place =
            message.starts_with(path.to_str().unwrap()) || message.starts_with("--set ");
        assert!(error.is_bad_input() && has_place, "{message}");
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_mutated_problem_is_solved_or_refused_with_its_place(
        text in select(starters()),
        edits in prop::collection::vec((any::<Index>(), 0..4_usize, select(PIECES)), 1..3),
    ) {
        let mut bytes = text.into_bytes();
        for (at, len, piece) in edits {
            let start = at.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + len), piece.bytes());
        }
        check(&bytes, &[]);
    }

    #[test]
    fn any_override_is_applied_or_refused_with_its_place(
        text in select(starters()),
        section in select(&["mesh", "parameters", "equation", "method", "boundary", "boundary.0", "surface.0", "periodic.0"][..]),
        keys in prop::collection::vec(select(KEYS), 0..3),
        value in prop::collection::vec(select(PIECES), 1..3),
    ) {
        let key = [&[section], &keys[..]].concat().join(".");
        check(text.as_bytes(), &[&format!("{key}={}", value.concat())]);
    }
}
