//! The entries of `[[boundary]]` beside a typed form.

use std::sync::Arc;

use super::builder::Builder;
use super::text::Spot;
use super::{Typed, table};
use crate::Result;
use crate::form::{Boundary, Function, Operand, Space, component, dot, normal};
use crate::problem::requests::groups;
use crate::problem::section::Section;
use crate::problem::tree::{Node, Place, Value};

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub place: Place,
    on: Boundary,
    pub conditions: Vec<Node>,
}

impl Entry {
    pub(super) fn read(section: &Section) -> Result<Self> {
        let nowhere =
            "this boundary entry does not say where it holds; add on = \"NAME\", or on = \"all\"";
        let on = section.get("on").ok_or_else(|| section.place.error(nowhere))?;
        let on = Boundary::from(groups(on, "a boundary")?).written_at(&on.place.to_string());
        match Vec::from_iter(section.entries.iter().filter(|node| node.key != "on").cloned()) {
            conditions if conditions.is_empty() => Err(section
                .place
                .error("this boundary entry has no condition; add one, as in fix = { u = 0 }")),
            conditions => Ok(Self { place: section.place.clone(), on, conditions }),
        }
    }
}

impl Typed {
    /// Where each entry holds, since later ones override it, and what none of them covers.
    pub(super) fn reaches(&self) -> (Vec<Boundary>, Boundary) {
        let parts: Arc<[Boundary]> = self.entries.iter().map(|entry| entry.on.clone()).collect();
        let reach = |index: usize| parts[index].clone().overridden_by(&parts, index + 1);
        ((0..parts.len()).map(reach).collect(), Boundary::all().overridden_by(&parts, 0))
    }
}

impl Builder<'_> {
    pub(super) fn conditions(&mut self) -> Result<()> {
        for (entry, on) in self.typed.entries.iter().zip(self.typed.reaches().0) {
            for node in &entry.conditions {
                match &*node.key {
                    "omit" => node.items().iter().try_for_each(|item| self.omit(item, on.clone())),
                    "fix_component" => {
                        let mut functions = table(node, "{ u = { x = 0 } }")?.iter();
                        functions.try_for_each(|own| self.fix_components(own, &on))
                    }
                    key => table(node, "{ u = 0 }")?
                        .iter()
                        .try_for_each(|own| self.fix(key, own, on.clone())),
                }?;
            }
        }
        Ok(())
    }

    fn omit(&mut self, node: &Node, on: Boundary) -> Result<()> {
        let (function, (_, spot)) = (self.named_function(node)?, self.on_facets(node)?);
        self.step(spot, move |form| form.omit(function, &on));
        Ok(())
    }

    fn fix(&mut self, key: &str, node: &Node, on: Boundary) -> Result<()> {
        let function = self.function(&node.key, node)?;
        let part = |exact| if key == "fix_normal" { dot(exact, normal()) } else { exact };
        let (value, spot) = self.fixed_value(function, node, part)?;
        match key {
            "fix" => self.step(spot, move |form| form.fix(function, &on, &value)),
            "fix_normal" => self.step(spot, move |form| form.fix_normal(function, &on, &value)),
            _ => self.step(spot, move |form| form.fix_tangential(function, &on, &value)),
        }
        Ok(())
    }

    fn fix_components(&mut self, components: &Node, on: &Boundary) -> Result<()> {
        let function = self.function(&components.key, components)?;
        for node in table(components, "{ x = 0 }")? {
            let axis = ["x", "y", "z"].iter().position(|axis| *axis == node.key);
            let wrong = || node.error(" names no component; write x, y or z, or count from 0");
            let index = axis.or(node.key.parse().ok()).ok_or_else(wrong)?;
            let (value, spot) =
                self.fixed_value(function, node, |exact| component(exact, index))?;
            let on = on.clone();
            self.step(spot, move |form| form.fix_component(function, index, &on, &value));
        }
        Ok(())
    }

    /// The word `exact` alone stands for the `part` of the exact solution that is being fixed.
    fn fixed_value(
        &mut self,
        function: Function,
        node: &Node,
        part: impl Fn(Operand) -> Operand,
    ) -> Result<(Operand, Spot)> {
        let (value, spot) = self.on_facets(node)?;
        if !matches!(&node.value, Value::Text(text) if text.trim() == "exact") {
            return Ok((value, spot));
        }
        let is_it = |name| self.reader.functions.get(name) == Some(&function);
        let first = &self.form.trials[0];
        let own = self.form.trials.iter().find(|own| is_it(own.name)).map(|own| own.space);
        let is_its_trace = matches!(first.space, Space::Broken(_) | Space::BrokenNedelec(_))
            && matches!(own, Some(Space::Trace(_) | Space::TangentialTrace(_)));
        if is_it(first.name) || is_its_trace {
            return Ok((part(value), spot));
        }
        Err(spot.error(format_args!(
            "exact is the value of {}, and not of this function; write its own value, such as \
             \"dot(grad(exact), normal)\"",
            first.name
        )))
    }
}
