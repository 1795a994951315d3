//! Recursive descent over this grammar:
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | power
//! power   = atom [ superscript ] [ "^" signed ]
//! atom    = number | name | name "(" sum { "," sum } ")" | "(" sum ")"
//! ```

use std::collections::{BTreeMap, BTreeSet};

use super::functions::{self, Function, VALUES};
use super::term::Term;
use super::tokens::{LONGEST_NAME, Source, Token};
use super::{Expression, advice};
use crate::error::{Error, Result};

/// The most levels of parentheses, signs and powers, which bounds the recursion.
pub(super) const MAX_NESTING: usize = 200;

/// The most operations in an expression, those of its parameters included.
pub(super) const MAX_OPERATIONS: usize = 200_000;

const DECIMAL_COMMA: &str = "this looks like a decimal comma; write a decimal point, as in 0.5";

pub(super) fn parse(text: &str, parameters: &BTreeMap<String, Expression>) -> Result<Expression> {
    let source = Source::new(text)?;
    if source.tokens.len() == 1 {
        return Err(Error::input("the expression is empty; write a number or a formula"));
    }
    let mut parser = Parser { source: &source, parameters, next: 0, nesting: 0 };
    let expression = parser.sum()?;
    if *parser.peek() != Token::End {
        return Err(parser.stray_token());
    }
    if Term::exceed(&expression.parts().collect::<Vec<_>>(), MAX_OPERATIONS) {
        return Err(Error::input(format!(
            "the expression is too large: with its parameters it passes the limit of \
             {MAX_OPERATIONS} operations"
        )));
    }
    Ok(expression)
}

pub(super) fn names(text: &str) -> Result<Vec<String>> {
    let names = Source::new(text)?.tokens.into_iter().filter_map(|(token, _)| match token {
        Token::Name(name) if !functions::is_reserved(&name) => Some(name),
        _ => None,
    });
    Ok(names.collect::<BTreeSet<_>>().into_iter().collect())
}

struct Parser<'a> {
    source: &'a Source,
    parameters: &'a BTreeMap<String, Expression>,
    /// The index of the next token.
    next: usize,
    nesting: usize,
}

impl<'a> Parser<'a> {
    fn sum(&mut self) -> Result<Expression> {
        let mut sum = self.product()?;
        loop {
            if self.accept('+') {
                sum = sum + self.product()?;
            } else if self.accept('-') {
                sum = sum - self.product()?;
            } else {
                return Ok(sum);
            }
        }
    }

    fn product(&mut self) -> Result<Expression> {
        let mut product = self.signed()?;
        loop {
            if self.accept('*') {
                product = product * self.signed()?;
            } else if self.accept('/') {
                product = product / self.signed()?;
            } else {
                return Ok(product);
            }
        }
    }

