//! Makes the residual least among the x that satisfy the cells' constraints Cx = g.
//!
//! With the multipliers λ, that is Ax = b − Cᴴλ and CA⁻¹Cᴴλ = CA⁻¹b − g. Conjugate residuals solve the
//! second system, with a solve of the first in each step. The direct solver has the constraints in A with a large
//! weight ρ, so it takes a step or two. Then the residual that the cells themselves give is solved for, which
//! removes the round-off in A, and all is repeated if that moved x.

use super::correct::Invert;
use super::state::Global;
use crate::study::discretisation::{Constraints, Imbalance, Recovered, inner, subtract, timed};
use crate::{Error, ErrorKind, Result, Scalar};

/// The data of a piece must balance to these shares of its terms, or it gets a warning and is refused,
const BALANCED: [f64; 2] = [2e-3, 0.05];
/// unless what is left is below this share of the solution.
const NEGLIGIBLE: f64 = 1e-7;

/// A step of this share of the estimator cannot show.
const INVISIBLE: f64 = 1e-4;

/// What the repetitions cannot remove gets a warning from the first share of the solution on, and is refused
/// from the second.
const LEFT: [f64; 2] = [1e-3, 0.1];

/// A violation that a step changes by less than this share of itself is out of the unknowns' reach.
const UNREACHABLE: f64 = 1e-11;
/// Such a violation looks ever softer, so no more than this is believed.
const SOFTEST: f64 = 1e8;

/// A step is solved for to no less than this share of itself, and is made orthogonal to so many before it.
const INNER: f64 = 1e-4;
const REMEMBERED: usize = 8;

const MAX_STEPS: usize = 400;
const MAX_ROUNDS: usize = 30;

const WEAK: &str = "the part is too slender, its cells are too flat, or its materials are too \
    unlike; use fewer cells of a higher order, and hexahedra or prisms for a plate";

/// A change of λ, and by how much x and Cx fall with it.
type Step<T> = [Vec<T>; 3];

/// The multipliers, and what is known of their system.
struct Multipliers<'a, 'b, T> {
    constraints: &'a Constraints<'b, T>,
    /// ρ, by row.
    stiffness: Vec<f64>,
    values: Vec<T>,
    /// The largest ratio so far of a step's energy to that which the violation suggested.
    softness: f64,
}

impl<T: Scalar> Global<'_, T> {
    /// Takes a solution without multipliers, of the matrix that is `stiffened` or not, and returns the second
    /// pass of the last.
    pub(super) fn conserve<E: From<Error>>(
        &mut self,
        (constraints, stiffened): (&Constraints<T>, bool),
        values: &mut [T],
        scale: f64,
        invert: &mut Invert<T, E>,
    ) -> Result<Option<Recovered<T>>, E> {
        self.judge_balance(scale)?;
        let estimate = timed(&mut self.seconds.estimate, || self.second.sample(values))?;
        let allowed = self.accuracy(estimate, 0.0, scale).allowed;
        let stiffness: Vec<f64> =
            constraints.stiffness.iter().map(|&own| f64::from(stiffened) * own).collect();
        let (softness, zeros) =
            (self.problem.slenderness().powi(2), vec![T::ZERO; stiffness.len()]);
        let mut multipliers = Multipliers { constraints, stiffness, values: zeros, softness };
        let mut earlier = f64::INFINITY;
        multipliers.solve(values, allowed, invert)?;
        for round in 1.. {
            let mut residual = self.second.residual(values, None)?;
            residual
                .iter_mut()
                .zip(multipliers.forces(values))
                .for_each(|(own, force)| *own -= force);
            let step = invert(residual.clone(), allowed)?;
            let moved = inner(&step, &residual).re().abs().sqrt();
            values.iter_mut().zip(step).for_each(|(value, step)| *value += step);
            let moved = moved.hypot(multipliers.solve(values, allowed, invert)?);
            if moved <= (4.0 * allowed).max(INVISIBLE * estimate.estimator)
                || self.problem.study.engine.is_single_precision()
            {
                break;
            } else if moved.is_nan() || moved >= 0.7 * earlier || round == MAX_ROUNDS {
                self.judge_rest(moved / scale)?;
                break;
            }
            earlier = moved;
        }
        Ok(self.recover(values)?)
    }

    fn judge_balance(&self, scale: f64) -> Result<()> {
        let counted = self.imbalances.iter().filter(|own| own.size > NEGLIGIBLE * scale);
        let Some(&Imbalance { cell, share, .. }) =
            counted.max_by(|a, b| a.share.total_cmp(&b.share))
        else {
            return Ok(());
        };
        let (mesh, percent) = (&self.problem.mesh, 100.0 * share);
        let place = mesh.describe(cell, mesh.cell_type(cell).centre());
        let complaint = format!(
            "the forces, the moments or the flows that are given on the piece at {place} miss their \
             balance by {percent:.1}%, and no condition takes that up; support the piece against \
             every motion, or for a fluid, give the flow an outlet"
        );
        if share > BALANCED[1] {
            return Err(Error::input(format!("the problem has no solution: {complaint}"))
                .blaming("boundary"));
        } else if share > BALANCED[0] {
            self.problem.study.notify(format!("warning: {complaint}"));
        }
        Ok(())
    }

    fn judge_rest(&self, share: f64) -> Result<()> {
        if share > LEFT[1] {
            return Err(Error::new(ErrorKind::Singular, format!("round-off swamps u: {WEAK}")));
        } else if share > LEFT[0] {
            self.problem
                .study
                .notify(format!("warning: round-off may move u by {share:.0e} of itself: {WEAK}"));
        }
        Ok(())
    }
}

