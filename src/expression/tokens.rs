//! Splits a text into numbers, names and symbols, as typed or as pasted from a document.

use std::fmt::Display;
use std::ops::Range;

use super::advice;
use crate::error::{Error, Result};

/// The most characters in a text.
pub(super) const MAX_LENGTH: usize = 100_000;

/// The most characters of a name that a message shows.
pub(super) const LONGEST_NAME: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Number(f64),
    Name(String),
    /// A power written as in x² or x⁻¹.
    Superscript(f64),
    /// One of `+ - * / ^ ( ) ,`, or in a form `[ ] :`.
    Symbol(char),
    /// What stands between quotes in a form.
    Quoted(String),
    End,
}

/// A text and its tokens. Positions count characters from 0.
#[derive(Clone)]
pub(crate) struct Source {
    written: Vec<char>,
    /// The same in their keyboard forms.
    characters: Vec<char>,
    is_form: bool,
    /// Each token with its position. The last is [`Token::End`].
    pub(crate) tokens: Vec<(Token, usize)>,
}

/// A position, and what is wrong there.
pub(crate) type Mistake = (usize, String);

impl Source {
    /// Of an expression.
    pub(super) fn new(text: &str) -> Result<Self> {
        let mut source = Self::unread(text, false).map_err(Error::input)?;
        source.split().map_err(|(position, cause)| source.error(position, cause))?;
        Ok(source)
    }

    /// Of a typed form, which also has brackets, colons and quoted names.
    pub(crate) fn of_form(text: &str) -> Result<Self, Mistake> {
        let mut source = Self::unread(text, true).map_err(|cause| (0, cause))?;
        source.split()?;
        Ok(source)
    }

    /// Words that are only to be quoted, and so have no tokens.
    pub(crate) fn quoting(words: &str) -> Self {
        let characters = words.chars().collect();
        Self { written: Vec::new(), characters, is_form: true, tokens: Vec::new() }
    }

    fn unread(text: &str, is_form: bool) -> Result<Self, String> {
        let written: Vec<char> = text.chars().take(MAX_LENGTH + 1).collect();
        if written.len() > MAX_LENGTH {
            return Err(format!(
                "the expression is too long: the limit is {MAX_LENGTH} characters; \
                 name its repeated parts as parameters"
            ));
        }
        let characters = written.iter().copied().map(plain).collect();
        Ok(Self { written, characters, is_form, tokens: Vec::new() })
    }

    fn split(&mut self) -> Result<(), Mistake> {
        let (mut start, mut last) = (self.skip(0, |c| c == ' '), 0);
        while start < self.characters.len() {
            let (token, end) = self.token(start)?;
            self.tokens.push((token, start));
            (start, last) = (self.skip(end, |c| c == ' '), end);
        }
        // A form's text often ends with a line of its own, which holds nothing to point at.
        self.tokens.push((Token::End, if self.is_form { last } else { start }));
        Ok(())
    }

    /// The words in a span of positions, on one line.
    pub(crate) fn words(&self, span: Range<usize>) -> impl Iterator<Item = char> {
        let words = self.characters[span].split(|&c| c == ' ').filter(|word| !word.is_empty());
        words.flat_map(|word| [' '].iter().chain(word)).skip(1).copied()
    }

    /// An error that quotes the text around `position`.
    pub(super) fn error(&self, position: usize, cause: impl Display) -> Error {
        const CONTEXT: usize = 40;
        let length = self.characters.len();
        let (start, end) = (position.saturating_sub(CONTEXT), length.min(position + CONTEXT));
        let (before, after) =
            (if start > 0 { "…" } else { "" }, if end < length { "…" } else { "" });
        let excerpt = self.text(start, end).replace(char::is_control, "\u{fffd}");
        Error::input(format!("column {} of \"{before}{excerpt}{after}\": {cause}", position + 1))
    }

    /// Whether there are only digits from `start` to a comma at `position`, and a digit after it.
    pub(super) fn may_be_decimal_comma(&self, start: usize, position: usize) -> bool {
        self.skip(start, |c| c.is_ascii_digit()) == position
            && self.get(position) == ','
            && self.get(position + 1).is_ascii_digit()
    }

