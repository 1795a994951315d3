//! The polynomial map from a reference cell to a cell: x = x₀ + Σ c_k φ_k(ξ), in the continuous basis.
//!
//! The coefficients of the vertices' functions are the vertices less x₀. The others are the cell's
//! *bulges*, and a straight cell has none.

use std::array::from_fn;
use std::cell::RefCell;
use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::affine::UNIT;
use super::{Affine, CellType, Point, Rule, Space, difference, dot};

/// So many sets of points are remembered on each thread, which covers those of one pass.
const REMEMBERED: usize = 64;
/// Beside the latest, their tables hold at most so many numbers.
const REMEMBERED_NUMBERS: usize = 1 << 22;

/// Newton's method has converged at a step of this size in the reference cell.
const CONVERGED: f64 = 1e-9;
const MAX_STEPS: usize = 40;
/// Its steps are cut to this length, which keeps it near the cell, where the map is one to one.
const LONGEST_STEP: f64 = 0.5;

#[derive(Clone, Debug)]
pub(crate) struct CellMap {
    pub cell_type: CellType,
    /// 1 if the cell is straight.
    pub degree: usize,
    pub origin: Point,
    pub coefficients: Vec<Point>,
}

/// What [`Space::tabulate`] gives for a map's basis. Many cells are visited at the same points, so
/// the latest results are kept.
pub(super) fn geometry_basis(
    cell_type: CellType,
    degree: usize,
    points: &[Point],
) -> Arc<[Mat<f64>]> {
    type Known = (CellType, usize, Vec<Point>, Arc<[Mat<f64>]>);
    thread_local!(static KNOWN: RefCell<Vec<Known>> = const { RefCell::new(Vec::new()) });
    KNOWN.with_borrow_mut(|known| {
        let place =
            known.iter().position(|own| (own.0, own.1, &own.2[..]) == (cell_type, degree, points));
        let place = place.unwrap_or_else(|| {
            let tables = Space::Continuous(degree).tabulate(cell_type, None, points);
            let mut total = 0;
            let fits = |own: &&Known| {
                total += own.3.iter().map(|table| table.nrows() * table.ncols()).sum::<usize>();
                total <= REMEMBERED_NUMBERS
            };
            let kept = known.iter().take(REMEMBERED - 1).take_while(fits).count();
            known.truncate(kept);
            known.push((cell_type, degree, points.to_vec(), tables.into()));
            known.len() - 1
        });
        known[..=place].rotate_right(1);
        Arc::clone(&known[0].3)
    })
}

/// What a map with these tangents takes to `point`, by Newton's method from `start`.
pub(super) fn invert(
    tangent: impl Fn(Point) -> Affine,
    point: Point,
    start: Point,
) -> Option<Point> {
    let mut reference = start;
    for _ in 0..MAX_STEPS {
        let step = difference(tangent(reference).pull_back(point), reference);
        let length = step.iter().map(|own| own.abs()).sum::<f64>();
        let share = (LONGEST_STEP / length).min(1.0);
        reference = from_fn(|k| reference[k] + share * step[k]);
        if length <= CONVERGED {
            return Some(reference);
        }
    }
    None
}

impl CellMap {
    /// Σ c_k times column k of `table`, by point and axis.
    fn combine(&self, table: &Mat<f64>) -> Mat<f64> {
        let (count, numbers) = (self.coefficients.len(), self.coefficients.as_flattened());
        let coefficients = MatRef::from_row_major_slice(numbers, count, 3);
        let (mut sums, dimension) = (Mat::zeros(table.nrows(), 3), self.cell_type.dimension());
        let (used, coefficients) =
            (sums.subcols_mut(0, dimension), coefficients.subcols(0, dimension));
        matmul(used, Accum::Replace, table.subcols(0, count), coefficients, 1.0, Par::Seq);
        sums
    }

    /// [`Self::combine`] for the values, and for the derivatives along the first so many ξ_α.
    fn sums(&self, points: &[Point], derivatives: usize) -> Vec<Mat<f64>> {
        if self.is_large_product(points) {
            return self.sums_by_factors(points, derivatives);
        }
        let tables = geometry_basis(self.cell_type, self.degree, points);
        tables[..=derivatives].iter().map(|table| self.combine(table)).collect()
    }

