//! The formulations that riesz ships, for −div(κ∇u) + β·∇u + cu = f, for u′ = f, and for elasticity,
//! Stokes flow and Maxwell's equations. Each is one short file over the [`form`](crate::form) layer.

mod cautions;
mod conditions;
mod continuum;
mod diffusion;
mod equation;
mod galerkin;
mod inspections;
mod maxwell;
mod method;
mod ode;
mod operator;
mod pml;
mod primal;
mod scales;
mod ultraweak;
mod vector;

pub use continuum::{Elasticity, Plane, Stokes};
pub use equation::{BoundaryData, Equation};
pub use galerkin::galerkin;
pub use maxwell::Maxwell;
pub use method::{Method, TestNorm};
pub use ode::{ode, ode_least_squares};
pub use pml::Pml;
pub use primal::primal;
pub use ultraweak::ultraweak;
pub use vector::VectorData;

#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct Manual;
