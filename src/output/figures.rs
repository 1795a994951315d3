//! What a study's text says of each level beside its errors: probes, integrals, extrema and balance.

use super::text::{AXES, printable, quantity, scientific};
use crate::Complex64;
use crate::study::{Quantity, Report};

/// A title, and a value as text.
pub(super) type Figure = (String, String);

/// So many figures get a column beside the errors.
const COLUMNS_BESIDE: usize = 3;

/// With more named boundaries than this, a table has only the total force.
const MOST_FORCES: usize = 8;

/// What the user asked for, in two parts. Beside the errors go the first few of u at each point and
/// the integrals. The rest of these wait for the end, with the range of u along each line and the
/// other fields at each point.
pub(super) fn requested(report: &Report) -> [Vec<Figure>; 2] {
    let (mut first, mut lines, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for (name, readings) in &report.probes {
        for component in readings.distinct_components() {
            let title = printable(&format!("{name}.{}", component.name));
            let values = component.values.iter().flatten().copied();
            match (readings.is_line(), component.field) {
                (false, 0) => first.extend(values.map(|value| (title.clone(), quantity(value)))),
                (false, _) => others.extend(values.map(|value| (title.clone(), quantity(value)))),
                (true, 0) => lines.extend(range(&title, values)),
                (true, _) => {}
            }
        }
    }
    let integrals =
        report.integrals.iter().map(|(name, &value)| (printable(name), quantity(value)));
    first.extend(integrals);
    let rest = first.split_off(first.len().min(COLUMNS_BESIDE));
    [first, [rest, lines, others].concat()]
}

/// What a report has without being asked.
pub(super) fn general(report: &Report) -> Vec<Figure> {
    let [minimum, maximum] = extrema(report).map(|(title, text)| (title, Some(text)));
    let figures = [
        minimum,
        maximum,
        ("total source", report.source_total.map(quantity)),
        ("total flux out", report.fluxes.get("all").copied().map(quantity)),
        ("relative estimator", Some(scientific(report.relative_estimator, 3))),
    ];
    let figures = figures.into_iter().filter_map(|(title, text)| Some((title.to_owned(), text?)));
    let peaks = report
        .peaks
        .iter()
        .map(|(name, peak)| (printable(&format!("peak {name}")), scientific(peak.value, 6)));
    let shown =
        |name: &str| (name == "all") != (2..=MOST_FORCES + 1).contains(&report.forces.len());
    let is_loaded = |force: &[Quantity]| force.iter().any(|&own| Complex64::from(own).norm() > 0.0);
    let forces = report.forces.iter().filter(|own| shown(own.0) && is_loaded(own.1)).flat_map(
        |(name, force)| {
            let parts = AXES.iter().zip(force);
            parts.map(move |(axis, &part)| {
                (printable(&format!("{name}.force_{axis}")), quantity(part))
            })
        },
    );
    figures.chain(peaks).chain(forces).collect()
}

/// The minimum and the maximum, under titles that say whether they are of the modulus.
pub(super) fn extrema(report: &Report) -> [(&'static str, String); 2] {
    let is_real_scalar = report.integral.is_some_and(|integral| integral.im().is_none());
    let [least, greatest] =
        if is_real_scalar { ["minimum", "maximum"] } else { ["minimum |u|", "maximum |u|"] };
    [(least, scientific(report.minimum, 6)), (greatest, scientific(report.maximum, 6))]
}

/// The least and the greatest value, or modulus.
fn range(title: &str, values: impl Iterator<Item = Quantity>) -> [Figure; 2] {
    let sizes: Vec<f64> =
        values.map(|value| value.im().map_or(value.re(), |im| im.hypot(value.re()))).collect();
    let least = sizes.iter().copied().fold(f64::INFINITY, f64::min);
    let greatest = sizes.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    [("min", least), ("max", greatest)]
        .map(|(word, value)| (format!("{word} {title}"), scientific(value, 6)))
}
