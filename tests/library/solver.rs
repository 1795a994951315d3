//! The global solvers: iteration counts, accuracy, and what happens when they cannot go on.

use std::ops::ControlFlow;

use faer::Mat;
use faer::linalg::solvers::Solve;
use riesz::form::Coefficient;
use riesz::formulations::{BoundaryData, Equation, Method, galerkin, primal, ultraweak};
use riesz::study::{Report, Solver, Stage};
use riesz::{ErrorKind, Mesh, Shape, Study};

use crate::support::{Formulate, assert_close, jittered, study};

const SINES: &str = "sin(3*pi*x) * sin(3*pi*y) * cos(3*pi*z)";

fn with_cg(mesh: Mesh, equation: &Equation, order: usize) -> Study {
    study(mesh, primal, equation, Method::order(order)).with_solver(Solver::Cg)
}

/// From a zero guess.
fn iterations(mesh: &Mesh, equation: &Equation, order: usize) -> usize {
    let solution = with_cg(mesh.clone(), equation, order).solve().unwrap();
    assert_eq!(solution.report().solver, Solver::Cg);
    solution.report().iterations
}

#[test]
fn iterations_do_not_grow_with_the_mesh() {
    // A source that no mesh resolves to many digits, so that each solve stops at the same tolerance.
    let equation = Equation::new().source("sign(x + 2*y - z - 1.1)");
    for (dimension, order, sizes, most) in [
        (2, 1, [16, 48, 160], 28),
        (2, 3, [8, 24, 64], 40),
        (3, 1, [4, 8, 14], 36),
        (3, 2, [3, 5, 8], 45),
    ] {
        let counts = sizes.map(|cells| iterations(&jittered(dimension, cells), &equation, order));
        assert!(
            counts[2] <= most && 4 * counts[2] <= 5 * counts[1],
            "{dimension}D, p = {order}: {counts:?}"
        );
    }
}

#[test]
fn iterations_stay_bounded_on_gmsh_meshes_with_mixed_conditions_and_jumps() {
    let plain = Equation::new().source(1.0);
    let mixed = plain.clone().dirichlet("inlet", 1.0).neumann("outlet", -0.5);
    let jump =
        |steel: f64, copper: f64| Coefficient::by_region([("steel", steel), ("copper", copper)]);
    for (file, shape, cells, levels) in [
        ("examples/bracket.msh", Shape::Square, 32, 4),
        ("examples/housing.msh", Shape::Cube, 8, 2),
    ] {
        let unit = iterations(&Mesh::shape(shape, cells).unwrap(), &plain, 1);
        let mut mesh = Mesh::read(file).unwrap();
        for level in 0..levels {
            let count = iterations(&mesh, &mixed, 1);
            assert!(count <= 2 * unit, "{file} at level {level}: {count} against {unit}");
            for diffusion in [jump(1.0, 1e6), jump(1e6, 1.0)] {
                for equation in [&plain, &mixed] {
                    let count = iterations(&mesh, &equation.clone().diffusion(&diffusion), 1);
                    assert!(count <= 3 * unit, "{file} at level {level}: {count} against {unit}");
                }
            }
            mesh = mesh.refine().unwrap();
        }
    }
}

#[test]
fn algebraic_error_stays_out_of_the_first_three_digits_at_every_order() {
    let equation = Equation::new().exact(SINES);
    let planar =
        [(0, 64), (1, 48), (2, 32), (3, 24), (5, 10), (8, 4)].map(|(p, cells)| (2, p, cells));
    for (dimension, order, cells) in
        planar.into_iter().chain([(3, 0, 8), (3, 1, 6), (3, 2, 4), (3, 4, 3)])
    {
        let study = with_cg(jittered(dimension, cells), &equation, order);
        let [cg, direct] = [Solver::Cg, Solver::Direct]
            .map(|solver| study.clone().with_solver(solver).solve().unwrap().report().clone());
        assert!(cg.iterations > 0 && direct.iterations == 0);
        let figures = |report: &Report| {
            [report.estimator, report.error_l2.unwrap(), report.error_h1.unwrap()]
        };
        for (found, expected) in figures(&cg).into_iter().zip(figures(&direct)) {
            assert_close(found, expected, 1e-4 * expected);
        }
    }
}

#[test]
fn a_convergence_study_starts_each_level_from_the_one_before() {
    let equation = Equation::new().exact(SINES).diffusion(4.0);
    for (dimension, cells) in [(2, 16), (3, 3)] {
        let warm =
            with_cg(jittered(dimension, cells), &equation, 3).converge(2).last().unwrap().unwrap();
        let cold = warm.study().solve().unwrap();
        assert!(warm.report().iterations < cold.report().iterations, "{dimension}D");
        assert_close(
            warm.report().estimator,
            cold.report().estimator,
            1e-6 * cold.report().estimator,
        );
    }
}

#[test]
fn the_bits_of_a_cg_solve_do_not_depend_on_the_thread_count() {
    let study = with_cg(jittered(2, 72), &Equation::new().exact(SINES), 1);
    let [first, others @ ..] = [1, 2, 2, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| study.solve().unwrap())
    });
    for other in others {
        assert_eq!(first.indicators(), other.indicators());
        assert_eq!(first.report().error_l2, other.report().error_l2);
    }
}

