//! Finds cells whose Jacobian determinant changes sign or vanishes.
//!
//! The determinant is a polynomial, so its [`Bernstein`] coefficients bound it. They settle nearly every
//! cell at once. Any other is halved, where the bound is worst, until they do or a bad point shows.

use std::array::from_fn;

use faer::Mat;
use faer::linalg::solvers::Solve;
use rayon::prelude::*;

use super::Mesh;
use super::bernstein::Bernstein;
use super::geometry::{Point, largest_component, midpoint, squared_distance};
use crate::element::{CellMap, CellType, Space};

/// A determinant below this share of its mean is zero, but for a mesher's noise.
const VANISHING: f64 = 1e-10;
/// The error of a position, as a share of its coordinates.
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;
/// A determinant that so many halvings cannot part from zero counts as vanishing.
const MAX_HALVINGS: usize = 2000;

impl Mesh {
    /// The first cell that is not affine and folds or collapses, and a reference point where it does.
    pub(super) fn first_folded_cell(&self) -> Option<(usize, Point)> {
        let degree = self.curved_degree();
        let conversions = self.per_type(|own| [1, degree].map(|degree| to_bernstein(own, degree)));
        let cells = (0..self.cell_count()).into_par_iter().filter(|&cell| !self.is_affine(cell));
        cells.find_map_first(|cell| {
            let map = self.map(cell);
            let conversion = &conversions[map.cell_type][usize::from(map.degree > 1)];
            let round_off = ROUND_OFF * largest_component(map.origin) / self.affine(cell).width();
            Some((cell, fold(determinant(&map, conversion), map.cell_type, round_off)?))
        })
    }
}

/// Turns the coefficients of a [`CellMap`] into Bernstein's.
fn to_bernstein(cell_type: CellType, degree: usize) -> Mat<f64> {
    let points = cell_type.lattice(degree);
    let rows: Vec<_> = points.iter().map(|&x| Bernstein::basis(cell_type, degree, x)).collect();
    let basis = Mat::from_fn(rows.len(), rows.len(), |point, function| rows[point][function]);
    basis.partial_piv_lu().solve(Space::Continuous(degree).values(cell_type, None, &points))
}

fn determinant(map: &CellMap, conversion: &Mat<f64>) -> Bernstein {
    let dimension = map.cell_type.dimension();
    let gradient = |axis: usize| -> Vec<Bernstein> {
        let mut controls = vec![0.0; conversion.nrows()];
        for (function, coefficient) in map.coefficients.iter().enumerate() {
            let shares = controls.iter_mut().zip(conversion.col_as_slice(function));
            shares.for_each(|(control, share)| *control += share * coefficient[axis]);
        }
        let coordinate = Bernstein::new(map.cell_type, map.degree, controls.into_iter());
        (0..dimension).map(|alpha| coordinate.derivative(alpha)).collect()
    };
    let mut rows: Vec<Vec<Bernstein>> = (0..dimension).map(gradient).collect();
    let minor = |i: usize, j: usize| {
        Bernstein::sum_of(&[(1.0, &rows[i][0], &rows[j][1]), (-1.0, &rows[j][0], &rows[i][1])])
    };
    match dimension {
        1 => rows.swap_remove(0).swap_remove(0),
        2 => minor(0, 1),
        _ => {
            let minors = [minor(1, 2), minor(2, 0), minor(0, 1)];
            Bernstein::sum_of(&from_fn::<_, 3, _>(|i| (1.0, &minors[i], &rows[i][2])))
        }
    }
}

/// A part of the reference cell, and the determinant there.
struct Piece {
    corners: Vec<Point>,
    determinant: Bernstein,
    /// A lower bound, as a share of the whole cell's mean.
    bound: f64,
}

/// A point at which the determinant is not clearly of the sign of its mean.
fn fold(determinant: Bernstein, cell_type: CellType, round_off: f64) -> Option<Point> {
    let bounds: Vec<f64> = determinant.bounds().collect();
    let mean = bounds.iter().sum::<f64>() / bounds.len() as f64;
    let least = VANISHING.max(round_off);
    if !mean.is_normal() {
        return Some(cell_type.centre());
    } else if bounds.iter().all(|own| own / mean > least) {
        return None;
    }
    let mut open = vec![Piece { corners: cell_type.corners(), determinant, bound: 0.0 }];
    let mut halvings = 0;
    loop {
        let worst = (0..open.len()).min_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound))?;
        let piece = open.swap_remove(worst);
        let value = |vertex: usize| piece.determinant.at_vertex(vertex) / mean;
        let lowest = (0..piece.corners.len()).min_by(|&a, &b| value(a).total_cmp(&value(b)))?;
        if value(lowest) <= least || halvings == MAX_HALVINGS {
            return Some(piece.corners[lowest]);
        }
        open.extend(piece.halves(cell_type, mean).into_iter().filter(|half| half.bound <= least));
        halvings += 1;
    }
}

impl Piece {
    /// Cuts across the longest edge.
    fn halves(&self, cell_type: CellType, mean: f64) -> [Self; 2] {
        let length =
            |ends: &[usize]| squared_distance(self.corners[ends[0]], self.corners[ends[1]]);
        let edges = cell_type.entities(1).iter();
        let edge = edges.max_by(|a, b| length(&a.vertices).total_cmp(&length(&b.vertices)));
        let parts = &edge.expect("a cell has an edge").parts;
        let factor = parts.iter().take_while(|part| part.len() == 1).count();
        let stride: usize = cell_type.factors()[..factor].iter().map(|k| k + 1).product();
        let (a, b) = (parts[factor][0], parts[factor][1]);
        [[a, b], [b, a]].map(|[from, to]| {
            let corner = |(k, own): (usize, &Point)| {
                if cell_type.entities(0)[k].parts[factor][0] == from {
                    midpoint(*own, self.corners[k + to * stride - from * stride])
                } else {
                    *own
                }
            };
            let determinant = self.determinant.half(factor, [from, to]);
            Self {
                corners: self.corners.iter().enumerate().map(corner).collect(),
                bound: determinant.bounds().map(|own| own / mean).fold(f64::INFINITY, f64::min),
                determinant,
            }
        })
    }
}
