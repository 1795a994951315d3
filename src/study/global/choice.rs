//! Chooses between CG and the direct solver.

use crate::form::{Stability, largest_at_centroids};
use crate::study::Solver;
use crate::study::discretisation::Discretisation;
use crate::{Complex64, Result};

/// The iterations that CG was measured to take for isotropic diffusion on cells of good shape, and
/// how many more for each unit of the cells' stretch.
const ITERATIONS: f64 = 35.0;
const PER_STRETCH: f64 = 15.0;

/// How many times dearer the factorisation of a real and of a complex vector was measured to be.
const DENSE: [f64; 2] = [3.0, 6.0];

/// Weighs the iterations that CG should take against the cost of a factorisation, unless the study
/// has chosen.
pub(super) fn prefers_cg(problem: &Discretisation, unknowns: usize) -> Result<bool> {
    let (choice, advice) = (problem.study.solver, &problem.study.formulation.advice);
    if choice != Solver::Auto {
        return Ok(choice == Solver::Cg && unknowns > 0);
    }
    // Measured, in iterations of CG.
    let factorisation = match problem.mesh.dimension() {
        1 => 0.0,
        2 => (unknowns as f64).sqrt() / 2.8,
        _ => ((unknowns as f64).powf(2.0 / 3.0) / 5.7).max(unknowns as f64 / 150.0),
    };
    // In 3D, vectors have more unknowns on each cut through the mesh, and complex ones take more arithmetic.
    let is_dense = problem.terms.law.is_none() && problem.mesh.dimension() == 3;
    let factorisation =
        factorisation * if is_dense { DENSE[usize::from(problem.is_complex())] } else { 1.0 };
    // The preconditioner is real, and knows nothing of a periodic factor.
    let doubtful = matches!(problem.study.stability(), Stability::LowTestOrder { .. })
        || problem.mesh.joints().iter().any(|joint| joint.factor != Complex64::ONE);
    if factorisation < ITERATIONS
        || doubtful
        || (problem.terms.law.is_none() && advice.extra_iterations.is_none())
    {
        return Ok(false);
    }
    let extra =
        advice.extra_iterations.as_ref().map(|own| largest_at_centroids(own, &problem.mesh));
    let stretch = PER_STRETCH * (problem.response.stretch - 1.0).max(0.0);
    // Cells that lose much of their sources need many corrections, each with its own iterations.
    let solves = (problem.response.drift / problem.response.plain_drift).cbrt();
    // A slender part takes more iterations and more steps for its constraints, and factorises cheaply.
    let solves = solves
        * if problem.terms.conserved.is_empty() { 1.0 } else { problem.slenderness().powi(2) };
    Ok(solves * (ITERATIONS + extra.transpose()?.unwrap_or(0.0) + stretch) <= factorisation)
}

/// Below this [roundness](crate::study::discretisation::Response::roundness) a cell is far from good shape.
const ROUND: f64 = 1e-4;

/// Whether the problem is close to isotropic diffusion on cells of good shape. Then the functions of
/// higher order are far from dependent.
pub(super) fn is_benign(problem: &Discretisation) -> Result<bool> {
    let extra = problem.study.formulation.advice.extra_iterations.as_ref();
    let extra = extra.map(|own| largest_at_centroids(own, &problem.mesh)).transpose()?;
    Ok(problem.terms.law.is_some()
        && problem.response.roundness > ROUND
        && extra.is_some_and(|own| own < 4.0 * ITERATIONS))
}
