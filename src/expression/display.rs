//! Writes an expression as text, with the parentheses that keep its order of operations.

use std::fmt::{self, Debug, Display, Formatter};

use super::operation::{Binary, Operation, Unary};
use super::term::Term;
use super::{Expression, Variable};

/// Longer texts are cut short: written out, a graph with shared nodes can be of any length.
pub(super) const MAX_DISPLAYED: usize = 2000;

const VARIABLES: [&str; Variable::COUNT] = [
    "x",
    "y",
    "z",
    "normal_x",
    "normal_y",
    "normal_z",
    "centroid_x",
    "centroid_y",
    "centroid_z",
    "size",
    "width",
    "bend",
    "thin_xx",
    "thin_xy",
    "thin_yy",
    "thin_xz",
    "thin_yz",
    "thin_zz",
    "balance_weight",
    "extent",
];

/// The rules of the parser's grammar, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Sum,
    Product,
    Signed,
    Power,
    Atom,
}

enum Piece<'a> {
    Text(String),
    /// A term in a place that needs at least this level.
    Term(&'a Term, Level),
}

fn text(text: &str) -> Piece<'static> {
    Piece::Text(text.to_owned())
}

impl Display for Expression {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let mut pieces = vec![Piece::Term(&self.real, Level::Sum)];
        let imaginary = self.imaginary_part();
        if self.complex {
            pieces.extend([text(" + i*"), Piece::Term(&imaginary, Level::Power)]);
        }
        formatter.pad(&render(pieces))
    }
}

impl Debug for Term {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        formatter.write_str(&render(vec![Piece::Term(self, Level::Sum)]))
    }
}

fn render(mut pending: Vec<Piece<'_>>) -> String {
    pending.reverse();
    let mut written = String::new();
    while let Some(piece) = pending.pop() {
        match piece {
            Piece::Text(text) if written.len() + text.len() > MAX_DISPLAYED => {
                return written + "…";
            }
            Piece::Text(text) => written += &text,
            Piece::Term(term, needed) => match spell(term) {
                (level, pieces) if level >= needed => pending.extend(pieces.into_iter().rev()),
                _ => pending.extend([text(")"), Piece::Term(term, Level::Sum), text("(")]),
            },
        }
    }
    written
}

/// The outermost operation of `term`, and how tightly it binds.
fn spell(term: &Term) -> (Level, Vec<Piece<'_>>) {
    use Level::{Atom, Power, Product, Signed, Sum};
    let operands = term.operands();
    let operand = |index: usize, level| Piece::Term(&operands[index], level);
    let infix = |left, symbol, right| vec![operand(0, left), text(symbol), operand(1, right)];
    // Each function's variant is named as a text names it.
    let call = |function: &dyn Debug| {
        let mut pieces = vec![text(&format!("{function:?}(").to_lowercase()), operand(0, Sum)];
        pieces.extend((1..operands.len()).flat_map(|index| [text(", "), operand(index, Sum)]));
        pieces.push(text(")"));
        (Atom, pieces)
    };
    match term.operation() {
        Operation::Constant(bits) => {
            let (level, number) = number(f64::from_bits(bits));
            (level, vec![Piece::Text(number)])
        }
        Operation::Variable(variable) => (Atom, vec![text(VARIABLES[variable as usize])]),
        Operation::Field(part) => {
            let name = ["re", "im"][part as usize % 2];
            (Atom, vec![Piece::Text(format!("{name}(field_{})", part / 2))])
        }
        Operation::Unary(Unary::Negate) => (Signed, vec![text("-"), operand(0, Power)]),
        Operation::Binary(Binary::Add) => (Sum, infix(Sum, " + ", Product)),
        Operation::Binary(Binary::Subtract) => (Sum, infix(Sum, " - ", Product)),
        Operation::Binary(Binary::Multiply) if operands[1].as_constant().is_some() => {
            (Product, vec![operand(1, Product), text("*"), operand(0, Power)])
        }
        Operation::Binary(Binary::Multiply | Binary::Chain) => {
            (Product, infix(Product, "*", Power))
        }
        Operation::Binary(Binary::Divide) => (Product, infix(Product, "/", Power)),
        Operation::Binary(Binary::Pow) => (Power, infix(Atom, "^", Power)),
        Operation::Unary(function) => call(&function),
        Operation::Binary(function) => call(&function),
        Operation::Select => call(&Operation::Select),
    }
}

fn number(value: f64) -> (Level, String) {
    if value.is_nan() {
        (Level::Product, "0/0".to_owned())
    } else if value.is_infinite() {
        (Level::Product, format!("{}/0", value.signum()))
    } else {
        let level = if value < 0.0 { Level::Signed } else { Level::Atom };
        (level, format!("{value:?}").trim_end_matches(".0").to_owned())
    }
}
