//! The map from the reference cell to each cell.
//!
//! A straight simplex is *affine*, and its vertices say all. Any other cell has a polynomial map, of
//! degree 1 if it is straight, and of the mesh's one degree if it is *curved*.

use std::array::from_fn;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;

use super::{Mesh, NONE, geometry};
use crate::element::{Affine, CellMap, CellType, Interpolation, PerType, Point, difference};
use crate::error::Result;

/// A cell is straight if no bulge is above this share of its width, or the round-off in its coordinates.
const STRAIGHT: f64 = 1e-10;
const ROUND_OFF: f64 = 256.0 * f64::EPSILON;

/// The highest degree of a cell's map. It is Gmsh's highest order.
pub(super) const MAX_DEGREE: usize = 10;

/// The cells that are not affine.
#[derive(Clone, Debug, Default)]
pub(super) struct Maps {
    /// That of the curved cells.
    degree: usize,
    /// Each cell's place in `cells`, or [`NONE`]. It is empty if all are affine.
    places: Vec<u32>,
    cells: Vec<Mapped>,
}

#[derive(Clone, Debug)]
struct Mapped {
    mean: Affine,
    bulges: Box<[Point]>,
}

/// The images of some reference points in a cell, or `None` if it is straight.
pub(super) type Shaper<'a> = dyn Fn(usize, &[Point]) -> Result<Option<Vec<Point>>> + Sync + 'a;

/// For each row of `factors`, the sum of its entries times the `points`.
pub(super) fn combine(factors: MatRef<f64>, points: &[Point]) -> Vec<Point> {
    let points = MatRef::from_row_major_slice(points.as_flattened(), points.len(), 3);
    let mut sums = Mat::zeros(factors.nrows(), 3);
    matmul(sums.as_mut(), Accum::Replace, factors, points, 1.0, Par::Seq);
    (0..factors.nrows()).map(|row| from_fn(|axis| sums[(row, axis)])).collect()
}

impl Mesh {
    #[inline]
    fn mapped(&self, cell: usize) -> Option<&Mapped> {
        self.maps.cells.get(*self.maps.places.get(cell)? as usize)
    }

    /// Whether a cell is a straight simplex.
    #[inline]
    pub(crate) fn is_affine(&self, cell: usize) -> bool {
        self.mapped(cell).is_none()
    }

    /// The degree of a cell's map.
    #[inline]
    pub(crate) fn geometry_degree(&self, cell: usize) -> usize {
        if self.mapped(cell).is_some_and(|own| !own.bulges.is_empty()) {
            self.maps.degree
        } else {
            1
        }
    }

    /// The degree of the curved cells, or 1 if there are none.
    pub(crate) fn curved_degree(&self) -> usize {
        self.maps.degree.max(1)
    }

    /// The map of an affine cell, or the [mean](CellMap::mean) of any other.
    #[inline]
    pub(crate) fn affine(&self, cell: usize) -> Affine {
        match self.mapped(cell) {
            None => Affine::simplex(&self.points, self.cell(cell)),
            Some(own) => own.mean,
        }
    }

    /// The true map of any cell.
    pub(crate) fn map(&self, cell: usize) -> CellMap {
        self.map_with(cell, self.maps.degree, self.mapped(cell).map_or(&[], |own| &own.bulges))
    }

    /// A reference point of a cell, as coordinates for a message.
    pub(crate) fn describe(&self, cell: usize, reference: Point) -> String {
        geometry::show(&self.map(cell).position(reference)[..self.dimension])
    }

    fn map_with(&self, cell: usize, degree: usize, bulges: &[Point]) -> CellMap {
        let corners = self.cell(cell).iter().map(|&vertex| self.points[vertex as usize]);
        let origin = self.points[self.cell(cell)[0] as usize];
        CellMap {
            cell_type: self.cell_type(cell),
            degree: if bulges.is_empty() { 1 } else { degree },
            origin,
            coefficients: corners
                .map(|x| difference(x, origin))
                .chain(bulges.iter().copied())
                .collect(),
        }
    }

    /// Makes every cell straight. It must be called whenever the vertices have moved.
    pub(super) fn straighten(&mut self) {
        self.set_bulges(1, Vec::new());
    }

