//! Which vertices, edges and faces lie on which surfaces, and what else holds them.
//!
//! A *border* is a facet that gives the domain or a region its shape, and a *wall* is a border on no
//! surface. Where a surface meets a wall, as a bore meets the face of a block, the rim stays in the wall.

use std::collections::{BTreeMap, HashSet};

use rayon::prelude::*;

use super::level_set::{Cause, LevelSet, Miss, Target};
use crate::element::Entity;
use crate::mesh::geometry::{Point, cross, difference, distance, dot, length, show};
use crate::mesh::{BoundaryFacet, Mesh, NONE};
use crate::{Error, Result};

/// How far a vertex may move, and a point of an edge or face, as shares of their facets' size. The
/// second is the rise of a semicircle.
pub(super) const VERTEX_REACH: f64 = 0.25;
pub(super) const REACH: f64 = 0.5;

/// To stay in its walls, a point may go so many times as far as it would without them, or else this
/// share of its facets' size. Walls that ask for more are the chords of some other surface.
const DETOUR: [f64; 2] = [3.0, 0.15];

/// Walls whose normals differ by less than this angle are one.
const PARALLEL: f64 = 1e-3;

/// A facet is flat to within these shares of its size and of the largest coordinate.
const FLAT: [f64; 2] = [1e-9, 1e3 * f64::EPSILON];

#[derive(Clone, Copy, Debug)]
pub(super) struct Border {
    pub cell: usize,
    pub local: usize,
    /// An index into [`Mesh::facet_labels`], unless it only parts two regions.
    pub label: Option<u32>,
    pub surface: Option<usize>,
}

impl Border {
    pub(super) fn facet(&self, mesh: &Mesh) -> &'static Entity {
        mesh.cell_type(self.cell).facet(self.local)
    }

    pub(super) fn corners(&self, mesh: &Mesh) -> impl Iterator<Item = Point> + Clone {
        mesh.side(self.cell, self.local).map(|vertex| mesh.points[vertex as usize])
    }

    fn diameter(&self, mesh: &Mesh) -> f64 {
        let corners = self.corners(mesh);
        let pairs = corners.clone().flat_map(|a| corners.clone().map(move |b| (a, b)));
        pairs.map(|(a, b)| distance(a, b)).fold(0.0, f64::max)
    }

    /// The mesh's number for each of its entities of a dimension, itself included, and that entity.
    pub(super) fn entities(
        &self,
        mesh: &Mesh,
        dimension: usize,
    ) -> impl Iterator<Item = (usize, &'static Entity)> {
        let (cell, facet) = (self.cell, self.facet(mesh));
        let all = mesh.cell_type(cell).entities(dimension).iter().enumerate();
        all.filter(move |(_, own)| facet.contains(own))
            .map(move |(index, own)| (mesh.entity(cell, dimension, index), own))
    }
}

impl Mesh {
    pub(super) fn borders(&self) -> Vec<Border> {
        let labelled = |side: &BoundaryFacet, is_outer: bool| {
            let groups = &self.facet_labels()[side.label as usize];
            let surface = self.surfaces.list.iter().rposition(|own| {
                own.is_all && is_outer || own.groups.iter().any(|group| groups.contains(group))
            });
            let (cell, local) = (side.cell as usize, side.local.into());
            Border { cell, local, label: Some(side.label), surface }
        };
        let joined = self.joints().iter().flat_map(|joint| [&joint.from, &joint.to]);
        let inner = joined.chain(self.interior_facets()).map(|side| labelled(side, false));
        let mut borders: Vec<Border> =
            self.boundary_facets().iter().map(|side| labelled(side, true)).chain(inner).collect();
        if self.region_labels().len() > 1 {
            let known: HashSet<u32> = self.interior_facets().iter().map(|own| own.facet).collect();
            let between_regions = |facet: u32| {
                let [cell, other] = self.facet_cells(facet as usize);
                let region = |cell: u32| self.region_label(cell as usize);
                let is_new =
                    other != NONE && region(cell) != region(other) && !known.contains(&facet);
                let local = is_new.then(|| self.local_facet(cell, facet))?;
                Some(Border { cell: cell as usize, local, label: None, surface: None })
            };
            let facets = (0..self.facet_count() as u32).into_par_iter();
            borders.par_extend(facets.filter_map(between_regions));
        }
        borders
    }

    /// Whether a border of a curved cell leaves its plane.
    pub(super) fn is_bowed(&self, border: &Border) -> bool {
        let (degree, facet) = (self.geometry_degree(border.cell), border.facet(self));
        if degree == 1 {
            return false;
        }
        let map = self.map(border.cell);
        let points: Vec<Point> =
            facet.cell_type.lattice(degree).into_iter().map(|x| facet.embed(x)).collect();
        let centre = facet.embed(facet.cell_type.centre());
        let (normal, offsets) =
            (map.tangents(&[centre])[0].unit_normal(border.local), map.offsets(&points));
        let noise = FLAT[0] * border.diameter(self) + FLAT[1] * self.magnitude();
        offsets.iter().any(|&own| dot(normal, difference(own, offsets[0])).abs() > noise)
    }
}

