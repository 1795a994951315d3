//! The Fortin operator Π onto the polynomials of degree r = p+2 on a triangle, which is why that
//! test degree is enough. Polynomials of degree r+3 stand in for H¹.

use faer::Mat;
use faer::linalg::solvers::Solve;
use riesz::formulations::{Equation, Method, TestNorm, primal};
use riesz::{Mesh, Study};

use super::dense::{Triangle, between, count_below};
use crate::support::{gauss, legendre, study};

/// Each matrix has a column for each monomial of degree up to r+3.
struct Fortin {
    /// The moments against P_{p−1} on the triangle, and against P_p on each edge.
    moments: Mat<f64>,
    /// Weighted values and gradients, whose Euclidean norm is the H¹ norm.
    samples: Mat<f64>,
    /// Π⁰, which keeps the moments and vanishes at the vertices.
    pinned: Mat<f64>,
    /// Πv = Π⁰(v − v̄) + v̄.
    operator: Mat<f64>,
}

fn triangle(h: f64) -> Triangle {
    Triangle(vec![[0.0; 3], [h, 0.2 * h, 0.0], [0.3 * h, 0.8 * h, 0.0]])
}

impl Fortin {
    fn new(p: usize, triangle: &Triangle) -> Self {
        let (degree, rule) = (p + 5, triangle.rule());
        let (all, kept, inner) = (count_below(degree + 1), count_below(p + 3), count_below(p));
        let area: f64 = rule.iter().map(|(_, weight)| weight).sum();
        let mut moments = Mat::zeros(inner + 3 * (p + 1), all);
        let (mut mean, mut samples) =
            (Mat::<f64>::zeros(all, all), Mat::zeros(3 * rule.len(), all));
        for (index, &(point, weight)) in rule.iter().enumerate() {
            let basis = triangle.monomials(degree, point);
            for (j, v) in basis.iter().enumerate() {
                mean[(0, j)] += weight / area * v[0];
                (0..inner).for_each(|i| moments[(i, j)] += weight / area * basis[i][0] * v[0]);
                (0..3).for_each(|part| samples[(3 * index + part, j)] = weight.sqrt() * v[part]);
            }
        }
        for (edge, k) in (0..3).flat_map(|edge| (0..=p).map(move |k| (edge, k))) {
            for (t, weight) in gauss(degree) {
                let point = between(triangle.0[edge], triangle.0[(edge + 1) % 3], t);
                for (j, v) in triangle.monomials(degree, point).iter().enumerate() {
                    moments[(inner + edge * (p + 1) + k, j)] += weight * legendre(k, t).0 * v[0];
                }
            }
        }

        assert_eq!(moments.nrows() + 3, kept, "as many conditions as coefficients");
        let at_vertex = |i: usize, j: usize| triangle.monomials(p + 2, triangle.0[i])[j][0];
        let conditions =
            Mat::from_fn(
                kept,
                kept,
                |i, j| if i < 3 { at_vertex(i, j) } else { moments[(i - 3, j)] },
            );
        let targets = Mat::from_fn(kept, all, |i, j| if i < 3 { 0.0 } else { moments[(i - 3, j)] });
        let mut pinned = Mat::zeros(all, all);
        pinned.get_mut(..kept, ..).copy_from(conditions.partial_piv_lu().solve(targets));
        let operator = &pinned - &pinned * &mean + &mean;
        Self { moments, samples, pinned, operator }
    }

    /// The norm of an operator from H¹ to H¹.
    fn norm(&self, operator: &Mat<f64>) -> f64 {
        let mut orthonormal = Mat::<f64>::identity(operator.nrows(), operator.nrows());
        let gram = self.samples.transpose() * &self.samples;
        let factor = gram.llt(faer::Side::Lower).unwrap();
        factor.L().transpose().solve_upper_triangular_in_place(&mut orthonormal);
        (&self.samples * operator * orthonormal).singular_values().unwrap()[0]
    }
}

#[test]
fn the_fortin_operator_keeps_the_moments_on_the_cell_and_on_its_edges() {
    for (p, h) in [(0, 1.0), (1, 1.0), (1, 1e-2), (2, 1.0), (2, 1e-3)] {
        let Fortin { moments, operator, .. } = Fortin::new(p, &triangle(h));
        assert!((&moments * &operator - &moments).norm_max() < 1e-13);
        assert_eq!(operator.get(count_below(p + 3).., ..).norm_max(), 0.0);
    }
}

#[test]
fn the_fortin_operator_has_a_bound_independent_of_h_because_it_keeps_constants() {
    for p in 0..=2 {
        let norms = [1.0, 1e-1, 1e-2, 1e-4].map(|h| {
            let fortin = Fortin::new(p, &triangle(h));
            [fortin.norm(&fortin.operator), h * fortin.norm(&fortin.pinned)]
        });
        for [whole, pinned_times_h] in norms {
            assert!((whole / norms[0][0] - 1.0).abs() < 0.1 && whole < 10.0, "p = {p}: {norms:?}");
            assert!(pinned_times_h > 1.0, "p = {p}: {norms:?}");
        }
    }
}

#[test]
fn the_test_degree_p_plus_2_loses_at_most_the_fortin_bound_of_the_energy_norm() {
    for (p, h) in [(0, 1.0), (1, 1.0), (1, 1e-2), (2, 1e-2)] {
        let fortin = Fortin::new(p, &triangle(h));
        let bound = fortin.norm(&fortin.operator);
        let with = |r: usize| -> Study {
            let mesh = Mesh::from_cells(2, &triangle(h).0, &[0, 1, 2]).unwrap();
            let method = Method::order(p).test_order(r).test_norm(TestNorm::H1);
            study(mesh, primal, &Equation::new(), method)
        };
        let studies = [with(p + 2), with(p + 5)];
        for (name, count) in [("u", count_below(p + 2)), ("flux", 3 * (p + 1))] {
            for index in 0..count {
                let [practical, rich] = studies.each_ref().map(|study| {
                    study.energy_norm(&study.basis_function(name, 0, index).unwrap()).unwrap()
                });
                assert!(practical <= rich * (1.0 + 1e-10) && rich <= bound * practical);
            }
        }
    }
}
