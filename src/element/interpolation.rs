//! Interpolation into a space: entity by entity, from the vertices up, the L² projection of what
//! the lower entities have left. An entity's coefficients depend only on the values on that
//! entity, so neighbouring cells agree.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use super::{CellType, Point, Rule, Space};

/// A linear map from a function's values at `points` to the coefficients of some basis functions.
pub(crate) struct Interpolation {
    pub points: Vec<Point>,
    /// The basis function of each row of `matrix`.
    pub functions: Vec<usize>,
    pub matrix: Mat<f64>,
}

impl Interpolation {
    /// For the whole cell, or for the functions that do not vanish on one `facet`, which a normal
    /// trace must name. The quadrature is exact for data of degree `excess` above the space's.
    pub(crate) fn new(
        space: Space,
        cell_type: CellType,
        facet: Option<usize>,
        excess: usize,
    ) -> Self {
        let (within, supports) = (cell_type.entity(facet), space.supports(cell_type));
        let mut done = Self { points: Vec::new(), functions: Vec::new(), matrix: Mat::new() };
        let functions: Vec<usize> =
            (0..supports.len()).filter(|&k| within.contains(supports[k])).collect();
        for own in functions.chunk_by(|&a, &b| supports[a] == supports[b]) {
            let entity = supports[own[0]];
            let rule = Rule::new(entity.cell_type, 2 * space.degree() + excess);
            let points: Vec<Point> = rule.points.iter().map(|&x| entity.embed(x)).collect();
            done.add_entity(own, &points, &rule.weights, &space.values(cell_type, facet, &points));
        }
        done
    }

    fn add_entity(&mut self, own: &[usize], points: &[Point], weights: &[f64], basis: &Mat<f64>) {
        let columns = |functions: &[usize]| {
            Mat::from_fn(points.len(), functions.len(), |point, k| basis[(point, functions[k])])
        };
        let (values, earlier) = (columns(own), columns(&self.functions));
        let weighted = Mat::from_fn(own.len(), points.len(), |k, x| weights[x] * values[(x, k)]);
        let mass = (&weighted * &values).llt(Side::Lower).expect("a mass matrix is definite");
        let projection = mass.solve(&weighted);
        let correction = &projection * &earlier * &self.matrix;

        let (rows, old) = (self.functions.len(), self.points.len());
        self.matrix.resize_with(rows + own.len(), old + points.len(), |row, column| {
            match (row.checked_sub(rows), column.checked_sub(old)) {
                (Some(row), Some(column)) => projection[(row, column)],
                (Some(row), None) => -correction[(row, column)],
                (None, _) => 0.0,
            }
        });
        self.functions.extend(own);
        self.points.extend(points);
    }
}
