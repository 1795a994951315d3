//! Whether a path suits a kind of file, and can be written.

use std::path::Path;

use crate::atomic_file::AtomicFile;
use crate::{Error, Result};

/// A kind of file that this module writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// One grid, ending in `.vtu`.
    Vtu,
    /// A [`Series`](super::Series), ending in `.pvd` or `.vtu`.
    Series,
    /// A picture, ending in `.svg` or `.png`.
    Plot,
    /// A table, under any name.
    Csv,
}

/// Fails if `path` has the wrong extension or cannot be written, and changes nothing on disk.
/// Call it before a long solve.
pub fn check_writable(path: impl AsRef<Path>, kind: FileKind) -> Result<()> {
    let path = path.as_ref();
    match kind {
        FileKind::Series => super::Series::new(path).map(drop),
        _ => kind.check_extension(path).and_then(|()| AtomicFile::check(path)),
    }
}

impl FileKind {
    pub(super) fn check_extension(self, path: &Path) -> Result<()> {
        let (what, extensions): (_, &[&str]) = match self {
            Self::Vtu => ("one grid", &["vtu"]),
            Self::Series => ("a series of solutions", &["pvd", "vtu"]),
            Self::Plot => ("a plot", &["svg", "png"]),
            Self::Csv => return Ok(()),
        };
        if extensions.iter().any(|extension| has_extension(path, extension)) {
            return Ok(());
        }
        Err(Error::input(format!(
            "cannot write {what} to {}: give a file name that ends in .{}",
            path.display(),
            extensions.join(" or .")
        )))
    }
}

pub(super) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
