//! CG on a device: that it is the CG of the host, and what happens when the device lets it down.

use std::ops::ControlFlow;
use std::sync::{Arc, LazyLock};

use bytemuck::cast_slice;

use crate::engine::Options;
use crate::formulations::{Equation, Method, galerkin, primal, ultraweak};
use crate::gpu::tests::assert_device_error;
use crate::solver::{
    Cg, Digest, Failure, Host, Iteration, OnDevice, Patches, Preconditioner, Store, Verified, noise,
};
use crate::study::discretisation::Discretisation;
use crate::study::{Report, Route, Solver, SolverDevice, Stage};
use crate::{Backend, CellType, Complex64, Engine, ErrorKind, Mesh, Scalar, Shape, Study};

fn engine(backend: Backend, limits: wgpu::Limits, verify: bool) -> Arc<Engine> {
    let options = Options { backend, verify, ..Options::default() };
    Arc::new(Engine::on_test_adapter(options, limits, true).unwrap())
}

/// It passes for hardware, and has wgpu's default limits.
static GPU: LazyLock<Arc<Engine>> =
    LazyLock::new(|| engine(Backend::Gpu, Default::default(), false));

fn poisson(cells: usize) -> Study {
    let equation = Equation::new().exact("sin(3*x + 1) * exp(y)");
    let mesh = Mesh::jittered(Shape::Square, cells, 0.15).unwrap();
    Study::new(mesh, primal(2, &equation, Method::order(1)).unwrap()).with_solver(Solver::Cg)
}

fn report(study: &Study) -> Report {
    study.solve().unwrap().report().clone()
}

#[track_caller]
fn assert_same_answer(found: &Report, expected: &Report) {
    let figures = |own: &Report| [own.estimator, own.error_l2.unwrap(), own.maximum];
    let close = |(a, b): (&f64, f64)| (a - b).abs() < 1e-5 * b;
    assert!(
        figures(found).iter().zip(figures(expected)).all(close),
        "{found:?} against {expected:?}"
    );
}

#[track_caller]
fn assert_agree(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    let largest = expected.iter().fold(0.0, |most: f64, own| most.max(own.abs()));
    let gap = found.iter().zip(expected).fold(0.0, |most: f64, (a, b)| most.max((a - b).abs()));
    assert!(
        found.len() == expected.len() && gap < tolerance * largest,
        "{what}: {gap:e} of {largest:e}"
    );
}

/// One system on the host and on the device.
fn twins<T: Scalar>(study: &Study) -> ((Host, Digest), (OnDevice, Digest)) {
    let problem = Discretisation::new(study).unwrap();
    assert_eq!(problem.is_complex(), T::PARTS == 2);
    let (scheme, fixed) = (problem.scheme(), problem.fixed_values::<T>().unwrap());
    let (numbering, values) = problem.number(scheme, &fixed).unwrap();
    let structure = problem.structure(&numbering);
    let mut store = Store::new(&structure, &values, false);
    let mut patches = [Patches::new(&structure), Patches::new(&structure)];
    let add = &mut |cells: &[u32], records: &[T]| {
        store.add(cells, records);
        patches.iter_mut().flatten().for_each(|own| own.add(cells, records));
        Ok(())
    };
    problem.produce(scheme, &numbering, add).unwrap();
    let ((operator, mut digest), [first, second]) = (store.finish(), patches);
    let host = Host::new(operator, Preconditioner::new(&structure, &mut digest, first).unwrap());

    let device = study.engine.solver_device(true).unwrap().unwrap();
    let kept = (problem.keep::<T>(scheme, &numbering).unwrap(), second);
    let known = (cast_slice(&values[numbering.free()..]), T::PARTS);
    ((host, digest), OnDevice::new(device, &structure, kept, known).unwrap())
}

