//! The range of an axis or a colour bar, and round ticks along it.

use super::text::Text;

/// The least and the greatest of the finite values, if there are any.
pub(super) fn range(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.into_iter().filter(|value| value.is_finite()).map(|value| [value; 2]);
    finite.reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

/// A scale with its ticks and its title.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    /// The two ends; on a logarithmic axis, their logarithms.
    ends: [f64; 2],
    logarithmic: bool,
    /// Values with their labels. A minor tick has none.
    pub ticks: Vec<(f64, Option<Text>)>,
    /// The name, with any offset and power of ten that the labels leave out.
    pub title: Text,
}

impl Axis {
    /// For values of a function, with a share of `margin` at each end. A range that is all
    /// round-off is widened, so that a constant looks constant.
    pub(super) fn values(name: &str, range: Option<[f64; 2]>, margin: f64, length: f64) -> Self {
        let [low, high] = range.unwrap_or_default();
        let size = low.abs().max(high.abs());
        let room = if size < 1e-290 {
            1.0
        } else if high - low < 1e-10 * size {
            0.1 * size
        } else {
            margin * (high - low)
        };
        Self::linear(name, [low - room, high + room], length / 60.0)
    }

    /// From one end to the other, with about `count` ticks.
    pub(super) fn linear(name: &str, [low, high]: [f64; 2], count: f64) -> Self {
        let (span, size) = (high - low, low.abs().max(high.abs()));
        // Leading digits that all labels share go into the title.
        let coarse = span.log10().ceil() as i32;
        let offset = match size > 500.0 * span {
            true => (low / ten_to(coarse) + 1e-6).floor() * ten_to(coarse),
            false => 0.0,
        };
        let power = match (low - offset).abs().max((high - offset).abs()) {
            size if (0.005..1e4).contains(&size) => 0,
            size => ((size.log10() + 1e-9) / 3.0).floor() as i32 * 3,
        };

        let rough = span / count.max(2.0);
        let decade = rough.log10().floor() as i32;
        let fits = |&(digit, _): &(f64, i32)| digit * ten_to(decade) >= 0.75 * rough;
        let (digit, carry) =
            [(1.0, 0), (2.0, 0), (5.0, 0)].into_iter().find(fits).unwrap_or((10.0, 1));
        let (step, decimals) = (digit * ten_to(decade), (power - decade - carry).max(0) as usize);
        let first = ((low - offset) / step - 1e-3).ceil() as i64;
        let last = ((high - offset) / step + 1e-3).floor() as i64;
        let tick = |index: i64| {
            let label = format!("{:.decimals$}", index as f64 * step / ten_to(power));
            (offset + index as f64 * step, Some(label.replace('-', "−").into()))
        };
        let title = title(name, offset, coarse, power);
        Self {
            ends: [low, high],
            logarithmic: false,
            ticks: (first..=last).map(tick).collect(),
            title,
        }
    }

    /// For positive values, with a share of `margin` at each end and about `count` labels.
    pub(super) fn logarithmic(
        name: &str,
        range: Option<[f64; 2]>,
        margin: f64,
        count: f64,
    ) -> Self {
        let [low, high] = range.unwrap_or([1.0; 2]).map(f64::log10);
        // Any 0.8 of a decade holds two of 1, 2 and 5.
        let room = (margin * (high - low)).max((0.8 - (high - low)) / 2.0);
        let (low, high) = (low - room, high + room);
        let stride = ((high - low) / count.max(2.0)).ceil() as i32;
        let mut ticks = Vec::new();
        for decade in low.floor() as i32..=high.ceil() as i32 {
            for digit in 1..=if stride == 1 { 9 } else { 1 } {
                let label = match digit {
                    1 if decade % stride == 0 => Some(Text::raised("10", decade)),
                    2 | 5 if high - low < 2.0 => Some(Text::raised(format!("{digit}×10"), decade)),
                    _ => None,
                };
                ticks.push((f64::from(digit) * ten_to(decade), label));
            }
        }
        ticks.retain(|(value, _)| (low - 1e-9..=high + 1e-9).contains(&value.log10()));
        Self { ends: [low, high], logarithmic: true, ticks, title: name.into() }
    }

    /// How far along the axis a value is, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        let [low, high] = self.ends;
        (if self.logarithmic { value.log10() } else { value } - low) / (high - low)
    }

    /// The widest label, at a font size.
    pub(super) fn label_width(&self, size: f64) -> f64 {
        let labels = self.ticks.iter().filter_map(|(_, label)| label.as_ref());
        labels.map(|label| label.width(size)).fold(0.0, f64::max)
    }
}

fn ten_to(power: i32) -> f64 {
    10_f64.powf(power.into())
}

/// Such as `(x − 500000) / 10⁻³`, for an offset that is a multiple of 10^`last_digit`.
fn title(name: &str, offset: f64, last_digit: i32, power: i32) -> Text {
    let mut name = name.to_owned();
    if offset != 0.0 {
        let digits = (offset.abs().log10().floor() as i32 - last_digit).max(0) as usize;
        let rounded: f64 = format!("{:.digits$e}", offset.abs()).parse().unwrap_or(offset.abs());
        let sign = if offset > 0.0 { '−' } else { '+' };
        name = match (1e-4..1e9).contains(&rounded) {
            true => format!("{name} {sign} {rounded}"),
            false => format!("{name} {sign} {rounded:e}"),
        };
    }
    match power {
        0 => name.into(),
        _ if offset == 0.0 => Text::raised(format!("{name} / 10"), power),
        _ => Text::raised(format!("({name}) / 10"), power),
    }
}
