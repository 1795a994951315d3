//! The figures of one solve as aligned text.

use super::table::Norm;
use super::text::{grouped, printable, scientific};
use crate::study::{Quantity, Report};

/// The figures of one solve, a line each, and then the flow out through each boundary.
pub fn summary(report: &Report) -> String {
    let seconds = &report.seconds;
    let mut figures = vec![
        ("elements", grouped(report.elements)),
        ("unknowns", grouped(report.unknowns)),
        (["length", "area", "volume"][report.dimension - 1], scientific(report.measure, 6)),
    ];
    figures.extend(report.integral.map(|integral| ("integral of u", show(integral))));
    for norm in Norm::ALL {
        figures.extend(norm.of(report).map(|value| (norm.title(), scientific(value, 3))));
    }
    figures.push(("back end", format!("{} ({})", report.backend, report.device)));
    figures.push(match report.iterations {
        0 => ("solver", "direct".to_owned()),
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
    lines.collect::<String>() + &outflow(report)
}

/// The fluxes, with their total last and room for a minus sign before each.
fn outflow(report: &Report) -> String {
    if report.fluxes.is_empty() {
        return String::new();
    }
    let mut fluxes: Vec<_> = report.fluxes.iter().collect();
    fluxes.sort_by_key(|(name, _)| *name == "all");
    let width = fluxes.iter().map(|(name, _)| name.chars().count()).fold(10, usize::max).min(40);
    let lines = fluxes.iter().map(|&(name, &flux)| {
        let room = if flux.re() < 0.0 { "" } else { " " };
        format!("  {:<width$}  {room}{}\n", printable(name), show(flux))
    });
    "\nflux out through each boundary\n".to_owned() + &lines.collect::<String>()
}

fn show(quantity: Quantity) -> String {
    let real = scientific(quantity.re(), 6);
    match quantity.im() {
        Some(im) => {
            format!("{real} {} {}i", if im < 0.0 { '-' } else { '+' }, scientific(im.abs(), 6))
        }
        None => real,
    }
}
