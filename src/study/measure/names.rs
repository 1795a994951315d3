//! The names of probes, integrals and the components of fields.

use std::collections::HashSet;
use std::fmt::Display;

use crate::form::ValueShape;
use crate::{Error, Result};

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

/// `u`, or `sigma_x`, `sigma_y` and so on, or `stress_xx`, `stress_xy` and so on.
pub(super) fn component_names(field: &str, shape: ValueShape, dimension: usize) -> Vec<String> {
    match shape {
        ValueShape::Vector => {
            AXES[..dimension].iter().map(|axis| format!("{field}_{axis}")).collect()
        }
        ValueShape::Matrix | ValueShape::Symmetric => {
            let row = |first| {
                AXES[..dimension].iter().map(move |second| format!("{field}_{first}{second}"))
            };
            AXES[..dimension].iter().flat_map(row).collect()
        }
        ValueShape::Scalar | ValueShape::Magnitude(_) => vec![field.to_owned()],
    }
}

/// Refuses a name that is empty or comes twice. `error` speaks of the entry with that index.
pub(super) fn check_distinct<'a>(
    names: impl Iterator<Item = &'a str>,
    error: impl Fn(usize, &str) -> Error,
) -> Result<()> {
    let mut taken = HashSet::new();
    for (index, name) in names.enumerate() {
        if name.trim().is_empty() {
            return Err(error(index, "the name is empty; give it one"));
        } else if !taken.insert(name) {
            return Err(error(index, "an earlier one has this name; give each its own"));
        }
    }
    Ok(())
}

/// An error about the probe or integral with this name.
pub(super) fn refusal(
    kind: &str,
    name: &str,
    place: Option<&String>,
    complaint: impl Display,
) -> Error {
    let error = Error::input(format!("{kind} \"{name:.80}\": {complaint}"));
    match place {
        Some(place) => error.at(place),
        None => error,
    }
}
