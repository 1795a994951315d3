//! Parses TOML into the tree, and explains the usual slips in its syntax.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::section::REPEATED;
use super::text::Plain;
use super::tree::{Anchor, Node, Place, Value, excerpt};
use crate::{Error, Result};

pub(super) const DECIMAL_COMMA: &str =
    "this looks like a decimal comma; write a decimal point, as in 0.5";

/// The table of a whole file.
pub(super) fn parse(Plain { text, columns }: &Plain, file: &Place) -> Result<Node> {
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(end, _)| end).collect();
    let line = |offset| 1 + line_ends.partition_point(|&end| end < offset);
    let place = |offset| file.on_line(line(offset));
    let table = DeTable::parse(text).map_err(|error| match error.span() {
        Some(span) => explain(error.message(), text, span.start).at(place(span.start)),
        None => explain(error.message(), "", 0).at(file),
    })?;
    let mut root = Node { key: String::new(), place: file.clone(), value: Value::Table(vec![]) };
    let locate = |offset, value: Range<usize>| match columns.get(&value.start) {
        Some(&column) => {
            place(offset).with_anchors(anchors(&text[value.clone()], line(value.start), column))
        }
        None => place(offset),
    };
    let mut sections = entries(table.get_ref(), &locate);
    // One entry may be written with single brackets, as [boundary].
    for section in sections.iter_mut().filter(|section| REPEATED.contains(&&*section.key)) {
        section.value = Value::list(section.items().to_vec());
    }
    root.value = Value::Table(sections);
    Ok(root)
}

/// `text` as a value, if it is one in TOML.
pub(super) fn parse_value(text: &str, key: &str, place: &Place) -> Option<Value> {
    Some(convert(&DeValue::parse(text).ok()?, key, &|_, _| place.clone()))
}

/// The place of what starts at an offset, and has its value in a span.
type Locate<'a> = dyn Fn(usize, Range<usize>) -> Place + 'a;

fn entries(table: &DeTable, place: &Locate) -> Vec<Node> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    let nodes = entries.into_iter().map(|(key, value)| Node {
        key: key.get_ref().to_string(),
        place: place(key.span().start, value.span()),
        value: convert(value, key.get_ref(), place),
    });
    nodes.collect()
}

fn convert(value: &Spanned<DeValue>, key: &str, place: &Locate) -> Value {
    match value.get_ref() {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(integer) if integer.radix() != 10 => Value::Number(
            u128::from_str_radix(integer.as_str(), integer.radix()).map_or(f64::NAN, |n| n as f64),
        ),
        DeValue::Integer(integer) => Value::Number(integer.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Float(float) => Value::Number(float.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(truth) => Value::Truth(*truth),
        DeValue::Datetime(_) => Value::Other("a date"),
        DeValue::Table(table) => Value::Table(entries(table, place)),
        DeValue::Array(array) => {
            let spans: Vec<Range<usize>> = array.iter().map(Spanned::span).collect();
            let tight = spans.windows(2).filter(|pair| pair[0].end + 1 == pair[1].start).count();
            // Each item holds a copy of the key.
            let key = excerpt(key);
            let items = array.iter().map(|item| Node {
                key: key.clone(),
                place: place(item.span().start, item.span()),
                value: convert(item, &key, place),
            });
            Value::List {
                items: items.collect(),
                uneven_commas: 0 < tight && tight + 1 < spans.len(),
            }
        }
    }
}

/// Where the characters of a string lie, given its spelling and the place of its opening quote.
fn anchors(spelling: &str, mut line: usize, column: usize) -> Vec<Anchor> {
    let spelling: Vec<char> = spelling.chars().collect();
    let Some(&quote) = spelling.first() else { return Vec::new() };
    let fence = if spelling.starts_with(&[quote; 3]) { 3 } else { 1 };
    let (mut at, mut column, mut character) = (fence, column + fence, 0);
    let mut anchors = vec![Anchor { character, line, column }];
    while at < spelling.len() {
        // So many characters of the file spell so many of the string.
        let (taken, given) = match spelling[at..] {
            ['\n', ..] if at == fence => (1, 0),
            ['\\', escape, ref rest @ ..] if quote == '"' => match escape {
                'x' => (4, 1),
                'u' => (6, 1),
                'U' => (10, 1),
                ' ' | '\t' | '\n' => {
                    (2 + rest.iter().take_while(|c| matches!(c, ' ' | '\t' | '\n')).count(), 0)
                }
                _ => (2, 1),
            },
            _ => (1, 1),
        };
        for &passed in spelling[at..].iter().take(taken) {
            (line, column) = if passed == '\n' { (line + 1, 1) } else { (line, column + 1) };
        }
        (at, character) = (at + taken, character + given);
        if taken != given || column == 1 {
            anchors.push(Anchor { character, line, column });
        }
    }
    anchors
}

/// The parser's complaint about the line that holds `offset`, or better advice if there is any.
fn explain(complaint: &str, text: &str, offset: usize) -> Error {
    let (before, after) = text.split_at_checked(offset).unwrap_or((text, ""));
    let start = before.rfind('\n').map_or(0, |end| end + 1);
    let line = text[start..before.len() + after.find('\n').unwrap_or(after.len())].trim();
    let value = line.split_once('=').map(|(_, value)| value.trim());
    // Outside strings, and in a list only where a comma cannot be a separator.
    let bare: String = value.unwrap_or("").split(['"', '\'']).step_by(2).collect();
    let has = |pattern: fn(&[u8]) -> bool| format!(" {bare}  ").as_bytes().windows(4).any(pattern);

    let cause = if complaint.contains("recurs") {
        "tables and lists are nested past the limit of 80 levels"
    } else if complaint.contains("duplicate") && line.starts_with('[') {
        "this section appears twice; join the two, or write [[boundary]], [[probe]], \
         [[integral]], [[surface]] or [[periodic]] for each entry"
    } else if complaint.contains("duplicate") {
        "this key appears twice; keep one"
    } else if complaint.contains("escape") || complaint.contains("unicode") {
        "a backslash starts an escape between double quotes; write / or use single quotes"
    } else if has(|window| matches!(window, [b'0'..=b'9', b',', b'0', b'0'..=b'9']))
        || !bare.contains(['[', '(']) && has(|w| matches!(w, [b'0'..=b'9', b',', b'0'..=b'9', _]))
    {
        DECIMAL_COMMA
    } else if value == Some("") {
        "the value is missing"
    } else if complaint.starts_with("invalid basic string")
        || complaint.starts_with("invalid literal string")
    {
        "the quote is never closed"
    } else if value.is_some_and(|value| value.ends_with(';')) {
        "a line takes no semicolon at its end"
    } else if !bare.contains(['*', '/', '('])
        && (has(|w| matches!(w, [b' ' | b'-' | b'[' | b',', b'.', b'0'..=b'9', _]))
            || has(|w| matches!(w, [b'0'..=b'9', b'.', b' ' | b',' | b']' | b'e', _])))
    {
        "a number needs a digit on each side of its point, as in 0.5 and 2.0"
    } else if value.is_some_and(|value| !value.contains(['"', '\'', '=']))
        && (bare.contains(['*', '/', '^', '('])
            || bare.contains(|c: char| c.is_alphabetic() && c != 'e'))
    {
        "a name or an expression goes between double quotes, as in \"2*x\""
    } else if value.is_none() && line.starts_with(char::is_alphabetic) {
        "write key = value, or start a comment with #"
    } else {
        complaint
    };
    match line.is_empty() {
        true => Error::input(cause),
        false => Error::input(format!("in `{}`: {cause}", excerpt(line))),
    }
}
