//! Piecewise polynomial functions on a mesh, which can be evaluated and written out.

mod closest;
mod evaluate;
mod locator;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use faer::Mat;
use num_complex::Complex64;

pub(super) use closest::Spot;
pub(super) use locator::{Locator, nearest};

use crate::element::{CellType, Point, Space};
use crate::form::{Declaration, Layouts, ValueShape};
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
            searches: AtomicUsize::new(0),
            locator: OnceLock::new(),
        }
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

    /// The functions that have values inside the cells.
    pub(super) fn fields(self: &Arc<Self>) -> Vec<Field> {
        let functions =
            (0..self.declarations.len()).filter(|&k| self.declarations[k].space.fills_cells());
        functions.map(|function| Field { coefficients: Arc::clone(self), function }).collect()
    }
}

/// A scalar or vector function that is a polynomial of the reference coordinates on each cell of a mesh.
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

    /// 1 for a scalar, and the mesh's dimension for a vector.
    pub fn components(&self) -> usize {
        self.coefficients.layouts.slots_of(self.function).len()
    }

    /// Whether its values have imaginary parts.
    pub fn is_complex(&self) -> bool {
        self.coefficients.parts == 2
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
