//! The reasons for which cells are refused, and the words for each.

use super::geometry::{LEAST_LENGTH, Point, show, show_number};
use crate::error::Error;

/// Why some cells are not a mesh. Cells are counted in the order given.
#[derive(Clone, Debug)]
pub(super) enum Flaw {
    /// A cell has this vertex, which is not finite or is too large.
    OutOfRange(usize, Point),
    /// The cells, of this dimension, leave the x axis or the plane of constant z along this axis.
    NotLevel {
        dimension: usize,
        axis: usize,
        range: [f64; 2],
    },
    Flat(usize),
    /// A cell that is no simplex has a vertex twice.
    Collapsed(usize),
    /// A cell's Jacobian changes sign or vanishes at this place.
    Tangled {
        cell: usize,
        place: String,
        is_curved: bool,
    },
    /// Three cells share a facet.
    Crowded([usize; 3]),
    /// Two cells lie on the same side of the facet they share.
    Folded([usize; 2]),
    /// Two cells give the facet that they share different shapes, near this place.
    Parted([usize; 2], String),
}

impl Flaw {
    /// The cell to point at.
    pub(super) fn cell(&self) -> Option<usize> {
        match *self {
            Self::OutOfRange(cell, _) | Self::Flat(cell) => Some(cell),
            Self::Collapsed(cell) | Self::Tangled { cell, .. } => Some(cell),
            Self::Crowded([.., cell]) | Self::Folded([_, cell]) => Some(cell),
            Self::Parted([_, cell], _) => Some(cell),
            Self::NotLevel { .. } => None,
        }
    }

    /// The cause and the cure. `name` gives the words for a cell.
    pub(super) fn describe(&self, name: impl Fn(usize) -> String) -> String {
        match *self {
            Self::OutOfRange(cell, point) => format!(
                "{} has a point at {}; coordinates must be finite and at most {:e} in size",
                name(cell),
                show(&point),
                1.0 / LEAST_LENGTH
            ),
            Self::NotLevel { dimension, axis, range } => {
                let [low, high] = range.map(show_number);
                let (cause, cure) = match dimension {
                    1 => (
                        "the lines do not lie along the x axis",
                        "curves; put a 1D mesh on that axis",
                    ),
                    _ => (
                        "the cells do not lie in a plane of constant z",
                        "curved or tilted surfaces; turn a flat mesh into the xy plane",
                    ),
                };
                let axis = ["x", "y", "z"][axis];
                format!(
                    "{cause} ({axis} runs from {low} to {high}). riesz does not solve on {cure}"
                )
            }
            Self::Flat(cell) => format!(
                "{} has zero size: its vertices coincide, or lie in one line or plane; remove it or \
                 mesh again",
                name(cell)
            ),
            Self::Collapsed(cell) => format!(
                "{} has a vertex twice, so a side of it has zero size; save it as the triangle, \
                 prism, pyramid or tetrahedron that it is",
                name(cell)
            ),
            Self::Tangled { cell, ref place, is_curved } => format!(
                "{} is folded at {place}: its Jacobian changes sign or vanishes there{}",
                name(cell),
                if is_curved {
                    "; mesh again more finely there or with Mesh.HighOrderOptimize = 2, or set \
                     geometry = \"straight\" in [mesh]"
                } else {
                    ", as the cell is not convex or its vertices are out of order; move them, or \
                     mesh again with simplices there"
                }
            ),
            Self::Parted(cells, ref place) => {
                let [a, b] = cells.map(name);
                format!(
                    "{a} and {b} share the corners of a facet but not its curve, near {place}; mesh \
                     again with one order and more cells there, or set geometry = \"straight\" in \
                     [mesh]"
                )
            }
            Self::Crowded(cells) => {
                let [a, b, c] = cells.map(name);
                format!(
                    "{a}, {b} and {c} share one facet, and a facet has at most two cells; remove \
                     the parts that overlap and mesh again"
                )
            }
            Self::Folded(cells) => {
                let [a, b] = cells.map(name);
                format!(
                    "{a} and {b} overlap: they lie on the same side of the facet they share; remove \
                     the parts that overlap, or mesh again more finely there"
                )
            }
        }
    }
}

impl From<Flaw> for Error {
    fn from(flaw: Flaw) -> Self {
        Self::input(flaw.describe(|cell| format!("cell {cell}")))
    }
}
