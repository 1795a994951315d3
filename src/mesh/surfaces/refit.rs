//! Curves a mesh onto its surfaces in the cheapest way that leaves its cells sound.
//!
//! In turn: one layer of cells on a straight mesh; that layer on top of the maps that the cells came
//! with; thin neighbours bent along (`layers`), from those maps or from straight ones; and
//! the same at a higher degree.

use rayon::prelude::*;

use super::layers::Field;
use super::seats::{Border, REACH, Seats, VERTEX_REACH};
use super::{Step, located};
use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, distance, length, show};
use crate::mesh::offspring::blend;
use crate::{Error, Result};

/// A vertex that moves by the first share of its facets' size gets a notice, and by the second of a
/// thin cell's width a warning.
const NOTICEABLE: [f64; 2] = [0.01, 0.05];

/// A cell is spoilt if it keeps less than this share of its least Jacobian determinant, or a thin one
/// of the ratio of that to the greatest.
const SOUND: f64 = 0.5;

/// A cell is thin if its width is below this share of its length.
const THIN: f64 = 0.1;

/// A thin cell that has its parent's shape should keep this share of that ratio.
const INHERITED: f64 = 0.9;

/// A long edge cannot follow the halves of its neighbour more closely than its degree allows. So the
/// degree is raised by twos: up to the first of these against a fold, and the second for a better shape.
const HIGHEST_RAISED: [usize; 2] = [7, 5];

/// A fit that misses its surface by this share of a thin cell's width is too loose to bisect.
const LOOSE: f64 = 0.005;

/// A cell before it is curved anew.
#[derive(Clone, Copy)]
struct Before {
    cell: usize,
    /// That of its Jacobian determinant.
    sign: f64,
    /// The least and the greatest of the determinant times that sign.
    range: [f64; 2],
    width: f64,
    is_thin: bool,
}

impl Mesh {
    /// The cells come with the maps of a file or of their parents. Those are dropped, so that only one
    /// layer of cells is curved, unless they hold a shape that no surface does, or keep a cell sound.
    pub(super) fn refit(
        &mut self,
        seats: &Seats,
        borders: &[Border],
        shifts: &[Option<Point>],
        step: Step,
    ) -> Result<Option<String>> {
        let was_curved = self.curved_degree() > 1;
        let may_straighten = was_curved && self.has_flat_walls(borders);
        let cells = self.befores(|cell| self.is_changed(seats, cell));
        let starts = self.points.clone();
        let notice = self.move_vertices(seats, &cells)?;

        if may_straighten {
            let maps = std::mem::take(&mut self.maps);
            self.bend(seats, self.surfaces.degree, None)?;
            let is_sound = |own: &Before| {
                self.determinant_range(own.cell, own.sign)[0] > SOUND * own.range[0].abs()
            };
            if cells.par_iter().all(is_sound)
                && self.evenness(&cells) > SOUND
                && self.first_folded_cell().is_none()
            {
                return Ok(notice);
            }
            self.maps = maps;
        }
        let (degree, maps) = (self.surfaces.degree.max(self.curved_degree()), self.maps.clone());
        self.bend(seats, degree, None)?;
        let (fold, evenness) = (self.first_broken(&cells), self.evenness(&cells));
        let goal = if matches!(step, Step::First) { SOUND } else { INHERITED };
        if fold.is_none() && evenness > goal {
            return Ok(notice);
        }

        let highest = if was_curved { HIGHEST_RAISED[0] } else { degree };
        let raised = (degree + 2..=highest).step_by(2).map(|degree| (degree, false));
        let afresh = may_straighten.then_some((degree, true));
        let (mut best, mut to_beat) = (None, fold.is_none().then_some(evenness));
        for (own_degree, is_afresh) in [(degree, false)].into_iter().chain(afresh).chain(raised) {
            let is_raised = own_degree > degree;
            if to_beat.is_some_and(|own| own > goal || is_raised && own_degree > HIGHEST_RAISED[1])
            {
                break;
            }
            let mut layered = self.clone();
            if is_afresh {
                layered.straighten();
            } else {
                layered.maps = maps.clone();
            }
            if is_raised {
                layered.surfaces.degree = own_degree;
            }
            let others = layered.carry(seats, borders, &starts, own_degree)?;
            let changed = [&cells[..], &others].concat();
            let evenness = layered.evenness(&changed);
            let is_better = |other: f64| {
                evenness > if is_raised { goal } else { other }
                    && layered.first_parted_joint(shifts).is_none()
            };
            if to_beat.is_none_or(is_better) && layered.first_broken(&changed).is_none() {
                (best, to_beat) = (Some(layered), Some(evenness));
            }
        }
        if let Some(best) = best {
            *self = best;
            return Ok(notice);
        }
        let Some((cell, reference)) = fold else { return Ok(notice) };
        let before = cells.iter().find(|own| own.cell == cell);
        let width = before.map_or_else(|| self.affine(cell).width(), |own| own.width);
        Err(self.fold_error(seats, borders, (cell, reference), width, step))
    }

