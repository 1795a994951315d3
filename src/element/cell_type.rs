//! The types of cell. Each is a product of simplices, its *factors*, and all else follows from them.
//!
//! A reference simplex has its vertex 0 at the origin and its vertex i at the i-th unit vector. The
//! factors of a product take the axes in turn, and its vertices are counted with the first factor
//! fastest. So a quadrilateral has (0, 0), (1, 0), (0, 1), (1, 1), and does not go round.

use std::ops::{Index, Range};

use super::Point;

/// The shape of a cell, or of one of its edges or faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CellType {
    /// A vertex, which is no cell of any mesh.
    Point,
    /// Two vertices.
    Interval,
    /// Three vertices.
    Triangle,
    /// Four vertices: those of one side, and then those opposite them in the same order.
    Quadrilateral,
    /// Four vertices.
    Tetrahedron,
    /// Six vertices: those of one triangle, and then those opposite them in the same order.
    Prism,
    /// Eight vertices: those of one quadrilateral, and then those opposite them in the same order.
    Hexahedron,
}

impl CellType {
    pub(crate) const ALL: [Self; 7] = [
        Self::Point,
        Self::Interval,
        Self::Triangle,
        Self::Quadrilateral,
        Self::Tetrahedron,
        Self::Prism,
        Self::Hexahedron,
    ];

    /// The dimension of each factor, and the plural of the type's name.
    const fn definition(self) -> (&'static [usize], &'static str) {
        match self {
            Self::Point => (&[], "points"),
            Self::Interval => (&[1], "intervals"),
            Self::Triangle => (&[2], "triangles"),
            Self::Quadrilateral => (&[1, 1], "quadrilaterals"),
            Self::Tetrahedron => (&[3], "tetrahedra"),
            Self::Prism => (&[2, 1], "prisms"),
            Self::Hexahedron => (&[1, 1, 1], "hexahedra"),
        }
    }

    /// The dimension of each factor.
    #[inline]
    pub(crate) const fn factors(self) -> &'static [usize] {
        self.definition().0
    }

    pub(crate) fn plural(self) -> &'static str {
        self.definition().1
    }

    /// The product of simplices of these dimensions, in descending order. Points do not count.
    pub(super) fn product(dimensions: impl Iterator<Item = usize> + Clone) -> Self {
        let factors = dimensions.filter(|&dimension| dimension > 0);
        let is_it = |own: &Self| own.factors().iter().copied().eq(factors.clone());
        Self::ALL.into_iter().find(is_it).expect("the entities of a cell are cells")
    }

    pub(crate) const fn simplex(dimension: usize) -> Self {
        [Self::Point, Self::Interval, Self::Triangle, Self::Tetrahedron][dimension]
    }

    pub(crate) fn of_dimension(dimension: usize) -> impl Iterator<Item = Self> + Clone {
        Self::ALL.into_iter().filter(move |own| own.dimension() == dimension)
    }

    /// From 0 for a point to 3 for a solid.
    #[inline]
    pub fn dimension(self) -> usize {
        self.factors().iter().sum()
    }

    #[inline]
    pub(crate) fn is_simplex(self) -> bool {
        self.factors().len() <= 1
    }

    #[inline]
    pub(crate) fn vertex_count(self) -> usize {
        self.factors().iter().map(|k| k + 1).product()
    }

    #[inline]
    pub(crate) fn facet_count(self) -> usize {
        self.factors().iter().map(|k| k + 1).sum()
    }

    /// By how many degrees broken test functions must exceed normal traces to tell them all apart.
    pub(crate) fn enrichment(self) -> usize {
        if self.is_simplex() { self.dimension() } else { 2 }
    }

    /// That of the reference cell.
    #[inline]
    pub(crate) fn measure(self) -> f64 {
        self.factors().iter().map(|&k| [1.0, 1.0, 0.5, 1.0 / 6.0][k]).product()
    }

    /// The axes that each factor takes.
    pub(crate) fn axes(self) -> impl Iterator<Item = Range<usize>> + Clone {
        self.factors().iter().scan(0, |end, k| {
            *end += k;
            Some(*end - k..*end)
        })
    }

    /// A point as one point of each factor.
    pub(crate) fn split(self, point: Point) -> impl Iterator<Item = Point> + Clone {
        self.axes().map(move |axes| {
            std::array::from_fn(|k| if k < axes.len() { point[axes.start + k] } else { 0.0 })
        })
    }

    /// The inverse of [`Self::split`].
    pub(crate) fn join(self, parts: impl IntoIterator<Item = Point>) -> Point {
        let mut point = [0.0; 3];
        for (axes, part) in self.axes().zip(parts) {
            point[axes.clone()].copy_from_slice(&part[..axes.len()]);
        }
        point
    }

    pub(crate) fn centre(self) -> Point {
        self.join(self.factors().iter().map(|&k| [1.0 / (k + 1) as f64; 3]))
    }

    /// The equally spaced points that cut each edge into so many `steps`, first axis fastest.
    pub(crate) fn lattice(self, steps: usize) -> Vec<Point> {
        let side = steps + 1;
        let node = |index: usize| [1, side, side * side].map(|stride| index / stride % side);
        let inside =
            |node: &[usize; 3]| self.axes().all(|own| node[own].iter().sum::<usize>() < side);
        let nodes = (0..side.pow(self.dimension() as u32)).map(node).filter(inside);
        nodes.map(|node| node.map(|k| k as f64 / steps as f64)).collect()
    }
}

/// A value for each of some types of cell.
#[derive(Clone, Debug)]
pub(crate) struct PerType<T>([Option<T>; CellType::ALL.len()]);

impl<T> PerType<T> {
    pub(crate) fn new(
        types: impl IntoIterator<Item = CellType>,
        mut value: impl FnMut(CellType) -> T,
    ) -> Self {
        types.into_iter().map(|own| (own, value(own))).collect()
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &T> + Clone {
        self.0.iter().flatten()
    }
}

impl<T> FromIterator<(CellType, T)> for PerType<T> {
    fn from_iter<I: IntoIterator<Item = (CellType, T)>>(pairs: I) -> Self {
        let mut values: [Option<T>; CellType::ALL.len()] = Default::default();
        pairs.into_iter().for_each(|(own, value)| values[own as usize] = Some(value));
        Self(values)
    }
}

impl<T> Index<CellType> for PerType<T> {
    type Output = T;

    #[inline]
    fn index(&self, cell_type: CellType) -> &T {
        self.0[cell_type as usize].as_ref().expect("there is a value for each type that occurs")
    }
}
