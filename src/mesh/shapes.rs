//! The built-in domains, and the names of their sides.

use super::groups::{Group, Groups};

/// A built-in domain.
///
/// Its sides are `left` and `right` (x), `bottom` and `top` (y), `back` and `front` (z), with tags
/// from 1 in that order. Re-entrant sides are `notch`, with the next tag. The disc has the one side `rim`,
/// and the ball `sphere`. The one region is `domain`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// (0, 1).
    Interval,
    /// (0, 1)².
    Square,
    /// (0, 1)³.
    Cube,
    /// (−1, 1)² without the quadrant x > 0, y < 0.
    LShape,
    /// (−1, 1)³ without the octant x, y, z > 0.
    Fichera,
    /// x² + y² < 1, with its true [surface](super::Mesh::with_surface).
    Disc,
    /// x² + y² + z² < 1, with its true surface.
    Ball,
}

const SIDES: [&str; 6] = ["left", "right", "bottom", "top", "back", "front"];

impl Shape {
    pub(crate) fn dimension(self) -> usize {
        match self {
            Self::Interval => 1,
            Self::Square | Self::LShape | Self::Disc => 2,
            Self::Cube | Self::Fichera | Self::Ball => 3,
        }
    }

    /// The number of simplices with `cells` per unit length.
    pub(crate) fn cell_count(self, cells: usize) -> f64 {
        let per_box: usize = (1..=self.dimension()).product();
        (self.box_count() * per_box) as f64 * (cells as f64).powi(self.dimension() as i32)
    }

    /// How many unit boxes it is made of.
    pub(super) fn box_count(self) -> usize {
        let all = if self.has_notch() || self.is_round() { 1 << self.dimension() } else { 1 };
        all - usize::from(self.has_notch())
    }

    pub(crate) fn is_round(self) -> bool {
        matches!(self, Self::Disc | Self::Ball)
    }

    pub(crate) fn has_notch(self) -> bool {
        matches!(self, Self::LShape | Self::Fichera)
    }

    /// Whether a point is in the open part that is cut away.
    pub(super) fn cuts_out(self, [x, y, z]: [f64; 3]) -> bool {
        match self {
            Self::LShape => x > 0.0 && y < 0.0,
            Self::Fichera => x > 0.0 && y > 0.0 && z > 0.0,
            _ => false,
        }
    }

    /// What messages call it. A stretched shape has sides of different lengths.
    pub(super) fn name(self, is_stretched: bool) -> &'static str {
        match self {
            Self::Interval => "the interval",
            Self::Square if is_stretched => "the rectangle",
            Self::Cube if is_stretched => "the box",
            Self::Square => "the square",
            Self::Cube => "the cube",
            Self::LShape => "the l-shape",
            Self::Fichera => "the Fichera corner",
            Self::Disc => "the disc",
            Self::Ball => "the ball",
        }
    }

    /// Their names, in the order of their tags.
    pub(super) fn sides(self) -> impl Iterator<Item = &'static str> {
        let sides = match self {
            Self::Disc => &["rim"],
            Self::Ball => &["sphere"],
            _ => &SIDES[..2 * self.dimension()],
        };
        sides.iter().copied().chain(self.has_notch().then_some("notch"))
    }

    pub(super) fn groups(self) -> Groups {
        let dimension = self.dimension();
        let group = |(tag, name): (i64, &str)| Group { tag, name: Some(name.to_owned()) };
        let sides: Vec<Group> = (1..).zip(self.sides()).map(group).collect();
        let mut groups = Groups {
            of_dimension: Default::default(),
            region_labels: vec![vec![0]],
            facet_labels: (0..sides.len() as u32).map(|side| vec![side]).collect(),
            boundary_label_count: sides.len(),
        };
        groups.of_dimension[dimension - 1] = sides;
        groups.of_dimension[dimension] = vec![group((1, "domain"))];
        groups
    }
}
