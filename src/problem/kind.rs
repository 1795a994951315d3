//! The kinds of equation, and the keys that each takes.

use std::fmt;

use super::section::{Section, Sections};
use super::tree::Node;
use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Scalar,
    Elasticity,
    Stokes,
    Maxwell,
}

const KINDS: [(&str, Kind); 4] = [
    ("scalar", Kind::Scalar),
    ("elasticity", Kind::Elasticity),
    ("stokes", Kind::Stokes),
    ("maxwell", Kind::Maxwell),
];

impl Kind {
    /// Refuses the keys and the sections of the other kinds.
    pub(super) fn read(sections: &Sections) -> Result<Self> {
        let kind = sections.equation.choice("kind", &KINDS)?.unwrap_or(Self::Scalar);
        if let Some((stray, owner)) = kind.stray(&sections.equation, Self::keys) {
            return Err(stray.error(format_args!(
                " is a key of kind = \"{owner}\", but the kind is \"{kind}\", which takes {}",
                kind.keys().join(", ")
            )));
        }
        match sections.pml {
            Some(pml) if matches!(kind, Self::Elasticity | Self::Stokes) => Err(pml.place.error(
                format_args!("[pml] absorbs waves, and kind = \"{kind}\" has none; remove it"),
            )),
            _ => Ok(kind),
        }
    }

    /// Those of `[equation]`, besides `source` and `exact`.
    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Scalar => &["diffusion", "convection", "reaction"],
            Self::Elasticity => &["young", "poisson", "plane"],
            Self::Stokes => &["viscosity", "exact_pressure"],
            Self::Maxwell => &["wavenumber", "permittivity", "permeability"],
        }
    }

    fn conditions(self) -> &'static [&'static str] {
        match self {
            Self::Scalar => &["dirichlet", "neumann", "robin"],
            Self::Elasticity => &["dirichlet", "traction", "pressure", "symmetry"],
            Self::Stokes => &["dirichlet", "traction", "pressure", "symmetry", "opening"],
            Self::Maxwell => &["dirichlet", "impedance"],
        }
    }

    /// A key that only other kinds have, and the first of those.
    fn stray<'a>(
        self,
        section: &Section<'a>,
        keys: fn(Self) -> &'static [&'static str],
    ) -> Option<(&'a Node, Self)> {
        KINDS.iter().find_map(|&(_, owner)| {
            let mut foreign = keys(owner).iter().filter(|key| !keys(self).contains(key));
            foreign.find_map(|key| section.get(key)).map(|node| (node, owner))
        })
    }

    /// The one condition of a boundary entry.
    pub(super) fn condition<'a>(self, entry: &Section<'a>) -> Result<&'a Node> {
        let (last, others) = self.conditions().split_last().expect("every kind has conditions");
        let choices = format!("{} or {last}", others.join(", "));
        if let Some((stray, owner)) = self.stray(entry, Self::conditions) {
            return Err(stray.error(format_args!(
                " is a condition of kind = \"{owner}\", but the kind is \"{self}\", which takes \
                 {choices}"
            )));
        }
        let mut given = self.conditions().iter().filter_map(|key| entry.get(key));
        match (given.next(), given.next()) {
            (Some(node), None) => Ok(node),
            (None, _) => Err(entry
                .place
                .error(format_args!("this boundary entry has no condition; add {choices}"))),
            (Some(first), Some(second)) => Err(second.place.error(format_args!(
                "this boundary entry has both {} and {}; give each its own [[boundary]]",
                first.key, second.key
            ))),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(KINDS[*self as usize].0)
    }
}
