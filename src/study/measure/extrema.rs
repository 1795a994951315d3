//! The least and the greatest value of a field, or of its modulus, by branch and bound.
//!
//! One pass puts u, or |u|², in Bernstein's form on every cell, which gives values at the vertices
//! and bounds between them. Only the cells whose bound beats the best value are halved, and so on.
//! All of it happens in the reference cells, where the field is a polynomial whatever the geometry.

use faer::Mat;
use num_complex::Complex64;
use rayon::prelude::*;
use serde::Serialize;

use crate::element::{Bernstein, CellType, Fragment, PerType, Point};
use crate::form::ValueShape;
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
/// Bernstein's coefficients can grow as 2^degree on each factor. Cells are halved first, once for each so many
/// degrees, to keep their digits.
const DEGREES_PER_HALVING: usize = 14;
/// The cells that one thread surveys at a time.
const BLOCK: usize = 4096;

/// The greatest value of a field, such as the von Mises stress.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Peak {
    /// The value.
    pub value: f64,
    /// Where it is, with a coordinate for each dimension.
    pub at: Vec<f64>,
}

/// The minimum and the maximum.
pub(super) fn extrema(field: &Field) -> [f64; 2] {
    let search = Search::new(field);
    let (surveys, noise) = search.survey_all();
    surveys.map(|survey| search.value_at(search.narrow(survey, noise)))
}

pub(super) fn peak(field: &Field) -> Peak {
    let (search, mesh) = (Search::new(field), field.mesh());
    let ([_, greatest], noise) = search.survey_all();
    let spot = search.narrow(greatest, noise);
    let at = mesh.map(spot.cell).position(spot.reference);
    Peak { value: search.value_at(spot), at: at[..mesh.dimension()].to_vec() }
}

struct Search<'a> {
    field: &'a Field,
    /// Whether it is |u|² that is searched, and not u.
    squares: bool,
    forms: PerType<Form>,
}

/// The searched function on one type of cell.
struct Form {
    bernstein: Bernstein,
    corners: Vec<Point>,
    /// For |u|², the products of the basis functions of u's own degree.
    products: Vec<(usize, f64)>,
    /// The parts of the reference cell, each with the map from the field's coefficients to
    /// Bernstein's on it.
    parts: Vec<(Fragment, Mat<f64>)>,
    /// How many halvings made them.
    level: usize,
}

/// What is known of the greatest value of `sign` times the searched function.
struct Survey {
    sign: f64,
    best: (f64, Spot),
    /// The bound, the cell and the part of those that may hold a greater value.
    candidates: Vec<(f64, u32, u32)>,
}

/// A part of a cell, with the coefficients there of the function to be made greatest.
struct Patch {
    cell: usize,
    fragment: Fragment,
    coefficients: Vec<f64>,
}

impl Form {
    fn new(field: &Field, cell_type: CellType, squares: bool) -> Self {
        let (d, degree) = (cell_type.dimension(), field.degree().max(1));
        let level = degree * cell_type.factors().len() / DEGREES_PER_HALVING;
        let mut parts = vec![Fragment::WHOLE];
        for stage in 0..level {
            parts = parts.iter().flat_map(|part| part.halves(cell_type, stage % d)).collect();
        }
        let own = Bernstein::new(cell_type, degree);
        let convert = |part: Fragment| {
            let within = |points: &[Point]| Vec::from_iter(points.iter().map(|&x| part.place(x)));
            (part, own.convert(|points| field.basis(cell_type, &within(points))))
        };
        let (parts, corners) = (parts.into_iter().map(convert).collect(), cell_type.corners());
        if !squares {
            return Self { bernstein: own, corners, products: Vec::new(), parts, level };
        }
        let bernstein = Bernstein::new(cell_type, 2 * degree);
        Self { products: own.products(&bernstein), bernstein, corners, parts, level }
    }

    /// Raises `best` to the greatest value at a corner, and returns the bound.
    #[inline]
    fn inspect(
        &self,
        cell: usize,
        fragment: &Fragment,
        coefficients: &[f64],
        sign: f64,
        best: &mut (f64, Spot),
    ) -> f64 {
        for (&place, &corner) in self.bernstein.vertices.iter().zip(&self.corners) {
            if sign * coefficients[place] > best.0 {
                *best =
                    (sign * coefficients[place], Spot { cell, reference: fragment.place(corner) });
            }
        }
        coefficients.iter().fold(f64::NEG_INFINITY, |bound, b| bound.max(sign * b))
    }
}

