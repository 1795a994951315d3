//! Arithmetic and elementary functions of z = a + ib, spelt out in real terms. Functions with a
//! branch cut take their principal value.

use std::f64::consts::FRAC_PI_2;

use super::Expression;
use super::operation::{Binary, Unary};
use super::term::Term;

/// Whole powers up to this are products, which are exact where the polar form is not.
const LARGEST_PRODUCT: f64 = 1024.0;

impl Expression {
    pub(super) fn imaginary_part(&self) -> Term {
        self.imaginary.clone().unwrap_or_else(|| 0.0.into())
    }

    pub(super) fn modulus(&self) -> Term {
        self.real.combine(Binary::Hypot, &self.imaginary_part())
    }

    pub(super) fn argument(&self) -> Term {
        self.imaginary_part().combine(Binary::Atan2, &self.real)
    }

    pub(super) fn negated(&self) -> Self {
        self.map_parts(Term::negated)
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        self.part_by_part(Binary::Add, other)
    }

    pub(super) fn minus(&self, other: &Self) -> Self {
        self.part_by_part(Binary::Subtract, other)
    }

    fn part_by_part(&self, function: Binary, other: &Self) -> Self {
        let imaginary = (self.imaginary.is_some() || other.imaginary.is_some())
            .then(|| self.imaginary_part().combine(function, &other.imaginary_part()));
        Self { imaginary, ..self.combine_real(function, other) }
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let (a, c) = (&self.real, &other.real);
        match (&self.imaginary, &other.imaginary) {
            (_, None) => self.map_parts(|part| part * c).marked(other.complex),
            (None, _) => other.map_parts(|part| part * a),
            (Some(b), Some(d)) => Self::from_parts(a * c - b * d, a * d + b * c),
        }
    }

    pub(super) fn over(&self, other: &Self) -> Self {
        let c = &other.real;
        let Some(d) = &other.imaginary else {
            return self.map_parts(|part| part / c).marked(other.complex);
        };
        // Scaled, so that |c + id|² cannot overflow or underflow.
        let scale = c.apply(Unary::Abs).combine(Binary::Max, &d.apply(Unary::Abs));
        let (scaled_c, scaled_d) = (c / &scale, d / &scale);
        let denominator = c * &scaled_c + d * &scaled_d;
        (self * Self::from_parts(scaled_c, -scaled_d)).map_parts(|part| part / &denominator)
    }

    pub(super) fn pow(&self, exponent: &Self) -> Self {
        if self.imaginary.is_none() && exponent.imaginary.is_none() {
            return self.combine_real(Binary::Pow, exponent);
        }
        let (c, d) = (&exponent.real, exponent.imaginary_part());
        match c.as_constant().filter(|_| d.is(0.0)) {
            Some(0.5) => return self.complex_sqrt(),
            Some(whole) if whole.fract() == 0.0 && whole.abs() <= LARGEST_PRODUCT => {
                let product = self.product(whole.abs() as u32);
                return if whole < 0.0 { Self::from(1.0) / product } else { product };
            }
            _ => {}
        }
        let (modulus, argument) = (self.modulus(), self.argument());
        let length = modulus.combine(Binary::Pow, c) * (-&d * &argument).apply(Unary::Exp);
        let turn = modulus.apply(Unary::Log).combine(Binary::Chain, &d);
        Self::polar(&length, &(c * argument + turn))
    }

    fn product(&self, factors: u32) -> Self {
        if factors == 0 {
            return self * Self::from(0.0) + Self::from_parts(1.0.into(), 0.0.into());
        }
        let half = self.product(factors / 2);
        if factors.is_multiple_of(2) { &half * &half } else { &half * &half * self }
    }

    fn polar(length: &Term, angle: &Term) -> Self {
        Self::from_parts(length * angle.apply(Unary::Cos), length * angle.apply(Unary::Sin))
    }

    fn times_i(&self) -> Self {
        Self::from_parts(-self.imaginary_part(), self.real.clone())
    }

    /// −i f(iz), which turns sinh into sin, and likewise tanh, asinh and atanh.
    pub(super) fn rotated(&self, function: fn(&Self) -> Self) -> Self {
        -function(&self.times_i()).times_i()
    }

    pub(super) fn complex_exp(&self) -> Self {
        Self::polar(&self.real.apply(Unary::Exp), &self.imaginary_part())
    }

    pub(super) fn complex_log(&self) -> Self {
        Self::from_parts(self.modulus().apply(Unary::Log), self.argument())
    }

    /// The larger part is √((|z| + |a|)/2), free of cancellation, and the parts multiply to b/2.
    pub(super) fn complex_sqrt(&self) -> Self {
        let (a, b, half) = (&self.real, self.imaginary_part(), Term::from(0.5));
        let large = ((self.modulus() + a.apply(Unary::Abs)) * &half).apply(Unary::Sqrt);
        let small = &b * half / large.combine(Binary::Max, &f64::MIN_POSITIVE.into());
        let side = side(&b);
        Self::from_parts(a.select(&large, &(&side * &small)), a.select(&small, &(side * &large)))
    }

    pub(super) fn complex_sinh(&self) -> Self {
        self.hyperbolic(self.real.apply(Unary::Sinh), self.real.apply(Unary::Cosh))
    }

    pub(super) fn complex_cosh(&self) -> Self {
        self.hyperbolic(self.real.apply(Unary::Cosh), self.real.apply(Unary::Sinh))
    }

    pub(super) fn complex_cos(&self) -> Self {
        self.times_i().complex_cosh()
    }

    /// sinh z / cosh z, both divided by cosh a so that neither overflows.
    pub(super) fn complex_tanh(&self) -> Self {
        let tanh = self.real.apply(Unary::Tanh);
        self.hyperbolic(tanh.clone(), 1.0.into()) / self.hyperbolic(1.0.into(), tanh)
    }

    /// p cos b + i q sin b.
    fn hyperbolic(&self, p: Term, q: Term) -> Self {
        let b = self.imaginary_part();
        Self::from_parts(p * b.apply(Unary::Cos), q * b.apply(Unary::Sin))
    }

    /// log(z + √(z² + 1)), reflected into the right half-plane, where the sum does not cancel.
    pub(super) fn complex_asinh(&self) -> Self {
        let side = Self::from_real(side(&self.real));
        let right = &side * self;
        side * (&right + (&right * &right + Self::from(1.0)).complex_sqrt()).complex_log()
    }

    pub(super) fn complex_acosh(&self) -> Self {
        let one = Self::from(1.0);
        (self + (self + &one).complex_sqrt() * (self - one).complex_sqrt()).complex_log()
    }

    pub(super) fn complex_atanh(&self) -> Self {
        let one = Self::from(1.0);
        ((&one + self).complex_log() - (one - self).complex_log()) * Self::from(0.5)
    }

    pub(super) fn complex_acos(&self) -> Self {
        Self::from(FRAC_PI_2) - self.rotated(Self::complex_asinh)
    }
}

/// 1 where `term` is at least 0, and −1 elsewhere.
fn side(term: &Term) -> Term {
    term.select(&1.0.into(), &(-1.0).into())
}
