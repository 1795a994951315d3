//! Bends each cell that has an edge or a face on a surface.
//!
//! Edges come first, and then faces. Each gets the L² fit of its gap to the surface, by its own functions
//! of the hierarchical basis, and those carry the bend into the cell. One of degree m has a coefficient of
//! order hᵐ, and so has the m-th derivative of the map: that is what keeps the optimal rate. An edge or
//! face is bent by its own points alone, so neighbours agree.
//!
//! The fit is repeated from the points of the last one, which leaves only the gap across the surface. In
//! between, an edge's points are spread by arc length, since a polynomial follows that far better.

use std::array::from_fn;

use rayon::prelude::*;

use super::layers::Field;
use super::seats::{REACH, Seat, Seats};
use crate::Result;
use crate::element::{CellMap, CellType, Entity, Interpolation, Point, Rule, Space, difference};
use crate::mesh::Mesh;
use crate::mesh::geometry::length;
use crate::mesh::room::require_bends;

/// The interpolation on one type of cell, by entity.
struct Fit<'a> {
    degree: usize,
    interpolation: &'a Interpolation,
    /// For the edges, in 3D for the faces, and for the inside of a simplex. Without that, a thin one
    /// would not bend as the two sides do that it lies between.
    stages: Vec<Vec<Part>>,
}

/// The functions of an entity, and the points inside it.
struct Part {
    functions: Vec<usize>,
    points: Vec<usize>,
    /// Those points in the reference cell.
    references: Vec<Point>,
    /// For an edge.
    ruler: Option<Ruler>,
}

impl Part {
    /// Adds the fit of some gaps at its points to a bend.
    fn close(&self, gaps: &[Point], fit: &Fit, bend: &mut CellMap) {
        for (&point, gap) in self.points.iter().zip(gaps) {
            for &function in &self.functions {
                let factor = fit.interpolation.matrix[(function, point)];
                let sums = bend.coefficients[function].iter_mut().zip(gap);
                sums.for_each(|(sum, gap)| *sum += factor * gap);
            }
        }
    }
}

/// Measures an edge on both sides of each of some points, so that its direction does not matter.
struct Ruler {
    direction: Point,
    /// For each point: itself, and a rule's points before it and then after it.
    points: Vec<Point>,
    /// The share t of the edge that is before each point.
    shares: Vec<f64>,
    weights: Vec<f64>,
}

impl Ruler {
    fn new([start, end]: [Point; 2], points: &[Point], degree: usize) -> Self {
        let (rule, direction) =
            (Rule::new(CellType::simplex(1), degree + 2), difference(end, start));
        let share = |&point: &Point| length(difference(point, start)) / length(direction);
        let shares: Vec<f64> = points.iter().map(share).collect();
        let around = |&t: &f64| {
            let before = rule.points.iter().map(move |x| t * x[0]);
            let after = rule.points.iter().map(move |x| t + (1.0 - t) * x[0]);
            [t].into_iter().chain(before).chain(after)
        };
        let place = |t: f64| from_fn(|axis| start[axis] + t * direction[axis]);
        let points = shares.iter().flat_map(around).map(place).collect();
        Self { direction, points, shares, weights: rule.weights.to_vec() }
    }

    /// Moves the images of the points along the edge, to where the share t of its length is before each.
    fn spread(&self, bent: &Bent, positions: &mut [Point]) {
        let [map, bend] = [&bent.map, &bent.bend].map(|own| own.tangents(&self.points));
        let velocity = |k: usize| -> Point {
            let [a, b] = [map[k], bend[k]].map(|own| own.offset(self.direction));
            from_fn(|axis| a[axis] + b[axis])
        };
        let count = self.weights.len();
        let mean_speed = |first: usize| -> f64 {
            (0..count).map(|k| self.weights[k] * length(velocity(first + k))).sum()
        };
        for (k, (position, t)) in positions.iter_mut().zip(&self.shares).enumerate() {
            let first = k * (2 * count + 1);
            let slide = t * (1.0 - t) * (mean_speed(first + 1 + count) - mean_speed(first + 1));
            let along = velocity(first);
            *position = from_fn(|axis| position[axis] + slide * along[axis] / length(along));
        }
    }
}

