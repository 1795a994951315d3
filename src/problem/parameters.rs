//! The names of `[parameters]`, and the numbers and expressions that may use them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use super::stand_ins::StandIns;
use super::tree::{Node, Value, excerpt};
use crate::error::suggest;
use crate::form::Coefficient;
use crate::{Expression, Result};

const MAX_PARAMETERS: usize = 1000;

/// The parameters' values, in which tables by region have stand-ins.
#[derive(Clone, Debug, Default)]
pub(super) struct Values {
    pub scalars: BTreeMap<String, Expression>,
    /// Vectors and matrices, which only a typed form can use.
    pub arrays: BTreeMap<String, Array>,
    pub stand_ins: StandIns,
}

#[derive(Clone, Debug)]
pub(super) struct Array {
    /// Empty for a scalar.
    pub shape: Vec<usize>,
    /// By rows.
    pub entries: Vec<Expression>,
}

/// Evaluates values, and keeps track of what in the file goes unused.
pub(super) struct Scope<'a> {
    definitions: &'a [Node],
    values: Values,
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
                        scope.define(&definitions[last])?;
                        done[last] = true;
                        chain.pop();
                    }
                }
            }
        }
        Ok(scope)
    }

    fn define(&mut self, node: &Node) -> Result<()> {
        let mut array = self.array(node)?;
        self.has_i |= array.entries.iter().any(Expression::is_complex);
        if array.shape.is_empty() {
            self.values.scalars.insert(node.key.clone(), array.entries.remove(0));
        } else {
            self.values.arrays.insert(node.key.clone(), array);
        }
        Ok(())
    }

    fn array(&mut self, node: &Node) -> Result<Array> {
        match &node.value {
            Value::List { items, .. } if (1..=3).contains(&items.len()) => {
                let rows = self.alike(items)?;
                if rows[0].shape.len() > 1 {
                    return Err(node.error(" is nested too deeply for a vector or a matrix"));
                }
                let shape = [&[rows.len()], &rows[0].shape[..]].concat();
                Ok(Array { shape, entries: rows.into_iter().flat_map(|row| row.entries).collect() })
            }
            Value::List { items, .. } => Err(node.error(format_args!(
                " as a list needs a component for each dimension, but has {}",
                items.len()
            ))),
            Value::Table(entries) if !entries.is_empty() => self.by_region(node, entries),
            Value::Number(_) | Value::Text(_) => {
                Ok(Array { shape: Vec::new(), entries: vec![self.with_stand_ins(node)?] })
            }
            _ => Err(node.mismatch("a number or an expression, a list or a table by region")),
        }
    }

    /// The values of a list or a table, which have one shape.
    fn alike(&mut self, nodes: &[Node]) -> Result<Vec<Array>> {
        let arrays: Vec<Array> = nodes.iter().map(|own| self.array(own)).collect::<Result<_>>()?;
        match arrays.iter().position(|own| own.shape != arrays[0].shape) {
            Some(odd) => Err(nodes[odd].error(" differs in shape from the entries before it")),
            None => Ok(arrays),
        }
    }

    fn by_region(&mut self, table: &Node, entries: &[Node]) -> Result<Array> {
        let named = |own: &Node| Node { key: format!("{}.{}", table.key, own.key), ..own.clone() };
        let named: Vec<Node> = entries.iter().map(named).collect();
        let arrays = self.alike(&named)?;
        let is_regional = |array: &Array| array.entries.iter().any(|own| !own.fields().is_empty());
        if let Some(nested) = arrays.iter().position(is_regional) {
            return Err(named[nested].error(
                " holds in one region, so it cannot use a table by region; write its value there",
            ));
        }
        let component = |k: usize| {
            let values = arrays.iter().map(|array| array.entries[k].clone());
            let values = Coefficient::by_region(entries.iter().map(|own| &own.key).zip(values));
            self.values.stand_ins.add(values.named(&table.key).written_at(&table.place.to_string()))
        };
        let entries = (0..arrays[0].entries.len()).map(component).collect();
        Ok(Array { shape: arrays[0].shape.clone(), entries })
    }

    /// Whether `i` appears in any parameter, or in a periodic factor.
    pub(super) fn is_complex(&self) -> bool {
        self.has_i
    }

    pub(super) fn make_complex(&mut self) {
        self.has_i = true;
    }

    /// A number or an expression that is the same in every region.
    pub(super) fn expression(&mut self, node: &Node) -> Result<Expression> {
        let expression = self.with_stand_ins(node)?;
        self.require_uniform(node).map(|()| expression)
    }

    /// A number or an expression, whose parameters may be tables by region.
    pub(super) fn coefficient(&mut self, node: &Node) -> Result<Coefficient> {
        let expression = self.with_stand_ins(node)?;
        Ok(self.values.stand_ins.coefficient(&expression, &node.key))
    }

    fn with_stand_ins(&mut self, node: &Node) -> Result<Expression> {
        if !matches!(node.value, Value::Number(_) | Value::Text(_)) {
            return Err(node.mismatch("a number or an expression"));
        }
        self.mention_scalars(node)?;
        match &node.value {
            Value::Number(number) if number.is_finite() => Ok((*number).into()),
            Value::Text(text) => Expression::parse_with(text, &self.values.scalars)
                .map_err(|error| node.error(format_args!(": {error}"))),
            _ => Err(node.error(" is not finite; give a number below 1.8e308")),
        }
    }

    fn mention_scalars(&mut self, node: &Node) -> Result<()> {
        let names = names(node)?;
        if let Some(list) = names.iter().find(|name| self.values.arrays.contains_key(*name)) {
            return Err(node.error(format_args!(
                ": {} is a list, which only [form] can use; name its components one by one",
                excerpt(list)
            )));
        }
        self.mentioned.extend(names);
        Ok(())
    }

    fn require_uniform(&self, node: &Node) -> Result<()> {
        let is_regional = |name: &String| {
            self.values.scalars.get(name).is_some_and(|own| !own.fields().is_empty())
        };
        names(node)?.into_iter().find(is_regional).map_or(Ok(()), |name| {
            Err(node.error(format_args!(
                " cannot use {}, which is given by region; only an equation's or a form's data can",
                excerpt(&name)
            )))
        })
    }

    /// All the parameters, for a form whose texts have these names in them.
    pub(super) fn values_for(&mut self, names: impl IntoIterator<Item = String>) -> Values {
        self.mentioned.extend(names);
        self.values.clone()
    }

    /// The parameters, for an expression that is read later.
    pub(super) fn parameters_for(&mut self, node: &Node) -> Result<BTreeMap<String, Expression>> {
        self.require_uniform(node)?;
        self.mention_scalars(node)?;
        Ok(self.values.scalars.clone())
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
        Value::List { items: nodes, .. } | Value::Table(nodes) => {
            Ok(nodes.iter().map(names).collect::<Result<Vec<_>>>()?.concat())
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
