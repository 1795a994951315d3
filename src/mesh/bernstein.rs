//! Polynomials on a cell as sums of products of barycentric coordinates: p = Σ c_α λ^α, where the
//! powers of each factor of the cell add up to the degree on that factor.
//!
//! Up to multinomial weights these are Bernstein's functions, which are positive and sum to 1. So the
//! weighted coefficients bound p, and ever more tightly as the cell is halved.

use std::array::from_fn;

use crate::element::{CellType, Point};

/// The powers of ξ₀, ξ₁ and ξ₂. Each factor's λ₀ = 1 − Σ ξ takes the rest of its degree.
type Powers = [usize; 3];

#[derive(Clone, Debug)]
pub(super) struct Bernstein {
    cell_type: CellType,
    /// For each factor.
    degrees: [usize; 3],
    /// How many powers each axis has.
    sizes: [usize; 3],
    /// First axis fastest, and zero where the powers exceed a degree.
    coefficients: Vec<f64>,
}

impl Bernstein {
    fn zero(cell_type: CellType, degrees: [usize; 3]) -> Self {
        let mut sizes = [1; 3];
        cell_type.axes().zip(degrees).for_each(|(axes, degree)| sizes[axes].fill(degree + 1));
        Self { cell_type, degrees, sizes, coefficients: vec![0.0; sizes.iter().product()] }
    }

    /// With Bernstein's coefficients in the order of [`CellType::lattice`].
    pub(super) fn new(
        cell_type: CellType,
        degree: usize,
        values: impl Iterator<Item = f64>,
    ) -> Self {
        let mut new = Self::zero(cell_type, [degree; 3]);
        for (powers, value) in new.terms().zip(values) {
            let place = new.place(powers);
            new.coefficients[place] = value * new.weight(powers);
        }
        new
    }

    /// Bernstein's functions at a point, in the order of [`CellType::lattice`].
    pub(super) fn basis(cell_type: CellType, degree: usize, point: Point) -> Vec<f64> {
        let all = Self::zero(cell_type, [degree; 3]);
        let function = |powers: Powers| {
            let of_axes = (0..3).map(|axis| point[axis].powi(powers[axis] as i32));
            let of_rests = cell_type.axes().enumerate().map(|(factor, axes)| {
                (1.0 - point[axes].iter().sum::<f64>()).powi(all.rest(factor, powers) as i32)
            });
            all.weight(powers) * of_axes.chain(of_rests).product::<f64>()
        };
        all.terms().map(function).collect()
    }

    fn terms(&self) -> impl Iterator<Item = Powers> + use<> {
        let (cell_type, degrees, [a, b, c]) = (self.cell_type, self.degrees, self.sizes);
        let rows = (0..c).flat_map(move |k| (0..b).map(move |j| (j, k)));
        rows.flat_map(move |(j, k)| (0..a).map(move |i| [i, j, k])).filter(move |powers| {
            let mut factors = cell_type.axes().zip(degrees);
            factors.all(|(axes, degree)| powers[axes].iter().sum::<usize>() <= degree)
        })
    }

    fn place(&self, [i, j, k]: Powers) -> usize {
        i + self.sizes[0] * (j + self.sizes[1] * k)
    }

    /// The power of a factor's λ₀.
    fn rest(&self, factor: usize, powers: Powers) -> usize {
        let axes = self.cell_type.axes().nth(factor).unwrap_or_default();
        self.degrees[factor] - powers[axes].iter().sum::<usize>()
    }

    fn weight(&self, powers: Powers) -> f64 {
        let mut weight = 1.0;
        for (axes, mut left) in self.cell_type.axes().zip(self.degrees) {
            for step in powers[axes].iter().flat_map(|&power| 1..=power) {
                weight *= left as f64 / step as f64;
                left -= 1;
            }
        }
        weight
    }

    /// Bernstein's coefficients. The polynomial lies between them, and has their mean.
    pub(super) fn bounds(&self) -> impl Iterator<Item = f64> {
        self.terms().map(|powers| self.coefficients[self.place(powers)] / self.weight(powers))
    }

    /// The value at a vertex of the cell.
    pub(super) fn at_vertex(&self, vertex: usize) -> f64 {
        let corner = self.cell_type.entities(0)[vertex].embed([0.0; 3]);
        self.coefficients[self.place(from_fn(|k| corner[k] as usize * (self.sizes[k] - 1)))]
    }

    pub(super) fn derivative(&self, axis: usize) -> Self {
        let factor = self.cell_type.axes().take_while(|axes| axes.end <= axis).count();
        let degrees = from_fn(|k| self.degrees[k] - usize::from(k == factor));
        let mut slope = Self::zero(self.cell_type, degrees);
        for powers in slope.terms() {
            let raised = from_fn(|k| powers[k] + usize::from(k == axis));
            let place = slope.place(powers);
            slope.coefficients[place] = raised[axis] as f64 * self.coefficients[self.place(raised)]
                - self.rest(factor, powers) as f64 * self.coefficients[self.place(powers)];
        }
        slope
    }

    /// Σ s·a·b over the `products` (s, a, b), which all have the degrees of the first.
    pub(super) fn sum_of(products: &[(f64, &Self, &Self)]) -> Self {
        let (_, a, b) = products[0];
        let mut sum = Self::zero(a.cell_type, from_fn(|k| a.degrees[k] + b.degrees[k]));
        let [of_a, of_b] = [a, b].map(|own| -> Vec<(usize, usize)> {
            own.terms().map(|powers| (own.place(powers), sum.place(powers))).collect()
        });
        for &(sign, a, b) in products {
            for &(own, start) in &of_a {
                let factor = sign * a.coefficients[own];
                for &(other, shift) in &of_b {
                    sum.coefficients[start + shift] += factor * b.coefficients[other];
                }
            }
        }
        sum
    }

    /// On the half of the cell in which the vertex `from` of a factor has moved halfway to its vertex
    /// `to`. There λ_from = μ_from / 2 and λ_to = μ_to + μ_from / 2.
    pub(super) fn half(&self, factor: usize, [from, to]: [usize; 2]) -> Self {
        let first = self.cell_type.axes().nth(factor).unwrap_or_default().start;
        let stride = |vertex: usize| match vertex {
            0 => 0,
            _ => self.sizes[..first + vertex - 1].iter().product(),
        };
        let power = |vertex: usize, powers: Powers| match vertex {
            0 => self.rest(factor, powers),
            _ => powers[first + vertex - 1],
        };
        let (mut half, gained, lost) =
            (Self::zero(self.cell_type, self.degrees), stride(from), stride(to));
        for powers in self.terms() {
            let (place, count) = (self.place(powers), power(to, powers));
            let mut term = self.coefficients[place] * 0.5f64.powi(power(from, powers) as i32);
            for moved in 0..=count {
                half.coefficients[place + moved * gained - moved * lost] += term;
                term *= 0.5 * (count - moved) as f64 / (moved + 1) as f64;
            }
        }
        half
    }
}
