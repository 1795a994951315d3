//! The picture of a study: errors on log-log axes, and the meshes of an adaptive one.

use std::path::Path;

use super::axis::{Axis, range};
use super::chart::{Chart, Curve};
use super::figure::{Anchor, Figure, GREY, PALETTE, Pen, Xy};
use super::lines::with_lines;
use super::plane::Plane;
use super::slice::Slice;
use super::solution::{draw_mesh, first_view};
use super::text::Text;
use crate::output::Table;
use crate::output::table::{Norm, show_size};
use crate::output::text::grouped;
use crate::study::{Field, Report};
use crate::{Error, Result, Solution, Study};

/// The meshes kept for the middle picture have at most this many cells, or as many as the last.
const KEPT_CELLS: usize = 2_000_000;
const SIDE: f64 = 300.0;

/// The picture of a study, which takes its solutions one by one.
///
/// It shows the errors and the estimator on log-log axes, with the slopes that theory gives for a
/// smooth solution. An adaptive study also shows its first, middle and last mesh, and the last u.
/// Below come the fields along each line of the study's probes.
#[derive(Clone, Debug)]
pub struct StudyPlot {
    table: Table,
    /// The powers of h for the L² error, and for the H¹ error and the estimator.
    expected: (usize, usize),
    /// Steps and their meshes: the first, some that may yet be the middle one, and the last.
    meshes: Vec<(usize, Study)>,
    last: Option<Field>,
    slice: Option<Slice>,
}

impl StudyPlot {
    /// For a convergence study: errors against h.
    pub fn converge() -> Self {
        Self {
            table: Table::converge(),
            expected: (0, 0),
            meshes: Vec::new(),
            last: None,
            slice: None,
        }
    }

    /// For an adaptive study: errors against the unknowns.
    pub fn adapt() -> Self {
        Self { table: Table::adapt(), ..Self::converge() }
    }

    /// Chooses the slice on which an adaptive study in 3D shows its meshes and u.
    #[must_use]
    pub fn with_slice(self, slice: Slice) -> Self {
        Self { slice: Some(slice), ..self }
    }

    /// Adds the next level. What is kept does not grow with the number of levels, but for reports.
    pub fn push(&mut self, solution: &Solution) {
        let step = self.table.reports().len();
        self.table.push(solution.report());
        self.expected = solution.expected_rates();
        if self.table.adaptive {
            self.last = Some(solution.u());
            self.meshes.push((step, solution.study().clone()));
            self.forget_meshes(step, KEPT_CELLS.max(solution.mesh().cell_count()));
        }
    }

    /// Thins out the meshes between the first and the last to at most so many cells.
    fn forget_meshes(&mut self, last: usize, most_cells: usize) {
        // The middle only moves on, so one mesh at or before it is enough.
        let passed = self.meshes.partition_point(|&(step, _)| step <= last / 2);
        self.meshes.drain(1..passed.saturating_sub(1).max(1));
        let cells = |meshes: &[(usize, Study)]| {
            meshes.iter().map(|kept| kept.1.mesh().cell_count()).sum::<usize>()
        };
        while self.meshes.len() > 3 && cells(&self.meshes[1..self.meshes.len() - 1]) > most_cells {
            let gap = |&index: &usize| self.meshes[index + 1].0 - self.meshes[index - 1].0;
            let crowded = (2..self.meshes.len() - 1).min_by_key(gap).unwrap_or(1);
            drop(self.meshes.remove(crowded));
        }
    }

