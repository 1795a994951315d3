//! The section `[adapt]`.

use super::parameters::Scope;
use super::section::Section;
use crate::Result;
use crate::study::{Adapt, Marking};

const MARKINGS: [(&str, Marking); 2] =
    [("bulk", Marking::Bulk(0.5)), ("top-half", Marking::TopHalf)];

pub(super) fn read_adapt(section: &Section, scope: &mut Scope) -> Result<Adapt> {
    let default = Adapt::default();
    let mut marking = section.choice("marking", &MARKINGS)?.unwrap_or(default.marking);
    if let Some(node) = section.get("fraction") {
        let fraction = scope.number(node, "above 0 and at most 1", |x| x > 0.0 && x <= 1.0)?;
        match marking {
            Marking::Bulk(_) => marking = Marking::Bulk(fraction),
            Marking::TopHalf => scope.ignore(Some(node), "top-half always marks half of the cells"),
        }
    }
    let mut tolerance = |key: &str| {
        section.get(key).map(|node| scope.number(node, "0 or more", |x| x >= 0.0)).transpose()
    };
    Ok(Adapt {
        marking,
        tolerance: tolerance("tolerance")?.unwrap_or(default.tolerance),
        relative_tolerance: tolerance("relative_tolerance")?,
        steps: scope.count(section.get("steps"), 1)?.unwrap_or(default.steps),
        max_unknowns: scope.count(section.get("max_unknowns"), 1)?.unwrap_or(default.max_unknowns),
    })
}