/// The digests show `pick`, the energy of a start shows `elements`, and the steps show all the rest.
fn assert_twins_agree<T: Scalar>(study: Study, tolerance: f64) {
    let what = format!("{study:?}");
    let ((mut host, digest), (mut device, own)) = twins::<T>(&study.with_engine(GPU.clone()));
    assert_agree(&own.load, &digest.load, 1e-12, &what);
    assert_agree(&own.diagonal, &digest.diagonal, 1e-12, &what);
    let scaled = |(k, x): (usize, f64)| x / digest.diagonal[k / T::PARTS].sqrt();
    let start: Vec<f64> = noise(digest.load.len()).into_iter().enumerate().map(scaled).collect();
    let [expected, found] = [&mut host as &mut dyn Iteration, &mut device].map(|iteration| {
        let (mut x, mut steps) = (start.clone(), Vec::new());
        let energy = iteration.start(&digest.load, &x).unwrap();
        while steps.len() < 4 {
            steps.extend(iteration.advance(&mut x, 4).unwrap());
        }
        iteration.settle(&mut x).unwrap();
        (energy, steps, x)
    });
    assert_agree(&[found.0], &[expected.0], 1e-12, &what);
    for (found, expected) in found.1.iter().zip(&expected.1) {
        assert_agree(
            &[found.rho, found.curvature],
            &[expected.rho, expected.curvature],
            tolerance,
            &what,
        );
    }
    assert_agree(&found.2, &expected.2, tolerance, &what);
}

#[test]
fn the_device_takes_the_steps_of_the_host() {
    let real = Equation::new().exact("sin(3*x + 1) * exp(y - z)");
    let wave = Equation::new()
        .reaction(-9.0)
        .source("x + i*y")
        .dirichlet("left", "1 + i*y")
        .robin("right", "-3*i", 1.0);
    for (cell_type, cells, order) in [
        (CellType::Triangle, 7, 0),
        (CellType::Triangle, 9, 2),
        (CellType::Quadrilateral, 6, 1),
        (CellType::Tetrahedron, 3, 1),
        (CellType::Hexahedron, 2, 1),
        (CellType::Prism, 2, 0),
    ] {
        let (d, method) = (cell_type.dimension(), Method::order(order));
        let shape = if d == 2 { Shape::Square } else { Shape::Cube };
        let mesh = Arc::new(Mesh::shape_of(cell_type, shape, cells, 0.15).unwrap());
        assert_twins_agree::<f64>(
            Study::new(mesh.clone(), primal(d, &real, method).unwrap()),
            1e-9,
        );
        assert_twins_agree::<Complex64>(Study::new(mesh, primal(d, &wave, method).unwrap()), 1e-9);
    }
    let (square, method) = (|| Mesh::jittered(Shape::Square, 6, 0.15).unwrap(), Method::order(1));
    assert_twins_agree::<f64>(Study::new(square(), galerkin(2, &real, method).unwrap()), 1e-9);
    assert_twins_agree::<f64>(poisson(6).with_route(Route::OptimalTest), 1e-9);
    let bloch = square().with_periodic("bottom", "top", Complex64::cis(1.0)).unwrap();
    assert_twins_agree::<Complex64>(Study::new(bloch, ultraweak(2, &wave, method).unwrap()), 1e-9);
    let ring = square().with_periodic("bottom", "top", Complex64::ONE).unwrap();
    assert_twins_agree::<f64>(Study::new(ring, primal(2, &real, method).unwrap()), 1e-9);
    let rod = Mesh::shape(Shape::Interval, 40).unwrap();
    assert_twins_agree::<f64>(Study::new(rod, primal(1, &real, method).unwrap()), 1e-7);
    let film = Mesh::grid(&[1.0, 0.05], &[5, 5]).unwrap();
    assert_twins_agree::<f64>(Study::new(film, primal(2, &real, method).unwrap()), 1e-7);
}

