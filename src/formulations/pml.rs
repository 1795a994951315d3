//! Perfectly matched layers: the mesh outside a box, where the coordinates are continued into the
//! complex plane so that an outgoing wave decays without reflection.
//!
//! ∂/∂x_j becomes (1/s_j) ∂/∂x_j, with s_j = 1 + iσ_j(x_j)/k. At the depth d into a layer of
//! thickness D, σ = (3 ln(1/R) / 2D) (d/D)². A wave that meets the layer head on and comes back from
//! its far side is then weaker by exp(−2∫σ) = R.

use std::sync::{Arc, Mutex};

use crate::element::Point;
use crate::expression::Variable;
use crate::form::{Cells, Coefficient, Inspection, Sampler, over_cells};
use crate::lock::lock;
use crate::mesh::BoundaryFacet;
use crate::mesh::geometry::show;
use crate::{Complex64, Error, Expression, Mesh, Result};

const REFLECTION: f64 = 1e-6;

/// A side of the box is on the mesh's own side if they are within this share of the mesh's extent.
const FLUSH: f64 = 1e-6;

/// The cells across a layer, times the degree of u, should be this many for each unit of ln(1/R).
const RESOLUTION: f64 = 0.5;

/// Where the mesh ends inside a layer, a wave should have met this share of the layer's ∫σ.
const SHALLOW: f64 = 0.25;

/// A perfectly matched layer: the mesh outside a box absorbs the waves that leave the box.
///
/// On each side, the layer reaches from the box to the mesh's bounding box. A side of the box that
/// is on or past the bounding box has none.
#[derive(Clone, Debug)]
#[must_use]
pub struct Pml {
    corners: [Vec<f64>; 2],
    reflection: f64,
}

/// The layer on one side of the box.
struct Slab {
    axis: usize,
    /// +1 on the high side, and −1 on the low one.
    outward: f64,
    start: f64,
    thickness: f64,
}

impl Slab {
    /// d/D.
    fn depth(&self, point: Point) -> f64 {
        (self.outward * (point[self.axis] - self.start) / self.thickness).max(0.0)
    }

    fn name(&self) -> String {
        let beyond = if self.outward > 0.0 { '>' } else { '<' };
        format!("{} {beyond} {}", ["x", "y", "z"][self.axis], self.start)
    }
}

impl Pml {
    /// The layer around the box with these low and high corners, which have a coordinate for each
    /// dimension.
    pub fn new(low: impl IntoIterator<Item = f64>, high: impl IntoIterator<Item = f64>) -> Self {
        Self { corners: [Vec::from_iter(low), Vec::from_iter(high)], reflection: REFLECTION }
    }

    /// Sets the share of a wave that comes back if it meets the layer head on and the cells resolve
    /// its decay. The default is 1e-6. A lower one needs more cells.
    pub fn reflection(self, reflection: f64) -> Self {
        Self { reflection, ..self }
    }

    /// s_j for each axis. `wavenumber` is that of the medium, which may be complex and may vary. s_j
    /// must depend on x_j alone, so k is one number: that of the longest wave in the layer, which
    /// is the slowest to decay.
    pub(super) fn stretches(
        &self,
        dimension: usize,
        wavenumber: &Coefficient,
    ) -> Result<Vec<Coefficient>> {
        self.check(dimension)?;
        let reference = self.reference(wavenumber);
        let stretch = |axis: usize| {
            let pml = self.clone();
            let sigma = Coefficient::of_mesh(move |mesh| pml.sigma(axis, mesh));
            1.0 + Coefficient::from(Complex64::I) * (sigma / &reference)
        };
        Ok((0..dimension).map(stretch).collect())
    }

    /// Warns of a layer that will reflect, if u has this degree.
    pub(super) fn inspection(&self, degree: usize) -> Inspection {
        let pml = self.clone();
        Inspection::new(move |mesh| {
            let slabs = pml.slabs(mesh)?;
            Ok(cut_short(&slabs, mesh).or_else(|| pml.too_thin(&slabs, mesh, degree)))
        })
    }

