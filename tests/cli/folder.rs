//! A scratch folder in which to run the program.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_riesz");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Two lines, so that what follows starts on line 3.
pub const SQUARE: &str = "[mesh]\nshape = \"square\"\n";

pub struct Folder(TempDir);

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With a copy of the starter problems and their meshes in `examples`.
    pub fn with_examples() -> Self {
        let folder = Self::empty();
        fs::create_dir(folder.join("examples")).unwrap();
        for path in files_in("examples", &["toml", "msh"]) {
            fs::copy(&path, folder.join("examples").join(path.file_name().unwrap())).unwrap();
        }
        folder
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.join(name)).unwrap()).into_owned()
    }

    /// Sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `arguments` is split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    /// Runs a line in a shell that finds `riesz` on its path.
    #[cfg(unix)]
    pub fn shell(&self, line: &str) -> Run {
        let folder = Path::new(PROGRAM).parent().unwrap().display();
        let path = format!("{folder}:{}", std::env::var("PATH").unwrap_or_default());
        Run::of(Command::new("sh").args(["-c", line]).env("PATH", path).current_dir(self.0.path()))
    }

    /// Solves `problem`, saved as `p.toml`.
    pub fn solve(&self, problem: impl AsRef<[u8]>) -> Run {
        self.write("p.toml", problem);
        self.run("solve p.toml --backend cpu --json")
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, Some(0), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.succeeded().stdout).unwrap()
    }

    /// Exit status 2, no result, and a last line that starts with `place` and holds `cause`.
    #[track_caller]
    pub fn refused(&self, place: &str, cause: &str) {
        let message = self.stderr.lines().rfind(|line| line.starts_with("error: ")).unwrap_or("");
        let names_both = message.starts_with(&format!("error: {place}")) && message.contains(cause);
        assert!(
            self.status == Some(2) && self.stdout.is_empty() && names_both,
            "expected {place} … {cause}, got {self:#?}"
        );
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

/// The files of one of the repository's folders that have one of the extensions, sorted.
pub fn files_in(folder: &str, extensions: &[&str]) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(ROOT).join(folder)).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| extensions.iter().any(|wanted| path.extension() == Some(wanted.as_ref())));
    paths.sort();
    paths
}

#[track_caller]
pub fn assert_close(value: &Value, expected: f64, tolerance: f64) {
    let close = value.as_f64().is_some_and(|value| (value - expected).abs() <= tolerance);
    assert!(close, "{value} is not within {tolerance:e} of {expected}");
}
