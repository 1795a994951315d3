//! Fields, indicators and meshes as pictures of a plane.

use colorous::Gradient;
use rayon::prelude::*;

use super::axis::{Axis, range};
use super::chart::{Chart, FRAME, tick_length};
use super::figure::{
    Anchor, Colour, FONT_SIZE, Figure, INK, Image, Item, Pen, RESOLUTION, WHITE, Xy, blend, border,
};
use super::probe::Probe;
use super::section::{AXES, Piece, Plane, turn};
use super::text::Text;
use crate::Mesh;

/// Up to so many cells have their edges drawn as lines, and more as pixels.
const MOST_OUTLINED: usize = 4000;
/// The colours of the indicators reach down to this share of the largest.
const LEAST_SHARE: f64 = 1e-6;
const MESH_FILL: Colour = [240, 245, 250, 255];
const MESH_INK: Colour = [18, 62, 110, 255];

/// A section of a mesh, laid over the pixels of a box.
pub(super) struct Map {
    plane: Plane,
    /// What a title says of the slice.
    place: String,
    /// The lower left and the upper right corner of the box.
    window: [Xy; 2],
    size: Xy,
    /// Corners are in pixels.
    pieces: Vec<Piece>,
    /// Corners are in the plane's coordinates.
    outline: Vec<Piece>,
    /// For each pixel, the piece that holds its centre.
    owners: Vec<Option<u32>>,
}

impl Map {
    /// The box has about the area of a square of this `side`.
    pub(super) fn new(mesh: &Mesh, plane: Plane, side: f64) -> Self {
        let window = mesh.bounding_box().map(|corner| plane.axes().map(|axis| corner[axis]));
        // A domain more slender than this is stretched, or nothing of it would show.
        let aspect =
            ((window[1][0] - window[0][0]) / (window[1][1] - window[0][1])).clamp(0.125, 8.0);
        let width = side * aspect.powf(if aspect < 1.0 { 0.8 } else { 0.4 });
        let size = [width.round(), (width.round() / aspect).round()];
        let place = match mesh.dimension() {
            3 => format!(", slice {} = {}", AXES[plane.normal], level(mesh, plane)),
            _ => String::new(),
        };
        let (outline, pieces, owners) = (plane.outline(mesh), plane.cells(mesh), Vec::new());
        let mut map = Self { plane, place, window, size, pieces: Vec::new(), outline, owners };
        map.pieces = pieces.into_iter().map(|piece| piece.mapped(|at| map.pixel(at))).collect();
        map.owners = owners_of(&map.pieces, map.pixels());
        map
    }

    /// Whether pictures of it fit better above one another than side by side.
    pub(super) fn is_wide(&self) -> bool {
        self.size[0] > 2.2 * self.size[1]
    }

    fn pixels(&self) -> [usize; 2] {
        self.size.map(|length| (length * RESOLUTION) as usize)
    }

    fn pixel(&self, point: Xy) -> Xy {
        let [low, high] = self.window;
        let [across, up] = [0, 1].map(|k| (point[k] - low[k]) / (high[k] - low[k]));
        [across * self.size[0] * RESOLUTION, (1.0 - up) * self.size[1] * RESOLUTION]
    }

    /// The inverse of [`Self::pixel`].
    fn point(&self, [x, y]: Xy) -> Xy {
        let ([low, high], [width, height]) =
            (self.window, self.size.map(|length| length * RESOLUTION));
        [low[0] + x / width * (high[0] - low[0]), high[1] - y / height * (high[1] - low[1])]
    }

    /// The centre of each pixel, with the piece that holds it.
    fn centres(&self) -> impl IndexedParallelIterator<Item = Option<(Xy, &Piece)>> {
        let width = self.pixels()[0];
        self.owners.par_iter().enumerate().with_min_len(8 * width).map(move |(index, owner)| {
            let centre = [index % width, index / width].map(|k| k as f64 + 0.5);
            owner.map(|owner| (centre, &self.pieces[owner as usize]))
        })
    }

