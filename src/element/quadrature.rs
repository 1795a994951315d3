//! Quadrature on the reference cells. A simplex has Xiao–Gimbutas rules where they are tabulated, and
//! collapsed Gauss–Jacobi rules beyond. A product has the product of its factors' rules.

use quadraturerules::{Domain, QuadratureRule, single_integral_quadrature};

use super::polynomials::{Jet, jacobi};
use super::{CellType, Point};

/// Points and positive weights that sum to 1, so that a rule computes a mean.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
}

impl Rule {
    /// A rule that is exact for polynomials of this degree on each factor.
    pub(crate) fn new(cell_type: CellType, degree: usize) -> Self {
        Self::on(cell_type, None, degree)
    }

    /// A rule on the cell or on one of its facets, in the cell's coordinates. Its points are the tuples
    /// of those of [`Self::factors`], with the first factor fastest.
    pub(crate) fn on(cell_type: CellType, facet: Option<usize>, degree: usize) -> Self {
        let mut rule = Self { points: vec![[0.0; 3]], weights: vec![1.0] };
        for (factor, axes) in Self::factors(cell_type, facet, degree).iter().zip(cell_type.axes()) {
            let place = |mut point: Point, own: &Point| {
                point[axes.clone()].copy_from_slice(&own[..axes.len()]);
                point
            };
            let points =
                factor.points.iter().flat_map(|own| rule.points.iter().map(|&x| place(x, own)));
            let weights =
                factor.weights.iter().flat_map(|own| rule.weights.iter().map(move |w| w * own));
            rule = Self { points: points.collect(), weights: weights.collect() };
        }
        rule
    }

    /// The rule on each factor, in that factor's coordinates.
    pub(crate) fn factors(cell_type: CellType, facet: Option<usize>, degree: usize) -> Vec<Self> {
        let of_part = |part: &Vec<usize>| {
            let dimension = part.len() - 1;
            let Self { points, weights } = Self::tabulated(dimension, degree)
                .unwrap_or_else(|| Self::collapsed(dimension, degree));
            Self {
                points: points.into_iter().map(|point| super::embed(part, point)).collect(),
                weights,
            }
        };
        cell_type.entity(facet).parts.iter().map(of_part).collect()
    }

    fn tabulated(dimension: usize, degree: usize) -> Option<Self> {
        let domain = match dimension {
            2 => Domain::Triangle,
            3 => Domain::Tetrahedron,
            _ => return None,
        };
        let (barycentric, weights) =
            single_integral_quadrature(QuadratureRule::XiaoGimbutas, domain, degree.max(1)).ok()?;
        let point = |lambdas: &[f64]| [1, 2, 3].map(|k| lambdas.get(k).copied().unwrap_or(0.0));
        Some(Self { points: barycentric.chunks(dimension + 1).map(point).collect(), weights })
    }

    /// Each new axis t shrinks the simplex so far by 1 − t, whence the weight (1 − t)^axis.
    fn collapsed(dimension: usize, degree: usize) -> Self {
        let mut nodes: Vec<(Point, f64)> = vec![([0.0; 3], 1.0)];
        for axis in 0..dimension {
            let line = gauss_jacobi(degree / 2 + 1, axis as f64);
            let extend = |&(point, weight): &(Point, f64)| {
                line.iter().map(move |&(t, factor)| {
                    let mut point = point.map(|coordinate| coordinate * (1.0 - t));
                    point[axis] = t;
                    (point, weight * factor)
                })
            };
            nodes = nodes.iter().flat_map(extend).collect();
        }
        let (points, weights) = nodes.into_iter().unzip();
        Self { points, weights }
    }
}

/// The Gauss nodes on (0, 1) for the weight (1 − t)^α, with weights that sum to 1.
fn gauss_jacobi(count: usize, alpha: f64) -> Vec<(f64, f64)> {
    let evaluate = |x: f64| -> (f64, f64) {
        let variable = Jet { value: x, gradient: [1.0, 0.0, 0.0] };
        let last = jacobi(count, alpha, 0.0, variable, Jet::constant(1.0))[count];
        (last.value, last.gradient[0])
    };
    // Newton's method from the Chebyshev points, with the roots so far divided out.
    let mut roots: Vec<f64> = Vec::new();
    for k in 0..count {
        let guess = -(std::f64::consts::PI * (k as f64 + 0.5) / count as f64).cos();
        let mut x = roots.last().map_or(guess, |previous| 0.5 * (previous + guess));
        for _ in 0..100 {
            let (value, slope) = evaluate(x);
            let step = value / (slope - value * roots.iter().map(|r| 1.0 / (x - r)).sum::<f64>());
            x -= step;
            if step.abs() < 1e-15 {
                break;
            }
        }
        roots.push(x);
    }
    let weight = |x: f64| 1.0 / ((1.0 - x) * (1.0 + x) * evaluate(x).1.powi(2));
    let total: f64 = roots.iter().map(|&x| weight(x)).sum();
    roots.iter().map(|&x| (0.5 * (1.0 + x), weight(x) / total)).collect()
}
