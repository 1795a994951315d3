//! The keys of the equations whose u is a vector: elasticity, Stokes and Maxwell.
//!
//! A vector may be written as 0, so the library's equation gets its vectors only once the dimension
//! is known.

use super::kind::Kind;
use super::pml::read_pml;
use super::section::{Section, Sections};
use super::settings::Settings;
use super::tree::{Node, Place, Value};
use super::values::{Reader, is_word};
use crate::Result;
use crate::form::{Boundary, Coefficient, Formulation};
use crate::formulations::{BoundaryData, Elasticity, Maxwell, Plane, Stokes, VectorData};

const PLANES: [(&str, Plane); 2] = [("stress", Plane::Stress), ("strain", Plane::Strain)];

#[derive(Clone, Debug)]
pub(super) struct VectorEquation {
    kind: Kind,
    /// Where the kind was chosen.
    place: Place,
    builder: Builder,
    plane: Option<(Plane, Place)>,
    source: Option<Vector>,
    exact: Option<Vector>,
    conditions: Vec<(Boundary, Condition)>,
}

#[derive(Clone, Debug)]
enum Builder {
    Solid(Elasticity),
    Fluid(Stokes),
    Waves(Maxwell),
}

/// Where there is no vector, the data come from `exact`.
#[derive(Clone, Debug)]
enum Condition {
    Dirichlet(Option<Vector>),
    Traction(Option<Vector>),
    Pressure(BoundaryData),
    Symmetry,
    Opening(BoundaryData),
    /// With any admittance.
    Impedance(Option<Coefficient>, Option<Vector>),
}

#[derive(Clone, Debug)]
struct Vector {
    /// `None` is free.
    components: Vec<Option<Coefficient>>,
    node: Node,
}

impl VectorEquation {
    pub(super) fn read(
        kind: Kind,
        sections: &Sections,
        conditions: &[(Boundary, &Node)],
        reader: &mut Reader,
    ) -> Result<Self> {
        let section = &sections.equation;
        let place = section.get("kind").map_or(section.place, |node| &node.place).clone();
        let builder = Builder::read(kind, sections, &place, reader)?;
        let plane = section.choice("plane", &PLANES)?;
        let plane = plane.zip(section.get("plane").map(|node| node.place.clone()));
        let [source, exact] = ["source", "exact"]
            .map(|key| section.get(key).map(|node| Vector::read(node, false, reader)).transpose());
        let (source, exact) = (source?, exact?);
        let condition =
            |(on, node): &(Boundary, &Node)| Ok((on.clone(), Condition::read(kind, node, reader)?));
        let conditions = conditions.iter().map(condition).collect::<Result<_>>()?;
        Ok(Self { kind, place, builder, plane, source, exact, conditions })
    }

    pub(super) fn formulate(&self, d: usize, settings: &Settings) -> Result<Formulation> {
        let kind = self.kind;
        if d == 1 {
            let complaint = format!("kind = \"{kind}\" needs a mesh in 2D or 3D, not an interval");
            return Err(self.place.error(complaint));
        }
        let (is_primal, method) = settings.for_vectors(kind)?;
        let mut builder = match (self.builder.clone(), &self.plane) {
            (Builder::Solid(_), None) if d == 2 => {
                return Err(self.place.error(
                    "elasticity in 2D needs plane = \"stress\", for a thin plate, or plane = \
                     \"strain\", for a long body",
                ));
            }
            (Builder::Solid(own), Some((plane, _))) if d == 2 => Builder::Solid(own.plane(*plane)),
            (builder, _) => builder,
        };
        if let Some(source) = &self.source {
            builder = builder.source(source.sized(d)?.into_iter().flatten());
        }
        if let Some(exact) = &self.exact {
            builder = builder.exact(exact.sized(d)?.into_iter().flatten());
        }
        for (on, condition) in &self.conditions {
            builder = builder.condition(on, condition, d)?;
        }
        match (builder, is_primal) {
            (Builder::Solid(own), true) => own.primal(d, method),
            (Builder::Solid(own), false) => own.ultraweak(d, method),
            (Builder::Fluid(own), true) => own.primal(d, method),
            (Builder::Fluid(own), false) => own.ultraweak(d, method),
            (Builder::Waves(own), _) => own.ultraweak(d, method),
        }
    }