    /// Gives each cell the map of this `degree` that fits `shaper`, and keeps its vertices. The fit on
    /// an edge or face depends only on the points there, so cells agree wherever `shaper` does.
    /// Nothing checks here that the cells do not fold.
    pub(super) fn curve(&mut self, degree: usize, shaper: &Shaper) -> Result<()> {
        let fits = self.fits(degree)?;
        let bulges = |cell: usize| {
            let fit = fits.of(self.cell_type(cell));
            Ok(shaper(cell, &fit.points)?
                .map_or(Box::default(), |own| self.bulges(cell, fit, &own)))
        };
        let bulges: Vec<Result<_>> = (0..self.cell_count()).into_par_iter().map(bulges).collect();
        self.set_bulges(degree, bulges.into_iter().collect::<Result<_>>()?);
        Ok(())
    }

    fn bulges(&self, cell: usize, fit: &Interpolation, positions: &[Point]) -> Box<[Point]> {
        let straight = self.map_with(cell, 1, &[]);
        let gap = |(&position, offset): (&Point, Point)| -> Point {
            let gap = difference(difference(position, straight.origin), offset);
            from_fn(|axis| if axis < self.dimension { gap[axis] } else { 0.0 })
        };
        let gaps: Vec<Point> =
            positions.iter().zip(straight.offsets(&fit.points)).map(gap).collect();
        let vertices = straight.coefficients.len();
        let bulges = combine(fit.matrix.subrows(vertices, fit.functions.len() - vertices), &gaps);
        let centre = straight.tangents(&[straight.cell_type.centre()])[0];
        let magnitude =
            positions.iter().map(|&x| geometry::largest_component(x)).fold(0.0, f64::max);
        let noise = (STRAIGHT * centre.width()).max(ROUND_OFF * magnitude);
        let is_straight = bulges.as_flattened().iter().all(|own| own.abs() <= noise);
        if is_straight { Box::default() } else { bulges.into() }
    }

    /// `bulges` has those of each cell, or is empty.
    fn set_bulges(&mut self, degree: usize, mut bulges: Vec<Box<[Point]>>) {
        let is_curved = bulges.iter().any(|own| !own.is_empty());
        self.maps = Maps { degree: if is_curved { degree } else { 1 }, ..Maps::default() };
        self.bounding_box = geometry::bounding_box(&self.points);
        if !is_curved && self.is_simplicial() {
            return;
        }
        bulges.resize(self.cell_count(), Box::default());
        let rules =
            self.per_type(|own| [1, degree].map(|degree| CellMap::measuring_rule(own, degree)));
        let mapped = |(cell, bulges): (usize, Box<[Point]>)| {
            let cell_type = self.cell_type(cell);
            (!bulges.is_empty() || !cell_type.is_simplex()).then(|| {
                let rule = &rules[cell_type][usize::from(!bulges.is_empty())];
                (cell, Mapped { mean: self.map_with(cell, degree, &bulges).mean(rule), bulges })
            })
        };
        let (numbers, cells): (Vec<usize>, _) =
            bulges.into_par_iter().enumerate().filter_map(mapped).unzip();
        let mut places = vec![NONE; self.cell_count()];
        numbers.into_iter().zip(0..).for_each(|(cell, place)| places[cell] = place);
        self.maps = Maps { degree: self.maps.degree, places, cells };
        self.widen_box();
    }

    /// Takes a lattice on each curved facet of the boundary and the seams into the bounding box.
    fn widen_box(&mut self) {
        let on_facets = |cell_type: CellType| -> Vec<Vec<Point>> {
            let facets = (0..cell_type.facet_count()).map(|facet| cell_type.facet(facet));
            let lattice = |own: CellType| own.lattice(4 * self.maps.degree);
            facets
                .map(|own| lattice(own.cell_type).into_iter().map(|x| own.embed(x)).collect())
                .collect()
        };
        let lattices: PerType<Vec<Vec<Point>>> = self.per_type(on_facets);
        let facets = Vec::from_iter(self.one_sided_facets()).into_par_iter();
        let boxes =
            facets.filter(|facet| self.geometry_degree(facet.cell as usize) > 1).map(|facet| {
                let map = self.map(facet.cell as usize);
                geometry::bounding_box(
                    &map.positions(&lattices[map.cell_type][usize::from(facet.local)]),
                )
            });
        let join = |[a, b]: [Point; 2], [c, d]: [Point; 2]| {
            [from_fn(|axis| a[axis].min(c[axis])), from_fn(|axis| b[axis].max(d[axis]))]
        };
        self.bounding_box = boxes.reduce(|| self.bounding_box, join);
    }
}
