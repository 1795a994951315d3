//! Refinement driven by the estimator.

mod missed;
mod shapes;

use riesz::formulations::{Equation, Method, primal};
use riesz::study::{Adapt, Marking, Report, Solver, Stop};
use riesz::{Backend, Mesh, Shape, Solution, Study};

use crate::support::{corners, engine, study};

const CORNER: &str = "(x^2 + y^2)^(1/3) * cos(2/3 * atan2(-(x + y), y - x))";

fn on_shape(shape: Shape, cells: usize, equation: &Equation, order: usize) -> Study {
    study(Mesh::shape(shape, cells).unwrap(), primal, equation, Method::order(order))
}

fn corner(order: usize) -> Study {
    on_shape(Shape::LShape, 1, &Equation::new().exact(CORNER).source(0.0), order)
}

/// Every step, and why there are no more. Only `limit` stops the study.
fn adapt(study: &Study, limit: impl FnOnce(&mut Adapt)) -> (Vec<Solution>, Stop) {
    let mut settings = Adapt::default();
    (settings.tolerance, settings.steps) = (0.0, 400);
    limit(&mut settings);
    let mut adaptation = study.adapt(settings);
    let steps = adaptation.by_ref().collect::<Result<_, _>>().unwrap();
    (steps, adaptation.stop().unwrap())
}

fn last(steps: &[Solution]) -> &Report {
    steps.last().unwrap().report()
}

/// The first uniform refinement that has at least so many unknowns.
fn uniform(study: &Study, unknowns: usize) -> Report {
    let mut reports = study.converge(12).map(|level| level.unwrap().report().clone());
    reports.find(|report| report.unknowns >= unknowns).unwrap()
}

#[test]
fn refinement_gathers_at_the_peak_of_the_notes_and_beats_uniform_refinement() {
    let study = on_shape(Shape::Square, 2, &Equation::new().source("exp(-100*(x^2 + y^2))"), 1);
    let (steps, stop) =
        adapt(&study, |adapt| (adapt.marking, adapt.steps) = (Marking::TopHalf, 12));
    assert_eq!((steps.len(), stop), (12, Stop::Steps));

    // The quarter disc of radius 0.3 is 7% of the square.
    let mesh = steps.last().unwrap().mesh();
    let near = |&cell: &usize| corners(mesh, cell).iter().all(|x| x[0].hypot(x[1]) < 0.3);
    let gathered = (0..mesh.cell_count()).filter(near).count();
    assert!(2 * gathered > mesh.cell_count(), "{gathered} of {}", mesh.cell_count());
    let uniform = uniform(&study, last(&steps).unknowns);
    assert!(3.0 * last(&steps).estimator < uniform.estimator, "{:?} {uniform:?}", last(&steps));
}

#[test]
fn a_corner_singularity_converges_at_the_optimal_rate_with_an_honest_estimator() {
    for order in 0..=3 {
        let (steps, stop) = adapt(&corner(order), |adapt| adapt.max_unknowns = 30_000);
        assert_eq!(stop, Stop::MaxUnknowns);
        assert!((20_000..=30_000).contains(&last(&steps).unknowns));
        let early =
            steps.iter().map(Solution::report).find(|report| report.unknowns > 4000).unwrap();
        let late = last(&steps);
        let rate = (early.error_h1.unwrap() / late.error_h1.unwrap()).ln()
            / (late.unknowns as f64 / early.unknowns as f64).ln();
        let optimal = (order + 1) as f64 / 2.0;
        assert!((0.92..1.15).contains(&(rate / optimal)), "p = {order}: {rate}");
        for report in steps.iter().map(Solution::report) {
            let ratio = report.estimator / report.error_h1.unwrap();
            assert!((0.5..2.0).contains(&ratio), "p = {order}: {ratio} at {}", report.unknowns);
        }
    }
}

#[test]
fn adaptivity_beats_uniform_refinement_at_the_fichera_corner() {
    let study = on_shape(Shape::Fichera, 1, &Equation::new().source(1.0), 1);
    let uniform = uniform(&study, 100_000);
    let (steps, _) = adapt(&study, |adapt| adapt.tolerance = uniform.estimator);
    assert!(2 * last(&steps).unknowns < uniform.unknowns, "{:?} {uniform:?}", last(&steps));
}

#[test]
fn deep_refinement_reaches_its_tolerance_and_cg_keeps_its_count() {
    let (steps, stop) = adapt(&corner(3), |adapt| adapt.tolerance = 2e-7);
    let report = last(&steps);
    assert!(
        stop == Stop::Tolerance && report.error_h1.unwrap() < 3e-7 && report.unknowns < 200_000
    );

    let smooth = on_shape(Shape::Square, 64, &Equation::new().exact("sin(3*pi*x)*sin(3*pi*y)"), 3);
    let unit = smooth.with_solver(Solver::Cg).solve().unwrap().report().iterations;
    assert_eq!(report.solver, Solver::Cg);
    assert!(steps.iter().all(|step| step.report().iterations <= 2 * unit), "{unit} {report:?}");
}