    /// About a key that has no effect in this dimension.
    pub(super) fn notice(&self, dimension: usize) -> Option<String> {
        let (_, place) = self.plane.as_ref().filter(|_| dimension == 3)?;
        Some(format!("{place}: plane is ignored: the mesh is 3D"))
    }
}

impl Builder {
    /// With the material, and nothing else yet. `place` is that of the kind.
    fn read(kind: Kind, sections: &Sections, place: &Place, reader: &mut Reader) -> Result<Self> {
        let mut optional =
            |key: &str| sections.equation.get(key).map(|node| reader.coefficient(node)).transpose();
        let mut needed = |key: &str, meaning: &str| {
            optional(key)?.ok_or_else(|| {
                place.error(format_args!("kind = \"{kind}\" needs {key}, {meaning}; add it"))
            })
        };
        if kind == Kind::Elasticity {
            let young = needed("young", "Young's modulus")?;
            return Ok(Self::Solid(Elasticity::new(young, needed("poisson", "Poisson's ratio")?)));
        } else if kind == Kind::Stokes {
            let stokes = Stokes::new(needed("viscosity", "the dynamic viscosity")?);
            let pressure = optional("exact_pressure")?;
            return Ok(Self::Fluid(pressure.into_iter().fold(stokes, Stokes::exact_pressure)));
        }
        let mut own = Maxwell::new(needed("wavenumber", "2π over the wavelength in a vacuum")?);
        own = optional("permittivity")?.into_iter().fold(own, Maxwell::permittivity);
        own = optional("permeability")?.into_iter().fold(own, Maxwell::permeability);
        let pml = sections.pml.map(|section| read_pml(&section, reader.scope)).transpose()?;
        Ok(Self::Waves(pml.into_iter().fold(own, Maxwell::pml)))
    }

    fn source(self, source: impl Iterator<Item = Coefficient>) -> Self {
        match self {
            Self::Solid(own) => Self::Solid(own.source(source)),
            Self::Fluid(own) => Self::Fluid(own.source(source)),
            Self::Waves(own) => Self::Waves(own.source(source)),
        }
    }

    fn exact(self, exact: impl Iterator<Item = Coefficient>) -> Self {
        match self {
            Self::Solid(own) => Self::Solid(own.exact(exact)),
            Self::Fluid(own) => Self::Fluid(own.exact(exact)),
            Self::Waves(own) => Self::Waves(own.exact(exact)),
        }
    }

    fn condition(self, on: &Boundary, condition: &Condition, d: usize) -> Result<Self> {
        use Condition::{Dirichlet, Impedance, Opening, Pressure, Symmetry, Traction};
        let data = |g: &Option<Vector>| g.as_ref().map_or(Ok(VectorData::Exact), |g| g.data(d));
        Ok(match (self, condition) {
            (Self::Solid(own), Dirichlet(g)) => Self::Solid(own.dirichlet(on, data(g)?)),
            (Self::Solid(own), Traction(g)) => Self::Solid(own.traction(on, data(g)?)),
            (Self::Solid(own), Pressure(p)) => Self::Solid(own.pressure(on, p.clone())),
            (Self::Solid(own), Symmetry) => Self::Solid(own.symmetry(on)),
            (Self::Fluid(own), Dirichlet(g)) => Self::Fluid(own.dirichlet(on, data(g)?)),
            (Self::Fluid(own), Traction(g)) => Self::Fluid(own.traction(on, data(g)?)),
            (Self::Fluid(own), Pressure(p)) => Self::Fluid(own.pressure(on, p.clone())),
            (Self::Fluid(own), Opening(p)) => Self::Fluid(own.opening(on, p.clone())),
            (Self::Fluid(own), Symmetry) => Self::Fluid(own.symmetry(on)),
            (Self::Waves(own), Dirichlet(g)) => Self::Waves(own.dirichlet(on, data(g)?)),
            (Self::Waves(own), Impedance(None, g)) => Self::Waves(own.impedance(on, data(g)?)),
            (Self::Waves(own), Impedance(Some(y), g)) => {
                Self::Waves(own.admittance(on, y, data(g)?))
            }
            _ => unreachable!("the conditions of other kinds have been refused"),
        })
    }
}

