//! The data of the equations whose unknown is a vector.

use std::sync::Arc;

use crate::form::{Boundary, Coefficient, Operand, value};
use crate::{Error, Result};

/// The data of a boundary condition on a vector. It converts from a list of coefficients, with one for
/// each dimension.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum VectorData {
    /// A function of position.
    Given(Vec<Coefficient>),
    /// For a displacement or a velocity: some components. The traction along the others is zero.
    Partial(Vec<Option<Coefficient>>),
    /// Whatever the equation's exact solution satisfies.
    Exact,
}

impl<T: Into<Coefficient>> From<Vec<T>> for VectorData {
    fn from(components: Vec<T>) -> Self {
        Self::Given(components.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Coefficient>, const N: usize> From<[T; N]> for VectorData {
    fn from(components: [T; N]) -> Self {
        Vec::from(components).into()
    }
}

impl VectorData {
    /// The vector that messages call `name`. `exact` is what the exact solution gives, if there is one.
    pub(super) fn resolve(
        &self,
        name: &str,
        dimension: usize,
        exact: Option<Operand>,
    ) -> Result<Operand> {
        match self {
            Self::Given(components) => vector(components, name, dimension),
            Self::Partial(_) => {
                Err(Error::input(format!("{name} needs all its components")).blaming("boundary"))
            }
            Self::Exact => exact
                .map(|own| own.named(format!("the {name} of exact")))
                .ok_or_else(|| no_exact(name)),
        }
    }
}

pub(super) fn no_exact(name: &str) -> Error {
    Error::input(format!("a {name} condition takes its data from exact, but the equation has none"))
        .blaming("boundary")
}

/// Zeros past the dimension are harmless, so that one file can serve in 2D and in 3D. So is 0 alone.
pub(super) fn vector(components: &[Coefficient], name: &str, dimension: usize) -> Result<Operand> {
    let named: Vec<Coefficient> = components.iter().map(|own| own.clone().named(name)).collect();
    let complaint = format!(
        " needs {dimension} components on a mesh of dimension {dimension}, but has {}",
        named.len()
    );
    match &named[..] {
        [] => Err(Error::input(format!("{name}{complaint}"))),
        [only] if only.is_zero() => Ok(value(vec![only; dimension])),
        all if all.len() >= dimension && all[dimension..].iter().all(Coefficient::is_zero) => {
            Ok(value(all[..dimension].to_vec()))
        }
        [first, ..] => Err(first.error(complaint)),
    }
}

/// Where each of some conditions holds, since later ones override earlier ones, and what they leave
/// uncovered. Each comes with whether it reaches inside the domain.
pub(super) fn parts<'a>(
    conditions: impl Iterator<Item = (&'a Boundary, bool)> + Clone,
) -> (Vec<Boundary>, Boundary) {
    let reach =
        |(on, inside): (&Boundary, bool)| if inside { on.clone() } else { on.clone().outer() };
    let all: Arc<[Boundary]> = conditions.clone().map(reach).collect();
    let left = conditions.zip(1..).map(|((on, _), next)| on.clone().overridden_by(&all, next));
    (left.collect(), Boundary::all().overridden_by(&all, 0))
}

/// Refuses an interval.
pub(super) fn check_dimension(kind: &str, dimension: usize) -> Result<()> {
    match dimension {
        2 | 3 => Ok(()),
        _ => Err(Error::input(format!("{kind} needs a mesh in 2D or 3D, not in {dimension}D"))),
    }
}

pub(super) fn check_real(material: &Coefficient) -> Result<()> {
    if material.is_complex() { Err(material.error(" must be real")) } else { Ok(()) }
}
