//! The sections `[[probe]]` and `[[integral]]`.

use super::parameters::Scope;
use super::section::{Section, Sections, check_entries};
use super::syntax::DECIMAL_COMMA;
use super::tree::{Node, Value};
use crate::study::{Integral, Probe};
use crate::{Result, Study};

/// Of a line that does not say.
const DEFAULT_POINTS: usize = 101;

/// What each solve is to report. The study checks it against the mesh.
#[derive(Clone, Debug)]
pub(super) struct Requests {
    pub probes: Vec<Probe>,
    integrals: Vec<Integral>,
}

impl Requests {
    pub(super) fn read(sections: &Sections, scope: &mut Scope) -> Result<Self> {
        let (probes, integrals) = (&sections.probe, &sections.integral);
        check_entries(probes)?;
        check_entries(integrals)?;
        let probes = probes.iter().map(|entry| probe(entry, scope)).collect::<Result<_>>()?;
        let integrals = integrals.iter().map(|entry| integral(entry, scope));
        Ok(Self { probes, integrals: integrals.collect::<Result<_>>()? })
    }

    pub(super) fn add_to(&self, study: Study) -> Study {
        let study = self.probes.iter().cloned().fold(study, Study::with_probe);
        self.integrals.iter().cloned().fold(study, Study::with_integral)
    }
}

fn probe(entry: &Section, scope: &mut Scope) -> Result<Probe> {
    let (name, named) = name(entry, "probe")?;
    let [at, from, to, points] = ["at", "from", "to", "points"].map(|key| entry.get(key));
    let probe = match (at, from, to) {
        (Some(at), ..) => match from.or(to).or(points) {
            Some(other) => Err(other.error(" is for a line, and at for a point; keep one of them")),
            None => Ok(Probe::at(name, coordinates(at, scope)?)),
        },
        (None, Some(from), Some(to)) => {
            let count = scope.count(points, 2)?.unwrap_or(DEFAULT_POINTS);
            Ok(Probe::along(name, coordinates(from, scope)?, coordinates(to, scope)?, count))
        }
        (None, Some(end), None) | (None, None, Some(end)) => {
            Err(end.error(" is only one end of a line; give both from and to"))
        }
        (None, None, None) => Err(entry.place.error(
            "this probe does not say where it is; add at = [x, y], or from and to for a line",
        )),
    }?;
    let nodes = [Some(named), at, from, to].into_iter().flatten();
    Ok(probe.written_at(nodes.map(|node| node.place.to_string()).collect()))
}

/// A list of numbers. In 1D the number may stand alone.
pub(super) fn coordinates(node: &Node, scope: &mut Scope) -> Result<Vec<f64>> {
    if matches!(node.value, Value::List { uneven_commas: true, .. }) && node.items().len() > 3 {
        return Err(node.error(format_args!(" has too many coordinates: {DECIMAL_COMMA}")));
    }
    let coordinate =
        |item| scope.number(item, "a list of real numbers, as in [0.5, 0.2]", |_| true);
    node.items().iter().map(coordinate).collect()
}

fn integral(entry: &Section, scope: &mut Scope) -> Result<Integral> {
    let (name, named) = name(entry, "integral")?;
    let missing = "this integral does not say what to integrate; add of = \"u\", or any expression";
    let of = entry.get("of").ok_or_else(|| entry.place.error(missing))?;
    let text = match &of.value {
        Value::Text(text) => text.clone(),
        Value::Number(number) if number.is_finite() => format!("{number:?}"),
        _ => return Err(of.mismatch("a number or an expression")),
    };
    let mut integral = Integral::new(name, text).with_parameters(scope.parameters_for(of)?);
    let (on, side) = (entry.get("on"), entry.get("side"));
    if let Some(on) = on {
        integral = integral.on(groups(on, "a region or a boundary")?);
    }
    if let Some(side) = side {
        integral = integral.side(groups(side, "a region")?);
    }
    integral = match entry.choice("over", &[("region", true), ("boundary", false)])? {
        Some(true) => integral.over_regions(),
        Some(false) => integral.over_boundaries(),
        None => integral,
    };
    let nodes = [named, of, on.unwrap_or(named), side.unwrap_or(named)];
    Ok(integral.written_at(nodes.map(|node| node.place.to_string())))
}

fn name<'a>(entry: &Section<'a>, what: &str) -> Result<(String, &'a Node)> {
    let missing = format!("this {what} has no name; add name = \"NAME\"");
    let node = entry.get("name").ok_or_else(|| entry.place.error(missing))?;
    Ok((word(node).ok_or_else(|| node.mismatch("a name between quotes"))?, node))
}

pub(super) fn groups(node: &Node, what: &str) -> Result<Vec<String>> {
    let wanted = format!("the name or tag of {what}, or a list of them");
    match node.items() {
        [] => Err(node.mismatch(wanted)),
        items => {
            items.iter().map(|item| word(item).ok_or_else(|| item.mismatch(&wanted))).collect()
        }
    }
}

/// A text, or a whole number as one.
pub(super) fn word(node: &Node) -> Option<String> {
    match &node.value {
        Value::Text(text) => Some(text.clone()),
        Value::Number(tag) if tag.fract() == 0.0 && tag.abs() < 1e15 => Some(tag.to_string()),
        _ => None,
    }
}
