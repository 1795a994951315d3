//! The names that a text can use, and what each builds.

use std::f64::consts::{LN_2, LN_10, PI};

use num_complex::Complex64;

use super::operation::{Binary, Unary};
use super::{Expression, Variable};

/// The names that stand for a value.
pub(super) const VALUES: [&str; 5] = ["x", "y", "z", "pi", "i"];

pub(super) fn value(name: &str) -> Option<Expression> {
    Some(match name {
        "x" => Expression::variable(Variable::X),
        "y" => Expression::variable(Variable::Y),
        "z" => Expression::variable(Variable::Z),
        "pi" | "π" => PI.into(),
        "i" => Complex64::I.into(),
        _ => return None,
    })
}

pub(super) fn is_reserved(name: &str) -> bool {
    value(name).is_some() || Function::named(name).is_some()
}

#[derive(Clone, Copy)]
pub(super) enum Function {
    /// Of one argument, with its real form and its complex form.
    Analytic(Unary, fn(&Expression) -> Expression),
    /// Of one real or complex argument.
    General(fn(&Expression) -> Expression),
    /// Of one real argument.
    Real(Unary),
    /// Of two or more real arguments.
    Reduction(Binary),
    Pow,
    Atan2,
    Mod,
    Step,
    Select,
}

use Function::{Analytic, General, Real, Reduction};

/// The most used come first, because a message lists only so many.
pub(super) const FUNCTIONS: [(&str, Function); 37] = [
    ("sin", Analytic(Unary::Sin, |z| z.rotated(Expression::complex_sinh))),
    ("cos", Analytic(Unary::Cos, Expression::complex_cos)),
    ("tan", Analytic(Unary::Tan, |z| z.rotated(Expression::complex_tanh))),
    ("exp", Analytic(Unary::Exp, Expression::complex_exp)),
    ("log", Analytic(Unary::Log, Expression::complex_log)),
    ("sqrt", General(Expression::sqrt)),
    ("abs", General(Expression::abs)),
    ("min", Reduction(Binary::Min)),
    ("max", Reduction(Binary::Max)),
    ("asin", Analytic(Unary::Asin, |z| z.rotated(Expression::complex_asinh))),
    ("acos", Analytic(Unary::Acos, Expression::complex_acos)),
    ("atan", Analytic(Unary::Atan, |z| z.rotated(Expression::complex_atanh))),
    ("atan2", Function::Atan2),
    ("sinh", Analytic(Unary::Sinh, Expression::complex_sinh)),
    ("cosh", Analytic(Unary::Cosh, Expression::complex_cosh)),
    ("tanh", Analytic(Unary::Tanh, Expression::complex_tanh)),
    ("step", Function::Step),
    ("select", Function::Select),
    ("sign", Real(Unary::Sign)),
    ("hypot", Reduction(Binary::Hypot)),
    ("pow", Function::Pow),
    ("re", General(Expression::re)),
    ("im", General(Expression::im)),
    ("conj", General(Expression::conj)),
    ("arg", General(|z| z.with_real(z.argument()))),
    ("asinh", Analytic(Unary::Asinh, Expression::complex_asinh)),
    ("acosh", Analytic(Unary::Acosh, Expression::complex_acosh)),
    ("atanh", Analytic(Unary::Atanh, Expression::complex_atanh)),
    ("ln", Analytic(Unary::Log, Expression::complex_log)),
    ("log10", Analytic(Unary::Log10, |z| z.complex_log() / Expression::from(LN_10))),
    ("log2", Analytic(Unary::Log2, |z| z.complex_log() / Expression::from(LN_2))),
    ("cbrt", Real(Unary::Cbrt)),
    ("floor", Real(Unary::Floor)),
    ("ceil", Real(Unary::Ceil)),
    ("mod", Function::Mod),
    ("erf", Real(Unary::Erf)),
    ("erfc", Real(Unary::Erfc)),
];

impl Function {
    pub(super) fn named(name: &str) -> Option<Self> {
        FUNCTIONS.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// The number of arguments; for a reduction, the least.
    pub(super) fn arity(self) -> usize {
        match self {
            Analytic(..) | General(_) | Real(_) | Self::Step => 1,
            Reduction(_) | Self::Pow | Self::Atan2 | Self::Mod => 2,
            Self::Select => 3,
        }
    }

    /// Whether the argument at `index` must be real.
    pub(super) fn needs_real(self, index: usize) -> bool {
        match self {
            Analytic(..) | General(_) | Self::Pow => false,
            Self::Select => index == 0,
            Real(_) | Reduction(_) | Self::Atan2 | Self::Mod | Self::Step => true,
        }
    }

    pub(super) fn call(self, arguments: &[Expression]) -> Expression {
        let (first, rest) = (&arguments[0], &arguments[1..]);
        match self {
            Analytic(real, complex) => first.apply(real, complex),
            General(function) => function(first),
            Real(function) => first.apply_real(function),
            Reduction(function) => {
                rest.iter().fold(first.clone(), |so_far, next| so_far.combine_real(function, next))
            }
            Self::Pow => first.pow(&rest[0]),
            Self::Atan2 => first.combine_real(Binary::Atan2, &rest[0]),
            Self::Mod => (first - &rest[0] * (first / &rest[0]).apply_real(Unary::Floor)).re(),
            Self::Step => select(first, &1.0.into(), &0.0.into()),
            Self::Select => select(first, &rest[0], &rest[1]),
        }
    }
}

fn select(condition: &Expression, then: &Expression, otherwise: &Expression) -> Expression {
    let imaginary = (then.imaginary.is_some() || otherwise.imaginary.is_some())
        .then(|| condition.real.select(&then.imaginary_part(), &otherwise.imaginary_part()));
    Expression {
        real: condition.real.select(&then.real, &otherwise.real),
        imaginary,
        complex: condition.complex || then.complex || otherwise.complex,
    }
}
