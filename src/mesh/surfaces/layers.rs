//! Carries the displacement of the surfaces into the domain, so that thin layers of cells bend along.
//!
//! A point moves as the nearest point of a surface does, with both taken in the straight mesh. That fades
//! over a few times the surface's rise above its facet. Where several facets are about as near, their
//! displacements are blended: the field is continuous, so neighbouring cells agree. A mesh that is curved
//! already keeps its shape, and gets only what its surfaces still lack.

use std::array::from_fn;
use std::collections::HashMap;

use rayon::prelude::*;

use super::bending::Bent;
use super::patches::{Patch, Reaches};
use super::seats::{Border, Seats};
use crate::Result;
use crate::element::{CellMap, Entity, Space};
use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, difference, distance, dot, length, mean};
use crate::mesh::maps::combine;
use crate::mesh::offspring::blend;

/// The displacement is whole up to the first of these multiples of the rise, and gone at the second.
const FADE: [f64; 2] = [3.0, 8.0];

/// A facet has a say if it is at least this share as close as the closest.
const RIVAL: f64 = 0.5;

/// A rise below this share of a cell's width is round-off.
const FLAT: f64 = 1e-10;

/// A normal within this angle of the span of some others adds nothing to them.
const DEPENDENT: f64 = 1e-6;

/// A facet on a surface, or else a part of the *rim* in which a surface meets a periodic side. Points of
/// those sides follow the rim alone, since only that is the same for both.
struct Source {
    patch: Patch,
    is_rim: bool,
    /// The displacement of its cell.
    shift: CellMap,
    rise: f64,
}

/// What keeps a vertex, edge or face in its walls.
#[derive(Default)]
struct Hold {
    /// An orthonormal basis of the directions in which it may not move.
    normals: Vec<Point>,
    is_periodic: bool,
}

impl Hold {
    fn allowed(&self, vector: Point) -> Point {
        let without = |rest: Point, &own: &Point| difference(rest, own.map(|x| x * dot(rest, own)));
        self.normals.iter().fold(vector, without)
    }

    fn forbid(&mut self, normal: Point) {
        let new = self.allowed(normal);
        if length(new) > DEPENDENT {
            self.normals.push(new.map(|own| own / length(new)));
        }
    }

    fn fix(&mut self) {
        self.normals = (0..3).map(|k| from_fn(|axis| f64::from(u8::from(axis == k)))).collect();
    }
}

pub(super) struct Field<'a> {
    /// The vertices before any has moved.
    starts: &'a [Point],
    sources: Vec<Source>,
    reaches: Reaches,
    /// By an entity's dimension and number.
    holds: HashMap<[usize; 2], Hold>,
}

impl<'a> Field<'a> {
    /// The vertices of the surfaces have moved from `starts`, and no cell is bent yet.
    pub(super) fn new(
        mesh: &mut Mesh,
        seats: &Seats,
        borders: &[Border],
        starts: &'a [Point],
        degree: usize,
    ) -> Result<Self> {
        let mut holds = mesh.holds(borders);
        let on_surfaces = borders.iter().filter(|own| own.surface.is_some());
        let mut parts: Vec<_> = on_surfaces.map(|own| (own.cell, own.facet(mesh), false)).collect();
        for side in mesh.joints().iter().flat_map(|joint| [joint.from, joint.to]) {
            let (cell, local) = (side.cell as usize, side.local.into());
            let side = Border { cell, local, label: None, surface: None };
            for dimension in 0..mesh.dimension {
                for (number, entity) in side.entities(mesh, dimension) {
                    if dimension + 2 == mesh.dimension && seats.get(dimension, number).is_some() {
                        parts.push((cell, entity, true));
                    }
                    holds.entry([dimension, number]).or_default().is_periodic = true;
                }
            }
        }
        let cells: Vec<usize> = parts.iter().map(|own| own.0).collect();
        let bends = mesh.bends(&cells, seats, degree, None)?;
        let source =
            |((cell, entity, is_rim), bent)| Source::new(mesh, starts, cell, entity, is_rim, bent);
        let sources: Vec<Source> = parts.into_par_iter().zip(bends).filter_map(source).collect();
        let reaches = Reaches::new(sources.iter().map(|own| (&own.patch, FADE[1] * own.rise)));
        Ok(Self { starts, sources, reaches, holds })
    }

    /// Whether any point of a cell may move.
    pub(super) fn reaches(&self, mesh: &Mesh, cell: usize) -> bool {
        self.reaches.near(&mesh.corners_among(self.starts, cell)).next().is_some()
    }

    /// Where a vertex that is on no surface goes.
    pub(super) fn moved(&self, vertex: usize) -> Point {
        let (start, hold) = (self.starts[vertex], self.holds.get(&[0, vertex]));
        let shift = self.at(&[start], hold)[0];
        let shift = hold.map_or(shift, |hold| hold.allowed(shift));
        from_fn(|axis| start[axis] + shift[axis])
    }

    /// What some reference points inside an `entity` of a cell still lack, if the vertices have moved
    /// and the cell's bend is `so_far` there.
    pub(super) fn gaps(
        &self,
        mesh: &Mesh,
        cell: usize,
        entity: [usize; 2],
        points: &[Point],
        so_far: &[Point],
    ) -> Vec<Point> {
        let [starts, ends] = [self.starts, &mesh.points]
            .map(|own| blend(mesh.cell_type(cell), &mesh.corners_among(own, cell), points));
        let hold = self.holds.get(&entity);
        let gap = |(k, shift): (usize, Point)| {
            let gap = difference(difference(shift, difference(ends[k], starts[k])), so_far[k]);
            hold.map_or(gap, |hold| hold.allowed(gap))
        };
        self.at(&starts, hold).into_iter().enumerate().map(gap).collect()
    }

