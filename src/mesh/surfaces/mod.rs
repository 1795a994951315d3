//! The true shape of boundaries and interfaces, onto which the cells beside them are curved.
//!
//! A *surface* is the zero set of a formula. Each vertex, edge and face on one has a *seat* (`seats`),
//! which takes its points there (`level_set`). Vertices move, and edges and faces bend their cells
//! (`bending`), and thin cells beside those (`layers`), as `refit` decides. `polygons` and `neighbours`
//! find round shapes that have no surface.

mod bending;
#[cfg(test)]
mod layer_tests;
mod layers;
mod level_set;
mod neighbours;
mod patches;
mod polygons;
mod refit;
mod seats;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rayon::prelude::*;

use super::maps::MAX_DEGREE;
use super::{Joint, Mesh};
use crate::{Error, ErrorKind, Expression, Result};
use level_set::LevelSet;
use seats::{Border, Seats};

/// Past the greatest, the error of the geometry is round-off on any mesh that does not fold.
const DEGREES: [usize; 2] = [2, MAX_DEGREE];

/// In a cell below this share of the largest coordinate, a formula's round-off may cause a fault.
const TINY: f64 = 1e-10;

/// A surface as its user states it.
#[derive(Clone, Debug)]
pub(crate) struct Surface {
    pub on: Vec<String>,
    pub level_set: Expression,
    /// Where those two were written, such as `plate.toml:12`.
    pub places: [Option<String>; 2],
}

/// A surface of one mesh and its refinements.
#[derive(Debug)]
struct Attached {
    level_set: LevelSet,
    /// Indices into [`Mesh::boundaries`].
    groups: Vec<u32>,
    /// Whether it holds the whole outer boundary too.
    is_all: bool,
    name: String,
    place: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Surfaces {
    /// The last that holds a facet is that facet's.
    list: Vec<Arc<Attached>>,
    degree: usize,
    /// The notices about polygons in the first mesh, once that has been refined.
    polygons: Option<Vec<String>>,
}

/// What made the mesh that is being curved.
#[derive(Clone, Copy)]
pub(super) enum Step {
    First,
    Refinement,
    Split,
}

fn located(error: Error, place: &Option<String>) -> Error {
    place.iter().fold(error, Error::at)
}

impl Mesh {
    /// The mesh in which the boundary or interface `on` has its true shape, on which the expression
    /// `level_set` is zero. Refinement keeps it there. The cells beside it are curved to degree 2, and
    /// a [`Study`](crate::Study) raises that to the degree of its unknowns.
    ///
    /// ```
    /// let polygon = riesz::Mesh::read("examples/bracket.msh")?;
    /// let round = polygon.with_surface("hole", "hypot(x - 0.6, y - 0.5) - 0.25")?;
    /// assert_eq!((round.refine()?.cell_count(), round.notices().len()), (4 * 364, 0));
    /// # Ok::<(), riesz::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the formula is malformed, fails or has no zero near the boundary, or if a cell would fold.
    pub fn with_surface(self, on: &str, level_set: &str) -> Result<Self> {
        let level_set = Expression::parse(level_set).map_err(|error| error.at("level_set"))?;
        let surface = Surface { on: vec![on.to_owned()], level_set, places: [None, None] };
        self.with_surfaces(&[surface], 0)
    }

    /// Adds any number of surfaces at once, and curves the mesh onto all it has to at least this degree.
    pub(crate) fn with_surfaces(mut self, surfaces: &[Surface], degree: usize) -> Result<Self> {
        if surfaces.is_empty() && !self.has_surfaces_below(degree) {
            return Ok(self);
        }
        for surface in surfaces {
            let attached = self.attach(surface)?;
            self.surfaces.list.push(Arc::new(attached));
            self.surfaces.polygons = None;
        }
        let so_far = self.surfaces.degree.max(self.curved_degree());
        self.surfaces.degree = degree.clamp(DEGREES[0], DEGREES[1]).max(so_far);
        let notice = self.settle(Step::First)?;
        self.notices.extend(notice);
        if !surfaces.is_empty() {
            self.notices.retain(|own| !own.ends_with(neighbours::CURE));
            let left = self.straight_neighbour(&self.borders());
            self.notices.extend(left.map(|own| format!("warning: {own}")));
        }
        Ok(self)
    }

