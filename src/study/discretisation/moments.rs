//! The moments of the error representation ε of a balance law: the means over a cell of ε times its
//! first basis functions. They are what the test norm's term m‖v‖² takes from the cell's equations.

use faer::Mat;
use rayon::prelude::*;

use super::Discretisation;
use super::block::Block;
use super::sink::TOGETHER;
use crate::element::Rule;
use crate::form::Cells;
use crate::{Mesh, Scalar};

/// For the cells of one block.
pub(super) struct Moments {
    /// The place of ε's first coefficient among all the test functions.
    first: usize,
    /// How many moments a cell has, and how many places. The rest stay zero.
    count: usize,
    places: usize,
    /// A rule and the basis at its points. On an affine cell the basis is orthonormal, and the moments
    /// are ε's coefficients.
    quadrature: Option<(Rule, Mat<f64>)>,
}

impl Moments {
    /// `None` without a balance law.
    pub(super) fn new(problem: &Discretisation, block: &Block) -> Option<Self> {
        let (cell_type, places) = (block.kind.cell_type, problem.response.moments);
        let slot = &problem.terms.test[cell_type].slots[problem.terms.law.as_ref()?.test];
        let quadrature = (!block.kind.is_affine()).then(|| {
            let rule = block.kind.rule(slot.space.degree() * places.min(2));
            let basis = slot.space.values(cell_type, None, &rule.points);
            (rule, basis)
        });
        let count = places.min(slot.positions.len());
        Some(Self { first: block.compiled.balance_row, count, places, quadrature })
    }

    /// Those of some cells in turn. `error` gives all of a member's error representation.
    pub(super) fn of<'a, T: Scalar>(
        &self,
        mesh: &Mesh,
        cells: &[u32],
        error: impl Fn(usize) -> &'a [T] + Sync,
    ) -> Vec<T> {
        let mut moments = vec![T::ZERO; cells.len() * self.places];
        let error = |member: usize| &error(member)[self.first..];
        let Some((rule, basis)) = &self.quadrature else {
            for (member, moments) in moments.chunks_mut(self.places).enumerate() {
                moments[..self.count].copy_from_slice(&error(member)[..self.count]);
            }
            return moments;
        };
        let tasks = moments.par_chunks_mut(TOGETHER * self.places).zip(cells.par_chunks(TOGETHER));
        tasks.enumerate().for_each(|(task, (moments, numbers))| {
            let cells = Cells::new(mesh, numbers.iter().copied());
            let tangents = cells.tangents(&rule.points);
            let shares = tangents.by_point(|member, own| own.measure / cells.maps[member].measure);
            for (member, moments) in moments.chunks_mut(self.places).enumerate() {
                let shares = shares[member..].iter().step_by(cells.len());
                let weights = shares.zip(&rule.weights).map(|(share, weight)| share * weight);
                let error = error(task * TOGETHER + member);
                integrate(weights, basis, error, &mut moments[..self.count]);
            }
        });
        moments
    }
}

fn integrate<T: Scalar>(
    weights: impl Iterator<Item = f64>,
    basis: &Mat<f64>,
    error: &[T],
    moments: &mut [T],
) {
    let mut values = vec![T::ZERO; basis.nrows()];
    for (function, &coefficient) in error.iter().enumerate().take(basis.ncols()) {
        let column = basis.col_as_slice(function);
        values.iter_mut().zip(column).for_each(|(sum, &own)| *sum += coefficient * own);
    }
    values.iter_mut().zip(weights).for_each(|(value, weight)| *value = *value * weight);
    for (function, moment) in moments.iter_mut().enumerate() {
        *moment =
            values.iter().zip(basis.col_as_slice(function)).map(|(&value, &own)| value * own).sum();
    }
}
