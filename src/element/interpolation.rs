//! Interpolation into a space: entity by entity, from the vertices up, the L² projection of what
//! the lower entities have left. An entity's coefficients depend only on the values on that
//! entity, so neighbouring cells agree.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use super::{Point, Rule, Space, embed, entities, facet_vertices};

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
    pub(crate) fn new(space: Space, dimension: usize, facet: Option<usize>, excess: usize) -> Self {
        let within =
            facet.map_or(entities(dimension, dimension)[0], |i| facet_vertices(dimension, i));
        let supports = space.supports(dimension);
        let mut done = Self { points: Vec::new(), functions: Vec::new(), matrix: Mat::new() };
        for k in (0..=dimension).filter(|&k| space.per_entity(dimension, k) > 0) {
            let rule = Rule::new(k, 2 * space.degree() + excess);
            for &entity in entities(dimension, k) {
                if entity.iter().all(|vertex| within.contains(vertex)) {
                    let own = (0..supports.len()).filter(|&index| supports[index] == entity);
                    let points: Vec<Point> =
                        rule.points.iter().map(|&x| embed(entity, x)).collect();
                    let basis = space.values(dimension, facet, &points);
                    done.add_entity(&own.collect::<Vec<usize>>(), &points, &rule.weights, &basis);
                }
            }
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
