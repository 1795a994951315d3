//! The command `bench`: the local stage and whole solves on each back end, side by side.

use riesz::bench::{self, GpuSplit, Report, Row, Settings, Solve};
use riesz::output::{self, FileKind};

use crate::arguments::Bench;
use crate::columns::aligned;
use crate::failure::{Outcome, first_of};
use crate::{console, worker};

pub fn run(arguments: Bench, json: bool) -> Outcome {
    if let Some(path) = &arguments.plot {
        output::check_writable(path, FileKind::Plot)?;
    }
    let mut settings = Settings::default();
    (settings.backends, settings.options) = (arguments.backend, arguments.device.options());
    settings.seconds = arguments.seconds.unwrap_or(settings.seconds);
    let report = worker::run(move || {
        console::progress("starting the engines", 0, None);
        Ok(bench::run(&settings, &mut |done, total| {
            let label = settings.cases.get(done).map(|case| format!("{case:<17}"));
            console::progress(label.unwrap_or_default(), done, Some(total));
            worker::carry_on()
        })?)
    })?;
    console::notices(report.notices.clone());
    let printed = if json { console::print_json(&report) } else { console::print(table(&report)) };
    let drawn = arguments.plot.map_or(Ok(()), |path| Ok(output::plot_bench(path, &report.rows)?));
    first_of([printed, drawn])
}

fn table(report: &Report) -> String {
    let titles = [
        "case",
        "back end",
        "n",
        "m",
        "ns/element",
        "GFLOP/s",
        "speed-up",
        "of peak",
        "upload",
        "kernel",
        "read-back",
    ];
    let rows: Vec<_> = report.rows.iter().map(cells).collect();
    let mut text = aligned(&titles, &rows, 2) + "\n";
    if !report.solves.is_empty() {
        let titles = [
            "whole solve",
            "kernels, CG",
            "unknowns",
            "iterations",
            "mesh",
            "local",
            "assemble",
            "solve",
            "estimate",
            "seconds",
            "speed-up",
        ];
        let rows: Vec<_> = report.solves.iter().map(solve_cells).collect();
        text += &(aligned(&titles, &rows, 2) + "\n");
    }

    let mut backends: Vec<&Row> = report.rows.iter().collect();
    backends.sort_by_key(|row| row.backend.to_string());
    backends.dedup_by_key(|row| row.backend);
    for Row { backend, device, precision, .. } in backends {
        text += &format!("{backend}: {device}, in {}\n", format!("{precision:?}").to_lowercase());
    }
    let Report { threads, peak_gflops, .. } = report;
    text += &format!("threads: {threads}, with a measured peak of {peak_gflops:.0} GFLOP/s\n");
    if report.rows.iter().any(|row| row.gpu_nanoseconds_per_element.is_some()) {
        text += "upload, kernel and read-back are in ns/element, and overlap\n";
    }
    if !report.solves.is_empty() {
        text += "the stages of a whole solve are in seconds, and its speed-up is over cpu\n";
    }
    text
}

fn solve_cells(Solve { case, order, speedup, report, .. }: &Solve) -> Vec<String> {
    let own = report.seconds;
    let stages = [own.mesh, own.local, own.assemble, own.solve, own.estimate, own.total];
    let names = [
        format!("{case} {}D p={order}", report.dimension),
        format!("{}, {:?}", report.backend, report.solver_device).to_lowercase(),
    ];
    let counts = [report.unknowns, report.iterations].map(|count| count.to_string());
    let speedup = speedup.map(|speedup| format!("{speedup:.2}")).unwrap_or_default();
    [&names[..], &counts, &stages.map(|seconds| format!("{seconds:.3}")), &[speedup]].concat()
}

fn cells(row: &Row) -> Vec<String> {
    let split = |part: fn(GpuSplit) -> f64| {
        row.gpu_nanoseconds_per_element
            .map(|split| format!("{:.0}", part(split)))
            .unwrap_or_default()
    };
    vec![
        format!("{} {}D p={}", row.case, row.dimension, row.order),
        row.backend.to_string(),
        row.test.to_string(),
        row.trial.to_string(),
        format!("{:.0}", row.nanoseconds_per_element),
        format!("{:.2}", row.gflops),
        row.speedup.map(|speedup| format!("{speedup:.2}")).unwrap_or_default(),
        row.share_of_peak.map(|share| format!("{:.0}%", 100.0 * share)).unwrap_or_default(),
        split(|split| split.upload),
        split(|split| split.kernel),
        split(|split| split.read_back),
    ]
}
