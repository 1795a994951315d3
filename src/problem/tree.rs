//! The values of a problem file, each with the place where it was written.

use std::fmt::{self, Display};
use std::sync::Arc;

use crate::Error;

/// A file, a line of one, or an override.
#[derive(Clone, Debug)]
pub(super) struct Place {
    source: Arc<str>,
    line: Option<usize>,
    /// Where the characters of a text in the file lie. The first is that of character 0.
    anchors: Option<Arc<[Anchor]>>,
}

/// From this character of a text on, each takes one column of this line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Anchor {
    pub character: usize,
    pub line: usize,
    pub column: usize,
}

impl Place {
    pub(super) fn new(source: impl Display) -> Self {
        Self { source: source.to_string().into(), line: None, anchors: None }
    }

    pub(super) fn on_line(&self, line: usize) -> Self {
        Self { line: Some(line), ..self.clone() }
    }

    pub(super) fn with_anchors(self, anchors: Vec<Anchor>) -> Self {
        Self { anchors: Some(anchors.into()), ..self }
    }

    /// That of one character, counted from 0, of the text that was written here.
    pub(super) fn of_character(&self, text: &str, character: usize) -> String {
        let anchors = self.anchors.as_deref().unwrap_or_default();
        match anchors[..anchors.partition_point(|own| own.character <= character)].last() {
            Some(Anchor { character: first, line, column }) => {
                format!("{}:{line}:{}", self.source, column + character - first)
            }
            None if self.is_line() => self.to_string(),
            // An override may hold several texts, or be cut short.
            None => format!("{self}: column {} of \"{}\"", character + 1, excerpt(text)),
        }
    }

    /// Whether this is a line of the file, rather than an override.
    pub(super) fn is_line(&self) -> bool {
        self.line.is_some()
    }

    pub(super) fn error(&self, cause: impl Display) -> Error {
        Error::input(cause.to_string()).at(self)
    }
}

impl Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(formatter, "{}:{line}", self.source),
            None => formatter.write_str(&self.source),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    /// The key that it is the value of, or that its list is.
    pub key: String,
    pub place: Place,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Number(f64),
    Text(String),
    List {
        items: Vec<Node>,
        /// Whether some commas stand between digits and others do not, as in `[0,5, 1]`.
        uneven_commas: bool,
    },
    /// In the order of writing.
    Table(Vec<Node>),
    Truth(bool),
    /// Such as a date, in words. No key takes one.
    Other(&'static str),
}

impl Value {
    pub(super) fn list(items: Vec<Node>) -> Self {
        Self::List { items, uneven_commas: false }
    }
}

impl Node {
    /// An error about this value: its place and key, then `complaint`.
    pub(super) fn error(&self, complaint: impl Display) -> Error {
        self.place.error(format_args!("{}{complaint}", excerpt(&self.key)))
    }

    /// The error for a value that is not what its key takes.
    pub(super) fn mismatch(&self, wanted: impl Display) -> Error {
        let found = match &self.value {
            Value::Number(number) if number.abs() < 1e15 && number.fract() == 0.0 => {
                number.to_string()
            }
            Value::Number(number) => format!("{number:?}"),
            Value::Text(text) => format!("\"{}\"", excerpt(text)),
            Value::List { items, .. } if items.is_empty() => "an empty list".to_owned(),
            Value::List { .. } => "a list".to_owned(),
            Value::Table(entries) if entries.is_empty() => "an empty table".to_owned(),
            Value::Table(_) => "a table".to_owned(),
            Value::Truth(truth) => truth.to_string(),
            Value::Other(words) => (*words).to_owned(),
        };
        self.error(format_args!(" must be {wanted}, not {found}"))
    }

    /// The items of a list, or else the value alone.
    pub(super) fn items(&self) -> &[Node] {
        match &self.value {
            Value::List { items, .. } => items,
            _ => std::slice::from_ref(self),
        }
    }
}

/// A user's text, fit for one line of a message.
pub(super) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 80;
    let printable = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    let ellipsis = text.chars().nth(LONGEST).map(|_| '…');
    text.chars().take(LONGEST).map(printable).chain(ellipsis).collect()
}
