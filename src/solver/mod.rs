//! Solvers for the global system: sparse Cholesky and LU, and preconditioned CG.

mod cg;
mod cholesky;
mod coarsen;
mod colours;
mod condition;
#[cfg_attr(not(feature = "gpu"), path = "gpu/none.rs")]
mod gpu;
mod host;
mod lanes;
mod lu;
mod multigrid;
mod network;
mod preconditioner;
mod prefetch;
mod program;
mod rows;
mod sparse;
mod structure;
mod verified;

pub(crate) use cg::{Cg, Failure, Iteration, Stall};
pub(crate) use cholesky::Cholesky;
pub(crate) use condition::condition_number;
pub(crate) use gpu::OnDevice;
pub(crate) use host::{Host, Store};
pub(crate) use lu::Lu;
pub(crate) use network::Network;
pub(crate) use preconditioner::{Patches, Preconditioner};
pub(crate) use structure::{Digest, Structure};
pub(crate) use verified::Verified;

use crate::random::Random;
use crate::{Error, ErrorKind, Scalar};

/// Which solver takes the global system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Solver {
    /// CG for large problems of diffusion type, and else the direct solver if it fits in memory.
    #[default]
    Auto,
    /// Sparse Cholesky, or sparse LU for a system that is not Hermitian and definite.
    Direct,
    /// Conjugate gradients with an auxiliary-space preconditioner. If it stalls, `Direct`.
    Cg,
}

/// Where CG iterates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SolverDevice {
    /// A hardware GPU with f64 if the back end allows one and the system is large. If that fails, `Cpu`.
    #[default]
    Auto,
    /// All cores.
    Cpu,
    /// The WGSL kernels, on a software adapter if there is no other. Never falls back.
    Gpu,
}

fn singular() -> Error {
    Error::new(ErrorKind::Singular, "the global system is singular to working precision")
}

/// faer's own failures are those of allocation and of index range.
fn too_large(cause: impl std::fmt::Debug) -> Error {
    Error::new(
        ErrorKind::TooLarge,
        format!("the direct solver's factors do not fit in memory ({cause:?})"),
    )
}

/// A seeded vector with a share of every eigenvector.
pub(crate) fn noise<T: Scalar>(len: usize) -> Vec<T> {
    let mut random = Random::new(1);
    (0..len).map(|_| T::from_real(random.signed())).collect()
}

/// Round-off can give a singular matrix sound pivots. Two steps of inverse iteration show whether
/// it has an eigenvalue below about `least`.
fn check_regular<T: Scalar>(
    size: usize,
    least: f64,
    invert: impl Fn(&mut [T]),
) -> crate::Result<()> {
    let mut vector = noise::<T>(size);
    for _ in 0..2 {
        let factor = 1.0 / norm(&vector);
        vector.iter_mut().for_each(|entry| *entry = *entry * factor);
        invert(&mut vector);
    }
    if norm(&vector) * least < 1.0 { Ok(()) } else { Err(singular()) }
}

fn norm<T: Scalar>(vector: &[T]) -> f64 {
    vector.iter().map(|entry| entry.squared()).sum::<f64>().sqrt()
}

/// faer's parallelism on the current thread pool, where the problem is large enough to gain.
fn threads(size: usize) -> faer::Par {
    if size < 5000 { faer::Par::Seq } else { faer::Par::rayon(0) }
}
