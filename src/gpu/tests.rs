//! These tests need an adapter with f64. A software one will do.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use wgpu::BufferUsages as Usage;

pub use super::spirv::Shader;
use super::spirv::instructions;
use super::{Adapter, Device, Slot, adapters, choose};
use crate::scalar::Precision;
use crate::{ErrorKind, Result};

pub fn adapter() -> &'static Adapter {
    static ADAPTER: LazyLock<Result<Adapter>> =
        LazyLock::new(|| choose(&adapters(), None, Precision::F64));
    ADAPTER.as_ref().unwrap_or_else(|error| {
        panic!(
            "the GPU tests need an adapter; install mesa-vulkan-drivers and libvulkan1 ({error})"
        )
    })
}

#[track_caller]
pub fn assert_device_error<T: std::fmt::Debug>(outcome: Result<T>, cause: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Device, "{error}");
    assert!(error.to_string().contains(cause), "{error}");
}

fn open() -> Device {
    Device::open_within(adapter(), Precision::F64, wgpu::Limits::default()).unwrap()
}

/// Reverses 64 numbers through workgroup memory, after stirring each `turns[0]` times.
const REVERSE: &str = "
    @group(0) @binding(0) var<uniform> unused: u32;
    @group(0) @binding(1) var<storage, read> turns: array<u32>;
    @group(0) @binding(3) var<storage, read_write> numbers: array<u32>;
    var<workgroup> passed: array<array<u32, 8>, 8>;

    @compute @workgroup_size(64)
    fn main(@builtin(local_invocation_index) i: u32) {
        var number = numbers[i];
        for (var turn = 0u; turn < turns[0]; turn++) { number = number * number + turn; }
        passed[i / 8u][i % 8u] = number;
        workgroupBarrier();
        numbers[i] = passed[7u - i / 8u][7u - i % 8u];
    }";

/// Starts [`REVERSE`] on the numbers from 0, and returns their buffer and a copy for the host.
fn reverse(device: &Device, turns: u32, workgroups: u32) -> [wgpu::Buffer; 2] {
    let pipeline = device.compile("reverse", REVERSE, None).unwrap();
    let turns = device.constant_buffer(&[turns]).unwrap();
    let numbers = device.constant_buffer(&(0..64).collect::<Vec<u32>>()).unwrap();
    let entries = [(1, &turns), (3, &numbers)].map(|(binding, buffer)| wgpu::BindGroupEntry {
        binding,
        resource: buffer.as_entire_binding(),
    });
    let layout = &pipeline.get_bind_group_layout(0);
    let descriptor = wgpu::BindGroupDescriptor { label: None, layout, entries: &entries };
    let mut encoder = device.encoder();
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &device.raw.create_bind_group(&descriptor), &[]);
    pass.dispatch_workgroups(workgroups, 1, 1);
    drop(pass);
    let copy = device.buffer(256, Usage::MAP_READ | Usage::COPY_DST).unwrap();
    encoder.copy_buffer_to_buffer(&numbers, 0, &copy, 0, 256);
    device.submit(encoder).unwrap();
    [numbers, copy]
}

#[test]
fn a_kernel_runs_with_gaps_in_its_bindings_and_every_byte_is_counted() {
    let device = open();
    let [numbers, _] = reverse(&device, 0, 1);
    assert_eq!(device.read::<u32>(&numbers, 1..4).unwrap(), [62, 61, 60]);
    let counts = device.counts();
    assert_eq!((counts.bus_bytes, counts.waits), ([4 + 256, 12], 1));
}

#[test]
fn a_kernel_that_does_not_fit_its_layout_is_refused() {
    let device = open();
    let compile = |slots: &[Slot]| device.compile("k", REVERSE, Some(&device.layout(&[slots])));
    assert_device_error(compile(&[Slot::Uniform, Slot::Read, Slot::Read]), "binding 3");
    assert_device_error(compile(&[Slot::Uniform, Slot::Read, Slot::Read, Slot::Read]), "binding 3");
    compile(&[Slot::Moving(16), Slot::Read, Slot::Read, Slot::Write]).unwrap();
}