#[test]
fn auto_takes_cg_for_large_diffusion_and_else_the_direct_solver() {
    let plain = Equation::new().source(1.0);
    for (dimension, cells, equation, expected) in [
        (2, 8, plain.clone(), Solver::Direct),
        (2, 48, plain.clone(), Solver::Cg),
        (3, 7, plain.clone().reaction(1e4), Solver::Cg),
        (2, 48, plain.clone().convection([100.0, 0.0]), Solver::Direct),
        (2, 48, plain.clone().reaction(-400.0), Solver::Direct),
        (1, 20_000, plain, Solver::Direct),
    ] {
        let study = study(jittered(dimension, cells), primal, &equation, Method::order(1));
        assert_eq!(study.solve().unwrap().report().solver, expected, "{dimension}D, {cells} cells");
    }
}

#[test]
fn a_stalled_cg_hands_over_to_the_direct_solver_and_says_so() {
    let study = with_cg(jittered(2, 32), &Equation::new().source(1.0).convection([1e3, 1e3]), 1);
    let report = study.solve().unwrap().report().clone();
    assert_eq!((report.solver, report.iterations), (Solver::Direct, 0));
    assert!(study.take_notices().iter().any(|notice| notice.contains("CG stalled")));
    let direct = study.with_solver(Solver::Direct).solve().unwrap();
    assert_eq!(report.estimator, direct.report().estimator);
}

#[test]
fn dissection_and_minimum_degree_give_the_answer_of_cg() {
    // The factor of the second is large enough for nested dissection.
    for cells in [4, 10] {
        let study = with_cg(jittered(3, cells), &Equation::new().source(1.0), 1);
        let [cg, direct] = [Solver::Cg, Solver::Direct].map(|solver| {
            study.clone().with_solver(solver).solve().unwrap().report().integral.unwrap().re()
        });
        assert_close(cg, direct, 1e-9 * direct);
    }
}

#[test]
fn an_interrupted_study_keeps_its_finished_levels() {
    let study =
        with_cg(jittered(2, 4), &Equation::new().source(1.0), 1).with_progress(|progress| {
            match progress.stage == Stage::Local && progress.total == Some(512) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        });
    let kinds: Vec<_> =
        study.converge(9).map(|level| level.err().map(|error| error.kind())).collect();
    assert_eq!(kinds, [None, None, Some(ErrorKind::Interrupted)]);
}

#[test]
fn a_job_that_cannot_fit_is_refused_with_its_estimate() {
    let study = study(jittered(3, 40), primal, &Equation::new(), Method::order(9));
    let error = study.solve().unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("memory"), "{error}");
}

#[test]
fn the_exported_system_is_the_one_that_was_solved() {
    let folder = tempfile::tempdir().unwrap();
    let study = study(jittered(2, 3), primal, &Equation::new().source("1 + x"), Method::order(1));
    let solution =
        study.with_matrix_export(folder.path().join("system.mtx")).unwrap().solve().unwrap();
    let read = |name: &str, banner: &str| -> Vec<Vec<f64>> {
        let text = std::fs::read_to_string(folder.path().join(name)).unwrap();
        assert_eq!(text.lines().next(), Some(banner));
        text.lines()
            .skip(1)
            .map(|line| line.split(' ').map(|x| x.parse().unwrap()).collect())
            .collect()
    };
    let entries = read("system.mtx", "%%MatrixMarket matrix coordinate real symmetric");
    let load = read("system-rhs.mtx", "%%MatrixMarket matrix array real general");
    let size = solution.report().unknowns;
    assert_eq!(entries[0], [size as f64, size as f64, entries.len() as f64 - 1.0]);
    let mut matrix = Mat::<f64>::zeros(size, size);
    for entry in &entries[1..] {
        assert!(entry[1] <= entry[0]);
        matrix[(entry[0] as usize - 1, entry[1] as usize - 1)] = entry[2];
    }
    let load = Mat::from_fn(size, 1, |row, _| load[row + 1][0]);
    let energy = (load.transpose() * matrix.llt(faer::Side::Lower).unwrap().solve(&load))[(0, 0)];
    let expected = solution.study().energy_norm(solution.trial_function()).unwrap();
    assert_close(energy.sqrt(), expected, 1e-11);
}

#[test]
fn round_off_in_the_matrix_stays_out_of_the_estimator_on_fine_meshes_of_high_order() {
    let equation = Equation::new().exact(SINES);
    for solver in [Solver::Cg, Solver::Direct] {
        let study = study(jittered(2, 16), primal, &equation, Method::order(6)).with_solver(solver);
        let reports: Vec<Report> =
            study.converge(3).map(|level| level.unwrap().report().clone()).collect();
        assert!(reports[2].estimator < 1e-11);
        assert_close((reports[1].estimator / reports[2].estimator).log2(), 7.0, 0.02);
    }
}

