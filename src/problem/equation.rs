//! The sections `[equation]` and `[[boundary]]`.

use super::kind::Kind;
use super::parameters::Scope;
use super::scalar::read_scalar;
use super::section::{Section, Sections};
use super::settings::Settings;
use super::tree::{Node, Place, Value};
use super::values::Reader;
use super::vector::VectorEquation;
use crate::form::{Boundary, Formulation, is_default};
use crate::formulations::Equation;
use crate::{Error, Mesh, Result};

const MAX_CONDITIONS: usize = 1000;

/// The equation, and what is left to check once the mesh is known.
#[derive(Clone, Debug)]
pub(super) struct Statement {
    equation: Stated,
    /// Each region that is named, with the key and the place of its entry.
    regions: Vec<(String, String, Place)>,
    /// Lists like `[0,5, 0]` and their lengths. The 0 past the dimension would hide the slip.
    doubtful_lists: Vec<(usize, Error)>,
    /// Where each boundary entry holds, and where it was written.
    conditions: Vec<(Boundary, Place)>,
}

#[derive(Clone, Debug)]
enum Stated {
    Scalar(Box<Equation>),
    Vector(Box<VectorEquation>),
}

impl Statement {
    pub(super) fn read(sections: &Sections, scope: &mut Scope) -> Result<Self> {
        let (section, entries) = (&sections.equation, &sections.boundary);
        let kind = Kind::read(sections)?;
        let has_exact = section.get("exact").is_some();
        let mut reader =
            Reader { scope, has_exact, regions: Vec::new(), doubtful_lists: Vec::new() };
        if let Some(extra) = entries.get(MAX_CONDITIONS) {
            return Err(extra.place.error(format_args!(
                "the boundary entries are past the limit of {MAX_CONDITIONS}; list several names \
                 in one entry"
            )));
        }
        let condition = |entry| Ok((boundary(entry)?, kind.condition(entry)?));
        let given: Vec<(Boundary, &Node)> = entries.iter().map(condition).collect::<Result<_>>()?;
        let equation = match kind {
            Kind::Scalar => Stated::Scalar(read_scalar(sections, &given, &mut reader)?.into()),
            _ => Stated::Vector(VectorEquation::read(kind, sections, &given, &mut reader)?.into()),
        };
        let places = entries.iter().map(|entry| entry.place.clone());
        let conditions = given.into_iter().map(|(on, _)| on).zip(places).collect();
        let Reader { regions, doubtful_lists, .. } = reader;
        Ok(Self { equation, regions, doubtful_lists, conditions })
    }

    pub(super) fn formulate(&self, dimension: usize, settings: &Settings) -> Result<Formulation> {
        match (self.doubtful_lists.iter().find(|(len, _)| *len > dimension), &self.equation) {
            (Some((_, error)), _) => Err(error.clone()),
            (None, Stated::Scalar(equation)) => settings.formulate(dimension, equation),
            (None, Stated::Vector(equation)) => equation.formulate(dimension, settings),
        }
    }

    pub(super) fn first_condition(&self) -> Option<&Place> {
        self.conditions.first().map(|(_, place)| place)
    }

    /// Looks up every region and boundary, and returns a notice for each entry without effect.
    pub(super) fn check_names(&self, mesh: &Mesh) -> Result<Vec<String>> {
        for (region, key, place) in self.regions.iter().filter(|own| !is_default(&own.0, mesh)) {
            mesh.find_regions(region).map_err(|error| error.at(key).at(place))?;
        }
        // For each boundary label, the last entry that covers it.
        let mut holders = vec![None; mesh.boundary_labels().len()];
        for (index, (on, _)) in self.conditions.iter().enumerate() {
            let covered = holders.iter_mut().zip(on.resolve(mesh)?).filter(|(_, inside)| *inside);
            covered.for_each(|(holder, _)| *holder = Some(index));
        }
        let reaches_inside = |index: usize| !self.conditions[index].0.inner_facets(mesh).is_empty();
        let overridden = (0..self.conditions.len())
            .filter(|&index| !holders.contains(&Some(index)) && !reaches_inside(index));
        let reason = match mesh.boundary_facets() {
            [] => "every side is periodic, so no boundary is left",
            _ => "later ones override all of it",
        };
        let notice = |index: usize| {
            format!("{}: this boundary entry is ignored: {reason}", self.conditions[index].1)
        };
        let unused = match &self.equation {
            Stated::Scalar(_) => None,
            Stated::Vector(equation) => equation.notice(mesh.dimension()),
        };
        Ok(overridden.map(notice).chain(unused).collect())
    }
}

fn boundary(entry: &Section) -> Result<Boundary> {
    const WANTED: &str = "a boundary's name or tag, or a list of them";
    let Some(on) = entry.get("on") else {
        return Err(entry.place.error(
            "this boundary entry does not say where it holds; add on = \"NAME\", or on = \"all\"",
        ));
    };
    let name = |item: &Node| match &item.value {
        Value::Text(name) => Ok(name.clone()),
        Value::Number(tag) if tag.fract() == 0.0 && tag.abs() < 1e15 => Ok(tag.to_string()),
        _ => Err(item.mismatch(WANTED)),
    };
    match on.items().iter().map(name).collect::<Result<Vec<_>>>()? {
        names if names.is_empty() => Err(on.mismatch(WANTED)),
        names => Ok(Boundary::from(names).written_at(&on.place.to_string())),
    }
}
