//! The Nédélec basis of a simplex: polynomials times the Whitney functions w_ab = λ_a∇λ_b − λ_b∇λ_a.
//!
//! An entity has first its functions with a curl, and then the gradients of its continuous bubbles,
//! after Schöberl and Zaglmayr. A diagonal matrix then weighs the two kinds rightly, however small the
//! mass term of an H(curl) norm is.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;

use super::polynomials::{Jet, bubbles, orthogonal};
use super::{CellType, Point, Rule, cross, polynomial_count};
use crate::lock::lock;

/// A function's value, and then its curl.
type Vortex = [f64; 6];

/// How many functions of degree k belong to a simplex of a dimension: with a curl, and gradients.
pub(super) fn counts(dimension: usize, k: usize) -> [usize; 2] {
    let Some(rest) = dimension.checked_sub(1).and_then(|below| k.checked_sub(below)) else {
        return [0; 2];
    };
    let gradients = rest.checked_sub(1).map_or(0, |own| polynomial_count(dimension, own));
    [dimension * polynomial_count(dimension, rest) - gradients, gradients]
}

/// The tables of [`View::OF_NEDELEC`](super::View::OF_NEDELEC).
pub(super) fn tabulate(simplex: CellType, k: usize, points: &[Point]) -> Vec<Mat<f64>> {
    let dimensions = 1..=simplex.dimension();
    let total = |own: usize| simplex.entities(own).len() * counts(own, k).iter().sum::<usize>();
    let mut tables = vec![Mat::zeros(points.len(), dimensions.clone().map(total).sum()); 6];
    let mut first = 0;
    for dimension in dimensions.filter(|&own| total(own) > 0) {
        let combinations = combinations(dimension, k);
        for entity in simplex.entities(dimension) {
            let spanning = spanning(simplex, &entity.vertices, k, points);
            for (table, own) in tables.iter_mut().zip(spanning) {
                table.subcols_mut(first, combinations.ncols()).copy_from(own * &*combinations);
            }
            first += combinations.ncols();
        }
    }
    tables
}

/// The tables of the functions that Arnold, Falk and Winther give to the entity with these vertices, and
/// then of the gradients of its bubbles, which are among their combinations.
fn spanning(simplex: CellType, vertices: &[usize], k: usize, points: &[Point]) -> Vec<Mat<f64>> {
    let at = |&point: &Point| {
        let mut all = Jet::barycentric(point);
        all[0].gradient[simplex.dimension()..].fill(0.0);
        let lambdas: Vec<Jet> = vertices.iter().map(|&vertex| all[vertex]).collect();
        let members = orthogonal(&lambdas, k + 2 - lambdas.len(), 0);
        let mut functions: Vec<Vortex> = Vec::new();
        for end in 1..lambdas.len() {
            let others = (1..lambdas.len()).filter(|&other| other != end);
            let factor = others.fold(Jet::constant(1.0), |product, other| product * lambdas[other]);
            functions
                .extend(members.iter().map(|&own| whitney(own * factor, lambdas[0], lambdas[end])));
        }
        let gradient = |Jet { gradient: [x, y, z], .. }: Jet| [x, y, z, 0.0, 0.0, 0.0];
        functions.extend(bubbles(&lambdas, k + 1).into_iter().map(gradient));
        functions
    };
    let rows: Vec<Vec<Vortex>> = points.iter().map(at).collect();
    let [rotors, gradients] = counts(vertices.len() - 1, k);
    (0..6)
        .map(|part| Mat::from_fn(rows.len(), rotors + 2 * gradients, |x, j| rows[x][j][part]))
        .collect()
}

/// q w_ab.
fn whitney(q: Jet, a: Jet, b: Jet) -> Vortex {
    let w: Point = from_fn(|axis| a.value * b.gradient[axis] - b.value * a.gradient[axis]);
    let (twist, spin) = (cross(q.gradient, w), cross(a.gradient, b.gradient));
    from_fn(|k| if k < 3 { q.value * w[k] } else { twist[k - 3] + 2.0 * q.value * spin[k - 3] })
}

/// A column for each of an entity's basis functions, in terms of the [spanning] ones.
fn combinations(dimension: usize, k: usize) -> Arc<Mat<f64>> {
    type Known = BTreeMap<[usize; 2], Arc<Mat<f64>>>;
    static KNOWN: Mutex<Known> = Mutex::new(BTreeMap::new());
    // The products may run on the thread pool, which must not wait for the lock.
    let known = lock(&KNOWN).get(&[dimension, k]).cloned();
    known.unwrap_or_else(|| {
        let fresh = Arc::new(combine(dimension, k));
        lock(&KNOWN).entry([dimension, k]).or_insert(fresh).clone()
    })
}

/// On the entity's own reference cell, the curls are orthonormal and the functions are orthogonal to the
/// gradients.
fn combine(dimension: usize, k: usize) -> Mat<f64> {
    let [rotors, gradients] = counts(dimension, k);
    let (count, all) = (rotors + gradients, rotors + 2 * gradients);
    let mut columns = Mat::from_fn(all, count, |i, j| f64::from(j >= rotors && i == j + gradients));
    if dimension == 1 {
        columns[(0, 0)] = 1.0;
        return columns;
    }
    let Rule { points, weights } = Rule::new(CellType::simplex(dimension), 2 * k + 2);
    let tables = spanning(CellType::simplex(dimension), &[0, 1, 2, 3][..=dimension], k, &points);
    let [values, curls] = [0, 3].map(|first| {
        Mat::from_fn(3 * points.len(), all, |row, j| {
            weights[row / 3].sqrt() * tables[first + row % 3][(row / 3, j)]
        })
    });
    let mut rest = Mat::<f64>::identity(all, count);
    let mut images = &curls * &rest;
    for rotor in 0..rotors {
        let norms: Vec<f64> = (0..count).map(|j| images.col(j).norm_l2()).collect();
        // Among equals the first, whatever the rounding.
        let best =
            (0..count).fold(0, |best, j| if norms[j] > 1.001 * norms[best] { j } else { best });
        let unit = |matrix: &Mat<f64>| matrix.subcols(best, 1) * faer::Scale(norms[best].recip());
        let (function, image) = (unit(&rest), unit(&images));
        let overlaps = image.transpose() * &images;
        rest -= &function * &overlaps;
        images -= &image * &overlaps;
        columns.subcols_mut(rotor, 1).copy_from(function);
    }
    if gradients > 0 {
        let chosen = &values * columns.subcols(0, rotors);
        let overlaps = values.subcols(count, gradients).qr().solve_lstsq(chosen);
        columns.submatrix_mut(count, 0, gradients, rotors).copy_from(-overlaps);
    }
    columns
}
