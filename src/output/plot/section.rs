//! A mesh as polygons in a plane: its own triangles, or a slice through its tetrahedra.

use rayon::prelude::*;

use super::figure::Xy;
use super::probe::Probe;
use crate::Mesh;
use crate::element::{Affine, Point, facet_vertices};
use crate::mesh::BoundaryFacet;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

/// A vertex lies in a plane that it misses by this share of the mesh's depth, which covers a mesh
/// written in single precision.
const FLUSH: f64 = 1e-7;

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

    fn add(&mut self, corner: Xy) {
        self.corners[self.count] = corner;
        self.count += 1;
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
        let maps = (0..mesh.cell_count()).map(|cell| mesh.affine(cell));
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

    /// A polygon for each cell that the plane cuts, or has a face on.
    pub(super) fn cells(self, mesh: &Mesh) -> Vec<Piece> {
        let all = &[0, 1, 2, 3][..=mesh.dimension()];
        let cut = (0..mesh.cell_count()).filter_map(|cell| self.cut(mesh, cell, all));
        let facets = mesh.boundary_facets().iter();
        let tops = facets.filter_map(|facet| self.top(mesh, facet.cell, all, facet.local.into()));
        cut.chain(tops).filter(|piece| piece.signed_area() != 0.0).collect()
    }

    /// A segment for each boundary facet that it cuts, or has a side on.
    pub(super) fn outline(self, mesh: &Mesh) -> Vec<Piece> {
        let cut = |facet: &BoundaryFacet| {
            let vertices = facet_vertices(mesh.dimension(), facet.local.into());
            let top = |&below: &usize| self.top(mesh, facet.cell, vertices, below);
            self.cut(mesh, facet.cell as usize, vertices).or_else(|| vertices.iter().find_map(top))
        };
        mesh.boundary_facets().iter().filter_map(cut).collect()
    }

    /// A vertex of a cell, and how far it is above the plane.
    fn vertex(self, mesh: &Mesh, cell: usize, vertex: usize) -> (Xy, f64) {
        let point = mesh.points()[mesh.cell(cell)[vertex] as usize];
        let [low, high] = mesh.bounding_box().map(|corner| corner[self.normal]);
        let height = point[self.normal] - self.level;
        let is_flush = height.abs() <= FLUSH * (high - low);
        (self.axes().map(|axis| point[axis]), if is_flush { 0.0 } else { height })
    }

    /// Cuts the simplex of some of a cell's vertices. A vertex in the plane counts as below it, so
    /// of two cells that share a face there, only one is cut.
    fn cut(self, mesh: &Mesh, cell: usize, vertices: &[usize]) -> Option<Piece> {
        let points = vertices.iter().map(|&vertex| self.vertex(mesh, cell, vertex));
        let mut piece = Piece { cell, count: 0, corners: [[0.0; 2]; 4] };
        if mesh.dimension() == 2 {
            points.clone().for_each(|(corner, _)| piece.add(corner));
        }
        for (top, above) in points.clone().filter(|point| point.1 > 0.0) {
            for (foot, below) in points.clone().filter(|point| point.1 <= 0.0) {
                let share = below / (below - above);
                piece.add([0, 1].map(|k| foot[k] + share * (top[k] - foot[k])));
            }
        }
        if piece.count == 4 {
            // Now each corner shares a vertex with the next.
            piece.corners.swap(2, 3);
        }
        (piece.count > 0).then_some(piece)
    }

    /// What [`Self::cut`] leaves out: the side of a simplex that lies in the plane while its one
    /// other vertex lies `below`.
    fn top(self, mesh: &Mesh, cell: u32, vertices: &[usize], below: usize) -> Option<Piece> {
        let mut piece = Piece { cell: cell as usize, count: 0, corners: [[0.0; 2]; 4] };
        for &vertex in vertices {
            match self.vertex(mesh, piece.cell, vertex) {
                (_, height) if vertex == below && height < 0.0 => {}
                (corner, height) if vertex != below && height == 0.0 => piece.add(corner),
                _ => return None,
            }
        }
        Some(piece)
    }
}
