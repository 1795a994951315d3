//! The integral over one piece of a cell or facet, and two signs of its error: the gap between two
//! rules, and the room that interval bounds leave for what lies between their points.

use num_complex::Complex64;

use super::integrand::Integrand;
use super::stencil::Sampled;
use crate::element::{CellType, Point, Rule};
use crate::expression::Inputs;

/// The rule that checks has a degree that is lower by this much.
const CHECK: usize = 2;

/// Bounds may be this many times as wide as the samples' range although the samples see all.
const LOOSENESS: f64 = 4.0;

/// A rule and its check.
pub(super) struct Pair {
    /// The corners, which only serve the bounds, then the points of the check, and those of the rule.
    pub points: Vec<Point>,
    check: Vec<f64>,
    weights: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Estimate {
    pub value: Complex64,
    /// The value less that of the check.
    pub gap: Complex64,
    /// The integral of the modulus.
    pub size: f64,
    pub measure: f64,
    /// The bound of the integrand's detail, which is infinite where it may have a pole.
    pub detail: f64,
    /// The part of that which the samples show nothing of.
    pub hidden: f64,
    /// At how many points of the rule the integrand is not finite. They count as 0.
    pub faults: usize,
}

impl Pair {
    pub(super) fn new(cell_type: CellType, degree: usize) -> Self {
        let [check, rule] = [degree - CHECK, degree].map(|own| Rule::new(cell_type, own));
        let points = [cell_type.corners(), check.points, rule.points].concat();
        Self { points, check: check.weights, weights: rule.weights }
    }

    /// The places of the rule's own points.
    pub(super) fn rule(&self) -> std::ops::Range<usize> {
        self.points.len() - self.weights.len()..self.points.len()
    }

    /// For one `member` of the cells that were `sampled`, on a piece that is this `share` of it.
    pub(super) fn estimate(
        &self,
        integrand: &Integrand,
        sampled: &Sampled,
        member: usize,
        share: f64,
        is_straight: bool,
    ) -> Estimate {
        let Sampled { values, measures, variables, inputs } = sampled;
        let (cells, first) = (values.len() / self.points.len(), self.rule().start);
        let mut extent = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
        let mut apply = |first: usize, weights: &[f64]| {
            let mut sums = Estimate::default();
            for (point, weight) in (first..).zip(weights) {
                let place = point * cells + member;
                let (value, weight) = (values[place], share * weight * measures[place]);
                sums.measure += weight;
                if !value.is_finite() {
                    sums.faults += 1;
                    continue;
                }
                sums.value += value * weight;
                sums.size += value.l1_norm() * weight;
                for ([low, high], part) in extent.iter_mut().zip([value.re, value.im]) {
                    (*low, *high) = (low.min(part), high.max(part));
                }
            }
            sums
        };
        let (check, own) =
            (apply(first - self.check.len(), &self.check), apply(first, &self.weights));
        let places = (member..values.len()).step_by(cells);
        let inputs = Inputs { variables, fields: inputs, places, is_straight };
        let detail = match check.faults + own.faults {
            0 => integrand.parts.iter().map(|part| part.detail(&inputs)).sum(),
            _ => f64::INFINITY,
        };
        let spread: f64 = extent.iter().map(|[low, high]| high - low).sum();
        let hidden = (detail - LOOSENESS * spread).max(0.0);
        Estimate { gap: own.value - check.value, detail, hidden, ..own }
    }
}
