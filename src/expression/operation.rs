//! The real operations that terms are made of, and their values on single numbers.
//!
//! Comparisons hand a NaN on rather than hide it: undefined data must reach the checks downstream.

use super::Variable;

/// A second factor of [`Binary::Chain`] this close to underflow cancels an overflow of the first.
/// In 1/(1 + exp(x/ε)), the denominator's derivatives overflow a little before the quotient is 0.
const VANISHING: f64 = 1e-250;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    /// The bits of an `f64`, so that a NaN equals itself.
    Constant(u64),
    Variable(Variable),
    /// The real part (2k) or the imaginary part (2k + 1) of the field in slot k.
    Field(u32),
    Unary(Unary),
    Binary(Binary),
    /// The second operand where the first is at least 0, and the third elsewhere.
    Select,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Unary {
    Negate,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Exp,
    Log,
    Log10,
    Log2,
    Sqrt,
    Cbrt,
    Abs,
    Sign,
    Floor,
    Ceil,
    Erf,
    Erfc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    /// A product that is 0 wherever its second factor is, even if the first is infinite. With it
    /// the chain rule gives `sqrt(max(x, 0))` the derivative 0, not ∞·0, where x < 0.
    Chain,
    Divide,
    Pow,
    Atan2,
    Hypot,
    Min,
    Max,
}

impl Operation {
    /// The value for these operands. Fields, and variables other than the point's, have none.
    pub(super) fn value(self, operands: &[f64], point: [f64; 3]) -> f64 {
        match self {
            Self::Constant(bits) => f64::from_bits(bits),
            Self::Variable(variable) => point.get(variable as usize).copied().unwrap_or(f64::NAN),
            Self::Field(_) => f64::NAN,
            Self::Unary(function) => function.value(operands[0]),
            Self::Binary(function) => function.value(operands[0], operands[1]),
            Self::Select => select(operands[0], operands[1], operands[2]),
        }
    }
}

impl Unary {
    #[inline(always)]
    pub(super) fn value(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Asinh => libm::asinh(a),
            Self::Acosh if a < 1.0 => f64::NAN,
            Self::Acosh => libm::acosh(a),
            Self::Atanh => libm::atanh(a),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log10 => a.log10(),
            Self::Log2 => a.log2(),
            Self::Sqrt => a.sqrt(),
            Self::Cbrt => a.cbrt(),
            Self::Abs => a.abs(),
            Self::Sign if a == 0.0 => 0.0,
            Self::Sign => a.signum(),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Erf => libm::erf(a),
            Self::Erfc => libm::erfc(a),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub(super) fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Chain if (b == 0.0) | (a.is_infinite() & (b.abs() < VANISHING)) => 0.0,
            Self::Multiply | Self::Chain => a * b,
            Self::Divide => a / b,
            Self::Pow | Self::Min | Self::Max if a.is_nan() | b.is_nan() => f64::NAN,
            Self::Pow => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Hypot => a.hypot(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
        }
    }
}

#[inline(always)]
pub(super) fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    let chosen = if condition >= 0.0 { then } else { otherwise };
    if condition.is_nan() { f64::NAN } else { chosen }
}
