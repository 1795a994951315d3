//! Functions of position given as text: parsed, differentiated symbolically, and evaluated on many
//! points at once.
//!
//! An [`Expression`] is a real part and perhaps an imaginary part, each a graph of real operations
//! (`term`). Complex functions are spelt out in real ones as they are built (`complex`), so
//! derivatives and the SIMD evaluator know only real arithmetic.

mod advice;
mod bounds;
mod complex;
mod derivative;
mod detail;
mod display;
mod evaluate;
mod fields;
mod functions;
pub(crate) mod grammar;
mod operation;
mod parser;
mod program;
mod simplify;
mod term;
#[cfg(test)]
mod tests;
mod tokens;
mod variable;
mod vector;

use std::collections::BTreeMap;
use std::str::FromStr;

use num_complex::Complex64;

use crate::error::{Error, Result};
pub(crate) use bounds::Bounds;
pub(crate) use detail::Inputs;
use operation::{Binary, Operation, Unary};
pub(crate) use parser::Names;
pub(crate) use program::Program;
use term::Term;
pub(crate) use tokens::{Source, Token};
pub(crate) use variable::Variable;

/// A real or complex function of x, y and z.
///
/// ```
/// use riesz::Expression;
///
/// let bubble = Expression::parse("x*(1 - x) * sin(pi*y)")?;
/// let doubled = Expression::from(2.0) * &bubble;
/// assert_eq!(doubled.at([0.5, 0.5, 0.0]).re, 0.5);
/// # Ok::<(), riesz::Error>(())
/// ```
///
/// A text holds numbers, `x`, `y`, `z`, the constants `pi`, `e` and `i`, parentheses, `+ - * /`,
/// and `^` or `**`. `-x^2` is −(x²), and `^` groups to the right. Pasted `− × · ÷ π` and
/// superscript powers are understood.
///
/// | Arguments | Functions |
/// |---|---|
/// | Real or complex | `sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log ln log10 log2 sqrt abs re im conj arg`, `pow(a, b)` |
/// | Real | `cbrt sign floor ceil erf erfc step`, `atan2(y, x)`, `mod(a, b)`, `min(a, b, …)`, `max(a, b, …)`, `hypot(a, b, …)`, `select(c, a, b)` |
///
/// `log` is the natural logarithm. `step(c)` is 1 where c ≥ 0 and 0 elsewhere; `select(c, a, b)` is
/// a where c ≥ 0 and b elsewhere. Real arguments get real arithmetic: `sqrt(-1)` is NaN, and
/// `sqrt(-1 + 0*i)` is i.
///
/// A text may have 100,000 characters, 200 levels of nesting and 200,000 operations.
///
/// Clones share their storage. `==` compares structure rather than values. `Display` writes a text
/// that parses back to the same function, unless it passes 2,000 characters and is cut short by `…`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expression {
    real: Term,
    /// `None` selects real arithmetic, which an imaginary part of zero does not.
    imaginary: Option<Term>,
    /// Whether a complex number went into it, even if the result is real.
    complex: bool,
}

