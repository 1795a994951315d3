//! Discontinuous Petrov–Galerkin finite elements on batched GPU and SIMD kernels.

mod atomic_file;
mod element;
mod error;
mod expression;
mod memory;
mod random;
mod scalar;
mod solver;
mod system;
mod workload;

pub mod bench;
pub mod engine;
pub mod form;
pub mod formulations;
pub mod mesh;
pub mod output;
pub mod problem;
pub mod study;

pub use engine::{Backend, Engine};
pub use error::{Error, ErrorKind, Result};
pub use expression::Expression;
pub use mesh::{Mesh, Shape};
pub use num_complex::Complex64;
pub use scalar::Scalar;
pub use study::{Solution, Study};
