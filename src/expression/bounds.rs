//! Runs a [`Program`] on a box of points, in interval arithmetic.
//!
//! Beside its range, each value carries a bound of its *detail*: how far it may be from a function
//! that a few samples of the box describe. An operation makes detail where it has a jump or a kink,
//! or where its argument varies by more than the scale on which the operation is like a polynomial.
//! So exp(−x²/σ²) is all detail on a box much wider than σ, and has none on a narrower one.
//!
//! Nothing is rounded outwards: the bounds guide a search, and prove nothing.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::Variable;
use super::operation::{Binary, Unary};
use super::program::{Instruction, Program};

/// An argument may vary by this many times its distance from the function's nearest singularity,
/// or by this much if there is none. Three Gauss points then integrate to about a percent.
const REACH: f64 = 2.0;

/// What is known of a real function on a box.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub low: f64,
    pub high: f64,
    /// At most `high − low`.
    pub detail: f64,
}

impl Program {
    /// The bounds of the real part of the first output, given each variable's lowest and highest
    /// value. `registers` is scratch space.
    pub(crate) fn bounds(
        &self,
        inputs: &[[f64; 2]; Variable::COUNT],
        registers: &mut Vec<Bounds>,
    ) -> Bounds {
        self.bounds_by(registers, |index, own| match self.instructions[index].0 {
            Instruction::Load(variable) => Bounds::hull(inputs[variable as usize], 0.0),
            _ => own,
        })
    }

    /// The same where `amend` has the last word on the result of the instruction with each index.
    /// Nothing else is known of the variables and the fields.
    #[inline]
    pub(super) fn bounds_by(
        &self,
        registers: &mut Vec<Bounds>,
        amend: impl Fn(usize, Bounds) -> Bounds,
    ) -> Bounds {
        registers.resize(self.registers, Bounds::UNKNOWN);
        let constant = |bits: u64| Bounds::from(f64::from_bits(bits));
        for (index, &(instruction, target)) in self.instructions.iter().enumerate() {
            let own = match instruction {
                Instruction::Constant(bits) => constant(bits),
                Instruction::Load(_) | Instruction::Field(_) | Instruction::ReserveCosine(_) => {
                    Bounds::UNKNOWN
                }
                Instruction::Scale(a, bits) => registers[a].times(constant(bits)),
                Instruction::Shift(a, bits) => registers[a].plus(constant(bits)),
                Instruction::Unary(function, a) => registers[a].unary(function),
                Instruction::Binary(Binary::Multiply, a, b) if a == b => registers[a].square(),
                Instruction::Binary(function, a, b) => registers[a].binary(function, registers[b]),
                Instruction::Select(c, a, b) => registers[c].select(registers[a], registers[b]),
                Instruction::SinCos { angle, cosine } => {
                    registers[cosine] = registers[angle].unary(Unary::Cos);
                    registers[angle].unary(Unary::Sin)
                }
                Instruction::Store { real, .. } => return registers[real],
            };
            registers[target] = amend(index, own);
        }
        Bounds::UNKNOWN
    }
}

impl From<f64> for Bounds {
    fn from(value: f64) -> Self {
        Self::hull([value], 0.0)
    }
}

impl Bounds {
    const UNKNOWN: Self =
        Self { low: f64::NEG_INFINITY, high: f64::INFINITY, detail: f64::INFINITY };

