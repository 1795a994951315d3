//! The hybrid theorem: interface unknowns make T local, and leave u as the weakly conforming test
//! space would give it.

use std::collections::BTreeMap;

use faer::{Mat, Side};
use riesz::Mesh;
use riesz::formulations::{Equation, Method, TestNorm, galerkin, ode, primal};

use super::dense::{
    Dense, Jet, Triangle, between, count_below, gradient_product, inner_vertices, null_space,
    product,
};
use super::interval::ends;
use crate::support::{
    Formulate, Point, assert_close, distance, gauss, jittered, legendre, probes, study, value_in,
};

/// b₀((u, û), v) = û v(1) − (u, v′) and ℓ(v) = (5 cos 5x, v) in broken Legendre bases of degrees p
/// and p+1, and a basis of the continuous test functions. The test norm has ‖v′‖², and |v|² at the
/// right end of the last cell or, if `broken_norm`, of every cell.
fn without_interfaces(mesh: &Mesh, p: usize, broken_norm: bool) -> (Dense, Mat<f64>) {
    let (cells, n, m) = (mesh.cell_count(), p + 2, p + 1);
    let mut dense = Dense::zeros(cells * n, cells * m + 1);
    let mut jumps = Mat::zeros(cells - 1, cells * n);
    for (cell, i) in (0..cells).flat_map(|cell| (0..n).map(move |i| (cell, i))) {
        let ((a, b), row, last) = (ends(mesh, cell), cell * n + i, cell + 1 == cells);
        for (s, weight) in gauss(16) {
            let (v, slope) = legendre(i, s);
            dense.load[(row, 0)] += weight * (b - a) * 5.0 * (5.0 * (a + s * (b - a))).cos() * v;
            for j in 0..n {
                let at_end = f64::from(broken_norm || last);
                dense.gram[(row, cell * n + j)] +=
                    weight * (slope * legendre(j, s).1 / (b - a) + at_end);
            }
            (0..m)
                .for_each(|j| dense.form[(row, cell * m + j)] -= weight * legendre(j, s).0 * slope);
        }
        match last {
            true => dense.form[(row, cells * m)] = 1.0,
            false => jumps[(cell, row)] = 1.0,
        }
        if cell > 0 {
            jumps[(cell - 1, row)] = -legendre(i, 0.0).0;
        }
    }
    (dense, null_space(&jumps))
}

#[test]
fn without_hybridisation_t_is_not_local() {
    let (mesh, p) = (jittered(1, 5), 1);
    let (dense, continuous) = without_interfaces(&mesh, p, false);
    let tests = &continuous * dense.restricted(&continuous).optimal_tests();
    // u is 1 on cell 3 alone, and Tu = ∫ₓ¹ u is that cell's length on all the cells before it.
    let (a, b) = ends(&mesh, 3);
    for (cell, mode) in (0..3).flat_map(|cell| (0..p + 2).map(move |mode| (cell, mode))) {
        let expected = if mode == 0 { b - a } else { 0.0 };
        assert_close(tests[(cell * (p + 2) + mode, 3 * (p + 1))], expected, 1e-12);
    }
}

#[test]
fn in_1d_the_continuous_test_space_gives_the_hybrid_solution() {
    for (p, broken_norm) in [(0, true), (2, true), (2, false)] {
        let mesh = jittered(1, 4);
        let (dense, continuous) = without_interfaces(&mesh, p, broken_norm);
        let x = dense.restricted(&continuous).solve();
        let hybrid = study(mesh, ode, &Equation::new().source("5*cos(5*x)"), Method::order(p));
        let u = hybrid.with_quadrature_order(30).solve().unwrap().u();
        for (cell, (s, _)) in (0..4).flat_map(|cell| gauss(4).into_iter().map(move |s| (cell, s))) {
            let (a, b) = ends(u.mesh(), cell);
            let expected = (0..=p).map(|j| x[cell * (p + 1) + j] * legendre(j, s).0).sum();
            assert_close(value_in(&u, cell, [a + s * (b - a), 0.0, 0.0]), expected, 1e-12);
        }
        assert_close(x[x.len() - 1], 5f64.sin(), 1e-12);
    }
}

/// The polynomials of degree p+1 ≤ 2 in H₀¹: a hat for each inner vertex, and for p = 1 the product
/// of two hats for each inner edge.
struct Conforming<'a> {
    mesh: &'a Mesh,
    /// The cells around each edge.
    edges: BTreeMap<[u32; 2], Vec<usize>>,
    /// The vertices whose hats make each basis function.
    factors: Vec<Vec<u32>>,
}

impl<'a> Conforming<'a> {
    fn new(mesh: &'a Mesh, p: usize) -> Self {
        let mut edges: BTreeMap<[u32; 2], Vec<usize>> = BTreeMap::new();
        for cell in 0..mesh.cell_count() {
            for edge in [[0, 1], [0, 2], [1, 2]] {
                edges.entry(edge.map(|k| mesh.cell(cell)[k])).or_default().push(cell);
            }
        }
        let hats = inner_vertices(mesh).into_iter().map(|vertex| vec![vertex]);
        let bubbles = edges.iter().filter(|(_, cells)| p == 1 && cells.len() == 2);
        let factors = hats.chain(bubbles.map(|(edge, _)| edge.to_vec())).collect();
        Self { mesh, edges, factors }
    }

