//! The map of a cell or of a facet in [`Bernstein`]'s form. Its coefficients are points, the *control net*,
//! whose convex hull holds the whole image.
//!
//! A [`CellMap`] is quick at points that many cells share. A net is quick at any point, and can be halved.

use std::array::from_fn;

use faer::Mat;

use super::affine::UNIT;
use super::map::invert;
use super::{Affine, Bernstein, CellMap, CellType, Fragment, Point, cross, difference, dot};

/// A part whose warp is below this is so nearly affine that Newton's method is safe on it.
const SLIGHT_WARP: f64 = 0.1;
/// The most halvings of each side on the way there. A very thin, curved layer needs them all.
const MAX_ROUNDS: usize = 16;

/// Makes the nets of the cells of one type and degree.
pub(crate) struct Netting {
    pub(super) form: Bernstein,
    /// From the coefficients of a map to the controls. Those of a straight cell are the same.
    conversion: Option<Mat<f64>>,
    /// Each facet's form, and the places of its controls among the cell's.
    facets: Vec<(Bernstein, Vec<usize>)>,
}

#[derive(Clone)]
pub(crate) struct Net<'a> {
    form: &'a Bernstein,
    pub origin: Point,
    /// Less the origin.
    pub(super) controls: Vec<Point>,
}

/// A part of a cell, as [`Net::descend`] visits it.
pub(crate) struct Portion {
    /// The lowest and the highest corner of a box that holds it.
    pub bounds: [Point; 2],
    fragment: Fragment,
    origin: Point,
    /// At its centre, from its own reference cell, and less the origin.
    tangent: Affine,
    /// The most by which the tangent's inverse gets a barycentric coordinate wrong.
    warp: f64,
    level: usize,
}

impl Netting {
    pub(crate) fn new(cell_type: CellType, degree: usize) -> Self {
        let form = Bernstein::new(cell_type, degree);
        let facets = (0..cell_type.facet_count()).map(|facet| cell_type.facet(facet));
        let facets = facets.map(|own| (Bernstein::new(own.cell_type, degree), form.on(own)));
        Self {
            conversion: (degree > 1).then(|| form.convert_continuous()),
            facets: facets.collect(),
            form,
        }
    }

    pub(crate) fn net(&self, map: CellMap) -> Net<'_> {
        let CellMap { origin, coefficients, .. } = map;
        let Some(conversion) = &self.conversion else {
            return Net { form: &self.form, origin, controls: coefficients };
        };
        let mut controls = vec![[0.0; 3]; self.form.len()];
        for (function, coefficient) in coefficients.iter().enumerate() {
            for (control, share) in controls.iter_mut().zip(conversion.col_as_slice(function)) {
                *control = from_fn(|axis| control[axis] + share * coefficient[axis]);
            }
        }
        Net { form: &self.form, origin, controls }
    }

    /// The net of one facet, from that of its `cell`.
    pub(crate) fn facet(&self, cell: &Net, facet: usize) -> Net<'_> {
        let (form, places) = &self.facets[facet];
        let controls = places.iter().map(|&place| cell.controls[place]).collect();
        Net { form, origin: cell.origin, controls }
    }
}

