//! Prepared inputs for the engine, from real formulations on jittered meshes.

use num_complex::Complex64;

use crate::engine::{Pass, Plan};
use crate::form::{CellKind, Compiled, Compiler, Terms};
use crate::formulations::{Equation, Maxwell, Method, TestNorm, primal, ultraweak};
use crate::{CellType, Mesh, Result, Scalar, Shape};

/// How far a vertex moves, as a share of a cell.
const JITTER: f64 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Poisson,
    Ultraweak,
    Helmholtz,
    /// Ultraweak, in 3D. M and B are real, and the load is complex.
    Maxwell,
    /// The same in a material that absorbs, which makes M and B complex.
    Lossy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Case {
    pub dimension: usize,
    pub order: usize,
    pub kind: Kind,
}

/// The inputs of [`Pass::Condense`], element after element.
pub(crate) enum Records {
    Real(Vec<f64>),
    Complex(Vec<Complex64>),
}

pub(crate) struct Workload {
    pub plan: Plan,
    pub records: Records,
}

/// The cells of a workload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Geometry {
    /// Those of a jittered square or cube.
    Jittered(CellType),
    /// Those along the boundary of a jittered disc or ball, curved to the degree of u.
    Curved(CellType),
}

impl Geometry {
    pub(crate) const fn affine(dimension: usize) -> Self {
        Self::Jittered(CellType::simplex(dimension))
    }

    /// The coarsest mesh that has `count` such cells of one kind, and those cells.
    fn cells(self, degree: usize, count: usize) -> Result<(Mesh, Vec<u32>)> {
        let (cell_type, shapes, is_curved) = match self {
            Self::Jittered(cell_type) => (cell_type, [Shape::Square, Shape::Cube], false),
            Self::Curved(cell_type) => (cell_type, [Shape::Disc, Shape::Ball], true),
        };
        let (shape, mut along) = (shapes[usize::from(cell_type.dimension() == 3)], 2);
        loop {
            let mesh = Mesh::shape_of(cell_type, shape, along, JITTER)?;
            let mesh = mesh.with_surfaces(&[], degree)?;
            let kinds = CellKind::sort(&mesh, 0..mesh.cell_count() as u32).into_iter();
            let mut fit = kinds.filter(|(kind, _)| (kind.degree > 1) == is_curved);
            if let Some((_, cells)) = fit.find(|(_, cells)| cells.len() >= count) {
                return Ok((mesh, cells[..count].to_vec()));
            }
            along += along.div_ceil(3);
        }
    }
}

/// A workload of affine simplices.
#[cfg(test)]
pub(crate) fn workload(case: Case, elements: usize) -> Result<Workload> {
    workload_on(Geometry::affine(case.dimension), case, elements)
}

/// A workload of `elements` cells, no two of which are alike.
pub(crate) fn workload_on(geometry: Geometry, case: Case, elements: usize) -> Result<Workload> {
    let Case { dimension, order, kind } = case;
    let (mesh, cells) = geometry.cells(order + 1, elements)?;

    let (equation, method) =
        (Equation::new().source("sin(3*x + 1) * exp(y - z)"), Method::order(order));
    let maxwell = || Maxwell::new(6.0).source(["exp(6*i*y)", "sin(3*z + 1)", "i*x"]);
    let formulation = match kind {
        Kind::Poisson => primal(dimension, &equation, method.test_norm(TestNorm::Scaled)),
        Kind::Ultraweak => ultraweak(dimension, &equation, method.test_norm(TestNorm::Graph)),
        Kind::Helmholtz => {
            let equation = equation.reaction("-400 - 2*i").robin("all", "-20*i", 0.0);
            primal(dimension, &equation, method.test_norm(TestNorm::Scaled))
        }
        Kind::Maxwell => maxwell().ultraweak(dimension, method),
        Kind::Lossy => maxwell().permittivity("2 + 0.5*i").ultraweak(dimension, method),
    }?;
    let terms = Terms::new(&formulation, mesh.cell_types())?;
    let compiled = Compiler::new(&terms, &mesh, CellKind::of(&mesh, cells[0]), None)?
        .compile(true, &Default::default())?;
    let records = match kind {
        Kind::Helmholtz | Kind::Maxwell | Kind::Lossy => {
            Records::Complex(records(&compiled, &mesh, &cells)?)
        }
        Kind::Poisson | Kind::Ultraweak => Records::Real(records(&compiled, &mesh, &cells)?),
    };
    Ok(Workload { plan: compiled.plan, records })
}

fn records<T: Scalar>(compiled: &Compiled, mesh: &Mesh, cells: &[u32]) -> Result<Vec<T>> {
    let mut records = vec![T::ZERO; cells.len() * compiled.plan.input_len(Pass::Condense)];
    compiled.fill(mesh, cells, &mut records)?;
    Ok(records)
}
