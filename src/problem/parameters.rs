//! The names of `[parameters]`, and the numbers and expressions that may use them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use super::tree::{Node, Value, excerpt};
use crate::error::suggest;
use crate::{Expression, Result};

const MAX_PARAMETERS: usize = 1000;

/// Evaluates values, and keeps track of what in the file goes unused.
pub(super) struct Scope<'a> {
    definitions: &'a [Node],
    values: BTreeMap<String, Expression>,
    mentioned: BTreeSet<String>,
    notices: Vec<String>,
    /// Whether `i` has appeared in a key that does not itself make the problem complex.
    has_i: bool,
}

impl<'a> Scope<'a> {
    /// Evaluates each parameter after those that it mentions.
    pub(super) fn new(definitions: &'a [Node]) -> Result<Self> {
        if let Some(extra) = definitions.get(MAX_PARAMETERS) {
            let cause = format!("the parameters are past the limit of {MAX_PARAMETERS}");
            return Err(extra.place.error(cause));
        }
        definitions.iter().try_for_each(check_name)?;
        let indices: BTreeMap<&str, usize> =
            definitions.iter().map(|node| node.key.as_str()).zip(0..).collect();
        let mut needs: Vec<Vec<usize>> = Vec::new();
        for node in definitions {
            needs.push(
                names(node)?.iter().filter_map(|name| indices.get(&**name).copied()).collect(),
            );
        }

        let (values, mentioned, notices) = Default::default();
        let mut scope = Self { definitions, values, mentioned, notices, has_i: false };
        let mut done = vec![false; definitions.len()];
        for first in 0..definitions.len() {
            // Each parameter in the chain waits for the next.
            let mut chain = vec![first];
            while let Some(&last) = chain.last().filter(|_| !done[first]) {
                match needs[last].pop() {
                    Some(next) if done[next] => {}
                    Some(next) if chain.contains(&next) => {
                        let circle = chain.iter().skip_while(|&&link| link != next).chain([&next]);
                        let circle: Vec<&str> =
                            circle.map(|&link| &*definitions[link].key).collect();
                        return Err(definitions[next].error(format_args!(
                            " is defined by itself ({}); give one of these a value of its own",
                            excerpt(&circle.join(" → "))
                        )));
                    }
                    Some(next) => chain.push(next),
                    None => {
                        let value = scope.expression(&definitions[last])?;
                        scope.values.insert(definitions[last].key.clone(), value);
                        done[last] = true;
                        chain.pop();
                    }
                }
            }
        }
        Ok(scope)
    }

    /// Whether `i` appears in any parameter, or in a periodic factor.
    pub(super) fn is_complex(&self) -> bool {
        self.has_i || self.values.values().any(Expression::is_complex)
    }

    pub(super) fn make_complex(&mut self) {
        self.has_i = true;
    }

    pub(super) fn expression(&mut self, node: &Node) -> Result<Expression> {
        self.mentioned.extend(names(node)?);
        match &node.value {
            Value::Number(number) if number.is_finite() => Ok((*number).into()),
            Value::Number(_) => Err(node.error(" is not finite; give a number below 1.8e308")),
            Value::Text(text) => Expression::parse_with(text, &self.values)
                .map_err(|error| node.error(format_args!(": {error}"))),
            _ => Err(node.mismatch("a number or an expression")),
        }
    }

    /// The parameters, for an expression that is read later.
    pub(super) fn parameters_for(&mut self, node: &Node) -> Result<BTreeMap<String, Expression>> {
        self.mentioned.extend(names(node)?);
        Ok(self.values.clone())
    }

    /// A real constant that is `allowed`, which `wanted` puts in words.
    pub(super) fn number(
        &mut self,
        node: &Node,
        wanted: impl Display,
        allowed: impl Fn(f64) -> bool,
    ) -> Result<f64> {
        let constant = match node.value {
            Value::Number(_) | Value::Text(_) => self.expression(node)?.as_constant(),
            _ => None,
        };
        match constant {
            Some(value) if value.im == 0.0 && value.re.is_finite() && allowed(value.re) => {
                Ok(value.re)
            }
            _ => Err(node.mismatch(wanted)),
        }
    }

    /// A whole number from `least` up, which may be written as 2.0 or 5e6.
    pub(super) fn count(&mut self, node: Option<&Node>, least: usize) -> Result<Option<usize>> {
        let Some(node) = node else { return Ok(None) };
        let wanted = format!("a whole number, at least {least}");
        match self.number(node, wanted, |number| number.fract() == 0.0 && number >= least as f64)? {
            number if number <= 1e15 => Ok(Some(number as usize)),
            number => Err(node.error(format_args!(" {number:e} is past the limit of 1e15"))),
        }
    }

    /// Tells the user that a key, if it is there, has no effect.
    pub(super) fn ignore(&mut self, node: Option<&Node>, reason: &str) {
        self.notices
            .extend(node.map(|node| node.error(format_args!(" is ignored: {reason}")).to_string()));
    }

    /// The notices. An override of a parameter that nothing uses is most likely misspelt.
    pub(super) fn finish(mut self) -> Result<Vec<String>> {
        let (used, unused): (Vec<&Node>, Vec<&Node>) =
            self.definitions.iter().partition(|node| self.mentioned.contains(&node.key));
        for node in unused {
            if !node.place.is_line() {
                let used: Vec<&str> = used.iter().map(|node| &*node.key).collect();
                let advice = suggest(&node.key, &used);
                return Err(
                    node.error(format_args!(" is not a parameter that the problem uses; {advice}"))
                );
            }
            self.ignore(Some(node), "no expression uses this parameter");
        }
        Ok(self.notices)
    }
}

/// What may be a parameter in a value.
fn names(node: &Node) -> Result<Vec<String>> {
    match &node.value {
        Value::Text(text) => {
            Expression::names(text).map_err(|error| node.error(format_args!(": {error}")))
        }
        _ => Ok(Vec::new()),
    }
}

fn check_name(node: &Node) -> Result<()> {
    let name = &node.key;
    if Expression::is_reserved(name) || ["exact", "π"].contains(&name.as_str()) {
        Err(node.error(" has a fixed meaning in expressions; give the parameter another name"))
    } else if Expression::names(name).is_ok_and(|names| names == [name.as_str()]) {
        Ok(())
    } else {
        Err(node.place.error(format_args!(
            "\"{}\" cannot name a parameter; use letters, digits and _, starting with a letter",
            excerpt(name)
        )))
    }
}