impl Net<'_> {
    pub(crate) fn cell_type(&self) -> CellType {
        self.form.cell_type
    }

    /// The image of a point less the origin, and the derivative along each reference axis.
    pub(crate) fn local(&self, reference: Point) -> (Point, [Point; 3]) {
        let (mut offset, mut slopes) = ([0.0; 3], [[0.0; 3]; 3]);
        for (jet, control) in self.form.jets(reference).zip(&self.controls) {
            offset = from_fn(|axis| offset[axis] + jet.value * control[axis]);
            slopes = from_fn(|k| from_fn(|axis| slopes[k][axis] + jet.gradient[k] * control[axis]));
        }
        (offset, slopes)
    }

    pub(crate) fn position(&self, reference: Point) -> Point {
        self.shifted(self.local(reference).0)
    }

    /// That of a cell.
    pub(crate) fn tangent(&self, reference: Point) -> Affine {
        let local = self.local_tangent(reference, self.local(reference));
        Affine { origin: self.shifted(local.origin), ..local }
    }

    /// The image of a point, the measure that the whole would have if it were everywhere as it is
    /// there, and for a facet a unit normal of either sign.
    pub(crate) fn geometry(&self, reference: Point) -> (Point, f64, Point) {
        let (cell_type, (offset, mut edges)) = (self.cell_type(), self.local(reference));
        if cell_type.dimension() == 1 {
            edges[1] = UNIT[2];
        }
        let normal = cross(edges[0], edges[1]);
        let area = dot(normal, normal).sqrt();
        let measure = if cell_type.dimension() == 3 { dot(normal, edges[2]).abs() } else { area };
        (self.shifted(offset), measure * cell_type.measure(), normal.map(|entry| entry / area))
    }

    /// The lowest and the highest corner of a box that holds the image.
    pub(crate) fn bounds(&self) -> [Point; 2] {
        let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
        for control in &self.controls {
            low = from_fn(|axis| low[axis].min(control[axis]));
            high = from_fn(|axis| high[axis].max(control[axis]));
        }
        [self.shifted(low), self.shifted(high)]
    }

    /// Along each axis, the most by which the map departs from its tangent at the centre.
    pub(crate) fn bend(&self) -> Point {
        let greater = |most: Point, gap: Point| from_fn(|axis| most[axis].max(gap[axis].abs()));
        self.departures(self.local(self.cell_type().centre())).fold([0.0; 3], greater)
    }

    /// On the [halves](Fragment::halves) of a `stage`.
    pub(crate) fn halves(self, stage: usize) -> [Self; 2] {
        let Self { form, origin, controls } = self;
        let mean = |a: Point, b: Point| from_fn(|axis| 0.5 * (a[axis] + b[axis]));
        form.halves(stage, controls, mean).map(|controls| Self { form, origin, controls })
    }

    /// The reference coordinates of a point in a cell, by Newton's method from `start`.
    pub(crate) fn pull_back(&self, point: Point, start: Point) -> Option<Point> {
        let tangent = |reference: Point| self.local_tangent(reference, self.local(reference));
        invert(tangent, difference(point, self.origin), start)
    }

    /// Visits a cell, and then the halves of each portion for which `visit` says so.
    pub(crate) fn descend(&self, mut visit: impl FnMut(&Portion) -> bool) {
        let cell_type = self.cell_type();
        let (centre, mut open) = (cell_type.centre(), vec![(self.clone(), Fragment::WHOLE, 0)]);
        while let Some((net, fragment, level)) = open.pop() {
            let local = net.local(centre);
            let tangent = net.local_tangent(centre, local);
            let size = |gap: Point| tangent.inverse.iter().map(|&row| dot(row, gap).abs()).sum();
            let (warp, bounds) =
                (net.departures(local).map(size).fold(0.0, f64::max), net.bounds());
            if visit(&Portion { bounds, fragment, origin: self.origin, tangent, warp, level }) {
                let stage = level % cell_type.dimension();
                let halves = net.halves(stage).into_iter().zip(fragment.halves(cell_type, stage));
                open.extend(halves.map(|(net, fragment)| (net, fragment, level + 1)));
            }
        }
    }

    /// The reference coordinates of a point of a cell, which may lie up to `slack` outside the
    /// reference cell. However curved the cell is, they are found.
    pub(crate) fn locate(&self, point: Point, slack: f64) -> Option<Point> {
        let (mut found, [low, high]) = (None, self.bounds());
        let margin = difference(high, low).map(|side| 4.0 * slack * side);
        self.descend(|portion| {
            let [low, high] = portion.bounds;
            let holds = |k: usize| (low[k] - margin[k]..=high[k] + margin[k]).contains(&point[k]);
            let is_open = found.is_none() && (0..self.cell_type().dimension()).all(holds);
            let Some(start) = portion.guess(point, slack).filter(|_| is_open) else { return false };
            if portion.is_plain() {
                let is_inside = |&reference: &Point| self.cell_type().depth(reference) >= -slack;
                found = self.pull_back(point, start).filter(is_inside);
            }
            !portion.is_plain()
        });
        found
    }

    fn shifted(&self, offset: Point) -> Point {
        from_fn(|axis| self.origin[axis] + offset[axis])
    }

    /// That of a cell's map less the origin, from what [`Self::local`] gives at the point.
    fn local_tangent(&self, reference: Point, (offset, mut edges): (Point, [Point; 3])) -> Affine {
        let dimension = self.cell_type().dimension();
        edges[dimension..].copy_from_slice(&UNIT[dimension..]);
        Affine::new(self.cell_type(), [0.0; 3], edges).through(reference, offset)
    }

    /// The controls of the map less its tangent, from what [`Self::local`] gives at the centre.
    fn departures(&self, (offset, edges): (Point, [Point; 3])) -> impl Iterator<Item = Point> {
        let centre = self.cell_type().centre();
        self.form.nodes.iter().zip(&self.controls).map(move |(&node, control)| {
            let step = difference(node, centre);
            from_fn(|axis| control[axis] - offset[axis] - dot(edges.map(|edge| edge[axis]), step))
        })
    }
}

impl Portion {
    /// Whether halving it would do no good.
    pub(crate) fn is_plain(&self) -> bool {
        self.warp <= SLIGHT_WARP || self.level >= MAX_ROUNDS * self.tangent.dimension()
    }

    /// Where in the reference cell a point may be, or `None` if it is sure not to be in this portion.
    /// It may lie outside by `slack`, in the barycentric coordinates of the whole cell.
    pub(crate) fn guess(&self, point: Point, slack: f64) -> Option<Point> {
        let cell_type = self.tangent.cell_type;
        let own = self.tangent.pull_back(difference(point, self.origin));
        // Each round of halving doubles the coordinates, and its shear does no more than that again.
        let slack = slack * f64::from(2 << self.level.div_ceil(cell_type.dimension()));
        let start = if self.warp <= SLIGHT_WARP { own } else { cell_type.centre() };
        (cell_type.depth(own) >= -(self.warp + slack)).then(|| self.fragment.place(start))
    }
}
