//! Problem files: a mesh, an equation or a typed form, and a method, written in TOML.
//!
//! The text is decoded (`text`) and parsed into a tree whose values know where they were written
//! (`tree`). Overrides change that tree, and then each section is read from it.

mod adapt;
mod domain;
mod equation;
mod form;
mod geometry;
mod kind;
mod overrides;
mod parameters;
mod pml;
mod requests;
mod scalar;
mod section;
mod settings;
mod stand_ins;
mod syntax;
mod text;
mod tree;
mod values;
mod vector;

use std::path::Path;
use std::time::Instant;

use self::domain::Domain;
use self::equation::Statement;
use self::form::Typed;
use self::parameters::Scope;
use self::requests::Requests;
use self::section::Sections;
use self::settings::Settings;
use self::tree::Place;
use crate::error::Whence;
use crate::form::Formulation;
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
    physics: Physics,
    settings: Settings,
    requests: Requests,
    /// About keys that have no effect.
    notices: Vec<String>,
}

#[derive(Clone, Debug)]
enum Physics {
    Shipped(Box<Statement>),
    Typed(Box<Typed>),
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
        let physics = match &sections.form {
            Some(form) => Physics::Typed(Typed::read(form, &sections, &mut scope)?.into()),
            None => Physics::Shipped(Statement::read(&sections, &mut scope)?.into()),
        };
        let requests = Requests::read(&sections, &mut scope)?;
        Ok(Self { file, domain, physics, settings, requests, notices: scope.finish()? })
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
        let degree = |types: &[CellType]| self.formulate(types).map_or(0, |own| own.degree());
        let approve = |types: &[CellType], _| Ok(((), degree(types)));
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
        let (mesh, mut formulation) = self.domain.build(|cell_types, cells| {
            let formulation = self
                .formulate(cell_types)
                .map_err(|error| self.locate_or(error, &self.settings.place))?;
            check_footprint(&formulation, route, cell_types, false, cells)
                .map_err(|error| self.locate_or(error, self.domain.size_place()))?;
            let degree = formulation.degree();
            Ok((formulation, degree))
        })?;
        let remarks = match &self.physics {
            Physics::Shipped(statement) => statement.check_names(&mesh)?,
            Physics::Typed(form) => {
                form.survey(&mut formulation, &mesh).map_err(|error| self.locate(error))?
            }
        };

        let mut study = Study::new(mesh, formulation)
            .with_solver(solver)
            .with_solver_device(solver_device)
            .with_route(route);
        if let Some(order) = quadrature_order {
            study = study.with_quadrature_order(order);
        }
        self.notices.iter().cloned().chain(remarks).for_each(|notice| study.notify(notice));
        Ok(self.requests.add_to(study).with_mesh_seconds(start.elapsed().as_secs_f64()))
    }

    fn formulate(&self, cell_types: &[CellType]) -> Result<Formulation> {
        match &self.physics {
            Physics::Shipped(statement) => {
                statement.formulate(cell_types[0].dimension(), &self.settings)
            }
            Physics::Typed(form) => form.formulate(cell_types),
        }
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
        let blamed = match (error.whence(), &self.physics) {
            (Whence::Stated, _) => return error,
            _ if !error.is_bad_input() => return error,
            (Whence::Key("boundary"), Physics::Shipped(statement)) => statement.first_condition(),
            (Whence::Key("boundary"), Physics::Typed(form)) => form.first_condition(),
            (Whence::Key(key), _) => self.settings.place_of(key),
            (Whence::Unknown, Physics::Typed(form)) => form.suspect(error.kind()),
            (Whence::Unknown, Physics::Shipped(_)) => None,
        };
        error.at(blamed.unwrap_or(otherwise))
    }
}
