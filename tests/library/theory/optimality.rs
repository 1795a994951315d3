//! What makes the method optimal, for any formulation. Inner products in the test space are
//! integrated here, from the fields that riesz returns.

use riesz::form::{Formulation, Space, cell, dot, grad, normal, skeleton, value};
use riesz::formulations::{Equation, Method, TestNorm, primal, ultraweak};
use riesz::study::{Field, TrialFunction};
use riesz::{Backend, Study};

use super::dense::{Jet, Triangle, gradient_product};
use crate::equations::cases;
use crate::support::{
    BACKENDS, Formulate, Point, assert_close, engine, jittered, probes, solve_on, study, value_in,
};

/// −Δu = 1 + 6xy with the H¹ test norm, on 8 triangles.
fn laplacian(backend: Backend) -> Study {
    let (equation, method) = (Equation::new().source("1 + 6*x*y"), Method::order(1));
    study(jittered(2, 2), primal, &equation, method.test_norm(TestNorm::H1))
        .with_engine(engine(backend))
}

/// The values and gradients of a function at the quadrature points, times the roots of the weights.
fn sample(study: &Study, function: impl Fn(usize, Point) -> f64) -> Vec<Jet> {
    let jet = |cell: usize, ([x, y, _], weight): (Point, f64)| {
        // These differences are exact up to degree 4.
        let slope = |dx: f64, dy: f64| {
            let at = |step: f64| function(cell, [x + step * dx, y + step * dy, 0.0]);
            (8.0 * (at(0.1) - at(-0.1)) - (at(0.2) - at(-0.2))) / 1.2
        };
        [function(cell, [x, y, 0.0]), slope(1.0, 0.0), slope(0.0, 1.0)].map(|v| v * weight.sqrt())
    };
    let rule = |cell: usize| Triangle::of(study.mesh(), cell).rule().into_iter();
    (0..study.mesh().cell_count()).flat_map(|k| rule(k).map(move |x| jet(k, x))).collect()
}

fn sample_field(study: &Study, field: &Field) -> Vec<Jet> {
    sample(study, |cell, point| value_in(field, cell, point))
}

fn h1_product(u: &[Jet], v: &[Jet]) -> f64 {
    u.iter().zip(v).map(|(&u, &v)| u[0] * v[0] + gradient_product(u, v)).sum()
}

#[test]
fn the_optimal_test_function_attains_the_supremum() {
    for backend in BACKENDS {
        // z is a function w with the flux of a field q. By the divergence theorem,
        // b(z, v) = (−div q, v) + (∇w − q, ∇v), and `parts` holds those three factors.
        let study = laplacian(backend);
        let flux = dot(["x + 2*y", "x - 3*y"], normal());
        let z = study.interpolate(&[("u", value("x^2 + x*y")), ("flux", flux)]).unwrap();
        let parts = [
            sample(&study, |_, _| 2.0),
            sample(&study, |_, [x, y, _]| x - y),
            sample(&study, |_, [_, y, _]| 3.0 * y),
        ];
        let quotient = |v: &[Jet]| {
            let term = |(k, v): (usize, &Jet)| (0..3).map(|a| parts[a][k][0] * v[a]).sum::<f64>();
            v.iter().enumerate().map(term).sum::<f64>().abs() / h1_product(v, v).sqrt()
        };

        let best = sample_field(&study, &study.optimal_test_function(&z).unwrap()[0]);
        let supremum = study.energy_norm(&z).unwrap();
        assert_close(quotient(&best), supremum, 1e-11);
        assert_close(h1_product(&best, &best).sqrt(), supremum, 1e-11);
        for index in 0..10 {
            let other = sample(&study, |cell, point| {
                let size = ((cell + 3 * index) as f64).cos();
                size * Triangle::of(study.mesh(), cell).monomials(3, point)[index][0]
            });
            for step in [-1e-2, 1e-2, 10.0] {
                let add = |(v, w): (&Jet, &Jet)| [0, 1, 2].map(|a| v[a] + step * w[a]);
                assert!(quotient(&best.iter().zip(&other).map(add).collect::<Vec<_>>()) < supremum);
            }
        }
    }
}

/// The basis functions of a cell that leave the boundary values of u alone: those of the flux, and
/// those of u that vanish on the boundary.
fn free_functions(study: &Study, cell: usize) -> Vec<TrialFunction> {
    let function = |name: &str, index: usize| study.basis_function(name, cell, index).unwrap();
    let vanishes = |z: &TrialFunction| {
        let edges = |t: f64| [[t, 0.0, 0.0], [t, 1.0, 0.0], [0.0, t, 0.0], [1.0, t, 0.0]];
        let mut points = (0..=4).flat_map(|k| edges(f64::from(k) / 4.0));
        points.all(|point| z.fields()[0].at(point).unwrap()[0].norm() < 1e-12)
    };
    let of_u = (0..6).map(|index| function("u", index)).filter(vanishes);
    of_u.chain((0..6).map(|index| function("flux", index))).collect()
}

