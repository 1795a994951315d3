//! The default methods on problems drawn at random, against a Galerkin solution of higher order.
//! `RIESZ_SEEDS=0..5000` draws others than the usual few.

mod draw;
mod physics;

use riesz::formulations::{Method, galerkin, primal, ultraweak};
use riesz::study::Solver;
use riesz::{Mesh, Solution};

use crate::support::{Formulate, corners, gauss, study, value_in};
use draw::{Drawn, draw};

/// Errors below this share of u are round-off.
const NOISE: f64 = 1e-8;

fn seeds() -> std::ops::Range<u64> {
    let seeds = std::env::var("RIESZ_SEEDS").unwrap_or("0..24".to_owned());
    let (first, end) = seeds.split_once("..").expect("RIESZ_SEEDS is a range such as 0..5000");
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn the_default_methods_are_as_good_as_galerkin_and_balance_their_fluxes() {
    let failures = seeds().filter_map(|seed| {
        let drawn = draw(seed);
        let mut faults = faults(&drawn).unwrap_or_else(|error| vec![error]);
        if drawn.digits > 11.0 && faults.iter().any(|fault| fault.contains("round-off")) {
            faults.clear();
        }
        (!faults.is_empty()).then(|| format!("{}: {}", drawn.description, faults.join("; ")))
    });
    let failures: Vec<String> = failures.collect();
    assert!(failures.is_empty(), "{} failed:\n{}", failures.len(), failures.join("\n"));
}

fn faults(Drawn { mesh, equation, order, .. }: &Drawn) -> Result<Vec<String>, String> {
    let solve = |name: &str, formulate: Formulate, order: usize, solver: Solver| {
        let study = study(mesh.clone(), formulate, equation, Method::order(order));
        study.with_solver(solver).solve().map_err(|error| format!("{name}: {error}"))
    };
    let rule = Quadrature::new(mesh, order + 3);
    let reference = solve("reference", galerkin, order + 2, Solver::Direct)?;
    let truth = rule.sample(&reference);
    let error = |solution: &Solution| rule.distance(&rule.sample(solution), &truth);
    let noise = NOISE * rule.distance(&truth, &vec![0.0; truth.len()]);
    let baseline = solve("galerkin", galerkin, *order, Solver::Direct)?;
    let standard = error(&baseline);
    // Where good conductors meet at a point, no order converges. The reference then shares the error
    // of `galerkin` and `primal`, and is no truth to hold another method to.
    let converges = reference.report().estimator < 0.8 * baseline.report().estimator;
    // At a singularity the error of every method spreads, and Galerkin's shows how far.
    let best = rule.distance(&rule.project(&truth, *order), &truth).max(standard);

    let mut faults = Vec::new();
    for (name, formulate, goal) in
        [("primal", primal as Formulate, standard), ("ultraweak", ultraweak, best)]
    {
        for solver in [Solver::Direct, Solver::Cg] {
            let solution = solve(name, formulate, *order, solver)?;
            let (report, ratio) = (solution.report(), error(&solution) / (goal + noise));
            let mut fault = |what: String| faults.push(format!("{name} {solver:?} {what}"));
            if ratio > 2.0 && (converges || name == "primal") {
                let share = NOISE * error(&solution) / noise;
                fault(format!("has {ratio:.1e} times the error, {share:.0e} of u"));
            }
            let source = report.source_total.unwrap().re();
            let through: f64 = report.fluxes.values().map(|flux| flux.re().abs()).sum();
            let lost = (report.fluxes["all"].re() - source).abs();
            if lost > 1e-3 * source.abs().max(through)
                && standard > noise
                && (source != 0.0 || report.fluxes.len() > 2)
            {
                fault(format!("loses {lost:.1e} of {source:.1e} and {through:.1e}"));
            }
            report.warnings.iter().for_each(|warning| fault(warning.chars().take(50).collect()));
        }
    }
    Ok(faults)
}

/// A collapsed Gauss rule on every cell of a mesh whose cells are equal in size.
struct Quadrature<'a> {
    mesh: &'a Mesh,
    /// Barycentric coordinates, and the weight.
    nodes: Vec<(Vec<f64>, f64)>,
}

impl<'a> Quadrature<'a> {
    fn new(mesh: &'a Mesh, points: usize) -> Self {
        let mut nodes = vec![(vec![1.0], 1.0)];
        for power in 0..mesh.dimension() as i32 {
            let raise = |(base, weight): (Vec<f64>, f64)| {
                gauss(points + 1).into_iter().map(move |(x, w)| {
                    let shares = base.iter().map(|share| share * x).chain([1.0 - x]);
                    (shares.collect(), weight * w * x.powi(power))
                })
            };
            nodes = nodes.into_iter().flat_map(raise).collect();
        }
        Self { mesh, nodes }
    }

    /// u at the nodes, each times the square root of its weight.
    fn sample(&self, solution: &Solution) -> Vec<f64> {
        let (u, mut values) = (solution.u(), Vec::new());
        for cell in 0..self.mesh.cell_count() {
            let corners = corners(self.mesh, cell);
            values.extend(self.nodes.iter().map(|(shares, weight)| {
                let point =
                    [0, 1, 2].map(|k| shares.iter().zip(&corners).map(|(s, x)| s * x[k]).sum());
                weight.sqrt() * value_in(&u, cell, point)
            }));
        }
        values
    }

    fn distance(&self, first: &[f64], second: &[f64]) -> f64 {
        first.iter().zip(second).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
    }

    /// The best approximation of some samples by a polynomial of this degree on each cell.
    fn project(&self, samples: &[f64], degree: usize) -> Vec<f64> {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let onto = |basis: &[Vec<f64>], values: &[f64]| -> Vec<f64> {
            let parts: Vec<f64> = basis.iter().map(|own| dot(own, values)).collect();
            (0..values.len())
                .map(|k| basis.iter().zip(&parts).map(|(own, part)| part * own[k]).sum())
                .collect()
        };
        let (d, mut basis) = (self.mesh.dimension() as u32, Vec::new());
        for code in 0..(degree + 1).pow(d) {
            let powers: Vec<usize> =
                (0..d).map(|k| code / (degree + 1).pow(k) % (degree + 1)).collect();
            if powers.iter().sum::<usize>() <= degree {
                let monomial = |(shares, weight): &(Vec<f64>, f64)| {
                    shares.iter().zip(&powers).map(|(s, &n)| s.powi(n as i32)).product::<f64>()
                        * weight.sqrt()
                };
                let values: Vec<f64> = self.nodes.iter().map(monomial).collect();
                let known = onto(&basis, &values);
                let norm = self.distance(&values, &known);
                basis.push(
                    values.iter().zip(known).map(|(value, known)| (value - known) / norm).collect(),
                );
            }
        }
        samples.chunks(self.nodes.len()).flat_map(|values| onto(&basis, values)).collect()
    }
}