impl<'a> Search<'a> {
    fn new(field: &'a Field) -> Self {
        let squares = field.is_complex() || field.shape() != ValueShape::Scalar;
        Self { field, squares, forms: field.mesh().per_type(|own| Form::new(field, own, squares)) }
    }

    #[inline]
    fn form(&self, cell: usize) -> &Form {
        &self.forms[self.field.mesh().cell_type(cell)]
    }

    /// Writes the coefficients of the searched function on one part of a cell.
    fn expand(&self, cell: usize, part: usize, out: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        let Form { bernstein, products, parts, .. } = self.form(cell);
        let matrix = &parts[part].1;
        out.resize(bernstein.len(), 0.0);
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
        if !self.squares {
            return convert(0, false, out);
        }
        let has_imaginary = self.field.is_complex() || self.field.is_magnitude();
        scratch.resize(matrix.nrows(), 0.0);
        out.fill(0.0);
        for component in 0..self.field.slots() {
            for &imaginary in &[false, true][..=usize::from(has_imaginary)] {
                convert(component, imaginary, scratch);
                if scratch.iter().all(|&own| own == 0.0) {
                    continue;
                }
                for (a, row) in scratch.iter().zip(products.chunks(scratch.len())) {
                    for (b, &(place, factor)) in scratch.iter().zip(row) {
                        out[place] += factor * a * b;
                    }
                }
            }
        }
    }

    /// For the minimum and for the maximum on the whole mesh, with the round-off in their bounds.
    fn survey_all(&self) -> ([Survey; 2], f64) {
        let count = self.field.mesh().cell_count();
        let blocks = (0..count).into_par_iter().step_by(BLOCK);
        let blocks = blocks.map(|start| self.survey(start..count.min(start + BLOCK)));
        let merge = |[a, b]: [Survey; 2], [c, d]: [Survey; 2]| [a.merge(c), b.merge(d)];
        let surveys = blocks.reduce_with(merge).expect("a mesh has cells");
        let size = surveys[0].best.0.abs().max(surveys[1].best.0.abs());
        (surveys, ROUND_OFF * size)
    }

    /// The same on some cells.
    fn survey(&self, cells: std::ops::Range<usize>) -> [Survey; 2] {
        let best = (f64::NEG_INFINITY, Spot { cell: cells.start, reference: [0.0; 3] });
        let mut surveys = [-1.0, 1.0].map(|sign| Survey { sign, best, candidates: Vec::new() });
        let (mut coefficients, mut scratch) = (Vec::new(), Vec::new());
        for cell in cells {
            let form = self.form(cell);
            for (part, (fragment, _)) in form.parts.iter().enumerate() {
                self.expand(cell, part, &mut coefficients, &mut scratch);
                for Survey { sign, best, candidates } in &mut surveys {
                    let bound = form.inspect(cell, fragment, &coefficients, *sign, best);
                    if beats(bound, best.0) {
                        candidates.push((bound, cell as u32, part as u32));
                    }
                }
            }
        }
        surveys.map(Survey::pruned)
    }

    /// Halves the candidates until none is left, and returns the best point.
    fn narrow(&self, survey: Survey, noise: f64) -> Spot {
        let Survey { sign, mut best, mut candidates } = survey.pruned();
        let d = self.field.mesh().dimension();
        let mut most = FIRST_CANDIDATES.0 + self.field.mesh().cell_count() / FIRST_CANDIDATES.1;
        candidates.retain(|candidate| beats(candidate.0 - noise, best.0));
        keep_greatest(&mut candidates, most, |candidate| candidate.0);
        let patch = |(bound, cell, part): (f64, u32, u32)| {
            let (cell, part) = (cell as usize, part as usize);
            let mut coefficients = Vec::new();
            self.expand(cell, part, &mut coefficients, &mut Vec::new());
            (bound, Patch { cell, fragment: self.form(cell).parts[part].0, coefficients })
        };
        let mut patches: Vec<(f64, Patch)> = candidates.into_iter().map(patch).collect();
        for round in 0..HALVINGS * d {
            for (_, Patch { cell, fragment, coefficients }) in std::mem::take(&mut patches) {
                let form = self.form(cell);
                let stage = (form.level + round) % d;
                let fragments = fragment.halves(form.bernstein.cell_type, stage);
                let halves = form.bernstein.halves(stage, coefficients, |a, b| 0.5 * (a + b));
                for (fragment, coefficients) in fragments.into_iter().zip(halves) {
                    let bound = form.inspect(cell, &fragment, &coefficients, sign, &mut best);
                    patches.push((bound, Patch { cell, fragment, coefficients }));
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
        match self.squares {
            false => values[0].re,
            true => values.iter().fold(0.0, |length, z| z.norm().hypot(length)),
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
