//! A mesh as pieces of a plane: its own cells, or a slice through them.
//!
//! A straight simplex gives a polygon. Of any other cell the facets are tiled with small simplices,
//! whose cuts follow its rim.

use std::array::from_fn;

use rayon::prelude::*;

use super::figure::Xy;
use super::piece::{Piece, Segment, Shape};
use super::plane::Plane;
use crate::Mesh;
use crate::element::{Fragment, Net, Point};
use crate::mesh::{BoundaryFacet, Nets};

/// A vertex lies in a plane that it misses by this share of the mesh's depth, which covers a mesh
/// written in single precision.
const FLUSH: f64 = 1e-7;

/// A line may miss a curve by this share of the mesh's box, which is a small part of a pixel,
const FINE: f64 = 1e-4;
/// or by this share where only the sizes of the pieces matter.
const ROUGH: f64 = 1e-2;
/// The most tiles along one side of a facet.
const MAX_STEPS: f64 = 64.0;
/// So many secant steps put a tile's crossing on the true facet.
const CORRECTIONS: usize = 3;

pub(super) struct Section<'a> {
    pub mesh: &'a Mesh,
    pub nets: &'a Nets,
    pub plane: Plane,
    /// The height above or below the plane that counts as none.
    pub flush: f64,
    /// How far a line may miss along each axis.
    tolerance: Point,
}

/// A point of a cell.
#[derive(Clone, Copy, Default)]
struct Mark {
    at: Xy,
    /// Above the plane.
    height: f64,
    reference: Point,
}

/// The corners of a convex polygon, or the ends of a segment.
#[derive(Default)]
struct Cut {
    count: usize,
    marks: [Mark; 4],
}

impl<'a> Section<'a> {
    pub(super) fn new(mesh: &'a Mesh, nets: &'a Nets, plane: Plane) -> Self {
        Self::within(mesh, nets, plane, FINE)
    }

    /// The pieces that have an area, roughly.
    pub(super) fn sketch(mesh: &Mesh, nets: &Nets, plane: Plane) -> Vec<Piece> {
        let mut pieces = Section::within(mesh, nets, plane, ROUGH).cells();
        pieces.retain(|piece| piece.area() > 0.0);
        pieces
    }

    fn within(mesh: &'a Mesh, nets: &'a Nets, plane: Plane, share: f64) -> Self {
        let [low, high] = mesh.bounding_box();
        let flush = FLUSH * (high[plane.normal] - low[plane.normal]);
        Self { mesh, nets, plane, flush, tolerance: from_fn(|k| share * (high[k] - low[k])) }
    }

    /// A piece for each cell that the plane cuts, or has an outer face on. A point in the plane counts
    /// as below it, so of two cells that share a face there, only one is cut. A cell that is not affine
    /// may also have one if it only comes near.
    pub(super) fn cells(&self) -> Vec<Piece> {
        let cells = (0..self.mesh.cell_count()).into_par_iter();
        let mut pieces: Vec<Piece> = cells.filter_map(|cell| self.piece(cell, None)).collect();
        if self.mesh.dimension() == 3 {
            let top = |own: &BoundaryFacet| self.piece(own.cell as usize, Some(own.local.into()));
            pieces.extend(self.mesh.one_sided_facets().filter_map(top));
        }
        pieces
    }

    /// The segments in which it meets the boundary and the periodic sides, each with its cell.
    pub(super) fn outline(&self) -> Vec<(usize, Segment)> {
        let of_facet = |facet: &BoundaryFacet| {
            let (cell, local) = (facet.cell as usize, usize::from(facet.local));
            let segments = if self.mesh.is_affine(cell) {
                let marks = self.corners(cell);
                let vertices = &self.mesh.cell_type(cell).facet(local).vertices;
                let own: [Mark; 3] = from_fn(|k| marks[vertices[k.min(vertices.len() - 1)]]);
                let own = &own[..vertices.len()];
                Vec::from_iter(self.cut(own, between).or_else(|| top(own)).and_then(Cut::segment))
            } else {
                let net = self.nets.of(self.mesh, cell);
                self.trace(cell, &net, local, None)
            };
            segments.into_iter().map(move |segment| (cell, segment))
        };
        Vec::from_iter(self.mesh.one_sided_facets())
            .into_par_iter()
            .flat_map_iter(of_facet)
            .collect()
    }

    /// Where the plane cuts a cell, or else where it lies on the facet that is the cell's `lid`.
    fn piece(&self, cell: usize, lid: Option<usize>) -> Option<Piece> {
        let (mesh, d) = (self.mesh, self.mesh.dimension());
        let [low, high] = self.heights(self.nets.bounds(mesh, cell));
        let is_met = if lid.is_some() { high == 0.0 } else { low <= 0.0 && high > 0.0 };
        if d == 3 && !is_met {
            return None;
        } else if mesh.is_affine(cell) {
            let marks = &self.corners(cell)[..=d];
            let Cut { count, marks } = match lid {
                None => self.cut(marks, between)?,
                Some(facet) => top(marks).filter(|_| marks[facet].height < 0.0)?,
            };
            let piece = Piece { cell, shape: Shape::Polygon(count, marks.map(|mark| mark.at)) };
            return (piece.area() > 0.0).then_some(piece);
        }
        let (net, facets) = (self.nets.of(mesh, cell), 0..mesh.cell_type(cell).facet_count());
        let is_flush = |facet: usize| {
            self.heights(self.nets.netting(mesh, cell).facet(&net, facet).bounds()) == [0.0; 2]
        };
        let is_touched_only = match lid {
            Some(facet) => !is_flush(facet),
            None => d == 3 && low == 0.0 && !facets.clone().any(is_flush),
        };
        if is_touched_only {
            return None;
        }
        let segments = facets.flat_map(|facet| self.trace(cell, &net, facet, Some(lid.is_some())));
        Some(Piece { cell, shape: Shape::Rim(segments.collect()) })
    }

