//! Discontinuous Petrov–Galerkin finite elements on batched GPU and SIMD kernels.
//!
//! A convergence study of primal DPG for the Poisson problem:
//!
//! ```
//! use riesz::formulations::{Equation, Method, primal};
//! use riesz::output::Table;
//! use riesz::{Mesh, Shape, Study};
//!
//! let mesh = Mesh::shape(Shape::Square, 4)?;
//! let equation = Equation::new().exact("x*(1-x)*y*(1-y)");
//! let study = Study::new(mesh, primal(2, &equation, Method::order(1))?);
//!
//! let mut table = Table::converge();
//! for level in study.converge(5) {
//!     print!("{}", table.push(level?.report()));
//! }
//! let first = &table.reports()[0];
//! assert_eq!(format!("{:.6}", first.estimator), "0.008987");
//! # Ok::<(), riesz::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | Build or read a mesh | [`mesh`] |
//! | State an equation and choose a method | [`formulations`], or [`problem`] for a problem file |
//! | State a formulation of your own | [`form`] |
//! | Solve, converge or adapt | [`study`] |
//! | Write tables, VTU files and pictures | [`output`] |
//! | Compute BᴴM⁻¹B for your own matrices, or choose a back end | [`engine`] |

// Some helpers serve only the GPU or the pictures. The default build still finds unused ones.
#![cfg_attr(not(all(feature = "gpu", feature = "plot")), allow(dead_code))]

mod atomic_file;
mod element;
mod error;
mod expression;
#[cfg_attr(not(feature = "gpu"), path = "gpu/none.rs")]
mod gpu;
mod lock;
mod memory;
mod parallel;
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
pub use mesh::{CellType, Mesh, Shape};
pub use num_complex::Complex64;
pub use scalar::Scalar;
pub use study::{Solution, Study};
