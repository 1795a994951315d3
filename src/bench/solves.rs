//! Whole solves of Poisson's problem, with everything on the CPU and with everything on the GPU.

use std::sync::Arc;

use serde::Serialize;

use super::Case;
use crate::engine::{Backend, Engine, Precision};
use crate::formulations::{Equation, Method, primal};
use crate::study::{Report, Solver, SolverDevice};
use crate::{ErrorKind, Mesh, Result, Shape, Study};

/// The cells along a side of the first mesh, and of the largest, by dimension.
const SIDES: [[usize; 2]; 4] = [[0; 2], [0; 2], [8, 1024], [2, 48]];

/// Each mesh has between so many times the cells of the one before.
const GROWTH: [f64; 2] = [1.5, 8.0];

/// One back end's solve of one case, on the largest mesh that there was time for.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Solve {
    /// As [`Case::name`].
    pub case: &'static str,
    /// The order p.
    pub order: usize,
    /// Whether the device is a software adapter, whose times are not a GPU's.
    pub software: bool,
    /// How many times as fast as `cpu`, if that was run.
    pub speedup: Option<f64>,
    /// Its back end, its size, its iterations, and its time by stage.
    #[serde(flatten)]
    pub report: Report,
}

/// Solves on ever larger meshes for about so many `seconds`. `tell` is called between solves.
pub(super) fn solves(
    case: Case,
    engines: &[Arc<Engine>],
    seconds: f64,
    tell: &mut dyn FnMut() -> Result<()>,
) -> Result<Vec<Solve>> {
    let (start, d) = (std::time::Instant::now(), case.dimension());
    let ([mut side, largest], mut solves) = (SIDES[d], Vec::new());
    // The first solve compiles the kernels, so the first mesh is solved twice.
    for is_warm in std::iter::once(false).chain(std::iter::repeat(true)) {
        let timed = |engine| tell().and_then(|()| solve(case, side, engine));
        solves = match engines.iter().map(timed).collect::<Result<Vec<Solve>>>() {
            Err(error) if is_warm && side > SIDES[d][0] && lacks_room(&error) => break,
            outcome => outcome?,
        };
        let taken: f64 = solves.iter().map(|own| own.report.seconds.total).sum();
        let growth = ((seconds - start.elapsed().as_secs_f64()) / taken).min(GROWTH[1]);
        if is_warm && (growth < GROWTH[0] || side == largest) {
            break;
        } else if is_warm {
            side = ((side as f64 * growth.powf(1.0 / d as f64)) as usize).clamp(side + 1, largest);
        }
    }
    let cpu = solves.iter().find(|own| own.report.backend == Backend::Cpu);
    let baseline = cpu.map(|own| own.report.seconds.total);
    solves
        .iter_mut()
        .for_each(|own| own.speedup = baseline.map(|cpu| cpu / own.report.seconds.total));
    Ok(solves)
}

/// Whether a smaller mesh might not have given this error.
fn lacks_room(error: &crate::Error) -> bool {
    matches!(error.kind(), ErrorKind::TooLarge | ErrorKind::Device)
}

fn solve(case: Case, side: usize, engine: &Arc<Engine>) -> Result<Solve> {
    let (start, d) = (std::time::Instant::now(), case.dimension());
    let mesh = Mesh::jittered(if d == 2 { Shape::Square } else { Shape::Cube }, side, 0.15)?;
    let exact = ["sin(3*pi*x)", "sin(3*pi*y)", "sin(3*pi*z)"][..d].join("*");
    let formulation =
        primal(d, &Equation::new().exact(exact.as_str()), Method::order(case.order()))?;
    let on_gpu = (engine.backend(), engine.precision()) == (Backend::Gpu, Precision::F64);
    let study = Study::new(mesh, formulation)
        .with_engine(engine.clone())
        .with_solver(Solver::Cg)
        .with_solver_device(if on_gpu { SolverDevice::Gpu } else { SolverDevice::Cpu })
        .with_mesh_seconds(start.elapsed().as_secs_f64());
    let report = study.solve()?.report().clone();
    Ok(Solve {
        case: case.name(),
        order: case.order(),
        software: engine.software,
        speedup: None,
        report,
    })
}
