//! Where, and how finely, each term's coefficient is sampled.

use super::CellKind;
use crate::element::{CellMap, CellType, Rule, polynomial_count};

/// Polynomial data up to this much above the default quadrature order is still integrated exactly.
const POLYNOMIAL_EXCESS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    Gram,
    Form,
    Load,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sampling {
    /// A facet of the cell, or else the cell itself.
    pub facet: Option<usize>,
    /// The degree of the expansion in modes. Without one, each point of the rule has a weight.
    pub expansion: Option<usize>,
    /// The degree of the rule.
    pub rule: usize,
}

impl Sampling {
    /// How many weights it gives a coefficient.
    pub(super) fn len(&self, cell_type: CellType) -> usize {
        match self.expansion {
            Some(degree) => {
                polynomial_count(cell_type.entity(self.facet).cell_type.dimension(), degree)
            }
            None => Rule::on(cell_type, self.facet, self.rule).points.len(),
        }
    }
}

pub(super) struct Fineness {
    pub kind: CellKind,
    /// Whether each point of a rule has a weight, as it must on a cell that is not affine.
    pub at_points: bool,
    /// The highest trial and test degrees.
    pub p: usize,
    pub r: usize,
    /// The highest degree of any expansion.
    pub cap: usize,
    /// The user's quadrature order.
    pub quadrature: Option<usize>,
    /// Whether M has terms that are not exact.
    pub sampled_norm: bool,
    /// The highest degree of any coefficient of B, if they are all polynomials.
    pub variation: Option<usize>,
}

impl Fineness {
    /// The degrees of the expansion and of the rule, for a coefficient that may be a `polynomial` of
    /// some degree, against a product of functions of degree `needed`.
    pub(super) fn degrees(
        &self,
        target: Target,
        on_facets: bool,
        polynomial: Option<usize>,
        needed: usize,
    ) -> (Option<usize>, usize) {
        if self.at_points {
            return (None, self.at_points(target, on_facets, polynomial));
        }
        let (r, needed) = (self.r, needed.min(self.cap));
        let data = self.quadrature.unwrap_or(2 * r);
        // Terms of M that are not exact share one rule. M is then the Gram matrix of that rule,
        // and so is definite. B takes it too, so that both see the same side of a jump in a cell.
        let (exact_up_to, rule) = match (target, self.quadrature) {
            (Target::Gram, _) => (r, data.max(3 * r)),
            (Target::Form, _) => {
                let shared = if self.sampled_norm { 3 * r } else { 0 };
                (r + POLYNOMIAL_EXCESS, data.max(needed + r).max(shared))
            }
            (Target::Load, None) => (r + POLYNOMIAL_EXCESS, data),
            (Target::Load, Some(order)) => (order.saturating_sub(r), data),
        };
        match polynomial.filter(|&degree| degree <= exact_up_to) {
            Some(degree) => (Some(degree.min(needed)), degree + degree.min(needed)),
            None => (Some(needed), rule),
        }
    }

    /// M, B and the load share one rule, unless the load is a polynomial that needs more. It keeps M
    /// definite, and is exact for the divergence theorem on a linear u, which is the patch test.
    fn at_points(&self, target: Target, on_facets: bool, polynomial: Option<usize>) -> usize {
        let (CellKind { cell_type, degree }, r) = (self.kind, self.r);
        // Inside a simplex, the derivative takes one degree off.
        let patch = r
            + CellMap::determinant_degree(cell_type, degree)
            + usize::from(on_facets || !cell_type.is_simplex());
        let most = r + POLYNOMIAL_EXCESS;
        let varying = self.p + r + self.variation.map_or(r, |own| own.min(most));
        let load = polynomial.filter(|_| target == Target::Load).map_or(0, |own| r + own.min(most));
        (2 * r).max(patch).max(varying).max(self.quadrature.unwrap_or(load))
    }
}
