//! Reads the values of a form on one kind of mesh: looks names up, and expands definitions.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use super::Typed;
use super::definitions::Definition;
use super::names::{WORDS, arity};
use super::text::{Spot, Text};
use super::value::{Meaning, Value};
use crate::expression::grammar::{self, Language, Phrase};
use crate::expression::{Names, Variable};
use crate::form::{Boundary, Checker, Function};
use crate::problem::parameters::Array;
use crate::problem::stand_ins::StandIns;
use crate::problem::tree::{self, Node};
use crate::{Error, Expression, Result};

/// The most definitions that may wait for each other.
const MAX_CALLS: usize = 16;

/// The most tokens read and operands checked, which keeps any form below a few seconds.
const MAX_WORK: usize = 300_000;

pub(super) struct Reader<'a> {
    typed: &'a Typed,
    dimension: usize,
    pub functions: BTreeMap<&'static str, Function>,
    /// There is none until the functions are declared.
    pub checker: Option<Checker>,
    pub stand_ins: StandIns,
    /// Each use of `balance_weight`.
    pub weights: Vec<Spot>,
    /// The definitions that are being read, with the values of their arguments.
    calls: Vec<(&'a Definition, Vec<Value>)>,
    nesting: usize,
    work: usize,
}

/// A reader in the middle of one text.
struct Reading<'r, 'a> {
    reader: &'r mut Reader<'a>,
    text: Rc<Text>,
}

impl Language for Reading<'_, '_> {
    type Value = Box<Value>;

    fn value(&mut self, phrase: Phrase<Box<Value>>, span: Range<usize>) -> Result<Box<Value>> {
        self.reader.phrase(phrase, Spot { text: self.text.clone(), span }).map(Box::new)
    }

    fn arity(&self, name: &str) -> Option<usize> {
        let defined = self.reader.definition(name).map(|own| own.arguments.len());
        defined.or(arity(name)).or(Names::arity(name))
    }

    fn defines(&self, name: &str) -> bool {
        self.reader.functions.contains_key(name) || self.reader.typed.has_name(name)
    }

    fn nesting(&mut self) -> &mut usize {
        &mut self.reader.nesting
    }

    fn error(&self, position: usize, cause: &str) -> Error {
        self.text.error(position, cause)
    }
}

impl<'a> Reader<'a> {
    pub(super) fn new(typed: &'a Typed, dimension: usize) -> Self {
        Self {
            typed,
            dimension,
            functions: BTreeMap::new(),
            checker: None,
            stand_ins: typed.parameters.stand_ins.clone(),
            weights: Vec::new(),
            calls: Vec::new(),
            nesting: 0,
            work: 0,
        }
    }

    /// A number, a text, or a list of those.
    pub(super) fn read(&mut self, node: &Node) -> Result<Value> {
        match &node.value {
            tree::Value::Text(text) => self.text(Text::new(node, text)?),
            tree::Value::Number(number) if number.is_finite() => {
                self.text(Text::new(node, &Expression::from(*number).to_string())?)
            }
            tree::Value::List { items, .. } if !items.is_empty() => {
                let items: Vec<Value> =
                    items.iter().map(|item| self.read(item)).collect::<Result<_>>()?;
                let spot = Spot::of_list(node, items.iter().map(|item| &item.spot));
                self.list(items, spot)
            }
            tree::Value::Table(_) => Err(node.error(
                " cannot be a table; name a table by region under [parameters], and use it here",
            )),
            _ => Err(node.mismatch("a finite number, a text or a list")),
        }
    }

    pub(super) fn text(&mut self, text: Rc<Text>) -> Result<Value> {
        if text.source.tokens.len() == 1 {
            return Err(text.error(0, "the text is empty"));
        }
        self.spend(text.source.tokens.len(), &Spot::whole(text.clone()))?;
        grammar::read(&text.source, &mut Reading { reader: self, text: text.clone() })
            .map(|own| *own)
    }

    pub(super) fn spend(&mut self, work: usize, spot: &Spot) -> Result<()> {
        self.work = self.work.saturating_add(work);
        match self.work {
            ..=MAX_WORK => Ok(()),
            _ => Err(spot.error(format_args!(
                "the form is too large: with its definitions written out, it passes the limit of \
                 {MAX_WORK} steps"
            ))),
        }
    }