    /// The values at the centres of the cells that reach into the layer.
    pub(super) fn sample(&self, coefficient: &Coefficient, mesh: &Mesh) -> Result<Vec<Complex64>> {
        let (slabs, sampler) = (self.slabs(mesh)?, Sampler::single(mesh, coefficient)?);
        let of_cells = |cells: &Cells| {
            let values = sampler.sample_unchecked(cells, &cells.centre(), None);
            let centres = cells.maps.iter().map(|map| map.centroid());
            let absorbs = |centre: Point| slabs.iter().any(|slab| slab.depth(centre) > 0.0);
            Ok(centres.zip(values).filter(|own| absorbs(own.0)).map(|own| own.1).collect())
        };
        match over_cells::<Vec<Complex64>>(mesh, of_cells)?.concat() {
            values if values.is_empty() => Err(refusal(
                "the absorbing layer is thinner than the cells at the mesh's sides; shrink \
                 pml.inside, or extend the mesh",
            )),
            values => Ok(values),
        }
    }

    fn check(&self, dimension: usize) -> Result<()> {
        let [low, high] = &self.corners;
        if low.len() != dimension || high.len() != dimension {
            return Err(refusal(format!(
                "the corners of pml.inside need {dimension} coordinates each on a mesh of \
                 dimension {dimension}, but have {} and {}",
                low.len(),
                high.len()
            )));
        }
        let is_ordered = |axis: usize| low[axis] < high[axis];
        if let Some(axis) = (0..dimension).find(|&axis| !is_ordered(axis)) {
            return Err(refusal(format!(
                "pml.inside must give the low corner and then the high one, but {} goes from {} \
                 to {}",
                ["x", "y", "z"][axis],
                low[axis],
                high[axis]
            )));
        }
        match self.reflection {
            share if share > 0.0 && share < 1.0 => Ok(()),
            share => Err(refusal(format!("pml.reflection must lie between 0 and 1, not {share}"))),
        }
    }

    fn slabs(&self, mesh: &Mesh) -> Result<Vec<Slab>> {
        let (d, bounds) = (mesh.dimension(), mesh.bounding_box());
        self.check(d)?;
        let [low, high] = &self.corners;
        let span = || {
            let [from, to] = bounds.map(|corner| show(&corner[..d]));
            format!("{}, which spans {from} to {to}", mesh.name())
        };
        if (0..d).any(|axis| high[axis] <= bounds[0][axis] || low[axis] >= bounds[1][axis]) {
            return Err(refusal(format!(
                "the box pml.inside misses {}; give the part of the mesh that does not absorb",
                span()
            )));
        }
        let slab = |axis: usize, side: usize| {
            let (outward, start) = ([-1.0, 1.0][side], self.corners[side][axis]);
            Slab { axis, outward, start, thickness: outward * (bounds[side][axis] - start) }
        };
        let all = (0..d).flat_map(|axis| [slab(axis, 0), slab(axis, 1)]);
        let slabs: Vec<Slab> = all.filter(|own| own.thickness > FLUSH * mesh.extent()).collect();
        if slabs.is_empty() {
            return Err(refusal(format!(
                "the box pml.inside holds all of {}, so no layer is left; shrink the box, or \
                 extend the mesh",
                span()
            )));
        }
        Ok(slabs)
    }

    /// ln(1/R).
    fn decay(&self) -> f64 {
        -self.reflection.ln()
    }

    fn sigma(&self, axis: usize, mesh: &Mesh) -> Result<Expression> {
        let x = Expression::variable(Variable::POINT[axis]);
        let of_slab = |slab: Slab| {
            let slope = Expression::from(slab.outward / slab.thickness);
            let depth = ((&x - Expression::from(slab.start)) * slope).max(&0.0.into());
            Expression::from(1.5 * self.decay() / slab.thickness) * (&depth * &depth)
        };
        let slabs = self.slabs(mesh)?.into_iter().filter(|slab| slab.axis == axis);
        Ok(slabs.map(of_slab).fold(0.0.into(), |sum: Expression, own| sum + own))
    }

