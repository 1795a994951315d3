//! A line of text with raised powers, and its measure in the embedded font.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

use crate::output::text::printable;

pub(super) static FONT: LazyLock<Face> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the embedded font is valid"));

/// The size of a power and the height of its baseline, as shares of the font size.
pub(super) const POWER_SIZE: f64 = 0.72;
pub(super) const POWER_RISE: f64 = 0.4;

/// A line of text, which may end in a power.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Text {
    pub base: String,
    pub power: String,
}

impl<S: AsRef<str>> From<S> for Text {
    fn from(text: S) -> Self {
        Self { base: printable(text.as_ref()), power: String::new() }
    }
}

impl Text {
    pub(super) fn raised(base: impl AsRef<str>, power: impl ToString) -> Self {
        Self { power: power.to_string().replace('-', "−"), ..base.into() }
    }

    /// Each glyph with its scale from font units and its rise, at a font size.
    pub(super) fn glyphs(&self, size: f64) -> impl Iterator<Item = (GlyphId, f64, f64)> {
        let scale = size / f64::from(FONT.units_per_em());
        let base = self.base.chars().map(move |c| (c, scale, 0.0));
        let power = self.power.chars().map(move |c| (c, scale * POWER_SIZE, size * POWER_RISE));
        base.chain(power)
            .map(|(c, scale, rise)| (FONT.glyph_index(c).unwrap_or_default(), scale, rise))
    }

    pub(super) fn width(&self, size: f64) -> f64 {
        self.glyphs(size).map(|(glyph, scale, _)| advance(glyph) * scale).sum()
    }

    /// Cut short, with an ellipsis, if it is wider than `room`.
    pub(super) fn fitted(mut self, size: f64, room: f64) -> Self {
        if self.width(size) > room {
            let mut used = size;
            let fits = |&(glyph, scale, _): &(GlyphId, f64, f64)| {
                used += advance(glyph) * scale;
                used <= room
            };
            let kept = self.glyphs(size).take_while(fits).count();
            self.base = self.base.chars().take(kept).chain(['…']).collect();
        }
        self
    }
}

/// In font units.
pub(super) fn advance(glyph: GlyphId) -> f64 {
    FONT.glyph_hor_advance(glyph).map_or(0.0, f64::from)
}