/// Where a vertex, edge or face belongs.
#[derive(Default)]
pub(super) struct Seat {
    /// One or more.
    pub surfaces: Vec<usize>,
    /// The normals of the walls that it is in.
    walls: Vec<Point>,
    /// The largest diameter of the facets that hold it to a surface.
    pub size: f64,
}

/// For each dimension, the seats by the numbers of their entities.
pub(super) struct Seats([BTreeMap<usize, Seat>; 3], Vec<bool>);

impl Seats {
    pub(super) fn new(mesh: &Mesh, borders: &[Border]) -> Self {
        let mut seats: [BTreeMap<usize, Seat>; 3] = Default::default();
        for (border, surface) in borders.iter().filter_map(|own| Some((own, own.surface?))) {
            let size = border.diameter(mesh);
            for (dimension, seats) in seats.iter_mut().enumerate().take(mesh.dimension) {
                for (number, _) in border.entities(mesh, dimension) {
                    let seat = seats.entry(number).or_default();
                    seat.size = seat.size.max(size);
                    if let Err(place) = seat.surfaces.binary_search(&surface) {
                        seat.surfaces.insert(place, surface);
                    }
                }
            }
        }
        for wall in borders.iter().filter(|own| own.surface.is_none()) {
            for (dimension, seats) in seats.iter_mut().enumerate().take(mesh.dimension - 1) {
                for (number, entity) in wall.entities(mesh, dimension) {
                    let Some(seat) = seats.get_mut(&number) else { continue };
                    let centre = entity.embed(entity.cell_type.centre());
                    let normal = mesh.map(wall.cell).tangents(&[centre])[0].unit_normal(wall.local);
                    let mut sines = seat.walls.iter().map(|&own| cross(own, normal));
                    if sines.all(|sine| length(sine) > PARALLEL) {
                        seat.walls.push(normal);
                    }
                }
            }
        }
        let mut is_seated = vec![false; mesh.vertex_count()];
        seats[0].keys().for_each(|&vertex| is_seated[vertex] = true);
        Self(seats, is_seated)
    }

    pub(super) fn get(&self, dimension: usize, entity: usize) -> Option<&Seat> {
        self.0[dimension].get(&entity)
    }

    pub(super) fn of_vertices(&self) -> &BTreeMap<usize, Seat> {
        &self.0[0]
    }

    /// That of the first of these vertices that has one.
    pub(super) fn touched_by(&self, vertices: &[u32]) -> Option<&Seat> {
        self.get(0, *vertices.iter().find(|&&vertex| self.1[vertex as usize])? as usize)
    }
}

impl Seat {
    /// Takes points onto all its surfaces, by at most `reach` times its size.
    pub(super) fn project(&self, mesh: &Mesh, points: &[Point], reach: f64) -> Result<Vec<Point>> {
        let level_sets: Vec<&LevelSet> =
            self.surfaces.iter().map(|&own| &mesh.surfaces.list[own].level_set).collect();
        let (level_sets, reach) = (&level_sets[..], reach * self.size);
        let target = Target { level_sets, walls: &[], reach, magnitude: mesh.magnitude() };
        let free = target.project(points).map_err(|miss| self.error(mesh, miss, reach))?;
        if self.walls.is_empty() {
            return Ok(free);
        }
        let distances = points.iter().zip(&free).map(|(&a, &b)| distance(a, b));
        let detour = (DETOUR[0] * distances.fold(0.0, f64::max)).max(DETOUR[1] * self.size);
        let walled = Target { walls: &self.walls, reach: reach.min(detour), ..target };
        Ok(walled.project(points).unwrap_or(free))
    }

    fn error(&self, mesh: &Mesh, Miss { index, point, cause }: Miss, reach: f64) -> Error {
        let (surface, place) = (self.surfaces[index], show(&point[..mesh.dimension]));
        let name = |surface: usize| &mesh.surfaces.list[surface].name;
        let cause = match cause {
            Cause::NotFinite => format!(
                "or its gradient is not finite at {place}; write one that is smooth on both sides of \
                 the surface, such as \"x^2 + y^2 - 1\""
            ),
            Cause::NoGradient => format!(
                "is not zero at {place}, and has no gradient there to follow; check the formula, or \
                 make the mesh finer there"
            ),
            Cause::Far(value) => {
                let other = self.surfaces.iter().find(|&&own| own != surface);
                let shared = other.map(|&own| format!(" in common with that of {}", name(own)));
                format!(
                    "is {value:.2e} at {place}, and has no zero{} within {reach:.1e} of that point \
                     of the mesh; check the formula, and that it holds on all of that boundary. The \
                     vertices must already lie near the surface: for a built-in shape, start from \
                     fewer cells and use refine",
                    shared.unwrap_or_default()
                )
            }
        };
        mesh.fault(surface, self.size, format!("the level_set of {} {cause}", name(surface)))
    }
}