impl Expression {
    /// Reads a text such as `"sin(pi*x) * y^2"`.
    ///
    /// # Errors
    ///
    /// If the text is malformed or past a limit. The message gives the column and the cause.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, &BTreeMap::new())
    }

    /// The value at the point (x, y, z).
    pub fn at(&self, point: [f64; 3]) -> Complex64 {
        let imaginary = self.imaginary.as_ref().map_or(0.0, |part| part.at(point));
        Complex64::new(self.real.at(point), imaginary)
    }

    /// Reads a text in which the names of `parameters` stand for their values.
    pub(crate) fn parse_with(text: &str, parameters: &BTreeMap<String, Self>) -> Result<Self> {
        parser::parse(text, parameters)
    }

    /// The names in `text` that may be parameters, each once and sorted. They include `e`, which is
    /// Euler's number only if no parameter has that name.
    pub(crate) fn names(text: &str) -> Result<Vec<String>> {
        parser::names(text)
    }

    /// Whether `name` has a fixed meaning, so that no parameter can take it.
    pub(crate) fn is_reserved(name: &str) -> bool {
        functions::is_reserved(name)
    }

    pub(crate) fn variable(variable: Variable) -> Self {
        Self::from_real(Term::variable(variable))
    }

    /// The value of a field, which [`Program::evaluate_with`] takes in that slot.
    pub(crate) fn field(slot: usize, complex: bool) -> Self {
        let part = |part: u32| Term::node(Operation::Field(2 * slot as u32 + part), Vec::new());
        if complex { Self::from_parts(part(0), part(1)) } else { Self::from_real(part(0)) }
    }

    /// The partial derivative; at a kink, that of one side.
    pub(crate) fn derivative(&self, variable: Variable) -> Self {
        self.map_parts(|part| part.derivative(variable))
    }

    /// Puts `value` in the place of `variable`. Variables are real, so `value` must be too.
    pub(crate) fn substitute(&self, variable: Variable, value: &Self) -> Self {
        assert!(value.is_real_valued(), "{variable:?} cannot take the complex value {value}");
        self.map_parts(|part| part.substitute(variable, &value.real))
            .marked(value.complex && self.depends_on(variable))
    }

    pub(crate) fn depends_on(&self, variable: Variable) -> bool {
        self.parts().any(|part| part.depends_on(variable))
    }

    /// An upper bound of the degree in x, y and z, if this is a polynomial in them.
    pub(crate) fn degree(&self) -> Option<usize> {
        self.parts().try_fold(0, |degree, part| Some(degree.max(part.degree()? as usize)))
    }

    /// The same if the field in slot k is a polynomial of degree `fields[k]`.
    pub(crate) fn degree_with(&self, fields: &[usize]) -> Option<usize> {
        self.parts()
            .try_fold(0, |degree, part| Some(degree.max(part.degree_with(fields)? as usize)))
    }

    pub(crate) fn as_constant(&self) -> Option<Complex64> {
        let imaginary = self.imaginary.as_ref().map_or(Some(0.0), Term::as_constant)?;
        Some(Complex64::new(self.real.as_constant()?, imaginary))
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.parts().all(|part| part.is(0.0))
    }

    /// Whether `i` or a [`Complex64`] went into it, even if its values are real.
    pub(crate) fn is_complex(&self) -> bool {
        self.complex
    }

    pub(crate) fn conj(&self) -> Self {
        Self { imaginary: self.imaginary.as_ref().map(|part| -part), ..self.clone() }
    }

    pub(crate) fn re(&self) -> Self {
        self.with_real(self.real.clone())
    }

    pub(crate) fn im(&self) -> Self {
        self.with_real(self.imaginary_part())
    }

    pub(crate) fn abs(&self) -> Self {
        self.with_real(self.modulus())
    }

    pub(crate) fn sqrt(&self) -> Self {
        self.apply(Unary::Sqrt, Self::complex_sqrt)
    }

    /// The larger of the real parts.
    pub(crate) fn max(&self, other: &Self) -> Self {
        self.combine_real(Binary::Max, other)
    }

    /// The smaller of the real parts.
    pub(crate) fn min(&self, other: &Self) -> Self {
        self.combine_real(Binary::Min, other)
    }

    fn from_real(real: Term) -> Self {
        Self { real, imaginary: None, complex: false }
    }

    fn from_parts(real: Term, imaginary: Term) -> Self {
        Self { real, imaginary: Some(imaginary), complex: true }
    }

    /// A real quantity that was derived from `self`.
    fn with_real(&self, real: Term) -> Self {
        Self::from_real(real).marked(self.complex)
    }

    fn marked(mut self, complex: bool) -> Self {
        self.complex |= complex;
        self
    }

    fn is_real_valued(&self) -> bool {
        self.imaginary.as_ref().is_none_or(|part| part.is(0.0))
    }

    fn parts(&self) -> impl Iterator<Item = &Term> {
        std::iter::once(&self.real).chain(&self.imaginary)
    }

    fn map_parts(&self, map: impl Fn(&Term) -> Term) -> Self {
        let imaginary = self.imaginary.as_ref().map(&map);
        Self { real: map(&self.real), imaginary, complex: self.complex }
    }

    /// A function with one form for real arguments and another for complex ones.
    fn apply(&self, real: Unary, complex: fn(&Self) -> Self) -> Self {
        if self.imaginary.is_some() { complex(self) } else { self.apply_real(real) }
    }

    fn apply_real(&self, function: Unary) -> Self {
        self.with_real(self.real.apply(function))
    }

    fn combine_real(&self, function: Binary, other: &Self) -> Self {
        self.with_real(self.real.combine(function, &other.real)).marked(other.complex)
    }
}

impl FromStr for Expression {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

impl From<f64> for Expression {
    fn from(value: f64) -> Self {
        Self::from_real(value.into())
    }
}

impl From<Complex64> for Expression {
    fn from(value: Complex64) -> Self {
        Self::from_parts(value.re.into(), value.im.into())
    }
}

/// Implements `+ - * /` and unary minus for values and references, from methods on references.
macro_rules! arithmetic {
    (@binary $type:ty, $left:ty, $right:ty, $trait:ident, $operator:ident, $method:ident) => {
        impl std::ops::$trait<$right> for $left {
            type Output = $type;

            fn $operator(self, other: $right) -> $type {
                self.$method(&other)
            }
        }
    };
    (@negate $type:ty, $operand:ty) => {
        impl std::ops::Neg for $operand {
            type Output = $type;

            fn neg(self) -> $type {
                self.negated()
            }
        }
    };
    ($type:ty) => {
        arithmetic!($type, Add, add, plus);
        arithmetic!($type, Sub, sub, minus);
        arithmetic!($type, Mul, mul, times);
        arithmetic!($type, Div, div, over);
        arithmetic!(@negate $type, $type);
        arithmetic!(@negate $type, &$type);
    };
    ($type:ty, $trait:ident, $operator:ident, $method:ident) => {
        arithmetic!(@binary $type, $type, $type, $trait, $operator, $method);
        arithmetic!(@binary $type, $type, &$type, $trait, $operator, $method);
        arithmetic!(@binary $type, &$type, $type, $trait, $operator, $method);
        arithmetic!(@binary $type, &$type, &$type, $trait, $operator, $method);
    };
}

arithmetic!(Expression);
arithmetic!(Term);