    /// Writes the levels so far as SVG or PNG.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        if self.table.reports().is_empty() {
            return Err(Error::input("the study has no level to plot"));
        }
        let figure = match &self.last {
            None => self.errors([480.0, 370.0]),
            Some(u) => self.steps(u, self.slice.map(|slice| slice.through(u.mesh())).transpose()?),
        };
        let label = |(level, report): (usize, &Report)| match self.table.adaptive {
            true => format!("step {level}"),
            false => format!("h = {}", show_size(report.mesh_size)),
        };
        let reports = self.table.reports();
        let levels: Vec<_> = reports.iter().enumerate().map(label).zip(reports).collect();
        with_lines(figure, &levels).save(path.as_ref())
    }

    /// The meshes, the errors and the last u.
    fn steps(&self, u: &Field, plane: Option<Plane>) -> Figure {
        let mut meshes = self.meshes(plane.unwrap_or_else(|| Plane::for_mesh(u.mesh())));
        let solution = first_view(u, plane, SIDE);
        if meshes[0].size[0] > 1.6 * SIDE {
            meshes.push(solution);
            return Figure::row([Figure::grid(meshes, 1), self.errors([440.0, 370.0])]);
        }
        let meshes = Figure::row(meshes);
        // The errors take the width that is left below the meshes.
        let margins = self.errors([SIDE; 2]).size[0] - SIDE;
        let errors = self.errors([(meshes.size[0] - solution.size[0] - margins).max(400.0), SIDE]);
        Figure::grid(vec![meshes, Figure::row([errors, solution])], 1)
    }

    fn meshes(&self, plane: Plane) -> Vec<Figure> {
        let last = self.table.reports().len() - 1;
        let nearest = |goal: usize| self.meshes.iter().min_by_key(|(step, _)| step.abs_diff(goal));
        let mut shown: Vec<_> = [0, last / 2, last].into_iter().filter_map(nearest).collect();
        shown.dedup_by_key(|(step, _)| *step);
        let draw = |(step, study): &(usize, Study)| {
            let mesh = study.mesh();
            let title = format!("step {step}: {} cells", grouped(mesh.cell_count()));
            draw_mesh(&title, mesh, plane, SIDE)
        };
        shown.into_iter().map(draw).collect()
    }

    fn abscissa(&self, report: &Report) -> f64 {
        if self.table.adaptive { report.unknowns.max(1) as f64 } else { report.mesh_size }
    }

    fn errors(&self, size: Xy) -> Figure {
        let reports = self.table.reports();
        let points = |norm: Norm| -> Vec<Xy> {
            let all =
                reports.iter().filter_map(|report| Some([self.abscissa(report), norm.of(report)?]));
            all.filter(|&[_, error]| error > 0.0).collect()
        };
        let curve = |norm: Norm| {
            let (label, colour, corners) = match norm {
                Norm::L2 => ("L² error", PALETTE[2], 3),
                Norm::H1 => ("H¹ error", PALETTE[0], 20),
                Norm::Estimator => ("estimator", PALETTE[1], 4),
            };
            let (pen, marker) = (Pen::solid(colour, 1.6), (reports.len() <= 60).then_some(corners));
            Curve { label: Some(label.into()), runs: vec![points(norm)], pen, marker }
        };
        let mut curves: Vec<Curve> = self.table.norms().map(curve).collect();
        let (l2, energy) = self.expected;
        // Each guide keeps clear of all the curves that should follow it.
        let mut energy_curves = vec![points(Norm::Estimator), points(Norm::H1)];
        if l2 == energy {
            energy_curves.push(points(Norm::L2));
        }
        curves.extend(self.guide(&energy_curves, energy, true));
        curves.extend(self.guide(&[points(Norm::L2)], l2, false).filter(|_| l2 != energy));

        let errors = range(curves.iter().flat_map(|curve| &curve.runs[0]).map(|point| point[1]));
        let mut y = Axis::logarithmic("", errors, 0.06, size[1] / 32.0);
        y.ticks.retain(|_| errors.is_some());
        let mut chart = Chart::new(size, self.x_axis(size[0]), y);
        chart.curves(&curves);
        if errors.is_none() {
            chart.inside.label(
                "zero at every level",
                size.map(|length| length / 2.0),
                Anchor::Middle,
            );
        }
        let title =
            if self.table.norms().count() > 1 { "errors and estimator" } else { "estimator" };
        chart.finish(title, Figure::default())
    }

    fn x_axis(&self, width: f64) -> Axis {
        let abscissas = || self.table.reports().iter().map(|report| self.abscissa(report));
        let name = if self.table.adaptive { "unknowns N" } else { "mesh size h" };
        let mut axis = Axis::logarithmic(name, range(abscissas()), 0.06, width / 60.0);
        if !self.table.adaptive {
            let stride = self.table.reports().len().div_ceil(7);
            let label =
                |level: usize, h: f64| level.is_multiple_of(stride).then(|| show_size(h).into());
            axis.ticks = abscissas().enumerate().map(|(level, h)| (h, label(level, h))).collect();
        }
        axis
    }

    /// A line of slope h^`rate`, above or below the later levels of some curves.
    fn guide(&self, curves: &[Vec<Xy>], rate: usize, above: bool) -> Option<Curve> {
        let dimension = self.table.reports()[0].dimension;
        let (slope, label) = match self.table.adaptive {
            false => (rate as f64, Text::raised("h", rate)),
            true if rate.is_multiple_of(dimension) => {
                (-((rate / dimension) as f64), Text::raised("N", format!("-{}", rate / dimension)))
            }
            true => (
                -(rate as f64) / dimension as f64,
                Text::raised("N", format!("-{rate}/{dimension}")),
            ),
        };
        let later =
            || curves.iter().flat_map(|points| &points[points.len().saturating_sub(1) / 2..]);
        let ends = range(later().map(|point| point[0])).filter(|[low, high]| low < high)?;
        // In logarithms, since the powers themselves may overflow.
        let [lowest, highest] = range(later().map(|[x, y]| y.ln() - slope * x.ln()))?;
        let span = range(curves.iter().flatten().map(|point| point[1].ln()))?;
        let gap = (0.07 * (span[1] - span[0])).max(0.2);
        let height = if above { highest + gap } else { lowest - gap };
        let line = ends.map(|x| [x, (height + slope * x.ln()).exp()]);
        let pen = Pen {
            dash: Some(if above { [6.0, 4.0] } else { [1.0, 3.5] }),
            ..Pen::solid(GREY, 1.3)
        };
        Some(Curve { label: Some(label), runs: vec![line.into()], pen, marker: None })
    }
}