#[test]
fn a_solve_on_the_device_repeats_its_bits_and_keeps_its_matrices_and_vectors_there() {
    let (expected, engine) =
        (report(&poisson(24)), engine(Backend::Gpu, Default::default(), false));
    let counts = Arc::new(std::sync::Mutex::new(Vec::new()));
    let (seen, watched) = (counts.clone(), engine.clone());
    let study = poisson(24).with_engine(engine).with_progress(move |progress| {
        if progress.stage == Stage::Solve && progress.done > 0 {
            seen.lock().unwrap().push((progress.done, watched.gpu_counts()));
        }
        ControlFlow::Continue(())
    });
    let first = study.solve().unwrap();
    let counts = std::mem::take(&mut *counts.lock().unwrap());
    let second = study.solve().unwrap();
    assert_eq!(first.indicators(), second.indicators());

    let found = second.report();
    assert_same_answer(found, &expected);
    assert_eq!(
        (found.solver_device, expected.solver_device),
        (SolverDevice::Gpu, SolverDevice::Cpu)
    );
    assert!(found.iterations < expected.iterations + 8);
    let read_back = report(&study.with_solver_device(SolverDevice::Cpu)).bus_bytes.from_device;
    assert!(
        2 * found.bus_bytes.from_device < read_back,
        "{:?} against {read_back}",
        found.bus_bytes
    );
    assert_eq!(expected.bus_bytes, Default::default());
    for pair in counts[..3].windows(2) {
        let (steps, between) = (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1);
        assert!(steps >= 4 && between.waits == 1, "{steps}: {between:?}");
        assert!(between.bus_bytes[0] == 0 && between.bus_bytes[1] < 400, "{between:?}");
    }
}

#[test]
fn a_correction_on_the_device_reads_back_no_matrix() {
    let equation = Equation::new().exact("sin(3*x + 1) * exp(y)");
    let study = Study::new(poisson(10).mesh, primal(2, &equation, Method::order(7)).unwrap());
    let study = study.with_solver(Solver::Cg);
    let (expected, found) = (
        report(&study),
        report(&study.with_engine(engine(Backend::Gpu, Default::default(), false))),
    );
    // Without a correction, round-off would leave an estimator a hundred times this.
    assert!(
        found.estimator < 1e-12 && expected.estimator < 1e-12,
        "{} and {}",
        found.estimator,
        expected.estimator
    );
    assert!(
        (found.bus_bytes.from_device as usize) < 8 * crate::engine::triangle(48) * found.elements
    );
}

#[test]
fn what_does_not_fit_goes_to_the_cpu_unless_the_gpu_is_required() {
    let limits = wgpu::Limits { max_storage_buffer_binding_size: 1 << 18, ..Default::default() };
    let engine = engine(Backend::Gpu, limits, false);
    // The matrices of the first take several buffers, and one vector of the second is too long.
    for (cells, device) in [(24, SolverDevice::Gpu), (48, SolverDevice::Cpu)] {
        let study = poisson(cells).with_engine(engine.clone());
        let found = report(&study);
        assert_same_answer(&found, &report(&poisson(cells)));
        assert_eq!((found.solver_device, found.backend), (device, Backend::Gpu));
        let told = study.take_notices().iter().any(|own| own.contains("too little memory"));
        assert_eq!(told, device == SolverDevice::Cpu);
    }
    let required = poisson(48).with_engine(engine).with_solver_device(SolverDevice::Gpu);
    assert_device_error(required.solve(), "too little memory");
}

#[test]
fn a_device_lost_in_mid_iteration_hands_over_to_the_cpu_unless_it_is_required() {
    let doomed = |choice: SolverDevice| {
        let engine = engine(Backend::Auto, Default::default(), false);
        let device = engine.solver_device(true).unwrap().unwrap();
        poisson(84).with_engine(engine).with_solver_device(choice).with_progress(move |progress| {
            if progress.stage == Stage::Solve && progress.done >= 8 && device.check().is_ok() {
                device.destroy();
            }
            ControlFlow::Continue(())
        })
    };
    let study = doomed(SolverDevice::Auto);
    let found = report(&study);
    assert_same_answer(&found, &report(&poisson(84)));
    assert_eq!(
        (found.solver, found.solver_device, found.backend),
        (Solver::Cg, SolverDevice::Cpu, Backend::Cpu)
    );
    assert!(found.bus_bytes.to_device > 0);
    assert!(
        study
            .take_notices()
            .iter()
            .any(|own| own.contains("CG runs on the CPU") && own.contains("lost"))
    );
    assert_device_error(doomed(SolverDevice::Gpu).solve(), "lost");
}

