//! The point of a cell's surface that is closest to a given one.

use std::array::from_fn;

use crate::Mesh;
use crate::element::{Entity, Fragment, Net, Point, cross, difference, dot};
use crate::mesh::Nets;

/// A point of a mesh: a cell, and coordinates in the reference cell.
#[derive(Clone, Copy, Debug)]
pub(in crate::study) struct Spot {
    pub cell: usize,
    pub reference: Point,
}

/// The most trial steps on one edge or face that is not flat,
const MAX_STEPS: usize = 60;
/// and the step in its reference cell that ends them.
const CONVERGED: f64 = 1e-11;

/// Minus a squared distance, and the place that has it.
pub(super) type Candidate = (f64, Spot);

/// Ties go to the later cell, whatever the order of the search.
pub(super) fn greater(a: Candidate, b: Candidate) -> Candidate {
    if (a.0, a.1.cell) >= (b.0, b.1.cell) { a } else { b }
}

/// A point, with the unit in which a distance from it is measured along each axis.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub point: Point,
    pub units: Point,
}

impl Target {
    /// On one facet of a cell, or else on any.
    pub(super) fn closest(
        &self,
        mesh: &Mesh,
        nets: &Nets,
        cell: usize,
        facet: Option<usize>,
    ) -> Candidate {
        let (cell_type, d) = (mesh.cell_type(cell), mesh.dimension());
        let net = (!mesh.is_affine(cell)).then(|| nets.of(mesh, cell));
        let foot = |entity: &Entity| {
            let (gap, own) = match &net {
                Some(net) => self.descend(net, entity),
                None => self.project(mesh, cell, entity)?,
            };
            Some((-dot(gap, gap), Spot { cell, reference: entity.embed(own) }))
        };
        let entities = (0..d).flat_map(|k| cell_type.entities(k));
        let feet = entities.filter(|own| cell_type.entity(facet).contains(own)).filter_map(foot);
        feet.reduce(greater).expect("a vertex is its own foot")
    }

    fn scaled(&self, vector: Point, dimension: usize) -> Point {
        from_fn(|k| if k < dimension { vector[k] / self.units[k] } else { 0.0 })
    }

    /// The gap to the foot on a flat entity, and the foot in its reference cell, if it is inside.
    fn project(&self, mesh: &Mesh, cell: usize, entity: &Entity) -> Option<(Point, Point)> {
        let corner = |&vertex: &usize| {
            let corner = mesh.points()[mesh.cell(cell)[vertex] as usize];
            self.scaled(difference(corner, self.point), mesh.dimension())
        };
        let first = corner(&entity.vertices[0]);
        let edge = |k| entity.vertices.get(k).map_or([0.0; 3], |v| difference(corner(v), first));
        let [a, b] = [1, 2].map(edge);
        let [s, t, _] = foot(first, [a, b], entity.cell_type.dimension());
        let gap = from_fn(|k| first[k] + s * a[k] + t * b[k]);
        (s >= 0.0 && t >= 0.0 && s + t <= 1.0).then_some((gap, [s, t, 0.0]))
    }

    /// The same on any entity, by the Gauss–Newton method. A step is halved until it stays inside and
    /// comes closer. Where that leads to the entity's rim, a lower entity does better.
    fn descend(&self, net: &Net, entity: &Entity) -> (Point, Point) {
        let (own_type, d) = (entity.cell_type, net.cell_type().dimension());
        let target = difference(self.point, net.origin);
        let direction =
            |k: usize| difference(entity.embed(Fragment::WHOLE.0[k]), entity.embed([0.0; 3]));
        let directions = [1, 2].map(direction);
        let gap_and_step = |own: Point| {
            let (offset, slopes) = net.local(entity.embed(own));
            let along =
                |way: Point| self.scaled(from_fn(|k| dot(slopes.map(|own| own[k]), way)), d);
            let gap = self.scaled(difference(offset, target), d);
            (gap, foot(gap, directions.map(along), own_type.dimension()))
        };
        let mut own = own_type.centre();
        let (mut gap, mut step) = gap_and_step(own);
        for _ in 0..MAX_STEPS {
            if step.iter().all(|entry| entry.abs() <= CONVERGED) {
                break;
            }
            let next = from_fn(|k| own[k] + step[k]);
            match (own_type.depth(next) >= 0.0).then(|| gap_and_step(next)) {
                Some(found) if dot(found.0, found.0) < dot(gap, gap) => {
                    (own, (gap, step)) = (next, found)
                }
                _ => step = step.map(|entry| 0.5 * entry),
            }
        }
        (gap, own)
    }
}

/// The s and t that make `first` + s a + t b shortest, on a point, a line or a plane.
fn foot(first: Point, [a, b]: [Point; 2], dimension: usize) -> Point {
    match dimension {
        0 => [0.0; 3],
        1 => [-dot(first, a) / dot(a, a), 0.0, 0.0],
        _ => {
            let normal = cross(a, b);
            let share = |area: Point| dot(area, normal) / dot(normal, normal);
            [share(cross(b, first)), share(cross(first, a)), 0.0]
        }
    }
}
