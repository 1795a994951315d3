//! A part of the domain's boundary, by the names of the mesh's groups.

use std::fmt;

use crate::{Mesh, Result};

/// A part of the boundary. It converts from a name or a Gmsh tag as text, and from an array of
/// them. The name `"all"` is the whole boundary.
#[derive(Clone, Debug, PartialEq)]
pub struct Boundary {
    names: Vec<String>,
    removed: Vec<Boundary>,
    /// Where the user wrote it, such as `plate.toml:12`.
    place: Option<String>,
}

impl Boundary {
    /// The whole boundary.
    pub fn all() -> Self {
        "all".into()
    }

    /// What is left without `other`.
    #[must_use]
    pub fn except(mut self, other: impl Into<Boundary>) -> Self {
        self.removed.push(other.into());
        self
    }

    pub(crate) fn written_at(mut self, place: &str) -> Self {
        self.place = Some(place.to_owned());
        self
    }

    /// For each of the mesh's boundary labels, whether its facets are in this part.
    pub(crate) fn resolve(&self, mesh: &Mesh) -> Result<Vec<bool>> {
        let labels = mesh.boundary_labels();
        let mut inside = vec![false; labels.len()];
        for name in &self.names {
            if name.eq_ignore_ascii_case("all")
                && (name == "all" || mesh.find_boundaries(name).is_err())
            {
                inside.fill(true);
                continue;
            }
            let groups = mesh.find_boundaries(name).map_err(|error| match &self.place {
                Some(place) => error.at(place),
                None => error,
            })?;
            for (inside, label) in inside.iter_mut().zip(labels) {
                *inside |= label.iter().any(|group| groups.contains(group));
            }
        }
        for removed in &self.removed {
            for (inside, removed) in inside.iter_mut().zip(removed.resolve(mesh)?) {
                *inside &= !removed;
            }
        }
        Ok(inside)
    }
}

impl From<&str> for Boundary {
    fn from(name: &str) -> Self {
        [name].into()
    }
}

impl From<&Boundary> for Boundary {
    fn from(boundary: &Boundary) -> Self {
        boundary.clone()
    }
}

impl<S: ToString, const N: usize> From<[S; N]> for Boundary {
    fn from(names: [S; N]) -> Self {
        Vec::from(names).into()
    }
}

impl<S: ToString> From<Vec<S>> for Boundary {
    fn from(names: Vec<S>) -> Self {
        Self { names: names.iter().map(S::to_string).collect(), removed: Vec::new(), place: None }
    }
}

impl fmt::Display for Boundary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "\"{}\"", self.names.join("\", \""))
    }
}