    /// k, as a coefficient.
    fn reference(&self, wavenumber: &Coefficient) -> Coefficient {
        let (pml, wavenumber) = (self.clone(), wavenumber.clone());
        // Every term of a form asks for it, and it takes a pass over the cells.
        let known = Arc::new(Mutex::new(None));
        Coefficient::of_mesh(move |mesh| {
            let key = (mesh.cell_count(), mesh.bounding_box(), wavenumber.resolve(mesh)?);
            if let Some((_, k)) = lock(&known).as_ref().filter(|(own, _)| *own == key) {
                return Ok(Expression::from(*k));
            }
            let k = pml.least_wavenumber(&wavenumber, mesh)?;
            *lock(&known) = Some((key, k));
            Ok(k.into())
        })
    }

    /// A medium in which a wave dies within a wavelength, such as a metal, needs no layer.
    fn least_wavenumber(&self, wavenumber: &Coefficient, mesh: &Mesh) -> Result<f64> {
        let values = self.sample(wavenumber, mesh)?;
        let waves = values.iter().filter(|k| k.is_finite() && k.re.abs() > k.im.abs());
        waves.map(|k| k.re.abs()).reduce(f64::min).ok_or_else(|| {
            refusal(
                "the absorbing layer has no wave to absorb: outside pml.inside, the squared \
                 wavenumber is nowhere positive; for Helmholtz, set reaction = \"-k^2\"",
            )
        })
    }

    fn too_thin(&self, slabs: &[Slab], mesh: &Mesh, degree: usize) -> Option<String> {
        let needed = (RESOLUTION * self.decay() / degree.max(1) as f64).ceil();
        let across = slabs.iter().map(|slab| (cells_across(slab, mesh), slab));
        let (cells, slab) = across.min_by(|a, b| a.0.total_cmp(&b.0))?;
        (cells.round() < needed).then(|| {
            format!(
                "warning: the absorbing layer at {} is too thin in cells, and will reflect; give \
                 it {needed} cells across, or raise the order",
                slab.name()
            )
        })
    }
}

/// The slab's thickness over the mean length of its cells along its axis.
fn cells_across(slab: &Slab, mesh: &Mesh) -> f64 {
    let (mut measure, mut moment) = (0.0, 0.0);
    for cell in 0..mesh.cell_count() {
        let depths = mesh.cell(cell).iter().map(|&own| slab.depth(mesh.points()[own as usize]));
        let (least, most) = depths.fold((1.0, 0.0), |(a, b), own| (own.min(a), own.max(b)));
        if most > 0.0 {
            let share = mesh.affine(cell).measure * most;
            measure += share;
            moment += share * (most - least);
        }
    }
    // A curved side can bulge past all the vertices.
    if moment > 0.0 { measure / moment } else { 0.0 }
}

/// A round mesh, say, ends before a wave has crossed the layer at the corners of the box.
fn cut_short(slabs: &[Slab], mesh: &Mesh) -> Option<String> {
    let place = |facet: &BoundaryFacet| {
        let (map, local) = (mesh.affine(facet.cell as usize), usize::from(facet.local));
        let centre = map.cell_type.facet(local).centre();
        let (point, normal) = (map.map(centre), map.unit_normal(local));
        let faces_out = |own: &Slab| own.depth(point) > 0.0 && own.outward * normal[own.axis] > 0.5;
        let met: f64 = slabs.iter().map(|slab| slab.depth(point).powi(3)).sum();
        (met < SHALLOW && slabs.iter().any(faces_out))
            .then(|| mesh.describe(facet.cell as usize, centre))
    };
    mesh.boundary_facets().iter().find_map(place).map(|place| {
        format!(
            "warning: the mesh ends part of the way through the absorbing layer, and will reflect \
             there, as at {place}; fill the mesh's bounding box, or move pml.inside"
        )
    })
}

pub(super) fn refusal(cause: impl Into<String>) -> Error {
    Error::input(cause).blaming("pml")
}
