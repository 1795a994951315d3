//! Polynomials on a simplex in Bernstein's form: Σ b_α (|α|! / α!) λ^α over the multi-indices α
//! whose sum is the degree.
//!
//! The values lie between the least and the greatest b_α, and the b_α of a vertex is the value
//! there. Halving the simplex brings the two together, as the square of its size.

use std::collections::HashMap;

use faer::Mat;

use crate::element::{Point, barycentric, difference, dot, embed, entities};

type Index = [usize; 4];

/// A simplex within the reference cell. The corners past its dimension are unused.
pub(super) type Corners = [Point; 4];

pub(super) struct Bernstein {
    dimension: usize,
    indices: Vec<Index>,
    places: HashMap<Index, usize>,
    /// The place of each vertex's coefficient.
    pub vertices: Vec<usize>,
    /// For each edge, the rows of coefficients that run from its first vertex towards its second.
    rows: Vec<Vec<Vec<usize>>>,
}

impl Bernstein {
    pub(super) fn new(dimension: usize, degree: usize) -> Self {
        let mut indices = vec![[degree, 0, 0, 0]];
        for vertex in 1..=dimension {
            let spread = |&index: &Index| (0..=index[0]).map(move |k| moved(index, 0, vertex, k));
            indices = indices.iter().flat_map(spread).collect();
        }
        let places: HashMap<Index, usize> = indices.iter().copied().zip(0..).collect();
        let vertex = |vertex: usize| places[&moved(indices[0], 0, vertex, degree)];
        let rows_along = |edge: &&[usize]| -> Vec<Vec<usize>> {
            let (from, to) = (edge[0], edge[1]);
            let row = |&start: &Index| {
                (0..=start[from]).map(|k| places[&moved(start, from, to, k)]).collect()
            };
            indices.iter().filter(|index| index[to] == 0).map(row).collect()
        };
        let vertices = (0..=dimension).map(vertex).collect();
        let rows = entities(dimension, 1).iter().map(rows_along).collect();
        Self { dimension, indices, places, vertices, rows }
    }

    pub(super) fn len(&self) -> usize {
        self.indices.len()
    }

    /// The basis, with a row for each point.
    pub(super) fn values(&self, points: &[Point]) -> Mat<f64> {
        let factors: Vec<f64> = self.indices.iter().map(multinomial).collect();
        Mat::from_fn(points.len(), self.len(), |point, function| {
            let powers = barycentric(points[point]).into_iter().zip(self.indices[function]);
            factors[function] * powers.map(|(x, power)| x.powi(power as i32)).product::<f64>()
        })
    }

    /// For each pair of basis functions, the function of `double`, which has twice the degree, that
    /// their product is a multiple of, and that multiple.
    pub(super) fn products(&self, double: &Self) -> Vec<(usize, f64)> {
        let product = |a: &Index, b: &Index| {
            let sum: Index = std::array::from_fn(|k| a[k] + b[k]);
            (double.places[&sum], multinomial(a) * multinomial(b) / multinomial(&sum))
        };
        self.indices.iter().flat_map(|a| self.indices.iter().map(move |b| product(a, b))).collect()
    }

    /// The same polynomial on the two halves that [`halves`] gives, by de Casteljau's algorithm.
    pub(super) fn split(&self, edge: usize, coefficients: Vec<f64>) -> [Vec<f64>; 2] {
        let (mut first, mut second) = (coefficients.clone(), coefficients);
        for row in &self.rows[edge] {
            for round in 1..row.len() {
                for pair in row[..=row.len() - round].windows(2) {
                    second[pair[0]] = 0.5 * (second[pair[0]] + second[pair[1]]);
                }
                first[row[round]] = second[row[0]];
            }
        }
        [first, second]
    }

    pub(super) fn dimension(&self) -> usize {
        self.dimension
    }
}

/// The reference cell.
pub(super) fn whole() -> Corners {
    std::array::from_fn(|vertex| embed(&[vertex], [0.0; 3]))
}

/// The longest edge of a simplex, and the halves that hold that edge's first and second vertex.
pub(super) fn halves(dimension: usize, corners: Corners) -> (usize, [Corners; 2]) {
    let edges = entities(dimension, 1);
    let length = |edge: usize| {
        let along = difference(corners[edges[edge][0]], corners[edges[edge][1]]);
        dot(along, along)
    };
    let edge = (0..edges.len()).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
    let (from, to) = (edges[edge][0], edges[edge][1]);
    let middle = std::array::from_fn(|k| 0.5 * (corners[from][k] + corners[to][k]));
    let mut halves = [corners; 2];
    (halves[0][to], halves[1][from]) = (middle, middle);
    (edge, halves)
}

fn moved(mut index: Index, from: usize, to: usize, count: usize) -> Index {
    index[from] -= count;
    index[to] += count;
    index
}

/// |α|! / α!
fn multinomial(index: &Index) -> f64 {
    let divisors = index.iter().flat_map(|&count| 1..=count);
    divisors.zip(1..).map(|(divisor, factor)| f64::from(factor) / divisor as f64).product()
}
