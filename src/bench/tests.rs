use super::*;

fn quick(backends: &[Backend], cases: &[Case]) -> Settings {
    let (backends, cases) = (backends.to_vec(), cases.to_vec());
    Settings { backends, cases, seconds: 0.05, ..Settings::default() }
}

fn finish(settings: &Settings) -> Result<Report> {
    run(settings, &mut |_, _| ControlFlow::Continue(()))
}

#[test]
fn every_case_has_a_row_with_its_sizes() {
    let report = finish(&quick(&[Backend::Cpu, Backend::Cpu], Case::ALL)).unwrap();
    let sizes: Vec<_> = report.rows.iter().map(|row| (row.test, row.trial)).collect();
    assert_eq!(sizes[..6], [(10, 12), (21, 27), (36, 46), (35, 22), (56, 44), (84, 75)]);
    assert_eq!((sizes.len(), sizes[6].0), (11, 84));
    assert_eq!(sizes[8..], [(56, 44), (500, 218), (168, 144)]);
    assert_eq!([report.rows[8].case, report.rows[9].case], ["curved", "hexahedra"]);
    let nominal = |n: f64, m: f64| n * n * n / 3.0 + n * n * m + n * m * m;
    assert_eq!(report.rows[7].flops_per_element, 4.0 * nominal(15.0, 19.0));
    // A complex load does not make the matrices complex.
    assert_eq!(report.rows[10].flops_per_element, nominal(168.0, 144.0));
    assert!(report.rows.iter().all(|row| row.speedup.is_none() && row.share_of_peak.is_some()));
}

#[test]
#[cfg(feature = "gpu")]
fn rows_compare_all_back_ends_and_split_the_time_of_the_gpu() {
    let backends = [Backend::Gpu, Backend::Cpu, Backend::Reference];
    let report = finish(&quick(&backends, &Case::ALL[..1])).unwrap();
    let [reference, cpu, gpu] = &report.rows[..] else { panic!("{report:?}") };
    assert_eq!(cpu.speedup, Some(reference.nanoseconds_per_element / cpu.nanoseconds_per_element));
    assert!(gpu.gpu_nanoseconds_per_element.unwrap().kernel > 0.0);
    assert!(gpu.share_of_peak.is_none() && cpu.gpu_nanoseconds_per_element.is_none());
    let json = serde_json::to_value(&report).unwrap();
    let [cpu, gpu] = &report.solves[..] else { panic!("{report:?}") };
    assert_eq!(gpu.speedup, Some(cpu.report.seconds.total / gpu.report.seconds.total));
    assert!((gpu.report.estimator / cpu.report.estimator - 1.0).abs() < 1e-6);
    for (solve, device) in ["cpu", "gpu"].into_iter().enumerate() {
        assert_eq!(json["solves"][solve]["solver_device"], device);
        assert!(json["solves"][solve]["seconds"]["solve"].as_f64().unwrap() > 0.0);
    }
    assert_eq!(json["rows"][2]["backend"], "gpu");
    for key in ["dimension", "order", "nanoseconds_per_element", "gflops"] {
        assert!(json["rows"][0][key].as_f64().unwrap() > 0.0);
    }
}

#[test]
fn bad_settings_and_interrupts_end_the_run() {
    let mut settings = quick(&[Backend::Cpu], Case::ALL);
    let error = run(&settings, &mut |_, _| ControlFlow::Break(())).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
    for seconds in [0.0, f64::NAN, f64::INFINITY] {
        assert!(finish(&Settings { seconds, ..settings.clone() }).unwrap_err().is_bad_input());
    }
    settings.backends.clear();
    settings.options.device = Some("no such adapter".into());
    assert!(finish(&settings).unwrap_err().to_string().contains("no such adapter"));
}

#[test]
fn fast_and_slow_rivals_share_the_budget_and_outliers_are_dropped() {
    let rates = [1e-8, 1e-3];
    let (mut calls, mut spent) = (0, [0.0; 2]);
    let samples = medians(2, 4.0, |rival, elements| {
        calls += 1;
        let disturbance = if calls == 25 { 2.0 } else { 1.0 };
        let seconds = disturbance * rates[rival] * elements as f64;
        spent[rival] += seconds;
        Ok(Sample { elements, seconds, extra: () })
    });
    for (sample, rate) in samples.unwrap().iter().zip(rates) {
        assert_eq!(sample.seconds, rate * sample.elements as f64);
    }
    assert!(spent.iter().all(|seconds| (1.5..2.5).contains(seconds)), "{spent:?}");
}
