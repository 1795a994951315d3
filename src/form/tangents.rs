//! The Jacobians of some cells' maps, at the same reference points of each.

use std::array::from_fn;
use std::borrow::Cow;

use crate::Scalar;
use crate::element::{Affine, CellMaps, CellType, Point, Rule};

pub(crate) struct Tangents<'a> {
    jacobians: Jacobians<'a>,
    cells: usize,
    points: usize,
}

enum Jacobians<'a> {
    /// By cell, if they are the same at all points.
    Constant(&'a [Affine]),
    Varying(Box<Entries>),
}

/// The fields of an [`Affine`], each by point and cell. A loop then reads only those that it uses.
struct Entries {
    cell_type: CellType,
    edges: [[Vec<f64>; 3]; 3],
    inverse: [[Vec<f64>; 3]; 3],
    measure: Vec<f64>,
}

impl Entries {
    fn new(maps: &CellMaps, points: &[Point]) -> Self {
        let (cell_type, edges) = (maps.cell_type, maps.edges(points));
        let count = edges[0][0].len();
        let (mut inverse, mut measure) = (edges.clone(), vec![0.0; count]);
        for (index, measure) in measure.iter_mut().enumerate() {
            let own = Affine::new(cell_type, [0.0; 3], entry(&edges, index));
            *measure = own.measure;
            for (all, &value) in
                inverse.as_flattened_mut().iter_mut().zip(own.inverse.as_flattened())
            {
                all[index] = value;
            }
        }
        Self { cell_type, edges, inverse, measure }
    }

    #[inline(always)]
    fn at(&self, index: usize) -> Affine {
        let (edges, inverse) = (entry(&self.edges, index), entry(&self.inverse, index));
        let Self { cell_type, measure, .. } = self;
        Affine { cell_type: *cell_type, origin: [0.0; 3], edges, inverse, measure: measure[index] }
    }
}

/// It cannot panic, so the entries that a caller leaves unused cost nothing.
#[inline(always)]
fn entry(matrix: &[[Vec<f64>; 3]; 3], index: usize) -> [Point; 3] {
    from_fn(|i| from_fn(|j| matrix[i][j].get(index).copied().unwrap_or(f64::NAN)))
}

impl<'a> Tangents<'a> {
    pub(super) fn constant(maps: &'a [Affine], points: usize) -> Self {
        Self { jacobians: Jacobians::Constant(maps), cells: maps.len(), points }
    }

    pub(super) fn varying(maps: &CellMaps, points: &[Point]) -> Self {
        let jacobians = Jacobians::Varying(Box::new(Entries::new(maps, points)));
        Self { jacobians, cells: maps.len(), points: points.len() }
    }

    /// The origin of a tangent means nothing.
    #[inline]
    pub(crate) fn at(&self, point: usize, member: usize) -> Affine {
        match &self.jacobians {
            Jacobians::Constant(maps) => maps[member],
            Jacobians::Varying(entries) => entries.at(point * self.cells + member),
        }
    }

    /// A quantity of each member's tangent: by point and cell, or only by cell if that says all. So
    /// `chunks(cells).cycle()` gives a row for each point.
    pub(crate) fn rows(&self, quantity: impl Fn(usize, &Affine) -> f64) -> Vec<f64> {
        match &self.jacobians {
            Jacobians::Constant(maps) => {
                maps.iter().enumerate().map(|(member, own)| quantity(member, own)).collect()
            }
            Jacobians::Varying(entries) => {
                let mut values = Vec::with_capacity(self.points * self.cells);
                for first in (0..self.points).map(|point| point * self.cells) {
                    values.extend((0..self.cells).map(|k| quantity(k, &entries.at(first + k))));
                }
                values
            }
        }
    }

    /// The [rows](Self::rows) of ∂ξ_α/∂x along an axis.
    pub(crate) fn inverse(&self, alpha: usize, axis: usize) -> Cow<'_, [f64]> {
        match &self.jacobians {
            Jacobians::Constant(_) => self.rows(|_, own| own.inverse[alpha][axis]).into(),
            Jacobians::Varying(entries) => Cow::Borrowed(&entries.inverse[alpha][axis]),
        }
    }

    /// The same, always by point and cell.
    pub(crate) fn by_point(&self, quantity: impl Fn(usize, &Affine) -> f64) -> Vec<f64> {
        let values = self.rows(quantity);
        if values.len() == self.cells { values.repeat(self.points) } else { values }
    }

    /// The integral over each cell of what has `values`, by point and cell, at the points of `rule`.
    pub(crate) fn integrate<T: Scalar>(&self, rule: &Rule, values: &[T]) -> Vec<T> {
        let (measures, mut sums) = (self.rows(|_, own| own.measure), vec![T::ZERO; self.cells]);
        let rows = values.chunks(self.cells).zip(measures.chunks(self.cells).cycle());
        for ((values, measures), weight) in rows.zip(&rule.weights) {
            for ((sum, &value), measure) in sums.iter_mut().zip(values).zip(measures) {
                *sum += value * (weight * measure);
            }
        }
        sums
    }
}
