//! The moments of the error representation ε of a balance law: the means over a cell of ε times its
//! first basis functions. They are what the test norm's term m‖v‖² takes from the cell's equations.

use faer::Mat;
use rayon::prelude::*;

use super::Discretisation;
use super::block::Block;
use crate::element::Rule;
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
        let least = if self.quadrature.is_some() { 8 } else { usize::MAX };
        let members = moments.par_chunks_mut(self.places).enumerate().with_min_len(least);
        members.for_each(|(member, moments)| {
            let (error, moments) = (&error(member)[self.first..], &mut moments[..self.count]);
            match &self.quadrature {
                None => moments.copy_from_slice(&error[..self.count]),
                Some((rule, basis)) => {
                    integrate(mesh, cells[member] as usize, rule, basis, error, moments)
                }
            }
        });
        moments
    }
}

fn integrate<T: Scalar>(
    mesh: &Mesh,
    cell: usize,
    rule: &Rule,
    basis: &Mat<f64>,
    error: &[T],
    moments: &mut [T],
) {
    let mut values = vec![T::ZERO; rule.points.len()];
    for (function, &coefficient) in error.iter().enumerate().take(basis.ncols()) {
        values
            .iter_mut()
            .zip(basis.col_as_slice(function))
            .for_each(|(sum, &own)| *sum += coefficient * own);
    }
    let (tangents, measure) = (mesh.map(cell).tangents(&rule.points), mesh.affine(cell).measure);
    for ((value, tangent), weight) in values.iter_mut().zip(tangents).zip(&rule.weights) {
        *value = *value * (weight * tangent.measure / measure);
    }
    for (function, moment) in moments.iter_mut().enumerate() {
        *moment =
            values.iter().zip(basis.col_as_slice(function)).map(|(&value, &own)| value * own).sum();
    }
}
