//! Applies `KEY=VALUE`, as given to `--set`, to the tree of a problem file.

use super::section::REPEATED;
use super::syntax::parse_value;
use super::text::plain;
use super::tree::{Node, Place, Value, excerpt};
use crate::Result;

/// How a message about an override starts.
pub(super) const PREFIX: &str = "--set ";

/// The most parts of a key, and levels of a value. No key of a problem file needs more than five.
const MAX_DEPTH: usize = 8;

/// Setting a key in a section removes the keys that it takes the place of.
const DISPLACED: [(&str, &str, &[&str]); 15] = [
    ("mesh", "file", &["shape", "cell_type", "size", "cells", "jitter"]),
    ("mesh", "shape", &["file", "periodic"]),
    (
        "boundary",
        "dirichlet",
        &["neumann", "robin", "traction", "pressure", "symmetry", "opening", "impedance"],
    ),
    ("boundary", "neumann", &["dirichlet", "robin"]),
    ("boundary", "robin", &["dirichlet", "neumann"]),
    ("boundary", "traction", &["dirichlet", "pressure", "symmetry", "opening"]),
    ("boundary", "pressure", &["dirichlet", "traction", "symmetry", "opening"]),
    ("boundary", "symmetry", &["dirichlet", "traction", "pressure", "opening"]),
    ("boundary", "opening", &["dirichlet", "traction", "pressure", "symmetry"]),
    ("boundary", "impedance", &["dirichlet"]),
    ("robin", "ambient", &["value"]),
    ("robin", "value", &["ambient"]),
    ("probe", "at", &["from", "to", "points"]),
    ("probe", "from", &["at"]),
    ("probe", "to", &["at"]),
];

/// An empty value removes the key.
pub(super) fn apply(root: &mut Node, setting: &str) -> Result<()> {
    let place = Place::new(format_args!("{PREFIX}{}", excerpt(setting)));
    let Some((key, value)) = split_once(setting, '=') else {
        return Err(place.error("write KEY=VALUE, as in method.order=3"));
    };
    let key = key.replace('[', ".").replace(']', "");
    let path: Vec<&str> = split(&key, '.').into_iter().map(unquoted).collect();
    if path.contains(&"") || path.len() > MAX_DEPTH {
        return Err(place.error("a key is a few names with dots between them, as in method.order"));
    }
    Override { path: &path, text: value.trim(), place }.descend(root, 0)
}

struct Override<'a> {
    path: &'a [&'a str],
    text: &'a str,
    place: Place,
}

impl Override<'_> {
    /// `node` is what the first `depth` parts of the path lead to.
    fn descend(&self, node: &mut Node, depth: usize) -> Result<()> {
        let Some(&part) = self.path.get(depth) else {
            node.value = lenient(self.text, &node.key, &self.place, 0);
            node.place = self.place.clone();
            return Ok(());
        };
        // Messages about a table by region give one place for all of its values.
        if matches!(self.path[0], "equation" | "parameters") && depth == 2 && node.place.is_line() {
            node.place = Place::new(format_args!("{}: with {}", node.place, self.place));
        }
        if !matches!(node.value, Value::List { .. } | Value::Table(_)) {
            let is_list = self.starts_list(depth);
            node.value = if is_list { Value::list(Vec::new()) } else { Value::Table(Vec::new()) };
            node.place = self.place.clone();
        }

        let (children, index, key) = match &mut node.value {
            Value::List { items, .. } => {
                let index = self.index(part, &node.key, items.len())?;
                (items, index, node.key.as_str())
            }
            Value::Table(entries) => {
                let displaced = DISPLACED.iter().find(|rule| (rule.0, rule.1) == (&node.key, part));
                if let Some((_, _, keys)) = displaced.filter(|_| !self.text.is_empty()) {
                    entries.retain(|entry| !keys.contains(&entry.key.as_str()));
                }
                let index = entries.iter().position(|entry| entry.key == part);
                let index = index.unwrap_or(entries.len());
                (entries, index, part)
            }
            _ => unreachable!("the value has just been made a list or a table"),
        };
        if self.text.is_empty() && index == children.len() {
            return Err(self
                .place
                .error("an empty value removes a key, and the file has no such key"));
        } else if self.text.is_empty() && depth + 1 == self.path.len() {
            children.remove(index);
            return Ok(());
        } else if index == children.len() {
            let (key, place) = (key.to_owned(), self.place.clone());
            children.push(Node { key, place, value: Value::Other("nothing") });
        }
        self.descend(&mut children[index], depth + 1)
    }

    /// Whether the first `depth` parts of the path name a list, where the file has neither a list
    /// nor a table to say so.
    fn starts_list(&self, depth: usize) -> bool {
        let (key, rest) = self.path.split_at(depth);
        let are_indices = rest.iter().all(|part| part.parse::<usize>().is_ok());
        match key {
            [section] => REPEATED.contains(section),
            ["form", "free_mode" | "conserve"] => rest[0].parse::<usize>().is_ok(),
            // One number is the tag of a region, and two are a row and a column.
            ["equation", "diffusion"] => are_indices && rest.len() == 2,
            ["equation", "diffusion", ..]
            | ["equation", "convection"]
            | [
                "form",
                "trial" | "test" | "test_norm" | "skeleton_test_norm" | "centre_test_norm"
                | "exact",
            ]
            | ["mesh", "size" | "cells"]
            | ["boundary" | "integral" | "surface", _, "on"]
            | ["boundary", _, "traction" | "impedance"]
            | ["probe", _, "at" | "from" | "to"] => are_indices,
            _ => false,
        }
    }

    /// The position that `part` names in a list; one past the end adds an entry.
    fn index(&self, part: &str, key: &str, len: usize) -> Result<usize> {
        part.parse().ok().filter(|&index| index <= len).ok_or_else(|| {
            let (key, part) = (excerpt(key), excerpt(part));
            self.place.error(format_args!(
                "{key} is a list of {len}, and has no entry \"{part}\"; count from {key}.0, or add \
                 an entry as {key}.{len}"
            ))
        })
    }
}

