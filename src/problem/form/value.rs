//! What a phrase of a form stands for.

use super::text::Spot;
use crate::form::{Boundary, Function, Integrals, Operand, boundary, cell, skeleton};
use crate::{Expression, Result};

#[derive(Clone)]
pub(super) struct Value {
    pub meaning: Meaning,
    pub spot: Spot,
    pub bulk: Bulk,
    /// Where it uses the normal, which is known only on facets.
    pub normal: Option<Spot>,
}

#[derive(Clone)]
pub(super) enum Meaning {
    /// A scalar of the expression language.
    Data(Expression),
    Function(Function),
    Operand(Operand),
    Integrals(Vec<Pairing>),
    Part(Boundary),
}

/// One integral. Its operands stay apart, so that a factor can still join the left one.
#[derive(Clone)]
pub(super) struct Pairing {
    pub over: Over,
    pub sides: [Value; 2],
    pub spot: Spot,
}

#[derive(Clone)]
pub(super) enum Over {
    Cells,
    Skeleton,
    Part(Boundary),
}

/// Of an operand with its definitions written out, which is how the form layer walks it.
#[derive(Clone, Copy, Default)]
pub(super) struct Bulk {
    pub size: usize,
    pub depth: usize,
}

impl Over {
    pub(super) fn integral(&self, left: Operand, right: Operand) -> Integrals {
        match self {
            Self::Cells => cell(left, right),
            Self::Skeleton => skeleton(left, right),
            Self::Part(on) => boundary(on, left, right),
        }
    }
}

impl Value {
    pub(super) fn new(meaning: Meaning, spot: Spot) -> Self {
        Self { meaning, spot, bulk: Bulk::default(), normal: None }
    }

    /// One that is made of `parts`.
    pub(super) fn of(parts: &[Self], meaning: Meaning, spot: Spot) -> Self {
        let size = parts.iter().fold(1, |size: usize, own| size.saturating_add(own.bulk.size));
        let depth = 1 + parts.iter().map(|own| own.bulk.depth).max().unwrap_or(0);
        let normal = parts.iter().find_map(|own| own.normal.clone());
        Self { meaning, spot, bulk: Bulk { size, depth }, normal }
    }

    pub(super) fn require_no_normal(&self) -> Result<()> {
        self.normal.as_ref().map_or(Ok(()), |normal| {
            Err(normal.error(format_args!(
                "normal has no meaning inside a cell, where {} is taken",
                self.spot.words()
            )))
        })
    }

    /// The whole number that it is, if any.
    pub(super) fn count(&self) -> Option<usize> {
        let Meaning::Data(expression) = &self.meaning else { return None };
        let number = expression.as_constant().filter(|own| own.im == 0.0)?.re;
        (number.fract() == 0.0 && (0.0..1e15).contains(&number)).then_some(number as usize)
    }

    /// The part of the boundary that a name or a tag stands for.
    pub(super) fn part(&self) -> Result<Boundary> {
        match (&self.meaning, self.count()) {
            (Meaning::Part(part), _) => Ok(part.clone()),
            (_, Some(tag)) => Ok(Boundary::from([tag]).written_at(&self.spot.place())),
            _ => Err(self.spot.blame("must be a boundary's name or tag, or a list of them")),
        }
    }
}
