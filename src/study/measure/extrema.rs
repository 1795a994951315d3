//! The least and the greatest value of a field, or of its modulus, by branch and bound.
//!
//! One pass puts u, or |u|², in Bernstein's form on every cell, which gives values at the vertices
//! and bounds between them. Only the cells whose bound beats the best value are halved, and so on.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;
use num_complex::Complex64;
use rayon::prelude::*;

use super::bernstein::{Bernstein, Corners, halves, whole};
use crate::element::{Point, Rule, barycentric};
use crate::study::Field;
use crate::study::field::Spot;

/// A bound must beat the best value by this share of that value,
const ACCURACY: f64 = 1e-10;
/// and by this share of the largest value anywhere, which is round-off in the bounds.
const ROUND_OFF: f64 = 1e-14;
/// Along a ridge the candidates multiply without end, though any of them leads to its height. So
/// only those with the best bounds are kept: this many at first, and one for each so many cells,
const FIRST_CANDIDATES: (usize, usize) = (2048, 256);
/// and then an eighth fewer in each round, down to this many.
const LAST_CANDIDATES: usize = 64;
/// After so many halvings of each side, a bound is within round-off of the values.
const HALVINGS: usize = 26;
/// Bernstein's coefficients can grow as 2^degree. Cells are halved first, once for each so many
/// degrees, to keep their digits.
const DEGREES_PER_HALVING: usize = 14;
/// The cells that one thread surveys at a time.
const BLOCK: usize = 4096;

/// The minimum and the maximum.
pub(super) fn extrema(field: &Field) -> [f64; 2] {
    let search = Search::new(field);
    let count = field.mesh().cell_count();
    let blocks = (0..count).into_par_iter().step_by(BLOCK);
    let blocks = blocks.map(|start| search.survey(start..count.min(start + BLOCK)));
    let merge = |[a, b]: [Survey; 2], [c, d]: [Survey; 2]| [a.merge(c), b.merge(d)];
    let surveys = blocks.reduce_with(merge).expect("a mesh has cells");
    let size = surveys[0].best.0.abs().max(surveys[1].best.0.abs());
    surveys.map(|survey| search.value_at(search.narrow(survey, ROUND_OFF * size)))
}

struct Search<'a> {
    field: &'a Field,
    /// The form of what is searched: u, or |u|².
    form: Bernstein,
    /// For |u|², the products of the basis functions of u's own degree.
    products: Option<Vec<(usize, f64)>>,
    /// The parts of the reference cell, each with the map from the field's coefficients to
    /// Bernstein's on it.
    parts: Vec<(Corners, Mat<f64>)>,
}

/// What is known of the greatest value of `sign` times the searched function.
struct Survey {
    sign: f64,
    best: (f64, Spot),
    /// The bound, the cell and the part of those that may hold a greater value.
    candidates: Vec<(f64, u32, u32)>,
}

/// A simplex within a cell, with the coefficients there of the function to be made greatest.
struct Patch {
    cell: usize,
    corners: Corners,
    coefficients: Vec<f64>,
}

impl<'a> Search<'a> {
    fn new(field: &'a Field) -> Self {
        let (d, degree) = (field.mesh().dimension(), field.degree().max(1));
        let mut parts = vec![whole()];
        for _ in 0..degree / DEGREES_PER_HALVING {
            parts = parts.into_iter().flat_map(|corners| halves(d, corners).1).collect();
        }
        let (own, points) = (Bernstein::new(d, degree), Rule::new(d, 2 * degree).points);
        let fit = own.values(&points).qr();
        let convert = |corners: Corners| {
            let within = |&point: &Point| -> Point {
                let lambdas = barycentric(point);
                std::array::from_fn(|k| (0..=d).map(|v| lambdas[v] * corners[v][k]).sum())
            };
            (
                corners,
                fit.solve_lstsq(
                    field.basis(d.into(), &points.iter().map(within).collect::<Vec<_>>()),
                ),
            )
        };
        let parts = parts.into_iter().map(convert).collect();
        if !field.is_complex() && !field.is_vector() {
            return Self { field, form: own, products: None, parts };
        }
        let form = Bernstein::new(d, 2 * degree);
        Self { field, products: Some(own.products(&form)), form, parts }
    }

    /// Writes the coefficients of the searched function on one part of a cell.
    fn expand(&self, cell: usize, part: usize, out: &mut [f64], scratch: &mut Vec<f64>) {
        let matrix = &self.parts[part].1;
        let convert = |component: usize, imaginary: bool, out: &mut [f64]| {
            out.fill(0.0);
            for (function, z) in
                self.field.coefficients_of::<Complex64>(cell, component).enumerate()
            {
                let (factor, column) =
                    (if imaginary { z.im } else { z.re }, matrix.col_as_slice(function));
                out.iter_mut().zip(column).for_each(|(sum, entry)| *sum += factor * entry);
            }
        };
        let Some(products) = &self.products else { return convert(0, false, out) };
        scratch.resize(matrix.nrows(), 0.0);
        out.fill(0.0);
        for component in 0..self.field.components() {
            for &imaginary in &[false, true][..=usize::from(self.field.is_complex())] {
                convert(component, imaginary, scratch);
                for (a, row) in scratch.iter().zip(products.chunks(scratch.len())) {
                    for (b, &(place, factor)) in scratch.iter().zip(row) {
                        out[place] += factor * a * b;
                    }
                }
            }
        }
    }

