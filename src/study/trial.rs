//! A member of a formulation's discrete trial space.

use std::sync::Arc;

use num_complex::Complex64;

use super::Field;
use super::field::Coefficients;
use crate::{Error, Result, Scalar};

/// A value for all the trial functions of a formulation, those on the facets included.
#[derive(Clone)]
pub struct TrialFunction(pub(super) Arc<Coefficients>);

impl TrialFunction {
    /// The functions that have values inside the cells, in the order of their declaration, and then the
    /// [derived fields](crate::form::Formulation::field).
    pub fn fields(&self) -> Vec<Field> {
        self.0.fields()
    }

    /// This function plus `factor` times another of the same study.
    pub fn plus(&self, factor: f64, other: &Self) -> Result<Self> {
        other.check_belongs_to(&self.0.mesh, &self.0.declarations)?;
        Ok(match self.0.parts.max(other.0.parts) {
            1 => self.combine::<f64>(factor, other),
            _ => self.combine::<Complex64>(factor, other),
        })
    }

    fn combine<T: Scalar>(&self, factor: f64, other: &Self) -> Self {
        let Coefficients { mesh, layouts, declarations, derived, .. } = &*self.0;
        let mut sum = Coefficients::new::<T>(mesh, layouts, declarations).showing(derived);
        for (index, number) in sum.as_mut::<T>().iter_mut().enumerate() {
            let (cell, position) = (index / layouts.widest, index % layouts.widest);
            *number = self.0.get::<T>(cell, position) + other.0.get::<T>(cell, position) * factor;
        }
        Self(Arc::new(sum))
    }

    pub(super) fn check_belongs_to(
        &self,
        mesh: &Arc<crate::Mesh>,
        declarations: &[crate::form::Declaration],
    ) -> Result<()> {
        // Each study of a mesh with surfaces curves a copy of its own.
        let own = &self.0.mesh;
        let is_copy = || {
            let outline = |mesh: &crate::Mesh| (mesh.curved_degree(), mesh.cell_count());
            mesh.curved_degree() > 1
                && (outline(mesh), mesh.points()) == (outline(own), own.points())
                && (0..mesh.cell_count()).all(|cell| mesh.cell(cell) == own.cell(cell))
        };
        if (Arc::ptr_eq(mesh, own) || is_copy()) && declarations == self.0.declarations {
            return Ok(());
        }
        Err(Error::input(
            "the trial function belongs to another mesh or trial space; a solution's own study is \
             Solution::study",
        ))
    }
}

impl std::fmt::Debug for TrialFunction {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("TrialFunction").field(&self.fields()).finish()
    }
}
