//! The table `define`: named parts of a form, which may take arguments.

use super::names::check_name;
use crate::Result;
use crate::expression::{Source, Token};
use crate::problem::tree::{Node, Value, excerpt};

const MAX_DEFINITIONS: usize = 200;
const MAX_ARGUMENTS: usize = 8;

/// Its body is read anew at each use, with the values of that use's arguments.
#[derive(Clone, Debug)]
pub(super) struct Definition {
    pub name: String,
    pub arguments: Vec<String>,
    pub body: Node,
}

pub(super) fn read_definitions(table: &Node) -> Result<Vec<Definition>> {
    let Value::Table(entries) = &table.value else {
        return Err(table.mismatch("a table, as in { \"strain(w)\" = \"sym(grad(w))\" }"));
    };
    if let Some(extra) = entries.get(MAX_DEFINITIONS) {
        let cause = format!("the definitions are past the limit of {MAX_DEFINITIONS}");
        return Err(extra.place.error(cause));
    }
    let mut definitions: Vec<Definition> = Vec::new();
    for entry in entries {
        let mut names = heading(&entry.key).map_err(|cause| entry.place.error(cause))?;
        let name = names.remove(0);
        if definitions.iter().any(|earlier| earlier.name == name) {
            return Err(entry.place.error(format_args!("{name} is defined twice; keep one")));
        }
        definitions.push(Definition { name, arguments: names, body: entry.clone() });
    }
    Ok(definitions)
}

/// The names in a key such as `stress(w)`.
fn heading(key: &str) -> Result<Vec<String>, String> {
    let malformed = || {
        format!(
            "\"{}\" is neither a name nor a name with arguments, as in \"stress(w)\"",
            excerpt(key)
        )
    };
    let tokens = Source::of_form(key).map_err(|_| malformed())?.tokens;
    let mut names = Vec::new();
    let mut pattern = String::new();
    for (token, _) in tokens {
        pattern.push(match token {
            Token::Name(name) => {
                check_name(&name)?;
                names.push(name);
                'a'
            }
            Token::Symbol(symbol) => symbol,
            Token::End => break,
            _ => return Err(malformed()),
        });
    }
    let arguments = vec!["a"; names.len().saturating_sub(1)].join(",");
    if pattern != "a" && (arguments.is_empty() || pattern != format!("a({arguments})")) {
        Err(malformed())
    } else if names.len() > MAX_ARGUMENTS + 1 {
        Err(format!("{} is past the limit of {MAX_ARGUMENTS} arguments", names[0]))
    } else if let Some(k) = (1..names.len()).find(|&k| names[..k].contains(&names[k])) {
        Err(format!("{} has the name {} twice", excerpt(key), names[k]))
    } else {
        Ok(names)
    }
}
