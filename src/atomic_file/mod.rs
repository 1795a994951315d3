//! Writes a file whole or not at all, so that a full disk or an interrupt leaves an earlier result
//! as it was. The bytes go to a temporary file in the same folder, which is then renamed.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::{Error, ErrorKind, Result};

#[cfg(test)]
mod tests;

/// The temporary files that may still exist, or `None` once they have been discarded.
static TEMPORARY: Mutex<Option<Vec<PathBuf>>> = Mutex::new(Some(Vec::new()));

/// A file in the making. Dropping it without [`commit`](Self::commit) changes nothing on disk.
///
/// A symbolic link is followed and kept. A device or a pipe is written straight through.
pub(crate) struct AtomicFile {
    /// As the user wrote it.
    path: PathBuf,
    writer: BufWriter<File>,
    /// The temporary file, and the one that it will replace.
    rename: Option<(TempPath, PathBuf)>,
}

impl AtomicFile {
    /// Tells whether `path` can be written, and leaves nothing behind. For use before a long run.
    pub(crate) fn check(path: &Path) -> Result<()> {
        // Opening and closing a pipe would end its reader.
        if is_stream(path) { Ok(()) } else { Self::create(path).map(drop) }
    }

    /// Starts the file. A path that cannot be written is an [`ErrorKind::Input`].
    pub(crate) fn create(path: &Path) -> Result<Self> {
        Self::open(path)
            .map_err(|cause| Error::input(format!("cannot write {}: {cause}", path.display())))
    }

    /// Writes the whole of `path` with `contents`.
    pub(crate) fn write_with(
        path: &Path,
        contents: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> Result<()> {
        let mut file = Self::create(path)?;
        contents(&mut file).map_err(|cause| file.error(&cause))?;
        file.commit()
    }

    /// The error to report when a write has failed.
    pub(crate) fn error(&self, cause: &io::Error) -> Error {
        write_error(&self.path, cause)
    }

    /// Gets all bytes onto the disk. Do this for each of several files before committing any.
    pub(crate) fn sync(&mut self) -> Result<()> {
        self.writer.flush().map_err(|cause| self.error(&cause))?;
        if self.rename.is_some() {
            self.writer.get_ref().sync_all().map_err(|cause| self.error(&cause))?;
        }
        Ok(())
    }

    /// Puts the finished file in its place.
    pub(crate) fn commit(mut self) -> Result<()> {
        self.sync()?;
        drop(self.writer);
        let Some((temporary, target)) = self.rename else { return Ok(()) };
        temporary.persist(target).map_err(|failure| write_error(&self.path, &failure.error))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let start = |file, rename| Self {
            path: path.to_owned(),
            writer: BufWriter::with_capacity(1 << 16, file),
            rename,
        };
        if is_stream(path) {
            return Ok(start(OpenOptions::new().write(true).open(path)?, None));
        }
        let last_byte = path.as_os_str().as_encoded_bytes().last();
        if path.is_dir() || last_byte.is_none_or(|&byte| std::path::is_separator(byte.into())) {
            return Err(io::Error::other("that is a folder; give the name of a file"));
        }
        let target = follow_links(path)?;
        // Renaming would get round the protection of a read-only file.
        let earlier = match OpenOptions::new().write(true).open(&target) {
            Ok(file) => Some(file.metadata()?.permissions()),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            Err(cause) => return Err(cause),
        };
        let folder = folder_of(&target);
        if !folder.is_dir() {
            let folder = folder.display();
            return Err(io::Error::other(format!("there is no folder {folder}; create it first")));
        }
        let mut guard = temporary_files();
        let known = guard.as_mut().ok_or_else(|| io::Error::other("the program is ending"))?;
        // Opened here because tempfile's own files are private to their owner.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".riesz-")
            .suffix(".tmp")
            .make_in(folder, |temporary| File::create_new(temporary))?
            .into_parts();
        known.retain(|path| path.exists());
        known.push(temporary.to_path_buf());
        drop(guard);
        if let Some(permissions) = earlier {
            // Some file systems have no permissions to set, which is no reason to lose a result.
            file.set_permissions(permissions).ok();
        }
        Ok(start(file, Some((temporary, target))))
    }
}

impl Write for AtomicFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Removes every result file that is not yet complete, and makes later writes fail. Call it just
/// before ending a process in which another thread may be writing. Earlier results stay as they are.
#[doc(hidden)]
pub fn discard_unfinished() {
    for path in temporary_files().take().into_iter().flatten() {
        fs::remove_file(path).ok();
    }
}

fn temporary_files() -> MutexGuard<'static, Option<Vec<PathBuf>>> {
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Fails if an output is one of the inputs or another output, under whatever name.
#[doc(hidden)]
pub fn check_distinct(inputs: &[&Path], outputs: &[&Path]) -> Result<()> {
    for (index, output) in outputs.iter().enumerate() {
        let is_among = |paths: &[&Path]| paths.iter().any(|path| same_file(path, output));
        let clash = if is_among(inputs) {
            "is both an input and an output"
        } else if outputs[..index].contains(output) || is_among(&outputs[..index]) {
            "is named for two outputs"
        } else {
            continue;
        };
        return Err(Error::input(format!("{} {clash}; choose another name", output.display())));
    }
    Ok(())
}

/// Whether two paths, which need not exist yet, lead to one regular file.
fn same_file(first: &Path, second: &Path) -> bool {
    let resolve = |path: &Path| {
        let target = follow_links(path).ok().filter(|_| !is_stream(path))?;
        let new = || Some(folder_of(&target).canonicalize().ok()?.join(target.file_name()?));
        target.canonicalize().ok().or_else(new)
    };
    resolve(first).is_some_and(|first| Some(first) == resolve(second))
}

fn write_error(path: &Path, cause: &io::Error) -> Error {
    Error::new(ErrorKind::Output, format!("cannot write {}: {cause}", path.display()))
}

fn is_stream(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Unlike `canonicalize`, this also follows a link to a file that does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = fs::read_link(&path) else { return Ok(path) };
        path = folder_of(&path).join(next);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}
