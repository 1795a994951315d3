//! A figure as pixels, and pixels as PNG.

use std::io;

use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, PixmapPaint, PixmapRef,
    Stroke, StrokeDash, Transform,
};

use super::figure::{Anchor, Colour, Figure, INK, Image, Item, RESOLUTION, Xy};
use super::text::{FONT, Text, advance};

/// Every image is opaque, so the opacity is left out.
pub(super) fn encode(image: &Image) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, image.width as u32, image.height() as u32);
    encoder.set_color(png::ColorType::Rgb);
    let channels: Vec<u8> = image.pixels.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&channels)?;
    writer.finish()?;
    Ok(bytes)
}

pub(super) fn render(figure: &Figure) -> io::Result<Image> {
    let [width, height] = figure.size.map(|length| (length.ceil() * RESOLUTION) as u32);
    let mut canvas =
        Pixmap::new(width, height).ok_or(io::Error::other("the picture is too large"))?;
    canvas.fill(Color::WHITE);
    let scale = Transform::from_scale(RESOLUTION as f32, RESOLUTION as f32);
    figure.items.iter().for_each(|item| _ = draw(&mut canvas, item, scale));
    Ok(Image { width: width as usize, pixels: bytemuck::cast_slice(canvas.data()).to_vec() })
}

/// `None` if the item is empty.
fn draw(canvas: &mut Pixmap, item: &Item, place: Transform) -> Option<()> {
    match item {
        Item::Lines(lines, pen) => {
            let stroke = Stroke {
                width: pen.width as f32,
                line_cap: LineCap::Round,
                line_join: LineJoin::Round,
                dash: pen.dash.and_then(|dash| StrokeDash::new(dash.map(|x| x as f32).into(), 0.0)),
                ..Stroke::default()
            };
            canvas.stroke_path(&path(lines)?, &paint(pen.colour), &stroke, place, None);
        }
        Item::Polygon(corners, colour) => {
            let outline = path(std::slice::from_ref(corners))?;
            canvas.fill_path(&outline, &paint(*colour), FillRule::Winding, place, None);
        }
        Item::Text { text, at: [x, y], size, anchor } => {
            let (turn, share) = match anchor {
                Anchor::Start => (0.0, 0.0),
                Anchor::Middle => (0.0, 0.5),
                Anchor::End => (0.0, 1.0),
                Anchor::Upright => (-90.0, 0.5),
            };
            let place = place.pre_translate(*x as f32, *y as f32).pre_rotate(turn);
            draw_text(
                canvas,
                text,
                *size,
                place.pre_translate((-share * text.width(*size)) as f32, 0.0),
            );
        }
        Item::Image(image) => {
            let bytes = bytemuck::cast_slice(&image.pixels);
            let pixels = PixmapRef::from_bytes(bytes, image.width as u32, image.height() as u32)?;
            let [x, y] = [place.tx, place.ty].map(|offset| offset.round() as i32);
            canvas.draw_pixmap(x, y, pixels, &PixmapPaint::default(), Transform::identity(), None);
        }
        Item::Group([x, y], items) => {
            let place = place.pre_translate(*x as f32, *y as f32);
            items.iter().for_each(|item| _ = draw(canvas, item, place));
        }
    }
    Some(())
}

fn draw_text(canvas: &mut Pixmap, text: &Text, size: f64, place: Transform) {
    let mut x = 0.0;
    for (glyph, scale, rise) in text.glyphs(size) {
        let mut outline = Outline(PathBuilder::new());
        FONT.outline_glyph(glyph, &mut outline);
        if let Some(outline) = outline.0.finish() {
            let place =
                place.pre_translate(x as f32, -rise as f32).pre_scale(scale as f32, -scale as f32);
            canvas.fill_path(&outline, &paint(INK), FillRule::Winding, place, None);
        }
        x += advance(glyph) * scale;
    }
}

fn paint([red, green, blue, opacity]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, opacity);
    paint
}

fn path(lines: &[Vec<Xy>]) -> Option<Path> {
    let mut builder = PathBuilder::new();
    for (index, &[x, y]) in lines.iter().flat_map(|line| line.iter().enumerate()) {
        match index {
            0 => builder.move_to(x as f32, y as f32),
            _ => builder.line_to(x as f32, y as f32),
        }
    }
    builder.finish()
}

/// Takes a glyph from the font's parser to the rasteriser.
struct Outline(PathBuilder);

impl ttf_parser::OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}