    fn basis(&self, cell: usize, point: Point) -> Vec<Jet> {
        let hats = Triangle::of(self.mesh, cell).hats(point);
        let hat = |vertex: &u32| {
            self.mesh.cell(cell).iter().position(|own| own == vertex).map_or([0.0; 3], |k| hats[k])
        };
        self.factors.iter().map(|own| own.iter().map(hat).fold([1.0, 0.0, 0.0], product)).collect()
    }

    /// (∇u, ∇v) = (1 + 6xy, v) for the broken v of degree r, with the H¹ norm.
    fn laplacian(&self, r: usize) -> Dense {
        let n = count_below(r + 1);
        let mut dense = Dense::zeros(self.mesh.cell_count() * n, self.factors.len());
        for cell in 0..self.mesh.cell_count() {
            let triangle = Triangle::of(self.mesh, cell);
            for (point, weight) in triangle.rule() {
                let (tests, trials) = (triangle.monomials(r, point), self.basis(cell, point));
                for (&v, row) in tests.iter().zip(cell * n..) {
                    dense.load[(row, 0)] += weight * (1.0 + 6.0 * point[0] * point[1]) * v[0];
                    for (&w, column) in tests.iter().zip(cell * n..) {
                        dense.gram[(row, column)] +=
                            weight * (v[0] * w[0] + gradient_product(v, w));
                    }
                    for (column, &u) in trials.iter().enumerate() {
                        dense.form[(row, column)] += weight * gradient_product(u, v);
                    }
                }
            }
        }
        dense
    }

    /// The moments up to degree p of each broken test function's jump across each edge.
    fn jumps(&self, p: usize, r: usize) -> Mat<f64> {
        let n = count_below(r + 1);
        let mut jumps = Mat::zeros(self.edges.len() * (p + 1), self.mesh.cell_count() * n);
        for (index, (edge, cells)) in self.edges.iter().enumerate() {
            let [start, end] = edge.map(|vertex| self.mesh.points()[vertex as usize]);
            for (&cell, sign) in cells.iter().zip([1.0, -1.0]) {
                for (t, weight) in gauss(r + 1) {
                    let tests = Triangle::of(self.mesh, cell).monomials(r, between(start, end, t));
                    for (k, i) in (0..=p).flat_map(|k| (0..n).map(move |i| (k, i))) {
                        jumps[(index * (p + 1) + k, cell * n + i)] +=
                            sign * weight * legendre(k, t).0 * tests[i][0];
                    }
                }
            }
        }
        jumps
    }
}

#[test]
fn for_the_laplacian_the_weakly_conforming_test_space_gives_the_hybrid_solution() {
    for (p, r) in [(0, 2), (1, 3), (1, 4)] {
        let mesh = jittered(2, 3);
        let space = Conforming::new(&mesh, p);
        let x = space.laplacian(r).restricted(&null_space(&space.jumps(p, r))).solve();

        let equation = Equation::new().source("1 + 6*x*y");
        let method = Method::order(p).test_order(r).test_norm(TestNorm::H1);
        let solve = |formulate: Formulate| {
            study(jittered(2, 3), formulate, &equation, method).solve().unwrap().u()
        };
        let u = solve(primal);
        for cell in 0..mesh.cell_count() {
            for point in probes(&mesh, cell) {
                let expected = space.basis(cell, point).iter().zip(&x).map(|(u, x)| u[0] * x).sum();
                assert_close(value_in(&u, cell, point), expected, 1e-12);
            }
        }
        assert!(distance(&u, &solve(galerkin)) > 1e-6, "any test space would have passed");
    }
}

#[test]
fn the_inf_sup_constant_of_the_laplacian_does_not_depend_on_the_mesh() {
    // The weakly conforming space holds u itself, so ‖T₀u‖² ≥ ‖∇u‖² / (1 + 1/2π²) by Poincaré's
    // inequality. Continuity gives ‖T₀u‖ ≤ ‖∇u‖.
    let least = 1.0 / (1.0 + 0.5 / std::f64::consts::PI.powi(2));
    for cells in [2, 3, 5] {
        let mesh = jittered(2, cells);
        let space = Conforming::new(&mesh, 1);
        let weak = space.laplacian(3).restricted(&null_space(&space.jumps(1, 3)));
        let energy = weak.form.transpose() * weak.optimal_tests();
        let mut stiffness = Mat::<f64>::zeros(energy.nrows(), energy.ncols());
        for cell in 0..mesh.cell_count() {
            for (point, weight) in Triangle::of(&mesh, cell).rule() {
                let basis = space.basis(cell, point);
                let term = |i: usize, j: usize| weight * gradient_product(basis[i], basis[j]);
                stiffness += Mat::from_fn(basis.len(), basis.len(), term);
            }
        }
        assert!((&energy - least * &stiffness).llt(Side::Lower).is_ok());
        assert!((&stiffness - &energy).llt(Side::Lower).is_ok());
    }
}
