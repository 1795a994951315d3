//! Where Gmsh puts the nodes of an element: at the corners, along each edge, inside each face, and
//! inside the whole. The nodes inside anything are those of a smaller element of its family.
//!
//! Reference coordinates are those of the [`CellType`](crate::CellType) of the same shape. A pyramid
//! has the unit square as its base, and its apex at (0, 0, 1).

use std::array::from_fn;

use super::element_types::{ElementType, Family};
use crate::element::Point;

/// Reference coordinates, times the order.
type Steps = [i32; 3];

#[rustfmt::skip]
impl Family {
    pub(super) fn corners(self) -> &'static [Steps] {
        const CUBE: &[Steps] = &[
            [0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1],
        ];
        const PRISM: &[Steps] = &[[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]];
        match self {
            Self::Point => &CUBE[..1],
            Self::Line => &CUBE[..2],
            Self::Triangle => &PRISM[..3],
            Self::Quadrilateral => &CUBE[..4],
            Self::Tetrahedron => &PRISM[..4],
            Self::Pyramid => &CUBE[..5],
            Self::Prism => PRISM,
            Self::Hexahedron => CUBE,
        }
    }

    pub(super) fn edges(self) -> &'static [[usize; 2]] {
        match self {
            Self::Point => &[],
            Self::Line => &[[0, 1]],
            Self::Triangle => &[[0, 1], [1, 2], [2, 0]],
            Self::Quadrilateral => &[[0, 1], [1, 2], [2, 3], [3, 0]],
            Self::Tetrahedron => &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
            Self::Pyramid => &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
            Self::Prism => &[
                [0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5],
            ],
            Self::Hexahedron => &[
                [0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3],
                [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7],
            ],
        }
    }

    /// Each goes round. A polygon is its own face.
    pub(super) fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Point | Self::Line => &[],
            Self::Triangle => &[&[0, 1, 2]],
            Self::Quadrilateral => &[&[0, 1, 2, 3]],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[3, 1, 2]],
            Self::Pyramid => &[&[0, 1, 4], &[3, 0, 4], &[1, 2, 4], &[2, 3, 4], &[0, 3, 2, 1]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4]],
            Self::Hexahedron => &[
                &[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3],
                &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7],
            ],
        }
    }
}

impl ElementType {
    /// The reference coordinates of each node.
    pub(super) fn nodes(self) -> Vec<Point> {
        let order = self.order() as i32;
        let steps = nodes(self.family, order).into_iter().take(self.node_count());
        steps.map(|node| node.map(|step| f64::from(step) / f64::from(order))).collect()
    }
}

/// Those of the complete element.
fn nodes(family: Family, order: i32) -> Vec<Steps> {
    if order <= 0 {
        return vec![[0; 3]; usize::from(order == 0)];
    }
    let corners = family.corners();
    // From corner a, so many steps towards b, and so many towards c.
    let walk = |[a, b, c]: [usize; 3], i: i32, j: i32| -> Steps {
        from_fn(|k| (order - i - j) * corners[a][k] + i * corners[b][k] + j * corners[c][k])
    };
    let mut all: Vec<Steps> = corners.iter().map(|own| own.map(|step| step * order)).collect();
    for &[a, b] in family.edges() {
        all.extend((1..order).map(|i| walk([a, b, a], i, 0)));
    }
    for face in family.faces() {
        let inside = match face.len() {
            3 => nodes(Family::Triangle, order - 3),
            _ => nodes(Family::Quadrilateral, order - 2),
        };
        let frame = [face[0], face[1], face[face.len() - 1]];
        all.extend(inside.into_iter().map(|[i, j, _]| walk(frame, i + 1, j + 1)));
    }
    let inside = match family {
        Family::Tetrahedron => nodes(family, order - 4),
        Family::Pyramid => nodes(family, order - 3),
        Family::Hexahedron => nodes(family, order - 2),
        Family::Prism => {
            let heights = nodes(Family::Line, order - 2);
            let column = |[i, j, _]: Steps| heights.iter().map(move |height| [i, j, height[0]]);
            nodes(Family::Triangle, order - 3).into_iter().flat_map(column).collect()
        }
        _ => Vec::new(),
    };
    all.extend(inside.into_iter().map(|node| node.map(|step| step + 1)));
    all
}
