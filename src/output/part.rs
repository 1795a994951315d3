//! The real-valued views of a field that files and pictures show.

use faer::Mat;
use num_complex::Complex64;

use crate::study::Field;
use crate::{Error, Mesh, Result};

/// A real number taken from a field's complex components. Those that it lacks are zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Part {
    /// The real part of one component.
    Real(usize),
    /// The imaginary part of one component.
    Imaginary(usize),
    /// The Euclidean length of all components.
    Magnitude,
}

impl Part {
    /// This part of the value that has these components.
    #[inline]
    pub(super) fn of(self, mut components: impl Iterator<Item = Complex64>) -> f64 {
        match self {
            Self::Real(index) => components.nth(index).map_or(0.0, |z| z.re),
            Self::Imaginary(index) => components.nth(index).map_or(0.0, |z| z.im),
            Self::Magnitude => components.fold(0.0, |sum, z| z.norm().hypot(sum)),
        }
    }
}

/// Sets `values` to a field on one cell at the points of `basis`, component after component.
pub(super) fn sample(field: &Field, basis: &Mat<f64>, cell: usize, values: &mut Vec<Complex64>) {
    values.resize(field.components() * basis.nrows(), Complex64::ZERO);
    for (component, values) in values.chunks_mut(basis.nrows()).enumerate() {
        field.evaluate(basis, cell, component, values);
    }
}

/// The mesh that all of one or more fields live on.
pub(super) fn common_mesh(fields: &[Field]) -> Result<&Mesh> {
    let first = fields.first().ok_or_else(|| Error::input("there is no field to write"))?;
    let mesh = first.mesh();
    let is_same_cell = |other: &Mesh, cell: usize| {
        mesh.cell(cell) == other.cell(cell)
            && (mesh.is_affine(cell) && other.is_affine(cell)
                || mesh.map(cell).coefficients == other.map(cell).coefficients)
    };
    let is_same = |other: &Mesh| {
        std::ptr::eq(mesh, other)
            || (mesh.points() == other.points()
                && mesh.cell_count() == other.cell_count()
                && (0..mesh.cell_count()).all(|cell| is_same_cell(other, cell)))
    };
    match fields.iter().position(|field| !is_same(field.mesh())) {
        None => Ok(mesh),
        Some(index) => Err(Error::input(format!(
            "field {index}, {}, lives on another mesh than field 0, {}; give each mesh its own file",
            fields[index].name(),
            first.name()
        ))),
    }
}
