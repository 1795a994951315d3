//! One datum on one cell or facet: its values at points, and its bounds on a box.

use std::array::from_fn;

use crate::Mesh;
use crate::element::{Affine, CellType, Entity, Fragment, Net, Point, dot};
use crate::expression::{Bounds, Program, Variable};
use crate::mesh::Nets;

/// A box is shrunk by this share, so that a jump along its side, give or take the round-off in a
/// mesh file, is outside it.
const MARGIN: f64 = 1e-9;

/// No contrast between materials is this large.
const POLE: f64 = 1e13;

/// The normals of a curved piece are judged on a lattice of so many steps.
const NORMAL_STEPS: usize = 2;

/// A cell, or one facet of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    pub cell: u32,
    pub facet: Option<u8>,
}

impl Site {
    /// That of the cell or of the facet.
    pub(super) fn cell_type(self, mesh: &Mesh) -> CellType {
        mesh.cell_type(self.cell as usize).entity(self.facet.map(usize::from)).cell_type
    }
}

/// The lowest and the highest value along each axis.
pub(super) type Extent = [[f64; 2]; 3];

pub(super) fn extent(points: impl IntoIterator<Item = Point>) -> Extent {
    points.into_iter().fold([[f64::INFINITY, f64::NEG_INFINITY]; 3], |extent, point| {
        from_fn(|axis| {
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

/// A part of a site, in space.
#[derive(Clone)]
pub(super) enum Shape<'a> {
    /// Of an affine cell.
    Flat(Fragment),
    Bent(Net<'a>),
}

impl Shape<'_> {
    pub(super) fn halves(self, cell_type: CellType, stage: usize) -> [Self; 2] {
        match self {
            Self::Flat(corners) => corners.halves(cell_type, stage).map(Self::Flat),
            Self::Bent(net) => net.halves(stage).map(Self::Bent),
        }
    }
}

/// A datum at some points.
#[derive(Default)]
pub(super) struct Samples {
    pub values: Vec<f64>,
    coordinates: [Vec<f64>; 3],
    /// What the measure of each point's shape would be if it were everywhere as it is there. Flat
    /// shapes have none.
    pub measures: Vec<f64>,
}

impl Samples {
    pub(super) fn position(&self, index: usize) -> Point {
        self.coordinates.each_ref().map(|own| own[index])
    }
}

/// A datum on a site.
pub(super) struct Patch<'a> {
    program: &'a Program,
    /// The cell's mean map.
    pub map: Affine,
    /// That of the cell or of the facet.
    pub cell_type: CellType,
    pub whole: Shape<'a>,
    /// On a facet that is not affine, it is judged at the centre.
    pub measure: f64,
    /// The variables that are constant here, and the normal at the centre.
    constants: [f64; Variable::COUNT],
    /// Whether the datum depends on a normal that may vary.
    turns: bool,
    registers: Vec<Bounds>,
}

impl<'a> Patch<'a> {
    pub(super) fn new(program: &'a Program, mesh: &Mesh, nets: &'a Nets, site: Site) -> Self {
        let (cell, facet) = (site.cell as usize, site.facet.map(usize::from));
        let (d, map) = (mesh.dimension(), mesh.affine(cell));
        let Entity { cell_type, ref vertices, .. } = *map.cell_type.entity(facet);
        let lift = |[x, y, z]: Point| [x, y, if d < 3 { mesh.elevation() } else { z }];
        let (whole, local) = if mesh.is_affine(cell) {
            let corner = |k: usize| mesh.cell(cell)[vertices[k.min(vertices.len() - 1)]] as usize;
            (Shape::Flat(Fragment(from_fn(|k| lift(mesh.points()[corner(k)])))), map)
        } else {
            let (mut net, mut local) = (nets.of(mesh, cell), map);
            if let Some(facet) = facet {
                local = net.tangent(map.cell_type.facet(facet).embed(cell_type.centre()));
                net = nets.netting(mesh, cell).facet(&net, facet);
            }
            net.origin = lift(net.origin);
            (Shape::Bent(net), local)
        };
        let normal = facet.map_or([0.0; 3], |facet| local.unit_normal(facet));
        let (mut constants, centroid) = ([0.0; Variable::COUNT], lift(map.centroid()));
        for axis in 0..3 {
            constants[Variable::NORMAL[axis] as usize] = normal[axis];
            constants[Variable::CENTROID[axis] as usize] = centroid[axis];
        }
        constants[Variable::Size as usize] = map.size();
        constants[Variable::Width as usize] = map.width();
        constants[Variable::Extent as usize] = mesh.extent();
        let turns = !mesh.is_affine(cell) && Variable::NORMAL.iter().any(|&own| program.uses(own));
        let (measure, registers) = (local.measure_of(facet), Vec::new());
        Self { program, map, cell_type, whole, measure, constants, turns, registers }
    }

    /// At the same reference points of each shape, shape by shape.
    pub(super) fn on<'b>(
        &self,
        shapes: impl Iterator<Item = &'b Shape<'b>>,
        points: &[Point],
    ) -> Samples {
        let (mut samples, mut normals) = (Samples::default(), <[Vec<f64>; 3]>::default());
        let push = |columns: &mut [Vec<f64>; 3], point: Point| {
            columns.iter_mut().zip(point).for_each(|(all, x)| all.push(x));
        };
        for shape in shapes {
            samples.coordinates.iter_mut().for_each(|column| column.reserve(points.len()));
            match shape {
                Shape::Flat(corners) => {
                    points
                        .iter()
                        .for_each(|&own| push(&mut samples.coordinates, corners.place(own)));
                }
                Shape::Bent(net) => {
                    for (position, measure, normal) in points.iter().map(|&own| net.geometry(own)) {
                        push(&mut samples.coordinates, position);
                        samples.measures.push(measure);
                        if self.turns {
                            push(&mut normals, self.outward(normal));
                        }
                    }
                }
            }
        }
        let mut inputs: [&[f64]; Variable::COUNT] = from_fn(|k| &self.constants[k..=k]);
        for axis in 0..3 {
            inputs[Variable::POINT[axis] as usize] = &samples.coordinates[axis];
            if self.turns {
                inputs[Variable::NORMAL[axis] as usize] = &normals[axis];
            }
        }
        let mut values = vec![0.0; samples.coordinates[0].len()];
        self.program.evaluate(values.len(), &inputs, &mut values);
        Samples { values, ..samples }
    }

    /// At reference points of the whole site.
    pub(super) fn samples(&self, points: &[Point]) -> Samples {
        self.on(std::iter::once(&self.whole), points)
    }

    /// Whether the datum is infinite at a corner, but for round-off.
    pub(super) fn has_pole(&self) -> bool {
        let centre = self.samples(&[self.cell_type.centre()]).values[0].abs();
        self.samples(&self.cell_type.corners()).values.iter().any(|own| own.abs() > POLE * centre)
    }

    /// A bound of the datum's detail on a shape, or else on the whole site. It is finite, and so are
    /// sums of many.
    pub(super) fn detail(&mut self, shape: Option<&Shape>) -> f64 {
        let mut ranges = self.constants.map(|value| [value; 2]);
        let extent = match shape.unwrap_or(&self.whole) {
            Shape::Flat(corners) => {
                extent(corners.0[..=self.cell_type.dimension()].iter().copied())
            }
            Shape::Bent(net) => {
                if self.turns {
                    let points = self.cell_type.lattice(NORMAL_STEPS).into_iter();
                    let normals = extent(points.map(|own| self.outward(net.geometry(own).2)));
                    (0..3).for_each(|k| ranges[Variable::NORMAL[k] as usize] = normals[k]);
                }
                extent(net.bounds())
            }
        };
        for (range, [low, high]) in ranges.iter_mut().zip(extent) {
            let margin = MARGIN * (high - low);
            *range = [low + margin, high - margin];
        }
        self.program.bounds(&ranges, &mut self.registers).detail.min(f64::MAX.sqrt())
    }

    fn outward(&self, normal: Point) -> Point {
        let sign = dot(normal, Variable::NORMAL.map(|own| self.constants[own as usize])).signum();
        normal.map(|entry| sign * entry)
    }
}