#[test]
fn the_estimator_is_orthogonal_to_the_optimal_test_space() {
    for (backend, cells) in BACKENDS.into_iter().zip([0..3, 3..6, 6..8]) {
        let study = laplacian(backend);
        let solution = solve_on(backend, &study);
        let epsilon = sample_field(&study, &solution.error_representation().unwrap()[0]);
        let estimator = solution.report().estimator;
        assert!(estimator > 1e-2);
        assert_close(h1_product(&epsilon, &epsilon).sqrt(), estimator, 1e-12);
        for (own, indicator) in epsilon.chunks(epsilon.len() / 8).zip(solution.indicators()) {
            assert_close(h1_product(own, own).sqrt(), *indicator, 1e-12);
        }
        for z in cells.flat_map(|cell| free_functions(&study, cell)) {
            let test = sample_field(&study, &study.optimal_test_function(&z).unwrap()[0]);
            let scale = estimator * h1_product(&test, &test).sqrt();
            assert_close(h1_product(&epsilon, &test) / scale, 0.0, 1e-10);
        }
    }
}

#[test]
fn the_solution_minimises_the_residual() {
    // Under Robin conditions alone u is free everywhere. Any step z from the minimum then adds
    // exactly its squared energy norm to the squared residual.
    for formulate in [primal as Formulate, ultraweak] {
        for (dimension, equation) in
            [(2, cases::smooth(2)), (2, cases::complex(2)), (3, cases::constant(3))]
        {
            let equation = equation.robin("all", 2.0, "x");
            let study = study(jittered(dimension, 1), formulate, &equation, Method::order(1));
            let solution = study.solve().unwrap();
            let (x, least) = (solution.trial_function(), solution.report().estimator);
            assert_close(study.residual_norm(x).unwrap() / least, 1.0, 1e-10);
            let steps =
                [study.interpolate(&[("u", value("x - y^2"))]), study.basis_function("u", 1, 2)];
            for (z, step) in steps.into_iter().map(Result::unwrap).zip([0.1, -0.05]) {
                let residual = study.residual_norm(&x.plus(step, &z).unwrap()).unwrap();
                let expected = least.hypot(step * study.energy_norm(&z).unwrap());
                assert!(residual > least);
                assert_close(residual / expected, 1.0, 1e-10);
            }
        }
    }
}

#[test]
fn the_error_representation_is_the_optimal_test_function_of_the_error() {
    // The exact solution lies in the trial space of order 3, which gets the same test space.
    let exact = "x*(1-x)*y*(1-y)";
    let coarse = Method::order(1).test_order(5);
    let solution = study(jittered(2, 1), primal, &Equation::new().exact(exact), coarse);
    let solution = solution.solve().unwrap();

    let mut form = Formulation::new();
    let u = form.trial("u", Space::Continuous(4));
    let flux = form.trial("flux", Space::NormalTrace(3));
    let v = form.test("v", Space::Broken(5));
    form.bilinear(cell(grad(u), grad(v)) - skeleton(flux, v));
    form.test_norm([grad(v), value(v)]);
    let rich = Study::new(jittered(2, 1), form).with_engine(engine(Backend::Cpu));
    let normal_derivative = dot(grad(exact), normal());
    let x = rich.interpolate(&[("u", value(exact)), ("flux", normal_derivative)]).unwrap();

    let of_exact = rich.optimal_test_function(&x).unwrap().remove(0);
    let of_discrete = solution.study().optimal_test_function(solution.trial_function()).unwrap();
    let epsilon = solution.error_representation().unwrap().remove(0);
    for cell in 0..2 {
        for point in probes(rich.mesh(), cell) {
            let difference =
                value_in(&of_exact, cell, point) - value_in(&of_discrete[0], cell, point);
            assert_close(value_in(&epsilon, cell, point), difference, 1e-12);
        }
    }
}

#[test]
fn a_trial_function_of_another_study_or_name_is_refused() {
    let (study, other) = (laplacian(Backend::Cpu), laplacian(Backend::Cpu));
    let foreign = other.basis_function("u", 0, 0).unwrap();
    assert!(study.energy_norm(&foreign).unwrap_err().to_string().contains("another mesh"));
    let message =
        |name, cell, index| study.basis_function(name, cell, index).unwrap_err().to_string();
    assert!(message("flx", 0, 0).contains("did you mean \"flux\""));
    assert!(message("u", 8, 0).contains("8 cells") && message("u", 0, 6).contains("it has 6"));
}
