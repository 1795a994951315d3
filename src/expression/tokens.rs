//! Splits a text into numbers, names and symbols, as typed or as pasted from a document.

use std::fmt::Display;

use super::advice;
use crate::error::{Error, Result};

/// The most characters in a text.
pub(super) const MAX_LENGTH: usize = 100_000;

/// The most characters of a name that a message shows.
pub(super) const LONGEST_NAME: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number(f64),
    Name(String),
    /// A power written as in x² or x⁻¹.
    Superscript(f64),
    /// One of `+ - * / ^ ( ) ,`.
    Symbol(char),
    End,
}

/// A text and its tokens. Positions count characters from 0.
pub(super) struct Source {
    characters: Vec<char>,
    /// Each token with its position. The last is [`Token::End`].
    pub(super) tokens: Vec<(Token, usize)>,
}

impl Source {
    pub(super) fn new(text: &str) -> Result<Self> {
        let characters: Vec<char> = text.chars().take(MAX_LENGTH + 1).map(plain).collect();
        if characters.len() > MAX_LENGTH {
            return Err(Error::input(format!(
                "the expression is too long: the limit is {MAX_LENGTH} characters; \
                 name its repeated parts as parameters"
            )));
        }
        let mut source = Self { characters, tokens: Vec::new() };
        let mut start = source.skip(0, |c| c == ' ');
        while start < source.characters.len() {
            let (token, end) = source.token(start)?;
            source.tokens.push((token, start));
            start = source.skip(end, |c| c == ' ');
        }
        source.tokens.push((Token::End, start));
        Ok(source)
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
    fn token(&self, start: usize) -> Result<(Token, usize)> {
        let token = match self.get(start) {
            '0'..='9' => return self.number(start),
            '.' if !matches!(self.get(start + 1), '*' | '/' | '^') => return self.number(start),
            '*' if self.get(start + 1) == '*' => return Ok((Token::Symbol('^'), start + 2)),
            c @ ('+' | '-' | '*' | '/' | '^' | '(' | ')' | ',') => Token::Symbol(c),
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
                    return Err(self.error(start, advice::dotted(&self.text(start, end))));
                }
                return Ok((Token::Name(self.text(start, end)), end));
            }
            c => {
                let advice = advice::character(c, self.get(start + 1));
                return Err(self.error(start, format!("unexpected character {c:?}{advice}")));
            }
        };
        Ok((token, start + 1))
    }

    fn number(&self, start: usize) -> Result<(Token, usize)> {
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

    fn value(&self, digits: &str, start: usize) -> Result<f64> {
        match digits.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(_) => {
                Err(self.error(start, "the number is not finite: the largest is about 1.8e308"))
            }
            Err(_) => Err(self.error(start, "malformed number; write it like 2, 0.5 or 1.5e-3")),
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
