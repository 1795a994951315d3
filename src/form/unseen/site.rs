//! One datum on one cell or facet: its values at points, and its bounds on a box.

use super::fit::{Corners, place};
use crate::Mesh;
use crate::element::{Affine, Point, Rule, embed, facet_vertices};
use crate::expression::{Bounds, Program, Variable};

/// A box is shrunk by this share, so that a jump along its side, give or take the round-off in a
/// mesh file, is outside it.
const MARGIN: f64 = 1e-9;

/// No contrast between materials is this large.
const POLE: f64 = 1e13;

/// A cell, or one facet of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    pub cell: u32,
    pub facet: Option<u8>,
}

/// The lowest and the highest value along each axis.
pub(super) type Extent = [[f64; 2]; 3];

pub(super) fn extent(points: impl IntoIterator<Item = Point>) -> Extent {
    points.into_iter().fold([[f64::INFINITY, f64::NEG_INFINITY]; 3], |extent, point| {
        std::array::from_fn(|axis| {
            let ([low, high], x) = (extent[axis], point[axis]);
            [if x < low { x } else { low }, if x > high { x } else { high }]
        })
    })
}

/// The bounds of a function of the point alone.
pub(super) fn bounds_in(program: &Program, mesh: &Mesh, extent: Extent) -> Bounds {
    let mut ranges = [[f64::NEG_INFINITY, f64::INFINITY]; Variable::COUNT];
    ranges[..3].copy_from_slice(&extent);
    if mesh.dimension() < 3 {
        ranges[Variable::Z as usize] = [mesh.elevation(); 2];
    }
    ranges[Variable::Extent as usize] = [mesh.extent(); 2];
    program.bounds(&ranges, &mut Vec::new())
}

/// A datum on a site.
pub(super) struct Patch<'a> {
    program: &'a Program,
    pub map: Affine,
    pub corners: Corners,
    pub dimension: usize,
    pub measure: f64,
    /// The variables that are constant here.
    constants: [f64; Variable::COUNT],
    registers: Vec<Bounds>,
}

impl<'a> Patch<'a> {
    pub(super) fn new(program: &'a Program, mesh: &Mesh, Site { cell, facet }: Site) -> Self {
        let (d, map) = (mesh.dimension(), mesh.affine(cell as usize));
        let facet = facet.map(usize::from);
        let own = facet.map_or(&[0, 1, 2, 3][..=d], |facet| facet_vertices(d, facet));
        let lift = |[x, y, z]: Point| [x, y, if d < 3 { mesh.elevation() } else { z }];
        let corners = std::array::from_fn(|k| {
            let vertex = mesh.cell(cell as usize)[own[k.min(own.len() - 1)]];
            lift(mesh.points()[vertex as usize])
        });
        let measure = facet.map_or(map.measure, |facet| map.facet_measure(facet));
        let normal = facet.map_or([0.0; 3], |facet| map.area_normal(facet));
        let (mut constants, centroid) = ([0.0; Variable::COUNT], lift(map.centroid()));
        for axis in 0..3 {
            constants[Variable::NORMAL[axis] as usize] = normal[axis] / measure;
            constants[Variable::CENTROID[axis] as usize] = centroid[axis];
        }
        constants[Variable::Size as usize] = map.size();
        constants[Variable::Width as usize] = map.width();
        constants[Variable::Extent as usize] = mesh.extent();
        let dimension = own.len() - 1;
        Self { program, map, corners, dimension, measure, constants, registers: Vec::new() }
    }

    /// The values at the same reference points of each piece, piece by piece.
    pub(super) fn values<'b>(
        &self,
        pieces: impl Iterator<Item = &'b Corners>,
        points: &[Point],
    ) -> Vec<f64> {
        let mut columns: [Vec<f64>; 3] = Default::default();
        for corners in pieces {
            columns.iter_mut().for_each(|column| column.reserve(points.len()));
            for &point in points {
                columns.iter_mut().zip(place(corners, point)).for_each(|(all, x)| all.push(x));
            }
        }
        let inputs = std::array::from_fn(|variable| {
            columns.get(variable).map_or(&self.constants[variable..=variable], Vec::as_slice)
        });
        let mut values = vec![0.0; columns[0].len()];
        self.program.evaluate(values.len(), &inputs, &mut values);
        values
    }

    /// The values at reference points of the whole site.
    pub(super) fn samples(&self, points: &[Point]) -> Vec<f64> {
        self.values(std::iter::once(&self.corners), points)
    }

    /// Whether the datum is infinite at a corner, but for round-off.
    pub(super) fn has_pole(&self) -> bool {
        let centre = self.samples(&Rule::new(self.dimension, 1).points)[0].abs();
        let corners: Vec<Point> = (0..=self.dimension).map(|k| embed(&[k], [0.0; 3])).collect();
        self.samples(&corners).iter().any(|value| value.abs() > POLE * centre)
    }

    /// A bound of the datum's detail on a piece. It is finite, and so are sums of many.
    pub(super) fn detail(&mut self, corners: &Corners) -> f64 {
        let mut ranges = self.constants.map(|value| [value; 2]);
        let extent = extent(corners[..=self.dimension].iter().copied());
        for (range, [low, high]) in ranges.iter_mut().zip(extent) {
            let margin = MARGIN * (high - low);
            *range = [low + margin, high - margin];
        }
        self.program.bounds(&ranges, &mut self.registers).detail.min(f64::MAX.sqrt())
    }
}
