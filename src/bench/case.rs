//! The benchmark's cases, and their prepared elements.

use std::fmt;
use std::hint::black_box;
use std::ops::Range;
use std::sync::OnceLock;
use std::time::Instant;

use crate::engine::{Engine, Job, Pass, Plan, executed_flops};
use crate::workload::{self, Geometry, Kind, Records, Workload};
use crate::{CellType, Result, Scalar};

/// The distinct elements of a case; longer runs go through them again.
const DISTINCT: usize = 4096;
/// The same for cells that are not affine, whose records take up to 200 kB each.
const DISTINCT_AT_POINTS: usize = 256;

const HEXAHEDRA: Geometry = Geometry::Jittered(CellType::Hexahedron);

/// A formulation, an order and a kind of cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Case(workload::Case, Geometry);

impl Case {
    /// Primal Poisson at orders 1, 3, 5 in 2D and 1, 2, 3 in 3D; then ultraweak Poisson, and
    /// primal Helmholtz, which is complex. Those are on affine simplices. The next two are at order 2:
    /// primal Poisson on curved tetrahedra, and ultraweak Poisson on hexahedra. The last is ultraweak
    /// Maxwell at order 2 on tetrahedra, which has real matrices and a complex load.
    pub const ALL: &[Self] = &[
        Self::new(Kind::Poisson, 2, 1),
        Self::new(Kind::Poisson, 2, 3),
        Self::new(Kind::Poisson, 2, 5),
        Self::new(Kind::Poisson, 3, 1),
        Self::new(Kind::Poisson, 3, 2),
        Self::new(Kind::Poisson, 3, 3),
        Self::new(Kind::Ultraweak, 2, 4),
        Self::new(Kind::Helmholtz, 2, 2),
        Self::new(Kind::Poisson, 3, 2).on(Geometry::Curved(CellType::Tetrahedron)),
        Self::new(Kind::Ultraweak, 3, 2).on(HEXAHEDRA),
        Self::new(Kind::Maxwell, 3, 2),
    ];

    /// Elements of 168 to 600 test functions, of which the largest are too slow for a software adapter.
    #[doc(hidden)]
    pub const LARGE: &[Self] = &[
        Self::new(Kind::Maxwell, 3, 2),
        Self::new(Kind::Lossy, 3, 2),
        Self::new(Kind::Maxwell, 3, 3),
        Self::new(Kind::Lossy, 3, 3),
        Self::new(Kind::Ultraweak, 3, 3),
        Self::new(Kind::Maxwell, 3, 1).on(HEXAHEDRA),
        Self::new(Kind::Lossy, 3, 1).on(HEXAHEDRA),
        Self::new(Kind::Ultraweak, 3, 2).on(HEXAHEDRA),
        Self::new(Kind::Maxwell, 3, 2).on(HEXAHEDRA),
        Self::new(Kind::Lossy, 3, 2).on(HEXAHEDRA),
    ];

    const fn new(kind: Kind, dimension: usize, order: usize) -> Self {
        Self(workload::Case { dimension, order, kind }, Geometry::affine(dimension))
    }

    const fn on(self, geometry: Geometry) -> Self {
        Self(self.0, geometry)
    }

    fn is_affine(self) -> bool {
        self.1 == Geometry::affine(self.dimension())
    }

    pub(super) fn is_solved_whole(self) -> bool {
        self.is_affine() && self.0.kind == Kind::Poisson && self.dimension() + self.order() <= 5
    }

    /// `poisson`, `ultraweak`, `helmholtz`, `curved`, `hexahedra` or `maxwell`.
    pub fn name(self) -> &'static str {
        match (self.1, self.0.kind) {
            (HEXAHEDRA, Kind::Maxwell) => "maxwell hexahedra",
            (HEXAHEDRA, Kind::Lossy) => "lossy hexahedra",
            (_, Kind::Maxwell) => "maxwell",
            (_, Kind::Lossy) => "lossy",
            (Geometry::Curved(_), _) => "curved",
            (Geometry::Jittered(cell_type), _) if !self.is_affine() => cell_type.plural(),
            (_, Kind::Poisson) => "poisson",
            (_, Kind::Ultraweak) => "ultraweak",
            (_, Kind::Helmholtz) => "helmholtz",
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

    /// Computes the weights and loads of 4096 cells of a jittered mesh, or 256 that are not affine.
    #[doc(hidden)]
    pub fn prepare(self) -> Result<Prepared> {
        let distinct = if self.is_affine() { DISTINCT } else { DISTINCT_AT_POINTS };
        workload::workload_on(self.1, self.0, distinct).map(Prepared)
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
    /// Builds and condenses `elements` elements, and brings the results to the host. Returns the
    /// seconds from the first element on: a job plans once, however many elements it has.
    pub fn condense(&self, engine: &Engine, elements: usize) -> Result<f64> {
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

    /// The same for M and B.
    fn matrix_parts(&self) -> usize {
        let Records::Complex(records) = &self.0.records else { return 1 };
        if records[..self.plan().matrix_len()].iter().all(|weight| weight.im == 0.0) {
            1
        } else {
            2
        }
    }

    /// n³/3 + n²m + nm², and four times that if M and B are complex.
    pub(super) fn nominal_flops(&self) -> f64 {
        let (n, m) = (self.plan().test as f64, self.plan().trial as f64);
        self.matrix_parts().pow(2) as f64 * (n * n * n / 3.0 + n * n * m + n * m * m)
    }

    /// What the `cpu` back end really does for one element.
    pub(super) fn executed_flops(&self) -> f64 {
        executed_flops(self.plan(), self.matrix_parts(), self.parts())
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Prepared").finish_non_exhaustive()
    }
}

fn condense<T: Scalar>(
    engine: &Engine,
    plan: &Plan,
    records: &[T],
    elements: usize,
) -> Result<f64> {
    let (len, start) = (plan.input_len(Pass::Condense), OnceLock::new());
    let fill = |range: Range<usize>, mut inputs: &mut [T]| {
        start.get_or_init(Instant::now);
        let mut available = &records[range.start * len % records.len()..];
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
    })?;
    Ok(start.get().map_or(0.0, |start| start.elapsed().as_secs_f64()))
}
