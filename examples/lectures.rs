//! Redraws the two figures and the table of Gopalakrishnan's "Five lectures on DPG methods".
//!
//!     cargo run --release --example lectures -- FOLDER

use std::error::Error;
use std::path::Path;

use riesz::form::{Formulation, Space, cell, value};
use riesz::formulations::{Equation, Method, ode, ode_least_squares, primal};
use riesz::output::{Panel, StudyPlot, Table, plot_panels};
use riesz::study::{Adapt, Field, Marking};
use riesz::{Expression, Mesh, Result, Shape, Solution, Study};

/// A function with a layer at x = 1, whose width is 1/M for M = 30.
const LAYER: &str = "(exp(30*(x - 1)) - exp(-30)) / (1 - exp(-30))";
const DEGREES: [usize; 3] = [2, 4, 8];

/// (u, v) = (LAYER, v) for all v of degree p.
fn projection(p: usize) -> Formulation {
    let mut form = Formulation::new();
    let (u, v) = (form.trial("u", Space::Broken(p)), form.test("v", Space::Broken(p)));
    form.bilinear(cell(u, v));
    form.load(cell(LAYER, v));
    form.test_norm([value(v)]);
    form
}

/// The layer on one element: by the ideal Petrov–Galerkin method, by least squares, and projected.
pub fn one_element(p: usize) -> Result<[Field; 3]> {
    let (equation, method) = (Equation::new().exact(LAYER), Method::order(p));
    let solve = |form: Formulation| -> Result<Field> {
        let study = Study::new(Mesh::shape(Shape::Interval, 1)?, form);
        Ok(study.with_quadrature_order(60).solve()?.u())
    };
    Ok([
        solve(ode(1, &equation, method)?)?,
        solve(ode_least_squares(1, &equation, method)?)?,
        solve(projection(p))?,
    ])
}

fn panels() -> Result<Vec<Panel>> {
    let exact = Expression::parse(LAYER)?;
    let titles = ["Ideal Petrov–Galerkin", "Least squares", "L² projection"];
    let panel = |title| Panel::new(title).function("u", [0.0, 1.0], |x| exact.at([x, 0.0, 0.0]).re);
    let mut panels = Vec::from(titles.map(panel));
    for p in DEGREES {
        let pairs = panels.into_iter().zip(one_element(p)?);
        panels = pairs.map(|(panel, u)| panel.field(format!("p = {p}"), &u)).collect();
    }
    Ok(panels)
}

/// The Laplacian at p = 1, on uniform meshes from 4 × 4 to 64 × 64.
pub fn table() -> Result<Table> {
    let form = primal(2, &Equation::new().exact("x*(1-x)*y*(1-y)"), Method::order(1))?;
    let mut table = Table::converge();
    for solution in Study::new(Mesh::shape(Shape::Square, 4)?, form).converge(5) {
        table.push(solution?.report());
    }
    Ok(table)
}

/// A source that peaks at the origin. Each step bisects the half of the cells that are worst.
pub fn adaptive_steps() -> Result<Vec<Solution>> {
    let form = primal(2, &Equation::new().source("exp(-100*(x^2 + y^2))"), Method::order(1))?;
    let mut settings = Adapt::default();
    (settings.marking, settings.steps, settings.tolerance) = (Marking::TopHalf, 11, 0.0);
    let study = Study::new(Mesh::shape(Shape::Square, 2)?, form).with_quadrature_order(20);
    study.adapt(settings).collect()
}

/// Writes `one-element.png`, `table.txt` and `adaptive.png`.
pub fn redraw(folder: &Path) -> Result<(), Box<dyn Error>> {
    let explain = |error: std::io::Error| format!("cannot write in {}: {error}", folder.display());
    std::fs::create_dir_all(folder).map_err(explain)?;
    plot_panels(folder.join("one-element.png"), &panels()?)?;
    std::fs::write(folder.join("table.txt"), table()?.to_string()).map_err(explain)?;
    let mut plot = StudyPlot::adapt();
    adaptive_steps()?.iter().for_each(|solution| plot.push(solution));
    Ok(plot.save(folder.join("adaptive.png"))?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args_os().nth(1).ok_or("name a folder for the figures and the table")?;
    redraw(Path::new(&folder))
}
