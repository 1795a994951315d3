//! Writes a system in the Matrix Market exchange format.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{Matrix, System};
use crate::atomic_file::AtomicFile;
use crate::{Result, Scalar};

/// Where the right-hand side goes: `system-rhs.mtx` beside `system.mtx`.
pub(crate) fn load_path(matrix_path: &Path) -> PathBuf {
    let mut name = matrix_path.file_stem().unwrap_or_default().to_owned();
    name.push("-rhs.mtx");
    matrix_path.with_file_name(name)
}

pub(crate) fn export<T: Scalar>(system: &System<T>, path: &Path) -> Result<()> {
    let field = field::<T>();
    let (rows, symmetry) = match &system.matrix {
        Matrix::Definite(lower) => {
            (&lower.to_rows(), if T::PARTS == 1 { "symmetric" } else { "hermitian" })
        }
        Matrix::General(rows) => (rows, "general"),
    };
    AtomicFile::write_with(path, |file| {
        writeln!(file, "%%MatrixMarket matrix coordinate {field} {symmetry}")?;
        writeln!(file, "{} {} {}", rows.rows(), rows.cols(), rows.nnz())?;
        rows.iter().try_for_each(|(&value, (row, column))| {
            write!(file, "{} {} ", row + 1, column + 1)?;
            let on_real_diagonal = symmetry == "hermitian" && row == column;
            number(file, if on_real_diagonal { T::from_real(value.re()) } else { value })
        })
    })?;
    export_load(&system.load, path)
}

/// Writes the right-hand side beside the matrix at `path`.
pub(crate) fn export_load<T: Scalar>(load: &[T], path: &Path) -> Result<()> {
    AtomicFile::write_with(&load_path(path), |file| {
        writeln!(file, "%%MatrixMarket matrix array {} general\n{} 1", field::<T>(), load.len())?;
        load.iter().try_for_each(|&value| number(file, value))
    })
}

fn field<T: Scalar>() -> &'static str {
    if T::PARTS == 1 { "real" } else { "complex" }
}

/// The shortest digits that read back as the same number.
fn number<T: Scalar>(file: &mut impl Write, value: T) -> io::Result<()> {
    match T::PARTS {
        1 => writeln!(file, "{:e}", value.re()),
        _ => writeln!(file, "{:e} {:e}", value.re(), value.im()),
    }
}