    /// A field, evaluated at each pixel.
    pub(super) fn field(&self, name: &str, probe: &Probe) -> Figure {
        let at =
            |probe: &mut Probe, piece: &Piece, point| probe.at(piece.cell, self.plane.point(point));
        let values: Vec<Option<f64>> = (self.centres())
            .map_with(probe.clone(), |probe, pixel| {
                pixel.map(|(centre, piece)| at(probe, piece, self.point(centre)))
            })
            .collect();
        // Extremes often lie on the boundary, which no pixel's centre does.
        let mut probe = probe.clone();
        let corners =
            self.outline.iter().flat_map(|piece| piece.corners().iter().map(move |&c| (piece, c)));
        let rim = corners.map(|(piece, corner)| at(&mut probe, piece, corner));
        let scale = Axis::values(
            name,
            range(values.iter().flatten().copied().chain(rim)),
            0.0,
            self.size[1],
        );
        let shade = |value: &Option<f64>| {
            value.map_or(WHITE, |value| colour(colorous::VIRIDIS, scale.share(value)))
        };
        let chart = self.chart(values.par_iter().map(shade).collect(), None);
        chart.finish(&format!("{name}{}", self.place), self.bar(colorous::VIRIDIS, &scale, name))
    }

    /// Each cell in the colour of its indicator, on a logarithmic scale.
    pub(super) fn indicators(&self, indicators: &[f64]) -> Figure {
        let name = "error indicator";
        let positive =
            self.pieces.iter().map(|piece| indicators[piece.cell]).filter(|&value| value > 0.0);
        let scale = match range(positive) {
            Some([low, high]) => Axis::logarithmic(
                name,
                Some([low.max(LEAST_SHARE * high), high]),
                0.0,
                self.size[1] / 30.0,
            ),
            None => Axis::values(name, None, 0.0, self.size[1]),
        };
        let fill = |cell: usize| colour(colorous::PLASMA, scale.share(indicators[cell]));
        // Edges fade as cells shrink, and never hide the colour.
        let chart = self.cells(fill, INK, |radius| (0.12 * (radius - 0.7)).clamp(0.0, 0.5));
        chart.finish(&format!("{name}{}", self.place), self.bar(colorous::PLASMA, &scale, name))
    }

    /// The edges of the cells.
    pub(super) fn mesh(&self, title: &str) -> Figure {
        let chart = self.cells(|_| MESH_FILL, MESH_INK, |_| 1.0);
        chart.finish(&format!("{title}{}", self.place), Figure::default())
    }

    /// Cells in a colour each. `opacity` gives that of a cell's edges from its inradius in pixels.
    fn cells(
        &self,
        fill: impl Fn(usize) -> Colour + Sync,
        ink: Colour,
        opacity: fn(f64) -> f64,
    ) -> Chart {
        let outlined = self.pieces.len() <= MOST_OUTLINED;
        let shade = |(centre, piece): (Xy, &Piece)| {
            let nearness = |[a, b]: [Xy; 2]| turn(a, b, centre).abs() / length([a, b]);
            let distance = piece.sides().map(nearness).fold(f64::INFINITY, f64::min);
            let cover = if outlined { 0.0 } else { (0.95 - distance).max(0.0) };
            blend(fill(piece.cell), ink, cover * opacity(inradius(piece)))
        };
        let pixels = self.centres().map(|pixel| pixel.map_or(WHITE, shade)).collect();
        let edges = outlined.then(|| {
            // One path for each tenth of opacity.
            let mut paths = vec![Vec::new(); 11];
            for piece in &self.pieces {
                let corners = piece.corners().iter().chain(&piece.corners()[..1]);
                let path = corners.map(|corner| corner.map(|x| x / RESOLUTION)).collect();
                paths[(10.0 * opacity(inradius(piece))) as usize].push(path);
            }
            let pen = |tenths: u8| Pen::solid([ink[0], ink[1], ink[2], tenths * 25], 0.4);
            let paths = paths.into_iter().zip(0..).skip(1).filter(|(path, _)| !path.is_empty());
            Item::Group(
                [0.0; 2],
                paths.map(|(path, tenths)| Item::Lines(path, pen(tenths))).collect(),
            )
        });
        self.chart(pixels, edges)
    }

