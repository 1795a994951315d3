//! Functions on an interval as curves.

use std::path::Path;

use super::axis::{Axis, range};
use super::chart::{Chart, Curve};
use super::figure::{Figure, INK, PALETTE, Pen, Xy};
use super::probe::Probe;
use crate::output::part::Part;
use crate::study::Field;
use crate::{Error, Mesh, Result};

/// The samples of a curve across its box.
pub(super) const COLUMNS: f64 = 1200.0;

/// A titled set of curves, for [`plot_panels`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Panel {
    title: String,
    fields: Vec<(String, Field)>,
    references: Vec<Curve>,
}

impl Panel {
    /// A panel without curves.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), fields: Vec::new(), references: Vec::new() }
    }

    /// Adds a field on a mesh of an interval, in the next colour.
    pub fn field(mut self, label: impl Into<String>, field: &Field) -> Self {
        self.fields.push((label.into(), field.clone()));
        self
    }

    /// Adds a function of x, such as an exact solution, as a dashed line between the two `ends`.
    pub fn function(mut self, label: &str, ends: [f64; 2], function: impl Fn(f64) -> f64) -> Self {
        let points = spaced(ends, COLUMNS).map(|x| [x, function(x)]);
        let dash = [4.0 + 5.0 * self.references.len() as f64, 4.0];
        let pen = Pen { dash: Some(dash), ..Pen::solid(INK, 1.2) };
        self.references.push(Curve {
            label: Some(label.into()),
            runs: vec![points.collect()],
            pen,
            marker: None,
        });
        self
    }

    fn curves(&self) -> Vec<Curve> {
        let parts = |field: &Field, label: &str| match field.is_complex() {
            true => vec![
                (format!("Re {label}"), Part::Real(0)),
                (format!("|{label}|"), Part::Magnitude),
            ],
            false => vec![(label.to_owned(), Part::Real(0))],
        };
        let traces = self.fields.iter().flat_map(|(label, field)| {
            parts(field, label).into_iter().map(move |(label, part)| {
                let mut probe = Probe::new(field, part);
                (label, trace(field.mesh(), |cell, x| probe.at(cell, [x, 0.0, 0.0]), true))
            })
        });
        let curve = |((label, runs), &colour): ((String, _), _)| {
            let label = (label != self.title).then(|| label.into());
            Curve { label, runs, pen: Pen::solid(colour, 1.7), marker: None }
        };
        traces
            .zip(PALETTE.iter().cycle())
            .map(curve)
            .chain(self.references.iter().cloned())
            .collect()
    }

    /// The panel of one field, with a scale of its own.
    pub(super) fn of(name: &str, field: &Field, size: Xy) -> Figure {
        let curves = Self::new(name).field(name, field).curves();
        let y = Axis::values(name, extent(&curves, 1), 0.05, size[1]);
        draw(name, &curves, size, y)
    }
}

/// Draws panels side by side on one vertical scale, three to a row, as SVG or PNG.
pub fn plot_panels(path: impl AsRef<Path>, panels: &[Panel]) -> Result<()> {
    let mut fields = panels.iter().flat_map(|panel| &panel.fields);
    if let Some((label, field)) = fields.find(|(_, field)| field.mesh().dimension() != 1) {
        return Err(Error::input(format!(
            "\"{label}\" is a field in {}D, and a panel takes fields on an interval; use plot_fields",
            field.mesh().dimension()
        )));
    } else if panels.is_empty() {
        return Err(Error::input("there is no panel to plot"));
    }
    let size = if panels.len() == 1 { [520.0, 330.0] } else { [320.0, 280.0] };
    let curves: Vec<Vec<Curve>> = panels.iter().map(Panel::curves).collect();
    let y = Axis::values("", extent(&curves.concat(), 1), 0.05, size[1]);
    let figures = panels
        .iter()
        .zip(&curves)
        .map(|(panel, curves)| draw(&panel.title, curves, size, y.clone()));
    Figure::grid(figures.collect(), 3).save(path.as_ref())
}

