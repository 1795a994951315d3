//! Recursive descent over the grammar that expressions and typed forms share:
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | power
//! power   = atom [ superscript ] [ "^" signed ]
//! atom    = number | name | name "(" sums ")" | "(" sum ")" | "[" sums "]" | quoted
//! sums    = sum { "," sum }
//! ```
//!
//! Only a form's text has tokens for the last two atoms. A [`Language`] gives each phrase its value as
//! soon as it is read, so there is no syntax tree.

use std::ops::Range;

use super::Expression;
use super::tokens::{Source, Token};
use crate::error::{Error, Result};

/// The most levels of parentheses, signs and powers, which bounds the recursion.
pub(super) const MAX_NESTING: usize = 200;

const DECIMAL_COMMA: &str = "this looks like a decimal comma; write a decimal point, as in 0.5";

/// A piece of a text, whose parts have their values already.
pub(crate) enum Phrase<'a, V> {
    Number(f64),
    Name(&'a str),
    /// A name that is no function, and yet is followed by a parenthesis.
    Called(&'a str),
    Quoted(&'a str),
    Call(&'a str, Vec<V>),
    List(Vec<V>),
    Negation(V),
    /// One of `+ - * / ^`.
    Operation(char, V, V),
}

/// What the phrases mean. Positions count characters from 0.
pub(crate) trait Language {
    type Value;

    fn value(&mut self, phrase: Phrase<Self::Value>, span: Range<usize>) -> Result<Self::Value>;

    /// The least number of arguments, if `name` is a function.
    fn arity(&self, name: &str) -> Option<usize>;

    /// Whether the user has given `name` a meaning.
    fn defines(&self, name: &str) -> bool;

    /// The language keeps count, since one text may be read in the middle of another.
    fn nesting(&mut self) -> &mut usize;

    fn error(&self, position: usize, cause: &str) -> Error;
}

/// The value of a whole text.
pub(crate) fn read<L: Language>(source: &Source, language: &mut L) -> Result<L::Value> {
    let mut parser = Parser { source, language, next: 0 };
    let value = parser.sum()?;
    if *parser.peek() == Token::End { Ok(value) } else { Err(parser.stray_token()) }
}

struct Parser<'a, L> {
    source: &'a Source,
    language: &'a mut L,
    /// The index of the next token.
    next: usize,
}

/// The functions that recur keep their frames small, and leave the rest to others.
impl<'a, L: Language> Parser<'a, L> {
    fn sum(&mut self) -> Result<L::Value> {
        let start = self.position();
        self.product().and_then(|first| self.chain(first, start, ['+', '-'], Self::product))
    }

    fn product(&mut self) -> Result<L::Value> {
        let start = self.position();
        self.signed().and_then(|first| self.chain(first, start, ['*', '/'], Self::signed))
    }

    /// The operators and items that follow `left`.
    fn chain(
        &mut self,
        mut left: L::Value,
        start: usize,
        operators: [char; 2],
        item: fn(&mut Self) -> Result<L::Value>,
    ) -> Result<L::Value> {
        while let Some(operator) = operators.into_iter().find(|&own| self.accept(own)) {
            let right = item(self)?;
            left = self.value(Phrase::Operation(operator, left, right), start)?;
        }
        Ok(left)
    }

    /// Every cycle of the grammar passes through here.
    fn signed(&mut self) -> Result<L::Value> {
        if *self.language.nesting() > MAX_NESTING {
            return Err(self.error(&format!(
                "nested too deeply: the limit is {MAX_NESTING} levels; name inner parts as \
                 parameters"
            )));
        }
        *self.language.nesting() += 1;
        let start = self.position();
        let value = if self.accept('-') {
            self.signed().and_then(|inner| self.value(Phrase::Negation(inner), start))
        } else if self.accept('+') {
            self.signed()
        } else {
            self.atom().and_then(|base| self.power(base, start))
        };
        *self.language.nesting() -= 1;
        value
    }

    fn power(&mut self, mut base: L::Value, start: usize) -> Result<L::Value> {
        if let Token::Superscript(exponent) = *self.peek() {
            let exponent = self.single(Phrase::Number(exponent))?;
            base = self.value(Phrase::Operation('^', base, exponent), start)?;
        }
        if !self.accept('^') {
            return Ok(base);
        }
        let exponent = self.signed()?;
        self.value(Phrase::Operation('^', base, exponent), start)
    }

    fn atom(&mut self) -> Result<L::Value> {
        let start = self.position();
        match self.peek() {
            Token::Number(value) => self.single(Phrase::Number(*value)),
            Token::Quoted(text) => self.single(Phrase::Quoted(text)),
            Token::Name(name) if self.source.tokens[self.next + 1].0 == Token::Symbol('(') => {
                match self.language.arity(name) {
                    Some(arity) => self.call(name, arity),
                    None => self.single(Phrase::Called(name)),
                }
            }
            Token::Name(name) => self.single(Phrase::Name(name)),
            Token::Symbol('(') => {
                self.next += 1;
                self.sum().and_then(|inner| self.close(')', start).map(|()| inner))
            }
            Token::Symbol('[') => {
                self.next += 1;
                self.sums(']', start).and_then(|(items, _)| self.value(Phrase::List(items), start))
            }
            Token::End => Err(self.error("the expression ends where a value is expected")),
            _ => Err(self.error("expected a number, a name or \"(\" here")),
        }
    }

    fn call(&mut self, name: &str, arity: usize) -> Result<L::Value> {
        let (start, opening) = (self.position(), self.source.tokens[self.next + 1].1);
        self.next += 2;
        let inside = match arity == 0 && self.accept(')') {
            true => Ok((Vec::new(), None)),
            false => self.sums(')', opening),
        };
        // With an argument to spare, max(x, 0,5) has two readings; max(0,5) has only one.
        inside.and_then(|(arguments, comma)| match comma.filter(|_| arguments.len() > arity) {
            Some(comma) => {
                let cause = format!("{DECIMAL_COMMA}, or a space after a comma between arguments");
                Err(self.language.error(comma, &cause))
            }
            None => self.value(Phrase::Call(name, arguments), start),
        })
    }

    /// The items up to `closing`, and the first comma that may be a decimal one.
    fn sums(&mut self, closing: char, opening: usize) -> Result<(Vec<L::Value>, Option<usize>)> {
        let (mut items, mut decimal_comma) = (Vec::new(), None);
        loop {
            items.push(self.sum()?);
            decimal_comma = decimal_comma.or(self.decimal_comma());
            if !self.accept(',') {
                return self.close(closing, opening).map(|()| (items, decimal_comma));
            }
        }
    }

    fn close(&mut self, closing: char, opening: usize) -> Result<()> {
        if self.accept(closing) {
            return Ok(());
        }
        if !matches!(self.peek(), Token::End | Token::Symbol(')' | ']')) {
            return Err(self.stray_token());
        }
        let name = if closing == ')' { "parenthesis" } else { "bracket" };
        let cause = format!("this {name} is never closed; add a \"{closing}\"");
        Err(self.language.error(opening, &cause))
    }

    /// The error for a token that follows a complete value and is no operator.
    fn stray_token(&self) -> Error {
        if let (Token::Number(factor), Token::Name(unit)) =
            (&self.source.tokens[self.next - 1].0, self.peek())
            && ["i", "j", "I", "J", "im"].contains(&unit.as_str())
            && !self.language.defines(unit)
        {
            let number = Expression::from(*factor);
            return self
                .error(&format!("the imaginary unit is i, and needs its *: write {number}*i"));
        }
        self.error(match self.peek() {
            _ if self.decimal_comma().is_some() => DECIMAL_COMMA,
            Token::Symbol(',') => {
                "a comma belongs only between a function's arguments; decimals take a point, \
                 as in 0.5"
            }
            Token::Symbol(')') => "this parenthesis was never opened",
            Token::Symbol(']') => "this bracket was never opened",
            Token::Symbol('[') => "an operator is missing; for a[0] write component(a, 0)",
            Token::Symbol(':') => "a colon is no operator; cell(a, b) sums over all the entries",
            Token::Superscript(_) => "a second superscript; write powers with ^",
            _ => "an operator is missing; a product needs its *, as in 2*x",
        })
    }

    /// The position of the next token, if it is a comma that may belong to the number before it.
    fn decimal_comma(&self) -> Option<usize> {
        let (previous, start) = &self.source.tokens[self.next - 1];
        let position = self.position();
        (matches!(previous, Token::Number(_)) && self.source.may_be_decimal_comma(*start, position))
            .then_some(position)
    }

    /// Takes the next token, which is the whole of `phrase`.
    fn single(&mut self, phrase: Phrase<L::Value>) -> Result<L::Value> {
        let start = self.position();
        self.next += 1;
        self.value(phrase, start)
    }

    fn value(&mut self, phrase: Phrase<L::Value>, start: usize) -> Result<L::Value> {
        let end = self.position();
        self.language.value(phrase, start..end)
    }

    fn peek(&self) -> &'a Token {
        &self.source.tokens[self.next].0
    }

    fn position(&self) -> usize {
        self.source.tokens[self.next].1
    }

    fn accept(&mut self, symbol: char) -> bool {
        let found = *self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn error(&self, cause: &str) -> Error {
        self.language.error(self.position(), cause)
    }
}
