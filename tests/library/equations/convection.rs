//! Dominant convection: the robust norm stays near the best approximation where Galerkin oscillates.

use riesz::formulations::{Equation, Method, TestNorm, galerkin, ultraweak};
use riesz::study::{Adapt, Field};
use riesz::{Mesh, Shape, Study};

use super::layer::{Errors, Layer};
use crate::support::{assert_close, study};

fn coarse() -> Mesh {
    Mesh::shape(Shape::Square, 4).unwrap()
}

fn robust(equation: &Equation, p: usize) -> Study {
    study(coarse(), ultraweak, equation, Method::order(p).test_norm(TestNorm::Robust))
}

/// Adapts until the best approximation is `gain` times closer than any that misses the layer.
fn assert_near_best_at_every_step(epsilon: f64, p: usize, gain: f64) {
    let layer = Layer::new(epsilon);
    let mut settings = Adapt::default();
    (settings.steps, settings.max_unknowns) = (60, 400_000);
    let (mut ratios, mut reported) = (Vec::new(), Vec::new());
    for solution in robust(&layer.equation(), p).adapt(settings) {
        let solution = solution.unwrap();
        let Errors { actual, best } = layer.errors(&solution.u());
        ratios.push(actual / best);
        reported.push(solution.report().error_l2.unwrap() / actual);
        assert!(actual <= 5.0 * best, "ε = {epsilon:e}, p = {p}: the ratios are {ratios:.1?}");
        // The layer's own L² norm is √ε / 2.
        if best < epsilon.sqrt() / 2.0 / gain {
            let cells = solution.mesh().cell_count();
            println!("ε = {epsilon:e}, p = {p}: {ratios:.1?}; {actual:.1e} on {cells} cells");
            println!("  reported over true error: {reported:.2?}");
            return assert_close(reported[reported.len() - 1], 1.0, 0.05);
        }
    }
    panic!("ε = {epsilon:e}, p = {p}: the layer was never resolved");
}

#[test]
fn the_robust_norm_stays_within_5_times_the_best_error_at_diffusion_1e_2() {
    assert_near_best_at_every_step(1e-2, 1, 100.0);
}

#[test]
fn the_robust_norm_stays_within_5_times_the_best_error_at_diffusion_1e_3() {
    assert_near_best_at_every_step(1e-3, 1, 30.0);
}

#[test]
fn the_robust_norm_stays_within_5_times_the_best_error_at_diffusion_1e_4() {
    assert_near_best_at_every_step(1e-4, 1, 8.0);
}

#[test]
fn the_robust_norm_stays_within_5_times_the_best_error_at_other_orders() {
    assert_near_best_at_every_step(1e-2, 0, 2.0);
    assert_near_best_at_every_step(1e-3, 3, 30.0);
    assert_near_best_at_every_step(1e-4, 2, 2.0);
}

#[test]
fn a_high_quadrature_order_reports_the_true_error_of_an_unresolved_layer() {
    let layer = Layer::new(1e-2);
    let solution = robust(&layer.equation(), 1).with_quadrature_order(40).solve().unwrap();
    let actual = layer.errors(&solution.u()).actual;
    assert_close(solution.report().error_l2.unwrap() / actual, 1.0, 1e-4);
}

/// The total variation along y = 0.4. The exact solution falls from 0.95 to 0 there.
fn variation(u: &Field) -> f64 {
    let at = |k: i32| u.at([f64::from(k) / 64.0, 0.4, 0.0]).unwrap()[0].re;
    (0..64).map(|k| (at(k + 1) - at(k)).abs()).sum()
}

#[test]
fn galerkin_oscillates_on_the_coarse_mesh_and_the_robust_method_does_not() {
    for epsilon in [1e-2, 1e-3, 1e-4] {
        let equation = Layer::new(epsilon).equation();
        let standard = study(coarse(), galerkin, &equation, Method::order(1));
        let [standard, dpg] = [standard, robust(&equation, 1)].map(|own| own.solve().unwrap().u());
        let [standard, dpg] = [variation(&standard), variation(&dpg)];
        println!("ε = {epsilon:e}: variations {standard:.2} and {dpg:.2}");
        assert!(standard > 2.0 && dpg < 1.0, "ε = {epsilon:e}: {standard} and {dpg}");
    }
}

#[test]
fn the_robust_method_carries_inflow_data_in_any_direction() {
    // Away from the outflow u is the inflow value 1, whatever is asked of it there.
    let flows = [([-1.0, 0.0], "x"), ([0.0, 2.0], "1 - y"), ([-0.6, -0.8], "max(x, y)")];
    for (beta, inflow) in flows {
        let data = format!("max(0, 8*({inflow}) - 7)");
        let equation = Equation::new().diffusion(1e-6).convection(beta).dirichlet("all", &*data);
        let method = Method::order(1).test_norm(TestNorm::Robust);
        let mesh = Mesh::shape(Shape::Square, 8).unwrap();
        let u = study(mesh, ultraweak, &equation, method).solve().unwrap().u();
        assert_close(u.at([0.52, 0.47, 0.0]).unwrap()[0].re, 1.0, 0.05);
    }
}
