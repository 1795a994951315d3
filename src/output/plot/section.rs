//! A mesh as polygons in a plane: its own triangles, or a slice through its tetrahedra.

use rayon::prelude::*;

use super::figure::Xy;
use super::probe::Probe;
use crate::Mesh;
use crate::element::{Affine, Point, facet_vertices};

/// The plane on which one coordinate has a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plane {
    pub normal: usize,
    pub level: f64,
}

/// The part of a cell or a facet that lies in the plane: a convex polygon or a segment.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub cell: usize,
    count: usize,
    corners: [Xy; 4],
}

impl Piece {
    pub(super) fn corners(&self) -> &[Xy] {
        &self.corners[..self.count]
    }

    pub(super) fn sides(&self) -> impl Iterator<Item = [Xy; 2]> {
        (0..self.count).map(|k| [self.corners[k], self.corners[(k + 1) % self.count]])
    }

    /// Positive if the corners turn from the first axis to the second.
    pub(super) fn signed_area(&self) -> f64 {
        self.sides().map(|[a, b]| turn(self.corners[0], a, b)).sum::<f64>() / 2.0
    }

    pub(super) fn mapped(&self, map: impl Fn(Xy) -> Xy) -> Self {
        Self { corners: self.corners.map(map), ..*self }
    }

    fn centre(&self) -> Xy {
        [0, 1]
            .map(|k| self.corners().iter().map(|corner| corner[k]).sum::<f64>() / self.count as f64)
    }
}

/// Twice the signed area of a triangle.
pub(super) fn turn(a: Xy, b: Xy, c: Xy) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

impl Plane {
    /// That of a plane mesh.
    const FLAT: Self = Self { normal: 2, level: 0.0 };

    /// The coordinates that run across and up the picture.
    pub(super) fn axes(self) -> [usize; 2] {
        [[1, 2], [0, 2], [0, 1]][self.normal]
    }

    pub(super) fn point(self, [across, up]: Xy) -> Point {
        let mut point = [self.level; 3];
        (point[self.axes()[0]], point[self.axes()[1]]) = (across, up);
        point
    }

    /// A slice on which the probed field varies much. The middle one may lie in a hole or a node.
    pub(super) fn for_field(mesh: &Mesh, probe: &Probe) -> Self {
        Self::best(mesh, |plane| {
            let (mut probe, pieces) = (probe.clone(), plane.cells(mesh));
            let sample = |piece: &Piece| {
                (piece.signed_area().abs(), probe.at(piece.cell, plane.point(piece.centre())))
            };
            let samples: Vec<(f64, f64)> = pieces.iter().map(sample).collect();
            let sum =
                |f: &dyn Fn(f64) -> f64| samples.iter().map(|&(area, u)| area * f(u)).sum::<f64>();
            let mean = sum(&|u| u) / sum(&|_| 1.0);
            // For a constant field, the last two terms choose by area.
            sum(&|u| (u - mean).abs() + 1e-8 * mean.abs() + 1e-150)
        })
    }

    /// A slice that cuts many cells, and so shows where the mesh is fine.
    pub(super) fn for_mesh(mesh: &Mesh) -> Self {
        Self::best(mesh, |plane| plane.cells(mesh).len() as f64)
    }

    /// Of some slices, from the plainest on, the first that scores nearly as well as any.
    fn best(mesh: &Mesh, score: impl Fn(Self) -> f64 + Sync) -> Self {
        if mesh.dimension() < 3 {
            return Self::FLAT;
        }
        let [low, high] = mesh.bounding_box();
        let between = |share: f64| std::array::from_fn(|k| low[k] + share * (high[k] - low[k]));
        let maps = (0..mesh.cell_count()).map(|cell| Affine::new(mesh, cell));
        // A slice through a cell cannot miss the domain.
        let finest = maps.min_by(|a, b| a.measure.total_cmp(&b.measure)).map(|map| map.centroid());
        let points = [0.5, 0.25, 0.75].map(between).into_iter().chain(finest);
        let planes: Vec<Self> = points
            .flat_map(|point: Point| [2, 1, 0].map(|normal| Self { normal, level: point[normal] }))
            .collect();
        let scores: Vec<f64> = planes.par_iter().map(|&plane| score(plane)).collect();
        let best = scores.iter().copied().fold(0.0, f64::max);
        planes[scores.iter().position(|&score| score >= 0.6 * best).unwrap_or(0)]
    }

    /// A polygon for each cell that the plane cuts.
    pub(super) fn cells(self, mesh: &Mesh) -> Vec<Piece> {
        let pieces = (0..mesh.cell_count())
            .filter_map(|cell| self.cut(mesh, cell, &[0, 1, 2, 3][..=mesh.dimension()]));
        pieces.filter(|piece| piece.signed_area() != 0.0).collect()
    }

    /// A segment for each boundary facet that it cuts.
    pub(super) fn outline(self, mesh: &Mesh) -> Vec<Piece> {
        let cut = |facet: &crate::mesh::BoundaryFacet| {
            self.cut(
                mesh,
                facet.cell as usize,
                facet_vertices(mesh.dimension(), facet.local.into()),
            )
        };
        mesh.boundary_facets().iter().filter_map(cut).collect()
    }

    /// Cuts the simplex of some of a cell's vertices. A vertex in the plane counts as below it, so
    /// of two cells that share a face there, only one is cut.
    fn cut(self, mesh: &Mesh, cell: usize, vertices: &[usize]) -> Option<Piece> {
        let point = |&vertex: &usize| mesh.points()[mesh.cell(cell)[vertex] as usize];
        let mut piece = Piece { cell, count: 0, corners: [[0.0; 2]; 4] };
        let mut add = |corner: Xy| {
            piece.corners[piece.count] = corner;
            piece.count += 1;
        };
        let is_above = |point: &Point| point[self.normal] > self.level;
        if mesh.dimension() == 2 {
            vertices.iter().map(point).for_each(|[x, y, _]| add([x, y]));
        }
        for top in vertices.iter().map(point).filter(is_above) {
            for foot in vertices.iter().map(point).filter(|point| !is_above(point)) {
                let share =
                    (self.level - foot[self.normal]) / (top[self.normal] - foot[self.normal]);
                add(self.axes().map(|k| foot[k] + share * (top[k] - foot[k])));
            }
        }
        if piece.count == 4 {
            // Now each corner shares a vertex with the next.
            piece.corners.swap(2, 3);
        }
        (piece.count > 0).then_some(piece)
    }
}