#[test]
fn a_stall_on_the_device_goes_to_the_cpu_unless_it_is_required() {
    let equation = Equation::new().source(1.0).convection([1e4, 1e4]);
    let study = Study::new(poisson(24).mesh, primal(2, &equation, Method::order(1)).unwrap());
    let study = study.with_solver(Solver::Cg).with_engine(GPU.clone());
    let direct = report(&study);
    assert_eq!(direct.solver, Solver::Direct);
    let told =
        |study: &Study, words: &str| study.take_notices().iter().any(|own| own.contains(words));
    assert!(told(&study, "CG runs on the CPU, since CG stalled"));

    // Patches everywhere cure that stall. Nothing cures a system that is not definite.
    let study = study.with_solver_device(SolverDevice::Gpu);
    let found = report(&study);
    assert!(found.solver_device == SolverDevice::Gpu && told(&study, "started again"));
    assert!((found.estimator / direct.estimator - 1.0).abs() < 1e-6);
    let equation = Equation::new().source(1.0).robin("all", -50.0, 0.0);
    let study = Study::new(poisson(4).mesh, galerkin(2, &equation, Method::order(1)).unwrap());
    let study = study.with_solver(Solver::Cg).with_engine(GPU.clone());
    let error = study.with_solver_device(SolverDevice::Gpu).solve().unwrap_err();
    assert!(
        error.kind() == ErrorKind::Solver && error.to_string().contains("CG broke down"),
        "{error}"
    );
}

#[test]
fn auto_never_iterates_on_a_software_adapter() {
    let engine = Engine::on_test_adapter(
        Options { backend: Backend::Gpu, ..Options::default() },
        Default::default(),
        false,
    );
    let study = poisson(6).with_engine(engine.unwrap());
    let expected = if study.engine.software { SolverDevice::Cpu } else { SolverDevice::Gpu };
    assert_eq!(report(&study).solver_device, expected);
    assert_eq!(
        report(&study.with_solver_device(SolverDevice::Gpu)).solver_device,
        SolverDevice::Gpu
    );
}

#[test]
fn verification_passes_a_sound_device_and_catches_one_with_another_matrix() {
    let verified = poisson(12).with_engine(engine(Backend::Gpu, Default::default(), true));
    assert_eq!(report(&verified).solver_device, SolverDevice::Gpu);

    let other = Equation::new().source(1.0).diffusion("1 + 1e-4*x");
    let other = Study::new(poisson(12).mesh, primal(2, &other, Method::order(1)).unwrap());
    let ((host, digest), _) = twins::<f64>(&poisson(12).with_engine(GPU.clone()));
    let (_, (mut device, wrong)) = twins::<f64>(&other.with_engine(GPU.clone()));
    let fail = |cause: &str| crate::Error::new(ErrorKind::Device, cause);
    let (round_off, mut x) = (|_: &[f64]| 1e-12, vec![0.0; digest.load.len()]);
    let ((spare, _), _) = twins::<f64>(&poisson(12).with_engine(GPU.clone()));
    let refused = Verified::new((&mut device, &wrong), (spare, &digest), &round_off, &fail);
    assert!(refused.is_err_and(|error| error.to_string().contains("right-hand side differs")));
    let mut iteration =
        Verified::new((&mut device, &digest), (host, &digest), &round_off, &fail).unwrap();
    let mut cg = Cg::new(&mut iteration, &digest.load, &x).unwrap();
    let Err(Failure::Error(error)) = cg.run(&mut x, &|scale| 1e-8 * scale, &|_| Ok(())) else {
        panic!("the wrong solution passed");
    };
    assert!(error.to_string().contains("its residual is"), "{error}");
}
