//! The formulations that riesz ships, for −div(κ∇u) + β·∇u + cu = f and for u′ = f.
//! Each is one short file over the [`form`](crate::form) layer.

mod cautions;
mod conditions;
mod diffusion;
mod equation;
mod galerkin;
mod inspections;
mod method;
mod ode;
mod operator;
mod pml;
mod primal;
mod scales;
mod ultraweak;

pub use equation::{BoundaryData, Equation};
pub use galerkin::galerkin;
pub use method::{Method, TestNorm};
pub use ode::{ode, ode_least_squares};
pub use pml::Pml;
pub use primal::primal;
pub use ultraweak::ultraweak;

#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct Manual;
