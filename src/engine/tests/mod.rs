//! The engine's choices, fall-backs, notices and cross-checks.

mod resident;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::auto::{Auto, Reason, Trials, candidate, decide};
use super::gpu::Gpu;
use super::gpu::tests::{destroy, on_reference, open, shared};
use super::reference::samples::{assert_close, collect, dense, inputs, tables};
use super::trial::{Meter, Span};
use super::{Backend, Engine, Job, Options, Pass, Plan, Precision, devices, triangle, verify};
use crate::gpu::Adapter;
use crate::gpu::tests::adapter;
use crate::{Error, ErrorKind, Result};

fn options(backend: Backend) -> Options {
    Options { backend, batch_size: Some(16), ..Options::default() }
}

/// An engine that will run the recovery of `plan` on `gpu`, by order or by its own choice.
fn engine_on(gpu: &Arc<Gpu>, backend: Backend, plan: &Plan) -> Engine {
    let engine = Engine { options: options(backend), ..Engine::default() };
    match backend {
        Backend::Auto => Engine { auto: Auto::with_winner(gpu.clone(), plan), ..engine },
        _ => Engine { gpu: Some(gpu.clone()), ..engine },
    }
}

/// Runs 100 elements, calls `between` after each batch, and checks every result.
fn run_checked(
    engine: &Engine,
    plan: &Plan,
    pass: Pass,
    between: impl Fn(usize) + Sync,
) -> Result<()> {
    let inputs = inputs::<f64>(plan, pass, 100);
    let found = collect(plan, pass, &inputs, |job, drain| {
        engine.run(job, &mut |batch, output| {
            drain(batch.clone(), output).map(|()| between(batch.end))
        })
    })?;
    assert_close(&found, &on_reference(plan, pass, &inputs)?, 1e-12, "the engine");
    Ok(())
}

#[test]
fn each_back_end_reports_itself_and_passes_the_cross_check() {
    fn is_shareable(_: &(impl Send + Sync + std::fmt::Debug)) {}
    adapter();
    for backend in [Backend::Gpu, Backend::Cpu, Backend::Reference] {
        let engine = Engine::new(Options { verify: true, ..options(backend) }).unwrap();
        is_shareable(&engine);
        assert_eq!(engine.largest_difference(), None);
        run_checked(&engine, &tables(10, 12, 1, 0.3, 1), Pass::Condense, |_| {}).unwrap();
        let on_gpu = backend == Backend::Gpu;
        assert_eq!((engine.backend(), engine.device() == adapter().name), (backend, on_gpu));
        assert!(engine.largest_difference().unwrap() < 1e-13);
        assert_eq!(engine.take_notices().len(), usize::from(on_gpu && adapter().is_software));
        let times = engine.take_gpu_times();
        assert_eq!(
            times.is_some_and(|t| t.upload > 0.0 && t.kernel > 0.0 && t.read_back > 0.0),
            on_gpu
        );
        assert_eq!(engine.take_gpu_times(), None);
    }
}

#[test]
fn small_jobs_look_for_no_device_and_say_so_once() {
    let engine = Engine::default();
    for pass in [Pass::Condense, Pass::Recover, Pass::Condense] {
        run_checked(&engine, &dense(4, 3, 1), pass, |_| {}).unwrap();
    }
    assert!(!engine.auto.has_searched());
    assert_eq!(engine.backend(), Backend::Cpu);
    let notices = engine.take_notices();
    assert!(notices.len() == 1 && notices[0].contains("too small"), "{notices:?}");
}

#[test]
fn a_wrong_device_name_stops_gpu_and_warns_under_auto() {
    adapter();
    let wrong = |backend| Options { device: Some("no such card".into()), ..options(backend) };
    assert!(Engine::new(wrong(Backend::Gpu)).unwrap_err().to_string().contains(&adapter().name));
    assert!(devices(&wrong(Backend::Auto)).is_err());

    let engine = Engine::new(wrong(Backend::Auto)).unwrap();
    run_checked(&engine, &dense(4, 3, 1), Pass::Condense, |_| {}).unwrap();
    let notices = engine.take_notices();
    assert!(notices.len() == 1 && notices[0].starts_with("warning: "), "{notices:?}");
    assert!(notices[0].contains("\"no such card\""));
}

