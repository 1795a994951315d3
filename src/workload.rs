//! Prepared inputs for the engine, from real formulations on jittered meshes.

use num_complex::Complex64;

use crate::engine::{Pass, Plan};
use crate::form::{CellKind, Compiled, Compiler, Terms};
use crate::formulations::{Equation, Method, TestNorm, primal, ultraweak};
use crate::{Mesh, Result, Scalar, Shape};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Poisson,
    Ultraweak,
    Helmholtz,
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

/// The first `elements` cells of a jittered square or cube.
pub(crate) fn workload(case: Case, elements: usize) -> Result<Workload> {
    let Case { dimension, order, kind } = case;
    let shape = if dimension == 2 { Shape::Square } else { Shape::Cube };
    let cells = (2..).find(|&cells| shape.cell_count(cells) >= elements as f64).unwrap_or(2);
    let mesh = Mesh::jittered(shape, cells, 0.15)?;

    let (equation, method) =
        (Equation::new().source("sin(3*x + 1) * exp(y - z)"), Method::order(order));
    let formulation = match kind {
        Kind::Poisson => primal(dimension, &equation, method.test_norm(TestNorm::Scaled)),
        Kind::Ultraweak => ultraweak(dimension, &equation, method.test_norm(TestNorm::Graph)),
        Kind::Helmholtz => {
            let equation = equation.reaction("-400 - 2*i").robin("all", "-20*i", 0.0);
            primal(dimension, &equation, method.test_norm(TestNorm::Scaled))
        }
    }?;
    let terms = Terms::new(&formulation, mesh.cell_types())?;
    let compiled = Compiler::new(&terms, &mesh, CellKind::of(&mesh, 0), None)?
        .compile(true, &Default::default())?;
    let records = match kind {
        Kind::Helmholtz => Records::Complex(records(&compiled, &mesh, elements)?),
        Kind::Poisson | Kind::Ultraweak => Records::Real(records(&compiled, &mesh, elements)?),
    };
    Ok(Workload { plan: compiled.plan, records })
}

fn records<T: Scalar>(compiled: &Compiled, mesh: &Mesh, elements: usize) -> Result<Vec<T>> {
    let cells: Vec<u32> = (0..elements as u32).collect();
    let mut records = vec![T::ZERO; elements * compiled.plan.input_len(Pass::Condense)];
    compiled.fill(mesh, &cells, &mut records)?;
    Ok(records)
}
