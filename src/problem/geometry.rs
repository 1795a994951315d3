//! The sections `[[periodic]]` and `[[surface]]`, which join and curve the first mesh.

use std::collections::HashSet;

use super::parameters::Scope;
use super::requests::{groups, word};
use super::section::{Section, Sections, check_entries};
use super::tree::{Place, Value};
use crate::mesh::{FACTOR_MODULI, Surface};
use crate::{Complex64, Mesh, Result};

#[derive(Clone, Debug)]
pub(super) struct Geometry {
    pairs: Vec<Pair>,
    surfaces: Vec<Surface>,
}

/// Two periodic sides.
#[derive(Clone, Debug)]
struct Pair {
    /// `from` and `to`, and where each was written.
    sides: [(String, Place); 2],
    factor: Complex64,
    place: Place,
}

impl Geometry {
    pub(super) fn read(sections: &Sections, scope: &mut Scope) -> Result<Self> {
        let (pairs, surfaces) = (&sections.periodic, &sections.surface);
        check_entries(pairs)?;
        check_entries(surfaces)?;
        let pairs = pairs.iter().map(|entry| pair(entry, scope)).collect::<Result<_>>()?;
        let surfaces = surfaces.iter().map(|entry| surface(entry, scope));
        Ok(Self { pairs, surfaces: surfaces.collect::<Result<_>>()? })
    }

    pub(super) fn has_surfaces(&self) -> bool {
        !self.surfaces.is_empty()
    }

    /// `degree` is that of the unknowns. Sides are joined first, so that "all" leaves them out.
    pub(super) fn apply(&self, mut mesh: Mesh, degree: usize) -> Result<Mesh> {
        let mut earlier: Vec<([Vec<u32>; 2], &Place)> = Vec::new();
        for Pair { sides, factor, place } in &self.pairs {
            let find = |(name, place): &(String, Place)| {
                mesh.find_boundaries(name).map_err(|error| error.at(place))
            };
            let groups = [find(&sides[0])?, find(&sides[1])?];
            let [from, to] = groups.each_ref().map(|own| overlapping(&mesh, own));
            let meets = |own: &[u32], side: &HashSet<u32>| own.iter().any(|k| side.contains(k));
            let repeated = earlier.iter().find(|([a, b], _)| {
                meets(a, &from) && meets(b, &to) || meets(a, &to) && meets(b, &from)
            });
            if let Some((_, first)) = repeated {
                return Err(place.error(format!(
                    "\"{}\" and \"{}\" are paired already, at {first}; keep one of the two entries",
                    sides[0].0, sides[1].0
                )));
            }
            earlier.push((groups, place));
            let joined = mesh.with_periodic(&sides[0].0, &sides[1].0, *factor);
            mesh = joined.map_err(|error| error.at(place))?;
        }
        mesh.with_surfaces(&self.surfaces, degree)
    }
}

/// The boundaries that share a facet with one of these.
fn overlapping(mesh: &Mesh, groups: &[u32]) -> HashSet<u32> {
    let labels = mesh.facet_labels().iter();
    labels.filter(|label| label.iter().any(|own| groups.contains(own))).flatten().copied().collect()
}

fn pair(entry: &Section, scope: &mut Scope) -> Result<Pair> {
    let side = |key: &str| {
        let missing = format!("this periodic entry has no {key}; name its sides as from and to");
        let node = entry.get(key).ok_or_else(|| entry.place.error(missing))?;
        let name = word(node).ok_or_else(|| node.mismatch("the name or tag of one boundary"))?;
        Result::<_>::Ok((name, node.place.clone()))
    };
    let sides = [side("from")?, side("to")?];
    let Some(node) = entry.get("factor") else {
        return Ok(Pair { sides, factor: Complex64::ONE, place: entry.place.clone() });
    };
    let expression = scope.expression(node)?;
    if expression.is_complex() {
        scope.make_complex();
    }
    let expected = "a finite constant of modulus 1e-150 to 1e150, such as \"exp(3*i)\"";
    let factor = (expression.as_constant().filter(|own| FACTOR_MODULI.contains(&own.norm())))
        .ok_or_else(|| node.mismatch(expected))?;
    Ok(Pair { sides, factor, place: entry.place.clone() })
}

fn surface(entry: &Section, scope: &mut Scope) -> Result<Surface> {
    let required = |key: &str, example: &str| {
        let missing = format!("this surface has no {key}; add one, as in {key} = \"{example}\"");
        entry.get(key).ok_or_else(|| entry.place.error(missing))
    };
    let (on, formula) = (required("on", "hole")?, required("level_set", "x^2 + y^2 - 1")?);
    match &formula.value {
        Value::Text(text) if text.contains(['=', '<', '>']) => Err(formula.error(
            " is an expression that is zero on the surface; for x^2 + y^2 = 1, write \
             \"x^2 + y^2 - 1\"",
        )),
        Value::Text(_) => Ok(Surface {
            on: groups(on, "a boundary")?,
            level_set: scope.expression(formula)?,
            places: [on, formula].map(|node| Some(node.place.to_string())),
        }),
        _ => Err(formula.mismatch("an expression that is zero on the surface")),
    }
}
