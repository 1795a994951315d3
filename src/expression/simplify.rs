//! The constructors of terms. They fold constants, drop zeros and ones, and order commutative
//! operands. They never reassociate, so a formula rounds as its author wrote it.

use super::operation::{Binary, Operation, Unary};
use super::term::Term;

impl Term {
    pub(super) fn apply(&self, function: Unary) -> Term {
        match (function, self.operation()) {
            (_, Operation::Constant(bits)) => function.value(f64::from_bits(bits)).into(),
            (Unary::Negate, Operation::Unary(Unary::Negate)) => self.operands()[0].clone(),
            (Unary::Abs, Operation::Unary(Unary::Abs)) => self.clone(),
            _ => Term::node(Operation::Unary(function), vec![self.clone()]),
        }
    }

    pub(super) fn combine(&self, function: Binary, other: &Term) -> Term {
        use Binary::{Add, Chain, Divide, Hypot, Max, Min, Multiply, Pow, Subtract};
        let commutes = matches!(function, Add | Multiply | Hypot | Min | Max);
        let (a, b) =
            if commutes && other.rank() < self.rank() { (other, self) } else { (self, other) };
        // An operand may vanish from the result, but not a `1/0` inside it.
        let absorb = |value: f64| {
            Term::from(if a.is_undefined() || b.is_undefined() { f64::NAN } else { value })
        };
        match (function, a.as_constant(), b.as_constant()) {
            (_, Some(a), Some(b)) => function.value(a, b).into(),
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Pow, _, Some(1.0)) => a.clone(),
            (Subtract, Some(0.0), _) => -b,
            (Multiply | Divide, _, Some(-1.0)) => -a,
            (Multiply | Chain, _, Some(0.0)) | (Divide, Some(0.0), _) => absorb(0.0),
            (Pow, _, Some(0.0)) => absorb(1.0),
            (Hypot, _, Some(0.0)) => a.apply(Unary::Abs),
            (Chain, _, Some(_)) => a * b,
            (Chain, Some(factor), _) if factor.is_finite() => a * b,
            _ => Term::node(Operation::Binary(function), vec![a.clone(), b.clone()]),
        }
    }

    /// `then` where `self` is at least 0, and `otherwise` elsewhere.
    pub(super) fn select(&self, then: &Term, otherwise: &Term) -> Term {
        match self.as_constant() {
            Some(condition) if condition >= 0.0 => then.clone(),
            Some(condition) if condition < 0.0 => otherwise.clone(),
            Some(_) => self.clone(),
            None if then.is(0.0) && otherwise.is(0.0) => self * then,
            None => {
                Term::node(Operation::Select, vec![self.clone(), then.clone(), otherwise.clone()])
            }
        }
    }

    pub(super) fn negated(&self) -> Term {
        self.apply(Unary::Negate)
    }

    pub(super) fn plus(&self, other: &Term) -> Term {
        self.combine(Binary::Add, other)
    }

    pub(super) fn minus(&self, other: &Term) -> Term {
        self.combine(Binary::Subtract, other)
    }

    pub(super) fn times(&self, other: &Term) -> Term {
        self.combine(Binary::Multiply, other)
    }

    pub(super) fn over(&self, other: &Term) -> Term {
        self.combine(Binary::Divide, other)
    }
}