#[test]
fn a_device_destroyed_in_mid_run_stops_gpu_and_auto_finishes_on_the_cpu() {
    let plan = dense(5, 4, 1);
    for (backend, moment) in [(Backend::Gpu, 32), (Backend::Gpu, 80), (Backend::Auto, 32)] {
        let gpu = Arc::new(open(Precision::F64, |_| {}).unwrap());
        let engine = engine_on(&gpu, backend, &plan);
        let outcome = run_checked(&engine, &plan, Pass::Recover, |done| {
            if done == moment {
                assert_eq!(engine.backend(), Backend::Gpu);
                destroy(&gpu);
            }
        });
        let again = run_checked(&engine, &plan, Pass::Recover, |_| {});
        if backend == Backend::Gpu {
            // The batches in flight at the end may all arrive, and are then right.
            assert!(outcome.is_err() || moment == 80);
            for error in outcome.err().into_iter().chain([again.unwrap_err()]) {
                assert!(
                    error.kind() == ErrorKind::Device && error.to_string().contains("was lost"),
                    "{error}"
                );
            }
        } else {
            outcome.and(again).unwrap();
            assert_finished_on_cpu(&engine, "was lost");
        }
    }
}

#[test]
fn elements_beyond_shrunk_limits_stop_gpu_and_auto_finishes_on_the_cpu() {
    let gpu = Arc::new(open(Precision::F64, |limits| limits.max_buffer_size = 256 << 10).unwrap());
    let plan = tables(140, 75, 1, 0.1, 1);
    let error = run_checked(&engine_on(&gpu, Backend::Gpu, &plan), &plan, Pass::Recover, |_| {})
        .unwrap_err();
    assert!(error.kind() == ErrorKind::Device && error.to_string().contains("too little memory"));

    let engine = engine_on(&gpu, Backend::Auto, &plan);
    run_checked(&engine, &plan, Pass::Recover, |_| {}).unwrap();
    assert_finished_on_cpu(&engine, "too little memory");
}

#[track_caller]
fn assert_finished_on_cpu(engine: &Engine, cause: &str) {
    assert_eq!(engine.backend(), Backend::Cpu);
    let notices = engine.take_notices();
    let warnings: Vec<_> =
        notices.iter().filter(|notice| notice.starts_with("warning: ")).collect();
    assert!(warnings.len() == 1 && warnings[0].contains(cause), "{notices:?}");
}

#[test]
fn auto_does_not_mistake_the_callers_error_for_the_devices() {
    let plan = dense(2, 2, 0);
    let engine = engine_on(&shared(Precision::F64), Backend::Auto, &plan);
    let outcome =
        collect::<f64>(&plan, Pass::Recover, &inputs(&plan, Pass::Recover, 40), |job, _| {
            engine.run(job, &mut |_, _| Err(Error::new(ErrorKind::Device, "another device")))
        });
    assert_eq!(outcome.unwrap_err().to_string(), "another device");
    assert_eq!(engine.backend(), Backend::Gpu);
}

#[test]
fn a_solves_small_jobs_follow_its_condensation() {
    let (plan, options) = (dense(30, 30, 0), Options::default());
    let auto = Auto::with_winner(shared(Precision::F64), &plan);
    let takes_gpu = |pass, count| {
        let job =
            Job::<f64> { plan: &plan, pass, elements: 0..count, fill: &|_, _| unreachable!() };
        auto.choose(&job, &options).is_ok()
    };
    assert!(!takes_gpu(Pass::Condense, 10) && !takes_gpu(Pass::Recover, 1 << 30));
    assert!(takes_gpu(Pass::Condense, 1 << 30) && takes_gpu(Pass::Recover, 10));
}

#[test]
fn the_trial_runs_once_and_on_the_start_of_the_job_only() {
    let (plan, pass) = (dense(40, 40, 0), Pass::Condense);
    let (element, furthest) = (inputs::<f64>(&plan, pass, 1), AtomicUsize::new(0));
    let fill = |range: Range<usize>, input: &mut [f64]| {
        input.chunks_mut(element.len()).for_each(|input| input.copy_from_slice(&element));
        furthest.fetch_max(range.end, Relaxed);
        Ok(())
    };
    let job = Job { plan: &plan, pass, elements: 0..1 << 30, fill: &fill };
    let auto = Auto::with_candidate(Arc::new(open(Precision::F64, |_| {}).unwrap()));
    let first = auto.choose(&job, &Options::default()).map(drop);
    assert!(first.is_ok() || format!("{first:?}").contains("times as long"), "{first:?}");
    assert!((1..1 << 24).contains(&furthest.swap(0, Relaxed)));
    assert_eq!(auto.choose(&job, &Options::default()).map(drop), first);
    assert_eq!(furthest.into_inner(), 0);
}

#[test]
fn a_trial_times_the_stream_once_it_is_steady() {
    // The first batch comes after 0.1 s, ten more at idle clocks, and the rest at full speed.
    let arrivals = (0..).map(|batch: i32| 0.1 + 0.001 * f64::from(batch + 4 * batch.min(10)));
    let mut meter = Meter::new(Span::GPU);
    let each = arrivals.take(200).find_map(|seconds| meter.record(seconds, 1000)).unwrap();
    assert!((each - 1e-6).abs() < 1e-12, "{each}");
    assert_eq!(Meter::new(Span::CPU).record(2.0, 8), Some(0.25));
}