    fn chart(&self, pixels: Vec<Colour>, edges: Option<Item>) -> Chart {
        let [x, y] = [0, 1].map(|k| {
            let ends = self.window.map(|corner| corner[k]);
            Axis::linear(AXES[self.plane.axes()[k]], ends, self.size[k] / 75.0)
        });
        let mut chart = Chart::new(self.size, x, y);
        chart.inside.items.push(Item::Image(Image { width: self.pixels()[0], pixels }));
        chart.inside.items.extend(edges);
        // The outline hides the steps of the pixels.
        if self.outline.len() <= 4 * MOST_OUTLINED {
            let segment =
                |piece: &Piece| piece.corners().iter().map(|&end| chart.place(end)).collect();
            let segments = self.outline.iter().map(segment).collect();
            chart.inside.items.push(Item::Lines(segments, Pen::solid(INK, 0.8)));
        }
        chart
    }

    /// The colour bar. Its title shows only if it says more than `name`.
    fn bar(&self, gradient: Gradient, scale: &Axis, name: &str) -> Figure {
        let (gap, width, height) = (14.0, 14.0, self.size[1]);
        let [columns, rows] = [width, height].map(|length| (length * RESOLUTION) as usize);
        let shade =
            |index: usize| colour(gradient, 1.0 - (index / columns) as f64 / (rows - 1) as f64);
        let image = Image { width: columns, pixels: (0..columns * rows).map(shade).collect() };
        let edge = gap + width;
        let mut bar = Figure {
            size: [edge + scale.label_width(FONT_SIZE) + 20.0, height],
            items: vec![Item::Group([gap, 0.0], vec![Item::Image(image)])],
        };
        bar.line(border([gap, 0.0], [width, height]), FRAME);
        for (value, label) in &scale.ticks {
            let y = (1.0 - scale.share(*value)) * height;
            bar.line([[edge, y], [edge + tick_length(label), y]], FRAME);
            label.iter().for_each(|text| bar.label(text.clone(), [edge + 8.0, y], Anchor::Start));
        }
        if scale.title != Text::from(name) {
            bar.label(scale.title.clone(), [bar.size[0] + 2.0, height / 2.0], Anchor::Upright);
            bar.size[0] += 18.0;
        }
        bar
    }
}

/// For each pixel, a piece that holds its centre.
fn owners_of(pieces: &[Piece], [width, height]: [usize; 2]) -> Vec<Option<u32>> {
    // Rounding must leave no centre between two pieces.
    const SLACK: f64 = 1e-6;
    let centres = |span: Option<[f64; 2]>, count: usize| {
        let [low, high] = span.unwrap_or_default();
        (low - 0.5 - SLACK).ceil() as usize..((high + 0.5 + SLACK) as usize).min(count)
    };
    let mut owners = vec![None; width * height];
    for (piece, index) in pieces.iter().zip(0..) {
        for row in centres(range(piece.corners().iter().map(|corner| corner[1])), height) {
            let y = row as f64 + 0.5;
            let crossings = piece.sides().filter_map(|[a, b]| {
                let spans = a[1].min(b[1]) - SLACK <= y && y <= a[1].max(b[1]) + SLACK;
                spans.then(|| a[0] + ((y - a[1]) / (b[1] - a[1])).clamp(0.0, 1.0) * (b[0] - a[0]))
            });
            centres(range(crossings), width)
                .for_each(|column| owners[row * width + column] = Some(index));
        }
    }
    owners
}

fn length([a, b]: [Xy; 2]) -> f64 {
    ((b[0] - a[0]).powi(2) + (b[1] - a[1]).powi(2)).sqrt()
}

fn inradius(piece: &Piece) -> f64 {
    2.0 * piece.signed_area().abs() / piece.sides().map(length).sum::<f64>()
}

fn colour(gradient: Gradient, share: f64) -> Colour {
    let share = if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) };
    let [red, green, blue] = gradient.eval_continuous(share).as_array();
    [red, green, blue, u8::MAX]
}

/// A slice's level, to a millionth of the mesh's depth, which tells thin layers apart.
fn level(mesh: &Mesh, Plane { normal, level }: Plane) -> String {
    let [low, high] = mesh.bounding_box().map(|corner| corner[normal]);
    let decimals = (6.0 - (high - low).log10().floor()).max(0.0) as usize;
    let rounded = format!("{level:.decimals$}").parse().unwrap_or(level) + 0.0;
    format!("{rounded:?}").trim_end_matches(".0").replace('-', "−")
}
