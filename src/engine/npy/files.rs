//! The files of a run, and the checks that they belong together.

use std::path::{Path, PathBuf};

use super::header::{Format, tuple};
use super::reader::Reader;
use crate::atomic_file::check_distinct;
use crate::engine::Sizes;
use crate::engine::scales::Scales;
use crate::{Complex64, Error, Result};

/// The arrays to read and to write. At least one output must be set.
///
/// Sizes are those of [`Sizes`]: n test functions, and m trial functions of which the first k are
/// interior and the other s are on the skeleton.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Files {
    /// The Gram matrices M, with shape (count, n, n).
    pub gram: PathBuf,
    /// The form matrices B, with shape (count, n, m).
    pub form: PathBuf,
    /// The loads l, with shape (count, n).
    pub load: Option<PathBuf>,
    /// The values of the skeleton unknowns, with shape (count, s).
    pub skeleton: Option<PathBuf>,
    /// k.
    pub interior: usize,
    /// Output: BᴴM⁻¹B with the interior unknowns eliminated, with shape (count, s, s).
    pub out: Option<PathBuf>,
    /// Output: the matching right-hand sides, with shape (count, s). Needs `load`.
    pub out_load: Option<PathBuf>,
    /// Output: the optimal test functions M⁻¹B, with shape (count, n, m).
    pub out_test: Option<PathBuf>,
    /// Output: the interior values, with shape (count, k). Needs `load` and `skeleton`.
    pub out_interior: Option<PathBuf>,
    /// Output: the residual norms, real, with shape (count,). Needs `load` and `skeleton`.
    pub out_residual: Option<PathBuf>,
}

impl Files {
    /// The two inputs that every run has, and no output yet.
    pub fn new(gram: impl Into<PathBuf>, form: impl Into<PathBuf>) -> Self {
        Self { gram: gram.into(), form: form.into(), ..Self::default() }
    }

    fn check(&self) -> Result<()> {
        let outputs =
            [&self.out, &self.out_load, &self.out_test, &self.out_interior, &self.out_residual];
        let outputs: Vec<&Path> = outputs.into_iter().filter_map(Option::as_deref).collect();
        let recovers = self.out_interior.is_some() || self.out_residual.is_some();
        let needs_load = recovers || self.out_load.is_some();
        let mistakes = [
            (outputs.is_empty(), "there is nothing to compute; name an output file"),
            (
                needs_load && self.load.is_none(),
                "condensed loads, interior values and residuals need a file of loads",
            ),
            (
                !needs_load && self.load.is_some(),
                "no output uses the loads; ask for condensed loads, interior values or residuals",
            ),
            (
                !recovers && self.skeleton.is_some(),
                "no output uses the skeleton values; ask for interior values or residuals",
            ),
        ];
        if let Some((_, message)) = mistakes.into_iter().find(|&(made, _)| made) {
            return Err(Error::input(message));
        }
        let inputs = [&self.gram, &self.form].into_iter().chain(&self.load).chain(&self.skeleton);
        check_distinct(&inputs.map(PathBuf::as_path).collect::<Vec<_>>(), &outputs)
    }
}

/// The open inputs, whose shapes agree.
pub struct Inputs<'a> {
    /// M, B, l and the skeleton values.
    pub readers: [Option<Reader<'a>>; 4],
    pub count: usize,
    pub sizes: Sizes,
    /// The narrowest format that holds the numbers of every input.
    pub format: Format,
}

impl<'a> Inputs<'a> {
    pub fn open(files: &'a Files) -> Result<Self> {
        files.check()?;
        let gram = Reader::open(&files.gram, &["count", "n", "n"])?;
        let form = Reader::open(&files.form, &["count", "n", "m"])?;
        let (count, n, m) = (gram.header.shape[0], gram.header.shape[1], form.header.shape[2]);
        require_shape(&gram, &[count, n, n], "Gram matrices are square")?;
        let reason = format!("{} has shape {}", files.gram.display(), tuple(&gram.header.shape));
        require_shape(&form, &[count, n, m], &reason)?;
        let sizes = Sizes::new(n, m).with_interior(files.interior);
        sizes.check().map_err(|error| error.at(files.form.display()))?;

        let vectors = |path: Option<&'a Path>, axis: &str, len: usize, reason: &str| {
            let Some(path) = path else { return Ok(None) };
            let reader = Reader::open(path, &["count", axis])?;
            require_shape(&reader, &[count, len], reason).map(|()| Some(reader))
        };
        let load = vectors(files.load.as_deref(), "n", n, &reason)?;
        let reason =
            format!("{} of the {m} unknowns of {count} elements are interior", files.interior);
        let skeleton = vectors(files.skeleton.as_deref(), "s", sizes.skeleton(), &reason)?;
        let recovers = files.out_interior.is_some() || files.out_residual.is_some();
        if recovers && skeleton.is_none() && sizes.skeleton() > 0 {
            return Err(Error::input(
                "interior values and residuals need a file of skeleton values",
            ));
        }

        let readers = [Some(gram), Some(form), load, skeleton];
        let formats = || readers.iter().flatten().map(|reader| reader.header.format);
        let format = Format {
            complex: formats().any(|format| format.complex),
            single: formats().all(|format| format.single),
            big_endian: false,
        };
        Ok(Self { readers, count, sizes, format })
    }

    /// For an element that the readers hold now.
    pub(super) fn scales(&self, element: usize) -> Scales {
        let Sizes { test: n, trial: m, interior } = self.sizes;
        let mut arrays = [n * n, n * m, n, m - interior].map(|len| vec![Complex64::ZERO; len]);
        for (numbers, reader) in arrays.iter_mut().zip(&self.readers) {
            reader.iter().for_each(|reader| reader.decode(element, numbers));
        }
        let [gram, form, load, skeleton] = &arrays;
        Scales::new(interior, gram.iter().step_by(n + 1).copied(), [form, load, skeleton])
    }
}

fn require_shape(reader: &Reader, needed: &[usize], reason: &str) -> Result<()> {
    if reader.header.shape == needed {
        return Ok(());
    }
    let (found, needed) = (tuple(&reader.header.shape), tuple(needed));
    Err(Error::input(format!("has shape {found}, but needs {needed}, since {reason}"))
        .at(reader.path.display()))
}