/// Timings for [`decide`], and a record of the questions it asks.
struct Injected {
    guess: f64,
    adapter: Result<(), Reason>,
    cpu: f64,
    gpu: Result<f64, Reason>,
    is_open: bool,
    asked: Vec<&'static str>,
}

impl Trials for Injected {
    fn guessed_cpu_seconds(&self) -> f64 {
        self.guess
    }

    fn gpu_is_open(&self) -> bool {
        self.is_open
    }

    fn find_gpu(&mut self) -> Result<(), Reason> {
        self.asked.push("adapter");
        self.adapter.clone()
    }

    fn cpu_seconds(&mut self) -> Result<f64, Reason> {
        self.asked.push("cpu");
        Ok(self.cpu)
    }

    fn gpu_seconds(&mut self) -> Result<f64, Reason> {
        self.asked.push("gpu");
        self.gpu.clone()
    }
}

#[test]
fn auto_takes_the_faster_and_asks_no_more_than_it_must() {
    let usual = || Injected {
        guess: 5.0,
        adapter: Ok(()),
        cpu: 10.0,
        gpu: Ok(2.0),
        is_open: false,
        asked: vec![],
    };
    let check = |mut trials: Injected, expected: &str, questions: usize| {
        let decision = format!("{:?}", decide(&mut trials));
        assert!(decision.contains(expected), "{decision}");
        assert_eq!(trials.asked, ["adapter", "cpu", "gpu"][..questions]);
    };
    check(usual(), "Ok", 3);
    check(Injected { gpu: Ok(30.0), ..usual() }, "3.0 times as long", 3);
    check(Injected { gpu: Ok(9.9), ..usual() }, "Plain", 3);
    check(Injected { gpu: Err(Reason::Failure("self-test".into())), ..usual() }, "Failure", 3);
    check(Injected { guess: 0.7, cpu: 0.8, ..usual() }, "too small", 2);
    check(Injected { adapter: Err(Reason::Plain("no GPU".into())), ..usual() }, "no GPU", 1);
    check(Injected { guess: 0.1, ..usual() }, "too small", 0);
    check(Injected { guess: 0.4, cpu: 0.8, gpu: Ok(0.2), is_open: true, ..usual() }, "Ok", 3);
}

#[test]
fn auto_tries_only_hardware_that_has_the_precision() {
    let fake = |name: &str, is_software, has_f64| {
        let mut fake = adapter().clone();
        (fake.name, fake.is_software, fake.has_f64) = (name.into(), is_software, has_f64);
        fake
    };
    let outcome = |adapters: &[Adapter], precision| {
        let options = Options { precision, ..Options::default() };
        format!("{:?}", candidate(adapters, &options).map(|adapter| adapter.name))
    };
    let adapters =
        [fake("Radeon", false, true), fake("Arc", false, false), fake("pipe", true, true)];
    assert_eq!(outcome(&adapters, Precision::F64), "Ok(\"Radeon\")");
    assert_eq!(outcome(&adapters[1..], Precision::F32), "Ok(\"Arc\")");
    assert!(outcome(&adapters[1..], Precision::F64).contains("has no f64"));
    assert!(outcome(&adapters[2..], Precision::F64).contains("software adapter"));
    assert!(outcome(&[], Precision::F64).contains("no GPU"));
}

#[test]
fn the_cross_check_tells_a_wrong_result_from_a_residual_of_pure_rounding() {
    // M = I and l = Bx exactly, so the residual is 0.
    let (plan, pass) = (dense(2, 1, 0), Pass::Recover);
    let fill = |_: Range<usize>, input: &mut [f64]| {
        input[..triangle(2)].copy_from_slice(&[1.0, 0.0, 1.0]);
        input[triangle(2)..].copy_from_slice(&[1.0, 2.0, 3.0, 6.0, 3.0]);
        Ok(())
    };
    let job = Job { plan: &plan, pass, elements: 7..8, fill: &fill };
    let check = |residual| verify::check_batch(&job, 7..8, &[residual], "card", Precision::F64);
    assert!(check(4e-16).unwrap() < 1e-14);
    for wrong in [1e-5, f64::NAN] {
        let error = check(wrong).unwrap_err();
        assert_eq!((error.kind(), error.element()), (ErrorKind::Device, Some(7)));
    }
}

#[test]
fn the_survey_tests_each_adapter() {
    let (name, found) = (&adapter().name, devices(&Options::default()).unwrap());
    let report = found.adapters.iter().find(|report| report.name == *name).unwrap();
    assert!(report.f64 && report.self_test.difference.unwrap() < 1e-13, "{report:?}");
    assert_eq!(found.auto == Backend::Cpu, report.software, "{}", found.auto_reason);
}
