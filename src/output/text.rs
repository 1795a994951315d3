//! Numbers and users' names as text.

use crate::study::Quantity;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

/// `8.277e-03`, with so many digits after the point. The exponent's fixed width aligns a column.
pub(super) fn scientific(value: f64, decimals: usize) -> String {
    // Adding zero turns −0 into 0.
    let text = format!("{:.decimals$e}", value + 0.0);
    match text.split_once('e').map(|(digits, power)| (digits, power.parse::<i32>())) {
        Some((digits, Ok(power))) => format!("{digits}e{power:+03}"),
        _ => text,
    }
}

/// `1,048,576`.
pub(super) fn grouped(count: usize) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// A name without the characters that would steer a terminal, or that XML cannot hold.
pub(super) fn printable(name: &str) -> String {
    let is_barred = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    name.replace(is_barred, "\u{fffd}")
}

/// A name as the text of an XML element or attribute.
pub(super) fn escaped(name: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    entities.iter().fold(printable(name), |text, (sign, entity)| text.replace(*sign, entity))
}

/// The names, with `_2`, `_3` and so on after those that repeat.
pub(super) fn distinct(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut taken: Vec<String> = Vec::new();
    for name in names {
        let numbered = (2..).map(|number| format!("{name}_{number}"));
        let free = std::iter::once(name.clone()).chain(numbered).find(|new| !taken.contains(new));
        taken.extend(free);
    }
    taken
}

/// Seven digits, and `a + bi` for a complex number.
pub(super) fn quantity(value: Quantity) -> String {
    let real = scientific(value.re(), 6);
    match value.im() {
        Some(im) => {
            format!("{real} {} {}i", if im < 0.0 { '-' } else { '+' }, scientific(im.abs(), 6))
        }
        None => real,
    }
}

/// Columns of a title and its entries, each aligned to the right after two spaces.
pub(super) fn aligned(columns: &[Vec<String>]) -> String {
    let mut lines = vec![String::new(); columns.first().map_or(0, Vec::len)];
    for column in columns {
        let width = width(column);
        lines.iter_mut().zip(column).for_each(|(line, text)| *line += &format!("{text:>width$}"));
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

/// Of a column of [`aligned`].
pub(super) fn width(column: &[String]) -> usize {
    2 + column.iter().map(|text| text.chars().count()).fold(0, usize::max)
}
