//! The sections `[method]` and `[solver]`.

use super::adapt::read_adapt;
use super::kind::Kind;
use super::parameters::Scope;
use super::section::Sections;
use super::tree::Place;
use crate::Result;
use crate::form::Formulation;
use crate::formulations::{self, Equation, Method, TestNorm};
use crate::study::{Adapt, Route, Solver, SolverDevice};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Scheme {
    Primal,
    Ultraweak,
    Galerkin,
    Ode,
    OdeLeastSquares,
}

const FORMULATIONS: [(&str, Scheme); 5] = [
    ("primal", Scheme::Primal),
    ("ultraweak", Scheme::Ultraweak),
    ("galerkin", Scheme::Galerkin),
    ("ode", Scheme::Ode),
    ("ode-least-squares", Scheme::OdeLeastSquares),
];

const TEST_NORMS: [(&str, TestNorm); 5] = [
    ("scaled", TestNorm::Scaled),
    ("h1", TestNorm::H1),
    ("graph", TestNorm::Graph),
    ("natural", TestNorm::Natural),
    ("robust", TestNorm::Robust),
];

const ROUTES: [(&str, Route); 3] = [
    ("normal-equations", Route::NormalEquations),
    ("optimal-test", Route::OptimalTest),
    ("mixed", Route::Mixed),
];

const SOLVERS: [(&str, Solver); 3] =
    [("auto", Solver::Auto), ("direct", Solver::Direct), ("cg", Solver::Cg)];

const DEVICES: [(&str, SolverDevice); 3] =
    [("auto", SolverDevice::Auto), ("cpu", SolverDevice::Cpu), ("gpu", SolverDevice::Gpu)];

#[derive(Clone, Debug)]
pub(super) struct Settings {
    /// The default depends on the equation.
    scheme: Option<Scheme>,
    method: Method,
    pub route: Route,
    pub quadrature_order: Option<usize>,
    pub solver: Solver,
    pub solver_device: SolverDevice,
    pub adapt: Adapt,
    /// Where the formulation was chosen.
    pub place: Place,
    /// The keys whose values can be judged only on a mesh.
    places: Vec<(String, Place)>,
}

impl Settings {
    pub(super) fn read(sections: &Sections, scope: &mut Scope) -> Result<Self> {
        let section = &sections.method;
        let scheme = section.choice("formulation", &FORMULATIONS)?;
        let order = scope.count(section.get("order"), 0)?;
        let mut method = order.map_or_else(Method::default, Method::order);
        if let Some(order) = scope.count(section.get("test_order"), 0)? {
            method = method.test_order(order);
        }
        if let Some(norm) = section.choice("test_norm", &TEST_NORMS)? {
            method = method.test_norm(norm);
            if scheme == Some(Scheme::Galerkin) && !matches!(norm, TestNorm::Scaled | TestNorm::H1)
            {
                scope
                    .ignore(section.get("test_norm"), "galerkin's estimator uses the default norm");
            }
        }
        let mut route = section.choice("route", &ROUTES)?.unwrap_or_default();
        if scheme == Some(Scheme::Galerkin) {
            scope.ignore(section.get("route"), "galerkin is not a DPG method");
            route = Route::default();
        }
        let mut solver = sections.solver.choice("kind", &SOLVERS)?.unwrap_or_default();
        if route == Route::Mixed && solver == Solver::Cg {
            scope.ignore(sections.solver.get("kind"), "the mixed route needs the direct solver");
            solver = Solver::Direct;
        }
        let solver_device = sections.solver.choice("device", &DEVICES)?.unwrap_or_default();
        if solver == Solver::Direct && solver_device == SolverDevice::Gpu {
            scope.ignore(sections.solver.get("device"), "the direct solver runs on the CPU");
        }
        let judged = ["formulation", "order", "test_order", "test_norm", "quadrature_order"];
        let judged = judged.into_iter().filter_map(|key| section.get(key));
        let mut places: Vec<_> =
            judged.map(|node| (node.key.clone(), node.place.clone())).collect();
        let inside = sections.pml.and_then(|pml| pml.get("inside"));
        places.extend(inside.map(|node| ("pml".to_owned(), node.place.clone())));
        Ok(Self {
            scheme,
            method,
            route,
            quadrature_order: scope.count(section.get("quadrature_order"), 0)?,
            solver,
            solver_device,
            adapt: read_adapt(&sections.adapt, scope)?,
            place: section.get("formulation").map_or(section.place, |node| &node.place).clone(),
            places,
        })
    }

    pub(super) fn formulate(&self, dimension: usize, equation: &Equation) -> Result<Formulation> {
        let formulate = match self.scheme.unwrap_or(Scheme::Primal) {
            Scheme::Primal => formulations::primal,
            Scheme::Ultraweak => formulations::ultraweak,
            Scheme::Galerkin => formulations::galerkin,
            Scheme::Ode => formulations::ode,
            Scheme::OdeLeastSquares => formulations::ode_least_squares,
        };
        formulate(dimension, equation, self.method)
    }

    /// For an equation whose u is a vector: whether its formulation is the primal one, and the method.
    pub(super) fn for_vectors(&self, kind: Kind) -> Result<(bool, Method)> {
        let has_primal = kind != Kind::Maxwell;
        match self.scheme {
            None => Ok((has_primal, self.method)),
            Some(Scheme::Primal) if has_primal => Ok((true, self.method)),
            Some(Scheme::Ultraweak) => Ok((false, self.method)),
            Some(other) => Err(self.place.error(format_args!(
                "kind = \"{kind}\" has no formulation \"{}\"; it has {}",
                FORMULATIONS[other as usize].0,
                if has_primal { "primal and ultraweak" } else { "only ultraweak" }
            ))),
        }
    }

    pub(super) fn place_of(&self, key: &str) -> Option<&Place> {
        self.places.iter().find(|(known, _)| known == key).map(|(_, place)| place)
    }
}
