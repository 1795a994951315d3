//! A study's table as comma-separated values (RFC 4180), at full precision.

use std::io::Write;
use std::path::Path;

use super::Table;
use super::text::{AXES, printable};
use crate::atomic_file::AtomicFile;
use crate::study::Quantity;
use crate::{Error, Result};

impl Table {
    /// Writes a line of column names and a line for each level, with every digit of each number and
    /// a column for each flux, force, integral and value of a probe.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        write(path.as_ref(), (0..self.reports().len()).map(|level| self.row(level)))
    }

    /// Writes the probes with a line for each level, probe and point. The fields of a point outside
    /// the mesh are empty.
    pub fn write_probe_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        if self.reports().iter().all(|report| report.probes.is_empty()) {
            return Err(Error::input("there is no probe to write"));
        }
        let probes = self.reports().iter().enumerate().flat_map(|(level, report)| {
            report.probes.iter().map(move |(name, readings)| (level, name, readings))
        });
        let rows = probes.flat_map(|(level, name, readings)| {
            let components = readings.components();
            (0..readings.points().len()).map(move |point| {
                let mut row = Row::default();
                row.text("level", level);
                // A spreadsheet would take such a name for a formula.
                let guard = if name.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
                row.text("probe", quoted(&format!("{guard}{name}")));
                row.text("point", point);
                row.number("distance", readings.distance(point));
                for (axis, &x) in AXES.iter().zip(readings.coordinates(point)) {
                    row.number(axis, x);
                }
                components
                    .iter()
                    .for_each(|one| row.value(&one.name, one.values[point], one.complex));
                row
            })
        });
        write(path.as_ref(), rows)
    }

    fn row(&self, level: usize) -> Row {
        let (report, mut row) = (&self.reports()[level], Row::default());
        row.text("level", level);
        if !self.adaptive {
            row.number("h", report.mesh_size);
        }
        row.text("elements", report.elements);
        row.text("unknowns", report.unknowns);
        for norm in self.norms() {
            row.number(norm.key(), norm.of(report));
            row.number(&format!("rate_{}", norm.key()), self.rate(level, norm));
        }
        row.text("iterations", report.iterations);
        row.number("seconds", report.seconds.total);

        report.integral.into_iter().for_each(|integral| row.quantity("integral", integral));
        // The prefix also keeps a spreadsheet from taking a name such as `=A1` for a formula.
        report.fluxes.iter().for_each(|(name, &flux)| row.quantity(&format!("flux_{name}"), flux));
        for (name, force) in &report.forces {
            for (axis, &part) in AXES.iter().zip(force) {
                row.quantity(&format!("force_{name}_{axis}"), part);
            }
        }
        report.source_total.into_iter().for_each(|total| row.quantity("source_total", total));
        row.number("minimum", report.minimum);
        row.number("maximum", report.maximum);
        report.peaks.iter().for_each(|(name, own)| row.number(&format!("peak_{name}"), own.value));
        row.number("relative_estimator", report.relative_estimator);
        for (name, &value) in &report.integrals {
            row.quantity(&format!("integral_{name}"), value);
        }
        let mut probes: Vec<_> = report.probes.iter().collect();
        probes.sort_by_key(|(_, readings)| readings.is_line());
        for (name, readings) in probes {
            for component in readings.components() {
                let title = format!("probe_{name}_{}", component.name);
                for point in 0..component.values.len() {
                    let index =
                        if readings.is_line() { format!("_{point}") } else { String::new() };
                    row.value(
                        &format!("{title}{index}"),
                        component.values[point],
                        component.complex,
                    );
                }
            }
        }
        row
    }
}

/// The name and the text of each column.
#[derive(Default)]
struct Row(Vec<(String, String)>);

impl Row {
    fn text(&mut self, name: &str, text: impl ToString) {
        self.0.push((name.to_owned(), text.to_string()));
    }

    fn number(&mut self, name: &str, value: impl Into<Option<f64>>) {
        self.text(name, value.into().map(|value| format!("{value:?}")).unwrap_or_default());
    }

    fn quantity(&mut self, name: &str, value: Quantity) {
        self.value(name, Some(value), value.im().is_some());
    }

    /// One column, or two if `complex`.
    fn value(&mut self, name: &str, value: Option<Quantity>, complex: bool) {
        if !complex {
            return self.number(name, value.map(Quantity::re));
        }
        self.number(&format!("{name}_real"), value.map(Quantity::re));
        self.number(&format!("{name}_imag"), value.and_then(Quantity::im));
    }
}

/// The first row gives the columns.
fn write(path: &Path, rows: impl Iterator<Item = Row>) -> Result<()> {
    let mut rows = rows.peekable();
    let first = rows.peek().into_iter().flat_map(|row| &row.0);
    let names: Vec<String> = first.map(|(name, _)| name.clone()).collect();
    AtomicFile::write_with(path, |file| {
        let titles: Vec<String> = names.iter().map(|name| quoted(name)).collect();
        writeln!(file, "{}", titles.join(","))?;
        rows.try_for_each(|Row(row)| {
            let text = |(index, name): (usize, &String)| {
                // In its own place, unless the table has the reports of unlike problems.
                let mut entries = row.get(index).into_iter().chain(&row);
                entries.find(|entry| entry.0 == *name).map_or("", |entry| &entry.1)
            };
            writeln!(file, "{}", names.iter().enumerate().map(text).collect::<Vec<_>>().join(","))
        })
    })
}

fn quoted(name: &str) -> String {
    match name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        true => name.to_owned(),
        false => format!("\"{}\"", printable(name).replace('"', "\"\"")),
    }
}
