//! The local stage on each back end, by formulation, dimension, order and number of elements.
//!
//! `cargo bench --bench engine -- "poisson 3D p=2/cpu"` runs a part of it.
//! `cargo bench --bench engine -- large` gives instead `cpu`'s share of the peak on large elements.

use std::ops::ControlFlow;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use riesz::bench::{self, Case, Row, Settings};
use riesz::engine::{Backend, Engine};

/// From a batch that shows the cost of starting to one that hides it.
const BATCH_SIZES: [usize; 3] = [64, 1024, 16384];

fn main() -> riesz::Result<()> {
    if std::env::args().any(|argument| argument == "large") {
        return large();
    }
    let mut engines =
        vec![Engine::with_backend(Backend::Reference)?, Engine::with_backend(Backend::Cpu)?];
    match Engine::with_backend(Backend::Gpu) {
        Ok(gpu) => engines.push(gpu),
        Err(error) => eprintln!("gpu is left out: {error}"),
    }
    for engine in &engines {
        eprintln!("{}: {}", engine.backend(), engine.device());
        engine.take_notices().iter().for_each(|notice| eprintln!("{notice}"));
    }

    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    for case in Case::ALL {
        let prepared = case.prepare()?;
        let mut group = criterion.benchmark_group(case.to_string());
        group.sampling_mode(SamplingMode::Flat);
        // One of these takes as long as dozens of the others.
        let is_large = Case::LARGE.contains(case);
        let sizes = if is_large { &BATCH_SIZES[..1] } else { &BATCH_SIZES };
        for &elements in sizes {
            group.throughput(Throughput::Elements(elements as u64));
            for engine in &engines {
                let name = BenchmarkId::new(engine.backend().to_string(), elements);
                group.bench_function(name, |bencher| {
                    bencher.iter(|| prepared.condense(engine, elements).expect("the run failed"));
                });
            }
        }
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}

fn large() -> riesz::Result<()> {
    let mut settings = Settings::default();
    (settings.backends, settings.cases) = (vec![Backend::Cpu], Case::LARGE.to_vec());
    let report = bench::run(&settings, &mut |_, _| ControlFlow::Continue(()))?;
    println!("threads: {}, with a peak of {:.0} GFLOP/s", report.threads, report.peak_gflops);
    for (case, row) in Case::LARGE.iter().zip(&report.rows) {
        let Row { test, trial, nanoseconds_per_element, share_of_peak, .. } = row;
        let (micros, share) = (nanoseconds_per_element / 1e3, 100.0 * share_of_peak.unwrap_or(0.0));
        println!("{case:<24} {test:>3} × {trial:<3} {micros:>7.0} µs {share:>3.0}%");
    }
    Ok(())
}
