//! Running a formulation on a mesh: one solve, a convergence study, or an adaptive one.

mod adapt;
mod converge;
mod diagnostics;
mod discretisation;
mod field;
mod footprint;
mod global;
mod measure;
mod missed;
mod operators;
mod progress;
mod quantity;
mod report;
mod solution;
mod solve;
#[cfg(test)]
mod tests;
mod trial;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

pub use crate::solver::{Solver, SolverDevice};
pub use adapt::{Adapt, Adaptation, Marking, Stop};
pub use converge::Convergence;
pub use discretisation::Route;
pub use field::Field;
pub use measure::{Integral, Peak, Probe, Readings};
pub use progress::{Progress, Stage};
pub use quantity::Quantity;
pub use report::{BusBytes, GpuWork, Report, Seconds};
pub use solution::Solution;
pub use trial::TrialFunction;

pub(crate) use footprint::check_footprint;

use crate::atomic_file::AtomicFile;
use crate::form::Formulation;
use crate::lock::lock;
use crate::{Engine, Mesh, Result};

/// A formulation on a mesh, and how to solve it. Clones share the mesh and the engine.
///
/// Everything runs on the current [rayon](https://docs.rs/rayon) thread pool.
#[derive(Clone)]
#[must_use]
pub struct Study {
    mesh: Arc<Mesh>,
    formulation: Arc<Formulation>,
    engine: Arc<Engine>,
    solver: Solver,
    solver_device: SolverDevice,
    route: Route,
    quadrature_order: Option<usize>,
    requests: measure::Requests,
    export: Option<PathBuf>,
    observer: Option<Arc<progress::Observer>>,
    /// Every notice so far, and how many of them have been taken.
    notices: Arc<Mutex<(Vec<String>, usize)>>,
    /// How long the mesh took to read, build or refine.
    mesh_seconds: f64,
}

impl Study {
    /// A study with the default engine, solver and route. The mesh's
    /// [surfaces](Mesh::with_surface) are followed to the degree of the unknowns.
    pub fn new(mesh: impl Into<Arc<Mesh>>, formulation: Formulation) -> Self {
        let (mut mesh, degree, mut warning) = (mesh.into(), formulation.degree(), None);
        if mesh.has_surfaces_below(degree) {
            match Mesh::clone(&mesh).with_surfaces(&[], degree) {
                Ok(curved) => mesh = Arc::new(curved),
                Err(error) => warning = Some(error),
            }
        }
        let study = Self {
            mesh,
            formulation: Arc::new(formulation),
            engine: Arc::default(),
            solver: Solver::default(),
            solver_device: SolverDevice::default(),
            route: Route::default(),
            quadrature_order: None,
            requests: measure::Requests::default(),
            export: None,
            observer: None,
            notices: Arc::default(),
            mesh_seconds: 0.0,
        };
        study.mesh.notices().iter().for_each(|notice| study.notify(notice.clone()));
        if let Some(error) = warning {
            study
                .notify(format!("warning: the surfaces stay below degree {degree}, since {error}"));
        }
        study
    }

    /// Chooses where the local stage runs.
    pub fn with_engine(self, engine: impl Into<Arc<Engine>>) -> Self {
        Self { engine: engine.into(), ..self }
    }

    /// Chooses the global solver.
    pub fn with_solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Chooses where CG iterates.
    pub fn with_solver_device(self, solver_device: SolverDevice) -> Self {
        Self { solver_device, ..self }
    }

    /// Chooses among the three ways to implement a DPG method.
    pub fn with_route(self, route: Route) -> Self {
        Self { route, ..self }
    }

    /// Sets the degree to which data and error norms are integrated exactly. The defaults are at
    /// least twice the test degree, and twice the degree of u plus 4.
    pub fn with_quadrature_order(self, order: usize) -> Self {
        Self { quadrature_order: Some(order), ..self }
    }

    /// Makes each solve report the fields at a point or along a line, in [`Report::probes`].
    pub fn with_probe(mut self, probe: Probe) -> Self {
        self.requests.probes.push(probe);
        self
    }

    /// Makes each solve report an integral, in [`Report::integrals`].
    pub fn with_integral(mut self, integral: Integral) -> Self {
        self.requests.integrals.push(integral);
        self
    }

    /// Makes each solve write its matrix to `path` in Matrix Market form, and its right-hand side
    /// beside it, with `-rhs` added to the name. Fails now if either cannot be written.
    pub fn with_matrix_export(self, path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        AtomicFile::check(&path)?;
        AtomicFile::check(&crate::system::load_path(&path))?;
        Ok(Self { export: Some(path), ..self })
    }

    /// Calls `observer` as the work goes on, from any thread. If it breaks, the solve ends with
    /// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
    pub fn with_progress(
        self,
        observer: impl Fn(Progress) -> std::ops::ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    pub(crate) fn with_mesh_seconds(self, mesh_seconds: f64) -> Self {
        Self { mesh_seconds, ..self }
    }

    /// The mesh of [`solve`](Self::solve), and the first of a study of several, which
    /// [`adapt`](Self::adapt) may [split](Mesh::split).
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The engine that runs the local stage.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// What a user should be told and has not been yet, a line each. The library never prints.
    pub fn take_notices(&self) -> Vec<String> {
        let mut guard = lock(&self.notices);
        let (notices, taken) = &mut *guard;
        let fresh = notices[std::mem::replace(taken, notices.len())..].iter().cloned();
        fresh.chain(self.engine.take_notices()).collect()
    }

    pub(crate) fn notify(&self, notice: String) {
        let notices = &mut lock(&self.notices).0;
        if !notices.contains(&notice) {
            notices.push(notice);
        }
    }

    /// Gives the notices that the formulation has about the mesh.
    fn inspect(&self) -> Result<()> {
        for inspection in &self.formulation.advice.inspections {
            inspection.0(&self.mesh)?.into_iter().for_each(|notice| self.notify(notice));
        }
        Ok(())
    }

    /// The notices so far that are warnings.
    fn warnings(&self) -> Vec<String> {
        let notices = &lock(&self.notices).0;
        notices.iter().filter(|notice| notice.starts_with("warning: ")).cloned().collect()
    }

    /// The same study on the mesh that `refine` makes from this one's.
    fn refined(&self, refine: impl FnOnce(&Mesh) -> Result<Mesh>) -> Result<Self> {
        self.report_progress(Stage::Mesh, 0, None)?;
        let start = std::time::Instant::now();
        let mesh = Arc::new(refine(&self.mesh)?);
        mesh.refinement_notices().iter().for_each(|notice| self.notify(notice.clone()));
        Ok(Self { mesh, mesh_seconds: start.elapsed().as_secs_f64(), ..self.clone() })
    }
}

impl std::fmt::Debug for Study {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Study of {} cells of {}", self.mesh.cell_count(), self.mesh.name())
    }
}