    /// The segments in which the plane meets one facet of a cell with this `net`. They are the `tops`
    /// of its tiles, or else their cuts. Left open, they are the tops if nothing is above the plane.
    fn trace(&self, cell: usize, net: &Net, facet: usize, tops: Option<bool>) -> Vec<Segment> {
        let (entity, d) = (net.cell_type().facet(facet), self.mesh.dimension());
        let net = self.nets.netting(self.mesh, cell).facet(net, facet);
        let [low, high] = self.heights(net.bounds());
        if low > 0.0 || high < 0.0 {
            return Vec::new();
        }
        // Where a facet runs nearly along the plane, a small error in height moves the line far.
        let (bend, mut tolerance) = (net.bend(), self.tolerance);
        if d == 3 {
            let [from, to] = net.bounds();
            let size = |k: usize| (to[k] - from[k]) / self.tolerance[k];
            let slope = size(self.plane.normal) / (0..3).map(size).fold(0.0, f64::max);
            tolerance[self.plane.normal] = (slope * tolerance[self.plane.normal]).max(self.flush);
        }
        let excess = (0..d).map(|k| bend[k] / tolerance[k]).fold(1.0, f64::max);
        let steps = excess.sqrt().ceil().min(MAX_STEPS) as usize;

        let mark = |reference: Point| self.mark(net.position(reference), reference);
        let crossing = |mut foot: Mark, mut top: Mark| {
            for _ in 0..CORRECTIONS {
                let middle = mark(between(foot, top).reference);
                *(if middle.height > 0.0 { &mut top } else { &mut foot }) = middle;
            }
            between(foot, top)
        };
        let marks: Vec<Mark> = entity.cell_type.lattice(steps).into_iter().map(mark).collect();
        let of_tile = |tile: [usize; 3]| {
            let own = &tile.map(|node| marks[node])[..d];
            let is_top = d == 3 && tops.unwrap_or(high == 0.0);
            let cut = if is_top { top(own) } else { self.cut(own, crossing) };
            let Segment { ends, references } = cut?.segment()?;
            Some(Segment { ends, references: references.map(|own| entity.embed(own)) })
        };
        entity.cell_type.tiles(steps).into_iter().filter_map(of_tile).collect()
    }

    fn height(&self, point: Point) -> f64 {
        let height = point[self.plane.normal] - self.plane.level;
        if height.abs() <= self.flush { 0.0 } else { height }
    }

    /// Those of the bottom and the top of a box.
    pub(super) fn heights(&self, bounds: [Point; 2]) -> [f64; 2] {
        bounds.map(|corner| self.height(corner))
    }

    fn mark(&self, point: Point, reference: Point) -> Mark {
        Mark {
            at: self.plane.axes().map(|axis| point[axis]),
            height: self.height(point),
            reference,
        }
    }

    /// Those of a simplex.
    fn corners(&self, cell: usize) -> [Mark; 4] {
        let mut marks = [Mark::default(); 4];
        for (k, &vertex) in self.mesh.cell(cell).iter().enumerate() {
            marks[k] = self.mark(self.mesh.points()[vertex as usize], Fragment::WHOLE.0[k]);
        }
        marks
    }

    /// Cuts a simplex. `crossing` finds the plane between a mark that is not above it and one that is.
    fn cut(&self, marks: &[Mark], crossing: impl Fn(Mark, Mark) -> Mark) -> Option<Cut> {
        let mut cut = Cut::default();
        if self.mesh.dimension() == 2 {
            marks.iter().for_each(|&mark| cut.add(mark));
        }
        for &top in marks.iter().filter(|mark| mark.height > 0.0) {
            for &foot in marks.iter().filter(|mark| mark.height <= 0.0) {
                cut.add(crossing(foot, top));
            }
        }
        if cut.count == 4 {
            // Now each corner shares a vertex with the next.
            cut.marks.swap(2, 3);
        }
        (cut.count > 0).then_some(cut)
    }
}

/// What [`Section::cut`] leaves out: the side of a simplex that lies in the plane while its one other
/// vertex lies below.
fn top(marks: &[Mark]) -> Option<Cut> {
    let mut cut = Cut::default();
    marks.iter().filter(|mark| mark.height == 0.0).for_each(|&mark| cut.add(mark));
    (cut.count + 1 == marks.len() && marks.iter().any(|mark| mark.height < 0.0)).then_some(cut)
}

/// Where the straight line between two marks crosses the plane.
fn between(foot: Mark, top: Mark) -> Mark {
    let share = foot.height / (foot.height - top.height);
    let mix = |from: f64, to: f64| from + share * (to - from);
    Mark {
        at: from_fn(|k| mix(foot.at[k], top.at[k])),
        height: 0.0,
        reference: from_fn(|k| mix(foot.reference[k], top.reference[k])),
    }
}

impl Cut {
    fn add(&mut self, mark: Mark) {
        self.marks[self.count] = mark;
        self.count += 1;
    }

    /// The cut of a facet, if it is more than a point.
    fn segment(self) -> Option<Segment> {
        let [from, to, ..] = self.marks;
        let (ends, references) = ([from.at, to.at], [from.reference, to.reference]);
        (from.at != to.at).then_some(Segment { ends, references })
    }
}
