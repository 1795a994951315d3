//! Reads the sections and numbers of a file in either encoding, and says where it failed.

use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use super::Version;
use crate::error::{Error, Result};
use crate::mesh::geometry::Point;

/// A file's bytes, and how to name a place in them.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) path: &'a Path,
    pub(super) is_binary: bool,
}

impl Source<'_> {
    fn line(&self, offset: usize) -> usize {
        let ends_line = |&i: &usize| match self.bytes[i] {
            b'\r' => self.bytes.get(i + 1) != Some(&b'\n'),
            byte => byte == b'\n',
        };
        1 + (0..offset).filter(ends_line).count()
    }

    /// A fault of the file as a whole.
    pub(super) fn error(&self, cause: impl Into<String>) -> Error {
        Error::input(cause).at(self.path.display())
    }

    /// A fault at a byte offset.
    pub(super) fn error_at(&self, offset: usize, cause: impl Into<String>) -> Error {
        let path = self.path.display();
        Error::input(cause).at(match self.is_binary {
            true => format!("{path}, byte {offset}"),
            false => format!("{path}:{}", self.line(offset)),
        })
    }
}

/// How a binary file holds numbers.
#[derive(Clone, Copy)]
pub(super) struct Encoding {
    /// The width of C's `size_t`: 4 or 8.
    pub(super) size_bytes: usize,
    pub(super) is_big_endian: bool,
}

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    pub(super) source: Source<'a>,
    pub(super) encoding: Encoding,
    position: usize,
    /// Where the last item read began.
    start: usize,
    /// The name of the open section, without its `$`.
    section: &'a [u8],
    /// How many sections have been opened.
    pub(super) section_count: usize,
    /// The first record of this section that ended within a line. The format allows that, but if
    /// reading fails later, the fault is most likely there.
    ragged: Option<usize>,
}

/// Bytes of a file as a message can show them.
fn excerpt(bytes: &[u8]) -> String {
    const SHOWN: usize = 40;
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(SHOWN)]);
    text.replace(char::is_control, "\u{fffd}") + if bytes.len() > SHOWN { "…" } else { "" }
}

impl<'a> Cursor<'a> {
    pub(super) fn new(source: Source<'a>) -> Self {
        let encoding = Encoding { size_bytes: 8, is_big_endian: false };
        Self {
            source,
            encoding,
            position: 0,
            start: 0,
            section: b"",
            section_count: 0,
            ragged: None,
        }
    }

    /// Where the last item read began.
    pub(super) fn offset(&self) -> usize {
        self.start
    }

    pub(super) fn section_name(&self) -> String {
        excerpt(self.section)
    }

    /// A fault at the last item read.
    pub(super) fn error(&self, cause: impl Into<String>) -> Error {
        self.source.error_at(self.start, cause)
    }

    /// A breach of the format at the last item read.
    pub(super) fn damaged(&self, cause: impl Display) -> Error {
        let suspect = self.ragged.map_or(String::new(), |offset| {
            format!(
                " (line {} or the one before has too many or too few values)",
                self.source.line(offset)
            )
        });
        self.error(format!("{cause}{suspect}; the file is damaged, so save the mesh again"))
    }

    fn truncated(&self) -> Error {
        let cause = format!(
            "the file ends inside ${}; it is truncated, so copy or save the mesh again",
            self.section_name()
        );
        self.source.error_at(self.source.bytes.trim_ascii_end().len(), cause)
    }

