//! The words of a form, and the names that a user may give.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use crate::Expression;
use crate::expression::{Source, Token};
use crate::problem::tree::excerpt;

const LONGEST_NAME: usize = 64;

/// Each with its number of arguments. One that has none needs no parentheses.
pub(super) const WORDS: [(&str, usize); 22] = [
    ("cell", 2),
    ("skeleton", 2),
    ("boundary", 3),
    ("grad", 1),
    ("div", 1),
    ("curl", 1),
    ("dot", 2),
    ("cross", 2),
    ("sym", 1),
    ("transpose", 1),
    ("tr", 1),
    ("component", 2),
    ("adjoint", 1),
    ("value", 1),
    ("except", 2),
    ("at_centroid", 1),
    ("normal", 0),
    ("identity", 0),
    ("cell_size", 0),
    ("cell_width", 0),
    ("extent", 0),
    ("balance_weight", 0),
];

pub(super) fn arity(word: &str) -> Option<usize> {
    WORDS.iter().find(|row| row.0 == word).map(|row| row.1)
}

/// Refuses what cannot name a function, a field, a definition or its argument.
pub(super) fn check_name(name: &str) -> Result<(), String> {
    let tokens = Source::of_form(name).map(|source| source.tokens).unwrap_or_default();
    let is_name = matches!(&tokens[..], [(Token::Name(own), _), _] if own == name);
    if !is_name || name.chars().count() > LONGEST_NAME {
        Err(format!(
            "\"{}\" is no name; use up to {LONGEST_NAME} letters, digits and _, starting \
             with a letter",
            excerpt(name)
        ))
    } else if Expression::is_reserved(name) || arity(name).is_some() || name == "exact" {
        Err(format!("{name} has a fixed meaning in a form; choose another name"))
    } else {
        Ok(())
    }
}

/// The form layer's names live for ever. Each is kept once, however often a file is read.
pub(super) fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    names.get(name).copied().unwrap_or_else(|| {
        let kept = &*String::leak(name.to_owned());
        names.insert(kept);
        kept
    })
}