    pub(super) fn names(&self) -> Names<'a> {
        Names(&self.typed.parameters.scalars)
    }

    fn definition(&self, name: &str) -> Option<&'a Definition> {
        self.typed.definitions.iter().find(|own| own.name == name)
    }

    fn phrase(&mut self, phrase: Phrase<Box<Value>>, spot: Spot) -> Result<Value> {
        let unboxed = |values: Vec<Box<Value>>| values.into_iter().map(|own| *own).collect();
        match phrase {
            Phrase::Number(number) => Ok(Value::new(Meaning::Data(number.into()), spot)),
            Phrase::Quoted(name) => {
                let part = Boundary::from(name).written_at(&spot.place());
                Ok(Value::new(Meaning::Part(part), spot))
            }
            Phrase::Name(name) => self.name(name, false, spot),
            Phrase::Called(name) => self.name(name, true, spot),
            Phrase::Call(name, arguments) => match self.definition(name) {
                Some(definition) => self.expand(definition, unboxed(arguments), spot),
                None => self.call(name, unboxed(arguments), spot),
            },
            Phrase::List(items) => self.list(unboxed(items), spot),
            Phrase::Negation(inner) => self.negate(*inner, spot),
            Phrase::Operation(operator, left, right) => self.operate(operator, *left, *right, spot),
        }
    }

    /// The user's own names come first, so that a pressure may be p and a length L.
    fn name(&mut self, name: &str, called: bool, spot: Spot) -> Result<Value> {
        let argument = self.calls.last().and_then(|(definition, values)| {
            Some(&values[definition.arguments.iter().position(|own| own == name)?])
        });
        let data = if let Some(value) = argument {
            return Ok(value.clone());
        } else if let Some(&function) = self.functions.get(name) {
            return Ok(Value::of(&[], Meaning::Function(function), spot));
        } else if let Some(definition) = self.definition(name) {
            return self.expand(definition, Vec::new(), spot);
        } else if let Some(Array { shape, entries }) = self.typed.parameters.arrays.get(name) {
            return self.array(shape, entries, &spot);
        } else if arity(name).is_some() {
            return self.call(name, Vec::new(), spot);
        } else if let Some(expression) = self.names().lookup(name) {
            expression
        } else {
            match name {
                "p" => (self.typed.order as f64).into(),
                "d" => (self.dimension as f64).into(),
                "h" => Expression::variable(Variable::Size),
                "L" => Expression::variable(Variable::Extent),
                "exact" => return Err(spot.error("[form] has no exact; add it there")),
                _ => return Err(spot.error(self.unknown(name, called))),
            }
        };
        Ok(Value::new(Meaning::Data(data), spot))
    }

    fn unknown(&self, name: &str, called: bool) -> String {
        let definitions =
            self.typed.definitions.iter().map(|own| (&*own.name, own.arguments.len()));
        let values = self.typed.parameters.arrays.keys().map(String::as_str);
        let values = self.functions.keys().copied().chain(values).chain(["p", "d", "h", "L"]);
        let known = values.map(|own| (own, 0)).chain(definitions).chain(WORDS);
        let known: Vec<&str> = known.filter(|own| (own.1 > 0) == called).map(|own| own.0).collect();
        match name {
            "inner" | "ddot" => {
                format!("there is no {name}; cell(a, b) pairs a with b, entry by entry")
            }
            _ => self.names().unknown(name, called, &known),
        }
    }

    fn array(&mut self, shape: &[usize], entries: &[Expression], spot: &Spot) -> Result<Value> {
        let Some((&length, rest)) = shape.split_first() else {
            return Ok(Value::new(Meaning::Data(entries[0].clone()), spot.clone()));
        };
        let rows = entries.chunks(entries.len() / length).map(|row| self.array(rest, row, spot));
        let rows = rows.collect::<Result<_>>()?;
        self.list(rows, spot.clone())
    }

    fn expand(
        &mut self,
        definition: &'a Definition,
        values: Vec<Value>,
        spot: Spot,
    ) -> Result<Value> {
        let Definition { name, arguments, body } = definition;
        require_arguments(name, arguments.len(), values.len(), &spot)?;
        if self.calls.iter().any(|(waiting, _)| waiting.name == *name) {
            return Err(spot.error(format_args!("{name} is defined by itself")));
        } else if self.calls.len() == MAX_CALLS {
            return Err(spot.error(format_args!(
                "definitions use each other past the limit of {MAX_CALLS} levels"
            )));
        }
        self.calls.push((definition, values));
        let value = self.read(body);
        self.calls.pop();
        // A body may be sound for some arguments only, so the outermost use is named too.
        let value =
            value.map_err(|error| match self.calls.is_empty() && !arguments.is_empty() {
                true => error.followed_by(&format!(" (for {}, at {})", spot.words(), spot.place())),
                false => error,
            })?;
        let meaning = match value.meaning {
            Meaning::Operand(operand) => Meaning::Operand(operand.named(spot.words())),
            other => other,
        };
        let mut bulk = value.bulk;
        bulk.depth += 1;
        Ok(Value { meaning, spot, bulk, normal: value.normal })
    }
}

pub(super) fn require_arguments(
    name: &str,
    wanted: usize,
    given: usize,
    spot: &Spot,
) -> Result<()> {
    let plural = if wanted == 1 { "" } else { "s" };
    match wanted == given {
        true => Ok(()),
        false => Err(spot.error(format_args!(
            "{name} takes {wanted} argument{plural} in parentheses, not {given}"
        ))),
    }
}
