//! Symbolic differentiation. The rules reuse the function's own nodes, so a derivative is only a
//! few times larger than the function, and the two share their work when evaluated together.

use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E, LOG10_E};

use super::Variable;
use super::operation::{Binary, Operation, Unary};
use super::term::Term;

impl Term {
    pub(super) fn derivative(&self, variable: Variable) -> Term {
        let zero = Term::from(0.0);
        let differentiate = |term: &Term, slopes: &[Term]| match term.operation() {
            _ if !term.depends_on(variable) => zero.clone(),
            Operation::Constant(_) | Operation::Variable(_) | Operation::Field(_) => 1.0.into(),
            Operation::Unary(function) => unary(function, term, &slopes[0]),
            Operation::Binary(function) => binary(function, term, &slopes[0], &slopes[1]),
            Operation::Select => term.operands()[0].select(&slopes[1], &slopes[2]),
        };
        Term::fold(&[self], differentiate).remove(0)
    }

    /// `self * factor`, but 0 wherever `factor` is 0, even if `self` is infinite there.
    fn chain(&self, factor: &Term) -> Term {
        self.combine(Binary::Chain, factor)
    }
}

/// The derivative of f = function(a), given da.
fn unary(function: Unary, f: &Term, da: &Term) -> Term {
    let a = &f.operands()[0];
    let one = &Term::from(1.0);
    let over_root = |square: Term| (one / square.apply(Unary::Sqrt)).chain(da);
    let bell = |scale: f64| (-(a * a)).apply(Unary::Exp) * (Term::from(scale) * da);
    match function {
        Unary::Negate => -da,
        Unary::Sin => a.apply(Unary::Cos) * da,
        Unary::Cos => a.apply(Unary::Sin) * -da,
        Unary::Tan => (one + f * f) * da,
        Unary::Asin => over_root((one - a) * (one + a)),
        Unary::Acos => -over_root((one - a) * (one + a)),
        Unary::Atan => da / (one + a * a),
        Unary::Sinh => a.apply(Unary::Cosh) * da,
        Unary::Cosh => a.apply(Unary::Sinh) * da,
        // Not 1/cosh², which overflows beside a thin layer.
        Unary::Tanh => (one - f * f) * da,
        Unary::Asinh => da / a.combine(Binary::Hypot, one),
        Unary::Acosh => over_root((a - one) * (a + one)),
        Unary::Atanh => da / ((one - a) * (one + a)),
        Unary::Exp => da.chain(f),
        Unary::Log => da / a,
        Unary::Log10 => Term::from(LOG10_E) * da / a,
        Unary::Log2 => Term::from(LOG2_E) * da / a,
        Unary::Sqrt => (Term::from(0.5) / f).chain(da),
        Unary::Cbrt => (Term::from(1.0 / 3.0) / (f * f)).chain(da),
        // One-sided at 0: with sign(0) = 0, the second derivative of |x|² would vanish there.
        Unary::Abs => a.select(da, &-da),
        Unary::Sign | Unary::Floor | Unary::Ceil => 0.0.into(),
        Unary::Erf => bell(FRAC_2_SQRT_PI),
        Unary::Erfc => bell(-FRAC_2_SQRT_PI),
    }
}

/// The derivative of f = function(a, b), given da and db.
fn binary(function: Binary, f: &Term, da: &Term, db: &Term) -> Term {
    let (a, b) = (&f.operands()[0], &f.operands()[1]);
    let one = &Term::from(1.0);
    match function {
        Binary::Add => da + db,
        Binary::Subtract => da - db,
        Binary::Multiply => da * b + a * db,
        Binary::Chain => da.chain(b) + a.chain(db),
        Binary::Divide => (da - db.chain(f)) / b,
        Binary::Pow => {
            let mut sum = Term::from(0.0);
            if !da.is(0.0) {
                let lowered = a.combine(Binary::Pow, &(b - one));
                let bounded = b.as_constant().is_some_and(|exponent| exponent >= 1.0);
                sum = if bounded { lowered * (b * da) } else { lowered.chain(&(b * da)) };
            }
            if !db.is(0.0) {
                sum = sum + a.apply(Unary::Log).chain(&(f * db));
            }
            sum
        }
        Binary::Atan2 => (one / (a * a + b * b)).chain(&(b * da - a * db)),
        Binary::Hypot => (one / f).chain(&(a * da + b * db)),
        Binary::Min => (b - a).select(da, db),
        Binary::Max => (a - b).select(da, db),
    }
}