    /// The images of reference points that many cells share, less the origin.
    pub(crate) fn offsets(&self, points: &[Point]) -> Vec<Point> {
        let sums = self.sums(points, 0).swap_remove(0);
        (0..points.len()).map(|point| from_fn(|axis| sums[(point, axis)])).collect()
    }

    /// The images of reference points that many cells share.
    pub(crate) fn positions(&self, points: &[Point]) -> Vec<Point> {
        self.offsets(points).into_iter().map(|offset| self.shifted(offset)).collect()
    }

    /// The tangents at reference points that many cells share.
    pub(crate) fn tangents(&self, points: &[Point]) -> Vec<Affine> {
        let sums = self.sums(points, self.cell_type.dimension());
        self.local_tangents(points, sums).map(|own| self.placed(own)).collect()
    }

    /// The tangent at any one point.
    pub(crate) fn tangent(&self, reference: Point) -> Affine {
        self.placed(self.local_tangent(reference))
    }

    /// The image of any one point.
    pub(crate) fn position(&self, reference: Point) -> Point {
        self.shifted(self.local_tangent(reference).map(reference))
    }

    fn shifted(&self, offset: Point) -> Point {
        from_fn(|axis| self.origin[axis] + offset[axis])
    }

    fn placed(&self, local: Affine) -> Affine {
        Affine { origin: self.shifted(local.origin), ..local }
    }

    fn local_tangent(&self, reference: Point) -> Affine {
        let tables = Space::Continuous(self.degree).tabulate(self.cell_type, None, &[reference]);
        let sums = tables.iter().map(|table| self.combine(table)).collect();
        self.local_tangents(&[reference], sums).next().expect("there is one point")
    }

    /// Those of x − x₀.
    fn local_tangents(
        &self,
        points: &[Point],
        sums: Vec<Mat<f64>>,
    ) -> impl Iterator<Item = Affine> {
        points.iter().enumerate().map(move |(index, &reference)| {
            let at = |sums: &Mat<f64>| from_fn(|axis| sums[(index, axis)]);
            let edges = from_fn(|alpha| sums.get(alpha + 1).map_or(UNIT[alpha], at));
            Affine::new(self.cell_type, [0.0; 3], edges).through(reference, at(&sums[0]))
        })
    }

    /// The reference coordinates of a point, by Newton's method. They may lie outside the reference
    /// cell. Far from the cell there may be none.
    pub(crate) fn pull_back(&self, point: Point) -> Option<Point> {
        let offset = difference(point, self.origin);
        invert(|reference| self.local_tangent(reference), offset, self.cell_type.centre())
    }

    pub(crate) fn largest_bulge(&self) -> f64 {
        let bulges = self.coefficients[self.cell_type.vertex_count()..].iter();
        bulges.map(|&own| dot(own, own)).fold(0.0, f64::max).sqrt()
    }

    /// The degree of the Jacobian determinant, as [`Rule`] counts it.
    pub(crate) fn determinant_degree(cell_type: CellType, degree: usize) -> usize {
        let least_factor = cell_type.factors().iter().copied().min().unwrap_or(0);
        cell_type.dimension() * degree - least_factor
    }

    /// A rule that gives a cell's measure exactly, for [`Self::mean`].
    pub(crate) fn measuring_rule(cell_type: CellType, degree: usize) -> Rule {
        Rule::new(cell_type, Self::determinant_degree(cell_type, degree))
    }

    /// The map with the mean Jacobian and the cell's own measure, which agrees at the centre.
    pub(crate) fn mean(&self, rule: &Rule) -> Affine {
        let (mut edges, mut measure) = ([[0.0; 3]; 3], 0.0);
        for (tangent, weight) in self.tangents(&rule.points).iter().zip(&rule.weights) {
            edges =
                from_fn(|alpha| from_fn(|k| edges[alpha][k] + weight * tangent.edges[alpha][k]));
            measure += weight * tangent.measure;
        }
        let (centre, dimension) = (self.cell_type.centre(), self.cell_type.dimension());
        edges[dimension..].copy_from_slice(&UNIT[dimension..]);
        let mean = Affine { measure, ..Affine::new(self.cell_type, [0.0; 3], edges) };
        mean.through(centre, self.positions(&[centre])[0])
    }
}