#[test]
fn only_the_arrays_in_buffers_have_a_stride() {
    let words = Shader::parse(REVERSE).unwrap().to_spir_v(&|_, binding| binding).unwrap();
    // OpDecorate with ArrayStride, and OpTypeRuntimeArray.
    let is_stride = |words: &&[u32]| words[0] & 0xffff == 71 && words[2] == 6;
    let is_unsized = |words: &&[u32]| words[0] & 0xffff == 29;
    let ids = |wanted: &dyn Fn(&&[u32]) -> bool| -> Vec<u32> {
        instructions(&words).filter(wanted).map(|words| words[1]).collect()
    };
    assert_eq!((ids(&is_stride), ids(&is_unsized).len()), (ids(&is_unsized), 1));
}

#[test]
fn a_large_write_arrives_whole_and_in_order() {
    let device = open();
    let numbers: Vec<u32> = (0..9 << 20).collect();
    let buffer = device.constant_buffer(&numbers).unwrap();
    device.write(&buffer, 4 * (8 << 20), &[7u32]).unwrap();
    let found = device.read::<u32>(&buffer, (8 << 20) - 1..(8 << 20) + 2).unwrap();
    assert_eq!(found, [(8 << 20) - 1, 7, (8 << 20) + 1]);
}

#[test]
fn a_buffer_without_room_leaves_the_device_fit() {
    let device = open();
    let outcome = device.buffer(device.largest_buffer() + 4, Usage::STORAGE);
    assert_device_error(outcome, "too little memory");
    assert_eq!(device.read::<u32>(&reverse(&device, 0, 1)[0], 0..1).unwrap(), [63]);
}

#[test]
fn a_hung_device_is_an_error_and_does_not_hold_up_the_host() {
    // No test may stall a real card, which may drive a screen.
    if !adapter().is_software {
        return;
    }
    let mut device = open();
    device.patience = Duration::from_millis(5);
    let (raw, [_, copy]) = (device.raw.clone(), reverse(&device, 60_000, 400));
    let start = Instant::now();
    let mapping = device.map(&copy, wgpu::MapMode::Read, 256);
    assert_device_error(device.wait(&mapping), "gave no answer in 5ms");
    drop(device);
    let free = start.elapsed();
    raw.poll(wgpu::PollType::wait_indefinitely()).unwrap();
    assert!(free < start.elapsed() / 2, "{free:?} of {:?}", start.elapsed());
}

#[test]
fn an_adapter_is_chosen_by_its_name_and_precision_and_then_a_card_first() {
    let named = |name: &str, has_f64| Adapter { name: name.into(), has_f64, ..adapter().clone() };
    let adapters = [named("Arc A770", false), named("Radeon 780M", true)];
    let chosen = |name, precision| choose(&adapters, name, precision).map(|adapter| adapter.name);
    assert_eq!(chosen(None, Precision::F64).unwrap(), "Radeon 780M");
    assert_eq!(chosen(None, Precision::F32).unwrap(), "Arc A770");
    assert_eq!(chosen(Some("RADEON"), Precision::F32).unwrap(), "Radeon 780M");
    assert_device_error(chosen(Some("arc"), Precision::F64), "Arc A770 has no f64");
    let wrong = chosen(Some("GeForce"), Precision::F64).unwrap_err().to_string();
    assert!(wrong.contains("\"GeForce\"") && wrong.contains("Arc A770, Radeon 780M"), "{wrong}");
    assert_device_error(choose(&[], None, Precision::F64), "mesa-vulkan-drivers and libvulkan1");
}

#[test]
fn a_card_without_f64_ranks_above_an_integrated_gpu_with_it() {
    let fake = |is_software, is_discrete, has_f64| Adapter {
        is_software,
        is_discrete,
        has_f64,
        ..adapter().clone()
    };
    let best_first = [
        fake(false, true, true),
        fake(false, true, false),
        fake(false, false, true),
        fake(true, false, true),
    ];
    assert!(best_first.is_sorted_by(|a, b| a.rank() < b.rank()));
}
