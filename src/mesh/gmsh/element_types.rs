//! Gmsh's numbers for the types of element. Every type lists its corners first.

use super::cursor::Cursor;
use crate::element::CellType;
use crate::error::Result;

/// In ascending order of dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Family {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

impl Family {
    pub(super) const SIMPLICES: [Self; 4] =
        [Self::Point, Self::Line, Self::Triangle, Self::Tetrahedron];

    pub(super) fn dimension(self) -> usize {
        self.cell_type().map_or(3, CellType::dimension)
    }

    /// A pyramid has none.
    pub(super) fn cell_type(self) -> Option<CellType> {
        match self {
            Self::Point => Some(CellType::Point),
            Self::Line => Some(CellType::Interval),
            Self::Triangle => Some(CellType::Triangle),
            Self::Quadrilateral => Some(CellType::Quadrilateral),
            Self::Tetrahedron => Some(CellType::Tetrahedron),
            Self::Pyramid => None,
            Self::Prism => Some(CellType::Prism),
            Self::Hexahedron => Some(CellType::Hexahedron),
        }
    }

    pub(super) fn is_simplex(self) -> bool {
        Self::SIMPLICES.contains(&self)
    }

    pub(super) fn plural(self) -> &'static str {
        match self {
            Self::Line => "lines",
            _ => self.cell_type().map_or("pyramids", CellType::plural),
        }
    }
}

/// For each family, the numbers of its complete types by order, from 1. Then those of its serendipity
/// types, which have nodes on their edges alone, by order up to the same highest.
#[rustfmt::skip]
const TYPES: [(Family, &[u8], &[u8]); 8] = [
    (Family::Point, &[15], &[]),
    (Family::Line, &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66], &[]),
    (Family::Triangle,
        &[2, 9, 21, 23, 25, 42, 43, 44, 45, 46], &[20, 22, 24, 52, 53, 54, 55, 56]),
    (Family::Quadrilateral,
        &[3, 10, 36, 37, 38, 47, 48, 49, 50, 51], &[16, 39, 40, 41, 57, 58, 59, 60, 61]),
    (Family::Tetrahedron,
        &[4, 11, 29, 30, 31, 71, 72, 73, 74, 75], &[137, 32, 33, 79, 80, 81, 82, 83]),
    (Family::Pyramid,
        &[7, 14, 118, 119, 120, 121, 122, 123, 124], &[19, 125, 126, 127, 128, 129, 130, 131]),
    (Family::Prism,
        &[6, 13, 90, 91, 106, 107, 108, 109, 110], &[18, 111, 112, 113, 114, 115, 116, 117]),
    (Family::Hexahedron,
        &[5, 12, 92, 93, 94, 95, 96, 97, 98], &[17, 99, 100, 101, 102, 103, 104, 105]),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ElementType {
    pub(super) family: Family,
    order: u8,
    pub(super) is_serendipity: bool,
}

impl ElementType {
    pub(super) fn read(cursor: &mut Cursor) -> Result<Self> {
        let number = cursor.integer("an element type")?;
        let find = |types: &[u8]| types.iter().position(|&own| i64::from(own) == number);
        let found = TYPES.iter().find_map(|&(family, complete, serendipity)| {
            let lowest = complete.len() - serendipity.len();
            let (index, is_serendipity) = (find(complete).map(|index| (index, false)))
                .or_else(|| Some((lowest + find(serendipity)?, true)))?;
            Some(Self { family, order: index as u8 + 1, is_serendipity })
        });
        found.ok_or_else(|| match number {
            1..=140 => cursor.error(format!(
                "riesz lacks Gmsh's element type {number}; mesh with lines, triangles, \
                 quadrilaterals, tetrahedra, hexahedra, prisms or pyramids of order 1 or more"
            )),
            _ => cursor.damaged(format!("there is no element type {number}")),
        })
    }

    /// The type that has only the corners.
    pub(super) fn straight(self) -> Self {
        Self { family: self.family, order: 1, is_serendipity: false }
    }

    pub(super) fn order(self) -> usize {
        self.order.into()
    }

    pub(super) fn corner_count(self) -> usize {
        self.family.corners().len()
    }

    pub(super) fn node_count(self) -> usize {
        let side = self.order() + 1;
        let triangle = side * (side + 1) / 2;
        match self.family {
            _ if self.is_serendipity => {
                self.corner_count() + self.family.edges().len() * (side - 2)
            }
            Family::Point => 1,
            Family::Line => side,
            Family::Triangle => triangle,
            Family::Quadrilateral => side * side,
            Family::Tetrahedron => triangle * (side + 2) / 3,
            Family::Pyramid => triangle * (2 * side + 1) / 3,
            Family::Prism => triangle * side,
            Family::Hexahedron => side * side * side,
        }
    }
}