#[test]
fn a_reaction_costs_ultraweak_no_iterations() {
    let count = |equation: Equation| {
        let study = study(jittered(3, 4), ultraweak, &equation.source("x*y"), Method::order(1));
        study.with_solver(Solver::Cg).solve().unwrap().report().iterations
    };
    let usual = count(Equation::new());
    for reaction in [1.0, 1e2, 1e4] {
        let found = count(Equation::new().reaction(reaction).neumann("all", 0.0));
        assert!(2 * found <= 3 * usual, "{reaction}: {found} against {usual}");
    }
}

#[test]
fn a_stiff_robin_condition_does_not_stop_cg_early() {
    let equation =
        Equation::new().diffusion(168.0).robin("left", 6.7e9, -6.7e9).dirichlet("right", 1.0);
    let integral = |solver: Solver| {
        let study =
            study(Mesh::shape(Shape::Interval, 12).unwrap(), primal, &equation, Method::order(1));
        study.with_solver(solver).solve().unwrap().report().integral.unwrap().re()
    };
    assert_close(integral(Solver::Cg), integral(Solver::Direct), 1e-8);
}

#[test]
fn iterations_do_not_grow_under_robin_conditions_nor_on_a_thin_film() {
    for alpha in [1e-2, 1.0, 1e2] {
        let equation = Equation::new().source("sign(x + 2*y - 1.1)").robin("all", alpha, 0.0);
        let counts = [16, 48, 144].map(|cells| iterations(&jittered(2, cells), &equation, 1));
        assert!(counts[2] <= 45 && 2 * counts[2] <= 3 * counts[0], "{alpha}: {counts:?}");
    }
    // A fin: u = cosh(m(1 − x)) / cosh m, with m² = α / thickness, to the order of α · thickness.
    let equation = Equation::new().dirichlet("left", 1.0).robin("top", 0.025, 0.0);
    for cells in [16, 32, 64] {
        let film = Mesh::grid(&[1.0, 1e-3], &[cells, cells]).unwrap();
        let report = with_cg(film, &equation, 1).solve().unwrap().report().clone();
        assert!((1..=70).contains(&report.iterations), "{cells}: {}", report.iterations);
        assert_close(report.integral.unwrap().re(), 1e-3 * 5f64.tanh() / 5.0, 1e-8);
    }
}

#[test]
fn a_flow_between_two_insulated_walls_costs_few_iterations() {
    let equation = Equation::new().neumann("left", 1.0).dirichlet("right", 0.0).source("y*y");
    let counts = [4, 8, 16].map(|cells| {
        let channel = Mesh::jittered_grid(&[30.0, 1.0], &[30 * cells, cells], 0.15).unwrap();
        iterations(&channel, &equation, 1)
    });
    assert!(counts.iter().all(|&count| count <= 60), "{counts:?}");
}

#[test]
fn iterations_for_a_wave_level_off_under_refinement() {
    let equation = Equation::new().reaction(-100.0).exact("exp(10*i*(0.6*x + 0.8*y))");
    let equation = equation.robin("all", "-10*i", BoundaryData::Exact);
    let counts = [12, 24, 48].map(|cells| {
        let study = study(jittered(2, cells), ultraweak, &equation, Method::order(1));
        let [cg, direct] = [Solver::Cg, Solver::Direct]
            .map(|solver| study.clone().with_solver(solver).solve().unwrap().report().clone());
        assert_close(cg.error_l2.unwrap(), direct.error_l2.unwrap(), 1e-4 * cg.error_l2.unwrap());
        cg.iterations
    });
    assert!(counts[0] > 0 && 10 * counts[2] <= 12 * counts[1], "{counts:?}");
}

#[test]
fn like_rounding_in_all_cells_stays_out_of_the_l2_error_of_a_large_system() {
    let equation = Equation::new().exact("sin(pi*x)*sin(pi*y) + x");
    let study = with_cg(Mesh::shape(Shape::Square, 120).unwrap(), &equation, 2);
    let [cg, direct] = [Solver::Cg, Solver::Direct].map(|solver| {
        study.clone().with_solver(solver).solve().unwrap().report().error_l2.unwrap()
    });
    assert_close(cg, direct, 2e-4 * direct);
}

#[test]
fn the_economies_of_a_large_system_stay_out_of_the_first_three_digits() {
    let equation = Equation::new().exact(SINES);
    // In the second, the error is below what f32 resolves. The last is in units that f32 cannot hold.
    for (formulate, cells, order, diffusion) in [
        (primal as Formulate, 168, 1, 1.0),
        (primal, 64, 5, 1.0),
        (galerkin, 74, 5, 1.0),
        (ultraweak, 124, 2, 1e-45),
    ] {
        let equation = equation.clone().diffusion(diffusion);
        let study = study(jittered(2, cells), formulate, &equation, Method::order(order));
        let [cg, direct] = [Solver::Cg, Solver::Direct]
            .map(|solver| study.clone().with_solver(solver).solve().unwrap().report().clone());
        assert_eq!(cg.solver, Solver::Cg);
        let figures = |own: &Report| [own.estimator, own.error_h1.or(own.error_l2).unwrap()];
        for (found, expected) in figures(&cg).into_iter().zip(figures(&direct)) {
            assert_close(found, expected, 2e-4 * expected);
        }
    }
}