impl Condition {
    fn read(kind: Kind, node: &Node, reader: &mut Reader) -> Result<Self> {
        let data = |node: &Node, may_be_free: bool, reader: &mut Reader| {
            let given = (!reader.is_exact(node)?).then(|| Vector::read(node, may_be_free, reader));
            given.transpose()
        };
        match (&*node.key, &node.value) {
            ("dirichlet", _) => data(node, kind != Kind::Maxwell, reader).map(Self::Dirichlet),
            ("traction", _) => data(node, false, reader).map(Self::Traction),
            ("pressure", _) => reader.data(node).map(Self::Pressure),
            ("opening", _) => reader.data(node).map(Self::Opening),
            ("symmetry", Value::Truth(true)) => Ok(Self::Symmetry),
            ("symmetry", _) => Err(node.mismatch("true")),
            (_, Value::Table(_)) => {
                let table = Section::new(node, &["admittance", "value"])?;
                let y = table.get("admittance").map(|own| reader.coefficient(own)).transpose()?;
                let zero = Node { value: Value::Number(0.0), ..node.clone() };
                Ok(Self::Impedance(y, data(table.get("value").unwrap_or(&zero), false, reader)?))
            }
            (_, Value::Number(number)) if *number != 0.0 => Err(node.error(
                " takes the vector g of its condition, or 0; for a wall of another impedance Z, \
                 relative to a vacuum, write impedance = { admittance = \"1/Z\" }",
            )),
            _ => Ok(Self::Impedance(None, data(node, false, reader)?)),
        }
    }
}

impl Vector {
    fn read(node: &Node, may_be_free: bool, reader: &mut Reader) -> Result<Self> {
        let is_free = |item: &Node| is_word(item, "free");
        let components = if !node.items().iter().any(is_free) {
            reader.vector(node)?.into_iter().map(Some).collect()
        } else if !may_be_free {
            return Err(node.error(
                " takes no \"free\", which is for dirichlet in elasticity and Stokes; give every \
                 component",
            ));
        } else if node.items().iter().all(is_free) {
            return Err(node.error(" leaves every component free; write traction = 0 for that"));
        } else {
            let read = |item| (!is_free(item)).then(|| reader.coefficient(item)).transpose();
            node.items().iter().map(read).collect::<Result<_>>()?
        };
        Ok(Self { components, node: node.clone() })
    }

    fn sized(&self, d: usize) -> Result<Vec<Option<Coefficient>>> {
        let Self { components, node } = self;
        let is_list = matches!(node.value, Value::List { .. });
        let is_zero = |own: &Option<Coefficient>| own.as_ref().is_some_and(Coefficient::is_zero);
        match &components[..] {
            // Zeros past the dimension are harmless, so that one file can serve in 2D and in 3D.
            all if all.get(d..).is_some_and(|past| past.iter().all(is_zero)) => {
                Ok(all[..d].to_vec())
            }
            [Some(only)] if only.is_zero() && !is_list => Ok(vec![Some(only.clone()); d]),
            [_] if !is_list => Err(node.error(format_args!(
                " is a vector here: give a list of {d} components, as the mesh is {d}D, or 0"
            ))),
            all => Err(node.error(format_args!(
                " needs {d} components, as the mesh is {d}D, but has {}",
                all.len()
            ))),
        }
    }

    fn data(&self, d: usize) -> Result<VectorData> {
        let components = self.sized(d)?;
        let given: Option<Vec<Coefficient>> = components.iter().cloned().collect();
        Ok(given.map_or(VectorData::Partial(components), VectorData::Given))
    }
}
