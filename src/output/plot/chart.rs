//! A titled box with two axes: its frame, grid, curves and legend.

use super::axis::Axis;
use super::figure::{Anchor, Colour, FAINT, FONT_SIZE, Figure, GREY, Item, Pen, Xy, border};
use super::text::Text;

pub(super) const FRAME: Pen = Pen::solid(GREY, 0.8);
const TITLE_SIZE: f64 = 14.0;
/// The room above and below the box.
pub(super) const TOP: f64 = 38.0;
const BOTTOM: f64 = 50.0;

/// Lines of data, as the legend knows them.
#[derive(Clone, Debug)]
pub(super) struct Curve {
    pub label: Option<Text>,
    /// Unbroken runs of points.
    pub runs: Vec<Vec<Xy>>,
    pub pen: Pen,
    /// The corners of the mark at each point, if there is one.
    pub marker: Option<usize>,
}

/// A box in the making. The origin of `inside` is the top left corner of the box.
pub(super) struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub inside: Figure,
}

impl Chart {
    pub(super) fn new(size: Xy, x: Axis, y: Axis) -> Self {
        Self { x, y, inside: Figure { size, items: Vec::new() } }
    }

    pub(super) fn place(&self, [x, y]: Xy) -> Xy {
        let [width, height] = self.inside.size;
        [self.x.share(x) * width, (1.0 - self.y.share(y)) * height]
    }

    /// Faint lines at the labelled ticks.
    pub(super) fn grid(&mut self) {
        let [width, height] = self.inside.size;
        let shares = |axis: &Axis| -> Vec<f64> {
            axis.ticks
                .iter()
                .filter(|tick| tick.1.is_some())
                .map(|tick| axis.share(tick.0))
                .collect()
        };
        let upright = shares(&self.x).into_iter().map(|s| [0.0, height].map(|y| [s * width, y]));
        let level =
            shares(&self.y).into_iter().map(|s| [0.0, width].map(|x| [x, (1.0 - s) * height]));
        let lines = upright.chain(level).map(Vec::from).collect();
        self.inside.items.push(Item::Lines(lines, Pen::solid(FAINT, 0.8)));
    }

    /// Draws curves on a grid, broken where the axes cannot show a point, and their legend.
    pub(super) fn curves(&mut self, curves: &[Curve]) {
        self.grid();
        let mut drawn = Vec::new();
        for curve in curves {
            let mut runs = Vec::new();
            for run in &curve.runs {
                let places: Vec<Xy> = run.iter().map(|&point| self.place(point)).collect();
                runs.extend(places.split(|[x, y]| !(x + y).is_finite()).map(Vec::from));
            }
            draw_curve(&mut self.inside, curve, &runs, runs.iter().flatten());
            drawn.extend(runs);
        }
        self.legend(curves, &drawn);
    }

    /// In the corner that the lines cross least.
    fn legend(&mut self, curves: &[Curve], lines: &[Vec<Xy>]) {
        const LINE: f64 = 18.0;
        let [width, height] = self.inside.size;
        let mut legend = Figure::default();
        let labelled = curves.iter().filter_map(|curve| Some((curve, curve.label.clone()?)));
        for (curve, label) in labelled.take((height / LINE) as usize - 2) {
            let (label, y) = (label.fitted(FONT_SIZE, width - 70.0), legend.size[1] + LINE / 2.0);
            legend.size = [legend.size[0].max(44.0 + label.width(FONT_SIZE)), y + LINE / 2.0];
            draw_curve(&mut legend, curve, &[vec![[6.0, y], [30.0, y]]], &[[18.0, y]]);
            legend.label(label, [38.0, y], Anchor::Start);
        }
        let [right, bottom] = [width - legend.size[0] - 8.0, height - legend.size[1] - 8.0];
        let crossings = |corner: &Xy| {
            let covers = |point: &Xy| {
                (0..2).all(|k| (-4.0..legend.size[k] + 4.0).contains(&(point[k] - corner[k])))
            };
            let segments = lines.iter().flat_map(|line| line.windows(2));
            segments.flat_map(|ends| along(ends[0], ends[1])).filter(covers).count()
        };
        let corners = [[right, 8.0], [right, bottom], [8.0, 8.0], [8.0, bottom]];
        if let Some(corner) =
            corners.into_iter().min_by_key(crossings).filter(|_| legend.size[0] > 0.0)
        {
            self.inside.rectangle(corner, legend.size, [255, 255, 255, 215]);
            self.inside.place(corner, legend);
        }
    }

