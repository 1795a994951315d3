//! The source and the boundary conditions of a solid or a fluid.

use crate::form::{
    Boundary, Coefficient, Formulation, Function, Operand, boundary, cell, div, dot, normal, value,
};
use crate::formulations::vector::{no_exact, parts, vector};
use crate::formulations::{BoundaryData, VectorData};
use crate::{Error, Result};

/// As a user states them.
#[derive(Clone, Debug, Default)]
pub(super) struct Loading {
    pub source: Option<Vec<Coefficient>>,
    pub exact: Option<Vec<Coefficient>>,
    pub conditions: Vec<(Boundary, Condition)>,
}

#[derive(Clone, Debug)]
pub(super) enum Condition {
    Dirichlet(VectorData),
    Traction(VectorData),
    Pressure(BoundaryData),
    Symmetry,
    Opening(BoundaryData),
}

/// The same in a given dimension, with what follows from the exact solution.
pub(super) struct Loads {
    pub dimension: usize,
    source: Operand,
    exact: Option<Operand>,
    supports: Vec<(Boundary, Support)>,
    pub uncovered: Boundary,
}

enum Support {
    Fixed(Operand),
    Partial(Vec<Option<Coefficient>>),
    Loaded(Operand),
    Sliding,
    /// With its normal traction, and no tangential u.
    Open(Operand),
}

impl Loading {
    /// `stress` gives that of the exact solution.
    pub(super) fn resolve(&self, d: usize, stress: impl Fn(&Operand) -> Operand) -> Result<Loads> {
        let exact = self.exact.as_ref().map(|own| vector(own, "exact", d)).transpose()?;
        let stress = exact.as_ref().map(stress);
        let source = match (&self.source, &stress) {
            (Some(source), _) => vector(source, "source", d)?,
            (None, Some(stress)) => (-div(stress)).named("the source derived from exact"),
            (None, None) => value(vec![0.0; d]),
        };
        let whole = exact.as_ref().map_or([0.0].into(), |_| VectorData::Exact);
        let default = [(Boundary::all(), Condition::Dirichlet(whole))];
        let conditions = if self.conditions.is_empty() { &default[..] } else { &self.conditions };
        let traction = || stress.as_ref().map(|own| dot(own, normal()));
        let pushed = |data: &BoundaryData, name: &str| match data {
            BoundaryData::Exact => {
                traction().map(|own| dot(own, normal()) * normal()).ok_or_else(|| no_exact(name))
            }
            BoundaryData::Given(own) | BoundaryData::Ambient(own) => {
                Ok(-(own.clone().named(name) * normal()))
            }
        };
        let support = |condition: &Condition| {
            Ok(match condition {
                Condition::Dirichlet(VectorData::Partial(components)) => {
                    let given = components.iter().map(|own| own.clone().unwrap_or(0.0.into()));
                    if components.len() < d {
                        let complaint =
                            format!("dirichlet needs {d} components, but has {}", components.len());
                        return Err(Error::input(complaint).blaming("boundary"));
                    }
                    vector(&given.collect::<Vec<_>>(), "dirichlet", d)?;
                    Support::Partial(
                        components[..d]
                            .iter()
                            .map(|own| Some(own.clone()?.named("dirichlet")))
                            .collect(),
                    )
                }
                Condition::Dirichlet(data) => {
                    Support::Fixed(data.resolve("dirichlet", d, exact.clone())?)
                }
                Condition::Traction(data) => {
                    Support::Loaded(data.resolve("traction", d, traction())?)
                }
                Condition::Pressure(data) => Support::Loaded(pushed(data, "pressure")?),
                Condition::Opening(data) => Support::Open(pushed(data, "opening")?),
                Condition::Symmetry => Support::Sliding,
            })
        };
        let (parts, uncovered) =
            parts(conditions.iter().map(|(on, own)| (on, matches!(own, Condition::Dirichlet(_)))));
        let supports =
            parts.into_iter().zip(conditions).map(|(on, own)| Ok((on, support(&own.1)?)));
        Ok(Loads {
            dimension: d,
            source,
            supports: supports.collect::<Result<_>>()?,
            exact,
            uncovered,
        })
    }
}

impl Loads {
    /// Adds them to a form that has the term −⟨traction, v⟩. Where the traction is known, that takes its
    /// place, and the unknown is fixed at 0.
    pub(super) fn impose(&self, form: &mut Formulation, [u, traction, v]: [Function; 3]) {
        form.load(cell(&self.source, v));
        form.force("all", -traction);
        form.fix(traction, &self.uncovered, 0.0);
        for (on, support) in &self.supports {
            match support {
                Support::Fixed(given) => form.fix(u, on, given),
                Support::Partial(components) => {
                    for (axis, given) in components.iter().enumerate() {
                        match given {
                            Some(given) => form.fix_component(u, axis, on, given),
                            None => form.fix_component(traction, axis, on, 0.0),
                        }
                    }
                }
                Support::Loaded(given) => {
                    form.fix(traction, on, 0.0);
                    form.load(boundary(on, given, v));
                    form.force(on, -given);
                }
                Support::Open(given) => {
                    form.fix_tangential(u, on, 0.0);
                    form.fix_normal(traction, on, 0.0);
                    form.load(boundary(on, given, v));
                    form.force(on, -given);
                }
                Support::Sliding => {
                    form.fix_normal(u, on, 0.0);
                    form.fix_tangential(traction, on, 0.0);
                }
            }
        }
        self.exact.iter().for_each(|exact| form.exact(exact));
    }
}

/// The methods that a solid and a fluid share, for a type with a field `loading`.
macro_rules! loading_methods {
    () => {
        /// Sets f, the force on a unit of volume. The default is derived from `exact` if there is one, and
        /// is else 0.
        pub fn source<T: Into<Coefficient>>(
            mut self,
            components: impl IntoIterator<Item = T>,
        ) -> Self {
            self.loading.source = Some(components.into_iter().map(Into::into).collect());
            self
        }

        /// Gives the exact u, which turns the error norms on.
        pub fn exact<T: Into<Coefficient>>(
            mut self,
            components: impl IntoIterator<Item = T>,
        ) -> Self {
            self.loading.exact = Some(components.into_iter().map(Into::into).collect());
            self
        }

        /// Adds the condition u = g. It may also hold on lines or faces inside the domain.
        pub fn dirichlet(self, on: impl Into<Boundary>, g: impl Into<VectorData>) -> Self {
            self.condition(on.into(), Condition::Dirichlet(g.into()))
        }

        /// Adds the condition σn = g.
        pub fn traction(self, on: impl Into<Boundary>, g: impl Into<VectorData>) -> Self {
            self.condition(on.into(), Condition::Traction(g.into()))
        }

        /// Adds the condition σn = −pn.
        pub fn pressure(self, on: impl Into<Boundary>, p: impl Into<BoundaryData>) -> Self {
            self.condition(on.into(), Condition::Pressure(p.into()))
        }

        /// Adds the condition of a plane of symmetry, or of a wall without friction: u·n = 0, and no shear.
        pub fn symmetry(self, on: impl Into<Boundary>) -> Self {
            self.condition(on.into(), Condition::Symmetry)
        }

        fn condition(mut self, on: Boundary, condition: Condition) -> Self {
            self.loading.conditions.push((on, condition));
            self
        }
    };
}
pub(super) use loading_methods;
