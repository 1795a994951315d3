//! Condensed matrices that stay on the device, and the device that a global solve is given.

use std::ops::Range;

use super::options;
use crate::engine::gpu::tests::on_reference;
use crate::engine::reference::samples::{CELLS, assert_close, dense, inputs, products, tables};
use crate::engine::{Backend, Engine, Job, Options, Pass, Plan, Precision, Slab, triangle};
use crate::gpu::tests::{adapter, assert_device_error};
use crate::{Complex64, Result, Scalar};

/// The first element of each job.
const FIRST: usize = 5;

fn engine(options: Options, largest_buffer: u64) -> Engine {
    let limits = wgpu::Limits { max_buffer_size: largest_buffer, ..Default::default() };
    Engine::on_test_adapter(options, limits, true).unwrap()
}

fn keep<T: Scalar>(engine: &Engine, plan: &Plan, inputs: &[T]) -> Result<Vec<Slab>> {
    let len = plan.input_len(Pass::Condense);
    let fill = |range: Range<usize>, input: &mut [T]| {
        input.copy_from_slice(&inputs[(range.start - FIRST) * len..][..input.len()]);
        Ok(())
    };
    let (elements, mut done) = (FIRST..FIRST + inputs.len() / len, FIRST);
    let job = Job { plan, pass: Pass::Condense, elements: elements.clone(), fill: &fill };
    let slabs = engine.keep(&job, &mut |batch| {
        assert_eq!(std::mem::replace(&mut done, batch.end), batch.start);
        Ok(())
    })?;
    assert_eq!(done, elements.end);
    Ok(slabs)
}

/// Keeps `count` elements, checks them all, and returns the number of slabs.
fn assert_kept<T: Scalar>(engine: &Engine, plan: &Plan, count: usize) -> usize {
    let (inputs, len) = (inputs::<T>(plan, Pass::Condense, count), plan.output_len(Pass::Condense));
    let device = engine.solver_device(true).unwrap().unwrap();
    let (slabs, mut found) = (keep(engine, plan, &inputs).unwrap(), Vec::new());
    for Slab { buffer, elements } in &slabs {
        assert_eq!((elements.start - FIRST) * len, found.len());
        let all: Vec<T> =
            device.read(buffer, 0..elements.len().next_multiple_of(32) * len).unwrap();
        for element in 0..elements.len() {
            found.extend((0..len).map(|at| all[(element / 32 * len + at) * 32 + element % 32]));
        }
    }
    assert_close(&found, &on_reference(plan, Pass::Condense, &inputs).unwrap(), 1e-12, "slabs");
    slabs.len()
}

#[test]
fn every_back_end_leaves_its_matrices_in_slabs() {
    for backend in [Backend::Gpu, Backend::Auto, Backend::Cpu, Backend::Reference] {
        let options = Options { batch_size: Some(37), verify: true, ..options(backend) };
        let engine = engine(options, 1 << 20);
        assert_eq!(assert_kept::<f64>(&engine, &tables(21, 27, 3, 0.3, 1), 403), 2);
        assert_eq!(assert_kept::<Complex64>(&engine, &tables(5, 7, 0, 0.3, 2), 70), 1);
        assert_kept::<f64>(&engine, &tables(130, 9, 2, 0.1, 3), 35);
        assert_kept::<f64>(&engine, &products(CELLS[1], 1, 2, 4), 3);
        assert_eq!(engine.backend(), if backend == Backend::Auto { Backend::Gpu } else { backend });
        assert!(engine.largest_difference().unwrap() < 1e-12);
    }
}

#[test]
fn only_status_words_come_back() {
    let (plan, count) = (tables(10, 12, 0, 0.3, 1), 1000);
    let engine = engine(Options { backend: Backend::Gpu, ..Options::default() }, 1 << 28);
    let inputs = inputs::<f64>(&plan, Pass::Condense, count);
    keep(&engine, &plan, &inputs).unwrap();
    let before = engine.gpu_counts();
    keep(&engine, &plan, &inputs).unwrap();
    let [to, from] = (engine.gpu_counts() - before).bus_bytes.map(|bytes| bytes as usize / count);
    assert!((15 * 8..17 * 8).contains(&to) && from == 8, "{to} and {from} bytes for an element");
}

#[test]
fn a_kept_element_has_the_faults_of_the_reference() {
    type Spoil = fn(&mut [f64]);
    let not_finite: Spoil = |input| input[20] = f64::NAN;
    let indefinite: Spoil = |input| input[triangle(6) - 1] = -1.0;
    let matrix_overflows: Spoil = |input| input[triangle(6) + 3] = 1e160;
    let load_overflows: Spoil =
        |input| (input[triangle(6)], input[triangle(6) + 24]) = (1e20, 1e300);
    let (engine, plan) = (engine(options(Backend::Gpu), 1 << 28), dense(6, 4, 0));
    for spoil in [not_finite, indefinite, matrix_overflows, load_overflows] {
        let mut inputs = inputs::<f64>(&plan, Pass::Condense, 50);
        spoil(&mut inputs[41 * plan.input_len(Pass::Condense)..]);
        let expected = on_reference(&plan, Pass::Condense, &inputs).unwrap_err();
        let found = keep(&engine, &plan, &inputs).unwrap_err();
        assert_eq!((found.kind(), found.element()), (expected.kind(), Some(FIRST + 41)));
    }
}

#[test]
fn slabs_that_do_not_fit_leave_the_device_fit() {
    let (engine, plan) = (engine(options(Backend::Gpu), 512 << 10), tables(4, 70, 0, 0.3, 1));
    let outcome = keep(&engine, &plan, &inputs::<f64>(&plan, Pass::Condense, 1));
    assert_device_error(outcome, "too little memory");
    assert_kept::<f64>(&engine, &dense(3, 2, 1), 2);
}

#[test]
fn a_solver_gets_hardware_unasked_and_any_adapter_if_it_insists() {
    let has_device = |engine: &Engine, required| engine.solver_device(required).unwrap().is_some();
    for backend in [Backend::Auto, Backend::Gpu, Backend::Cpu] {
        let uses_gpu = backend != Backend::Cpu;
        let plain = Engine::new(options(backend)).unwrap();
        assert_eq!(has_device(&plain, false), uses_gpu && !adapter().is_software);
        assert!(has_device(&plain, true));
        assert_eq!(plain.take_notices().len(), usize::from(adapter().is_software));

        let card = engine(options(backend), 1 << 28);
        assert_eq!(has_device(&card, false), uses_gpu);
        let single =
            Engine::new(Options { precision: Precision::F32, ..options(backend) }).unwrap();
        assert!(!has_device(&single, false) && single.solver_device(true).is_err());
    }
}

#[test]
fn auto_leaves_a_device_that_the_solver_gave_up_and_remembers_its_work() {
    let engine = engine(options(Backend::Auto), 1 << 28);
    let (device, counts) = (engine.solver_device(false).unwrap().unwrap(), engine.gpu_counts());
    engine.give_up_gpu(&device.error("stalled"));
    assert!(engine.solver_device(false).unwrap().is_none());
    assert!(counts.bus_bytes[0] > 0 && engine.gpu_counts() == counts);
    let notices = engine.take_notices();
    assert!(notices.len() == 1 && notices[0].starts_with("warning: "), "{notices:?}");
}
