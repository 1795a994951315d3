//! What the phrases of the grammar mean in an expression.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::functions::{self, Function, VALUES};
use super::grammar::{self, Language, Phrase};
use super::term::Term;
use super::tokens::{LONGEST_NAME, Source, Token};
use super::{Expression, advice};
use crate::error::{Error, Result};

/// The most operations in an expression, those of its parameters included.
pub(super) const MAX_OPERATIONS: usize = 200_000;

pub(super) fn parse(text: &str, parameters: &BTreeMap<String, Expression>) -> Result<Expression> {
    let source = Source::new(text)?;
    if source.tokens.len() == 1 {
        return Err(Error::input("the expression is empty; write a number or a formula"));
    }
    let mut language = Scalars { source: &source, names: Names(parameters), nesting: 0 };
    let expression = grammar::read(&source, &mut language)?;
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

struct Scalars<'a> {
    source: &'a Source,
    names: Names<'a>,
    nesting: usize,
}

impl Language for Scalars<'_> {
    type Value = Expression;

    fn value(&mut self, phrase: Phrase<Expression>, span: Range<usize>) -> Result<Expression> {
        self.names.evaluate(phrase).map_err(|cause| self.error(span.start, &cause))
    }

    fn arity(&self, name: &str) -> Option<usize> {
        Names::arity(name)
    }

    fn defines(&self, name: &str) -> bool {
        self.names.0.contains_key(name)
    }

    fn nesting(&mut self) -> &mut usize {
        &mut self.nesting
    }

    fn error(&self, position: usize, cause: &str) -> Error {
        self.source.error(position, cause)
    }
}

/// The names of the expression language, and these parameters.
#[derive(Clone, Copy)]
pub(crate) struct Names<'a>(pub &'a BTreeMap<String, Expression>);

impl Names<'_> {
    /// The least number of arguments, if `name` is a function.
    pub(crate) fn arity(name: &str) -> Option<usize> {
        Function::named(name).map(Function::arity)
    }

    /// The value of a phrase, or what is wrong with it.
    pub(crate) fn evaluate(self, phrase: Phrase<Expression>) -> Result<Expression, String> {
        Ok(match phrase {
            Phrase::Number(number) => number.into(),
            Phrase::Name(name) => {
                self.lookup(name).ok_or_else(|| self.unknown(name, false, &[]))?
            }
            Phrase::Called(name) => {
                self.lookup(name).ok_or_else(|| self.unknown(name, true, &[]))?
            }
            Phrase::Call(name, arguments) => {
                let function =
                    Function::named(name).ok_or_else(|| self.unknown(name, true, &[]))?;
                check_arguments(name, function, &arguments)?;
                function.call(&arguments)
            }
            Phrase::Negation(inner) => -inner,
            Phrase::Operation('+', left, right) => left + right,
            Phrase::Operation('-', left, right) => left - right,
            Phrase::Operation('*', left, right) => left * right,
            Phrase::Operation('/', left, right) => left / right,
            Phrase::Operation(_, base, exponent) => base.pow(&exponent),
            Phrase::Quoted(_) | Phrase::List(_) => return Err("expected a scalar here".to_owned()),
        })
    }

    pub(crate) fn lookup(self, name: &str) -> Option<Expression> {
        let euler = || (name == "e").then(|| std::f64::consts::E.into());
        functions::value(name).or_else(|| self.0.get(name).cloned()).or_else(euler)
    }

    /// What to say of a name that has no value. A typed form knows `further` names of its kind.
    pub(crate) fn unknown(self, name: &str, called: bool, further: &[&str]) -> String {
        let shown: String = name.chars().take(LONGEST_NAME).collect();
        let fields = self.0.get("u").is_some_and(|value| value.real.has_field());
        if Function::named(name).is_some() {
            return format!(
                "{name} is a function; put its argument in parentheses right after it: {name}(x)"
            );
        } else if called {
            let advice = advice::function(name, fields, further);
            return format!("unknown function \"{shown}\"; {advice}");
        }
        let parameters = self.0.keys().map(String::as_str);
        let choices: Vec<&str> = further.iter().copied().chain(VALUES).chain(parameters).collect();
        let is_known = |name: &str| self.lookup(name).is_some() || further.contains(&name);
        let factors = shown
            .char_indices()
            .map(|(index, _)| shown.split_at(index))
            .find(|(left, right)| is_known(left) && is_known(right));
        let product = factors.map(|(left, right)| format!("a product is written {left}*{right}; "));
        let advice = match further {
            [] => advice::value(name, &choices, fields),
            _ => advice::value_in_form(name, &choices),
        };
        format!("unknown name \"{shown}\"; {}{advice}", product.unwrap_or_default())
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