    /// The token that begins at `start`, and the position after it.
    fn token(&self, start: usize) -> Result<(Token, usize), Mistake> {
        let token = match self.get(start) {
            '0'..='9' => return self.number(start),
            '.' if !matches!(self.get(start + 1), '*' | '/' | '^') => return self.number(start),
            '*' if self.get(start + 1) == '*' => return Ok((Token::Symbol('^'), start + 2)),
            c @ ('+' | '-' | '*' | '/' | '^' | '(' | ')' | ',') => Token::Symbol(c),
            c @ ('[' | ']' | ':') if self.is_form => Token::Symbol(c),
            '"' | '“' | '”' if self.is_form => return self.quoted(start, "\"“”"),
            '\'' | '‘' | '’' if self.is_form => return self.quoted(start, "'‘’"),
            'π' if self.get(start + 1) != '_' => Token::Name("pi".to_owned()),
            '√' => Token::Name("sqrt".to_owned()),
            c if lowered(c).is_some() => {
                let end = self.skip(start, |c| lowered(c).is_some());
                let digits: String = self.text(start, end).chars().filter_map(lowered).collect();
                return Ok((Token::Superscript(self.value(&digits, start)?), end));
            }
            c if c.is_alphabetic() || c == '_' => {
                let in_name = |c: char| (c.is_alphanumeric() || c == '_') && lowered(c).is_none();
                let end = self.skip(start, in_name);
                if self.get(end) == '.' && self.get(end + 1).is_alphabetic() {
                    let end = self.skip(end, |c| in_name(c) || c == '.').min(start + LONGEST_NAME);
                    return Err((start, advice::dotted(&self.text(start, end))));
                }
                return Ok((Token::Name(self.text(start, end)), end));
            }
            c => {
                let advice = advice::character(c, self.get(start + 1));
                return Err((start, format!("unexpected character {c:?}{advice}")));
            }
        };
        Ok((token, start + 1))
    }

    fn quoted(&self, start: usize, quotes: &str) -> Result<(Token, usize), Mistake> {
        match self.skip(start + 1, |c| !quotes.contains(c)) {
            end if end == self.characters.len() => {
                Err((start, "this quote is never closed".into()))
            }
            end => Ok((Token::Quoted(self.written[start + 1..end].iter().collect()), end + 1)),
        }
    }

    fn number(&self, start: usize) -> Result<(Token, usize), Mistake> {
        let in_number = |c: char| c.is_ascii_digit() || c == '.';
        let mut end = self.skip(start, in_number);
        if matches!(self.get(end), 'e' | 'E') {
            let digits = end + 1 + usize::from(matches!(self.get(end + 1), '+' | '-'));
            if self.get(digits).is_ascii_digit() {
                end = self.skip(digits, in_number);
            }
        }
        Ok((Token::Number(self.value(&self.text(start, end), start)?), end))
    }

    fn value(&self, digits: &str, start: usize) -> Result<f64, Mistake> {
        match digits.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(_) => Err((start, "the number is not finite: the largest is about 1.8e308".into())),
            Err(_) => Err((start, "malformed number; write it like 2, 0.5 or 1.5e-3".into())),
        }
    }

    /// The character at `position`, or NUL past the end.
    fn get(&self, position: usize) -> char {
        self.characters.get(position).copied().unwrap_or('\0')
    }

    /// The first position from `start` on whose character is not `wanted`.
    fn skip(&self, start: usize, wanted: impl Fn(char) -> bool) -> usize {
        start + self.characters[start..].iter().take_while(|&&c| wanted(c)).count()
    }

    fn text(&self, start: usize, end: usize) -> String {
        self.characters[start..end].iter().collect()
    }
}

/// The keyboard's form of a typeset character.
fn plain(character: char) -> char {
    match character {
        // The minus sign, the hyphens and the en dash.
        '\u{2212}' | '\u{2010}'..='\u{2013}' => '-',
        '×' | '·' | '⋅' | '∙' | '∗' => '*',
        '÷' | '∕' | '⁄' => '/',
        '𝜋' => 'π',
        '𝑥' => 'x',
        '𝑦' => 'y',
        '𝑧' => 'z',
        // The zero-width space, the word joiner and the byte-order mark.
        '\u{200b}' | '\u{2060}' | '\u{feff}' => ' ',
        c if c.is_whitespace() => ' ',
        c => c,
    }
}

/// The digit or sign that a superscript stands for.
fn lowered(character: char) -> Option<char> {
    let mut pairs = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺".chars().zip("0123456789-+".chars());
    pairs.find(|pair| pair.0 == character).map(|pair| pair.1)
}
