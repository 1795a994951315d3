//! What the steps of one global solve share, and what they give back.

use crate::study::discretisation::{
    Constraints, Discretisation, Freedom, Imbalance, Recovered, Scheme, SecondPass, timed,
};
use crate::study::{Field, Seconds, Solver, SolverDevice};
use crate::system::{Numbering, System};
use crate::{Result, Scalar};

pub(in crate::study) struct Solved<T> {
    pub solver: Solver,
    pub device: SolverDevice,
    pub iterations: usize,
    /// The energy norm of the free unknowns.
    pub scale: f64,
    /// `None` for the Galerkin system.
    pub recovered: Option<Recovered<T>>,
}

/// How many digits CG takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Economy {
    /// A fixed number. The usual error in the energy norm is multiplied by this.
    Small(f64),
    /// Only those that can show.
    Large,
}

/// One system's solve.
pub(in crate::study) struct Global<'a, T> {
    pub(super) problem: &'a Discretisation<'a>,
    pub(super) scheme: Scheme,
    pub(super) numbering: &'a Numbering,
    /// u on the mesh that this one is the uniform refinement of.
    pub(super) coarser: Option<Field>,
    /// That of the matrix, if it is definite.
    pub(super) diagonal: Vec<f64>,
    /// Whether the matrix is [lean](crate::solver::Store::new).
    pub(super) lean: bool,
    pub(super) economy: Economy,
    /// Whether CG has patches everywhere.
    pub(super) thorough: bool,
    /// The L² norm of an algebraic error of u over its energy norm, at most.
    pub(super) sensitivity: f64,
    pub(super) freedom: Freedom,
    pub(super) constraints: Option<Constraints<'a, T>>,
    pub(super) imbalances: Vec<Imbalance>,
    pub second: SecondPass<'a, T>,
    pub(super) seconds: &'a mut Seconds,
}

impl<'a, T: Scalar> Global<'a, T> {
    pub(in crate::study) fn new(
        problem: &'a Discretisation<'a>,
        scheme: Scheme,
        numbering: &'a Numbering,
        coarser: Option<Field>,
        seconds: &'a mut Seconds,
    ) -> Self {
        let second = timed(&mut seconds.estimate, || SecondPass::new(problem, scheme, numbering));
        Self {
            problem,
            scheme,
            numbering,
            coarser,
            diagonal: Vec::new(),
            lean: false,
            economy: Economy::Small(1.0),
            thorough: false,
            sensitivity: problem.response.sensitivity,
            freedom: Freedom::default(),
            constraints: None,
            imbalances: Vec::new(),
            second,
            seconds,
        }
    }

    /// Forgets an attempt that has failed.
    pub(super) fn restart(&mut self) {
        self.second.shifts.clear();
        self.second.solver_has_gpu = false;
        (self.lean, self.sensitivity) = (false, self.problem.response.sensitivity);
    }

    pub(in crate::study) fn assemble(
        &mut self,
        values: &[T],
        stiffening: Option<&Constraints<T>>,
    ) -> Result<System<T>> {
        let &mut Self { problem, scheme, numbering, .. } = self;
        self.local_stage(|seconds| problem.assemble(scheme, numbering, values, stiffening, seconds))
    }

    /// Times `work`, which counts the part that is assembly itself.
    pub(super) fn local_stage<R>(&mut self, work: impl FnOnce(&mut f64) -> R) -> R {
        let mut assembly = 0.0;
        let result = timed(&mut self.seconds.local, || work(&mut assembly));
        self.seconds.local -= assembly;
        self.seconds.assemble += assembly;
        result
    }

    pub(super) fn recover(&mut self, values: &[T]) -> Result<Option<Recovered<T>>> {
        timed(&mut self.seconds.estimate, || self.second.recover(values))
    }
}
