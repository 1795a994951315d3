//! The problem of Eriksson and Johnson, −εΔu + ∂u/∂x = 0 on the unit square, whose solution has a
//! layer of width ε at x = 1. Its integrals use rules that are graded towards that layer.

use std::f64::consts::PI;

use riesz::Mesh;
use riesz::formulations::Equation;
use riesz::study::Field;

use crate::support::{Point, corners, gauss, value_in};

pub struct Layer {
    epsilon: f64,
    /// The two roots of −ελ² + λ + επ² = 0.
    slow: f64,
    fast: f64,
    rule: Vec<(f64, f64)>,
}

/// L² norms over the square.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    /// Of u less the field.
    pub actual: f64,
    /// Of u less its projection on the broken polynomials of the field's degree.
    pub best: f64,
}

impl Layer {
    pub fn new(epsilon: f64) -> Self {
        let fast = (1.0 + (1.0 + (2.0 * PI * epsilon).powi(2)).sqrt()) / (2.0 * epsilon);
        Self { epsilon, slow: -PI * PI / fast, fast, rule: gauss(5) }
    }

    pub fn formula(&self) -> String {
        let Self { slow, fast, .. } = self;
        let scale = (-slow).exp() - (-fast).exp();
        format!("(exp({slow}*(x-1)) - exp({fast}*(x-1))) / {scale} * sin(pi*y)")
    }

    /// With Dirichlet data from the exact solution on the whole boundary.
    pub fn equation(&self) -> Equation {
        let equation = Equation::new().diffusion(self.epsilon).convection([1.0, 0.0]);
        equation.source(0.0).exact(&*self.formula())
    }

    fn exact(&self, [x, y, _]: Point) -> f64 {
        let profile = |x: f64| (self.slow * (x - 1.0)).exp() - (self.fast * (x - 1.0)).exp();
        profile(x) / profile(0.0) * (PI * y).sin()
    }

    /// Gauss rules on the vertical strips between a cell's corners and some multiples of ε.
    fn quadrature(&self, mesh: &Mesh, cell: usize) -> Vec<(Point, f64)> {
        let mut corners = corners(mesh, cell);
        corners.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let [a, b, c] = [corners[0], corners[1], corners[2]];
        let mut cuts = vec![a[0], b[0], c[0]];
        let graded = [1.5, 3.5, 6.0, 10.0, 16.0, 26.0].map(|k| 1.0 - k * self.epsilon);
        cuts.extend(graded.into_iter().filter(|x| (a[0]..c[0]).contains(x)));
        cuts.sort_by(f64::total_cmp);
        let edge = |p: Point, q: Point, x: f64| p[1] + (q[1] - p[1]) * (x - p[0]) / (q[0] - p[0]);
        let mut points = Vec::new();
        for strip in cuts.windows(2).filter(|strip| strip[0] < strip[1]) {
            let width = strip[1] - strip[0];
            for (x, weight) in self.rule.iter().map(|(s, w)| (strip[0] + s * width, w * width)) {
                let y = edge(a, c, x);
                let height = if x < b[0] { edge(a, b, x) } else { edge(b, c, x) } - y;
                let place =
                    |&(t, w): &(f64, f64)| ([x, y + t * height, 0.0], w * weight * height.abs());
                points.extend(self.rule.iter().map(place));
            }
        }
        points
    }

    pub fn errors(&self, field: &Field) -> Errors {
        let (mesh, degree) = (field.mesh(), field.degree() as i32);
        let (mut actual, mut best) = (0.0, 0.0);
        for cell in 0..mesh.cell_count() {
            let rule = self.quadrature(mesh, cell);
            // Samples times the roots of the weights, so that dot products are integrals.
            let sample = |function: &dyn Fn(Point) -> f64| -> Vec<f64> {
                rule.iter().map(|&(point, weight)| weight.sqrt() * function(point)).collect()
            };
            let mut error = sample(&|point| self.exact(point) - value_in(field, cell, point));
            actual += dot(&error, &error);

            let ([x0, y0, _], mut basis) = (rule[0].0, Vec::<Vec<f64>>::new());
            for (i, j) in (0..=degree).flat_map(|i| (0..=degree - i).map(move |j| (i, j))) {
                let mut monomial = sample(&|[x, y, _]| (x - x0).powi(i) * (y - y0).powi(j));
                basis.iter().for_each(|earlier| remove(earlier, &mut monomial));
                remove(&monomial, &mut error);
                basis.push(monomial);
            }
            best += dot(&error, &error);
        }
        Errors { actual: actual.sqrt(), best: best.sqrt() }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Makes `vector` orthogonal to `direction`.
fn remove(direction: &[f64], vector: &mut [f64]) {
    let share = dot(direction, vector) / dot(direction, direction);
    vector.iter_mut().zip(direction).for_each(|(own, other)| *own -= share * other);
}
