//! Engines, comparisons and quadrature that the tests share.

use std::f64::consts::PI;
use std::fmt::Write;
use std::sync::{Arc, OnceLock};

use riesz::form::Formulation;
use riesz::formulations::{Equation, Method};
use riesz::study::{Field, Report, Route};
use riesz::{Backend, Engine, Mesh, Shape, Solution, Study};

pub const BACKENDS: [Backend; 3] = [Backend::Reference, Backend::Cpu, Backend::Gpu];
pub const ROUTES: [Route; 3] = [Route::NormalEquations, Route::OptimalTest, Route::Mixed];

pub type Point = [f64; 3];

/// One of the shipped formulations.
pub type Formulate = fn(usize, &Equation, Method) -> riesz::Result<Formulation>;

/// An engine for a back end. There is one for the GPU, so that each kernel is compiled once.
pub fn engine(backend: Backend) -> Arc<Engine> {
    static GPU: OnceLock<riesz::Result<Arc<Engine>>> = OnceLock::new();
    let open = || Engine::with_backend(backend).map(Arc::new);
    let engine = if backend == Backend::Gpu { GPU.get_or_init(open).clone() } else { open() };
    engine.unwrap_or_else(|error| {
        panic!("{error}; without a GPU, install mesa-vulkan-drivers and libvulkan1")
    })
}

/// The unit interval, square or cube, with its inner vertices moved off the grid.
pub fn jittered(dimension: usize, cells: usize) -> Mesh {
    let shape = [Shape::Interval, Shape::Square, Shape::Cube][dimension - 1];
    Mesh::jittered(shape, cells, 0.15).unwrap()
}

/// A mesh on the points of `grid`, read from a Gmsh file of these cells and facets with their tags.
/// `names` are those of the facets' tags from 1 on.
pub fn tagged(grid: &Mesh, names: &[&str], elements: &[(usize, Vec<u32>)]) -> Mesh {
    let mut text =
        format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n", names.len());
    (1..).zip(names).for_each(|(tag, name)| {
        writeln!(text, "{} {tag} \"{name}\"", grid.dimension() - 1).unwrap()
    });
    writeln!(text, "$EndPhysicalNames\n$Nodes\n{}", grid.vertex_count()).unwrap();
    (1..)
        .zip(grid.points())
        .for_each(|(k, [x, y, z])| writeln!(text, "{k} {x:e} {y:e} {z:e}").unwrap());
    writeln!(text, "$EndNodes\n$Elements\n{}", elements.len()).unwrap();
    for (number, (tag, corners)) in (1..).zip(elements) {
        let nodes: Vec<String> = corners.iter().map(|vertex| (vertex + 1).to_string()).collect();
        let kind = [15, 1, 2, 4][corners.len() - 1];
        writeln!(text, "{number} {kind} 2 {tag} {tag} {}", nodes.join(" ")).unwrap();
    }
    let file = tempfile::Builder::new().suffix(".msh").tempfile().unwrap();
    std::fs::write(&file, text + "$EndElements\n").unwrap();
    Mesh::read(file.path()).unwrap()
}

/// A shipped formulation on the `cpu` back end.
pub fn study(mesh: Mesh, formulate: Formulate, equation: &Equation, method: Method) -> Study {
    let formulation = formulate(mesh.dimension(), equation, method).unwrap();
    Study::new(mesh, formulation).with_engine(engine(Backend::Cpu))
}

/// Solves on a back end, and checks that it was the one that ran.
pub fn solve_on(backend: Backend, study: &Study) -> Solution {
    let solution = study.clone().with_engine(engine(backend)).solve();
    let solution = solution.unwrap_or_else(|error| panic!("{backend:?}: {error}"));
    assert_eq!(solution.report().backend, backend);
    solution
}

/// The powers of h at which a study's figures fall between its last two levels.
#[derive(Debug)]
pub struct Rates {
    pub l2: f64,
    pub h1: Option<f64>,
    pub estimator: f64,
}