    /// Whether unknowns of this degree would lose their rate to the degree of the surfaces.
    pub(crate) fn has_surfaces_below(&self, degree: usize) -> bool {
        !self.surfaces.list.is_empty() && self.surfaces.degree < degree.min(DEGREES[1])
    }

    fn attach(&self, Surface { on, level_set, places }: &Surface) -> Result<Attached> {
        if self.dimension == 1 {
            let cause = format!("{} has one dimension, and so no surface to curve", self.name);
            return Err(located(Error::input(cause), &places[0]));
        }
        let (mut groups, mut is_all) = (Vec::new(), false);
        for name in on {
            match self.find_boundaries(name) {
                Ok(found) if name != "all" => groups.extend(found),
                Err(error) if !name.eq_ignore_ascii_case("all") => {
                    return Err(located(error, &places[0]));
                }
                _ => is_all = true,
            }
        }
        let level_set = LevelSet::new(level_set, self.dimension, self.elevation)
            .map_err(|error| located(error, &places[1]))?;
        let name = format!("\"{}\"", on.join("\", \""));
        Ok(Attached { level_set, groups, is_all, name, place: places[1].clone() })
    }

    /// Moves the vertices of each surface onto it, and curves the cells that touch it.
    pub(super) fn follow_surfaces(&mut self, step: Step) -> Result<()> {
        if self.surfaces.list.is_empty() { Ok(()) } else { self.settle(step).map(drop) }
    }

    /// The same, with a notice if a vertex had far to go. Periodic sides must still match.
    fn settle(&mut self, step: Step) -> Result<Option<String>> {
        let (borders, shifts) = (self.borders(), self.joint_shifts());
        let seats = Seats::new(self, &borders);
        let notice = self.refit(&seats, &borders, &shifts, step)?;
        match self.first_parted_joint(&shifts) {
            Some(joint) => Err(self.parting_error(&seats, joint)),
            None => Ok(notice),
        }
    }

    /// The degree of the surfaces, if they hold all that is curved in the shapes of the domain and its
    /// regions.
    pub(super) fn refitting_degree(&self) -> Option<usize> {
        let refits = !self.surfaces.list.is_empty() && self.has_flat_walls(&self.borders());
        refits.then_some(self.surfaces.degree)
    }

    fn has_flat_walls(&self, borders: &[Border]) -> bool {
        !borders.par_iter().any(|own| own.surface.is_none() && self.is_bowed(own))
    }

    /// An error about a surface, where the cells have this size.
    fn fault(&self, surface: usize, size: f64, message: String) -> Error {
        let is_tiny = size < TINY * self.magnitude();
        let kind = if is_tiny { ErrorKind::TooFine } else { ErrorKind::Input };
        located(Error::new(kind, message), &self.surfaces.list[surface].place)
    }

    fn parting_error(&self, seats: &Seats, joint: &Joint) -> Error {
        let sides = [joint.from, joint.to];
        let vertices: Vec<u32> = sides.iter().flat_map(|side| self.vertices_of(side)).collect();
        let index = seats.touched_by(&vertices).map_or(0, |seat| seat.surfaces[0]);
        let [from, to] = sides.map(|side| self.show_facet(&side));
        let message = format!(
            "the periodic sides of {} no longer match at {from} and {to} when {} is curved onto its \
             level_set; a surface that meets them must repeat with their period, and if they are \
             curved themselves, give both their surface, with the same shape",
            self.name, self.surfaces.list[index].name
        );
        self.fault(index, self.affine(joint.from.cell as usize).width(), message)
    }
}
