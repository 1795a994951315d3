//! What a formulation may declare beside its forms: further conditions, and what its reports show.

use super::formulation::{Fix, Part};
use super::{Boundary, Formulation, Function, Operand};

/// Values of some functions. The others are zero.
pub(super) type Values = Vec<(Function, Operand)>;

#[derive(Clone, Debug, Default)]
pub(super) struct Declarations {
    pub omissions: Vec<(Function, Boundary)>,
    pub means: Vec<(Function, Operand)>,
    pub modes: Vec<Values>,
    pub conserved: Vec<Values>,
    /// Each with whether only its magnitude is shown.
    pub fields: Vec<(&'static str, Operand, bool)>,
    pub forces: Vec<(Boundary, Operand)>,
    pub outflows: Vec<(Boundary, Operand)>,
}

impl Formulation {
    /// As [`fix`](Self::fix), for one component of a vector or a matrix, counted from 0 and by rows.
    pub fn fix_component(
        &mut self,
        trial: Function,
        index: usize,
        on: impl Into<Boundary>,
        value: impl Into<Operand>,
    ) {
        self.fix_part(trial, Part::Component(index), on.into(), value.into());
    }

    /// Prescribes the outward normal component of a vector whose space is `Continuous`, `Trace` or
    /// `NormalTrace`. The wall may be oblique or curved. Where facets meet at more than 30°, each one's
    /// condition holds, and otherwise their mean does. [`fix`](Self::fix) overrides it.
    pub fn fix_normal(
        &mut self,
        trial: Function,
        on: impl Into<Boundary>,
        value: impl Into<Operand>,
    ) {
        self.fix_part(trial, Part::Normal, on.into(), value.into());
    }

    /// As [`fix_normal`](Self::fix_normal), for the tangential part. It takes that of the vector `value`.
    pub fn fix_tangential(
        &mut self,
        trial: Function,
        on: impl Into<Boundary>,
        value: impl Into<Operand>,
    ) {
        self.fix_part(trial, Part::Tangential, on.into(), value.into());
    }

    pub(super) fn fix_part(
        &mut self,
        function: Function,
        part: Part,
        on: Boundary,
        value: Operand,
    ) {
        self.fixes.push(Fix { function, part, on, value });
    }

    /// Takes a function of the facets off a part of the boundary. Its skeleton integrals leave that part
    /// out, so that a [`boundary`](super::boundary) integral can stand in for it, as in an impedance
    /// condition. Fixing a trace at 0 would not do, since the facets inside share its edges.
    pub fn omit(&mut self, trace: Function, on: impl Into<Boundary>) {
        self.declared.omissions.push((trace, on.into()));
    }

    /// Gives a scalar the mean of `value`, where any constant could be added to it: u with only fluxes
    /// given, or a pressure in a closed vessel. It is an error if the conditions settle that constant.
    ///
    /// The functions of the facets move with the constant. If others must too, use
    /// [`free_mode`](Self::free_mode).
    pub fn fix_mean(&mut self, trial: Function, value: impl Into<Operand>) {
        self.declared.means.push((trial, value.into()));
    }

    /// Declares values of trial functions for which b is zero, such as a rigid motion. A normal trace is
    /// taken along the outward normal.
    ///
    /// Where the conditions leave a combination of such modes free, the solution is the one whose first
    /// function in `values` is orthogonal to it, or else nearest to [`exact`](Self::exact).
    pub fn free_mode(&mut self, values: Vec<(Function, Operand)>) {
        self.declared.modes.push(values);
    }

    /// Declares values of test functions whose equation each cell must satisfy exactly: q = 1 for the
    /// mass, or a rigid motion for the balance of forces. The residual is made least under these
    /// constraints, so the test norm need not be light on them. The equation may hold no unknown that
    /// lies inside a cell.
    pub fn conserve(&mut self, values: Vec<(Function, Operand)>) {
        self.declared.conserved.push(values);
    }

    /// Adds a field for probes, integrals and output, such as a stress. It is a scalar, a vector or a
    /// matrix, made of trial functions and data, and is projected on each cell's polynomials.
    pub fn field(&mut self, name: &'static str, operand: impl Into<Operand>) {
        self.declared.fields.push((name, operand.into(), false));
    }

    /// As [`field`](Self::field), for the root of the sum of the squares of the operand's components.
    pub fn magnitude(&mut self, name: &'static str, operand: impl Into<Operand>) {
        self.declared.fields.push((name, operand.into(), true));
    }

    /// Adds the integral of a vector of trial functions and data to the report's `forces`, on each named
    /// boundary within `on`.
    pub fn force(&mut self, on: impl Into<Boundary>, operand: impl Into<Operand>) {
        self.declared.forces.push((on.into(), operand.into()));
    }

    /// As [`force`](Self::force), for a scalar and the report's `fluxes`. A balance law gives its own.
    pub fn outflow(&mut self, on: impl Into<Boundary>, operand: impl Into<Operand>) {
        self.declared.outflows.push((on.into(), operand.into()));
    }
}
