//! Writes a figure to a file.

use std::io::Write;
use std::path::Path;

use super::figure::Figure;
use super::{png, svg};
use crate::Result;
use crate::atomic_file::AtomicFile;
use crate::output::FileKind;
use crate::output::path::has_extension;

impl Figure {
    /// Writes SVG or PNG, as the extension says.
    pub(super) fn save(&self, path: &Path) -> Result<()> {
        FileKind::Plot.check_extension(path)?;
        AtomicFile::write_with(path, |file| match has_extension(path, "svg") {
            true => svg::write(file, self),
            false => file.write_all(&png::encode(&png::render(self)?)?),
        })
    }
}
