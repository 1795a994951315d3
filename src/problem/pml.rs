//! The section `[pml]`.

use super::parameters::Scope;
use super::requests::coordinates;
use super::section::Section;
use crate::Result;
use crate::formulations::Pml;

const BOX: &str =
    "the low and high corners of the box that does not absorb, as in [[0, 0], [1, 1]]";

pub(super) fn read_pml(section: &Section, scope: &mut Scope) -> Result<Pml> {
    let missing = || section.place.error(format_args!("[pml] needs inside: {BOX}"));
    let inside = section.get("inside").ok_or_else(missing)?;
    let [low, high] = inside.items() else {
        return Err(inside.error(format_args!(" must be {BOX}")));
    };
    let pml = Pml::new(coordinates(low, scope)?, coordinates(high, scope)?);
    let Some(node) = section.get("reflection") else { return Ok(pml) };
    let is_share = |share: f64| share > 0.0 && share < 1.0;
    Ok(pml.reflection(scope.number(node, "a number between 0 and 1", is_share)?))
}