/// A value for each cell as a staircase, on a logarithmic scale unless all are zero.
pub(super) fn staircase(
    title: &str,
    name: &str,
    mesh: &Mesh,
    value: impl Fn(usize) -> f64,
    size: Xy,
) -> Figure {
    let values = (0..mesh.cell_count()).map(&value).filter(|&value| value > 0.0);
    let (floor, y) = match range(values) {
        Some([low, high]) => {
            let floor = low.max(1e-16 * high);
            (floor, Axis::logarithmic(name, Some([floor, high]), 0.05, size[1] / 35.0))
        }
        None => (0.0, Axis::values(name, None, 0.0, size[1])),
    };
    let runs = trace(mesh, |cell, _| value(cell).max(floor), false);
    draw(
        title,
        &[Curve { label: None, runs, pen: Pen::solid(PALETTE[1], 1.7), marker: None }],
        size,
        y,
    )
}

fn draw(title: &str, curves: &[Curve], size: Xy, y: Axis) -> Figure {
    let ends = extent(curves, 0).filter(|[low, high]| low < high).unwrap_or([0.0, 1.0]);
    let mut chart = Chart::new(size, Axis::linear("x", ends, size[0] / 75.0), y);
    chart.curves(curves);
    chart.finish(title, Figure::default())
}

pub(super) fn extent(curves: &[Curve], axis: usize) -> Option<[f64; 2]> {
    range(curves.iter().flat_map(|curve| curve.runs.iter().flatten()).map(|point| point[axis]))
}

fn spaced([from, to]: [f64; 2], steps: f64) -> impl Iterator<Item = f64> {
    (0..=steps as usize).map(move |step| from + (to - from) * step as f64 / steps)
}

/// The graph of `value(cell, x)`. It breaks at gaps in the mesh, and, if `open`, between cells wide
/// enough to tell apart, so that a jump shows as one.
fn trace(mesh: &Mesh, mut value: impl FnMut(usize, f64) -> f64, open: bool) -> Vec<Vec<Xy>> {
    let ends = |cell: usize| {
        let [a, b] = [0, 1].map(|k| mesh.points()[mesh.cell(cell)[k] as usize][0]);
        [a.min(b), a.max(b)]
    };
    let mut cells: Vec<usize> = (0..mesh.cell_count()).collect();
    cells.sort_by(|&a, &b| ends(a)[0].total_cmp(&ends(b)[0]));
    let column = mesh.extent() / COLUMNS;
    let (mut runs, mut run) = (Vec::new(), Vec::<Xy>::new());
    for cell in cells {
        let [left, right] = ends(cell);
        let is_apart = |last: &Xy| left - last[0] > column || (open && right - left > 4.0 * column);
        if run.last().is_some_and(is_apart) {
            runs.push(thinned(&std::mem::take(&mut run), column));
        }
        let steps = ((right - left) / column).ceil().max(2.0);
        run.extend(spaced([left, right], steps).map(|x| [x, value(cell, x)]));
    }
    runs.push(thinned(&run, column));
    runs
}

/// The ends, and the lowest and the highest point in each column, which draw the same line.
pub(super) fn thinned(points: &[Xy], column: f64) -> Vec<Xy> {
    let column_of = |point: &Xy| ((point[0] - points[0][0]) / column) as usize;
    let mut kept = points[..1].to_vec();
    for group in points.chunk_by(|a, b| column_of(a) == column_of(b)) {
        let by_height = |&a: &usize, &b: &usize| group[a][1].total_cmp(&group[b][1]);
        let mut extremes = [(0..group.len()).min_by(by_height), (0..group.len()).max_by(by_height)];
        extremes.sort();
        kept.extend(extremes.into_iter().flatten().map(|index| group[index]));
    }
    kept.extend(points.last());
    kept.dedup();
    kept
}
