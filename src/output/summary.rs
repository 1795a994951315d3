//! The figures of one solve as aligned text.

use super::figures::extrema;
use super::table::Norm;
use super::text::{AXES, aligned, grouped, printable, quantity, scientific};
use crate::mesh::geometry::show;
use crate::study::SolverDevice;
use crate::study::{Peak, Quantity, Readings, Report};

/// A line of more than twice so many steps is shown at this many.
const STEPS: usize = 10;

/// The figures of one solve, a line each; then the probes, the integrals, and the flow out through
/// each boundary and the force on it.
pub fn summary(report: &Report) -> String {
    let seconds = &report.seconds;
    let mut figures = vec![
        ("elements", grouped(report.elements)),
        ("unknowns", grouped(report.unknowns)),
        (["length", "area", "volume"][report.dimension - 1], scientific(report.measure, 6)),
    ];
    figures.extend(report.integral.map(|integral| ("integral of u", quantity(integral))));
    figures.extend(extrema(report));
    for (name, Peak { value, at }) in &report.peaks {
        // Six digits of the largest coordinate, so that round-off beside it shows as 0.
        let size = at.iter().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
        let unit = 10.0_f64.powf(size.log10().floor() - 5.0).max(f64::MIN_POSITIVE);
        let at = show(&Vec::from_iter(at.iter().map(|x| (x / unit).round() * unit)));
        figures.push(("peak", format!("{} of {} at {at}", scientific(*value, 6), printable(name))));
    }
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
    lines
        .chain(probes)
        .chain([list("integrals", integrals), outflow(report), forces(report)])
        .collect()
}

fn probe(name: &str, readings: &Readings) -> String {
    let (name, components) = (printable(name), readings.distinct_components());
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

/// A row for each boundary, with their total last.
fn forces(report: &Report) -> String {
    let mut forces: Vec<_> = report.forces.iter().collect();
    if forces.is_empty() {
        return String::new();
    }
    forces.sort_by_key(|&(name, _)| name == "all");
    let width = name_width(forces.iter().map(|own| &**own.0));
    let names = forces.iter().map(|(name, _)| format!("{:<width$}", printable(name)));
    let mut columns = vec![[String::new()].into_iter().chain(names).collect()];
    for (index, axis) in AXES[..report.dimension].iter().enumerate() {
        let parts = forces.iter().map(|(_, force)| format!("{:>13}", quantity(force[index])));
        columns.push([axis.to_string()].into_iter().chain(parts).collect());
    }
    format!("\nforce on each boundary\n{}", aligned(&columns))
}

fn name_width<'a>(names: impl Iterator<Item = &'a str>) -> usize {
    names.map(|name| name.chars().count()).fold(10, usize::max).min(40)
}

/// Named values under a title, with room for a minus sign before each.
fn list(title: &str, values: Vec<(&str, Quantity)>) -> String {
    if values.is_empty() {
        return String::new();
    }
    let width = name_width(values.iter().map(|own| own.0));
    let lines = values.iter().map(|&(name, value)| {
        let room = if value.re() < 0.0 { "" } else { " " };
        format!("  {:<width$}  {room}{}\n", printable(name), quantity(value))
    });
    format!("\n{title}\n{}", lines.collect::<String>())
}