    /// For the minimum and for the maximum on some cells.
    fn survey(&self, cells: std::ops::Range<usize>) -> [Survey; 2] {
        let best = (f64::NEG_INFINITY, Spot { cell: cells.start, reference: [0.0; 3] });
        let mut surveys = [-1.0, 1.0].map(|sign| Survey { sign, best, candidates: Vec::new() });
        let (mut coefficients, mut scratch) = (vec![0.0; self.form.len()], Vec::new());
        for cell in cells {
            for (part, (corners, _)) in self.parts.iter().enumerate() {
                self.expand(cell, part, &mut coefficients, &mut scratch);
                for Survey { sign, best, candidates } in &mut surveys {
                    let bound = self.inspect(cell, corners, &coefficients, *sign, best);
                    if beats(bound, best.0) {
                        candidates.push((bound, cell as u32, part as u32));
                    }
                }
            }
        }
        surveys.map(Survey::pruned)
    }

    /// Raises `best` to the greatest value at a corner, and returns the bound.
    #[inline]
    fn inspect(
        &self,
        cell: usize,
        corners: &Corners,
        coefficients: &[f64],
        sign: f64,
        best: &mut (f64, Spot),
    ) -> f64 {
        for (&place, &reference) in self.form.vertices.iter().zip(corners) {
            if sign * coefficients[place] > best.0 {
                *best = (sign * coefficients[place], Spot { cell, reference });
            }
        }
        coefficients.iter().fold(f64::NEG_INFINITY, |bound, b| bound.max(sign * b))
    }

    /// Halves the candidates until none is left, and returns the best point.
    fn narrow(&self, survey: Survey, noise: f64) -> Spot {
        let Survey { sign, mut best, mut candidates } = survey.pruned();
        let d = self.form.dimension();
        let mut most = FIRST_CANDIDATES.0 + self.field.mesh().cell_count() / FIRST_CANDIDATES.1;
        candidates.retain(|candidate| beats(candidate.0 - noise, best.0));
        keep_greatest(&mut candidates, most, |candidate| candidate.0);
        let patch = |(bound, cell, part): (f64, u32, u32)| {
            let (cell, part) = (cell as usize, part as usize);
            let mut coefficients = vec![0.0; self.form.len()];
            self.expand(cell, part, &mut coefficients, &mut Vec::new());
            (bound, Patch { cell, corners: self.parts[part].0, coefficients })
        };
        let mut patches: Vec<(f64, Patch)> = candidates.into_iter().map(patch).collect();
        for _ in 0..HALVINGS * d {
            for (_, Patch { cell, corners, coefficients }) in std::mem::take(&mut patches) {
                let (edge, halves) = halves(d, corners);
                for (corners, coefficients) in
                    halves.into_iter().zip(self.form.split(edge, coefficients))
                {
                    let bound = self.inspect(cell, &corners, &coefficients, sign, &mut best);
                    patches.push((bound, Patch { cell, corners, coefficients }));
                }
            }
            most = (most - most / 8).max(LAST_CANDIDATES);
            patches.retain(|patch| beats(patch.0 - noise, best.0));
            keep_greatest(&mut patches, most, |patch| patch.0);
        }
        best.1
    }

    /// From the field's own basis, in which a boundary value of 0 is exactly 0.
    fn value_at(&self, spot: Spot) -> f64 {
        let values = self.field.at_spot(spot);
        match self.products {
            None => values[0].re,
            Some(_) => values.iter().fold(0.0, |length, z| z.norm().hypot(length)),
        }
    }
}

impl Survey {
    fn pruned(mut self) -> Self {
        self.candidates.retain(|candidate| beats(candidate.0, self.best.0));
        self
    }

    fn merge(mut self, later: Self) -> Self {
        self.candidates.extend(later.candidates);
        Self { best: if later.best.0 > self.best.0 { later.best } else { self.best }, ..self }
    }
}

fn beats(bound: f64, best: f64) -> bool {
    bound > best + ACCURACY * best.abs()
}

fn keep_greatest<T>(items: &mut Vec<T>, count: usize, key: fn(&T) -> f64) {
    if items.len() > count {
        items.select_nth_unstable_by(count, |a, b| key(b).total_cmp(&key(a)));
        items.truncate(count);
    }
}
