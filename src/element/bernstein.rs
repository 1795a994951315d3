//! Polynomials in Bernstein's form. On a simplex that is Σ b_α (|α|! / α!) λ^α over the multi-indices α
//! whose sum is the degree, and on a product the functions are products of those.
//!
//! The values lie between the least and the greatest b_α, and the b_α of a vertex is the value
//! there. Halving the cell brings the two together, as the square of its size.

use std::array::from_fn;
use std::collections::HashMap;

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;

use super::fragment::Bisection;
use super::polynomials::Jet;
use super::{CellType, Entity, Point, Rule, Space};

/// The power of each barycentric coordinate, factor after factor.
type Index = [usize; 6];

pub(crate) struct Bernstein {
    pub cell_type: CellType,
    pub degree: usize,
    /// The point α / degree of each function, in the order of [`CellType::lattice`].
    pub nodes: Vec<Point>,
    /// The place of each vertex's coefficient.
    pub vertices: Vec<usize>,
    indices: Vec<Index>,
    pub(super) multinomials: Vec<f64>,
    places: HashMap<Index, usize>,
    stages: Vec<Stage>,
}

/// What one stage of bisection does to the coefficients.
struct Stage {
    /// Those that run along the edge that is cut, from its first vertex on.
    rows: Vec<Vec<usize>>,
    /// The second half numbers its vertices anew, and takes its coefficients in this order.
    order: Vec<usize>,
}

impl Bernstein {
    /// The degree is at least 1.
    pub(crate) fn new(cell_type: CellType, degree: usize) -> Self {
        let nodes = cell_type.lattice(degree);
        let index = |&node: &Point| {
            lambdas(cell_type, node).map(|lambda| (lambda.value * degree as f64).round() as usize)
        };
        let indices: Vec<Index> = nodes.iter().map(index).collect();
        let places: HashMap<Index, usize> = indices.iter().copied().zip(0..).collect();
        let stage = |stage: usize| {
            let Bisection { factor, axes, far } = cell_type.bisection(stage);
            let (from, to) = (axes.start + factor, axes.start + factor + far);
            let row = |start: &Index| {
                let moved = |count: usize| {
                    let mut index = *start;
                    (index[from], index[to]) = (start[from] - count, count);
                    places[&index]
                };
                (0..=start[from]).map(moved).collect()
            };
            let before = |&(mut index): &Index| {
                index[from..=to].rotate_right(1);
                places[&index]
            };
            Stage {
                rows: indices.iter().filter(|index| index[to] == 0).map(row).collect(),
                order: indices.iter().map(before).collect(),
            }
        };
        let stages = (0..cell_type.dimension()).map(stage).collect();
        let vertices = cell_type.corners().iter().map(|corner| places[&index(corner)]).collect();
        let multinomials = indices.iter().map(|index| multinomial(index, degree)).collect();
        Self { cell_type, degree, nodes, vertices, indices, multinomials, places, stages }
    }

    pub(crate) fn len(&self) -> usize {
        self.indices.len()
    }

