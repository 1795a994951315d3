//! Finds cells whose Jacobian determinant changes sign or vanishes.
//!
//! The determinant is a polynomial, so its [`Bernstein`] coefficients bound it. They settle nearly every
//! cell at once. Any other is halved, where the bound is worst, until they do or a bad point shows.

use rayon::prelude::*;

use super::Mesh;
use super::geometry::{Point, largest_component};
use crate::element::{Bernstein, Determinants, Fragment};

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
        let kinds = self.per_type(|own| [1, degree].map(|degree| Determinants::new(own, degree)));
        let cells = (0..self.cell_count()).into_par_iter().filter(|&cell| !self.is_affine(cell));
        cells.find_map_first(|cell| {
            let map = self.map(cell);
            let determinants = &kinds[map.cell_type][usize::from(map.degree > 1)];
            let round_off = ROUND_OFF * largest_component(map.origin) / self.affine(cell).width();
            Some((cell, fold(&determinants.form, determinants.of(map), round_off)?))
        })
    }
}

/// A part of the reference cell, and the determinant there as a share of the whole cell's mean.
struct Piece {
    fragment: Fragment,
    level: usize,
    coefficients: Vec<f64>,
    /// The least of those.
    bound: f64,
}

impl Piece {
    fn new(fragment: Fragment, level: usize, coefficients: Vec<f64>) -> Self {
        let bound = coefficients.iter().copied().fold(f64::INFINITY, f64::min);
        Self { fragment, level, coefficients, bound }
    }
}

/// A point at which the determinant is not clearly of the sign of its mean.
fn fold(form: &Bernstein, mut coefficients: Vec<f64>, round_off: f64) -> Option<Point> {
    let mean = coefficients.iter().sum::<f64>() / coefficients.len() as f64;
    let (cell_type, least) = (form.cell_type, VANISHING.max(round_off));
    if !mean.is_normal() {
        return Some(cell_type.centre());
    }
    coefficients.iter_mut().for_each(|own| *own /= mean);
    let (mut open, mut halvings) = (vec![Piece::new(Fragment::WHOLE, 0, coefficients)], 0);
    loop {
        open.retain(|piece| piece.bound <= least);
        let worst = (0..open.len()).min_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound))?;
        let Piece { fragment, level, coefficients, .. } = open.swap_remove(worst);
        let vertices = form.vertices.iter().copied();
        let lowest = vertices.min_by(|&a, &b| coefficients[a].total_cmp(&coefficients[b]))?;
        if coefficients[lowest] <= least || halvings == MAX_HALVINGS {
            return Some(fragment.place(form.nodes[lowest]));
        }
        let stage = level % cell_type.dimension();
        let halves = form.halves(stage, coefficients, |a, b| 0.5 * (a + b));
        let halves = fragment.halves(cell_type, stage).into_iter().zip(halves);
        open.extend(halves.map(|(fragment, own)| Piece::new(fragment, level + 1, own)));
        halvings += 1;
    }
}
