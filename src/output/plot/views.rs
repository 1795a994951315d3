//! Which real-valued views of a solution's fields a picture shows.

use num_complex::Complex64;

use super::plane::AXES;
use super::probe::Probe;
use crate::form::ValueShape;
use crate::output::part::{Part, sample};
use crate::study::Field;

/// Beside a vector u goes the first of these that is a scalar field.
const COMPANIONS: [&str; 3] = ["von_mises", "pressure", "curl"];

/// So many cells decide which part of a complex field is drawn.
const SURVEYED: usize = 4096;
/// A real part below this share of the imaginary one says little of the field.
const FAINT: f64 = 0.1;

pub(super) struct View<'a> {
    pub title: String,
    pub probe: Probe<'a>,
    /// For a real vector, its components.
    pub arrows: Vec<Probe<'a>>,
}

impl<'a> View<'a> {
    fn new(title: String, field: &'a Field, part: Part) -> Self {
        Self { title, probe: Probe::new(field, part), arrows: Vec::new() }
    }
}

/// The field that is drawn beside u: what an engineer looks at next.
pub(super) fn companion(fields: &[Field]) -> Option<&Field> {
    let (u, others) = fields.split_first()?;
    let scalars = || others.iter().filter(|own| u.is_vector() && own.components() == 1);
    let named = COMPANIONS.iter().find_map(|name| scalars().find(|own| own.name() == *name));
    named.or_else(|| scalars().next())
}

/// One view of a real field. Of a complex one, a snapshot of the wave and then its magnitude.
pub(super) fn views(field: &Field) -> Vec<View<'_>> {
    let name = field.name();
    let magnitude = || View::new(format!("|{name}|"), field, Part::Magnitude);
    if field.is_complex() {
        vec![snapshot(field), magnitude()]
    } else if field.components() == 1 {
        vec![View::new(name.to_owned(), field, Part::Real(0))]
    } else {
        let axes = 0..if field.is_vector() { field.components() } else { 0 };
        let arrows = axes.map(|axis| Probe::new(field, Part::Real(axis))).collect();
        vec![View { arrows, ..magnitude() }]
    }
}

/// The real part of the largest component, or its imaginary part if the real one is faint.
fn snapshot(field: &Field) -> View<'_> {
    let (mesh, d) = (field.mesh(), field.mesh().dimension());
    let bases = mesh.per_type(|own| field.basis(own, &[own.centre()]));
    let (mut sizes, mut values) = (vec![Complex64::ZERO; field.components()], Vec::new());
    for cell in (0..mesh.cell_count()).step_by(mesh.cell_count().div_ceil(SURVEYED)) {
        sample(field, &bases[mesh.cell_type(cell)], cell, &mut values);
        let measure = mesh.affine(cell).measure;
        for (size, z) in sizes.iter_mut().zip(&values) {
            *size += measure * Complex64::new(z.re.abs(), z.im.abs());
        }
    }
    let by_size = |&a: &usize, &b: &usize| sizes[a].norm().total_cmp(&sizes[b].norm());
    let index = (0..sizes.len()).max_by(by_size).unwrap_or(0);
    let name = match field.shape() {
        ValueShape::Vector => format!("{}_{}", field.name(), AXES[index]),
        ValueShape::Matrix => format!("{}_{}{}", field.name(), AXES[index / d], AXES[index % d]),
        _ => field.name().to_owned(),
    };
    match sizes[index].re < FAINT * sizes[index].im {
        true => View::new(format!("Im {name}"), field, Part::Imaginary(index)),
        false => View::new(format!("Re {name}"), field, Part::Real(index)),
    }
}
