//! Formulations as data. State the spaces, the forms and the test norm, and riesz compiles them to
//! reference tables and per-element weights, which any back end can run.
//!
//! ```
//! use riesz::form::{Formulation, Space, cell, grad, skeleton, value};
//!
//! // Primal DPG for −Δu = 1: (∇u, ∇v) − ⟨q̂, v⟩ = (1, v) for all v in the broken H¹ space.
//! let mut form = Formulation::new();
//! let u = form.trial("u", Space::Continuous(2));
//! let flux = form.trial("flux", Space::NormalTrace(1));
//! let v = form.test("v", Space::Broken(3));
//!
//! form.bilinear(cell(grad(u), grad(v)) - skeleton(flux, v));
//! form.load(cell(1.0, v));
//! form.test_norm([grad(v), value(v)]);
//! form.fix(u, "all", 0.0);
//! ```

mod advice;
mod balance;
mod boundary;
mod cells;
mod checker;
mod checks;
mod coefficient;
mod compile;
mod conditions;
mod curl;
mod declarations;
mod degrees;
mod expand;
mod fineness;
mod formulation;
mod integral;
mod layout;
mod metric;
mod modes;
mod operand;
mod outputs;
mod products;
mod recipes;
mod recognise;
mod regions;
mod sampling;
mod tables;
mod tangents;
mod tensor;
mod term;
mod terms;
mod unseen;
mod weights;

pub use crate::element::Space;
pub use boundary::Boundary;
pub use coefficient::Coefficient;
pub use formulation::Formulation;
pub use integral::{Integrals, boundary, cell, skeleton};
pub use operand::{
    Function, Operand, adjoint, component, cross, curl, div, dot, grad, identity, normal, sym, tr,
    transpose, value,
};

pub(crate) use advice::{Advice, Caution, Inspection, Stability, Symptom};
pub(crate) use balance::BalanceLaw;
pub(crate) use cells::{CHUNK, CellKind, Cells, over_cells, over_kinds};
pub(crate) use checker::{Checker, Outline, Purpose};
pub(crate) use checks::{PROBE_DEGREE, check_data, largest_at_centroids};
pub(crate) use compile::{Compiled, Compiler};
pub(crate) use conditions::{SlotValue, Wall};
pub(crate) use degrees::Degrees;
pub(crate) use expand::MAX_DEGREE;
pub(crate) use formulation::Testing;
use integral::Domain;
pub(crate) use layout::{Declaration, Layout, Layouts, Site, Slot, ValueShape};
pub(crate) use metric::Metric;
pub(crate) use modes::Mode;
pub(crate) use outputs::{Derived, Integrand};
pub(crate) use recognise::ScalarEquation;
pub(crate) use regions::is_default;
pub(crate) use sampling::Sampler;
pub(crate) use tangents::Tangents;
pub(crate) use tensor::Sum;
pub(crate) use term::Atom;
pub(crate) use terms::Terms;
pub(crate) use unseen::{Miss, Oscillation, Stakes, Unseen};
pub(crate) use weights::orientation;