impl<'a> Fit<'a> {
    fn new(cell_type: CellType, degree: usize, interpolation: &'a Interpolation) -> Self {
        let space = Space::Continuous(degree);
        let (supports, points) = (space.supports(cell_type), &interpolation.points);
        let part = |entity: &Entity| {
            let is_inside = |point: Point| {
                let hats = cell_type.hats(point).enumerate();
                hats.filter(|&(_, hat)| hat > 1e-12).map(|own| own.0).eq(entity.vertices.clone())
            };
            let inside: Vec<usize> = (0..points.len()).filter(|&k| is_inside(points[k])).collect();
            let references: Vec<Point> = inside.iter().map(|&k| points[k]).collect();
            let ends = <[usize; 2]>::try_from(&entity.vertices[..]).ok();
            let ends = ends.map(|own| own.map(|k| cell_type.corners()[k]));
            Part {
                functions: (0..supports.len()).filter(|&k| supports[k] == entity).collect(),
                points: inside,
                ruler: ends.map(|ends| Ruler::new(ends, &references, degree)),
                references,
            }
        };
        let stage = |dimension| cell_type.entities(dimension).iter().map(part).collect();
        let last = cell_type.dimension() - usize::from(!cell_type.is_simplex());
        let stages = (1..=last).map(stage).collect();
        Self { degree, interpolation, stages }
    }
}

/// The sum of a cell's map and its bend, which may have another degree.
pub(super) struct Bent {
    map: CellMap,
    pub bend: CellMap,
}

impl Bent {
    pub(super) fn positions(&self, points: &[Point]) -> Vec<Point> {
        let pairs = self.map.positions(points).into_iter().zip(self.bend.offsets(points));
        pairs.map(|(a, b)| from_fn(|axis| a[axis] + b[axis])).collect()
    }
}

impl Mesh {
    /// Adds the bends to the cells' maps, none of which has a higher degree. With a `field`, the edges
    /// and faces that are on no surface follow that.
    pub(super) fn bend(
        &mut self,
        seats: &Seats,
        degree: usize,
        field: Option<&Field>,
    ) -> Result<()> {
        let is_curved = |&cell: &usize| {
            let mut edges = self.cell_edges(cell).iter();
            self.geometry_degree(cell) > 1
                || seats.touched_by(self.cell(cell)).is_some()
                    && edges.any(|&edge| seats.get(1, edge as usize).is_some())
                || field.is_some_and(|field| field.reaches(self, cell))
        };
        let cells: Vec<usize> = (0..self.cell_count()).into_par_iter().filter(is_curved).collect();
        let bends = self.bends(&cells, seats, degree, field)?;
        self.curve(degree, &|cell, points| {
            Ok(cells.binary_search(&cell).ok().map(|place| bends[place].positions(points)))
        })
    }

    pub(super) fn bends(
        &mut self,
        cells: &[usize],
        seats: &Seats,
        degree: usize,
        field: Option<&Field>,
    ) -> Result<Vec<Bent>> {
        require_bends(self.cell_types(), cells.len() as f64, degree)?;
        let shared = self.fits(degree)?;
        let fits = self.per_type(|own| Fit::new(own, degree, shared.of(own)));
        let bent = |&cell: &usize| self.bent(cell, &fits[self.cell_type(cell)], seats, field);
        let bends: Vec<Result<Bent>> = cells.par_iter().map(bent).collect();
        bends.into_iter().collect()
    }

    fn bent(&self, cell: usize, fit: &Fit, seats: &Seats, field: Option<&Field>) -> Result<Bent> {
        let map = self.map(cell);
        let coefficients = vec![[0.0; 3]; fit.interpolation.functions.len()];
        let mut bent = Bent { bend: CellMap { degree: fit.degree, coefficients, ..map }, map };
        for (dimension, parts) in (1..).zip(&fit.stages) {
            for (index, part) in parts.iter().enumerate().filter(|own| !own.1.functions.is_empty())
            {
                let shared =
                    (dimension < self.dimension).then(|| self.entity(cell, dimension, index));
                let number = shared.unwrap_or(cell);
                if let Some(seat) = shared.and_then(|number| seats.get(dimension, number)) {
                    self.seat(part, seat, fit, &mut bent)?;
                } else if let Some(field) = field {
                    let so_far = bent.bend.offsets(&part.references);
                    let gaps =
                        field.gaps(self, cell, [dimension, number], &part.references, &so_far);
                    part.close(&gaps, fit, &mut bent.bend);
                }
            }
        }
        Ok(bent)
    }

    /// Bends an edge or a face onto its surfaces.
    fn seat(&self, part: &Part, seat: &Seat, fit: &Fit, bent: &mut Bent) -> Result<()> {
        // Below degree 3, an edge has no function that could spread its points evenly.
        let ruler = part.ruler.as_ref().filter(|_| fit.degree > 2);
        for ruler in [None].into_iter().chain(ruler.map(Some)).chain([None]) {
            let starts = bent.positions(&part.references);
            let mut spread = starts.clone();
            if let Some(ruler) = ruler {
                ruler.spread(bent, &mut spread);
            }
            let ends = seat.project(self, &spread, REACH)?;
            let gaps = Vec::from_iter(ends.into_iter().zip(starts).map(|(a, b)| difference(a, b)));
            part.close(&gaps, fit, &mut bent.bend);
        }
        Ok(())
    }
}
