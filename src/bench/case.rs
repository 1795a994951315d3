//! The benchmark's cases, and their prepared elements.

use std::fmt;
use std::hint::black_box;
use std::ops::Range;

use crate::engine::{Engine, Job, Pass, Plan, executed_flops};
use crate::workload::{self, Kind, Records, Workload};
use crate::{Result, Scalar};

/// The distinct elements of a case; longer runs go through them again.
const DISTINCT: usize = 4096;

/// A formulation, a dimension and an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Case(workload::Case);

impl Case {
    /// Primal Poisson at orders 1, 3, 5 in 2D and 1, 2, 3 in 3D; then ultraweak Poisson, and
    /// primal Helmholtz, which is complex. No two share a dimension and an order.
    pub const ALL: &[Self] = &[
        Self::new(Kind::Poisson, 2, 1),
        Self::new(Kind::Poisson, 2, 3),
        Self::new(Kind::Poisson, 2, 5),
        Self::new(Kind::Poisson, 3, 1),
        Self::new(Kind::Poisson, 3, 2),
        Self::new(Kind::Poisson, 3, 3),
        Self::new(Kind::Ultraweak, 2, 4),
        Self::new(Kind::Helmholtz, 2, 2),
    ];

    const fn new(kind: Kind, dimension: usize, order: usize) -> Self {
        Self(workload::Case { dimension, order, kind })
    }

    /// `poisson`, `ultraweak` or `helmholtz`.
    pub fn name(self) -> &'static str {
        match self.0.kind {
            Kind::Poisson => "poisson",
            Kind::Ultraweak => "ultraweak",
            Kind::Helmholtz => "helmholtz",
        }
    }

    /// The dimension of the mesh.
    pub fn dimension(self) -> usize {
        self.0.dimension
    }

    /// The order p.
    pub fn order(self) -> usize {
        self.0.order
    }

    /// Computes the weights and loads of 4096 cells of a jittered mesh.
    #[doc(hidden)]
    pub fn prepare(self) -> Result<Prepared> {
        workload::workload(self.0, DISTINCT).map(Prepared)
    }
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{} {}D p={}", self.name(), self.dimension(), self.order()))
    }
}

/// The elements of a [`Case`], ready to be timed.
#[doc(hidden)]
pub struct Prepared(Workload);

impl Prepared {
    /// Builds and condenses `elements` elements, and brings the results to the host.
    pub fn condense(&self, engine: &Engine, elements: usize) -> Result<()> {
        match &self.0.records {
            Records::Real(records) => condense(engine, self.plan(), records, elements),
            Records::Complex(records) => condense(engine, self.plan(), records, elements),
        }
    }

    pub(super) fn plan(&self) -> &Plan {
        &self.0.plan
    }

    /// The real numbers in one of the case's numbers.
    pub(super) fn parts(&self) -> usize {
        if matches!(self.0.records, Records::Real(_)) { 1 } else { 2 }
    }

    /// n³/3 + n²m + nm², and four times that if complex.
    pub(super) fn nominal_flops(&self) -> f64 {
        let (n, m) = (self.plan().test as f64, self.plan().trial as f64);
        self.parts().pow(2) as f64 * (n * n * n / 3.0 + n * n * m + n * m * m)
    }

    /// What the `cpu` back end really does for one element.
    pub(super) fn executed_flops(&self) -> f64 {
        executed_flops(self.plan(), self.parts())
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Prepared").finish_non_exhaustive()
    }
}

fn condense<T: Scalar>(engine: &Engine, plan: &Plan, records: &[T], elements: usize) -> Result<()> {
    let len = plan.input_len(Pass::Condense);
    let fill = |range: Range<usize>, mut inputs: &mut [T]| {
        let mut available = &records[range.start % DISTINCT * len..];
        while !inputs.is_empty() {
            let piece;
            (piece, inputs) = inputs.split_at_mut(available.len().min(inputs.len()));
            piece.copy_from_slice(&available[..piece.len()]);
            available = records;
        }
        Ok(())
    };
    let job = Job { plan, pass: Pass::Condense, elements: 0..elements, fill: &fill };
    engine.run(&job, &mut |_, outputs| {
        black_box(outputs);
        Ok(())
    })
}
