//! The fields along the lines of a study's probes, as curves against the distance.

use super::axis::Axis;
use super::chart::{Chart, Curve};
use super::curves::{COLUMNS, extent, thinned};
use super::figure::{Figure, PALETTE, Pen, Xy};
use crate::mesh::geometry::show;
use crate::study::{Quantity, Readings, Report};

const SIZE: Xy = [400.0, 240.0];
/// More charts than this would make a picture too large to read.
const MOST_CHARTS: usize = 24;
/// A line with up to so many points has each one marked.
const MOST_MARKED: usize = 30;

/// `figure`, and below it a chart for each field of each line of the last level. Each level has a
/// label. The chart of a field with one curve also shows a few levels before.
pub(super) fn with_lines(figure: Figure, levels: &[(String, &Report)]) -> Figure {
    let Some((_, last)) = levels.last() else { return figure };
    let lines = last.probes.iter().filter(|(_, readings)| readings.is_line());
    let fields = lines.flat_map(|(name, readings)| {
        readings.field_names().enumerate().map(move |field| (name, readings, field))
    });
    let draw = |(name, readings, (field, title)): (&String, &Readings, (usize, &str))| {
        let mut traces = traces(readings, field);
        if traces.len() == 1 {
            let own = |(label, report): &(String, &Report)| {
                Some((label.clone(), self::traces(report.probes.get(name)?, field).pop()?.1))
            };
            let recent = &levels[levels.len().saturating_sub(PALETTE.len())..];
            traces = recent.iter().filter_map(own).collect();
        }
        chart(&format!("{title} along {name}"), title, readings, traces)
    };
    let charts: Vec<Figure> = fields.take(MOST_CHARTS).map(draw).collect();
    let Some(first) = charts.first() else { return figure };
    let columns = ((figure.size[0] / first.size[0]).round() as usize).max(2);
    Figure::grid(vec![figure, Figure::grid(charts, columns)], 1)
}

/// The labels and the points of a field's curves. A point outside the mesh is NaN.
fn traces(readings: &Readings, field: usize) -> Vec<(String, Vec<Xy>)> {
    let mut traces = Vec::new();
    for component in
        readings.distinct_components().iter().filter(|component| component.field == field)
    {
        let mut add = |label: String, part: fn(Quantity) -> f64| {
            let point = |(index, value): (usize, &Option<Quantity>)| {
                [readings.distance(index), value.map_or(f64::NAN, part)]
            };
            traces.push((label, component.values.iter().enumerate().map(point).collect()));
        };
        let name = &component.name;
        if component.complex {
            add(format!("Re {name}"), Quantity::re);
            add(format!("|{name}|"), |value| value.re().hypot(value.im().unwrap_or(0.0)));
        } else {
            add(name.clone(), Quantity::re);
        }
    }
    traces
}

fn chart(title: &str, name: &str, readings: &Readings, traces: Vec<(String, Vec<Xy>)>) -> Figure {
    let count = readings.points().len();
    let (length, is_alone) = (readings.distance(count - 1), traces.len() == 1);
    let curve = |((label, points), &colour): ((String, Vec<Xy>), _)| {
        let runs = points.split(|point| point[1].is_nan()).filter(|run| !run.is_empty());
        Curve {
            label: (!is_alone).then(|| label.into()),
            runs: runs.map(|run| thinned(run, length / COLUMNS)).collect(),
            pen: Pen::solid(colour, 1.7),
            marker: (count <= MOST_MARKED).then_some(20),
        }
    };
    let curves: Vec<Curve> = traces.into_iter().zip(PALETTE.iter().cycle()).map(curve).collect();
    let distance = format!("distance from {}", show(readings.coordinates(0)));
    let x = Axis::linear(&distance, [0.0, length], SIZE[0] / 75.0);
    let mut chart = Chart::new(SIZE, x, Axis::values(name, extent(&curves, 1), 0.05, SIZE[1]));
    chart.curves(&curves);
    chart.finish(title, Figure::default())
}
