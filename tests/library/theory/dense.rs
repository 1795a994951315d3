//! The Petrov–Galerkin method on dense global matrices, and the triangles to build them on.

use faer::Mat;
use faer::linalg::solvers::Solve;
use riesz::engine::Sizes;
use riesz::{Backend, Mesh};

use crate::support::{Point, corners, engine, gauss};

/// M, B and l of a whole problem, with a row for each test function.
pub struct Dense {
    pub gram: Mat<f64>,
    pub form: Mat<f64>,
    pub load: Mat<f64>,
}

impl Dense {
    pub fn zeros(tests: usize, trials: usize) -> Self {
        let columns = |count: usize| Mat::zeros(tests, count);
        Self { gram: columns(tests), form: columns(trials), load: columns(1) }
    }

    /// The problem on the test space whose basis is the columns of `basis`.
    pub fn restricted(&self, basis: &Mat<f64>) -> Self {
        let rows = basis.transpose();
        Self { gram: rows * &self.gram * basis, form: rows * &self.form, load: rows * &self.load }
    }

    /// M⁻¹B, as a batch of one element.
    pub fn optimal_tests(&self) -> Mat<f64> {
        let (n, m) = self.form.shape();
        let by_rows = |matrix: &Mat<f64>| -> Vec<f64> {
            matrix.row_iter().flat_map(|row| row.iter().copied()).collect()
        };
        let (gram, form) = (by_rows(&self.gram), by_rows(&self.form));
        let tests = engine(Backend::Cpu).optimal_test_functions(Sizes::new(n, m), &gram, &form);
        let tests = tests.unwrap();
        Mat::from_fn(n, m, |i, j| tests[i * m + j])
    }

    /// The x with b(x, y) = ℓ(y) for every optimal test function y.
    pub fn solve(&self) -> Vec<f64> {
        let Self { form, load, .. } = self.restricted(&self.optimal_tests());
        form.partial_piv_lu().solve(load).col_as_slice(0).to_vec()
    }
}

pub fn rank(matrix: &Mat<f64>) -> usize {
    let values = matrix.singular_values().unwrap();
    values.iter().filter(|&&value| value > 1e-10 * values[0]).count()
}

/// An orthonormal basis of the vectors that `constraints` maps to zero.
pub fn null_space(constraints: &Mat<f64>) -> Mat<f64> {
    constraints.svd().unwrap().V().get(.., rank(constraints)..).to_owned()
}

/// A function's value, and its derivatives along x and y.
pub type Jet = [f64; 3];

pub fn gradient_product(u: Jet, v: Jet) -> f64 {
    u[1] * v[1] + u[2] * v[2]
}

pub struct Triangle(pub Vec<Point>);

impl Triangle {
    pub fn of(mesh: &Mesh, cell: usize) -> Self {
        Self(corners(mesh, cell))
    }

    fn signed_area(&self) -> f64 {
        let (a, b, c) = (self.0[0], self.0[1], self.0[2]);
        ((b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])) / 2.0
    }

    /// The barycentric coordinates.
    pub fn hats(&self, [x, y, _]: Point) -> [Jet; 3] {
        [0, 1, 2].map(|k| {
            let (a, b) = (self.0[(k + 1) % 3], self.0[(k + 2) % 3]);
            let [dx, dy] = [a[1] - b[1], b[0] - a[0]].map(|d| d / (2.0 * self.signed_area()));
            [dx * (x - a[0]) + dy * (y - a[1]), dx, dy]
        })
    }

    /// Products of powers of λ₁ − ⅓ and λ₂ − ⅓, by rising degree.
    pub fn monomials(&self, degree: usize, point: Point) -> Vec<Jet> {
        let [_, s, t] = self.hats(point).map(|[value, dx, dy]| [value - 1.0 / 3.0, dx, dy]);
        let monomial = |i: usize, j: usize| {
            std::iter::repeat_n(s, i)
                .chain(std::iter::repeat_n(t, j))
                .fold([1.0, 0.0, 0.0], product)
        };
        (0..=degree).flat_map(|total| (0..=total).map(move |i| monomial(i, total - i))).collect()
    }

    /// A collapsed Gauss rule, which is exact to degree 14.
    pub fn rule(&self) -> Vec<(Point, f64)> {
        let (line, area) = (gauss(8), self.signed_area().abs());
        let pairs = line.iter().flat_map(|&s| line.iter().map(move |&t| (s, t)));
        let place = |((s, first), (t, second)): ((f64, f64), (f64, f64))| {
            let point = between(self.0[0], between(self.0[1], self.0[2], t), s);
            (point, 2.0 * area * s * first * second)
        };
        pairs.map(place).collect()
    }
}

pub fn product(u: Jet, v: Jet) -> Jet {
    [u[0] * v[0], u[1] * v[0] + u[0] * v[1], u[2] * v[0] + u[0] * v[2]]
}

pub fn between(start: Point, end: Point, t: f64) -> Point {
    [0, 1, 2].map(|axis| start[axis] + t * (end[axis] - start[axis]))
}

/// The dimension of the polynomials in two variables whose degree is less than `limit`.
pub fn count_below(limit: usize) -> usize {
    limit * (limit + 1) / 2
}

/// The vertices that lie inside the unit square.
pub fn inner_vertices(mesh: &Mesh) -> Vec<u32> {
    let inside = |&vertex: &u32| {
        mesh.points()[vertex as usize][..2].iter().all(|x| (1e-9..1.0 - 1e-9).contains(x))
    };
    (0..mesh.vertex_count() as u32).filter(inside).collect()
}
