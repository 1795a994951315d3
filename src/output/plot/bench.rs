//! The picture of a benchmark: a bar for each back end of each case.

use std::path::Path;

use super::axis::Axis;
use super::chart::Chart;
use super::figure::{Anchor, Colour, FONT_SIZE, Figure, GREY, PALETTE};
use super::text::Text;
use crate::bench::Row;
use crate::{Backend, Error, Result};

const BAR: f64 = 14.0;
/// The room between the bars of two cases.
const GAP: f64 = 14.0;
const NOTE_SIZE: f64 = 10.5;
const STAGES: [(&str, Colour); 3] =
    [("upload", PALETTE[5]), ("kernel", PALETTE[1]), ("read-back", PALETTE[4])];

/// Draws the speed of each back end on each case, and where a GPU's time went, as SVG or PNG.
pub fn plot_bench(path: impl AsRef<Path>, rows: &[Row]) -> Result<()> {
    if rows.is_empty() {
        return Err(Error::input("the benchmark has no row to plot"));
    }
    let cases: Vec<&[Row]> = rows.chunk_by(|a, b| case_name(a) == case_name(b)).collect();
    let mut devices: Vec<(String, Colour)> = Vec::new();
    for row in rows {
        let caveat = if row.software { ", a software adapter: not a GPU's speed" } else { "" };
        let entry = (format!("{} ({}){caveat}", row.backend, row.device), colour(row.backend));
        if !devices.contains(&entry) {
            devices.push(entry);
        }
    }
    let mut columns = vec![Figure::grid(vec![speeds(&cases), key(&devices, 640.0)], 1)];
    if rows.iter().any(|row| row.gpu_nanoseconds_per_element.is_some()) {
        columns.push(Figure::grid(vec![stages(&cases), key(&STAGES, 200.0)], 1));
    }
    Figure::row(columns).save(path.as_ref())
}

fn case_name(row: &Row) -> String {
    format!("{} {}D, p = {}", row.case, row.dimension, row.order)
}

fn colour(backend: Backend) -> Colour {
    match backend {
        Backend::Cpu => PALETTE[0],
        Backend::Gpu => PALETTE[1],
        _ => GREY,
    }
}

/// An empty chart with a band for each case, and the top of each row's bar.
fn bands<'a>(
    cases: &[&'a [Row]],
    width: f64,
    x: Axis,
    named: bool,
) -> (Chart, Vec<(&'a Row, f64)>) {
    let (mut tops, mut ticks, mut y) = (Vec::new(), Vec::new(), 0.0);
    for case in cases {
        let height = GAP + BAR * case.len() as f64;
        tops.extend(case.iter().zip(0..).map(|(row, k)| (row, y + GAP / 2.0 + BAR * f64::from(k))));
        ticks.push((-(y + height / 2.0), named.then(|| case_name(&case[0]).into())));
        y += height;
    }
    let mut chart = Chart::new([width, y], x, Axis::linear("", [-y, 0.0], 2.0));
    chart.y.ticks.clear();
    chart.grid();
    chart.y.ticks = ticks;
    (chart, tops)
}

fn speeds(cases: &[&[Row]]) -> Figure {
    let (width, rows) = (520.0, cases.iter().copied().flatten());
    let fastest = rows.map(|row| row.gflops).filter(|rate| rate.is_finite()).fold(1e-9, f64::max);
    let x = Axis::linear("nominal GFLOP/s", [0.0, 1.25 * fastest], 6.0);
    let (mut chart, tops) = bands(cases, width, x, true);
    for (row, top) in tops {
        let length = chart.x.share(row.gflops.min(fastest)) * width;
        chart.inside.rectangle([0.0, top + 1.0], [length, BAR - 2.0], colour(row.backend));
        let speedup = row.speedup.filter(|_| row.backend != Backend::Reference);
        let speedup = speedup.map(|ratio| format!(", {}×", rounded(ratio, 2))).unwrap_or_default();
        let note = duration(row.nanoseconds_per_element) + &speedup;
        chart.inside.text(note.into(), [length + 5.0, top + BAR / 2.0], Anchor::Start, NOTE_SIZE);
    }
    let compared = cases[0].iter().any(|row| row.speedup.is_some()) && cases[0].len() > 1;
    let title = format!(
        "speed of the local stage, with time per element{}",
        if compared { " and speed-up" } else { "" }
    );
    chart.finish(&title, Figure::default())
}

fn stages(cases: &[&[Row]]) -> Figure {
    let width = 180.0;
    let (mut chart, tops) = bands(cases, width, Axis::linear("per cent", [0.0, 100.0], 2.0), false);
    for (row, top) in tops {
        let Some(split) = row.gpu_nanoseconds_per_element else { continue };
        let (times, mut left) = ([split.upload, split.kernel, split.read_back], 0.0);
        let total = times.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        for (time, (_, colour)) in times.into_iter().zip(STAGES) {
            chart.inside.rectangle([left, top + 1.0], [width * time / total, BAR - 2.0], colour);
            left += width * time / total;
        }
    }
    chart.finish("gpu time by stage", Figure::default())
}

/// A line for each colour.
fn key(entries: &[(impl AsRef<str>, Colour)], room: f64) -> Figure {
    let mut key =
        Figure { size: [62.0 + room, 10.0 + 18.0 * entries.len() as f64], items: Vec::new() };
    for ((name, colour), line) in entries.iter().zip(0..) {
        let y = 6.0 + 18.0 * f64::from(line);
        key.rectangle([62.0, y - 6.0], [12.0; 2], *colour);
        key.label(Text::from(name).fitted(FONT_SIZE, room - 24.0), [80.0, y], Anchor::Start);
    }
    key
}

fn duration(nanoseconds: f64) -> String {
    match nanoseconds {
        ..1e3 => format!("{} ns", rounded(nanoseconds, 3)),
        ..1e6 => format!("{} µs", rounded(nanoseconds / 1e3, 3)),
        _ => format!("{} ms", rounded(nanoseconds / 1e6, 3)),
    }
}

/// To so many significant digits, or to a whole number.
fn rounded(value: f64, digits: i32) -> String {
    let decimals = (f64::from(digits - 1) - value.log10().floor()).clamp(0.0, 9.0) as usize;
    format!("{value:.decimals$}")
}
