//! The user's choice of the plane on which a 3D picture is drawn.

use std::fmt;
use std::str::FromStr;

use super::plane::{AXES, Plane};
use super::section::Section;
use crate::mesh::Nets;
use crate::{Error, Mesh, Result};

/// The plane on which x, y or z has a value. It also parses from a text such as `z=0.3`.
///
/// ```
/// use riesz::output::Slice;
///
/// assert_eq!("z=0.3".parse::<Slice>()?, Slice::Z(0.3));
/// # Ok::<(), riesz::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Slice {
    /// Where x has this value.
    X(f64),
    /// Where y has this value.
    Y(f64),
    /// Where z has this value.
    Z(f64),
}

impl Slice {
    /// Fails unless the mesh is 3D and the plane cuts it or lies on a face of it. Call it before a
    /// long solve.
    pub fn check(self, mesh: &Mesh) -> Result<()> {
        self.through(mesh).map(drop)
    }

    pub(super) fn through(self, mesh: &Mesh) -> Result<Plane> {
        let (plane, name) = (self.plane(), mesh.name());
        let [low, high] = mesh.bounding_box().map(|corner| corner[plane.normal]);
        let span = format!("{} runs from {low} to {high}", AXES[plane.normal]);
        let is_met = || !Section::sketch(mesh, &Nets::new(mesh), plane).is_empty();
        let complaint = match mesh.dimension() {
            3 if plane.level.is_finite() && is_met() => return Ok(plane),
            3 if (low..=high).contains(&plane.level) => {
                format!("meets no cell of {name}, whose {span}; move it into a part")
            }
            3 => format!("misses {name}, whose {span}"),
            d => format!("is for a 3D mesh, and {name} is {d}D; leave it out"),
        };
        Err(Error::input(format!("the slice {self} {complaint}")))
    }

    fn plane(self) -> Plane {
        match self {
            Self::X(level) => Plane { normal: 0, level },
            Self::Y(level) => Plane { normal: 1, level },
            Self::Z(level) => Plane { normal: 2, level },
        }
    }
}

impl FromStr for Slice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let slice = text.split_once('=').and_then(|(axis, level)| {
            let level = level.trim().parse().ok().filter(|level: &f64| level.is_finite())?;
            let axis = AXES.iter().position(|name| name.eq_ignore_ascii_case(axis.trim()))?;
            Some([Self::X, Self::Y, Self::Z][axis](level))
        });
        slice.ok_or_else(|| Error::input("a slice is x, y or z and its value, as in z=0.3"))
    }
}

impl fmt::Display for Slice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Plane { normal, level } = self.plane();
        write!(formatter, "{}={level:?}", AXES[normal])
    }
}