    /// The basis at a point. `powers` is scratch memory.
    #[inline]
    pub(crate) fn at<'a>(
        &'a self,
        point: Point,
        powers: &'a mut Vec<[f64; 6]>,
    ) -> impl Iterator<Item = f64> + Clone {
        let lambdas = lambdas(self.cell_type, point).map(|lambda| lambda.value);
        powers.resize(self.degree + 1, [1.0; 6]);
        for k in 0..self.degree {
            powers[k + 1] = from_fn(|j| powers[k][j] * lambdas[j]);
        }
        let (powers, count) = (&*powers, self.cell_type.facet_count());
        self.indices.iter().zip(&self.multinomials).map(move |(index, &multinomial)| {
            (0..count).fold(multinomial, |product, j| product * powers[index[j]][j])
        })
    }

    /// The same with the gradients.
    pub(super) fn jets(&self, point: Point) -> impl Iterator<Item = Jet> {
        let lambdas = lambdas(self.cell_type, point);
        let mut powers = Vec::with_capacity(self.degree);
        powers.push(lambdas);
        for k in 1..self.degree {
            powers.push(from_fn(|j| powers[k - 1][j] * lambdas[j]));
        }
        self.indices.iter().zip(&self.multinomials).map(move |(index, &multinomial)| {
            let factors = index.iter().enumerate().filter(|(_, power)| **power > 0);
            factors.fold(Jet::constant(multinomial), |product, (j, k)| product * powers[k - 1][j])
        })
    }

    /// The coefficients of some polynomials of at most this degree, a column for each. `values`
    /// tabulates them with a row for each point.
    pub(crate) fn convert(&self, values: impl FnOnce(&[Point]) -> Mat<f64>) -> Mat<f64> {
        let (points, mut powers) = (Rule::new(self.cell_type, 2 * self.degree).points, Vec::new());
        let mut basis = Mat::zeros(points.len(), self.len());
        for (row, &point) in basis.row_iter_mut().zip(&points) {
            row.iter_mut().zip(self.at(point, &mut powers)).for_each(|(own, value)| *own = value);
        }
        basis.qr().solve_lstsq(values(&points))
    }

    /// The same for the [continuous](Space::Continuous) basis of this degree. A product's follow from
    /// those of its factors, which is quicker and loses fewer digits.
    pub(super) fn convert_continuous(&self) -> Mat<f64> {
        let space = Space::Continuous(self.degree);
        let of_factor = |&dimension: &usize| {
            let simplex = CellType::simplex(dimension);
            Self::new(simplex, self.degree).convert(|points| space.values(simplex, None, points))
        };
        let factors: Vec<Mat<f64>> = self.cell_type.factors().iter().map(of_factor).collect();
        let functions = space.factorise(self.cell_type, None).functions;
        Mat::from_fn(self.len(), functions.len(), |mut place, function| {
            let mut product = 1.0;
            for (factor, &own) in factors.iter().zip(functions[function].iter().flatten()) {
                product *= factor[(place % factor.nrows(), own)];
                place /= factor.nrows();
            }
            product
        })
    }

    /// The derivative along an axis, at the same degree. Each term (k, weight, [a, b]) adds
    /// weight · (b_a − b_b) to its coefficient k.
    pub(super) fn derivative(&self, axis: usize) -> Vec<(usize, f64, [usize; 2])> {
        let Bisection { factor, axes, .. } = self.cell_type.bisection(axis);
        let (first, mut terms) = (axes.start + factor, Vec::new());
        for (place, index) in self.indices.iter().enumerate() {
            for from in (first..=first + axes.len()).filter(|&from| index[from] > 0) {
                let moved = |to: usize| {
                    let mut index = *index;
                    index[from] -= 1;
                    index[to] += 1;
                    self.places[&index]
                };
                terms.push((place, index[from] as f64, [axis + factor + 1, first].map(moved)));
            }
        }
        terms
    }

    /// For each pair of basis functions, the function of `double`, which has twice the degree, that
    /// their product is a multiple of, and that multiple.
    pub(crate) fn products(&self, double: &Self) -> Vec<(usize, f64)> {
        let product = |a: usize, b: usize| {
            let place = double.places[&from_fn(|k| self.indices[a][k] + self.indices[b][k])];
            (place, self.multinomials[a] * self.multinomials[b] / double.multinomials[place])
        };
        (0..self.len()).flat_map(|a| (0..self.len()).map(move |b| product(a, b))).collect()
    }

    /// The places of the coefficients that a polynomial has on one of the cell's entities.
    pub(super) fn on(&self, entity: &Entity) -> Vec<usize> {
        let place = |node: Point| {
            let lambdas = lambdas(self.cell_type, entity.embed(node));
            self.places[&lambdas.map(|own| (own.value * self.degree as f64).round() as usize)]
        };
        entity.cell_type.lattice(self.degree).into_iter().map(place).collect()
    }

    /// The same polynomial on the [halves](super::Fragment::halves) of a `stage`, by de Casteljau's
    /// algorithm.
    pub(crate) fn halves<T: Copy>(
        &self,
        stage: usize,
        coefficients: Vec<T>,
        mean: impl Fn(T, T) -> T,
    ) -> [Vec<T>; 2] {
        let Stage { rows, order } = &self.stages[stage];
        let (mut first, mut second) = (coefficients.clone(), coefficients);
        for row in rows {
            for round in 1..row.len() {
                for pair in row[..=row.len() - round].windows(2) {
                    second[pair[0]] = mean(second[pair[0]], second[pair[1]]);
                }
                first[row[round]] = second[row[0]];
            }
        }
        [first, order.iter().map(|&place| second[place]).collect()]
    }
}

/// The barycentric coordinates of each factor in turn, and zeros past them.
#[inline]
fn lambdas(cell_type: CellType, point: Point) -> [Jet; 6] {
    let mut lambdas = [Jet::default(); 6];
    for (factor, axes) in cell_type.axes().enumerate() {
        let first = axes.start + factor;
        lambdas[first].value = 1.0;
        for axis in axes {
            lambdas[first].value -= point[axis];
            lambdas[first].gradient[axis] = -1.0;
            lambdas[axis + factor + 1].value = point[axis];
            lambdas[axis + factor + 1].gradient[axis] = 1.0;
        }
    }
    lambdas
}

/// The product of |α|! / α! over the factors, on each of which |α| is the degree.
fn multinomial(index: &Index, degree: usize) -> f64 {
    let divisors = index.iter().flat_map(|&count| 1..=count);
    divisors.zip((1..=degree).cycle()).map(|(below, above)| above as f64 / below as f64).product()
}
