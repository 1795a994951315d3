//! A formulation's essential conditions, slot by slot.

use std::ops::Range;

use super::formulation::{Fix, Part};
use super::operand::Role;
use super::tensor::{Checked, Scope};
use super::term::Term;
use super::{Boundary, Coefficient, Declaration, Domain, Function, Operand, ValueShape};
use crate::element::Space;
use crate::mesh::{BoundaryFacet, NONE};
use crate::{Error, Mesh, Result};

/// The value of one slot: a scalar, or the components of a Nédélec function.
pub(crate) type SlotValue = (usize, Vec<Coefficient>);

/// An essential condition on one slot.
pub(crate) struct Essential {
    pub slot: usize,
    pub on: Boundary,
    pub values: Vec<Coefficient>,
    pub text: String,
}

/// A condition on the normal or the tangential part of a vector.
pub(crate) struct Wall {
    pub slots: Range<usize>,
    pub on: Boundary,
    pub is_normal: bool,
    /// The normal component, or a whole vector.
    pub values: Vec<Coefficient>,
    pub text: String,
}

#[derive(Default)]
pub(crate) struct Conditions {
    pub essential: Vec<Essential>,
    pub walls: Vec<Wall>,
    /// Each slot that is absent from a part of the boundary. Its parts do not overlap.
    pub omissions: Vec<(usize, Boundary)>,
}

impl Essential {
    /// Refuses data by region that differs on the two sides of a facet inside the domain.
    pub(crate) fn require_one_value(&self, mesh: &Mesh) -> Result<()> {
        let values = self.values[0].resolve(mesh)?;
        let of = |cell: u32| &values[mesh.region_label(cell as usize) as usize];
        let differs = |side: &BoundaryFacet| {
            let [first, second] = mesh.facet_cells(side.facet as usize);
            second != NONE && of(first) != of(second)
        };
        match self.on.inner_facets(mesh).iter().any(differs) {
            false => Ok(()),
            true => Err(self.on.locate(Error::input(format!(
                "the value on {} is given by region, and differs between the regions on its two \
                 sides; u is continuous there, so give it one value",
                self.on
            )))),
        }
    }
}

impl Conditions {
    /// The terms that cancel those of the skeleton where a function is omitted.
    pub(super) fn cancellations(&self, bilinear: &[Term]) -> Vec<Term> {
        let mut terms = Vec::new();
        for (slot, on) in &self.omissions {
            let has_it = |term: &&Term| {
                term.domain == Domain::Skeleton && term.trial.is_some_and(|own| own.slot == *slot)
            };
            terms.extend(bilinear.iter().filter(has_it).map(|term| Term {
                domain: Domain::Boundary(on.clone()),
                coefficient: -1.0 * &term.coefficient,
                ..term.clone()
            }));
        }
        terms
    }
}

impl Scope<'_> {
    pub(super) fn conditions(&self) -> Checked<Conditions> {
        let (scope, mut conditions) = (Scope { on_facets: true, ..*self }, Conditions::default());
        for fix in &self.formulation.fixes {
            let text = format!("the value of {} on {}", fix.function.name, fix.on);
            scope
                .condition(fix, &text, &mut conditions)
                .map_err(|complaint| format!("{text}: {complaint}"))?;
        }
        let omissions = &self.formulation.declared.omissions;
        for (index, (function, on)) in omissions.iter().enumerate() {
            if scope.declaration(*function, Role::Trial)?.space.fills_cells() {
                return Err(format!(
                    "{} has values inside the cells, so it cannot be omitted",
                    function.name
                ));
            }
            let earlier = omissions[..index].iter().filter(|own| own.0 == *function);
            let on = earlier.fold(on.clone().outer(), |on, own| on.except(&own.1));
            conditions
                .omissions
                .extend(self.trial.slots_of(function.index).map(|slot| (slot, on.clone())));
        }
        Ok(conditions)
    }

    fn condition(&self, fix: &Fix, text: &str, conditions: &mut Conditions) -> Checked<()> {
        let (declaration, d) = (self.declaration(fix.function, Role::Trial)?, self.trial.dimension);
        let (slots, on, name) =
            (self.trial.slots_of(fix.function.index), &fix.on, declaration.name);
        let (shape, space) = (declaration.shape, declaration.space);
        let scalar = || {
            self.data_for(&Declaration { shape: ValueShape::Scalar, ..*declaration }, &fix.value)
        };
        let values = match fix.part {
            _ if matches!(space, Space::Broken(_) | Space::BrokenNedelec(_)) => {
                return Err("a Broken function cannot be fixed; fix its trace".to_owned());
            }
            Part::Component(_) | Part::Normal if space.is_nedelec() => {
                return Err(format!("{name} has only its tangential part on a facet; fix that"));
            }
            Part::Component(index) => match shape.lengths(d).iter().product() {
                count if index < count => vec![(slots.start + shape.slot(index, d), scalar()?)],
                count => {
                    return Err(format!(
                        "{name} has {count} components, counted from 0, and so no component {index}"
                    ));
                }
            },
            Part::Normal | Part::Tangential if !space.is_nedelec() => {
                if shape != ValueShape::Vector {
                    return Err(format!(
                        "{name} is no vector, so it has no normal or tangential part"
                    ));
                }
                let is_normal = fix.part == Part::Normal;
                let values =
                    if is_normal { scalar()? } else { self.data_for(declaration, &fix.value)? };
                let (on, text) = (on.clone(), text.to_owned());
                conditions.walls.push(Wall { slots, on, is_normal, values, text });
                return Ok(());
            }
            _ => self.slot_values(fix.function, &fix.value)?,
        };
        let essential =
            |(slot, values)| Essential { slot, on: on.clone(), values, text: text.to_owned() };
        conditions.essential.extend(values.into_iter().map(essential));
        Ok(())
    }

    /// What `value`, which is data of a function's shape, gives each of its slots.
    pub(super) fn slot_values(
        &self,
        function: Function,
        value: &Operand,
    ) -> Checked<Vec<SlotValue>> {
        let (declaration, d) = (self.declaration(function, function.role)?, self.trial.dimension);
        let scope = Scope {
            on_facets: self.on_facets
                || !declaration.space.fills_cells() && !declaration.space.is_continuous(),
            ..*self
        };
        let (components, slots) = (
            scope.data_for(declaration, value)?,
            self.layouts(function.role).slots_of(function.index),
        );
        if declaration.space.is_nedelec() {
            return Ok(vec![(slots.start, components)]);
        }
        // A symmetric function takes the symmetric part.
        let mean = |slot: usize| {
            let own = (0..components.len())
                .filter(|&k| slots.start + declaration.shape.slot(k, d) == slot);
            let mean = own.map(|k| components[k].clone()).reduce(|a, b| 0.5 * (a + b));
            (slot, Vec::from_iter(mean))
        };
        Ok(slots.clone().map(mean).collect())
    }

    /// The components of `value`, which must be data of a function's shape.
    pub(super) fn data_for(
        &self,
        declaration: &Declaration,
        value: &Operand,
    ) -> Checked<Vec<Coefficient>> {
        let tensor = self.side(value, None)?;
        let components = tensor.data().unwrap_or_default();
        let lengths = declaration.shape.lengths(self.trial.dimension);
        match &tensor.shape[..] {
            given if given == lengths => Ok(components),
            [] if components[0].is_zero() => Ok(vec![0.0.into(); lengths.iter().product()]),
            _ => Err(format!("{value} is {}, unlike {}", tensor.kind(), declaration.name)),
        }
    }
}
