//! A figure as SVG. Text stays text, and images are embedded as PNG.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine as _};

use super::figure::{Anchor, Colour, Figure, INK, Item, RESOLUTION, Xy};
use super::png;
use super::text::{POWER_RISE, POWER_SIZE};
use crate::output::text::escaped;

pub(super) fn write(file: &mut dyn Write, figure: &Figure) -> io::Result<()> {
    let [width, height] = figure.size.map(f64::ceil);
    writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        file,
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"'DejaVu Sans', Verdana, sans-serif\" stroke-linejoin=\"round\" \
         stroke-linecap=\"round\" {}>",
        paint("fill", INK)
    )?;
    writeln!(file, r#"<rect width="{width}" height="{height}" fill="white"/>"#)?;
    figure.items.iter().try_for_each(|item| write_item(file, item))?;
    writeln!(file, "</svg>")
}

fn write_item(file: &mut dyn Write, item: &Item) -> io::Result<()> {
    match item {
        Item::Lines(lines, pen) => {
            let (stroke, width) = (paint("stroke", pen.colour), pen.width);
            write!(file, r#"<path fill="none" {stroke} stroke-width="{width}""#)?;
            if let Some([dash, gap]) = pen.dash {
                write!(file, r#" stroke-dasharray="{dash} {gap}""#)?;
            }
            writeln!(file, r#" d="{}"/>"#, lines.iter().map(|line| steps(line)).collect::<String>())
        }
        Item::Polygon(corners, colour) => {
            writeln!(file, r#"<path {} d="{}Z"/>"#, paint("fill", *colour), steps(corners))
        }
        Item::Text { text, at: [x, y], size, anchor } => {
            write!(file, r#"<text x="{x:.2}" y="{y:.2}" font-size="{size}""#)?;
            match anchor {
                Anchor::Start => {}
                Anchor::End => write!(file, r#" text-anchor="end""#)?,
                Anchor::Middle | Anchor::Upright => write!(file, r#" text-anchor="middle""#)?,
            }
            if *anchor == Anchor::Upright {
                write!(file, r#" transform="rotate(-90 {x:.2} {y:.2})""#)?;
            }
            write!(file, ">{}", escaped(&text.base))?;
            if !text.power.is_empty() {
                let (rise, size, power) =
                    (size * POWER_RISE, size * POWER_SIZE, escaped(&text.power));
                write!(file, r#"<tspan dy="-{rise:.2}" font-size="{size:.2}">{power}</tspan>"#)?;
            }
            writeln!(file, "</text>")
        }
        Item::Image(image) => {
            let [width, height] = [image.width, image.height()].map(|n| n as f64 / RESOLUTION);
            let data = BASE64_STANDARD.encode(png::encode(image)?);
            write!(file, r#"<image width="{width}" height="{height}" "#)?;
            writeln!(file, r#"xlink:href="data:image/png;base64,{data}"/>"#)
        }
        Item::Group([x, y], items) => {
            writeln!(file, r#"<g transform="translate({x:.2} {y:.2})">"#)?;
            items.iter().try_for_each(|item| write_item(file, item))?;
            writeln!(file, "</g>")
        }
    }
}

fn paint(role: &str, [red, green, blue, opacity]: Colour) -> String {
    let colour = format!(r##"{role}="#{red:02x}{green:02x}{blue:02x}""##);
    match opacity {
        u8::MAX => colour,
        _ => format!(r#"{colour} {role}-opacity="{:.2}""#, f64::from(opacity) / 255.0),
    }
}

fn steps(points: &[Xy]) -> String {
    let step = |(index, [x, y]): (usize, &Xy)| {
        format!("{}{x:.2} {y:.2}", if index == 0 { 'M' } else { 'L' })
    };
    points.iter().enumerate().map(step).collect()
}
