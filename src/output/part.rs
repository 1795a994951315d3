//! The real-valued views of a field that files and pictures show.

use faer::Mat;
use num_complex::Complex64;

use crate::study::Field;
use crate::{Error, Mesh, Result};

/// Real numbers taken from a field's complex components.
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
    /// This part of `field` on a cell, at the points of `basis`. `scratch` is any vector.
    pub(super) fn evaluate(
        self,
        field: &Field,
        basis: &Mat<f64>,
        cell: usize,
        scratch: &mut Vec<Complex64>,
        out: &mut [f64],
    ) {
        scratch.resize(out.len(), Complex64::ZERO);
        match self {
            Self::Real(component) => field.evaluate(basis, cell, component, out),
            Self::Imaginary(component) => {
                field.evaluate(basis, cell, component, scratch);
                out.iter_mut().zip(scratch).for_each(|(part, value)| *part = value.im);
            }
            Self::Magnitude => {
                out.fill(0.0);
                for component in 0..field.components() {
                    field.evaluate(basis, cell, component, scratch);
                    out.iter_mut().zip(&*scratch).for_each(|(sum, z)| *sum = sum.hypot(z.norm()));
                }
            }
        }
    }
}

/// The mesh that all of one or more fields live on.
pub(super) fn common_mesh(fields: &[Field]) -> Result<&Mesh> {
    let first = fields.first().ok_or_else(|| Error::input("there is no field to write"))?;
    let mesh = first.mesh();
    let is_same = |other: &Mesh| {
        std::ptr::eq(mesh, other)
            || (mesh.points() == other.points()
                && mesh.cell_count() == other.cell_count()
                && (0..mesh.cell_count()).all(|cell| mesh.cell(cell) == other.cell(cell)))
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