    /// The displacements of some points of the straight mesh.
    fn at(&self, points: &[Point], hold: Option<&Hold>) -> Vec<Point> {
        let is_periodic = hold.is_some_and(|own| own.is_periodic);
        let mut shifts = vec![[0.0; 3]; points.len()];
        // An edge of two periodic sides has four copies, with four different rims around them.
        if is_periodic && hold.is_some_and(|own| own.normals.len() > 1) {
            return shifts;
        }
        let near = self.reaches.near(points).map(|index| &self.sources[index]);
        let mut near = Vec::from_iter(near.filter(|own| own.is_rim == is_periodic));
        // With the nearest first, few of the others need a close look.
        let centre = mean(points);
        near.sort_by_cached_key(|own| own.patch.least_distance(centre).to_bits());
        let (mut closest, mut all) = (vec![0.0; points.len()], Vec::new());
        for source in near {
            let mut pulls = Vec::new();
            for (k, &point) in points.iter().enumerate() {
                let least = source.patch.least_distance(point);
                if least < FADE[1] * source.rise && RIVAL * closest[k] * least < 1.0 {
                    let pull = source.pull(point);
                    closest[k] = pull.closeness.max(closest[k]);
                    pulls.push((k, pull));
                }
            }
            all.push((&source.shift, pulls));
        }
        let mut totals = vec![0.0; points.len()];
        for (shift, mut chosen) in all {
            chosen.retain(|(k, pull)| pull.closeness > RIVAL * closest[*k]);
            if chosen.is_empty() {
                continue;
            }
            let feet: Vec<Point> = chosen.iter().map(|own| own.1.foot).collect();
            let basis = Space::Continuous(shift.degree).values(shift.cell_type, None, &feet);
            for ((k, pull), own) in
                chosen.into_iter().zip(combine(basis.as_ref(), &shift.coefficients))
            {
                let weight = (pull.closeness / closest[k] - RIVAL).powi(2);
                totals[k] += weight;
                shifts[k] = from_fn(|axis| shifts[k][axis] + weight * pull.share * own[axis]);
            }
        }
        let mean = |(sum, total): (Point, f64)| sum.map(|own| own / total.max(f64::MIN_POSITIVE));
        shifts.into_iter().zip(totals).map(mean).collect()
    }
}

/// How a source acts on a point.
struct Pull {
    /// Its nearest point, in the reference cell.
    foot: Point,
    /// What the fade leaves of the displacement.
    share: f64,
    /// That over the distance.
    closeness: f64,
}

impl Source {
    /// There is none where the surface is flat and in place.
    fn new(
        mesh: &Mesh,
        starts: &[Point],
        cell: usize,
        entity: &Entity,
        is_rim: bool,
        bent: Bent,
    ) -> Option<Self> {
        let (cell_type, corners) = (mesh.cell_type(cell), mesh.corners_among(starts, cell));
        // After bisection a short facet may lie beside long edges, which rise by more.
        let points = match is_rim {
            true => entity.cell_type.lattice(4).into_iter().map(|x| entity.embed(x)).collect(),
            false => cell_type.lattice(4),
        };
        let pairs = bent.positions(&points).into_iter().zip(blend(cell_type, &corners, &points));
        let rise = pairs.map(|(a, b)| distance(a, b)).fold(0.0, f64::max);
        let mut shift = bent.bend;
        for (k, &vertex) in mesh.cell(cell).iter().enumerate() {
            shift.coefficients[k] = difference(mesh.points[vertex as usize], corners[k]);
        }
        let patch = Patch::new(mesh, starts, cell, entity);
        (rise > FLAT * mesh.affine(cell).width()).then_some(Self { patch, is_rim, shift, rise })
    }

    fn pull(&self, point: Point) -> Pull {
        let (distance, foot) = self.patch.nearest(point);
        let share = ((FADE[1] - distance / self.rise) / (FADE[1] - FADE[0])).clamp(0.0, 1.0);
        Pull { foot, share, closeness: share / (distance + DEPENDENT * self.rise) }
    }
}

impl Mesh {
    pub(super) fn corners_among(&self, points: &[Point], cell: usize) -> Vec<Point> {
        self.cell(cell).iter().map(|&vertex| points[vertex as usize]).collect()
    }

    /// Walls keep their shapes: points slide in the plane ones, and stay put in the others.
    fn holds(&self, borders: &[Border]) -> HashMap<[usize; 2], Hold> {
        let mut holds: HashMap<[usize; 2], Hold> = HashMap::new();
        for wall in borders.iter().filter(|own| own.surface.is_none()) {
            let facet = wall.facet(self);
            let corners = Vec::from_iter(facet.cell_type.corners().iter().map(|&x| facet.embed(x)));
            let tangents = self.map(wall.cell).tangents(&corners);
            let mut plane = Hold::default();
            tangents.iter().for_each(|own| plane.forbid(own.unit_normal(wall.local)));
            if plane.normals.len() > 1 || self.is_bowed(wall) {
                plane.fix();
            }
            for dimension in 0..self.dimension {
                for (number, _) in wall.entities(self, dimension) {
                    let hold = holds.entry([dimension, number]).or_default();
                    plane.normals.iter().for_each(|&normal| hold.forbid(normal));
                }
            }
        }
        holds
    }
}
