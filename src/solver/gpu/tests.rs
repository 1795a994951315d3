//! The kernels on plain vectors, each against its twin on the CPU. Those that read element matrices
//! are tested on real systems, in `study/global/tests.rs`.

use super::source::{SQUARED, UNIT};
use super::*;
use crate::gpu::tests::adapter;
use crate::random::Random;
use crate::scalar::Precision;
use crate::solver::host;

/// With so few workgroups in a row and such small buffers, every dispatch and matrix is cut up.
fn small_device() -> Device {
    let limits = wgpu::Limits {
        max_compute_workgroups_per_dimension: 7,
        max_storage_buffer_binding_size: 1 << 16,
        ..Default::default()
    };
    Device::open_within(adapter(), Precision::F64, limits).unwrap()
}

fn noise(len: usize, seed: u64) -> Vec<f64> {
    let mut random = Random::new(seed);
    (0..len).map(|_| random.signed()).collect()
}

#[track_caller]
fn assert_holds(device: &Device, buffer: &Buffer, expected: &[f64]) {
    let found: Vec<f64> = device.read(buffer, 0..expected.len()).unwrap();
    assert!(expected.iter().any(|&own| own != 0.0));
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() < 1e-13, "{index}: {found} against {expected}");
    }
}

#[test]
fn sparse_agrees_with_its_twin_in_every_mode_and_in_pieces() {
    let (device, entries) = (small_device(), noise(64, 1));
    let matrix = Sparse::from_rows((1300, 700), &|row, rows| {
        (0..row % 23)
            .for_each(|k| rows.add(((row * 31 + k * k) % 700) as u32, entries[(row + k) % 64]));
    });
    assert!(8 * matrix.values.len() > device.largest_buffer());
    let mapped = |map: &dyn Fn(f64) -> f64| Sparse {
        values: matrix.values.iter().map(|&x| map(x)).collect(),
        ..matrix.clone()
    };
    for (channels, mode, twin) in [
        (1, 0, matrix.clone()),
        (3, ADDS, matrix.clone()),
        (2, ADDS | NEGATED, mapped(&|x| -x)),
        (6, SQUARED, mapped(&|x| x * x)),
        (4, UNIT, mapped(&|_| 1.0)),
    ] {
        let (input, mut output) = (noise(5 + 700 * channels, 2), noise(9 + 1300 * channels, 3));
        let [from, to] = [&input, &output].map(|own| device.constant_buffer(own).unwrap());
        let own = Matrix::whole(&device, if mode == UNIT { &twin } else { &matrix }).unwrap();
        let product = own.product(&device, channels, (&from, 5), mode & !UNIT, (&to, 9));
        submit(&device, &product.unwrap()).unwrap();
        twin.apply(channels, &input[5..], mode & ADDS != 0, &mut output[9..]);
        assert_holds(&device, &to, &output);
    }
}

#[test]
fn dot_and_scalars_agree_with_the_steps_of_the_host() {
    let device = small_device();
    for len in [1, 127, 2049, 8000] {
        let vectors = [noise(len, 4), noise(len, 5), noise(len, 4).iter().map(|x| -x).collect()];
        let buffers = vectors.each_ref().map(|own| device.constant_buffer(own).unwrap());
        let scalars = vector(&device, size_of::<Scalars>() / 8).unwrap();
        let run = |[a, b]: [usize; 2], mode: u32| {
            submit(
                &device,
                &dot(&device, len, [&buffers[a], &buffers[b]], mode, &scalars).unwrap(),
            )
            .unwrap();
            host::dot(&vectors[a], &vectors[b])
        };
        let (mut energy, mut rho) = (run([0, 1], ENERGY), f64::INFINITY);
        // The last step has a negative curvature.
        for (number, pairs) in
            [[[0, 0], [1, 1]], [[1, 1], [0, 0]], [[1, 1], [0, 2]]].into_iter().enumerate()
        {
            let step = Step { rho: run(pairs[0], RHO), curvature: run(pairs[1], CURVATURE) };
            let alpha = if step.is_sound(energy) { step.rho / step.curvature } else { 0.0 };
            assert_eq!(alpha == 0.0, number == 2);
            energy += alpha * step.rho;
            let own: Scalars = device.read(&scalars, 0..1).unwrap()[0];
            let found = [
                own.alpha,
                own.beta,
                own.energy,
                own.steps,
                own.history[number][0],
                own.history[number][1],
            ];
            let expected =
                [alpha, step.rho / rho, energy, number as f64 + 1.0, step.rho, step.curvature];
            let close = |(a, b): (&f64, f64)| (a - b).abs() <= 1e-12 * b.abs();
            assert!(found.iter().zip(expected).all(close), "{len}: {found:?} against {expected:?}");
            rho = step.rho;
        }
    }
}

#[test]
fn descend_and_redirect_agree_with_the_passes_of_the_host() {
    let (device, len, alpha, beta) = (small_device(), 3001, 0.7, 0.3);
    let vectors: [Vec<f64>; 6] = std::array::from_fn(|k| noise(len, k as u64 + 1));
    let [mut p, mut q, weights, mut x, mut r, _] = vectors.clone();
    let buffers = vectors.each_ref().map(|own| device.constant_buffer(own).unwrap());
    let scalars = device.constant_buffer(&[Scalars { alpha, beta, ..Scalars::default() }]).unwrap();
    let run = |kernel: Kernel, buffers: &[&Buffer]| {
        let (task, work) = (
            Task { count: len as u32, ..Task::default() },
            Work { invocations: len, flops: 0, bytes: 0 },
        );
        let dispatch = Dispatch::new(&device, kernel, task, &[&[&scalars], buffers].concat(), work);
        submit(&device, &[dispatch.unwrap()]).unwrap();
    };
    run(Kernel::Descend, &buffers.each_ref());
    run(Kernel::Redirect, &[&buffers[5], &buffers[0]]);
    host::descend(&mut r, alpha, &mut q, &weights);
    host::redirect((&mut x, alpha), (&mut p, beta), &r, &weights);
    for (buffer, expected) in [(0, p), (3, x), (4, r)] {
        assert_holds(&device, &buffers[buffer], &expected);
    }
}
