//! The polynomial that the samples of a cell or facet give, and its restriction to ever smaller
//! pieces. On each piece it is held by its modes in that piece's own orthonormal basis.

use std::sync::OnceLock;

use faer::Mat;

use crate::element::{CellType, Fragment, Interpolation, Point, Rule, Space};

/// A fine rule is credited with a polynomial of up to this degree, or else the test functions'.
/// A higher one would cost more than it tells.
const HIGHEST_DEGREE: usize = 10;

/// The least degree of the rule on a piece, which suits a piece without detail.
const PIECE_DEGREE: usize = 5;

/// How a solve samples a datum on a reference cell.
pub(super) struct Fit {
    pub dimension: usize,
    /// The degree of the rule.
    order: usize,
    degree: usize,
    interpolates: bool,
    tables: [OnceLock<Tables>; CellType::ALL.len()],
}

pub(super) struct Tables {
    /// The rule, whose points are the last of `points`.
    pub rule: Rule,
    pub points: Vec<Point>,
    /// From the values at `points` to the modes, of which the first is the mean.
    pub modes: Mat<f64>,
    /// For each stage of [`Fragment::halves`], from the modes of a piece to those of each half.
    pub restrictions: Vec<[Mat<f64>; 2]>,
    pub piece_rule: Rule,
    /// From the modes to the values at the points of `piece_rule`.
    pub piece_values: Mat<f64>,
}

impl Fit {
    /// Integration by a rule of this `order`, against test functions of degree `r`.
    pub(super) fn projection(dimension: usize, order: usize, r: usize) -> Self {
        let degree = (order / 2).min(r.max(HIGHEST_DEGREE));
        Self { dimension, order, degree, interpolates: false, tables: Default::default() }
    }

    pub(super) fn up_to(self, degree: usize) -> Self {
        Self { degree: self.degree.min(degree), ..self }
    }

    /// Interpolation into the continuous functions of this `degree`.
    pub(super) fn interpolation(dimension: usize, order: usize, degree: usize) -> Self {
        Self { dimension, order, degree, interpolates: true, tables: Default::default() }
    }

    /// Not to be called for the first time inside a parallel loop, since it may run one.
    pub(super) fn tables(&self, cell_type: CellType) -> &Tables {
        self.tables[cell_type as usize].get_or_init(|| self.tabulate(cell_type))
    }

    fn tabulate(&self, cell_type: CellType) -> Tables {
        let Self { dimension, order, degree, .. } = *self;
        let basis = |points: &[Point]| Space::Broken(degree).values(cell_type, None, points);
        let projector = |rule: &Rule| {
            let values = basis(&rule.points);
            Mat::from_fn(values.ncols(), values.nrows(), |k, x| rule.weights[x] * values[(x, k)])
        };
        let (rule, exact) = (Rule::new(cell_type, order), Rule::new(cell_type, 2 * degree));
        let project = projector(&exact);
        let (points, modes) = if self.interpolates {
            let space = Space::Continuous(degree);
            let Interpolation { points, functions, matrix } =
                Interpolation::new(space, cell_type, None, order - 2 * degree);
            let values = space.values(cell_type, None, &exact.points);
            let values =
                Mat::from_fn(values.nrows(), functions.len(), |x, k| values[(x, functions[k])]);
            let mut modes = &project * values * matrix;
            modes.resize_with(modes.nrows(), points.len() + rule.points.len(), |_, _| 0.0);
            ([points, rule.points.clone()].concat(), modes)
        } else {
            (rule.points.clone(), projector(&rule))
        };
        let restriction = |half: Fragment| {
            let points: Vec<Point> = exact.points.iter().map(|&x| half.place(x)).collect();
            &project * basis(&points)
        };
        let restrictions = (0..dimension)
            .map(|stage| Fragment::WHOLE.halves(cell_type, stage).map(restriction))
            .collect();
        let piece_rule = Rule::new(cell_type, PIECE_DEGREE.max(degree + 1));
        let piece_values = basis(&piece_rule.points);
        Tables { rule, points, modes, restrictions, piece_rule, piece_values }
    }
}

/// `matrix` times `vector`.
pub(super) fn apply(matrix: &Mat<f64>, vector: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; matrix.nrows()];
    for (column, factor) in vector.iter().enumerate() {
        for (sum, entry) in product.iter_mut().zip(matrix.col_as_slice(column)) {
            *sum += entry * factor;
        }
    }
    product
}