    /// The same cells at a higher degree, if bisection would otherwise distort thin ones. That is best
    /// done beforehand, while their edges still lie along each other.
    pub(in crate::mesh) fn with_closer_fit(&self) -> Option<Self> {
        let degree = self.surfaces.degree.max(self.curved_degree()) + 2;
        if self.surfaces.list.is_empty() || degree > HIGHEST_RAISED[1] {
            return None;
        }
        let borders = self.borders();
        let is_at_risk = |own: &&Border| own.surface.is_some() && self.is_thin(own.cell);
        let at_risk = Vec::from_iter(borders.iter().filter(is_at_risk));
        let seats = (!at_risk.is_empty()).then(|| Seats::new(self, &borders))?;
        let is_loose = |border: &&Border| {
            let facet = border.facet(self);
            let points = Vec::from_iter(facet.cell_type.lattice(6).iter().map(|&x| facet.embed(x)));
            let starts = self.map(border.cell).positions(&points);
            let number = self.cell_facets(border.cell)[border.local] as usize;
            let seat = seats.get(self.dimension - 1, number);
            let ends = seat.and_then(|seat| seat.project(self, &starts, REACH).ok());
            let limit = LOOSE * self.affine(border.cell).width();
            ends.into_iter().flatten().zip(starts).any(|(a, b)| distance(a, b) > limit)
        };
        let mut closer = at_risk.par_iter().any(is_loose).then(|| self.clone())?;
        closer.surfaces.degree = degree;
        closer.follow_surfaces(Step::Refinement).ok().map(|()| closer)
    }

    fn is_thin(&self, cell: usize) -> bool {
        let mean = self.affine(cell);
        mean.edges[..self.dimension].iter().any(|&own| mean.width() < THIN * length(own))
    }

    /// Bends all that is near the surfaces, and returns the cells that only this changes.
    fn carry(
        &mut self,
        seats: &Seats,
        borders: &[Border],
        starts: &[Point],
        degree: usize,
    ) -> Result<Vec<Before>> {
        let field = Field::new(self, seats, borders, starts, degree)?;
        let others = self.befores(|own| !self.is_changed(seats, own) && field.reaches(self, own));
        let points = self.points.par_iter_mut().enumerate();
        let free = points.filter(|own| seats.get(0, own.0).is_none());
        free.for_each(|(vertex, point)| *point = field.moved(vertex));
        self.bend(seats, degree, Some(&field))?;
        Ok(others)
    }

    fn is_changed(&self, seats: &Seats, cell: usize) -> bool {
        self.geometry_degree(cell) > 1 || seats.touched_by(self.cell(cell)).is_some()
    }

    fn befores(&self, is_chosen: impl Fn(usize) -> bool + Sync) -> Vec<Before> {
        let before = |cell: usize| {
            let mean = self.affine(cell);
            let (sign, width) = (mean.determinant().signum(), mean.width());
            let is_thin = self.is_thin(cell);
            Before { cell, sign, range: self.determinant_range(cell, sign), width, is_thin }
        };
        (0..self.cell_count()).into_par_iter().filter(|&own| is_chosen(own)).map(before).collect()
    }

