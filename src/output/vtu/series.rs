//! The solutions of a study as a collection that ParaView steps through.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::write_vtu;
use crate::atomic_file::AtomicFile;
use crate::output::FileKind;
use crate::output::path::has_extension;
use crate::output::text::{escaped, printable};
use crate::{Error, Result, Solution};

/// A file `NAME.pvd` that lists `NAME-000.vtu`, `NAME-001.vtu` and so on, which lie beside it.
#[derive(Debug)]
pub struct Series {
    path: PathBuf,
    stem: String,
    steps: usize,
}

impl Series {
    /// Takes `NAME.pvd` or `NAME.vtu`, and fails now if the series cannot be written there.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        FileKind::Series.check_extension(path)?;
        let stem = path.file_stem().and_then(|stem| stem.to_str());
        let Some(stem) = stem.filter(|&stem| printable(stem) == stem) else {
            let cause = "a .pvd file can list only names of printable characters";
            return Err(Error::input(format!("cannot write {path:?}: {cause}")));
        };
        let path =
            if has_extension(path, "pvd") { path.into() } else { path.with_extension("pvd") };
        let series = Self { path, stem: stem.to_owned(), steps: 0 };
        AtomicFile::check(&series.path)?;
        AtomicFile::check(&series.path.with_file_name(series.name_of(0)))?;
        Ok(series)
    }

    /// The `.pvd` file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes the next step as [`write_vtu`] does, and then the list, which is thus always valid.
    pub fn push(&mut self, solution: &Solution) -> Result<()> {
        write_vtu(self.path.with_file_name(self.name_of(self.steps)), solution)?;
        AtomicFile::write_with(&self.path, |file| {
            writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
            writeln!(file, "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
            for step in 0..=self.steps {
                let name = escaped(&self.name_of(step));
                writeln!(file, r#"<DataSet timestep="{step}" part="0" file="{name}"/>"#)?;
            }
            writeln!(file, "</Collection>\n</VTKFile>")
        })?;
        self.steps += 1;
        Ok(())
    }

    fn name_of(&self, step: usize) -> String {
        format!("{}-{step:03}.vtu", self.stem)
    }
}
