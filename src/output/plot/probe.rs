//! A field at any points, much faster than its own basis gives it: each cell's polynomial is put in
//! Bernstein's form, whose functions are products of powers.

use std::sync::Arc;

use faer::Mat;
use num_complex::Complex64;

use crate::element::{Affine, Bernstein, PerType, Point};
use crate::output::part::Part;
use crate::study::Field;

/// One part of a field. It remembers the last cell, so take a cell's points together.
#[derive(Clone)]
pub(super) struct Probe<'a> {
    field: &'a Field,
    part: Part,
    /// Each with the map from the field's coefficients to its own.
    forms: Arc<PerType<(Bernstein, Mat<f64>)>>,
    cell: Option<(usize, Affine)>,
    /// Those on that cell, component after component.
    coefficients: Vec<Complex64>,
    powers: Vec<[f64; 6]>,
}

impl<'a> Probe<'a> {
    pub(super) fn new(field: &'a Field, part: Part) -> Self {
        let forms = Arc::new(field.mesh().per_type(|cell_type| {
            let form = Bernstein::new(cell_type, field.degree().max(1));
            let conversion = form.convert(|points| field.basis(cell_type, points));
            (form, conversion)
        }));
        // A magnitude is no polynomial, but what it is the magnitude of is.
        let part = if field.is_magnitude() { Part::Magnitude } else { part };
        Self { field, part, forms, cell: None, coefficients: Vec::new(), powers: Vec::new() }
    }

    /// At a point of space. It is slow unless the cell is affine.
    pub(super) fn at(&mut self, cell: usize, point: Point) -> f64 {
        let (mesh, mean) = (self.field.mesh(), self.enter(cell));
        let exact = if mesh.is_affine(cell) { None } else { mesh.map(cell).pull_back(point) };
        self.at_reference(cell, exact.unwrap_or_else(|| mean.pull_back(point)))
    }

    pub(super) fn at_reference(&mut self, cell: usize, reference: Point) -> f64 {
        let cell_type = self.enter(cell).cell_type;
        let form = &self.forms[cell_type].0;
        let basis = form.at(reference, &mut self.powers);
        let sum = |own: &[Complex64]| own.iter().zip(basis.clone()).map(|(z, b)| z * b).sum();
        self.part.of(self.coefficients.chunks(form.len()).map(sum))
    }

    #[inline]
    fn enter(&mut self, cell: usize) -> Affine {
        match self.cell {
            Some((known, map)) if known == cell => map,
            _ => {
                let map = self.field.mesh().affine(cell);
                let basis = &self.forms[map.cell_type].1;
                self.coefficients.resize(self.field.slots() * basis.nrows(), Complex64::ZERO);
                for (slot, own) in self.coefficients.chunks_mut(basis.nrows()).enumerate() {
                    self.field.evaluate_slot(basis, cell, slot, own);
                }
                self.cell.insert((cell, map)).1
            }
        }
    }
}
