//! Piecewise polynomial functions on a mesh, which can be evaluated and written out.

use std::sync::Arc;

use faer::Mat;
use num_complex::Complex64;

use crate::element::{Affine, Point, Space, barycentric};
use crate::form::{Declaration, Layout};
use crate::{Mesh, Scalar};

/// The coefficients of every cell's basis functions, cell after cell in the mesh's order.
pub(super) struct Coefficients {
    pub mesh: Arc<Mesh>,
    pub layout: Layout,
    pub declarations: Vec<Declaration>,
    /// 1 if the numbers are real, and 2 if each has a real and an imaginary part.
    pub parts: usize,
    pub numbers: Vec<f64>,
}

impl Coefficients {
    /// All zero.
    pub(super) fn new<T: Scalar>(
        mesh: &Arc<Mesh>,
        layout: &Layout,
        declarations: &[Declaration],
    ) -> Self {
        Self {
            mesh: Arc::clone(mesh),
            layout: layout.clone(),
            declarations: declarations.to_vec(),
            parts: T::PARTS,
            numbers: vec![0.0; mesh.cell_count() * layout.len * T::PARTS],
        }
    }

    /// As the scalar type that they were made with.
    pub(super) fn as_mut<T: Scalar>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.numbers)
    }

    #[inline]
    pub(super) fn get<T: Scalar>(&self, cell: usize, position: usize) -> T {
        let place = (cell * self.layout.len + position) * self.parts;
        T::from_parts(
            self.numbers[place],
            if self.parts == 2 { self.numbers[place + 1] } else { 0.0 },
        )
    }

    /// Copies as many of a cell's last coefficients as `out` holds.
    pub(super) fn copy_last<T: Scalar>(&self, cell: usize, out: &mut [T]) {
        let first = self.layout.len - out.len();
        out.iter_mut().zip(first..).for_each(|(own, position)| *own = self.get(cell, position));
    }

    /// The functions that have values inside the cells.
    pub(super) fn fields(self: &Arc<Self>) -> Vec<Field> {
        let functions =
            (0..self.declarations.len()).filter(|&k| self.declarations[k].space.fills_cells());
        functions.map(|function| Field { coefficients: Arc::clone(self), function }).collect()
    }
}

/// A scalar or vector function that is a polynomial on each cell of a mesh.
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

    /// The degree of its polynomials.
    pub fn degree(&self) -> usize {
        self.space().degree()
    }

    /// 1 for a scalar, and the mesh's dimension for a vector.
    pub fn components(&self) -> usize {
        self.coefficients.layout.slots_of(self.function).len()
    }

    /// Whether its values have imaginary parts.
    pub fn is_complex(&self) -> bool {
        self.coefficients.parts == 2
    }

    /// The components at a point, or `None` outside the mesh. This searches all the cells; for many
    /// points of known cells use [`in_cell`](Self::in_cell).
    pub fn at(&self, point: [f64; 3]) -> Option<Vec<Complex64>> {
        let depth = |cell: usize| {
            let lambdas = barycentric(Affine::new(self.mesh(), cell).pull_back(point));
            (lambdas[..=self.mesh().dimension()].iter().copied().fold(1.0, f64::min), cell)
        };
        let (depth, cell) =
            (0..self.mesh().cell_count()).map(depth).max_by(|a, b| a.0.total_cmp(&b.0))?;
        self.in_cell(cell, point).filter(|_| depth >= -1e-9 && point.iter().all(|x| x.is_finite()))
    }

    /// The components of one cell's polynomial at a point, or `None` if there is no such cell.
    pub fn in_cell(&self, cell: usize, point: [f64; 3]) -> Option<Vec<Complex64>> {
        let map = (cell < self.mesh().cell_count()).then(|| Affine::new(self.mesh(), cell))?;
        let basis = self.basis(&[map.pull_back(point)]);
        let mut values = vec![Complex64::ZERO; self.components()];
        for (component, value) in values.chunks_mut(1).enumerate() {
            self.evaluate(&basis, cell, component, value);
        }
        Some(values)
    }

    pub(crate) fn space(&self) -> Space {
        self.coefficients.declarations[self.function].space
    }

    pub(crate) fn is_vector(&self) -> bool {
        self.coefficients.declarations[self.function].vector
    }

    /// The basis at points of the reference cell, for [`Self::evaluate`].
    pub(crate) fn basis(&self, points: &[Point]) -> Mat<f64> {
        self.space().values(self.mesh().dimension(), None, points)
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
        let layout = &self.coefficients.layout;
        let slot = &layout.slots[layout.slots_of(self.function).start + component];
        slot.positions.iter().map(move |&position| self.coefficients.get(cell, position))
    }
}

impl std::fmt::Debug for Field {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Field {} in {:?}", self.name(), self.space())
    }
}