    /// Every cycle of the grammar passes through here.
    fn signed(&mut self) -> Result<Expression> {
        if self.nesting > MAX_NESTING {
            return Err(self.error(&format!(
                "nested too deeply: the limit is {MAX_NESTING} levels; name inner parts as parameters"
            )));
        }
        self.nesting += 1;
        let value = if self.accept('-') {
            -self.signed()?
        } else if self.accept('+') {
            self.signed()?
        } else {
            self.power()?
        };
        self.nesting -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<Expression> {
        let mut base = self.atom()?;
        if let Token::Superscript(exponent) = *self.peek() {
            self.next += 1;
            base = base.pow(&exponent.into());
        }
        Ok(if self.accept('^') { base.pow(&self.signed()?) } else { base })
    }

    fn atom(&mut self) -> Result<Expression> {
        let position = self.position();
        match self.peek() {
            Token::Number(value) => {
                self.next += 1;
                Ok((*value).into())
            }
            Token::Name(name) => {
                self.next += 1;
                match Function::named(name) {
                    Some(function) if self.accept('(') => self.call(name, function, position),
                    _ => self.lookup(name).ok_or_else(|| self.unknown_name(name, position)),
                }
            }
            Token::Symbol('(') => {
                self.next += 1;
                let inner = self.sum()?;
                self.close(position)?;
                Ok(inner)
            }
            Token::End => Err(self.error("the expression ends where a value is expected")),
            _ => Err(self.error("expected a number, a name or \"(\" here")),
        }
    }

    /// The rest of a call, after its opening parenthesis.
    fn call(&mut self, name: &str, function: Function, position: usize) -> Result<Expression> {
        let opening = self.source.tokens[self.next - 1].1;
        let mut arguments = vec![self.sum()?];
        let mut decimal_comma = None;
        while *self.peek() == Token::Symbol(',') {
            decimal_comma = decimal_comma.or(self.decimal_comma());
            self.next += 1;
            arguments.push(self.sum()?);
        }
        self.close(opening)?;
        // With an argument to spare, max(x, 0,5) has two readings; max(0,5) has only one.
        if let Some(comma) = decimal_comma.filter(|_| arguments.len() > function.arity()) {
            let cause = format!("{DECIMAL_COMMA}, or a space after a comma between arguments");
            return Err(self.source.error(comma, cause));
        }
        check_arguments(name, function, &arguments)
            .map_err(|cause| self.source.error(position, cause))?;
        Ok(function.call(&arguments))
    }

    fn lookup(&self, name: &str) -> Option<Expression> {
        let euler = || (name == "e").then(|| std::f64::consts::E.into());
        functions::value(name).or_else(|| self.parameters.get(name).cloned()).or_else(euler)
    }

    fn close(&mut self, opening: usize) -> Result<()> {
        match self.accept(')') {
            true => Ok(()),
            false if *self.peek() == Token::End => {
                Err(self.source.error(opening, "this parenthesis is never closed; add a \")\""))
            }
            false => Err(self.stray_token()),
        }
    }

    fn unknown_name(&self, name: &str, position: usize) -> Error {
        let shown: String = name.chars().take(LONGEST_NAME).collect();
        let fields = self.parameters.values().any(|value| value.real.has_field());
        let cause = if Function::named(name).is_some() {
            format!(
                "{name} is a function; put its argument in parentheses right after it: {name}(x)"
            )
        } else if *self.peek() == Token::Symbol('(') {
            format!("unknown function \"{shown}\"; {}", advice::function(name, fields))
        } else {
            let parameters = self.parameters.keys().map(String::as_str);
            let choices: Vec<&str> = VALUES.into_iter().chain(parameters).collect();
            let factors = shown
                .char_indices()
                .map(|(index, _)| shown.split_at(index))
                .find(|(left, right)| self.lookup(left).is_some() && self.lookup(right).is_some());
            let product =
                factors.map(|(left, right)| format!("a product is written {left}*{right}; "));
            format!(
                "unknown name \"{shown}\"; {}{}",
                product.unwrap_or_default(),
                advice::value(name, &choices, fields)
            )
        };
        self.source.error(position, cause)
    }

    /// The error for a token that follows a complete value and is no operator.
    fn stray_token(&self) -> Error {
        if let (Token::Number(factor), Token::Name(unit)) =
            (&self.source.tokens[self.next - 1].0, self.peek())
            && ["i", "j", "I", "J", "im"].contains(&unit.as_str())
            && !self.parameters.contains_key(unit)
        {
            let number = Expression::from(*factor);
            return self
                .error(&format!("the imaginary unit is i, and needs its *: write {number}*i"));
        }
        self.error(match self.peek() {
            _ if self.decimal_comma().is_some() => DECIMAL_COMMA,
            Token::Symbol(',') => {
                "a comma belongs only between a function's arguments; decimals take a point, as in 0.5"
            }
            Token::Symbol(')') => "this parenthesis was never opened",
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
        self.source.error(self.position(), cause)
    }
}

fn check_arguments(name: &str, function: Function, arguments: &[Expression]) -> Result<(), String> {
    let (wanted, given) = (function.arity(), arguments.len());
    let open_ended = matches!(function, Function::Reduction(_));
    if given < wanted || (given > wanted && !open_ended) {
        let least = if open_ended { "at least " } else { "" };
        let plural = if wanted == 1 { "" } else { "s" };
        return Err(format!("{name} takes {least}{wanted} argument{plural}, not {given}"));
    }
    match (0..given).find(|&index| function.needs_real(index) && !arguments[index].is_real_valued())
    {
        Some(index) => Err(format!(
            "argument {} of {name} is complex and must be real; take its re, im or abs",
            index + 1
        )),
        None => Ok(()),
    }
}
