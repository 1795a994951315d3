//! A part of the domain's boundary, by the names of the mesh's groups.

use std::fmt;
use std::sync::Arc;

use crate::mesh::{BoundaryFacet, NONE};
use crate::{Error, Mesh, Result};

/// A part of the boundary. It converts from a name or a Gmsh tag as text, and from an array of
/// them. The name `"all"` is the whole boundary.
///
/// A group may also hold lines or faces inside the domain. They count where a continuous function is
/// fixed, and not in an integral of a form nor where a flux is fixed.
///
/// [Periodic sides](Mesh::with_periodic) are no part of the boundary, and it is an error to name one.
#[derive(Clone, Debug, PartialEq)]
pub struct Boundary {
    names: Vec<String>,
    removed: Vec<Boundary>,
    /// A list in which later parts override earlier ones, and where those after this one start.
    later: Option<(Arc<[Boundary]>, usize)>,
    reaches_inside: bool,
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

    /// What is left without the parts of `list` from number `first` on. Their names are not checked.
    pub(crate) fn overridden_by(self, list: &Arc<[Self]>, first: usize) -> Self {
        Self { later: Some((Arc::clone(list), first)), ..self }
    }

    /// Its names, unless something is taken out of them.
    pub(crate) fn plain_names(&self) -> Option<&[String]> {
        (self.removed.is_empty() && self.later.is_none()).then_some(&self.names)
    }

    /// The same without any facet inside the domain.
    pub(crate) fn outer(self) -> Self {
        Self { reaches_inside: false, ..self }
    }

    pub(crate) fn written_at(mut self, place: &str) -> Self {
        self.place = Some(place.to_owned());
        self
    }

    /// Puts the place where the part was written, if it is known, before an error's message.
    pub(crate) fn locate(&self, error: Error) -> Error {
        match &self.place {
            Some(place) => error.at(place),
            None => error,
        }
    }

    /// For each of the mesh's boundary labels, whether its outer facets are in this part.
    pub(crate) fn resolve(&self, mesh: &Mesh) -> Result<Vec<bool>> {
        self.check_names(mesh)?;
        self.refuse_seams(mesh)?;
        Ok(mesh.boundary_labels().iter().map(|groups| self.holds(mesh, groups, false)).collect())
    }

    /// The facets of this part: the outer ones, and then those inside the domain.
    pub(crate) fn facets(&self, mesh: &Mesh) -> Result<Vec<BoundaryFacet>> {
        let labels = self.resolve(mesh)?;
        let outer = mesh.boundary_facets().iter().filter(|facet| labels[facet.label as usize]);
        Ok(outer.copied().chain(self.inner_facets(mesh)).collect())
    }

    /// The facets of this part that have one cell. In a [slit](Mesh::slit) mesh, the whole boundary has the
    /// two sides of each slit too.
    pub(crate) fn sides(&self, mesh: &Mesh) -> Result<Vec<BoundaryFacet>> {
        let mut facets = match *self == Self::all() {
            true => [mesh.boundary_facets(), mesh.interior_facets()].concat(),
            false => self.facets(mesh)?,
        };
        facets.retain(|own| mesh.facet_cells(own.facet as usize)[1] == NONE);
        Ok(facets)
    }

    /// The facets of this part that lie inside the domain.
    pub(crate) fn inner_facets(&self, mesh: &Mesh) -> Vec<BoundaryFacet> {
        let labels: Vec<bool> =
            mesh.facet_labels().iter().map(|groups| self.holds(mesh, groups, true)).collect();
        let inner = mesh.interior_facets().iter().filter(|facet| labels[facet.label as usize]);
        inner.copied().collect()
    }

    /// For a use that only outer facets can have: refuses a group that lies wholly inside the
    /// domain, and returns a warning about one that lies partly so.
    pub(crate) fn check_outer(&self, mesh: &Mesh) -> Result<Option<String>> {
        if self.inner_facets(mesh).is_empty() {
            return Ok(None);
        }
        let inside = |name: &&String| !Self::from(name.as_str()).inner_facets(mesh).is_empty();
        let mut warning = None;
        for name in self.names.iter().filter(inside) {
            let group = format!("the group \"{name}\" of {}", mesh.name());
            if !Self::from(name.as_str()).resolve(mesh)?.contains(&true) {
                return Err(self.locate(Error::input(format!(
                    "{group} has no boundary facets: it lies inside the domain, where only a \
                     dirichlet condition can be set, and only for a u that is continuous"
                ))));
            }
            warning = Some(format!(
                "warning: {group} also has facets inside the domain, which take no neumann or \
                 robin condition, and none of maxwell's; give its outer facets a group of their \
                 own, or use dirichlet on a continuous u"
            ));
        }
        Ok(warning)
    }

    fn check_names(&self, mesh: &Mesh) -> Result<()> {
        for name in self.names.iter().filter(|name| !means_all(name, mesh)) {
            mesh.find_boundaries(name).map_err(|error| self.locate(error))?;
        }
        self.removed.iter().try_for_each(|removed| removed.check_names(mesh))
    }

    fn refuse_seams(&self, mesh: &Mesh) -> Result<()> {
        let is_seam = |name: &&String| {
            !mesh.joints().is_empty()
                && !means_all(name, mesh)
                && mesh.find_boundaries(name).is_ok_and(|groups| mesh.is_periodic_side(&groups))
        };
        self.names.iter().find(is_seam).map_or(Ok(()), |name| {
            Err(self.locate(Error::input(format!(
                "\"{name}\" of {} is a periodic side, so it is no longer boundary and takes no \
                 condition or integral; leave it out here, or do not make it periodic",
                mesh.name()
            ))))
        })
    }

    /// Whether the part holds the outer, or else the `inner`, facets that are in just these groups.
    fn holds(&self, mesh: &Mesh, groups: &[u32], inner: bool) -> bool {
        let named = |name: &String| match means_all(name, mesh) {
            true => !inner,
            false => groups.iter().any(|&group| mesh.is_boundary(name, group)),
        };
        let later = self.later.iter().flat_map(|(list, first)| &list[*first..]);
        (self.reaches_inside || !inner)
            && self.names.iter().any(named)
            && !self.removed.iter().chain(later).any(|other| other.holds(mesh, groups, inner))
    }
}

fn means_all(name: &str, mesh: &Mesh) -> bool {
    name == "all" || name.eq_ignore_ascii_case("all") && mesh.find_boundaries(name).is_err()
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
        let names = names.iter().map(S::to_string).collect();
        Self { names, removed: Vec::new(), later: None, reaches_inside: true, place: None }
    }
}

impl fmt::Display for Boundary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "\"{}\"", self.names.join("\", \""))
    }
}
