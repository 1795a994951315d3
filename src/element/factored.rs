//! Evaluates the map of a product cell from the tables of its factors. At a high degree a table of the
//! whole basis takes a hundred megabytes for each set of points, and these take next to nothing.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::map::geometry_basis;
use super::{CellMap, CellType, Point, Space};

/// The most entries of a table of the whole basis.
const LARGE: usize = 1 << 17;

impl CellMap {
    pub(super) fn is_large_product(&self, points: &[Point]) -> bool {
        !self.cell_type.is_simplex() && points.len() * self.coefficients.len() > LARGE
    }

    /// x − x₀ by point and axis, and then its derivatives along the first so many ξ_α.
    pub(super) fn sums_by_factors(&self, points: &[Point], derivatives: usize) -> Vec<Mat<f64>> {
        let of_factor = |(index, &dimension): (usize, &usize)| {
            let parts = points.iter().filter_map(|&point| self.cell_type.split(point).nth(index));
            geometry_basis(CellType::simplex(dimension), self.degree, &parts.collect::<Vec<_>>())
        };
        let tables: Vec<_> = self.cell_type.factors().iter().enumerate().map(of_factor).collect();
        let counts: Vec<usize> = tables.iter().map(|own| own[0].ncols()).collect();

        // A row for each function of the first factor. The columns run through the axes, and then
        // through the functions of each other factor in turn.
        let mut arranged = Mat::<f64>::zeros(counts[0], 3 * counts[1..].iter().product::<usize>());
        let functions = Space::Continuous(self.degree).factorise(self.cell_type, None).functions;
        for (own, coefficient) in functions.iter().flatten().zip(&self.coefficients) {
            let column = (1..own.len()).rev().fold(0, |column, k| column * counts[k] + own[k]);
            (0..3).for_each(|axis| arranged[(own[0], 3 * column + axis)] = coefficient[axis]);
        }
        let sum = |axis: Option<usize>| {
            let parts: Vec<&Mat<f64>> =
                tables.iter().zip(self.cell_type.parts_of(axis)).map(|(own, k)| &own[k]).collect();
            let mut sums = Mat::zeros(points.len(), arranged.ncols());
            matmul(sums.as_mut(), Accum::Replace, parts[0], &arranged, 1.0, Par::Seq);
            parts[1..].iter().rev().fold(sums, |sums, table| contract(&sums, table))
        };
        [None].into_iter().chain((0..derivatives).map(Some)).map(sum).collect()
    }
}

/// Sums over the functions of the factor that runs slowest in the columns of `sums`.
fn contract(sums: &Mat<f64>, table: &Mat<f64>) -> Mat<f64> {
    let width = sums.ncols() / table.ncols();
    let mut fewer = Mat::zeros(sums.nrows(), width);
    for column in 0..sums.ncols() {
        let terms = sums.col_as_slice(column).iter().zip(table.col_as_slice(column / width));
        let totals = fewer.col_as_slice_mut(column % width).iter_mut();
        totals.zip(terms).for_each(|(total, (a, b))| *total += a * b);
    }
    fewer
}
