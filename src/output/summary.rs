//! The figures of one solve as aligned text.

use super::figures::extrema;
use super::table::Norm;
use super::text::{aligned, grouped, printable, quantity, scientific};
use crate::mesh::geometry::show;
use crate::study::SolverDevice;
use crate::study::{Quantity, Readings, Report};

/// A line of more than twice so many steps is shown at this many.
const STEPS: usize = 10;

/// The figures of one solve, a line each; then the probes, the integrals, and the flow out through
/// each boundary.
pub fn summary(report: &Report) -> String {
    let seconds = &report.seconds;
    let mut figures = vec![
        ("elements", grouped(report.elements)),
        ("unknowns", grouped(report.unknowns)),
        (["length", "area", "volume"][report.dimension - 1], scientific(report.measure, 6)),
    ];
    figures.extend(report.integral.map(|integral| ("integral of u", quantity(integral))));
    figures.extend(extrema(report));
    for norm in [Norm::L2, Norm::H1] {
        figures.extend(norm.of(report).map(|value| (norm.title(), scientific(value, 3))));
    }
    let [absolute, relative] =
        [report.estimator, report.relative_estimator].map(|value| scientific(value, 3));
    figures.push(("estimator", format!("{absolute} (relative {relative})")));
    figures.push(("back end", format!("{} ({})", report.backend, report.device)));
    figures.push(match report.iterations {
        0 => ("solver", "direct".to_owned()),
        count if report.solver_device == SolverDevice::Gpu => {
            ("solver", format!("cg on the gpu, {count} iterations"))
        }
        count => ("solver", format!("cg, {count} iterations")),
    });
    let stages = format!(
        "{:.3} (mesh {:.3}, local {:.3}, assemble {:.3}, solve {:.3}, estimate {:.3})",
        seconds.total,
        seconds.mesh,
        seconds.local,
        seconds.assemble,
        seconds.solve,
        seconds.estimate
    );
    figures.push(("seconds", stages));
    let lines = figures.iter().map(|(name, value)| format!("{name:<15}{value}\n"));
    let probes = report.probes.iter().map(|(name, readings)| probe(name, readings));
    let integrals = report.integrals.iter().map(|(name, &value)| (&**name, value)).collect();
    lines.chain(probes).chain([list("integrals", integrals), outflow(report)]).collect()
}

fn probe(name: &str, readings: &Readings) -> String {
    let (name, components) = (printable(name), readings.components());
    let (start, last) = (show(readings.coordinates(0)), readings.points().len() - 1);
    if !readings.is_line() {
        let values = components.iter().filter_map(|one| Some((&*one.name, one.values[0]?)));
        return list(&format!("probe {name} at {start}"), values.collect());
    }
    let steps = if last <= 2 * STEPS { last } else { STEPS };
    let column = |title: &str, text: &dyn Fn(usize) -> String| -> Vec<String> {
        let points = (0..=steps).map(|step| step * last / steps);
        [title.to_owned()].into_iter().chain(points.map(text)).collect()
    };
    let mut columns = vec![column("distance", &|point| scientific(readings.distance(point), 6))];
    columns.extend(components.iter().map(|component| {
        column(&component.name, &|point| component.values[point].map_or("-".to_owned(), quantity))
    }));
    let end = show(readings.coordinates(last));
    let part = match steps < last {
        true => format!(", at {} of its {} points", steps + 1, grouped(last + 1)),
        false => String::new(),
    };
    format!("\nprobe {name} from {start} to {end}{part}\n{}", aligned(&columns))
}

/// The fluxes, with their total last and the total source beside it.
fn outflow(report: &Report) -> String {
    let mut fluxes: Vec<_> = report.fluxes.iter().map(|(name, &flux)| (&**name, flux)).collect();
    fluxes.sort_by_key(|&(name, _)| name == "all");
    let text = list("flux out through each boundary", fluxes);
    match report.source_total.map(quantity) {
        None => text,
        Some(source) if text.is_empty() => format!("\ntotal source   {source}\n"),
        Some(source) => format!("{}   (total source {source})\n", text.trim_end()),
    }
}

/// Named values under a title, with room for a minus sign before each.
fn list(title: &str, values: Vec<(&str, Quantity)>) -> String {
    if values.is_empty() {
        return String::new();
    }
    let width = values.iter().map(|(name, _)| name.chars().count()).fold(10, usize::max).min(40);
    let lines = values.iter().map(|&(name, value)| {
        let room = if value.re() < 0.0 { "" } else { " " };
        format!("  {:<width$}  {room}{}\n", printable(name), quantity(value))
    });
    format!("\n{title}\n{}", lines.collect::<String>())
}
