//! Takes points to where some formulas are all zero, by Newton's method with the shortest steps.

use std::array::from_fn;

use crate::expression::{Program, Variable};
use crate::mesh::geometry::{Point, difference, distance, dot, largest_component};
use crate::{Error, Expression, Result};

/// Where surfaces are tangent, each step only halves the distance.
const MAX_STEPS: usize = 60;
/// A step of this share of the reach leaves only round-off.
const CONVERGED: f64 = 1e-9;
/// The round-off in a point, and the most that a formula may add, as shares of the largest coordinate.
const ROUND_OFF: [f64; 2] = [4.0 * f64::EPSILON, 1e-11];
/// A normal within this angle of the span of the earlier ones adds no condition.
const DEPENDENT: f64 = 1e-6;
/// Such a surface must still be within this share of the reach.
const MET: f64 = 1e-4;

/// A formula and its gradient.
#[derive(Debug)]
pub(super) struct LevelSet(Program);

impl LevelSet {
    /// A plane mesh lies at z = `elevation`.
    pub(super) fn new(formula: &Expression, dimension: usize, elevation: f64) -> Result<Self> {
        if formula.is_complex() {
            return Err(Error::input("level_set must be real, and has i in it"));
        }
        let (formula, variables) = match dimension {
            2 => (formula.substitute(Variable::Z, &elevation.into()), "x or y"),
            _ => (formula.clone(), "x, y or z"),
        };
        if !Variable::POINT.iter().any(|&own| formula.depends_on(own)) {
            return Err(Error::input(format!(
                "level_set does not depend on {variables}; it must be zero on the surface and not \
                 beside it, as \"x^2 + y^2 - 1\" is"
            )));
        }
        let [x, y, z] = Variable::POINT.map(|own| formula.derivative(own));
        Ok(Self(Program::new(&[formula, x, y, z])))
    }

    /// The value and the gradient at each point.
    fn evaluate(&self, points: &[Point]) -> Vec<(f64, Point)> {
        let count = points.len();
        let axes: [Vec<f64>; 3] = from_fn(|axis| points.iter().map(|own| own[axis]).collect());
        let inputs = from_fn(|variable| axes.get(variable).map_or(&[][..], |own| own));
        let mut out = vec![0.0; 4 * count];
        self.0.evaluate(count, &inputs, &mut out);
        (0..count).map(|k| (out[k], from_fn(|axis| out[(axis + 1) * count + k]))).collect()
    }
}

/// Why a point did not get there.
pub(super) struct Miss {
    /// The level set to blame.
    pub index: usize,
    pub point: Point,
    pub cause: Cause,
}

pub(super) enum Cause {
    NotFinite,
    NoGradient,
    /// No zero is within reach of the point, where the formula has this value.
    Far(f64),
}

/// Where points are to go.
pub(super) struct Target<'a> {
    pub level_sets: &'a [&'a LevelSet],
    /// Unit vectors along which a point does not move, unless the level sets leave it no choice.
    pub walls: &'a [Point],
    /// The farthest that a point may move.
    pub reach: f64,
    /// The mesh's largest coordinate.
    pub magnitude: f64,
}

impl Target<'_> {
    pub(super) fn project(&self, starts: &[Point]) -> Result<Vec<Point>, Miss> {
        let [round_off, noise] = ROUND_OFF.map(|share| share * self.magnitude);
        let (mut points, mut steps) = (starts.to_vec(), vec![Step::default(); starts.len()]);
        let mut open: Vec<usize> = (0..starts.len()).collect();
        for _ in 0..MAX_STEPS {
            let current: Vec<Point> = open.iter().map(|&k| points[k]).collect();
            let jets: Vec<_> = self.level_sets.iter().map(|own| own.evaluate(&current)).collect();
            for (row, &k) in open.iter().enumerate() {
                steps[k] = self.step(starts[k], points[k], jets.iter().map(|own| own[row]))?;
                let (vector, length) = (steps[k].vector, steps[k].length());
                if length > round_off {
                    let share = (0.5 * self.reach / length).min(1.0);
                    points[k] = from_fn(|axis| points[k][axis] + share * vector[axis]);
                }
            }
            open.retain(|&k| steps[k].length() > round_off.max(CONVERGED * self.reach));
            if open.is_empty() {
                break;
            }
        }
        let has_arrived = |k: usize| {
            steps[k].length() <= noise.max(CONVERGED * self.reach)
                && steps[k].unmet <= noise.max(MET * self.reach)
                && distance(starts[k], points[k]) <= self.reach
        };
        match (0..starts.len()).find(|&k| !has_arrived(k)) {
            Some(k) => Err(self.farthest_from(starts[k])),
            None => Ok(points),
        }
    }

    fn step(
        &self,
        start: Point,
        point: Point,
        jets: impl Iterator<Item = (f64, Point)>,
    ) -> Result<Step, Miss> {
        let mut step = Step::default();
        for (index, (value, gradient)) in jets.enumerate() {
            let miss = |cause| Err(Miss { index, point, cause });
            let (slope, is_finite) = (norm(gradient), gradient.iter().all(|own| own.is_finite()));
            if value == 0.0 && !(is_finite && slope > 0.0) {
                continue;
            } else if !(value.is_finite() && is_finite) {
                return miss(Cause::NotFinite);
            } else if !(value / slope).is_finite() {
                return miss(Cause::NoGradient);
            }
            let unmet = step.require(gradient.map(|own| own / slope), -value / slope);
            step.unmet = step.unmet.max(unmet);
        }
        for &normal in self.walls {
            step.require(normal, dot(normal, difference(start, point)));
        }
        Ok(step)
    }

    fn farthest_from(&self, point: Point) -> Miss {
        let jets = self.level_sets.iter().map(|own| own.evaluate(&[point])[0]).enumerate();
        let distance = |(value, gradient): (f64, Point)| value.abs() / norm(gradient).max(1e-300);
        let farthest = jets.max_by(|a, b| distance(a.1).total_cmp(&distance(b.1)));
        let (index, (value, _)) = farthest.expect("a target has a level set");
        Miss { index, point, cause: Cause::Far(value) }
    }
}

/// Safe from overflow, since a formula may have any scale.
fn norm(vector: Point) -> f64 {
    let scale = largest_component(vector);
    let scaled = vector.map(|own| own / scale);
    if scale > 0.0 { scale * dot(scaled, scaled).sqrt() } else { 0.0 }
}

/// The shortest vector that has given components along some directions.
#[derive(Clone, Copy, Default)]
struct Step {
    vector: Point,
    /// An orthonormal basis of the directions so far.
    basis: [Point; 3],
    rank: usize,
    /// The distance to a surface that the step cannot close.
    unmet: f64,
}

impl Step {
    fn length(&self) -> f64 {
        norm(self.vector)
    }

    /// Adds a condition, and returns what is left of it if the earlier ones rule it out.
    fn require(&mut self, direction: Point, component: f64) -> f64 {
        let lacking = component - dot(direction, self.vector);
        let new = self.basis[..self.rank]
            .iter()
            .fold(direction, |rest, &old| difference(rest, old.map(|own| own * dot(rest, old))));
        let length = norm(new);
        if length < DEPENDENT || self.rank == 3 {
            return lacking.abs();
        }
        let unit = new.map(|own| own / length);
        self.vector = from_fn(|axis| self.vector[axis] + lacking / length * unit[axis]);
        (self.basis[self.rank], self.rank) = (unit, self.rank + 1);
        0.0
    }
}
