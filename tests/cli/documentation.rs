//! The commands and problem files that the manual and the starters show really work.
//!
//! Every `riesz` line of a block fenced as `sh` is run, page by page, in a folder that holds
//! `examples` and the arrays of the batch tests. A long run is fenced as `console` instead.

use std::fs;
use std::path::Path;

use crate::folder::{Folder, ROOT, files_in};

pub fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
#[cfg(unix)]
fn every_command_in_the_manual_runs() {
    let mut count = 0;
    for path in [files_in("", &["md"]), files_in("docs", &["md"])].concat() {
        let page = fs::read_to_string(&path).unwrap().replace("\\\n", "");
        let page = page.replace("cargo run --release -- ", "riesz ");
        let folder = Folder::with_examples();
        crate::batch::write_arrays(&folder);
        let lines = blocks(&page, "sh").flat_map(str::lines).map(str::trim);
        for line in lines.filter(|line| line.starts_with("riesz ")) {
            let run = folder.shell(line);
            assert_eq!(run.status, Some(0), "{}: {line}\n{}", path.display(), run.stderr);
            count += 1;
        }
    }
    assert!(count >= 10, "only {count} commands were found");
}

#[test]
fn every_problem_in_the_reference_solves() {
    let read =
        |name| fs::read_to_string(Path::new(ROOT).join("docs").join(format!("{name}.md"))).unwrap();
    let page = ["problem-files", "geometry", "elasticity", "stokes", "maxwell", "pml", "forms"]
        .map(read)
        .concat();
    let folder = Folder::with_examples();
    assert!(blocks(&page, "toml").count() >= 5);
    for block in blocks(&page, "toml") {
        let mesh =
            if block.contains("[mesh]") { "" } else { "[mesh]\nfile = 'examples/bracket.msh'\n" };
        assert_eq!(folder.solve(format!("{block}{mesh}")).succeeded().stderr, "", "{block}");
    }
}

#[test]
fn the_reference_names_every_option() {
    let page = fs::read_to_string(Path::new(ROOT).join("docs/command-line.md")).unwrap();
    for command in ["converge", "batch", "bench", "devices", "mesh"] {
        let help = Folder::empty().run(&format!("{command} --help")).succeeded().stdout;
        let options = help.split([' ', '\n', ',', ';']).filter(|word| word.starts_with("--"));
        options.for_each(|option| assert!(page.contains(&format!("`{option}")), "{option}"));
    }
}

#[test]
#[cfg(unix)]
fn every_starter_runs_as_its_comment_says_in_an_empty_folder() {
    let list = Folder::empty().run("example").succeeded().stdout;
    for path in files_in("examples", &["toml"]) {
        let (folder, name) = (Folder::empty(), path.file_stem().unwrap().to_str().unwrap());
        assert!(list.lines().any(|line| line.starts_with(name)), "{name} is not listed");
        folder.shell(&format!("riesz example {name} > {name}.toml")).succeeded();
        let text = folder.read(&format!("{name}.toml"));
        assert_eq!(text, fs::read_to_string(&path).unwrap());
        let commands: Vec<&str> =
            text.lines().filter(|line| line.starts_with("#     riesz ")).collect();
        assert!(!commands.is_empty(), "{name} does not say how to run it");
        commands.iter().for_each(|line| drop(folder.shell(&line[1..]).succeeded()));
    }
}