#[test]
fn a_stronger_singularity_is_followed_down_to_cells_of_size_1e_minus_12() {
    let exact = "(x^2 + y^2)^(1/6) * cos(atan2(y, x) / 3)";
    let study = on_shape(Shape::Square, 1, &Equation::new().exact(exact).source(0.0), 3);
    let (steps, stop) = adapt(&study, |adapt| adapt.tolerance = 1e-5);
    let distances = steps.last().unwrap().mesh().points().iter().map(|x| x[0].hypot(x[1]));
    let nearest = distances.filter(|&r| r > 0.0).fold(1.0, f64::min);
    assert!(stop == Stop::Tolerance && nearest < 1e-12, "{stop:?} at {nearest:e}");
    assert!(last(&steps).error_h1.unwrap() < 2e-5, "{:?}", last(&steps));
}

#[test]
fn cg_keeps_its_count_on_a_graded_mesh_of_tetrahedra() {
    let plain = on_shape(Shape::Cube, 8, &Equation::new().source(1.0), 1).with_solver(Solver::Cg);
    let unit = plain.solve().unwrap().report().iterations;
    let point = Equation::new().exact("(x^2 + y^2 + z^2)^0.05");
    let study = on_shape(Shape::Fichera, 1, &point, 1).with_solver(Solver::Cg);
    let (steps, _) = adapt(&study, |adapt| adapt.max_unknowns = 40_000);
    let counts: Vec<usize> = steps.iter().map(|step| step.report().iterations).collect();
    assert!(
        counts.len() > 15 && counts.iter().all(|count| (1..=2 * unit).contains(count)),
        "{unit} {counts:?}"
    );
}

#[test]
fn the_gpu_keeps_the_optimal_rate_on_graded_meshes() {
    let study = corner(3).with_engine(engine(Backend::Gpu));
    let (steps, stop) = adapt(&study, |adapt| adapt.tolerance = 1e-5);
    assert_eq!((stop, last(&steps).backend), (Stop::Tolerance, Backend::Gpu));
    assert!(last(&steps).error_h1.unwrap() < 1e-5 && last(&steps).unknowns < 20_000);
}

#[test]
fn a_study_stops_when_round_off_ends_its_progress() {
    for exact in ["1 + x*y - y^3", "exp(x/4) * cos(y/4)"] {
        let study = on_shape(Shape::Square, 2, &Equation::new().exact(exact), 6);
        let (steps, stop) = adapt(&study, |adapt| adapt.max_unknowns = 200_000);
        assert_eq!(stop, Stop::RoundOff, "{:?}", last(&steps));
        assert!(last(&steps).error_h1.unwrap() < 1e-10);
    }
}

#[test]
fn a_study_stops_when_the_coordinates_run_out_of_digits() {
    // The data jumps, so that the estimator never falls and all refinement goes to one point.
    let equation = Equation::new().dirichlet("all", 0.0).dirichlet("top", "step(x - 0.4)");
    let (steps, stop) =
        adapt(&on_shape(Shape::Square, 2, &equation, 1), |adapt| adapt.max_unknowns = 200_000);
    assert_eq!(stop, Stop::RoundOff, "{:?}", last(&steps));
}

#[test]
fn the_default_tolerance_is_relative_unless_an_absolute_one_is_set() {
    let run = |size: f64, limit: &dyn Fn(&mut Adapt)| {
        let equation = Equation::new().exact(&*format!("{size:e}*exp(x)*sin(2*y)"));
        let mut settings = Adapt::default();
        limit(&mut settings);
        let mut steps = on_shape(Shape::Square, 2, &equation, 4).adapt(settings);
        let report = steps.by_ref().last().unwrap().unwrap().report().clone();
        (report, steps.stop().unwrap())
    };
    let (unit, _) = run(1.0, &|_| {});
    for size in [1e-9, 1e9] {
        let (report, stop) = run(size, &|_| {});
        assert_eq!((report.elements, stop), (unit.elements, Stop::Tolerance));
        assert!((1e-8..=1e-6).contains(&report.relative_estimator), "{report:?}");
    }
    let (report, stop) = run(1e3, &|adapt| adapt.tolerance = 1e-6);
    assert!(stop == Stop::Steps || report.estimator <= 1e-6, "{report:?}");
    assert!(report.elements > unit.elements);
    assert_eq!(run(1e-9, &|adapt| adapt.tolerance = 1e-6).0.elements, 8);
    assert_eq!(run(1.0, &|adapt| adapt.tolerance = 0.0).1, Stop::Steps);
    for both in [(0.0, Some(0.1)), (0.1, Some(0.0))] {
        let (report, stop) = run(1.0, &|adapt| (adapt.tolerance, adapt.relative_tolerance) = both);
        assert_eq!((report.elements, stop), (8, Stop::Tolerance));
    }
}

#[test]
fn senseless_limits_are_refused() {
    let mut settings = Adapt::default();
    settings.marking = Marking::Bulk(1.5);
    let error = corner(1).adapt(settings).next().unwrap().unwrap_err();
    assert!(error.to_string().contains("fraction"), "{error}");
    let mut settings = Adapt::default();
    settings.relative_tolerance = Some(-1.0);
    let error = corner(1).adapt(settings).next().unwrap().unwrap_err();
    assert!(error.to_string().contains("relative_tolerance"), "{error}");
}
