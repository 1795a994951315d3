//! The one error type: a kind for programs, and a message that says what, where and what to do.

use std::fmt::Display;

/// The result of anything in riesz that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A problem, mesh, form, array or option is malformed, or past a limit.
    Input,
    /// The job does not fit in memory.
    TooLarge,
    /// A cell is too small or too thin for its coordinates to describe its halves.
    TooFine,
    /// An element's data holds a NaN or an infinity.
    NotFinite,
    /// An element's Gram matrix is not positive definite.
    IndefiniteGram,
    /// The test space does not determine the unknowns, on one element or on the whole mesh.
    Singular,
    /// The GPU is missing, unfit, or failed during a run.
    Device,
    /// The global solver reached no answer.
    Solver,
    /// A result could not be written.
    Output,
    /// The caller asked the run to stop.
    Interrupted,
}

/// A failure, with its cause in words.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    element: Option<usize>,
    whence: Whence,
}

/// What is known of where in the user's input the cause lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Whence {
    Unknown,
    /// At this key of a problem file, whose line the layers below `problem` do not know.
    Key(&'static str),
    /// The message starts with the place.
    Stated,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { kind, message, element: None, whence: Whence::Unknown }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// A failure of one element's local problem.
    pub(crate) fn of_element(kind: ErrorKind, element: usize, cause: impl Display) -> Self {
        Self { element: Some(element), ..Self::new(kind, format!("element {element}: {cause}")) }
    }

    /// Puts a place, such as `plate.toml:12`, before the message.
    pub(crate) fn at(mut self, place: impl Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        Self { whence: Whence::Stated, ..self }
    }

    /// Puts words after the message.
    pub(crate) fn followed_by(mut self, words: &str) -> Self {
        self.message += words;
        self
    }

    /// Blames a key of the problem file, such as `test_order`.
    pub(crate) fn blaming(self, key: &'static str) -> Self {
        Self { whence: Whence::Key(key), ..self }
    }

    pub(crate) fn whence(&self) -> Whence {
        self.whence
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The element at fault, counted from 0, if there is one.
    pub fn element(&self) -> Option<usize> {
        self.element
    }

    /// Whether the cure is to change the input. The command then exits with status 2.
    pub fn is_bad_input(&self) -> bool {
        use ErrorKind::{IndefiniteGram, Input, NotFinite, Singular, TooFine, TooLarge};
        matches!(self.kind, Input | TooLarge | TooFine | NotFinite | IndefiniteGram | Singular)
    }
}

/// The end of a message about the unknown `name`: its near match if any, and the valid choices.
pub(crate) fn suggest<S: AsRef<str>>(name: &str, choices: &[S]) -> String {
    const LISTED: usize = 24;
    let choices: Vec<&str> = choices.iter().map(AsRef::as_ref).collect();
    // No misspelling is longer than this, and the comparison is quadratic.
    let fold = |word: &str| -> String { word.to_lowercase().chars().take(64).collect() };
    let nearest = choices
        .iter()
        .map(|choice| (strsim::damerau_levenshtein(&fold(name), &fold(choice)), choice))
        .filter(|&(distance, _)| distance <= name.chars().count().div_ceil(4).min(3))
        .min();
    let mut list = choices[..choices.len().min(LISTED)].join(", ");
    if choices.len() > LISTED {
        list += &format!(" and {} more", choices.len() - LISTED);
    }
    match nearest {
        Some((_, near)) => format!("did you mean \"{near}\"? The choices are {list}"),
        None if choices.is_empty() => "there are none".to_owned(),
        None => format!("the choices are {list}"),
    }
}
