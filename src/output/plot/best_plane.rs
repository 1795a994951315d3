//! Chooses the slice of a solid that shows the most.

use rayon::prelude::*;

use super::piece::{Piece, Shape};
use super::plane::Plane;
use super::probe::Probe;
use super::section::Section;
use crate::Mesh;
use crate::element::Point;
use crate::mesh::Nets;

impl Plane {
    /// That of a plane mesh.
    const FLAT: Self = Self { normal: 2, level: 0.0 };

    /// A slice on which the probed field varies much. The middle one may lie in a hole or a node.
    pub(super) fn for_field(mesh: &Mesh, probe: &Probe) -> Self {
        Self::best(mesh, |plane, pieces| {
            let mut probe = probe.clone();
            let mut at_centre = |piece: &Piece| match &piece.shape {
                Shape::Polygon(..) => probe.at(piece.cell, plane.point(piece.centre())),
                Shape::Rim(segments) => {
                    let ends = || segments.iter().flat_map(|segment| segment.references);
                    let mean = |k| ends().map(|end| end[k]).sum::<f64>() / ends().count() as f64;
                    probe.at_reference(piece.cell, std::array::from_fn(mean))
                }
            };
            let samples: Vec<(f64, f64)> =
                pieces.iter().map(|piece| (piece.area(), at_centre(piece))).collect();
            let sum =
                |f: &dyn Fn(f64) -> f64| samples.iter().map(|&(area, u)| area * f(u)).sum::<f64>();
            let mean = sum(&|u| u) / sum(&|_| 1.0);
            // For a constant field, the last two terms choose by area.
            sum(&|u| (u - mean).abs() + 1e-8 * mean.abs() + 1e-150)
        })
    }

    /// A slice that cuts many cells, and so shows where the mesh is fine.
    pub(super) fn for_mesh(mesh: &Mesh) -> Self {
        Self::best(mesh, |_, pieces| pieces.len() as f64)
    }

    /// Of some slices, from the plainest on, the first that scores nearly as well as any.
    fn best(mesh: &Mesh, score: impl Fn(Self, &[Piece]) -> f64 + Sync) -> Self {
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
        let nets = Nets::new(mesh);
        let rate = |&plane: &Self| score(plane, &Section::sketch(mesh, &nets, plane));
        let scores: Vec<f64> = planes.par_iter().map(rate).collect();
        let best = scores.iter().copied().fold(0.0, f64::max);
        planes[scores.iter().position(|&score| score >= 0.6 * best).unwrap_or(0)]
    }
}