impl<T: Scalar> Multipliers<'_, '_, T> {
    /// Cᴴ(λ + ρ(Cx − g)).
    fn forces(&self, x: &[T]) -> Vec<T> {
        let rows = self.constraints.violation(x).into_iter().zip(&self.stiffness).zip(&self.values);
        self.constraints
            .spread(&Vec::from_iter(rows.map(|((own, &rho), &lambda)| lambda + own * rho)))
    }

    /// Moves λ, and x with it, until the error in the energy norm is `allowed`. Returns about how far x has moved,
    /// or still should.
    ///
    /// On a very coarse mesh, the cells may ask more than the free unknowns can give. The violation is then
    /// made least.
    fn solve<E>(&mut self, x: &mut [T], allowed: f64, invert: &mut Invert<T, E>) -> Result<f64, E> {
        let constraints = self.constraints;
        let weigh = |vector: &[T]| {
            constraints.project(
                vector.iter().zip(&self.stiffness).map(|(&own, rho)| own * (1.0 + rho)).collect(),
            )
        };
        let mut violation = constraints.project(constraints.violation(x));
        let (mut earlier, mut error, mut moved) = (Vec::<Step<T>>::new(), 0.0, 0.0);
        for _ in 0..MAX_STEPS {
            let direction = weigh(&violation);
            let square = inner(&direction, &violation).re();
            error = (square * self.softness).sqrt();
            if error <= allowed {
                break;
            }
            let tolerance =
                (allowed / self.softness).max(INNER * square.sqrt() / self.softness.sqrt());
            let mut motion = invert(constraints.spread(&direction), tolerance)?;
            motion.resize(x.len(), T::ZERO);
            let image = constraints.project(constraints.apply(&motion));
            let curvature = inner(&direction, &image).re();
            if inner(&weigh(&image), &image).re() <= UNREACHABLE.powi(2) * square {
                return Ok(moved);
            }
            self.softness = self.softness.max((square / curvature).min(SOFTEST));

            let mut step = [direction, motion, image];
            for other in &earlier {
                let share = inner(&weigh(&other[2]), &step[2]);
                step.iter_mut().zip(other).for_each(|(own, other)| subtract(own, share, other));
            }
            let norm = inner(&weigh(&step[2]), &step[2]).re().sqrt();
            step.iter_mut().flatten().for_each(|own| *own = *own * norm.recip());
            let [direction, motion, image] = &step;
            let length = inner(&weigh(image), &violation);
            subtract(&mut self.values, -length, direction);
            subtract(x, length, motion);
            moved = (length.squared() * inner(direction, image).re().abs()).sqrt().hypot(moved);
            subtract(&mut violation, length, image);
            earlier.push(step);
            earlier.drain(..earlier.len().saturating_sub(REMEMBERED));
        }
        Ok(moved.max(error))
    }
}
