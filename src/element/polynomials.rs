//! Orthogonal polynomials on a simplex, with their gradients.
//!
//! With s_l = λ₀ + … + λ_l, a member of the family is the product over l ≥ 1 of the Jacobi
//! polynomials s_lⁿ P_n^(α,β)((λ_l − s_{l−1}) / s_l). In this homogeneous form nothing is divided
//! by s_l, and the same formula extends a polynomial from an edge or a face into the cell.

use std::ops::{Add, Mul};

use super::{Point, barycentric};

/// A function's value and reference gradient at one point.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Jet {
    pub value: f64,
    pub gradient: Point,
}

impl Jet {
    pub(super) fn constant(value: f64) -> Self {
        Self { value, gradient: [0.0; 3] }
    }

    /// The barycentric coordinates λ₀ … λ₃.
    pub(super) fn barycentric(point: Point) -> [Self; 4] {
        let gradients = [[-1.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let values = barycentric(point);
        std::array::from_fn(|k| Self { value: values[k], gradient: gradients[k] })
    }
}

impl Add for Jet {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let gradient = std::array::from_fn(|k| self.gradient[k] + other.gradient[k]);
        Self { value: self.value + other.value, gradient }
    }
}

impl Mul for Jet {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, gradient: product_rule(self, other) }
    }
}

fn product_rule(a: Jet, b: Jet) -> Point {
    std::array::from_fn(|k| a.gradient[k] * b.value + a.value * b.gradient[k])
}

impl Mul<f64> for Jet {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, gradient: self.gradient.map(|slope| slope * factor) }
    }
}

/// sⁿ P_n^(α,β)(x / s) for n from 0 to `degree`.
pub(super) fn jacobi(degree: usize, alpha: f64, beta: f64, x: Jet, s: Jet) -> Vec<Jet> {
    let first = x * (0.5 * (alpha + beta + 2.0)) + s * (0.5 * (alpha - beta));
    let mut values = vec![Jet::constant(1.0), first];
    for index in 2..=degree {
        let n = index as f64;
        let c = 2.0 * n + alpha + beta;
        let scale = 1.0 / (2.0 * n * (n + alpha + beta) * (c - 2.0));
        let linear = (x * (c * (c - 2.0)) + s * (alpha * alpha - beta * beta)) * (c - 1.0);
        let back = s * s * (-2.0 * (n + alpha - 1.0) * (n + beta - 1.0) * c);
        values.push((linear * values[index - 1] + back * values[index - 2]) * scale);
    }
    values.truncate(degree + 1);
    values
}

/// The polynomials up to `degree` that are orthogonal under the weight (Πλ)^`power`, by rising
/// degree. With `power` 0 this is Dubiner's basis, scaled so that each square has mean 1.
pub(super) fn orthogonal(lambdas: &[Jet], degree: usize, power: usize) -> Vec<Jet> {
    let mut members: Vec<(usize, Jet)> = vec![(0, Jet::constant(1.0))];
    let mut sum = lambdas[0];
    for (level, &lambda) in lambdas.iter().enumerate().skip(1) {
        let x = lambda + sum * -1.0;
        sum = sum + lambda;
        let factors: Vec<Vec<Jet>> = (0..=degree)
            .map(|used| {
                let alpha = 2 * used + level - 1 + power * level;
                jacobi(degree - used, alpha as f64, power as f64, x, sum)
            })
            .collect();
        let extend = |&(used, member): &(usize, Jet)| {
            factors[used].iter().zip(used..).map(move |(&factor, total)| {
                let norm = ((2 * total + level) as f64 / level as f64).sqrt();
                (total, member * factor * norm)
            })
        };
        members = members.iter().flat_map(extend).collect();
    }
    members.sort_by_key(|&(total, _)| total);
    members.into_iter().map(|(_, member)| member).collect()
}

/// The continuous functions up to `degree` that belong to the entity with these coordinates.
pub(super) fn bubbles(lambdas: &[Jet], degree: usize) -> Vec<Jet> {
    // The first is scaled to peak at 1.
    let factor = |product: Jet, &lambda: &Jet| product * lambda * lambdas.len() as f64;
    let bubble = lambdas.iter().fold(Jet::constant(1.0), factor);
    let members = degree.checked_sub(lambdas.len()).map(|rest| orthogonal(lambdas, rest, 1));
    members.into_iter().flatten().map(|member| member * bubble).collect()
}
