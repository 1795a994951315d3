//! Convection, reaction and waves, the ultraweak formulation, and formulations of one's own.

mod agreement;
pub mod cases;
mod convection;
mod elasticity;
mod layer;
mod pml;
mod rates;
mod senseless;
mod units;