    pub(super) fn hull<const N: usize>(values: [f64; N], detail: f64) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::UNKNOWN;
        }
        let low = values.into_iter().fold(f64::INFINITY, f64::min);
        let high = values.into_iter().fold(f64::NEG_INFINITY, f64::max);
        let range = Self { low, high, detail };
        Self { detail: detail.min(range.width()), ..range }
    }

    fn width(self) -> f64 {
        if self.low == self.high { 0.0 } else { self.high - self.low }
    }

    /// The least absolute value.
    fn least(self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    /// The greatest absolute value.
    fn most(self) -> f64 {
        self.high.max(-self.low)
    }

    fn straddles_zero(self) -> bool {
        self.low < 0.0 && self.high > 0.0
    }

    /// Whether it holds `phase` plus some multiple of `period`.
    fn holds(self, phase: f64, period: f64) -> bool {
        self.width() >= period || ((self.low - phase) / period).ceil() * period + phase <= self.high
    }

    /// The bounds of a function of `self` that takes the `extremes`, and is smooth on this `scale`.
    fn image<const N: usize>(self, extremes: [f64; N], scale: f64) -> Self {
        let range = Self::hull(extremes, f64::INFINITY);
        if self.width() > REACH * scale {
            return range;
        }
        // On such a range, no slope is much above `REACH` times the mean slope.
        let share = if self.detail == 0.0 { 0.0 } else { REACH * self.detail / self.width() };
        Self::hull(extremes, product(share, range.width()))
    }

    fn unary(self, function: Unary) -> Self {
        let within = |least: f64, most: f64| {
            [self.low, self.high].map(|end| function.value(end.clamp(least, most)))
        };
        let ends = || within(f64::NEG_INFINITY, f64::INFINITY);
        match function {
            Unary::Negate => Self { low: -self.high, high: -self.low, ..self },
            Unary::Sin | Unary::Cos => {
                let crest = if function == Unary::Sin { FRAC_PI_2 } else { 0.0 };
                let [a, b] = ends();
                let low = if self.holds(crest + PI, TAU) { -1.0 } else { a.min(b) };
                let high = if self.holds(crest, TAU) { 1.0 } else { a.max(b) };
                self.image([low, high], 1.0)
            }
            Unary::Tan if self.holds(FRAC_PI_2, PI) => Self::UNKNOWN,
            Unary::Tan => self.image(ends(), self.low.cos().abs().min(self.high.cos().abs())),
            Unary::Asin | Unary::Acos | Unary::Atanh => {
                self.image(within(-1.0, 1.0), 1.0 - self.most())
            }
            Unary::Acosh => self.image(within(1.0, f64::INFINITY), self.low - 1.0),
            Unary::Atan | Unary::Asinh => self.image(ends(), self.least().max(1.0)),
            Unary::Exp | Unary::Sinh | Unary::Tanh | Unary::Erf | Unary::Erfc => {
                self.image(ends(), 1.0)
            }
            Unary::Cosh => self.image([self.least().cosh(), self.most().cosh()], 1.0),
            Unary::Log | Unary::Log10 | Unary::Log2 | Unary::Sqrt => {
                self.image(within(0.0, f64::INFINITY), self.low)
            }
            Unary::Cbrt => self.image(ends(), self.least()),
            Unary::Abs => {
                let detail = if self.straddles_zero() { f64::INFINITY } else { self.detail };
                Self::hull([self.least(), self.most()], detail)
            }
            Unary::Sign | Unary::Floor | Unary::Ceil => Self::hull(ends(), f64::INFINITY),
        }
    }

    fn binary(self, function: Binary, other: Self) -> Self {
        match function {
            Binary::Add => self.plus(other),
            Binary::Subtract => self.plus(other.unary(Unary::Negate)),
            Binary::Multiply | Binary::Chain => self.times(other),
            Binary::Divide => self.times(other.reciprocal()),
            Binary::Pow if other.width() == 0.0 => self.power(other.low),
            Binary::Pow if self.low < 0.0 => Self::UNKNOWN,
            Binary::Pow => self.unary(Unary::Log).times(other).unary(Unary::Exp),
            Binary::Atan2 => self.angle(other),
            Binary::Hypot => {
                let range = [self.least().hypot(other.least()), self.most().hypot(other.most())];
                let smooth = self.width().max(other.width()) <= range[0];
                Self::hull(range, if smooth { self.detail + other.detail } else { f64::INFINITY })
            }
            Binary::Min | Binary::Max => {
                let [low, high] = [(self.low, other.low), (self.high, other.high)]
                    .map(|(a, b)| function.value(a, b));
                if self.high > other.low && other.high > self.low {
                    Self::hull([low, high], f64::INFINITY)
                } else if (low, high) == (self.low, self.high) {
                    self
                } else {
                    other
                }
            }
        }
    }

    fn plus(self, other: Self) -> Self {
        Self::hull([self.low + other.low, self.high + other.high], self.detail + other.detail)
    }

    fn times(self, other: Self) -> Self {
        let [(a, b), (c, d)] = [self, other].map(|factor| (factor.low, factor.high));
        let detail = product(self.detail, other.most()) + product(other.detail, self.most());
        Self::hull([product(a, c), product(a, d), product(b, c), product(b, d)], detail)
    }

    fn square(self) -> Self {
        let extremes = [self.least(), self.most()].map(|end| end * end);
        Self::hull(extremes, 2.0 * product(self.detail, self.most()))
    }

    fn reciprocal(self) -> Self {
        if self.straddles_zero() {
            return Self::UNKNOWN;
        }
        let sign = if self.low < 0.0 { -1.0 } else { 1.0 };
        self.image([self.least(), self.most()].map(|end| sign / end.abs()), self.least())
    }

    fn power(self, exponent: f64) -> Self {
        if exponent < 0.0 {
            return self.power(-exponent).reciprocal();
        }
        let ends = match exponent % 2.0 {
            0.0 => [self.least(), self.most()],
            1.0 => [self.low, self.high],
            _ => [self.low.max(0.0), self.high.max(0.0)],
        };
        self.image(ends.map(|end| end.powf(exponent)), self.least() / exponent.max(1.0))
    }

    /// atan2(self, x), which jumps on the negative x axis.
    fn angle(self, x: Self) -> Self {
        let distance = self.least().hypot(x.least());
        if distance == 0.0 || (x.low < 0.0 && self.low < 0.0 && self.high >= 0.0) {
            return Self::hull([-PI, PI], f64::INFINITY);
        }
        let corners =
            [(self.low, x.low), (self.low, x.high), (self.high, x.low), (self.high, x.high)];
        let smooth = self.width().max(x.width()) <= distance;
        let detail = if smooth { (self.detail + x.detail) / distance } else { f64::INFINITY };
        Self::hull(corners.map(|(y, x)| y.atan2(x)), detail)
    }

    fn select(self, then: Self, otherwise: Self) -> Self {
        if self.low >= 0.0 {
            then
        } else if self.high < 0.0 {
            otherwise
        } else {
            Self::hull([then.low, then.high, otherwise.low, otherwise.high], f64::INFINITY)
        }
    }
}

/// A product in which zero outweighs infinity.
fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}
