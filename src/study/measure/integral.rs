//! An integral as the user asks for it.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::{Error, Expression};

/// An integral that each solve reports: by default, over the domain.
///
/// ```
/// use riesz::formulations::{Equation, Method, primal};
/// use riesz::study::Integral;
/// use riesz::{Mesh, Shape, Study};
///
/// let form = primal(2, &Equation::new().exact("x*y"), Method::order(1))?;
/// let solution = Study::new(Mesh::shape(Shape::Square, 4)?, form)
///     .with_integral(Integral::new("energy", "u_x^2 + u_y^2"))
///     .with_integral(Integral::new("slope", "u_x*nx + u_y*ny").on(["right", "top"]))
///     .solve()?;
/// assert!((solution.report().integrals["slope"].re() - 1.0).abs() < 1e-12);
/// # Ok::<(), riesz::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Integral {
    pub(super) name: String,
    pub(super) of: String,
    pub(super) parameters: BTreeMap<String, Expression>,
    pub(super) on: Option<Vec<String>>,
    pub(super) over: Option<Over>,
    pub(super) side: Option<Vec<String>>,
    /// Where the user wrote each [`Key`], such as `plate.toml:12`.
    places: Option<[String; 4]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Over {
    Regions,
    Boundaries,
}

/// The part of an integral that a message is about.
#[derive(Clone, Copy)]
pub(super) enum Key {
    Name,
    Of,
    On,
    Side,
}

impl Integral {
    /// `of` is the text of an [`Expression`] that may also name a scalar field (`u`), a component
    /// of a vector field (`sigma_x`), their derivatives (`u_x`, `sigma_x_y`) and, on a boundary,
    /// the normal (`nx`, `ny`, `nz`). A mistake in it is reported before the solve.
    pub fn new(name: impl Into<String>, of: impl Into<String>) -> Self {
        let (name, of, parameters) = (name.into(), of.into(), BTreeMap::new());
        Self { name, of, parameters, on: None, over: None, side: None, places: None }
    }

    /// Integrates over these regions or these boundaries, by name or by Gmsh tag. `"all"` is the
    /// whole outer boundary. Names that could mean either need [`over_regions`](Self::over_regions)
    /// or [`over_boundaries`](Self::over_boundaries).
    #[must_use]
    pub fn on<S: ToString>(self, names: impl IntoIterator<Item = S>) -> Self {
        Self { on: Some(names.into_iter().map(|name| name.to_string()).collect()), ..self }
    }

    /// Says that the names of [`on`](Self::on) are those of regions.
    #[must_use]
    pub fn over_regions(self) -> Self {
        Self { over: Some(Over::Regions), ..self }
    }

    /// Says that they are those of boundaries. Without any, it is the whole outer boundary.
    #[must_use]
    pub fn over_boundaries(self) -> Self {
        Self { over: Some(Over::Boundaries), ..self }
    }

    /// Keeps the part of the boundary that touches these regions, takes the fields from within
    /// them, and lets the normal point out of them. Otherwise a line or a face inside the domain
    /// gives the mean of its two sides.
    #[must_use]
    pub fn side<S: ToString>(self, regions: impl IntoIterator<Item = S>) -> Self {
        Self { side: Some(regions.into_iter().map(|name| name.to_string()).collect()), ..self }
    }

    pub(crate) fn with_parameters(self, parameters: BTreeMap<String, Expression>) -> Self {
        Self { parameters, ..self }
    }

    /// The places of `name`, `of`, `on` and `side`.
    pub(crate) fn written_at(self, places: [String; 4]) -> Self {
        Self { places: Some(places), ..self }
    }

    pub(super) fn error(&self, key: Key, complaint: impl Display) -> Error {
        let place = self.places.as_ref().map(|places| &places[key as usize]);
        super::names::refusal("integral", &self.name, place, complaint)
    }
}
