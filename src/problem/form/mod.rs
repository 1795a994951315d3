//! The section `[form]`: a weak form typed in the words of [`crate::form`].
//!
//! A text means something only once the dimension is known, so the section is kept as it was written.
//! Then the functions are declared (`spaces`), each text is read into operands (`reader`,
//! `operations`), and those go into a formulation (`builder`, `conditions`, `declarations`).

mod builder;
mod conditions;
mod declarations;
mod definitions;
mod names;
mod operations;
mod reader;
mod spaces;
mod survey;
mod text;
mod value;

use std::collections::BTreeSet;

use self::conditions::Entry;
use self::definitions::{Definition, read_definitions};
use self::names::arity;
use self::text::Text;
use super::parameters::{Scope, Values};
use super::section::{Section, Sections, check_entries};
use super::tree::{Node, Place, Value};
use crate::{ErrorKind, Result};

/// A form and its boundary entries.
#[derive(Clone, Debug)]
pub(super) struct Typed {
    place: Place,
    keys: Vec<Node>,
    /// `exact` is one of them.
    definitions: Vec<Definition>,
    entries: Vec<Entry>,
    parameters: Values,
    /// p.
    order: usize,
    is_complex: bool,
}

impl Typed {
    pub(super) fn read(section: &Section, sections: &Sections, scope: &mut Scope) -> Result<Self> {
        let is_word = |node: &&Node| matches!(&*node.key, "p" | "d") || arity(&node.key).is_some();
        if let Some(parameter) = sections.parameters.iter().find(is_word) {
            return Err(
                parameter.error(" has a fixed meaning in [form]; give the parameter another name")
            );
        }
        check_entries(&sections.boundary)?;
        let entries: Vec<Entry> =
            sections.boundary.iter().map(Entry::read).collect::<Result<_>>()?;
        let mut names = BTreeSet::new();
        let conditions = entries.iter().flat_map(|entry| &entry.conditions);
        section.entries.iter().chain(conditions).try_for_each(|node| mention(node, &mut names))?;

        let mut definitions = section.get("define").map_or(Ok(Vec::new()), read_definitions)?;
        for Definition { name, body, .. } in &definitions {
            if sections.parameters.iter().any(|parameter| parameter.key == *name) {
                return Err(body.error(" has the name of a parameter; choose another"));
            } else if matches!(&**name, "p" | "d") {
                return Err(body.error(" has a fixed meaning in a form; choose another name"));
            } else if !names.contains(name) {
                scope.ignore(Some(body), "nothing uses this definition");
            }
        }
        let exact = |body: &Node| Definition {
            name: "exact".into(),
            arguments: Vec::new(),
            body: body.clone(),
        };
        definitions.extend(section.get("exact").map(exact));

        let order = sections.method.get("order");
        if !names.contains("p") {
            scope.ignore(order, "no degree in [form] uses p");
        }
        Ok(Self {
            place: section.place.clone(),
            keys: section.entries.to_vec(),
            definitions,
            entries,
            order: scope.count(order, 0)?.unwrap_or(1),
            is_complex: scope.is_complex(),
            parameters: scope.values_for(names),
        })
    }

    pub(super) fn first_condition(&self) -> Option<&Place> {
        self.entries.first().map(|entry| &entry.place)
    }

    /// What to blame for a failed solve that names no place.
    pub(super) fn suspect(&self, kind: ErrorKind) -> Option<&Place> {
        match kind {
            ErrorKind::IndefiniteGram => Some(self.norm_place()),
            ErrorKind::Singular => Some(&self.place),
            _ => None,
        }
    }

    fn norm_place(&self) -> &Place {
        let keys = ["test_norm", "test_product", "skeleton_test_norm"];
        keys.into_iter().find_map(|key| self.get(key)).map_or(&self.place, |node| &node.place)
    }

    fn get(&self, key: &str) -> Option<&Node> {
        self.keys.iter().find(|node| node.key == key)
    }

    /// The items of a list, or else the value alone, if there is one.
    fn items(&self, key: &str) -> &[Node] {
        self.get(key).map_or(&[], Node::items)
    }

    /// The same for a key that no form can do without.
    fn required(&self, key: &str, example: &str) -> Result<&[Node]> {
        let place = self.get(key).map_or(&self.place, |node| &node.place);
        match self.items(key) {
            [] => Err(place.error(format_args!("[form] needs {key}, as in {key} = {example}"))),
            items => Ok(items),
        }
    }

    /// Whether a parameter or a definition has this name.
    fn has_name(&self, name: &str) -> bool {
        self.parameters.scalars.contains_key(name)
            || self.parameters.arrays.contains_key(name)
            || self.definitions.iter().any(|own| own.name == name)
    }
}

/// Collects the names in all the texts of a value.
fn mention(node: &Node, names: &mut BTreeSet<String>) -> Result<()> {
    match &node.value {
        Value::Text(text) => names.extend(Text::new(node, text)?.names().cloned()),
        Value::List { items: nodes, .. } | Value::Table(nodes) => {
            nodes.iter().try_for_each(|own| mention(own, names))?;
        }
        _ => {}
    }
    Ok(())
}

/// The entries of a table, which `example` shows.
fn table<'a>(node: &'a Node, example: &str) -> Result<&'a [Node]> {
    match &node.value {
        Value::Table(entries) => Ok(entries),
        _ => Err(node.mismatch(format_args!("a table, as in {example}"))),
    }
}
