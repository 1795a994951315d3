//! Problem files: a mesh, an equation and a method, written in TOML.
//!
//! The text is decoded (`text`) and parsed into a tree whose values know where they were written
//! (`tree`). Overrides change that tree, and then each section is read from it.

mod adapt;
mod domain;
mod equation;
mod geometry;
mod overrides;
mod parameters;
mod pml;
mod requests;
mod section;
mod settings;
mod syntax;
mod text;
mod tree;

use std::path::Path;
use std::time::Instant;

use self::domain::Domain;
use self::equation::Statement;
use self::parameters::Scope;
use self::requests::Requests;
use self::section::Sections;
use self::settings::Settings;
use self::tree::Place;
use crate::error::Whence;
use crate::study::{Adapt, check_footprint};
use crate::{CellType, Error, Mesh, Result, Study};

/// A problem file, read and checked.
///
/// ```
/// use riesz::problem::Problem;
///
/// let problem = Problem::read("examples/poisson.toml", &["method.order=3"])?;
/// let solution = problem.study()?.solve().map_err(|error| problem.locate(error))?;
/// assert!(solution.report().estimator < 1e-12);
/// # Ok::<(), riesz::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem {
    file: Place,
    domain: Domain,
    statement: Statement,
    settings: Settings,
    requests: Requests,
    /// About keys that have no effect.
    notices: Vec<String>,
}

impl Problem {
    /// Reads a file, and applies `overrides` such as `"method.order=3"` to it in turn.
    ///
    /// # Errors
    ///
    /// If the file or an override is malformed. The message gives the file, the line and the cause.
    pub fn read(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let path = path.as_ref();
        let bytes = text::load(path).map_err(|error| error.at(path.display()))?;
        let file = Place::new(path.display());
        let mut root = syntax::parse(&text::decode(&bytes, &file)?, &file)?;
        overrides.iter().try_for_each(|setting| overrides::apply(&mut root, setting))?;

        let sections = Sections::new(&root)?;
        let mut scope = Scope::new(sections.parameters)?;
        let domain = Domain::read(&sections, path, &mut scope)?;
        let settings = Settings::read(&sections, &mut scope)?;
        let statement = Statement::read(&sections, &mut scope)?;
        let requests = Requests::read(&sections, &mut scope)?;
        Ok(Self { file, domain, statement, settings, requests, notices: scope.finish()? })
    }

    /// The Gmsh file that the problem names, if any.
    #[doc(hidden)]
    pub fn mesh_file(&self) -> Option<&Path> {
        self.domain.file()
    }

    /// Whether it has a `[[probe]]`.
    #[doc(hidden)]
    pub fn has_probes(&self) -> bool {
        !self.requests.probes.is_empty()
    }

    /// Reads or builds the mesh, and refines it as the problem asks.
    pub fn mesh(&self) -> Result<Mesh> {
        // The mesh is shown even if the rest of the problem is at fault.
        let degree = |dimension: usize| {
            Some(self.statement.formulate(dimension, &self.settings).ok()?.degree())
        };
        let approve = |types: &[CellType], _| Ok(((), degree(types[0].dimension()).unwrap_or(0)));
        self.domain.build(approve).map(|(mesh, ())| mesh)
    }

    /// The problem's formulation on its mesh, with the default engine.
    ///
    /// # Errors
    ///
    /// If the mesh is malformed or does not suit the rest of the problem, or if a solve would not
    /// fit in memory, which is found before a large mesh is built.
    pub fn study(&self) -> Result<Study> {
        let start = Instant::now();
        let Settings { solver, solver_device, route, quadrature_order, .. } = self.settings;
        let (mesh, formulation) = self.domain.build(|cell_types, cells| {
            let dimension = cell_types[0].dimension();
            let formulation = (self.statement.formulate(dimension, &self.settings))
                .map_err(|error| self.locate_or(error, &self.settings.place))?;
            check_footprint(&formulation, route, cell_types, false, cells)
                .map_err(|error| self.locate_or(error, self.domain.size_place()))?;
            let degree = formulation.degree();
            Ok((formulation, degree))
        })?;
        let overridden = self.statement.check_names(&mesh)?;

        let mut study = Study::new(mesh, formulation)
            .with_solver(solver)
            .with_solver_device(solver_device)
            .with_route(route);
        if let Some(order) = quadrature_order {
            study = study.with_quadrature_order(order);
        }
        self.notices.iter().cloned().chain(overridden).for_each(|notice| study.notify(notice));
        Ok(self.requests.add_to(study).with_mesh_seconds(start.elapsed().as_secs_f64()))
    }

    /// The settings of `[adapt]`.
    pub fn adapt(&self) -> Adapt {
        self.settings.adapt
    }

    /// Makes an error from a solve of this problem name the file, and the line at fault if there is
    /// one. Errors for which the input is not to blame are left as they are.
    pub fn locate(&self, error: Error) -> Error {
        self.locate_or(error, &self.file)
    }

    /// The layers below know nothing of files, but their errors carry the key at fault.
    fn locate_or(&self, error: Error, otherwise: &Place) -> Error {
        let blamed = match error.whence() {
            Whence::Stated => return error,
            _ if !error.is_bad_input() => return error,
            Whence::Key("boundary") => self.statement.first_condition(),
            Whence::Key(key) => self.settings.place_of(key),
            Whence::Unknown => None,
        };
        error.at(blamed.unwrap_or(otherwise))
    }
}
