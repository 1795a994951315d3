//! Interpolation into a space: entity by entity, from the vertices up, the L² projection of what
//! the lower entities have left. An entity's coefficients depend only on the values on that
//! entity, so neighbouring cells agree.
//!
//! A Nédélec function matches moments instead: along each edge, and on each face against the gradients of
//! its bubbles and the turned gradients of polynomials. Its curl then converges as fast as it does itself.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use super::affine::UNIT;
use super::{CellType, Point, Rule, Space, difference, nedelec};

/// A linear map from a function's values at `points` to the coefficients of some basis functions.
pub(crate) struct Interpolation {
    pub points: Vec<Point>,
    /// The basis function of each row of `matrix`.
    pub functions: Vec<usize>,
    /// For a Nédélec space, it has a block of columns for the component along each ξ_α.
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
        if space.is_nedelec() {
            return Self::by_moments(space, cell_type, functions, excess);
        }
        for own in functions.chunk_by(|&a, &b| supports[a] == supports[b]) {
            let entity = supports[own[0]];
            let rule = Rule::new(entity.cell_type, 2 * space.degree() + excess);
            let points: Vec<Point> = rule.points.iter().map(|&x| entity.embed(x)).collect();
            done.add_entity(own, &points, &rule.weights, &space.values(cell_type, facet, &points));
        }
        done
    }

    fn by_moments(space: Space, cell_type: CellType, functions: Vec<usize>, excess: usize) -> Self {
        let (supports, d) = (space.supports(cell_type), cell_type.dimension());
        // Each entity's first moment and first point, its tangents, and the weights of its moments.
        let (mut parts, mut points, mut first) = (Vec::new(), Vec::new(), 0);
        for own in functions.chunk_by(|&a, &b| supports[a] == supports[b]) {
            let entity = supports[own[0]];
            let rule = Rule::new(entity.cell_type, 2 * space.degree() + excess);
            let tangents = UNIT.map(|axis| difference(entity.embed(axis), entity.embed([0.0; 3])));
            let weights =
                moments(space, entity.cell_type, entity.cell_type.dimension() == d, &rule.points);
            let embedded: Vec<Point> = rule.points.iter().map(|&x| entity.embed(x)).collect();
            parts.push((first, points.len(), tangents, weights, rule.weights));
            points.extend(embedded);
            first += own.len();
        }
        let mut functionals = Mat::<f64>::zeros(functions.len(), d * points.len());
        for (first, start, tangents, weights, shares) in parts {
            for row in 0..weights.nrows() {
                let (tangent, point) = (tangents[row / shares.len()], row % shares.len());
                for (moment, axis) in
                    (0..weights.ncols()).flat_map(|j| (0..d).map(move |axis| (j, axis)))
                {
                    functionals[(first + moment, axis * points.len() + start + point)] +=
                        shares[point] * tangent[axis] * weights[(row, moment)];
                }
            }
        }
        let tables = space.tabulate(cell_type, None, &points);
        let values = Mat::from_fn(d * points.len(), functions.len(), |row, k| {
            tables[row / points.len()][(row % points.len(), functions[k])]
        });
        let matrix = (&functionals * values).partial_piv_lu().solve(&functionals);
        Self { points, functions, matrix }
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

/// The vectors that a Nédélec function is tested with on an entity, which may be the `whole` cell: a column
/// for each, with a block of rows for each of the entity's axes.
fn moments(space: Space, entity: CellType, whole: bool, points: &[Point]) -> Mat<f64> {
    let (k, count) = (space.degree() - 1, points.len());
    match entity.dimension() {
        d if whole && matches!(space, Space::BrokenNedelec(_)) => {
            let tables = space.tabulate(entity, None, points);
            Mat::from_fn(d * count, tables[0].ncols(), |row, j| {
                tables[row / count][(row % count, j)]
            })
        }
        1 => Space::Broken(k).values(entity, None, points),
        2 => {
            let [streams, bubbles] = [Space::Broken(k), Space::Continuous(k + 1)]
                .map(|own| own.tabulate(entity, None, points));
            let (turned, total) = (streams[0].ncols() - 1, nedelec::per_entity(entity, k));
            Mat::from_fn(2 * count, total, |row, j| match (row / count, row % count) {
                (0, point) if j < turned => streams[2][(point, j + 1)],
                (_, point) if j < turned => -streams[1][(point, j + 1)],
                (axis, point) => bubbles[1 + axis][(point, bubbles[0].ncols() + j - total)],
            })
        }
        _ => nedelec::own_along(entity, k, points, &UNIT),
    }
}