    /// The box with its frame, ticks and titles, and `beside` on its right.
    pub(super) fn finish(self, title: &str, beside: Figure) -> Figure {
        let Self { x, y, mut inside } = self;
        let [width, height] = inside.size;
        inside.line(border([0.0; 2], inside.size), FRAME);
        for (value, label) in &x.ticks {
            let at = x.share(*value) * width;
            inside.line([[at, height], [at, height + tick_length(label)]], FRAME);
            label
                .iter()
                .for_each(|text| inside.label(text.clone(), [at, height + 15.0], Anchor::Middle));
        }
        for (value, label) in &y.ticks {
            let at = (1.0 - y.share(*value)) * height;
            inside.line([[0.0, at], [-tick_length(label), at]], FRAME);
            label.iter().for_each(|text| inside.label(text.clone(), [-8.0, at], Anchor::End));
        }
        let left = (y.label_width(FONT_SIZE) + 38.0).max(62.0).ceil();
        inside.label(x.title, [width / 2.0, height + 34.0], Anchor::Middle);
        inside.label(y.title, [18.0 - left, height / 2.0], Anchor::Upright);

        let right = beside.size[0].max(x_overhang(width)).ceil();
        let title = Text::from(title).fitted(TITLE_SIZE, width + right - 4.0);
        let start = ((width - title.width(TITLE_SIZE)) / 2.0).max(0.0);
        let middle = start + title.width(TITLE_SIZE) / 2.0;
        inside.text(title, [middle, -16.0], Anchor::Middle, TITLE_SIZE);
        inside.place([width, 0.0], beside);
        let size = [left + width + right, TOP + inside.size[1] + BOTTOM];
        Figure { size, items: vec![Item::Group([left, TOP], inside.items)] }
    }
}

/// The room right of a box, for its last label, and for its title if the box is narrow.
fn x_overhang(width: f64) -> f64 {
    (260.0 - width).max(22.0)
}

pub(super) fn tick_length(label: &Option<Text>) -> f64 {
    if label.is_some() { 4.5 } else { 2.5 }
}

fn draw_curve<'a>(
    figure: &mut Figure,
    curve: &Curve,
    runs: &[Vec<Xy>],
    marks: impl IntoIterator<Item = &'a Xy>,
) {
    figure.items.push(Item::Lines(runs.to_vec(), curve.pen));
    if let Some(corners) = curve.marker {
        figure.items.extend(marks.into_iter().map(|&at| marker(at, corners, curve.pen.colour)));
    }
}

/// A regular polygon, of about the same area whatever its corners.
fn marker([x, y]: Xy, corners: usize, colour: Colour) -> Item {
    let angle = std::f64::consts::TAU / corners as f64;
    let radius = (60.0 / (corners as f64 * angle.sin())).sqrt();
    let corner =
        |k: usize| [x + radius * (k as f64 * angle).sin(), y - radius * (k as f64 * angle).cos()];
    Item::Polygon((0..corners).map(corner).collect(), colour)
}

/// Points a few pixels apart on a segment.
fn along(from: Xy, to: Xy) -> impl Iterator<Item = Xy> {
    let count = ((to[0] - from[0]).hypot(to[1] - from[1]) / 4.0).ceil();
    (0..count as usize).map(move |k| [0, 1].map(|i| from[i] + (to[i] - from[i]) * k as f64 / count))
}