impl Rates {
    pub fn of(study: &Study, levels: usize) -> Self {
        let reports: Vec<Report> =
            study.converge(levels).map(|level| level.unwrap().report().clone()).collect();
        let [coarse, fine] = reports.last_chunk().expect("a rate needs two levels");
        let rate = |coarse: Option<f64>, fine: Option<f64>| Some((coarse? / fine?).log2());
        Self {
            l2: rate(coarse.error_l2, fine.error_l2).expect("the exact solution is given"),
            h1: rate(coarse.error_h1, fine.error_h1),
            estimator: (coarse.estimator / fine.estimator).log2(),
        }
    }

    /// The L² error falls like h^`l2`, and the estimator and any H¹ error like h^`energy`. Coarse
    /// meshes may fall a quarter of an order short, or run ahead by less than a whole one.
    #[track_caller]
    pub fn assert_orders(&self, l2: usize, energy: usize, case: &str) {
        let near = |rate: f64, order: usize| (-0.25..0.75).contains(&(rate - order as f64));
        assert!(
            near(self.l2, l2)
                && near(self.estimator, energy)
                && self.h1.is_none_or(|rate| near(rate, energy)),
            "{case}: expected orders {l2} and {energy}, but found {self:.2?}"
        );
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found:e} is not {expected:e} ± {tolerance:e}");
}

/// A real scalar field on one cell.
pub fn value_in(field: &Field, cell: usize, point: Point) -> f64 {
    field.in_cell(cell, point).unwrap()[0].re
}

pub fn corners(mesh: &Mesh, cell: usize) -> Vec<Point> {
    mesh.cell(cell).iter().map(|&vertex| mesh.points()[vertex as usize]).collect()
}

/// A point of a cell near each of its corners. None lies on a line of symmetry.
pub fn probes(mesh: &Mesh, cell: usize) -> Vec<Point> {
    let corners = corners(mesh, cell);
    let near = |nearest: usize| {
        let weight = |k: usize| if k == nearest { 20.0 } else { 1.0 + k as f64 };
        let total: f64 = (0..corners.len()).map(weight).sum();
        [0, 1, 2].map(|a| corners.iter().zip(0..).map(|(x, k)| weight(k) * x[a] / total).sum())
    };
    (0..corners.len()).map(near).collect()
}

/// The largest difference of two fields at the probes, relative to the first field's largest value.
/// Their meshes have the same cells, but may be scaled copies of each other.
pub fn distance(first: &Field, second: &Field) -> f64 {
    let samples = |field: &Field| -> Vec<riesz::Complex64> {
        let of_cell = |cell: usize| {
            let points = probes(field.mesh(), cell).into_iter();
            points.flat_map(move |point| field.in_cell(cell, point).unwrap())
        };
        (0..field.mesh().cell_count()).flat_map(of_cell).collect()
    };
    let (first, second) = (samples(first), samples(second));
    assert_eq!(first.len(), second.len());
    assert!(first.iter().chain(&second).all(|value| value.is_finite()));
    let gap = first.iter().zip(&second).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
    gap / first.iter().map(|value| value.norm()).fold(0.0, f64::max)
}

/// The Legendre polynomial of a degree on (0, 1), and its derivative.
pub fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let (t, mut before, mut value, mut slope) = (2.0 * x - 1.0, 0.0, 1.0, 0.0);
    for k in (1..=degree).map(|k| k as f64) {
        slope = t * slope + k * value;
        (before, value) = (value, ((2.0 * k - 1.0) * t * value - (k - 1.0) * before) / k);
    }
    (value, 2.0 * slope)
}

/// The points and weights of the Gauss rule on (0, 1).
pub fn gauss(count: usize) -> Vec<(f64, f64)> {
    let node = |k: usize| {
        let mut x = 0.5 - 0.5 * (PI * (k as f64 + 0.75) / (count as f64 + 0.5)).cos();
        for _ in 0..8 {
            let (value, slope) = legendre(count, x);
            x -= value / slope;
        }
        (x, 1.0 / (x * (1.0 - x) * legendre(count, x).1.powi(2)))
    };
    (0..count).map(node).collect()
}