    fn rest(&self) -> &'a [u8] {
        &self.source.bytes[self.position..]
    }

    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !test(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// The next byte that is not white space.
    pub(super) fn peek(&mut self) -> Option<u8> {
        self.take_while(|byte| byte.is_ascii_whitespace());
        self.rest().first().copied()
    }

    /// Empty at the end of the file.
    fn word(&mut self) -> &'a [u8] {
        self.peek();
        self.start = self.position;
        self.take_while(|byte| !byte.is_ascii_whitespace())
    }

    pub(super) fn rest_of_line(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte != b'\n' && byte != b'\r').trim_ascii()
    }

    /// Opens the next section and returns its name. Like Gmsh, this passes over other lines.
    pub(super) fn next_section(&mut self) -> Option<&'a [u8]> {
        while self.peek()? != b'$' {
            self.rest_of_line();
        }
        (self.section, self.ragged) = (&self.word()[1..], None);
        self.section_count += 1;
        Some(self.section)
    }

    /// Moves to the start of the next line, where binary data begins.
    pub(super) fn begin_data(&mut self) {
        if self.source.is_binary {
            self.take_while(|byte| byte != b'\n');
            self.position += self.rest().len().min(1);
        }
    }

    /// Notes where a node or an element ends, which in a text file should be the end of a line.
    pub(super) fn end_record(&mut self) {
        if !self.source.is_binary && self.ragged.is_none() {
            self.take_while(|byte| byte == b' ' || byte == b'\t');
            if !matches!(self.rest(), [] | [b'\n' | b'\r', ..]) {
                self.ragged = Some(self.position);
            }
        }
    }

    pub(super) fn end_section(&mut self) -> Result<()> {
        let word = self.word();
        if word.strip_prefix(b"$End") == Some(self.section) {
            return Ok(());
        }
        Err(self.unexpected(word, &format!("$End{}, as its counts say", self.section_name())))
    }

    pub(super) fn skip_section(&mut self) -> Result<()> {
        // The end may follow binary data directly, so it need not begin a word.
        loop {
            self.take_while(|byte| byte != b'$');
            if self.rest().is_empty() {
                return Err(self.truncated());
            }
            self.position += 1;
            let word = self.take_while(|byte| !byte.is_ascii_whitespace() && byte != b'$');
            if word.strip_prefix(b"End") == Some(self.section) {
                return Ok(());
            }
        }
    }

    /// Whether the open section holds nothing, or only a count of 0.
    pub(super) fn section_is_empty(&self) -> bool {
        let filler = |byte: &&u8| byte.is_ascii_whitespace() || matches!(byte, 0 | b'0');
        self.rest()[self.rest().iter().take_while(filler).count()..].starts_with(b"$End")
    }

    #[cold]
    fn unexpected(&self, word: &[u8], what: &str) -> Error {
        if self.rest().trim_ascii().is_empty() && word.strip_prefix(b"$End") != Some(self.section) {
            return self.truncated();
        }
        let found = excerpt(word);
        if found.contains(',') && found.replace(',', ".").parse::<f64>().is_ok() {
            return self
                .error(format!("\"{found}\" has a comma; write numbers with a decimal point"));
        }
        self.damaged(format!("expected {what} in ${}, found \"{found}\"", self.section_name()))
    }

    /// A number written as text, whatever the encoding. `what` names it for a message.
    pub(super) fn text<T: FromStr>(&mut self, what: &str) -> Result<T> {
        let word = self.word();
        let number = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
        // A number that ends the file may have lost digits.
        number.filter(|_| !self.rest().is_empty()).ok_or_else(|| self.unexpected(word, what))
    }

    /// The bytes of a binary number, least significant first.
    fn binary<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = *self.rest().first_chunk::<N>().ok_or_else(|| self.truncated())?;
        (self.start, self.position) = (self.position, self.position + N);
        if self.encoding.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The format's `int`.
    pub(super) fn integer(&mut self, what: &str) -> Result<i64> {
        match self.source.is_binary {
            true => Ok(i32::from_le_bytes(self.binary()?).into()),
            false => self.text(what),
        }
    }

    /// The format's `int`, where it counts or tags something and so is not negative.
    pub(super) fn natural(&mut self, what: &str) -> Result<u64> {
        match self.source.is_binary {
            true => Ok(u32::from_le_bytes(self.binary()?).into()),
            false => self.text(what),
        }
    }

    /// The format's `size_t`.
    pub(super) fn size(&mut self, what: &str) -> Result<u64> {
        match self.source.is_binary && self.encoding.size_bytes == 8 {
            true => Ok(u64::from_le_bytes(self.binary()?)),
            false => self.natural(what),
        }
    }

    /// What is a `size_t` in version 4.1, and an `int` before.
    pub(super) fn widened(&mut self, version: Version, what: &str) -> Result<u64> {
        if version == Version::FourOne { self.size(what) } else { self.natural(what) }
    }

    pub(super) fn dimension(&mut self) -> Result<usize> {
        match self.integer("a dimension")? {
            dimension @ 0..=3 => Ok(dimension as usize),
            other => Err(self.damaged(format!("an entity cannot have dimension {other}"))),
        }
    }

    fn real(&mut self) -> Result<f64> {
        match self.source.is_binary {
            true => Ok(f64::from_le_bytes(self.binary()?)),
            false => self.text("a coordinate"),
        }
    }

    pub(super) fn point(&mut self) -> Result<Point> {
        Ok([self.real()?, self.real()?, self.real()?])
    }

    pub(super) fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }

    pub(super) fn skip_integers(&mut self, count: u64, what: &str) -> Result<()> {
        (0..count).try_for_each(|_| self.integer(what).map(drop))
    }
}
