//! Bends each cell that has an edge or a face on a surface.
//!
//! Edges come first, and then faces. Each gets the L² fit of its gap to the surface, by its own functions
//! of the hierarchical basis, and those carry the bend into the cell. One of degree m has a coefficient of
//! order hᵐ, and so has the m-th derivative of the map: that is what keeps the optimal rate. An edge or
//! face is bent by its own points alone, so neighbours agree.

use rayon::prelude::*;

use super::seats::{REACH, Seats};
use crate::Result;
use crate::element::{CellMap, CellType, Entity, Interpolation, Point, Space, difference};
use crate::mesh::Mesh;
use crate::mesh::room::require_bends;

/// The interpolation on one type of cell, by entity.
struct Fit<'a> {
    degree: usize,
    interpolation: &'a Interpolation,
    /// For the edges, and then in 3D for the faces.
    stages: Vec<Vec<Part>>,
}

/// The functions of an entity, and the points inside it.
struct Part {
    functions: Vec<usize>,
    points: Vec<usize>,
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
            Part {
                functions: (0..supports.len()).filter(|&k| supports[k] == entity).collect(),
                points: (0..points.len()).filter(|&k| is_inside(points[k])).collect(),
            }
        };
        let stage = |dimension| cell_type.entities(dimension).iter().map(part).collect();
        let stages = (1..cell_type.dimension()).map(stage).collect();
        Self { degree, interpolation, stages }
    }
}

/// The sum of a cell's map and its bend, which may have another degree.
struct Bent {
    map: CellMap,
    bend: CellMap,
}

impl Bent {
    fn positions(&self, points: &[Point]) -> Vec<Point> {
        let pairs = self.map.positions(points).into_iter().zip(self.bend.offsets(points));
        pairs.map(|(a, b)| std::array::from_fn(|axis| a[axis] + b[axis])).collect()
    }
}

impl Mesh {
    /// Adds the bends to the cells' maps, none of which has a higher degree.
    pub(super) fn bend(&mut self, seats: &Seats, degree: usize) -> Result<()> {
        let is_curved = |&cell: &usize| {
            let mut edges = self.cell_edges(cell).iter();
            self.geometry_degree(cell) > 1
                || seats.touched_by(self.cell(cell)).is_some()
                    && edges.any(|&edge| seats.get(1, edge as usize).is_some())
        };
        let cells: Vec<usize> = (0..self.cell_count()).into_par_iter().filter(is_curved).collect();
        require_bends(self.cell_types(), cells.len() as f64, degree)?;
        let shared = self.fits(degree)?;
        let fits = self.per_type(|own| Fit::new(own, degree, shared.of(own)));
        let shape = |cell: usize| Ok((cell, self.bent(cell, &fits[self.cell_type(cell)], seats)?));
        let shapes: Vec<Result<_>> = cells.into_par_iter().map(shape).collect();
        let shapes: Vec<(usize, Bent)> = shapes.into_iter().collect::<Result<_>>()?;
        self.curve(degree, &|cell, points| {
            let place = shapes.binary_search_by_key(&cell, |own| own.0).ok();
            Ok(place.map(|place| shapes[place].1.positions(points)))
        })
    }

    fn bent(&self, cell: usize, fit: &Fit, seats: &Seats) -> Result<Bent> {
        let (map, Interpolation { points, functions, matrix }) =
            (self.map(cell), fit.interpolation);
        let coefficients = vec![[0.0; 3]; functions.len()];
        let mut bent = Bent { bend: CellMap { degree: fit.degree, coefficients, ..map }, map };
        for (dimension, parts) in (1..).zip(&fit.stages) {
            let mut positions = None;
            for (index, part) in parts.iter().enumerate() {
                let seat = seats.get(dimension, self.entity(cell, dimension, index));
                let Some(seat) = seat.filter(|_| !part.functions.is_empty()) else { continue };
                let positions = positions.get_or_insert_with(|| bent.positions(points));
                let starts: Vec<Point> = part.points.iter().map(|&k| positions[k]).collect();
                let ends = seat.project(self, &starts, REACH)?;
                for ((&point, start), end) in part.points.iter().zip(starts).zip(ends) {
                    let gap = difference(end, start);
                    for &function in &part.functions {
                        let sums = bent.bend.coefficients[function].iter_mut().zip(gap);
                        sums.for_each(|(sum, gap)| *sum += matrix[(function, point)] * gap);
                    }
                }
            }
        }
        Ok(bent)
    }
}
