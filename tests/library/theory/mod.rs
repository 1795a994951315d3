//! The results of Gopalakrishnan's "Five lectures on DPG methods" that can be computed.
//!
//! Where riesz has no call for an object of the theory, a test builds it from simple bases that
//! share no code with riesz, and compares.

mod dense;
mod figures;
mod fortin;
mod galerkin;
mod hybrid;
mod interval;
mod optimality;
mod routes;
mod stability;
