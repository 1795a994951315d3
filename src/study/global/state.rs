//! What the steps of one global solve share, and what they give back.

use crate::solver::Stall;
use crate::study::discretisation::{Discretisation, Recovered, Scheme, SecondPass, timed};
use crate::study::{Field, Solver};
use crate::system::System;
use crate::{Error, Result, Scalar};

pub(in crate::study) struct Solved<T> {
    pub solver: Solver,
    pub iterations: usize,
    /// The energy norm of the free unknowns.
    pub scale: f64,
    /// `None` for the Galerkin system.
    pub recovered: Option<Recovered<T>>,
}

/// A stall leaves the direct solver to try. An error ends the solve.
pub(super) enum Failure {
    Stall(Stall),
    Error(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// One system's solve.
pub(in crate::study) struct Global<'a, T> {
    pub(super) problem: &'a Discretisation<'a>,
    pub(super) system: &'a System<T>,
    /// u on the mesh that this one is the uniform refinement of.
    pub(super) coarser: Option<Field>,
    pub second: SecondPass<'a, T>,
    /// The time that went into second passes.
    pub second_seconds: f64,
}

impl<'a, T: Scalar> Global<'a, T> {
    pub(in crate::study) fn new(
        problem: &'a Discretisation<'a>,
        scheme: Scheme,
        system: &'a System<T>,
        coarser: Option<Field>,
    ) -> Self {
        let second = SecondPass::new(problem, scheme, &system.numbering);
        Self { problem, system, coarser, second, second_seconds: 0.0 }
    }

    pub(super) fn recover(&mut self, values: &[T]) -> Result<Option<Recovered<T>>> {
        timed(&mut self.second_seconds, || self.second.recover(values))
    }
}
