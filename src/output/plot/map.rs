//! Fields, indicators and meshes as pictures of a plane.

use colorous::Gradient;
use rayon::prelude::*;

use super::arrows::arrows;
use super::axis::{Axis, range};
use super::chart::{Chart, FRAME, tick_length};
use super::figure::{
    Anchor, Colour, FONT_SIZE, Figure, INK, Image, Item, Pen, RESOLUTION, WHITE, Xy, blend, border,
};
use super::piece::{Piece, Segment, Shape};
use super::plane::{AXES, Plane};
use super::probe::Probe;
use super::raster::{Owners, Raster};
use super::section::Section;
use super::text::Text;
use super::views::View;
use crate::Mesh;
use crate::mesh::Nets;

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
    raster: Raster,
    size: Xy,
    /// Corners are in pixels.
    pieces: Vec<Piece>,
    /// With its cell. The ends are in the plane's coordinates.
    outline: Vec<(usize, Segment)>,
    owners: Owners,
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
        let raster = Raster { window, counts: size.map(|length| (length * RESOLUTION) as usize) };
        let nets = Nets::new(mesh);
        let section = Section::new(mesh, &nets, plane);
        let in_pixels = |piece: Piece| piece.mapped(|at| raster.pixel(at));
        let pieces: Vec<Piece> = section.cells().into_iter().map(in_pixels).collect();
        let (outline, owners) = (section.outline(), raster.owners(&section, &pieces));
        Self { plane, place, raster, size, pieces, outline, owners }
    }

    /// Whether pictures of it fit better above one another than side by side.
    pub(super) fn is_wide(&self) -> bool {
        self.size[0] > 2.2 * self.size[1]
    }

    /// Each pixel that a piece holds, with that piece.
    fn pixels(&self) -> impl IndexedParallelIterator<Item = Option<(usize, &Piece)>> {
        let owners =
            self.owners.pieces.par_iter().enumerate().with_min_len(8 * self.raster.counts[0]);
        owners.map(|(index, owner)| owner.map(|owner| (index, &self.pieces[owner as usize])))
    }

    fn at(&self, probe: &mut Probe, (index, piece): (usize, &Piece)) -> f64 {
        match piece.shape {
            Shape::Polygon(..) => {
                probe.at(piece.cell, self.plane.point(self.raster.point(self.raster.centre(index))))
            }
            Shape::Rim(_) => probe.at_reference(piece.cell, self.owners.references[index]),
        }
    }

    /// A field, evaluated at each pixel.
    pub(super) fn field(&self, view: &View) -> Figure {
        let (name, probe) = (&*view.title, &view.probe);
        let values: Vec<Option<f64>> = (self.pixels())
            .map_with(probe.clone(), |probe, pixel| pixel.map(|pixel| self.at(probe, pixel)))
            .collect();
        // Extremes often lie on the boundary, which no pixel's centre does.
        let mut probe = probe.clone();
        let rim = (self.outline.iter()).flat_map(|(cell, segment)| {
            segment.references.map(|end| probe.at_reference(*cell, end))
        });
        let scale = Axis::values(
            name,
            range(values.iter().flatten().copied().chain(rim)),
            0.0,
            self.size[1],
        );
        let shade = |value: &Option<f64>| {
            value.map_or(WHITE, |value| colour(colorous::VIRIDIS, scale.share(value)))
        };
        let largest = values.iter().flatten().copied().fold(0.0, f64::max);
        let overlay = (!view.arrows.is_empty()).then(|| self.arrows(&view.arrows, largest));
        let chart = self.chart(values.par_iter().map(shade).collect(), overlay);
        chart.finish(&format!("{name}{}", self.place), self.bar(colorous::VIRIDIS, &scale, name))
    }

    /// Of the part of a vector that lies in the plane.
    fn arrows(&self, components: &[Probe], largest: f64) -> Item {
        let mut probes = self.plane.axes().map(|axis| components[axis].clone());
        let [low, high] = self.raster.window;
        let zoom = [0, 1].map(|k| self.size[k] / (high[k] - low[k]));
        arrows(self.size, largest, |place| {
            let [column, row] = place.map(|x| (x * RESOLUTION) as usize);
            let index = row * self.raster.counts[0] + column;
            let piece = &self.pieces[(*self.owners.pieces.get(index)?)? as usize];
            let [x, y] = probes.each_mut().map(|probe| self.at(probe, (index, piece)));
            // Where the picture is stretched, so are directions.
            let drawn = [x * zoom[0], -y * zoom[1]];
            Some(drawn.map(|own| own * (x.hypot(y) / drawn[0].hypot(drawn[1]))))
        })
    }

    /// Each cell in the colour of its indicator, on a logarithmic scale.
    pub(super) fn indicators(&self, indicators: &[f64]) -> Figure {
        let name = "error indicator";
        let shown = self.pieces.iter().filter(|piece| piece.area() > 0.0);
        let positive = shown.map(|piece| indicators[piece.cell]).filter(|&value| value > 0.0);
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
        let opacity = |piece: &Piece| opacity(piece.inradius().max(0.0));
        let shade = |(index, piece): (usize, &Piece)| {
            let cover =
                if outlined { 0.0 } else { 0.95 - piece.distance(self.raster.centre(index)) };
            blend(fill(piece.cell), ink, if cover > 0.0 { cover * opacity(piece) } else { 0.0 })
        };
        let pixels = self.pixels().map(|pixel| pixel.map_or(WHITE, shade)).collect();
        let edges = outlined.then(|| {
            // One path for each tenth of opacity.
            let mut paths: Vec<Vec<Vec<Xy>>> = vec![Vec::new(); 11];
            for piece in &self.pieces {
                let scaled =
                    |path: Vec<Xy>| path.iter().map(|at| at.map(|x| x / RESOLUTION)).collect();
                paths[(10.0 * opacity(piece)) as usize]
                    .extend(piece.paths().into_iter().map(scaled));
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

    fn chart(&self, pixels: Vec<Colour>, overlay: Option<Item>) -> Chart {
        let [x, y] = [0, 1].map(|k| {
            let ends = self.raster.window.map(|corner| corner[k]);
            Axis::linear(AXES[self.plane.axes()[k]], ends, self.size[k] / 75.0)
        });
        let mut chart = Chart::new(self.size, x, y);
        chart.inside.items.push(Item::Image(Image { width: self.raster.counts[0], pixels }));
        chart.inside.items.extend(overlay);
        // The outline hides the steps of the pixels.
        if self.outline.len() <= 4 * MOST_OUTLINED {
            let segment =
                |(_, own): &(usize, Segment)| own.ends.map(|end| chart.place(end)).to_vec();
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