    /// That of `sign` times the Jacobian determinant, at the vertices and halfway between them.
    fn determinant_range(&self, cell: usize, sign: f64) -> [f64; 2] {
        let tangents = self.map(cell).tangents(&self.cell_type(cell).lattice(2));
        let values = tangents.iter().map(|own| sign * own.determinant());
        values.fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], own| [a.min(own), b.max(own)])
    }

    /// The least share that a thin cell has kept of the ratio of its extreme determinants.
    fn evenness(&self, cells: &[Before]) -> f64 {
        let ratio = |[least, greatest]: [f64; 2]| least / greatest.abs();
        let kept = |own: &Before| {
            ratio(self.determinant_range(own.cell, own.sign)) / ratio(own.range).abs()
        };
        cells.par_iter().filter(|own| own.is_thin).map(kept).reduce(|| 1.0, f64::min)
    }

    /// A cell that is turned over or folds, and a reference point where it does.
    fn first_broken(&self, cells: &[Before]) -> Option<(usize, Point)> {
        let is_turned = |own: &&Before| {
            let determinant = self.affine(own.cell).determinant();
            !determinant.is_normal() || determinant.signum() != own.sign
        };
        let turned = cells.par_iter().find_first(is_turned);
        let turned = turned.map(|own| (own.cell, self.cell_type(own.cell).centre()));
        turned.or_else(|| self.first_folded_cell())
    }

    fn move_vertices(&mut self, seats: &Seats, cells: &[Before]) -> Result<Option<String>> {
        let mut widths = vec![f64::INFINITY; self.vertex_count()];
        for own in cells.iter().filter(|own| own.is_thin) {
            for &vertex in self.cell(own.cell) {
                widths[vertex as usize] = own.width.min(widths[vertex as usize]);
            }
        }
        let (mut notices, mut farthest) = ([None, None], NOTICEABLE);
        for (&vertex, seat) in seats.of_vertices() {
            let start = self.points[vertex];
            self.points[vertex] = seat.project(self, &[start], VERTEX_REACH)?[0];
            let distance = distance(start, self.points[vertex]);
            for (kind, scale) in [seat.size, widths[vertex]].into_iter().enumerate() {
                if distance > farthest[kind] * scale {
                    let surface = &self.surfaces.list[seat.surfaces[0]];
                    let thin = format!(", where a cell is only {scale:.1e} thick");
                    let message = format!(
                        "the vertices of {} are moved onto its level_set, by as much as \
                         {distance:.1e} at {}{}; if the mesh was made on that surface, check the \
                         formula",
                        surface.name,
                        show(&start[..self.dimension]),
                        ["", &thin][kind]
                    );
                    farthest[kind] = distance / scale;
                    notices[kind] =
                        Some(located(Error::input(message), &surface.place).to_string());
                }
            }
        }
        let [notice, warning] = notices;
        Ok(warning.map(|own| format!("warning: {own}")).or(notice))
    }

    /// How far the images of some reference points are from where they would be in a straight cell.
    pub(super) fn rise(&self, cell: usize, points: &[Point]) -> f64 {
        let straight = blend(self.cell_type(cell), &self.corners_among(&self.points, cell), points);
        let pairs = self.map(cell).positions(points).into_iter().zip(straight);
        pairs.map(|(a, b)| distance(a, b)).fold(0.0, f64::max)
    }

    fn fold_error(
        &self,
        seats: &Seats,
        borders: &[Border],
        (cell, reference): (usize, Point),
        width: f64,
        step: Step,
    ) -> Error {
        let index = seats.touched_by(self.cell(cell)).map_or(0, |seat| seat.surfaces[0]);
        let is_on_it = |&&facet: &&u32| {
            let seat = seats.get(self.dimension - 1, facet as usize);
            seat.is_some_and(|seat| seat.surfaces.contains(&index))
        };
        let cell_type = self.cell_type(cell);
        let rise = self.rise(cell, &cell_type.lattice(4));
        // The rise goes with the square of the length. An arc leaves its chord at 4 rises a length.
        let excess = (rise / width * if cell_type.is_simplex() { 4.0 } else { 1.0 }).sqrt();
        let cause = if self.cell_facets(cell).iter().filter(is_on_it).count() > 1 {
            "it has two sides on the surface, which leaves no angle between them; mesh again so that \
             no cell has"
                .to_owned()
        } else if excess > 1.0 {
            format!(
                "the surface rises by {rise:.1e} over a cell that is {width:.1e} thick, so the cell \
                 is about {excess:.1} times too long; make the mesh finer along the surface"
            )
        } else {
            format!(
                "the surface moves too much for a cell that is {width:.1e} thick; check the formula, \
                 or make the mesh finer along the surface"
            )
        };
        let (mesh, again) = match step {
            Step::First => (self.name.clone(), ""),
            Step::Refinement => (format!("a refinement of {}", self.name), " again"),
            Step::Split => (format!("the split of {} into simplices", self.name), " again"),
        };
        let left = self.straight_neighbour(borders).map(|own| format!(". Or else: {own}"));
        let message = format!(
            "cell {cell} of {mesh} folds near {} when {} is curved onto its level_set{again}: \
             {cause}{}",
            self.describe(cell, reference),
            self.surfaces.list[index].name,
            left.unwrap_or_default()
        );
        self.fault(index, self.affine(cell).width(), message)
    }
}
