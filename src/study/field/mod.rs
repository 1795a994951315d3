//! Piecewise polynomial functions on a mesh, which can be evaluated and written out.

mod closest;
mod derived;
mod evaluate;
mod formula;
mod locator;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use faer::Mat;
use num_complex::Complex64;

pub(super) use closest::Spot;
pub(super) use formula::Formula;
pub(super) use locator::{Locator, nearest};

use crate::element::{CellType, Point, Space};
use crate::form::{Declaration, Derived, Layouts, ValueShape};
use crate::mesh::Nets;
use crate::{Mesh, Scalar};

/// An index of all the cells costs about as much as so many passes over them, so the first points
/// are found without it.
const SEARCHES_BEFORE_INDEXING: usize = 16;

/// The coefficients of every cell's basis functions, cell after cell in the mesh's order. Each cell has
/// as many places as the widest needs.
pub(super) struct Coefficients {
    pub mesh: Arc<Mesh>,
    pub layouts: Layouts,
    pub declarations: Vec<Declaration>,
    /// 1 if the numbers are real, and 2 if each has a real and an imaginary part.
    pub parts: usize,
    pub numbers: Vec<f64>,
    /// The fields that are not slots, and their own coefficients once they are needed.
    pub derived: Vec<Derived>,
    projections: OnceLock<Arc<Self>>,
    /// How many points have been looked for, and the index once it pays.
    searches: AtomicUsize,
    locator: OnceLock<Locator>,
}

impl Coefficients {
    /// All zero.
    pub(super) fn new<T: Scalar>(
        mesh: &Arc<Mesh>,
        layouts: &Layouts,
        declarations: &[Declaration],
    ) -> Self {
        Self {
            mesh: Arc::clone(mesh),
            layouts: layouts.clone(),
            declarations: declarations.to_vec(),
            parts: T::PARTS,
            numbers: vec![0.0; mesh.cell_count() * layouts.widest * T::PARTS],
            derived: Vec::new(),
            projections: OnceLock::new(),
            searches: AtomicUsize::new(0),
            locator: OnceLock::new(),
        }
    }

    pub(super) fn showing(self, derived: &[Derived]) -> Self {
        Self { derived: derived.to_vec(), ..self }
    }

    /// As the scalar type that they were made with.
    pub(super) fn as_mut<T: Scalar>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.numbers)
    }

    #[inline]
    pub(super) fn get<T: Scalar>(&self, cell: usize, position: usize) -> T {
        let place = (cell * self.layouts.widest + position) * self.parts;
        T::from_parts(
            self.numbers[place],
            if self.parts == 2 { self.numbers[place + 1] } else { 0.0 },
        )
    }

    /// Copies as many of a cell's last coefficients as `out` holds.
    pub(super) fn copy_last<T: Scalar>(&self, cell: usize, out: &mut [T]) {
        let first = self.layouts.of_cell(&self.mesh, cell).len - out.len();
        out.iter_mut().zip(first..).for_each(|(own, position)| *own = self.get(cell, position));
    }

    /// The functions that have values inside the cells, and then the derived fields.
    pub(super) fn fields(self: &Arc<Self>) -> Vec<Field> {
        let declared = self.declarations.iter().filter(|own| own.space.fills_cells());
        let converted = declared.clone().filter(|own| !own.is_plain()).count();
        let derived = self.derived[converted..].iter().map(|own| &own.declaration);
        declared.chain(derived).map(|own| self.field(own.name)).collect()
    }

    /// Those of a set whose first function is u, in slots that are its components.
    pub(super) fn of_u(self: &Arc<Self>) -> Arc<Self> {
        self.field(self.declarations[0].name).coefficients
    }

    /// One of the [fields](Self::fields).
    pub(super) fn field(self: &Arc<Self>, name: &str) -> Field {
        let is_derived = self.derived.iter().any(|own| own.declaration.name == name);
        let coefficients = Arc::clone(if is_derived { self.projections() } else { self });
        let function = coefficients.declarations.iter().take_while(|own| own.name != name).count();
        Field { coefficients, function }
    }
}

/// A scalar, vector or matrix function that is a polynomial of the reference coordinates on each cell of a
/// mesh, or the [magnitude](crate::form::Formulation::magnitude) of one.
#[derive(Clone)]
pub struct Field {
    coefficients: Arc<Coefficients>,
    function: usize,
}

impl Field {
    /// The name that the formulation gave it.
    pub fn name(&self) -> &str {
        self.coefficients.declarations[self.function].name
    }

    /// The mesh that it lives on.
    pub fn mesh(&self) -> &Mesh {
        &self.coefficients.mesh
    }

    /// The highest degree of its polynomials.
    pub fn degree(&self) -> usize {
        self.space().degree()
    }

    /// 1 for a scalar, the mesh's dimension for a vector, and its square for a matrix, which goes by rows.
    pub fn components(&self) -> usize {
        self.shape().lengths(self.mesh().dimension()).iter().product()
    }

    /// Whether its values have imaginary parts.
    pub fn is_complex(&self) -> bool {
        self.coefficients.parts == 2 && !self.is_magnitude()
    }

