//! The texts of a form, and the spots in them that a message can point at.

use std::fmt::Display;
use std::ops::Range;
use std::rc::Rc;

use crate::expression::{Source, Token};
use crate::problem::tree::{Node, Place, excerpt};
use crate::{Error, Result};

#[derive(Clone)]
pub(super) struct Text {
    pub source: Source,
    /// Its start, for a place that is no line of the file.
    start: String,
    key: String,
    place: Place,
}

/// A span of characters in a text.
#[derive(Clone)]
pub(super) struct Spot {
    pub text: Rc<Text>,
    pub span: Range<usize>,
}

impl Text {
    /// `text` is the value of `node`.
    pub(super) fn new(node: &Node, text: &str) -> Result<Rc<Self>> {
        let (key, place) = (excerpt(&node.key), node.place.clone());
        let mut source = Source::of_form(text).map_err(|(position, cause)| {
            Error::input(format!("{key}: {cause}")).at(place.of_character(text, position))
        })?;
        quote_boundaries(&mut source.tokens);
        Ok(Rc::new(Self { source, start: excerpt(text), key, place }))
    }

    /// The same text with only some of its tokens, which end at the position `end`.
    pub(super) fn part(&self, tokens: &[(Token, usize)], end: usize) -> Rc<Self> {
        let mut part = self.clone();
        part.source.tokens = [tokens, &[(Token::End, end)]].concat();
        Rc::new(part)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &String> {
        self.source.tokens.iter().filter_map(|(token, _)| match token {
            Token::Name(name) => Some(name),
            _ => None,
        })
    }

    pub(super) fn error(&self, position: usize, cause: impl Display) -> Error {
        Error::input(format!("{}: {cause}", self.key))
            .at(self.place.of_character(&self.start, position))
    }
}

/// A name in the first argument of `boundary` is that of a group, so it needs no quotes.
fn quote_boundaries(tokens: &mut [(Token, usize)]) {
    // The depth of brackets within that argument, while it lasts.
    let mut depth: Option<usize> = None;
    for index in 0..tokens.len() - 1 {
        let is_called = tokens[index + 1].0 == Token::Symbol('(');
        let token = &mut tokens[index].0;
        match (&*token, depth) {
            (Token::Name(name), None) if is_called && name == "boundary" => depth = Some(0),
            (Token::Name(name), Some(_)) if !is_called => *token = Token::Quoted(name.clone()),
            (Token::Symbol('(' | '['), Some(level)) => depth = Some(level + 1),
            (Token::Symbol(',' | ')' | ']'), Some(1)) => depth = None,
            (Token::Symbol(')' | ']'), Some(level)) => depth = Some(level - 1),
            _ => {}
        }
    }
}

impl Spot {
    pub(super) fn whole(text: Rc<Text>) -> Self {
        let tokens = &text.source.tokens;
        Self { span: tokens[0].1..tokens[tokens.len() - 1].1, text }
    }

    /// That of a list in the file, whose items are at these spots. Its place is that of its key.
    pub(super) fn of_list<'a>(node: &Node, items: impl Iterator<Item = &'a Self>) -> Self {
        let words = format!("[{}]", items.map(Self::words).collect::<Vec<_>>().join(", "));
        let (source, key) = (Source::quoting(&words), excerpt(&node.key));
        let text = Rc::new(Text { source, start: excerpt(&words), key, place: node.place.clone() });
        Self { text, span: 0..words.chars().count() }
    }

    /// As the user wrote them, cut to fit a message.
    pub(super) fn words(&self) -> String {
        const ENOUGH: usize = 100;
        excerpt(&self.text.source.words(self.span.clone()).take(ENOUGH).collect::<String>())
    }

    /// Its file, line and column.
    pub(super) fn place(&self) -> String {
        self.text.place.of_character(&self.text.start, self.span.start)
    }

    pub(super) fn error(&self, cause: impl Display) -> Error {
        self.text.error(self.span.start, cause)
    }

    /// An error that has the words, and then `complaint`.
    pub(super) fn blame(&self, complaint: impl Display) -> Error {
        self.error(format_args!("{} {complaint}", self.words()))
    }
}
