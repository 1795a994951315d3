//! A drawing, apart from any file format. Lengths are CSS pixels, with y downward.

use super::text::Text;

pub(super) type Xy = [f64; 2];
/// Red, green, blue and opacity.
pub(super) type Colour = [u8; 4];

/// The pixels of an image to one unit of length.
pub(super) const RESOLUTION: f64 = 2.0;
pub(super) const FONT_SIZE: f64 = 12.0;

pub(super) const INK: Colour = [34, 38, 46, 255];
pub(super) const GREY: Colour = [112, 118, 128, 255];
pub(super) const FAINT: Colour = [228, 230, 234, 255];
pub(super) const WHITE: Colour = [255; 4];
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub(super) const PALETTE: [Colour; 6] = [
    [0, 114, 178, 255],
    [213, 94, 0, 255],
    [0, 158, 115, 255],
    [204, 121, 167, 255],
    [230, 159, 0, 255],
    [86, 180, 233, 255],
];

/// How a line is drawn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// The lengths of a dash and a gap.
    pub dash: Option<[f64; 2]>,
}

impl Pen {
    pub(super) const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dash: None }
    }
}

/// Which point of a text's midline is at its place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle, with the text running upward.
    Upright,
}

/// Pixels, row by row from the top.
#[derive(Clone, Debug)]
pub(super) struct Image {
    pub width: usize,
    pub pixels: Vec<Colour>,
}

impl Image {
    pub(super) fn height(&self) -> usize {
        self.pixels.len() / self.width
    }
}

#[derive(Clone, Debug)]
pub(super) enum Item {
    Lines(Vec<Vec<Xy>>, Pen),
    Polygon(Vec<Xy>, Colour),
    /// `at` is on the baseline.
    Text {
        text: Text,
        at: Xy,
        size: f64,
        anchor: Anchor,
    },
    /// With its top left corner at the origin.
    Image(Image),
    /// Items moved by an offset.
    Group(Xy, Vec<Item>),
}

/// Items in the order of painting, within a box that has a corner at the origin.
#[derive(Clone, Debug, Default)]
pub(super) struct Figure {
    pub size: Xy,
    pub items: Vec<Item>,
}

impl Figure {
    pub(super) fn line(&mut self, points: impl Into<Vec<Xy>>, pen: Pen) {
        self.items.push(Item::Lines(vec![points.into()], pen));
    }

    pub(super) fn rectangle(&mut self, corner: Xy, size: Xy, colour: Colour) {
        self.items.push(Item::Polygon(border(corner, size), colour));
    }

    pub(super) fn label(&mut self, text: impl Into<Text>, at: Xy, anchor: Anchor) {
        self.text(text.into(), at, anchor, FONT_SIZE);
    }

    pub(super) fn text(&mut self, text: Text, [x, y]: Xy, anchor: Anchor, size: f64) {
        // Half the height of a digit.
        let drop = 0.36 * size;
        let at = if anchor == Anchor::Upright { [x + drop, y] } else { [x, y + drop] };
        self.items.push(Item::Text { text, at, size, anchor });
    }

    /// Adds another figure, and grows to hold it.
    pub(super) fn place(&mut self, at: Xy, other: Self) {
        self.size = [0, 1].map(|axis| self.size[axis].max(at[axis] + other.size[axis]));
        self.items.push(Item::Group(at, other.items));
    }

    /// Side by side.
    pub(super) fn row(figures: impl IntoIterator<Item = Self>) -> Self {
        let mut row = Self::default();
        figures.into_iter().for_each(|figure| row.place([row.size[0], 0.0], figure));
        row
    }

    /// In rows of so many, with the columns aligned.
    pub(super) fn grid(figures: Vec<Self>, columns: usize) -> Self {
        let widest = |column| {
            figures.iter().skip(column).step_by(columns).map(|f| f.size[0]).fold(0.0, f64::max)
        };
        let widths: Vec<f64> = (0..columns).map(widest).collect();
        let (mut grid, mut top) = (Self::default(), 0.0);
        for (index, figure) in figures.into_iter().enumerate() {
            if index % columns == 0 {
                top = grid.size[1];
            }
            grid.place([widths[..index % columns].iter().sum(), top], figure);
        }
        grid
    }
}

/// The closed outline of a rectangle.
pub(super) fn border([x, y]: Xy, [width, height]: Xy) -> Vec<Xy> {
    vec![[x, y], [x + width, y], [x + width, y + height], [x, y + height], [x, y]]
}

/// `below` with a share of `above` painted over it.
pub(super) fn blend(below: Colour, above: Colour, share: f64) -> Colour {
    std::array::from_fn(|k| {
        (f64::from(below[k]) * (1.0 - share) + f64::from(above[k]) * share + 0.5) as u8
    })
}