/// A TOML value in which strings need no quotes, since shells take them away.
fn lenient(text: &str, key: &str, place: &Place, depth: usize) -> Value {
    let text = text.trim();
    // In a file, # would start a comment.
    let strict = if text.contains('#') { text.to_owned() } else { plain(text).text };
    match parse_value(&strict, key, place) {
        None | Some(Value::Other("a date")) => {}
        Some(value) => return value,
    }
    let inside = |open, close| {
        let inside = text.strip_prefix(open)?.strip_suffix(close).filter(|_| depth < MAX_DEPTH)?;
        Some(split(inside, ','))
    };
    let node = |key: &str, text| {
        let value = lenient(text, key, place, depth + 1);
        Node { key: key.to_owned(), place: place.clone(), value }
    };
    if let Some(items) = inside('[', ']') {
        return Value::list(items.into_iter().map(|item| node(key, item)).collect());
    }
    let entry = |entry| split_once(entry, '=').map(|(key, value)| node(unquoted(key), value));
    let entries = inside('{', '}').and_then(|entries| entries.into_iter().map(entry).collect());
    entries.map_or_else(|| Value::Text(text.to_owned()), Value::Table)
}

fn unquoted(text: &str) -> &str {
    let text = text.trim();
    let inside = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).unwrap_or(text)
}

fn split(mut text: &str, separator: char) -> Vec<&str> {
    let mut parts = Vec::new();
    while let Some((part, rest)) = split_once(text, separator) {
        parts.push(part);
        text = rest;
    }
    parts.push(text);
    parts
}

/// Splits at the first `separator` that is outside quotes and brackets.
fn split_once(text: &str, separator: char) -> Option<(&str, &str)> {
    let (mut quote, mut depth) = (None, 0_usize);
    for (offset, character) in text.char_indices() {
        match character {
            _ if quote.is_some() => quote = quote.filter(|&quote| quote != character),
            '"' | '\'' => quote = Some(character),
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ if character == separator && depth == 0 => {
                return Some((&text[..offset], &text[offset + 1..]));
            }
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::syntax::parse;

    fn show(node: &Node) -> String {
        match &node.value {
            Value::List { items, .. } => format!("{:?}", Vec::from_iter(items.iter().map(show))),
            Value::Table(entries) => {
                format!(
                    "{:?}",
                    Vec::from_iter(entries.iter().map(|entry| (&entry.key, show(entry))))
                )
            }
            other => format!("{other:?}"),
        }
    }

    #[test]
    fn an_override_gives_the_tree_of_the_edited_file() {
        let tree = |text| parse(&plain(text), &Place::new("p.toml")).unwrap();
        for (before, settings, after) in [
            ("", "probe.0.name=E probe.0.at.0=1 probe.0.at.1=2", "probe = [{name='E', at=[1, 2]}]"),
            ("", "integral.0.of=u integral.0.on.0=a", "integral = [{of='u', on=['a']}]"),
            ("probe = [{from=[0], to=[1], points=5}]", "probe.0.at=[2]", "probe = [{at=[2]}]"),
            (
                "probe = [{at=[2]}]",
                "probe.0.from.0=3 probe.0.to=[1]",
                "probe = [{from=[3], to=[1]}]",
            ),
            ("equation.diffusion = 1", "equation.diffusion.2=5", "equation.diffusion = {2=5}"),
            ("equation.diffusion = 1", "equation.diffusion.0.0=5", "equation.diffusion = [[5]]"),
            (
                "equation.diffusion = [[2, 0], [0, 3]]",
                "equation.diffusion.0.1=1 equation.diffusion.1=[1,4]",
                "equation.diffusion = [[2, 1], [1, 4]]",
            ),
            ("", "equation.diffusion.2.0.0=5", "equation.diffusion = {2=[[5]]}"),
            (
                "boundary = [{robin={alpha=1, value=2}}, {robin={ambient=3}}]",
                "boundary.0.robin.ambient=4 boundary.1.robin.value=5",
                "boundary = [{robin={alpha=1, ambient=4}}, {robin={value=5}}]",
            ),
        ] {
            let mut root = tree(before);
            settings.split(' ').for_each(|setting| apply(&mut root, setting).unwrap());
            assert_eq!(show(&root), show(&tree(after)), "{settings}");
        }
    }
}
