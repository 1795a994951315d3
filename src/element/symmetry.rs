//! The ways to turn or mirror an edge or a face onto itself, and what they do to its basis.
//!
//! Cells that share an entity may each list its vertices in another order. They agree on its *frame*:
//! of the orders that its symmetries allow, the one in which the mesh's numbers come lowest.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;

use super::affine::UNIT;
use super::{CellType, Point, Rule, Space, difference, nedelec};

/// The vertex that comes k-th in another order of an entity's vertices.
pub(crate) type Symmetry = &'static [usize];

impl CellType {
    /// Those of a vertex, an edge or a face. The identity is first.
    pub(crate) fn symmetries(self) -> &'static [Symmetry] {
        match self.factors() {
            [1] => &[&[0, 1], &[1, 0]],
            [2] => &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]],
            [1, 1] => &[
                &[0, 1, 2, 3],
                &[0, 2, 1, 3],
                &[1, 0, 3, 2],
                &[1, 3, 0, 2],
                &[2, 0, 3, 1],
                &[2, 3, 0, 1],
                &[3, 1, 2, 0],
                &[3, 2, 1, 0],
            ],
            _ => &[&[0]],
        }
    }

    /// Which symmetry gives the frame of an entity whose k-th vertex has the mesh's `number(k)`.
    #[inline]
    pub(crate) fn frame(self, number: impl Fn(usize) -> u32) -> usize {
        // The first two vertices settle the rest.
        let start = |own: Symmetry| (number(own[0]), own.get(1).map(|&second| number(second)));
        let all = self.symmetries().iter().enumerate();
        all.min_by_key(|(_, own)| start(own)).map_or(0, |(index, _)| index)
    }
}

impl Space {
    /// Column m has the coefficients of the m-th of an entity's own functions in the frame that a
    /// `symmetry` gives, in terms of those in the entity's given order. `dimension` is the mesh's.
    pub(crate) fn turn(self, dimension: usize, entity: CellType, symmetry: Symmetry) -> Mat<f64> {
        let count = self.per_entity(dimension, entity);
        if count == 0 || symmetry.is_sorted() {
            return Mat::identity(count, count);
        }
        let degree = self.degree();
        let space =
            if self.is_continuous() { Self::Continuous(degree) } else { Self::Broken(degree) };
        let own = |points: &[Point]| {
            let values = space.values(entity, None, points);
            values.subcols(values.ncols() - count, count).to_owned()
        };
        let (framed, corners) = (Rule::new(entity, 2 * degree).points, entity.corners());
        let in_given_order = |&point: &Point| -> Point {
            let weighted = |axis| {
                entity.hats(point).zip(symmetry).map(|(hat, &k)| hat * corners[k][axis]).sum()
            };
            std::array::from_fn(weighted)
        };
        let given: Vec<Point> = framed.iter().map(in_given_order).collect();
        if self.is_nedelec() {
            let axes = &UNIT[..entity.dimension()];
            let turned = |axis: &Point| difference(in_given_order(axis), in_given_order(&[0.0; 3]));
            let turned: Vec<Point> = axes.iter().map(turned).collect();
            let along = |points, vectors| nedelec::own_along(entity, degree - 1, points, vectors);
            return along(&given, &turned).qr().solve_lstsq(along(&framed, axes));
        }
        own(&given).qr().solve_lstsq(own(&framed))
    }
}