    /// The components at a point, or `None` outside the mesh. Where cells meet, they are those of
    /// one of the cells. After the first few points, a spatial index is built and kept.
    pub fn at(&self, point: [f64; 3]) -> Option<Vec<Complex64>> {
        let Coefficients { mesh, searches, locator, .. } = &*self.coefficients;
        if !point.iter().all(|x| x.is_finite()) {
            return None;
        }
        let spot = match locator.get() {
            Some(locator) => locator.find(mesh, point),
            None if searches.fetch_add(1, Ordering::Relaxed) < SEARCHES_BEFORE_INDEXING => {
                Locator::near(mesh, &[point]).find(mesh, point)
            }
            None => {
                let nets = Nets::new(mesh);
                locator.get_or_init(|| Locator::new(mesh, nets)).find(mesh, point)
            }
        };
        spot.map(|spot| self.at_spot(spot))
    }

    /// The components of one cell's polynomial at a point, or `None` if there is no such cell. Far from
    /// a cell that is not a straight simplex, there may be none either.
    pub fn in_cell(&self, cell: usize, point: [f64; 3]) -> Option<Vec<Complex64>> {
        let mesh = Some(self.mesh()).filter(|mesh| cell < mesh.cell_count())?;
        let reference = match mesh.is_affine(cell) {
            true => mesh.affine(cell).pull_back(point),
            false => mesh.map(cell).pull_back(point)?,
        };
        Some(self.at_spot(Spot { cell, reference }))
    }

    pub(super) fn at_spot(&self, Spot { cell, reference }: Spot) -> Vec<Complex64> {
        let basis = self.basis(self.mesh().cell_type(cell), &[reference]);
        let mut values = vec![Complex64::ZERO; self.components()];
        for (component, value) in values.chunks_mut(1).enumerate() {
            self.evaluate(&basis, cell, component, value);
        }
        values
    }

    /// The largest on any type of cell.
    pub(crate) fn space(&self) -> Space {
        self.coefficients.layouts.slots[self.first_slot()].space
    }

    #[inline]
    fn first_slot(&self) -> usize {
        self.coefficients.layouts.slots_of(self.function).start
    }

    fn space_on(&self, cell_type: CellType) -> Space {
        self.coefficients.layouts[cell_type].slots[self.first_slot()].space
    }

    pub(crate) fn shape(&self) -> ValueShape {
        self.coefficients.declarations[self.function].shape
    }

    /// Whether it is the length of several polynomials, and so none itself.
    pub(crate) fn is_magnitude(&self) -> bool {
        matches!(self.shape(), ValueShape::Magnitude(_))
    }

    pub(crate) fn is_vector(&self) -> bool {
        self.shape() == ValueShape::Vector
    }

    /// The basis at points of the reference cell, for [`Self::evaluate`].
    pub(crate) fn basis(&self, cell_type: CellType, points: &[Point]) -> Mat<f64> {
        self.space_on(cell_type).values(cell_type, None, points)
    }

    /// The same, and then its derivative along each axis of the reference cell.
    pub(super) fn basis_and_slopes(&self, cell_type: CellType, points: &[Point]) -> Vec<Mat<f64>> {
        self.space_on(cell_type).tabulate(cell_type, None, points)
    }

    /// One component on one cell, at the points of `basis`.
    pub(crate) fn evaluate<T: Scalar>(
        &self,
        basis: &Mat<f64>,
        cell: usize,
        component: usize,
        out: &mut [T],
    ) {
        let ValueShape::Magnitude(count) = self.shape() else {
            return self.evaluate_slot(basis, cell, component, out);
        };
        let mut own = vec![Complex64::ZERO; out.len()];
        out.fill(T::ZERO);
        for slot in 0..count {
            self.evaluate_slot(basis, cell, slot, &mut own);
            out.iter_mut()
                .zip(&own)
                .for_each(|(length, z)| *length = T::from_real(length.re().hypot(z.norm())));
        }
    }

    /// How many polynomials it is made of: its components, or those that it is the magnitude of.
    pub(crate) fn slots(&self) -> usize {
        self.coefficients.layouts.slots_of(self.function).len()
    }

    /// One of [those](Self::slots).
    pub(crate) fn evaluate_slot<T: Scalar>(
        &self,
        basis: &Mat<f64>,
        cell: usize,
        component: usize,
        out: &mut [T],
    ) {
        out.fill(T::ZERO);
        for (function, coefficient) in self.coefficients_of::<T>(cell, component).enumerate() {
            let values = basis.col_as_slice(function);
            out.iter_mut().zip(values).for_each(|(sum, &value)| *sum += coefficient * value);
        }
    }

    /// One component's coefficients on one cell, in the order of the space's basis.
    #[inline]
    pub(super) fn coefficients_of<T: Scalar>(
        &self,
        cell: usize,
        component: usize,
    ) -> impl Iterator<Item = T> {
        let layout = self.coefficients.layouts.of_cell(self.mesh(), cell);
        let slot = &layout.slots[self.first_slot() + component];
        slot.positions.iter().map(move |&position| self.coefficients.get(cell, position))
    }
}

impl std::fmt::Debug for Field {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Field {} in {:?}", self.name(), self.space())
    }
}
