//! Points and lines at which the fields are read.

use std::fmt::Display;

use rayon::prelude::*;

use super::readings::Readings;
use crate::element::{Point, difference};
use crate::mesh::geometry::show;
use crate::study::Field;
use crate::study::field::{Locator, Spot, nearest};
use crate::{Error, Mesh, Result};

/// The most points of all probes together. Every level of a study keeps its readings.
const MAX_POINTS: usize = 1_000_000;

/// A point or a line at which each solve reports the fields.
///
/// ```
/// use riesz::formulations::{Equation, Method, primal};
/// use riesz::study::Probe;
/// use riesz::{Mesh, Shape, Study};
///
/// let form = primal(2, &Equation::new().exact("x*y"), Method::order(1))?;
/// let solution = Study::new(Mesh::shape(Shape::Square, 4)?, form)
///     .with_probe(Probe::at("middle", [0.5, 0.5]))
///     .with_probe(Probe::along("diagonal", [0.0, 0.0], [1.0, 1.0], 11))
///     .solve()?;
/// let middle = solution.report().probes["middle"].value("u", 0).unwrap();
/// assert!((middle[0].re() - 0.25).abs() < 1e-12);
/// # Ok::<(), riesz::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Probe {
    pub(super) name: String,
    /// A point, or the two ends of a line.
    ends: Vec<Vec<f64>>,
    count: usize,
    /// Where the user wrote the name and each end, such as `plate.toml:12`.
    places: Vec<String>,
}

/// A probe's points on one mesh.
pub(super) struct Located {
    pub name: String,
    dimension: usize,
    points: Vec<Point>,
    spots: Vec<Option<Spot>>,
}

impl Probe {
    /// One point, with a coordinate for each of the mesh's dimensions. It must lie in the mesh.
    pub fn at(name: impl Into<String>, point: impl Into<Vec<f64>>) -> Self {
        Self { name: name.into(), ends: vec![point.into()], count: 1, places: Vec::new() }
    }

    /// So many equally spaced points of a line, its ends among them. Those that lie outside the
    /// mesh get no value.
    pub fn along(
        name: impl Into<String>,
        from: impl Into<Vec<f64>>,
        to: impl Into<Vec<f64>>,
        points: usize,
    ) -> Self {
        let ends = vec![from.into(), to.into()];
        Self { name: name.into(), ends, count: points, places: Vec::new() }
    }

    /// The places of the name, and then of each end.
    pub(crate) fn written_at(self, places: Vec<String>) -> Self {
        Self { places, ..self }
    }

    pub(super) fn error(&self, complaint: impl Display) -> Error {
        self.error_at(0, complaint)
    }

    fn error_at(&self, place: usize, complaint: impl Display) -> Error {
        super::names::refusal("probe", &self.name, self.places.get(place), complaint)
    }

    fn points(&self, mesh: &Mesh) -> Result<Vec<Point>> {
        let d = mesh.dimension();
        let keys = if self.ends.len() == 1 { &["at"][..] } else { &["from", "to"] };
        let end = |(index, (end, key)): (usize, (&Vec<f64>, &&str))| {
            let complaint = if end.len() != d {
                let (wanted, mesh) = (["[x]", "[x, y]", "[x, y, z]"][d - 1], mesh.name());
                format!("{key} must be {wanted}, as {mesh} is {d}D, but has {}", count(end.len()))
            } else if !end.iter().all(|x| x.is_finite()) {
                format!("{key} has a coordinate that is not finite")
            } else {
                return Ok(std::array::from_fn(|k| end.get(k).copied().unwrap_or(0.0)));
            };
            Err(self.error_at(index + 1, complaint))
        };
        let ends = self.ends.iter().zip(keys).enumerate().map(end);
        let ends: Vec<Point> = ends.collect::<Result<_>>()?;
        let [from, to] = ends[..] else { return Ok(ends) };
        let along = difference(to, from);
        if from == to {
            return Err(self.error_at(2, "from and to are the same point; for one point, write at"));
        } else if !along.iter().all(|x| x.is_finite()) {
            return Err(self.error_at(2, "the length of the line overflows"));
        } else if self.count < 2 {
            return Err(self.error(format_args!("points must be at least 2, not {}", self.count)));
        }
        let last = self.count - 1;
        let point = |index: usize| -> Point {
            std::array::from_fn(|k| from[k] + along[k] * (index as f64 / last as f64))
        };
        Ok((0..last).map(point).chain([to]).collect())
    }

    fn outside(&self, mesh: &Mesh) -> Error {
        let (d, start) = (mesh.dimension(), &self.ends[0]);
        let place = nearest(mesh, std::array::from_fn(|k| start.get(k).copied().unwrap_or(0.0)));
        // With as few digits as will be found in the mesh when they are copied.
        let round = |digits| place.map(|x| format!("{x:.digits$e}").parse().unwrap_or(x) + 0.0);
        let near = |point: &Point| {
            let gap = difference(*point, place);
            gap.iter().all(|x| x.abs() <= 1e-6 * mesh.extent())
        };
        let rounded: Vec<Point> = (5..17).map(round).filter(near).collect();
        let locator = Locator::near(mesh, &rounded);
        let found = rounded.into_iter().find(|&point| locator.find(mesh, point).is_some());
        let (place, mesh) = (in_full(&found.unwrap_or(place)[..d]), mesh.name());
        let complaint = match &self.ends[..] {
            [point] => {
                format!("{} is outside {mesh}; the nearest place in it is {place}", in_full(point))
            }
            ends => format!(
                "all {} points from {} to {} are outside {mesh}; the nearest place to the first is \
                 {place}",
                self.count,
                show(&ends[0]),
                show(&ends[1])
            ),
        };
        self.error_at(1, complaint)
    }
}

/// Finds the points of all the probes, in one pass over the mesh.
pub(super) fn locate(probes: &[Probe], mesh: &Mesh) -> Result<Vec<Located>> {
    let (mut all, mut total) = (Vec::new(), 0_usize);
    for probe in probes {
        total = total.saturating_add(probe.count);
        if total > MAX_POINTS {
            let complaint = format!("the probes' points are past the limit of {MAX_POINTS} in all");
            return Err(probe.error(complaint));
        }
        all.push(probe.points(mesh)?);
    }
    if all.is_empty() {
        return Ok(Vec::new());
    }
    let locator = Locator::near(mesh, &all.concat());
    let place = |(probe, points): (&Probe, Vec<Point>)| {
        let spots: Vec<_> = points.par_iter().map(|&point| locator.find(mesh, point)).collect();
        if spots.iter().all(Option::is_none) {
            return Err(probe.outside(mesh));
        }
        Ok(Located { name: probe.name.clone(), dimension: mesh.dimension(), points, spots })
    };
    probes.iter().zip(all).map(place).collect()
}

impl Located {
    pub(super) fn read(&self, fields: &[Field]) -> Readings {
        Readings::new(self.dimension, &self.points, &self.spots, fields)
    }
}

fn count(coordinates: usize) -> String {
    format!("{coordinates} coordinate{}", if coordinates == 1 { "" } else { "s" })
}

/// A point with all its digits.
fn in_full(point: &[f64]) -> String {
    let number = |x: &f64| format!("{x:?}").trim_end_matches(".0").to_owned();
    format!("({})", point.iter().map(number).collect::<Vec<_>>().join(", "))
}
