//! What riesz promises, checked through its public API. It is one program, so that it links once
//! and all its tests share one GPU.

mod adaptivity;
mod cautions;
mod cells;
mod conduction;
mod equations;
mod guards;
mod periodic;
mod physics;
mod poisson;
mod random_problems;
mod solver;
mod support;
mod theory;
