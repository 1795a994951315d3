//! What a formulation says of itself beyond its forms: what is proven of it, what it costs, and when
//! its answer cannot be trusted. A study acts on these without knowing the equation.

use std::fmt;
use std::sync::Arc;

use super::Coefficient;
use crate::{Mesh, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct Advice {
    /// It counts if the formulation states no [degrees](super::Degrees).
    pub stability: Stability,
    /// The expected rates of the L² error and of the estimator, as powers of h.
    pub rates: Option<(usize, usize)>,
    /// How many iterations CG takes beyond those for diffusion alone. The largest value counts.
    pub extra_iterations: Option<Coefficient>,
    /// A weight w for which ∫w|u − ū|² joins the energy, with ū the constant that makes it least. So
    /// the level of u, such as that of kelvins over degrees Celsius, does not hide an error.
    pub variation: Option<Coefficient>,
    /// Coefficients that no form uses, but whose requirements the data must meet.
    pub requirements: Vec<Coefficient>,
    pub inspections: Vec<Inspection>,
    /// Of those that apply to a solution, the first is given.
    pub cautions: Vec<Caution>,
}

/// Whether the discrete problem has a unique solution wherever the continuous one has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Stability {
    #[default]
    Unknown,
    Proven,
    /// It is proven for a test order of `stable`, and this one is lower.
    LowTestOrder {
        chosen: usize,
        stable: usize,
    },
}

impl Stability {
    /// Of a method that is proven from the test order `stable` on.
    pub(crate) fn of_order(chosen: usize, stable: usize) -> Self {
        if chosen < stable { Self::LowTestOrder { chosen, stable } } else { Self::Proven }
    }
}

/// Looks at the mesh before a solve, and may give a notice.
#[derive(Clone)]
pub(crate) struct Inspection(pub Arc<Inspect>);

type Inspect = dyn Fn(&Mesh) -> Result<Option<String>> + Send + Sync;

impl Inspection {
    pub(crate) fn new(
        inspect: impl Fn(&Mesh) -> Result<Option<String>> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(inspect))
    }
}

impl fmt::Debug for Inspection {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Inspection")
    }
}

/// A warning, and the sign in a solution that calls for it.
#[derive(Clone, Debug)]
pub(crate) struct Caution {
    pub symptom: Symptom,
    /// The cause and the setting that cures it.
    pub warning: &'static str,
}

/// Each is a sum over the cells, with its coefficient taken at their centroids.
#[derive(Clone, Debug)]
pub(crate) enum Symptom {
    /// The test norm has a term m‖v‖² that lets the cells be out of balance, with this m. Its share
    /// of the squared estimator is about the share of u that is lost.
    Leak(Coefficient),
    /// Where that m is large beside what holds u, the cells lose a part of all the flux.
    Imbalance(Coefficient),
    /// A [leak](Self::Leak) of the first test function, which is a vector with these weights.
    Damping(Vec<Coefficient>),
    /// The squared indicators, with this weight, add up to more than the solution's energy.
    Residual(Coefficient),
}
